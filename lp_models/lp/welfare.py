"""The most efficient lottery among those that reach a given α.

This is the master program with α held fixed, and with welfare as its objective. Over a pool that
has every admissible allocation, one exact solve settles it. `welfare_columns` grows the pool.
"""

import logging
import sys
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from operator import mul
from typing import NamedTuple

import numpy as np

from lp_models.budget import Budget, OutOfTimeError
from lp_models.lp import simplex
from lp_models.lp.master import Master, slack_columns, surpluses
from lp_models.lp.pool import Mixture, Pool
from lp_models.lp.rows import Rows, exactly
from lp_models.rationals import as_integers, rounded
from lp_models.symmetry import rotated

_log = logging.getLogger(__name__)

NASH_TOLERANCE = Fraction(1, 10**6)
_NEGLIGIBLE = Fraction(1, 10**6)  # as a probability, and as a part of the welfare
FIXED_STEPS = 1_500_000  # of effort, for the default
_FIRST_STEPS, _MORE_STEPS = 200_000, 1.2  # for the rounds of Nash welfare
_THINNED_UP_TO = 600  # rows
_CVXPY_SECONDS = 3.0  # to import it, which cannot be interrupted

Rates = Sequence[int] | Sequence[Fraction]  # a linear welfare's weight on each group


class WelfareLottery(NamedTuple):
    """A lottery, and whether it is proven that none with its α has more welfare.

    `upper` is the greatest linear welfare, where that is proven.
    """

    mixture: Mixture
    upper: Fraction | None
    proven: bool


class EfficientLottery(NamedTuple):
    """A lottery that reaches α, with each group's expected value.

    `is_optimal` says that it has the most of the welfare that was asked for.
    """

    mixture: Mixture
    utilities: list[Fraction]
    is_optimal: bool

    def worth(self, welfare: Rates) -> Fraction:
        return sum(map(mul, welfare, self.utilities), Fraction(0))


def holding(rows: Rows, start: Mixture) -> Rows:
    """Rows that are linear at the α of `start`, and that only lotteries with such an α meet.

    With mixed items and α below 1, that leaves out the lotteries in which a row changes its sign.
    """
    if rows.is_convex:
        return rows
    cells = Pool(rows, start).total(start)[0]
    alpha = rows.alpha(cells)
    return rows if alpha == 1 else rows.facing(cells) if alpha else rows.none()


