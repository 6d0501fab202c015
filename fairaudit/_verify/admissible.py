"""Decide which allocations a promise admits, and search through all of them."""

import math
import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator
from fractions import Fraction
from functools import cached_property, partial
from itertools import combinations, islice

from fairaudit._model import limits
from fairaudit._model.errors import unknown
from fairaudit._model.model import Model
from fairaudit._model.numbers import exact
from fairaudit._model.outcome import Allocation
from fairaudit._model.promise import Promise
from fairaudit._model.valuations import Bundle
from fairaudit._verify import definitions, pareto, propm, reassignment, shares
from fairaudit._verify.definitions import broken_constraint, wasted_seat
from fairaudit._verify.values import (
    NOTHING,
    PartialAllocation,
    RejectedError,
    RequiredFactor,
    Values,
    given_to,
)

Definition = Callable[[PartialAllocation, RequiredFactor], bool]

_NOTIONS: dict[str, Definition] = {  # the cheapest first
    "prop": partial(definitions.proportional, "prop"),
    "ef": partial(definitions.envy_free, definitions.outright, "ef"),
    "efx": partial(definitions.envy_free, definitions.up_to_any, "efx"),
    "ef1": partial(definitions.envy_free, definitions.up_to_one, "ef1"),
    "propx": partial(definitions.proportional, "propx"),
    "prop1": partial(definitions.proportional, "prop1"),
    "eqx": partial(definitions.equitable, definitions.up_to_any),
    "eq1": partial(definitions.equitable, definitions.up_to_one),
    "pprop": partial(shares.in_groups, shares.proportional_exceeds, True),
    "propavg": partial(propm.up_to_least_goods, propm.mean),
    "propm": partial(propm.up_to_least_goods, propm.greatest),
    "envy-freeable": definitions.envy_freeable,
    "mms": partial(shares.meets_share, shares.maximin_exceeds),
    "aps": partial(shares.meets_share, shares.any_price_exceeds),
    "fpo": pareto.fractionally_optimal,
    "pmms": partial(shares.in_groups, shares.maximin_exceeds, True),
    "eef": partial(shares.epistemic, definitions.outright, "ef"),
    "eefx": partial(shares.epistemic, definitions.up_to_any, "efx"),
    "eef1": partial(shares.epistemic, definitions.up_to_one, "ef1"),
    "mefs": partial(shares.meets_least_share, definitions.outright, "ef"),
    "mxs": partial(shares.meets_least_share, definitions.up_to_any, "efx"),
    "m1s": partial(shares.meets_least_share, definitions.up_to_one, "ef1"),
    "gmms": partial(shares.in_groups, shares.maximin_exceeds, False),
    "gaps": partial(shares.in_groups, shares.any_price_exceeds, False),
    "pareto": pareto.pareto_optimal,
}

# The sizes up to which the plain definitions are asked. Most of them list bundles or allocations.
_PLAIN_AGENTS, _PLAIN_CELLS, _PLAIN_ALLOCATIONS = 6, 100, 1024
_WITHOUT_SEARCH = ("ef", "ef1", "efx", "wef", "eq1", "eqx", "prop", "prop1", "propx", "fpo")


def definition(name: str, instance: Model) -> Definition:
    """The checker's own test of the notion with this name, if it is defined for the instance."""
    if match := re.fullmatch(r"wef\(([^,]+),([^,]+)\)", name):
        if not instance.is_additive or instance.sign != "goods":
            raise RejectedError(f"{name} is defined for additive goods only")
        x, y = (Fraction(exact(number)) for number in match.groups())
        return partial(
            definitions.envy_free, definitions.weighted_up_to(x, y), "ef1" if x == 1 else "ef"
        )
    if name not in _NOTIONS:
        raise unknown("ex-post notion", name, [*_NOTIONS, "wef(x,y)"])
    if name == "fpo" and (instance.constraints or not instance.is_additive):
        raise RejectedError("fpo is defined for additive values only, with no constraints")
    if name == "pareto" and instance.constraints and (instance.rules or instance.is_additive):
        return pareto_optimal_within_rules
    return _NOTIONS[name]


