"""Constraints, from the JSON keys that fairpyx uses and from the options beside any format."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from fairaudit._formats.instances import side_files
from fairaudit._formats.json_text import listed, mapping
from fairaudit._formats.names import Names, name_of, resembled
from fairaudit._formats.options import Options
from fairaudit._model.constraints import Constraints
from fairaudit._model.errors import InputError, at, quoted, warn
from fairaudit._model.keywords import option
from fairaudit._model.model import Model, constrained, stated_or_unlimited
from fairaudit._model.numbers import Exact, exact, is_readable, readable, whole
from fairaudit._model.rules import StatedRules
from fairaudit._model.words import listing, several

KEYS = (
    "item_capacities", "agent_capacities", "agent_conflicts", "item_conflicts", "item_categories",
    "category_capacities", "item_weights", "agent_target_weights", "copies_add_up",
    "agent_minimums", "item_minimums", "optional_items", "item_groups", "group_capacities",
)  # fmt: skip
_RULE_OPTIONS = ("min_capacity", "min_copies", "group_capacity")
_GROUPS_COMPARED = 300

Pair = tuple[int, int]  # the positions of an agent and a good


def from_keys(instance: Model, content: Mapping[str, Any], barred: Collection[Pair] = ()) -> Model:
    """The instance, read with one of each good, under the constraints that `content` states.

    The pairs in `barred` are barred too.
    """
    content = {key: plain(content[key]) for key in KEYS if _is_given(content.get(key))}
    if not content:
        return instance
    agents, goods = Names("agent", instance.agents), Names("item", instance.items)
    if (add_up := content.get("copies_add_up", False)) not in (True, False):
        raise InputError(f"copies_add_up must be true or false, not {quoted(add_up)}")
    conflicts = _sets(content, "agent_conflicts", agents, goods)
    stated = Constraints(
        names=instance.items,
        copies=_in_order(counts(content, "item_capacities", goods), goods, 1),
        conflicts=_conflicts(content, goods),
        capacities=_in_order(counts(content, "agent_capacities", agents), agents, None),
        barred=_with_pairs(_in_order(conflicts, agents, frozenset()), barred),
        copies_add_up=bool(add_up),
        **_categories(content, agents, goods),
        **_credits(content, agents, goods),
        stated_rules=_rules(content, agents, goods),
    )
    return constrained(instance, stated, ", ".join(content))


def with_options(instance: Model, options: Options) -> Model:
    """The instance under the options that constrain it, which replace what it says itself."""
    if options.copies_add_up not in (True, False):
        raise InputError(
            f"copies_add_up must be true or false, not {quoted(options.copies_add_up)}"
        )
    barred = options.embedded.barred
    bars_missing = bool(options.bar_missing) and options.is_taken("bar_missing")
    given = {
        "capacity": options.capacity is not None,
        "copies": options.copies is not None,
        "copies_add_up": options.copies_add_up,
        "bar_missing": bars_missing,
        **{keyword: getattr(options, keyword) is not None for keyword in _RULE_OPTIONS},
    }
    if not (used := [option(name) for name, is_given in given.items() if is_given]) and not barred:
        return instance
    stated = stated_or_unlimited(instance)
    # Where a format lists several copies of a good, as Spliddit's does, they add up already.
    adds_up = (
        stated.copies_add_up if instance.stated else len(instance.copies) < len(instance.items)
    )
    agents = Names("agent", instance.agents)
    goods = Names("item", instance.items, instance.item_aliases)
    copies, in_sheet = _copies_and_sheet(goods, options)
    instance = replace(instance, nouns={**instance.nouns, **options.embedded.nouns})
    stated = replace(
        stated,
        capacities=_updated(stated.capacities, _option("capacity", agents, options, instance)),
        copies=_updated(stated.copies, copies),
        stated_rules=_with_rule_options(
            instance, _merged(stated.stated_rules, in_sheet), agents, goods, options
        ),
        copies_add_up=adds_up or bool(options.copies_add_up),
        barred=_with_pairs(stated.barred, barred),
    )
    changed = constrained(instance, stated, listing(used or ["the values of minus infinity"]))
    feasible = changed.feasible or given["capacity"] or (bars_missing and any(stated.barred))
    return replace(changed, feasible=feasible, has_options=True)


def count_for(number: Any, name: str) -> int:
    return whole(number, f"the number for {name!r}")


def _updated(old: Sequence[Any], new: Mapping[int, int]) -> tuple[Any, ...]:
    return tuple(new.get(position, count) for position, count in enumerate(old))


def _option(keyword: str, names: Names, options: Options, instance: Model) -> dict[int, int]:
    """The counts that an option gives, by the position of each agent, good or group."""
    given, said = getattr(options, keyword), option(keyword)
    upper = keyword.removeprefix("min_")  # a minimum may name the same column as its maximum
    if upper in options.embedded.counts and str(given) == str(getattr(options, upper)):
        given = options.embedded.counts[upper]
    elif upper == "capacity" and instance.entitlements and str(given) == "entitlements":
        given = dict(zip(instance.agents, instance.entitlements, strict=True))
    elif _is_file_name(given):
        with at(f"{said} {given}"):
            quantity = "count" if keyword == upper else "minimum"
            numbers = side_files.read(Path(given), names, quantity, count_for, options)
        return _checked(numbers, keyword, names, f"{said} {given}")
    return _checked(given, keyword, names, said)


def _is_file_name(given: Any) -> bool:
    return isinstance(given, os.PathLike) or (isinstance(given, str) and not is_readable(given))


def _checked(given: Any, keyword: str, names: Names, place: str) -> dict[int, int]:
    """An option's numbers as counts by position, with a warning if a maximum leaves names out."""
    if given is None:
        return {}
    if keyword == "group_capacity":
        found = _of_known(plain(given), names, place)
    else:
        found = counts({place: plain(given)}, place, names)
    missing = [name for name, position in names.positions.items() if position not in found]
    if missing and not keyword.startswith("min_"):
        warn(f"{option(keyword)} has no number for {listing(missing)}, and changes nothing there")
    return found


