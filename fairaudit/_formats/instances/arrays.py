"""Additive values from numpy arrays and DataFrames, without a Python step for each cell."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fairaudit._formats.instances import entitlements, side_files, strays
from fairaudit._formats.instances.additive import UNNAMED, additive_row
from fairaudit._formats.json_text import has_default_labels
from fairaudit._formats.names import distinct, loose
from fairaudit._formats.options import Options
from fairaudit._formats.tables import grid
from fairaudit._formats.tables.cell_numbers import approximate, looks_numeric
from fairaudit._formats.tables.headers import frame_roles
from fairaudit._model import limits
from fairaudit._model.errors import FairauditError, InputError
from fairaudit._model.keywords import option
from fairaudit._model.model import Model, numbered
from fairaudit._model.valuations import Additive, from_floats


def _labelled(frame: Any) -> Any:
    return frame.set_axis(grid.axis_labels(frame.index)).set_axis(
        grid.axis_labels(frame.columns), axis=1
    )


def from_frame(frame: Any, options: Options, read_table: Callable[[grid.Grid], Model]) -> Model:
    """An instance from a DataFrame. One that is more than a matrix goes to `read_table`."""
    first = frame.iloc[0, 0] if has_default_labels(frame.index) and frame.size else None
    names_first = isinstance(first, str) and not looks_numeric(grid.Cell(first, 0, 0))
    if (
        "agent" in frame_roles(frame)
        or names_first
        or (options.agent_column is not None and options.agent_column != frame.index.name)
    ):
        return read_table(grid.from_frame(frame, with_index=False))
    if _needs_table_reader(frame, options) or _has_empty_cell(frame, values := _numbers(frame)):
        labelled = _labelled(frame).rename_axis(options.agent_column)
        instance = read_table(grid.from_frame(labelled, with_index=True))
    else:
        instance = _from_matrix(frame, values, options)
    kinds = ("items", "agents") if options.transpose else ("agents", "items")
    axes = zip(kinds, frame.axes, strict=True)
    unnamed = frozenset(kind for kind, labels in axes if has_default_labels(labels))
    return instance if unnamed == instance.unnamed else replace(instance, unnamed=unnamed)


def _numbers(frame: Any) -> np.ndarray:
    """The cells. Mixed types stay apart, since converting them would round large integers."""
    values = frame.to_numpy()
    is_exact = values.dtype.kind in "iub" or len(set(frame.dtypes)) == 1
    return values if is_exact else frame.astype(object).to_numpy()


def _has_empty_cell(frame: Any, values: np.ndarray) -> bool:
    if values.dtype.kind in "iubf":  # quicker than asking pandas
        return bool(np.isnan(values).any())
    return bool(frame.isna().to_numpy().any())


def _from_matrix(frame: Any, values: np.ndarray, options: Options) -> Model:
    """An instance from a DataFrame that has names on its axes and a number in every cell."""
    down, across = grid.axis_labels(frame.index), grid.axis_labels(frame.columns)
    if options.take("transpose"):
        values, down, across = values.T, across, down
    agents: Sequence[str] = distinct(down, "agent")
    goods: Sequence[str] = distinct(across, "item")
    if not all(map(has_default_labels, frame.axes)):
        values, agents, goods = _without_totals(values, agents, goods, options)
    instance = from_array(values, options, agents, goods)
    if not options.transpose:
        strays.warn_of_survey_columns(goods, "DataFrame")
    entitlements.finish_table(False, goods, "DataFrame", options)
    return instance


def _without_totals(
    values: np.ndarray, agents: Sequence[str], goods: Sequence[str], options: Options
) -> tuple[np.ndarray, Sequence[str], Sequence[str]]:
    try:
        floats = values.astype(float)
    except (ValueError, TypeError, OverflowError):  # fractions as text, or no numbers at all
        floats = approximate([[grid.Cell(str(x), 0, 0) for x in row] for row in values], None)
    rows, columns = strays.real_agents_and_goods(floats, agents, goods, "DataFrame", options)
    if (len(rows), len(columns)) != values.shape:
        values = values[np.ix_(rows, columns)]
        agents, goods = [agents[k] for k in rows], [goods[k] for k in columns]
    return values, agents, goods


def _needs_table_reader(frame: Any, options: Options) -> bool:
    """Whether an option or a heading picks some of the DataFrame's rows or columns."""
    labels = frame.index if options.transpose else frame.columns
    asked = options.agent_column, options.item_columns, options.decimal
    return (
        any(option is not None for option in asked)
        or entitlements.column_named(options.entitlements) is not None
        or bool(side_files.line_named(options.capacity) + side_files.line_named(options.copies))
        or any(loose(str(label)) in entitlements.HEADINGS for label in labels.tolist())
    )


def from_array(
    values: np.ndarray,
    options: Options,
    agents: Sequence[str] | None = None,
    goods: Sequence[str] | None = None,
) -> Model:
    """An instance from a matrix of agents by goods, which are numbered if they have no names."""
    if values.ndim != 2:
        raise InputError(f"expected an array of agents by items, found the shape {values.shape}")
    limits.enforce_shape(*values.shape)
    values = _without_barred(values, options)
    unnamed = UNNAMED if agents is None else frozenset()
    agents, goods = agents or numbered(len(values)), goods or numbered(values.shape[1])
    valuations = from_floats(values) if values.dtype == np.float64 else None
    valuations = valuations or [_row(a, row, goods) for a, row in zip(agents, values, strict=True)]
    return Model(tuple(agents), tuple(goods), tuple(valuations), unnamed=unnamed)


def _without_barred(array: np.ndarray, options: Options) -> np.ndarray:
    """The plain array with 0 for each pair that is barred, which is noted in `options`."""
    values, bars_missing = np.asarray(array), options.take("bar_missing")
    if np.ma.is_masked(array) and not bars_missing:
        raise InputError(
            f"the array has masked values; fill them in, or set {option('bar_missing')}"
        )
    barred = np.ma.getmaskarray(array).copy()
    if values.dtype.kind in "fO":
        barred |= values == -np.inf
    if values.dtype.kind in "fO" and bars_missing:
        barred |= (values != values) | np.equal(values, None)  # type: ignore[call-overload]
    if barred.any():
        options.embedded.barred.update((a, g) for a, g in np.argwhere(barred).tolist())
        values = values.copy()
        values[barred] = 0
    return values


def _row(agent: str, row: np.ndarray, goods: Sequence[str]) -> Additive:
    if row.dtype.kind in "iub":
        return Additive.from_array(row.astype(np.uint8) if row.dtype == bool else row, 1)
    try:
        return additive_row(list(row), goods)
    except FairauditError as error:
        raise type(error)(f"agent {agent!r}, {error}") from None
