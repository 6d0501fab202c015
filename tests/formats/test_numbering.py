"""Goods and agents by number: counted from 0 or from 1, and never guessed in silence."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fairaudit import FairauditWarning, InputError, allocate, audit, read_instance, read_outcome

ROWS = [[1, 9, 2, 5], [1, 2, 9, 3]]
LISTS = {"Pia": ROWS[0], "Quin": ROWS[1]}
NAMED = {agent: dict(zip("abcd", row, strict=True)) for agent, row in LISTS.items()}
TOPICS = """# DATA TYPE: soi
# NUMBER ALTERNATIVES: 3
# ALTERNATIVE NAME 1: Topic 0
# ALTERNATIVE NAME 2: Topic 1
# ALTERNATIVE NAME 3: Topic 2
1: 2,3
1: 3,2
"""


def held(instance, outcome, **options):
    """The positions of each agent's goods."""
    [allocation] = read_outcome(instance, outcome, **options)._distribution
    return [sorted(bundle) for bundle in allocation]


@pytest.mark.parametrize(
    ("instance", "outcome", "expected", "warning"),
    [
        (LISTS, {"Pia": [1], "Quin": [2]}, [[0], [1]], "`first_item=0` or 1"),
        (ROWS, [[1], [2]], [[0], [1]], "`first_item=0` or 1"),
        (LISTS, "agent,good\nPia,1\nQuin,2\n", [[0], [1]], "`first_item=0` or 1"),
        (LISTS, "Pia gets {1}\nQuin gets {2}\n", [[0], [1]], "`first_item=0` or 1"),
        (LISTS, {"Pia": [0, 1], "Quin": [2]}, [[0, 1], [2]], "counted from 0"),
        (NAMED, {"Pia": [0, 1], "Quin": [2]}, [[0, 1], [2]], "counted from 0"),
        (ROWS, {0: [1], 1: [2]}, [[1], [2]], "counted from 0|agent 0"),
        (ROWS, {1: [0]}, [[], [0]], "counted from 0"),
        (ROWS, ",0,1,2,3\n0,0,1,0,0\n1,0,0,1,1\n", [[1], [2, 3]], "counted from 0|agent 0"),
        (ROWS, "Agent #0 gets {2} with value 9.\n", [[1], []], "first agent, '1'$"),
        (ROWS, "[{0, 1}, {2}]", [[0, 1], [2]], "counted from 0"),
        ([[1, 2], [3, 4]], ",1,2\n1,1,1\n2,0,0\n", [[0, 1], []], "`outcome_transpose`"),
        ([[1, 2, 3]] * 3, "1,2\n2,3\n3,1\n", [[1], [2], [0]], "`outcome_transpose`"),
        ([[1, 2, 3]] * 3, [2, 3, 1], [[1], [2], [0]], "`outcome_transpose`"),
        (
            {"valuations": [[1, 2], [3, 4]], "item_capacities": 2},
            [[1, 0], [0, 1]],
            [[0], [2]],
            "0/1 matrix",
        ),
    ],
)
def test_a_reading_that_is_not_the_only_one_is_named(instance, outcome, expected, warning, file):
    with pytest.warns(FairauditWarning, match=warning):
        source = file("outcome.txt", outcome) if isinstance(outcome, str) else outcome
        assert held(instance, source) == expected


