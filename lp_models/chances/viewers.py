"""The fairest chances in floats, for programs that are too hard for the simplex method.

Each solve counts the envy of only some types, the *viewers*, and puts the others in pools. Whoever
it leaves below her level becomes a viewer too. Every such program is a relaxation, so its duals
bound α at any size, even if there is no room for all the viewers that it needs.
"""

import logging
import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from itertools import product
from typing import NamedTuple

import numpy as np

from lp_models.chances.fairness import Ceiling, DualCertificate, Fairness, Stage
from lp_models.chances.first_order import LpEstimate
from lp_models.chances.interior import Aim, Centre, centre, step_work
from lp_models.chances.pools import Pools, pooled
from lp_models.chances.problem import ChanceProblem
from lp_models.chances.program import Program
from lp_models.effort import Effort
from lp_models.rationals import simplest_between

_log = logging.getLogger(__name__)

_FIRST_VIEWERS, _GROWTH = 30, 3
_BRISK = 0.25  # of the limit on a step, in a solve that may not be the last
# The weight of the average welfare against α. A small one costs no α, and a large one is precise.
_WEIGHT, _SMALL_WEIGHT = 1e-4, 1e-6
_GAP, _LAST_GAP = 2e-12, 1e-14  # the last one leaves no tiny chances, which lengthen a lottery
_CLOSE = 2e-10  # in α
_MARGINS = (5e-10, 1e-6, 1e-3)  # between α and a level that is proven to be out of reach
_STEP = 1e-3  # levels after the first give way by this much, since floats need room
_OVERUSE = 10  # about how much α is lost in mending a stock
_EASIER = 0.97  # an estimate is poor at levels that can only just be reached
_UNUSED = 0.1  # the pull that keeps a chance at 0 if an estimate has it there
_BLAME = 1e-4  # of the greatest


class Relaxed(NamedTuple):
    """The solution of one relaxation. It `is_whole` if it leaves nobody below her level."""

    pools: Pools
    centre: Centre
    is_whole: bool

    @property
    def chances(self) -> np.ndarray:
        return self.centre.point.chances[self.pools.pool_of]

    @property
    def is_perfect(self) -> bool:
        return self.centre.alpha > 1 - _CLOSE

    @property
    def blamed(self) -> np.ndarray:
        """[type]: whether her rows hold α down."""
        blame = self.centre.blame[self.pools.pool_of]
        return blame > _BLAME * blame.max()


