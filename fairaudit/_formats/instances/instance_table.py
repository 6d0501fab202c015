"""Additive values from a table: wide (agents by goods), long (agent, good, value) or bare."""

import re
from collections.abc import Sequence

import numpy as np

from fairaudit._formats import files
from fairaudit._formats.instances import entitlements, side_files, strays
from fairaudit._formats.instances.additive import FORBIDDEN, additive, unnamed
from fairaudit._formats.instances.constraints import count_for
from fairaudit._formats.names import distinct, loose
from fairaudit._formats.options import Options
from fairaudit._formats.tables import headers, matrix_text
from fairaudit._formats.tables.cell_numbers import (
    approximate,
    decimal_mark,
    looks_numeric,
    read_numbers,
)
from fairaudit._formats.tables.grid import Cell, Grid, Row, cell_at, check_width
from fairaudit._formats.tables.headers import role
from fairaudit._formats.tables.summaries import sounds_like_summary
from fairaudit._model import limits
from fairaudit._model.errors import InputError, at, quoted, warn
from fairaudit._model.keywords import option
from fairaudit._model.model import Model, numbered
from fairaudit._model.numbers import Exact

_LONG_ROLES = ("agent", "item", "value")
_HEADS_IDENTIFIERS = re.compile(r"|#|.*(?:\b|_)(?:id|no|nr|number|index|code|key)\.?")


def prepared(grid: Grid, options: Options) -> Grid:
    """The table from its header down, without remarks or columns that the user did not pick."""
    if options.picks_columns and options.format != "long":
        if options.transpose:
            raise InputError(
                f"{option('agent_column')} and {option('item_columns')} cannot be used with "
                f"{option('transpose')}"
            )
        kept = [*entitlements.headings(options), *side_files.line_named(options.capacity)]
        grid, left_out = headers.picked(
            grid, options.take("agent_column"), options.take("item_columns"), kept
        )
        if options.entitlements is None and not any(loose(c.text) in kept for c in grid.rows[0]):
            entitlements.warn_of_unread(left_out, grid.source)
    else:
        grid = headers.trimmed(grid)
    grid.refuse_errors()
    if len(grid.rows) < 2 or max(map(len, grid.rows)) < 2:
        raise InputError(
            "expected a header of items, then a row for each person with the name first; for bare "
            f"numbers use {option('format', 'matrix')}, and docs/formats.md lists the other formats"
        )
    return grid


def _values(by_agent: Sequence[Row], grid: Grid, mark: str | None, options: Options) -> list[list]:
    """The exact numbers in each agent's cells. A cell that bars its pair is noted, and worth 0."""
    barring = FORBIDDEN | {""} if options.take("bar_missing") else FORBIDDEN
    cells = [cell for row in by_agent for cell in row]
    width = len(by_agent[0]) if by_agent else 0
    for k in [k for k, cell in enumerate(cells) if cell.text in barring]:
        options.embedded.barred.add(divmod(k, width))
        cells[k] = cells[k]._replace(text="0")
    remedy = f"; {option('bar_missing')} would bar that person from the item"
    numbers = read_numbers(cells, grid, mark, remedy)
    return [numbers[k * width : (k + 1) * width] for k in range(len(by_agent))]


def _flipped(rows: Sequence[Row]) -> list[Row]:
    return [list(column) for column in zip(*rows, strict=True)]


def bare_rows(content: str | Grid, source: str, options: Options) -> tuple[list[Row], Grid]:
    """Each agent's cells in a matrix with no names, and the table that they came from."""
    if isinstance(content, Grid):
        grid = content
    elif not options.format or matrix_text.is_matrix(content, options):
        grid = matrix_text.read(content, source, options)
    else:
        grid = files.table_of(content, source, options)
    for row in grid.rows:
        check_width(row, len(grid.rows[0]))
    rows = [row[: len(grid.rows[0])] for row in grid.rows]
    return _flipped(rows) if options.take("transpose") else rows, grid


def read_matrix(by_agent: list[Row], grid: Grid, options: Options) -> Model:
    """An instance from bare numbers, with a row for each agent and no names."""
    return unnamed(_values(by_agent, grid, options.take("decimal"), options))


