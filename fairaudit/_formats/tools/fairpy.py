"""Read fairpy's agents as an instance, and its allocations as objects or as it prints them.

fairpy is never imported: its objects are known by their attributes. When it is given lists, it
counts agents and goods from 0. The values that it reports are compared with the instance's, which
catches a wrong numbering.
"""

import math
import re
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from fairaudit._formats.names import is_number, name_of, numbers, own_first
from fairaudit._formats.outcomes.builder import Builder, split_names
from fairaudit._formats.outcomes.numbering import read_counted
from fairaudit._formats.text import numbered_lines
from fairaudit._model.errors import InputError, at, quoted, warn
from fairaudit._model.numbers import Exact, exact, readable
from fairaudit._model.outcome import Outcome

_PRINTED = Fraction(1, 100)  # by how much a value may differ when printed to three digits
_TOLERANCE = Fraction(1, 10**4)  # by how much a value that it carries may differ
_LINE = re.compile(r"(.+?) gets (\{.*\}|\[.*\]|None)(?: with value (\S+?)|\. Values:.*?)?\.?")
_PERCENTAGE = re.compile(r"(-?[\d.]+(?:e-\d+)?)% of (.+)")
_VALUE = re.compile(r"-?\d+(\.\d+)?(e[+-]?\d\d?)?")


# Instances


def _agents(source: Any) -> Sequence[Any]:
    """The agents of a list or an `AgentList`; none for anything else."""
    agents = source.agents if hasattr(source, "agent_names") else source
    if isinstance(agents, list | tuple) and all(hasattr(agent, "valuation") for agent in agents):
        return agents
    return ()


def _is_matrix(source: Any) -> bool:
    return hasattr(source, "num_of_objects") and hasattr(source, "agent_value_for_bundle")


def is_instance(source: Any) -> bool:
    """Whether this is a `ValuationMatrix`, an `AgentList` or a list of agents."""
    return _is_matrix(source) or bool(_agents(source))


def _agent_names(names: Sequence[Any]) -> list[str]:
    """Agents who were given no names are called as fairpy calls those of a list."""
    if set(names) == {"Anonymous"}:
        return [f"Agent #{k}" for k in range(len(names))]
    return list(map(name_of, names))


def _valued_goods(source: Any) -> list[str]:
    """The goods that a matrix or additive agents have values for."""
    if _is_matrix(source):
        return list(numbers(source.num_of_objects, 0))
    rows = (getattr(agent.valuation, "map_good_to_value", ()) for agent in _agents(source))
    return list(dict.fromkeys(name_of(good) for row in rows for good in _by_good(row)))


def _by_good(row: Any) -> Mapping[Any, Any]:
    return row if isinstance(row, Mapping) else dict(enumerate(row))


def instance_content(source: Any) -> dict[str, Any]:
    """The same instance in fairaudit's JSON form."""
    if _is_matrix(source):
        return {"valuations": {f"Agent #{k}": _by_good(source[k]) for k in source.agents()}}
    agents, specs = _agents(source), []
    names = _agent_names([agent.name() for agent in agents])
    for name, agent in zip(names, agents, strict=True):
        with at(f"agent {name!r}"):
            specs.append(_valuation_json(agent))
    return {"agents": names, "valuations": specs}


def _valuation_json(agent: Any) -> Mapping[Any, Any]:
    valuation = agent.valuation
    if getattr(agent, "duplicity", 1) != 1:
        raise InputError("a duplicity other than 1 cannot be read; list each agent")
    if hasattr(valuation, "map_good_to_value"):
        return {"type": "additive", "values": _by_good(valuation.map_good_to_value)}
    if hasattr(valuation, "map_bundle_to_value"):
        known = valuation.map_bundle_to_value.items()
        bundles = [{"items": sorted(goods, key=str), "value": value} for goods, value in known]
        return {"type": "table", "bundles": bundles}
    if type(valuation).__name__ == "BinaryValuation":
        return dict.fromkeys(sorted(valuation.desired_items, key=str), 1)
    raise InputError(f"a {type(valuation).__name__} does not value indivisible items")


# What allocations have in common, as objects and as text


class _Holding(NamedTuple):
    """What fairpy says that one agent holds."""

    place: str
    agent: str
    shares: list[tuple[str, Exact]]  # a good, and how much of it
    value: Exact | None = None  # what fairpy says that they are worth to the agent


