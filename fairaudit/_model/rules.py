"""The rules of an institution: minimum loads, minimum sizes, and caps on groups of items.

A rule restricts allocations, and changes no bundle's value. Each is a `CountRule`, a bound on how
many copies of some items one agent holds, or all agents together. The audit, the searches and the
checker know only that form. So a new rule is one function here, and its place in `_DEFINITIONS`.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from fairaudit._model.phrases import Agents, Items, Part, Phrase
from fairaudit._model.words import persons, plural

# For each key in JSON, what it states about each agent, item or group, by name.
StatedRules = Mapping[str, Mapping[str, Any]]


@dataclass(frozen=True, eq=False)
class CountRule:
    """Bounds on the number of copies of `kinds` that `agent` holds or, if she is None, anyone does.

    Attributes:
        key: The rule's key in JSON.
        name: The agent, item or group that it is about.
        subject: The same, as the subject of a sentence.
        least, most: The bounds. `most` is None if there is no upper one.
        optional: Whether a count of 0 is allowed too, as for a course that need not run.
        noun: What to call the items that an agent holds.
    """

    key: str
    name: str
    subject: Part
    agent: int | None
    kinds: frozenset[int]
    least: int = 0
    most: int | None = None
    optional: bool = False
    noun: str = "item"

    def count(self, bundles: Sequence[Sequence[int]], given: Mapping[int, int]) -> int:
        """The count in an allocation, from each agent's kinds and the copies given of each kind."""
        if self.agent is None:
            return sum(given[kind] for kind in self.kinds)
        return self.held(bundles[self.agent])

    def held(self, kinds: Sequence[int]) -> int:
        """How many of one bundle's items the rule counts."""
        return sum(kind in self.kinds for kind in kinds)

    def allows(self, count: int) -> bool:
        too_many = self.most is not None and count > self.most
        return (count >= self.least and not too_many) or (self.optional and count == 0)

    def allows_one_more(self, count: int) -> bool:
        """Whether one more copy would neither pass the cap, nor start what then has too few."""
        is_full = self.most is not None and count >= self.most
        return not is_full and not (self.optional and count == 0 and self.least > 1)

    def demand(self) -> str:
        """What the rule asks of its subject, such as "needs at least 2 people"."""
        bounds = []
        if self.least:
            bounds.append(f"needs at least {self._amount(self.least)}{' to run' * self.optional}")
        if self.most is not None:
            bounds.append(f"can take at most {self._amount(self.most)}")
        return " and ".join(bounds)

    def breach(self, count: int) -> str:
        """What is wrong with a count that the rule does not allow, to follow "she has"."""
        if count < self.least:
            return f"{self._amount(count)}, but must have at least {self.least:,}" + (
                " or none" * self.optional
            )
        return f"{self._amount(count)}, but can have at most {self.most:,}"

    def _amount(self, count: int) -> str:
        return plural(count, self.noun) if self.agent is not None else persons(count)


class Scope(NamedTuple):
    """What the rules are about: the positions of agents and kinds by name, and the copies."""

    agents: Mapping[str, int]
    kinds: Mapping[str, int]  # an item with no copies has no kind
    copies: Sequence[int]
    has_chores: bool
    nouns: Mapping[str, str]

    def noun(self, what: str) -> str:
        """The user's word for an "item" or a "group"."""
        return self.nouns.get(what, what)

    def kinds_named(self, *names: str) -> frozenset[int]:
        return frozenset(self.kinds[name] for name in names if name in self.kinds)


def _agent_minimums(stated: StatedRules, scope: Scope) -> Iterator[CountRule]:
    """Each agent holds at least so many items."""
    anything = frozenset(scope.kinds.values())
    for name, least in stated.get("agent_minimums", {}).items():
        agent, noun = scope.agents[name], scope.noun("item")
        yield CountRule("agent_minimums", name, Agents(name), agent, anything, least, noun=noun)


def _item_minimums(stated: StatedRules, scope: Scope) -> Iterator[CountRule]:
    """At least so many copies of each item are given out."""
    for name, least in stated.get("item_minimums", {}).items():
        yield _of_item("item_minimums", name, least, stated, scope)


def _group_capacities(stated: StatedRules, scope: Scope) -> Iterator[CountRule]:
    """At most so many copies of a group's items are given out in all."""
    members: dict[str, list[str]] = {}
    for item, group in stated.get("item_groups", {}).items():
        members.setdefault(group, []).append(item)
    for name, most in stated.get("group_capacities", {}).items():
        kinds = scope.kinds_named(*members.get(name, ()))
        subject = Phrase("{} {}", scope.noun("group"), name)
        yield CountRule("group_capacities", name, subject, None, kinds, most=most)


def _every_copy(stated: StatedRules, scope: Scope) -> Iterator[CountRule]:
    """With negative values, every copy is given out, unless minimums say what must be."""
    if scope.has_chores and not (stated.get("agent_minimums") or stated.get("item_minimums")):
        for name, kind in scope.kinds.items():
            yield _of_item("item_capacities", name, scope.copies[kind], stated, scope)


def _of_item(key: str, name: str, least: int, stated: StatedRules, scope: Scope) -> CountRule:
    """A minimum for one item, which it need not reach if it is optional and goes to nobody."""
    optional = bool(stated.get("optional_items", {}).get(name))
    kinds = scope.kinds_named(name)
    return CountRule(key, name, Items("item", name), None, kinds, least, optional=optional)


_DEFINITIONS = (_agent_minimums, _item_minimums, _group_capacities, _every_copy)


def count_rules(stated: StatedRules, scope: Scope) -> tuple[CountRule, ...]:
    """The rules that could rule out an allocation."""

    def binds(rule: CountRule) -> bool:
        is_capped = rule.most is not None and rule.most < sum(scope.copies[k] for k in rule.kinds)
        return is_capped or rule.least > rule.optional  # "at least 1 or none" asks nothing

    return tuple(rule for define in _DEFINITIONS for rule in define(stated, scope) if binds(rule))
