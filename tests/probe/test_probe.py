"""What `probe` finds, what it does not accuse, and what it says."""

import json
import random
import shlex
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import pytest

import fairaudit
from fairaudit import InputError, LimitError, audit, probe
from fairaudit._algorithms.catalogue import ALGORITHMS
from tests.probe import systems
from tests.probe.systems import PLANTED, guarantee_options, picking

slow = pytest.mark.slow


def check_planted(system, options, kind, most, seed):
    result = probe(system, seed=seed, time_limit=None, **options)
    failure = result.failure
    assert (result.passed, bool(result), failure.kind) == (False, False, kind)
    values = failure.instance.get("valuations", failure.instance)
    assert sum(map(len, values.values())) <= most, str(result)
    assert max(abs(x) for row in values.values() for x in row.values()) <= 100, str(result)
    if kind == "requirement":
        saved = json.loads(json.dumps(result.to_dict()))["failure"]
        assert not audit(saved["instance"], saved["outcome"], require=options["require"]).passed


def test_a_planted_bug_is_found_and_shrunk():
    check_planted(*PLANTED[2], seed=1)


def test_a_pause_while_shrinking_changes_nothing():
    system, options, *_ = PLANTED[2]
    steady, calls = probe(system, seed=1, time_limit=None, **options), []

    def pauses_once(values):
        calls.append(values)
        if len(calls) == steady.calls - 1:
            time.sleep(0.5)
        return system(values)

    paused = probe(pauses_once, seed=1, time_limit=None, **options)
    assert (paused.failure.instance, paused.calls) == (steady.failure.instance, steady.calls)


@slow
@pytest.mark.filterwarnings("ignore::fairaudit.FairauditWarning")
@pytest.mark.parametrize("row", range(len(PLANTED)))
def test_every_planted_bug_is_found_and_shrunk(row):
    check_planted(*PLANTED[row], seed=row % 10)


@slow
@pytest.mark.parametrize("name", ALGORITHMS)
def test_our_algorithms_keep_their_guarantees(name):
    def system(instance):
        return fairaudit.allocate(instance, name, lottery=True)

    result = probe(system, trials=50, time_limit=None, **guarantee_options(name))
    assert (result.passed, result.trials, result.undecided) == (True, 50, 0), str(result)


def test_a_misreport_really_pays():
    failure = probe(picking, check="misreports", agents=2, items=3).failure
    truth, lie = failure.instance, failure.other_instance
    [liar] = [agent for agent in truth if truth[agent] != lie[agent]]
    honest, lying = (sum(map(truth[liar].get, picking(x)[liar])) for x in (truth, lie))
    assert honest < lying
    assert (
        f"Agent {liar} gets a value of {honest} by telling the truth, but {lying}" in failure.text
    )


def cheapest_first(costs):
    assert all(cost >= 0 for row in costs.values() for cost in row.values())
    return picking({agent: {c: -x for c, x in row.items()} for agent, row in costs.items()})


def test_a_system_that_takes_costs_gets_positive_numbers_and_is_judged_by_them():
    def is_positive(costs):
        return min(costs["A"].values()) > 0

    result = probe(cheapest_first, costs=True, require="ef1", assume=is_positive, trials=20)
    assert result.passed and "chores" in str(result) and "costs=True" in result.repeat
    failure = probe(picking, costs=True, require="ef1").failure  # it takes the heaviest
    assert failure.outcome == {a: sorted(x) for a, x in picking(failure.instance).items()}
    assert not audit(failure.instance, failure.outcome, costs=True, require="ef1").passed
    assert audit(failure.instance, failure.outcome, require="ef1").passed


@slow
def test_a_lie_about_costs_is_told_in_costs():
    failure = probe(cheapest_first, costs=True, check="misreports", agents=2, items=4).failure
    truth, lie = failure.instance, failure.other_instance
    [liar] = [agent for agent in truth if truth[agent] != lie[agent]]
    honest, lying = (sum(map(truth[liar].get, cheapest_first(x)[liar])) for x in (truth, lie))
    assert honest > lying
    said = f"a cost of {honest} by telling the truth, but {lying} by stating {lie[liar]['c1']} for"
    assert said in failure.text