def _copies_and_sheet(goods: Names, options: Options) -> tuple[dict[int, int], StatedRules]:
    """What `copies` gives: the numbers of copies, and the rules in a file's other columns."""
    given, place = options.embedded.counts.get("copies", options.copies), option("copies")
    rules: StatedRules = {}
    if _is_file_name(given):
        with at(place := f"{place} {given}"):
            given, rules = side_files.read_items(Path(str(given)), goods, count_for, options)
    return _checked(given, "copies", goods, place), rules


def _with_rule_options(
    instance: Model, rules: StatedRules, agents: Names, goods: Names, options: Options
) -> StatedRules:
    """The rules, with those that the options state in place of the earlier ones."""
    groups = Names("group", rules.get("item_groups", {}).values())
    if options.group_capacity is not None and not groups.labels:
        raise InputError(
            f"{option('group_capacity')} needs each item's group: give {option('copies')} a file "
            "with a column headed 'group' or 'supervisor', or give item_groups in JSON"
        )
    if options.group_capacity is not None and not _is_file_name(options.group_capacity):
        _warn_of_similar_groups(groups.labels[:_GROUPS_COMPARED])
    stated = {
        "agent_minimums": _by_name(_option("min_capacity", agents, options, instance), agents),
        "item_minimums": _by_name(_option("min_copies", goods, options, instance), goods),
        "group_capacities": _by_name(_option("group_capacity", groups, options, instance), groups),
    }
    return _merged(rules, stated)


def _warn_of_similar_groups(groups: Sequence[str]) -> None:
    """Warn of a slip that would make two groups of one, each with the whole capacity."""
    for k, group in enumerate(groups):
        if len(group) > 4 and (like := resembled(group, groups[:k])):  # Li and Lu are both names
            warn(f"{like!r} and {group!r} are read as two groups; if they are one, spell it alike")


def _merged(old: StatedRules, new: StatedRules) -> StatedRules:
    merged = {key: {**old.get(key, {}), **new.get(key, {})} for key in (*old, *new)}
    return {key: entries for key, entries in merged.items() if entries}


