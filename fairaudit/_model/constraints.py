"""What limits an agent's use of goods, as in course allocation.

All copies of a good are one *kind*. Kinds are numbered in the order of `Model.copies`, and a
bundle is given here as a list of kinds, one entry for each copy.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

from fairaudit._model.numbers import Exact, over_common_denominator, readable
from fairaudit._model.rules import CountRule, StatedRules
from fairaudit._model.words import plural


@dataclass(frozen=True, eq=False, repr=False)
class Constraints:
    """Copies, capacities, conflicts, categories and credits. None stands for no limit.

    Credits follow fairpyx. A bundle is full once its credits reach the agent's target, so the last
    good may overshoot: a bundle is feasible if, without its largest credit, it is below the target.

    All of those limit one bundle. The `rules` limit a whole allocation. They and `signed` are
    worked out by `model.constrained`, from `stated_rules` and the values.
    """

    # for each kind
    names: tuple[str, ...]
    copies: tuple[int, ...]
    conflicts: tuple[frozenset[int], ...]  # both ways, and never with itself
    category_of: tuple[int | None, ...]  # a position in `categories`
    credits: tuple[Exact, ...]
    # for each agent
    capacities: tuple[int | None, ...]
    barred: tuple[frozenset[int], ...]
    quotas: tuple[tuple[int | None, ...], ...]  # for each category
    targets: tuple[Exact | None, ...]

    categories: tuple[str, ...] = ()
    copies_add_up: bool = False  # otherwise a feasible bundle has at most one copy of a kind

    stated_rules: StatedRules = field(default_factory=dict)
    rules: tuple[CountRule, ...] = ()
    signed: bool = False  # some value is negative, so a bundle is worth the sum of all it holds

    @classmethod
    def unlimited(cls, agents: int, names: Sequence[str], copies: Sequence[int]) -> Self:
        """What a plain additive instance means: everything fits, and every copy counts."""
        k, nothing = len(names), frozenset[int]()
        by_kind = tuple(names), tuple(copies), (nothing,) * k, (None,) * k, (1,) * k
        by_agent = (None,) * agents, (nothing,) * agents, ((),) * agents, (None,) * agents
        return cls(*by_kind, *by_agent, copies_add_up=True)

    @cached_property
    def item_rules(self) -> tuple[CountRule, ...]:
        """The rules that count over all agents together."""
        return tuple(rule for rule in self.rules if rule.agent is None)

    @cached_property
    def agent_minimums(self) -> tuple[int, ...]:
        """The fewest items that each agent may hold, which is what the other rules state."""
        least = {rule.agent: rule.least for rule in self.rules}
        return tuple(least.get(agent, 0) for agent in range(len(self.capacities)))

    @cached_property
    def has_conflicts(self) -> bool:
        return any(self.conflicts)

    @cached_property
    def has_targets(self) -> bool:
        return any(target is not None for target in self.targets)

    @cached_property
    def restricts(self) -> bool:
        """Whether the constraints may rule out a bundle. If not, every bundle is feasible."""
        goods = sum(self.copies)
        return (
            (not self.copies_add_up and max(self.copies, default=0) > 1)
            or any(capacity is not None and capacity < goods for capacity in self.capacities)
            or self.has_conflicts
            or any(self.barred)
            or any(quota is not None for quotas in self.quotas for quota in quotas)
            or self.has_targets
        )

    @cached_property
    def whole_credits(self) -> tuple[list[int], list[int]]:
        """Credits and targets as whole numbers in one unit. No target is one out of reach."""
        beyond = sum(c * k for c, k in zip(self.credits, self.copies, strict=True)) + 1
        targets = [beyond if target is None else min(target, beyond) for target in self.targets]
        numbers = over_common_denominator([*self.credits, *targets])[0]
        return numbers[: len(self.credits)], numbers[len(self.credits) :]

    def quota(self, agent: int, kind: int) -> int | None:
        """How many goods the agent can use from this kind's category."""
        category = self.category_of[kind]
        return None if category is None else self.quotas[agent][category]

    def is_feasible(self, agent: int, kinds: Sequence[int]) -> bool:
        return next(self.breaches(agent, kinds), None) is None

    def breaches(
        self, agent: int, kinds: Sequence[int], noun: str = "item"
    ) -> Iterator[tuple[str, str]]:
        """For each broken constraint, its JSON key and what is wrong, to follow "she has"."""
        held, names = set(kinds), self.names
        if (capacity := self.capacities[agent]) is not None and len(kinds) > capacity:
            yield "agent_capacities", f"{plural(len(kinds), noun)}, but can use {capacity:,}"
        if len(held) < len(kinds) and not self.copies_add_up:
            for kind, count in sorted(Counter(kinds).items()):
                if count > 1:
                    yield "item_capacities", f"{count:,} copies of {names[kind]}, but can use one"
        for kind in sorted(held & self.barred[agent]):
            yield "agent_conflicts", f"{names[kind]}, but cannot use it"
        for kind in sorted(held) if self.has_conflicts else ():
            for other in sorted(held & self.conflicts[kind]):
                if kind < other:
                    yield "item_conflicts", f"{names[kind]} and {names[other]}, which conflict"
        for category, count in sorted(self._per_category(kinds).items()):
            if (quota := self.quotas[agent][category]) is not None and count > quota:
                goods = f"{plural(count, noun)} of category {self.categories[category]}"
                yield "category_capacities", f"{goods}, but can use {quota:,}"
        if (target := self.targets[agent]) is not None and kinds:
            credits = [self.credits[kind] for kind in kinds]
            if sum(credits) - max(credits) >= target:
                total = f"{readable(sum(credits))} credit{'s' * (sum(credits) != 1)}"
                spare = f"would reach the target of {readable(target)} without any one {noun}"
                yield "agent_target_weights", f"{total}, and {spare}"

    def _per_category(self, kinds: Sequence[int]) -> dict[int, int]:
        if not self.categories:
            return {}
        return Counter(c for kind in kinds if (c := self.category_of[kind]) is not None)

    def is_full(self, agent: int, kinds: Sequence[int]) -> bool:
        """Whether the bundle has reached the agent's capacity or her target of credits."""
        capacity, target = self.capacities[agent], self.targets[agent]
        if capacity is not None and len(kinds) >= capacity:
            return True
        return target is not None and sum(self.credits[kind] for kind in kinds) >= target

    def fitting(self, agent: int, kinds: Sequence[int], offered: Sequence[int]) -> list[int]:
        """Those of the offered kinds of which one more copy fits into the bundle.

        Nothing fits into a bundle that is full, or is not feasible.
        """
        if self.is_full(agent, kinds) or not self.is_feasible(agent, kinds):
            return []
        shut = self.barred[agent].union(*(self.conflicts[kind] for kind in kinds))
        if not self.copies_add_up:
            shut = shut.union(kinds)
        used, quotas = self._per_category(kinds), self.quotas[agent]
        spent = {c for c, quota in enumerate(quotas) if quota == used.get(c, 0)}
        return [k for k in offered if k not in shut and self.category_of[k] not in spent]