@pytest.mark.parametrize(
    ("costs", "noun", "own", "other"), [(False, "value", 1, 0), (True, "cost", 0, 1)]
)
def test_each_order_is_named_with_the_agent_whom_it_favours(costs, noun, own, other):
    def all_to_the_first(values):
        return systems.all_to(values, next(iter(values)))

    def all_care(values):
        return all(all(row.values()) for row in values.values())

    text = probe(all_to_the_first, costs=costs, check="order", assume=all_care).failure.text
    for agent, (good, bad) in {"A": ("A, B", "B, A"), "B": ("B, A", "A, B")}.items():
        good, bad = (bad, good) if costs else (good, bad)
        said = f"The order {good} favours agent {agent}, who gets a {noun} of {own} in it"
        assert f"{said}, but {other} in the order {bad}." in text


@slow
def test_an_effect_of_the_order_hides_no_broken_requirement():
    options = {"require": "ef1", "check": "order", "trials": 30, "agents": 2, "items": 3}
    failure = probe(lambda v: systems.all_to(v, next(iter(v))), **options).failure
    assert failure.kind == "requirement" and "also found effects of the agents'" in failure.text
    failure = probe(picking, **options).failure
    assert failure.kind == "order" and "No requirement was seen to fail in 30" in failure.text


@slow
def test_a_system_with_a_fixed_capacity_is_judged_under_it():
    def one_each(values):
        return {agent: bundle[:1] for agent, bundle in picking(values).items()}

    assert probe(one_each, capacity=1, require=["feasible", "prop1"], trials=30).passed
    assert probe(one_each, capacity=1, require="complete", trials=30).passed
    result = probe(picking, capacity=1, require="feasible", agents=2)
    assert len(result.failure.instance["A"]) == 3 and "capacity=1" in result.repeat
    failure = result.failure
    with pytest.warns(fairaudit.FairauditWarning, match="capacity"):
        assert not audit(failure.instance, failure.outcome, capacity=1, require="feasible").passed


@slow
def test_a_pass_says_what_was_not_asked():
    said = [
        " ".join(str(probe(system, trials=3, require=require)).split())
        for system, require in [(picking, ()), (picking, "ef1"), (lambda _: {}, "ef1")]
    ]
    assert ["fairness was not checked" in text for text in said] == [True, False, False]
    assert ["left some items out" in text for text in said] == [False, False, True]


def test_a_fair_random_system_is_not_accused():
    private = random.Random(1)  # a fork for each call would repeat its first number for ever
    result = probe(
        lambda values: systems.all_to(values, private.choice(list(values))),
        require=["ex-ante-ef", "ex-ante-prop"],
        check=["order", "misreports"],
        agents=2,
        items=2,
        trials=6,
    )
    assert (result.passed, result.random, result.trials) == (True, True, 6)


def test_a_biased_random_system_is_accused_by_a_sample():
    result = probe(systems.favours_the_first, require="ex-ante-prop", agents=2, items=1)
    assert result.random and "The system is random, so this rests on" in result.failure.text


def test_a_lottery_is_judged_exactly():
    def slightly_unfair(values):
        chances = Fraction(501, 1000), Fraction(499, 1000)
        return [
            {"probability": p, "allocation": systems.all_to(values, agent)}
            for p, agent in zip(chances, values, strict=True)
        ]

    result = probe(slightly_unfair, check="order", agents=2)
    assert not result.random and "expects a value of 0.501 in it, but 0.499" in result.failure.text


def test_chances_pass_what_they_can_show_and_refuse_the_rest():
    def equal(values):
        return {a: dict.fromkeys(row, 1 / len(values)) for a, row in values.items()}

    assert probe(equal, require="ex-ante-ef", check=["order", "misreports"], trials=10).passed
    with pytest.raises(InputError, match=r"ef1 cannot be judged here: .* only chances"):
        probe(equal, require="ef1")


