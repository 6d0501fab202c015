"""Why no allocation keeps the rules, whatever its fairness, so that the user knows what to relax.

Mostly a count shows it: some minimums need more than can be given. A maximum flow finds such a
shortage whenever there is one, as in Hall's theorem. Optional items, conflicts, credits and capped
groups can be beyond it. There an integer program decides, and the reason is a few rules that clash.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from fairaudit._fairness.linear_constraints import LinearConstraints, usable_copies
from fairaudit._fairness.notion import Case
from fairaudit._model.constraints import Constraints
from fairaudit._model.model import Model
from fairaudit._model.phrases import Agents, Items, Part, Phrase, listed
from fairaudit._model.records import FrozenDict
from fairaudit._model.rules import CountRule, StatedRules
from fairaudit._model.words import persons, plural
from fairaudit._optimum.query import INFEASIBLE, NOTHING, Query, Solution
from fairaudit._reporting import plain
from lp_models.budget import Budget, OutOfTimeError
from lp_models.integer_program import IntegerProgram

_SHORTENING_SHARE = 0.5  # of the time, for dropping rules from a clash
_SOURCE, _SINK = 0, 1


@dataclass(frozen=True)
class Shortage:
    """A count that proves that the rules cannot be kept: some minimums need more than there is.

    Attributes:
        needs: The agents or items with those minimums, under each rule's key.
        limits: The agents, items and groups whose capacities stand in the way, under each key.
            Under "item_minimums" are optional items with too few copies or takers ever to run.
        needed: The sum of the minimums.
        available: The most that they can get within those limits, and within each agent's
            categories, barred items and one copy of each item.
    """

    needs: Mapping[str, tuple[str, ...]]
    limits: Mapping[str, tuple[str, ...]]
    needed: int
    available: int


class Reason(NamedTuple):
    """A sentence that says why the rules cannot be kept, and the count behind it, if any."""

    text: str
    shortage: Shortage | None = None


def by_counting(query: Query) -> Solution:
    """The route that finds a shortage, if there is one."""
    return INFEASIBLE if query.case.per_instance(_shortage) else NOTHING


def by_program(query: Query) -> Solution:
    """The route that decides whether any allocation keeps the rules."""
    return NOTHING if query.case.per_instance(_has_allocation) else INFEASIBLE


def is_beyond_counting(instance: Model) -> bool:
    """Whether the rules might fail to be kept, even though there is no shortage."""
    constraints, minimums = instance.constraints, [rule for rule in instance.rules if rule.least]
    if constraints is None or all(rule.optional for rule in minimums):
        return False  # to give out nothing keeps them all
    is_tangled = any(r.optional or (r.agent is None and len(r.kinds) > 1) for r in minimums)
    # Items' minimums can use up a group's capacity, and leave none for an agent's minimum.
    has_both = len({rule.agent is None for rule in minimums}) > 1
    is_tangled |= has_both and any(rule.most is not None for rule in instance.rules)
    return is_tangled or constraints.has_conflicts or constraints.has_targets


def reason(case: Case) -> Reason | None:
    """Why no allocation keeps the rules, or None if one does. It may raise `OutOfTimeError`."""
    if not case.instance.rules:
        return None
    if found := case.per_instance(_shortage):
        return found
    if not is_beyond_counting(case.instance) or case.per_instance(_has_allocation):
        return None
    return Reason(_clash_in_words(case.instance, _clashing_rules(case)))


# A shortage, by a maximum flow.


def _shortage(case: Case) -> Reason | None:
    """Minimums that need more than they can get.

    If the agents' minimums can be met, and so can the items', then both can be met at once
    (Mendelsohn and Dulmage, 1958), unless groups are capped. So each side is looked at by itself.
    """
    instance = case.instance
    assert instance.constraints
    by_key: dict[str, list[CountRule]] = {}  # the rules of one key never count the same copy
    for rule in sorted(instance.rules, key=lambda rule: rule.agent is not None):
        if rule.least and not rule.optional:
            by_key.setdefault(rule.key, []).append(rule)
    for needs in by_key.values():
        for cap in (rule for rule in instance.rules if rule.most is not None):
            within = [r for r in needs if r.agent is None and r.kinds and r.kinds <= cap.kinds]
            if cap.most is not None and sum(rule.least for rule in within) > cap.most:
                return _counted(instance, within, [(cap.key, cap.name)], cap.most)
        if cut := _Network(instance, instance.constraints, needs).cut(case.budget):
            return _counted(instance, *cut)
    return None


_Limit = tuple[str, str]  # a key in JSON, and a name


class _Network:
    """A flow from the `needs`, all of agents or all of items, through the capacities.

    Edges are laid from the agents to the items, and turned round if the needs are the items'.
    `_limits` names the capacity that an edge stands for, by the edge's two nodes.
    """

    def __init__(
        self, instance: Model, constraints: Constraints, needs: Sequence[CountRule]
    ) -> None:
        self._needs, self._of_items = needs, needs[0].agent is None
        self._unlimited = sum(constraints.copies) + 1
        self._size = 2 + len(needs)  # the source, the sink, and then a node for each need
        self._edges: list[np.ndarray] = []
        self._limits: dict[tuple[int, int], _Limit] = {}
        agents, kinds = self._nodes(len(instance.agents)), self._nodes(len(constraints.names))
        self._join_pairs(constraints, agents, kinds)
        if self._of_items:
            starts = dict.fromkeys(range(len(agents)), _SINK)
            ends = {kind: node for node, rule in enumerate(needs, 2) for kind in rule.kinds}
        else:
            starts = {rule.agent or 0: node for node, rule in enumerate(needs, 2)}
            ends = dict.fromkeys(range(len(kinds)), _SINK)
            for cap in (rule for rule in instance.rules if rule.most is not None):
                node = int(self._nodes(1)[0])
                self._join(node, _SINK, cap.most, (cap.key, cap.name))
                ends |= dict.fromkeys(cap.kinds, node)
        for agent, start in starts.items():
            limit = "agent_capacities", instance.agents[agent]
            self._join(start, agents[agent], constraints.capacities[agent], limit)
        closed = {} if self._of_items else _unable_to_run(constraints)
        for kind, end in ends.items():
            limit = closed.get(kind, "item_capacities"), constraints.names[kind]
            self._join(kinds[kind], end, 0 if kind in closed else constraints.copies[kind], limit)
        for node, rule in enumerate(needs, 2):
            self._edges.append(np.array([[_SOURCE], [node], [min(rule.least, self._unlimited)]]))

    def _nodes(self, count: int) -> np.ndarray:
        self._size += count
        return np.arange(self._size - count, self._size)

    def _join(self, tail: int, head: int, capacity: int | None, limit: _Limit | None) -> None:
        ends = (head, tail) if self._of_items else (tail, head)
        most = self._unlimited if capacity is None else min(capacity, self._unlimited)
        self._edges.append(np.array([*ends, most])[:, None])
        if limit:
            self._limits[ends] = limit

    def _join_pairs(self, constraints: Constraints, agents: np.ndarray, kinds: np.ndarray) -> None:
        """Join each agent to the kinds that she may hold, by way of her quota of each category."""
        each = np.full(len(kinds), self._unlimited if constraints.copies_add_up else 1)
        categories = [-1 if c is None else c for c in constraints.category_of]
        for agent, node in enumerate(agents):
            by_category = self._nodes(len(constraints.categories))
            for head, quota in zip(by_category, constraints.quotas[agent], strict=True):
                self._join(node, head, quota, None)
            tails = np.append(by_category, node)[categories]
            ends = (kinds, tails) if self._of_items else (tails, kinds)
            self._edges.append(np.delete([*ends, each], list(constraints.barred[agent]), axis=1))

    def cut(self, budget: Budget) -> tuple[list[CountRule], list[_Limit], int] | None:
        """Some needs that cannot be met, the limits that stop them, and the most they can get."""
        with budget.paused():
            from scipy.sparse import csgraph, csr_matrix

        tails, heads, capacities = np.concatenate(self._edges, axis=1).astype(np.int32)
        graph = csr_matrix((capacities, (tails, heads)), shape=(self._size, self._size))
        residual = (graph - csgraph.maximum_flow(graph, _SOURCE, _SINK).flow).tocsr()
        if not len(unmet := np.flatnonzero(residual[_SOURCE].toarray())):
            return None
        # One unmet need and those that compete with it, so that the sentence has a single cause.
        residual.data[residual.indices == _SOURCE] = 0
        residual.eliminate_zeros()
        inside = np.zeros(self._size, bool)
        inside[csgraph.breadth_first_order(residual, unmet[0], return_predecessors=False)] = True
        crossing = inside[tails] & ~inside[heads]
        ends = zip(tails[crossing].tolist(), heads[crossing].tolist(), strict=True)
        limits = [self._limits[edge] for edge in ends if edge in self._limits]
        needs = [rule for node, rule in enumerate(self._needs, 2) if inside[node]]
        return needs, limits, int(capacities[crossing].sum())


def _unable_to_run(constraints: Constraints) -> dict[int, str]:
    """The optional kinds that have too few copies or takers, each with the key of its minimum."""
    barred, closed = Counter(chain(*constraints.barred)), {}
    for rule in constraints.item_rules:
        for kind in rule.kinds if rule.optional and len(rule.kinds) == 1 else ():
            takers = (
                math.inf if constraints.copies_add_up else len(constraints.barred) - barred[kind]
            )
            if min(takers, constraints.copies[kind]) < rule.least:
                closed[kind] = rule.key
    return closed


def _counted(
    instance: Model, needs: Sequence[CountRule], limits: Sequence[_Limit], available: int
) -> Reason:
    by_key = _by_key([(rule.key, rule.name) for rule in needs]), _by_key(limits)
    shortage = Shortage(*by_key, sum(rule.least for rule in needs), available)
    return Reason(_shortage_in_words(instance, needs, shortage), shortage)


def _by_key(pairs: Sequence[tuple[str, str]]) -> Mapping[str, tuple[str, ...]]:
    keys = dict.fromkeys(key for key, _ in pairs)
    return FrozenDict({key: tuple(name for k, name in pairs if k == key) for key in keys})


def _shortage_in_words(instance: Model, needs: Sequence[CountRule], shortage: Shortage) -> str:
    assert instance.constraints
    names, several = [rule.name for rule in needs], len(needs) > 1
    only = f"only {shortage.available:,}" if shortage.available else "none"
    who: Part = Items("item", *names)
    if needs[0].agent is not None:
        who, what, supply = (
            Agents(*names),
            plural(shortage.needed, instance.noun),
            f"can get {only}",
        )
    elif set(instance.constraints.capacities) == {1}:
        what, supply = persons(shortage.needed), f"{only} can take {'them' if several else 'it'}"
    else:  # one person may count several times
        what, supply = f"{plural(shortage.needed, 'place')} filled", f"{only} can be filled"
    need = f"need {what} in all" if several else f"needs {what}"
    causes = listed(list(_causes(instance, needs, shortage)))
    said = Phrase("The rules cannot be kept: {} {}, and {}, given {}.", who, need, supply, causes)
    return plain.PlainAudience(instance).say(said)


def _causes(instance: Model, needs: Sequence[CountRule], shortage: Shortage) -> Iterator[Part]:
    """What could be relaxed. The limits that a shortage does not name make up the rest."""
    constraints = instance.constraints
    assert constraints
    is_one_each = instance.is_one_each
    for key, names in shortage.limits.items():
        capacity = "the capacities of" if len(names) > 1 else "the capacity of"
        if key == "agent_capacities":
            yield Phrase("{} {}", capacity, Agents(*names))
        elif key == "item_capacities":
            yield Phrase(
                "the number of {} {}",
                "places in" if is_one_each else "copies of",
                Items("item", *names),
            )
        elif key == "item_minimums":
            its = "their minimums" if len(names) > 1 else "its minimum"
            yield Phrase("that {} can never reach {}", Items("item", *names), its)
        else:
            group = instance.nouns.get("group", "group")
            yield Phrase("{} {}{} {}", capacity, group, "s" * (len(names) > 1), listed(names))
    if not any(rule.kinds for rule in needs):
        yield "that there are no copies"
        return
    if has_unnamed := shortage.available > _named_total(instance, shortage):
        yield from ["that nobody takes an item twice"] * (not constraints.copies_add_up)
    if constraints.categories and (has_unnamed or any(0 in row for row in constraints.quotas)):
        yield "the limits on categories"
    agents = {rule.agent for rule in needs}
    kinds = frozenset[int]().union(*(rule.kinds for rule in needs))
    if any(b & kinds for i, b in enumerate(constraints.barred) if None in agents or i in agents):
        yield "who is barred from what"


def _named_total(instance: Model, shortage: Shortage) -> int:
    """The sum of the capacities that the shortage names."""
    assert instance.constraints
    capacities: StatedRules = {
        "agent_capacities": dict(
            zip(instance.agents, instance.constraints.capacities, strict=True)
        ),
        "item_capacities": {name: len(goods) for name, goods in instance.copies.items()},
        **instance.constraints.stated_rules,
        "item_minimums": dict.fromkeys(instance.copies, 0),
    }
    return sum(
        capacities[key][name] or 0 for key, names in shortage.limits.items() for name in names
    )


# A clash of rules, by an integer program.


def _can_keep(instance: Model, rules: Sequence[CountRule], budget: Budget) -> bool:
    assert instance.constraints
    most = usable_copies(instance.constraints, budget)
    linear = LinearConstraints(instance.constraints, most, rules, budget)
    return IntegerProgram(linear.most, [({}, 0), *linear.rows], budget).solution() is not None


def _has_allocation(case: Case) -> bool:
    return _can_keep(case.instance, case.instance.rules, case.budget)


def _clashing_rules(case: Case) -> list[CountRule]:
    """Rules that cannot all be kept. Given the time, none of them can be left out."""
    rules, budget = list(case.instance.rules), case.budget
    with suppress(OutOfTimeError), budget.portion(_SHORTENING_SHARE):
        step = len(rules)
        while step := step // 2:
            for start in reversed(range(0, len(rules), step)):
                if not _can_keep(
                    case.instance, fewer := rules[:start] + rules[start + step :], budget
                ):
                    rules = fewer
    return rules


def _clash_in_words(instance: Model, rules: Sequence[CountRule]) -> str:
    """The rules, with those that ask the same put together, and the constraints around them."""
    constraints = instance.constraints
    assert constraints
    alike: dict[tuple[str, str], list[CountRule]] = {}
    for rule in rules:
        alike.setdefault((rule.key, rule.demand()), []).append(rule)
    clauses = [
        Phrase("{}{} {}", "each of " * (len(same) > 1), listed([r.subject for r in same]), demand)
        for (_, demand), same in alike.items()
    ]
    around = {
        "the numbers of copies": True,
        "the capacities": set(constraints.capacities) != {None},
        "the barred items": any(constraints.barred),
        "the conflicts": constraints.has_conflicts,
        "the categories": bool(constraints.categories),
        "the credits": constraints.has_targets,
    }
    within = listed([words for words, applies in around.items() if applies])
    these = "these rules cannot all" if len(rules) > 1 else "this rule cannot"
    demands = Phrase("; ".join(["{}"] * len(clauses)), *clauses)
    return plain.PlainAudience(instance).say(
        Phrase("Within {}, {} be kept: {}.", within, these, demands)
    )
