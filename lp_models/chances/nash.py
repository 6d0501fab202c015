"""The chances with the greatest Nash welfare, to within a millionth.

The logarithm is replaced by straight pieces, which are finest around the last solution. The duals
of the pieces are weights under which that solution has the greatest sum of values, so one linear
program gives both an exact solution and the proof.
"""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from lp_models.chances.first_order import LpEstimate
from lp_models.chances.program import Program
from lp_models.chances.vertex import NumericalError, Segments, Simplex, Vertex
from lp_models.rationals import simplest_between

TOLERANCE = Fraction(1, 10**6)
_OFFSETS = 1e-5 * 3.0 ** np.arange(12)  # of the pieces' ends from the last value, in logarithms
_ROUNDS = 40
_LEAST_CENTRE = 1e-5
_ERROR = Fraction(1, 10**9)
_GRID = 10**15


def with_floors(program: Program) -> Program:
    """The program with a floor for each type, which is the row that her logarithm hangs on."""
    floors = dict.fromkeys(range(len(program.types)), Fraction(0))
    return replace(program, floors=floors | dict(program.floors))


def slopes(program: Program, point: LpEstimate) -> list[Fraction]:
    """The weights on the types' values that a point's duals on the floors stand for."""
    types, weights = program.types, [Fraction(0)] * len(program.types)
    for row, dual in zip(point.rows.tolist(), point.duals[program.fixed_rows :], strict=True):
        view, holder = divmod(row, len(types))
        if view == holder and types.values[view].any():
            weights[view] = Fraction(max(dual, 0)) / (types.scales[view] * len(types.members[view]))
    return weights


def best_vertex(program: Program, simplex: Simplex) -> tuple[Vertex, list[Fraction], bool]:
    """The best chances, the weights that they are best for, and whether they are proven best."""
    program, types = with_floors(program), program.types
    values = _float_optimum(program, simplex)
    weights = slopes(program, simplex.point)
    linear = replace(program, weights=weights, powers=None)
    # The optimum is often a simple fraction. If it is not, stay just below it.
    for reach in _ERROR, -_ERROR:
        floors = {
            k: max(_near(value, reach) * types.scales[k], program.floors[k])
            for k, value in enumerate(values)
        }
        held = replace(linear, floors=floors)
        if simplex.solve(held) and (vertex := simplex.vertex(held)):
            return vertex, weights, _is_proven(program, linear, vertex, simplex)
    raise NumericalError


def _near(value: float, reach: Fraction) -> Fraction:
    """A simple fraction within the error of the value, or just below it if `reach` is negative."""
    top = max(Fraction(value) + reach, Fraction(0))
    return simplest_between(max(top - 2 * _ERROR, Fraction(0)), top)


def _float_optimum(program: Program, simplex: Simplex) -> np.ndarray:
    """[type]: her expected value at the optimum, over her scale."""
    assert program.powers is not None
    views, floors = program.types.float_views[: len(program.types)], program.float_floors[:, None]
    values = (views * simplex.point.chances).sum(axis=1)
    for _ in range(_ROUNDS):
        centres = values.clip(_LEAST_CENTRE)
        ends = centres[:, None] * np.exp(np.r_[-math.inf, -_OFFSETS[::-1], _OFFSETS, 12])
        middles = (ends[:, 1:] + ends[:, :-1]) / 2
        pieces = Segments(np.diff(ends.clip(floors)), program.powers[:, None] / middles)
        if not simplex.solve(program, segments=pieces):
            raise NumericalError
        values = (views * simplex.point.chances).sum(axis=1)
        if abs(np.log(values.clip(_LEAST_CENTRE) / centres)).max() < 2 * _OFFSETS[0]:
            break
    return values


def _is_proven(program: Program, linear: Program, vertex: Vertex, simplex: Simplex) -> bool:
    """Whether no chances have a product that is greater by more than the tolerance.

    It is over the types who can get any value. For any s > 0, p·log(u) ≤ s·u − p + p·log(p/s), and
    log(z) ≤ z − 1 turns what is left into fractions.
    """
    types = program.types
    whole = Fraction(sum(len(x) * part for x, part in zip(types.members, types.parts, strict=True)))
    held = [sum(types.views[k, g] * p for g, p in x.items()) for k, x in enumerate(vertex.chances)]
    gap = _optimum(linear, simplex)
    for k in (k for k, value in enumerate(held) if value):
        power = len(types.members[k]) * types.parts[k] * int(types.sizes.sum()) / whole
        if not (weighted := linear.weights[k] * len(types.members[k]) * held[k]):
            return False
        gap += Fraction(math.ceil(power * (power / weighted - 2) * _GRID), _GRID)
    without = [Fraction(not value and types.values[k].any().item()) for k, value in enumerate(held)]
    return gap <= TOLERANCE and not (
        any(without) and _optimum(replace(linear, weights=without), simplex)
    )


def _optimum(program: Program, simplex: Simplex) -> Fraction:
    if not simplex.solve(program):
        raise NumericalError
    return program.bound(simplex.prices(program)).total
