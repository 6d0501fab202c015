"""Counts, lists and percentages in sentences."""

import math
import re
from collections.abc import Sequence
from fractions import Fraction

LISTED = 12  # names in a list, after which the rest are only counted
ORDINALS = (
    "first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth",
)  # fmt: skip


def ordinal(number: int) -> str:
    """Such as "second", or past the tenth "21st"."""
    if number <= len(ORDINALS):
        return ORDINALS[number - 1]
    ending = {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
    return f"{number}{'th' if number % 100 in (11, 12, 13) else ending}"


def percent(ratio: Fraction) -> int:
    """A ratio as a whole percentage, rounded down so that any envy shows."""
    return math.floor(100 * ratio)


def several(noun: str) -> str:
    """The plural of a regular noun."""
    if re.search("[^aeiou]y$", noun):
        return f"{noun[:-1]}ies"
    return noun + ("es" if noun.endswith("ss") else "s")


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun if count == 1 else several(noun)}"


def persons(count: int) -> str:
    return "1 person" if count == 1 else f"{count:,} people"


def listing(names: Sequence[str], most: int = LISTED) -> str:
    """Names as in "a, b and c". Past the `most` that are shown, the rest are counted."""
    if len(names) > most:
        return f"{', '.join(names[:most])} and {len(names) - most:,} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]])) or "nothing"
