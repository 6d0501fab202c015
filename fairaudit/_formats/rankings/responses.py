"""A form's responses: a table with a row for each answer, among columns of times and addresses.

This module finds who answered, and keeps one row for each person. Its callers read the choices.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

from fairaudit._formats.instances import entitlements, instance_table, side_files
from fairaudit._formats.names import is_number, loose
from fairaudit._formats.options import Options
from fairaudit._formats.rankings import answers, headings, scoring
from fairaudit._formats.rankings.answers import Answer
from fairaudit._formats.tables import headers
from fairaudit._formats.tables.cell_numbers import decimal_mark
from fairaudit._formats.tables.grid import Cell, Grid, Row, cell_at, filled
from fairaudit._formats.tables.summaries import is_only_a_summary
from fairaudit._model.errors import InputError, at, quoted, warn
from fairaudit._model.keywords import option
from fairaudit._model.model import Model, numbered
from fairaudit._model.words import listing

_TITLE_ROWS = 10  # the most that may stand above a header
_UNNAMED = ("", "anonymous")  # Microsoft Forms writes the latter where nobody signs in
_NAMES = ("first name", "last name", "name")


def below_title(grid: Grid, is_header: Callable[[Row], object]) -> int | None:
    """The position of the first row near the top that `is_header`, if it has a row below it."""
    return next((k for k, row in enumerate(grid.rows[:-1][:_TITLE_ROWS]) if is_header(row)), None)


def picked(header: Row, options: Options) -> list[int]:
    """The columns that `--item-columns` picks in this row, in its order; or else all of them."""
    if options.item_columns is None:
        return list(range(len(header)))
    patterns = headers.patterns_in(options.item_columns, [header])
    return list(dict.fromkeys(k for each in patterns for k in headers.matching(header, each)))


class Responses:
    """A table from its header down, with one row for each person.

    Attributes:
        columns: The columns that hold the answers.
        agents, rows: Each person's name, and her row.
    """

    def __init__(
        self, grid: Grid, columns: Sequence[int], options: Options, *, are_users: bool = False
    ) -> None:
        """`columns` is empty if every column holds answers that says nothing else.

        If the rows `are_users` of a system, no two are the same person.
        """
        grid = headers.without_labels(grid)
        grid.refuse_errors()
        self._grid, self._options, (self.header, *self.rows) = grid, options, grid.rows
        self._about = [None if k in columns else self._kind(k) for k in range(len(self.header))]
        if options.take("item_columns") is not None:
            with at(option("item_columns")):
                for pattern in headers.patterns_in(options.item_columns, grid.rows):
                    headers.columns_headed(self.header, pattern)
        self._owed = instance_table.position_of(self.header, entitlements.headings(options))
        self._loads = instance_table.position_of(
            self.header, side_files.line_named(options.capacity)
        )
        columns = [k for k in columns if k not in (self._owed, self._loads)]
        self._naming = self._naming_columns(columns)
        used = {*self._naming, self._owed, self._loads, *columns}
        rest = [k for k, about in enumerate(self._about) if k not in used and not about]
        self.columns = columns or [k for k in rest if headers.role(self.header[k]) != "note"]
        if not are_users and options.item_columns is None:
            self.skip([k for k in rest if k not in self.columns])
        self._seats = self._take_seats()
        self._drop_totals()
        self.agents = self._one_row_each(are_users)

    def skip(self, columns: Sequence[int]) -> None:
        """Leave out these columns, with a warning."""
        self.columns = [k for k in self.columns if k not in columns]
        if labels := [quoted(self.header[k].text) for k in columns]:
            noun = "column" if len(labels) == 1 else "columns"
            warn(f"{self._grid.source}: skipped the {noun} {listing(labels)}")

    def cells(self, column: int) -> Row:
        return [cell_at(row, column) for row in self.rows]

    def check_widths(self) -> None:
        for row in self.rows:
            if extra := filled(row[len(self.header) :]):
                raise InputError(
                    f"{extra[0].place}: {quoted(extra[0].text)} has no heading; if a name has a "
                    "comma in it, put the name in quotes"
                )

    # Who answered.

    def _kind(self, column: int) -> str | None:
        """What a column says of the response or the person, by its heading or else its cells."""
        heading, texts = self.header[column].text, [c.text for c in filled(self.cells(column))]
        kind = headings.about(heading) if heading else "number"
        if not kind and headers.role(self.header[column]) == "agent":
            kind = "name"
        are_ranks = all(is_number(text) and int(text) < len(self.header) for text in texts)
        if heading and texts and are_ranks and (column > 1 or kind == "time"):
            return None  # an item may be called Date or Time
        if not kind and texts and all(re.fullmatch(r"\S+@\S+", text) for text in texts):
            return "address"
        if not kind and texts and all(":" in text and _moments(text) for text in texts):
            return "time"
        return kind

    def _headed(self, *kinds: str) -> list[int]:
        """The columns of these kinds that most people filled in."""
        return [
            k
            for k, about in enumerate(self._about)
            if about in kinds
            and 2 * sum(loose(c.text) not in _UNNAMED for c in self.cells(k)) >= len(self.rows)
        ]

    def _naming_columns(self, columns: Sequence[int]) -> list[int]:
        """The column or two that name each person; none if people are to be numbered."""
        if (given := self._options.take("agent_column")) is not None:
            with at(option("agent_column")):
                return [headers.column_of_agents(self.header, given, set())]
        if named := self._headed(*_NAMES):
            return self._likeliest(named)
        taken = (*columns, self._owed, self._loads)
        others = [k for k, about in enumerate(self._about) if not about and k not in taken]
        leading = [k for k in others if k < min(columns, default=1)]
        numbers = self._headed("number")
        first, headed = [k for k in leading if k == 0], [k for k in numbers if self.header[k].text]
        return (first + self._headed("address") + headed + leading + numbers)[:1]

    def _standing(self, column: int) -> int:
        """How likely a heading is to mean the person who is placed, from -1 to 1."""
        return {True: 1, None: 0, False: -1}[headings.names_the_placed(self.header[column].text)]

    def _likeliest(self, named: Sequence[int]) -> list[int]:
        """Of several columns of names, the child's rather than the parent's. It says which."""
        best = max(map(self._standing, named))
        # A plain "Surname" may complete "Child's first name", but a parent's surname may not.
        fitting = [k for k in named if self._standing(k) >= min(best, 0)]
        # Where the headings do not decide, a few names that fill many rows are not the people's.
        distinct = {k: len({loose(cell.text) for cell in self.cells(k)}) for k in fitting}
        most = max(distinct.values())
        fitting.sort(key=lambda k: (self._standing(k), 3 * distinct[k] > most), reverse=True)
        first, last, whole = ([k for k in fitting if self._about[k] == x][:1] for x in _NAMES)
        parts = first + last
        ways = [parts, whole] if len(parts) == 2 else [whole, parts]
        chosen = next(way for way in ways if best in map(self._standing, way))
        # A full name beside its own two parts leaves no doubt.
        rest = [k for k in named if k not in chosen and not self._repeats(k, chosen)]
        if rest or best < 0:
            taken, left = ([quoted(self.header[k].text) for k in x] for x in (chosen, rest))
            warn(
                f"{self._grid.source}: the people to be placed are named by {listing(taken)}"
                f"{f', not by {listing(left)}' * bool(left)}; if that is wrong, give the right "
                f"heading to {option('agent_column')}"
            )
        return chosen

    def _repeats(self, column: int, naming: Sequence[int]) -> bool:
        """Whether a column has, in every row, the same name as the `naming` columns do."""
        names = (" ".join(cell_at(row, k).text for k in naming) for row in self.rows)
        return [*map(loose, names)] == [loose(cell.text) for cell in self.cells(column)]

    def _name(self, row: Row) -> str:
        return " ".join(filter(None, (cell_at(row, k).text for k in self._naming)))

    def _take_seats(self) -> Row | None:
        """Take out the row of seats, if `--copies` names one."""
        labels = [Cell(self._name(row), row[0].row, row[0].column) for row in self.rows]
        seats = instance_table.position_of(labels, side_files.line_named(self._options.copies))
        return None if seats is None else self.rows.pop(seats)

    def _drop_totals(self) -> None:
        """Take out rows such as "Average". Max and Min are taken to be people."""
        if self._options.take("keep_totals"):
            return
        labels = {row[0].row: filled(row)[0].text for row in self.rows}
        totals = {k: label for k, label in labels.items() if is_only_a_summary(label)}
        totals = {k: label for k, label in totals.items() if loose(label) not in ("max", "min")}
        for row, label in totals.items():
            warn(
                f"{self._grid.source}: row {row}: skipped {label!r}, which seems to be a summary; "
                f"{option('keep_totals')} would read it"
            )
        self.rows = [row for row in self.rows if row[0].row not in totals]

    def _one_row_each(self, are_users: bool) -> list[str]:
        """Drop the earlier answers of whoever answered twice, and name everyone."""
        if not self._naming:
            warn(
                f"{self._grid.source}: the people have no names, so they are numbered from 1; if a "
                f"column does hold names, give {option('agent_column')}"
            )
            return list(numbered(len(self.rows)))
        addresses = self._headed("address") + self._headed("number") * are_users
        namesakes = defaultdict[str, dict[str, Row]](dict)  # by name, and then by address
        for row in self.rows:
            if not (name := self._name(row)):
                raise InputError(f"{cell_at(row, self._naming[0]).place}: the name is missing")
            address = next((cell_at(row, k).text for k in addresses), "")
            address = loose(address) or (f"row {row[0].row}" if are_users else "")
            earlier = namesakes[loose(name)].setdefault(address, row)
            namesakes[loose(name)][address] = row if earlier is row else self._later(earlier, row)
        self.rows, labels = [], []
        for people in namesakes.values():
            if len(people) > 1 and not are_users:
                rows = listing([str(row[0].row) for row in people.values()])
                warn(
                    f"{self._grid.source}: rows {rows} have the same name, but are read as "
                    f"different people, since {self.header[addresses[0]].text!r} differs"
                )
            for address, row in people.items():
                name = self._name(row) + f" ({address})" * (len(people) > 1 and bool(address))
                self.rows.append(row)
                labels.append(cell_at(row, self._naming[0])._replace(text=name))
        if not are_users:
            self._warn_of_shared_addresses(addresses[:1])
        return instance_table.checked_names(labels, "agent", self._grid.source)

    def _warn_of_shared_addresses(self, columns: Sequence[int]) -> None:
        first: dict[str, Cell] = {}
        for cell in (cell for k in columns for cell in self.cells(k)):
            other = first.setdefault(address := loose(cell.text), cell)
            if other is not cell and address not in _UNNAMED:
                warn(
                    f"{self._grid.source}: rows {other.row} and {cell.row} both have "
                    f"{quoted(cell.text)}, but are read as two people, since the names differ"
                )

    def _later(self, one: Row, other: Row) -> Row:
        """The later of one person's two answers, if the form's times show which that is."""
        said = f"{self._name(other)!r} answered twice, in rows {one[0].row} and {other[0].row}"
        if doubt := self._sign_of_two_people(one, other):
            raise InputError(
                f"{said}, but {doubt}; if these are two people, give the heading of their names "
                f"to {option('agent_column')}, and otherwise delete one"
            )
        for column in self._headed("time")[::-1]:
            times = (_moments(cell_at(row, column).text) for row in (one, other))
            orders = {(a < b) - (a > b) for a, b in zip(*times, strict=False)}
            if orders in ({1}, {-1}):
                later = other if orders == {1} else one
                warn(f"{self._grid.source}: {said}; only the later, row {later[0].row}, is read")
                return later
        raise InputError(f"{said}; delete one, or if these are two people, tell their names apart")

    def _sign_of_two_people(self, one: Row, other: Row) -> str:
        """Why two rows under one name could be two people, such as siblings; or else nothing."""
        if self._options.agent_column is not None:
            return ""
        naming = self._naming[0]
        rivals = [k for k, x in enumerate(self._about) if x in _NAMES and self._standing(k) >= 0]
        if self._about[naming] == "address" or self._standing(naming) < 0:  # a family may share it
            unread = (k for k, x in enumerate(self._about) if not x and k not in self.columns)
            rivals += [k for k in unread if headers.role(self.header[k]) != "note"]
        for k in rivals:
            if len({loose(cell_at(row, k).text) for row in (one, other)} - {*_UNNAMED}) > 1:
                return f"{quoted(self.header[k].text)} differs"
        if self._standing(naming) < 0:
            return f"{quoted(self.header[naming].text)} may not name the person to be placed"
        return ""

    # The instance.

    def model(
        self, given: Sequence[Answer], offered: Sequence[str], listed: Sequence[str]
    ) -> Model:
        """The instance with these answers, and what the table's other columns and rows add."""
        grid, options = self._grid, self._options
        instance = ranked_model(given, offered, listed, options, grid.source)
        return self.completed(instance, offered)

    def completed(self, instance: Model, offered: Sequence[str]) -> Model:
        """The instance with the entitlements, capacities and seats that the table holds."""
        grid, options, counts = self._grid, self._options, self._options.embedded.counts
        owed = [] if self._owed is None else self.cells(self._owed)
        mark = options.take("decimal") or decimal_mark(owed, grid)
        if self._loads is not None:
            loads = self.cells(self._loads)
            counts["capacity"] = instance_table.counts_in(self.agents, loads, grid, mark)
        if self._seats is not None and offered:
            seats = [cell_at(self._seats, k) for k in self.columns]
            counts["copies"] = instance_table.counts_in(offered, seats, grid, mark)
        entitlements.finish_table(bool(owed), (), grid.source, options)
        shares = entitlements.from_cells(owed, self.agents, grid, mark) if owed else None
        unnamed = frozenset(() if self._naming else ["agents"])
        columns = (tuple(cell.text for cell in self.cells(k)) for k in self._headed("address"))
        addresses = next((texts for texts in columns if any("@" in text for text in texts)), ())
        return replace(instance, entitlements=shares, unnamed=unnamed, addresses=addresses)


