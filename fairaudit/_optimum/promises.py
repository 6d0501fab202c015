"""A promise as a rule for the searches. What they cannot prune by becomes an exact filter."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from itertools import permutations

import numpy as np

from fairaudit._fairness import catalogue
from fairaudit._fairness.appraisal import Appraiser
from fairaudit._fairness.notion import Case
from fairaudit._formats.among import restricted
from fairaudit._model.errors import InputError, LimitError, one_of
from fairaudit._model.feasibility import is_feasible_allocation
from fairaudit._model.keywords import option
from fairaudit._model.model import Model, values_by_kind
from fairaudit._model.numbers import exact
from fairaudit._model.outcome import from_owners
from fairaudit._model.promise import TARGETS, Promise
from lp_models.budget import Budget, OutOfTimeError
from lp_models.effort import Effort
from lp_models.lp.rows import Target
from lp_models.rule import Efficiency, Envy, Owners, Rule
from lp_models.shares.maximin import Cut, cut
from lp_models.space import Profile

# The envy notions as WEF(x, y).
_REMOVED = {"ef": (0, 0), "ef1": (1, 0)}
_EFFICIENCY = {"pareto": Efficiency.PARETO, "fpo": Efficiency.FRACTIONAL}
_WITHIN_AN_ITEM = {"prop1": "prop", "propx": "prop"}
_SHARES_PORTION = 0.3
_REMEMBERED = 2**14


def fitted(promise: Promise, instance: Model, target: str = TARGETS[0]) -> Promise:
    """The promise for this instance. Refuses a notion or target that is unknown or cannot apply."""
    for name in (*promise.require, one_of("target", target, TARGETS)):
        notion = catalogue.find(name)
        if notion.ex_ante and name in promise.require:
            raise InputError(
                f"{option('require')} takes ex-post notions here, and {name} is not one; "
                f"{option('target')} chooses "
                "what α stands for"
            )
        if objection := notion.objection(instance):
            raise InputError(f"{name} does not apply here: {objection}")
    feasible = promise.feasible or instance.feasible
    if feasible and promise.max_unallocated:
        raise InputError(
            f"{option('feasible')} takes the place of {option('max_unallocated')}; give only one"
        )
    if promise.factor("pareto") and instance.rules and not feasible:
        raise InputError(
            "pareto is judged among the allocations that keep the constraints here, so it needs "
            f"{option('feasible')}"
        )
    return replace(promise, feasible=feasible)


def held_to(promise: Promise, instance: Model, among: object, budget: Budget) -> Promise:
    """The promise over the allocations that `among` gives, if it is not None."""
    try:
        return restricted(promise, instance, among, budget.check)
    except OutOfTimeError:
        raise LimitError(
            f"the time limit passed before {option('among')} was asked about every allocation"
        ) from None


def is_linear(instance: Model, target: str) -> bool:
    """Whether a linear program can tell if some lottery reaches an α below 1."""
    return instance.sign != "mixed" or Target(target) is Target.DOMINANCE


def case_for(instance: Model, promise: Promise, budget: Budget) -> Case:
    """A case with no outcome yet, from which the audit's notions judge any lottery."""
    return Case(Appraiser(instance, positive_only=promise.efx == "positive"), {}, budget)


def keeps(case: Case, factors: Sequence[tuple[str, Fraction]]) -> bool:
    """Whether the case reaches each of these factors, by the audit's own definitions.

    Raises `OutOfTimeError` if that is not settled.
    """
    for name, least in factors:
        bounds = catalogue.find(name).judge(case).bounds
        if bounds.upper < least:
            return False
        if bounds.lower < least:
            raise OutOfTimeError
    return True


def kept_by_single_items(instance: Model) -> tuple[str, ...]:
    """The notions that hold in full whenever nobody has more than one item."""
    return () if instance.sign == "mixed" else ("ef1", "efx")


def is_envy(name: str) -> bool:
    """Whether the notion is one of the envy family, which lp_models judges by itself."""
    return name in (*_REMOVED, "efx") or name.startswith("wef(")


def is_quick(promise: Promise) -> bool:
    """Whether an allocation can be judged by envy and shares alone, with no audit of its own."""
    return all(
        is_envy(name) or (catalogue.find(name).shares and name not in _WITHIN_AN_ITEM)
        for name in promise.require
    )


def rule_for(promise: Promise, profile: Profile, units: Sequence[Fraction], case: Case) -> Rule:
    """The promise as a rule on this profile. Shares become floors on each agent's own value."""
    envy, floors, filtered, tests = [], [], [], []
    for name, least in promise.factors:
        if name == "pmms" and case.instance.is_additive:
            tests.append(pmms_test(profile, least, case.budget))
        elif not is_envy(name):
            found, complete = _floors(name, least, profile, units, case)
            floors += [found] if found else []
            filtered += [] if complete else [(name, least)]
        elif name != "efx":
            x, y = _REMOVED.get(name) or map(exact, name[4:-1].split(","))
            envy.append(Envy(least, Fraction(x), Fraction(y)))
    if (pairwise := promise.factor("pmms")) and _implies_ef1(case.instance, pairwise):
        envy.append(Envy(pairwise / (2 - pairwise), Fraction(1)))
    filtered.sort(key=lambda pair: pair[0] in _EFFICIENCY)  # the dearest come last
    tests += [_filter(case, filtered)] if filtered else []
    rule = Rule(
        beta=max(promise.beta, pairwise * _implies_efx(case.instance, profile, pairwise)),
        envy=tuple(envy),
        positive_only=promise.efx == "positive",
        max_unallocated=0 if promise.feasible else promise.most_left_out(profile.m),
        floors=tuple(map(max, zip(*floors, strict=True))) or None,
        filter=(lambda owners: all(test(owners) for test in tests)) if tests else None,
        efficiency=max(
            (_EFFICIENCY.get(name, Efficiency.NONE) for name in promise.require),
            default=Efficiency.NONE,
        ),
        floors_up_to_one=_prop1_floors(promise.factor("prop1"), profile, case.instance),
    )
    instance = case.instance
    wasteless = promise.feasible and not instance.constraints and instance.sign == "goods"
    return _without_waste(rule, instance) if wasteless else rule


