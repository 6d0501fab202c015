"""Witnesses that several notions share: a failed comparison, and a share that was not reached.

Chores are spoken of by their costs, which are the values with the sign turned.
"""

from fractions import Fraction
from typing import NamedTuple

from fairaudit._fairness.comparisons import WorstComparison
from fairaudit._fairness.witness import HOLDS, Verdict, Witness
from fairaudit._model.model import Model
from fairaudit._model.numbers import Exact
from fairaudit._model.outcome import Allocation
from fairaudit._model.phrases import Agents, Items, Part, Phrase, in_outcome
from fairaudit._model.valuations import Additive, Bundle, Valuation

NOUNS = {"goods": "good", "chores": "task", "mixed": "item"}


class Wording(NamedTuple):
    """A notion's templates for a failed comparison.

    Their blanks are {agent}, {own} and {compared}. A comparison between two agents also has
    {other}, one with a proportional share has {split}, and one of dominance has {threshold}.
    """

    of_values: str
    of_costs: str


class Change(NamedTuple):
    """The item that was removed or added, and the words that follow each number to say so."""

    item: int | None = None
    own: Part = ""
    compared: Part = ""


NO_CHANGE = Change()


def verdict(
    instance: Model,
    worst: WorstComparison,
    wording: Wording,
    units: tuple[int, int],
    *,
    change: Change = NO_CHANGE,
    threshold: Fraction | None = None,
    outcomes: int = 1,
    weighted: bool = True,
) -> Verdict:
    """The factor of the worst comparison, with that comparison as its witness if it fails.

    Args:
        instance: The instance that was judged.
        worst: The comparison, in raw numbers.
        wording: The notion's templates.
        units: What to divide the raw own and compared numbers by, to get the instance's units.
        change: The item that was removed or added first.
        threshold: For stochastic dominance, the value at which it fails.
        outcomes: How many outcomes were judged. With several, the witness names its own.
        weighted: Whether the two numbers are to be divided by their holders' entitlements.
    """
    if not worst.failing:
        return HOLDS
    own, compared = Fraction(worst.own, units[0]), Fraction(worst.compared, units[1])
    agent = instance.agents[worst.agent]
    other = None if worst.other is None else instance.agents[worst.other]
    costs = instance.sign == "chores" if threshold is None else threshold < 0
    sign = -1 if costs else 1
    phrase = Phrase(
        wording.of_costs if costs else wording.of_values,
        agent=Agents(agent),
        other="" if other is None else Agents(other),
        own=Phrase("{}{}", sign * own, change.own),
        compared=Phrase("{}{}", sign * compared, change.compared),
        threshold="" if threshold is None else abs(threshold),
        split=_split(instance, worst.agent) if other is None else "",
    )
    if weighted and instance.is_weighted and worst.other is not None:
        own /= instance.weights[worst.agent]
        compared /= instance.weights[worst.other]
        scaled = sign * compared * instance.weights[worst.agent]
        mine, theirs = Agents(agent), Agents(instance.agents[worst.other])
        template = "{}; scaled to {}'s entitlement, {}'s comes to {}"
        phrase = Phrase(template, phrase, mine, theirs, scaled)
    outcome = worst.outcome + 1 if outcomes > 1 else None
    good = None if change.item is None else instance.items[change.item]
    witness = Witness(
        agent, other, good, threshold, outcome, own, compared, in_outcome(outcome, phrase)
    )
    return Verdict(worst.factor, witness)


def _split(instance: Model, agent: int) -> Part:
    if instance.is_weighted:
        return Phrase("their entitlement ({} of everything)", instance.weights[agent])
    return "an even split of everything"


def without(instance: Model, noun: str, item: int) -> Phrase:
    """The words that follow a value to say that an item was first taken out of the bundle."""
    return Phrase(" even without {}", Items(noun, instance.items[item]))


def removal(instance: Model, worst: WorstComparison, allocation: Allocation, valuer: int) -> Change:
    """The removal behind the worst comparison. `valuer` is who valued the other's bundle."""
    assert worst.other is not None
    mine, bundle = instance.valuations[worst.agent], allocation[worst.agent]
    if instance.sign == "chores" or mine.raw(bundle) != worst.own:
        chore = _item_removed(mine, bundle, worst.own)
        return Change(chore, own=without(instance, "chore", chore))
    good = _item_removed(instance.valuations[valuer], allocation[worst.other], worst.compared)
    return Change(good, compared=without(instance, "good", good))


def _item_removed(valuation: Valuation, bundle: Bundle, rest: Exact) -> int:
    """The first item without which the bundle is worth `rest`."""
    if isinstance(valuation, Additive):
        loss = valuation.raw(bundle) - rest
        return next(item for item in sorted(bundle) if valuation.raw(frozenset({item})) == loss)
    return next(item for item in sorted(bundle) if valuation.raw(bundle - {item}) == rest)


def share_and_own(instance: Model, share: Fraction, own: Fraction) -> tuple[Phrase, Phrase]:
    """Words for what an agent could secure, and for what she has instead."""
    if instance.sign == "chores":
        return Phrase("costing {} or less", -share), Phrase("but bears a cost of {}", -own)
    return Phrase("worth {} or more", share), Phrase("but gets {}", own)
