"""A matrix of chances under constraints is audited just when it settles the expected values."""

from fractions import Fraction

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import fairaudit
from fairaudit import InputError

VALUES = {pupil: {"east": 3, "west": 1} for pupil in ("p1", "p2", "p3")}
SEATS = {"east": 2, "west": 1}
CHANCES = {pupil: {"east": "2/3", "west": "1/3"} for pupil in VALUES}


@pytest.mark.parametrize("capacity", [1, 2, None])
def test_seats_with_one_capacity_for_all_or_none(capacity):
    result = fairaudit.audit(VALUES, CHANCES, copies=SEATS, capacity=capacity)
    assert (result.kind, result.ex_ante["ef"].factor) == ("chances", 1)
    assert result.expected_values["p1"]["p2"] == Fraction(7, 3)
    assert "keep the constraints" in " ".join(str(result).split())


def test_rounded_chances_may_just_pass_the_capacity():
    rounded = {"p1": {"east": 0.667, "west": 0.334}, "p2": {"east": 0.333, "west": 0.666}}
    assert fairaudit.audit(VALUES, rounded, capacity=1).kind == "chances"


@pytest.mark.parametrize(
    ("rules", "row", "message"),
    [
        ({"agent_capacities": 1}, {"east": 1, "west": 0.5}, "expects 1.5 items, but can use 1"),
        ({}, {"east": 1.5}, "1.5 copies of 'east'"),
        ({"agent_conflicts": {"p1": ["east"]}}, {"east": 0.5}, "cannot use it"),
        ({"item_conflicts": {"east": ["west"]}}, {"east": 1, "west": 0.5}, "which conflict"),
        ({"agent_capacities": {"p1": 2, "p2": 1, "p3": 2}}, CHANCES["p1"], "'p2' may be unable"),
    ],
)
def test_chances_that_settle_nothing(rules, row, message):
    instance = {"valuations": VALUES, "item_capacities": SEATS, **rules}
    with pytest.raises(InputError, match=f"{message}.*give the lottery itself"):
        fairaudit.audit(instance, {"p1": row})


AGENTS, GOODS = "AB", "wxyz"


def for_each(names, values):
    return st.fixed_dictionaries(dict.fromkeys(names, values))


@given(
    for_each(AGENTS, for_each(GOODS, st.integers(1, 9))),
    st.fixed_dictionaries(
        {"item_capacities": st.just(dict.fromkeys(GOODS, 2))},
        optional={
            "agent_capacities": for_each(AGENTS, st.integers(1, 3)),
            "agent_target_weights": for_each(AGENTS, st.integers(1, 4)),
            "item_conflicts": st.just({"w": ["x"]}),
            "agent_conflicts": st.just({"A": ["y"]}),
        },
    ),
    st.none() | for_each(AGENTS, for_each(["pair"], st.integers(1, 2))),
    st.lists(for_each(AGENTS, st.permutations(GOODS)), min_size=3, max_size=3),
)
def test_chances_give_the_values_of_a_feasible_lottery_or_are_refused(
    values, rules, quotas, orders
):
    if "agent_target_weights" in rules:
        rules = rules | {"item_weights": {"w": 2, "x": 1, "y": 1, "z": 2}}
    if quotas:
        rules = rules | {"item_categories": {"pair": ["y", "z"]}, "category_capacities": quotas}
    instance = fairaudit.read_instance({"valuations": values, **rules})

    def feasible(agent, order):
        bundle = []
        for good in order[:3]:
            if instance.value(agent, [*bundle, good]) == sum(
                map(values[agent].get, [*bundle, good])
            ):
                bundle.append(good)
        return bundle

    outcomes = [{agent: feasible(agent, order[agent]) for agent in AGENTS} for order in orders]
    chances = {
        agent: {good: Fraction(sum(good in x[agent] for x in outcomes), 3) for good in GOODS}
        for agent in AGENTS
    }
    assume(any(0 < p < 1 for row in chances.values() for p in row.values()))
    try:
        result = fairaudit.audit(instance, chances)
    except InputError as error:
        assert "may be unable" in str(error)
        return
    for i in AGENTS:
        for j in AGENTS:
            assert (
                result.expected_values[i][j] == sum(instance.value(i, x[j]) for x in outcomes) / 3
            )
