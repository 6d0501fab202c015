"""The small files beside an instance, which give a number for each agent or for each good.

Such a file is a table like any other, a JSON mapping or list, or a numpy array. In a table, the
column of names is found by the instance's own names, and each other column by its heading. To read
one more column, add its words to `_HEADINGS` and ask `SideTable.column` for it. The file of
`copies` is a sheet of items, whose further columns state rules.
"""

import os
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fairaudit._formats import files, json_text, nouns
from fairaudit._formats.names import Names, is_no_answer, loose, name_of
from fairaudit._formats.options import Options
from fairaudit._formats.tables import headers
from fairaudit._formats.tables.cell_numbers import (
    approximate,
    decimal_mark,
    looks_numeric,
    read_numbers,
)
from fairaudit._formats.tables.grid import Cell, Grid, Row, cell_at, filled
from fairaudit._formats.tables.summaries import (
    is_only_a_summary,
    sounds_like_summary,
    summary_formula,
)
from fairaudit._model.errors import InputError, at, collecting_warnings, quoted, warn
from fairaudit._model.numbers import Exact, is_readable
from fairaudit._model.rules import StatedRules
from fairaudit._model.words import listing

# What a column holds, by a word in its heading. The first row that fits decides, so that
# "minimum seats" and "seats taken" are not the seats.
_HEADINGS = {
    "minimum": "min minimum minimums minima least fewest lower lb",
    "optional": "optional cancellable cancelable",
    "other": "taken enrolled used filled left remaining",
    "entitlement": "entitlement entitlements entitled share shares weight weights anteil",
    "count": "seats seat capacity capacities cap max maximum most upper ub copies places slots "
    "spots spaces quota quotas count counts quantity qty limit size needed load loads plätze "
    "anzahl kapazität capacité effectif plazas cupos capacidad vagas posti plaatsen aantal",
    "group": "group groups supervisor supervisors lecturer adviser advisor",
    "identifier": "id no nr code index",
}
# Beside these words, "min" and "max" are not about a number of people or items.
_MEASURES = {"age", "gpa", "grade", "year", "level", "score", "price", "duration", "length", "time"}
_SUPERVISORS = {"supervisor", "lecturer", "adviser", "advisor"}
_PAIR = re.compile(r'([^\t,;|"{]+)(?:: +|=) *([\d./%]+)\s*')
_NOT_NAMES = ("count", "entitlement", "minimum", "optional")
_YES, _NO = "yes y true t 1 x ✓ optional", "no n false f 0 - required mandatory"

Check = Callable[[Any, str], Exact]  # returns a name's number, or says what is wrong with it


def is_file(given: object) -> bool:
    """Whether an option's value is a path object, or text that names a file which exists."""
    if isinstance(given, str):
        return os.path.exists(given) and not os.path.isdir(given)
    return isinstance(given, os.PathLike)


def line_named(given: object) -> list[str]:
    """The label, in `loose` form, of the instance's own row or column that a count may name."""
    is_label = isinstance(given, str) and not is_readable(given) and not is_file(given)
    return [loose(str(given))] if is_label else []


def read(path: Path, names: Names, quantity: str, check: Check, options: Options) -> Any:
    """The file's numbers, as a list in order or as a mapping from names.

    `quantity` is the key in `_HEADINGS` of the column to read. Each number in that column goes
    through `check`, so that an error can name its row.
    """
    content = _content(path, names, quantity, options)
    if not isinstance(content, SideTable):
        return content
    # One file may hold both bounds, and be named by the option for each.
    pairs = (options.capacity, options.min_capacity), (options.copies, options.min_copies)
    holds_both = any(str(most) == str(least) == str(path) for most, least in pairs)
    bounds = [content.column(each) for each in ("count", "minimum") if holds_both]
    return content.numbers(quantity, check, [] if None in bounds else bounds)


def read_items(path: Path, names: Names, check: Check, options: Options) -> tuple[Any, StatedRules]:
    """A sheet of items: the copies as `read` gives them, or None, and the rules beside them."""
    table = _content(path, names, "count", options)
    if not isinstance(table, SideTable):
        return table, {}
    options.embedded.nouns.update(nouns.named_in(table.heading_of_names, "item"))
    columns = least, optional, group = [*map(table.column, ("minimum", "optional", "group"))]
    if group is None and options.group_capacity is not None:
        group = columns[-1] = table.unheaded_words()
    rules: dict[str, dict[str, Any]] = {}
    if least is not None:
        rules["item_minimums"] = table.numbers_in(least, check, skip_empty=True)
    if optional is not None:
        rules["optional_items"] = {name: _is_yes(row[optional]) for name, row in table.rows.items()}
    if group is not None:
        options.embedded.nouns.update(nouns.named_in(table.header[group].text, "group"))
        rules["item_groups"] = _groups({name: row[group] for name, row in table.rows.items()})
    return table.numbers("count", check, columns), rules


