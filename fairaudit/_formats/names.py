"""The names of agents and goods: how other spellings find them, and how numbers stand for them.

Some sources count agents and goods from 0, and others from 1."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from difflib import SequenceMatcher, get_close_matches
from functools import cached_property
from numbers import Real

from fairaudit._model.errors import InputError, quoted, unknown, warn
from fairaudit._model.keywords import option
from fairaudit._model.model import Model

_NO_ANSWER = re.compile(r"[-–—/]*|n/?a|nan|none|no (?:choice|preference)|not ranked|unranked")


def name_of(thing: object) -> str:
    """The name that a text or a number stands for. A spreadsheet's 3.0 is "3"."""
    if type(thing) is int and abs(thing) < 10**18:  # the common case, made quick
        return str(thing)
    if isinstance(thing, str):
        name = str(thing).strip()
    elif isinstance(thing, Real) and not isinstance(thing, bool) and thing == thing:
        name = str(thing).removesuffix(".0")
    else:
        raise InputError(f"{quoted(thing)} cannot be a name")
    if not name:
        raise InputError("a name is empty")
    if not name.isascii() and any("\ud800" <= letter <= "\udfff" for letter in name):
        raise InputError(f"the name {name!a} is not valid Unicode")
    return name


def loose(name: str) -> str:
    """A key shared by names that differ only in case, spacing, Unicode form, or as 3 and 3.0."""
    if name.endswith(".0") and name[:-2].isdigit():
        return name[:-2]
    if name.isascii() and name.isalnum():  # the common case, made quick
        return name.lower()
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def is_no_answer(text: str) -> bool:
    """Whether a cell says only that it was left empty, as "-" and "n/a" do."""
    return bool(_NO_ANSWER.fullmatch(text.casefold()))


def resembled(name: str, others: Iterable[str]) -> str | None:
    """The one of `others` of which the name may be a misspelling. Lab 1 and Lab 2 are not alike."""

    def labels(text: str) -> list[str]:
        return re.findall(r"\d+|\b(?:[a-z]|[ivx]+)\b", text.replace("'", ""))

    text, by_key = loose(name), {loose(other): other for other in others}
    for key in get_close_matches(text, by_key, 5, 0.6):
        changed = sum(a != b for a, b in zip(text, key, strict=False))
        is_slip = len(text) == len(key) and (changed == 1 or sorted(text) == sorted(key))
        is_close = is_slip or SequenceMatcher(None, text, key).ratio() >= 0.8
        if is_close and labels(text) == labels(key):
            return by_key[key]
    return None


def distinct(things: Iterable[object], what: str) -> tuple[str, ...]:
    """The names of these things. One that repeats is an error, and a near repeat gets a warning."""
    names: dict[str, None] = {}
    similar: dict[str, str] = {}
    for name in map(name_of, things):
        if name in names:
            raise InputError(f"{what} {quoted(name)} appears twice")
        if (other := similar.setdefault(loose(name), name)) != name:
            warn(f"{other!r} and {name!r} look alike, but are read as two {what}s")
        names[name] = None
    return tuple(names)


class Names:
    """A list of names, in which one is found as written or else by its only `loose` match."""

    def __init__(self, what: str, names: Iterable[str], aliases: Mapping[str, str] = {}) -> None:
        self.what = what
        self.positions = {name: k for k, name in enumerate(dict.fromkeys(names))}
        self.labels = list(self.positions)
        self._aliases = aliases

    @cached_property
    def _similar(self) -> dict[str, int | None]:
        similar: dict[str, int | None] = {a: self.positions[n] for a, n in self._aliases.items()}
        seen = set()
        for name, position in self.positions.items():
            key = loose(name)
            similar[key] = None if key in seen else position
            seen.add(key)
        return similar

    def find(self, thing: object) -> int | None:
        if type(thing) is str and thing in self.positions:
            return self.positions[thing]
        if isinstance(thing, str) and not thing:
            return None
        name = name_of(thing)
        return self.positions[name] if name in self.positions else self._similar.get(loose(name))

    def __contains__(self, thing: object) -> bool:
        return self.find(thing) is not None

    def __getitem__(self, thing: object) -> int:
        if (position := self.find(thing)) is not None:
            return position
        raise unknown(self._noun, name_of(thing), self.positions)

    def each_once(self, things: Iterable[object]) -> list[int]:
        """The positions of these names, of which none may repeat."""
        if isinstance(things, dict) and things.keys() <= self.positions.keys():
            return list(map(self.positions.__getitem__, things))
        positions: dict[int, None] = {}
        for thing in things:
            if (position := self[thing]) in positions:
                raise InputError(f"{self.what} {name_of(thing)!r} appears twice")
            positions[position] = None
        return list(positions)

    @property
    def _noun(self) -> str:
        """What a message calls one of these, for a reader who has not met the word "agent"."""
        return "person" if self.what == "agent" else self.what


