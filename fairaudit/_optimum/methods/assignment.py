"""The route for instances in which nobody can hold more than one item.

There values are linear in the chances, and any chances that keep the constraints are a lottery over
assignments that keep them. So one linear program gives α, its certificate and the best welfare.
"""

import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

from fairaudit._algorithms.decomposition import Arc, roundings
from fairaudit._model import limits
from fairaudit._model.errors import LimitError
from fairaudit._model.model import Model, values_by_kind
from fairaudit._model.numbers import Bounds
from fairaudit._model.outcome import Allocation, Distribution
from fairaudit._optimum.held_back import described
from fairaudit._optimum.objectives import Goal
from fairaudit._optimum.promises import kept_by_single_items
from fairaudit._optimum.query import NOTHING, Query, Solution, WelfareStatus
from fairaudit._verify.checker import OPTIMAL_WIDTH
from lp_models.budget import Budget, OutOfTimeError

if TYPE_CHECKING:
    from lp_models.chances.assignment import AssignmentResult, WorkLimits
    from lp_models.chances.fairness import Fairness

_log = logging.getLogger(__name__)

_SEARCH_SHARE = 0.65  # the rest of the time is to write the chances as a lottery, and to audit it
_LOTTERY_SHARE = 0.55
_SEARCHABLE, _NEAR = 30, 0.9  # agents; a part of the bound on α
_CELLS = 1_000_000  # agents times kinds
_LEXIMIN_SHARE = 0.5
_FLOAT_RANGE = 10**9
_HUB = "hub"


def is_one_each(query: Query) -> bool:
    """Whether every admissible allocation gives each agent one item at most."""
    instance, promise = query.instance, query.promise
    if not query.m:
        return False
    if instance.constraints:
        return promise.feasible and instance.bundle_values.capacities.max() <= 1
    # With so few goods, whoever had two would be envied by someone who has none.
    forbids_that = (promise.beta or promise.factor("ef1")) and has_few_goods(query)
    return bool(forbids_that) and all(row.all() for row in values_by_kind(instance))


def has_few_goods(query: Query) -> bool:
    """Whether additive goods with no constraints can all be given out, one to each agent."""
    instance = query.instance
    is_plain = instance.is_additive and not instance.constraints and instance.sign == "goods"
    return is_plain and 0 < query.m <= query.n


def is_enough(query: Query) -> bool:
    """Whether holding one item at most is enough to keep the promise."""
    sure = kept_by_single_items(query.instance)
    return all(name in sure for name in query.promise.require)


def is_beyond_floats(query: Query) -> bool:
    """Whether some agent's values span so much that a solver would take the least for 0."""
    rows = ([abs(x) for x in row.tolist() if x] for row in values_by_kind(query.instance))
    return any(row and max(row) > _FLOAT_RANGE * min(row) for row in rows)


def _fits(query: Query) -> bool:
    is_small = query.n <= limits.SEAT_AGENTS and query.n * len(query.instance.copies) <= _CELLS
    return is_small and not query.is_by_dominance


def solve(query: Query) -> Solution:
    """The fairest lottery and, within a fixed amount of work, the most efficient such one."""
    if not _fits(query):
        raise LimitError("the program over chances takes neither SD-EF nor so many values")
    query.budget.check()
    with query.budget.paused():
        from lp_models.chances.assignment import DEFAULT, QUICK

    if query.then == "none":
        return _searched(query, Goal.of(query.instance, None), QUICK)._replace(welfare=None)
    return _searched(query, Goal.of(query.instance, query.then), DEFAULT)


def pareto_optimal(query: Query) -> Distribution:
    """The best lottery within bounds that make each outcome Pareto optimal. It proves no bound."""
    if not _fits(query):
        return {}
    with query.budget.paused():
        from fairaudit._optimum.methods import chances
        from lp_models.chances.assignment import DEFAULT, AssignmentSearch
        from lp_models.chances.pareto import within_prices

    goal = Goal.of(query.instance, None if query.then == "none" else query.then)
    with query.budget.portion(_SEARCH_SHARE):
        problem = within_prices(
            chances.problem_of(query, goal.weights, one_each=True), query.budget
        )
        answer = AssignmentSearch(problem, DEFAULT, query.budget, leximin=False).run()
    return _lottery(query, answer)[0] if answer else {}


