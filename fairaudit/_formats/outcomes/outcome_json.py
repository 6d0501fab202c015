"""Read an outcome that is given as dicts and lists, whether from JSON or from Python."""

from collections.abc import Callable, Mapping, Sized
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from fairaudit._formats.json_text import by_label, check_version, listed, mapping, required
from fairaudit._formats.names import Names, is_number, name_of
from fairaudit._formats.outcomes import openreview, outcome_table, published_draw
from fairaudit._formats.outcomes.builder import Builder, Share, is_no_name, split_names
from fairaudit._formats.tables.grid import Grid
from fairaudit._model import limits
from fairaudit._model.errors import InputError, at, warn
from fairaudit._model.keywords import option
from fairaudit._model.numbers import Exact, exact, whole
from fairaudit._model.outcome import Allocation, Outcome


def _holds_allocations(value: Any) -> bool:
    """Whether a key such as "lottery" has allocations, and not the goods of an agent so named."""
    return isinstance(value, list | tuple) and bool(value) and np.iterable(value[0]) and (
        not isinstance(value[0], str)
    )  # fmt: skip


def entries(
    content: Any, read_number: Callable[[Any], Exact] = exact
) -> list[tuple[Exact, Any]] | None:
    """The probabilities and allocations of a lottery; None if `content` is not one."""
    if isinstance(content, Mapping):
        if str(content.get("format")) not in published_draw.FORMATS:
            check_version(content)
        saved = isinstance(content.get("format"), str)
        if saved and not content.get("lottery"):
            raise InputError(f"this {content['format']} result holds no lottery")
        if not _holds_allocations(content := content.get("lottery")):
            return None
    elif not isinstance(content, list | tuple) or not any(map(_is_entry, content[:1])):
        return None
    pairs = []
    for number, entry in enumerate(content, 1):
        with at(f"outcome {number}"):
            if not isinstance(entry, list | tuple) or len(entry) != 2:
                keyed = mapping(entry, 'an object with "probability" and "allocation"')
                entry = required(keyed, "probability"), required(keyed, "allocation")
            elif isinstance(entry[0], Mapping):  # as in fairpyx's distributions
                entry = entry[::-1]
            with at("probability"):
                pairs.append((read_number(entry[0]), entry[1]))
    return pairs


def _is_entry(entry: Any) -> bool:
    if isinstance(entry, Mapping):
        return "probability" in entry and "allocation" in entry
    is_pair = isinstance(entry, list | tuple) and len(entry) == 2
    return is_pair and any(isinstance(part, Mapping) for part in entry)


def read(content: Any, builder: Builder) -> Outcome:
    """Read any kind of outcome, which is recognised by its shape and by the instance's names."""
    publication = published_draw.check(content)
    if (pairs := entries(content, builder.share)) is not None:
        outcome = builder.lottery(
            _each([x for _, x in pairs], "outcome", builder), [p for p, _ in pairs]
        )
        origin = published_draw.origin(content)
        if publication:
            return published_draw.PublishedOutcome(
                builder.instance, outcome._distribution, _origin=origin, _publication=publication
            )
        sampled = isinstance(content, Mapping) and not content.get("compressed")
        samples = content.get("samples") if sampled else None
        draws = None if samples is None else whole(samples, "samples", 1)
        return replace(outcome, _draws=draws, _origin=origin)
    if isinstance(content, Mapping):
        if openreview.is_assignment(content):
            return openreview.read(content, builder)
        if _holds_allocations(content.get("draws")):
            return builder.draws(_each(content["draws"], "draw", builder))
        if _is_wrapped(content, builder) or not any(
            isinstance(v, Mapping) for v in content.values()
        ):
            return builder.certain(allocation(content, builder))
        return builder.shares(_named_shares(content, builder))
    rows = listed(content, "an allocation, a lottery or a path")
    if _are_records(rows, builder):
        return outcome_table.read(_as_table(rows, builder.source), builder)
    if rows and isinstance(rows[0], Mapping):
        return builder.draws(_each(rows, "draw", builder))
    if isinstance(content, np.ndarray) or _is_matrix(rows, builder):
        return _matrix(rows, builder)
    if rows and all(isinstance(row, Real) for row in rows):
        return _flat(rows, builder)
    return builder.certain(allocation(rows, builder))