def read_wide(grid: Grid, options: Options) -> Model:
    """An instance from a table with a row for each agent and a column for each good."""
    transposed = options.take("transpose")
    across, down, body = _labels_and_body(grid, options)
    agent_cells, good_cells = (across, down) if transposed else (down, across)
    by_agent = _flipped(body) if transposed else body
    mark = options.take("decimal") or decimal_mark([c for row in body for c in row], grid)

    # Take out the columns and the row that an option names.
    owed = _taken_column(good_cells, by_agent, entitlements.headings(options))
    loads = _taken_column(good_cells, by_agent, side_files.line_named(options.capacity))
    seats = position_of(agent_cells, side_files.line_named(options.copies))
    lines = [k for k in range(len(agent_cells)) if k != seats]

    rows, columns = strays.real_agents_and_goods(
        approximate([by_agent[k] for k in lines], mark).reshape(len(lines), len(good_cells)),
        [agent_cells[k].text for k in lines],
        [cell.text for cell in good_cells],
        grid.source,
        options,
        None if owed is None else np.nan_to_num(approximate([owed], mark)[0, lines]),
        [agent_cells[k].column if transposed else agent_cells[k].row for k in lines],
    )
    rows = [lines[k] for k in rows]
    try:
        goods = checked_names([good_cells[k] for k in columns], "item", grid.source)
        agents = checked_names([agent_cells[k] for k in rows], "agent", grid.source)
        values = _values([[by_agent[a][g] for g in columns] for a in rows], grid, mark, options)
    except InputError as error:
        if transposed or options.item_columns is not None:
            raise
        advice = headers.advice()
        if not any(looks_numeric(cell) for row in body[:1] for cell in row):
            advice += (
                f"; if the cells list each person's choices, set {option('format', 'choices')}"
            )
        raise InputError(f"{error} ({advice})") from None
    if not transposed and options.item_columns is None:
        strays.warn_of_survey_columns(goods, grid.source)

    counts = options.embedded.counts
    if loads is not None:
        counts["capacity"] = counts_in(agents, [loads[k] for k in rows], grid, mark)
    if seats is not None:
        counts["copies"] = counts_in(goods, [by_agent[seats][k] for k in columns], grid, mark)
    shares = owed and entitlements.from_cells([owed[k] for k in rows], agents, grid, mark)
    entitlements.finish_table(bool(shares), goods, grid.source, options)
    return additive(agents, goods, values, shares or None)


def _labels_and_body(grid: Grid, options: Options) -> tuple[Row, Row, list[Row]]:
    """The labels across and down, and the cells between them."""
    header, *body = grid.rows
    is_full = all(len(row) == len(header) for row in body)
    if looks_numeric(header[0]) and is_full and options.agent_column is None:
        raise InputError(
            f"{header[0].place}: expected a header of items; "
            f"for bare numbers use {option('format', 'matrix')}"
        )
    if is_full and options.agent_column is None and _lacks_names(grid):
        body = [[Cell("", row[0].row, row[0].column - 1), *row] for row in body]
    has_corner = not header[0].text or role(header[0]) in ("agent", "item")
    if has_corner or any(len(row) != len(header) + 1 for row in body):
        corner, header = header[0], header[1:]
    else:
        corner = Cell("", 0, 0)
    for row in body:
        if len(row) > len(header) or not sounds_like_summary(row[0].text):  # a total may end early
            check_width(row, len(header) + 1)
    across = "agent" if options.transpose else "item"
    if role(corner) == across and options.agent_column is None:
        read, meant, fix = "a person", "the things to share out", "add"
        if options.transpose:
            read, meant, fix = "a thing to share out", "people", "leave out"
        warn(
            f"{grid.source}: each row is read as {read}; if the rows are {meant}, "
            f"{fix} {option('transpose')}"
        )
    if options.agent_column is None:
        strays.warn_of_missing_header(grid)
    width = len(header) + 1
    cells = [row[1:width] + [cell_at(row, k) for k in range(len(row), width)] for row in body]
    return header, [row[0] for row in body], cells


def _lacks_names(grid: Grid) -> bool:
    """Whether the column of names was left empty, so that the first column holds values.

    Agents may also be called by number. Such numbers are headed as names, are far larger than the
    values, or count up from 0 or 1. Where it is in doubt they stay names, with a warning.
    """
    header, *body = grid.rows
    heading, texts = header[0], [row[0].text for row in body]
    is_headed = role(heading) or _HEADS_IDENTIFIERS.fullmatch(loose(heading.text))
    if is_headed or not any(texts) or not all(looks_numeric(r[0]) for r in body if r[0].text):
        return False
    magnitudes = np.abs(approximate(body, None))
    numbers = np.nan_to_num(magnitudes)
    if len(set(texts)) == len(texts) and numbers[:, 0].min() > 10 * numbers[:, 1:].max():
        return False
    counts_up = texts in (list(numbered(len(body))), ["0", *numbered(len(body) - 1)])
    follows_gap = heading.column > 1
    if follows_gap == counts_up and np.isfinite(magnitudes).all():
        warn(
            f"{grid.source}: the numbers under {heading.text!r} are read as names; if they are "
            f"values, put a column of names before them ({headers.advice()})"
        )
    return follows_gap and not counts_up


