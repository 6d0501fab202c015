"""A grid of ranks: a column for each item, in which 1 is best. Also a row for each ranked pair."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from fairaudit._formats.instances import entitlements, instance_table, strays
from fairaudit._formats.names import is_no_answer, loose
from fairaudit._formats.options import Options
from fairaudit._formats.rankings import answers, headings
from fairaudit._formats.rankings.answers import Answer, Choice
from fairaudit._formats.rankings.responses import Responses, below_title, picked, ranked_model
from fairaudit._formats.tables import headers
from fairaudit._formats.tables.cell_numbers import approximate, looks_numeric
from fairaudit._formats.tables.grid import Cell, Grid, Row, cell_at, check_width, filled
from fairaudit._model.errors import InputError, quoted, warn
from fairaudit._model.keywords import option
from fairaudit._model.model import Model
from fairaudit._model.numbers import Exact, exact

# Such as 2, 2.5 for a tie, #2, =2, "2." and "1 (best)".
_RANK = re.compile(r"[#=]?(\d{1,9}(?:[.,](?:5|0)0*)?)[.=]?(?: *[-–=:(] *[^\W\d].*)?")
_PAIR = ("agent", "item", "rank")  # the roles of the columns, where each row ranks one item


def rank_in(text: str) -> Exact | None:
    """The rank that a cell gives, as a number or in words such as "2nd choice"."""
    if text.isdecimal() and len(text) < 10:  # the common case, made quick
        return int(text)
    if match := _RANK.fullmatch(answers.plainly(text)):
        return exact(match[1].replace(",", "."))
    return headings.place_in(text)


def choice(item: str, text: str, where: str) -> list[Choice]:
    """The choice that a rank makes of an item, or none if it is left empty."""
    if (rank := rank_in(text)) is None and is_no_answer(text):
        return []
    if rank is None or rank < 1:
        raise InputError(
            f"{where}: {quoted(text)} is not a rank; 1 is the best, and an item that is not ranked "
            f"is left empty (if these are values, set {option('format', 'wide')})"
        )
    return [Choice(item, rank, where)]


def _ranked_columns(header: Row, options: Options) -> list[int]:
    """The columns whose headings speak of ranks, if there are several."""
    found = [k for k in picked(header, options) if headings.speaks_of_ranks(header[k].text)]
    return found if len(found) > 1 else []


def _grid_columns(header: Row) -> list[int]:
    """The columns of a form's grid questions, if there are several."""
    found = [k for k, cell in enumerate(header) if headings.is_grid_question(cell.text)]
    return found if len(found) > 1 else []


def recognises(grid: Grid, options: Options) -> bool:
    """Whether `--scoring`, the headings, or cells such as "1st" show the table to hold ranks."""
    if options.scoring is not None:
        return True
    grid = upright(grid, options)
    if below_title(grid, lambda row: _ranked_columns(row, options)) is not None:
        return True
    header, *body = grid.rows
    untitled = replace(grid, rows=grid.rows[headers.title_rows(grid.rows) :])
    if _pair_columns(untitled, is_stated=False):
        return True
    if body and header[0].text and headings.speaks_of_ranks(header[0].text):  # in the corner
        cells = [[cell_at(row, k) for k in range(1, len(header))] for row in body]
        return strays.look_like_rankings(approximate(cells, None))
    if options.item_columns is None:
        sample = [cell for row in body[-20:] for cell in row[1:]]
    else:
        sample = [cell_at(row, k) for k in picked(header, options) for row in body[-20:]]
    in_words = [cell for cell in sample if headings.place_in(cell.text)]
    return len({cell.column for cell in in_words}) > 1 and len({c.row for c in in_words}) > 1


def upright(grid: Grid, options: Options) -> Grid:
    if not options.transpose:
        return grid
    width = max(map(len, grid.rows))
    return replace(grid, rows=[[cell_at(row, k) for row in grid.rows] for k in range(width)])


def read(grid: Grid, options: Options) -> Model:
    """An instance from a table of ranks."""
    if options.take("transpose"):
        grid = upright(grid.without_title(headers.title_rows(grid.rows)), options)
    if options.item_columns is None:
        start = below_title(grid, lambda row: _ranked_columns(row, options) or _grid_columns(row))
    else:
        start = below_title(grid, lambda row: picked(row, options))
    grid = grid.without_title(headers.title_rows(grid.rows) if start is None else start)
    if not options.picks_columns and (pairs := _pair_columns(grid, is_stated=True)):
        return _read_pairs(grid, pairs, options)
    header = grid.rows[0]
    if len(grid.rows) < 2 or len(header) < 2 or all(map(looks_numeric, header)):
        raise InputError(
            "expected a header of items, then a row of ranks for each person with the name first; "
            f"for bare ranks use {option('format', 'matrix')} and {option('scoring')}"
        )
    has_corner = not header[0].text or headers.role(header[0]) or headings.about(header[0].text)
    if not has_corner and all(len(row) == len(header) + 1 for row in grid.rows[1:]):  # as R writes
        grid = replace(grid, rows=[header := [Cell("", header[0].row, 0), *header], *grid.rows[1:]])
    if not options.picks_columns:
        strays.warn_of_missing_header(grid)
    form = Responses(grid, _item_columns(header, options), options)
    form.check_widths()
    if options.item_columns is None:
        form.skip([k for k in form.columns if _holds_no_ranks(form.cells(k))])
    labels = [header[k] for k in form.columns]
    names = headings.item_names([cell.text for cell in labels])
    named = [cell._replace(text=name) for cell, name in zip(labels, names, strict=True)]
    items = instance_table.checked_names(named, "item", grid.source)
    if options.item_columns is None:
        strays.warn_of_survey_columns(items, grid.source)
    given = []
    for agent, row in zip(form.agents, form.rows, strict=True):
        cells = zip(items, (cell_at(row, k) for k in form.columns), strict=True)
        choices = [
            c for item, cell in cells if cell.text for c in choice(item, cell.text, cell.place)
        ]
        given.append(Answer(agent, f"row {row[0].row}", choices))
    _warn_of_seats(given, len(items), grid.source, options)
    aliases = {loose(cell.text): item for cell, item in zip(labels, items, strict=True)}
    aliases = {heading: item for heading, item in aliases.items() if heading != loose(item)}
    instance = form.model(given, items, answers.listed_items(items, options))
    return replace(instance, item_aliases=aliases)


