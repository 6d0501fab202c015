"""The best lottery for a small instance: list the allocations, and solve the program exactly.

This is the plainest statement of what `best` does:

1. List every allocation, and keep those that keep the promise.
2. The target compares two sides in each of its rows, such as an agent's value for her own bundle
   and for another's. A lottery reaches α if E[own] ≥ α · E[other] in every row. For a fixed α that
   is a linear program, with one probability for each allocation in the list.
3. A solution of the program is a lottery, and so a lower bound on the best α. Its dual weights
   give an upper bound, which is the certificate. Move α until the two bounds meet.

Every comparison is between integers, so the values may be of any size. Nothing here is compiled,
so the first run is as quick as any other. Column generation solves the same program without the
list, for instances that are too large to have one.
"""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import compress
from math import comb, prod
from operator import mul

import numpy as np

from fairaudit._model.numbers import Bounds, over_common_denominator
from fairaudit._model.outcome import every_allocation, to_owners
from fairaudit._optimum import promises
from fairaudit._optimum.query import GRACE_SECONDS, INFEASIBLE, Query, Solution, named_weights
from lp_models.budget import Budget, OutOfTimeError
from lp_models.lp.bracket import AlphaBracket, local_improvements, narrow, roundings
from lp_models.lp.master import Master
from lp_models.lp.pool import Mixture, Pool
from lp_models.lp.rows import Rows, Target
from lp_models.rationals import in_integers
from lp_models.rule import Owners, Rule

_AUDITED_LATE = 100  # allocations, once the time is up
_ZERO, _ONE = Fraction(0), Fraction(1)
_UNGUIDED_AGENTS = 6
_CELLS_AT_ONCE = 50_000  # between two looks at the clock
_LOCAL_STARTS = 4  # single allocations to improve on, for mixed items


def solve(query: Query) -> Solution:
    """The best lottery with its certificate, or the finding that no allocation is admissible."""
    listed = []
    try:
        with query.budget.keeping(-GRACE_SECONDS):
            for owners in admissible(query):
                listed.append(owners)  # one by one, as time may run out on the way
            return best_over(query, listed)
    except OutOfTimeError:
        if query.promise.among is None or not listed:
            raise
    # No other route can keep to the user's allocations, so give some of them equal chances.
    del listed[_AUDITED_LATE:]
    return query.checked(dict.fromkeys(listed, Fraction(1, len(listed))), Bounds(_ZERO, _ONE), {})


# Listing the allocations. An allocation is written as the owner of each item, and with n agents
# the owner n stands for nobody.


def admissible(query: Query) -> Iterator[Owners]:
    """The allocations that keep the promise."""
    profile = query.profile
    rule = promises.rule_for(query.promise, profile, profile.units, query.case)
    for owners in _allocations(query):
        query.budget.check()
        if profile.admits(owners, rule):
            yield owners


def _allocations(query: Query) -> Iterable[Owners]:
    """The allocations that the user gave, or else all."""
    if query.promise.among is not None:
        return [to_owners(allocation, query.m) for allocation in query.promise.among]
    return every_allocation(query.instance, len(_possible_owners(query)))


def most_welfare(query: Query, weights: Sequence[Fraction]) -> Fraction:
    """The greatest weighted sum of values in any allocation, whether or not it is fair."""
    profile, rule = query.profile, Rule(max_unallocated=query.m)
    if not query.promise.feasible:
        rule = Rule(max_unallocated=query.promise.most_left_out(query.m))
    rates, unit = over_common_denominator(map(mul, weights, profile.units))

    def welfare(owners: Owners) -> int:
        values = map(profile.value, range(profile.n), profile.bundles(owners))
        return sum(map(mul, rates, values))

    ranked = sorted(_allocations(query), key=welfare, reverse=True)
    return Fraction(welfare(next(x for x in ranked if profile.gives_out_enough(x, rule))), unit)


def size(query: Query) -> int:
    """How many allocations there are to look at, before the promise rules any out."""
    owners = len(_possible_owners(query))
    return prod(
        comb(owners + len(copies) - 1, len(copies)) for copies in query.instance.copies.values()
    )