def _are_records(rows: list[Any], builder: Builder) -> bool:
    """Whether these are a table's rows, keyed by headings, and not draws, keyed by names."""
    if not rows or not all(isinstance(row, Mapping) for row in rows) or len(rows[0]) < 2:
        return False
    return not any(isinstance(value, Mapping) for value in rows[0].values()) and all(
        isinstance(key, str)
        and not is_number(key)
        and key not in builder.agents
        and key not in builder.goods
        for key in rows[0]
    )


def _as_table(records: list[Mapping[str, Any]], source: str) -> Grid:
    """The records as rows, below a header of their keys. A list becomes one cell."""
    header = list(dict.fromkeys(key for record in records for key in record))
    lines: list[list[Any]] = [header]
    for record in records:
        cells = map(record.get, header)
        lines.append(["; ".join(map(name_of, x)) if isinstance(x, list) else x for x in cells])
    return Grid.of(enumerate(lines), source, ",")


def is_bundles(content: list[Any] | dict[Any, Any], builder: Builder) -> bool:
    """Whether this is plainly one allocation, with a list of goods for each agent."""
    bundles = list(content.values()) if isinstance(content, dict) else content
    if any(isinstance(x, Mapping) or _holds_allocations(x) for x in bundles):
        return False
    return isinstance(content, dict) or not (entries(content) or _is_matrix(content, builder))


def _flat(numbers: list[Any], builder: Builder) -> Outcome:
    """Read a list of numbers as each agent's one good or, transposed, each good's owner."""
    goods = builder.goods.labels
    if builder.options.take("transpose"):
        if len(numbers) != len(goods):
            raise InputError(f"{len(numbers)} owners are given for {len(goods)} items")
        assignments = (("", owner, [good]) for owner, good in zip(numbers, goods, strict=True))
        return builder.certain(builder.allocation(assignments))
    advice = f"if it gives each item's owner, set {option('outcome_transpose')}"
    if len(numbers) == len(goods) != len(builder.agents.labels):
        raise InputError(f"the list does not have one item for each agent; {advice}")
    held = allocation(numbers, builder)
    positions = [builder.goods[number] for number in numbers]
    if len(numbers) == len(goods) and any(positions[g] != k for k, g in enumerate(positions)):
        warn(f"{builder.source}: the list is read as each agent's item; {advice}")
    return builder.certain(held)


def _each(allocations: Any, what: str, builder: Builder) -> list[Allocation]:
    built = []
    for number, content in enumerate(allocations, 1):
        with at(f"{what} {number}"):
            built.append(allocation(content, builder))
    return built


def _is_wrapped(content: Mapping[Any, Any], builder: Builder) -> bool:
    return isinstance(content.get("allocation"), Mapping) and "allocation" not in builder.agents


def allocation(content: Any, builder: Builder) -> Allocation:
    """Read one allocation: a list of bundles, each agent's goods, or each good's holders."""
    agents, content = builder.agents.labels, by_label(content)
    if isinstance(content, Mapping) and _is_wrapped(content, builder):
        published_draw.check(content)  # a log may hold the results of public draws
        content = content["allocation"]
    if not isinstance(content, Mapping):
        if len(bundles := listed(content, "a mapping from agents to items")) != len(agents):
            raise InputError(f"{len(bundles)} bundles are given for {len(agents)} agents")
        content, builder.names_agents = dict(zip(agents, bundles, strict=True)), False
    elif _is_by_good(content, builder):
        builder.goods.each_once(content)
        return builder.allocation(
            (f"item {good!r}", agent, [good])
            for good, holders in content.items()
            for agent in _members(holders, builder.agents)
        )
    content = {a: goods for a, goods in content.items() if not is_no_name(a, builder.agents)}
    builder.agents.each_once(content)
    return builder.allocation(
        (f"agent {a!r}", a, _members(goods, builder.goods)) for a, goods in content.items()
    )


