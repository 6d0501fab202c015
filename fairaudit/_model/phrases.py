"""Sentences as data, so that one witness can be put into words for several audiences.

A `Phrase` is a template whose blanks hold agents, items and exact numbers. An `Audience` decides
how those are written: the JSON says "agent B" and "≈33.3333", where a report says "B" and "about
33.3". Templates are always the project's own text. A user's names only ever fill blanks.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

from fairaudit._model.numbers import told_apart
from fairaudit._model.words import LISTED, listing, several


class Agents:
    """One or more agents in a phrase, by name."""

    def __init__(self, *names: str) -> None:
        self.names = names


class Items:
    """One or more items in a phrase, by name. `noun` is "good", "chore", "task" or "item"."""

    def __init__(self, noun: str, *names: str) -> None:
        self.noun, self.names = noun, names


class Phrase:
    """A template for `str.format`, and the parts that fill it. A string part is used as it is.

    For example, `Phrase("{} values {} at {}", Agents("B"), Items("good", "lamp"), Fraction(5))`.
    """

    def __init__(self, template: str, /, *parts: "Part", **named: "Part") -> None:
        self.template, self.parts, self.named = template, parts, named

    def numbers(self) -> Iterator[Fraction]:
        """Every number in the phrase, and in the phrases that it holds."""
        for part in (*self.parts, *self.named.values()):
            if isinstance(part, Phrase):
                yield from part.numbers()
            elif type(part) is Fraction:  # `isinstance` is slow for an abstract number
                yield part

    def __str__(self) -> str:
        return Audience().say(self)


Part = str | Fraction | Agents | Items | Phrase


def listed(parts: Sequence[Part]) -> Phrase:
    """The parts as a list, "a, b and c", which is cut short if it is long."""
    return Phrase(listing(["{}"] * len(parts)), *parts[:LISTED])


def in_outcome(outcome: int | None, phrase: Phrase) -> Phrase:
    """The phrase, with the number of the lottery's outcome that it is about, if there is one."""
    return Phrase("in outcome {}, {}", str(outcome), phrase) if outcome else phrase


class Audience:
    """Writes phrases for a program or an expert: every name has a label, and numbers are precise.

    A subclass writes for other readers by changing `agents`, `items` and `numbers`.
    """

    def say(self, phrase: Phrase) -> str:
        """Put a phrase into words."""
        numbers = list(phrase.numbers())
        return self._written(phrase, iter(self.numbers(numbers)))

    def agents(self, names: Sequence[str]) -> str:
        return self.items("agent", names)

    def items(self, noun: str, names: Sequence[str]) -> str:
        return f"{several(noun) if len(names) > 1 else noun} {listing(names)}"

    def numbers(self, numbers: Sequence[Fraction]) -> list[str]:
        """All of a phrase's numbers at once, so that those which differ can look different."""
        return told_apart(*numbers)

    def _written(self, part: Part, numbers: Iterator[str]) -> str:
        """A part in words. `numbers` are written already, in the order of `Phrase.numbers`."""
        match part:
            case Phrase():
                parts = [self._written(each, numbers) for each in part.parts]
                named = {key: self._written(each, numbers) for key, each in part.named.items()}
                return part.template.format(*parts, **named)
            case Agents():
                return self.agents(part.names)
            case Items():
                return self.items(part.noun, part.names)
        return next(numbers) if type(part) is Fraction else str(part)


class Text:
    """A dataclass field that is given a `Phrase`, and reads as a string.

    Users and the JSON see only the string, and `phrase_of` recovers the phrase. No words are made
    until the field is read, so a search that judges thousands of allocations makes none.
    """

    def __set__(self, record: object, words: Phrase | str) -> None:
        vars(record)["_phrase"] = words if isinstance(words, Phrase) else Phrase("{}", words)

    def __get__(self, record: object, owner: object = None) -> str:
        if record is None:
            raise AttributeError("the field has no default")  # a dataclass asks the class for one
        return str(phrase_of(record))


FROM_PHRASE = Text()  # a record declares `text: Text = FROM_PHRASE`


def phrase_of(record: Any) -> Phrase:
    """The phrase behind a record's `Text` field."""
    phrase: Phrase = record._phrase
    return phrase
