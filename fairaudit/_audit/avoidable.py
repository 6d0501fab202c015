"""Where each person gets one good: whether the envy in an allocation could have been avoided.

Both answers are cheap, and either may be missing. Only a search, as by `compare`, always answers.
"""

from typing import NamedTuple

import numpy as np

from fairaudit._audit.record import AuditRecord
from fairaudit._model import feasibility
from fairaudit._model.words import persons, plural
from fairaudit._reporting import plain


class Avoidable(NamedTuple):
    """Two sentences, of which either may be empty."""

    remedy: str = ""  # a change that keeps the rules, helps someone and hurts nobody
    shortage: str = ""  # why no allocation is free of envy


def avoidable(record: AuditRecord) -> Avoidable:
    """What can be said without a search about the envy in the audited allocation."""
    instance = record.instance
    applies = record.certain and record.is_one_each and record.setting == "goods"
    if not applies or instance.is_weighted or record.broken_constraints:
        return Avoidable()
    firsts = [copies[0] for copies in instance.copies.values()]
    values = record.expectations.appraiser.singles[firsts]  # as [kind, agent]
    [allocation] = record.distribution
    held = {i: instance.kind_of[good] for i, bundle in enumerate(allocation) for good in bundle}
    if not held:
        return Avoidable()
    wanted = {i: values[:, i] > values[kind, i] for i, kind in held.items()}
    remedy = _move(record, held, wanted) or _swap(record, held, wanted)
    return Avoidable(remedy, _shortage(record, values) if instance.is_one_each else "")


def _move(record: AuditRecord, held: dict[int, int], wanted: dict[int, np.ndarray]) -> str:
    """Someone who prefers an item that has room, and whom no rule keeps where she is."""
    instance, [allocation] = record.instance, record.distribution
    names, obstacles = list(instance.copies), feasibility.obstacles(instance, allocation)
    has_room = np.array([name not in obstacles for name in names])
    needed = feasibility.at_minimum(instance, allocation)
    for agent, kind in held.items():
        if names[kind] not in needed and len(better := np.flatnonzero(wanted[agent] & has_room)):
            item = plain.thing(instance, names[better[0]])
            return f"{plain.who(instance, [agent])} would rather have {item}, which is still free"
    return ""


def _swap(record: AuditRecord, held: dict[int, int], wanted: dict[int, np.ndarray]) -> str:
    """People who would all gain by trading in a cycle. That changes no count, so it keeps rules."""
    kinds = sorted(set(held.values()))
    row = {kind: k for k, kind in enumerate(kinds)}
    edges = np.zeros((len(kinds), len(kinds)), bool)  # some holder of one prefers the other
    for agent, kind in held.items():
        edges[row[kind]] |= wanted[agent][kinds]
    if not (cycle := [kinds[k] for k in _cycle(edges)]):
        return ""
    steps = zip(cycle, cycle[1:] + cycle[:1], strict=True)
    agents = [next(i for i in held if held[i] == old and wanted[i][new]) for old, new in steps]
    how = "both gain by swapping" if len(agents) == 2 else "all gain by trading among themselves"
    return f"{plain.who(record.instance, agents)} would {how}"


def _cycle(edges: np.ndarray) -> list[int]:
    """A cycle in a directed graph, of two nodes if there is such a one; or else no nodes."""
    if len(pairs := np.argwhere(edges & edges.T)):
        return [*map(int, pairs[0])]
    out, is_left = edges.sum(axis=1), np.ones(len(edges), bool)
    while (sinks := is_left & (out == 0)).any():
        is_left &= ~sinks
        out -= edges[:, sinks].sum(axis=1)
    if not is_left.any():
        return []
    path, node = dict[int, int](), int(is_left.argmax())
    while node not in path:
        path[node] = len(path)
        node = int((edges[node] & is_left).argmax())
    return [*path][path[node] :]


def _shortage(record: AuditRecord, values: np.ndarray) -> str:
    """The item in use that is the sole favourite of the most people beyond its copies."""
    instance, [allocation] = record.instance, record.distribution
    is_best = (values == values.max(axis=0)) & (values > 0)
    fans = (is_best & (is_best.sum(axis=0) == 1)).sum(axis=1).tolist()
    names = list(instance.copies)
    in_use = sorted({kind for bundle in allocation for kind in instance.kinds(bundle)})
    kind = max(in_use, key=lambda kind: fans[kind] - len(instance.copies[names[kind]]))
    if fans[kind] <= (room := len(instance.copies[names[kind]])):
        return ""
    item = plain.thing(instance, names[kind])
    supply = f"it has {plural(room, 'place')}" if room > 1 else "only one can have it"
    return (
        f"Some envy is unavoidable if anyone is to get {item}: {persons(fans[kind])} put it first, "
        f"and {supply}."
    )
