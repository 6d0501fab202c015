"""Additive valuations from rows of numbers, and the negation of any for `--costs`.

Long rows are converted without a Python step for each cell, where that loses nothing."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fairaudit._formats.json_text import NumberText
from fairaudit._model.constrained import Constrained
from fairaudit._model.errors import FairauditError, warn
from fairaudit._model.keywords import option
from fairaudit._model.model import Model, constrained, numbered
from fairaudit._model.numbers import Exact, exact
from fairaudit._model.valuations import Additive, from_floats, integer_array

UNNAMED = frozenset({"agents", "items"})

# Minus infinity, by which fairpyx bars an agent from an item, as a float and as programs print it.
FORBIDDEN = frozenset([-math.inf, "-inf", "-Inf", "-INF", "-infinity", "-Infinity", "-∞", "−∞"])


def additive(
    agents: Sequence[str],
    goods: Sequence[str],
    rows: Sequence[Sequence[Exact]],
    entitlements: tuple[Exact, ...] | None = None,
) -> Model:
    """An instance from a row of exact values for each agent."""
    valuations = tuple(Additive([row]) for row in rows)
    return Model(tuple(agents), tuple(goods), valuations, entitlements=entitlements)


def unnamed(rows: Sequence[Sequence[Exact]]) -> Model:
    """An instance whose agents and goods are known only by their positions."""
    goods = numbered(len(rows[0]) if rows else 0)
    return replace(additive(numbered(len(rows)), goods, rows), unnamed=UNNAMED)


def exact_row(cells: Sequence[Any], goods: Sequence[str]) -> list[Exact]:
    """One agent's values as exact numbers. An error names the good."""
    if set(map(type, cells)) <= {int}:
        return list(cells)
    numbers = []
    for good, cell in zip(goods, cells, strict=True):
        try:
            numbers.append(exact(cell))
        except FairauditError as error:
            raise type(error)(f"item {good!r}: {error}") from None
    return numbers


def additive_row(cells: Sequence[Any], goods: Sequence[str]) -> Additive:
    """One agent's valuation, by the quickest conversion that is exact."""
    if (kinds := set(map(type, cells))) <= {int}:
        return Additive.from_array(integer_array(cells), 1)
    if (floats := _as_floats(cells, kinds)) and (valuations := from_floats(np.array([floats]))):
        return valuations[0]
    return Additive([exact_row(cells, goods)])


def _as_floats(cells: Sequence[Any], kinds: set[type]) -> list[float] | None:
    """Floats that print as these very numbers, for a row that is long enough to gain by it."""
    if len(cells) < 32 or not kinds <= {int, float, np.float64, NumberText}:
        return None
    if int in kinds and any(type(cell) is int and abs(cell) >= 2**53 for cell in cells):
        return None
    floats = list(map(float, cells))
    if NumberText in kinds and any(
        type(cell) is NumberText and cell != repr(x) for cell, x in zip(cells, floats, strict=True)
    ):
        return None
    return floats


def as_costs(instance: Model, source: str) -> Model:
    """The instance with every sign changed, for numbers that say how much an item burdens."""
    negated = []
    for valuation in instance.valuations:
        if isinstance(valuation, Constrained):
            costs = valuation.by_kind[list(instance.kind_of)]
            valuation = Additive.from_array(costs, valuation.denominator)
        negated.append(valuation.negated())
    if instance.sign == "chores":
        warn(
            f"{source}: every cost is 0 or negative, so {option('costs')} makes the items goods; "
            "leave it out if they are chores"
        )
    changed = replace(instance, valuations=tuple(negated))
    return constrained(changed, instance.stated, option("costs")) if instance.stated else changed