def test_the_instances_have_the_awkward_shapes_and_keep_to_the_options():
    seen = []
    result = probe(picking, agents=3, items=4, assume=lambda x: seen.append(x) or x["A"]["g1"] != 2)
    assert result.trials == result.calls == sum(x["A"]["g1"] != 2 for x in seen) == 200
    tables = [[list(row.values()) for row in x.values()] for x in seen]
    assert {(len(t), len(t[0])) for t in tables} == {(n, m) for n in (2, 3) for m in (1, 2, 3, 4)}
    long = [t for t in tables if len(t[0]) > 2]
    assert any(t[0] == t[1] and len(set(t[0])) > 2 for t in long)
    assert any(all(min(row) > 0 and 2 * max(row) > sum(row) for row in t) for t in long)
    assert any(not any(t[0]) for t in long)


@pytest.mark.parametrize("options", [{"setting": "chores"}, {"require": ["feasible", "complete"]}])
def test_there_is_room_for_every_copy_that_must_be_given_out(options):
    def deals(instance):
        agents = list(instance["valuations"])
        copies = [item for item, k in instance["item_capacities"].items() for _ in range(k)]
        return {agent: copies[turn :: len(agents)] for turn, agent in enumerate(agents)}

    result = probe(deals, capacities=True, trials=40, **{"require": "feasible"} | options)
    assert result.passed, str(result)


def test_a_seed_repeats_in_any_thread_and_leaves_nothing_behind(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    state = random.getstate()
    with ThreadPoolExecutor() as pool:
        other = pool.submit(probe, systems.seldom_gives_all_to_one, require="ef1", seed=5)
        result = probe(systems.seldom_gives_all_to_one, require="ef1", seed=5)
    assert result == other.result() and not result.passed
    assert result.repeat == "fairaudit.probe(seldom_gives_all_to_one, require=['ef1'], seed=5)"
    assert random.getstate() == state and not list(tmp_path.iterdir())


def test_the_command_line_fails_and_prints_the_line_that_repeats_it(cli, file, tmp_path):
    script = file(
        "all to $A.py",
        "import json, sys\nprint(json.dumps({'A': list(json.load(open(sys.argv[1]))['A'])}))",
    )
    command = shlex.join([sys.executable, "-S", str(script), "{}", ";", "touch", "x"])
    reports = [x for end in ("html", "xlsx", "tex") for x in ("--report", tmp_path / f"r.{end}")]
    run = cli("probe", "--command", command, "--require", "efx=1/2", "--items", 2, *reports)
    assert run.code == 1 and "The EFX factor must be" in run.out
    again = cli(*shlex.split(run.out.splitlines()[-1])[1:], "--json")
    assert again.code == 1 and again.json["repeat"] == run.out.splitlines()[-1]
    assert again.json["failure"]["outcome"] == {"A": ["g1", "g2"], "B": []}


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"command": "true"}, InputError, "either a function or"),
        ({"system": None, "command": "no-such-program {}"}, InputError, "there is no program"),
        ({"system": None, "command": "echo 'a"}, InputError, "cannot be split"),
        ({"check": "misreport"}, InputError, "did you mean 'misreports'"),
        ({"require": "ef2"}, InputError, "unknown requirement"),
        ({"costs": True, "setting": "mixed"}, InputError, "makes every item a chore"),
        ({"entitlements": {"A": 2}}, InputError, "makes up new entitlements for each instance"),
        ({"capacities": 4}, InputError, "for one fixed limit, use `capacity`"),
        ({"capacities": True, "capacity": 4}, InputError, "give only one"),
        ({"agents": 1}, InputError, "agents"),
        ({"items": 51}, LimitError, "at most 20 agents and 50 items"),
        ({"call_limit": 0}, InputError, "above 0"),
        ({"time_limit": 0}, LimitError, "before one trial ended"),
    ],
)
def test_a_mistake_of_the_caller_is_not_blamed_on_the_system(options, error, message):
    with pytest.raises(error, match=message):
        probe(**{"system": picking} | options)
