"""Recognise what an instance is given as, and hand it to its reader.

To add a format, write a function that makes a `Model` from a file's text or table, give it a row
in `READERS`, and add its name to `InstanceFormat` in `_model/arguments.py`.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fairaudit._formats import files, json_text
from fairaudit._formats.instances import arrays, instance_json, instance_table
from fairaudit._formats.json_text import has_default_labels
from fairaudit._formats.options import Options
from fairaudit._formats.rankings import choices, lists, moodle, ranks
from fairaudit._formats.rankings.headings import speaks_of_choices
from fairaudit._formats.tables import matrix_text
from fairaudit._formats.tables.grid import Grid, axis_labels, from_frame, is_frame
from fairaudit._formats.tables.headers import frame_roles
from fairaudit._formats.tools import fairpy, fairpyx, preflib, spliddit
from fairaudit._model.errors import InputError
from fairaudit._model.model import Model


@dataclass
class File:
    """A text file, a workbook's sheet or a DataFrame, in the forms that readers ask for."""

    content: str | Grid
    name: str
    options: Options

    @property
    def text(self) -> str:
        """The decoded text. A workbook or a DataFrame has none."""
        return self.content if isinstance(self.content, str) else ""

    @cached_property
    def kind(self) -> str | None:
        """The format that the text shows by its first characters or its suffix."""
        return files.kind_by_name_or_start(Path(self.name), self.text) if self.text else "csv"

    @cached_property
    def grid(self) -> Grid:
        """All the cells."""
        if isinstance(self.content, Grid):
            return self.content
        may_be_spaced = self.options.format in (None, "ranks", "choices") and not self.kind
        return files.table_of(self.content, self.name, self.options, may_be_spaced=may_be_spaced)

    @cached_property
    def table(self) -> Grid:
        """The cells from the header down, without the columns that the user did not pick."""
        return instance_table.prepared(self.grid, self.options)


class Reader(NamedTuple):
    """One format of instances."""

    names: tuple[str, ...]  # for `--format`
    recognises: Callable[[File], bool]
    read: Callable[[File], Model]
    needs_text: bool = False  # so it cannot read a workbook


_RANKING_READERS = (
    Reader(
        ("moodle",),
        lambda file: moodle.recognises(file.grid),
        lambda file: moodle.read_instance(file.grid, file.options),
    ),
    Reader(
        ("choices",),
        lambda file: choices.recognises(file.grid, file.options),
        lambda file: choices.read(file.grid, file.options),
    ),
    Reader(
        ("ranks",),
        lambda file: ranks.recognises(file.grid, file.options),
        lambda file: ranks.read(file.grid, file.options),
    ),
)
# The reader that `--format` names, or else the first that recognises the file, reads it. The
# formats csv, tsv and xlsx name no reader: they only say that the file is a table. "wide" takes
# any file, so it stays last.
READERS = (
    Reader(
        ("json", "fairpyx"),
        lambda file: file.kind == "json",
        lambda file: _from_content(json_text.document(file.text), file.options, file.name),
        needs_text=True,
    ),
    Reader(
        ("preflib",),
        lambda file: preflib.is_preflib(file.text),
        lambda file: preflib.read(file.text, file.options, file.name),
        needs_text=True,
    ),
    Reader(
        ("matrix",),
        lambda file: (
            file.kind == "matrix" or (not file.kind and matrix_text.declares_itself(file.text))
        ),
        lambda file: _from_matrix(file),
    ),
    Reader(
        ("spliddit",),
        lambda file: not file.kind and spliddit.is_instance(file.text),
        lambda file: spliddit.read_instance(file.text, file.name, file.options),
        needs_text=True,
    ),
    *_RANKING_READERS,
    Reader(
        ("long",),
        lambda file: not file.options.picks_columns and instance_table.is_long(file.table),
        lambda file: instance_table.read_long(file.table, file.options),
    ),
    Reader(
        ("wide",),
        lambda file: True,
        lambda file: instance_table.read_wide(file.table, file.options),
    ),
)


