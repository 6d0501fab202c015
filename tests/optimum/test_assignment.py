"""The route for one item each, against a linear program over all allocations."""

import math
import random
import re
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import fairaudit
from fairaudit._bridge import Encoded
from fairaudit._formats.read import read_model
from fairaudit._model.outcome import named
from fairaudit._model.promise import Promise
from fairaudit._optimum.best import _result
from fairaudit._optimum.methods import assignment
from fairaudit._optimum.methods.chances import problem_of
from fairaudit._optimum.objectives import expected_values
from fairaudit._optimum.query import Query
from lp_models.budget import Budget, OutOfTimeError
from lp_models.chances import assignment as search
from lp_models.chances import short_lottery, viewers
from tests.oracles import rules as oracle
from tests.oracles.lotteries import Lotteries

EF1 = {"require": "ef1", "feasible": True}


# Only Ann and Bo can staff the third lab, which nobody likes.
LABS = {
    "items": ["lab1", "lab2", "lab3"],
    "valuations": {
        **{name: [3, 2, 1] for name in ("Ann", "Bo", "Cy", "Flo")},
        "Di": [2, 3, 1],
        "Ed": [3, 1, 1],
        "Gus": [1, 3, 0],
    },
    "agent_capacities": 1,
    "item_capacities": 3,
    "item_minimums": {"lab3": 1},
    "agent_conflicts": {name: ["lab3"] for name in ("Cy", "Di", "Ed", "Flo", "Gus")},
}


def small(seed, *, rules=True):
    """A few agents with any mix of signs, entitlements, barred pairs and rules."""
    rng = random.Random(seed)
    agents = [f"s{k}" for k in range(rng.randint(2, 4))]
    items = [f"g{k}" for k in range(rng.randint(2, 3))]
    least, most = rng.choice([(0, 3), (1, 9), (0, 99), *[(-9, 0), (-2, 5)] * rules])
    copies = {item: rng.randint(1, 3) for item in items}

    def some(names, chance):
        return [name for name in names if rng.random() < chance]

    values = {agent: {item: rng.randint(least, most) for item in items} for agent in agents}
    if rng.random() < 0.3:
        values["s1"] = values["s0"]
    content = {"items": items, "valuations": values, "item_capacities": copies}
    minimums = {item: rng.randint(1, copies[item]) for item in some(items, 0.6)}
    choices = [
        {"entitlements": {agent: rng.randint(1, 3) for agent in agents}},
        {"agent_conflicts": {agent: some(items, 0.3) for agent in agents}},
        {"agent_minimums": dict.fromkeys(some(agents, 0.7), 1)},
        {"item_minimums": minimums, "optional_items": some(minimums, 0.4)},
        {"item_groups": {"g0": "u", "g1": "u"}, "group_capacities": {"u": rng.randint(1, 3)}},
    ]
    for choice in some(choices if rules else choices[:2], 0.5):
        content |= choice
    return content | {"agent_capacities": dict.fromkeys(agents, 1)}


def projects(students, count, seats, **rules):
    """Students who partly agree on which projects are good."""
    rng = np.random.default_rng(0)
    values = np.rint(50 * rng.random(count) + 50 * rng.random((students, count))).astype(int)
    return {"valuations": values.tolist(), "agent_capacities": 1, "item_capacities": seats, **rules}


def by_the_route(content, then="utilitarian", target="ex-ante-ef"):
    """The route's own answer, which a small instance would otherwise not get."""
    model = read_model(content)
    promise = Promise(feasible=True)
    query = Query.of(Encoded(model), promise, Budget(), target, then=then)
    solution = assignment.solve(query)
    return solution, _result(query, solution), expected_values(model, solution.distribution)


def factors(content, result):
    """Each agent's own α, for goods with equal entitlements."""
    model = read_model(content)
    chances = np.zeros((len(model.agents), len(model.copies)), object)
    for outcome, probability in result._distribution.items():
        for agent, bundle in enumerate(outcome):
            chances[agent, model.kinds(bundle)] += probability
    seen = model.bundle_values.singles().T.astype(object) @ chances.T
    return {name: Fraction(seen[i, i]) / max(seen[i]) for i, name in enumerate(model.agents)}


SEEDS = st.integers(0, 10**6)


