"""Searches under any promise, target, entitlements and signs, against brute force."""

import random
from fractions import Fraction
from itertools import combinations, permutations, product

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import fairaudit
from fairaudit._formats.read import read_model
from fairaudit._model.outcome import from_owners
from fairaudit._model.promise import Promise
from fairaudit._optimum import promises
from fairaudit.instances import generate
from lp_models.budget import Budget
from lp_models.lp import master, pricing, relaxation
from tests.conftest import examples
from tests.oracles.definitions import PARTS, Definitions, entitled, signed_instances
from tests.strategies import EXTREME, instances

pytestmark = pytest.mark.usefixtures("no_listing")

TARGETS = {"ex-ante-ef": "ef", "ex-ante-prop": "prop", "ex-ante-sd-ef-goods": "sd_ef_goods"}
PLAIN = ("ef", "ef1", "efx", "prop", "prop1", "propx", "eq1", "eqx")
WEF = {"wef(1,1)": (1, 1), "wef(0,1)": (0, 1), "wef(1/2,1/3)": (Fraction(1, 2), Fraction(1, 3))}
SEARCHED = ("mms", "pareto", "fpo", "aps", "pmms", "eefx")
FACTORS = st.sampled_from([1, 1, 1, Fraction(1, 2), Fraction(9, 10)])
SIZES = {"agents": (2, 3), "goods": (1, 4)}
HUGE = EXTREME | EXTREME.map(lambda x: f"-{x}")
INSTANCES = st.one_of(
    entitled(signed_instances(**SIZES)),
    entitled(signed_instances(**SIZES)),
    entitled(instances(**SIZES)),
    entitled(instances(kinds=("additive",), numbers=HUGE, **SIZES), PARTS | st.just(10**70)),
)


@st.composite
def questions(draw, names=(*PLAIN, *WEF, *SEARCHED)):
    instance, efx = draw(INSTANCES), draw(st.sampled_from(["any", "any", "positive"]))
    require = draw(st.dictionaries(st.sampled_from(names), FACTORS, min_size=1, max_size=3))
    try:
        fairaudit.enumerate(instance, require=require)
    except fairaudit.InputError as error:
        assume("does not apply" not in str(error))
        raise
    return instance, {"require": require, "efx": efx}


def factor(instance, brute, name, x):
    """The searched notions are the audit's, which their own tests hold to brute force."""
    if name in SEARCHED:
        return fairaudit.audit(instance, x, efx=brute.efx, require=name).requirements[0].found
    return brute.factor(("wef", *WEF[name]) if name in WEF else name, x)


def admissible(instance, require, efx):
    brute = Definitions(instance, efx)
    ordered = sorted(require, key=SEARCHED.__contains__)
    return [
        x
        for x in brute.allocations()
        if all(factor(instance, brute, name, x) >= require[name] for name in ordered)
    ]


def sides(brute, target, x):
    """Each row of the target as (own, other)."""
    v, w, pairs = brute.v, brute.w, list(permutations(brute.agents, 2))
    if target == "ex-ante-prop":
        return [(v(i, x[i]), w[i] * v(i, brute.items)) for i in brute.agents]
    if target == "ex-ante-ef":
        return [(v(i, x[i]) / w[i], v(i, x[j]) / w[j]) for i, j in pairs]

    def count(i, k, t):
        return sum((v(i, [g]) >= t) if t > 0 else -(v(i, [g]) <= t) for g in x[k]) / w[k]

    levels = [(i, j, t) for i, j in pairs for t in sorted({v(i, [g]) for g in brute.items} - {0})]
    return [(count(i, i, t), count(i, j, t)) for i, j, t in levels]


def margin(brute, target, allocations, alpha):
    """By scipy: positive if some lottery has more than that α, and negative if none has it."""
    rows = [[(0, 0), *sides(brute, target, x)] for x in allocations]
    own, other = np.array(rows, float).transpose(2, 1, 0)
    chores = (own.min(axis=1) < 0)[:, None] | (other.min(axis=1) < 0)[:, None]
    surplus = np.where(chores, alpha * own - other, own - alpha * other)
    count, cost = len(allocations), [0] * len(allocations) + [-1]
    limits = np.column_stack([-surplus, np.any(surplus != 0, axis=1)])
    bounds = [(0, 1)] * count + [(None, 1)]
    return -linprog(cost, limits, np.zeros(len(limits)), [[1] * count + [0]], [1], bounds).fun


