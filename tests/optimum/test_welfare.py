"""The welfare of the best lottery, against one plain LP over all allocations."""

import json
import math
import os
import subprocess
import sys
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import fairaudit
from fairaudit._bridge import Encoded
from fairaudit._formats.read import read_model
from fairaudit._model.promise import Promise
from fairaudit._optimum import welfare
from fairaudit._optimum.methods import exhaustive
from fairaudit._optimum.objectives import Goal
from fairaudit._optimum.query import Query
from fairaudit._optimum.welfare import bounds
from fairaudit._optimum.welfare.result import LotteryWelfare
from fairaudit._studies.claims import literature
from fairaudit.instances import generate
from lp_models.budget import Budget
from lp_models.lp import pricing
from lp_models.lp import welfare as programs
from tests.conftest import ROOT, examples
from tests.optimum.test_routes import TIES
from tests.oracles.promises import TARGETS, Promises

ROUTES = st.sampled_from(["exhaustive", "column-generation"])
REQUIRED = st.sampled_from([{"efx": 1}, {"ef1": 1}, {"efx": Fraction(1, 2)}, {"prop1": 1}])


@st.composite
def additive(draw, least=0, most=9):
    n, m = draw(st.integers(2, 3)), draw(st.integers(1, 4))
    items, agents = list("abcd"[:m]), list("ABC"[:n])
    values = {a: {g: draw(st.integers(least, most)) for g in items} for a in agents}
    parts = {a: draw(st.integers(1, 3)) for a in agents} if draw(st.booleans()) else None
    return {"items": items, "valuations": values} | ({"entitlements": parts} if parts else {})


def generated(*kinds):
    sizes = st.integers(2, 3), st.integers(4, 5), st.integers(0, 999)
    return st.builds(generate, st.sampled_from(kinds), *sizes)


SMALL = st.one_of(
    additive(),
    additive(-9, 0),
    additive(-9, 9),
    generated("xos", "coverage", "budget-additive", "monotone", "perturbed"),
)


@cache
def weights(brute):
    """Relative welfare's weight on each agent, straight from its definition."""
    scales = {a: brute.v(a, brute.all) for a in brute.agents}
    if brute.sign != "goods":
        scales = {a: sum(abs(brute.v(a, [g])) for g in brute.items) for a in brute.agents}
    return {a: brute.w[a] / scale if scale else 0 for a, scale in scales.items()}


def worth(brute, allocation):
    return sum(weight * brute.v(a, allocation[a]) for a, weight in weights(brute).items())


def optimum(brute, require, target, alpha):
    """The most relative welfare at this α, by scipy."""
    allowed = list(brute.admissible(require))
    sides = np.array([[(0, 0), *brute.rows(target, x).values()] for x in allowed], float)
    own, other = sides.transpose(2, 1, 0)
    chores = (np.minimum(own, other).min(axis=1) < 0)[:, None]
    short = np.where(chores, other - float(alpha) * own, float(alpha) * other - own)
    short /= np.abs(sides).max(axis=(0, 2)).clip(1e-9)[:, None]
    gains = [-float(worth(brute, x)) for x in allowed]
    return -linprog(gains, short, np.full(len(short), 1e-12), [[1] * len(allowed)], [1]).fun


def best_by(route, instance, **options):
    with pytest.MonkeyPatch.context() as patch:
        if route != "exhaustive":
            patch.setattr(exhaustive, "size", lambda _: math.inf)
        return fairaudit.best(instance, **options)


