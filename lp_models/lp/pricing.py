"""Pricing: find admissible allocations that would improve the master program, or prove none does.

Columns come from four sources, with growing effort for each: the space's heuristic (annealing or
matching), a reserve of algorithms' draws, the heuristic's last resort (a MILP), and branch and
bound. Only the last can prove that no column remains.
"""

import logging
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from lp_models.budget import Budget
from lp_models.effort import Effort
from lp_models.lp.rows import Rows, Weights, exactly
from lp_models.prices import Prices
from lp_models.rationals import as_integers
from lp_models.rule import Owners, Rule
from lp_models.space import Batch, Groups, Space

Test = Callable[[np.ndarray], np.ndarray]  # which of these rows of owners pass, exactly

_log = logging.getLogger(__name__)

_COLUMNS_PER_ROUND = 40
_TESTED_AT_ONCE = 2**17  # cells
_WALK_AT_ONCE_BELOW = 10**5  # allocations; with fewer, branch and bound is the only source
_WALK_EARLY_BELOW = 10**8  # allocations; with more, the heuristic has two attempts to itself
_RESERVE_FROM_ATTEMPT = 3
_RESERVE_PER_ATTEMPT = 8
_STEPS_PER_ROUND = 5_000
_STEPS_PER_FILTER = 200  # for each agent
_MOST_ROUNDS = 2**12  # of branch and bound, between two attempts of the heuristic


