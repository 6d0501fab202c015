"""Constraints from JSON, from fairpyx objects and from options."""

from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest

import fairaudit
from fairaudit import FairauditWarning, InputError, read_instance

VALUES = {"Pia": {"a": 5, "b": 3, "c": 2}, "Quin": {"a": 1, "b": 4, "c": 6}}
GOODS = ["a", "b", "c"]


def totals(source, **options):
    instance = read_instance(source, **options)
    return [instance.value(agent, instance.items) for agent in instance.agents]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"item_categories": {"a": "x", "b": "x"}, "category_capacities": {"x": 1}}, [7, 10]),
        ({"item_categories": {"x": ["a", "b"], "y": ["c"]}, "category_capacities": 1}, [7, 10]),
        ({"item_categories": ["x", "x", "x"], "category_capacities": {"Quin": {"x": 2}}}, [10, 10]),
        ({"item_weights": [2, 2, 1], "agent_target_weights": 3}, [8, 10]),
        ({"item_weights": [4, 1, "1/2"], "agent_target_weights": [2, 1]}, [10, 10]),
        ({"item_categories": {"a": "x"}, "category_capacities": {"x": 0, "y": 1}}, [5, 10]),
        ({"agent_capacities": np.array([1, 2]), "copies_add_up": np.False_}, [5, 10]),
        ({"agent_target_weights": {"Pia": 1}}, [5, 11]),
        ({"item_conflicts": [["b"], [], []], "agent_conflicts": [[], ["c"]]}, [7, 4]),
        ({"item_capacities": [2, 0, 1], "item_conflicts": {"b": ["a"]}}, [7, 7]),
        ({"item_capacities": 2, "copies_add_up": True}, [20, 22]),
        ({"item_capacities": 2, "copies_add_up": True, "agent_capacities": 3}, [13, 16]),
    ],
)
def test_each_key_limits_what_everything_is_worth(keys, expected):
    assert totals({"valuations": VALUES, **keys}) == expected


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"item_categories": {"a": "x"}}, "item_categories needs category_capacities"),
        ({"category_capacities": {"x": 1}}, "category_capacities needs item_categories"),
        ({"item_categories": {"a": "x"}, "category_capacities": {"y": 1}}, "unknown category 'y'"),
        (
            {"item_categories": {"x": ["a"], "y": ["a"]}, "category_capacities": 1},
            "'a' appears twice",
        ),
        ({"item_weights": [1, -1, 1], "agent_target_weights": 2}, "item_weights: -1 is negative"),
        ({"copies_add_up": "yes"}, "copies_add_up must be true or false"),
        (
            {"valuations": [{"type": "unit-demand", "values": [1, 2]}], "item_capacities": 2},
            "item_capacities can be used with additive values only",
        ),
    ],
)
def test_a_key_that_cannot_be_honoured_is_refused_by_name(keys, message):
    with pytest.raises(InputError, match=message):
        read_instance({"valuations": VALUES, **keys})


@pytest.mark.parametrize(
    "valuation", [{"type": "unit-demand", "values": [5, 3, 2]}, lambda goods: 3 * ("b" in goods)]
)
def test_a_good_without_copies_is_left_out_of_any_valuation(valuation):
    assert totals({"items": GOODS, "valuations": [valuation], "item_capacities": [0, 1, 1]}) == [3]


def test_a_fairpyx_object_gives_its_credits_and_categories():
    source = SimpleNamespace(
        agents=list(VALUES),
        items=GOODS,
        agent_item_value=lambda agent, item: VALUES[agent][item],
        item_weight={"a": 2, "b": 2, "c": 1}.get,
        agent_target_weight=lambda agent: 3,
        _agent_target_weights=3,
        item_categories={"a": "x", "b": "y", "c": "y"},
        categories_capacities={"x": 1, "y": 1},
    )
    assert totals(source) == [8, 7]


def test_options_go_beside_any_format_and_replace_its_keys(file):
    table = file("values.csv", "student,a,b,c\nPia,5,3,2\nQuin,1,4,6\n")
    seats = file("seats.csv", "course;seats\na;2\nb;1\nc;3\n")
    assert totals(table, capacity=2) == totals(table, capacity="2", copies=seats) == [8, 10]
    assert totals(table, capacity={"Pia": 1, "Quin": 4}, copies=seats, copies_add_up=True) == [
        5,
        22,
    ]
    content = {"valuations": VALUES, "agent_capacities": 3, "copies_add_up": True}
    assert totals(content, copies=2) == [13, 16]
    with pytest.warns(FairauditWarning, match="`capacity` has no number for Quin"):
        assert totals(content, capacity=file("one.csv", "Pia,1\n")) == [5, 11]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Pia,1\nQuin,1,2\n", "column B and column C could each hold the numbers"),
        ("Pia,1\nQuinn,1\n", "row 2: unknown person 'Quinn'"),
        ("Pia,1\nPia,2\n", "row 2: 'Pia' appears twice"),
        ("Pia,many\nQuin,1\n", "row 1: the number for 'Pia' must be a whole number"),
    ],
)
def test_a_bad_file_of_counts_names_the_row(text, message, file):
    with pytest.raises(InputError, match=f"`capacity` .*counts.csv: {message}"):
        read_instance(VALUES, capacity=file("counts.csv", text))


def test_capacity_implies_feasible_and_a_new_constraint_a_new_format():
    result = fairaudit.best(VALUES, capacity=1, then="utilitarian")
    assert result.feasible
    assert list(result.lottery) == [(Fraction(1), {"Pia": ("a",), "Quin": ("c",)})]
    outcome = {"Pia": ["a"], "Quin": ["c"]}
    versions = [
        fairaudit.audit({"valuations": VALUES, **keys}, outcome).to_dict()["format"][-1]
        for keys in ({"agent_capacities": 1}, {"agent_target_weights": 1})
    ]
    assert versions == ["1", "2"]
