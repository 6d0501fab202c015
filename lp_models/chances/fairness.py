"""The greatest α that chances can reach, the prices that prove it, and the leximin levels.

At a level of α that is out of reach, the least shortfall of the rows is positive, and its duals
prove so. Newton's method on that shortfall finds the greatest level, with bisection as a safeguard.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from lp_models.chances.first_order import LpEstimate
from lp_models.chances.problem import ChanceProblem
from lp_models.chances.program import DualPrices, Program
from lp_models.chances.vertex import NumericalError, Simplex
from lp_models.rationals import inside, simplest_between

_WIDTH = Fraction(1, 2 * 10**9)  # α can be irrational, so it is bracketed this closely
_STEP = Fraction(1, 10**6)  # levels after the first are told apart this finely
_CLEAR = 1e-7  # a shortfall that floats cannot have made up
_ZERO, _ONE = Fraction(0), Fraction(1)


class DualCertificate(NamedTuple):
    """Prices, and the most that each type's variables can gain under them."""

    prices: DualPrices
    by_type: Sequence[Fraction]


class Ceiling(NamedTuple):
    """No chances have an α above `level`.

    With the prices of `margin` as weights, own − level · other adds up to less than 0. It may add
    up to 0 if there is a `second` proof, that the other sides add up to more than 0.
    """

    level: Fraction
    members: Sequence[Sequence[int]]  # the agents of each type that the prices are about
    margin: DualCertificate
    second: DualCertificate | None = None


class Stage(NamedTuple):
    """Types that cannot all rise above a level, and the float duals on the loads and the stocks."""

    level: Fraction
    types: frozenset[int]
    duals: Sequence[float]


class Fairness(NamedTuple):
    """Levels of α that the types can reach together, and what keeps them from 1."""

    levels: list[Fraction]
    ceiling: Ceiling | None = None
    stages: Sequence[Stage] = ()

    def unblamed(self, count: int) -> frozenset[int]:
        """Those of that many types whom no stage names."""
        return frozenset(range(count)).difference(*(stage.types for stage in self.stages))


def fairest(problem: ChanceProblem, simplex: Simplex, stages: int) -> Fairness | None:
    """The greatest α for all, or None if no chances keep the constraints.

    With more than one stage, the types that hold α down stay at their level, and the others rise
    as far as they can, again and again. The problem's objective must be linear. It only guides the
    simplex method, which would stall among the many solutions of a program without one.
    """
    levels, rising = [_ONE] * len(problem), frozenset(range(len(problem)))
    if not simplex.solve(problem.at(levels), rising):
        return None
    search = _LevelSearch(problem, simplex, levels, rising)
    if not problem.is_linear:
        return None if search.shortfall(_ONE) else Fairness(levels)
    low, high = search.bracket(_ZERO, _WIDTH)
    if low == 1:
        return Fairness(levels)
    ceiling, found = search.ceiling(low, high), [search.stage(low, high)]
    while len(found) < stages and low < 1 and (rising := rising - found[-1].types):
        search = _LevelSearch(problem, simplex, search.levels(low), rising)
        low, high = search.bracket(low, _STEP, is_likely_stuck=True)
        found += [search.stage(low, high)] if low < 1 else []
    return Fairness(search.levels(low), ceiling, found)