# Marks in `Model.unnamed`, in place of "items", once it is known how the goods are counted.
COUNTED_FROM = ("items from 0", "items from 1")
_GAPS = "items left out"


def numbers(count: int, first: int) -> tuple[str, ...]:
    """The names of `count` things that are counted from `first`."""
    return tuple(map(str, range(first, count + first)))


def is_number(name: str) -> bool:
    return name.isascii() and name.isdigit() and len(name) < 10


def evident_first(used: Collection[str], count: int) -> int | None:
    """Where the numbers start, if that shows: 0 if it is used, and 1 if they reach `count`."""
    return 0 if "0" in used else 1 if str(count) in used else None


def own_first(names: Sequence[str], marks: Collection[str] = ()) -> int | None:
    """Where names that are only numbers start; None for other names."""
    if COUNTED_FROM[0] in marks:
        return 0
    if COUNTED_FROM[1] in marks or "items" in marks:
        return 1
    return next((k for k in (1, 0) if set(names) == set(numbers(len(names), k))), None)


def with_first_item(instance: Model, first: int) -> Model:
    """The instance with its unnamed goods counted from `first`, as the user counts them."""
    items = tuple(str(int(name) - 1 + first) for name in instance.items)
    marks = instance.unnamed - {"items"} | {COUNTED_FROM[first]}
    return replace(instance, items=items, unnamed=marks, has_options=first == 0)


def noting_gaps(before: Model, after: Model) -> Model:
    """`after`, marked if it lost a good with no copies, since positions then mean nothing."""
    is_whole = len(after.copies) == len(before.copies)
    return after if is_whole else replace(after, unnamed=after.unnamed | {_GAPS})


class ZeroUsed(InputError):
    """The source calls an agent or a good 0, and the instance does not."""

    def __init__(self, message: str, what: str = "") -> None:
        super().__init__(message)
        self.what = what


class Counted(Names):
    """Names for which a source gives numbers, counted from `first` if that is set.

    `asked` collects what the source said, for a later look at whether it was ambiguous.
    """

    def __init__(
        self,
        what: str,
        names: Sequence[str],
        first: int | None = None,
        aliases: Mapping[str, str] = {},
        marks: Collection[str] = (),
    ) -> None:
        self.first, self.asked = first, set[str]()
        own = own_first(names, marks)
        self._has_positions = own is not None or _GAPS not in marks
        if first is not None and self._has_positions:
            if own is not None:
                names, aliases = [str(int(name) - own + first) for name in names], {}
            else:
                labels = numbers(len(names), first)
                names, aliases = labels, dict(zip(map(loose, names), labels, strict=True))
        super().__init__(what, names, aliases)

    def __getitem__(self, thing: object) -> int:
        name = thing if type(thing) is str and thing in self.positions else name_of(thing)
        if name in self.positions:
            self.asked.add(name)
            return self.positions[name]
        if (position := self.find(name)) is not None:
            self.asked.add(loose(name))
            return position
        if is_number(name) and not self._has_positions:
            raise InputError(f"unknown item {name!r}; where some have no copies, give their names")
        if name == "0" and self.first is None:
            fix = f"; {option('first_item', 0)} counts from 0" if self.what == "item" else ""
            raise ZeroUsed(f"unknown {self._noun} '0'{fix}", self.what)
        if is_number(name) and self.what == "item" and not any(map(is_number, self.labels)):
            raise InputError(
                f"unknown item {name!r}; {option('first_item')} reads numbers as positions"
            )
        return super().__getitem__(name)
