"""What other programs print, export or hand over."""

from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from fairaudit import FairauditWarning, InputError, audit, draw, read_instance, read_outcome
from tests.formats.test_instances import values
from tests.formats.test_numbering import held

ROWS = [[4, 1, 3], [2, 5, 2]]
NAMED = {"Pia": {"a": 4, "b": 1, "c": 3}, "Quin": {"a": 2, "b": 5, "c": 2}}
BIDS = """# DATA TYPE: cat
# NUMBER ALTERNATIVES: 3
# NUMBER VOTERS: 2
# NUMBER CATEGORIES: 3
# CATEGORY NAME 1: Keen
# CATEGORY NAME 2: Willing
# CATEGORY NAME 3: Not
1: {1,2},{},3
1: {},{1,3},2
"""


def rows(instance):
    return [list(row.values()) for row in values(instance).values()]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("4 1 3\n2 5 2\n", {"format": "matrix"}),
        ("4 2\n1 5\n3 2\n", {"format": "matrix", "transpose": True}),
        ("2 3\n4 1 3\n2 5 2\n", {}),
        ("2\t3\n4\t1\t3\n2\t5\t2\n", {"format": "matrix"}),
        ("# a note, with a comma\nadditive\n2 3\n4 1 3\n2 5 2\n", {}),
        ("Additive{Matrix{Int64}} with 2 agents and 3 items:\n 4  1  3\n 2  5  2\n", {}),
        ("julia> X\n2×3 Matrix{Rational{Int64}}:\n 8//2  1  3\n 2  5  2\n", {}),
        ("[4 1 3; 2 5 2]", {}),
        ("[[4. 1.\n  3.]\n [2. 5.\n  2.]]", {}),
        (repr(np.array(ROWS, np.float32)), {}),
        ('{"n": 2, "m": 3, "values": [[4, 1, 3], [2, 5, 2]]}', {}),
        ("agent a b c\nPia 4 1 3\nQuin 2 5 2\n", {}),
        (str(NAMED), {}),
    ],
)
def test_matrices(content, options, file):
    assert rows(read_instance(file("values.txt", content), **options)) == ROWS


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("4 1 3\n2 5 2\n", {}, "`format='matrix'`"),
        ("2 4\n4 1 3\n2 5 2\n", {}, "promises 2 rows of 4"),
        ('{"n": 3, "m": 2, "values": [[4, 1, 3], [2, 5, 2]]}', {}, "'n' is 3"),
        ("{'Pia': {'a': 1, 'a': 2}}", {}, "'a' is repeated"),
        ("{'Pia': {'a': len('x')}}", {}, "line 1, column 15"),
        ("{'items': ['a' 'b'], 'valuations': [[1]]}", {}, "not valid JSON"),
        (BIDS, {}, r"3 categories \(Keen, Willing, Not\)"),
        (BIDS, {"scoring": "3,2,1,0"}, "3 categories"),
        (BIDS.replace("{},3", "3"), {"scoring": "2,1,0"}, "3 categories"),
    ],
)
def test_refusals(content, options, message, file):
    with pytest.raises(InputError, match=message):
        read_instance(file("values.txt", content), **options)


def test_preflibs_categories(file):
    path = file("bids.cat", BIDS)
    assert rows(read_instance(path, scoring="2,1,0")) == [[2, 2, 0], [1, 0, 1]]
    assert rows(read_instance(path, scoring="-1,-2,-5")) == [[-1, -1, -5], [-2, -5, -2]]


@pytest.mark.parametrize(
    "content",
    [
        "{'Pia': ['a', 'c'], 'Quin': ['b']}",
        "{Pia:['a', 'c'], Quin:['b']}",
        "{'Pia': {'c', np.str_('a')}, 'Quin': frozenset({'b'})}",
        "defaultdict(<class 'list'>, {'Pia': ('a', 'c'), 'Quin': ['b']})",
        "[({'Pia': {'a': 1, 'c': 1}, 'Quin': {'b': 1, 'a': 0}}, np.float64(1.0))]",
        "[{1, 3}, {2}]",
        "1 0 1\n0 1 0\n",
        "[[1. 0. 1.]\n [0. 1. 0.]]",
        '{"a": [{"user": "Pia", "aggregate_score": 4}], "b": [{"user": "Quin"}], '
        '"c": [{"aggregate_score": 3, "user": "Pia"}]}',
    ],
)
def test_printed_allocations(content, file):
    assert held(NAMED, file("outcome.txt", content)) == [[0, 2], [1]]


def test_a_fairpyx_distribution_is_a_lottery():
    lottery = [({"Pia": {"room": 1}, "Quin": {}}, 0.5), ({"Pia": {}, "Quin": {"room": 1}}, 0.5)]
    result = audit({"Pia": {"room": 2}, "Quin": {"room": 6}}, lottery)
    assert (result.kind, result.expected_values["Quin"]["Quin"]) == ("lottery", 3)
    assert sorted(draw(lottery, 0).lottery[0].allocation.values()) == [(), ("room",)]


