"""The annealing route, for constraints and too many agents for one program over all their pairs.

It anneals a few equally likely allocations towards α = 1, and so proves only a lower bound. The
same annealer then raises the welfare at that α.
"""

import logging
import math
from collections.abc import Callable
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from fairaudit._model import limits
from fairaudit._model.numbers import Bounds
from fairaudit._model.outcome import to_owners
from fairaudit._optimum.objectives import Goal
from fairaudit._optimum.query import NOTHING, Query, Solution
from lp_models.budget import OutOfTimeError
from lp_models.lp.rows import Target
from lp_models.rule import Owners

if TYPE_CHECKING:
    from lp_models.seats.lotteries import LotterySearch
    from lp_models.seats.welfare import WelfareSearch

_log = logging.getLogger(__name__)

_SEEDS = 16
_FIRST_ATTEMPTS, _FIRST_SHARE = 20, 0.3  # to find one admissible allocation


def briefly(query: Query) -> Solution:
    """Anneal until progress has all but ended. Column generation can go on from there."""
    search, so_far = _prepared(query)
    if _begin(query, search):
        search.improve(persist=False)
    return so_far()


def persistently(query: Query) -> Solution:
    """Anneal until α = 1 or the time is up.

    If no allocation turns up at first, it leaves column generation the time to prove that there is
    none, unless there are too many agents for that.
    """
    is_last_hope = query.n > limits.SEARCH_AGENTS
    try:
        search, so_far = _prepared(query)
        is_begun = _begin(query, search)
        while is_last_hope and not is_begun:
            is_begun = search.begin()
        with query.budget.portion(_FIRST_SHARE):
            is_begun = is_begun or any(search.begin() for _ in range(_FIRST_ATTEMPTS))
    except OutOfTimeError:
        _log.info("annealing: ran out of time before it had an admissible allocation")
        return NOTHING._replace(final=is_last_hope)
    if is_begun:
        search.improve(persist=True)
    found = so_far()
    return found._replace(final=is_last_hope or bool(found.distribution))


def _prepared(query: Query) -> tuple["LotterySearch", Callable[[], Solution]]:
    """The search, and a function that gives its best audited lottery so far."""
    query.encoded.refuse_if_too_large(feasible=True)
    query.budget.check()
    with query.budget.paused():
        from lp_models.seats.lotteries import BestLottery, LotterySearch
        from lp_models.seats.space import Seats

    def audit(mixture: dict[Owners, Fraction]) -> Fraction | None:
        return query.alpha_if_kept(query.encoded.distribution(mixture))

    def so_far() -> Solution:
        return Solution.of(query.encoded.distribution(best.mixture), best.alpha)

    space, best = query.space, BestLottery(query.n, query.budget, audit)
    assert isinstance(space, Seats)
    target = Target(query.target)
    return LotterySearch(space, query.rule, target, query.groups, query.budget, best), so_far


def _begin(query: Query, search: "LotterySearch") -> bool:
    """One attempt at a first allocation, starting from the admissible seeds."""
    admissible = filter(query.admits, query.seeds[:_SEEDS])
    return search.begin(to_owners(allocation, query.m) for allocation in admissible)


def more_welfare(query: Query, solution: Solution, goal: Goal) -> Solution:
    """The solution with the most efficient lottery that annealing finds, at the same α or more.

    It stops if the welfare meets its bound. With no time limit, it also stops when a longer run
    has brought nothing.
    """
    assert solution.alpha
    budget, alpha, search = query.budget, solution.alpha, _welfare_search(query, solution, goal)
    start = query.mixture(solution.distribution)
    best = goal.merit(query.instance, solution.distribution)
    try:
        for run, mixture in enumerate(search.runs(start, persist=goal.persist)):
            distribution = query.encoded.distribution(mixture)
            merit = goal.merit(query.instance, distribution)
            found = query.alpha_if_kept(distribution) if merit > best else None
            _log.info("annealing: run %d has welfare %s and α %s", run, merit, found)
            if found is not None and found >= alpha.lower:
                best, alpha = merit, Bounds(found, alpha.upper)
                solution = solution._replace(alpha=alpha, distribution=distribution)
            elif run and math.isinf(budget.remaining):
                break
            if best == (goal.upper,):
                break
    except OutOfTimeError:
        _log.info("annealing: the time for welfare ran out")
    return solution


def _welfare_search(query: Query, solution: Solution, goal: Goal) -> "WelfareSearch":
    """The search, with the goal's weights in the floats that the annealer has for values."""
    with query.budget.paused():
        from lp_models.seats.cooling import AnnealedLottery
        from lp_models.seats.space import Seats
        from lp_models.seats.welfare import WelfareSearch

    space, units = query.searchable
    assert isinstance(space, Seats)
    assert solution.alpha
    if goal.weights is None:
        weights = list(query.instance.weights)
    else:
        scales = [1] * query.n if space.fits_floats else space.totals
        weights = [w * u * s for w, u, s in zip(goal.weights, units, scales, strict=True)]
    top = max(weights) or 1
    gains = np.array([float(weight / top) for weight in weights])
    groups = space.identical_agents(units if query.rule.filter else weights)
    lottery = AnnealedLottery(space, query.rule, Target(query.target), groups, query.budget)
    product = goal.weights is None
    return WelfareSearch(lottery, gains, solution.alpha.lower, query.budget, product=product)
