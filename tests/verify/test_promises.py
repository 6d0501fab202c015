"""`verify` against brute force, on results that brute force wrote."""

from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import fairaudit
from fairaudit._model.promise import Promise
from fairaudit._verify.admissible import find_admissible
from fairaudit._verify.checker import Checker
from fairaudit._verify.values import RejectedError, Values
from tests.conftest import examples
from tests.oracles.promises import TARGETS, Promises, splits
from tests.strategies import EXTREME, instances

CHORES = st.sampled_from([0, -1, -1, -2, -3, -5, -8, "-1/3"])
MIXED = st.sampled_from([0, 1, 1, 2, 5, "1/2", -1, -1, -2, -3])
HUGE = EXTREME | st.sampled_from([-1, -(10**20), -(2**70)])
LEVELS = st.sampled_from([Fraction(1), Fraction(1), Fraction(9, 10), Fraction(1, 2)])
HAIR = Fraction(1, 10**30)


def cost_functions(**sizes):
    """Chores, with costs of any kind."""
    return instances(**sizes).map(lambda instance: instance | {"costs": True})


@st.composite
def problems(draw, extreme=False, **sizes):
    signed = [CHORES, MIXED, *[EXTREME, HUGE] * extreme]
    additive = [instances(("additive",), numbers=numbers, **sizes) for numbers in signed]
    plain = [instances(**sizes), instances(("additive",), **sizes)]
    instance = draw(st.one_of(*plain, cost_functions(**sizes), *additive))
    if draw(st.booleans()):
        parts = st.sampled_from([1, 1, 2, 3, "1/2"])
        instance["entitlements"] = {agent: draw(parts) for agent in instance["valuations"]}
    return instance, Promises(instance, draw(st.sampled_from(["any", "positive"])))


def promises(brute, most=2):
    return st.dictionaries(st.sampled_from(brute.notions()), LEVELS, max_size=most)


def targets(brute):
    return st.sampled_from(TARGETS if brute.is_additive else TARGETS[:2])


@st.composite
def allocations(draw, brute):
    holders = brute.agents * 3 + [None] * draw(st.booleans())
    owners = {item: draw(st.sampled_from(holders)) for item in brute.items}
    return {a: frozenset(g for g in owners if owners[g] == a) for a in brute.agents}


def bounded(brute, require, lottery, target=TARGETS[0]):
    outcomes = [
        {"probability": str(p), "allocation": {a: sorted(x[a]) for a in x}} for p, x in lottery
    ]
    alpha = {"lower": str(brute.target_factor(target, lottery)), "upper": "1"}
    spare = {"max_unallocated": len(brute.items)}
    return brute.header(require, target, status="bounded", alpha=alpha, lottery=outcomes, **spare)


def checker(instance, brute, require, spare, target=TARGETS[0]):
    values = Values(fairaudit.read_instance(instance)._model, brute.efx, lambda: None)
    return Checker(values, Promise.checked(0, False, brute.efx, spare, require), target)