def test_spliddits_tasks_are_audited_as_they_were_drawn(file):
    tasks = file("in.txt", "2\n2\n7 3\n8 1\n1 7 60.0\n1 8 40.0\n2 7 10.0\n2 8 90.0\n")
    out = file("out.txt", "utility 30.7\n1 7 0.0 0\n2 7 3.0 3\n1 8 0.77 1\n2 8 0.23 0\n")
    assert held(tasks, out) == [[3], [0, 1, 2]]


def test_a_solvers_noise(file):
    noisy = {"1": {"1": 1.00000003, "2": 2e-8}, "2": {"1": -3e-8, "2": 0.99999998}}
    with pytest.warns(FairauditWarning, match="within 1e-6"):
        assert held([[7, 2], [1, 5]], noisy) == [[0], [1]]
    printed = "1 gets { 100.0% of 1, 0.0% of 2} with value 7.\n2 gets { -0.0% of 1, 100.0% of 2}"
    assert held([[7, 2], [1, 5]], file("a.txt", printed)) == [[0], [1]]
    with pytest.warns(FairauditWarning, match="read as 0"):
        chances = read_outcome(NAMED, file("a.csv", ",a,b\nPia,0.5,-1e-9\nQuin,0.5,1\n"))._chances
    assert chances == [{0: Fraction(1, 2)}, {0: Fraction(1, 2), 1: 1}]
    with pytest.raises(InputError, match="negative"):
        read_outcome(NAMED, {"Pia": {"a": -0.001}})


@pytest.mark.parametrize(
    ("content", "rounding"),
    [
        ("Pia gets { 71.429% of a}\nQuin gets { 28.571% of a, 100.0% of b}\n", "5e-6"),
        (",a\nPia,0.667\nQuin,0.333\n", "5e-4"),
        ("probability,Pia\n0.33,a\n0.67,b\n", "5e-3"),
        ('{"Pia": {"a": 0.125}, "Quin": {"a": 0.875}}', 0),
        ('{"Pia": {"a": "333/1000"}, "Quin": {"a": "667/1000"}}', 0),
    ],
)
def test_rounding_is_recorded(content, rounding, file):
    assert read_outcome(NAMED, file("a.txt", content))._rounding == Fraction(rounding)


SURVEY = "Progress,Seconds,Id,q_1,q_2\n100,250,R1,7,1\n100,90,R2,2,6\n"
ANSWERS = {"R1": {"q_1": 7, "q_2": 1}, "R2": {"q_1": 2, "q_2": 6}}


@pytest.mark.parametrize("pattern", ["q_*", "q_1, Q_2", "q_[12]", ["q_2", "q_1"]])
def test_picking_columns(pattern, file):
    for source in (
        path := file("a.csv", SURVEY),
        pd.read_csv(path),
        pd.read_csv(path, index_col="Id"),
    ):
        assert values(read_instance(source, agent_column="Id", item_columns=pattern)) == ANSWERS


def test_a_survey_without_the_options_names_them(file):
    with pytest.raises(InputError, match="`agent_column` and `item_columns`"):
        read_instance(file("a.csv", SURVEY))
    for header in ("Id,Progress,a,b", "Id,Tries,q_1,q_2", "Id,Floor,Rate [a],Rate [b]"):
        with pytest.warns(FairauditWarning, match="may not be among the items.*`item_columns`"):
            read_instance(path := file("a.csv", f"{header}\nR1,100,7,1\nR2,90,2,6\n"))
    assert read_instance(path, item_columns="Rate [*]").items == ("Rate [a]", "Rate [b]")


def agent(name, row):
    """As fairpy's `AdditiveAgent`."""
    return SimpleNamespace(name=lambda: name, valuation=SimpleNamespace(map_good_to_value=row))


def test_fairpys_agents_and_fractional_allocations():
    agents = [agent(*pair) for pair in NAMED.items()]
    assert values(read_instance(agents)) == NAMED
    assert read_instance([agent("Anonymous", row) for row in ROWS]).items == ("0", "1", "2")
    parts = SimpleNamespace(agents=agents[::-1], map_item_to_fraction=[{"a": 0.5}, {"c": 1.0}])
    assert read_outcome(agents, parts)._chances == [{2: 1}, {0: Fraction(1, 2)}]


def test_fairpys_allocation_counts_from_zero_and_goes_by_its_names():
    listed = SimpleNamespace(map_agent_to_bundle=lambda: {"Pia": [1], "Quin": [2]})
    assert held({"Pia": ROWS[0], "Quin": ROWS[1]}, listed) == [[1], [2]]
    matrix = np.array([[0, 1, 0], [1, 0, 1]])
    allocation = SimpleNamespace(
        map_agent_to_bundle=lambda: dict.fromkeys(["Quin", "Pia"]),
        bundles=[SimpleNamespace(fractions=row, object_names=["c", "b", "a"]) for row in matrix],
        matrix=matrix,
        agent_bundle_value_matrix=np.array([[5.0, 4.0], [1.0, 7.0]]),
    )
    assert held(NAMED, allocation) == [[0, 2], [1]]
    with pytest.warns(FairauditWarning, match="7 differs from the instance's 8"):
        held(NAMED | {"Pia": {"a": 5, "c": 3}}, allocation)
