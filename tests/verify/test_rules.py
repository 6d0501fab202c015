"""`verify` rejects results that break a rule, or that blame the rules wrongly."""

from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fairaudit
from fairaudit._formats.read import read_model
from fairaudit._verify import reassignment
from fairaudit._verify.values import PartialAllocation, Values
from tests.conftest import examples
from tests.oracles import seats
from tests.oracles.rules import Rules, contents

LABS = {
    "valuations": {name: {"lab1": 3, "lab2": 2, "lab3": 1} for name in ("Ann", "Bo", "Cy", "Di")},
    "item_capacities": {"lab1": 3, "lab2": 3, "lab3": 3},
    "agent_capacities": dict.fromkeys(("Ann", "Bo", "Cy", "Di"), 1),
}
SHORT = LABS | {"item_minimums": {"lab1": 2, "lab2": 2, "lab3": 1}}


def claim(content, allocation, require=()):
    """A result that is right in every way, unless its one allocation is not admissible."""
    brute = Rules(content)
    notions, allocation = brute.notions, dict.fromkeys(brute.values, ()) | allocation
    alpha = notions.target_factor("ex-ante-ef", [(Fraction(1), notions.numbered(allocation))])
    return notions.header(dict.fromkeys(require, 1), feasible=True) | {
        "format": "fairaudit-best/3",
        "status": "bounded",
        "alpha": {"lower": str(alpha), "upper": "1"},
        "lottery": [
            {"probability": "1", "allocation": {a: list(x) for a, x in allocation.items()}}
        ],
    }


@settings(max_examples=examples(70))
@given(contents(most_goods=5), st.sampled_from([[], ["ef1"], ["pareto"]]), st.data())
def test_an_outcome_is_accepted_just_if_it_is_admissible(content, require, data):
    brute = Rules(content)
    kept, anything = brute.kept(), st.sampled_from(list(seats.allocations(content)))
    x = data.draw(st.sampled_from(kept) | anything if kept else anything)
    verdict = fairaudit.verify(content, claim(content, x, require))
    assert verdict.valid == (x in brute.admissible(require)), verdict.reason


@pytest.mark.parametrize(
    ("rules", "labs", "fault"),
    [
        ({"agent_minimums": {"Di": 1}}, "112", "'Di' is 0, which breaks agent_minimums"),
        ({"item_minimums": {"lab3": 1}}, "1122", "'lab3' is 0, which breaks item_minimums"),
        ({"item_minimums": {"lab3": 2}, "optional_items": ["lab3"]}, "1123", "'lab3' is 1"),
        (
            {"item_groups": {"lab1": "Ng", "lab2": "Ng"}, "group_capacities": {"Ng": 3}},
            "1122",
            "'Ng' is 4, which breaks group_capacities",
        ),
        ({"item_minimums": {"lab1": 1}}, "112", "it wastes 'lab1'"),
    ],
)
def test_a_forged_outcome_is_rejected_by_the_name_of_its_rule(rules, labs, fault):
    allocation = {a: (f"lab{k}",) for a, k in zip(LABS["valuations"], labs, strict=False)}
    assert fault in fairaudit.verify(LABS | rules, claim(LABS | rules, allocation)).reason


def test_a_result_cannot_shed_the_rules_or_its_version():
    content = LABS | {"item_minimums": {"lab3": 1}, "item_capacities": 2}
    honest = fairaudit.best(content, require="ef1", then="none").to_dict()
    assert honest["format"] == "fairaudit-best/3"
    assert fairaudit.verify(content, honest).valid
    assert "does not promise" in fairaudit.verify(content, honest | {"feasible": False}).reason
    assert "version 2" in fairaudit.verify(content, honest | {"format": "fairaudit-best/2"}).reason
    assert "only an infeasible" in fairaudit.verify(content, honest | {"reason": "No."}).reason


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"needed": 6}, "counts should be 5 and 4"),
        ({"available": 3}, "counts should be 5 and 4"),
        ({"needs": {"item_minimums": ["lab1", "lab2"]}, "needed": 4}, "there is no shortage"),
        ({"needs": {"item_minimums": ["lab1", "lab1", "lab2"]}, "needed": 6}, "should be 4 and 4"),
        ({"needs": {"agent_minimums": ["Ann"]}}, "does not bind"),
        ({"needs": {}}, "either of agents' minimums or of items'"),
        ({"needs": {"item_minimums": [["lab1"]]}}, "must be names"),
        ({"limits": {"agent_capacities": ["Ann", "Bo", "Cy"]}, "available": 3}, "be 5 and 6"),
    ],
)
def test_a_forged_shortage_is_rejected(change, fault):
    honest = fairaudit.best(SHORT, require="ef1").to_dict()
    assert fairaudit.verify(SHORT, honest).valid
    assert (
        fault in fairaudit.verify(SHORT, honest | {"shortage": honest["shortage"] | change}).reason
    )


def test_a_reason_is_rejected_where_the_rules_can_be_kept():
    honest = fairaudit.best(SHORT, require="ef1").to_dict()
    for eased in ({"optional_items": ["lab2"]}, {"agent_capacities": 2}):
        assert not fairaudit.verify(SHORT | eased, honest).valid
        assert "there are" in fairaudit.verify(SHORT | eased, honest | {"shortage": None}).reason
    misworded = honest | {"reason": honest["reason"].replace("only 4", "only 2")}
    assert "does not give the counts" in fairaudit.verify(SHORT, misworded).reason


@settings(max_examples=examples(60))
@given(contents(agents=(2, 4), kinds=(2, 4), most_goods=5))
def test_cycles_of_moves_decide_pareto_optimality_with_one_item_each(content):
    content["agent_capacities"] = dict.fromkeys(content["valuations"], 1)
    content.pop("optional_items", None)
    brute, model = Rules(content), read_model(content)
    kept = brute.kept() if model.constraints else []
    for x in kept:
        [bundles] = fairaudit.read_outcome(model, x)._distribution
        allocation = PartialAllocation(Values(model, "any", lambda: None), bundles)
        assert reassignment.is_network(allocation)
        assert reassignment.has_improving_cycle(allocation) == brute.is_dominated(x, kept)


def test_an_optional_item_counts_as_closed_only_if_it_can_never_run():
    content = LABS | {"agent_minimums": 1, "optional_items": ["lab1", "lab2"]}
    content["item_minimums"] = {"lab1": 4, "lab2": 4}
    honest = fairaudit.best(content, require="ef1").to_dict()
    assert honest["shortage"]["limits"]["item_minimums"] == ["lab1", "lab2"]
    assert fairaudit.verify(content, honest).valid
    eased = content | {"item_minimums": {"lab1": 4, "lab2": 3}}
    assert "counts should be" in fairaudit.verify(eased, honest).reason


def test_it_says_that_the_causes_of_envy_are_not_checked():
    barred = {name: ["lab3"] for name in ("Ann", "Bo", "Cy")}  # so Di must staff it
    forced = LABS | {"item_minimums": {"lab3": 1}, "agent_conflicts": barred}
    result = fairaudit.best(forced, require="ef1")
    assert result.held_back
    assert "Whom the rules hold below 1" in fairaudit.verify(forced, result).checked[-1]