def leximin(query: Query, solution: Solution) -> Solution:
    """If rules force α below 1, the solution with everyone else as fair as can be, and the causes.

    This route's own solutions are so already, but another route may leave anyone at α.
    """
    alpha = solution.alpha
    if not (query.instance.rules and alpha and alpha.upper < 1 and solution.status == "optimal"):
        return solution._replace(held_back=())
    # The program knows nothing of given allocations, and would stray from them.
    if solution.method == "assignment" or not _fits(query) or query.promise.among is not None:
        return solution
    with suppress(OutOfTimeError), query.budget.portion(_LEXIMIN_SHARE):
        if is_one_each(query) and (new := solve(query)).distribution:
            assert new.alpha
            proof = solution.joined(new)
            assert proof.alpha
            if proof.alpha.upper - new.alpha.lower <= OPTIMAL_WIDTH and new.held_back:
                return proof._replace(
                    alpha=Bounds(new.alpha.lower, proof.alpha.upper),
                    distribution=new.distribution,
                    method=solution.method,
                    listed=solution.listed,
                    welfare=new.welfare,
                    held_back=new.held_back,
                )
        with query.budget.paused():
            from fairaudit._optimum.methods import chances

        return solution._replace(held_back=chances.held_back(query, solution))
    return solution


def may_improve(query: Query, solution: Solution) -> bool:
    """Whether `more_welfare` is worth trying."""
    if solution.welfare is not None:
        return bool(solution.welfare.levels) or not solution.listed
    if solution.listed or not _fits(query) or not is_enough(query):
        return False
    return has_few_goods(query)


def more_welfare(query: Query, solution: Solution, goal: Goal) -> Solution:
    """The solution with a better lottery if the program gives one, and what is proven of it."""
    with query.budget.paused():
        from lp_models.chances.assignment import DEFAULT, THOROUGH

    if solution.welfare is None:
        solution = _better(query, solution, _searched(query, goal, DEFAULT), goal)
    if goal.persist and solution.welfare and not solution.welfare.is_final:
        try:
            return _better(query, solution, _searched(query, goal, THOROUGH), goal)
        except OutOfTimeError:
            _log.info("assignment: the thorough search ran out of time")
    return solution


def _better(query: Query, old: Solution, new: Solution, goal: Goal) -> Solution:
    """The old solution's claims about α, with the new lottery if that is as fair and better."""
    assert old.alpha and new.alpha
    before = old.welfare or WelfareStatus(None, is_best=False, is_final=False)
    if not new.welfare or new.alpha.lower < old.alpha.lower or new.welfare.levels < before.levels:
        return old
    upper = min((x.upper for x in (before, new.welfare) if x.upper is not None), default=None)
    was, now = (goal.merit(query.instance, x.distribution) for x in (old, new))
    is_fairer = new.alpha.lower > old.alpha.lower or new.welfare.levels > before.levels
    if not (is_fairer or new.welfare.is_best or now > was):
        return old._replace(welfare=before._replace(upper=upper))
    return old._replace(
        alpha=Bounds(new.alpha.lower, old.alpha.upper),
        distribution=new.distribution,
        held_back=new.held_back if old.held_back else (),
        welfare=new.welfare._replace(upper=upper),
    )


def _searched(query: Query, goal: Goal, allowance: "WorkLimits") -> Solution:
    """One search of the program, as an audited solution."""
    from fairaudit._optimum.methods import chances
    from lp_models.chances.assignment import AssignmentSearch

    instance, budget = query.instance, query.budget
    problem, leximin = chances.problem_of(query, goal.weights, one_each=True), bool(instance.rules)
    with budget.portion(_SEARCH_SHARE):
        answer = AssignmentSearch(problem, allowance, budget, leximin=leximin).run()
    if answer is None:
        return NOTHING
    distribution, fairness = _lottery(query, answer)
    # Judging every pair in every outcome would take longer than the search.
    judge = (
        replace(query, promise=replace(query.promise, factors=())) if is_enough(query) else query
    )
    if not (found := judge.audited(distribution)).distribution:
        _log.info("assignment: the best chances do not keep the promise")
        return found
    assert found.alpha
    levels = tuple(sorted(fairness.levels)) if len(set(fairness.levels)) > 1 else ()
    if not is_one_each(query):  # other allocations may do better
        return found._replace(welfare=WelfareStatus(None, False, answer.is_best, levels))
    lower = found.alpha.lower
    is_as_planned = lower >= min(answer.fairness.levels)
    upper = answer.upper if is_as_planned else None
    proof = WelfareStatus(upper, answer.is_best and not levels, answer.is_best, levels)
    held_back = described(instance, query.target, answer.face, fairness)
    found = found._replace(welfare=proof, held_back=held_back)
    # With many agents, no other route would come as near as the interior-point method.
    top = ceiling.level if (ceiling := fairness.ceiling) else 1
    is_near = not isinstance(answer.chances, list) and lower >= _NEAR * top
    found = found._replace(final=is_near and query.n > _SEARCHABLE)
    if ceiling is None:
        return found
    weights, named = chances.certificate(query, problem, ceiling)
    bounds = Bounds(lower, ceiling.level)
    return found._replace(alpha=bounds, weights=weights, prices=named)


