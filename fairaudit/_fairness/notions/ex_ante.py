"""Fairness before the draw: EF and PROP in expectation, and two kinds of stochastic dominance.

SD-EF by goods is from Bogomolnaia and Moulin (2001). It counts the goods that an agent can expect
at each value or above, and is what most papers mean by SD-EF. SD-EF by bundles is the form in
Feldman, Mauras, Narayan and Ponitka (2024). It takes her chance of a bundle at each value or above.

Both are judged by one sweep over thresholds t. For t > 0, an agent's amount is her chance, or
expected number, of things worth t or more. For t < 0 it is minus that of things worth t or less.
The factor is the least ratio of her own amount to another's, both measured by her values.
"""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from fairaudit._fairness import wording
from fairaudit._fairness.comparisons import WorstComparison
from fairaudit._fairness.exact_arrays import (
    BLOCK_CELLS,
    least_ratio,
    narrowed,
    quotient_keys,
    times,
)
from fairaudit._fairness.expectations import Expectations
from fairaudit._fairness.notion import Case, Finding, Notion
from fairaudit._fairness.witness import HOLDS, Verdict
from fairaudit._fairness.wording import Wording
from fairaudit._model.model import Model
from fairaudit._model.valuations import Bundle, integer_array

_ENVY = Wording(
    "{agent} expects {compared} from {other}'s share, and {own} from their own",
    "{agent} expects their chores to cost them {own}, and {other}'s would cost them {compared}",
)
_PROPORTIONALITY = Wording(
    "{agent} expects {own}, and values {split} at {compared}",
    "{agent} expects their chores to cost them {own}, and {split} would cost them {compared}",
)
_BUNDLES = Wording(
    "a share worth {threshold} or more to {agent} goes to {other} with probability "
    "{compared}, and to {agent} with {own}",
    "a share that would cost {agent} {threshold} or more goes to {agent} with "
    "probability {own}, and to {other} with {compared}",
)
_WEIGHTED_BUNDLES = Wording(
    *(f"with each share divided by its holder's entitlement, {words}" for words in _BUNDLES)
)
_GOODS = Wording(
    "of the goods worth {threshold} or more to {agent}, {other} gets {compared} on "
    "average, and {agent} gets {own}",
    "of the chores that would cost {agent} {threshold} or more, {agent} gets {own} on "
    "average, and {other} gets {compared}",
)


def _envy(case: Case) -> Finding:
    expectations = case.expectations
    return _finding(case, expectations.envious, _ENVY, expectations.unit)


def _proportionality(case: Case) -> Finding:
    expectations, worst, parts = case.expectations, WorstComparison(), case.instance.parts
    whole = sum(parts)
    for agent, total in enumerate(case.appraiser.totals):
        share = total * parts[agent] * expectations.unit
        worst.offer(whole * expectations.own[agent], share, agent)
    return _finding(case, worst, _PROPORTIONALITY, whole * expectations.unit)


def _finding(case: Case, worst: WorstComparison, words: Wording, unit: int) -> Finding:
    """The finding for a comparison of expected raw values, each multiplied by `unit`."""
    unit *= case.instance.valuations[worst.agent].denominator
    return Finding.of(wording.verdict(case.instance, worst, words, (unit, unit)))


class _Events:
    """The sweep for stochastic dominance, and the worst comparison that it has met.

    An event is one agent getting one thing, which is a good or a bundle. `holders`, `things` and
    `weights` say who, what and how likely for each event.
    """

    def __init__(self, chances: Sequence[Mapping[Any, int]], divisors: Sequence[int] = ()) -> None:
        self.n = len(chances)
        self.things = [thing for held in chances for thing in held]
        self.holders = np.repeat(np.arange(self.n), [*map(len, chances)])
        weights = [weight for held in chances for weight in held.values()]
        self.weights = integer_array(weights, len(weights))
        self.divisors = integer_array(divisors or [1] * self.n)
        self.worst, self.level = (
            WorstComparison(divisors),
            0,
        )  # the event whose value is the threshold

    def judge(self, agent: int, values: np.ndarray) -> None:
        """Sweep for one agent. `values` need only the order, ties and signs of her true values."""
        for side in (values > 0, values < 0):
            if len(events := np.flatnonzero(side)):
                self._sweep(agent, events[np.argsort(-values[events], kind="stable")], values)

    def _sweep(self, agent: int, events: np.ndarray, values: np.ndarray) -> None:
        """Lower t past each of the events, which are all liked or all disliked, the best first.

        After each step, `amounts` has the amount of that step's holder. Amounts only rise, so
        whoever leads at any threshold is found by a running maximum. `stops` are the steps after
        which t lies at a new value, where the agent's own amount is compared with the leader's.
        """
        n, values, start = self.n, values[events], np.zeros(self.n, self.weights.dtype)
        last = np.flatnonzero(np.append(values[:-1] != values[1:], True))
        levels, stops = events[last], n + last
        if values[0] < 0:  # all chores count at first, and each until t has passed it
            np.subtract.at(start, self.holders[events], self.weights[events])
            stops = np.append(n - 1, stops[:-1])
        holders = np.concatenate([np.arange(n), self.holders[events]])
        steps = np.concatenate([start, self.weights[events]])
        amounts = _running_totals(holders, steps, n)
        keys = quotient_keys(amounts, self.divisors[holders])
        records = np.append(True, keys[1:] > np.maximum.accumulate(keys)[:-1])
        leads = np.maximum.accumulate(np.arange(len(keys)) * records)[stops]
        own, leaders = np.where(holders == agent, steps, 0).cumsum()[stops], holders[leads]
        left = times(own, self.divisors[leaders])
        right = times(amounts[leads], self.divisors.item(agent))
        if len(fails := np.flatnonzero(left < right)):
            k = fails[least_ratio(left[fails], right[fails])]
            if self.worst.offer(own.item(k), amounts.item(leads[k]), agent, int(leaders[k])):
                self.level = int(levels[k])


