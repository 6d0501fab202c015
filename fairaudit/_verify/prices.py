"""Check weights on all assignments at once, by prices, where nobody can hold two items.

A weighted sum of values is then a sum of gains, one for each agent and the item that she holds.
Charge each agent her price for holding anything, and each group its price for each copy that is
given out, and pay back the most that those charges can come to. What is left can be maximised for
each item alone, by giving it to those who gain most. That bounds the sum, whatever the prices are.
"""

from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np

from fairaudit._formats.json_text import mapping
from fairaudit._formats.names import Names
from fairaudit._model.numbers import Exact, exact
from fairaudit._model.promise import Promise
from fairaudit._verify.values import RejectedError, Values

# The coefficient of an agent's raw value for a holder's bundle or, with no holder, for everything.
Coefficients = Mapping[tuple[int, int | None], Fraction]


class Assignments:
    """What holds of every feasible assignment that wastes nothing."""

    def __init__(self, values: Values, promise: Promise) -> None:
        instance, constraints = values.instance, values.instance.constraints
        is_one_each = constraints and (
            len(instance.items) <= 1
            or all(x is not None and x <= 1 for x in constraints.capacities)
        )
        if not (constraints and is_one_each and promise.feasible):
            raise RejectedError("prices prove a bound only where nobody can hold two items")
        self._values, self._agents = values, range(len(instance.agents))
        self._copies, kinds = constraints.copies, range(len(constraints.copies))
        self._can_hold, self._singles = [], []
        for agent in self._agents:
            self._can_hold.append([not values.plain.breach(agent, [kind]) for kind in kinds])
            self._singles.append(
                [values.raw(agent, frozenset(x[:1])) for x in instance.copies.values()]
            )
        about_items = [rule for rule in instance.rules if rule.agent is None]
        self._groups = {rule.name: rule for rule in about_items if rule.most is not None}
        self._minimums = {
            kind: rule
            for rule in about_items
            if len(rule.kinds) == 1 and rule.least
            for kind in rule.kinds
        }

    @cached_property
    def _wanted(self) -> list[set[int]]:
        """For each agent, the kinds that she must not see spare while she has nothing."""
        optional = {kind for kind, rule in self._minimums.items() if rule.optional}
        return [
            {kind for kind, value in enumerate(row) if value > 0 and fits[kind]} - optional
            for row, fits in zip(self._singles, self._can_hold, strict=True)
        ]

    def _always_holds(self, agent: int) -> bool:
        """Whether a rule gives her an item, or the others are too few to leave her without one.

        They would have to use up all that she wants, and meet the minimums of the rest.
        """
        if any(rule.agent == agent and not rule.allows(0) for rule in self._values.instance.rules):
            return True
        needs = {kind: rule.least for kind, rule in self._minimums.items() if not rule.optional}
        needs |= {kind: self._copies[kind] for kind in self._wanted[agent]}
        in_groups = sum(
            min(sum(needs.pop(kind, 0) for kind in group.kinds), group.most or 0)
            for group in self._groups.values()
        )
        return in_groups + sum(needs.values()) >= len(self._agents)

    def _counts(self, kind: int, takers: int) -> list[int]:
        """How many copies of the kind an assignment may give out."""
        wanting = sum(kind in wanted for wanted in self._wanted)
        is_capped = any(kind in group.kinds for group in self._groups.values())
        # If there are no more copies in all than agents who want this kind, none of it is spare.
        least = self._copies[kind] if wanting >= sum(self._copies) and not is_capped else 0
        counts, rule = range(least, min(self._copies[kind], takers) + 1), self._minimums.get(kind)
        return [count for count in counts if rule is None or rule.allows(count)]

    def bound(self, coefficients: Coefficients, prices: Any) -> Fraction:
        """No assignment makes the sum with these coefficients greater than this."""
        values, stated = self._values, mapping(prices, "prices")
        by_agent = _by_position("agent", values.instance.agents, stated.get("agents", {}))
        by_group = _by_position("group", tuple(self._groups), stated.get("groups", {}))
        numbers = [*coefficients.values(), *by_agent, *by_group]
        unit = values.in_whole_numbers(numbers, len(self._agents) * len(self._copies))[1]
        gains = np.zeros((len(self._agents), len(self._copies)), object)  # [holder, kind]
        total, singles = Fraction(0), np.array(self._singles, object)
        for (agent, holder), coefficient in coefficients.items():
            values.tick()
            if holder is None:
                total += coefficient * values.total(agent)
            else:
                gains[holder] += int(coefficient * unit) * singles[agent]
        for agent, price in enumerate(by_agent):
            values.tick()
            gains[agent] -= int(price * unit)
            total += price if price > 0 or (price and self._always_holds(agent)) else 0
        for group, price in zip(self._groups.values(), by_group, strict=True):
            gains[:, sorted(group.kinds)] -= int(price * unit)
            total += max(price, 0) * (group.most or 0)
        for kind in range(len(self._copies)):
            values.tick()
            takers = (gains[j, kind] for j in self._agents if self._can_hold[j][kind])
            sums = [0, *accumulate(sorted(takers, reverse=True))]
            total += Fraction(
                max((sums[k] for k in self._counts(kind, len(sums) - 1)), default=0), unit
            )
        return total


def _by_position(what: str, names: tuple[str, ...], stated: Any) -> list[Exact]:
    """A price for each name. One that is not stated is 0."""
    prices: list[Exact] = [0] * len(names)
    given = mapping(stated, f"prices by {what}")
    for position, price in zip(Names(what, names).each_once(given), given.values(), strict=True):
        prices[position] = exact(price)
    return prices
