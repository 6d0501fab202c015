"""A query as the linear program over each agent's chances of each kind of item, and its duals.

It needs values that add up, with or without constraints. Every admissible lottery satisfies the
program. If nobody can hold more than one item, little else does. The duals, put into names, are a
certificate of α, and they show which rules cause envy.
"""

import math
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

import numpy as np

from fairaudit._model.constrained import BundleValues
from fairaudit._model.model import Model, values_by_kind
from fairaudit._model.outcome import Distribution
from fairaudit._model.records import FrozenDict
from fairaudit._model.rules import CountRule
from fairaudit._optimum import promises
from fairaudit._optimum.held_back import HeldBack, described
from fairaudit._optimum.objectives import Goal
from fairaudit._optimum.query import NamedPrices, NamedWeights, Query, Solution
from lp_models.chances.faces import tightened
from lp_models.chances.fairness import Ceiling, DualCertificate, fairest
from lp_models.chances.first_order import LpEstimate
from lp_models.chances.problem import ChanceProblem
from lp_models.chances.program import Program, Types
from lp_models.chances.vertex import NumericalError, Simplex
from lp_models.effort import Effort, SpentError
from lp_models.lp.rows import Target
from lp_models.rationals import in_integers

_CLIQUES = 2000


class _Bundles(NamedTuple):
    """What limits each agent's bundle. The fields are those of `Types`, but by agent."""

    values: np.ndarray
    most: np.ndarray
    loads: np.ndarray
    can_use: np.ndarray
    can_hold: np.ndarray
    quotas: np.ndarray  # [agent, set]
    sets: np.ndarray


def problem_of(
    query: Query, weights: Sequence[Fraction] | None, *, one_each: bool = False
) -> ChanceProblem:
    """The program for these weights on the agents' values, or for Nash welfare if there are none.

    With `one_each`, only assignments count, which need not be so for the query.
    """
    instance = query.instance
    has_limits = instance.values_best_subset or (instance.constraints and query.promise.feasible)
    bundles = _limited(instance) if has_limits else _unlimited(instance)
    if one_each:
        bundles = _single_items(bundles)
    for rule in instance.rules if has_limits else ():
        if rule.agent is not None and len(rule.kinds) == len(instance.copies):
            bundles.loads[rule.agent, 0] = rule.least
    units = [Fraction(1, valuation.denominator) for valuation in instance.valuations]
    gains = [w * unit for w, unit in zip(weights or [Fraction(0)] * query.n, units, strict=True)]
    members = _identical(bundles, list(zip(instance.parts, gains, units, strict=True)))
    first = [group[0] for group in members]
    values, most, loads, can_use, can_hold, quotas = (table[first] for table in bundles[:-1])
    parts = [instance.parts[agent] for agent in first]
    is_chores = instance.sign == "chores"
    types = Types(
        members, values, most, parts, can_use, can_hold, bundles.sets, quotas.T, is_chores
    )
    powers = np.array([float(instance.weights[x[0]] * len(x) * query.n) for x in members])
    stocks, supplies, openings = _stocks(query, bool(has_limits))
    program = Program(
        types,
        loads,
        stocks,
        supplies,
        [gains[agent] for agent in first],
        [Fraction(0)] * len(first),
        floors={},
        powers=powers * values.any(axis=1) if weights is None else None,
    )
    shares = None
    if Target(query.target) is Target.PROPORTIONALITY:
        shares = [instance.totals[i] / units[i] * instance.weights[i] for i in first]
    # Stochastic dominance implies the same α for envy, except that mixed items need α = 1.
    problem = ChanceProblem(
        program, openings, shares, promises.is_linear(instance, Target.ENVY.value)
    )
    return tightened(problem) if one_each else problem


def _unlimited(instance: Model) -> _Bundles:
    n, copies = len(instance.agents), [len(goods) for goods in instance.copies.values()]
    loads, none = np.tile([0, sum(copies)], (n, 1)), np.zeros((n, 0), int)
    values, most = np.array(values_by_kind(instance)), np.tile(copies, (n, 1))
    return _Bundles(values, most, loads, none, none, none, np.zeros((0, len(copies)), int))


