"""Who gets what: by the positions of agents and goods inside, and by their names for users."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from itertools import chain, combinations_with_replacement
from typing import NamedTuple

from fairaudit._model.model import Model, braces
from fairaudit._model.numbers import Exact
from fairaudit._model.records import FrozenDict
from fairaudit._model.valuations import Bundle

Allocation = tuple[Bundle, ...]
Distribution = dict[Allocation, Fraction]
Named = Mapping[str, tuple[str, ...]]


class DrawOrigin(NamedTuple):
    """What the file of a drawn allocation says about its draw. A private one has no commitment."""

    seed: str | None = None
    commitment: str | None = None
    announcement: str | None = None
    public: tuple[str, ...] = ()
    lottery: tuple["Entry", ...] = ()  # from which it was drawn, if the file has that


@dataclass(frozen=True, repr=False)
class Outcome:
    """An allocation, lottery, log of draws or matrix of chances, as `read_outcome` returns it."""

    _instance: Model
    _distribution: Distribution = field(default_factory=dict)
    _draws: int | None = None  # set when the probabilities are frequencies in that many draws
    _chances: Sequence[Mapping[int, Exact]] | None = None  # per agent, when nothing more is known
    _rounding: Fraction = Fraction(0)  # the most that a stated chance or probability may be off by
    _origin: DrawOrigin | None = None  # set for the result of `draw`


def merged(weighted: Iterable[tuple[Allocation, Exact]]) -> Distribution:
    """A distribution in which equal allocations are added up, and those with no chance dropped."""
    distribution: Distribution = {}
    for allocation, probability in weighted:
        if probability:
            distribution[allocation] = distribution.get(allocation, Fraction(0)) + probability
    return distribution


def from_owners(owners: Sequence[int], n: int) -> Allocation:
    """The allocation that gives each good to its owner. Owner n stands for nobody."""
    bundles: list[list[int]] = [[] for _ in range(n + 1)]
    for good, owner in enumerate(owners):
        bundles[owner].append(good)
    return tuple(map(frozenset, bundles[:n]))


def to_owners(allocation: Allocation, m: int) -> tuple[int, ...]:
    """The owner of each of the m goods. One past the last agent stands for nobody."""
    owners = [len(allocation)] * m
    for agent, bundle in enumerate(allocation):
        for good in bundle:
            owners[good] = agent
    return tuple(owners)


def every_allocation(instance: Model, owners: int) -> Iterator[tuple[int, ...]]:
    """Every way to give each item one of so many owners. Ways that differ by copies come once."""
    kinds = list(instance.copies.values())
    items = list(chain(*kinds))
    ways = [combinations_with_replacement(range(owners), len(copies)) for copies in kinds]
    chosen = [next(way) for way in ways]
    while True:  # as `product` would, which first lists each kind's ways in memory
        yield tuple(owner for _, owner in sorted(zip(items, chain(*chosen), strict=True)))
        for k in reversed(range(len(kinds))):
            if (following := next(ways[k], None)) is not None:
                chosen[k] = following
                break
            ways[k] = combinations_with_replacement(range(owners), len(kinds[k]))
            chosen[k] = next(ways[k])
        else:
            return


def by_kinds(instance: Model, allocation: Allocation) -> tuple[tuple[int, ...], ...]:
    """A key that is equal for two allocations just if they differ only by copies."""
    return tuple(tuple(sorted(instance.kinds(bundle))) for bundle in allocation)


def most_left_out(distribution: Distribution, instance: Model) -> int:
    """The greatest number of goods that any outcome gives to nobody."""
    return max(len(instance.items) - sum(map(len, allocation)) for allocation in distribution)


def named(instance: Model, allocation: Allocation) -> Named:
    return FrozenDict(zip(instance.agents, map(instance.names, allocation), strict=True))


def by_position(instance: Model, allocation: Named) -> Allocation | None:
    """The allocation with exactly these names, or None if the instance has no such one."""
    unused = {name: iter(goods) for name, goods in instance.copies.items()}
    bundles = {
        agent: frozenset(next(unused.get(name, iter(())), -1) for name in names)
        for agent, names in allocation.items()
    }
    found = tuple(bundles.pop(agent, frozenset()) for agent in instance.agents)
    return None if bundles or any(-1 in bundle for bundle in found) else found


def allocation_text(allocation: Named) -> str:
    return "; ".join(f"{agent}: {braces(goods)}" for agent, goods in allocation.items())


class Entry(NamedTuple):
    """One outcome of a lottery.

    Attributes:
        probability: Its exact chance.
        allocation: The names of each agent's items.
    """

    probability: Fraction
    allocation: Named


def entries(instance: Model, distribution: Distribution) -> tuple[Entry, ...]:
    """A distribution's outcomes by name."""
    found: dict[tuple[tuple[str, ...], ...], Entry] = {}
    names_of = cache(instance.names)
    for allocation, probability in distribution.items():
        key = tuple(map(names_of, allocation))  # copies of a good can make two of these equal
        earlier, names = found.get(key), FrozenDict(zip(instance.agents, key, strict=True))
        found[key] = Entry(probability + (earlier.probability if earlier else 0), names)
    return tuple(found.values())