def _groups(cells: dict[str, Cell]) -> dict[str, str]:
    """Each item's group, as it is first spelt. A cell such as "-" says that it has none."""
    cells = {name: cell for name, cell in cells.items() if not is_no_answer(cell.text)}
    spelling = {loose(cell.text): name_of(cell.text) for cell in reversed(cells.values())}
    for cell in cells.values():
        parts = {loose(part) for part in re.split(r"[;,/&+]| and ", cell.text)}
        if len(parts) > 1 and parts <= spelling.keys():
            raise InputError(
                f"row {cell.row}: {quoted(cell.text)} names several groups, but an item can belong "
                "to only one"
            )
    return {name: spelling[loose(cell.text)] for name, cell in cells.items()}


def names_in(path: Path, names: Names, options: Options) -> list[str]:
    """All the names in a sheet of items, of which `names` need be only some."""
    with collecting_warnings():  # they are given when the sheet's numbers are read
        content = _content(path, names, "count", options)
    if isinstance(content, SideTable):
        return content.all_names()
    return list(map(name_of, content)) if isinstance(content, dict) else []


def _is_yes(cell: Cell) -> bool:
    if (word := loose(cell.text)) not in ("", *_YES.split(), *_NO.split()):
        raise InputError(f"row {cell.row}: optional must be yes or no, not {quoted(cell.text)}")
    return word in _YES.split()


def _content(path: Path, names: Names, quantity: str, options: Options) -> Any:
    """The file as a `SideTable` or, if it has nothing but the numbers, as a list or mapping."""

    def suits(name: str, shape: tuple[int, ...]) -> int:
        fits = max(shape, default=0) == np.prod(shape) == len(names.labels)
        return fits * (1 + (_holds(name) == quantity))

    own = Options(encoding=options.encoding, decimal=options.decimal)
    content = files.content_of(path, own, suits)
    if isinstance(content, np.ndarray):
        if content.squeeze().ndim > 1:
            raise InputError(f"expected one row of numbers, found the shape {content.shape}")
        return content.ravel().tolist() if content.ndim else content.item()
    if isinstance(content, str):
        kind = files.kind_by_name_or_start(path, content)
        if kind == "json" or re.fullmatch(r"\s*\[[\d\s.,]*,[\d\s.,]*\]\s*", content):
            return json_text.document(content)
        content = files.table_of(_without_colons(content), str(path), own, may_be_spaced=True)
    content.refuse_errors()
    if (cells := _bare_list(content, names)) is not None:
        return read_numbers(cells, content, own.decimal)
    return SideTable(content, names, own.decimal)


def _without_colons(text: str) -> str:
    """Lines such as `Art: 12` or `Art = 12` as a table's rows. Any other text stays as it is."""
    lines = text.split("\n")
    pairs = [_PAIR.fullmatch(line) for line in lines]
    if not all(pair or not line.strip() for pair, line in zip(pairs, lines, strict=True)):
        return text
    return "\n".join(f"{pair[1]}\t{pair[2]}" if pair else "" for pair in pairs)


def _holds(heading: str) -> str | None:
    """The key in `_HEADINGS` of what a heading says that its column holds."""
    words = set(re.findall(r"[^\W\d_]+", loose(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))))
    if "not" in words or (words & _SUPERVISORS and words & set(_HEADINGS["count"].split())):
        return "other"  # such as "not optional", or a supervisor's capacity beside the item's
    if "of" in words:
        words -= {"no", "nr"}  # "No. of students" is no identifier
    if words & _MEASURES:
        words -= {"min", "minimum", "max", "maximum"}
    return next((key for key, known in _HEADINGS.items() if words & set(known.split())), None)


def _bare_list(grid: Grid, names: Names) -> Row | None:
    """The cells of a file that is one row or one column of numbers, with no names."""
    rows = grid.rows
    if all(len(row) == 1 for row in rows):
        cells = [row[0] for row in rows[not looks_numeric(rows[0][0]) :]]
    elif len(rows) == 1 and not (len(rows[0]) == 2 and rows[0][0].text in names):
        cells = rows[0]
    else:
        return None
    return cells if all(map(looks_numeric, cells)) else None