def _warn_of_seats(given: list[Answer], items: int, source: str, options: Options) -> None:
    """Warn of a row that may hold the seats. It is odd if it is full, but has no first choice."""

    def ranks_of(k: int) -> np.ndarray:
        return np.array([choice.rank for choice in given[k].choices], float)

    def is_odd(k: int) -> bool:
        return len(given[k].choices) == items and 1 not in ranks_of(k)

    strays.warn_of_seats([answer.agent for answer in given], ranks_of, is_odd, source, options)


def _item_columns(header: Row, options: Options) -> list[int]:
    """The columns that the user picks, or those of the one question; none if there is no sign."""
    if options.item_columns is not None:
        return sorted(picked(header, options))
    in_grid = _grid_columns(header)
    columns = _ranked_columns(header, options) or in_grid
    questions = {header[k].text.partition("[")[0].strip(): 0 for k in columns if k in in_grid}
    if len(questions) > 1:
        one, other, *_ = map(quoted, questions)
        raise InputError(
            f"{one} and {other} are two questions; pick the columns of one with "
            f"{option('item_columns')}"
        )
    return [k for k in columns if k in in_grid] if questions else columns


def _holds_no_ranks(column: Row) -> bool:
    """Whether a column has words, and nothing that could be a rank."""
    cells = [cell for cell in filled(column) if not is_no_answer(cell.text)]
    is_remark = not any(looks_numeric(c) or rank_in(c.text) is not None for c in cells)
    return bool(cells) and is_remark


def _pair_columns(grid: Grid, *, is_stated: bool) -> list[int]:
    """The columns of the agent, the item and the rank, if the table has a row for each pair."""
    header, *body = grid.rows
    roles = ["rank" if headings.speaks_of_ranks(c.text) else headers.role(c) for c in header]
    plain = [k for k, role in enumerate(roles) if role != "note"]
    if all(roles.count(role) == 1 for role in _PAIR) and "value" not in roles:
        columns = [roles.index(role) for role in _PAIR]
        # With more columns, it could be a grid that also gives each person's course and class rank.
        if len(plain) > 3 and len({cell_at(row, columns[0]).text for row in body}) == len(body):
            return []
    elif len(plain) == 3 and (is_stated or roles[plain[2]] == "rank"):
        columns, rows = plain, [[cell_at(row, k) for k in plain] for row in grid.rows]
        if not instance_table.is_long(replace(grid, rows=rows)):
            return []
    else:
        return []
    cells = (cell_at(row, columns[2]) for row in body)
    return columns if any(looks_numeric(c) or headings.place_in(c.text) for c in cells) else []


def _read_pairs(grid: Grid, columns: list[int], options: Options) -> Model:
    """An instance from a table with a row for each agent and item. Other columns are skipped."""
    grid.refuse_errors()
    header = grid.rows[0]
    for cell in (cell for k, cell in enumerate(header) if k not in columns and cell.text):
        if loose(cell.text) in entitlements.headings(options):
            raise InputError(
                f"{cell.place}: entitlements cannot stand in a table of ranked pairs; give them in "
                f"a file of their own, with {option('entitlements')}"
            )
        warn(f"{grid.source}: {cell.place}: skipped the column {cell.text!r}")
    rows = defaultdict[str, list[list[Cell]]](list)
    for row in grid.rows[not looks_numeric(header[columns[2]]) :]:
        check_width(row, len(header))
        agent, item, _ = cells = [row[k] for k in columns]
        if not agent.text or not item.text:
            raise InputError(f"{(item if agent.text else agent).place}: the name is missing")
        rows[loose(agent.text)].append(cells)
    given = [
        Answer(
            own[0][0].text,
            f"row {own[0][0].row}",
            [c for _, item, rank in own for c in choice(item.text, rank.text, f"row {rank.row}")],
        )
        for own in rows.values()
    ]
    listed = answers.listed_items((c.item for answer in given for c in answer.choices), options)
    return ranked_model(given, (), listed, options, grid.source)