def _lottery(query: Query, answer: "AssignmentResult") -> tuple[Distribution, "Fairness"]:
    """A lottery with the answer's chances, the likeliest outcome first, and the levels in it."""
    if isinstance(answer.chances, list):
        return _exact_lottery(query.instance, answer.chances, query.budget), answer.fairness
    with query.budget.paused():
        from lp_models.chances.short_lottery import factors, short_lottery
        from lp_models.chances.viewers import as_reached

    with query.budget.portion(_LOTTERY_SHARE):
        lottery = short_lottery(answer.face, answer.chances, query.budget)
    distribution, bundles = defaultdict[Allocation, Fraction](Fraction), _bundles(query.instance)
    for probability, kinds in lottery:
        query.budget.check()
        held = ((agent, kind) for agent, kind in enumerate(kinds.tolist()) if kind >= 0)
        distribution[_assignment(held, bundles, query.n)] += probability
    fairness = as_reached(answer.fairness, factors(answer.face, lottery))
    return _likeliest_first(distribution), fairness


def _exact_lottery(
    instance: Model, chances: Sequence[Mapping[int, Fraction]], budget: Budget
) -> Distribution:
    """Assignments that average exactly to the chances, the likeliest first.

    Chances flow from a hub through groups and kinds to the agents, and back. Each outcome rounds
    every such flow up or down, so it keeps any whole bound that the chances keep.
    """
    from fairaudit._optimum.methods.chances import group_rules

    pairs = [(agent, kind) for agent, row in enumerate(chances) for kind in row]
    arcs = [Arc(("kind", kind), agent, chances[agent][kind]) for agent, kind in pairs]
    arcs += (Arc(agent, _HUB, sum(row.values())) for agent, row in enumerate(chances))
    group_of = {kind: rule for rule in group_rules(instance) for kind in rule.kinds}
    given, by_group = defaultdict[int, Fraction](Fraction), defaultdict[object, Fraction](Fraction)
    for agent, kind in pairs:
        given[kind] += chances[agent][kind]
    for kind, amount in given.items():
        by_group[group := group_of.get(kind)] += amount
        arcs.append(Arc(group, ("kind", kind), amount))
    arcs += (Arc(_HUB, group, amount) for group, amount in by_group.items())

    sure = [chances[agent][kind] == 1 for agent, kind in pairs]
    distribution: Distribution = {}
    bundles = _bundles(instance)
    for probability, is_up in roundings(arcs, budget):
        held = (pair for pair, x, y in zip(pairs, sure, is_up, strict=False) if x or y)
        allocation = _assignment(held, bundles, len(chances))
        distribution[allocation] = distribution.get(allocation, 0) + probability
    return _likeliest_first(distribution)


def _likeliest_first(distribution: Distribution) -> Distribution:
    return dict(sorted(distribution.items(), key=lambda pair: -pair[1]))


def _bundles(instance: Model) -> list[list[frozenset[int]]]:
    """For each kind, each of its copies as a bundle."""
    return [[frozenset([good]) for good in goods] for goods in instance.copies.values()]


def _assignment(
    held: Iterator[tuple[int, int]], bundles: Sequence[Sequence[frozenset[int]]], agents: int
) -> Allocation:
    """The allocation in which each of these agents has the next copy of her kind."""
    allocation, unused = [frozenset[int]()] * agents, [iter(copies) for copies in bundles]
    for agent, kind in held:
        allocation[agent] = next(unused[kind])
    return tuple(allocation)