class SideTable:
    """A table with a row for each of the instance's agents or goods.

    Attributes:
        header: The headings, which are empty if the file has none.
        rows: The row of each name, as the instance spells it.
    """

    def __init__(self, grid: Grid, names: Names, decimal: str | None) -> None:
        self._grid, self._names = _upright(grid, names), names
        self._key = _column_of_names(self._grid.rows, names)
        self.header, body = self._header_and_body()
        self._mark = decimal or self._decimal_mark(body)
        self.rows: dict[str, Row] = {}
        self._unknown: list[Row] = []  # totals, notes and slips, which only the numbers tell apart
        for row in body:
            if (position := names.find(name := row[self._key].text)) is None:
                self._unknown.append(row)
            elif self.rows.setdefault(names.labels[position], row) is not row:
                raise InputError(f"row {row[0].row}: {name!r} appears twice")

    @property
    def heading_of_names(self) -> str:
        return self.header[self._key].text

    def _header_and_body(self) -> tuple[Row, list[Row]]:
        """The header is the last row above the first known name that has words and no numbers."""
        width = max(map(len, self._grid.rows))
        rows = [[cell_at(row, k) for k in range(width)] for row in self._grid.rows]
        first = next((k for k, row in enumerate(rows) if row[self._key].text in self._names), 1)
        wordy = [k for k in range(first) if not any(map(looks_numeric, rows[k]))]
        if not wordy:
            return [cell._replace(text="") for cell in rows[0]], rows
        header, body = rows[wordy[-1]], rows[wordy[-1] + 1 :]
        is_title = len(filled(header)) == 1 and header[self._key].text != ""
        for row in [] if is_title else body:
            # An unquoted decimal comma or thousands separator splits a number in two.
            if any(map(looks_numeric, row[len(self._grid.rows[wordy[-1]]) :])):
                raise InputError(f"row {row[0].row} has more cells than the header")
        if body and (wordy[-1] or is_title):
            top = body[0] if is_title else header
            warn(f"{self._grid.source}: skipped the title above row {top[0].row}")
        return [cell._replace(text="") for cell in header] if is_title else header, body

    def _decimal_mark(self, body: list[Row]) -> str:
        cells = [c for row in body for k, c in enumerate(row) if k != self._key]
        return decimal_mark(list(filter(looks_numeric, cells)), self._grid)

    def column(self, quantity: str) -> int | None:
        """The column whose heading says that it holds `quantity`, a key of `_HEADINGS`."""
        found = [k for k in self._others() if _holds(self.header[k].text) == quantity]
        found = [k for k in found if self._is_numeric(k)] or found
        if len(found) > 1:
            raise self._unclear(found, quantity)
        return found[0] if found else None

    def all_names(self) -> list[str]:
        """The name in each row, known or not, unless the row is a total or a note."""
        known, found = list(self.rows.values()), {}
        for row in self._unknown:
            name, cells = row[self._key], [c for k, c in enumerate(row) if k != self._key]
            is_total = is_only_a_summary(name.text)
            if name.text and not is_total and any(map(looks_numeric, cells)):
                found[name] = name.text
        found |= {row[self._key]: row[self._key].text for row in known}
        return [found[cell] for cell in sorted(found, key=lambda cell: (cell.row, cell.column))]

    def unheaded_words(self) -> int | None:
        """The only column of words beside the names, if the table has no headings."""
        found = [k for k in self._others() if not self._is_numeric(k)]
        return found[0] if len(found) == 1 and not filled(self.header) else None

    def numbers(
        self, quantity: str, check: Check, read_too: Collection[int | None] = ()
    ) -> dict[str, Exact] | None:
        """Each name's number. Without a heading for it, the only column of numbers is read.

        The caller reads the columns `read_too` by itself. It is None if there are no others.
        """
        others = [k for k in self._others() if k not in read_too]
        if not others and self._others() and self.column(quantity) is None:
            self._check_unknown_rows(self._others()[0])
            return None
        if (column := self.column(quantity)) is None:
            numeric = [k for k in others if self._is_numeric(k) and not self._counts_rows(k)]
            unheaded = [k for k in numeric if _holds(self.header[k].text) is None]
            if len(found := others if len(self._others()) == 1 else unheaded) != 1:
                raise self._unclear(found, quantity)
            [column] = found
        self._check_unknown_rows(column)
        if unread := [k for k in others if k != column]:
            read = self._called([column, *(k for k in self._others() if k in read_too)])
            warn(f"{self._grid.source}: read {read}, not {self._called(unread)}")
        return self.numbers_in(column, check, skip_empty=quantity == "minimum")

    def numbers_in(self, column: int, check: Check, *, skip_empty: bool) -> dict[str, Exact]:
        numbers = {}
        for name, row in self.rows.items():
            if not (cell := row[column]).text and skip_empty:
                continue
            given = read_numbers([cell], self._grid, self._mark) if looks_numeric(cell) else []
            with at(f"row {cell.row}"):
                numbers[name] = check(given[0] if given else cell.text, name)
        return numbers

    def _others(self) -> list[int]:
        """The columns beside the names that hold anything, but for the index that pandas writes."""
        rows = [*self.rows.values()] or self._unknown
        used = [k for k in range(len(self.header)) if any(row[k].text for row in rows)]
        others = [k for k in used if k != self._key]
        is_index = len(others) > 1 and not self.header[0].text and self._counts_rows(0)
        return [k for k in others if k or not (is_index and filled(self.header))]

    def _is_numeric(self, column: int) -> bool:
        cells = filled([row[column] for row in self.rows.values()])
        return 2 * sum(map(looks_numeric, cells)) >= len(cells)

    def _counts_rows(self, column: int) -> bool:
        """Whether this is a first column that only numbers the rows, above other numbers."""
        texts = [row[column].text for row in self.rows.values()]
        counts_up = any(texts == [str(k + first) for k in range(len(texts))] for first in (0, 1))
        has_rest = any(self._is_numeric(k) for k in range(1, len(self.header)) if k != self._key)
        return column == 0 and counts_up and has_rest

    def _check_unknown_rows(self, column: int) -> None:
        """A row with an unknown name must be a total or a note; otherwise the name is a slip."""
        known = approximate([[row[column]] for row in self.rows.values()], self._mark)
        for row in self._unknown:
            name, cell, source = row[self._key].text, row[column], self._grid.source
            if not looks_numeric(cell) and self.rows:
                warn(f"{source}: skipped row {cell.row}, which has no known name and no number")
                continue
            # A misspelt name's number can equal a sum by chance, but then that name has no row.
            is_announced = not name or sounds_like_summary(name)
            if self.rows and (is_announced or len(self.rows) == len(self._names.labels)):
                formula = summary_formula(approximate([[cell]], self._mark)[0], known)
                if is_announced or formula == summary_formula(known.sum(axis=0), known):
                    label = repr(name) if name else f"row {cell.row}"
                    verdict = formula or "not the sum of the others, though it seems meant to be"
                    warn(f"{source}: skipped {label}, which is {verdict}")
                    continue
            if self._names.what == "group" and len(self.rows) == len(self._names.labels):
                warn(f"{source}: skipped {name!r}, which is the group of no item")
                continue
            with at(f"row {cell.row}"):
                self._names.each_once([name])

    def _called(self, columns: Iterable[int]) -> str:
        cells = [self.header[k] for k in columns]
        return listing([f"column {repr(c.text) if c.text else c.letters}" for c in cells])

    def _unclear(self, columns: Sequence[int], quantity: str) -> InputError:
        heading = "capacity" if quantity == "count" else quantity
        if not columns:
            return InputError(f"expected a column of names, and one of numbers headed {heading!r}")
        held = "answer" if quantity in ("group", "optional") else "numbers"
        return InputError(
            f"{self._called(columns)} could each hold the {held}; head only one {heading!r}"
        )


