"""An outcome in ranks: who gets their first, second and third choice, and who gets none of theirs.

This applies where people gave rankings, and where nobody can use more than one item, since values
then say which choice each item is.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property
from itertools import compress
from typing import Self

import numpy as np

from fairaudit._fairness.appraisal import Appraiser
from fairaudit._fairness.expectations import Expectations
from fairaudit._model import feasibility
from fairaudit._model.constrained import Constrained
from fairaudit._model.keywords import option
from fairaudit._model.model import Model
from fairaudit._model.numbers import decimal
from fairaudit._model.outcome import Allocation, Distribution
from fairaudit._model.rankings import Places
from fairaudit._model.records import FrozenDict
from fairaudit._model.valuations import Bundle
from fairaudit._model.words import listing, ordinal, persons, plural, several
from fairaudit._reporting import plain
from fairaudit._reporting.agent_summary import AgentSummary, item_chances
from fairaudit._reporting.document import Block, Figure, Heading, Table

_SPOKEN = 3  # places, in the opening sentence
_TABULATED = 10  # places, after which the rest share a row
_SCORINGS = {
    "borda": "each place on a list counts one point more than the next",
    "borda-ranked": "each place on a list counts one point more than the next, and the last place "
    "on the longest list counts 1",
    "approval": "every choice counts 1",
    "harmonic": "a first choice counts 1, a second 1/2, a third 1/3, and so on",
    "lexicographic": "each place on a list counts twice as much as the next",
}


def applies(instance: Model) -> bool:
    return instance.rankings is not None or instance.is_one_each


def places(instance: Model, agent: int) -> Places:
    """The place of each item in the agent's order. One that she did not rank has none.

    Values put every item in order, except those that are barred to her.
    """
    if instance.rankings:
        return instance.rankings.places[agent]
    return _PlacesByValue(instance, agent)


class _PlacesByValue(Mapping[str, int]):
    """One agent's places, each counted when it is asked for, since she holds few of the items."""

    def __init__(self, instance: Model, agent: int) -> None:
        self._instance, valuation = instance, instance.valuations[agent]
        if isinstance(valuation, Constrained):
            self._values = valuation.by_kind
        else:
            self._values = np.array(
                [valuation.raw(frozenset(k[:1])) for k in instance.copies.values()], object
            )
        self._allowed = np.ones(len(self._values), bool)
        self._allowed[list(instance.stated.barred[agent]) if instance.stated else []] = False

    def __getitem__(self, item: str) -> int:
        if not self._allowed[kind := self._instance.kind_of[self._instance.copies[item][0]]]:
            raise KeyError(item)
        return 1 + int(np.count_nonzero(self._allowed & (self._values > self._values[kind])))

    def __iter__(self) -> Iterator[str]:
        return compress(self._instance.copies, self._allowed)

    def __len__(self) -> int:
        return int(self._allowed.sum())


def choice(place: int | None) -> str:
    """Such as "second choice", to follow "their" or to stand in a table."""
    return "not ranked" if place is None else f"{ordinal(place)} choice"


def _order(name: str, own: Places) -> tuple[int, tuple[int, str]]:
    """A sort key that puts an agent's best item first, and those that she did not rank last."""
    return own.get(name, len(own) + 1), plain.alphabetical(name)


def with_places(names: Iterable[str], own: Places, whose: str = "") -> str:
    """Such as "Zoo (their first choice) and Farm (not ranked)", the best first."""
    counts = Counter(sorted(names, key=lambda name: _order(name, own)))
    return listing(
        [
            f"{f'{count:,} × ' * (count > 1)}{x} ({whose * (x in own)}{choice(own.get(x))})"
            for x, count in counts.items()
        ]
    )


def scoring_note(scoring: str | None, *, for_anyone: bool = False) -> list[str]:
    """How rankings became values, if they did. A page `for_anyone` names no rule and no option."""
    if scoring is None:
        return []
    if for_anyone:
        points = _SCORINGS.get(scoring) or f"from the first choice down, they are {scoring}"
        return [f"Choices are turned into points: {points}."]
    rule = f"the rule {scoring}" if scoring[:1].isalpha() else f"the scores {scoring}"
    return [f"Choices are turned into points by {rule}; {option('scoring')} changes that."]