class _LevelSearch:
    """The search for the greatest level of the `rising` types, while the others keep theirs."""

    def __init__(
        self,
        problem: ChanceProblem,
        simplex: Simplex,
        levels: list[Fraction],
        rising: frozenset[int],
    ) -> None:
        self._problem, self._simplex, self._levels, self._rising = problem, simplex, levels, rising
        self._aimless = problem.aimless()
        self._last: Fraction | None = None

    def levels(self, level: Fraction) -> list[Fraction]:
        return [level if k in self._rising else fixed for k, fixed in enumerate(self._levels)]

    def _program(self, level: Fraction) -> Program:
        return self._aimless.at(self.levels(level))

    def shortfall(self, level: Fraction) -> Fraction:
        """The least by which the rising types' rows are missed. It is exact if it is small."""
        guided, simplex, self._last = self._problem.at(self.levels(level)), self._simplex, level
        if not simplex.solve(guided, self._rising):
            raise NumericalError
        if (
            simplex.shortfall <= _CLEAR
            and (vertex := simplex.vertex(guided))
            and not vertex.shortfall
        ):
            return _ZERO
        if simplex.solve(program := self._program(level), self._rising):
            if simplex.shortfall > _CLEAR:
                return Fraction(simplex.shortfall)
            if vertex := simplex.vertex(program):
                return vertex.shortfall
        raise NumericalError

    def _slope(self, level: Fraction) -> float:
        """How fast the last shortfall falls with the level."""
        point, change = self._simplex.point, level / 1024
        here, below = (self._program(x).excess(point.chances) for x in (level, level - change))
        duals = point.duals[self._problem.program.fixed_rows :]
        return duals @ (here.ravel()[point.rows] - below.ravel()[point.rows]) / float(change)

    def bracket(
        self, low: Fraction, width: Fraction, *, is_likely_stuck: bool = False
    ) -> tuple[Fraction, Fraction]:
        """A level in reach, and one at most `width` above it that is not; or 1 twice."""

        def just_above(level: Fraction) -> Fraction:
            return min(simplest_between(level + width / 2, level + width), _ONE)

        if is_likely_stuck and self.shortfall(probe := just_above(low)):
            return low, probe
        level = high = _ONE
        while True:
            is_guess = level != just_above(low)
            if shortfall := self.shortfall(level):
                high, slope = level, self._slope(level)
                guess = max(level - shortfall / Fraction(slope), low) if slope > 0 else low
                level = simplest_between(max(guess - width / 2, low), guess + width / 100)
                level = just_above(low) if level == low else level
            else:
                low = level
                level = just_above(low) if is_guess else inside(low, high)
            if high - low <= width:
                return low, high
            if not low < level < high:
                level = simplest_between(high - width, high - width / 2)

    def _return_to(self, level: Fraction) -> None:
        if self._last != level:
            self.shortfall(level)

    def stage(self, low: Fraction, high: Fraction) -> Stage:
        """The types whose rows have a price at `high`."""
        self._return_to(high)
        point, fixed = self._simplex.point, self._problem.program.fixed_rows
        viewers = point.rows[point.duals[fixed:] > _CLEAR] // len(self._problem)
        blamed = self._rising.intersection(viewers.tolist())
        return Stage(low, blamed or self._rising, point.duals[:fixed].tolist())

    def ceiling(self, low: Fraction, high: Fraction) -> Ceiling:
        """The proof for `low` itself, if the basis at `high` gives one, or else for `high`."""
        self._return_to(high)
        members = self._problem.program.types.members
        with suppress(NumericalError):
            if self._problem.shares is None:
                total, margin = self._proof(self._program(low), self._simplex)
                if total <= 0 and (second := self._positive_others(margin.prices)):
                    return Ceiling(low, members, margin, second)
        total, margin = self._proof(self._program(high), self._simplex)
        if total >= 0:
            raise NumericalError
        return Ceiling(high, members, margin)

    @staticmethod
    def _proof(program: Program, simplex: Simplex) -> tuple[Fraction, DualCertificate]:
        total, by_type = program.bound(prices := simplex.prices(program))
        return total, DualCertificate(prices, by_type)

    def _positive_others(self, prices: DualPrices) -> DualCertificate | None:
        """A proof that the priced rows' other sides add up to more than 0, whatever the chances."""
        unfair = self._program(_ZERO)
        (whole, unit), (own, own_unit) = self._program(_ONE).charges(prices), unfair.charges(prices)
        weights = [Fraction(1, unit * own_unit * len(x)) for x in unfair.types.members]
        program = replace(unfair, weights=weights, worth=own * unit - whole * own_unit)
        simplex = Simplex(LpEstimate.blank(program), self._simplex.effort)
        if not simplex.solve(program):
            return None
        total, proof = self._proof(program, simplex)
        return proof if total < 0 else None