def position_of(labels: Row, wanted: Sequence[str]) -> int | None:
    """Where one of the `wanted` labels stands, which are in `loose` form."""
    found = [k for k, cell in enumerate(labels) if loose(cell.text) in wanted] if wanted else []
    if len(found) > 1:
        raise InputError(f"{labels[found[1]].place}: {labels[found[1]].text!r} is given twice")
    return found[0] if found else None


def _taken_column(labels: Row, rows: list[Row], wanted: Sequence[str]) -> Row | None:
    """Removes the column with a `wanted` label from `labels` and `rows`, and returns its cells."""
    if (column := position_of(labels, wanted)) is None:
        return None
    del labels[column]
    return [row.pop(column) for row in rows]


def counts_in(names: Sequence[str], cells: Row, grid: Grid, mark: str) -> dict[str, int]:
    """The whole number in each name's cell, unless that is empty."""
    counts = {}
    for name, cell in zip(names, cells, strict=True):
        if cell.text:
            [number] = read_numbers([cell], grid, mark)
            with at(cell.place):
                counts[name] = count_for(number, name)
    return counts


def checked_names(cells: Row, what: str, source: str) -> list[str]:
    """The names of the agents or of the goods. If none has one, they are numbered."""
    if cells and not any(cell.text for cell in cells):
        warn(
            f"{source}: the {what}s have no names, so they are numbered from 1; if a column does "
            f"hold names, give {option('agent_column')}"
        )
        return list(numbered(len(cells)))
    seen: dict[str, Cell] = {}
    for cell in cells:
        if not cell.text:
            raise InputError(f"{cell.place}: the {what} has no name")
        if (first := seen.setdefault(cell.text, cell)) is not cell:
            raise InputError(f"{cell.place}: {what} {quoted(cell.text)} repeats {first.place}")
        if keyword := _option_for(loose(cell.text), what):
            raise InputError(
                f"{cell.place}: {cell.text!r} would be read as one more {what}; "
                f"give it with {option(keyword)} {cell.text!r}, or rename it"
            )
    return list(distinct(seen, what))


def _option_for(label: str, what: str) -> str | None:
    """The option that a label surely stands for, where it is among the agents or the goods."""
    if label in ("capacity", "capacities"):
        return "capacity" if what == "item" else "copies"
    if label in entitlements.HEADINGS:
        return "entitlements"
    return "copies" if label == "copies" else None


def is_long(grid: Grid) -> bool:
    """Whether the table has the headings of a long one, or three columns that look like them."""
    rows = grid.rows
    if set(_LONG_ROLES) <= set(map(role, rows[0])):
        return True
    if any(len(row) != 3 for row in rows):
        return False
    has_goods = all(not looks_numeric(row[1]) and row[1].text not in FORBIDDEN for row in rows)
    return (
        has_goods
        and all(row[1].text for row in rows)
        and all(looks_numeric(row[2]) or row[2].text in FORBIDDEN for row in rows[1:])
    )


def read_long(grid: Grid, options: Options) -> Model:
    """An instance from a table with a row for each pair of an agent and a good."""
    columns, body = _long_columns(grid, options)
    if loose(grid.rows[0][columns[2]].text) in ("cost", "costs") and not options.costs:
        warn(
            f"{grid.source}: the costs are read as what goods are worth; for chores, "
            f"set {option('costs')}"
        )
    named = ([row[k] for row in body] for k in columns[:2])
    agent_cells, good_cells = (_one_spelling(cells, grid.source) for cells in named)
    cells = _by_pair(agent_cells, good_cells, [row[columns[2]] for row in body])
    mark = options.take("decimal") or decimal_mark([r[k] for r in body for k in columns[2:]], grid)
    agents, goods = _real_names(cells, grid, mark, options)

    # A pair with no row counts as an empty cell, but has a warning of its own.
    absent = Cell("" if options.bar_missing else "0", 0, 0)
    by_agent = [[cells.get((agent, good), absent) for good in goods] for agent in agents]
    values = _values(by_agent, grid, mark, options)
    missing = sum(cell is absent for row in by_agent for cell in row)
    if missing and not options.bar_missing:
        example = next(f"{a!r} for {g!r}" for a in agents for g in goods if (a, g) not in cells)
        warn(
            f"{grid.source}: values with no row are read as 0 ({missing:,}, such as {example}); "
            f"{option('bar_missing')} would bar those pairs"
        )
    owed = [row[k] for row in body for k in columns[3:]]
    shares = _long_entitlements(agents, agent_cells, owed, grid, mark) if owed else None
    entitlements.finish_table(bool(shares), goods, grid.source, options)
    return additive(agents, goods, values, shares)