@pytest.fixture(autouse=True, scope="module")
def fast_tests_alone():
    """The plain definitions would hide a fast test that is too lenient, so each is tested alone."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("fairaudit._verify.admissible._PLAIN_AGENTS", 0)
        yield


def assert_factors(instance, brute, x, names):
    values = Values(model := fairaudit.read_instance(instance)._model, brute.efx)
    bundles = tuple(frozenset(map(model.items.index, x[agent])) for agent in model.agents)
    for name in names:
        factor = brute.factor(name, x)
        if len(model.agents) * len(model.items) <= 12:
            assert values.plain.level(name, values.by_kinds(bundles)) == factor, name
        for level in {factor, min(factor + HAIR, 1)}:
            check = fairaudit.verify(instance, bounded(brute, {name: level}, [(1, x)]))
            assert check.valid == (level == factor), (name, factor, check.reason)
            assert check.valid or f"short of {name}" in check.reason


@settings(max_examples=examples(50))
@given(problems(), st.data())
def test_each_notion_holds_up_to_its_factor_and_no_further(problem, data):
    instance, brute = problem
    assert_factors(instance, brute, data.draw(allocations(brute)), brute.notions())


@settings(max_examples=examples(15))
@given(problems(extreme=True, agents=(2, 4), goods=(2, 5)), st.data())
def test_values_of_any_size_are_judged_exactly(problem, data):
    instance, brute = problem
    names = [
        name for name in brute.notions() if name not in ("aps", "gaps", "fpo")
    ]  # oracle floats
    assert_factors(instance, brute, data.draw(allocations(brute)), names)


@given(problems(extreme=True, agents=(1, 4)), st.data())
def test_alpha_is_exact_under_each_target(problem, data):
    (instance, brute), odds = problem, st.sampled_from([1, 2, 5, 10**25 + 1])
    drawn = data.draw(st.lists(st.tuples(odds, allocations(brute)), min_size=1, max_size=4))
    lottery = [(Fraction(k, sum(k for k, _ in drawn)), x) for k, x in drawn]
    check = fairaudit.verify(instance, bounded(brute, {}, lottery, data.draw(targets(brute))))
    assert check.valid, check.reason


@given(problems(goods=(0, 4)), st.sampled_from([0, 0, 1]), st.data())
def test_pruning_loses_no_admissible_allocation(problem, spare, data):
    instance, brute = problem
    require = data.draw(promises(brute))
    judge = checker(instance, brute, require, spare)
    judge, visited = judge._admissibility(judge.promise), set()

    def profile(bundles):  # the same for allocations that exchange identical items
        return tuple(brute.v(a, bundle) for a in brute.agents for bundle in bundles)

    def note(x):
        if not x.rest and judge.fault(x) is None:
            visited.add(profile([{brute.items[g] for g in bundle} for bundle in x.bundles]))
        return bool(x.rest)

    assert find_admissible(judge, note) is None
    assert visited == {profile(x.values()) for x in brute.admissible(require, spare)}
    assert (find_admissible(judge) is not None) == bool(visited)


@given(problems(agents=(2, 3), goods=(1, 4)), st.sampled_from([0, 0, 1]), st.data())
def test_certificates_are_judged_as_brute_force_judges_them(problem, spare, data):
    instance, brute = problem
    require, target = data.draw(promises(brute, 1)), data.draw(targets(brute))
    assume(admissible := list(brute.admissible(require, spare)))
    weights = {key: data.draw(st.integers(0, 3)) for key in brute.rows(target, admissible[0])}
    nested = {}
    for (*path, last), y in weights.items():
        node = nested
        for key in path:
            node = node.setdefault(key, {})
        node[last] = y
    judge, certificate = checker(instance, brute, require, spare, target), {"weights": nested}

    def accepts(check, *arguments):
        try:
            check(certificate, *arguments)
        except RejectedError:
            return False
        return True

    plain = [brute.sides(target, weights, x, turned=False) for x in admissible]
    assert accepts(judge.below_one) == all(own < other for own, other in plain)
    sides = [brute.sides(target, weights, x, turned=True) for x in admissible]
    if min(other for _, other in sides) <= 0 or (brute.sign == "mixed" and target != TARGETS[2]):
        assert not accepts(judge.ceiling, 10**9)
    else:
        tightest = max(own / other for own, other in sides)
        assert accepts(judge.ceiling, tightest)
        assert not accepts(judge.ceiling, tightest - HAIR)


@settings(max_examples=examples(30))
@given(problems(agents=(2, 3), goods=(1, 4)), st.data())
def test_only_the_true_clash_and_best_beta_pass(problem, data):
    instance, brute = problem
    others = data.draw(st.sets(st.sampled_from(brute.notions()), min_size=2, max_size=3))
    require = dict.fromkeys(sorted({"efx", *others}), 1)
    every = list(splits(brute.items, brute.agents))
    met = [{name for name in require if brute.factor(name, x) == 1} for x in every]
    betas = [
        brute.factor("efx", x) for x, s in zip(every, met, strict=True) if s >= others - {"efx"}
    ]
    best_beta = max(betas, default=None)
    sets = [c for k in range(len(require) + 1) for c in combinations(require, k)]
    clashes = [c for c in sets if not any(s.issuperset(c) for s in met)]

    def passes(**claim):
        stated = {"status": "infeasible", "best_beta": best_beta} | claim
        return fairaudit.verify(instance, brute.header(require, **stated)).valid

    for beta in {None, 0, Fraction(1, 2), *betas}:
        assert passes(best_beta=beta) == (bool(clashes) and beta == best_beta)
    for c in sets:
        assert passes(clash=c, clash_proven=False) == (c in clashes)
        assert passes(clash=c, clash_proven=True) == (c in clashes and len(c) == len(clashes[0]))


@settings(max_examples=examples(12))
@given(st.sampled_from([1, 1, -1]), st.sampled_from([(2, 7), (3, 6), (4, 5), (4, 4)]), st.data())
def test_shares_of_many_small_items_are_judged_exactly(sign, size, data):
    (n, m), row = size, st.lists(st.integers(0, 12), min_size=size[1], max_size=size[1])
    items = list("abcdefg"[:m])
    values = {
        f"p{i}": {g: sign * v for g, v in zip(items, data.draw(row), strict=True)} for i in range(n)
    }
    instance = {"items": items, "valuations": values}
    order = data.draw(st.permutations(items))
    x = {agent: frozenset(order[i::n]) for i, agent in enumerate(values)}
    assert_factors(instance, Promises(instance), x, ["mms", "aps", "eefx", "pareto", "fpo"])


@pytest.mark.parametrize("lowest", [1, -15, -40])
def test_pareto_optimality_where_no_welfare_weights_prove_it(lowest):
    random = np.random.default_rng(0)
    rows = lowest + random.integers(0, 30, 9) + random.integers(0, 8, (3, 9))
    every = np.array(list(product(range(3), repeat=9)))
    profiles = np.stack([(every == i) @ row for i, row in enumerate(rows)], axis=1)
    items = list("abcdefghi")
    values = {f"p{i}": dict(zip(items, row.tolist(), strict=True)) for i, row in enumerate(rows)}
    instance, verdicts = {"items": items, "valuations": values}, set()
    brute = Promises(instance)
    for k in np.argsort(-profiles.min(axis=1))[:20]:
        x = {a: {items[g] for g in np.flatnonzero(every[k] == i)} for i, a in enumerate(values)}
        gains = profiles - profiles[k]
        is_optimal = not ((gains.min(axis=1) >= 0) & (gains.max(axis=1) > 0)).any()
        check = fairaudit.verify(instance, bounded(brute, {"pareto": 1}, [(1, x)]))
        assert check.valid == is_optimal
        verdicts.add((is_optimal, is_optimal and brute.is_fpo(x)))
    assert verdicts >= {(True, False), (False, False)}
