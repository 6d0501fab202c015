"""Check what an outcome says against an instance, and build it. Every outcome reader ends here."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from fractions import Fraction
from numbers import Rational

from fairaudit._formats.names import Counted, Names
from fairaudit._formats.options import Options
from fairaudit._model.errors import InputError, at, warn
from fairaudit._model.keywords import option
from fairaudit._model.model import Model
from fairaudit._model.numbers import Exact, decimal, exact, readable
from fairaudit._model.outcome import Allocation, Outcome, merged

ROUNDING_TOLERANCE = Fraction(1, 1000)
_SOLVER_TOLERANCE = Fraction(1, 10**6)
_ROUND_DENOMINATOR = 40  # 0.5, 0.35 and 0.125 are taken as meant
_FLOAT_PLACES = 15  # beyond these, a float's arithmetic is noisier than its printing

# What people and programs write in place of a name. "Nan" and "Na" could be people.
_NO_NAME = re.compile(
    r"[-–—∅]+|(?-i:nan|NaN|NA)|<na>|n/a|n\.a\.?|none|null|nil|nothing|no ?one|nobody|empty|vacant"
    r"|(?:un|not )(?:assigned|allocated|matched|placed)|left ?overs?"
    r"|no (?:assignment|allocation|match|item|good|project|course|seat|place)s?"
    r"|keine[rs]?|nichts|niemand|aucune?|rien|ningun[oa]|nadie|nessun[oa]|nenhuma?|geen|brak|нет",
    re.IGNORECASE,
)
_CONJUNCTION = re.compile(r"\n|/|(?:^|\s)(?:and|und|et|y|&|\+)\s")

# Each starts with its place in the source, for messages. Agents and goods are as it writes them.
Assignment = tuple[str, object, Iterable[object]]  # a place or "", an agent, goods that she gets
Share = tuple[str, object, object, Exact]  # a place, an agent, a good, how much of it she gets


class Precision:
    """How far the probabilities in a file may be from those that its author had.

    All of a file's decimals are taken to be rounded to as many places as the longest has.
    """

    def __init__(self) -> None:
        self._places = 0

    def note(self, written: object, number: Exact) -> None:
        """Take account of one more number, given as it was written and as it was read."""
        is_decimal = not isinstance(written, Rational) and "/" not in str(written)
        if is_decimal and number.denominator > _ROUND_DENOMINATOR:
            while self._places < _FLOAT_PLACES and 10**self._places % number.denominator:
                self._places += 1

    def rounding(self, moved: Iterable[tuple[Exact, Exact]]) -> Fraction:
        """The most that one share may be off by. `moved` pairs those stated with those used."""
        printed = Fraction(1, 2 * 10**self._places) if self._places else Fraction(0)
        return printed + max((abs(Fraction(used - stated)) for stated, used in moved), default=0)


def _close(number: Exact, target: int, tolerance: Fraction) -> bool:
    return target - tolerance <= number <= target + tolerance


def without_noise(share: Exact) -> Exact:
    """The share, or 0 if it is a solver's zero that fell just below 0."""
    if share < -_SOLVER_TOLERANCE:
        raise InputError(f"{readable(share)} is negative")
    return max(share, 0)


def normalised(probabilities: Sequence[Exact], source: str) -> list[Fraction]:
    """The probabilities, rescaled with a warning if they sum only nearly to 1."""
    if (least := min(probabilities, default=0)) < -_SOLVER_TOLERANCE:
        raise InputError(f"the probability {readable(least)} is negative")
    if least < 0:
        warn(f"{source}: the probability {decimal(least)} is read as 0")
        probabilities = list(map(without_noise, probabilities))
    total = sum(probabilities)
    if not _close(total, 1, ROUNDING_TOLERANCE):
        raise InputError(f"the probabilities sum to {readable(total)}, not 1")
    if total != 1:
        warn(f"{source}: the probabilities sum to {decimal(total, 20)}; rescaled to sum to 1")
    return [Fraction(p, total) for p in probabilities]