@pytest.mark.parametrize(
    ("instance", "outcome", "options", "expected"),
    [
        (LISTS, {"Pia": [1], "Quin": [2, 4]}, {}, [[0], [1, 3]]),
        (ROWS, {"1": [1], "2": [2]}, {}, [[0], [1]]),
        (LISTS, {"Pia": [1], "Quin": [2]}, {"first_item": 1}, [[0], [1]]),
        (LISTS, {"Pia": [1], "Quin": [2]}, {"first_item": 0}, [[1], [2]]),
        (NAMED, {"Pia": [1], "Quin": ["d"]}, {"first_item": 0}, [[1], [3]]),
        (LISTS, "Pia gets {1} with value 9.\nQuin gets {2} with value 9.\n", {}, [[1], [2]]),
        (LISTS, "Pia gets {1} with value 1.\nQuin gets {2} with value 2.\n", {}, [[0], [1]]),
        (LISTS, np.array([[0, 1, 0, 0], [0, 0, 1, 0]]), {}, [[1], [2]]),
        (LISTS, np.array([[0, 0], [1, 0], [0, 1], [0, 0]]), {"transpose": True}, [[1], [2]]),
        (LISTS, "0 0\n1 0\n0 1\n0 0\n", {"transpose": True, "format": "matrix"}, [[1], [2]]),
        (ROWS, pd.DataFrame([[0, 1, 0, 0], [0, 0, 1, 0]]), {"first_item": 0}, [[1], [2]]),
        (NAMED, pd.Series({"Quin": ["a"], "Pia": ["b"]}), {}, [[1], [0]]),
        (pd.Series(NAMED), {"Quin": ["a"]}, {}, [[], [0]]),
        (read_instance(LISTS, copies=[0, 1, 1, 1]), {"Pia": [1]}, {"first_item": 0}, [[0], []]),
        (ROWS, [2, 1, 2, 1], {"transpose": True}, [[1, 3], [0, 2]]),
        (NAMED, "[{1, 3}, {}]", {}, [[0, 2], []]),
    ],
)
def test_what_settles_the_reading(instance, outcome, options, expected, file):
    source = file("outcome.txt", outcome) if isinstance(outcome, str) else outcome
    assert held(instance, source, **options) == expected


@pytest.mark.parametrize(
    ("instance", "outcome", "options", "message"),
    [
        (LISTS, {"Pia": [0, 4]}, {}, "unknown item '4'.*counting from 0"),
        (LISTS, {"Pia": [0]}, {"first_item": 1}, "unknown item '0'"),
        (NAMED, {"Pia": [0], "Quin": ["b"]}, {}, "unknown item '0'"),
        (NAMED, {"Pia": [1]}, {}, "`first_item"),
        (read_instance(NAMED, copies=[0, 1, 1, 1]), {"Pia": [1]}, {"first_item": 0}, "no copies"),
        (LISTS, {"Pia": iter([0, 1])}, {}, "unknown item '0'"),
    ],
)
def test_refusals(instance, outcome, options, message):
    with pytest.raises(InputError, match=message):
        read_outcome(instance, outcome, **options)


@pytest.mark.parametrize("options", [{"first_item": 0}, {"transpose": True}, {"sheet": "one"}])
def test_an_option_with_no_effect_is_named_and_the_outcome_still_read(options):
    with pytest.warns(FairauditWarning, match="has no effect"):
        outcome = read_outcome(NAMED, {"Pia": ["a"]}, **options)
    assert held(NAMED, outcome) == held(NAMED, {"Pia": ["a"]})


def test_the_option_serves_the_instance_and_the_outcome(file, cli):
    paths = file("values.json", LISTS), file("outcome.json", {"Pia": [1], "Quin": [2]})
    run = cli("audit", *paths, "--first-item", 0, "--json")
    assert (run.err, run.json["ex_post"]["ef"]["factor"]) == ("", "1")
    assert run.json["unallocated"] == ["0", "3"]
    saved = allocate(LISTS, "round-robin", seed=0)
    assert held(read_instance(LISTS, first_item=0), saved.to_dict()) == held(LISTS, saved)
    assert audit(read_instance(LISTS), paths[1], first_item=0).ex_post["ef"].factor == 1


def test_a_function_that_counts_from_zero():
    def own(**options):
        result = audit(ROWS, lambda: {0: [1], 1: [2]}, samples=3, **options)
        return [row[agent] for agent, row in result.expected_values.items()]

    assert own(first_item=0) == [9, 9]
    with pytest.warns(FairauditWarning, match="counted from 0"):
        assert own() == [9, 9]
    with pytest.warns(FairauditWarning, match="`outcome_sheet` applies"):
        own(outcome_sheet="one", first_item=0)


def test_numbers_inside_preflibs_names(file):
    instance, outcome = read_instance(file("a.soi", TOPICS), scoring="borda"), {1: [1], 2: [2]}
    with pytest.warns(FairauditWarning, match="'Topic 0', but could mean 'Topic 1'"):
        assert held(instance, outcome) == [[0], [1]]
    assert held(instance, outcome, first_item=0) == [[1], [2]]
    assert held(instance, {1: ["Topic 1"], 2: ["Topic 2"]}) == [[1], [2]]