def _known(cells: Iterable[Cell], names: Names) -> int:
    """How many of the instance's names are among these cells."""
    return len({names.find(cell.text) for cell in cells} - {None})


def _columns(rows: list[Row]) -> list[Row]:
    return [[cell_at(row, k) for row in rows] for k in range(max(map(len, rows)))]


def _upright(grid: Grid, names: Names) -> Grid:
    """The table with its names down a column, if they stand along a row."""
    columns = _columns(grid.rows)
    along = [_known(row, names) for row in grid.rows]
    if max(along) <= max(_known(column, names) for column in columns) or len(grid.rows) < 2:
        return grid
    if len(columns) == 2 and all(map(looks_numeric, grid.rows[along.index(max(along))])):
        return grid  # a name that is a number, and its count
    title = next(k for k, row in enumerate(grid.rows) if len(filled(row)) > 1)
    return replace(grid, rows=_columns(grid.without_title(title).rows))


def _column_of_names(rows: list[Row], names: Names) -> int:
    """The column with the most known names.

    Where the names are numbers, counts look like names too. The headings then decide, or else
    the first column that holds any name is taken.
    """

    def merit(column: Row) -> tuple[int, bool, bool]:
        words = [cell for cell in column[:3] if cell.text and cell.text not in names]
        holds_numbers = bool(words) and _holds(words[-1].text) in _NOT_NAMES
        return (
            _known((cell for cell in column if not looks_numeric(cell)), names),
            _known(column, names) > 0 and not holds_numbers,
            any(headers.role(cell) in ("agent", "item") for cell in words),
        )

    merits = list(map(merit, _columns(rows)))
    return merits.index(max(merits))