def warn_of_idle_rules(instance: Model) -> None:
    """Warn of a rule that was begun and not finished, and so restricts nothing."""
    rules = instance.stated.stated_rules if instance.stated else {}
    if "item_groups" in rules and "group_capacities" not in rules:
        group = instance.nouns.get("group", "group")
        warn(
            f"the {several(instance.noun)} have {several(group)}, but nothing says how many people "
            f"each {group} can take in all, so there is no such limit; to set one, give "
            f"{option('group_capacity')} a number, or a file with a number for each {group}"
        )
    has_minimums = "item_minimums" in rules or instance.sign != "goods"
    if any(rules.get("optional_items", {}).values()) and not has_minimums:
        warn(
            f"some {several(instance.noun)} are marked optional, but none has a minimum size, so "
            f"that changes nothing; to set one, add a column 'min' or give {option('min_copies')}"
        )


def _with_pairs(
    barred: Sequence[frozenset[int]], pairs: Collection[Pair]
) -> tuple[frozenset[int], ...]:
    """The goods that are barred to each agent, with these pairs added."""
    more: list[set[int]] = [set() for _ in barred]
    for agent, good in pairs:
        more[agent].add(good)
    return tuple(goods | added for goods, added in zip(barred, more, strict=True))


def plain(given: Any) -> Any:
    """A pandas series as a mapping, and an array as a list."""
    if hasattr(given, "to_dict"):
        return given.to_dict()
    return given.tolist() if hasattr(given, "tolist") else given


def _is_given(entry: Any) -> bool:
    return not (entry is None or entry is False or (hasattr(entry, "__len__") and not len(entry)))


def _in_order(given: Mapping[int, Any], names: Names, otherwise: Any) -> tuple[Any, ...]:
    return tuple(given.get(position, otherwise) for position in range(len(names.positions)))


def _per_name(content: Mapping[str, Any], field: str, names: Names) -> dict[int, Any]:
    """A field's entries by position, from a mapping, a list in order, or one value for all."""
    given, count = content.get(field), len(names.positions)
    if given is None:
        return {}
    if isinstance(given, Mapping):
        return dict(zip(names.each_once(given), given.values(), strict=True))
    entries = given if isinstance(given, list | tuple) else [given] * count
    if len(entries) != count:
        raise InputError(f"{len(entries)} entries are given, but {count} were expected")
    return dict(enumerate(entries))


def counts(content: Mapping[str, Any], field: str, names: Names) -> dict[int, int]:
    """A field's whole numbers, by the position of each agent, good or category."""
    labels = list(names.positions)
    with at(field):
        return {k: whole(x, repr(labels[k])) for k, x in _per_name(content, field, names).items()}


def _sets(
    content: Mapping[str, Any], field: str, keys: Names, goods: Names
) -> dict[int, frozenset[int]]:
    """A field's lists of goods as sets of positions, by the position of each of the `keys`."""
    with at(field):
        if (given := content.get(field)) is None:
            return {}
        if not isinstance(given, list | tuple):
            mapping(given, "a mapping to lists of items")
        return {
            key: frozenset(goods[good] for good in listed(members, "a list of items"))
            for key, members in _per_name(content, field, keys).items()
        }


def _conflicts(content: Mapping[str, Any], goods: Names) -> tuple[frozenset[int], ...]:
    """For each good, those that conflict with it, whichever of the two listed the other."""
    both_ways: dict[int, set[int]] = {}
    for good, others in _sets(content, "item_conflicts", goods, goods).items():
        for other in others - {good}:
            both_ways.setdefault(good, set()).add(other)
            both_ways.setdefault(other, set()).add(good)
    return tuple(map(frozenset, _in_order(both_ways, goods, ())))


