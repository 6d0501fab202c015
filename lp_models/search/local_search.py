"""The pricing heuristic with no constraints: simulated annealing, and as a last resort a MILP."""

import math
import random
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from lp_models.budget import Budget
from lp_models.jit import SLOWDOWN, run_all
from lp_models.prices import Prices
from lp_models.rule import Owners, Rule
from lp_models.search.kernels.anneal import ENDED_ADMISSIBLE, Scores, State, anneal
from lp_models.search.kernels.layout import SUMMARY
from lp_models.search.kernels.rematch import new_matcher, rematch
from lp_models.search.problem import Problem, float_rules, is_exact
from lp_models.space import PricingHeuristic, Space

_WORTH_THREADS = 10**5
_MOST_WORK = 10**8 // SLOWDOWN  # in one call of a kernel, which keeps Ctrl-C prompt
_MATCHED_FROM = 9  # agents
_MATCHED_GOODS_EACH = 3
_TAKERS = 10  # of each good, among whom a guided move chooses
_GUIDED_MOVES = 100  # for each good
_JUDGED = 0.2  # about that share of them have their envy worked out, if values add up
_NANOSECONDS_PER_STEP = 15
_FINE = 0.2  # without it, a search for welfare ends among tiny violations
_LEAST_REGRET = 1e-3
_ADMISSIBLE_SHARE, _ADAPTATION, _MOST_STRICTNESS = 0.7, 1.2, 2
_MILP_FROM_ATTEMPT = 6
_MILP_MAX_ROWS = 20_000
_MILP_MAX_SECONDS = 4.0


