"""What a hunt minimises: the energy of a candidate, which is lower the harder it is.

Nearly every instance has α* = 1, which gives a search nothing to follow. So above 1 the energy is
the margin: how much every comparison of the target has to spare in the best lottery. It is computed
in floats, and only a find's figures are exact. Where no allocation is admissible, the energy is
`INFEASIBLE` plus the best factor, so that the search goes on to lower that.
"""

import math
import random
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

import numpy as np

from fairaudit._algorithms import catalogue
from fairaudit._bridge import Encoded
from fairaudit._fairness import catalogue as notions
from fairaudit._fairness import expectations
from fairaudit._fairness.notion import Case
from fairaudit._model.model import Model
from fairaudit._model.promise import TARGETS, Promise
from fairaudit._optimum import infeasible
from fairaudit._optimum.query import Query
from fairaudit._optimum.routes import BULK_ROUTES, solve
from fairaudit._studies.hunt import candidates
from fairaudit._studies.hunt.candidates import Candidate, Domain
from fairaudit._studies.hunt.slacks import all_bundles
from lp_models.budget import Budget, OutOfTimeError
from lp_models.rule import Efficiency, Owners

_ENTITLEMENT_MOVES = 0.2
INFEASIBLE = -1.0
_COLUMNS = 1_000
_COMPARED = 400_000  # allocations; beyond, Pareto optimality is left to the exact filter
_BATCH = 64
_JUST_ABOVE = Fraction(1, 10**12)
_COUNT_WEIGHT = 0.01  # some targets have no margin at all, and fewer allocations help them too


class Objective(NamedTuple):
    """What a hunt looks for. Its `kind` is "optimum", "algorithm" or "gap".

    `is_original` marks a question that the first release could ask. It keeps that release's moves
    and energy, so that a seed keeps its finds. With `by_factor`, an "optimum" hunt ignores α, and
    heads for an instance with no admissible allocation.
    """

    kind: str
    domain: Domain
    promise: Promise
    target: str
    algorithm: str
    options: catalogue.AlgorithmOptions
    is_original: bool
    by_factor: bool = False

    @property
    def name(self) -> str:
        return "factor" if self.by_factor else self.kind

    @property
    def by_margin(self) -> bool:
        return self.kind == "optimum" and not self.is_original

    @property
    def moves_single_values(self) -> bool:
        return self.domain.is_additive and not self.is_original

    def neighbour(self, candidate: Candidate, rng: random.Random) -> Candidate:
        """The candidate after one random move."""
        if self.domain.free_entitlements and rng.random() < _ENTITLEMENT_MOVES:
            return candidates.other_entitlement(candidate, rng)
        move = candidates.other_values if self.moves_single_values else candidates.other_bundles
        return move(self.domain, candidate, rng)

    def algorithm_alpha(self, instance: Model, budget: Budget) -> Fraction:
        """The exact α of the algorithm's lottery."""
        process = catalogue.process(self.algorithm, instance, self.options)
        lottery, _ = process.lottery(budget)
        if self.target == TARGETS[0]:
            return expectations.alpha(process.appraiser, lottery, budget)
        return notions.find(self.target).judge(Case(process.appraiser, lottery)).bounds.lower

    def is_beyond(self, candidate: Candidate, factor: Fraction, budget: Budget) -> bool:
        """Whether no allocation is admissible, and no best factor is greater than this one."""
        budget.check()
        instance, above = self.domain.instance(candidate), factor + _JUST_ABOVE
        encoded, promise = Encoded(instance), self.promise
        weaker = (promise.at(name, min(x, above)) for name, x in promise.factors)
        queries = (Query.of(encoded, each, budget, self.target) for each in weaker)
        return not any(any(_admissible(query, candidate)) for query in queries)

    def energy(self, candidate: Candidate, budget: Budget) -> float:
        """How easy the candidate is, rounded so that a solver's last digits steer nothing."""
        budget.check()
        instance = self.domain.instance(candidate)
        if instance.sign != self.domain.setting:
            return math.inf
        if self.kind == "algorithm":
            return float(self.algorithm_alpha(instance, budget))
        query = Query.of(Encoded(instance), self.promise, budget, self.target)
        if self.by_factor:
            return round(factor_energy(query, candidate), 8)
        if self.by_margin:
            return round(margin_energy(query, candidate), 8)
        bounds = solve(query, BULK_ROUTES).alpha
        budget.check()  # or the bounds may be those of a search that was cut short
        optimum = round(float(bounds.lower), 8) if bounds else 0.0
        if self.kind == "gap":
            return 1 + float(self.algorithm_alpha(instance, budget)) - optimum
        if optimum < 1:
            return optimum
        return 1 + math.log(query.space.count(query.rule, budget)) / 100