def assert_best(instance, rule, target, method="column-generation"):
    brute, allowed = Definitions(instance, rule["efx"]), admissible(instance, **rule)
    result = fairaudit.best(instance, **rule, target=target)
    is_implied = bool({"pmms", "eefx"} & set(rule["require"]))
    assert result.method == method or (is_implied and result.method == "stronger-promise")
    assert fairaudit.verify(instance, result).reason is None
    assert (result.status == "infeasible") == (not allowed)
    if not allowed:
        return
    assert all(dict(x) in allowed for _, x in result.lottery)
    assert brute.ex_ante(TARGETS[target], result.lottery) == result.alpha.lower
    assert result.status == "optimal" or (result.below_one and result.setting == "mixed")
    spread = [abs(brute.v(a, [g])) for a in brute.agents for g in brute.items] + [*brute.w.values()]
    if result.alpha.lower < 0.999 and all(1e-3 < x < 1e3 for x in spread if x):
        above = 1 if result.below_one else float(result.alpha.upper) + 1e-4
        assert margin(brute, target, allowed, above) < -1e-12


def assert_smallest_clash(instance, rule):
    assume(not admissible(instance, **rule))
    result, require = fairaudit.best(instance, **rule), rule["require"]

    def clashes(names):
        return not admissible(instance, {name: require[name] for name in names}, rule["efx"])

    assert result.clash_proven and clashes(result.clash)
    assert not any(map(clashes, combinations(require, len(result.clash) - 1)))
    others = admissible(instance, {k: x for k, x in require.items() if k != "efx"}, rule["efx"])
    factors = [Definitions(instance, rule["efx"]).factor("efx", x) for x in others]
    assert result.best_beta == max(factors, default=None)


def targets_for(instance):
    additive = all("type" not in v for v in instance["valuations"].values())
    return st.sampled_from(list(TARGETS)[: 2 + additive])


@settings(max_examples=examples(150))
@given(questions())
def test_enumeration_lists_what_brute_force_admits(question):
    instance, rule = question
    listed = fairaudit.enumerate(instance, **rule)
    expected = admissible(instance, **rule)
    assert sorted(tuple(x.values()) for x in listed) == sorted(tuple(x.values()) for x in expected)
    assert listed.count == len(expected)


@settings(max_examples=examples(150))
@given(questions(), st.data())
def test_best_agrees_with_brute_force(question, data):
    assert_best(*question, data.draw(targets_for(question[0])))


@settings(max_examples=examples(80))
@given(questions(("ef1", "efx", "prop", "wef(1,1)", "pareto")), st.data())
def test_annealing_and_loading_rows_one_by_one_change_no_answer(question, data):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pricing, "_WALK_AT_ONCE_BELOW", 0)
        patch.setattr(relaxation, "_ALL_ROWS_UP_TO", 0)
        patch.setattr(master, "_ALL_ROWS_UP_TO", 1)
        assert_best(*question, data.draw(targets_for(question[0])))


@settings(max_examples=examples(40))
@given(questions(("ef", "efx", "prop", "eqx", "pareto", "ef1")))
def test_an_infeasible_answer_names_a_smallest_clash(question):
    assert_smallest_clash(*question)


@settings(max_examples=examples(40))
@given(questions(("ef1", "prop1", "pareto", "ef")), st.data())
def test_each_step_of_a_frontier_is_the_optimum_on_it(question, data):
    instance, rule = question
    target = data.draw(targets_for(instance))
    frontier, start = fairaudit.frontier(instance, **rule, target=target), Fraction(0)
    assert (frontier.status == "infeasible") == (not admissible(instance, **rule))
    for step in frontier.steps:
        for beta in (step.beta, (start + 3 * step.beta) / 4):
            alpha = fairaudit.best(instance, beta, **rule, target=target).alpha
            assert alpha.lower <= step.alpha.upper and step.alpha.lower <= alpha.upper
        start = step.beta
    if start < 1:
        assert not fairaudit.best(instance, start + (1 - start) / 10**6, **rule).alpha


@settings(max_examples=examples(30))
@given(questions(("ef1", "efx", "prop1")), st.data())
def test_then_finds_the_welfare_that_scipy_finds(question, data):
    instance, rule = question
    brute, target = Definitions(instance, rule["efx"]), data.draw(targets_for(instance))
    allowed = admissible(instance, **rule)
    assume(allowed and min(brute.w.values()) > 1e-3)
    assume(
        all(
            1e-3 < abs(x) < 1e3 for a in brute.agents for g in brute.items if (x := brute.v(a, [g]))
        )
    )
    assume(fairaudit.best(instance, **rule, target=target).alpha.lower == 1)
    result = fairaudit.best(instance, **rule, target=target, then="utilitarian")
    rows = np.array([[(0, 0), *sides(brute, target, x)] for x in allowed], float)
    welfare = [float(sum(brute.v(i, x[i]) for i in brute.agents)) for x in allowed]
    shortfalls = (rows[:, :, 1] - rows[:, :, 0]).T
    most = linprog(-np.array(welfare), shortfalls, 0 * shortfalls[:, 0], [[1] * len(allowed)], [1])
    assert result.then.proven
    assert float(sum(result.then.expected_values.values())) == pytest.approx(-most.fun, abs=1e-6)


