"""CSV, TSV, spreadsheets and DataFrames as rows of text that remember where they came from."""

import csv
import io
import re
from collections import Counter
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, NamedTuple, Self

from fairaudit._formats.json_text import has_default_labels
from fairaudit._formats.names import numbers
from fairaudit._formats.options import Options
from fairaudit._model import limits
from fairaudit._model.errors import InputError, warn

UNCALCULATED = "#UNCALCULATED!"
_ERROR = re.compile(r"#(?:N/A|NAME\?|GETTING_DATA|[A-Z/0]{3,}!)")


class Cell(NamedTuple):
    """A cell's text, and its row and column in the file, counted from 1."""

    text: str
    row: int
    column: int
    typed: bool = False  # stored as a number, so no decimal mark is in doubt

    @property
    def place(self) -> str:
        return f"row {self.row}, column {self.letters}"

    @property
    def address(self) -> str:
        return f"{self.letters}{self.row}"

    @property
    def letters(self) -> str:
        """The column as a spreadsheet names it: A, B, …, AA."""
        letters, rest = "", self.column
        while rest:
            rest, letter = divmod(rest - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return letters


Row = list[Cell]


def filled(row: Sequence[Cell]) -> Row:
    return [cell for cell in row if cell.text]


def cell_at(row: Row, column: int) -> Cell:
    """A row's cell at this position, or an empty one if the row ends before it."""
    return row[column] if column < len(row) else Cell("", row[0].row, column + 1)


def check_width(row: Row, width: int) -> None:
    if len(row) < width or filled(row[width:]):
        raise InputError(f"row {row[0].row} has {len(row)} cells, but {width} were expected")


@dataclass(frozen=True)
class Grid:
    """A table as rows of cells. No row or column is wholly empty, and rows keep their lengths."""

    rows: list[Row]
    source: str
    delimiter: str = ""

    @classmethod
    def of(cls, lines: Iterable[tuple[int, Sequence[Any]]], source: str, delimiter: str) -> Self:
        """A grid from the number and the values of each line of a file."""
        rows, cells = [], 0
        for number, line in lines:
            cells += len(line)
            limits.enforce(cells, limits.CELLS, "cells", "audit smaller groups")
            if filled(row := [_cell(value, number, k) for k, value in enumerate(line, 1)]):
                rows.append(row)
        if not rows:
            raise InputError("the table is empty")
        return cls(rows, source, delimiter).skipping(0)

    def skipping(self, count: int) -> Self:
        """Without the first rows, and the columns that only they used."""
        used = {cell.column for row in self.rows[count:] for cell in row if cell.text}
        return replace(
            self, rows=[[c for c in row if c.column in used] for row in self.rows[count:]]
        )

    def without_title(self, count: int) -> Self:
        if count:
            warn(f"{self.source}: skipped the title above row {self.rows[count][0].row}")
        return self.skipping(count)

    def refuse_errors(self) -> None:
        """Stop at a failed formula, which is neither a name nor an empty cell."""
        for cell in (cell for row in self.rows for cell in row if cell.text[:1] == "#"):
            if cell.text == UNCALCULATED:
                raise InputError(
                    f"{cell.place} (cell {cell.address}): the formula has no stored value; open "
                    "the workbook in a spreadsheet program and save it"
                )
            if _ERROR.fullmatch(cell.text):
                raise InputError(f"{cell.place} (cell {cell.address}) holds the error {cell.text}")


def _cell(value: Any, row: int, column: int) -> Cell:
    if isinstance(value, str):
        return Cell(value.strip(), row, column)
    if value is None:
        return Cell("", row, column)
    return Cell(str(value).removesuffix(".0"), row, column, typed=True)


def from_text(text: str, source: str, options: Options, known: Container[str] = ()) -> Grid:
    """The cells of delimited text. The delimiter is the one that splits its lines most evenly.

    Where two do equally well, as in "Sam,bins;dishes", it is the one that splits off `known` names.
    """
    if declared := re.match(r'\s*"?sep=(.)"?[^\n]*', text, re.IGNORECASE):
        delimiter, text = declared[1], "\n" * declared[0].count("\n") + text[declared.end() :]
    else:
        choices = "\t" if options.format == "tsv" else "\t;,|"
        delimiter = max(choices, key=lambda choice: _fit(text, choice, known))
        delimiter = delimiter if delimiter in text else ","
    reader = _reader(text, delimiter)
    previous = csv.field_size_limit(limits.FILE_BYTES)
    try:
        return Grid.of(((reader.line_num, line) for line in reader), source, delimiter)
    except csv.Error as error:
        raise InputError(f"row {reader.line_num}: {error}") from None
    finally:
        csv.field_size_limit(previous)


def _reader(text: str, delimiter: str) -> Any:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != " ")


def _fit(text: str, delimiter: str, known: Container[str]) -> tuple[int, int, int]:
    """How many of the first lines this delimiter splits at all, evenly, and after a known name."""
    try:
        lines = [line for line in islice(_reader(text[: 10**6], delimiter), 50) if len(line) > 1]
    except csv.Error:
        return 0, 0, 0
    named = sum(line[0].strip() in known for line in lines)
    return len(lines), max(Counter(map(len, lines)).values(), default=0), named


def from_frame(frame: Any, *, with_index: bool) -> Grid:
    """A DataFrame's cells below its headings, with or without its index as the first column."""
    if with_index:
        frame = frame.reset_index(names=frame.index.names if any(frame.index.names) else [""])
    columns = [
        [None if missing else value for value, missing in zip(c.to_numpy(), c.isna(), strict=True)]
        for _, c in frame.items()
    ]
    lines = [list(frame.columns), *zip(*columns, strict=True)]
    return Grid.of(enumerate(lines, 1), "DataFrame", ",")


def is_frame(source: object) -> bool:
    return hasattr(source, "columns") and hasattr(source, "iloc")


def axis_labels(index: Any, first: int = 1) -> Sequence[Any]:
    """A DataFrame's labels along one axis. pandas's default ones are counted from `first`."""
    return numbers(len(index), first) if has_default_labels(index) else index.tolist()