@settings(max_examples=40)
@given(SEEDS, st.sampled_from(["ex-ante-ef", "ex-ante-ef", "ex-ante-prop"]))
def test_every_claim_agrees_with_a_program_over_all_allocations(seed, target):
    rules = oracle.Rules(content := small(seed))
    assume(admissible := rules.admissible([]))
    solution, result, values = by_the_route(content, target=target)
    assume(result.lottery)  # the route gives up on mixed items below α = 1
    assert fairaudit.verify(content, result).valid
    assert all(dict(entry.allocation) in admissible for entry in result.lottery)
    lotteries, alpha = Lotteries(rules, admissible, target), result.alpha
    assert alpha.upper == 1 or not lotteries.reaches(alpha.upper + 1e-6)
    best = lotteries.best([1] * len(values), alpha.lower)
    assert solution.welfare.upper is None or solution.welfare.upper >= best - 1e-6
    assert not solution.welfare.is_best or sum(values) == pytest.approx(best, abs=1e-5)


@settings(max_examples=25)
@given(SEEDS)
def test_with_equal_entitlements_and_no_rules_alpha_is_1_and_the_welfare_is_the_best(seed):
    content = small(seed, rules=False)
    content.pop("entitlements", None)
    rules = oracle.Rules(content)
    _, result, values = by_the_route(content)
    assert result.alpha.lower == 1
    best = Lotteries(rules, rules.admissible([])).best([1] * len(values), 1)
    assert sum(values) == pytest.approx(best)


@settings(max_examples=15)
@given(SEEDS)
def test_no_lottery_improves_on_a_proven_nash_product(seed):
    rules = oracle.Rules(content := small(seed, rules=False))
    solution, result, values = by_the_route(content, "nash")
    assume(result.status == "optimal" and solution.welfare.is_best)
    powers = list(rules.notions.w.values())
    slopes = [power / value if value else 0 for power, value in zip(powers, values, strict=True)]
    best = Lotteries(rules, rules.admissible([])).best(slopes, result.alpha.lower)
    assert best <= sum(power for power, value in zip(powers, values, strict=True) if value) + 1e-3


def test_with_seats_for_all_everyone_gets_her_first_choice():
    values = {"c1": [5, 1], "c2": [4, 2], "c3": [5, 3], "c4": [1, 5]}
    _, result, expected = by_the_route(
        {"valuations": values, "agent_capacities": 1, "item_capacities": 4}
    )
    assert (len(result.lottery), expected) == (1, [5, 4, 5, 5])


def test_no_lab_is_left_without_its_minimum():
    content = {"valuations": [[3, 1, 0], [2, 3, 0], [3, 2, 0]], "agent_capacities": 1}
    _, result, _ = by_the_route(content | {"item_capacities": 3, "item_minimums": 1})
    assert result.alpha.lower == 1
    assert all(
        sorted(entry.allocation.values()) == [("1",), ("2",), ("3",)] for entry in result.lottery
    )


def test_those_whom_a_rule_holds_back_are_named_and_nobody_else_envies():
    result = fairaudit.best(LABS, **EF1)
    assert (result.method, result.alpha.lower, result.alpha.upper) == (
        "assignment",
        *[Fraction(5, 6)] * 2,
    )
    [held] = result.held_back
    assert (held.agents, held.rules) == (("Ann", "Bo"), {"item_minimums": ("lab3",)})
    assert "worth about 83% as much as the chances that they like best" in held.text
    assert "lab3 needs at least 1 person (and only agents Ann and Bo" in held.text
    assert {name for name, factor in factors(LABS, result).items() if factor < 1} == {"Ann", "Bo"}


@pytest.mark.parametrize("then", [None, "utilitarian", "nash"])
def test_each_level_of_leximin_is_the_greatest_even_when_the_allocations_are_listed(then):
    content = {
        "items": ["a", "b", "c"],
        "valuations": {"p": [8, 4, 2], "q": [8, 6, 1], "r": [5, 4, 0], "s": [9, 1, 0]},
        "agent_capacities": 1,
        "item_capacities": {"a": 2, "b": 2, "c": 1},
        "item_minimums": {"b": 1, "c": 1},
        "agent_conflicts": {"q": ["c"], "r": ["b", "c"], "s": ["b", "c"]},
    }
    result = fairaudit.best(content, then=then, **EF1)
    assert result.method == "exhaustive"
    assert factors(content, result) == {"p": Fraction(1, 4), "q": Fraction(3, 4), "r": 1, "s": 1}
    assert [(x.agents, x.factor) for x in result.held_back] == [(("p",), 0.25), (("q",), 0.75)]


