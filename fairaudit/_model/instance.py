"""Agents, goods and valuations."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

from fairaudit._model import limits
from fairaudit._model.classes import membership
from fairaudit._model.errors import InputError, unknown
from fairaudit._model.numbers import readable
from fairaudit._model.valuations import Additive, Bundle, Table, Valuation

_CALLABLES_CHECKED_UP_TO = 12  # goods; beyond, a function is checked on the bundles it is asked


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """A fair division problem. Get one from `read_instance`.

    A good with several copies appears in `items` once for each copy.
    """

    agents: tuple[str, ...]
    items: tuple[str, ...]
    _valuations: tuple[Valuation, ...]
    _item_aliases: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not self.agents:
            raise InputError("the instance has no agents")
        limits.enforce_shape(len(self.agents), len(self.items))

    def __repr__(self) -> str:
        return f"<Instance: {len(self.agents)} agents, {len(self.items)} goods>"

    def value(self, agent: str, items: Iterable[str]) -> Fraction:
        """What these goods are worth to the agent. Name a good once for each copy."""
        if agent not in self.agents:
            raise unknown("agent", agent, self.agents)
        unused = {name: list(goods) for name, goods in self._copies.items()}
        bundle = set()
        for name in items:
            if name not in unused:
                raise unknown("good", name, unused)
            if not unused[name]:
                raise InputError(f"good {name!r} is named more often than it has copies")
            bundle.add(unused[name].pop())
        return self._valuations[self.agents.index(agent)].value(frozenset(bundle))

    @cached_property
    def _copies(self) -> dict[str, list[int]]:
        return _positions(self.items)

    @cached_property
    def _is_additive(self) -> bool:
        return all(isinstance(valuation, Additive) for valuation in self._valuations)

    @cached_property
    def _totals(self) -> list[Fraction]:
        """Each agent's value for all the goods."""
        everything = frozenset(range(len(self.items)))
        return [valuation.value(everything) for valuation in self._valuations]

    def _names(self, bundle: Bundle) -> tuple[str, ...]:
        return tuple(self.items[good] for good in sorted(bundle))

    def _identical_agents(self) -> list[list[int]]:
        return list(_positions([v.identity() for v in self._valuations]).values())

    def _identical_goods(self) -> list[list[int]]:
        goods = range(len(self.items))
        keys = [tuple(v.signature(good) for v in self._valuations) for good in goods]
        return list(_positions(keys).values())

    def _require_monotone(self) -> None:
        for agent, valuation in enumerate(self._valuations):
            if isinstance(valuation, Table) or len(self.items) <= _CALLABLES_CHECKED_UP_TO:
                self._check_monotone(agent, valuation)

    def _check_monotone(self, agent: int, valuation: Valuation) -> None:
        if pair := membership(valuation, len(self.items), "monotone").refutation:
            raise self._not_monotone(agent, *pair)

    def _not_monotone(self, agent: int, part: Bundle, whole: Bundle) -> InputError:
        value = self._valuations[agent].value
        return InputError(
            f"agent {self.agents[agent]!r}: values must be monotone, but "
            f"{braces(self._names(part))} is worth {readable(value(part))} and the larger "
            f"{braces(self._names(whole))} only {readable(value(whole))}"
        )


def _positions(keys: Sequence[Hashable]) -> dict:
    positions: dict[Hashable, list[int]] = {}
    for position, key in enumerate(keys):
        positions.setdefault(key, []).append(position)
    return positions


def braces(names: Iterable[str]) -> str:
    return "{" + ", ".join(names) + "}"


def numbered(count: int) -> tuple[str, ...]:
    return tuple(str(k + 1) for k in range(count))
