"""Names and figures as one would say them to a person."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from decimal import Context, Decimal
from fractions import Fraction

from fairaudit._model.model import Model
from fairaudit._model.numbers import Exact, decimal, readable, rounded, short_text
from fairaudit._model.phrases import Audience
from fairaudit._model.words import listing, percent, several
from fairaudit._reporting.document import Figure

SMALL_GROUP = 12  # people, who can all be shown side by side
NAMED = 4  # people, in a sentence that counts them

_DIGITS = 3
_COMMON_NOUN = re.compile(r"(?!(the|an?|my|our|his|her|their) )[^\W\d_]{3,}([ -][^\W\d_]+)*")


def person(name: str) -> str:
    """A bare number would read as an amount."""
    return f"person {name}" if name.isdigit() else name


def _needs_noun(name: str) -> bool:
    """Whether an item's name, such as "3" or "a", would not read as a name by itself."""
    return name.isdigit() or (len(name) == 1 and name.islower())


def thing(instance: Model, name: str, noun: str = "") -> str:
    """Such as "the lamp", "algebra" (which has many seats), "Algebra II" or "item 3"."""
    if _needs_noun(name):
        return f"{noun or instance.noun} {name}"
    if instance.has_titles:
        return f"“{name}”"
    unique = len(instance.copies) == len(instance.items)
    return f"the {name}" if unique and name.islower() and _COMMON_NOUN.fullmatch(name) else name


def groups(instance: Model) -> Mapping[str, str]:
    """Each item's supervisor or the like, if the user's file has such a word for its group."""
    if not (instance.stated and "group" in instance.nouns):
        return {}
    return instance.stated.stated_rules.get("item_groups", {})


def alphabetical(name: str) -> tuple[int, str]:
    """A sort key. An instance may have its items in the order of somebody's ranking."""
    return len(name) * name.isdigit(), name


def counted(names: Sequence[str]) -> list[str]:
    return [name if k == 1 else f"{name} (×{k:,})" for name, k in Counter(names).items()]


def things(instance: Model, names: Sequence[str], noun: str = "", most: int = 12) -> str:
    return listing(counted([thing(instance, name, noun) for name in names]), most)


def listed(names: Sequence[str]) -> str:
    """For a table's cell, and never cut short."""
    return ", ".join(counted(names)) or "nothing"


def share(instance: Model) -> str:
    """What one person gets, to follow "someone else's": "club", "courses", "place" or "share"."""
    if instance.noun != "item":
        return instance.noun if instance.is_one_each else several(instance.noun)
    has_copies = len(instance.items) > len(instance.copies)
    return "place" if has_copies and instance.is_one_each else "share"


def envy_clause(instance: Model, envious: Collection[int], share: str) -> str:
    """Such as "2 of 3 people (B and C) would rather have" that share."""
    n = len(instance.agents)
    subject = "nobody" + f" among the {n:,} people" * (n > 2)
    if len(envious) == n:
        subject = "both people" if n == 2 else f"all {n:,} people"
    elif envious:
        subject = f"{len(envious):,} of {n:,} people"
        subject += f" ({who(instance, envious)})" * (len(envious) <= NAMED)
    envy = "envy" if len(envious) > 1 else "envies"
    return f"{subject} {envy if instance.is_weighted else 'would rather have'} {share}"


def who(instance: Model, agents: Collection[int], most: int = 12) -> str:
    return listing([person(instance.agents[agent]) for agent in sorted(agents)], most)


def _rounded(number: Exact, digits: int) -> Decimal:
    """The whole part keeps all its digits, and so does what could be a sum of money."""
    top, bottom = Decimal(number.numerator), Decimal(number.denominator)
    whole = Context(1, "ROUND_DOWN").divide(top, bottom).adjusted() + 1
    cents = 2 * (100 % number.denominator == 0)
    return rounded(number, max(digits, whole + cents if whole < 16 else 0))


def _marked(words: str, shown: Decimal, number: Exact, about: str) -> str:
    """The words for a number, after `about` if the digits shown are not the whole of it."""
    return Figure(about + words, number) if about and Fraction(shown) != number else words


def figures(*numbers: Exact, about: str = "about ") -> list[str]:
    """Few digits, but enough that numbers which differ look different."""
    digits = _DIGITS
    while len(set(short := [_rounded(x, digits) for x in numbers])) < len(set(numbers)):
        digits += 1 + digits // 8
    return [
        _marked(format(x, ",f" if -7 < x.adjusted() < 16 else "e"), x, number, about)
        for x, number in zip(short, numbers, strict=True)
    ]


def figure(number: Exact, about: str = "about ") -> str:
    return figures(number, about=about)[0]


def precise(number: Fraction) -> str:
    """Some six digits, for a table that is compared cell by cell. A whole number is grouped."""
    return figure(number) if _is_everyday_whole(number) else readable(number)


def _is_everyday_whole(number: Fraction) -> bool:
    return number.denominator == 1 and abs(number) < 10**15


def money(amount: Fraction, *, are_whole: bool) -> str:
    """An amount to two decimal places, unless all amounts `are_whole`.

    A tiny one keeps three digits, since values may be in any unit.
    """
    if amount < Fraction(1, 10) and (100 * amount).denominator > 1:
        return figure(amount, about="")
    units, hundredths = divmod(round(100 * amount), 100)
    return f"{units:,}" if are_whole or not amount else f"{units:,}.{hundredths:02}"


def part(ratio: Fraction) -> str:
    """A ratio as a percentage, rounded down so that a shortfall never reads as 100%.

    It is a bare figure, so it fits after any word: "only", "between", "at least".
    """
    hundredths = 100 * ratio
    if 0 < hundredths < 1 or 99 < hundredths < 100:
        context = Context(1 if hundredths < 1 else 3, "ROUND_DOWN")
        return f"{context.divide(hundredths.numerator, hundredths.denominator):g}%"
    return f"{percent(ratio):,}%"


def chance(probability: Fraction, about: str = "about ") -> str:
    """A probability as a percentage. Only a certainty reads as 100%."""
    if 99 < (hundredths := 100 * probability) < 100:
        short = decimal(min(hundredths, Fraction("99.9")), 3)
    else:
        short = decimal(hundredths, 3 if (10 * hundredths).denominator == 1 else 2)
    return _marked(f"{short}%", Decimal(short), hundredths, about)


class PlainAudience(Audience):
    """Writes a phrase's names as a person would say them, and keeps its numbers precise."""

    def __init__(self, instance: Model) -> None:
        self._instance = instance

    def agents(self, names: Sequence[str]) -> str:
        if len(names) > 1 and all(name.isdigit() for name in names):
            return f"people {listing(names)}"
        return listing([person(name) for name in names])

    def items(self, noun: str, names: Sequence[str]) -> str:
        if all(map(_needs_noun, names)):
            return super().items(self._instance.noun, names)
        return things(self._instance, names)


class Everyday(PlainAudience):
    """Writes phrases for the terminal and for reports, with plain names and few digits."""

    def numbers(self, numbers: Sequence[Fraction]) -> list[str]:
        pairs = zip(numbers, figures(*numbers), strict=True)
        return [(_is_simple(x) and short_text(x)) or figure for x, figure in pairs]


def _is_simple(number: Fraction) -> bool:
    """Whether it reads best as it is written, as 2/3 does, or a whole number too long to group."""
    if number.denominator == 1:
        return not _is_everyday_whole(number)
    return abs(number) < 1 and number.denominator < 10