class LocalSearch(PricingHeuristic):
    """Several annealing runs at once. They are seeded, so an instance always gets one lottery.

    `meets` is the exact test of the rule, for finds that floats cannot vouch for.
    """

    def __init__(
        self, problem: Problem, rule: Rule, budget: Budget, meets: Callable[[Owners], bool]
    ) -> None:
        self._problem, self._rule, self._budget, self._meets = problem, rule, budget, meets
        self._plain_rule, self._general = float_rules(problem, rule)
        self._random = random.Random(0)
        self._strictness = (
            0.0  # the power of ten by which a search for welfare raises its penalties
        )

    @cached_property
    def _states(self) -> list[State]:
        """Working memory for each run."""
        n, m = self._problem.n, self._problem.m
        return [
            State(
                np.zeros((n + 1, m), np.int64),
                np.zeros(n + 16, np.int64),
                np.zeros((n + 1, n)),
                np.zeros((n + 1, n)),
                np.zeros(n),
                np.zeros((6, n)),
                np.zeros((2, m + 8)),
                np.zeros((n + 3, n), SUMMARY),
                np.zeros(n + 16),
            )
            for _ in range(min(16, 2 * n))
        ]

    def improve(self, prices: Prices, starts: Sequence[Owners], effort: int) -> list[Owners]:
        n, m = self._problem.n, self._problem.m
        if n < 2 or m == 0:
            return []
        self._budget.check()
        scores = self._scores(prices)
        runs, steps = self._size_of_search(effort, is_welfare=prices.is_welfare)
        rows = np.array([self._start(starts) for _ in range(runs)], np.int16)
        plain = self._general is None and not self._rule.max_unallocated
        if plain and _MATCHED_FROM <= n < m <= _MATCHED_GOODS_EACH * n and not prices.is_welfare:
            found = self._rematch(rows, scores, effort)
        else:
            found = self._anneal(rows, scores, steps)
        results = dict.fromkeys(map(tuple, rows[np.array(found, bool)].tolist()))
        if is_exact(self._plain_rule, self._general):
            return list(results)
        return [owners for owners in results if self._budget.remaining and self._meets(owners)]

    def steps(self, space: Space, effort: int) -> int:
        runs, steps = self._size_of_search(effort, is_welfare=True)
        return SLOWDOWN * (1_000 + runs * steps * _NANOSECONDS_PER_STEP // 2_000)  # on two cores

    def _size_of_search(self, effort: int, *, is_welfare: bool) -> tuple[int, int]:
        """How many runs to make, and how many steps in each."""
        n, m, runs = self._problem.n, self._problem.m, len(self._states)
        if not is_welfare:
            cost = self._move_cost * (1 if self._general is None else 4)
            return runs, max(1, min(6 * n * m * effort, self._work() // cost))
        most = max(1, 2 * self._work() // _NANOSECONDS_PER_STEP)
        share = _JUDGED if self._problem.values.additive else 1
        steps = min(int(_GUIDED_MOVES * m * effort * (1 + share * self._judging)), most)
        return min(runs, 2 * (2 * most // steps)), steps

    def _anneal(self, rows: np.ndarray, scores: Scores, steps: int) -> list[int]:
        """Improve each row of owners in place, and say which runs met the rule."""
        shared = self._problem.values, self._plain_rule, self._general
        ranges = [(-1.3, 0.2), (-1, 0.5)]
        if len(scores.takers):
            # What a good loses with its third taker sets the scale of every choice.
            ranked = np.take_along_axis(scores.alone, scores.takers[:, :3], axis=1)
            regret = math.log10(max((ranked[:, 0] - ranked[:, -1]).mean(), _LEAST_REGRET))
            penalty = regret + self._strictness
            ranges = [(regret - 0.8, regret - 0.1), (penalty - 0.6, penalty + 0.5)]
        calls = [
            (*shared, state, self._with_welfare(scores), row, steps, *self._schedule(*ranges))
            for state, row in zip(self._states, rows, strict=False)
        ]
        is_long = steps * self._move_cost * (1 if self._general is None else 4) > _WORTH_THREADS
        found = run_all(anneal, calls, self._budget, parallel=is_long)
        if len(scores.takers):
            self._adapt(found.count(ENDED_ADMISSIBLE) / len(found))
        return found

    def _adapt(self, admissible: float) -> None:
        """Raise the penalties if too small a share of the runs ended admissible, or else ease them.

        With one or two goods each, breaking the rule gains far more than any one choice does.
        """
        change = _ADAPTATION * (_ADMISSIBLE_SHARE - admissible)
        self._strictness = min(max(self._strictness + change, 0), _MOST_STRICTNESS)

    def _rematch(self, rows: np.ndarray, scores: Scores, effort: int) -> list[int]:
        """As `_anneal`, but over partitions, which suits few goods for each agent."""
        n, m = self._problem.n, self._problem.m
        steps = max(1, min(4 * m * effort, self._work() // (self._move_cost + 12 * n**2)))
        shared = self._problem.values, self._plain_rule
        calls = [
            (
                *shared,
                new_matcher(n),
                state,
                scores,
                row,
                steps,
                *self._schedule((-0.7, 0.7), (1.7, 2.7)),
            )
            for state, row in zip(self._states, rows, strict=True)
        ]
        return run_all(rematch, calls, self._budget, parallel=True)

    def _work(self) -> int:
        """The work for one call of a kernel, which cannot be stopped: less near the deadline."""
        return int(_MOST_WORK * min(1, 0.1 + self._budget.remaining / 4))

    @cached_property
    def _move_cost(self) -> int:
        """Roughly how many operations one move takes."""
        values, n, m = self._problem.values, self._problem.n, self._problem.m
        return n * (4 + m // n) * (1 if values.additive else 8 + 4 * len(values.rows) // n)

    @cached_property
    def _judging(self) -> int:
        """What working out a move's envy costs, in moves that are refused on their score alone."""
        cost = self._move_cost
        if self._problem.values.additive:
            cost = (cost + 12 * self._problem.n) * (1 if self._general is None else 3)
        return 4 + cost // _NANOSECONDS_PER_STEP

    def last_resort(self, prices: Prices, attempt: int) -> list[Owners]:
        """Ask a MILP, if the instance is additive and small, for longer with each attempt."""
        problem = self._problem
        modelled = problem.values.additive and self._general is None and prices.gains is None
        if (
            attempt < _MILP_FROM_ATTEMPT
            or not modelled
            or problem.n**2 * problem.m > _MILP_MAX_ROWS
        ):
            return []
        from lp_models.search import milp

        seconds = min(2 ** min(attempt - 8, 8), _MILP_MAX_SECONDS)
        owners = milp.best_priced(problem, self._rule, prices, self._budget, seconds)
        return [owners] if owners and self._meets(owners) else []

    def _scores(self, prices: Prices) -> Scores:
        """The prices, scaled so that an average good and an average agent's weight are about 1."""
        n, m = self._problem.n, self._problem.m
        per_good = m / self._problem.values.totals
        gains = np.empty((0, n)) if prices.gains is None else prices.gains
        size = prices.weights.trace() + n * np.ptp(gains, axis=1).sum() / 2 or 1
        weights = prices.weights * per_good[:, None] * n / size
        scale, gains = per_good / self._plain_rule.own, gains * m * n / size
        if not prices.is_welfare:
            unguided = np.empty((0, 0), np.int64), np.empty((0, 0))
            return Scores(weights.T.copy(), gains, scale, *unguided, 0.0, 0)
        # No matrix product: its rounding, and so the search, could depend on the number of cores.
        alone = np.einsum("gi,ij->gj", self._problem.values.singles, weights)
        alone += gains if len(gains) else 0
        takers = np.argsort(-alone, axis=1, kind="stable")[:, :_TAKERS].copy()
        alone = np.pad(alone, [(0, 0), (0, 1)])
        return Scores(weights.T.copy(), gains, scale, takers, alone, _FINE, self._judging)

    def _with_welfare(self, scores: Scores) -> Scores:
        """Also seek welfare, more or less, if the rule asks for efficiency, which is rare."""
        if not self._rule.efficiency:
            return scores
        tilt = [2 ** self._random.uniform(-1, 1) for _ in scores.scale]
        welfare = np.diag(scores.scale * tilt * 10 ** self._random.uniform(-1, 1))
        return scores._replace(weights=scores.weights + welfare)

    def _start(self, starts: Sequence[Owners]) -> Sequence[int]:
        if starts:
            return self._random.choice(starts)
        return self._random.choices(range(self._problem.n), k=self._problem.m)

    def _schedule(self, *ranges: tuple[float, float]) -> tuple[float, ...]:
        """A random temperature, penalty and seed, since no one setting suits all instances.

        The ranges are those of the first two, as powers of ten.
        """
        return *(10 ** self._random.uniform(*ends) for ends in ranges), self._random.getrandbits(62)
