"""Fast tests of envy, equitability, proportionality and the constraints, as `plain` defines them.

Each is a direct test of one allocation, which may be partly made or very large. The notions that
need a search are in `shares` and `pareto`. Envy and equitability take one of the tests at the top,
which say how two bundles are compared.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import chain

from fairaudit._model.constrained import Constrained
from fairaudit._model.keywords import option
from fairaudit._model.numbers import Exact
from fairaudit._model.rules import CountRule
from fairaudit._verify.values import BundleValue, PartialAllocation, RequiredFactor, Values

Reached = Callable[[Exact, Exact], bool]
Test = Callable[[BundleValue, BundleValue, Reached], bool]


def outright(own: BundleValue, other: BundleValue, reached: Reached) -> bool:
    """Compare the whole bundles, as in EF (Foley, 1967)."""
    return reached(own.whole, other.whole)


def up_to_one(own: BundleValue, other: BundleValue, reached: Reached) -> bool:
    """Compare after the removal that helps most, as in EF1 (Budish, 2011)."""
    return reached(own.whole, other.best) or reached(own.best, other.whole)


def up_to_any(own: BundleValue, other: BundleValue, reached: Reached) -> bool:
    """Compare after every removal, as in EFX (Caragiannis and others, 2019)."""
    return (other.least is None or reached(own.whole, other.least)) and (
        own.least is None or reached(own.least, other.whole)
    )


def weighted_up_to(x: Fraction, y: Fraction) -> Test:
    """The test of WEF(x,y) (Chakraborty, Segal-Halevi and Suksompong, 2022).

    The holder loses x times a good, and the agent gains y times it. The holder's most valuable good
    is the one that helps most.
    """

    def test(own: BundleValue, other: BundleValue, reached: Reached) -> bool:
        good = other.whole - other.best
        return reached(own.whole + y * good, other.whole - x * good)

    return test


def per_entitlement(required: RequiredFactor, own_part: int, other_part: int) -> Reached:
    """The comparison of two values after each is divided by its holder's entitlement."""
    if own_part == other_part:
        return required.reached
    return lambda own, other: required.reached(own * other_part, other * own_part)


def envy_free(
    test: Test, implied_by: str, allocation: PartialAllocation, required: RequiredFactor
) -> bool:
    """Whether each agent's bundle passes the test against every other, by her own values.

    A pair that meets the notion `implied_by` passes the test too, and need not be looked at.
    """
    parts = allocation.values.parts
    return all(
        test(
            allocation.own(i), allocation.other(i, j), per_entitlement(required, parts[i], parts[j])
        )
        for i, j in allocation.pairs_to_check(implied_by, required)
    )


def envy_freeable(allocation: PartialAllocation, _: RequiredFactor) -> bool:
    """Whether some payments would end all envy. The plain definition is fast at any size."""
    values = allocation.values
    return bool(allocation.rest) or values.plain.envy_freeable(values.by_kinds(allocation.bundles))


def equitable(test: Test, allocation: PartialAllocation, required: RequiredFactor) -> bool:
    """Whether each agent's value for her bundle passes the test against every other's for theirs.

    This is EQ1 or EQx (Freeman, Sikdar, Vaish and Xia, 2019).
    """
    instance = allocation.values.instance
    owns, others = [], []
    for i, (valuation, part) in enumerate(zip(instance.valuations, instance.parts, strict=True)):
        unit = valuation.denominator * part
        owns.append(_divided(allocation.own(i), unit))
        others.append(_divided(allocation.other(i, i), unit))
    hardest = BundleValue(
        max(other.whole for other in others),
        max(other.best for other in others),
        max((other.least for other in others if other.least is not None), default=None),
    )
    for own in owns:
        allocation.values.tick()
        if test(own, hardest, required.reached):  # then she passes against each of them
            continue
        if not all(test(own, other, required.reached) for other in others):
            return False
    return True


def _divided(worth: BundleValue, unit: int) -> BundleValue:
    if unit == 1:
        return worth
    least = None if worth.least is None else Fraction(worth.least, unit)
    return BundleValue(Fraction(worth.whole, unit), Fraction(worth.best, unit), least)


def proportional(notion: str, allocation: PartialAllocation, required: RequiredFactor) -> bool:
    """Whether each agent has her entitlement's share of her value for everything.

    For "prop" that is all. For "prop1" she may first add or drop the item that helps most
    (Conitzer, Freeman and Shah, 2017), and for "propx" the one that helps least.
    """
    values = allocation.values
    whole = sum(values.parts)
    for i, part in enumerate(values.parts):
        share, own = values.total(i) * part, allocation.own(i).whole
        if required.reached(own * whole, share):
            continue
        if notion == "prop":
            return False
        changed = _after_one_change(allocation, i, counted_only=notion == "propx")
        if not changed and notion == "propx":
            continue
        if not required.reached(
            (min if notion == "propx" else max)(changed or [own]) * whole, share
        ):
            return False
    return True