def _with_agents(lines: list[_Holding], builder: Builder) -> tuple[list[_Holding], int | None]:
    """Read `Agent #0` and so on as positions, unless they are names.

    The number of the first agent is returned too, or None if they are names.
    """
    labels = [re.fullmatch(r"Agent #(\d{1,9})", line.agent) for line in lines]
    found = [int(label[1]) for label in labels if label]
    if len(found) < len(lines) or all(line.agent in builder.agents for line in lines):
        return lines, None
    first = 0 if 0 in found else 1
    names = dict(enumerate(builder.instance.agents, first))
    pairs = zip(found, lines, strict=True)
    return [line._replace(agent=names.get(k, line.agent)) for k, line in pairs], first


def _goods_in(lines: Sequence[_Holding]) -> set[str]:
    return {good for line in lines for good, _ in line.shares}


def _differing_value(line: _Holding, builder: Builder, tolerance: Exact = _PRINTED) -> str | None:
    """The instance's value of a line's goods, if fairpy's is another."""
    instance = builder.instance
    valuation = instance.valuations[builder.agents[line.agent]]
    copies = [iter(goods) for goods in instance.copies.values()]
    held = [(next(copies[builder.goods[good]], None), x) for good, x in line.shares if x]
    shares = {good: x for good, x in held if good is not None}
    if all(x == 1 for x in shares.values()):
        value = valuation.value(frozenset(shares))
    else:
        value = sum((x * valuation.value(frozenset({g})) for g, x in shares.items()), Fraction(0))
    # With --costs, fairpy has the same numbers with the other sign.
    if line.value is None or abs(abs(value) - abs(Fraction(line.value))) <= tolerance * abs(value):
        return None
    return readable(value)


def _outcome_of(
    lines: Sequence[_Holding], builder: Builder, tolerance: Exact = _PRINTED
) -> Outcome:
    """Build the outcome, and warn of each value that differs from the instance's."""
    builder.agents.each_once(line.agent for line in lines)
    if all(x == 1 for line in lines for _, x in line.shares):
        assignments = [
            (line.place, line.agent, [good for good, _ in line.shares]) for line in lines
        ]
        outcome = builder.certain(builder.allocation(assignments))
    else:
        outcome = builder.shares([(x.place, x.agent, *share) for x in lines for share in x.shares])
    for line in lines:
        if ours := _differing_value(line, builder, tolerance):
            warn(
                f"{builder.source}: {line.place}: the value {readable(line.value or 0)} differs "
                f"from the instance's {ours}, which is used"
            )
    return outcome


# Allocations as objects


def is_object(source: object) -> bool:
    """Whether this is an `Allocation` or a `FractionalAllocation`."""
    return hasattr(source, "map_agent_to_bundle") or hasattr(source, "map_item_to_fraction")


def read_object(source: Any, builder: Builder) -> Outcome:
    """Read an allocation object by the names that it carries."""
    agents, bundles = _agents_and_bundles(source)
    carried = getattr(source, "agent_bundle_value_matrix", None)
    lines = []
    for k, (agent, bundle) in enumerate(zip(agents, bundles, strict=True)):
        with at(place := f"agent {agent!r}"):
            shares = [(name_of(good), builder.share(x)) for good, x in bundle if x]
        value = None if carried is None else float(carried[k][k])
        stated = exact(value) if value is not None and math.isfinite(value) else None
        lines.append(_Holding(place, agent, shares, stated))
    lines, first_agent = _with_agents(lines, builder)
    if first_agent is not None and "agents" not in builder.instance.unnamed:
        first = builder.instance.agents[0]
        warn(f"{builder.source}: 'Agent #{first_agent}' is read as the first agent, {first!r}")
    if builder.options.take("first_item") is not None:
        builder = builder.counting(item=builder.options.first_item)
    elif _counts_goods(source, _goods_in(lines), builder):
        builder = builder.counting(item=0)
    return _outcome_of(lines, builder, _TOLERANCE)