@dataclass(frozen=True)
class RankDistribution:
    """How many items are given at each place in their holders' orders, on average.

    Attributes:
        given: By place, with None for an item that its holder did not rank.
        nothing: The number of people with no item.
        without_choice: Each person's chance of getting none of her choices, unless it is 0.
        shows_gaps: The two above are known, and not just left at nothing.
        is_one_each: Nobody holds two items, so that counts of items are counts of people.
    """

    instance: Model
    given: Mapping[int | None, Fraction]
    nothing: Fraction
    without_choice: Mapping[int, Fraction]
    shows_gaps: bool
    is_one_each: bool
    is_certain: bool

    @classmethod
    def of(cls, expectations: Expectations, *, has_bundles: bool = True) -> Self | None:
        """The tally, or None where ranks do not apply.

        A matrix of chances has no bundles. Unless everyone gets at most one item, it does not
        show who is left with nothing.
        """
        if not applies(instance := expectations.instance):
            return None
        unit, given, nothing, without = expectations.unit, Counter[int | None](), 0, {}
        shows_gaps = has_bundles or instance.is_one_each
        for agent, held in enumerate(expectations.chances):
            own, served, pleased = places(instance, agent), 0, 0
            for bundle, weight in held.items():
                found = [own.get(instance.items[good]) for good in bundle]
                for place in found:
                    given[place] += weight
                served += weight * bool(found)
                pleased += weight * any(found)
            if shows_gaps and pleased < unit:
                nothing += max(0, unit - served)
                without[agent] = Fraction(unit - pleased, unit)
        is_single = all(len(bundle) <= 1 for held in expectations.chances for bundle in held)
        counts = {place: Fraction(weight, unit) for place, weight in given.items() if weight}
        one_each, certain = is_single and shows_gaps, has_bundles and unit == 1
        return cls(
            instance, counts, Fraction(nothing, unit), without, shows_gaps, one_each, certain
        )

    @classmethod
    def of_lottery(cls, instance: Model, distribution: Distribution) -> Self | None:
        if not (distribution and applies(instance)):
            return None
        return cls.of(Expectations.of_lottery(Appraiser(instance), distribution))

    @cached_property
    def _by_place(self) -> dict[int, Fraction]:
        return {place: self.given[place] for place in sorted(filter(None, self.given))}

    def as_key(self) -> Mapping[str, Fraction]:
        """The key `ranks` of a result."""
        counts = {str(place): count for place, count in self._by_place.items()}
        counts |= {"unranked": self.given.get(None, Fraction(0)), "nothing": self.nothing}
        return FrozenDict({key: count for key, count in counts.items() if count})

    def opening(self) -> str:
        """The sentences that lead an answer."""
        if not self.given:
            return ""
        said = self._people() if self.is_one_each else self._items()
        said = said if self.is_certain else f"on average, {said}"
        return f"{said[0].upper()}{said[1:]}. {self._left_without()}".strip()

    def _spoken(self) -> list[tuple[Fraction, str]]:
        """The counts of the first few places, and of all the later ones together."""
        last = _SPOKEN + (max(self._by_place, default=0) == _SPOKEN + 1)  # one more can be named
        found = [(x, ordinal(place)) for place, x in self._by_place.items() if 1 < place <= last]
        later = sum((x for place, x in self._by_place.items() if place > last), Fraction(0))
        return found + [(later, "")] * bool(later)

    def _people(self) -> str:
        first, everyone = self.given.get(1, Fraction(0)), len(self.instance.agents)
        if first == everyone:
            return "everyone gets their first choice"
        get = "gets" if first == 1 else "get"
        said = f"{_count(first)} of {persons(everyone)} {get} their first choice"
        rest = (f"{_count(x)} {f'their {n}' if n else 'a later one'}" for x, n in self._spoken())
        return listing([said, *rest])

    def _items(self) -> str:
        first, total = self.given.get(1, Fraction(0)), sum(self.given.values(), Fraction(0))
        are = "is its holder's first choice" if first == 1 else "are their holders' first choices"
        items = f"{_count(total)} {several(self.instance.noun)}"
        said = f"{_count(first) if first else 'none'} of the {items} given out {are}"
        rest = [
            f"{_count(x)} {'is a' if x == 1 else 'are'} {name or 'later'} choice{'s' * (x != 1)}"
            for x, name in self._spoken()
        ]
        if unranked := self.given.get(None):
            rest.append(f"{_count(unranked)} {'was' if unranked == 1 else 'were'} not ranked")
        return listing([said, *rest])

    def _left_without(self) -> str:
        """Who gets none of their choices. To get no chore is no loss, so that goes unsaid."""
        instance, agents = self.instance, self.without_choice
        if instance.sign != "goods":
            return ""
        if not agents:
            if not instance.rankings or not self.shows_gaps or set(self.given) == {1}:
                return ""
            return f"Everyone gets {'one' if self.is_one_each else 'some'} of their choices."
        named = f" ({plain.who(instance, agents)})" * (len(agents) <= plain.NAMED)
        what = "nothing" if self.nothing == sum(agents.values()) else "none of their choices"
        subject = persons(len(agents)) + named
        if min(agents.values()) == 1:
            return f"{subject} {'gets' if len(agents) == 1 else 'get'} {what}."
        risk = "at most " * (len(set(agents.values())) > 1) + plain.chance(max(agents.values()))
        if max(agents.values()) == 1:
            return f"{subject} may get {what}, and some of them always do."
        return f"{subject} may get {what}, with a chance of {risk}."

    def rows(self, last: int) -> dict[str, Fraction]:
        """The count of each place up to `last`, and of what else a table must show."""
        found = {choice(k).capitalize(): self.given.get(k, 0) for k in range(1, last + 1)}
        found["A later choice"] = sum(x for place, x in self._by_place.items() if place > last)
        found |= {"Not ranked": self.given.get(None, 0), "Nothing": self.nothing}
        return {label: Fraction(count) for label, count in found.items()}

    @property
    def unit(self) -> str:
        """What the counts are of, as a column's heading."""
        counted = "people" if self.is_one_each else several(self.instance.noun)
        return counted.title() + ", on average" * (not self.is_certain)

    def chart(self) -> list[Block]:
        """A bar for each place."""
        if not (rows := _rows_in_use([self])):
            return []
        tallest = max(count for [count] in rows.values())
        cells = [[label, _count(count)] for label, [count] in rows.items()]
        bars = [float(count / tallest) for [count] in rows.values()]
        return [Table(["What they get", self.unit], cells, bars=bars)]

    def later_places(self) -> list[Block]:
        """The chart for the terminal, if it says more than the opening does."""
        return self.chart() if max(self._by_place, default=0) > _SPOKEN + 1 else []


