"""When a matrix of chances settles the expected values, so that it can be audited ex ante.

Many lotteries have the same matrix. They agree on the expected values if every bundle that can
occur is worth the sum of its goods to every agent. That is so for additive values. Under
constraints it is so if the lottery keeps them, and each agent could use the whole of any bundle
that another can get: for example when all have the same capacity, or nobody has one.
"""

from collections.abc import Iterator, Mapping
from fractions import Fraction

from fairaudit._model.constraints import Constraints
from fairaudit._model.errors import InputError
from fairaudit._model.model import Model
from fairaudit._model.numbers import Exact, readable
from fairaudit._model.outcome import Outcome

_ADVICE = "give the lottery itself"


def require_linear_values(instance: Model, outcome: Outcome) -> None:
    """Refuse a matrix of chances from which the expected values do not follow."""
    if outcome._chances is None or instance.is_additive:
        return
    if (rules := instance.constraints) is None:
        raise InputError(
            f"a matrix of chances can be audited only if the values are additive; {_ADVICE}"
        )
    agents = range(len(instance.agents))
    alike = {(rules.capacities[i], rules.quotas[i], rules.targets[i]): i for i in agents}
    for holder, row in enumerate(outcome._chances):
        name, chances = instance.agents[holder], {instance.kind_of[g]: p for g, p in row.items()}
        if breach := next(_breaches(rules, holder, chances, outcome._rounding), None):
            raise InputError(
                f"no lottery that keeps the constraints has these chances, since agent {name!r} "
                f"expects {breach}; {_ADVICE}"
            )
        most = {kind: rules.copies[kind] if rules.copies_add_up else 1 for kind in chances}
        for agent in alike.values():
            if not _can_use_every_bundle(rules, agent, holder, most):
                raise InputError(
                    f"agent {instance.agents[agent]!r} may be unable to use all that agent "
                    f"{name!r} gets, so the chances do not say what a share is worth; {_ADVICE}"
                )


def _breaches(
    rules: Constraints, agent: int, chances: Mapping[int, Exact], rounding: Fraction
) -> Iterator[str]:
    """What an agent's chances show that some outcome gives her against the constraints."""
    names, slack = rules.names, rounding * len(chances)
    capacity, target = rules.capacities[agent], rules.targets[agent]
    if capacity is not None and (total := sum(chances.values())) > capacity + slack:
        yield f"{readable(total)} items, but can use {capacity:,}"
    for kind, chance in chances.items():
        if kind in rules.barred[agent]:
            yield f"{names[kind]!r} at times, but cannot use it"
        if rules.copies_add_up:
            continue
        if chance > 1 + rounding:
            yield f"{readable(chance)} copies of {names[kind]!r}, but can use one"
        for other in rules.conflicts[kind] & chances.keys():
            if chance + chances[other] > 1 + 2 * rounding:
                yield f"both {names[kind]!r} and {names[other]!r} at times, which conflict"
    for category, total in _by_category(rules, chances).items():
        if (quota := rules.quotas[agent][category]) is not None and total > quota + slack:
            goods = f"{readable(total)} items of category {rules.categories[category]!r}"
            yield f"{goods}, but can use {quota:,}"
    if target is not None and chances:
        credits = sum(rules.credits[kind] * (p - rounding) for kind, p in chances.items())
        if credits - max(rules.credits[kind] for kind in chances) >= target:
            yield f"more credits than the target of {readable(target)} allows"


def _can_use_every_bundle(
    rules: Constraints, agent: int, holder: int, most: Mapping[int, int]
) -> bool:
    """Whether the agent's limits admit each bundle that the holder's do.

    `most` gives the most copies of each good that the holder can get. Conflicts are the same for
    both, and a good that is barred to the agent is simply worth 0 to her.
    """
    size = _least(sum(most.values()), rules.capacities[holder])
    if size <= 1 or rules.capacities[agent] == 0:
        return True
    if _least(size, rules.capacities[agent]) < size:
        return False
    for category, count in _by_category(rules, most).items():
        held = _least(min(count, size), rules.quotas[holder][category])
        if _least(held, rules.quotas[agent][category]) < held:
            return False
    if (target := rules.targets[agent]) is None:
        return True
    credits = sum(rules.credits[kind] * count for kind, count in most.items())
    own = rules.targets[holder]
    return credits < target or (own is not None and own <= target)


def _by_category(rules: Constraints, amounts: Mapping[int, Exact]) -> dict[int, Exact]:
    totals: dict[int, Exact] = {}
    for kind, amount in amounts.items() if rules.categories else ():
        if (category := rules.category_of[kind]) is not None:
            totals[category] = totals.get(category, 0) + amount
    return totals


def _least(amount: Exact, limit: Exact | None) -> Exact:
    return amount if limit is None else min(amount, limit)
