"""The download of Moodle's activity "ratingallocate", which holds the ratings and the allocation.

After the columns about the user come three for each choice: its title over the rating, then
"title - Text" and "title - Allocation". A higher rating is better, and 0 excludes the choice. The
layout is that of classes/ratings_and_allocations_table.php in learnweb/moodle-mod_ratingallocate.
"""

from collections import Counter
from dataclasses import replace
from typing import Any

from fairaudit._formats.instances import constraints, instance_table
from fairaudit._formats.names import Names, loose
from fairaudit._formats.options import Options
from fairaudit._formats.outcomes.builder import Builder
from fairaudit._formats.rankings import answers, headings, scoring
from fairaudit._formats.rankings.responses import Responses, below_title
from fairaudit._formats.tables.cell_numbers import read_numbers
from fairaudit._formats.tables.grid import Cell, Grid, Row, cell_at, check_width, filled
from fairaudit._model.errors import InputError, collecting_warnings, quoted, warn
from fairaudit._model.keywords import option
from fairaudit._model.model import Model
from fairaudit._model.outcome import Outcome
from fairaudit._model.rankings import places_by

_YES = ("yes", "ja", "oui", "sí", "sì", "sim", "tak")
_NO = ("no", "nein", "non", "nee", "nej", "não", "nie")


class OtherLayoutError(InputError):
    """The table is not Moodle's download."""


def _rating_columns(header: Row) -> list[int]:
    """The first of each choice's three columns. The suffixes are translated, so any will do."""
    texts = [cell.text for cell in header]
    return [
        k
        for k, title in enumerate(texts[:-2])
        if texts[k + 1].startswith(f"{title} - ") and texts[k + 2].startswith(f"{title} - ")
    ]


def is_frame(frame: Any) -> bool:
    return bool(_rating_columns([Cell(str(heading), 0, 0) for heading in frame.columns]))


def recognises(grid: Grid) -> bool:
    if (start := below_title(grid, _rating_columns)) is None:
        return False
    column = _rating_columns(grid.rows[start])[0] + 2
    return any(loose(cell_at(row, column).text) in _YES + _NO for row in grid.rows[start + 1 :])


def _form(grid: Grid, options: Options) -> tuple[Responses, list[str]]:
    """The users' rows, with the ratings as their answers, and the titles of the choices."""
    if (start := below_title(grid, _rating_columns)) is None:
        raise OtherLayoutError(
            "expected Moodle's table of ratings and allocations, which has the columns 'title', "
            "'title - Text' and 'title - Allocation' for each choice"
        )
    if options.item_columns is not None:
        raise InputError(f"{option('item_columns')} cannot be used with Moodle's download")
    header, *body = (grid := grid.without_title(start)).rows
    columns = _rating_columns(header)
    body = [row for row in body if filled(row[: columns[0]])]  # a row of groups names no user
    for row in body:
        check_width(row, len(header))
    table = replace(grid, rows=[header, *body])
    form = Responses(table, range(columns[0], len(header)), options, are_users=True)
    form.columns = columns
    return form, instance_table.checked_names([header[k] for k in columns], "item", grid.source)


def _is_yes(cell: Cell) -> bool:
    if (word := loose(cell.text)) not in _YES + _NO:
        raise InputError(f"{cell.place}: expected Yes or No, found {quoted(cell.text)}")
    return word in _YES


def _held(form: Responses, titles: list[str]) -> list[list[str]]:
    """The choices that each user was given."""
    pairs = list(zip(titles, form.columns, strict=True))
    return [[title for title, k in pairs if _is_yes(row[k + 2])] for row in form.rows]


def read_instance(grid: Grid, options: Options) -> Model:
    """The ratings as values or, if the users ranked the choices, their rankings.

    Everyone gets one choice. The download lacks the seats, so without `--copies` each choice has
    as many as were filled.
    """
    form, titles = _form(grid, options)
    offered, source = Names("item", titles), grid.source
    items = [*titles, *(x for x in answers.listed_items(titles, options) if x not in offered)]
    values: list[scoring.Values] = []
    for row in form.rows:
        cells = {t: row[k] for t, k in zip(titles, form.columns, strict=True) if row[k].text}
        ratings = read_numbers(list(cells.values()), grid, options.take("decimal"))
        values.append(dict(zip(cells, ratings, strict=True)))
    excluded = [[title for title, rating in row.items() if not rating] for row in values]
    labels = [row[k + 1].text for row in form.rows for k in form.columns if row[k].text.strip("0")]
    rankings = None
    are_places = 2 * sum(bool(headings.place_in(label)) for label in labels) > len(labels)
    if are_places or options.scoring is not None:
        places = [places_by({title: -x for title, x in row.items() if x}) for row in values]
        values, rankings = scoring.score(places, len(items), options, source)
    instance = scoring.model(form.agents, items, values, options, source)
    instance = replace(form.completed(instance, ()), rankings=rankings)

    held = _held(form, titles)
    taken = Counter(title for own in held for title in own)
    if options.copies is None:
        warn(
            f"{source}: the download does not say how many seats there are, so each choice has as "
            f"many as were filled, and at least one; give them with {option('copies')}"
        )
    stated = {
        "item_capacities": [max(1, taken[item]) for item in items],
        "agent_capacities": max(1, *map(len, held)),
        "agent_conflicts": dict(zip(form.agents, excluded, strict=True)),
    }
    return replace(constraints.from_keys(instance, stated), feasible=True)


def read_outcome(grid: Grid, builder: Builder) -> Outcome:
    """The allocation in the download. People are named as they were in the instance."""
    with collecting_warnings():  # reading the instance has given them already
        form, titles = _form(grid, builder.options)
    if builder.options.agent_column is None and not all(a in builder.agents for a in form.agents):
        for k in range(form.columns[0]):  # `--agent-column` may have named them by another column
            if all(cell_at(row, k).text in builder.agents for row in form.rows):
                form.agents = [cell.text for cell in form.cells(k)]
    if not any(held := _held(form, titles)):
        warn(f"{grid.source}: Moodle had allocated nobody when this was downloaded")
    places = (f"row {row[0].row}" for row in form.rows)
    return builder.certain(builder.allocation(zip(places, form.agents, held, strict=True)))