class WelfareProgram:
    """The most welfare over the master's pool, with α held at that of `start` or above, exactly.

    The objective must treat the agents of each of the rows' groups alike.

    If the best α is only bracketed, the α that is held is a hair below it. An exact optimum would
    spend that hair on outcomes of negligible probability, so negligible gains are then forgone.
    """

    is_bracketed = False

    def __init__(self, master: Master, start: Mixture, budget: Budget) -> None:
        self._master, self._rows, self._budget, self.start = master, master.rows, budget, start
        self._alpha = self._rows.alpha(master.pool.total(start, budget)[0])

    def linear(self, weights: Sequence[Fraction]) -> WelfareLottery:
        """Maximise the sum of the expected values, each times its agent's weight."""
        by_group = [weights[group[0]] for group in self._rows.groups]
        first, best = self._vertex(self.start), self._highest(as_integers(by_group))
        most = best.worth(by_group)
        proven = best.is_optimal and (self._rows.is_convex or self._alpha == 1)
        mixture = self._without_negligible(best, by_group).mixture
        is_same = self._is_as_good(first, best, by_group) and len(mixture) >= len(self.start)
        mixture = self.start if is_same else rotated(mixture, self._rows.groups)
        return WelfareLottery(mixture, most if proven else None, proven)

    def nash(self) -> WelfareLottery:
        """Maximise the product of expected values, each to the power of the agent's entitlement.

        It is over the agents who can get any. cvxpy mixes lotteries that are exactly feasible, so
        any mix is. The logarithm is concave, so one exact linear maximisation bounds how far the
        mix is from the optimum.
        """
        parts, groups = self._rows.source.parts, self._rows.groups
        powers = [Fraction(len(g) * parts[g[0]] * len(parts), sum(parts)) for g in groups]
        best, steps, proven = self._vertex(self.start), float(_FIRST_STEPS), False
        vertices, is_sure_of_zeros = [best], True
        with suppress(OutOfTimeError):
            for group, utility in enumerate(best.utilities):
                if not utility and groups[group][0] not in self._rows.source.indifferent:
                    alone = [int(g == group) for g in range(len(powers))]
                    found = self._maximise(alone, best, FIXED_STEPS)
                    vertices.append(self._without_negligible(found, alone))
                    is_sure_of_zeros &= found.is_optimal or found.utilities[group] > 0
            while True:
                self._budget.check()
                mixture = self._nash_mix(vertices, powers)
                self._budget.check()  # a mix that was cut short may be worse than the last
                best = self._vertex(mixture)
                slopes = [p / u if u else u for p, u in zip(powers, best.utilities, strict=True)]
                found = self._maximise(as_integers(slopes), best, steps)
                is_close = found.worth(slopes) - best.worth(slopes) <= NASH_TOLERANCE
                tidy = self._without_negligible(found, slopes)
                is_new = all(tidy.mixture != vertex.mixture for vertex in vertices)
                if found.is_optimal and (is_close or not is_new):
                    proven = is_close and is_sure_of_zeros
                    break
                vertices += [tidy] if is_new and not is_close else []
                steps *= _MORE_STEPS
        mixture = best.mixture
        with suppress(OutOfTimeError):
            mixture = self._thinned(mixture)
        return WelfareLottery(rotated(mixture, groups), None, proven)

    def _highest(self, welfare: Sequence[int]) -> EfficientLottery:
        """The lottery with the greatest sum of the groups' values under these weights."""
        return self._maximise(welfare, self._vertex(self.start), FIXED_STEPS)

    def _maximise(
        self, welfare: Sequence[int], known: EfficientLottery, steps: float
    ) -> EfficientLottery:
        """The same, or the best found within that many steps. It is no worse than `known`."""
        mixture = self._master.solve(self._alpha, self._budget, welfare).mixture
        return self._vertex(mixture, is_optimal=True)

    def _is_as_good(self, other: EfficientLottery, best: EfficientLottery, welfare: Rates) -> bool:
        most = best.worth(welfare)
        return other.worth(welfare) >= most - _NEGLIGIBLE * abs(most) * self.is_bracketed

    def _without_negligible(self, best: EfficientLottery, welfare: Rates) -> EfficientLottery:
        """The optimum over the outcomes that are not negligible, if it keeps α and is as good."""
        kept = [owners for owners, p in best.mixture.items() if p > _NEGLIGIBLE]
        if self.is_bracketed and len(kept) < len(best.mixture):
            master = type(self._master)(self._rows, kept)
            rates = as_integers(map(Fraction, welfare))
            with suppress(OutOfTimeError):
                if master.reaching(self._alpha, self._budget):
                    found = master.solve(self._alpha, self._budget, rates)
                    if self._is_as_good(fewer := self._vertex(found.mixture), best, welfare):
                        return self._without_negligible(fewer, welfare)
        return best

    def _thinned(self, mixture: Mixture) -> Mixture:
        """A vertex among the lotteries on these outcomes that keep α and every expected value."""
        if len(self._rows) > _THINNED_UP_TO:
            return mixture
        floors, columns = self._utilities(mixture), []
        for cells in map(self._master.pool.exact, mixture):
            pairs = zip(exactly(self._rows.utilities(cells)), floors, strict=True)
            above = [u * floor.denominator - floor.numerator for u, floor in pairs]
            columns.append([*surpluses(*self._rows.sides(cells), self._alpha), *above, 1])
        size, count = len(columns[0]) - 1, len(columns)
        cost = [0] * (count + size - len(floors)) + [1] * len(floors)
        start = [0, *range(count, count + size)]
        vertex = simplex.maximise(
            columns + slack_columns(size), [0] * size + [1], cost, [start], self._budget
        )
        return {x: vertex.primal[k] for k, x in enumerate(mixture) if k in vertex.primal}

    def _utilities(self, mixture: Mixture) -> list[Fraction]:
        cells, denominator = self._master.pool.total(mixture)
        return [Fraction(u, denominator) for u in exactly(self._rows.utilities(cells))]

    def _vertex(self, mixture: Mixture, *, is_optimal: bool = False) -> EfficientLottery:
        return EfficientLottery(mixture, self._utilities(mixture), is_optimal)

    def _nash_mix(self, vertices: list[EfficientLottery], powers: Sequence[Fraction]) -> Mixture:
        """The mix of these lotteries with about the greatest Nash welfare."""
        by_group = zip(powers, *(vertex.utilities for vertex in vertices), strict=True)
        if not (counted := [(power, row) for power, *row in by_group if any(row)]):
            return vertices[0].mixture
        utilities = np.array([[float(u / max(row)) for u in row] for _, row in counted])
        shares = _nash_shares(utilities, np.array([float(p) for p, _ in counted]), self._budget)
        mixture: Mixture = {}
        for k, share in rounded(dict(enumerate(shares.tolist())), 10**9).items():
            for owners, p in vertices[k].mixture.items():
                mixture[owners] = mixture.get(owners, 0) + share * p
        return mixture


def _nash_shares(utilities: np.ndarray, powers: np.ndarray, budget: Budget) -> np.ndarray:
    """The mix of columns with the greatest product of row values, each to its power."""
    found = np.ones(utilities.shape[1])
    if "cvxpy" in sys.modules or budget.remaining > _CVXPY_SECONDS:
        import cvxpy

        from lp_models.solvers import quiet_cvxpy

        shares = cvxpy.Variable(utilities.shape[1], nonneg=True)
        objective = cvxpy.Maximize(powers @ cvxpy.log(utilities @ shares))
        with suppress(OutOfTimeError), quiet_cvxpy(budget):
            # the exact bound judges the answer, not the solver
            try:
                cvxpy.Problem(objective, [cvxpy.sum(shares) == 1]).solve(
                    solver=cvxpy.CLARABEL,
                    tol_gap_abs=1e-13,
                    tol_gap_rel=1e-13,
                    tol_feas=1e-13,
                    time_limit=budget.remaining,
                )
            except cvxpy.SolverError as error:
                _log.info("Nash welfare: going on without cvxpy, which failed: %s", error)
        if shares.value is not None:
            solved = np.where(shares.value > 1e-7, shares.value, 0)
            found = solved if (utilities @ solved).all() else found  # it may have been cut short
    for _ in range(200):  # multiplicative updates polish what the conic solver leaves
        found = found * (utilities.T @ (powers / (utilities @ found).clip(1e-300))) / powers.sum()
    return found