def _is_by_good(content: Mapping[Any, Any], builder: Builder) -> bool:
    """Whether the keys are goods, and their values name the holders."""
    agents, goods = builder.agents, builder.goods
    if not builder.options.transpose and content.keys() <= agents.positions.keys():
        return False
    by_good, by_agent = (sum(key in names for key in content) for names in (goods, agents))
    if not by_good or by_good < by_agent:
        return False
    holders = [
        name
        for x in content.values()
        for name in (x if isinstance(x, Mapping) else _members(x, agents))
    ]
    if builder.options.transpose and all(name in agents for name in holders):
        return builder.options.take("transpose")
    # Numbers alone show nothing, since they may count agents or goods from 0.
    has_names = any(key in goods and not is_number(name_of(key)) for key in content)
    return by_good > by_agent and (
        has_names or any(x in agents and x not in goods for x in holders)
    )


def _members(bundle: Any, known: Names) -> list[Any]:
    """The names in a bundle, which may also be one text such as "1, 3"."""
    if isinstance(bundle, str):
        return split_names(bundle.strip(), known)
    names = goods_of(bundle)
    return [] if len(names) == 1 and is_no_name(names[0], known) else names


def goods_of(bundle: Any) -> list[Any]:
    """The goods of a list, of a single name, or of a mapping that counts the copies of each."""
    if bundle is None:
        return []
    if isinstance(bundle, Mapping):
        counts = {good: whole(count, f"the count of {good!r}") for good, count in bundle.items()}
        limits.enforce_shape(1, sum(counts.values()))
        return [good for good, count in counts.items() for _ in range(count)]
    return [bundle] if np.isscalar(bundle) else listed(bundle, "a list of items")


def _named_shares(content: Mapping[Any, Any], builder: Builder) -> list[Share]:
    """Read each agent's shares of the goods, or the agents' shares of each good."""
    shares: list[Share] = []
    is_by_good = _is_by_good(content, builder)
    outer, inner = ("item", "agents") if is_by_good else ("agent", "items")
    for key, row in content.items():
        with at(place := f"{outer} {key!r}"):
            for name, written in mapping(row, f"a mapping from {inner} to probabilities").items():
                agent, good = (name, key) if is_by_good else (key, name)
                shares.append((place, agent, good, builder.share(written)))
    return shares


def _is_matrix(rows: list[Any], builder: Builder) -> bool:
    """Whether the rows are a matrix of shares, and not bundles.

    Full rows of numbers are bundles only if there are enough copies, and all are goods.
    """
    names = builder.agents if builder.options.transpose else builder.goods
    if not all(isinstance(row, Sized) and len(row) == len(names.labels) for row in rows):
        return False
    cells = [cell for row in rows for cell in row]
    try:
        numbers = set(map(exact, cells))
    except InputError:
        return False
    if len(cells) > len(builder.instance.items) or builder.options.transpose:
        return True
    if any(number.denominator > 1 for number in numbers):
        return not all(cell in builder.goods for cell in cells)
    if is_binary := len(rows) > 1 and numbers == {0, 1} and "0" not in builder.goods:
        warn(
            f"{builder.source}: read as a 0/1 matrix; for bundles from item 0, "
            f"set {option('first_item', 0)}"
        )
    return is_binary


def _matrix(rows: list[Any], builder: Builder) -> Outcome:
    agents, goods = builder.agents.labels, builder.goods.labels
    if builder.options.take("transpose"):
        if len(rows) != len(goods) or any(np.shape(row) != (len(agents),) for row in rows):
            raise InputError(f"expected a matrix of {len(goods)} items by {len(agents)} agents")
        rows = list(zip(*rows, strict=True))
    if len(rows) != len(agents) or any(np.shape(row) != (len(goods),) for row in rows):
        raise InputError(f"expected a matrix of {len(agents)} agents by {len(goods)} items")
    builder.agents.asked.update(agents)  # a matrix goes by position, so no number is in doubt
    builder.goods.asked.update(goods)
    shares: list[Share] = []
    for agent, row in zip(agents, rows, strict=True):
        numeric = isinstance(row, np.ndarray) and row.dtype.kind in "biuf"
        for k in np.flatnonzero(row).tolist() if numeric else range(len(goods)):
            with at(place := f"agent {agent!r}, item {goods[k]!r}"):
                share = int(row[k]) if isinstance(row[k], np.bool_) else builder.share(row[k])
            shares.append((place, agent, goods[k], share))
    return builder.shares(shares)
