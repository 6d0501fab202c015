"""The most efficient lottery at a given α, by column generation, with or without a proof."""

import math
from collections.abc import Sequence
from contextlib import suppress

from lp_models.budget import Budget, OutOfTimeError
from lp_models.effort import Effort, SpentError
from lp_models.lp import pricing
from lp_models.lp.bracket import roundings
from lp_models.lp.pool import Mixture
from lp_models.lp.pricing import Pricer
from lp_models.lp.relaxation import GuidedMaster
from lp_models.lp.rows import Rows
from lp_models.lp.welfare import EfficientLottery, WelfareProgram
from lp_models.rule import Rule
from lp_models.space import Space

_SEARCH_SHARE = 0.9  # the rest of the time is for making the lottery exact
_GRACE_SECONDS = 0.25
_MARGIN = 1e-5  # of α, so that rounding the probabilities cannot break it
_QUICKLY_EXACT = 60  # outcomes
# Among more allocations than this a proof is rare. A limited search then ends once a
# part of its steps has brought no gain worth the wait.
_PROVABLE_UP_TO = 10**35
_PATIENCE, _LEAST_ATTEMPTS, _GAIN = 0.15, 4, 1e-4


class GrowingProgram(WelfareProgram):
    """The program over a pool that pricing adds to.

    Its work is counted in steps, so that without `persist` it ends at the same lottery on any
    machine. With `persist` it goes on from there until it has a proof or no time.
    """

    _master: GuidedMaster

    def __init__(
        self, space: Space, rule: Rule, rows: Rows, start: Mixture, budget: Budget, persist: bool
    ) -> None:
        super().__init__(GuidedMaster(rows, start), start, budget)
        self._effort, self._persist = Effort(budget), persist
        self._patience = 1 if space.n ** min(space.m, 200) <= _PROVABLE_UP_TO else _PATIENCE
        groups = [group for group in rows.groups if len(group) > 1]
        self._pricer = Pricer(space, rule, groups, budget, effort=self._effort)

    def _highest(self, welfare: Sequence[int]) -> EfficientLottery:
        best = super()._highest(welfare)
        if self._persist and not best.is_optimal:
            best = self._maximise(welfare, best, math.inf)
        return best

    def _maximise(
        self, welfare: Sequence[int], known: EfficientLottery, steps: float
    ) -> EfficientLottery:
        with suppress(SpentError, OutOfTimeError), self._budget.portion(_SEARCH_SHARE):
            return self._vertex(self._optimum(welfare, steps), is_optimal=True)
        with suppress(OutOfTimeError):
            if found := self._best_in_pool(welfare):
                return max(known, self._vertex(found), key=lambda vertex: vertex.worth(welfare))
        return known._replace(is_optimal=False)

    def _optimum(self, welfare: Sequence[int], steps: float) -> Mixture:
        """Add columns until exact prices show that no admissible allocation would help."""
        master, find, effort = self._master, self._pricer.find, self._effort
        patience = max(self._patience * steps, _LEAST_ATTEMPTS * self._pricer.least_steps)
        effort.steps = min(patience, steps)
        reserve, record = steps - patience if patience < steps else 0, -math.inf
        while True:
            while estimate := master.estimate(float(self._alpha), self._budget, welfare):
                if reserve and estimate.objective > record:
                    record = estimate.objective + _GAIN * abs(estimate.objective)
                    renewed = min(reserve, patience - effort.steps)
                    effort.steps, reserve = effort.steps + renewed, reserve - renewed
                effort.spend(master.steps_since_asked())
                self._budget.report(f"Raising welfare: {len(master.pool):,} allocations tried")
                if not master.pool.add(find(estimate.prices, list(estimate.mixture))):
                    break
            best, mixture, _, duals = master.solve(self._alpha, self._budget, welfare)
            prices, improves = pricing.more_welfare(self._rows, duals, self._alpha, welfare, best)
            if not master.pool.add(find(prices, list(mixture), exactly=improves)):
                return mixture

    def _best_in_pool(self, welfare: Sequence[int]) -> Mixture | None:
        """A lottery on the pool with nearly the most welfare, whose α is exactly high enough.

        Rounding a solution in floats is far quicker than an exact solve, and gives shorter
        probabilities. It works if α can be exceeded a little, as α = 1 usually can.
        """
        master, budget = self._master, self._budget.sharing(1, least=_GRACE_SECONDS)
        pool, alpha = master.pool, float(self._alpha)
        outcomes = len(master.last_mixture)
        if estimate := master.estimate(alpha * (1 + _MARGIN), budget, welfare):
            worth = master.float_welfare(pool.float_mean(estimate.mixture), welfare)
            for mixture in roundings(estimate.mixture):
                lost = worth - master.float_welfare(pool.float_mean(mixture), welfare)
                if lost > _MARGIN * abs(worth) or pool.float_alpha_of(mixture) < alpha - 1e-13:
                    continue
                if pool.alpha_of(mixture) >= self._alpha:
                    return mixture
        if self._persist or outcomes <= _QUICKLY_EXACT:
            return master.solve(self._alpha, budget, welfare).mixture
        return None