def _limited(instance: Model) -> _Bundles:
    """Capacities are loads. Categories, credits and sets of conflicting items have quotas."""
    limits = instance.bundle_values
    constraints, n = limits.constraints, len(instance.agents)
    most = np.tile([k if constraints.copies_add_up else 1 for k in constraints.copies], (n, 1))
    most = np.minimum(most, np.minimum(limits.capacities, limits.quotas[limits.category_of]).T)
    most[limits.targets <= 0] = 0
    for agent, barred in enumerate(constraints.barred):
        most[agent, list(barred)] = 0
    rooms = np.minimum(limits.capacities, most.sum(axis=1))
    kinds = np.arange(most.shape[1])
    sets = [limits.category_of == category for category in range(len(constraints.categories))]
    quotas = list(limits.quotas[:-1])
    for clique in _cliques(limits) if rooms.max() > 1 else ():
        sets.append(np.isin(kinds, clique))
        quotas.append(most[:, clique].max(axis=1))
    can_use, can_hold = [limits.capacities, *limits.quotas[:-1]], [rooms, *limits.quotas[:-1]]
    if constraints.has_targets:
        heaviest = max(limits.credits.max(), 1)
        sets.append(limits.credits)
        quotas.append(limits.targets - 1 + heaviest)  # the last item may overshoot
        if len(set(constraints.targets)) > 1:
            can_use.append(np.minimum(-(-limits.targets // heaviest), rooms.max()).astype(int))
            can_hold.append(rooms)
    limited = 0 if constraints.signed else len(can_use)  # a plain sum counts the whole bundle
    return _Bundles(
        limits.singles().T,
        most,
        np.c_[np.zeros(n, int), rooms],
        np.array(can_use).T[:, :limited],
        np.array(can_hold).T[:, :limited],
        np.array(quotas, object).reshape(len(sets), n).T,
        np.array([row.astype(int) if row.dtype == bool else row for row in sets], object).reshape(
            len(sets), len(kinds)
        ),
    )


def _cliques(limits: BundleValues) -> list[list[int]]:
    """Maximal sets of kinds that all conflict with each other."""
    if not limits.constraints.has_conflicts:
        return []
    import networkx

    conflicts = enumerate(limits.constraints.conflicts)
    graph = networkx.Graph((kind, other) for kind, others in conflicts for other in sorted(others))
    return [sorted(clique) for clique in islice(networkx.find_cliques(graph), _CLIQUES)]


def _single_items(bundles: _Bundles) -> _Bundles:
    """A bundle of one item is worth that item, and no limit but a load of 1 matters."""
    none = bundles.most[:, :0]
    most, loads = bundles.most.clip(max=1), bundles.loads.clip(max=1)
    return _Bundles(bundles.values, most, loads, none, none, none, bundles.sets[:0])


def _identical(bundles: _Bundles, others: Sequence[Hashable]) -> list[list[int]]:
    """The agents, in groups that agree in their bundles' values and limits, and in `others`."""
    groups: dict[Hashable, list[int]] = {}
    for agent, rows in enumerate(zip(*bundles[:-1], strict=True)):
        key = others[agent], *(tuple(row.tolist()) for row in rows)
        groups.setdefault(key, []).append(agent)
    return list(groups.values())


def group_rules(instance: Model) -> list[CountRule]:
    """The caps on groups of items, in the order of their stocks."""
    return [rule for rule in instance.rules if rule.agent is None and rule.most is not None]


def _stocks(query: Query, has_limits: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The program's stocks and supplies, and the minimums of the kinds that are optional."""
    instance, promise = query.instance, query.promise
    copies = np.array([len(goods) for goods in instance.copies.values()])
    stocks, supplies = np.eye(len(copies), dtype=np.int8), np.c_[0 * copies, copies]
    openings = np.zeros(len(copies), object)  # Python integers, which compare with fractions
    if not has_limits:
        if promise.max_unallocated:
            whole = [copies.sum() - promise.max_unallocated, copies.sum()]
            return np.r_[stocks, [0 * copies + 1]], np.r_[supplies, [whole]], openings
        if not promise.feasible or instance.sign != "goods":
            supplies[:, 0] = copies
        return stocks, supplies, openings
    for rule in instance.rules:
        if rule.agent is None and len(rule.kinds) == 1 and rule.least:
            [kind] = rule.kinds
            if not rule.optional:
                supplies[kind, 0] = rule.least
            elif rule.least <= copies[kind]:
                openings[kind] = rule.least
            else:
                supplies[kind] = 0
    for rule in group_rules(instance):
        stocks = np.r_[stocks, [np.isin(np.arange(len(copies)), list(rule.kinds))]]
        supplies = np.r_[supplies, [[0, rule.most]]]
    return stocks, supplies, openings


_CELLS, _WORK = 20_000, 2e6


def certificate(
    query: Query, problem: ChanceProblem, ceiling: Ceiling
) -> tuple[NamedWeights, NamedPrices]:
    """The weights on comparisons, and the prices with which `verify` need not enumerate."""
    instance, members = query.instance, ceiling.members
    # A row's price is spread over the pairs of its agents, in so many units for each pair.
    units, counts = dict[int, Fraction](), dict[int, dict[tuple[int, ...], int]]()
    for row, price in sorted(ceiling.margin.prices.rows.items()):
        viewers, holders = (members[k] for k in divmod(row, len(members)))
        if problem.shares is None:
            counts[row], factor = _paired(viewers, holders), instance.weights[viewers[0]]
        else:
            counts[row] = {(i,): 1 for i in viewers}
            factor = 1 / ceiling.level if instance.sign == "chores" else Fraction(1)
        factor *= instance.valuations[viewers[0]].denominator
        units[row] = price * factor / sum(counts[row].values())
    in_units, name = in_integers(units), instance.agents.__getitem__
    scale = next(in_units[row] / unit for row, unit in units.items())
    whole = {
        tuple(map(name, pair)): in_units[row] * count
        for row, pairs in counts.items()
        for pair, count in pairs.items()
    }

    def named(proof: DualCertificate) -> FrozenDict:
        by_agent = {
            agent: price * scale / len(group)
            for group, price in zip(members, proof.by_type, strict=True)
            for agent in group
        }
        by_group = zip(
            group_rules(instance), proof.prices.stocks[len(instance.copies) :], strict=True
        )
        return FrozenDict(
            agents=FrozenDict({instance.agents[i]: x for i, x in sorted(by_agent.items()) if x}),
            groups=FrozenDict({rule.name: price * scale for rule, price in by_group if price}),
        )

    second = {"others": named(ceiling.second)} if ceiling.second else {}
    return whole, FrozenDict(margin=named(ceiling.margin), **second)


def _paired(viewers: Sequence[int], holders: Sequence[int]) -> dict[tuple[int, ...], int]:
    """Small counts on few pairs, so that the viewers have equal totals and so do the holders."""
    counts, cell, cells = dict[tuple[int, ...], int](), 0, math.lcm(len(viewers), len(holders))
    each_viewer, each_holder = cells // len(viewers), cells // len(holders)
    while cell < cells:
        i, j = cell // each_viewer, cell // each_holder
        end = min((i + 1) * each_viewer, (j + 1) * each_holder)
        counts[viewers[i], holders[j]], cell = end - cell, end
    return counts


def held_back(query: Query, solution: Solution) -> tuple[HeldBack, ...]:
    """Whom the rules hold at the best α, if the program over chances has that α too."""
    assert solution.alpha
    if query.n * len(query.instance.copies) > _CELLS:
        return ()
    effort = Effort(query.budget, _WORK)
    with suppress(SpentError, NumericalError):
        for problem in _no_emptier(query, solution.distribution):
            found = fairest(problem, Simplex(LpEstimate.blank(problem.program), effort), 1)
            if found and found.levels[0] <= solution.alpha.upper:
                return described(query.instance, query.target, problem.program, found)
    return ()


def _no_emptier(query: Query, distribution: Distribution) -> Iterator[ChanceProblem]:
    """The program with no kind, and then no agent either, below its least count in this lottery.

    Otherwise it could end envy by wasting items, or by running optional ones in part.
    """
    instance = query.instance
    problem = problem_of(query, Goal.of(instance, None).weights)
    program = problem.program
    sizes = np.array([list(map(len, allocation)) for allocation in distribution]).min(axis=0)
    kinds = ([k for bundle in x for k in instance.kinds(bundle)] for x in distribution)
    given = np.array([np.bincount(held, minlength=len(instance.copies)) for held in kinds])
    loads, supplies = program.loads.copy(), program.supplies.copy()
    loads[:, 0] = [sizes[list(group)].min() for group in program.types.members]
    supplies[:, 0] = (given @ program.stocks.T).min(axis=0)
    supplies[np.flatnonzero((problem.openings > 0) & ~given.any(axis=0)), 1] = 0
    yield problem.with_program(supplies=supplies)
    yield problem.with_program(loads=loads, supplies=supplies)
