"""The options for reading a file, which say what its content cannot."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, Self, get_args

import numpy as np

from fairaudit._model.arguments import DecimalMark, InstanceFormat, OutcomeFormat, Reading
from fairaudit._model.errors import InputError, one_of, quoted, warn
from fairaudit._model.keywords import option

INSTANCE_FORMATS = get_args(InstanceFormat)
OUTCOME_FORMATS = get_args(OutcomeFormat)
DECIMAL_MARKS = get_args(DecimalMark)

_FOR_BOTH = ("encoding", "decimal", "first_item")
_PICK_COLUMNS = ("agent_column", "item_columns")
# Beside an instance's options, these have "outcome_" in front.
_FOR_OUTCOME = ("format", "sheet", "transpose", *_PICK_COLUMNS)
_FLAG = int | np.bool_, "true or false"
_TYPES: dict[str, tuple[Any, str]] = {
    "transpose": _FLAG,
    "costs": _FLAG,
    "bar_missing": _FLAG,
    "keep_totals": _FLAG,
    "encoding": (str, "a name"),
    "agent_column": (str | int, "a heading"),
}
_APPLIES_TO = {
    "format": "files",
    "encoding": "text files",
    "decimal": "tables",
    "sheet": "workbooks",
    "transpose": "arrays, and tables whose headings leave it open",
    "scoring": "rankings",
    "bar_missing": "rankings, tables, arrays and JSON",
    "keep_totals": "tables with names",
    "first_item": "items that are given by number",
    "agent_column": "tables with a header",
    "item_columns": "tables with a header",
}


@dataclass(frozen=True)
class Embedded:
    """What a reader found beside the values, which is applied once it is done."""

    barred: set[tuple[int, int]] = field(default_factory=set)  # positions of an agent and a good
    # For "capacity" and "copies", the numbers by name in the column or row that the option names.
    counts: dict[str, dict[str, int]] = field(default_factory=dict)
    nouns: dict[str, str] = field(default_factory=dict)  # as in `Model`


@dataclass(frozen=True)
class Options:
    """The reading options of one source, which `read_instance` explains.

    A reader gets an option with `take`, so that one which nothing read can be named.
    """

    format: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    transpose: bool = False
    scoring: Any = None
    first_item: int | None = None
    agent_column: str | None = None
    item_columns: Any = None
    costs: bool = False
    entitlements: Any = None
    capacity: Any = None
    copies: Any = None
    min_capacity: Any = None
    min_copies: Any = None
    group_capacity: Any = None
    copies_add_up: bool = False
    bar_missing: bool = False
    keep_totals: bool = False
    embedded: Embedded = field(default_factory=Embedded)
    _taken: set[str] = field(default_factory=set)
    _pair: set[str] | None = None  # what the instance took, where an outcome is read with it

    @classmethod
    def for_instance(cls, reading: Mapping[str, Any]) -> Self:
        return cls._checked(reading, list(Reading.__annotations__), INSTANCE_FORMATS)

    @classmethod
    def for_outcome(cls, reading: Mapping[str, Any]) -> Self:
        options = cls._checked(reading, (*_FOR_BOTH, *_FOR_OUTCOME), OUTCOME_FORMATS)
        options._taken.update((options._pair or set()) & set(_FOR_BOTH))
        return options

    @classmethod
    def _checked(
        cls, reading: Mapping[str, Any], names: Collection[str], formats: Collection[str]
    ) -> Self:
        for name in reading.keys() - {"_pair"}:
            one_of("keyword", name, names)
        for name, (kinds, expected) in _TYPES.items():
            if reading.get(name) is not None and not isinstance(reading[name], kinds):
                raise InputError(f"{name} must be {expected}, not {quoted(reading[name])}")
        if reading.get("format") is not None:
            one_of("format", reading["format"], formats)
        if reading.get("decimal") is not None:
            one_of("decimal mark", reading["decimal"], DECIMAL_MARKS)
        if (first := reading.get("first_item")) is not None:
            if str(first) not in ("0", "1"):
                raise InputError(f"{option('first_item')} must be 0 or 1, not {quoted(first)}")
            reading = {**reading, "first_item": int(first)}
        return cls(**reading)

    @property
    def picks_columns(self) -> bool:
        return self.agent_column is not None or self.item_columns is not None

    def take(self, name: str) -> Any:
        """An option's value, which now counts as honoured."""
        self._taken.add(name)
        return getattr(self, name)

    def accept_format(self, *formats: str) -> None:
        """Count `format` as honoured if it names the one layout that a Python object has."""
        if self.format in formats:
            self.take("format")

    def is_taken(self, name: str) -> bool:
        return name in self._taken

    def finish_instance(self, source: str) -> None:
        if self._pair is not None:
            self._pair.update(self._taken)
        self._name_untaken(source, "", () if self._pair is None else _FOR_BOTH)

    def finish_outcome(self, source: str) -> None:
        self._name_untaken(source, "" if self._pair is None else "outcome_", ())

    def _name_untaken(self, source: str, prefix: str, waiting: Collection[str]) -> None:
        """Warn of each option that was given and had no effect, unless it is `waiting` its turn."""
        for name, scope in _APPLIES_TO.items():
            given = (
                getattr(self, name)
                if _TYPES.get(name) is _FLAG
                else getattr(self, name) is not None
            )
            if given and name not in self._taken and name not in waiting:
                keyword = prefix + name if name in _FOR_OUTCOME else name
                message = f"{option(keyword)} applies only to {scope}, not to {source}"
                if name in _PICK_COLUMNS:  # without them, other columns would count as goods
                    raise InputError(message)
                warn(f"{message}; it has no effect")


def divided(reading: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """A command's reading options as those for its instance and those for its outcome."""
    names = [f"outcome_{name}" for name in (*_FOR_OUTCOME, *_FOR_BOTH)]
    own = {key: value for key, value in reading.items() if not key.startswith("outcome_")}
    theirs = {key: own[key] for key in _FOR_BOTH if key in own}
    for key in reading.keys() - own.keys():
        theirs[one_of("keyword", key, names).removeprefix("outcome_")] = reading[key]
    if own.get("format") in set(OUTCOME_FORMATS) - set(INSTANCE_FORMATS):
        theirs.setdefault("format", own.pop("format"))
    own["_pair"] = theirs["_pair"] = set()
    return own, theirs