@pytest.mark.parametrize("backend", ["pulp", "cvxpy"])
@pytest.mark.parametrize(
    ("values", "more", "alpha"),
    [
        ([[1, 2], [1, 3]], {"require": ["ef1", "fpo"], "target": "ex-ante-prop"}, 2 / 3),
        ([[1, 1], [1, 1]], {"require": "ef1", "entitlements": "1=2,2=3", "costs": True}, 2 / 3),
        ([[8, 4, 2, 1], [8, 2, 4, 1], [4, 8, 2, 1]], {"target": "ex-ante-sd-ef-goods"}, 0.941227),
    ],
)
def test_cross_checks_follow_the_promise_and_target(values, more, alpha, backend):
    result = fairaudit.best(values, **more, backend=backend)
    assert result.to_dict()["format"] == "fairaudit-best/2"
    assert [float(result.alpha.lower), result.backend_alpha] == pytest.approx([alpha] * 2, abs=1e-5)


@pytest.mark.parametrize(
    ("values", "more", "message"),
    [
        ([[1, 2]], {"require": "ex-ante-ef"}, "`target` chooses"),
        ([[1, 2]], {"require": "efy"}, "unknown requirement 'efy'"),
        ([[1, 2]], {"target": "ef"}, "unknown target"),
        ([[-1, -2]], {"require": "wef(1,1)"}, r"wef\(1,1\) does not apply"),
        ([[-1, -2]], {"then": "nash"}, "`then='nash'` cannot be used with chores"),
        ([[1, -2]], {"backend": "pulp"}, "`backend` cannot be used with mixed items"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(values, more, message):
    with pytest.raises(fairaudit.InputError, match=message):
        fairaudit.best(values, **more)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("entitlements", [None, [1, 2, 3, 1, 2, 3]])
def test_alpha_one_past_enumeration(sign, entitlements):
    rows = generate("uniform", 6, 30)["valuations"].values()
    values = [[sign * int(x) for x in row.values()] for row in rows]
    instance = {"valuations": values, "entitlements": entitlements}
    result = fairaudit.best(instance, require="ef1")
    assert result.alpha.lower == 1 and fairaudit.verify(instance, result).valid


@pytest.mark.parametrize(
    ("n", "m", "costs"), [(60, 3, False), (30, 30, False), (12, 5, True), (210, 1, False)]
)
def test_few_items_need_no_search(n, m, costs, monkeypatch):
    monkeypatch.setattr(pricing.Pricer, "find", None)
    instance = fairaudit.read_instance(generate("uniform", n, m), costs=costs)
    result = fairaudit.best(instance, then="none")
    assert result.alpha.lower == 1 and fairaudit.verify(instance, result).valid


def test_identical_agents_share_their_rows_for_welfare_too():
    result = fairaudit.best([[3, 2, 1]] * 60, then="utilitarian")
    assert result.alpha.lower == 1 and result.then.proven
    assert set(result.then.expected_values.values()) == {Fraction(1, 10)}


@pytest.mark.parametrize("seed", range(examples(20)))
def test_pruning_loses_nothing_on_longer_walks(seed):
    rng = random.Random(seed)
    n, m = rng.choice([(2, 9), (3, 6), (4, 5)])
    low, high = rng.choice([(0, 6), (-6, 0), (-4, 6), (1, 40), (-40, -1)])
    values = [[rng.randint(low, high) for _ in range(m)] for _ in range(n)]
    parts = rng.choice([None, [rng.randint(1, 3) for _ in range(n)]])
    model = read_model({"valuations": values, "entitlements": parts})
    names = ["ef", "ef1", "efx", "prop", "prop1", "propx", "mms", "pmms", "pareto", "fpo"]
    names += list(WEF) * (model.sign == "goods")
    require = {name: rng.choice([1, 1, "3/4"]) for name in rng.sample(names, 2)}
    rule = {"efx": rng.choice(["any", "positive"]), "require": require}
    promise = Promise.checked(**rule)
    case = promises.case_for(model, promise, Budget())
    every = (from_owners(owners, n) for owners in product(range(n), repeat=m))
    kept = sum(promises.keeps(case.about({x: Fraction(1)}), promise.factors) for x in every)
    assert fairaudit.enumerate(model, **rule).count == kept
