"""Rankings in JSON and in Python: a list of items for each agent, or her rank for each item."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from fairaudit._formats.instances import constraints, instance_json, strays
from fairaudit._formats.instances.additive import FORBIDDEN
from fairaudit._formats.json_text import by_label, check_version, listed
from fairaudit._formats.names import distinct, name_of, numbers
from fairaudit._formats.options import Options
from fairaudit._formats.rankings import answers, ranks, scoring
from fairaudit._formats.rankings.answers import Answer, Choice
from fairaudit._model.errors import InputError, at
from fairaudit._model.model import Model, numbered
from fairaudit._model.numbers import is_readable

_KEYS = ("rankings", "preferences", "choices")
_LISTS = list | tuple | np.ndarray


def _key(source: Any) -> str | None:
    """The key under which the rankings stand, unless it is the name of an agent."""
    for key in _KEYS if isinstance(source, Mapping) else ():
        given = source.get(key)
        rows = list(given.values()) if isinstance(given, Mapping) else given
        is_table = isinstance(rows, _LISTS) and len(rows) and "valuations" not in source
        if is_table and all(isinstance(row, _LISTS | Mapping) for row in rows):
            return key
    return None


def _content(source: Any) -> dict[str, Any]:
    """The instance's keys, with the rankings under "valuations"."""
    if key := _key(source := by_label(source)):
        check_version(source)
        return {"valuations" if name == key else name: x for name, x in source.items()}
    return dict(instance_json.with_keys(source))


def _rows(content: Mapping[str, Any]) -> list[Any]:
    given = by_label(content["valuations"])
    rows = given.values() if isinstance(given, Mapping) else listed(given, "the agents' rankings")
    return [by_label(row) for row in rows]


def _is_name(entry: Any) -> bool:
    if isinstance(entry, _LISTS | set | frozenset):
        return any(map(_is_name, entry))
    is_word = isinstance(entry, str) and entry not in FORBIDDEN and not is_readable(entry)
    return is_word and entry not in ("NaN", "Infinity", "")


def _lists_names(rows: list[Any]) -> bool:
    """Whether most lists start with a name, as no list of values does."""
    firsts = [row[0] for row in rows if isinstance(row, _LISTS) and len(row)]
    return 2 * sum(map(_is_name, firsts)) > len(firsts)


def recognises(source: Any, options: Options) -> bool:
    """Whether a key, an option or the lists' own entries show these to be rankings."""
    if options.format in ("ranks", "choices") or _key(source):
        return True
    if not isinstance(source, Mapping | _LISTS) and not hasattr(source, "iloc"):
        return False  # an iterator can be read only once
    content = _content(source)
    if not isinstance(by_label(content["valuations"]), Mapping | _LISTS):
        return False
    if _lists_names(rows := _rows(content)):
        return True
    entries = [list(row.values()) if isinstance(row, Mapping) else row for row in rows]
    if options.scoring is None or not all(isinstance(row, _LISTS) for row in entries):
        return False
    floats = np.full((len(rows), max(map(len, entries), default=0)), np.nan)
    for target, row in zip(floats, entries, strict=True):
        with suppress(TypeError, ValueError, OverflowError):  # then the row is no ranking
            target[: len(row)] = row
    return strays.look_like_rankings(floats, fewest=2)


def read(source: Any, options: Options, name: str) -> Model:
    """An instance from rankings, beside which may stand any key that an instance of values has."""
    options.accept_format("ranks", "choices")
    content = _content(source)
    rows, given = _rows(content), by_label(content["valuations"])
    agents = distinct(given, "agent") if isinstance(given, Mapping) else numbered(len(rows))
    says_choices = options.format == "choices" or _key(source) or _lists_names(rows)
    are_choices = options.format != "ranks" and bool(says_choices)

    declared = content.get("items")
    items = () if declared is None else distinct(listed(declared, "a list of items"), "item")
    by_position = not are_choices and not any(isinstance(row, Mapping) for row in rows)
    if by_position and not items and rows:
        first = options.take("first_item")
        items = numbers(len(listed(rows[0], "a list of ranks")), 1 if first is None else first)
    found = []
    for agent, row in zip(agents, rows, strict=True):
        where = f"agent {agent!r}"
        found.append(Answer(agent, where, _choices(row, items, are_choices, where)))
    if isinstance(seats := constraints.plain(content.get("item_capacities")), Mapping):
        items = items or tuple(map(name_of, seats))
    extra = answers.listed_items([*items, *(c.item for a in found for c in a.choices)], options)
    known = [*items, *(item for item in extra if item not in items)]
    goods, places = answers.rankings(found, (), known, options, name)
    values, rankings = scoring.score(
        places, len(goods), options, name, content.pop("scoring", None)
    )

    is_named = isinstance(given, Mapping)
    scored = dict(zip(agents, values, strict=True)) if is_named else values
    instance = instance_json.read({**content, "items": goods, "valuations": scored}, options, name)
    if is_named:  # the key "agents" may give them another order
        by_agent = dict(zip(agents, rankings.places, strict=True))
        rankings = replace(rankings, places=tuple(by_agent[agent] for agent in instance.agents))
    return replace(instance, rankings=rankings)


def _text(entry: Any) -> str:
    return "" if entry is None or entry != entry or entry == "" else name_of(entry)


def _choices(row: Any, items: tuple[str, ...], are_choices: bool, where: str) -> list[Choice]:
    """One agent's choices. Among listed items, an inner list is a tie."""
    with at(where):
        if isinstance(row, set | frozenset):
            raise InputError("a set has no order; give a list")
        if isinstance(row, Mapping):
            pairs = [(name_of(item), _text(rank)) for item, rank in row.items()]
        elif are_choices:
            pairs = [
                (item, str(rank))
                for rank, entry in enumerate(listed(row, "a list of items"), 1)
                for item in map(_text, entry if isinstance(entry, _LISTS | set) else [entry])
                if item
            ]
        elif len(entries := listed(row, "a list of ranks")) == len(items):
            pairs = list(zip(items, map(_text, entries), strict=True))
        else:
            raise InputError(f"{len(entries)} ranks are given, but {len(items)} were expected")
    return [choice for item, rank in pairs for choice in ranks.choice(item, rank, where)]