def _category_names(given: Any, goods: Names) -> dict[int, str]:
    """Each good's category or group, whether that is given for each good or as a list of goods."""
    members = given.values() if isinstance(given, Mapping) else ()
    if not any(isinstance(entry, list | tuple | set | frozenset) for entry in members):
        named = _per_name({"given": given or None}, "given", goods)
        return {good: name_of(name) for good, name in named.items() if name is not None}
    pairs = [
        (g, name_of(c)) for c, entry in given.items() for g in listed(entry, "a list of items")
    ]
    return dict(zip(goods.each_once(g for g, _ in pairs), (c for _, c in pairs), strict=True))


def _categories(content: Mapping[str, Any], agents: Names, goods: Names) -> dict[str, Any]:
    """The fields of `Constraints` that describe categories and each agent's quotas of them."""
    pair = ("item_categories", "category_capacities")
    for key, other in (pair, pair[::-1]):
        if key in content and other not in content:
            raise InputError(f"{key} needs {other}")
    with at("item_categories"):
        named = _category_names(content.get("item_categories") or {}, goods)
    categories = Names("category", [name for _, name in sorted(named.items())])

    def quotas(given: Any) -> tuple[int | None, ...]:
        return _in_order(_of_known(given, categories, "category_capacities"), categories, None)

    given = content.get("category_capacities") if named else None
    if isinstance(given, Mapping) and any(isinstance(entry, Mapping) for entry in given.values()):
        with at("category_capacities"):
            own = _per_name(content, "category_capacities", agents)
        by_agent = tuple(map(quotas, _in_order(own, agents, None)))
    else:
        by_agent = (quotas(given),) * len(agents.positions)
    category_of = _in_order({good: categories[name] for good, name in named.items()}, goods, None)
    names = tuple(categories.positions)
    return {"categories": names, "category_of": category_of, "quotas": by_agent}


def _rules(content: Mapping[str, Any], agents: Names, goods: Names) -> StatedRules:
    """What the keys of the rules state, by the name of each agent, item or group."""
    with at("item_groups"):
        group_of = _category_names(content.get("item_groups") or {}, goods)
    with at("optional_items"):
        optional = goods.each_once(listed(content.get("optional_items", []), "a list of items"))
    if "group_capacities" in content and not group_of:
        raise InputError("group_capacities needs item_groups")
    groups = Names("group", group_of.values())
    capacities = _of_known(content.get("group_capacities"), groups, "group_capacities")
    stated: StatedRules = {
        "agent_minimums": _by_name(counts(content, "agent_minimums", agents), agents),
        "item_minimums": _by_name(counts(content, "item_minimums", goods), goods),
        "optional_items": _by_name(dict.fromkeys(optional, True), goods),
        "item_groups": _by_name(group_of, goods),
        "group_capacities": _by_name(capacities, groups),
    }
    return {key: entries for key, entries in stated.items() if entries}


def _of_known(given: Any, parts: Names, field: str) -> dict[int, int]:
    """The capacity of each category or group. Once all have one, any further names are ignored."""
    if isinstance(given, list | tuple):
        raise InputError(f"{field}: give one number, or name each {parts.what}")
    if isinstance(given, Mapping):
        known = {name: count for name, count in given.items() if name in parts}
        given = known if len(known) >= len(parts.labels) else given
    return counts({field: given}, field, parts)


def _by_name(entries: Mapping[int, Any], names: Names) -> dict[str, Any]:
    return {names.labels[position]: entries[position] for position in sorted(entries)}


def _credits(content: Mapping[str, Any], agents: Names, goods: Names) -> dict[str, Any]:
    """The fields of `Constraints` that give each good's credits and each agent's target."""

    def amounts(field: str, names: Names) -> dict[int, Exact]:
        with at(field):
            given = _per_name(content, field, names)
            found = {position: exact(amount) for position, amount in given.items()}
            if (least := min(found.values(), default=0)) < 0:
                raise InputError(f"{readable(least)} is negative")
        return found

    credits, targets = amounts("item_weights", goods), amounts("agent_target_weights", agents)
    if credits and not targets:
        warn("item_weights limit nobody without agent_target_weights")
    return {"credits": _in_order(credits, goods, 1), "targets": _in_order(targets, agents, None)}
