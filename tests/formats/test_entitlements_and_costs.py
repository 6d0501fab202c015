"""Entitlements, negative values, and options that must be applied or refused."""

import json
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fairaudit import FairauditWarning, InputError, classify, read_instance
from fairaudit._formats.instances.instance_json import describe
from tests.formats.test_instances import values, workbook

GOODS = {"A": {"x": 4, "y": 1}, "B": {"x": 2, "y": 5}}
CHORES = {"A": {"x": -4, "y": -1}, "B": {"x": -2, "y": -5}}
TABLE = "agent,x,y\nA,4,1\nB,2,5\n"
FRAME = pd.DataFrame(GOODS).T


@pytest.fixture
def read(file):
    def read(source, **options):
        is_file = isinstance(source, str | bytes)
        return read_instance(file("values.txt", source) if is_file else source, **options)

    return read


@pytest.mark.parametrize(
    ("source", "options"),
    [
        ({"valuations": GOODS, "entitlements": {"B": 1, "A": 2}}, {}),
        ({"valuations": GOODS, "agent_entitlements": ["2/3", "1/3"]}, {}),
        ({**GOODS, "entitlements": {"A": 2, "B": 1}}, {}),
        ("agent,x,Entitlement,y\nA,4,50%,1\nB,2,25%,5\n", {}),
        ("agent;x;y;entitlement\nA;4;1;0,5\nB;2;5;0,25\n", {}),
        ("good,A,B\nx,4,2\nentitlement,2,1\ny,1,5\n", {"transpose": True}),
        ("agent,good,value,entitlement\nA,x,4,2\nA,y,1,\nB,x,2,1\nB,y,5,1\n", {}),
        ("agent,part,x,y\nA,2/3,4,1\nB,1/3,2,5\n", {"entitlements": "part"}),
        ("agent,age,x,y,entitlement\nA,9,4,1,2\nB,8,2,5,1\n", {"item_columns": "x,y"}),
        (workbook([["agent", "x", "y", "entitlement"], ["A", 4, 1, 0.2], ["B", 2, 5, 0.1]]), {}),
        (TABLE, {"entitlements": "B=1, A=2"}),
        (TABLE, {"entitlements": "2,1"}),
        ("agent,x,y,entitlement\nA,4,1,1\nB,2,5,9\n", {"entitlements": "A=2,B=1"}),
        (FRAME.assign(entitlement=[2, 1]), {}),
        (FRAME.assign(due=[2, 1]), {"entitlements": "due"}),
        (FRAME, {"entitlements": pd.Series({"B": 1, "A": 2})}),
        (read_instance(GOODS), {"entitlements": {"A": 2, "B": 1}}),
    ],
)
def test_entitlements(source, options, read):
    instance = read(source, **options)
    assert (values(instance), instance._model.parts) == (GOODS, (2, 1))
    assert read_instance(json.loads(json.dumps(describe(instance._model))))._model.parts == (2, 1)


@pytest.mark.parametrize(
    ("source", "options"),
    [
        (CHORES, {}),
        (-FRAME, {}),
        (-FRAME.astype(float), {}),
        ("agent,x,y\nA,-4,−1\nB,-2.0,–5\n", {}),
        ("agent,x,y\nA,($4.00),-$1\nB,$(2),5-\n", {}),
        ("A,x,(4)\nA,y,(1)\nB,x,-2\nB,y,-5\n", {}),
        (TABLE, {"costs": True}),
        ("task,cost,flatmate\nx,4,A\ny,1,A\nx,2,B\ny,5,B\n", {"costs": True}),
        (FRAME.astype(np.uint8), {"costs": True}),
        (read_instance(GOODS), {"costs": True}),
    ],
)
def test_chores(source, options, read):
    assert values(read(source, **options)) == CHORES


@pytest.mark.parametrize("costs", [False, True])
def test_spliddit_shares_a_tasks_cost_among_its_repetitions(costs, read):
    instance = read("2\n2\n7 3\n8 1\n1 7 60.0\n1 8 40.0\n2 7 10.0\n2 8 90.0\n", costs=costs)
    assert instance.items == ("7", "7", "7", "8")
    assert values(instance) == {"1": {"7": -20, "8": -40}, "2": {"7": Fraction(-10, 3), "8": -90}}


def test_a_column_of_costs_without_the_option_gets_a_warning(read):
    with pytest.warns(FairauditWarning, match="set `costs`"):
        assert values(read("agent,task,cost\nA,x,4\n")) == {"A": {"x": 4}}


def test_costs_that_are_all_negative_get_a_warning():
    with pytest.warns(FairauditWarning, match="makes the items goods"):
        assert values(read_instance(CHORES, costs=True)) == GOODS


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (TABLE, {"entitlements": "A=2"}, "'B' has no entitlement"),
        (TABLE, {"entitlements": "A=2,B=0"}, "'B' needs an entitlement above 0"),
        (TABLE, {"entitlements": "A=2,B=1,a=3"}, "appears twice"),
        (TABLE, {"entitlements": "A=2,C=1"}, "unknown person 'C'"),
        (TABLE, {"entitlements": "part"}, "no column headed 'part'"),
        (GOODS, {"entitlements": "part"}, "A=2,B=1"),
        ("agent,x,entitlement\nA,4,1\nB,2,\n", {}, "row 3, column C: agent 'B' has no"),
        ("agent,x,entitlement\nA,4,(1)\nB,2,1\n", {}, "row 2, column C: .* above 0, not -1"),
        ("agent,good,value,entitlement\nA,x,4,2\nA,y,1,3\n", {}, "another entitlement"),
        ({"valuations": GOODS, "entitlements": {}}, {}, "'A' has no entitlement"),
        ({"A": {"type": "unit-demand", "values": {"x": -1}}}, {}, "with unit-demand"),
        ('agent,x\nA,"-1,000"\n', {}, "`decimal"),
        (GOODS, {"item_columns": "x"}, "`item_columns` applies"),
        (GOODS, {"transpose": True}, "`transpose` applies"),
    ],
)
def test_refusals(source, options, message, read):
    with pytest.raises(InputError, match=message):
        read(source, **options)


@pytest.mark.parametrize(
    ("source", "options"),
    [
        (TABLE, {"sheet": "one"}),
        (GOODS, {"decimal": "comma"}),
        ("agent,good,value\nA,x,4\n", {"transpose": True}),
        (read_instance(GOODS), {"transpose": True}),
    ],
)
def test_an_option_that_the_first_release_ignored_is_named_and_not_refused(source, options, read):
    with pytest.warns(FairauditWarning, match="has no effect"):
        assert read(source, **options).agents == read(source).agents


def test_an_unknown_keyword_gets_a_suggestion():
    with pytest.raises(InputError, match="did you mean 'entitlements'"):
        classify(GOODS, entitlement="A=1")


@given(
    st.lists(st.floats(-1e30, 1e30) | st.floats(-1, 1), min_size=1, max_size=8),
    st.booleans(),
    st.data(),
)
def test_floats_are_exact_whether_converted_singly_or_by_the_row(row, costs, data):
    row = [*row * 32, 0.1]
    bundle = data.draw(st.sets(st.integers(0, len(row) - 1), max_size=12))
    expected = sum(Fraction(repr(row[good])) for good in bundle) * (-1 if costs else 1)
    for source in ([row], np.array([row])):
        [valuation] = read_instance(source, costs=costs)._model.valuations
        assert valuation.value(frozenset(bundle)) == expected
        assert (
            Fraction(sum(valuation.rows[0][g] for g in bundle), valuation.denominator) == expected
        )