@settings(max_examples=examples(60))
@given(instance=SMALL, require=REQUIRED, route=ROUTES, target=st.sampled_from(TARGETS))
def test_on_small_instances_the_default_is_the_optimum(full_work, instance, require, route, target):
    brute = Promises(instance)
    assume(brute.is_additive or target != TARGETS[2])
    result = best_by(route, instance, require=require, target=target)
    assume(result.lottery)
    found, alpha = result.welfare, result.alpha.lower
    assert (found.objective, result.then) == ("relative", None)
    assert found.value == sum(p * worth(brute, x) for p, x in result.lottery)
    assert fairaudit.verify(instance, result).valid
    first = best_by(route, instance, require=require, target=target, then="none")
    assert (first.welfare, first.then) == (None, None)
    assert alpha >= first.alpha.lower
    assert found.value >= sum(p * worth(brute, x) for p, x in first.lottery)
    unfair = max(worth(brute, x) for x in brute.admissible({}))
    assert found.value <= found.upper <= found.upper_without_fairness >= unfair
    if route == "exhaustive" or brute.is_additive:
        assert found.upper_without_fairness == unfair
    if result.status == "optimal" and (brute.sign != "mixed" or alpha == 1):
        assert float(found.value) == pytest.approx(optimum(brute, require, target, alpha), abs=1e-5)
        assert found.upper - found.value < Fraction(1, 10**15)


@settings(max_examples=examples(25))
@given(instance=SMALL, require=REQUIRED, steps=st.sampled_from([0, 3_000]))
def test_a_search_that_is_cut_short_keeps_alpha_and_a_true_bound(instance, require, steps):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(programs, "FIXED_STEPS", steps)
        patch.setattr(pricing, "_WALK_AT_ONCE_BELOW", 0)
        result = best_by("column-generation", instance, require=require)
    assume(result.status == "optimal")
    assert fairaudit.verify(instance, result).valid
    most = optimum(Promises(instance), require, TARGETS[0], result.alpha.lower)
    assert float(result.welfare.value) - 1e-6 <= most <= float(result.welfare.upper) + 1e-5


@settings(max_examples=examples(30))
@given(additive() | additive(-9, 0), st.sampled_from([3, "1/7", 10**30]), ROUTES)
def test_scaling_one_agents_values_changes_no_relative_welfare(instance, factor, route):
    row = {g: str(v * Fraction(factor)) for g, v in instance["valuations"]["A"].items()}
    scaled = instance | {"valuations": instance["valuations"] | {"A": row}}
    before, after = (best_by(route, x, require="ef1").welfare for x in (instance, scaled))
    assert abs(before.value - after.value) < Fraction(1, 10**15)
    assert before.upper_without_fairness == after.upper_without_fairness


