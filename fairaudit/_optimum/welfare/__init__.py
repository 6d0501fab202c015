"""Welfare as a second objective: among the lotteries with the best α, the most efficient.

The searches in the table `SEARCHES` are tried in turn, each from the lottery that the last one
left, until one proves its answer. None may lower α or the welfare.
"""

import logging
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from fairaudit._model.errors import LimitError, warn
from fairaudit._model.keywords import option
from fairaudit._model.records import FrozenDict
from fairaudit._optimum.methods import annealing, assignment, exhaustive, stronger
from fairaudit._optimum.objectives import Goal, expected_values, scales
from fairaudit._optimum.query import GRACE_SECONDS, Query, Solution
from fairaudit._optimum.welfare import bounds
from fairaudit._optimum.welfare.result import LotteryWelfare, WelfareOptimum
from lp_models.budget import OutOfTimeError
from lp_models.lp.rows import Rows, Target
from lp_models.lp.welfare import WelfareProgram, holding
from lp_models.rationals import rounded_up

_log = logging.getLogger(__name__)

_GROUPED_FROM = 9  # agents; with fewer, a lottery is shorter if identical ones do not take turns
_BOUNDS_SHARE = 0.3
_ANNEALING_SHARE = 0.2
_STRONGER_SHARE = 0.7
_SETTLED_UP_TO = 10**6  # allocations
_LITTLE = Fraction(1, 20)  # of the bound
_ANNEALED_FROM = 25  # agents and items together, under constraints
_SEAT_COLUMNS_UP_TO = 30  # agents; with more, under constraints, annealing does better


class Efficient(NamedTuple):
    """What a search found. `upper` bounds a linear welfare, if the search has such a bound."""

    solution: Solution
    upper: Fraction | None = None
    proven: bool = False
    final: bool = False  # no later search should be tried


class Search(NamedTuple):
    """A way to raise the welfare of a solution. It has all the time that is left."""

    name: str
    applies: Callable[[Query, Solution], bool]
    run: Callable[[Query, Solution, Goal], Efficient]


def _over_the_list(query: Query, solution: Solution, goal: Goal) -> Efficient:
    """The exact optimum over the allocations that the exhaustive route listed."""
    profile, start = query.profile, query.mixture(solution.distribution)
    rows = Rows(profile, [[agent] for agent in range(profile.n)], Target(query.target))
    with query.budget.keeping(-GRACE_SECONDS):
        allocations = [*start, *solution.listed]
        master = exhaustive.master_over(holding(rows, start), allocations, query.budget)
        program = WelfareProgram(master, start, query.budget)
        return _solved(query, solution, goal, program, profile.units)


def _column_generation(query: Query, solution: Solution, goal: Goal) -> Efficient:
    """The same program over a pool that grows."""
    with query.budget.paused():
        from lp_models.lp.welfare_columns import GrowingProgram

    (space, units), start = query.searchable, query.mixture(solution.distribution)
    groups = space.identical_agents(units if space.n >= _GROUPED_FROM else range(space.n))
    rows = holding(query.rows_over(groups), start)
    with query.budget.keeping(query.seconds_per_outcome * 2 * len(start)):
        query.budget.check()
        program = GrowingProgram(space, query.rule, rows, start, query.budget, goal.persist)
        return _solved(query, solution, goal, program, units)


def _solved(
    query: Query, solution: Solution, goal: Goal, program: WelfareProgram, units: Sequence[Fraction]
) -> Efficient:
    """The program's answer as a checked solution. `units` say what its integers are worth."""
    assert solution.alpha
    program.is_bracketed = solution.alpha.lower < solution.alpha.upper
    if goal.weights is None:
        mixture, upper, proven = program.nash()
    else:
        weights = [weight * unit for weight, unit in zip(goal.weights, units, strict=True)]
        mixture, upper, proven = program.linear(weights)
    if mixture != program.start:
        checked = query.checked(mixture, solution.alpha, solution.weights)
        solution = solution._replace(alpha=checked.alpha, distribution=checked.distribution)
    return Efficient(solution, upper, proven)


def _annealing(query: Query, solution: Solution, goal: Goal) -> Efficient:
    """Annealing under constraints. If column generation follows, that gets most of the time."""
    with query.budget.portion(_ANNEALING_SHARE if _is_searchable(query, solution) else 1):
        return Efficient(annealing.more_welfare(query, solution, goal))


def _assignment(query: Query, solution: Solution, goal: Goal) -> Efficient:
    """The program over chances. A later search could undo what it did for those above α."""
    solution = assignment.more_welfare(query, solution, goal)
    if (proof := solution.welfare) is None:
        return Efficient(solution)
    is_final = bool(proof.levels) or query.n > _SEAT_COLUMNS_UP_TO
    return Efficient(solution, proof.upper, proof.is_best, is_final)


def _under_stronger_promise(query: Query, solution: Solution, goal: Goal) -> Efficient:
    """The searches under the promise that gave the lottery. Their bounds hold only there.

    The weaker promise is slow to search. By default that is left out if the instance is too large
    to settle, and there is little left to gain.
    """
    stricter = replace(query, promise=stronger.strengthened(query.promise))
    with query.budget.portion(_STRONGER_SHARE):
        found = _searched(stricter, Efficient(solution), goal._replace(persist=False)).solution
    if query.alpha_if_kept(found.distribution) is not None:
        solution = found._replace(welfare=None)
    if goal.persist or goal.upper is None or query.n ** min(query.m, 64) <= _SETTLED_UP_TO:
        return Efficient(solution)
    [value] = goal.merit(query.instance, solution.distribution)
    return Efficient(solution, final=goal.upper - value <= _LITTLE * abs(goal.upper))


