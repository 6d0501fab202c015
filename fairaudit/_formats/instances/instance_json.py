"""Instances as dicts and lists, from JSON or from Python, and back to that form.

Values may come as lists with no names, so the last part settles how the other fields count agents
and goods: from 0 or from 1."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np

from fairaudit._formats.instances import constraints, entitlements, valuation_json
from fairaudit._formats.instances.additive import FORBIDDEN, as_costs
from fairaudit._formats.json_text import by_label, check_version, listed
from fairaudit._formats.names import (
    COUNTED_FROM,
    Counted,
    Names,
    distinct,
    evident_first,
    is_number,
    name_of,
    noting_gaps,
    numbers,
    with_first_item,
)
from fairaudit._formats.options import Options
from fairaudit._model import limits
from fairaudit._model.errors import InputError, at, one_of, quoted, warn
from fairaudit._model.keywords import option
from fairaudit._model.model import Model, numbered
from fairaudit._model.numbers import whole
from fairaudit._model.records import format_name, plain
from fairaudit._model.valuations import Oracle, Valuation

_NOTES = ("format", "name", "description", "source", "comment")
_FIELDS = (*constraints.KEYS, *entitlements.KEYS)
_SIZES = {"n": "agents", "m": "items"}
_KEYS = ("valuations", "items", "agents", "costs", *_FIELDS, *_SIZES, *_NOTES)


def read(source: Any, options: Options, name: str) -> Model:
    """An instance from its JSON form, with its entitlements and constraints."""
    content: Mapping[str, Any] = {
        key: x if key in ("agents", "items") else by_label(x)
        for key, x in with_keys(by_label(source)).items()
    }
    instance = renumbered(_values(content, options, name), content, options, name)
    instance = replace(instance, entitlements=entitlements.from_content(content, instance.agents))
    content = conflicts_by_name(instance, content, options, name)
    if options.copies_add_up is True:  # known now, so that copies of chores are not refused
        content = {**content, "copies_add_up": True}
    for good in instance.items:
        if entitlements.suggested_by(good) and content.get("items") is None:
            warn(f"{name}: {good!r} is read as an item; give unequal shares under 'entitlements'")
    changed = constraints.from_keys(instance, content, options.embedded.barred)
    if changed is not instance:  # the positions would be stale if a good has no copies
        options.embedded.barred.clear()
    changed = noting_gaps(instance, changed)
    if not isinstance(are_costs := content.get("costs", False), bool):
        raise InputError(f"'costs' must be true or false, not {quoted(are_costs)}")
    if are_costs:
        options.take("costs")  # the option then says the same, and changes nothing
    return as_costs(changed, name) if are_costs else changed


def _values(content: Mapping[str, Any], options: Options, source: str) -> Model:
    """The instance with one of each good, and no constraints."""
    agents, specs = _agents_and_specs(content)
    items, are_counted = _good_names(content, agents, specs)
    limits.enforce_shape(len(agents), len(items))
    for (key, what), count in zip(_SIZES.items(), (len(agents), len(items)), strict=True):
        if key in content and whole(content[key], key) != count:
            raise InputError(f"{key!r} is {content[key]}, but the values are for {count} {what}")
    unnamed = {"items"} if are_counted else set()
    if content.get("agents") is None and not isinstance(content["valuations"], Mapping):
        unnamed.add("agents")
    goods = Names("item", items)
    specs = _without_barred(agents, specs, goods, options, source)
    valuations = tuple(_valuation(*pair, goods) for pair in zip(agents, specs, strict=True))
    return Model(agents, items, valuations, unnamed=frozenset(unnamed))


def _without_barred(
    agents: Sequence[str], specs: list[Any], goods: Names, options: Options, source: str
) -> list[Any]:
    """The valuations with 0 for each pair that is barred, which is noted in `options`."""
    bars_missing, changed, has_free_chores = options.take("bar_missing"), [], False
    for agent, spec in enumerate(specs):
        if callable(spec) or spec["type"] != "additive":
            if bars_missing:
                raise InputError(f"{option('bar_missing')} can be used with additive values only")
            changed.append(spec)
            continue
        with at(f"agent {agents[agent]!r}"):
            row = valuation_json.in_order(spec["values"], goods, None if bars_missing else 0)
        has_free_chores |= isinstance(spec["values"], Mapping) and len(spec["values"]) < len(row)
        for good in _barred_goods(row, bars_missing):
            options.embedded.barred.add((agent, good))
            row[good] = 0
        changed.append({"type": "additive", "values": row})
    if has_free_chores and options.costs and not bars_missing:
        warn(
            f"{source}: a chore that an agent leaves out is read as costing them nothing; "
            f"if they must not get it, set {option('bar_missing')}"
        )
    return changed


def _barred_goods(row: list[Any], bars_missing: bool) -> list[int]:
    """The positions of the values that are minus infinity, and of missing ones if those bar too."""
    with suppress(TypeError):  # a list among the values, which is refused later
        if bars_missing:
            return [k for k, x in enumerate(row) if x in FORBIDDEN or x in (None, "NaN") or x != x]
        if not FORBIDDEN.isdisjoint(row):
            return [k for k, x in enumerate(row) if x in FORBIDDEN]
    return []


def with_keys(source: Any) -> Mapping[str, Any]:
    """The instance with its values under "valuations", however briefly it was written."""
    if not isinstance(source, Mapping):
        return {"valuations": listed(source, "an instance: a mapping, a list of rows, or a path")}
    check_version(source)
    if "valuations" not in source and _holds_rows(source.get("values")):
        source = {"valuations" if key == "values" else key: x for key, x in source.items()}
    if "valuations" not in source and not isinstance(source.get("items"), list):
        if isinstance(kind := source.get("format"), str):
            raise InputError(f"this is a {kind} file, not an instance")
        fields = {key: source[key] for key in _FIELDS if key in source}
        return {"valuations": {k: x for k, x in source.items() if k not in fields}, **fields}
    for key in source:
        one_of("key", key, _KEYS)
    if "valuations" not in source:
        raise InputError("'valuations' is missing")
    return source


def _holds_rows(given: Any) -> bool:
    """Tells the key "values" from an agent of that name, whose entries are numbers."""
    if isinstance(given, Mapping):
        given = () if "type" in given else list(given.values())
    rows = list | tuple | np.ndarray
    return isinstance(given, rows) and any(isinstance(x, rows | Mapping) for x in given[:1])


def _agents_and_specs(content: Mapping[str, Any]) -> tuple[tuple[str, ...], list[Any]]:
    """The agents' names, and each one's valuation as a function or in JSON form with a type."""
    given, order = content["valuations"], content.get("agents")
    declared = None if order is None else distinct(listed(order, "a list of agents"), "agent")
    if isinstance(given, Mapping):
        agents, specs = distinct(given, "agent"), list(given.values())
        if declared:
            specs = [specs[k] for k in Names("agent", agents).each_once(declared)]
    else:
        specs = listed(given, "a mapping from agents to valuations")
        agents = numbered(len(specs))
    if declared and len(declared) != len(agents):
        raise InputError(f"'agents' lists {len(declared)}, but {len(agents)} have valuations")
    agents = declared or agents
    for position, (agent, spec) in enumerate(zip(agents, specs, strict=True)):
        with at(f"agent {agent!r}"):
            specs[position] = spec if callable(spec) else valuation_json.with_type(spec)
    return agents, specs


def _good_names(
    content: Mapping[str, Any], agents: Sequence[str], specs: list[Any]
) -> tuple[tuple[str, ...], bool]:
    """The names, and whether they are only the positions in a list of values."""
    if content.get("items") is not None:
        with at("items"):
            return distinct(listed(content["items"], "a list of items"), "item"), False
    capacities = content.get("item_capacities")
    names = dict.fromkeys(map(name_of, capacities if isinstance(capacities, Mapping) else ()))
    for agent, spec in zip(agents, specs, strict=True):
        with at(f"agent {agent!r}"):
            if callable(spec):
                raise InputError(
                    'a function needs the items listed: {"items": […], "valuations": …}'
                )
            if (length := valuation_json.list_length(spec)) is not None:
                return numbered(length), True
            mentioned = valuation_json.mentioned_goods(spec)
            new = [good for good in mentioned if type(good) is not str or good not in names]
            names.update(dict.fromkeys(map(name_of, new)))
    return distinct(names, "item"), False


def _valuation(agent: str, spec: Any, goods: Names) -> Valuation:
    with at(f"agent {agent!r}"):
        if callable(spec):
            return Oracle(spec, goods.labels, agent)
        return valuation_json.build(spec, goods)


def describe(instance: Model) -> dict[str, Any]:
    """The JSON form of an instance that has no copies."""
    pairs = zip(instance.agents, instance.valuations, strict=True)
    are_costs = instance.has_cost_functions
    valuations = {
        agent: valuation_json.describe(v.negated() if are_costs else v, instance.items)
        for agent, v in pairs
    }
    content: dict[str, Any] = {"items": instance.items, "valuations": valuations}
    if are_costs:
        content["costs"] = True
    if (rankings := instance.rankings) and rankings.gives_values:
        del content["valuations"]
        content["rankings"] = dict(zip(instance.agents, rankings.places, strict=True))
        content["scoring"] = rankings.scoring
    if instance.entitlements is not None:
        shares = zip(instance.agents, map(Fraction, instance.entitlements), strict=True)
        content["entitlements"] = dict(shares)
    return {"format": format_name("instance", instance.format_version), **plain(content)}


_CONFLICTS = ("agent_conflicts", "item_conflicts")
_PARTITIONS = ("item_categories", "item_groups")
_BY_GOOD = ("item_conflicts", "item_capacities", "item_weights", "item_minimums", *_PARTITIONS)
_BY_AGENT = (
    "agent_conflicts", "agent_capacities", "agent_target_weights", "category_capacities",
    "agent_minimums", *entitlements.KEYS,
)  # fmt: skip
_LISTS = list | tuple | set | frozenset


def _numbers_among(things: Iterable[Any]) -> set[str]:
    names = {str(thing).removesuffix(".0") for thing in things if isinstance(thing, str | Real)}
    return set(filter(is_number, names))


def _keys(content: Mapping[str, Any], fields: Sequence[str]) -> Iterator[Any]:
    """The agents or goods that these fields have entries for, but not the names of categories."""
    for field in fields:
        if isinstance(given := content.get(field), Mapping):
            for key, entry in given.items():
                if field in _PARTITIONS and isinstance(entry, _LISTS):
                    yield from entry
                elif field != "category_capacities" or isinstance(entry, Mapping):
                    yield key


def _members(content: Mapping[str, Any]) -> Iterator[Any]:
    """The goods that are listed in conflicts, or as optional."""
    if isinstance(optional := content.get("optional_items"), _LISTS):
        yield from optional
    for field in _CONFLICTS:
        if isinstance(given := content.get(field), Mapping):
            given = list(given.values())
        for goods in given if isinstance(given, list | tuple) else ():
            yield from goods if isinstance(goods, _LISTS) else ()


def renumbered(instance: Model, content: Mapping[str, Any], options: Options, source: str) -> Model:
    """Agents and goods that have no names take the numbers by which the fields call them."""
    if not instance.unnamed:
        return instance
    goods = _numbers_among(_keys(content, _BY_GOOD)) | _numbers_among(_members(content))
    agents = _numbers_among(_keys(content, _BY_AGENT)) if "agents" in instance.unnamed else set()
    first_agent, first = evident_first(agents, len(instance.agents)), options.first_item
    if "items" in instance.unnamed:
        if options.take("first_item") is None:
            first = evident_first(goods, len(instance.items))
        if first is None and goods and (first := first_agent) is None:
            warn(
                f"{source}: the constraints fit items counted from 1 and from 0; item {min(goods)} "
                f"is read as counted from 1, and {option('first_item', 0)} or 1 settles it"
            )
        if first is not None:
            instance = with_first_item(instance, first)
    if first == 0 and agents and first_agent is None:
        warn(f"{source}: agents are counted from 0 in the constraints, as the items are")
        first_agent = 0
    if first_agent == 0:
        names = numbers(len(instance.agents), 0)
        instance = replace(instance, agents=names, unnamed=instance.unnamed - {"agents"})
    return instance


def conflicts_by_name(
    instance: Model, content: Mapping[str, Any], options: Options, source: str
) -> Mapping[str, Any]:
    """The fields with names in their conflicts, where numbers stood for positions of goods."""
    changed = dict(content)
    for field, names in zip(_CONFLICTS, (instance.agents, instance.items), strict=True):
        if isinstance(given := content.get(field), list | tuple) and len(given) == len(names):
            changed[field] = dict(zip(names, given, strict=True))
    if "items" in instance.unnamed or not instance.unnamed.isdisjoint(COUNTED_FROM):
        return changed
    used = _numbers_among([*_members(content), *_keys(content, ["item_conflicts"])])
    if "0" in used and "0" not in instance.items and options.first_item is None:
        warn(
            f"{source}: item 0 in the conflicts is read as the first; "
            f"{option('first_item', 0)} confirms it"
        )
    elif not used or options.take("first_item") is None:
        return changed
    goods = Counted("item", instance.items, options.first_item or 0)

    def named(good: Any) -> Any:
        return instance.items[goods[good]] if is_number(name_of(good)) else good

    if isinstance(optional := changed.get("optional_items"), _LISTS):
        changed["optional_items"] = list(map(named, optional))
    for field in _CONFLICTS:
        if isinstance(given := changed.get(field), Mapping):
            with at(field):
                changed[field] = {
                    named(key) if field == "item_conflicts" else key: (
                        list(map(named, entry)) if isinstance(entry, _LISTS) else entry
                    )
                    for key, entry in given.items()
                }
    return changed
