"""The part of a report that says how each person fares, and how a large group's shares spread."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from fractions import Fraction
from itertools import count
from typing import NamedTuple

from fairaudit._fairness.appraisal import Appraiser
from fairaudit._fairness.expectations import Expectations
from fairaudit._fairness.notions import envy
from fairaudit._model.model import Model
from fairaudit._model.numbers import ratio, text
from fairaudit._model.outcome import Allocation, Distribution, entries
from fairaudit._model.words import persons, plural
from fairaudit._reporting import plain, ranks
from fairaudit._reporting.agent_summary import (
    AgentSummary,
    agent_summaries,
    envy_enders,
    item_chances,
    scaled,
)
from fairaudit._reporting.document import Block, Figure, Heading, HeatMap, Table

_AGENTS_AS_COLUMNS = 5
_OUTCOMES_SHOWN = 100
_BUNDLES_SHOWN = 1200  # in all the outcomes together
_LIKELIEST = 6  # items, in one person's chances
_MOST_BARS = 11


class Account(NamedTuple):
    """What a report says about the people under one lottery."""

    envy: str  # for a headline: who prefers another's chances, or share; empty if nobody does
    blocks: list[Block]


def lottery_account(instance: Model, distribution: Distribution, advice: str = "") -> Account:
    """The account of a lottery that no audit has judged. For `advice`, see `outcomes`."""
    if not distribution:
        return Account("", [])
    appraiser, certain = Appraiser(instance), len(distribution) == 1
    beyond_one = envy.shortfalls(appraiser, distribution)["ef1"].failing if certain else ()
    everyone = agent_summaries(expectations := Expectations.of_lottery(appraiser, distribution))
    said = ""
    if envious := [s.agent for s in everyone if s.envied]:
        what = plain.share(instance) if certain else "chances"
        clause = plain.envy_clause(instance, envious, f"someone else's {what}")
        said = f"{clause[0].upper()}{clause[1:]}."
    return Account(said, blocks(expectations, everyone, distribution, beyond_one, advice))


def blocks(
    expectations: Expectations,
    everyone: Sequence[AgentSummary],
    distribution: Distribution,
    beyond_one: Collection[int],
    advice: str = "",
) -> list[Block]:
    """The table of people, with what else suits the size of the group.

    `beyond_one` has the agents for whom EF1 fails, and `advice` is passed on to `outcomes`. For a
    matrix of chances, `distribution` is empty.
    """
    instance, certain = expectations.instance, len(distribution) == 1
    content: list[Block] = []
    if (
        tally := ranks.RankDistribution.of(expectations, has_bundles=bool(distribution))
    ) and tally.given:
        content += [Heading("Who gets which choice"), *tally.chart()]
        content += ranks.by_item(instance, *distribution) if certain else []
    if instance.rankings:
        content += ranks.person_by_person(expectations, everyone, distribution)
    else:
        content += _by_values(expectations, everyone, distribution, beyond_one)
    if len(distribution) > 1:
        content += [Heading("The outcomes"), *outcomes(instance, distribution, advice)]
    return content


def _by_values(
    expectations: Expectations,
    everyone: Sequence[AgentSummary],
    distribution: Distribution,
    beyond_one: Collection[int],
) -> list[Block]:
    """How each person fares by her own values, and who envies whom."""
    instance, certain = expectations.instance, len(distribution) == 1
    content: list[Block] = []
    if large := len(everyone) > plain.SMALL_GROUP:
        content.append(Heading("How the shares are spread"))
        content += _spread(instance, everyone, certain=certain) or ["Nobody has any envy."]
        worse = -1 if instance.sign == "chores" else 1
        everyone = sorted(everyone, key=lambda s: (s.factor, worse * (_level(instance, s) or 0)))
    content.append(Heading("Person by person" + ", the worst-off first" * large))
    content.append(_legend(instance, certain, envious := any(s.envied for s in everyone)))
    rows = [_row(expectations, distribution, summary) for summary in everyone]
    for row, summary in zip(rows, everyone, strict=True) if envious else ():
        if large:
            row[_closeness_title(instance)] = plain.part(summary.factor)
        allocation = next(iter(distribution)) if certain else None
        row["Envy"] = _envy(instance, allocation, summary, summary.agent in beyond_one)
    content.append(Table([*rows[0]], [[*row.values()] for row in rows], searchable=large))
    if envious and not large and len(everyone) > 2:
        content += _heat_map(expectations, certain)
    return content


def _legend(instance: Model, certain: bool, envious: bool) -> str:
    """How to read the table of people."""
    said = "Every figure is by that person's own values"
    said += ", and is rounded." if certain else ", on average over the draw, and is rounded."
    said += " A percentage that compares two values is rounded down." * (
        instance.sign != "mixed" or envious
    )
    if instance.values_best_subset:
        said += " A share counts as the best part of it that they could use."
        said += " Their ideal share is the best that the rules allow them, given a free choice."
    if envious and instance.is_weighted:
        said += " Another's share is first scaled up or down to their own entitlement."
    return said


def _row(
    expectations: Expectations, distribution: Distribution, summary: AgentSummary
) -> dict[str, str]:
    """One person's cells in the table of people, by the headings of their columns."""
    instance, agent = expectations.instance, summary.agent
    sign, worth = (-1, "cost") if instance.sign == "chores" else (1, "worth")
    row = {"Person": instance.agents[agent]}
    if instance.is_weighted:
        row["Entitlement"] = plain.chance(instance.weights[agent], about="")
    if len(distribution) == 1:
        names = instance.names(next(iter(distribution))[agent])
        row["Does" if sign < 0 else "Gets"] = plain.listed(names)
        row[f"{worth.title()} to them"] = plain.figure(sign * summary.own, about="")
    else:
        row["Chances"] = _chances(item_chances(expectations, agent))
        row[f"Expected {worth}"] = plain.figure(sign * summary.own, about="")
    if len(distribution) > 1:
        values = [sign * instance.valuations[agent].value(x) for x in expectations.chances[agent]]
        ends = plain.figures(min(values), max(values), about="")
        row["After the draw"] = Figure(" to ".join(dict.fromkeys(ends)), min(values))
    if instance.sign == "mixed":
        row[_yardstick(instance).capitalize()] = plain.figure(summary.due, about="")
    else:
        part = _level(instance, summary)
        row[f"Of {_yardstick(instance)}"] = "" if part is None else plain.part(part)
    return row