def margin_energy(query: Query, candidate: Candidate) -> float:
    """`INFEASIBLE`, or about α* if that is below 1, or else 1 plus the margin."""
    with query.budget.paused():
        from lp_models.lp import maxmin

    if not (listed := list(islice(_admissible(query, candidate), _COLUMNS))):
        return _infeasible_energy(query)
    rows = query.rows_over([[agent] for agent in range(query.space.n)])
    own, other = rows.float_sides(rows.float_cells(listed))
    spare, lottery = maxmin.widest(own - other, query.budget)
    short = spare < -maxmin.TOLERANCE
    if short and len(listed) == _COLUMNS:  # those not listed may do better
        solved = solve(query, BULK_ROUTES).alpha
        if solved and solved.lower < 1:
            return float(solved.lower)
    elif short:
        convex = rows.is_convex
        return maxmin.least_ratio(own, other, lottery, query.budget) if convex else 1 + spare / 2
    return 1 + max(spare, 0) + _COUNT_WEIGHT * math.log(len(listed))


def factor_energy(query: Query, candidate: Candidate) -> float:
    """As `margin_energy` if no allocation is admissible, and else growing with their number."""
    count = sum(1 for _ in islice(_admissible(query, candidate), _COLUMNS))
    return count_energy(count) if count else _infeasible_energy(query)


def count_energy(admissible: int) -> float:
    return 1 + _COUNT_WEIGHT * math.log(admissible)


def _infeasible_energy(query: Query) -> float:
    """`INFEASIBLE` plus the greatest factor that any one notion has while the others are kept."""
    found = infeasible.best_factors(query, list(query.promise.require), by_listing=False).values()
    if not all(best.proven for best in found):
        raise OutOfTimeError
    return INFEASIBLE + float(max((best.factor or 0 for best in found), default=0))


def _admissible(query: Query, candidate: Candidate) -> Iterator[Owners]:
    """The allocations that keep the promise. A small instance's Pareto test is on arrays."""
    space, promise = query.space, query.promise
    efficient = promise.factor("pareto") or promise.factor("fpo")
    small = space.n**space.m <= _COMPARED and candidate.largest < 2**50
    if not (efficient and small) or promise.max_unallocated:
        yield from space.allocations(query.rule, query.budget)
        return
    rule = replace(query, promise=promise.at("pareto", Fraction(0))).rule
    pruning = replace(rule, filter=None, efficiency=max(rule.efficiency, Efficiency.PARETO))
    others = np.take_along_axis(np.array(candidate.tables), all_bundles(space.n, space.m), axis=1)
    if query.instance.has_cost_functions:
        others = -others
    places, walk = space.n ** np.arange(space.m), space.allocations(pruning, query.budget)
    while batch := list(islice(walk, _BATCH)):
        dominated = _dominated(others[:, np.array(batch) @ places], others)
        yield from (
            x for x, out in zip(batch, dominated, strict=True) if not out and rule.passes(x)
        )


def _dominated(values: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Which allocations of `values` one of the `others` dominates. Both are [agent, allocation]."""
    others = others[:, (others >= values.min(axis=1, keepdims=True)).all(axis=0)]
    beaten = others.sum(axis=0) > values.sum(axis=0)[:, None]
    for own, theirs in zip(values, others, strict=True):
        beaten &= theirs >= own[:, None]
    return beaten.any(axis=1)