def just_above(values: Values, name: str, factor: Fraction) -> Fraction:
    """A number above this factor, and so near that no factor of the notion lies between them.

    A factor is a ratio of two values. Each may be scaled by units, entitlements, a mean over agents
    or the numbers in the notion's name. So its denominator is at most `widest`, and it differs from
    any other fraction a/b by at least 1 / (b * widest).
    """
    agents = range(len(values.parts))
    sizes = (
        abs(Fraction(values.total(i))) + sum(values.size(i, g) for g in values.everything)
        for i in agents
    )
    scale = max(_denominator(values, i) for i in agents) * len(agents) * sum(values.parts)
    numbers = math.prod(Fraction(x).denominator for x in re.findall(r"[\d./]+(?=[,)])", name))
    widest = math.ceil(2 * max(Fraction(1), *sizes)) * scale**3 * numbers
    return factor + Fraction(1, factor.denominator * widest)


def _denominator(values: Values, agent: int) -> int:
    """A common denominator of the agent's values. A Python function is asked for all of them."""
    valuation, items = values.instance.valuations[agent], values.everything
    if valuation.as_given.kind == "callable":
        bundles = (x for size in range(len(items) + 1) for x in combinations(items, size))
        return math.lcm(*{values.raw(agent, frozenset(x)).denominator for x in bundles})
    return valuation.denominator


_GIVE_A_FLOOR = ("ef", "efx", "ef1", "prop", "mms", "pmms")


def has_floors(values: Values, promise: Promise) -> bool:
    """Whether `_floors` holds for this instance, and some good is numerous enough to need it."""
    instance = values.instance
    is_plain = instance.is_additive and instance.sign == "goods" and not instance.is_weighted
    if not is_plain or promise.max_unallocated or promise.feasible:
        return False
    return any(map(partial(_is_numerous, values), Counter(_kinds(values)).values()))


def _is_numerous(values: Values, copies: int) -> bool:
    return copies > 2 * len(values.parts)


def _floors(values: Values, promise: Promise) -> list[int]:
    """The least value that each agent can have in an admissible allocation.

    Take additive goods that are all given out, and equal entitlements. At a factor F, each notion
    of `_GIVE_A_FLOOR` gives an agent at least F / (2 - F) times an n-th of her total, after n - 1
    times her best good is taken off that total.
    """
    n, factor = len(values.parts), max(map(promise.factor, _GIVE_A_FLOOR))
    tops = (max(values.each(i, values.everything)) for i in range(n))
    spares = (values.total(i) - (n - 1) * top for i, top in enumerate(tops))
    return [math.ceil(factor / (2 - factor) * spare / n) for spare in spares]


def must_be_feasible(instance: Model, promise: Promise) -> bool:
    """Whether feasibility replaces completeness. With no constraints, every chore must be done."""
    return promise.feasible and (instance.constraints is not None or instance.sign == "goods")


