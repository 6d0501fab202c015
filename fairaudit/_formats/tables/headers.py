"""What a table's headings say: where its title ends, and what each column holds."""

import re
from collections.abc import Container, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any

from fairaudit._formats.json_text import listed
from fairaudit._formats.names import loose, name_of
from fairaudit._formats.tables.cell_numbers import looks_numeric
from fairaudit._formats.tables.grid import Cell, Grid, Row, cell_at, filled
from fairaudit._model.errors import InputError, at, unknown, warn
from fairaudit._model.keywords import option
from fairaudit._model.words import listing

_WORDS = {
    "agent": "agent agents person people player participant student heir owner recipient voter "
    "bidder user name who flatmate roommate housemate pupil",
    "item": "good goods item items object objects course courses project projects bundle resource "
    "task tasks chore chores",
    "value": "value values valuation utility points bid score worth cost costs",
    "probability": "probability probabilities prob p chance fraction share weight "
    "quantity assigned",
    "outcome": "outcome allocation lottery scenario",
    "draw": "draw run sample trial seed",
    "note": "note notes remark remarks comment comments",
}
_ROLES = {word: role for role, words in _WORDS.items() for word in words.split()}


def role(cell: Cell) -> str | None:
    """What a heading says that its column holds, as a key of `_WORDS`; None if it is not known."""
    word = "".join(filter(str.isalnum, cell.text.casefold()))
    return _ROLES.get(word) or _ROLES.get(word.removesuffix("id").removesuffix("name"))


def trimmed(grid: Grid, names: Container[str] = ()) -> Grid:
    """The table without its title, and `tidied`."""
    return tidied(grid.without_title(title_rows(grid.rows)), names)


def title_rows(rows: list[Row]) -> int:
    """How many rows the title has: lone cells, or rows narrower than a header that follows."""
    for count, row in enumerate(rows[:-2]):
        below = filled(rows[count + 1])
        alone = len(filled(row)) == 1 and (row[0].text or len(rows[-1]) > 2)
        above_header = _is_header(below) and bool(row[0].text) and len(filled(row)) < len(below)
        if not alone and not above_header:
            return count
    return max(0, len(rows) - 2)


def _is_header(cells: Row) -> bool:
    """Whether a row has no numbers at all, or some names of goods after a word such as "agent"."""
    numeric = [looks_numeric(cell) for cell in cells]
    return not any(numeric) or (role(cells[0]) is not None and not all(numeric[1:]))


def tidied(grid: Grid, names: Container[str] = ()) -> Grid:
    """The table without row numbers or remarks, and with the agents' column first.

    A heading among `names` is a name, whatever role it sounds like.
    """
    header, *body = grid.rows
    if not body or any(len(row) != len(header) for row in body):
        return grid
    roles = [None if cell.text in names else role(cell) for cell in header]
    columns = list(range(len(header)))
    counted = [row[0].text for row in body] == [str(k) for k in range(len(body))]
    keys = {"agent", "probability", "draw"} if names else {"agent"}  # a good may be called p
    if counted and not header[0].text and keys & set(roles):
        columns.remove(0)  # the index that pandas writes
    elif _is_empty_before_names(header, body):
        warn(f"{grid.source}: {header[0].place}: skipped the empty column {header[0].text!r}")
        columns.remove(0)
    for k in list(columns):
        if roles[k] == "note" and not any(looks_numeric(row[k]) for row in body):
            warn(f"{grid.source}: {header[k].place}: skipped the column {header[k].text!r}")
            columns.remove(k)
    if roles.count("agent") == 1 and roles[0] != "item":
        column = roles.index("agent")
        names_first = not all(looks_numeric(row[0]) for row in body)
        if not names_first and (header[0].text or 0 not in columns):
            columns.sort(key=lambda k: k != column)
    return replace(grid, rows=[[row[k] for k in columns] for row in grid.rows]) if columns else grid


def _is_empty_before_names(header: Row, body: list[Row]) -> bool:
    """Whether the first column has only a heading, and the next one holds names."""
    if len(header) < 3 or any(row[0].text for row in body):
        return False
    is_wordy = all(row[1].text[:1].isalpha() for row in body)
    return is_wordy or not header[1].text or role(header[1]) in ("agent", "item")