@dataclass
class Builder:
    """Turns the names and numbers in one source into an `Outcome` of the instance.

    Attributes:
        source: what messages call the source.
        firsts: for "agent" and for "item", the number that the source gives the first, if known.
        agent_numbers: the names for which the source has numbers that are not positions.
    """

    instance: Model
    source: str
    options: Options = field(default_factory=Options)
    firsts: dict[str, int | None] = field(default_factory=dict)
    agent_numbers: dict[str, str] = field(default_factory=dict)
    precision: Precision = field(default_factory=Precision)

    def __post_init__(self) -> None:
        instance, first = self.instance, self.firsts.get
        self.agents = Counted("agent", instance.agents, first("agent"), self.agent_numbers)
        self.goods = Counted(
            "item", list(instance.copies), first("item"), instance.item_aliases, instance.unnamed
        )
        self.names_agents = True  # and does not just list their bundles in order
        self.copies = list(instance.copies.values())

    def counting(self, **firsts: int | None) -> "Builder":
        """A builder for a source whose numbers for each `agent` or `good` start there."""
        return replace(self, firsts=self.firsts | firsts)

    def share(self, written: object) -> Exact:
        """A probability or share, from a number or from text."""
        is_percent = isinstance(written, str) and written.endswith("%")
        number = Fraction(exact(str(written)[:-1]), 100) if is_percent else exact(written)
        self.precision.note(written, number)
        return number

    def allocation(self, assignments: Iterable[Assignment]) -> Allocation:
        """Hand out the goods, with a copy of its own for each mention."""
        held: list[list[int]] = [[] for _ in self.instance.agents]
        given = [0] * len(self.copies)
        for place, agent, goods in assignments:
            with at(place) if place else nullcontext():
                bundle = held[self.agents[agent]]
                for good in map(self.goods.__getitem__, goods):
                    bundle.append(good)
                    given[good] += 1
                    if given[good] > len(self.copies[good]):
                        raise self._given_too_often(good, held)
        unused = [iter(copies) for copies in self.copies]
        return tuple(frozenset(next(unused[good]) for good in bundle) for bundle in held)

    def _given_too_often(self, good: int, held: list[list[int]]) -> InputError:
        copies, agents, name = self.copies[good], self.agents.labels, self.goods.labels[good]
        if len(copies) > 1:
            return InputError(f"item {name!r} is given more often than its {len(copies)} copies")
        holders = [repr(a) for a, bundle in zip(agents, held, strict=True) if good in bundle]
        return InputError(
            f"item {name!r} is given twice, to {' and to '.join(holders)}; "
            f"if there are more of it, set {option('copies')}"
        )

    def certain(self, allocation: Allocation) -> Outcome:
        """The outcome that is this one allocation."""
        return Outcome(self.instance, {allocation: Fraction(1)})

    def lottery(self, allocations: Sequence[Allocation], probabilities: Sequence[Exact]) -> Outcome:
        scaled = normalised(probabilities, self.source)
        rounding = self.precision.rounding(zip(probabilities, scaled, strict=True))
        return Outcome(
            self.instance, merged(zip(allocations, scaled, strict=True)), _rounding=rounding
        )

    def draws(self, allocations: Iterable[Allocation]) -> Outcome:
        """The lottery in which each allocation is as likely as it is frequent among the draws."""
        counts = Counter(allocations)
        if not (total := counts.total()):
            raise InputError("there are no draws")
        return Outcome(self.instance, {x: Fraction(k, total) for x, k in counts.items()}, total)

    def shares(self, shares: Sequence[Share]) -> Outcome:
        """An allocation if every share is whole, otherwise a matrix of chances."""
        chances: list[dict[int, Exact]] = [{} for _ in self.instance.agents]
        totals: list[Exact] = [0] * len(self.copies)
        for place, agent, good, share in shares:
            with at(place):
                row, position = chances[self.agents[agent]], self.goods[good]
                if position in row:
                    raise InputError(f"agent {agent!r} and item {good!r} are listed twice")
                row[position] = without_noise(share)
                totals[position] += row[position]
                if totals[position] > len(self.copies[position]) + ROUNDING_TOLERANCE:
                    raise InputError(
                        f"the shares of item {good!r} add up to more than there is; if it has "
                        f"more copies, set {option('copies')}"
                    )
        if all(_close(share, round(share), _SOLVER_TOLERANCE) for *_, share in shares):
            if any(share != round(share) for *_, share in shares):
                warn(f"{self.source}: shares within 1e-6 of a whole number are read as that number")
            assignments = ((place, agent, [good] * round(x)) for place, agent, good, x in shares)
            return self.certain(self.allocation(assignments))
        if (least := min(share for *_, share in shares)) < 0:
            warn(f"{self.source}: shares just below 0, down to {decimal(least)}, are read as 0")
        scales = [
            Fraction(len(copies), total) if _close(total, len(copies), ROUNDING_TOLERANCE) else 1
            for copies, total in zip(self.copies, totals, strict=True)
        ]
        if any(scale != 1 for scale in scales):
            warn(f"{self.source}: the chances of some items nearly sum to 1; rescaled to sum to 1")
        rows = [{self.copies[g][0]: x * scales[g] for g, x in row.items() if x} for row in chances]
        moved = ((x, x * scales[g]) for row in chances for g, x in row.items() if scales[g] != 1)
        return Outcome(self.instance, _chances=rows, _rounding=self.precision.rounding(moved))


def is_no_name(text: object, known: Names) -> bool:
    """Whether this is a word such as "unassigned" or "None", and not a name that is `known`."""
    if not isinstance(text, str) or not _NO_NAME.fullmatch(word := text.strip("()[]")):
        return False
    return text not in known and word not in known


def split_names(text: str, known: Names) -> list[str]:
    """The names in one piece of text: `a`, `a; b`, `{a, b}`, `['a', 'b']`, `a and b` or `a b`."""
    if text in known:
        return [text]
    if text[:1] + text[-1:] in ("{}", "[]", "()"):
        text = text[1:-1].strip()
    if not text or is_no_name(text, known):
        return []
    for separator in ";|,":
        if separator in text:
            parts = rejoined(text.split(separator), separator, known)
            return [name for part in parts for name in _conjoined(part, known) or [part]]
    if names := _conjoined(text, known):
        return names
    words = text.split()
    return (
        words if text not in known and any(word in known for word in words) else [_unquoted(text)]
    )


def _conjoined(text: str, known: Names) -> list[str]:
    """The names in `a and b`, or on the lines of one cell; none unless all of them are known."""
    if text in known:
        return [text]
    names = [name for part in _CONJUNCTION.split(text) if (name := part.strip())]
    has_word = any(word in known for word in _CONJUNCTION.findall(text) if word.strip())
    is_fraction = "/" in text and all(map(str.isdigit, names))
    return names if all(x in known for x in names) and not (has_word or is_fraction) else []


def _unquoted(part: str) -> str:
    part = part.strip()
    return part[1:-1] if len(part) > 2 and part[0] == part[-1] and part[0] in "'\"" else part


def rejoined(parts: list[str], separator: str, known: Names) -> list[str]:
    """A name may contain the separator itself, so the longest known name wins."""
    names, start = [], 0
    while start < len(parts):
        ends = range(min(start + 4, len(parts)), start, -1)
        end = next(
            (e for e in ends if _unquoted(separator.join(parts[start:e])) in known), start + 1
        )
        names.append(_unquoted(separator.join(parts[start:end])))
        start = end
    return list(filter(None, names))
