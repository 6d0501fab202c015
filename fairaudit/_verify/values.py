"""The terms in which the checker's notions are defined: values, factors and allocations."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property, lru_cache
from typing import Any, NamedTuple, TypeVar

from fairaudit._model import limits
from fairaudit._model.model import Model
from fairaudit._model.numbers import Exact
from fairaudit._model.outcome import Allocation
from fairaudit._model.valuations import Bundle, UnitDemand
from fairaudit._verify.plain import Division, Items, Plain

NOTHING: Bundle = frozenset()
_REMEMBERED_ITEMS = 1_000_000  # over all the bundles in one cache
_Node = TypeVar("_Node")


class RejectedError(Exception):
    """The result is wrong; the message says where."""


@dataclass(frozen=True)
class RequiredFactor:
    """The least factor that a notion must reach. It is positive."""

    factor: Fraction

    def reached(self, own: Exact, other: Exact) -> bool:
        """Whether `own` has this factor against `other`. For costs the ratio is inverted."""
        if own >= other:
            return True
        top, bottom = (own, other) if own >= 0 else (-other, -own)
        return top * self.factor.denominator >= bottom * self.factor.numerator

    def ceiling(self, own: Exact) -> Fraction:
        """The greatest `other` against which `own` has this factor."""
        return own / self.factor if own >= 0 else own * self.factor


class BundleValue(NamedTuple):
    """A bundle's value to an agent, and its value after the removals that help her most and least.

    EF1 uses the removal that helps most, and EFX the one that helps least.
    """

    whole: Exact
    best: Exact  # `whole` if no removal helps
    least: Exact | None  # None if EFX has nothing to remove


class Values:
    """The values of an instance under one variant of EFX, with caches.

    Values are whole numbers in each agent's own raw unit, and `parts` are the entitlements as whole
    numbers. `rest` holds the items that are not given out yet. They are counted in the agent's
    favour: she gets the goods among them, and the bundle that she looks at gets the chores.
    """

    def __init__(
        self, instance: Model, variant: str, tick: Callable[[], None] = lambda: None
    ) -> None:
        self.instance, self.tick = instance, tick  # every long loop calls `tick`
        self.variant = variant
        self.parts, self.everything = instance.parts, frozenset(range(len(instance.items)))
        self.zero_is_good = variant == "any" and instance.sign == "goods"
        self.zero_is_chore = variant == "any" and instance.sign == "chores"
        self.known: dict[Any, Any] = {}  # what notions have settled about the instance
        self.remember = lru_cache(_REMEMBERED_ITEMS // (len(instance.items) + 10))
        self.raw: Callable[[int, Bundle], Exact] = self.remember(self._raw)
        self.recall = self.remember(lambda search, *question: search(self, *question))
        self.total = cache(lambda agent: self._raw(agent, self.everything))
        self.own: Callable[[int, Bundle, Bundle], BundleValue] = self.remember(self._own)
        self.other: Callable[[int, Bundle, Bundle], BundleValue] = self.remember(self._other)

    @cached_property
    def plain(self) -> Plain:
        """The plain definitions, on these values."""
        return Plain(self.instance, self.variant, self._of_kinds)

    def by_kinds(self, bundles: Allocation) -> Division:
        """An allocation as the plain definitions take it."""
        return dict(enumerate(map(self.plain.Bundle, map(self.instance.kinds, bundles))))

    def _of_kinds(self, agent: int, kinds: Items) -> Fraction:
        self.tick()
        instance, bundle = self.instance, kinds
        if self.plain.has_copies:
            counts = Counter[int](kinds).items()
            bundle = frozenset(g for kind, count in counts for g in self._copies[kind][:count])
        return Fraction(self.raw(agent, bundle), instance.valuations[agent].denominator)

    @cached_property
    def _copies(self) -> list[list[int]]:
        return list(self.instance.copies.values())

    def _raw(self, agent: int, bundle: Bundle) -> Exact:
        self.tick()
        return self.instance.valuations[agent].raw(bundle)

    def each(self, agent: int, items: Iterable[int]) -> list[int]:
        """The agent's value for each of the items alone."""
        self.tick()
        if not self.instance.is_additive:
            return [int(self.raw(agent, frozenset({item}))) for item in items]
        return self.instance.valuations[agent].each(items)  # type: ignore[attr-defined]

    def size(self, agent: int, item: int) -> Exact:
        """The absolute value of one item to the agent."""
        value = self.raw(agent, frozenset({item}))
        return -value if value < 0 else value

    def room(self, agent: int) -> int | None:
        """The most goods that the agent can use, if there is such a number."""
        if (constraints := self.instance.constraints) and not self.instance.is_additive:
            return constraints.capacities[agent]
        return 1 if isinstance(self.instance.valuations[agent], UnitDemand) else None

    def goods(self, singles: Iterable[int]) -> list[int]:
        """Those of the values that belong to goods, which EFX may remove from another."""
        return [v for v in singles if v > 0 or (v == 0 and self.zero_is_good)]

    def chores(self, singles: Iterable[int]) -> list[int]:
        """Those of the values that belong to chores, which EFX may remove from her own."""
        return [v for v in singles if v < 0 or (v == 0 and self.zero_is_chore)]

    def _own(self, agent: int, bundle: Bundle, rest: Bundle) -> BundleValue:
        """The value of her own bundle, from which a removal takes a chore."""
        if self.instance.sign == "goods":
            whole = self.raw(agent, bundle | rest if rest else bundle)
            return BundleValue(whole, whole, None)
        if not self.instance.is_additive:
            whole = self.raw(agent, bundle)
            greater = [self.raw(agent, bundle - {chore}) for chore in bundle]
            # A chore that is still to come could bring a marginal cost down to zero.
            counted = [v for v in greater if self.zero_is_chore or (v > whole and not rest)]
            return BundleValue(whole, max(greater, default=whole), min(counted, default=None))
        singles = self.each(agent, bundle)
        whole = sum(singles) + sum(self.goods(self.each(agent, rest)))
        return _after(whole, [whole - v for v in self.chores(singles)], max, min)

    def _other(self, agent: int, bundle: Bundle, rest: Bundle) -> BundleValue:
        """The value of another's bundle, from which a removal takes a good."""
        if self.instance.is_additive:
            singles = self.each(agent, bundle)
            whole: Exact = sum(singles)
            if self.instance.sign != "goods":
                whole += sum(self.chores(self.each(agent, rest)))
            return _after(whole, [whole - v for v in self.goods(singles)], min, max)
        if self.instance.sign == "chores":
            whole = self.raw(agent, bundle | rest)
            return BundleValue(whole, whole, None)
        whole = self.raw(agent, bundle)
        lesser = [self.raw(agent, bundle - {good}) for good in bundle]
        # A good that is still to come could bring a marginal value down to zero.
        counted = [v for v in lesser if self.zero_is_good or (v < whole and not rest)]
        return BundleValue(whole, min(lesser, default=whole), max(counted, default=None))

    def in_whole_numbers(self, numbers: Collection[Exact], cells: int) -> tuple[list[int], int]:
        """Numerators over one denominator, if that many cells of its length fit in memory."""
        numerators, common = [], 1
        for number in numbers:
            self.tick()
            common = math.lcm(common, number.denominator)
            digits, size = common.bit_length() * 3 // 10, common.bit_length() // 8 * cells
            limits.enforce(digits, limits.DIGITS, "digits in a common denominator", "round them")
            limits.enforce(size, limits.EXACT_BYTES, "bytes of exact numbers", "round them")
        for number in numbers:
            self.tick()
            numerators.append(number.numerator * (common // number.denominator))
        return numerators, common

    def depth_first(
        self, root: _Node, children: Callable[[_Node], Iterable[_Node]]
    ) -> Iterator[_Node]:
        """Every node of a tree, with only one path in memory and no recursion."""
        path = [iter([root])]
        while path:
            self.tick()
            if (node := next(path[-1], None)) is None:
                path.pop()
            else:
                yield node
                limits.enforce(len(path) - 1, limits.SEARCH_GOODS, "goods in a search", "use fewer")
                path.append(iter(children(node)))


def _after(whole: Exact, removed: list[Exact], best: Any, least: Any) -> BundleValue:
    return BundleValue(whole, best(removed, default=whole), least(removed, default=None))


@dataclass
class PartialAllocation:
    """An allocation in which the items in `rest`, if there are any, are still to be decided.

    A notion is a function of a partial allocation and a required factor. It is exact when `rest` is
    empty. Otherwise it is false only if it is false however the rest is given out, so that a search
    can prune by it.
    """

    values: Values
    bundles: Allocation
    rest: Bundle = NOTHING

    def own(self, agent: int) -> BundleValue:
        return self.values.own(agent, self.bundles[agent], self.rest)

    def other(self, agent: int, holder: int) -> BundleValue:
        return self.values.other(agent, self.bundles[holder], self.rest)

    def pairs_to_check(self, notion: str, required: RequiredFactor) -> Iterator[tuple[int, int]]:
        """The pairs (agent, holder) for which "ef", "ef1" or "efx" may fall short."""
        goods = self.values.instance.sign == "goods"
        holders = [j for j, bundle in enumerate(self.bundles) if bundle or not goods]
        for i in range(len(self.bundles)):
            self.values.tick()
            yield from ((i, j) for j in holders if j != i)


def given_to(bundles: Allocation, owner: int, item: int) -> Allocation:
    """The bundles, with one more item for its owner."""
    return (*bundles[:owner], bundles[owner] | {item}, *bundles[owner + 1 :])