def _count(number: Fraction) -> str:
    """A count, or an average to a tenth. An average that is rounded keeps its decimal point."""
    if number.denominator == 1:
        return f"{number.numerator:,}"
    return Figure(f"{float(number):,.1f}" if 10 * number > 1 else decimal(number, 1), number)


def _rows_in_use(tallies: Sequence[RankDistribution]) -> dict[str, list[Fraction]]:
    """Each row's counts: every place down to the last that is given, and the rest if not 0."""
    last = min(_TABULATED, max((p for each in tallies for p in each.given if p), default=0))
    columns = [tally.rows(last) for tally in tallies]
    rows = {label: [column[label] for column in columns] for label in columns[0]}
    if not all(tally.is_one_each for tally in tallies):  # it counts people, and the others items
        rows["People with nothing"] = rows.pop("Nothing")
    return {label: row for k, (label, row) in enumerate(rows.items()) if k < last or any(row)}


def before_and_after(old: Expectations, new: Expectations, *, has_bundles: bool) -> list[Block]:
    """The tallies of two outcomes side by side."""
    before, after = RankDistribution.of(old, has_bundles=has_bundles), RankDistribution.of(new)
    if not before or not after:
        return []
    rows = [[label, *map(_count, row)] for label, row in _rows_in_use([before, after]).items()]
    columns = [f"Before: {before.unit.lower()}", f"After: {after.unit.lower()}"]
    return [Table(["What they get", *columns], rows)]


