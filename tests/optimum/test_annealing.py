"""The compiled searches under constraints as `best` uses them: rules, chores and welfare."""

import json
import random
from dataclasses import replace
from fractions import Fraction
from itertools import permutations

import numpy as np
import pytest
from hypothesis import assume, given, note, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import fairaudit
from fairaudit._bridge import Encoded
from fairaudit._formats.read import read_model
from fairaudit._model.promise import TARGETS, Promise
from fairaudit._optimum import routes
from fairaudit._optimum.query import Query
from lp_models.budget import Budget
from lp_models.lp.rows import Target
from lp_models.seats.cooling import AnnealedLottery
from lp_models.seats.welfare import WelfareSearch
from tests.optimum.test_feasible import STUDENTS, plain_alpha, term, with_twins
from tests.oracles.rules import Rules, contents

COLUMNS = [route for route in routes.ROUTES if route.name == "column-generation"]
LISTING = [route for route in routes.ROUTES if route.name == "exhaustive"]


@settings(max_examples=settings().max_examples // 2)
@given(
    contents(agents=(2, 3), kinds=(2, 4)),
    st.sampled_from(["ef1", "prop1", "efx"]),
    st.sampled_from(TARGETS),
)
def test_column_generation_agrees_with_the_list_of_all_allocations(content, notion, target):
    model = read_model(content)
    note(model.sign)
    assume(model.constraints and (model.is_additive or "sd" not in target))
    promise = Promise.checked(None, False, "any", 0, [notion], True)
    searched, listed = (
        routes.solve(Query.of(Encoded(model), promise, Budget(), target), each)
        for each in (COLUMNS, LISTING)
    )
    assert (searched.alpha is None) == (listed.alpha is None)
    if listed.alpha:
        assert searched.is_proven
        assert searched.alpha.lower <= listed.alpha.upper
        assert listed.alpha.lower <= searched.alpha.upper


def with_values(content, change):
    rows = content["valuations"].items()
    return content | {"valuations": {a: {c: change(v) for c, v in row.items()} for a, row in rows}}


def school(seed, **more):
    """Everyone can take three of seven courses, which have twelve seats each."""
    sizes = {
        "item_capacities": dict.fromkeys("abcdefg", 12),
        "agent_capacities": dict.fromkeys(STUDENTS, 3),
    }
    return term(seed, **sizes | more) | {"items": list("abcdefg")}


TWO_EACH = {"agent_minimums": dict.fromkeys(STUDENTS, 2)}
RULES = {
    "agent minimums": school(0, **TWO_EACH),
    "item minimums": school(1, item_minimums=dict.fromkeys("abcdefg", 11)),
    "optional items": school(
        2,
        agent_capacities=dict.fromkeys(STUDENTS, 2),
        item_minimums=dict.fromkeys("abcdefg", 10),
        optional_items=list("abcdefg"),
    ),
    "groups": school(3, item_groups=dict.fromkeys("abc", "u"), group_capacities={"u": 15}),
    "every chore": with_values(school(4), lambda value: -1 - value),
    "chores by minimums": with_values(school(5, **TWO_EACH), lambda value: -value),
    "mixed": with_values(school(6, **TWO_EACH), lambda value: value - 9),
    "long values": with_values(school(7, **TWO_EACH), lambda v: Fraction(repr((v - 5) / 37))),
}


def is_ef1(oracle, agent, own, other):
    def values(bundle):
        rests = (bundle[:k] + bundle[k + 1 :] for k in range(len(bundle)))
        return [oracle.value(agent, each) for each in (bundle, *rests)]

    mine, theirs = values(own), values(other)
    return mine[0] >= min(theirs) or max(mine) >= theirs[0]


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * ("long" in name)) for name in RULES]
)
def test_annealing_keeps_the_rules_and_ends_all_envy(name):
    content, oracle = RULES[name], Rules(RULES[name])
    result = fairaudit.best(content, require="ef1", feasible=True)
    assert (result.method, result.alpha.lower) == ("annealing", 1)
    for _, x in result.lottery:
        assert oracle.keeps(x)
        assert not oracle.wasted(x)
        assert all(is_ef1(oracle, i, x[i], x[j]) for i, j in permutations(STUDENTS, 2))
    for i, j in permutations(STUDENTS, 2):
        lead = sum(p * (oracle.value(i, x[i]) - oracle.value(i, x[j])) for p, x in result.lottery)
        assert lead >= 0
    assert fairaudit.verify(content, result).valid


def test_balancing_brings_nearly_identical_agents_close_to_no_envy():
    draw = np.random.default_rng(4)
    values = np.rint(990 * draw.random(12) + 10 * draw.random((60, 12))).astype(int).tolist()
    content = {"valuations": values, "agent_capacities": 4, "item_capacities": 14}
    promise = Promise.checked(None, False, "any", 0, ["ef1"], True)
    query = Query.of(Encoded(read_model(content)), promise, Budget())
    lottery = AnnealedLottery(query.space, query.rule, Target.ENVY, [], query.budget)
    lottery.annealer.maximise(lottery.annealer.per_good)
    lottery.start(lottery.drafts(8))
    list(lottery.settle(lottery.turn_work, 0))
    drafted = query.alpha_if_kept(query.encoded.distribution(lottery.mixture()))
    list(lottery.balance(lottery.turn_work, 0.3))
    assert (
        drafted < 0.95 < 0.99 < query.alpha_if_kept(query.encoded.distribution(lottery.mixture()))
    )


