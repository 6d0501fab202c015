from fractions import Fraction
from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fairaudit
from fairaudit import FairauditWarning, InputError

# Each bundle has its own value, so equal expected values mean an equal outcome.
ROWS = [[1, 2, 4], [8, 16, 32], [64, 128, 256]]
NAMED = {"agents": ["NA", "Q", "R"], "items": ["red car", "b", "c"], "valuations": ROWS}
GIVEN = {"NA": ["red car", "c"], "Q": ["b"], "R": []}
OTHER = {"NA": ["b"], "Q": [], "R": ["red car", "c"]}


def read(instance, outcome):
    result = fairaudit.audit(instance, outcome)
    return result.kind, [list(row.values()) for row in result.expected_values.values()]


@pytest.mark.parametrize(
    "content",
    [
        '{"na": [" Red  Car", "C"], "q": "b"}',
        '{"allocation": {"NA": ["red car", "c"], "Q": ["b"], "R": null}}',
        '[["red car", "c"], ["b"], []]',
        "[[1, 0, 1], [0, 1, 0], [0, 0, 0]]",
        "agent,good\nNA,red car\nQ,b\nNA,c\n",
        "NA,red car\nQ,b\nNA,c\n",
        "Paper,Reviewer\nNA,red car\nQ,b\nNA,c\n",
        "pupil,trip\nNA,red car\nQ,b\nNA,c\n",
        "reviewer,paper\nred car,NA\nb,Q\nc,NA\n",
        "item;owner\nred car;NA\nb;Q\nc;NA\n",
        "red car,NA\nb,Q\nc,NA\n",
        "agent,good,value\nNA,red car,1\nQ,b,16\nNA,c,4\n",
        "R\nNA,red car,c\nQ,b\n",
        'agent,bundle\nNA,"red car, c"\nQ,b\nR,\n',
        "agent,allocation\nNA,red car;c\nQ,{b}\nR,{}\n",
        "agent,goods\nNA,\"['red car', 'c']\"\nQ,['b']\nR,[]\n",
        ",red car,b,c\nNA,1,0,1\nQ,0,1,0\nR,0,0,0\n",
        "good,Q,NA\nred car,,x\nb,x,\nc,,TRUE\n",
        "b,red car,c,Erbe\n0,1,1,NA\n1,0,0,Q\n",
        "b,red car,c,agent\n0,1,1,NA\n1,0,0,Q\n",
        ",agent,good\n0,NA,red car\n1,Q,b\n2,NA,c\n",
        "agent,good 1,good 2\nNA,red car,c\nQ,b,\n",
        "agent,good,quantity\nNA,red car,1\nNA,b,0\nQ,b,1\nNA,c,1\n",
        '{"NA": "red car, c", "Q": "b"}',
        '{"red car": "NA", "b": ["Q"], "c": "NA"}',
        '[{"agent": "NA", "goods": ["red car", "c"]}, {"agent": "Q", "goods": "b"}]',
        "student,assigned\nNA,red car\nQ,b\nNA,c\n",
        "student,topic,probability\nNA,red car,1\nNA,b,0\nQ,b,1\nNA,c,1\n",
        "NA,Q,R\nred car,b,\nc,,\n",
        "1,0,1\n0,1,0\n0,0,0\n",
        "NA gets {c,red car} with value 5.\nQ gets {b} with value 16.\nR gets {} with value 0.\n",
        "Allocation with 3 agents and 3 items:\n  1 => {1, 3}\n  2 => {2}\n  3 => {}\n",
    ],
)
def test_allocations(content, file):
    assert read(NAMED, file("outcome.txt", content)) == read(NAMED, GIVEN)


@pytest.mark.parametrize(
    "content",
    [
        "agent,good\n1,1\n1,3\n2,2\n",
        "1,1\n1,3\n2,2\n",
        "1,1,3\n2,2\n3\n",
        "agent,1,2,3\n1,1,0,1\n2,0,1,0\n3,0,0,0\n",
        "agent,goods\n1,1 3\n2,2\n",
        "good,agent\n1,1\n2,2\n3,1\n",
        "agent,topic,\n1,3,1\n2,2,\n",
        "agent,allocation,probability\n1,1,1\n1,3,1\n2,2,1\n",
        "student,topic,value\n1,1,1\n1,3,2\n2,2,3\n",
        "1 1 1.0\n1 2 0\n1 3 1.0\n2 2 1\n",
        '{"1": [1, 3.0], "2": [2]}',
    ],
)
def test_names_that_are_numbers(content, file):
    assert read(ROWS, file("outcome.txt", content)) == read(NAMED, GIVEN)