def chances_by_place(expectations: Expectations, agent: int) -> str:
    """One person's prospects in a few words, such as "first choice (60%) or third choice (40%)"."""
    instance, own = expectations.instance, places(expectations.instance, agent)

    @cache
    def found(bundle: Bundle) -> tuple[int, ...]:
        return tuple(sorted(own.get(instance.items[good], len(own) + 1) for good in bundle))

    weights = Counter[tuple[int, ...]]()
    for bundle, weight in expectations.chances[agent].items():
        weights[found(bundle)] += weight
    said = []
    for key in sorted(weights, key=lambda key: (not key, key)):
        words = listing([choice(place if place <= len(own) else None) for place in key])
        chance = Fraction(weights[key], expectations.unit)
        said.append(words + f" ({plain.chance(chance, about='')})" * (chance != 1))
    return ", or ".join(said[:_TABULATED]) + ", or something else" * (len(said) > _TABULATED)


def by_item(instance: Model, allocation: Allocation) -> list[Block]:
    """Who gets each item, as on a timetable."""
    holders = defaultdict[str, list[str]](list)
    for name, bundle in zip(instance.agents, allocation, strict=True):
        for item in instance.names(bundle):
            holders[item].append(plain.person(name))
    closed = feasibility.not_running(instance, [allocation])
    rows = [
        [item, "", "It does not run."]
        if item in closed
        else [
            item,
            f"{len(holders[item]):,} of {len(copies):,}",
            ", ".join(holders[item]) or "nobody",
        ]
        for item, copies in instance.copies.items()
    ]
    noun, columns = instance.noun, [instance.noun.title(), "Taken", "Who gets it"]
    if groups := plain.groups(instance):
        columns.insert(1, instance.nouns["group"].title())
        rows = [[item, groups.get(item, ""), *rest] for item, *rest in rows]
    table = Table(columns, rows, len(rows) > plain.SMALL_GROUP)
    return [Heading(f"{noun.title()} by {noun}"), table]


def person_by_person(
    expectations: Expectations, everyone: Sequence[AgentSummary], distribution: Distribution
) -> list[Block]:
    """What each person gets and whom she envies, in places alone."""
    instance, large = expectations.instance, len(everyone) > plain.SMALL_GROUP
    allocation = next(iter(distribution)) if len(distribution) == 1 else None
    rows = []
    for summary in sorted(everyone, key=lambda s: s.own) if large else everyone:
        agent, own = summary.agent, places(instance, summary.agent)
        row = {"Person": instance.agents[agent]}
        if allocation is None:
            row["Chances"] = chances_by_item(item_chances(expectations, agent), own)
        else:
            names = sorted(instance.names(allocation[agent]), key=lambda x: _order(x, own))
            words = ", ".join(choice(own.get(name)) for name in names)
            row["Gets"] = plain.listed(names)
            row["In their ranking"] = Figure(words, _order(names[0], own)[0]) if names else ""
        if summary.envied:
            row["Envy"] = _envy(instance, allocation, summary)
        rows.append(row)
    columns = max(rows, key=len)
    cells = [[row.get(column, "None.") for column in columns] for row in rows]
    said = ["Envy of chances is judged by the scoring."] * (
        allocation is None and "Envy" in columns
    )
    title = "Person by person" + ", the worst-off first" * large
    return [Heading(title), *said, Table(list(columns), cells, searchable=large)]


def chances_by_item(chances: Mapping[str, Fraction], own: Places) -> str:
    """Such as "Zoo (first choice) 60%; Farm (third choice) 40%"."""
    said = []
    for name in sorted(chances, key=lambda name: _order(name, own)):
        p = chances[name]
        amount = plain.chance(p, about="") if p <= 1 else f"×{plain.figure(p, about='')}"
        said.append(f"{with_places([name], own)} {amount}")
    rest = len(said) - _TABULATED
    return "; ".join(said[:_TABULATED]) + f"; and {rest:,} more" * (rest > 0) or "nothing"


def _envy(instance: Model, allocation: Allocation | None, summary: AgentSummary) -> str:
    other = plain.person(instance.agents[summary.best_other])
    what = f"{other}'s chances" if allocation is None else f"to get nothing, as {other} does"
    if allocation and (names := instance.names(allocation[summary.best_other])):
        what = f"{with_places(names, places(instance, summary.agent))}, which {other} gets"
    more = f", and envies {plural(summary.envied - 1, 'other')}" * (summary.envied > 1)
    return f"{'Envies' if instance.is_weighted else 'Prefers'} {what}{more}."
