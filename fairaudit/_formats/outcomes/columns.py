"""Find the columns of agents and of goods in a table that lists who gets what.

Each row pairs one agent with her goods, or one good with its holders. Other columns may stand
beside them, such as a title or a rank. A column is known by what most of its cells name, so that a
misspelt name stays an error; headings decide only between columns that could each be meant.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from fairaudit._formats.names import Counted, is_number, loose
from fairaudit._formats.outcomes.builder import Assignment, Builder, split_names
from fairaudit._formats.tables.grid import Cell, Row, cell_at, filled
from fairaudit._formats.tables.headers import matching, patterns_in, role
from fairaudit._model.errors import InputError, at, unknown, warn
from fairaudit._model.keywords import option
from fairaudit._model.words import listing

TICKS = {"x": "1", "true": "1", "yes": "1", "false": "0", "no": "0", "": "0"}
_PICKING_OPTIONS = {"agent": "agent_column", "item": "item_columns"}
_ABOUT_PREFERENCES = re.compile(
    r"rank|^rang$|^position$|choice|prefer|priorit|wish|score|rating|satisf"
    r"|request|wanted|favou?rite|wunsch|erstwahl|v(?:oe|œ)u"
)
_SAMPLE = 500  # cells that are enough to tell what a column holds
_AMOUNT = re.compile(r"copies|count|amount|qty|units")


@dataclass(frozen=True)
class Columns:
    """The positions of the columns that hold agents and of those that hold goods."""

    agents: list[int]
    goods: list[int]

    def assignments(self, rows: Sequence[Row], builder: Builder) -> Iterator[Assignment]:
        """What the rows give to whom."""
        above: list[tuple[Cell, str]] = []
        for row in rows:
            holders = _named(row, self.agents, builder.agents)
            goods = _named(row, self.goods, builder.goods)
            first = cell_at(row, min(self.agents[0], self.goods[0]))
            if self.agents[0] < self.goods[0]:
                # Only a list of goods may leave a holder blank.
                if goods and not holders and first.text in ("", "-"):
                    raise InputError(f"{first.place}: the person has no name")
            elif holders and not goods and not first.text and _has_copies(above, builder):
                warn(
                    f"{builder.source}: {first.place} is empty, so {holders[0][1]!r} gets nothing "
                    f"there; if {above[0][1]!r} is meant, write it in each of its rows"
                )
            above = goods
            if len(holders) > 1 and len(goods) > 1:
                raise InputError(f"row {row[0].row} has several agents and several items")
            for holder, agent in holders:
                if not goods or agent not in builder.agents:
                    yield holder.place, agent, []
                for cell, good in goods:
                    yield cell.place, agent, [good]


def _has_copies(goods: list[tuple[Cell, str]], builder: Builder) -> bool:
    """Whether this is one good with several copies, so that more holders could be listed below."""
    position = builder.goods.find(goods[0][1]) if len(goods) == 1 else None
    return position is not None and len(builder.copies[position]) > 1


def _named(row: Row, columns: Sequence[int], known: Counted) -> list[tuple[Cell, str]]:
    """Each name in these columns of a row, with its cell."""
    return [(row[k], x) for k in columns if k < len(row) for x in split_names(row[k].text, known)]


def picked(header: Row, builder: Builder) -> dict[str, list[int]]:
    """The columns that the options name, for "agent" and for "item"."""
    columns: dict[str, list[int]] = {}
    for what, name in _PICKING_OPTIONS.items():
        if (given := builder.options.take(name)) is None:
            continue
        with at(option(f"outcome_{name}")):
            found: set[int] = set()
            for pattern in patterns_in(str(given) if isinstance(given, int) else given, [header]):
                if not (fitting := matching(header, pattern)):
                    raise unknown("column", pattern, [cell.text for cell in filled(header)])
                found.update(fitting)
            if not found or any(found & set(other) for other in columns.values()):
                raise InputError("the agents and the items need columns of their own")
        columns[what] = sorted(found)
    return columns


def find(header: Row, rows: list[Row], builder: Builder, taken: Collection[int] = ()) -> Columns:
    """Choose the columns, and warn of those that are left out.

    `header` is empty if the table has none. The `taken` columns have another use already.
    """
    chosen = picked(header, builder)
    width = max(map(len, [header, *rows]))
    free = [k for k in range(width) if k not in taken and all(k not in x for x in chosen.values())]
    table = _Evidence(header, rows, builder)
    agents = chosen.get("agent") or table.agent_columns(free)
    free = [k for k in free if k not in agents]
    goods = chosen.get("item") or table.good_columns(free, agents[0] if agents else 0)
    if not agents or (not goods and taken):
        raise InputError(f"expected a column of people and one of items; {_advice()}")
    if zeros := [cell for cell in table.cells[agents[0]] if cell.text == "0"]:
        with at(zeros[0].place):
            builder.agents.each_once(["0"])  # shows counting from 0, in whichever row it stands
    if "item" not in chosen:
        rest = [k for k in free if k not in goods and table.cells[k] and table.role(k) != "value"]
        table.skip(rest, is_lottery=bool(taken))
    return Columns(agents, goods or [width])


def _advice() -> str:
    agent, goods = (option(f"outcome_{name}") for name in _PICKING_OPTIONS.values())
    return f"{agent} and {goods} pick the columns to read"


class _Evidence:
    """What is known of each column `k` of a table: its heading, and what its cells name."""

    def __init__(self, header: Row, rows: list[Row], builder: Builder) -> None:
        self.builder, self.rows = builder, rows
        width = max(map(len, [header, *rows]))
        self.headings = [cell_at(header, k).text if header else "" for k in range(width)]
        self.cells = [filled([row[k] for row in rows if k < len(row)]) for k in range(width)]

    def role(self, k: int) -> str | None:
        """What the heading says that the column holds. In "good 2", the number does not count."""
        heading = self.headings[k]
        if heading in self.builder.agents or heading in self.builder.goods:
            return None
        found = role(Cell(heading.rstrip("0123456789 ._"), 0, 0))
        return "item" if found == "outcome" else found

    def agent_columns(self, free: list[int]) -> list[int]:
        """The agents' column, or the several that list each good's holders."""
        agents, goods = self.builder.agents, self.builder.goods
        free = [k for k in free if self.role(k) != "item"]
        holding = [k for k in free if self._holds(k, agents)]
        headed = [k for k in free if self.role(k) == "agent"]
        if fitting := [k for k in holding if k in headed]:
            more = [k for k in holding if not self.headings[k] and not self._holds(k, goods)]
            others = [k for k in free if self.headings[k]]
            return self._one_group(fitting + more, others, agents, "agents")
        if headed and all(map(self._is_numbers, holding)):
            return headed[:1]  # a column of ranks must not stand in for agents that are misspelt
        # From here on no heading settles it. The option says that the goods come first.
        if free[:1] == [0] and holding != [0] and self.builder.options.transpose:
            is_by_good = len(free) == 2 or (self._holds(0, goods) and 1 in holding)
            if is_by_good and len(free) == len(self.cells):
                self.builder.options.take("transpose")
                return [k for k in free[1:] if k in holding or not self.headings[k]] or free[1:]
        if holding and self.role(0) == "item":
            return self._one_group(holding, free, agents, "agents")
        if not holding or holding[0] == free[0]:
            return free[:1]  # the usual place
        # The agents stand further on. Mere numbers prove that only if the first column has goods.
        if is_by_good := self._holds(free[0], goods):
            self.builder.options.take("transpose")
        elif all(map(self._is_numbers, holding)) and len(free) == len(self.cells):
            return free[:1]
        return self._one_group(holding, free[1:], agents, "agents", is_lenient=is_by_good)

    def good_columns(self, free: list[int], agent: int) -> list[int]:
        """The goods' column, or the several that list each agent's bundle."""
        goods = self.builder.goods
        free = [k for k in free if self.role(k) != "value"]
        free = [k for k in free if not self._counts_rows(k, agent)] or free
        holding = [k for k in free if self._holds(k, goods)]
        headed = [k for k in free if self.role(k) == "item" and self._names(k, goods)]
        # With no column that fits, the first name that is not known will be reported.
        if not holding and (not headed or all(map(self._is_numbers, free))):
            return free
        if headed and not set(headed) & set(holding) and all(map(self._is_numbers, holding)):
            return headed
        is_marked = self.role(agent) == "agent" and any(
            not self.headings[k][-1].isdigit() for k in headed
        )
        return self._one_group(holding, free, goods, "items", is_lenient=not is_marked)

    def _counts_rows(self, k: int, agent: int) -> bool:
        """Whether it is a column of numbers before the agents, with no heading of goods."""
        if self.role(agent) != "agent" or self.role(k) or not (self.cells[k] and self.cells[agent]):
            return False
        return self._is_numbers(k) and self.cells[k][0].column < self.cells[agent][0].column

    def skip(self, columns: list[int], *, is_lottery: bool) -> None:
        """Warn that these columns are not read, unless one may say which rows count."""
        for k in () if is_lottery else columns:
            texts = {TICKS.get(loose(cell.text), cell.text) for cell in self.cells[k]}
            is_share = all(re.fullmatch(r"[01]|[01]?[.,]\d+|\d+/\d+|[\d.,]+ ?%", x) for x in texts)
            is_amount = _AMOUNT.fullmatch(loose(self.headings[k])) or is_share
            is_all_ones = texts == {"1"} and (
                len(self.cells[k]) == len(self.rows) or self.cells[k][0].text == "1"
            )
            if is_amount and not is_all_ones and not self._is_about_preferences(k):
                raise InputError(
                    f"the column {self._name(k)} may say how much each agent gets; if so, head it "
                    f"'quantity' or 'probability', and if not, {_advice()}"
                )
        if columns:
            names = listing([self._name(k) for k in columns])
            plural = "s" if len(columns) > 1 else ""
            warn(f"{self.builder.source}: skipped the column{plural} {names}; {_advice()}")

    def _one_group(
        self,
        holding: list[int],
        free: list[int],
        known: Counted,
        what: str,
        is_lenient: bool = False,
    ) -> list[int]:
        """Of the columns that hold such names, those that are meant, with the rest of their series.

        If they have unrelated headings, it stops, or with `is_lenient` it warns and takes all.
        """
        holding = [k for k in holding if not self._is_about_preferences(k)] or holding
        series: dict[str, list[int]] = {}
        for k in holding:
            is_repeat = any(self._is_repeat(k, x[0], known) for x in series.values())
            if self._series(k) in series or not is_repeat:
                series.setdefault(self._series(k), []).append(k)
        if len(series.keys() - {""}) > 1:
            names = listing([self._name(k) for group in series.values() for k in group])
            if not is_lenient:
                raise InputError(f"the columns {names} could each hold the {what}; {_advice()}")
            warn(f"{self.builder.source}: the columns {names} are all read as {what}; {_advice()}")
        others = [k for k in free if k not in holding and self._may_continue(k, series, known)]
        return sorted([*(k for group in series.values() for k in group), *others])

    def _may_continue(self, k: int, series: Collection[str], known: Counted) -> bool:
        """Whether a column with few known names belongs with those that have many."""
        if self.headings[k]:
            return self._series(k) in series and not self._is_identifier_pair(k)
        is_full = len(self.cells[k]) == len(self.rows) > 1
        return not is_full or any(cell.text in known for cell in self.cells[k])

    def _is_identifier_pair(self, k: int) -> bool:
        """Whether it is the `course_name` beside a `course_id`, and not the next of a series."""
        return re.search(r"(?:id|name)$", loose(self.headings[k])) is not None

    def _series(self, k: int) -> str:
        """A key that is the same for "good 1" and "item 2", or for "slot 1" and "slot 2"."""
        found = self.role(k)
        return (
            found if found == "item" else re.sub(r"\d+", "", loose(self.headings[k])).strip(" _.")
        )

    def _is_repeat(self, k: int, other: int, known: Counted) -> bool:
        """Whether two columns say the same in every row, as a number and a name may."""
        return all(
            known.find(cell_at(row, k).text) == known.find(cell_at(row, other).text) is not None
            for row in self.rows
        )

    def _holds(self, k: int, known: Counted) -> bool:
        """Whether at least half of the column's names are known. Good "a" is not agent "A"."""
        agents, goods = set(self.builder.instance.agents), set(self.builder.instance.copies)
        others = goods - agents if known is self.builder.agents else agents - goods
        others = {name for name in others if not is_number(name)}
        names = self._names(k, known)
        may_count_from_zero = "1" in known.positions
        found = sum(
            (name in known and name not in others) or (name == "0" and may_count_from_zero)
            for name in names
        )
        return bool(names) and 2 * found >= len(names)

    def _names(self, k: int, known: Counted) -> list[str]:
        """The names in the column, or in cells that are spread evenly over a long one."""
        cells = self.cells[k][:: 1 + len(self.cells[k]) // _SAMPLE]
        return [name for cell in cells for name in split_names(cell.text, known)]

    def _is_numbers(self, k: int) -> bool:
        return all(is_number(cell.text) for cell in self.cells[k])

    def _is_about_preferences(self, k: int) -> bool:
        return _ABOUT_PREFERENCES.search(loose(self.headings[k])) is not None

    def _name(self, k: int) -> str:
        return repr(self.headings[k]) if self.headings[k] else f"from {self.cells[k][0].address}"
