"""What a result has to say, before any markup. Every string here is plain text."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple


class Heading(NamedTuple):
    text: str


class Table(NamedTuple):
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]


class HeatMap(NamedTuple):
    """`ratios[i][j]` is how agent i's own share compares with j's, from 0 to 1 (no envy)."""

    agents: Sequence[str]
    ratios: Sequence[Sequence[Fraction]]


class StepPlot(NamedTuple):
    """Steps are (β, lower α, upper α) by rising β; points are (label, β, α)."""

    steps: Sequence[tuple[float, float, float]]
    points: Sequence[tuple[str, float, float]] = ()


Block = str | Heading | Table | HeatMap | StepPlot


class Document(NamedTuple):
    title: str
    verdict: str
    blocks: Sequence[Block] = ()


def heat_table(heat: HeatMap) -> Table:
    """The same numbers for formats without colour."""
    rows = [
        [agent, *(f"{percent(ratio)}%" for ratio in ratios)]
        for agent, ratios in zip(heat.agents, heat.ratios, strict=True)
    ]
    return Table(["", *heat.agents], rows)


def percent(ratio: Fraction) -> int:
    """Rounded down, so that any envy shows."""
    return math.floor(100 * ratio)


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listing(names: Sequence[str], most: int = 12) -> str:
    if len(names) > most:
        return f"{', '.join(names[:most])} and {len(names) - most:,} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]])) or "nothing"