def _running_totals(holders: np.ndarray, steps: np.ndarray, n: int) -> np.ndarray:
    """After each step, the sum of its holder's steps so far. The first n are one each."""
    order = np.argsort(holders.astype(np.min_scalar_type(n)), kind="stable")
    totals = np.empty_like(steps)
    totals[order] = steps[order].cumsum()
    return totals - (totals[:n] - steps[:n])[holders]


def _needs_values_of_goods(instance: Model) -> str | None:
    """The objection of SD-EF by goods, for which a good's worth must not depend on the others."""
    if instance.is_additive or (instance.constraints and instance.is_one_each):
        return None
    return "it needs additive values, with no constraints or with capacities of 1"


def _by_goods(expectations: Expectations) -> Verdict:
    """Judge SD-EF by goods."""
    instance, events = (
        expectations.instance,
        _Events(expectations.by_good, expectations.instance.parts),
    )
    goods, worst = np.array(events.things, int), events.worst
    for agent, values in enumerate(expectations.appraiser.singles.T):
        if worst.top:
            events.judge(agent, values[goods])
    if not worst.failing:
        return HOLDS
    threshold = instance.valuations[worst.agent].value(frozenset({events.things[events.level]}))
    return wording.verdict(instance, worst, _GOODS, (expectations.unit,) * 2, threshold=threshold)


def _by_bundles(expectations: Expectations) -> Verdict:
    """Judge SD-EF by bundles."""
    instance, events = expectations.instance, _Events(expectations.chances)
    parts, worst = integer_array(instance.parts)[events.holders], events.worst
    for agent, values in _rows(expectations, events.things):
        events.judge(agent, quotient_keys(values, parts))
        if not worst.top:
            break
    if not worst.failing:
        return HOLDS
    threshold: Fraction = instance.valuations[worst.agent].value(events.things[events.level])
    words, units = _BUNDLES, (expectations.unit,) * 2
    if instance.is_weighted:
        threshold /= instance.weights[events.holders[events.level]]
        words = _WEIGHTED_BUNDLES
    return wording.verdict(instance, worst, words, units, threshold=threshold, weighted=False)


def _rows(
    expectations: Expectations, bundles: Sequence[Bundle]
) -> Iterator[tuple[int, np.ndarray]]:
    """The agents who must be judged, each with her raw values for the bundles."""
    appraiser, n = expectations.appraiser, expectations.appraiser.n
    if len(bundles) == n:  # nothing is left to chance, so any envy makes the factor 0
        for agent in sorted(expectations.envious.failing)[:1]:
            yield agent, narrowed([*map(expectations.instance.valuations[agent].raw, bundles)])
        return
    size = max(1, 8 * BLOCK_CELLS // len(bundles))
    for first in range(0, n, size):
        rows = [appraiser.worth(bundle)[first : first + size].copy() for bundle in bundles]
        yield from enumerate(np.array(rows).T, first)


NOTIONS = (
    Notion(
        "ex-ante-ef",
        "ex-ante EF",
        "Nobody prefers another's chances",
        _envy,
        default=True,
        needs_bundles=False,
    ),
    Notion(
        "ex-ante-prop",
        "ex-ante PROP",
        "Everyone can expect a proportional share",
        _proportionality,
        default=True,
        needs_bundles=False,
        meanings={"chores": "Nobody can expect to bear more than a proportional share"},
    ),
    Notion(
        "ex-ante-sd-ef",
        "SD-EF by bundles",
        "Nobody has a worse chance of a share they like",
        lambda case: Finding.of(_by_bundles(case.expectations)),
        default=True,
        note="This is SD-EF by bundles, which compares the chances of whole bundles by their "
        "value. Most papers mean SD-EF by goods, which compares the chances of single goods; its "
        "name here is ex-ante-sd-ef-goods.",
        meanings={"chores": "Nobody has a greater chance of a share they find costly"},
    ),
    Notion(
        "ex-ante-sd-ef-goods",
        "SD-EF by goods",
        "Everyone can expect as much of their own first choice as anyone else can, and likewise of "
        "their first two, and so on",
        lambda case: Finding.of(_by_goods(case.expectations)),
        _needs_values_of_goods,
        default=True,
        needs_bundles=False,
        note="This is SD-EF by goods; ex-ante-sd-ef compares the chances of whole bundles instead.",
        meanings={
            "chores": "Nobody gets more of the chores they like least",
            "mixed": "Nobody gets fewer of their best goods, or more of their worst chores",
        },
    ),
)