def test_the_cause_is_named_when_agents_hold_several_items():
    content = {
        "valuations": {"p": {"a": 4, "b": 0, "c": 0}, "q": {"a": 4, "b": 1, "c": 1}},
        "agent_capacities": 2,
        "item_minimums": {"b": 1, "c": 1},
        "agent_conflicts": {"p": ["b", "c"]},
    }
    [held] = fairaudit.best(content, require="ef1").held_back
    assert (held.agents, held.factor, list(held.rules)) == (("q",), 0.5, ["item_minimums"])


def test_optional_items_run_with_their_minimum_or_not_at_all():
    content = projects(40, 8, 12, agent_minimums=1, item_minimums=6, optional_items=[*range(1, 9)])
    result = fairaudit.best(content, **EF1)
    assert (result.method, result.alpha.lower) == ("assignment", 1)
    for entry in result.lottery:
        assert min(Counter(entry.allocation.values()).values()) >= 6


@pytest.mark.parametrize(
    "rules",
    [
        {},
        {"item_capacities": 9},
        {"item_minimums": 8, "item_groups": {5: "u", 6: "u"}, "group_capacities": {"u": 18}},
    ],
    ids=["spare seats", "too few seats", "rules"],
)
def test_a_large_answer_is_a_short_lottery_near_the_optimum(monkeypatch, rules):
    content = projects(60, 6, 11) | rules
    exact = fairaudit.best(content, **EF1)
    assert exact.welfare.value == exact.welfare.upper
    monkeypatch.setattr(
        search, "DEFAULT", search.DEFAULT._replace(priced_rows=0, rounded_cells=7200)
    )
    result = fairaudit.best(content, **EF1)
    assert (result.method, result.alpha.lower) == ("assignment", 1)
    assert all(360 % entry.probability.denominator == 0 for entry in result.lottery)
    best = exact.welfare.value
    assert 0.99 * best < result.welfare.value < best < result.welfare.upper < 1.005 * best


@pytest.fixture
def in_floats(monkeypatch):
    """Call this to leave the simplex method out, and to change other limits."""

    def switch(**limits):
        limits = search.DEFAULT._replace(simplex_work=0, priced_rows=math.inf, **limits)
        monkeypatch.setattr(search, "DEFAULT", limits)

    return switch


def staffing(students, count, seats, *, sign=1):
    """Five students must staff a project that nobody values."""
    content = projects(students, count, seats, agent_minimums=1, item_minimums={"a": 4})
    content["items"] = list("abcdefgh"[:count])
    content["valuations"] = [[0, *row[1:]] for row in content["valuations"]]
    if sign < 0:
        content["valuations"] = [[x - 101 for x in row] for row in content["valuations"]]
    return content | {"agent_conflicts": [["a"] * (k >= 5) for k in range(students)]}


@pytest.mark.parametrize(
    "content",
    [
        LABS,
        staffing(45, 6, 10),
        staffing(45, 6, 10, sign=-1),
        projects(40, 4, 11, entitlements=[2, 1] * 20),
        {
            "items": ["a", "b"],
            "valuations": [[-9, -9], [-8, -8], [-9, -4]],
            "agent_capacities": 1,
            "agent_conflicts": [["a"], [], []],
        },
    ],
    ids=["labs", "pools", "chores", "entitlements", "fewer chores than agents"],
)
def test_the_interior_point_method_agrees_with_the_simplex_method(in_floats, content):
    exact, expected, values = by_the_route(content)
    in_floats()
    solution, result, near = by_the_route(content)
    assert result.status == expected.status == "optimal" and result.alpha.upper < 1
    assert result.alpha.lower <= expected.alpha.upper and expected.alpha.lower <= result.alpha.upper
    assert fairaudit.verify(content, result).valid
    assert sum(near) == pytest.approx(sum(values), rel=0.01)
    assert solution.welfare.upper is None or solution.welfare.upper >= sum(values)
    assert [x.agents for x in solution.held_back[:1]] == [x.agents for x in exact.held_back[:1]]