def _possible_owners(query: Query) -> range:
    may_leave_out = query.promise.feasible or query.promise.max_unallocated > 0
    return range(query.n + may_leave_out)


# Solving the program over a list.


def best_over(query: Query, allocations: Sequence[Owners]) -> Solution:
    """The best lottery over these allocations. Its certificate speaks of them alone."""
    if not allocations:
        return INFEASIBLE
    profile = query.profile
    rows = Rows(profile, [[agent] for agent in range(profile.n)], Target(query.target))
    master = master_over(rows, allocations, query.budget)
    bracket = _optimum(master, query.budget, is_last_route=query.promise.among is not None)
    weights = named_weights(query.instance, rows, profile.units, bracket.weights or {})
    solution = query.checked(bracket.mixture, Bounds(bracket.lower, bracket.upper), weights)
    return solution._replace(listed=allocations)


def master_over(rows: Rows, allocations: Sequence[Owners], budget: Budget) -> Master:
    """The exact program. Only `among` brings so many agents that floats must show it the way."""
    if rows.source.n <= _UNGUIDED_AGENTS:
        master = Master(rows)
    else:
        from lp_models.lp.relaxation import GuidedMaster

        master = GuidedMaster(rows)
    step = max(1, _CELLS_AT_ONCE // rows.cell_count)
    for first in range(0, len(allocations), step):
        if first:
            budget.check()
        master.pool.add(allocations[first : first + step])
    return master


def _optimum(master: Master, budget: Budget, *, is_last_route: bool) -> AlphaBracket:
    """The tightest bracket. If time runs out and no other route can follow, the best so far."""
    found: list[AlphaBracket] = []
    try:
        for bracket in _brackets(master, budget):
            found = [bracket]
    except OutOfTimeError:
        if not (is_last_route and found):
            raise
    return found[0]


def _brackets(master: Master, budget: Budget) -> Iterable[AlphaBracket]:
    """Ask the easiest question first: one allocation, then α = 1, and only then the best α."""
    pool = master.pool
    if certain := _needing_no_draw(pool):
        return [AlphaBracket(_ONE, certain)]
    at_one = master.solve(_ONE, budget)
    if at_one.objective >= 0:
        return [AlphaBracket(_ONE, _with_short_probabilities(pool, at_one.mixture))]
    if master.rows.is_convex:
        return narrow(master, at_one.mixture, budget)
    # With goods and chores mixed, no α below 1 is a linear question. The weights prove that 1 is
    # out of reach, and the lottery is only the best that a local search finds.
    best = _locally_best(master, at_one.mixture, budget)
    return [AlphaBracket(pool.alpha_of(best), best, _ONE, in_integers(at_one.weights))]


def _needing_no_draw(pool: Pool) -> Mixture | None:
    """A single allocation with α = 1, as a lottery, if there is one.

    Giving out nothing leaves no envy, so only those that give out the most items count.
    """
    own, other = pool.rows.float_sides(pool.floats)
    nobody, rounding = pool.rows.source.n, pool.rows.source.rounding
    fewest = min(owners.count(nobody) for owners in pool.allocations)
    for owners in compress(pool.allocations, np.all(own >= other - rounding, axis=1)):
        if owners.count(nobody) == fewest and pool.alpha_of({owners: _ONE}) == 1:
            return {owners: _ONE}
    return None


def _with_short_probabilities(pool: Pool, perfect: Mixture) -> Mixture:
    """The coarsest rounding of a lottery that still has α = 1, since halves are easy to draw."""
    return next((short for short in roundings(perfect) if pool.alpha_of(short) == 1), perfect)


def _locally_best(master: Master, known: Mixture, budget: Budget) -> Mixture:
    """The best lottery found near a known one, and near the best single allocations."""
    pool = master.pool
    singly = sorted(({owners: _ONE} for owners in pool.allocations), key=pool.alpha_of)
    starts = [known, *singly[-_LOCAL_STARTS:]]
    return max(local_improvements(master, starts, budget), key=pool.alpha_of)