class Pricer:
    """The search for columns under one rule. Prices must treat each group's agents alike.

    `reserve` yields allocations that are costly to make; it is read only when the heuristic stalls.
    The work is charged to `effort`. While that is limited, nothing runs that depends on the clock.
    """

    def __init__(
        self,
        space: Space,
        rule: Rule,
        groups: Groups,
        budget: Budget,
        reserve: Iterable[Owners] = (),
        effort: Effort | None = None,
    ) -> None:
        self._space, self._rule, self._groups, self._budget = space, rule, groups, budget
        self._heuristic = space.heuristic(rule, budget)
        self._effort, self._reserve, self._most = 1, iter(reserve), _COLUMNS_PER_ROUND
        self._allowance = effort or Effort(budget)
        self._rejected = False  # whether the filter has turned down an allocation in this attempt

    @property
    def least_steps(self) -> int:
        """The effort of the heuristic's shortest attempt."""
        return self._heuristic.steps(self._space, 1)

    def find(
        self,
        prices: Prices,
        starts: Sequence[Owners] = (),
        *,
        exactly: Test | None = None,
        needed: float | None = None,
        most: int = _COLUMNS_PER_ROUND,
    ) -> list[Owners]:
        """Admissible allocations that score at least the floor and pass the test `exactly`.

        An empty list proves that there is none. With `needed`, a higher floor, it proves only that
        none reaches that score, which lets the exhaustive search skip far more.
        """
        space, self._most = self._space, most
        walk_prices = prices if needed is None else prices._replace(floor=needed)
        rounds = space.batches(self._rule, self._budget, prices=walk_prices, groups=self._groups)
        size = space.n ** min(space.m, 64)
        small, attempts, effort = size < _WALK_AT_ONCE_BELOW, count(), self._effort
        while True:
            turns, self._rejected = self._effort << min(attempt := next(attempts), 40), False
            if not small and (found := self._guess(prices, starts, effort, attempt, exactly)):
                self._effort = max(1, effort // 2 if len(found) > 3 else min(effort, 32))
                return found
            # The heuristic cannot see the filter, so more effort is no help where that said no.
            effort = effort if self._rejected else min(2 * effort, turns << 1)
            if attempt < 2 and size > _WALK_EARLY_BELOW:
                continue
            batch = None
            for batch in islice(rounds, 1 + min(turns, _MOST_ROUNDS) // 4):
                if found := self._confirm(batch, exactly):
                    return _logged(found, "branch and bound")
                self._allowance.spend(_STEPS_PER_ROUND)
            if batch is None:
                _log.debug("pricing: branch and bound proves that no allocation is left to add")
                return []

    def _guess(
        self,
        prices: Prices,
        starts: Sequence[Owners],
        effort: int,
        attempt: int,
        exactly: Test | None,
    ) -> list[Owners]:
        """One attempt by each source that can prove nothing."""
        self._allowance.spend(0)
        guesses = self._heuristic.improve(prices, starts, effort)
        self._allowance.in_advance(self._heuristic.steps(self._space, effort))
        if found := self._beating(guesses, prices, exactly):
            return _logged(found, f"local search at effort {effort}")
        if attempt >= _RESERVE_FROM_ATTEMPT:
            drawn = list(islice(self._reserve, _RESERVE_PER_ATTEMPT))
            if found := self._beating(drawn, prices, exactly, sure=False):
                return _logged(found, "an algorithm's draws")
        if self._allowance.steps < math.inf:
            return []
        found = self._beating(self._heuristic.last_resort(prices, attempt), prices, exactly)
        return found and _logged(found, "a MILP")

    def _beating(
        self, guesses: list[Owners], prices: Prices, exactly: Test | None, *, sure: bool = True
    ) -> list[Owners]:
        """The guesses that score at least the floor. If `sure`, they are known to meet the rule."""
        if not guesses:
            return []
        space, owners = self._space, np.array(guesses, np.int16)
        shares = space.float_matrices(owners) / space.float_totals[:, None]
        scores = (shares * prices.weights).sum(axis=(1, 2))
        if prices.gains is not None:
            scores += np.pad(prices.gains, ((0, 0), (0, 1)))[np.arange(space.m), owners].sum(axis=1)
        kept = owners[scores >= prices.floor]
        return self._confirm(Batch(kept, np.zeros(len(kept)), np.full(len(kept), sure), 0), exactly)

    def _confirm(self, batch: Batch, exactly: Test | None) -> list[Owners]:
        """The best-scoring allocations of a batch that are admissible and pass the exact test."""
        space, rule, ranked = self._space, self._rule, np.argsort(-batch.scores, kind="stable")
        found: list[Owners] = []
        at_once = 1 + _TESTED_AT_ONCE // (space.n * (space.n + space.m))
        for start in range(0, len(ranked), at_once):
            self._budget.check()
            rows = ranked[start : start + at_once]
            for row in rows if exactly is None else rows[exactly(batch.owners[rows])]:
                if rule.filter:
                    self._allowance.spend(_STEPS_PER_FILTER * space.n)
                owners = tuple(batch.owners[row].tolist())
                if not (batch.sure[row] or space.meets(owners, rule)):
                    continue
                if not rule.passes(owners):
                    self._rejected = True
                    continue
                found.append(owners)
                if len(found) == self._most:
                    return found
        return found


def _logged(found: list[Owners], source: str) -> list[Owners]:
    _log.debug("pricing: %d from %s", len(found), source)
    return found


_Sums = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]


class Separation(NamedTuple):
    """What to look for: float prices that miss no such allocation, and the exact test of one."""

    prices: Prices
    test: Test


def refuting(rows: Rows, weights: Weights, upper: Fraction) -> Separation:
    """The allocations on which `weights` fail to prove `upper` or, if that is 1, α < 1."""
    if upper == 1:
        prices = rows.prices(weights, upper, Fraction(0))
        return Separation(prices, _test(rows, weights, lambda own, other, _: own >= other))
    # The other side must stay visible to the search even when the bound is zero.
    alpha = upper or Fraction(1, 10**200 * max(rows.scales(np.array(list(weights)))))
    return Separation(
        rows.prices(weights, alpha, Fraction(0)),
        _test(
            rows,
            weights,
            lambda own, other, _: (
                (other == 0) | (own * upper.denominator > other * upper.numerator)
            ),
        ),
    )


def more_welfare(
    rows: Rows,
    duals: Mapping[int, Fraction],
    alpha: Fraction,
    welfare: Sequence[int],
    best: Fraction,
) -> Separation:
    """The allocations whose welfare plus priced surpluses is above the `best` so far."""
    unit, *integers = as_integers([Fraction(1), *duals.values()])

    def improves(own: np.ndarray, other: np.ndarray, cells: np.ndarray) -> np.ndarray:
        gained = exactly(rows.utilities(cells)) @ np.array(welfare, object)
        return own - other * alpha + gained * unit > best * unit

    weights = dict(zip(duals, integers, strict=True))
    return Separation(rows.prices(duals, alpha, best, welfare), _test(rows, weights, improves))


def _test(rows: Rows, weights: Weights, passes: _Sums) -> Test:
    """Apply `passes` to each allocation's two weighted sides and its cells, in integers."""
    chosen, factors = np.array(list(weights), int), np.array(list(weights.values()), object)

    def test(owners: np.ndarray) -> np.ndarray:
        cells = rows.float_cells(owners)
        if not rows.source.fits_floats:
            pairs = zip(owners.tolist(), cells, strict=True)
            cells = np.array([rows.exact_cells(tuple(x), floats) for x, floats in pairs])
        own, other = rows.sides(cells, chosen)
        return np.array(passes(own @ factors, other @ factors, cells), bool)

    return test