def read(source: Any, options: Options) -> Model:
    """The instance in a file or a Python object, before the options that go beside any format."""
    if files.is_path(source):
        content = files.content_of(path := Path(source), options)
        if not isinstance(content, np.ndarray):
            return _read_file(File(content, str(path), options))
        if options.format not in (None, "matrix", "ranks", "choices"):
            raise InputError(f"this is a numpy file, not a {options.format} file")
        source = content
    if is_frame(source):
        if (instance := _rankings_in_frame(source, options)) is not None:
            return instance
        options.accept_format("wide", "long")
        return arrays.from_frame(
            source, options, lambda grid: _read_file(File(grid, grid.source, options))
        )
    if isinstance(source, np.ndarray):
        options.accept_format("matrix")
        source = source.T if options.take("transpose") else source
        if options.format in ("ranks", "choices") or options.scoring is not None:
            return lists.read(source.tolist(), options, "instance")
        return arrays.from_array(source, options)
    options.accept_format("json", "fairpyx")
    if fairpyx.is_fairpyx(source):
        source = fairpyx.fairpyx_content(source)
    elif fairpy.is_instance(source):
        source = fairpy.instance_content(source)
    return _from_content(source, options, "instance")


def _from_content(content: Any, options: Options, name: str) -> Model:
    """An instance from dicts and lists, which hold either rankings or values."""
    read = lists.read if lists.recognises(content, options) else instance_json.read
    return read(content, options, name)


def _from_matrix(file: File) -> Model:
    """An instance from bare numbers, which are ranks if `--scoring` is given."""
    by_agent, grid = instance_table.bare_rows(file.content, file.name, file.options)
    if file.options.scoring is None:
        return instance_table.read_matrix(by_agent, grid, file.options)
    return lists.read([[cell.text for cell in row] for row in by_agent], file.options, file.name)


def _rankings_in_frame(frame: Any, options: Options) -> Model | None:
    """The instance in a DataFrame, if it holds rankings."""
    is_stated = options.format in ("ranks", "choices") or options.scoring is not None
    is_numeric = frame.to_numpy().dtype.kind in "iufb" or all(
        dtype.kind in "iufb" for dtype in frame.dtypes
    )
    if has_default_labels(frame.columns) and (is_stated or not is_numeric):
        rows = (frame.T if options.transpose else frame).to_numpy(object, na_value=None).tolist()
        content = dict(zip(axis_labels(frame.axes[bool(options.transpose)]), rows, strict=True))
        if not lists.recognises(content, options):
            return None
        options.take("transpose")
        return lists.read(content, options, "DataFrame")
    if frame.empty or options.format not in (None, "ranks", "choices", "moodle"):
        return None
    headings = map(str, frame.columns.tolist())
    if is_numeric and not is_stated and not any(map(speaks_of_choices, headings)):
        return None  # without a look at each cell, which would be slow
    if not has_default_labels(frame.index):
        # Sorting or filtering leaves row numbers in the index, and the names in their column.
        may_count_rows = frame.index.dtype.kind in "iu" and not is_numeric
        heading = frame.index.name or (None if may_count_rows else "agent")
        grid = from_frame(frame.rename_axis(heading), with_index=True)
    elif is_numeric and not options.picks_columns and "agent" not in frame_roles(frame):
        numbered = frame.set_axis(axis_labels(frame.index)).rename_axis("agent")
        grid = from_frame(numbered, with_index=True)
    else:
        grid = from_frame(frame, with_index=False)
    file = File(grid, grid.source, options)
    if options.take("format") or any(reader.recognises(file) for reader in _RANKING_READERS):
        return _read_file(file)
    return None


def _read_file(file: File) -> Model:
    """The instance, by the reader that `--format` names or else the first that recognises it."""
    stated = file.options.format if file.options.is_taken("format") else None
    if stated in ("ranks", "choices") and file.kind == "json":
        stated = "json"
    for reader in READERS:
        if stated in reader.names:
            if reader.needs_text and not file.text:
                raise InputError(f"this is a workbook, not a {stated} file")
            return reader.read(file)
    if stated and file.text:
        file = replace(file, content=files.table_of(file.text, file.name, file.options))
    return next(reader for reader in READERS if reader.recognises(file)).read(file)
