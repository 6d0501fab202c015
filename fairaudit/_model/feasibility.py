"""Broken constraints and wasted goods, which a feasible allocation has none of."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from fairaudit._model.constrained import Constrained
from fairaudit._model.model import Model
from fairaudit._model.outcome import Allocation
from fairaudit._model.phrases import Agents, Phrase
from fairaudit._model.rules import CountRule, Scope, count_rules
from fairaudit._model.valuations import Bundle


class Breach(NamedTuple):
    """A constraint that an agent's bundle breaks, or a rule that an allocation breaks."""

    agent: int | None  # None for a rule about items
    key: str  # the constraint's key in JSON
    words: Phrase  # such as "agent Pia has a and b, which conflict"


class Waste(NamedTuple):
    """A kind of good with spare copies that somebody could use."""

    kind: int
    spare: int  # how many copies nobody has
    agents: tuple[int, ...]  # who could use one


def breaches(instance: Model, agent: int, bundle: Bundle) -> list[Breach]:
    """Every constraint that the bundle breaks for this agent."""
    if instance.constraints is None:
        return []
    found = instance.constraints.breaches(agent, instance.kinds(bundle), instance.noun)
    who = Agents(instance.agents[agent])
    return [Breach(agent, key, Phrase("{} has {}", who, words)) for key, words in found]


def audited_rules(instance: Model) -> Sequence[CountRule]:
    """The rules that an outcome can break.

    Constraints that rule out no bundle leave a model with no rules. With negative values they
    still ask that every copy is given out, as tighter ones would.
    """
    if instance.constraints or not instance.stated or instance.sign == "goods":
        return instance.rules
    kinds = {name: kind for kind, name in enumerate(instance.stated.names)}
    scope = Scope({}, kinds, instance.stated.copies, has_chores=True, nouns=instance.nouns)
    return count_rules({}, scope)


def _counts(
    instance: Model, allocation: Allocation, rules: Sequence[CountRule] = ()
) -> Iterator[tuple[CountRule, int]]:
    """Each of the rules, by default the instance's, with the count that it bounds."""
    rules = rules or instance.rules
    bundles = [instance.kinds(bundle) for bundle in allocation] if rules else []
    given = Counter(kind for bundle in bundles for kind in bundle)
    return ((rule, rule.count(bundles, given)) for rule in rules)


def obstacles(instance: Model, allocation: Allocation) -> dict[str, CountRule | None]:
    """For each item that nobody more can get, the rule that forbids it; None if no copy is left."""
    names, left = list(instance.copies), set(instance.kinds(_spare(instance, allocation)))
    found: dict[str, CountRule | None] = {
        names[kind]: rule
        for rule, count in _counts(instance, allocation)
        if rule.agent is None and not rule.allows_one_more(count)
        for kind in sorted(rule.kinds)
    }
    return found | {name: None for kind, name in enumerate(names) if kind not in left}


def not_running(instance: Model, allocations: Collection[Allocation]) -> dict[str, bool]:
    """Each optional item that some allocation gives to nobody, and whether they all do."""
    optional = [rule for rule in instance.rules if rule.optional]
    found = Counter(
        rule.name
        for allocation in (allocations if optional else ())
        for rule, count in _counts(instance, allocation, optional)
        if not count
    )
    return {name: count == len(allocations) for name, count in found.items()}


def at_minimum(instance: Model, allocation: Allocation) -> dict[str, CountRule]:
    """For each item that cannot lose a holder, the rule that forbids it."""
    names = list(instance.copies)
    return {
        names[kind]: rule
        for rule, count in _counts(instance, allocation)
        if rule.agent is None and 0 < count == rule.least and not rule.allows(count - 1)
        for kind in rule.kinds
    }


def broken_rules(instance: Model, allocation: Allocation) -> Iterator[Breach]:
    """Every rule that the allocation breaks."""
    for rule, count in _counts(instance, allocation, audited_rules(instance)):
        if not rule.allows(count):
            yield Breach(
                rule.agent, rule.key, Phrase("{} has {}", rule.subject, rule.breach(count))
            )


def is_feasible(instance: Model, agent: int, bundle: Bundle) -> bool:
    constraints = instance.constraints
    return constraints is None or constraints.is_feasible(agent, instance.kinds(bundle))


def useful(instance: Model, agent: int, bundle: Bundle, offered: Sequence[int]) -> list[int]:
    """Those of the offered goods, none in the bundle, that would fit in and raise its value."""
    valuation, kind_of = instance.valuations[agent], instance.kind_of
    if not isinstance(valuation, Constrained):
        value = valuation.raw(bundle)
        return [good for good in offered if valuation.raw(bundle | {good}) > value]
    constraints, held = valuation.constraints, instance.kinds(bundle)
    if constraints.is_full(agent, held):
        return []
    fitting = set(constraints.fitting(agent, held, [kind_of[good] for good in offered]))
    return [g for g in offered if kind_of[g] in fitting and valuation.by_kind[kind_of[g]] > 0]


def _takers(instance: Model, allocation: Allocation, spare: frozenset[int]) -> Iterator[list[int]]:
    """For each agent in turn, the spare goods that she could use, one of each kind."""
    closed = defaultdict[int | None, set[int]](set)  # by a rule, to one agent or to all
    for rule, count in _counts(instance, allocation):
        if not rule.allows_one_more(count):
            closed[rule.agent] |= rule.kinds
    one_of_each = {instance.kind_of[good]: good for good in spare}
    offered = [good for kind, good in one_of_each.items() if kind not in closed[None]]
    for agent, bundle in enumerate(allocation):
        goods = useful(instance, agent, bundle, offered)
        yield [good for good in goods if instance.kind_of[good] not in closed[agent]]


def _spare(instance: Model, allocation: Allocation) -> frozenset[int]:
    return frozenset(range(len(instance.items))).difference(*allocation)


def wasted(instance: Model, allocation: Allocation) -> list[Waste]:
    """Each kind with a spare copy that somebody could use."""
    spare, takers = _spare(instance, allocation), dict[int, list[int]]()
    for agent, goods in enumerate(_takers(instance, allocation, spare)):
        for good in goods:
            takers.setdefault(instance.kind_of[good], []).append(agent)
    left = Counter(instance.kinds(spare))
    return [Waste(kind, left[kind], tuple(takers[kind])) for kind in sorted(takers)]


def keeps_constraints(instance: Model, allocation: Allocation) -> bool:
    """Whether every rule is kept and every bundle is feasible."""
    keeps_rules = all(rule.allows(count) for rule, count in _counts(instance, allocation))
    return keeps_rules and all(is_feasible(instance, *pair) for pair in enumerate(allocation))


def is_feasible_allocation(instance: Model, allocation: Allocation) -> bool:
    """Whether the constraints are kept and nothing is wasted."""
    spare = _spare(instance, allocation)
    if instance.sign != "goods" and instance.constraints is None:
        return not spare  # no minimum says that a chore may be left undone
    return keeps_constraints(instance, allocation) and not any(_takers(instance, allocation, spare))
