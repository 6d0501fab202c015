"""Pareto optimality under rules where each agent holds at most one item, at any size.

Feasible assignments are then the flows of a network, so any other one differs from this by cycles
of moves. It dominates just if, on one of those cycles, somebody gains and nobody loses.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable

from fairaudit._model.numbers import Exact
from fairaudit._verify.definitions import broken_constraint
from fairaudit._verify.values import PartialAllocation

_NOTHING = "nothing"  # the other nodes are the kinds, and the keys and names of the caps on groups
_Graph = defaultdict[Hashable, set[Hashable]]


def is_network(allocation: PartialAllocation) -> bool:
    """Whether the allocation is feasible, and all feasible ones are the flows of one network."""
    if (constraints := allocation.values.instance.constraints) is None:
        return False
    kinds = set(allocation.values.instance.kind_of)
    of_items = [rule for rule in constraints.rules if rule.agent is None]
    of_agents = [rule for rule in constraints.rules if rule.agent is not None]
    capped = [kind for rule in of_items if rule.most is not None for kind in rule.kinds]
    return (
        all(capacity in (0, 1) for capacity in constraints.capacities)
        and len(capped) == len(set(capped))
        and all(len(rule.kinds) == 1 for rule in of_items if rule.least)
        and all(r.kinds == kinds and r.most is None for r in of_agents)
        and not any(rule.optional for rule in constraints.rules)
        and broken_constraint(allocation) is None
    )


def has_improving_cycle(allocation: PartialAllocation) -> bool:
    """Whether some agents can move to other items within the rules, to gain or to lose nothing."""
    values, instance = allocation.values, allocation.values.instance
    singles = {kind: frozenset({good}) for good, kind in enumerate(instance.kind_of)}
    placed = {rule.agent for rule in instance.rules if rule.least}
    moves, gains = _slack(allocation), _Graph(set)
    for agent, bundle in enumerate(allocation.bundles):
        values.tick()
        now, held = values.raw(agent, bundle), next((instance.kind_of[g] for g in bundle), _NOTHING)
        options: dict[Hashable, Exact] = {} if agent in placed else {_NOTHING: 0}
        for kind, single in singles.items():
            if not values.plain.breach(agent, [kind]):
                options[kind] = values.raw(agent, single)
        moves[held] |= {option for option, value in options.items() if value >= now}
        gains[held] |= {option for option, value in options.items() if value > now}
    for start, reached in gains.items():
        pending = list(reached)
        while pending:
            values.tick()
            if (node := pending.pop()) == start:
                return True
            pending += moves[node] - reached
            reached |= moves[node]
    return False


def _slack(allocation: PartialAllocation) -> _Graph:
    """The edges by which an item may end up with one more holder, or with one fewer."""
    instance, edges = allocation.values.instance, _Graph(set)
    given = Counter(instance.kind_of[good] for bundle in allocation.bundles for good in bundle)
    least, group_of = Counter[int](), dict[int, Hashable]()
    for rule in (rule for rule in instance.rules if rule.agent is None):
        least |= Counter(dict.fromkeys(rule.kinds, rule.least))
        if rule.most is not None:
            group_of |= dict.fromkeys(rule.kinds, group := (rule.key, rule.name))
            edges[_NOTHING].add(group)
            if sum(given[kind] for kind in rule.kinds) < rule.most:
                edges[group].add(_NOTHING)
    for kind, copies in Counter(instance.kind_of).items():
        if given[kind] < copies:
            edges[kind].add(group_of.get(kind, _NOTHING))
        if given[kind] > least[kind]:
            edges[group_of.get(kind, _NOTHING)].add(kind)
    return edges