@pytest.mark.parametrize(
    "content",
    [
        "probability,NA,Q,R\n1/4,red car;c,b,\n3/4,b,,red car;c\n",
        "R,Q,NA,probability\n,b,red car;c,1/4\nred car;c,,b,3/4\n",
        "p;red car;b;c\n0,25;NA;Q;NA\n0,75;R;NA;R\n",
        "outcome,probability,agent,good\n1,25%,NA,red car\n1,25%,NA,c\n1,25%,Q,b\n"
        "2,75%,NA,b\n2,,R,red car;c\n",
    ],
)
def test_lotteries(content, file):
    assert read(NAMED, file("a.csv", content)) == read(NAMED, [(0.25, GIVEN), (0.75, OTHER)])


@pytest.mark.parametrize(
    "content",
    [
        '{"NA": ["b"]}\n{"Q": ["b"]}\n{"Q": ["b"]}\n',
        '{"draws": [{"NA": ["b"]}, {"Q": ["b"]}, {"Q": ["b"]}]}',
        "draw,agent,good\n1,NA,b\n2,Q,b\n3,Q,b\n",
        "run,NA,Q\n1,b,\n2,,b\n3,,b\n",
    ],
)
def test_logs_of_draws(content, file):
    result = fairaudit.audit(NAMED, file("log.txt", content))
    assert (result.kind, result.estimate.draws) == ("draws", 3)
    assert result.expected_values["Q"]["Q"] == Fraction(32, 3)


@pytest.mark.parametrize(
    "source",
    [
        np.array([[1, 0, 1], [0, 1, 0], [0, 0, 0]], bool),
        pd.DataFrame([[1, 0, 1], [0, 1, 0]], ["NA", "Q"], NAMED["items"]),
        pd.DataFrame({"agent": ["NA", "NA", "Q"], "good": ["red car", "c", "b"]}),
        {"NA": {"red car", "c"}, "Q": np.array(["b"])},
        SimpleNamespace(map_agent_to_bundle=lambda: GIVEN),
    ],
)
def test_python_objects(source):
    assert read(NAMED, source) == read(NAMED, GIVEN)


def test_results_and_their_frames_are_outcomes():
    best = fairaudit.best(NAMED)
    expected = read(NAMED, best)
    assert expected[0] == "lottery"
    for source in (best.lottery, best.to_dict(), best.to_frame()):
        assert read(NAMED, source) == expected


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("Final division\n\nagent,good\nNA,red car\nQ,b\nNA,c\n", "title"),
        ("agent,good\nNA,red car\nQ,b\nNA,c\nTotal,3\n", "row 5, column A: skipped the row"),
        ("agent,good\nNA,red car\nQ,b\nNA,c\n\nPrinted on 3 May\n", "skipped the row"),
        (",red car,b,c,Sum\nNA,1,0,1,2\nQ,0,1,0,1\nTotal,1,1,1,3\n", "skipped"),
        (",red car,b,c,Held\nNA,1,0,1,2\nQ,0,1,0,1\n", "'Held', which is the sum"),
        (",Born,red car,b,c\nNA,Oslo,1,0,1\nQ,Rome,0,1,0\n", "'Born', which is text"),
        (
            "student,topic,title,rank\nNA,red car,One,1\nQ,b,Two,1\nNA,c,Six,2\n",
            "'title' and 'rank'",
        ),
        (
            "Nr,Titel,Thema,Erbe\n7,One,red car,NA\n8,Two,b,Q\n9,Six,c,NA\n",
            "skipped the|as a heading",
        ),
        ("name,login,first choice,got\nAl,NA,b,red car;c\nBo,Q,b,b\n", "'name' and 'first choice'"),
        ("NA,red car,One\nQ,b,Two\nNA,c,Six\n", "skipped the column from C1"),
        ('[{"who": "NA", "got": "red car;c", "rank": 2}, {"who": "Q", "got": "b"}]', "'rank'"),
        ("Details,,Values\nstudent,topic,rank\nNA,red car;c,1\nQ,b,1\n", "skipped the"),
        ("Details,Values,,\nErbe,red car,b,c\nNA,1,0,1\nQ,0,1,0\n", "title"),
        ("Erbe,Gut\nNA,red car\nQ,b\nNA,c\n", "row 1 names no person or item"),
        (
            "Agent #0 gets {0,2} with value 5.\nAgent #1 gets {1} with value 16.\n",
            "item 0 as the first",
        ),
        (
            "Agent #1 gets {red car,c} with value 5.\nAgent #2 gets {b} with value 16.\n",
            "'Agent #1'",
        ),
        ("NA gets {c,red car} with value 50.\nQ gets {b} with value 16.\n", "differs"),
    ],
)
def test_stated_rules(content, warning, file):
    with pytest.warns(FairauditWarning, match=warning):
        assert read(NAMED, file("a.txt", content)) == read(NAMED, GIVEN)


