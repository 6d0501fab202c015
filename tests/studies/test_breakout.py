"""The hunt for an instance with no admissible allocation: its slacks, and what it finds."""

import random
import signal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import fairaudit
from fairaudit._studies.hunt import slacks
from fairaudit._studies.hunt.candidates import additive_table
from tests.conftest import examples
from tests.oracles.promises import Promises, splits

CHORES = {"items": 6, "value_class": "subadditive", "setting": "chores", "require": "efx"}


def random_case(seed, span):
    """Additive values, brute force on them, and the allocations as masks and by name."""
    rng = random.Random(seed)
    n, items = rng.randint(2, 3), list("abcd"[: rng.randint(1, 4)])
    rows = [[rng.choice(span) for _ in items] for _ in range(n)]
    values = {str(i): dict(zip(items, row, strict=True)) for i, row in enumerate(rows)}
    bundles = slacks.all_bundles(n, len(items))
    named = [
        {
            str(i): frozenset(g for k, g in enumerate(items) if mask >> k & 1)
            for i, mask in enumerate(x)
        }
        for x in bundles.T
    ]
    return rows, {"items": items, "valuations": values}, bundles, named


@settings(max_examples=examples(120))
@given(
    st.integers(0, 10**6),
    st.sampled_from([range(7), range(-6, 1), range(-4, 5)]),
    st.sampled_from(sorted(slacks.PERSONAL)),
    st.sampled_from([1, 0.75, 0.5]),
    st.sampled_from(["any", "positive"]),
)
def test_a_slack_is_negative_just_where_the_notion_fails(seed, span, name, factor, variant):
    rows, instance, bundles, named = random_case(seed, span)
    zero_is = (variant == "any") * ((np.min(rows) >= 0) or -int(np.max(rows) <= 0))
    each = [
        slacks.PERSONAL[name](
            np.array(additive_table(row), "f4"), np.roll(bundles, -i, axis=0), factor, zero_is
        )
        for i, row in enumerate(rows)
    ]
    brute = Promises(instance, variant)
    assert list(np.min(each, axis=0) >= -0.01) == [brute.factor(name, x) >= factor for x in named]


@settings(max_examples=examples(30))
@given(st.integers(0, 10**6), st.sampled_from([(1, 2, 3), (-1, -2, -3), (-4, -2, -1, 1, 2, 3)]))
def test_the_slack_of_fpo_is_negative_just_where_it_fails(seed, span):
    rows, instance, bundles, named = random_case(seed, span)
    assume(len(named) <= 27)
    found = slacks.fpo(np.array(rows, float)[:, :, None], bundles)[:, 0]
    assert list(found >= -1e-9) == [bool(Promises(instance).is_fpo(x)) for x in named]


@pytest.mark.slow
def test_it_finds_subadditive_chores_with_no_efx_allocation():
    find = fairaudit.hunt(**CHORES, objective="factor", shrink=False).finds[0]
    assert find.verified
    assert all(agent.subadditive for agent in fairaudit.classify(find.instance).agents.values())
    brute = Promises(find.instance)
    best = max(brute.factor("efx", x) for x in splits(brute.items, brute.agents))
    assert find.proof.best_factors["efx"] == best < 1


def test_it_finds_one_good_and_three_chores_with_no_ef1_and_fpo_allocation():
    question = {"setting": "mixed", "require": ["ef1", "fpo"], "objective": "factor"}
    result = fairaudit.hunt(**question, steps=400, runs=1)
    [find] = result.finds
    brute = Promises(find.instance)
    for agent in brute.agents:
        assert [brute.v(agent, [g]) > 0 for g in brute.items] == [True, False, False, False]
    assert not list(brute.admissible({"ef1": 1, "fpo": 1}))
    assert find.proof.best_factors["ef1"] <= find.unshrunk.proof.best_factors["ef1"]
    assert "Every run found an instance with no" in " ".join(str(result).split())


@pytest.mark.parametrize("value_class", ["additive", "subadditive", "monotone"])
@pytest.mark.parametrize("setting", ["goods", "chores"])
@pytest.mark.parametrize("items", [1, 3])
def test_finds_repeat_and_stay_in_their_class(value_class, setting, items):
    def hunt():
        question = {"setting": setting, "require": "ef", "objective": "factor", "shrink": False}
        return fairaudit.hunt(2, items, value_class, **question, steps=30, runs=1)

    [find] = (result := hunt()).finds
    assert hunt() == result
    classes = fairaudit.classify(find.instance)
    assert classes.setting == setting
    if value_class != "additive":
        assert all(getattr(agent, value_class) for agent in classes.agents.values())


def test_a_start_is_improved_on_and_never_made_easier():
    def best_factor(steps):
        question = {"value_class": "additive", "require": "ef", "objective": "factor"}
        result = fairaudit.hunt(start=[[5, 4, 3, 0]] * 2, **question, steps=steps, shrink=False)
        return result.finds[0].proof.best_factors["ef"]

    assert best_factor(60) < best_factor(0) == Fraction(5, 7)


@pytest.mark.parametrize(
    ("require", "cell"), [("ef1", "EF1 1"), ("efx=1/2", "EFX 1/2 (0.5) or more")]
)
def test_a_run_that_finds_nothing_still_shows_a_factor(require, cell):
    result = fairaudit.hunt(2, 2, require=require, objective="factor", steps=5, runs=1)
    assert result._runs().rows[0][1] == cell


def test_ctrl_c_keeps_the_find_so_far():
    def progress(line):
        if line.startswith("Step 7 "):
            signal.raise_signal(signal.SIGINT)

    result = fairaudit.hunt(**CHORES, objective="factor", progress=progress)
    assert (result.complete, [find.steps for find in result.finds]) == (False, [7])
