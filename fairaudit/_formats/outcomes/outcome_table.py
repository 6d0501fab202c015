"""Read an outcome from a table. The instance's names tell the layouts apart.

A table is a list of who gets what, a matrix of shares, or several outcomes: a lottery or a log of
draws. It has been decoded and split into cells by the same code as a table of values.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from fairaudit._formats.json_text import has_default_labels
from fairaudit._formats.names import Names, loose
from fairaudit._formats.outcomes import columns
from fairaudit._formats.outcomes.builder import Assignment, Builder, Share, is_no_name, split_names
from fairaudit._formats.outcomes.columns import TICKS
from fairaudit._formats.tables.cell_numbers import approximate, looks_numeric, read_numbers
from fairaudit._formats.tables.grid import (
    Cell,
    Grid,
    Row,
    axis_labels,
    cell_at,
    filled,
    from_frame,
)
from fairaudit._formats.tables.headers import frame_roles, role, tidied
from fairaudit._formats.tables.summaries import sounds_like_summary, summary_formula
from fairaudit._model.errors import InputError, at, warn
from fairaudit._model.keywords import option
from fairaudit._model.numbers import Exact
from fairaudit._model.outcome import Allocation, Outcome

_LOTTERY_ROLES = ("probability", "outcome", "draw")

# Headings that do not say whether their column holds the agents or the goods.
_EITHER_SIDE = {"paper", "papers", "reviewer", "reviewers"}


def read(grid: Grid, builder: Builder) -> Outcome:
    """Read a table in any of the layouts."""
    grid.refuse_errors()
    grid = _without_footer(grid.without_title(_title_rows(grid.rows, builder)), builder)
    if builder.options.agent_column is None and builder.options.item_columns is None:
        grid = tidied(grid, {*builder.agents.positions, *builder.goods.positions})
    return _Table(grid, builder).outcome()


def outcome_grid(frame: Any, builder: Builder) -> Grid:
    """A DataFrame as a table. Its index is left out if it only counts the rows."""
    roles = frame_roles(frame)
    if "agent" in roles or (frame.index.name is None and roles & {"probability", "draw"}):
        return from_frame(frame, with_index=False)
    if has_default_labels(frame.index) and frame.size and isinstance(frame.iloc[0, 0], str):
        return from_frame(frame, with_index=False)
    names = [builder.agents, builder.goods][:: -1 if builder.options.transpose else 1]
    for axis, known in enumerate(names):
        frame = frame.set_axis(axis_labels(frame.axes[axis], int("0" not in known)), axis=axis)
    return from_frame(frame, with_index=True)


# Titles and footers


def _title_rows(rows: list[Row], builder: Builder) -> int:
    start = next((k for k, row in enumerate(rows) if not _is_title(row, builder)), 0)
    while start + 2 < len(rows) and _heads_groups(rows[start], rows[start + 1], builder):
        start += 1
    if start and len(filled(rows[start - 1])) > 1 and _is_data(rows[start], builder):
        return start - 1  # a header in words that are not known
    return start


def _heads_groups(row: Row, below: Row, builder: Builder) -> bool:
    """Whether a row has a few headings above the real header, and so belongs to the title."""
    is_sparser = len(filled(row)) < len(filled(below)) and _is_other_text(row, builder)
    has_data = _is_data(below, builder) or any(map(looks_numeric, below))
    is_matrix_header = all(cell.text in builder.goods for cell in below[1:]) and len(below) > 3
    return is_sparser and not has_data and (is_matrix_header or _is_other_text(below, builder))


def _is_title(row: Row, builder: Builder) -> bool:
    """Whether a row has only text that names no agent or good, and heads no known column."""
    is_header = len(filled(row)) > 1 and any(map(role, row))
    return not is_header and _is_other_text(row, builder)


def _is_other_text(row: Row, builder: Builder) -> bool:
    has_name = any(cell.text in builder.agents or _names(cell, builder.goods) for cell in row)
    return not has_name and not all(map(looks_numeric, filled(row)))


def _names(cell: Cell, known: Names) -> bool:
    return any(name in known for name in split_names(cell.text, known))


def _is_data(row: Row, builder: Builder) -> bool:
    agents, goods = builder.agents, builder.goods
    if row[0].text in agents or (len(row) == 2 and row[0].text in goods):
        return True
    has_agent = any(_names(cell, agents) and cell.text not in goods for cell in row)
    return has_agent and any(_names(cell, goods) for cell in row)


def _without_footer(grid: Grid, builder: Builder) -> Grid:
    """The table without rows such as "Total", or last rows that have a lone remark."""
    header, *body = grid.rows
    end = len(body)
    while end > 1 and len(filled(body[end - 1])) == 1 and _is_other_text(body[end - 1], builder):
        if " " not in filled(body[end - 1])[0].text:
            break  # one word is more likely a misspelt name
        end -= 1
    kept = [header]
    for k, row in enumerate(body):
        label, *rest = filled(row)
        is_total = (
            not label.text.isdigit()
            and sounds_like_summary(label.text)
            and label.text not in builder.agents
            and not _names(label, builder.goods)
            and all(map(looks_numeric, rest))
        )
        if is_total or k >= end:
            warn(f"{grid.source}: {label.place}: skipped the row {label.text!r}")
        else:
            kept.append(row)
    return grid if len(kept) == len(grid.rows) else replace(grid, rows=kept).skipping(0)


@dataclass
class _Table:
    """A table without its title, and a method for each layout."""

    grid: Grid
    builder: Builder

    def outcome(self) -> Outcome:
        """Recognise the layout, and read it."""
        rows, builder, options = self.grid.rows, self.builder, self.builder.options
        header, agents, goods = rows[0], builder.agents, builder.goods
        if options.format in ("pairs", "bundles"):
            return self._list()
        down, across = (goods, agents) if options.transpose else (agents, goods)
        if picked := columns.picked(header, builder):
            return self._with_picked_columns(picked)
        if self._is_bare_matrix(down, across):
            names = [Cell(name, 0, 0) for name in ("", *across.labels)]
            body = [[Cell(a, r[0].row, 1), *r] for a, r in zip(down.labels, rows, strict=True)]
            return self._matrix(names, body, transposed=options.take("transpose"))
        if self.grid.delimiter == " " and looks_numeric(header[0]):
            raise InputError(f"expected {len(down.labels)} rows of {len(across.labels)} numbers")
        if roles := self._lottery_roles():
            return self._several_outcomes(roles)
        if labels := self._later_column_of_agents():
            order = [labels, *(k for k in range(len(header)) if k != labels)]
            header, *body = ([cell_at(row, k) for k in order] for row in rows)
            return self._matrix(header, body, transposed=False)
        if options.format != "matrix":
            if self._heads_lists(agents, goods) or self._heads_lists(goods, agents):
                lists = [[cell_at(row, k) for row in rows] for k in range(len(header))]
                return _Table(replace(self.grid, rows=lists), builder)._list()
            if not self._is_matrix():
                return self._list()
        return self._matrix(header, rows[1:], transposed=self._has_goods_in_rows())

    def _with_picked_columns(self, picked: dict[str, list[int]]) -> Outcome:
        """Read the table where the options name its columns. Those of a matrix are goods."""
        (header, *body), goods = self.grid.rows, self.builder.goods
        named = [k for k, cell in enumerate(header) if cell.text in goods]
        across = [k for k in picked.get("item", named) if k not in picked.get("agent", ())]
        if across and set(across) <= set(named):
            kept = [picked.get("agent", [0])[0], *across]
            header, *body = ([cell_at(row, k) for k in kept] for row in self.grid.rows)
            return self._matrix(header, body, transposed=False)
        used = {k for chosen in picked.values() for k in chosen}
        roles = {name: k for name, k in self._lottery_roles().items() if k not in used}
        return self._several_outcomes(roles) if roles else self._list()

    # A list of who gets what

    def _list(self) -> Outcome:
        builder, (first, *rows) = self.builder, self.grid.rows
        if (
            (
                first[0].text not in builder.agents
                and any(self._role(c) in ("agent", "item") for c in first)
            )
            or builder.options.agent_column is not None
            or builder.options.item_columns is not None
        ):
            header = first
        elif rows and _is_other_text(first, builder):
            header = first
            if not any(loose(cell.text) in _EITHER_SIDE for cell in first):
                warn(
                    f"{builder.source}: row {first[0].row} names no person or item, so it is read "
                    "as a heading"
                )
        else:
            header, rows = [], self.grid.rows
        if not rows:
            raise InputError("there are no rows below the header")
        found = columns.find(header, rows, builder)
        is_headed = any(map(self._role, header)) or builder.options.is_taken("transpose")
        is_picked = builder.options.agent_column or builder.options.item_columns
        if found.agents == [0] and not is_headed and not is_picked and self._fits_both_ways(rows):
            warn(
                f"{builder.source}: each row is read as an agent and then an item; head "
                f"the columns, or set {option('outcome_transpose')} for the other order"
            )
        return builder.certain(builder.allocation(found.assignments(rows, builder)))

    def _role(self, heading: Cell) -> str | None:
        """What a heading says that its column holds. The name of an agent or good says nothing."""
        is_name = heading.text in self.builder.agents or heading.text in self.builder.goods
        return None if is_name else role(heading)

    def _fits_both_ways(self, rows: list[Row]) -> bool:
        """Whether the rows are pairs that make another allocation with the good first."""
        pairs = [tuple(cell.text for cell in row) for row in rows]
        if any(len(pair) != 2 for pair in pairs) or {*pairs} == {pair[::-1] for pair in pairs}:
            return False
        fit = all(good in self.builder.goods and a in self.builder.agents for good, a in pairs)
        return fit and len({good for good, _ in pairs}) == len(pairs)

    def _heads_lists(self, heads: Names, members: Names) -> bool:
        """Whether each column has one of `heads` at its top, and some of `members` below."""
        header, *body = self.grid.rows
        if len(header) < 2 or any(map(looks_numeric, header)):
            return False
        if any(cell.text not in heads or cell.text in members for cell in header):
            return False
        cells = [c for row in body for c in filled(row) if not is_no_name(c.text, members)]
        fits = all(len(row) <= len(header) for row in body)
        return fits and 2 * sum(_names(cell, members) for cell in cells) > len(cells)

    # A matrix of shares

    def _is_bare_matrix(self, down: Names, across: Names) -> bool:
        """Whether the table is only numbers, with one for each agent and good."""
        rows = self.grid.rows
        if len(rows) != len(down.labels) or any(len(row) != len(across.labels) for row in rows):
            return False
        numeric = all(looks_numeric(cell) and "(" not in cell.text for row in rows for cell in row)
        named = all(row[0].text in down for row in rows) and all(
            cell.text in across for row in rows for cell in row[1:]
        )
        return numeric and (self.builder.options.format == "matrix" or not named)

    def _is_matrix(self) -> bool:
        """Whether the header has names, and most cells below it are numbers, ticks or empty."""
        (header, *body), agents, goods = self.grid.rows, self.builder.agents, self.builder.goods
        entries = [cell for row in body for cell in row[1:]]
        lists_holders = header[0].text in goods and all(
            _names(cell, agents) for cell in filled([*header[1:], *entries])
        )
        if header[0].text in agents or lists_holders:
            return False
        if looks_numeric(header[0]) and len(header) - 1 not in (
            len(agents.labels),
            len(goods.labels),
        ):
            return False  # more likely an agent's number than the corner of a matrix
        has_names = any(cell.text in agents or cell.text in goods for cell in header[1:])
        return has_names and 2 * sum(map(_is_share, entries)) > len(entries)

    def _later_column_of_agents(self) -> int | None:
        """The column of a matrix that names the agents, if columns of goods stand before it."""
        (header, *body), builder = self.grid.rows, self.builder
        others = [k for k, cell in enumerate(header) if cell.text not in builder.goods]
        if len(others) != 1 or not others[0] or header[others[0]].text in builder.agents:
            return None
        names = [cell_at(row, others[0]) for row in body]
        fits = all(len(row) == len(header) and _is_share(row[0]) for row in body)
        are_agents = any(x.text in builder.agents and not looks_numeric(x) for x in names)
        return others[0] if fits and are_agents else None

    def _has_goods_in_rows(self) -> bool:
        (header, *body), builder = self.grid.rows, self.builder
        labels = filled(header[1:])
        goods, agents = (sum(c.text in x for c in labels) for x in (builder.goods, builder.agents))
        if goods != agents:
            flipped = agents > goods
        elif role(header[0]) in ("agent", "item"):
            flipped = role(header[0]) == "item"
        else:
            flipped = self._is_transposed([row[0] for row in body], labels, "items")
        if flipped:
            builder.options.take("transpose")
        return flipped

    def _is_transposed(self, down: Row, across: Row, usual: str) -> bool:
        """Ask the option, which alone can tell where agents and goods have the same names."""
        builder, labels = self.builder, {cell.text for cell in (*down, *across)}
        is_square = labels == set(builder.agents.labels) == set(builder.goods.labels)
        if is_square and not builder.options.transpose and self.grid.source != "DataFrame":
            warn(
                f"{builder.source}: agents and items have the same names, and the columns are read "
                f"as {usual}; {option('outcome_transpose')} reads them the other way"
            )
        return builder.options.take("transpose")

    def _matrix(self, header: Row, body: list[Row], *, transposed: bool) -> Outcome:
        if not body or len(header) < 2:
            raise InputError("expected a header of names, and rows of shares below it")
        for row in body:
            if len(row) != len(header):
                raise InputError(f"row {row[0].row} has {len(row)} cells, the header {len(header)}")
        down, across = [self.builder.agents, self.builder.goods][:: -1 if transposed else 1]
        ticked = [[row[0], *(_as_number(cell) for cell in row[1:])] for row in body]
        corner, *lines = map(list, zip(header, *ticked, strict=True))
        header, *body = map(list, zip(corner, *self._without_extras(lines, across), strict=True))
        places = [
            (label, row[0], cell) if transposed else (row[0], label, cell)
            for row in self._without_extras(body, down)
            for label, cell in zip(header[1:], row[1:], strict=True)
        ]
        return self._shares(places)

    def _without_extras(self, lines: list[Row], known: Names) -> list[Row]:
        """A matrix's rows or columns, less those with another label that are totals or text."""
        named = [line for line in lines if line[0].text in known]
        if len(named) == len(lines) or not named:
            return lines
        decimal, kept = self.builder.options.decimal, []
        data = approximate([line[1:] for line in named], decimal)
        for label, *cells in lines:
            if label.text in known or looks_numeric(label):
                why = None
            elif sounds_like_summary(label.text):
                why = "a summary of the others"
            elif not any(map(looks_numeric, cells)) or 2 * sum(map(_is_share, cells)) < len(cells):
                why = "text"
            elif len(named) == len(known.labels):  # so the label is no misspelt name
                why = summary_formula(approximate([cells], decimal)[0], data)
            else:
                why = None
            if why:
                warn(f"{self.grid.source}: {label.place}: skipped {label.text!r}, which is {why}")
            else:
                kept.append([label, *cells])
        return kept

    def _shares(self, triples: Sequence[Sequence[Cell]]) -> Outcome:
        """Read triples of an agent, a good and her share of it."""
        numbers = self._numbers([cell for *_, cell in triples])
        shares: list[Share] = [
            (cell.place, agent.text, good.text, number)
            for (agent, good, cell), number in zip(triples, numbers, strict=True)
        ]
        return self.builder.shares(shares)

    def _numbers(self, cells: Sequence[Cell]) -> list[Exact]:
        numbers = read_numbers(cells, self.grid, self.builder.options.take("decimal"))
        for cell, number in zip(cells, numbers, strict=True):
            self.builder.precision.note(cell.text, number)
        return numbers

    # Several outcomes

    def _lottery_roles(self) -> dict[str, int]:
        """The columns headed as the probability, the outcome's label or the draw."""
        (header, *body), builder = self.grid.rows, self.builder
        headed = list(map(self._role, header))
        roles = {name: headed.index(name) for name in _LOTTERY_ROLES if name in headed}
        if "item" in headed or self._has_names_as_headings():
            return roles
        # With no other column of goods, "assigned" or "allocation" may head them.
        for name, k in list(roles.items()):
            cells = [cell for row in body[:20] if not looks_numeric(cell := cell_at(row, k))]
            if any(_names(cell, builder.goods) for cell in cells):
                del roles[name]
        if "outcome" in roles and "agent" in headed:
            label, agent = header[roles["outcome"]], header[headed.index("agent")]
            leads = label.column < agent.column and "allocation" not in loose(label.text)
            if not leads or "draw" in roles or len(header) == len(roles) + 1:
                del roles["outcome"]
        return roles

    def _has_names_as_headings(self) -> bool:
        agents, goods = self.builder.agents, self.builder.goods
        return any(cell.text in agents or cell.text in goods for cell in self.grid.rows[0])

    def _several_outcomes(self, roles: dict[str, int]) -> Outcome:
        """Read a lottery or a log of draws. An outcome is one row, or is spread over several."""
        (header, *body), builder = self.grid.rows, self.builder
        key, chance = roles.get("outcome", roles.get("draw")), roles.get("probability")
        if not body:
            raise InputError("there are no rows below the header")
        headed = set(map(self._role, header))
        is_long = {"agent", "item"} <= headed or not (
            self._has_names_as_headings() or any(map(looks_numeric, header))
        )
        if is_long:
            found = columns.find(header, body, builder, roles.values())
            if key is None:
                if len(found.agents) > 1 or len(found.goods) > 1:
                    raise InputError("a row with a probability needs one agent and one item")
                triple = found.agents[0], found.goods[0], roles["probability"]
                return self._shares([[cell_at(row, k) for k in triple] for row in body])
            outcomes = _grouped(body, key)
            allocations = [builder.allocation(found.assignments(x, builder)) for x in outcomes]
        else:
            outcomes = [[row] for row in body]
            allocations = list(self._allocation_in_each_row())
        if chance is None:
            return builder.draws(allocations)
        return builder.lottery(allocations, self._probabilities(outcomes, chance))

    def _probabilities(self, outcomes: list[list[Row]], column: int) -> list[Exact]:
        """Each outcome's probability, which may stand in all of its rows or in only some."""
        stated = [filled([cell_at(row, column) for row in rows]) for rows in outcomes]
        numbers = iter(self._numbers([cell for cells in stated for cell in cells]))
        probabilities = []
        for rows, cells in zip(outcomes, stated, strict=True):
            if len(values := {next(numbers) for _ in cells}) != 1:
                place = cell_at(rows[-1], column).place
                raise InputError(f"{place}: an outcome needs exactly one probability")
            probabilities.append(values.pop())
        return probabilities

    def _allocation_in_each_row(self) -> Iterator[Allocation]:
        """Read rows that have a column for each agent, or for each good."""
        (header, *body), builder = self.grid.rows, self.builder
        agents, goods = builder.agents, builder.goods
        labels = {k: cell for k, cell in enumerate(header) if not self._role(cell)}
        for k, label in list(labels.items()):
            cells = [label, *filled([cell_at(row, k) for row in body])]
            has_names = (_names(cell, agents) or _names(cell, goods) for cell in cells)
            if label.text and not looks_numeric(label) and not any(has_names):
                warn(f"{builder.source}: {label.place}: skipped the column {label.text!r}")
                del labels[k]
        by_agent, by_good = (sum(c.text in x for c in labels.values()) for x in (agents, goods))
        is_by_good = by_good > by_agent or (
            by_good == by_agent and self._is_transposed([], [*labels.values()], "agents")
        )
        if not is_by_good:
            with at(f"row {header[0].row}"):
                agents.each_once(label.text for label in labels.values())
        for row in body:
            if filled(row[len(header) :]):
                raise InputError(f"row {row[0].row} has more cells than the header")
            held: list[Assignment] = []
            for k, label in labels.items():
                cell = cell_at(row, k)
                if is_by_good:
                    held += [(cell.place, x, [label.text]) for x in split_names(cell.text, agents)]
                else:
                    held.append((cell.place, label.text, split_names(cell.text, goods)))
            yield builder.allocation(held)


def _grouped(rows: list[Row], key: int) -> list[list[Row]]:
    """The rows of each outcome, which have the same label in the column `key`."""
    groups: dict[str, list[Row]] = {}
    for row in rows:
        if not (label := cell_at(row, key)).text:
            raise InputError(f"{label.place}: the outcome's label is missing")
        groups.setdefault(label.text, []).append(row)
    return list(groups.values())


def _as_number(cell: Cell) -> Cell:
    return cell._replace(text=TICKS.get(loose(cell.text), cell.text))


def _is_share(cell: Cell) -> bool:
    return looks_numeric(cell) or loose(cell.text) in TICKS