def _came_from_stronger(query: Query, solution: Solution) -> bool:
    is_weaker = stronger.strengthened(query.promise) != query.promise
    return is_weaker and solution.method == "stronger-promise"


def _is_searchable(query: Query, solution: Solution) -> bool:
    return not solution.listed and not (query.has_seats and query.n > _SEAT_COLUMNS_UP_TO)


def _is_worth_annealing(query: Query, solution: Solution) -> bool:
    # That route has maximised welfare, and annealing cannot see Pareto optimality.
    if solution.method == "priced-assignment" and query.then is None:
        return False
    is_large = not solution.listed and query.n + query.m >= _ANNEALED_FROM
    return query.has_seats and is_large and not query.is_by_dominance


SEARCHES = (
    Search("stronger-promise", _came_from_stronger, _under_stronger_promise),
    Search("assignment", assignment.may_improve, _assignment),
    Search("exhaustive", lambda _, solution: bool(solution.listed), _over_the_list),
    Search("annealing", _is_worth_annealing, _annealing),
    Search("column-generation", _is_searchable, _column_generation),
)


def most_efficient(
    query: Query, solution: Solution, then: str | None
) -> tuple[Solution, LotteryWelfare, WelfareOptimum | None]:
    """The solution with the most efficient lottery found, and what is known of its welfare.

    `then` names the objective. Without one, relative welfare gets a fixed amount of work.
    """
    instance, goal = query.instance, Goal.of(query.instance, then)
    upper = most = None
    if goal.weights is not None:
        with query.budget.portion(_BOUNDS_SHARE):
            upper, most = _bounds(query, solution, goal.weights, thorough=goal.persist)
    solution, upper, proven, _ = _searched(query, Efficient(solution, upper), goal)
    expected = expected_values(instance, solution.distribution)
    value = goal.value(instance, expected)
    if goal.weights is None and value:
        upper, most = _nash_bounds(query, solution, expected, value)
    assert value is None or upper is None or value <= upper, "please report this bug"
    is_plain = instance.is_additive and not instance.constraints
    if query.promise.max_unallocated and instance.sign != "goods":
        is_plain = False  # the bound lets every chore be left out
    is_known = query.promise.among is None and (is_plain or bool(solution.listed))
    is_attained = goal.weights is not None and is_known
    is_optimal = goal.weights is not None and proven
    welfare = LotteryWelfare(goal.objective, value, upper, most, instance, is_optimal, is_attained)
    by_name = FrozenDict(zip(instance.agents, expected, strict=True))
    return solution, welfare, WelfareOptimum(then, by_name, proven) if then else None


def _searched(query: Query, best: Efficient, goal: Goal) -> Efficient:
    """Run each search that applies, until the welfare is proven or meets its bound."""

    def settled(found: Efficient) -> Efficient:
        if found.proven or found.upper is None:
            return found
        expected = expected_values(query.instance, found.solution.distribution)
        return found._replace(proven=goal.value(query.instance, expected) == found.upper)

    best = settled(best)
    if query.promise.among is not None and not best.solution.listed:
        return best  # time ran out, and the other searches would stray from those allocations
    for search in SEARCHES:
        if best.proven or best.final or not search.applies(query, best.solution):
            continue
        start = time.monotonic()
        try:
            query.budget.check(-1 if best.solution.listed else 0)
            found = search.run(query, best.solution, goal._replace(upper=best.upper))
        except OutOfTimeError:
            _log.info("%s welfare by %s: ran out of time", goal.objective, search.name)
        except LimitError as error:
            _log.info("%s welfare by %s: refused: %s", goal.objective, search.name, error)
            if goal.persist:
                warn(f"{option('then')} was not tried: {error}")
        else:
            bounds = [bound for bound in (best.upper, found.upper) if bound is not None]
            best = settled(found._replace(upper=min(bounds, default=None)))
            state, seconds = "proven" if best.proven else "not proven", time.monotonic() - start
            _log.info(
                "%s welfare by %s: %s, after %.2f s", goal.objective, search.name, state, seconds
            )
    return best


def _bounds(
    query: Query, solution: Solution, weights: Sequence[Fraction], *, thorough: bool
) -> tuple[Fraction, Fraction]:
    """Bounds on a linear welfare: over lotteries this fair, and over all allocations."""
    if solution.listed or query.promise.among is not None:
        most = exhaustive.most_welfare(query, weights)
        if (promise := query.promise).among is None:
            return most, most
        spare = 0 if promise.feasible else promise.most_left_out(query.m)
        everything = replace(query, promise=replace(promise, among=None, max_unallocated=spare))
        unfair = bounds.welfare_bounds(everything, weights, Fraction(0), thorough=False)[1]
        return most, max(most, unfair)
    assert solution.alpha
    known = solution.welfare.upper if solution.welfare else None
    alpha = solution.alpha.lower if known is None else Fraction(0)
    upper, most = bounds.welfare_bounds(query, weights, alpha, thorough=thorough)
    return upper if known is None else min(upper, known), most


def _nash_bounds(
    query: Query, solution: Solution, expected: Sequence[Fraction], value: Fraction
) -> tuple[Fraction | None, Fraction | None]:
    """Bounds on the Nash product, from those on its tangent at these expected values.

    Divide another lottery's expected values by these. The geometric mean of those ratios is at
    most their arithmetic mean, which is a linear welfare.
    """
    instance = query.instance
    parts = [part * bool(s) for part, s in zip(instance.parts, scales(instance), strict=True)]
    slopes = [
        rounded_up(Fraction(part, sum(parts)) / own) if part else Fraction(0)
        for part, own in zip(parts, expected, strict=True)
    ]
    upper, most = (
        rounded_up(rounded_up(value) * rounded_up(mean) ** sum(parts))
        for mean in _bounds(query, solution, slopes, thorough=False)
    )
    return upper, most
