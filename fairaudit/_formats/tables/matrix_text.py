"""Rows of numbers between spaces: bare, after their size, or as numpy and Julia print them."""

import re
from typing import NamedTuple

from fairaudit._formats.options import Options
from fairaudit._formats.tables.grid import Grid
from fairaudit._model.errors import InputError, warn
from fairaudit._model.keywords import option

_JULIA = re.compile(
    r"Additive\{.*\} with (\d{1,9}) agents? and (\d{1,9}) items?:|(\d{1,9})×(\d{1,9}) Matrix\{.*\}:"
)
_SIZE = re.compile(r"(\d{1,9})\s+(\d{1,9})")
_BRACKETED = re.compile(r"\s*\[[][\d\s.;eE/+-]*\]\s*")


class _Text(NamedTuple):
    """A text split into rows of fields, with what its heading says."""

    rows: list[tuple[int, list[str]]]  # the number of each line, and its fields
    size: tuple[int, ...] | None = None  # as a heading states it
    is_marked: bool = False  # by brackets or a heading, so that it can be nothing else


def _parsed(text: str) -> _Text:
    if _BRACKETED.fullmatch(text):
        ends = r"\]" if re.match(r"\s*\[\s*\[", text) else "[;\n]"  # numpy wraps long rows
        rows = [
            re.sub(r"[][]", " ", row).split() for row in re.split(ends, text.replace("//", "/"))
        ]
        return _Text(list(enumerate(filter(None, rows), 1)), is_marked=True)
    lines = [
        (number, line.strip().replace("//", "/"))
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip() and not line.lstrip().startswith(("#", "julia>"))
    ]
    size, first = None, lines[0][1] if lines else ""
    if julia := _JULIA.fullmatch(first):
        size = tuple(int(count) for count in julia.groups() if count)
    is_marked = bool(julia) or first.casefold() == "additive"
    return _Text([(number, line.split()) for number, line in lines[is_marked:]], size, is_marked)


def _leading_size(text: _Text) -> tuple[int, int] | None:
    """A first line `n m`, if n rows follow it."""
    match = _SIZE.fullmatch(" ".join(text.rows[0][1])) if text.rows and not text.size else None
    if match and int(match[1]) == len(text.rows) - 1:
        return int(match[1]), int(match[2])
    return None


def is_bracketed(text: str) -> bool:
    """Whether the text is a matrix in brackets with no commas, as numpy and Julia print it."""
    return bool(_BRACKETED.fullmatch(text) and re.search(r"\d\.?\s+[-\d]|\]\s*\[|;", text))


def declares_itself(text: str) -> bool:
    """Whether brackets, a heading or a first line `n m` show the text to be a matrix."""
    parsed = _parsed(text)
    return parsed.is_marked or _leading_size(parsed) is not None


def is_matrix(text: str, options: Options) -> bool:
    """Whether what the user calls a matrix is one for this reader, and not a delimited table."""
    parsed = _parsed(text)
    size = _leading_size(parsed)
    return parsed.is_marked or bool(size and size[1] != 2) or is_spaced(text, options)


def is_spaced(text: str, options: Options) -> bool:
    """Whether nothing but spaces parts the cells."""
    marks = r"[;|\t]" if options.decimal == "comma" else r"[,;|\t]"
    return not re.search(marks, re.sub(r"(?m)^[ \t]*#.*", "", text))


def read(text: str, source: str, options: Options) -> Grid:
    """The matrix's cells, without its heading, whose stated size must be right."""
    parsed = _parsed(text)
    rows, size = parsed.rows, parsed.size
    if leading := _leading_size(parsed):
        could_be_values = leading[1] == 2 and not parsed.is_marked
        if could_be_values and options.format == "matrix":
            warn(
                f"{source}: the first line is read as values; if it gives the numbers of agents "
                f"and items, leave out {option('format')}"
            )
        else:
            size, rows = leading, rows[1:]
            if could_be_values:
                warn(
                    f"{source}: the first line is read as the numbers of agents and items; if it "
                    f"holds values, set {option('format', 'matrix')}"
                )
            if len(rows) > 1 and not parsed.is_marked and set(rows[-1][1]) == {"1"}:
                warn(
                    f"{source}: the last row is read as an agent's values, and not as the number "
                    "of copies of each item"
                )
    if size and rows and size != (found := (len(rows), len(rows[0][1]))):
        raise InputError(
            f"the heading promises {size[0]} rows of {size[1]}, but there are {found[0]} rows "
            f"and the first has {found[1]}"
        )
    return Grid.of(rows, source, " ")