def test_rounded_probabilities_are_rescaled():
    with pytest.warns(FairauditWarning, match="0.9999; rescaled"):
        assert fairaudit.audit(
            [[1]] * 3, [(0.3333, {a: [1]}) for a in "123"]
        ).welfare.egalitarian == Fraction(1, 3)
    with pytest.warns(FairauditWarning, match="rescaled"):
        assert fairaudit.audit([[1]] * 3, np.full((3, 1), 0.3333)).ex_ante["prop"].factor == 1


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"NA": ["b"], "Q": ["b"]}, "item 'b' is given twice, to 'NA' and to 'Q'"),
        ({"NA": ["red cat"]}, "did you mean 'red car'"),
        ({"NA": [], "na": []}, "appears twice"),
        ({"Z": []}, "unknown person 'Z'"),
        ({"lottery": [{"probability": 0.5, "allocation": {}}]}, "sum to 0.5, not 1"),
        ({"lottery": [{"probability": p, "allocation": {}} for p in (2, -1)]}, "negative"),
        ({"lottery": [{"probability": 1}]}, "outcome 1: 'allocation' is missing"),
        ("agent,good,enrolled\nNA,b,1\nQ,c,0\n", "'enrolled' may say how much"),
        ("agent,good,enrolled\nNA,b,x\nQ,c,\n", "'enrolled' may say how much"),
        ("agent,good,reserve\nNA,b,c\n", "'good' and 'reserve' could each hold the items"),
        ("Nr,Thema,Titel\nNA,b,One\nQ,cc,Two\n", "row 3, column B: unknown item 'cc'"),
        ("agent,good 1,good 2\nNA,b,cc\n", "row 2, column C: unknown item 'cc'"),
        ("NA,b,cc\nQ,red car\n", "row 1, column C: unknown item 'cc'"),
        ("agent,good\nNA;Q,b;c\n", "several agents and several items"),
        ({"b": ["NA"], "c": ["Z"]}, "item 'c': unknown person 'Z'"),
        (",b,c\nNA,0.5,0.5\nQx,0.5,0.5\n", "unknown person 'Qx'"),
        ("agent,good\n", "no rows below"),
        (",b,c\nNA,n/a,0\nQ,1,1\n", "row 2, column B: 'n/a' is not a number"),
        ("Nb,b\nQ,c\n", "row 1, column A: unknown person 'Nb'"),
        ("agent,good\nNA,b\nQ,d\n", "row 3, column B: unknown item 'd'"),
        (",b,c\nNA,0.7,0\nQ,0.7,1\n", "row 3, column B: the shares of item 'b'"),
        ("outcome,p,agent,good\n1,0.5,NA,b\n1,0.4,Q,c\n", "exactly one probability"),
        ("Allocation with 3 agents and 4 items:\n 1 => {1}\n", "the instance 3 and 3"),
        ("Allocation with 3 agents and 3 items:\n 1 => {1}\n", "unallocated"),
    ],
)
@pytest.mark.filterwarnings("ignore::fairaudit.FairauditWarning")
def test_bad_outcomes(content, message, file):
    with pytest.raises(InputError) as error:
        fairaudit.audit(NAMED, file("outcome.txt", content))
    assert "outcome.txt" in str(error.value)
    assert message in str(error.value)