@settings(max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(seed=SEEDS)
def test_every_claim_from_floats_agrees_with_a_program_over_all_allocations(in_floats, seed):
    in_floats()
    rules = oracle.Rules(content := small(seed))
    assume(admissible := rules.admissible([]))
    solution, result, values = by_the_route(content)
    assume(result.lottery)
    assert fairaudit.verify(content, result).valid
    assert all(dict(entry.allocation) in admissible for entry in result.lottery)
    lotteries, alpha = Lotteries(rules, admissible), result.alpha
    assert alpha.upper == 1 or not lotteries.reaches(alpha.upper + 1e-6)
    best = lotteries.best([1] * len(values), max(alpha.lower - 1e-9, 0))
    assert solution.welfare.upper is None or solution.welfare.upper >= best - 1e-5


def test_those_who_are_not_held_back_are_told_a_level_that_they_reach(in_floats):
    in_floats()
    solution, result, _ = by_the_route(content := staffing(45, 6, 10))
    reached = factors(content, result)
    for held in solution.held_back:
        assert 0 <= min(reached.pop(name) for name in held.agents) - held.factor < 0.001
    told = re.search(r"else it is at least ([\d.]+)%", solution.held_back[-1].text)
    assert 99 <= float(told[1]) <= 100 * min(reached.values())


def test_with_no_room_for_every_viewer_the_others_are_still_nearly_free_of_envy(
    in_floats, monkeypatch
):
    monkeypatch.setattr(viewers, "_BRISK", 1)
    in_floats(step_work=4000)
    _, result, _ = by_the_route(content := staffing(120, 6, 25))
    assert result.status == "optimal" and fairaudit.verify(content, result).valid
    assert min(list(factors(content, result).values())[5:]) > 0.9 > result.alpha.upper


def test_with_no_room_for_the_viewers_that_it_needs_alpha_is_still_bounded(in_floats):
    _, exact, _ = by_the_route(content := projects(80, 4, 21, entitlements=[2, 1] * 40))
    in_floats(step_work=0)
    solution, result, values = by_the_route(content)
    assert fairaudit.verify(content, result).valid
    assert result.alpha.lower <= exact.alpha.upper and exact.alpha.lower <= result.alpha.upper
    assert 0.9 * exact.alpha.lower < result.alpha.lower < result.alpha.upper < 1
    assert solution.welfare.upper is None or solution.welfare.upper >= sum(values)


@pytest.mark.parametrize(("cells", "error"), [(10**6, 1e-10), (60, 0.01)])
@pytest.mark.parametrize("seed", range(3))
def test_a_short_lottery_has_the_chances_and_keeps_the_rules(monkeypatch, seed, cells, error):
    monkeypatch.setattr(short_lottery, "_CELLS", cells)
    rules = {"item_minimums": 3, "item_groups": {"a": "u", "b": "u"}, "group_capacities": {"u": 8}}
    model = read_model(projects(30, 6, 6, items=list("abcdef"), **rules))
    query = Query.of(Encoded(model), Promise(feasible=True), Budget())
    program, rng = problem_of(query, None, one_each=True).program, np.random.default_rng(seed)
    seats = np.repeat(range(6), [3, 5, 6, 5, 5, 6])
    wanted = sum(p * np.eye(6)[rng.permutation(seats)] for p in rng.dirichlet([1] * 5))
    lottery = short_lottery.short_lottery(program, wanted, Budget())
    assert sum(p for p, _ in lottery) == 1
    assert abs(sum(float(p) * np.eye(6)[kinds] for p, kinds in lottery) - wanted).max() < error
    for counts in (np.bincount(kinds) for _, kinds in lottery):
        assert 3 <= counts.min() <= counts.max() <= 6 and counts[:2].sum() <= 8


def test_few_goods_with_no_constraints_get_the_best_lottery_over_matchings():
    values = np.random.default_rng(0).integers(1, 50, (40, 5)).tolist()
    result = fairaudit.best(values, then="utilitarian")
    assert result.then.proven and result.welfare.value == pytest.approx(by_scipy(values, 1))


def test_an_irrational_alpha_is_bracketed():
    content = projects(20, 4, 6, entitlements=[2] * 3 + [1] * 17)
    result = fairaudit.best(content, **EF1)
    assert (result.method, result.status) == ("assignment", "optimal")
    assert result.alpha.lower < result.alpha.upper < 1
    assert fairaudit.verify(content, result).valid


def test_values_beyond_floats_still_get_an_exact_answer():
    rng = random.Random(0)
    values = [rng.sample([10 ** (12 * k) for k in range(4)], 4) for _ in range(12)]
    result = fairaudit.best(values, capacity=1, copies=3, time_limit=2)
    assert (result.method, result.alpha.lower) == ("feasible-eating", 1)


def test_entitlements_beyond_floats_are_left_to_another_route():
    content = projects(12, 4, 3, entitlements=[10**400] + [1] * 11)
    _, result, _ = by_the_route(content)
    assert fairaudit.verify(content, result).valid


def test_the_same_call_gives_the_same_lottery():
    first, second = (fairaudit.best(projects(30, 5, 7), **EF1) for _ in range(2))
    assert first.lottery == second.lottery


def test_with_no_time_the_route_gives_up():
    query = Query.of(Encoded(read_model(LABS)), Promise(feasible=True), Budget(0))
    with pytest.raises(OutOfTimeError):
        assignment.solve(query)


def by_scipy(values, seats):
    """The greatest envy-free welfare, with all the rows written out and nothing wasted."""
    n, k = (values := np.array(values)).shape
    own = np.kron(np.eye(n), np.ones(k)) * values.ravel()
    envy = np.vstack([np.kron(np.eye(n), values[i]) - own[i] for i in range(n)])
    sides = [(np.kron(np.eye(n), np.ones(k)), [1] * n), (np.tile(np.eye(k), n), [seats] * k)]
    full, (rows, most) = sides if n <= seats * k else sides[::-1]
    return -linprog(-values.ravel(), np.r_[envy, rows], [0] * n**2 + most, *full).fun


def test_thirty_students_reach_the_optimum_of_the_whole_program():
    content = projects(30, 5, 7)
    result = fairaudit.best(content, then="utilitarian", **EF1)
    assert result.then.proven
    assert result.welfare.value == pytest.approx(by_scipy(content["valuations"], 7))


def test_glasgow_reaches_the_known_optimum(real):
    path = real / "preflib/00038-00000001.soi"
    result = fairaudit.best(path, scoring="borda-ranked", capacity=1, then="utilitarian")
    assert result.then.proven and round(float(result.welfare.value), 3) == 151.232


@pytest.mark.parametrize("seed", range(25))
def test_every_outcome_within_prices_is_pareto_optimal(seed):
    content = small(seed, rules=False)
    query = Query.of(Encoded(read_model(content)), Promise.checked(0, feasible=True), Budget())
    lottery = assignment.pareto_optimal(query)
    has_ties = any(len(set(row.values())) < len(row) for row in content["valuations"].values())
    assert lottery or has_ties
    for allocation in lottery:
        result = fairaudit.audit(content, named(query.instance, allocation), pareto=True)
        assert result.pareto.optimal and not result.wasted and not result.broken_constraints


@pytest.mark.parametrize(
    "rules",
    [
        {"agent_minimums": 1},
        {"item_minimums": 4},
        {"agent_minimums": 1, "item_minimums": {"a": 3, "b": 5, "f": 6}},
        {"item_groups": dict.fromkeys("bcd", "u"), "group_capacities": {"u": 13}},
        {
            "agent_minimums": 1,
            "item_minimums": 3,
            "item_groups": dict.fromkeys("ab", "u") | dict.fromkeys("ef", "v"),
            "group_capacities": {"u": 9, "v": 14},
        },
    ],
)
def test_under_rules_a_lottery_can_be_envy_free_with_no_outcome_that_a_trade_improves(rules):
    rng = np.random.default_rng(0)
    liking = rng.gumbel(size=(36, 6)) - np.log(np.arange(1, 7))
    values = (1 + liking.argsort(axis=1).argsort(axis=1)).tolist()
    content = projects(36, 6, 8, items=list("abcdef"), **rules) | {"valuations": values}
    query = Query.of(Encoded(read_model(content)), Promise.checked(0, feasible=True), Budget())
    lottery = assignment.pareto_optimal(query)
    assert query.audited(lottery).alpha.lower == 1
    for allocation in lottery:
        assert fairaudit.audit(
            content, named(query.instance, allocation), pareto=True
        ).pareto.optimal


@pytest.mark.parametrize(
    ("values", "options", "words"),
    [
        ({"x": 9, "z": 1}, {}, "own chances are worth about 56% as much as the chances that"),
        ({"x": 1, "z": 9}, {"costs": True}, "among everyone's would cost 20% as much as their own"),
        (
            {"x": 1, "z": 9},
            {"costs": True, "target": "ex-ante-prop"},
            "a proportional share would cost 80% as much as their own",
        ),
    ],
)
def test_being_held_back_is_told_as_a_percentage(values, options, words):
    """A and B take turns at z, and so expect 5. C has x, and a third of all the costs is 4."""
    content = {
        "valuations": dict.fromkeys("ABC", values),
        "agent_capacities": 1,
        "agent_minimums": 1,
        "agent_conflicts": {"C": ["z"]},
        "item_capacities": {"x": 3, "z": 1},
        "item_minimums": {"z": 1},
    }
    [held] = fairaudit.best(content, require="ef1=0", **options).held_back
    assert words in held.text and "α" not in held.text