@settings(max_examples=examples(10))
@given(additive(1, 9), ROUTES)
def test_nash_welfare_is_the_product_and_its_bounds_hold(instance, route):
    brute, result = Promises(instance), best_by(route, instance, require="ef1", then="nash")
    parts = instance.get("entitlements", dict.fromkeys(brute.agents, 1))
    powers = {a: part // math.gcd(*parts.values()) for a, part in parts.items()}

    def product(lottery):
        return math.prod(brute.expected(lottery, a, a) ** power for a, power in powers.items())

    assert result.welfare.value == product(result.lottery) <= result.welfare.upper
    assert fairaudit.verify(instance, result).valid
    for x in brute.admissible({}):
        halfway = [(Fraction(1, 2), x), *((p / 2, y) for p, y in result.lottery)]
        assert product(halfway) <= result.welfare.upper_without_fairness


def test_a_nash_product_that_is_too_long_is_left_out():
    options = {"entitlements": [10**9, 10**9 + 1]}
    result = fairaudit.best([[3, 1], [1, 3]], then="nash", **options)
    assert (result.welfare.value, result.welfare.upper) == (None, None)
    assert "too many digits" in str(result)
    assert fairaudit.verify([[3, 1], [1, 3]], result, **options).valid


@settings(max_examples=examples(25))
@given(generated("xos", "budget-additive"))
def test_prices_bound_xos_welfare(instance):
    brute, model = Promises(instance), read_model(instance)
    query = Query.of(Encoded(model), Promise.checked(None, False, "any", 0, [], False), Budget())
    found = min(bounds._xos_bounds(query, Goal.of(model, None).weights))
    assert found >= max(worth(brute, x) for x in brute.admissible({}))


def test_the_bound_on_xos_welfare_counts_one_clause_for_each_agent():
    valuation = {"type": "xos", "clauses": [[1, 1, 0, 0, 0, 0], [0, 0, 1, 1, 0, 0]]}
    other = {"type": "xos", "clauses": [[0, 0, 0, 0, 1, 1], [1, 0, 0, 0, 0, 0]]}
    model = read_model({"items": list("abcdef"), "valuations": {"A": valuation, "B": other}})
    query = Query.of(Encoded(model), Promise.checked(None, False, "any", 0, [], False), Budget())
    assert min(bounds._xos_bounds(query, [Fraction(1)] * 2)) < 4.01  # the goods' values add to 6


def test_a_solver_that_was_cut_short_does_not_spoil_the_nash_mix(monkeypatch):
    def cut_short(problem, **_):
        problem.variables()[0].value = np.zeros(2)

    monkeypatch.setattr("cvxpy.Problem.solve", cut_short)
    shares = programs._nash_shares(np.array([[1, 0], [0, 1.0]]), np.array([1, 3.0]), Budget())
    assert shares == pytest.approx([0.25, 0.75])


def test_nash_welfare_first_wants_few_factors_of_zero():
    model = read_model([[1, 0], [1, 1000], [1, 1]])
    goal, none = Goal.of(model, "nash"), frozenset()
    one, two = (none, frozenset({0, 1}), none), (frozenset({0}), none, frozenset({1}))
    better = (frozenset({0}), frozenset({1}), none)
    merits = [goal.merit(model, {x: Fraction(1)}) for x in (one, two, better)]
    assert merits[0] < merits[1] < merits[2]


def test_the_bound_without_fairness_never_reads_as_the_lower_one():
    most = Fraction(-1, 24)
    said = LotteryWelfare("relative", 2 * most, most, most, read_model([[-1]]), False, True)
    assert "above -0.04166. With no fairness required, the welfare could be at most -0.04166," in (
        str(said)
    )


@pytest.mark.slow
def test_with_one_or_two_goods_each_the_default_comes_close_to_the_bound(full_work):
    found = fairaudit.best(generate("uniform", 100, 150), time_limit=None).welfare
    assert found.value > 0.98 * found.upper


def test_an_attempt_that_uses_up_the_work_still_counts(monkeypatch):
    instance = generate("uniform", 12, 60)
    monkeypatch.setattr(programs, "FIXED_STEPS", 0)
    without = fairaudit.best(instance).welfare.value
    monkeypatch.setattr(programs, "FIXED_STEPS", 2_000)  # less than one attempt
    assert fairaudit.best(instance).welfare.value > without


def test_annealing_is_not_tried_after_the_priced_assignment(caplog, monkeypatch):
    monkeypatch.setattr(welfare, "_ANNEALED_FROM", 0)
    with caplog.at_level("INFO", "fairaudit"):
        result = fairaudit.best(TIES, capacity=1, copies=2, require="pareto")
    assert result.method == "priced-assignment"
    assert "welfare by annealing" not in caplog.text


@pytest.mark.parametrize("then", [None, "utilitarian"])
def test_an_irrational_alpha_brings_no_outcome_of_negligible_probability(then):
    [path] = (result for result in literature.RESULTS if result.name == "connected-ef1")
    for values, asked in [(ROOT / "examples/irrational.json", {}), (path.values, path.question)]:
        result = fairaudit.best(values, **asked, then=then)
        assert min(p for p, _ in result.lottery) > 1e-3
    assert result.welfare.value < result.welfare.upper
    assert "none has more welfare, to within a millionth" in " ".join(str(result).split())


@pytest.mark.slow
def test_the_spliddit_files_get_their_proven_optimum(real, full_work):
    for path in sorted((real / "spliddit").glob("*.instance")):
        result = fairaudit.best(path)
        assert (result.alpha.lower, result.welfare.value) == (1, result.welfare.upper)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"require": "ef1", "costs": True},
        {"require": "ef1", "entitlements": list(range(10, 22))},
        {"target": "ex-ante-prop"},
    ],
)
def test_a_little_work_gets_near_the_bound_far_past_enumeration(options):
    result = fairaudit.best(generate("uniform", 12, 60), **options)
    found = result.welfare
    assert result.alpha.lower == 1
    assert found.upper - found.value < abs(found.upper) / 12


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="cores cannot be chosen here")
def test_one_core_gives_the_same_lottery(file):
    path = file("values.json", generate("uniform", 15, 60))
    line = [sys.executable, "-m", "fairaudit", "best", path, "--json"]
    one = {min(os.sched_getaffinity(0))}
    first = subprocess.check_output(line, preexec_fn=lambda: os.sched_setaffinity(0, one))
    assert first == subprocess.check_output(line)
    assert json.loads(first)["welfare"]["value"] != json.loads(first)["welfare"]["upper"]