class ViewerSearch:
    """One search, whose best `chances` so far stand even if its time runs out.

    No step of the interior-point method may take more than `step_limit` of work.
    """

    def __init__(
        self, problem: ChanceProblem, start: np.ndarray, effort: Effort, step_limit: float
    ) -> None:
        self._problem, self._effort, self._step_limit = problem, effort, step_limit
        self._program, count = problem.program, len(problem)
        self._viewers: np.ndarray = np.zeros(count, bool)
        self._cares = np.count_nonzero(self._program.types.values, axis=1) > 0
        self._gains = self._program.gains / self._program.types.sizes.sum()
        self._levels, self._weight, self.alpha = np.zeros(count), _WEIGHT, -math.inf
        self._share = _BRISK
        self.chances, self.stages = start, list[Stage]()
        self.ceiling: Ceiling | None = None
        self._shortfalls = 2 - self._program.factors(start)
        self._add_viewers(pool=True)

    def _add_viewers(self, *, pool: bool) -> bool:
        """Make viewers of those who fall shortest, unless there is no room for many of them."""
        short = np.flatnonzero((self._shortfalls > _CLOSE) & self._cares & ~self._viewers)
        worst = short[np.argsort(-self._shortfalls[short], kind="stable")]
        wanted = min(len(worst), max(_FIRST_VIEWERS, (_GROWTH - 1) * self._viewers.sum()))
        is_most = 2 * (wanted + self._viewers.sum()) > self._cares.sum() and self._viewers.any()
        # Taking everyone at once spares many rounds that each add a few.
        if is_most and self._has_room(self._cares, pool=False, share=max(self._share, 1)):
            self._viewers = self._cares
            return True
        for count in wanted, -(-wanted // 2):
            viewers = self._viewers.copy()
            viewers[worst[:count]] = True
            if not self._viewers.any() or self._has_room(viewers, pool=pool, share=self._share):
                self._viewers = viewers
                return True
        return False

    def _has_room(self, viewers: np.ndarray, *, pool: bool, share: float = 1) -> bool:
        program = pooled(self._problem, viewers).problem.program if pool else self._program
        return step_work(program, viewers.sum()) <= share * self._step_limit

    def _centre(self, pools: Pools, aim: Aim, viewers: np.ndarray, gap: float) -> Centre | None:
        first, levels, rising = pools.first, aim.levels * viewers, aim.rising & viewers
        stiffness = pools.summed(aim.stiffness * np.ones(len(levels)))
        aim = Aim(levels[first], rising[first], pools.summed(aim.gains), stiffness, aim.target)
        found = centre(pools.problem.program, aim, self._effort, gap)
        alpha = found and found.alpha
        _log.info("assignment: %d viewers, %d pools: α = %s", viewers.sum(), len(first), alpha)
        return found

    def _solve(self, aim: Aim, *, pool: bool = True) -> Relaxed | None:
        """The optimum, with as many viewers as it needs and there is room for."""
        while True:
            pools = pooled(self._problem, self._viewers | (not pool))
            if not (found := self._centre(pools, aim, self._viewers, _GAP if pool else _LAST_GAP)):
                return None
            factors = self._program.factors(found.point.chances[pools.pool_of])
            self._shortfalls = shortfalls = np.where(aim.rising, found.alpha, aim.levels) - factors
            relaxed = Relaxed(pools, found, shortfalls[~self._viewers].max(initial=0) <= _CLOSE)
            if not self.stages:
                self.offer(relaxed.chances)
            self._effort.budget.check()
            if relaxed.is_whole or not self._add_viewers(pool=pool):
                return relaxed

    def offer(self, chances: np.ndarray) -> bool:
        """Take these chances, unless earlier ones had a greater α."""
        loads = chances.sum(axis=1).clip(1e-9)
        chances = chances * (loads.clip(*self._program.loads.T) / loads)[:, None]
        alpha = self._program.factors(chances).min() - _OVERUSE * self._program.overuse(chances)
        if is_taken := bool(alpha >= self.alpha - _CLOSE):
            self.chances, self.alpha = chances, max(alpha, self.alpha)
        return is_taken

    def relaxed(self) -> Relaxed | None:
        """The first stage, in which everyone rises."""
        return self._solve(Aim(self._levels, self._cares, self._weight * self._gains))

    def fairest(self, share: float | None = None) -> Relaxed | None:
        """The same, and a `ceiling` if α is below 1.

        With a greater `share` of the limit on a step than before, it goes on with more viewers.
        """
        self._share = share or _BRISK
        if share and not self._add_viewers(pool=True):
            return None
        if not (relaxed := self.relaxed()) or relaxed.is_perfect:
            return relaxed
        if self.ceiling and self.ceiling.level - relaxed.centre.alpha < _MARGINS[0] + _CLOSE:
            return relaxed
        if self._prove(relaxed, relaxed.blamed, _MARGINS[0]):
            return relaxed
        if not relaxed.is_whole:
            self._prove(relaxed, relaxed.blamed, _MARGINS[-1])
            return relaxed
        self._weight = _SMALL_WEIGHT  # the welfare may have cost some α
        relaxed = self.relaxed() or relaxed
        # The fewer the viewers, the shorter the proof.
        for margin, viewers in product(_MARGINS, (relaxed.blamed, self._viewers)):
            if self._prove(relaxed, viewers, margin):
                break
        return relaxed

    def _prove(self, relaxed: Relaxed, viewers: np.ndarray, margin: float) -> bool:
        """Set the `ceiling` about that far above the relaxation's α, if these viewers prove it."""
        level = simplest_between(*(Fraction(relaxed.centre.alpha + x * margin) for x in (0.9, 1)))
        if level >= (self.ceiling.level if self.ceiling else 1) or not viewers.any():
            return False
        pools = pooled(self._problem, viewers)
        aim = Aim(self._levels, viewers, 0 * self._gains, target=float(level))
        if (found := self._centre(pools, aim, viewers, _GAP / 10)) and found.alpha < level:
            program = pools.problem.at(level)
            prices = program.prices_near(found.point.rows, found.point.duals)
            total, by_type = program.bound(prices)
            if total < 0:
                proof = DualCertificate(prices, by_type)
                self.ceiling = Ceiling(level, program.types.members, proof)
                return True
        return False

    def leximin(self, relaxed: Relaxed | None, stages: int, work: float) -> None:
        """Hold those who are to blame at their level, and let the others rise, again and again."""
        rising, self._share = self._cares, _BRISK
        with self._effort.trial(work):
            while relaxed:
                (point, alpha, _), pools = relaxed.centre, relaxed.pools
                self._levels[rising] = alpha - (_STEP if self.stages else _CLOSE / 2)
                if alpha > 1 - _STEP or len(self.stages) == stages or not relaxed.is_whole:
                    return
                fixed = point.duals[len(pools.first) : pools.problem.program.fixed_rows]
                duals = [*point.duals[pools.pool_of].tolist(), *fixed.tolist()]
                blamed = frozenset(np.flatnonzero(relaxed.blamed).tolist())
                self.stages.append(Stage(Fraction(alpha), blamed, duals))
                if not (rising := rising & ~relaxed.blamed).any():
                    return
                if len(self.stages) == 1:
                    self._viewers = relaxed.blamed  # the others are envied less in their pools
                relaxed = self._solve(Aim(self._levels, rising, self._weight * self._gains))
                if relaxed and relaxed.is_whole and not self.offer(relaxed.chances):
                    return

    def efficient(
        self, relaxed: Relaxed, estimate: Callable[[Program], LpEstimate]
    ) -> LpEstimate | None:
        """Dissolve the pools, and raise the welfare at the levels that were reached.

        If there is no room for every viewer, those who are not held back get their levels only
        nearly: the chances are the nearest to an `estimate` that keep the others' rows.
        Returns the optimum with its duals, if it is that of the whole program.
        """
        if relaxed.is_perfect and len(relaxed.pools.first) == len(self._problem):
            return self._with_duals(relaxed, self._weight)
        aim, held = Aim(self._levels, self._cares, self._gains), np.zeros(len(self._cares), int)
        for number, stage in enumerate(self.stages, 1):
            held[list(stage.types)] = number
        aim = aim._replace(rising=held == 1) if self.stages else aim
        if self._has_room(self._cares, pool=False):
            fewer, self._viewers = self._viewers, self._cares
            if point := self._without_pools(aim, [self._weight]):
                return point
            self._viewers = fewer
        if not self._has_room(self._viewers, pool=False):
            return None
        weights = dict.fromkeys([self._weight, _SMALL_WEIGHT])
        if not self.stages:
            return self._without_pools(aim, weights)
        easier = np.where(held > 0, _EASIER * self._levels, self._levels)
        near = estimate(self._problem.at([*map(Fraction, easier)])).chances
        stiffness = (sizes := self._program.types.sizes) / sizes.sum()
        gains = stiffness[:, None] * np.where(near > 0, near, -_UNUSED)
        aim = Aim(self._levels * (held > 1), self._cares & (held <= 1), gains, stiffness)
        self._without_pools(aim, weights)
        return None

    def _without_pools(self, aim: Aim, weights: Iterable[float]) -> LpEstimate | None:
        """Take the optimum for the first weight on the aim's objective that costs no α."""
        for weight in weights:
            scaled = aim._replace(gains=weight * aim.gains, stiffness=weight * aim.stiffness)
            if (found := self._solve(scaled, pool=False)) and self.offer(found.chances):
                return self._with_duals(found, weight)
        return None

    def _with_duals(self, relaxed: Relaxed, weight: float) -> LpEstimate:
        """The solution of a program without pools, with its duals in units of welfare."""
        point = relaxed.centre.point
        return point._replace(duals=point.duals * self._program.types.sizes.sum() / weight)


def as_reached(fairness: Fairness, factors: np.ndarray) -> Fairness:
    """The stages' levels and everyone else's, as a lottery has them or a little lower."""
    levels, stages = [Fraction(0)] * len(factors), []
    rest = Stage(Fraction(1), fairness.unblamed(len(factors)), ())
    for number, stage in enumerate([*fairness.stages, rest]):
        unit = 10**4 if number else 10**12
        level = Fraction(max(int(unit * factors[list(stage.types)].min(initial=1)) - 1, 0), unit)
        stages.append(stage._replace(level=level))
        for k in stage.types:
            levels[k] = level
    return Fairness(levels, fairness.ceiling, stages[:-1])
