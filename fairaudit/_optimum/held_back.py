"""Whom the rules hold below α = 1, and which rules do it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from fairaudit._model.model import Model
from fairaudit._model.phrases import FROM_PHRASE, Agents, Items, Part, Phrase, Text, listed
from fairaudit._model.records import FrozenDict
from fairaudit._model.rules import CountRule
from fairaudit._reporting import plain
from lp_models.lp.rows import Target

if TYPE_CHECKING:
    from lp_models.chances.fairness import Fairness, Stage
    from lp_models.chances.program import Program

_PRICED = 1e-7
_SAME_LEVEL, _NONE = Fraction(1, 10**6), Fraction(0)


@dataclass(frozen=True)
class HeldBack:
    """Agents whom the rules keep below α = 1.

    Attributes:
        agents: They cannot all do better, unless someone who is no better off does worse. For
            hundreds of agents, this holds only roughly of the records after the first.
        factor: The α that each of them reaches.
        rules: The agents, items and groups whose rules bind, under each rule's key.
        text: The same in words.
    """

    agents: tuple[str, ...]
    factor: Fraction
    rules: Mapping[str, tuple[str, ...]]
    text: Text = FROM_PHRASE


def described(
    instance: Model, target: str, program: "Program", fairness: "Fairness"
) -> tuple[HeldBack, ...]:
    """One record for each level that the stages of leximin found, the lowest first."""
    levels: list[list[Stage]] = []
    for stage in fairness.stages if instance.rules else ():
        if not levels or stage.level - levels[-1][0].level > _SAME_LEVEL:
            levels.append([])
        levels[-1].append(stage)
    rest = fairness.unblamed(len(fairness.levels))
    others = min((fairness.levels[k] for k in rest), default=_NONE)
    return tuple(
        _record(instance, target, program, stages, others if stages is levels[-1] else _NONE)
        for stages in levels
    )


def _record(
    instance: Model, target: str, program: "Program", stages: Sequence["Stage"], others: Fraction
) -> HeldBack:
    members = program.types.members
    held = sorted(i for stage in stages for k in stage.types for i in members[k])
    agents, level = tuple(instance.agents[i] for i in held), stages[0].level
    binding = list(dict.fromkeys(r for stage in stages for r in _binding(instance, program, stage)))
    causes = list(_causes(instance, program, binding))
    if instance.is_weighted and max(instance.parts[i] for i in held) > min(instance.parts):
        causes.append("others have smaller entitlements")
    because = Phrase(", because {}", listed(causes)) if causes else ""
    rest: Part = ""
    if others > level + _SAME_LEVEL:
        rest = f" For everyone else it is {'at least ' * (others < 1)}{plain.part(others)}."
    text = Phrase("For {}, {}{}.{}", Agents(*agents), _gap(instance, target, level), because, rest)
    keys = dict.fromkeys(rule.key for rule in binding)
    names = {key: tuple(rule.name for rule in binding if rule.key == key) for key in keys}
    return HeldBack(agents, level, FrozenDict(names), text)


def _gap(instance: Model, target: str, level: Fraction) -> str:
    """What an α of `level` means for those who are held at it."""
    other = "the chances that they like best among everyone's"
    if Target(target) is Target.PROPORTIONALITY:
        other = "a proportional share"
    elif instance.is_weighted:
        other += ", scaled to their entitlement"
    if instance.sign == "chores":
        other += "," * ("," in other)
        return f"{other} would cost {plain.chance(level)} as much as their own chances"
    return f"their own chances are worth {plain.chance(level)} as much as {other}"


def _binding(instance: Model, program: "Program", stage: "Stage") -> Iterator[CountRule]:
    """The rules that have a price: a minimum's is negative, and a cap's is positive.

    A price on a bound that is tighter than the rule's own is the price of wasting nothing.
    """
    members, count = program.types.members, len(program.types)
    type_of = {agent: k for k, group in enumerate(members) for agent in group}
    by_group = iter(stage.duals[count + len(instance.copies) :])
    for rule in instance.rules:
        if rule.agent is not None:
            k = type_of[rule.agent]
            price = -stage.duals[k] * (program.loads[k, 0] == rule.least)
        elif rule.most is not None:
            price = next(by_group)
        elif rule.kinds:  # an optional item that does not run is capped at 0
            least, most = program.supplies[k := min(rule.kinds)]
            price = stage.duals[count + k] * (-int(least == rule.least) if most else 1)
        else:
            continue
        if price > _PRICED:
            yield rule


def _causes(instance: Model, program: "Program", rules: Sequence[CountRule]) -> Iterator[Part]:
    """A clause for each rule, or for several that ask the same, with what makes it hard to keep."""
    names = list(instance.copies)
    can_hold = np.zeros((len(instance.agents), len(names)), bool)
    for group, most in zip(program.types.members, program.types.most, strict=True):
        can_hold[list(group)] = most > 0
    for (_, demand), alike in groupby(rules, lambda rule: (rule.key, rule.demand())):
        same = list(alike)
        subjects = Phrase("{}{}", "each of " * (len(same) > 1), listed([r.subject for r in same]))
        only: Part = ""
        if agents := [rule.agent for rule in same if rule.agent is not None]:
            if not (open_ := can_hold[agents].any(axis=0)).all():
                items = Items("item", *(names[kind] for kind in np.flatnonzero(open_)))
                only = Phrase(" (and can take only {})", items)
        elif same[0].most is None:
            takers = can_hold[:, [kind for rule in same for kind in rule.kinds]].any(axis=1)
            if not takers.all():
                people = Agents(*(instance.agents[i] for i in np.flatnonzero(takers)))
                only = Phrase(" (and only {} can take part)", people)
        yield Phrase("{} {}{}", subjects, demand, only)