def test_commands_that_want_only_alpha_do_no_work_on_welfare(monkeypatch, file):
    monkeypatch.setattr(welfare, "most_efficient", None)
    path = file("values.json", generate("uniform", 2, 4))
    assert fairaudit.frontier(path).steps
    assert fairaudit.gap(path).to_dict()
    assert "error" not in str(fairaudit.sweep(path.parent, jobs=1).rows[0].values())
    with pytest.raises(TypeError):
        fairaudit.best(path)


@pytest.mark.parametrize(
    ("values", "options", "said"),
    [
        ([[3, 1], [1, 3]], {}, "No welfare is lost to fairness"),
        ([[9, 9], [1, 1]], {"then": "utilitarian"}, "18, so the welfare lost to fairness is 44.4%"),
        (
            [[-9, -9], [-1, -1]],
            {"then": "utilitarian"},
            "the welfare lost to fairness is 400% of its size",
        ),
    ],
)
def test_every_report_says_what_fairness_cost(tmp_path, values, options, said):
    result = fairaudit.best(values, **options)
    assert said in " ".join(str(result).split())
    for suffix in ("html", "md", "tex"):
        result.save(path := tmp_path / f"best.{suffix}")
        assert said in " ".join(path.read_text().replace("\\", "").split())


def test_a_bound_that_no_allocation_reaches_is_not_stated_as_the_cost():
    result = best_by("column-generation", [[-1, -2, -3], [-3, -1, -1]], max_unallocated=1)
    assert "lost to fairness is at most" in str(result.welfare)


def test_compare_offers_a_lottery_that_is_as_fair_and_more_efficient(tmp_path):
    values, wasteful = [[3, 1, 3, 1], [1, 3, 1, 3]], [[1, 2], [3, 4]]
    result = fairaudit.audit(values, wasteful, compare=True)
    assert result.to_dict()["comparison"]["welfare"]["value"] == "3/4"
    result.save(path := tmp_path / "audit.md")
    for text in (" ".join(str(result).split()), path.read_text().replace("\\", "")):
        assert "The audited outcome has a relative welfare of 0.5." in text
        assert "would gain, and nobody would lose" in text


def test_a_large_lottery_is_a_summary_that_says_how_to_save_it(cli, file, tmp_path):
    rows = [[int(agent == item) for item in range(70)] for agent in range(70)]
    path = file("values.json", rows)
    outcome = file("outcome.json", [[item + 1] for item in range(70)])
    for line, saved in (
        (["best", path], "best … --report lottery.xlsx"),
        (["allocate", path, "--algorithm", "ps-lottery", "--lottery"], "--report lottery.xlsx"),
        (["audit", path, outcome, "--compare"], "--report audit.json"),
    ):
        out = cli(*line).out
        assert len(out.splitlines()) < 50
        assert saved in " ".join(out.split())
    result = fairaudit.allocate(rows, "ps-lottery", lottery=True)
    assert "save('lottery.xlsx')" in str(result)
    result.save(report := tmp_path / "lottery.md")
    assert "| 70 | 70 |" in report.read_text()