def _chances(chances: dict[str, Fraction]) -> str:
    said = [
        f"{name} ({plain.chance(p, about='') if p <= 1 else '×' + plain.figure(p, about='')})"
        for name, p in list(chances.items())[:_LIKELIEST]
    ]
    rest = len(chances) - len(said)
    return ", ".join(said) + f" and {rest:,} more" * (rest > 0) or "nothing"


def _envy(
    instance: Model, allocation: Allocation | None, summary: AgentSummary, beyond: bool
) -> str:
    """Whose share one person prefers. `beyond` says that EF1 fails for her."""
    if not summary.envied:
        return "None."
    chores = instance.sign == "chores"
    share = "chances" if allocation is None else plain.share(instance)
    theirs = summary.best_other_value * (-1 if chores else 1)
    worth = plain.figures(theirs, summary.own * (-1 if chores else 1))[0]
    whose = f"{plain.person(instance.agents[summary.best_other])}'s {share}"
    said = f"{'Envies' if instance.is_weighted else 'Prefers'} {whose}"
    said += f" ({'costing' if chores else 'worth'} {worth}{', scaled' * instance.is_weighted})"
    if summary.envied > 1:
        said += f" and {plural(summary.envied - 1, 'other')}"
    if allocation is None:
        return f"{said}."
    noun = instance.noun
    if beyond:
        return f"{said}. The difference is more than one {noun}."
    if summary.envied > 1:
        return f"{said}. Each difference is at most one {noun}."
    item = envy_enders(instance, allocation, summary.agent, summary.best_other)[0]
    return f"{said}. Removing {plain.thing(instance, instance.items[item])} would end that."


def _heat_map(expectations: Expectations, certain: bool) -> list[Block]:
    instance, agents = expectations.instance, range(expectations.appraiser.n)
    rows = [[scaled(expectations, i, j) for j in agents] for i in agents]
    cell = {
        "goods": "their own share as a percentage of the share in that column",
        "chores": "what that column's chores would cost them, as a percentage of their own cost",
        "mixed": "how nearly their own share matches the share in that column, in percent",
    }[instance.sign]
    cell += "" if certain else ", on average"
    cell += ", allowing for entitlements" * instance.is_weighted
    return [
        Heading("Who envies whom"),
        f"Each row is one person's view. A cell shows {cell}. "
        "100 stands for 100 or more; below it there is envy.",
        HeatMap(instance.agents, [[ratio(row[i], x) for x in row] for i, row in enumerate(rows)]),
    ]


