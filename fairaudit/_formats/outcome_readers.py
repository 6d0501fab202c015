"""Recognise what an outcome is given as, and hand it to its reader.

To add a format, write a function that turns a file's text into an `Outcome` by means of a
`Builder`. Give it a row in `TEXT_READERS` and a test in `_kind`, and add its name to
`OutcomeFormat` in `_model/arguments.py`.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fairaudit._formats import files, json_text
from fairaudit._formats.json_text import by_label
from fairaudit._formats.names import COUNTED_FROM
from fairaudit._formats.outcomes import outcome_json, outcome_table
from fairaudit._formats.outcomes.builder import Builder
from fairaudit._formats.outcomes.numbering import read_counted
from fairaudit._formats.rankings import moodle
from fairaudit._formats.tables import grid, matrix_text
from fairaudit._formats.tools import fairpy, julia, spliddit
from fairaudit._model.errors import InputError
from fairaudit._model.outcome import Outcome

_ONLY_NUMBERS = re.compile(r"[-+\d.eE/\s]*")


def _is_own(source: Any) -> bool:
    return type(source).__module__.startswith("fairaudit.")


def plain(source: Any) -> Any:
    """Turn one of fairaudit's results into its JSON, and a `Lottery` into its entries."""
    if not _is_own(source) or not hasattr(source, "to_dict"):
        return source
    return list(source) if hasattr(source, "__getitem__") else source.to_dict()


def read(source: Any, builder: Builder) -> Outcome:
    """Read the outcome in a file or a Python object."""
    if files.is_path(source):
        return _file(Path(source), builder)
    if grid.is_frame(source) and moodle.is_frame(source):
        builder.options.accept_format("moodle")
        return moodle.read_outcome(grid.from_frame(source, with_index=False), builder)
    if grid.is_frame(source):
        builder.options.accept_format("pairs", "bundles", "matrix")
        return read_counted(
            lambda b: outcome_table.read(outcome_table.outcome_grid(source, b), b), builder
        )
    if fairpy.is_object(source):
        builder.options.accept_format("fairpy")
        return fairpy.read_object(source, builder)
    if hasattr(source, "num_of_sharings"):  # fairpy's `AllocationMatrix`
        source = np.array([source[agent] for agent in source.agents()])
    builder.options.accept_format(
        *(["matrix"] if isinstance(source, np.ndarray) else ["json", "fairpyx"])
    )
    content = list(source) if isinstance(source, Iterator) else plain(by_label(source))
    return _json(content, builder, is_own=_is_own(source))


def _json(content: Any, builder: Builder, *, is_own: bool = False) -> Outcome:
    if is_own or (isinstance(content, Mapping) and isinstance(content.get("format"), str)):
        # A result uses the instance's own names, whatever `--first-item` says of other files.
        builder.options.take("first_item")
        is_first_version = isinstance(content, Mapping) and str(content.get("format"))[-2:] == "/1"
        if is_first_version and COUNTED_FROM[0] in builder.instance.unnamed:
            builder = builder.counting(item=1)  # one that counts from 0 has a later version
        return outcome_json.read(content, builder)
    return read_counted(partial(outcome_json.read, content), builder)


def _table(table: grid.Grid, builder: Builder) -> Outcome:
    if builder.options.format == "moodle" or moodle.recognises(table):
        return moodle.read_outcome(table, builder)
    return read_counted(partial(outcome_table.read, table), builder)


def _file(path: Path, builder: Builder) -> Outcome:
    options = builder.options
    if isinstance(content := files.content_of(path, options), grid.Grid):
        if options.format in TEXT_READERS and options.format != "matrix":
            raise InputError(f"this is a workbook, not a {options.format} file")
        return _table(content, builder)
    if isinstance(content, np.ndarray):
        return read(content, builder)
    kind = options.format or _kind(path, content, builder)
    return TEXT_READERS.get(kind, _delimited_text)(content, builder)


def _json_text(text: str, builder: Builder) -> Outcome:
    """Read one JSON document, or a log of draws that has one on each line."""
    found = json_text.documents(text)
    return _json(found if len(found) > 1 else found[0], builder)


def _matrix_text(text: str, builder: Builder) -> Outcome:
    if not matrix_text.is_matrix(text, builder.options):
        return _delimited_text(text, builder)
    options = replace(builder.options, format="matrix")
    table = matrix_text.read(text, builder.source, options)
    return _table(table, replace(builder, options=options))


def _delimited_text(text: str, builder: Builder) -> Outcome:
    """Read a table. Spaces part its cells if nothing else does, and its name is not *.csv."""
    source, options = builder.source, builder.options
    may_be_spaced = not (options.format or files.kind_by_name_or_start(Path(source), text))
    known = {*builder.agents.labels, *builder.goods.labels}
    table = files.table_of(text, source, options, may_be_spaced=may_be_spaced, known=known)
    return _table(table, builder)


# The reader of each format of text. Any other text is a table.
TEXT_READERS: dict[str | None, Callable[[str, Builder], Outcome]] = {
    "json": _json_text,
    "fairpyx": _json_text,
    "allocations.jl": julia.read,
    "fairpy": fairpy.read_printed,
    "spliddit": lambda text, builder: read_counted(partial(spliddit.read_output, text), builder),
    "matrix": _matrix_text,
}


def _kind(path: Path, content: str, builder: Builder) -> str | None:
    """The format that a file's name or its text shows, or None if it shows none."""
    kind = files.kind_by_name_or_start(path, content)
    if kind != "csv" and julia.is_allocation(content):
        return "allocations.jl"
    if kind:
        return kind
    if fairpy.is_printed(content):
        return "fairpy"
    if _is_spaced_matrix(content, builder):
        return "matrix"
    return "spliddit" if spliddit.is_output(content) else None


def _is_spaced_matrix(content: str, builder: Builder) -> bool:
    """Whether the text is a number for each agent and good, with only spaces between.

    With three goods its rows look like Spliddit's, whose first two fields are names.
    """
    if not _ONLY_NUMBERS.fullmatch(content) or "\t" in content:
        return False
    rows = [fields for line in content.split("\n") if (fields := line.split())]
    n, m = len(builder.agents.labels), len(builder.goods.labels)
    if len(rows) != n or m < 2 or any(len(row) != m for row in rows):
        return False
    return m != 3 or not all(row[0] in builder.agents and row[1] in builder.goods for row in rows)