def test_annealing_gives_up_on_a_filter_that_refuses_all_it_finds():
    promise = Promise.checked(None, False, "any", 0, ["ef1"], True)
    query = Query.of(Encoded(read_model(school(0))), promise, Budget())
    start, asked = query.mixture(routes.solve(query).distribution), []
    rule = replace(query.rule, filter=lambda owners: asked.append(owners))
    lottery = AnnealedLottery(query.space, rule, Target.ENVY, [], query.budget)
    lottery.annealer.maximise(lottery.annealer.per_good)
    lottery.start(map(lottery.annealer.outcome, start), admissible=True)
    list(lottery.polish(lottery.turn_work, 0, sweeps=100))
    assert 0 < len(asked) <= 24 and not set(asked) & set(start)
    assert set(lottery.allocations) == set(start)


def test_chores_with_entitlements_keep_prop1():
    draw, owed = random.Random(0), [2 + k % 3 for k in range(12)]
    content = {
        "valuations": [[-draw.randint(1, 5) for _ in range(18)] for _ in owed],
        "item_capacities": 2,
        "entitlements": owed,
        "agent_capacities": owed,
        "agent_minimums": owed,
    }
    result = fairaudit.best(content, require="prop1", then="none")
    assert (result.method, result.alpha.lower) == ("annealing", 1)
    assert fairaudit.verify(content, result).valid


def most_welfare(content):
    """The optimum over chances with capacities alone, which bounds every lottery's welfare."""
    values = np.array([list(row.values()) for row in content["valuations"].values()])
    n, kinds = values.shape
    rows = np.vstack([np.kron(np.eye(n), np.ones(kinds)), np.kron(np.ones(n), np.eye(kinds))])
    limits = [*content["agent_capacities"].values(), *content["item_capacities"].values()]
    return -linprog(-values.ravel(), rows, limits, bounds=(0, 1)).fun


def test_the_default_is_efficient_and_the_same_every_time():
    content = with_twins(term(0, item_conflicts={}))
    first, second = (fairaudit.best(content, require="ef1", feasible=True) for _ in range(2))
    assert list(first.lottery) == list(second.lottery)
    assert plain_alpha(content, first.lottery) == 1
    assert first.welfare.value >= Fraction(95, 100) * first.welfare.upper


def expected(content, lottery):
    oracle = Rules(content)
    return [sum(p * oracle.value(agent, x[agent]) for p, x in lottery) for agent in STUDENTS]


@pytest.fixture
def one_run(monkeypatch):
    runs = WelfareSearch.runs
    monkeypatch.setattr(WelfareSearch, "runs", lambda *call, persist: runs(*call, persist=False))


@pytest.mark.usefixtures("one_run")
def test_each_objective_gets_the_lottery_that_is_best_by_its_own_measure():
    content = school(8, item_conflicts={})
    content["valuations"]["s0"] = {c: 5 * v for c, v in content["valuations"]["s0"].items()}
    first, total, product = (
        expected(content, fairaudit.best(content, require="ef1", feasible=True, then=then).lottery)
        for then in ("none", "utilitarian", "nash")
    )
    assert sum(total) > max(sum(first), sum(product), 0.97 * most_welfare(content))
    assert np.prod(product) > max(np.prod(first), np.prod(total))


def test_a_lottery_is_polished_if_new_drafts_do_not_reach_its_alpha(monkeypatch):
    monkeypatch.setattr(WelfareSearch, "_afresh", lambda *_: {})
    content = school(9)
    first, polished = (
        fairaudit.best(content, require="ef1", feasible=True, then=then) for then in ("none", None)
    )
    assert plain_alpha(content, polished.lottery) == 1
    assert sum(expected(content, polished.lottery)) > sum(expected(content, first.lottery))


@pytest.mark.slow
def test_reviewers_get_between_two_and_four_papers(real):
    scores = np.load(real / "midl/scores.npy").T
    content = {"valuations": scores.tolist(), "item_capacities": 4, "item_minimums": 2}
    content |= {"agent_capacities": 3, "agent_minimums": 3}
    result = fairaudit.best(content, require="ef1")
    assert result.alpha.lower == 1
    assert fairaudit.verify(content, result).valid


@pytest.mark.slow
def test_each_group_does_the_shifts_that_it_owes(real):
    content = json.loads((real / "shifts/shifts.json").read_text())
    content |= dict.fromkeys(["agent_capacities", "agent_minimums"], content["entitlements"])
    result = fairaudit.best(content, require="ef1")
    assert result.alpha.lower == 1
    assert fairaudit.verify(content, result).valid