def _long_columns(grid: Grid, options: Options) -> tuple[list[int], list[Row]]:
    """The columns of the agent, the good, the value and any entitlement, and the rows of data."""
    first = grid.rows[0]
    roles = [role(cell) for cell in first]
    if set(_LONG_ROLES) <= set(roles):
        columns, body = [roles.index(name) for name in _LONG_ROLES], grid.rows[1:]
        if options.take("transpose"):
            warn(
                f"{grid.source}: the headings name the columns, "
                f"so {option('transpose')} has no effect"
            )
    else:
        check_width(first, 3)
        columns = [1, 0, 2] if options.take("transpose") else [0, 1, 2]
        has_header = not (looks_numeric(first[2]) or first[2].text in FORBIDDEN)
        body = grid.rows[has_header:]
    headings = entitlements.headings(options)
    columns += [
        k for k, cell in enumerate(first) if k not in columns and loose(cell.text) in headings
    ][:1]
    if extra := [cell for k, cell in enumerate(first) if k not in columns and cell.text]:
        heading, advice = extra[0].text, "remove it"
        if entitlements.suggested_by(heading):
            advice += f", or name it with {option('entitlements')}"
        raise InputError(f"{extra[0].place}: the column {heading!r} would go unread; {advice}")
    for row in body:
        check_width(row, len(first))
    return columns, body


def _one_spelling(cells: Row, source: str) -> Row:
    """The cells, with names that differ only in case or spacing spelt as they first were."""
    first: dict[str, str] = {}
    spellings = {
        text: first.setdefault(loose(text), text) for text in dict.fromkeys(c.text for c in cells)
    }
    for text, usual in spellings.items():
        if text != usual:
            warn(f"{source}: {text!r} is read as {usual!r}")
    return [cell._replace(text=spellings[cell.text]) for cell in cells]


def _by_pair(agents: Row, goods: Row, values: Row) -> dict[tuple[str, str], Cell]:
    """The cell of each agent's value for each good. No pair may have two."""
    cells: dict[tuple[str, str], Cell] = {}
    for agent, good, value in zip(agents, goods, values, strict=True):
        if not agent.text or not good.text:
            raise InputError(f"{(good if agent.text else agent).place}: the name is missing")
        if (earlier := cells.setdefault((agent.text, good.text), value)) is not value:
            raise InputError(
                f"{value.place}: agent {agent.text!r} values {good.text!r} in row {earlier.row} too"
            )
    return cells


def _real_names(
    cells: dict[tuple[str, str], Cell], grid: Grid, mark: str, options: Options
) -> tuple[list[str], list[str]]:
    """The agents and goods of a long table in the order of their first rows, less any totals."""
    agents = {name: k for k, name in enumerate(dict.fromkeys(agent for agent, _ in cells))}
    goods = {name: k for k, name in enumerate(dict.fromkeys(good for _, good in cells))}
    limits.enforce_shape(len(agents), len(goods))
    values = np.full((len(agents), len(goods)), np.nan)
    places = [agents[agent] for agent, _ in cells], [goods[good] for _, good in cells]
    values[places] = approximate([list(cells.values())], mark)[0]
    names = distinct(agents, "agent"), distinct(goods, "item")
    rows, columns = strays.real_agents_and_goods(values, *names, grid.source, options)
    return [names[0][k] for k in rows], [names[1][k] for k in columns]


def _long_entitlements(
    agents: Sequence[str], agent_cells: Row, cells: Row, grid: Grid, mark: str
) -> tuple[Exact, ...]:
    """Each agent's entitlement, which may stand in each of her rows or in only some."""
    stated = [(a.text, cell) for a, cell in zip(agent_cells, cells, strict=True) if cell.text]
    names = [agent for agent, _ in stated]
    numbers = entitlements.from_cells([cell for _, cell in stated], names, grid, mark)
    found: dict[str, Exact] = {}
    for (agent, cell), number in zip(stated, numbers, strict=True):
        if found.setdefault(agent, number) != number:
            raise InputError(f"{cell.place}: agent {agent!r} has another entitlement above")
    if lacking := [agent for agent in agents if agent not in found]:
        raise entitlements.missing(lacking[0])
    return tuple(found[agent] for agent in agents)
