"""Each broken constraint and each wasted good. A lottery's are listed where they first occur."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain

from fairaudit._model import feasibility
from fairaudit._model.errors import warn
from fairaudit._model.keywords import option
from fairaudit._model.model import Model
from fairaudit._model.outcome import Distribution, Outcome
from fairaudit._model.phrases import (
    FROM_PHRASE,
    Agents,
    Audience,
    Items,
    Phrase,
    Text,
    in_outcome,
)
from fairaudit._model.valuations import Bundle
from fairaudit._model.words import listing

_SECOND_COPY = "item_capacities"


@dataclass(frozen=True)
class BrokenConstraint:
    """A constraint that an agent's bundle breaks, or a rule that an allocation breaks.

    Attributes:
        agent: Whose bundle it is, or None for a rule about items.
        constraint: The constraint's key in an instance's JSON.
        outcome: The lottery's first outcome that breaks it, counted from 1, if there are several.
        text: What is wrong, in words.
    """

    agent: str | None
    constraint: str
    outcome: int | None
    text: Text = FROM_PHRASE


@dataclass(frozen=True)
class WastedGood:
    """A good with a spare copy that somebody could use.

    Attributes:
        good: Its name.
        spare: How many of its copies nobody has.
        agents: Who could use one.
        outcome: The lottery's first outcome that wastes it, counted from 1, if there are several.
        text: The same in words.
    """

    good: str
    spare: int
    agents: tuple[str, ...]
    outcome: int | None
    text: Text = FROM_PHRASE


def _placed(distribution: Distribution, number: int, text: Phrase) -> tuple[int | None, Phrase]:
    outcome = number if len(distribution) > 1 else None
    return outcome, in_outcome(outcome, text)


def broken_constraints(instance: Model, distribution: Distribution) -> tuple[BrokenConstraint, ...]:
    found: dict[str, BrokenConstraint] = {}
    seen: set[tuple[int, Bundle]] = set()
    for number, allocation in enumerate(distribution if instance.stated else (), 1):
        new = [held for held in enumerate(allocation) if held not in seen]
        seen.update(new)
        of_bundles = (breach for held in new for breach in feasibility.breaches(instance, *held))
        for breach in chain(of_bundles, feasibility.broken_rules(instance, allocation)):
            agent = None if breach.agent is None else instance.agents[breach.agent]
            where = _placed(distribution, number, breach.words)
            found.setdefault(str(breach.words), BrokenConstraint(agent, breach.key, *where))
    return tuple(found.values())


def broken_by_chances(instance: Model, outcome: Outcome) -> tuple[BrokenConstraint, ...]:
    """The rules that every lottery with this matrix of chances breaks, since their mean does."""
    rows = [{instance.kind_of[g]: p for g, p in row.items()} for row in outcome._chances or ()]
    found = []
    for rule in feasibility.audited_rules(instance) if rows else ():
        counted = rows if rule.agent is None else [rows[rule.agent]]
        mean = Fraction(sum(row.get(kind, 0) for row in counted for kind in rule.kinds))
        slack = outcome._rounding * len(counted) * len(rule.kinds)
        is_short = mean + slack < rule.least and not rule.optional
        if is_short or (rule.most is not None and mean - slack > rule.most):
            text = Phrase("{} {}, but has {} on average", rule.subject, rule.demand(), mean)
            agent = None if rule.agent is None else rule.name
            found.append(BrokenConstraint(agent, rule.key, None, text))
    return tuple(found)


def wasted_goods(instance: Model, distribution: Distribution) -> tuple[WastedGood, ...]:
    names, found = list(instance.copies), dict[int, WastedGood]()
    for number, allocation in enumerate(distribution, 1):
        for kind, spare, takers in feasibility.wasted(instance, allocation):
            if kind not in found:
                agents = tuple(instance.agents[agent] for agent in takers)
                copies = "1 spare copy" if spare == 1 else f"{spare:,} spare copies"
                good = Items("good", names[kind])
                text = Phrase("{} has {}, which {} could use", good, copies, Agents(*agents))
                where = _placed(distribution, number, text)
                found[kind] = WastedGood(names[kind], spare, agents, *where)
    return tuple(found.values())


def warn_of(instance: Model, broken: Sequence[BrokenConstraint]) -> None:
    """Warn where a broken constraint has changed what a bundle is worth. A rule never does."""
    if not instance.values_best_subset:
        return
    of_rules = {rule.key for rule in instance.rules}

    def who(copies: bool) -> list[str]:
        chosen = (b for b in broken if (b.constraint == _SECOND_COPY) == copies)
        return list({b.agent: 0 for b in chosen if b.agent and b.constraint not in of_rules})

    if agents := who(copies=True):
        whom = Audience().agents(agents)
        warn(
            f"a second copy of an item counts for nothing, and {whom} received one; "
            f"{option('copies_add_up')} makes every copy count"
        )
    if agents := who(copies=False):
        warn(
            f"a capacity or conflict is broken for {listing(agents)}; each bundle counts as its "
            "best feasible subset"
        )
