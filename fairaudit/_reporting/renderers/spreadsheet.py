"""Frames and documents as CSV and xlsx, with no name ever taken for a formula."""

import io
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import zip_longest
from typing import TYPE_CHECKING, Any, NamedTuple

from fairaudit._model import limits
from fairaudit._model.numbers import text
from fairaudit._reporting.document import Document, Heading

if TYPE_CHECKING:
    import pandas

# Excel's limits.
_ROWS, _COLUMNS, _CELL_CHARACTERS = 1_048_576, 16_384, 32_767
_EXACT_BELOW = 10**15


class _Line(NamedTuple):
    """One row of a worksheet."""

    cells: Sequence[object]
    bold: bool = False


def _inert(cell: object) -> object:
    """A cell for CSV. Text that a spreadsheet would take for a formula gets a leading quote."""
    if isinstance(cell, Fraction):
        return text(cell)
    risky = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if risky else cell


def csv(frame: "pandas.DataFrame") -> str:
    inert = frame.astype(object).map(_inert).rename(columns=_inert)
    return str(inert.to_csv(index=False, lineterminator="\n"))


def csv_of_rows(rows: Sequence[Sequence[str]]) -> str:
    """The same for rows of text, of which the first is the header."""
    import pandas

    return csv(pandas.DataFrame(rows[1:], columns=rows[0]))


def xlsx(document: Document, frame: "pandas.DataFrame") -> bytes:
    """A workbook with the document on the sheet "Report", and the frame on the sheet "Data"."""
    import xlsxwriter

    _check_size(len(frame) + 1, len(frame.columns))
    rows = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    data = [_Line(list(frame.columns), bold=True), *map(_Line, rows)]
    sheets = {"Report": _continued(_lines(document)), "Data": _continued(data)}
    for lines in sheets.values():
        _check_size(len(lines), max(len(line.cells) for line in lines))
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True})
        for name, lines in sheets.items():
            _fill(book.add_worksheet(name), lines, bold)
    return out.getvalue()


def _check_size(rows: int, columns: int) -> None:
    limits.enforce(rows, _ROWS, "rows in a worksheet", "save the report as .csv or .json")
    limits.enforce(columns, _COLUMNS, "columns in a worksheet", "save the report as .csv or .json")


def _lines(document: Document) -> Iterator[_Line]:
    yield from (_Line([document.title], bold=True), _Line([document.verdict]))
    for block in document.without_pictures():
        if isinstance(block, str):
            yield _Line([block])
        elif isinstance(block, Heading):
            yield from (_Line([]), _Line([block.text], bold=True))
        else:
            yield from (_Line(block.columns, bold=True), *map(_Line, block.rows))


def _continued(lines: Iterable[_Line]) -> list[_Line]:
    """Text that is too long for a cell goes on in the cells below, in rows of its own."""
    return [
        _Line(cells, line.bold)
        for line in lines
        for cells in list(zip_longest(*map(_pieces, line.cells), fillvalue="")) or [()]
    ]


def _pieces(cell: object) -> list[object]:
    """A cell's content in parts that each fit into a cell, split between names if possible."""
    if isinstance(cell, int | float) and abs(cell) < _EXACT_BELOW:
        return [cell]
    words = text(cell) if isinstance(cell, int | Fraction) else str(cell)
    words = words.encode(errors="backslashreplace").decode()
    # Excel counts an emoji as two characters.
    room = _CELL_CHARACTERS // (1 if words.isascii() else 2)
    pieces: list[object] = []
    start = 0
    while len(words) - start > room:
        between_names = words.rfind(", ", start, start + room)
        end = between_names + 2 if between_names >= 0 else start + room
        pieces.append(words[start:end])
        start = end
    return [*pieces, words[start:]]


def _fill(sheet: Any, lines: list[_Line], bold: Any) -> None:
    """Write the lines to an xlsxwriter worksheet. A string is always written as text."""
    sheet.set_column(0, 30, 24)
    for row, line in enumerate(lines):
        style = bold if line.bold else None
        for column, cell in enumerate(line.cells):
            if not isinstance(cell, str):
                sheet.write(row, column, cell, style)
            elif cell.startswith("<r>") and cell.endswith("</r>"):  # or it would be taken for XML
                sheet.write_rich_string(row, column, cell[0], cell[1], cell[2:])
            elif cell:
                sheet.write_string(row, column, cell, style)