def test_agents_may_be_called_like_the_formats_keys():
    instance = {"lottery": {"a": 1}, "allocation": {"b": 1}, "format": {"c": 1}}
    assert (
        fairaudit.audit(
            instance, {"lottery": ["a"], "allocation": ["b"], "format": ["c"]}
        ).welfare.nash
        == 1
    )


COURSES = {
    "valuations": {"s": {"a": 5, "b": 4, "c": 3}, "t": {"a": 1, "b": 9, "c": 2}},
    "item_capacities": {"a": 2, "b": 1, "c": 2},
    "agent_capacities": {"s": 2, "t": 1},
    "item_conflicts": {"a": ["b"]},
    "agent_conflicts": {"t": ["b"]},
}


def test_a_fairpyx_object_is_read_through_its_methods():
    source = SimpleNamespace(
        agents=COURSES["valuations"].keys(),
        items=["a", "b", "c"],
        agent_item_value=lambda agent, item: COURSES["valuations"][agent][item],
        item_capacity=COURSES["item_capacities"].get,
        agent_capacity=COURSES["agent_capacities"].get,
        agent_entitlement=lambda agent: 1,
        agent_conflicts=lambda agent: set(COURSES["agent_conflicts"].get(agent, ())),
        item_conflicts=lambda item: set(COURSES["item_conflicts"].get(item, ())),
    )
    outcome = {"s": ["b", "c"], "t": ["a"]}
    assert read(source, outcome) == read(COURSES, outcome) == ("allocation", [[7, 5], [2, 1]])


def test_a_good_is_given_no_more_often_than_it_has_copies():
    with pytest.raises(InputError, match="more often than its 2 copies"):
        fairaudit.audit(COURSES, {"s": ["a", "a"], "t": ["a"]})


@given(
    st.lists(st.integers(0, 9), min_size=7, max_size=7),
    st.integers(0, 7),
    st.sets(st.sampled_from(list(combinations(range(7), 2)))),
)
def test_a_bundle_is_worth_its_best_feasible_subset(row, capacity, conflicts):
    names = list("1234567")
    listed = {names[g]: [names[b] for a, b in conflicts if a == g] for g in range(7)}
    content = {"valuations": [row], "agent_capacities": capacity, "item_conflicts": listed}
    subsets = (s for k in range(capacity + 1) for s in combinations(range(7), k))
    expected = max(
        sum(row[g] for g in s) for s in subsets if not conflicts & set(combinations(s, 2))
    )
    assert fairaudit.read_instance(content).value("1", names) == expected


@pytest.mark.filterwarnings("ignore::fairaudit.FairauditWarning")
def test_a_first_row_of_numbers_is_no_header(file):
    instance = {"A": [1, 2, 4], "B": [8, 16, 32]}
    assert read(instance, file("a.csv", "0,1\n1,3\n")) == read(instance, {"A": [1], "B": [3]})


def test_options_settle_which_columns_are_meant(file):
    path = file("a.csv", "mentor,pupil,old,new\nQ,NA,b,red car;c\nR,Q,c,b\n")
    result = fairaudit.audit(NAMED, path, outcome_agent_column="pupil", outcome_item_columns="new")
    assert result.expected_values == fairaudit.audit(NAMED, GIVEN).expected_values
    with pytest.raises(InputError, match="unknown column 'nwe'"):
        fairaudit.read_outcome(NAMED, path, item_columns="nwe")
    with pytest.raises(InputError, match="`outcome_item_columns` applies only to"):
        fairaudit.audit(NAMED, GIVEN, outcome_item_columns="new")
    matrix = file("b.csv", "year,id,red car,b,c\n3,NA,1,0,1\n2,Q,0,1,0\n")
    assert read(NAMED, fairaudit.read_outcome(NAMED, matrix, agent_column="id")) == read(
        NAMED, GIVEN
    )