def outcomes(instance: Model, distribution: Distribution, advice: str) -> list[Block]:
    """Who gets what in each outcome, numbered as the witnesses number them.

    If the outcomes are too many to list, the sentence `advice` says where to find them.
    """
    most = min(_OUTCOMES_SHOWN, _BUNDLES_SHOWN // len(instance.agents))
    if len(instance.agents) > plain.SMALL_GROUP and len(distribution) > most:
        advice = advice or "They would take too much room to list here."
        return [f"The lottery has {len(distribution):,} outcomes. {advice}"]
    columns: Sequence[str] = [*map(plain.person, instance.agents)]
    rows = []
    for number, pair in enumerate(list(distribution.items())[:most], 1):
        [(p, allocation)] = entries(instance, dict([pair]))
        cells = [*map(plain.listed, allocation.values())]
        if len(columns) > _AGENTS_AS_COLUMNS:
            cells = ["; ".join(map("{}: {}".format, columns, cells))]
        exact = f" ({text(p)})" * ((100 * p).denominator > 1 and p.denominator < 10**4)
        rows.append([str(number), plain.chance(p, about="") + exact, *cells])
    columns = ["Who gets what"] if len(columns) > _AGENTS_AS_COLUMNS else columns
    rest = [f"These are the first {most} of {len(distribution):,}."] * (len(distribution) > most)
    return [Table(["Outcome", "Chance", *columns], rows), *rest]


def _yardstick(instance: Model) -> str:
    """What a share is measured against. Under constraints, an even split would be tiny."""
    if instance.values_best_subset:
        return "their ideal share"
    return "their entitlement" if instance.is_weighted else "an even split"


def _level(instance: Model, summary: AgentSummary) -> Fraction | None:
    """A value or a cost as a part of the yardstick, where such a part means something."""
    whole = summary.total if instance.values_best_subset else summary.due
    return summary.own / whole if whole and instance.sign != "mixed" else None


def _spread(instance: Model, everyone: Sequence[AgentSummary], *, certain: bool) -> list[Block]:
    """How a large group's shares and envy are spread, in sentences and bar charts."""
    chores, content = instance.sign == "chores", list[Block]()
    if levels := sorted(x for s in everyone if (x := _level(instance, s)) is not None):
        what = f"{'' if certain else 'expected '}{'cost' if chores else 'share'}"
        least, middle, most = map(plain.part, (levels[0], levels[len(levels) // 2], levels[-1]))
        extent = least if least == most else f"from {least} to {most}"
        said = f"By their own values, each person's {what} is {extent} of {_yardstick(instance)}."
        if least != most:
            said += f" The person in the middle has {middle}."
        if rest := len(everyone) - len(levels):
            said += f" That leaves out {persons(rest)} to whom nothing is worth anything."
        content += [
            said,
            *_bars(f"{what.capitalize()}, as a part of {_yardstick(instance)}", levels, chores),
        ]
    if factors := sorted(s.factor for s in everyone if s.envied):
        said = (
            "the lightest other chores would cost {} of what their own do"
            if chores
            else "their own share reaches {} of the one they like best"
        )
        least, most = plain.part(factors[0]), plain.part(factors[-1])
        extent = least if least == most else f"from {least} to {most}"
        content.append(f"For the {persons(len(factors))} with envy, {said.format(extent)}.")
        content += _bars(_closeness_title(instance), factors, worst_last=False)
    return content


def _closeness_title(instance: Model) -> str:
    return (
        "Lightest other load, as a part of their own"
        if instance.sign == "chores"
        else "Of the best other share"
    )


def _bars(title: str, rising: Sequence[Fraction], worst_last: bool) -> list[Table]:
    """A histogram of sorted ratios, in round percentages; nothing if one bar would hold all."""
    percents = [math.floor(100 * x) for x in rising]
    widths = (width * 10**power for power in count(1) for width in (1, 2, 5))
    width = next(w for w in widths if percents[-1] // w - percents[0] // w < _MOST_BARS)
    people = Counter(x // width * width for x in percents)
    if len(people) < 2:
        return []

    def label(start: int) -> str:
        end = min(start + width - 1, percents[-1])
        return f"{start:,}%" if start == end else f"{start:,} to {end:,}%"

    starts = range(min(people), max(people) + 1, width)[:: -1 if worst_last else 1]
    rows = [[label(start), f"{people[start]:,}"] for start in starts]
    tallest = max(people.values())
    return [Table([title, "People"], rows, bars=[people[start] / tallest for start in starts])]