def ranked_model(
    given: Sequence[Answer],
    offered: Sequence[str],
    listed: Sequence[str],
    options: Options,
    source: str,
) -> Model:
    """The instance that scores these answers. `answers.rankings` explains the lists of items."""
    items, places = answers.rankings(given, offered, listed, options, source)
    values, rankings = scoring.score(places, len(items), options, source)
    instance = scoring.model([answer.agent for answer in given], items, values, options, source)
    return replace(instance, rankings=rankings)


def _moments(text: str) -> list[tuple[float, ...]]:
    """A timestamp as numbers that sort by time: once for each way in which it can be read."""
    if re.fullmatch(r"\d+(?:\.\d+)?", text):  # a workbook's count of days
        return [(float(text),)] * 2
    pattern = r"(\d+)[-/.](\d+)[-/.](\d+)(?:[ T,]+(\d+):(\d+)(?::(\d+))? ?([ap]m)?)?"
    if not (match := re.match(pattern, loose(text), re.IGNORECASE)):
        return []
    a, b, c, hour, minute, second = (float(part or 0) for part in match.groups()[:6])
    time = (hour % 12 + 12 * (match[7] == "pm") if match[7] else hour, minute, second)
    if len(match[1]) == 4:
        return [(a, b, c, *time)] * 2
    day_first, month_first = (c, b, a, *time), (c, a, b, *time)
    return [month_first if b > 12 else day_first, day_first if a > 12 else month_first]