@pytest.mark.parametrize(
    "content", ["student,topic,rank\n1,3,1\n2,2,1\n", "no,student,topic\n1,2,2\n2,1,3\n"]
)
def test_other_numbers_are_not_taken_for_numbered_goods(content, file):
    with pytest.warns(FairauditWarning, match="skipped the column '(rank|no)'"):
        assert read(ROWS, file("a.csv", content)) == read(ROWS, {1: [3], 2: [2]})


SITES = {
    "valuations": {"d1": {"Bay": 2, "Hill": 1}, "d2": {"Bay": 4, "Hill": 8}, "d3": {"Hill": 16}},
    "item_capacities": 2,
}


@pytest.mark.parametrize(
    "content",
    [
        '{"Bay": ["d1", "d2"], "Hill": ["d3"]}',
        '{"Bay": "d1, d2", "Hill": "d3"}',
        '{"Bay": {"d1": 1, "d2": 1}, "Hill": {"d3": 1}}',
        "Bay,d1,d2\nHill,d3\n",
        "Bay,d1,d2\nHill,d3,\n",
        "item,doctors\nBay,d1; d2\nHill,d3\n",
        "item,doctor 1,doctor 2\nBay,d1,d2\nHill,d3,\n",
        "Bay,Hill\nd1,d3\nd2,\n",
        "probability,Bay,Hill\n1,d1;d2,d3\n",
    ],
)
def test_each_good_lists_its_holders(content, file):
    assert read(SITES, file("a.txt", content)) == read(SITES, [["Bay"], ["Bay"], ["Hill"]])


def test_holders_of_numbered_goods_need_the_option(file):
    instance = {"valuations": ROWS, "item_capacities": 2}
    for source in ({1: [2, 3], 3: [1]}, file("a.csv", "1,2,3\n3,1\n")):
        outcome = fairaudit.read_outcome(instance, source, transpose=True, first_item=1)
        assert read(instance, outcome) == read(instance, {1: [3], 2: [1], 3: [1]})


@pytest.mark.filterwarnings("ignore::fairaudit.FairauditWarning")
@given(
    owners=st.lists(st.sampled_from(NAMED["agents"]), min_size=3, max_size=3),
    headings=st.permutations(["Erbe", "Gut", "Ort", "rank"]),
)
def test_columns_are_found_in_any_order(owners, headings):
    columns = {"Erbe": owners, "Gut": NAMED["items"], "Ort": ["Oslo"] * 3, "rank": [1, 2, 1]}
    frame = pd.DataFrame(columns)[headings]
    bundles = [
        [g for g, x in zip(NAMED["items"], owners, strict=True) if x == a] for a in NAMED["agents"]
    ]
    assert read(NAMED, frame) == read(NAMED, bundles)


@pytest.mark.filterwarnings("ignore::fairaudit.FairauditWarning")
@pytest.mark.parametrize("content", ["student,topic\n1,a\n0,b\n", "0,0\n0,1\n1,2\n"])
def test_agents_from_zero_are_not_mistaken_for_other_columns(content, file):
    instance = {"A": {"a": 1, "b": 2, "c": 4}, "B": {"a": 8, "b": 16, "c": 32}}
    expected = {"A": ["a", "b"], "B": ["c"]} if "2" in content else {"A": ["b"], "B": ["a"]}
    assert read(instance, file("a.csv", content)) == read(instance, expected)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("d1 Bay 1\nd2 Bay 2\nd3 Hill 1\n", "skipped the column from C1"),
        ("Site,Day,Night\nBay,d1,d2\nHill,d3,\n", "'Day' and 'Night' are all read as agents"),
    ],
)
def test_other_lists_of_holders(content, warning, file):
    with pytest.warns(FairauditWarning) as caught:
        assert read(SITES, file("a.txt", content)) == read(SITES, [["Bay"], ["Bay"], ["Hill"]])
    assert any(warning in str(each.message) for each in caught)


def test_goods_by_name_with_holders_by_number():
    outcome = fairaudit.read_outcome(SITES, {"Bay": [1, 2], "Hill": [3]}, first_item=1)
    assert read(SITES, outcome) == read(SITES, [["Bay"], ["Bay"], ["Hill"]])
