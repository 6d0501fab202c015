"""Linear scores on allocations, by which the LP tells the searches what it wants."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple, Self

import numpy as np

from lp_models.problem import TINY, Problem


class Prices(NamedTuple):
    """An allocation scores `sum(weights[i, j] * v_i(X_j) / v_i(all))`; `floor` is worth beating.

    The diagonal is non-negative and the rest non-positive.
    """

    weights: np.ndarray
    floor: float

    @classmethod
    def indifferent(cls, n: int) -> Self:
        return cls(np.zeros((n, n)), -1.0)

    @classmethod
    def lenient(
        cls, problem: Problem, weights: Sequence[Sequence[Fraction]], floor: Fraction
    ) -> Self:
        """Round exact weights on raw values so that no allocation at or above `floor` is missed."""
        shares = [[w * t for w in row] for row, t in zip(weights, problem.totals, strict=True)]
        unit = max(abs(floor), *(abs(w) for row in shares for w in row)) or 1
        floats = np.array([[_nonzero_float(w / unit) for w in row] for row in shares])
        level, margin = float(floor / unit), 8 * problem.rounding
        return cls(floats + margin * np.abs(floats), level - margin * abs(level) - TINY)


def _nonzero_float(number: Fraction) -> float:
    """Zero only for zero. The error of avoiding an underflow is far below `TINY`."""
    return math.copysign(max(abs(float(number)), 1e-150), float(number)) if number else 0.0
