"""The requirements `complete` and `feasible`, which ask about the outcome and not its fairness."""

from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fairaudit
from fairaudit import FairauditWarning, InputError
from tests.conftest import examples

pytestmark = pytest.mark.filterwarnings("ignore:a capacity or conflict", "ignore:a second copy")

VALUES = {name: {"cup": 3, "jug": 2, "pot": 1} for name in ("Pia", "Quin")}
WHOLE, PART = {"Pia": ["cup"], "Quin": ["jug", "pot"]}, {"Pia": ["cup"], "Quin": ["jug"]}
SEATS = ["cup", "cup", "jug", "pot"]
HOLDERS = st.lists(st.sampled_from(["Pia", "Quin", None]), min_size=4, max_size=4)


@settings(max_examples=examples(60))
@given(st.lists(HOLDERS, min_size=1, max_size=3), st.integers(1, 3), st.booleans())
def test_a_gate_fails_if_any_outcome_does(holders, capacity, as_lottery):
    rules = {"item_capacities": Counter(SEATS), "item_conflicts": {"jug": ["pot"]}}
    instance = {"valuations": VALUES, "agent_capacities": capacity, **rules}
    draws = [
        {agent: [x for x, to in zip(SEATS, row, strict=True) if to == agent] for agent in VALUES}
        for row in holders
    ]
    outcome = [(f"1/{len(draws)}", x) for x in draws] if as_lottery else draws
    complete = all(map(all, holders))
    feasible = all(
        len(set(bundle)) == len(bundle) <= capacity and not {"jug", "pot"} <= set(bundle)
        for x in draws
        for bundle in x.values()
    )
    result = fairaudit.audit(instance, outcome, require=["complete", "feasible"])
    assert [(r.found, r.met) for r in result.requirements] == [(complete,) * 2, (feasible,) * 2]
    assert result.passed == (complete and feasible)


def test_chores_left_undone_fail_the_command(cli, file, tmp_path):
    inputs = file("i.json", VALUES), file("o.json", {"Pia": [], "Quin": []}), "--costs"
    assert cli("audit", *inputs, "--require", "efx", "--require", "feasible").code == 0
    run = cli("audit", *inputs, "--require", "complete", "--report", tmp_path / "r.md", "--json")
    assert run.code == 1
    expected = {"notion": "complete", "required": "1", "found": "0", "met": False}
    assert run.json["requirements"] == [expected]
    assert "is given out (complete). This is NOT MET." in (tmp_path / "r.md").read_text("utf-8")
    assert "NOT MET: complete, which asks" in cli("audit", *inputs, "--require", "complete").out


@pytest.mark.parametrize(
    "options",
    [
        {"capacity": 2},
        {"capacity": 3},
        {"copies": 1},
        {"copies": [1, 1, 2], "copies_add_up": True},
    ],
)
def test_an_undone_chore_is_not_feasible_even_if_the_constraints_bind_nobody(options, file):
    chances = file("chances.csv", ",cup,jug,pot\nPia,1/2,1/2,0\nQuin,1/2,1/2,0\n")
    for outcome in (PART, chances):
        result = fairaudit.audit(VALUES, outcome, costs=True, require="feasible", **options)
        [broken] = result.broken_constraints
        assert (broken.agent, broken.constraint, result.passed) == (None, "item_capacities", False)
        assert "pot" in broken.text and "NOT MET" in str(result)
    done = WHOLE | {"Pia": ["cup"] + ["pot"] * ("copies_add_up" in options)}
    assert fairaudit.audit(VALUES, done, costs=True, require="feasible", **options).passed
    assert fairaudit.audit(VALUES, PART, require="feasible", **options).passed


@pytest.mark.filterwarnings("ignore:.*nearly sum to 1")
@pytest.mark.parametrize(("chance", "complete"), [("1/3", True), ("0.333", True), ("1/4", False)])
def test_chances_are_complete_if_they_add_up_to_one(file, chance, complete):
    values = {name: {"cup": 1} for name in "ABC"}
    chances = file("chances.csv", f",cup\nA,{chance}\nB,{chance}\nC,{chance}\n")
    result = fairaudit.audit(values, chances, require=["complete", "feasible"])
    assert [r.met for r in result.requirements] == [complete, True]


@pytest.mark.parametrize(
    ("require", "message"),
    [("complete=1/2", "takes no factor"), ("feasable", "did you mean 'feasible'")],
)
def test_a_misused_gate_is_refused(require, message):
    with pytest.raises(InputError, match=message):
        fairaudit.audit(VALUES, WHOLE, require=require)


def test_the_comparison_passes_the_gates_too():
    best = fairaudit.audit(VALUES, PART, require=["complete", "ef1"], compare=True).comparison
    assert (best.max_unallocated, dict(best.require)) == (0, {"ef1": 1})
    instance = {"valuations": VALUES, "agent_capacities": 1}
    best = fairaudit.audit(instance, WHOLE, require=["feasible", "ef1"], compare=True).comparison
    assert fairaudit.audit(instance, best, require="feasible").passed
    with pytest.warns(FairauditWarning, match="does not meet the requirement complete"):
        fairaudit.audit(instance, WHOLE, require=["feasible", "complete", "ef1"], compare=True)


def test_chances_cannot_show_that_a_capacity_is_kept(file):
    chances = file("chances.csv", ",cup,jug,pot\nPia,1/2,1/2,0\nQuin,1/2,1/2,0\n")
    [gate] = fairaudit.audit(VALUES, chances, capacity=1, require="feasible").requirements
    assert (gate.found, gate.met) == (None, False) and "Chances alone cannot show" in str(gate)
