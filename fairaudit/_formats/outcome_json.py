"""Outcomes as dicts and lists, whether from JSON or from Python."""

from collections.abc import Mapping, Sized
from typing import Any

import numpy as np

from fairaudit._formats.json_text import check_version, listed, mapping, required
from fairaudit._formats.outcome_builder import Builder, Share
from fairaudit._model.errors import InputError, at
from fairaudit._model.numbers import Exact, exact, non_negative, whole
from fairaudit._model.outcome import Allocation, Outcome


def _holds_allocations(value: Any) -> bool:
    """Tells the key "lottery" from an agent of that name, whose list holds goods."""
    return isinstance(value, list | tuple) and bool(value) and np.iterable(value[0]) and (
        not isinstance(value[0], str)
    )  # fmt: skip


def entries(content: Any) -> list[tuple[Exact, Any]] | None:
    """The probabilities and allocations of a lottery; None if `content` is not one."""
    if isinstance(content, Mapping):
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
            with at("probability"):
                pairs.append((exact(entry[0]), entry[1]))
    return pairs


def _is_entry(entry: Any) -> bool:
    if isinstance(entry, Mapping):
        return "probability" in entry and "allocation" in entry
    return isinstance(entry, list | tuple) and len(entry) == 2 and isinstance(entry[1], Mapping)


def read(content: Any, builder: Builder) -> Outcome:
    if (pairs := entries(content)) is not None:
        outcome = builder.lottery(
            _each([x for _, x in pairs], "outcome", builder), [p for p, _ in pairs]
        )
        sampled = isinstance(content, Mapping) and not content.get("compressed")
        samples = content.get("samples") if sampled else None
        draws = None if samples is None else whole(samples, "samples", 1)
        return Outcome(builder.instance, outcome._distribution, draws)
    if isinstance(content, Mapping):
        if _holds_allocations(content.get("draws")):
            return builder.draws(_each(content["draws"], "draw", builder))
        if _is_wrapped(content, builder) or not any(
            isinstance(v, Mapping) for v in content.values()
        ):
            return builder.certain(allocation(content, builder))
        return builder.shares(_named_shares(content))
    rows = listed(content, "an allocation, a lottery or a path")
    if rows and isinstance(rows[0], Mapping):
        return builder.draws(_each(rows, "draw", builder))
    if isinstance(content, np.ndarray) or _is_matrix(rows, builder):
        return _matrix(rows, builder)
    return builder.certain(allocation(rows, builder))


def _each(allocations: Any, what: str, builder: Builder) -> list[Allocation]:
    built = []
    for number, content in enumerate(allocations, 1):
        with at(f"{what} {number}"):
            built.append(allocation(content, builder))
    return built


def _is_wrapped(content: Mapping[Any, Any], builder: Builder) -> bool:
    return isinstance(content.get("allocation"), Mapping) and "allocation" not in builder.agents


def allocation(content: Any, builder: Builder) -> Allocation:
    agents = builder.instance.agents
    if isinstance(content, Mapping) and _is_wrapped(content, builder):
        content = content["allocation"]
    if not isinstance(content, Mapping):
        if len(bundles := listed(content, "a mapping from agents to goods")) != len(agents):
            raise InputError(f"{len(bundles)} bundles are given for {len(agents)} agents")
        content = dict(zip(agents, bundles, strict=True))
    builder.agents.each_once(content)
    return builder.allocation((f"agent {a!r}", a, goods_of(goods)) for a, goods in content.items())


def goods_of(bundle: Any) -> list[Any]:
    """A single name stands for a bundle of one."""
    if bundle is None:
        return []
    return [bundle] if np.isscalar(bundle) else listed(bundle, "a list of goods")


def _named_shares(content: Mapping[Any, Any]) -> list[Share]:
    shares: list[Share] = []
    for agent, row in content.items():
        with at(place := f"agent {agent!r}"):
            chances = mapping(row, "a mapping from goods to probabilities")
            shares += [(place, agent, good, non_negative(p)) for good, p in chances.items()]
    return shares


def _is_matrix(rows: list[Any], builder: Builder) -> bool:
    """Full rows of numbers cannot be bundles: they would give out more goods than there are."""
    width = len(builder.goods.positions)
    if not all(isinstance(row, Sized) and len(row) == width for row in rows):
        return False
    cells = [cell for row in rows for cell in row]
    if len(cells) <= len(builder.instance.items):
        return False
    try:
        return all(exact(cell) >= 0 for cell in cells)
    except InputError:
        return False


def _matrix(rows: list[Any], builder: Builder) -> Outcome:
    agents, goods = builder.instance.agents, list(builder.goods.positions)
    if len(rows) != len(agents) or any(np.shape(row) != (len(goods),) for row in rows):
        raise InputError(f"expected a matrix of {len(agents)} agents by {len(goods)} goods")
    shares: list[Share] = []
    for agent, row in zip(agents, rows, strict=True):
        numeric = isinstance(row, np.ndarray) and row.dtype.kind in "biuf"
        for k in np.flatnonzero(row).tolist() if numeric else range(len(goods)):
            with at(place := f"agent {agent!r}, good {goods[k]!r}"):
                share = 1 if numeric and row.dtype == bool else non_negative(row[k])
            shares.append((place, agent, goods[k], share))
    return builder.shares(shares)