@pytest.mark.parametrize(
    ("values", "fields", "options", "totals", "warns"),
    [
        (LISTS, {"agent_conflicts": {"Pia": [1]}}, {}, [16, 15], True),
        (LISTS, {"agent_conflicts": {"Pia": [1]}}, {"first_item": 0}, [8, 15], False),
        (NAMED, {"agent_conflicts": {"Pia": [1]}}, {"first_item": 0}, [8, 15], False),
        (LISTS, {"agent_conflicts": {"Pia": [0, 1]}}, {}, [7, 15], False),
        (ROWS, {"agent_conflicts": {0: [1]}}, {}, [8, 15], False),
        (NAMED, {"agent_conflicts": {"Pia": [0, 1]}}, {}, [7, 15], True),
        (ROWS, {"agent_conflicts": [[0], [1]]}, {}, [16, 13], False),
        (LISTS, {"item_conflicts": {1: [2]}}, {}, [16, 14], True),
        (NAMED, {"item_conflicts": {1: [2]}}, {"first_item": 0}, [15, 13], False),
        (LISTS, {"item_capacities": {"4": 0}}, {}, [12, 12], False),
    ],
)
def test_numbers_in_constraints(values, fields, options, totals, warns):
    with warnings.catch_warnings(record=True, action="always") as said:
        instance = read_instance({"valuations": values, **fields}, **options)
    assert [instance.value(agent, instance.items) for agent in instance.agents] == totals
    assert ["`first_item" in str(warning.message) for warning in said] == [True] * warns


@given(
    st.lists(st.sampled_from([0, 1, 2, None]), min_size=1, max_size=5), st.integers(0, 1), st.data()
)
def test_a_numbered_allocation_is_read_as_meant_or_with_a_warning(owners, first, data):
    meant = [[good for good, owner in enumerate(owners) if owner == k] for k in range(3)]
    bundles = [[good + first for good in bundle] for bundle in meant]
    agents = data.draw(st.sampled_from([["Pia", "Quin", "Ravi"], range(first, first + 3)]))
    rows = [[1] * len(owners)] * 3
    instance = rows if isinstance(agents, range) else dict(zip(agents, rows, strict=True))
    outcome = dict(zip(agents, bundles, strict=True))
    with warnings.catch_warnings(record=True, action="always") as said:
        found = held(instance, outcome)
        assert found == meant or any("`first_item=0` or 1" in str(x.message) for x in said)
        assert held(instance, outcome, first_item=first) == meant


def named(*agents):
    return {agent: {"Item 1": 9, "Item 2": 2, "Item 3": 4} for agent in agents}


@pytest.mark.parametrize("agents", [("Agent 1", "Agent 2"), ("Pia", "Quin"), ("Room 12", "Room 7")])
@pytest.mark.parametrize(
    "content", ['{"1": "1, 3", "2": "2"}', "agent,good\n1,1\n1,3\n2,2\n", "1,Item 1,Item 3\n2,2\n"]
)
def test_numbers_stand_for_agents_who_have_names(agents, content, file):
    assert held(named(*agents), file("a.txt", content), first_item=1) == [[0, 2], [1]]


def test_an_agents_own_number_comes_before_her_position():
    outcome = {1: ["Item 1"], 2: ["Item 2"]}
    for options in ({}, {"first_item": 1}):
        with pytest.warns(FairauditWarning, match="agent 2 is read as 'Agent 2'"):
            assert held(named("Agent 2", "Agent 1"), outcome, **options) == [[1], [0]]


@pytest.mark.parametrize(
    ("outcome", "options", "message"),
    [
        ({1: ["Item 1"]}, {}, "unknown person '1'"),
        ({1: [1], 3: [2]}, {"first_item": 1}, "unknown person '3'"),
        ({1: [1], "Quin": [2]}, {"first_item": 1}, "unknown person '1'"),
        ({1: [1], 2: [4]}, {"first_item": 1}, "unknown item '4'"),
    ],
)
def test_numbers_that_stand_for_no_agent(outcome, options, message):
    with pytest.raises(InputError, match=message):
        held(named("Pia", "Quin"), outcome, **options)