def _after_one_change(
    allocation: PartialAllocation, agent: int, *, counted_only: bool
) -> list[Exact]:
    """Her values after adding each good that she lacks, or dropping each of her chores."""
    values, own = allocation.values, allocation.own(agent).whole
    bundle = allocation.bundles[agent]
    lacking = values.everything - bundle - allocation.rest
    if values.instance.is_additive:
        added = [own + v for v in values.goods(values.each(agent, lacking))]
        return added + [own - v for v in values.chores(values.each(agent, bundle))]
    if values.instance.sign == "chores":
        greater = [values.raw(agent, bundle - {chore}) for chore in bundle]
    else:
        greater = [values.raw(agent, bundle | allocation.rest | {good}) for good in lacking]
    if counted_only and not (values.zero_is_good or values.zero_is_chore):
        return [] if allocation.rest else [v for v in greater if v > own]
    return greater


# Constraints


def broken_constraint(allocation: PartialAllocation) -> str | None:
    """Which constraint or rule is broken, however the rest is given out, or None."""
    instance = allocation.values.instance
    if (rules := instance.constraints) is None:
        return None
    plain = allocation.values.plain
    allocation.values.tick()
    for agent, bundle in enumerate(allocation.bundles):
        if breach := plain.breach(agent, [instance.kind_of[good] for good in bundle]):
            return f"agent {instance.agents[agent]!r} has {breach}"
    return _broken_rule(allocation) if rules.rules else None


def _broken_rule(allocation: PartialAllocation) -> str | None:
    """A rule whose count is too high already, or cannot reach its minimum with what is left."""
    instance = allocation.values.instance
    to_come = Counter(instance.kind_of[good] for good in allocation.rest)
    for rule, count in _rule_counts(allocation):
        reach = count + sum(to_come[kind] for kind in rule.kinds) if to_come else count
        is_short = reach < rule.least and not (rule.optional and count == 0)
        if is_short or (rule.most is not None and count > rule.most):
            return f"the count for {rule.name!r} is {count:,}, which breaks {rule.key}"
    return None


def _rule_counts(allocation: PartialAllocation) -> Iterator[tuple[CountRule, int]]:
    """Each rule, with the number of copies that it counts."""
    instance = allocation.values.instance
    if not instance.rules:
        return
    held = [[instance.kind_of[good] for good in bundle] for bundle in allocation.bundles]
    given = Counter(chain.from_iterable(held))
    for rule in instance.rules:
        if rule.agent is None:
            yield rule, sum(given[kind] for kind in rule.kinds)
        else:
            yield rule, sum(kind in rule.kinds for kind in held[rule.agent])


def wasted_seat(allocation: PartialAllocation) -> str | None:
    """Which spare copy an agent could still use, or None if there is no such copy."""
    values, instance = allocation.values, allocation.values.instance
    left_out = values.everything.difference(*allocation.bundles)
    spare = {instance.kind_of[good]: good for good in left_out}
    closed = defaultdict[int | None, set[int]](set)  # where one more copy would break a rule
    for rule, count in _rule_counts(allocation):
        if count == rule.most or count + 1 < rule.least:
            closed[rule.agent] |= rule.kinds
    for agent, bundle in enumerate(allocation.bundles) if spare else ():
        values.tick()
        if (rules := instance.constraints) is None:
            held = values.raw(agent, bundle)
            useful = [k for k, good in spare.items() if values.raw(agent, bundle | {good}) > held]
        else:
            kinds = [instance.kind_of[good] for good in bundle]
            if len(kinds) == rules.capacities[agent] or values.plain.reaches_target(agent, kinds):
                continue
            offered = _valued(values, agent).intersection(spare) - closed[None] - closed[agent]
            compatible = offered.difference(*(rules.conflicts[kind] for kind in kinds))
            useful = [k for k in compatible if not values.plain.breach(agent, [*kinds, k])]
        if useful:
            name = instance.items[spare[min(useful)]]
            advice = (
                "" if rules else f"; if `best` was given {option('capacity')}, give it here too"
            )
            return f"it wastes {name!r}, which agent {instance.agents[agent]!r} could use{advice}"
    return None


def _valued(values: Values, agent: int) -> frozenset[int]:
    """The kinds of good that the agent values above 0. All copies of a good are one kind."""
    valuation = values.instance.valuations[agent]
    assert isinstance(valuation, Constrained)
    if ("valued", agent) not in values.known:
        values.known["valued", agent] = frozenset((valuation.by_kind > 0).nonzero()[0].tolist())
    return values.known["valued", agent]