def _agents_and_bundles(source: Any) -> tuple[Sequence[str], list[list[tuple[Any, Any]]]]:
    """The agents' names, and for each the pairs of a good and her share of it."""
    if hasattr(source, "map_item_to_fraction"):
        names = [agent.name() for agent in source.agents]
        return _agent_names(names), [[*x.items()] for x in source.map_item_to_fraction]
    by_agent: Mapping[Any, Any] = source.map_agent_to_bundle()
    names = list(getattr(source, "map_agent_index_to_name", by_agent))
    bundles = []
    for k, bundle in enumerate(getattr(source, "bundles", by_agent.values())):
        fractions = getattr(bundle, "fractions", None)
        if fractions is None and hasattr(source, "matrix"):
            fractions = source.matrix[k]
        if fractions is None:
            bundles.append([(good, 1) for good in bundle or ()])
        else:
            goods = getattr(bundle, "object_names", None)
            bundles.append(
                [*(enumerate(fractions) if goods is None else zip(goods, fractions, strict=True))]
            )
    return _agent_names(names), bundles


def _counts_goods(source: Any, used: set[str], builder: Builder) -> bool:
    """Whether the object's goods are positions. Its own agents know, if it has them."""
    positions = set(numbers(len(builder.goods.labels), 0))
    if "items" not in builder.instance.unnamed and "0" in builder.goods:
        return False
    if own := _valued_goods(getattr(source, "agents", None)):
        return "0" in own and set(own) | used <= positions | set(numbers(len(own), 0))
    are_names = "items" not in builder.instance.unnamed and all(g in builder.goods for g in used)
    return used <= positions and not are_names


# Allocations as text


def is_printed(text: str) -> bool:
    return bool(re.search(r" gets [{\[]", text[:10_000]))


def read_printed(text: str, builder: Builder) -> Outcome:
    """Read lines such as "Alice gets {x,y} with value 5."."""
    lines = [_line(place, line, builder) for place, line in numbered_lines(text)]
    lines, first_agent = _with_agents(lines, builder)
    said = f"{builder.source}: 'Agent #{first_agent}' is read as the first agent, "
    said += repr(builder.instance.agents[0])
    first = _first_good(lines, first_agent, builder) if builder.options.first_item is None else None
    if first_agent is not None:
        warn(f"{said}, and item 0 as the first item" if first == 0 else said)
    if first is not None:
        return _outcome_of(lines, builder.counting(item=0) if first == 0 else builder)
    return read_counted(lambda counted: _outcome_of(lines, counted), builder)


def _line(place: str, line: str, builder: Builder) -> _Holding:
    if not (match := _LINE.fullmatch(line)):
        raise InputError(f"{place}: expected 'NAME gets {{a,b}} with value V.', not {quoted(line)}")
    inside = "" if match[2] == "None" else match[2]
    parts = [
        _PERCENTAGE.fullmatch(part.strip())
        for part in re.split(r",(?= -?[\d.e-]+% of )", inside[1:-1])
    ]
    with at(place):
        shares = [(part[2], builder.share(f"{part[1]}%")) for part in parts if part]
    if not all(parts):
        shares = [(good, 1) for good in split_names(inside, builder.goods)]
    value = exact(match[3]) if _VALUE.fullmatch(match[3] or "") else None
    return _Holding(place, match[1], shares, value)


def _first_good(lines: Sequence[_Holding], first_agent: int | None, builder: Builder) -> int | None:
    """0 if the goods are positions, 1 if they are the instance's own numbers, where that shows."""
    used, goods, from_zero = _goods_in(lines), builder.goods, builder.counting(item=0)
    if _values_favour(builder, from_zero, lines):
        return 1
    if not used or not used <= set(numbers(len(goods.labels), 0)):
        return None
    if own_first(goods.labels, builder.instance.unnamed) != 1 and any(g in goods for g in used):
        return None
    return 0 if first_agent == 0 or _values_favour(from_zero, builder, lines) else None


def _values_favour(one: Builder, other: Builder, lines: Sequence[_Holding]) -> bool:
    """Whether the printed values bear out one way of counting goods, and not the other."""

    def agree(builder: Builder) -> bool:
        known = all(g in builder.goods for g in _goods_in(lines))
        return known and not any(_differing_value(line, builder) for line in lines)

    is_stated = all(line.value is not None and line.agent in one.agents for line in lines)
    return is_stated and all(map(is_number, _goods_in(lines))) and agree(one) and not agree(other)