class Admissibility:
    """The test of one promise: what each notion must reach, and which items may be left out."""

    def __init__(self, values: Values, promise: Promise) -> None:
        self.values, self.promise = values, promise
        rank = {name: k for k, name in enumerate(_NOTIONS)}
        self._demands = [
            (name, definition(name, values.instance), RequiredFactor(factor))
            for name, factor in sorted(promise.factors, key=lambda pair: rank.get(pair[0], 0))
        ]

    @cached_property
    def floors(self) -> list[int]:
        """The least value that each agent can have, or nothing if that is of no help."""
        return _floors(self.values, self.promise) if has_floors(self.values, self.promise) else []

    def copies_needed(self, bundles: Allocation, item: int, later: Bundle) -> list[int]:
        """How many copies of the item each agent needs for her floor, even if she gets `later`."""
        needs = []
        for agent, (bundle, floor) in enumerate(zip(bundles, self.floors, strict=True)):
            short = floor - self.values.raw(agent, bundle) - self.values.raw(agent, later)
            worth = self.values.size(agent, item)
            needs.append(int(-(-short // worth)) if short > 0 and worth else 0)
        return needs

    def fault(self, allocation: PartialAllocation) -> str | None:
        """Why the allocation is not admissible and cannot become so, or None."""
        if fault := self._breach_or_leftover(allocation):
            return fault
        for name, notion, required in self._demands:
            if not notion(allocation, required):
                return f"it falls short of {name}"
        return None if allocation.rest else self._plain_fault(allocation.bundles)

    def _plain_fault(self, bundles: Allocation) -> str | None:
        """The last word on a whole allocation, from those plain definitions that are affordable."""
        n, m = len(bundles), len(self.values.everything)
        if n * m > _PLAIN_CELLS or n > _PLAIN_AGENTS:
            return None
        plain, division = self.values.plain, self.values.by_kinds(bundles)
        is_feasible = must_be_feasible(self.values.instance, self.promise)
        if is_feasible and plain.has_constraints and not plain.keeps_constraints(division):
            return "it breaks a constraint"
        if is_feasible and plain.wastes(division):
            return "it wastes an item"
        can_list = (n + 1) ** m <= _PLAIN_ALLOCATIONS
        for name, _, required in self._demands:
            is_affordable = can_list or name.partition("(")[0] in _WITHOUT_SEARCH
            if is_affordable and plain.level(name, division) < required.factor:
                return f"it falls short of {name}"
        return None

    def _breach_or_leftover(self, allocation: PartialAllocation) -> str | None:
        if must_be_feasible(self.values.instance, self.promise):
            return broken_constraint(allocation) or (
                None if allocation.rest else wasted_seat(allocation)
            )
        decided = len(self.values.everything) - len(allocation.rest)
        left_out = decided - sum(map(len, allocation.bundles))
        if left_out > self.promise.most_left_out(len(self.values.everything)):
            return f"it leaves out {left_out:,} of the items"
        return None


Wanted = Callable[[PartialAllocation], bool]
_Node = tuple[Allocation, int, int]  # the bundles, how many items are decided, the last one's owner


def find_admissible(
    admissibility: Admissibility, wanted: Wanted | None = None
) -> Allocation | None:
    """Find an admissible allocation of which `wanted` is true, deciding one item at a time.

    `wanted` must then be true of every partial allocation on the way there. It may tell identical
    agents apart, but not identical items. Of allocations that differ only by exchanging identical
    items or agents, the search skips some, but never the one whose list of owners is least.
    """
    values, promise = admissibility.values, admissibility.promise
    if promise.among is not None:
        return _first_given(admissibility, promise.among, wanted)
    n, m = len(values.parts), len(values.everything)
    limits.enforce(m, limits.SEARCH_GOODS, "goods in a search", "verify only the lottery")
    order, kinds = _items_in_order(values)
    identical = _earlier_identical_agents(values) if wanted is None else {}
    rest_after = values.remember(lambda decided: frozenset(order[decided:]))
    counts = values.remember(lambda bundle: sorted(kinds[item] for item in bundle))
    nobody = [n] if promise.max_unallocated or promise.feasible else []

    def is_promising(bundles: Allocation, decided: int) -> bool:
        allocation = PartialAllocation(values, bundles, rest_after(decided))
        return (wanted is None or wanted(allocation)) and admissibility.fault(allocation) is None

    def with_next_item(node: _Node) -> Iterator[_Node]:
        bundles, decided, last = node
        if decided == m:
            return
        is_repeat = decided > 0 and kinds[order[decided]] == kinds[order[decided - 1]]
        if admissibility.floors and not is_repeat:
            copies = [item for item in order[decided:] if kinds[item] == kinds[order[decided]]]
            later = rest_after(decided + len(copies))
            if any(needs := admissibility.copies_needed(bundles, copies[0], later)):
                if sum(needs) <= len(copies):
                    dealt = iter(copies)
                    grown = tuple(
                        x.union(islice(dealt, k)) for x, k in zip(bundles, needs, strict=True)
                    )
                    if is_promising(grown, decided + sum(needs)):
                        yield grown, decided + sum(needs), 0
                return
        for owner in [*sorted(range(n), key=lambda i: len(bundles[i])), *nobody]:
            if is_repeat and owner < last:
                continue
            if owner in identical and counts(bundles[owner]) == counts(bundles[identical[owner]]):
                continue
            values.tick()
            grown = given_to(bundles, owner, order[decided]) if owner < n else bundles
            if is_promising(grown, decided + 1):
                yield grown, decided + 1, owner

    if not is_promising(empty := (NOTHING,) * n, 0):
        return None
    nodes = values.depth_first((empty, 0, 0), with_next_item)
    return next((bundles for bundles, decided, _ in nodes if decided == m), None)


def _first_given(
    admissibility: Admissibility, given: Iterable[Allocation], wanted: Wanted | None
) -> Allocation | None:
    """The first of the given allocations that is admissible and wanted."""
    for bundles in given:
        admissibility.values.tick()
        allocation = PartialAllocation(admissibility.values, bundles)
        if (wanted is None or wanted(allocation)) and admissibility.fault(allocation) is None:
            return bundles
    return None


def pareto_optimal_within_rules(allocation: PartialAllocation, _: RequiredFactor) -> bool:
    """Whether no allocation that keeps the constraints gives some agent more and no agent less.

    If one does, so does one that wastes nothing, since a wasted copy can be given to its taker.
    """
    if allocation.rest:
        return True
    if reassignment.is_network(allocation):
        return not reassignment.has_improving_cycle(allocation)
    values, agents = allocation.values, range(len(allocation.bundles))
    held = [allocation.own(agent).whole for agent in agents]

    def may_dominate(other: PartialAllocation) -> bool:
        gains = [other.own(agent).whole - held[agent] for agent in agents]
        return min(gains) >= 0 and max(gains) > 0

    return find_admissible(Admissibility(values, Promise(feasible=True)), may_dominate) is None


def _kinds(values: Values) -> list[int]:
    """For each item, the first one that is identical to it for every agent."""
    items = range(len(values.everything))
    kinds = [0] * len(items)
    for valuation in values.instance.valuations:
        values.tick()
        first: dict[Hashable, int] = {}
        kinds = [first.setdefault((kinds[g], valuation.signature(g)), g) for g in items]
    return kinds


def _items_in_order(values: Values) -> tuple[list[int], list[int]]:
    """The items, with identical ones together, and their kinds.

    The weightiest come first, and those with many copies last, when most choices are forced.
    """
    items, kinds = range(len(values.everything)), _kinds(values)
    weights, copies = [0.0] * len(items), Counter(kinds)
    for agent in range(len(values.parts)):
        sizes = [values.size(agent, item) for item in items]
        total = sum(sizes) or 1
        weights = [w + float(size / total) for w, size in zip(weights, sizes, strict=True)]
    keys = [(_is_numerous(values, copies[kind]), -weights[kind], kind) for kind in kinds]
    return sorted(items, key=keys.__getitem__), kinds


def _earlier_identical_agents(values: Values) -> dict[int, int]:
    """For each agent, the last one before her with the same values and entitlement, if any."""
    latest: dict[Hashable, int] = {}
    identical = {}
    for agent, valuation in enumerate(values.instance.valuations):
        values.tick()
        kind = valuation.identity(), valuation.denominator, values.parts[agent]
        if kind in latest:
            identical[agent] = latest[kind]
        latest[kind] = agent
    return identical