def frame_roles(frame: Any) -> set[str | None]:
    """The roles that a DataFrame's headings name."""
    return {role(Cell(str(column), 0, 0)) for column in frame.columns.tolist()}


def advice() -> str:
    """What to do about columns that are not goods."""
    return f"{option('agent_column')} and {option('item_columns')} pick the columns to read"


def picked(
    grid: Grid, agent_column: Any, item_columns: Any, kept: Sequence[str]
) -> tuple[Grid, list[str]]:
    """The table cut down to the columns that the user picked, and the headings that are left out.

    The agents' column comes first, then those of the goods and those whose headings are in `kept`.
    """
    patterns = None if item_columns is None else patterns_in(item_columns, grid.rows)
    wanted = [name_of(agent_column)] if agent_column is not None else patterns or []
    start = next(
        (k for k, row in enumerate(grid.rows) if any(matching(row, p) for p in wanted[:1])), 0
    )
    grid = without_labels(grid.without_title(start))
    header = grid.rows[0]
    with at(option("item_columns")):
        goods = {k for pattern in patterns or () for k in columns_headed(header, pattern)}
    with at(option("agent_column")):
        agent = column_of_agents(header, agent_column, goods)
    goods |= {k for k, c in enumerate(header) if patterns is None or loose(c.text) in kept}
    columns = [agent, *sorted(goods - {agent})]
    for row in grid.rows:
        if any(cell.text for cell in row[len(header) :]) or len(row) <= max(columns):
            raise InputError(f"row {row[0].row} has {len(row)} cells, the header {len(header)}")
    left_out = [cell.text for k, cell in enumerate(header) if k != agent and k not in goods]
    return replace(grid, rows=[[cell_at(row, k) for k in columns] for row in grid.rows]), left_out


def patterns_in(given: Any, rows: Sequence[Row]) -> list[str]:
    """The patterns that an option lists. A text is split at commas, unless it is one heading."""
    if not isinstance(given, str):
        return list(map(name_of, listed(given, "a pattern, or a list of headings")))
    is_one = any(cell.text == given for row in rows[:10] for cell in row)
    return [given] if is_one else [part.strip() for part in given.split(",")]


def matching(header: Row, pattern: str) -> list[int]:
    """The columns whose headings fit a name or a glob.

    A heading as written wins. Brackets are tried as text first, since forms put goods in them.
    """
    pattern, headings = loose(pattern), [loose(cell.text) for cell in header]
    for glob in (re.sub(r"[][*?]", r"[\g<0>]", pattern), pattern.replace("[", "[[]"), pattern):
        if found := [k for k, text in enumerate(headings) if text and fnmatchcase(text, glob)]:
            return found
    return []


def columns_headed(header: Row, pattern: str) -> list[int]:
    if not (found := matching(header, pattern)):
        raise unknown("column", pattern, [cell.text for cell in header if cell.text])
    return found


def column_of_agents(header: Row, name: Any, goods: set[int]) -> int:
    """The column that the user names, or else the one headed as the agents', or else the first."""
    if name is not None:
        found = columns_headed(header, name_of(name))
    else:
        found = [k for k, cell in enumerate(header) if role(cell) == "agent" and k not in goods]
    if len(found) > 1:
        raise InputError(f"choose one of {listing([repr(header[k].text) for k in found])}")
    if not found and 0 in goods and header[0].text and len(goods) < len(header):
        raise InputError("the first column is an item, so name the column of the people")
    return found[0] if found else 0


def without_labels(grid: Grid) -> Grid:
    """The table without the questions and import codes that Qualtrics writes below its header."""
    for k, row in enumerate(grid.rows[1:3], 1):
        if row[0].text.startswith('{"ImportId"'):
            warn(f"{grid.source}: skipped the labels down to row {row[0].row}")
            return replace(grid, rows=[grid.rows[0], *grid.rows[k + 1 :]])
    return grid