def _implies_ef1(instance: Model, pmms: Fraction) -> bool:
    """Whether that PMMS factor F gives EF1 at F / (2 - F): moving an item would cut better."""
    plain = instance.is_additive and not instance.is_weighted
    return plain and (pmms == 1 or instance.sign == "goods")


def _implies_efx(instance: Model, profile: Profile, pmms: Fraction) -> bool:
    """Whether that PMMS factor F gives EFX at F.

    An agent who envies has under half of her total. It does if every good would then raise her
    value by more than the factor 1 / F, since taking any one from the other would cut better.
    """
    return _implies_ef1(instance, pmms) and all(
        2 * min(profile.singles(agent), default=0) * pmms > (1 - pmms) * total
        for agent, total in enumerate(profile.totals)
    )


def _floors(
    name: str, least: Fraction, profile: Profile, units: Sequence[Fraction], case: Case
) -> tuple[list[int], bool]:
    """What each agent's own value must reach, if anything, and whether that is enough."""
    relaxed = name in _WITHIN_AN_ITEM
    shares = catalogue.find(_WITHIN_AN_ITEM.get(name, name)).shares
    if shares is None or (relaxed and not case.instance.is_additive):
        return [], False
    with case.budget.portion(_SHARES_PORTION):
        bounds = shares(case)
    floors = []
    for agent, (share, unit) in enumerate(zip(bounds, units, strict=True)):
        need = share.lower * least if share.lower > 0 else share.lower / least
        spare = max(map(abs, profile.singles(agent)), default=0) if relaxed else 0
        floors.append(max(math.ceil(need / unit) - spare, -profile.totals[agent]))
    return floors, not relaxed and all(share.lower == share.upper for share in bounds)


def _prop1_floors(least: Fraction, profile: Profile, instance: Model) -> tuple[int, ...] | None:
    """What PROP1 at that factor asks of each agent's additive value, after its one step."""
    if not (least and instance.is_additive):
        return None
    shares = (
        weight * whole for weight, whole in zip(instance.weights, profile.wholes, strict=True)
    )
    return tuple(math.ceil(share * least if share > 0 else share / least) for share in shares)


def _filter(case: Case, factors: Sequence[tuple[str, Fraction]]) -> Callable[[Owners], bool]:
    """A test of one allocation by the audit's own definitions."""
    n = len(case.instance.agents)

    @lru_cache(maxsize=_REMEMBERED)
    def passes(owners: Owners) -> bool:
        return keeps(case.about({from_owners(owners, n): Fraction(1)}), factors)

    return passes


def _without_waste(rule: Rule, instance: Model) -> Rule:
    """The rule, with goods left out only if they would raise nobody's value."""
    most = len(instance.items)
    if instance.is_additive:
        wanted = np.any(np.array(values_by_kind(instance)) > 0, axis=0)
        most = sum(not wanted[kind] for kind in instance.kind_of)
    if not most:
        return rule

    def passes(owners: Owners) -> bool:
        allocation = from_owners(owners, len(instance.agents))
        return is_feasible_allocation(instance, allocation) and rule.passes(owners)

    return replace(rule, max_unallocated=most, filter=passes)


_POOLED_ITEMS = 2**22  # items, over all the pools that are kept


def pmms_test(profile: Profile, least: Fraction, budget: Budget) -> Callable[[Owners], bool]:
    """Whether an allocation has this PMMS factor, for additive values.

    A pair is known by the agent's values in sorted order, so identical goods are only counted.
    """
    parts, rows = profile.parts, [profile.singles(agent) for agent in range(profile.n)]
    remember = lru_cache(_POOLED_ITEMS // (profile.m + 100))

    @remember
    def search(pool: tuple[int, ...], sizes: tuple[int, int]) -> Cut:
        return cut(list(pool), sizes)

    @remember
    def could_gain(own: int, pool: tuple[int, ...], sizes: tuple[int, int]) -> bool:
        enough = own / least if own >= 0 else own * least  # the greatest share that she meets
        return search(pool, sizes).attempt(enough / sizes[0], Effort(budget, math.inf))

    @remember
    def is_content(i: int, j: int, own: tuple[int, ...], other: tuple[int, ...]) -> bool:
        mine, theirs = [rows[i][item] for item in own], [rows[i][item] for item in other]
        envies = sum(mine) * parts[j] < sum(theirs) * parts[i]
        pool = tuple(sorted(mine + theirs))
        return not (envies and could_gain(sum(mine), pool, (parts[i], parts[j])))

    pairs = list(permutations(range(profile.n), 2))

    def passes(owners: Owners) -> bool:
        bundles = list(map(tuple, profile.bundles(owners)))
        for k, (i, j) in enumerate(pairs):
            if not is_content(i, j, bundles[i], bundles[j]):
                pairs.insert(0, pairs.pop(k))  # a search's next allocation is likely to fail alike
                return False
        return True

    return passes
