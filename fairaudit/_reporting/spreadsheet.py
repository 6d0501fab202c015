"""Frames and documents as CSV and xlsx, with no name ever taken for a formula."""

import io
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from fairaudit._model.numbers import text
from fairaudit._reporting.document import Document, Heading, HeatMap, Table, heat_table

if TYPE_CHECKING:
    import pandas

_CELL_CHARACTERS = 32_767


def _inert(cell: object) -> object:
    if isinstance(cell, Fraction):
        return text(cell)
    risky = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if risky else cell


def csv(frame: "pandas.DataFrame") -> str:
    inert = frame.astype(object).map(_inert).rename(columns=_inert)
    return str(inert.to_csv(index=False, lineterminator="\n"))


def xlsx(document: Document, frame: "pandas.DataFrame") -> bytes:
    import xlsxwriter

    out = io.BytesIO()
    plain = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
    with xlsxwriter.Workbook(out, plain) as book:
        bold = book.add_format({"bold": True})
        report, data = book.add_worksheet("Report"), book.add_worksheet("Data")
        lines: list[tuple[Any, Any]] = [([document.title], bold), ([document.verdict], None)]
        for block in document.blocks:
            if isinstance(block, str):
                lines.append(([block], None))
            elif isinstance(block, Heading):
                lines += [([], None), ([block.text], bold)]
            elif isinstance(block, Table | HeatMap):
                table = block if isinstance(block, Table) else heat_table(block)
                lines += [(table.columns, bold), *((row, None) for row in table.rows)]
        _fill(report, lines)
        rows = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
        _fill(data, [(frame.columns, bold), *((row, None) for row in rows)])
    return out.getvalue()


def _fill(sheet: Any, lines: list[tuple[Any, Any]]) -> None:
    sheet.set_column(0, 30, 24)
    for row, (cells, style) in enumerate(lines):
        for column, cell in enumerate(cells):
            if isinstance(cell, str | Fraction):
                words = cell if isinstance(cell, str) else text(cell)
                sheet.write_string(row, column, words[:_CELL_CHARACTERS], style)
            else:
                sheet.write(row, column, cell, style)
