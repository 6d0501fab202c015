"""Numbers as spreadsheets write them. One decimal mark holds for a whole table."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction

import numpy as np

from fairaudit._formats.tables.grid import Cell, Grid
from fairaudit._model.errors import FairauditError, InputError, quoted, warn
from fairaudit._model.keywords import option
from fairaudit._model.numbers import Exact, exact

_SPACES = " '’\u00a0\u202f\u2009"
_CURRENCY = "$€£¥"
_DASHES = "−–"
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_THOUSANDS_IN_MONEY = re.compile(r"[£$]\D{0,2}\d{1,3},\d{3}")
_LOOKS_NUMERIC = re.compile(
    rf"[-+{_DASHES}({_CURRENCY}\s]{{0,4}}[.,]?\d[\d.,/{_SPACES}]*(?:[eE][+-]?\d+)?"
    rf"[-{_DASHES})%{_CURRENCY}\s]{{0,4}}"
)
_DECORATION = f"{_CURRENCY}% \u00a0\u202f"
_NEGATIVE = re.compile(rf"\((.+)\)|[-{_DASHES}](.+)|(.+)[-{_DASHES}]")


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{group}{_SPACES}]\d{{3}})+"
    return re.compile(rf"[+-]?(?:{grouped}|\d*)(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?")


_SPELLINGS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}


def looks_numeric(cell: Cell) -> bool:
    return bool(_LOOKS_NUMERIC.fullmatch(cell.text))


def _bare(cell: Cell) -> str:
    """A number without its unit. Accountants write -5 as (5), ($5), -$5 or 5-, and 0 as $ -."""
    text = cell.text.strip(_DECORATION)
    if negative := _NEGATIVE.fullmatch(text):
        return "-" + negative[negative.lastindex or 0].strip(_DECORATION)
    return "0" if text == "-" and cell.text.strip("-% ") else text.replace("−", "-")


def _unusual(cells: Sequence[Cell]) -> list[Cell]:
    """The cells whose spelling needs a closer look: text that is not just digits."""
    return [cell for cell in cells if cell.text and not cell.typed and not cell.text.isdigit()]


def read_numbers(
    cells: Sequence[Cell], grid: Grid, decimal: str | None, remedy: str = ""
) -> list[Exact]:
    """The exact number in each cell. An empty one is 0, with a warning that ends in `remedy`."""
    if empty := [cell for cell in cells if not cell.text]:
        more = f" and {len(empty) - 1:,} more" if len(empty) > 1 else ""
        warn(f"{grid.source}: {empty[0].place}{more}: an empty cell is read as 0{remedy}")
    unusual = _unusual(cells)
    written = "".join(cell.text for cell in unusual)
    signs = {s: cell for s in _CURRENCY if s in written for cell in unusual if s in cell.text}
    if len(signs) > 1:
        raise InputError(f"{signs.popitem()[1].place}: the table mixes currencies; use one unit")
    mark = decimal or decimal_mark(unusual, grid)
    numbers = []
    for cell in cells:
        try:
            numbers.append(_number(cell, mark))
        except FairauditError as error:
            raise type(error)(f"{cell.place}: {error}") from None
    return numbers


def approximate(rows: Sequence[Sequence[Cell]], decimal: str | None) -> np.ndarray:
    """The cells as floats, with NaN where there is no number. It never complains."""
    mark = decimal or "point"

    def value(cell: Cell) -> float:
        try:
            return float(_number(cell, mark)) if cell.text else math.nan
        except (OverflowError, FairauditError):
            return math.nan

    def values(row: Sequence[Cell]) -> list[float]:
        if mark == "point":
            with suppress(ValueError):  # most rows are spelt as Python would spell them
                return [float(cell.text) for cell in row]
        return list(map(value, row))

    return np.array(list(map(values, rows)))


def _number(cell: Cell, mark: str) -> Exact:
    if cell.text.isdecimal() and len(cell.text) < 19:  # the common case, made quick
        return int(cell.text)
    digits = cell.text.replace(".", "", 1) if mark == "point" else cell.text
    if cell.typed or digits.isdigit() or not cell.text:
        return exact(cell.text or 0)
    text = _bare(cell)
    if text and _SPELLINGS[mark].fullmatch(text):
        text = re.sub(f"[{',' if mark == 'point' else '.'}{_SPACES}]", "", text).replace(",", ".")
    elif "/" not in text:
        detail = f" with a decimal {mark}" if looks_numeric(cell) else ""
        raise InputError(f"{quoted(cell.text)} is not a number{detail}")
    return Fraction(exact(text), 100) if "%" in cell.text else exact(text)


def decimal_mark(cells: Sequence[Cell], grid: Grid) -> str:
    """The table's decimal mark, as the first cell that can be read only one way shows it.

    If no cell does, an amount such as £2,000 or $2,000 is taken to be in thousands.
    """
    doubtful, is_sterling_or_dollars = None, False
    for cell in _unusual(cells):
        fits = [mark for mark, pattern in _SPELLINGS.items() if pattern.fullmatch(_bare(cell))]
        if len(fits) == 1:
            return fits[0]
        if _EITHER.fullmatch(_bare(cell)):
            doubtful = doubtful or cell
            is_sterling_or_dollars |= bool(_THOUSANDS_IN_MONEY.search(cell.text))
    if doubtful and not is_sterling_or_dollars and ("," in doubtful.text or grid.delimiter == ";"):
        used, other = ("comma", "point") if "," in doubtful.text else ("point", "comma")
        raise InputError(
            f"{doubtful.place}: {doubtful.text!r} can be read in two ways; if its {used} separates "
            f"thousands, add {option('decimal', other)}, and if it is a decimal {used}, add "
            f"{option('decimal', used)}"
        )
    return "point"
