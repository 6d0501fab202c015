"""The answer in ranks: the counts, the words, and the verdicts that no scoring can change."""

import html
import re
from collections import Counter
from fractions import Fraction
from itertools import accumulate

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fairaudit import allocate, audit, best, draw, verify
from fairaudit._model.errors import collecting_warnings
from tests.conftest import examples

TREES = {"Al": ["Oak", "Elm", "Fir"], "Bo": ["Oak", "Fir", "Elm"], "Co": ["Elm", "Oak", "Fir"]}
GIVEN = {"Al": ["Oak"], "Bo": ["Fir"], "Co": ["Elm"]}
ITEMS = ["Art", "Bio", "Chess", "Drama"]


@st.composite
def cases(draw):
    """Rankings, a lottery in which someone may get no item or several, and reading options."""
    agents = ["Ann", "Ben", "Cy"]
    rankings = {a: draw(st.permutations(ITEMS))[: draw(st.integers(1, 4))] for a in agents}
    holders = st.permutations([*agents, None]) | st.lists(
        st.sampled_from([*agents, None]), min_size=4, max_size=4
    )
    outcomes = draw(st.lists(holders, min_size=1, max_size=3))
    lottery = [
        (
            Fraction(1, len(outcomes)),
            {a: [x for x, holder in zip(ITEMS, each, strict=True) if holder == a] for a in agents},
        )
        for each in outcomes
    ]
    options = {
        "capacity": draw(st.sampled_from([1, 1, 2, None])),
        "entitlements": draw(st.sampled_from([None, None, "2,1,1"])),
    }
    return {"items": ITEMS, "rankings": rankings}, lottery, options


def verdicts(result):
    return {name: found.holds for name, found in result._record.findings.items()}


@settings(max_examples=examples(60))
@given(cases(), st.lists(st.sampled_from([1, 2, 1000]), min_size=4, max_size=4))
def test_counts_are_right_and_marked_verdicts_survive_any_scoring(case, steps):
    instance, lottery, options = case
    with collecting_warnings():
        result = audit(instance, lottery, pareto=True, **options)
        other = audit(instance, lottery, pareto=True, scoring=[*accumulate(steps)][::-1], **options)
    expected = Counter()
    for probability, allocation in lottery:
        for agent, bundle in allocation.items():
            order = instance["rankings"][agent]
            keys = [str(1 + order.index(x)) if x in order else "unranked" for x in bundle]
            for key in keys or ["nothing"]:
                expected[key] += probability
    assert result.ranks == other.ranks == expected
    assert all(verdicts(result)[name] == verdicts(other)[name] for name in result.any_scoring)
    if "ef" in result.any_scoring:
        assert result.failing["ef"] == other.failing["ef"]
    if options == {"capacity": 1, "entitlements": None}:
        assert {"ef", "pareto", "ex-ante-sd-ef"} <= set(result.any_scoring)
    assert str(result) and result._report().blocks


@pytest.mark.parametrize("scoring", ["approval", "borda", "3,3,1", "2,1"])
def test_nothing_is_marked_where_the_scoring_hides_a_preference(scoring):
    result = audit(TREES, GIVEN, capacity=1, scoring=scoring)
    assert result.ranks == {"1": 2, "2": 1} and not result.any_scoring
    assert "under any scoring" not in str(result)


def test_an_audit_leads_with_ranks_and_names_no_score(tmp_path):
    scores = "7001,503,211"
    result = audit(TREES, GIVEN, capacity=1, scoring=scores, compare=True, letters=tmp_path / "to")
    result.save(tmp_path / "a.md")
    text = " ".join(str(result).split())
    assert "everyone. 2 of 3 people get their first choice and 1 their second." in text[:120]
    assert re.search("Before: people After: people, on average .* Second choice 1 0.5", text)
    letter = (tmp_path / "to/Bo.html").read_text()
    assert "You get Fir, your second choice." in letter and "Oak (your first choice)" in letter
    for page in (text, (tmp_path / "a.md").read_text(), letter.partition("<body>")[2]):
        assert not re.search("(?<!/)7,?001|211|worth to", page.replace(scores, ""), re.IGNORECASE)


def test_a_better_trade_names_no_score():
    swapped = {"Al": ["Fir"], "Bo": ["Elm"], "Co": ["Oak"]}
    result = audit(TREES, swapped, capacity=1, scoring="7001,503,211", pareto=True)
    assert not result.pareto.optimal and not re.search(r"\d", result.pareto.text)


def test_who_gets_none_of_their_choices(tmp_path):
    rankings = {"items": ["Oak", "Elm"], "rankings": {a: ["Oak"] for a in ("Al", "Bo", "Co")}}
    result = audit(rankings, {"Al": ["Oak"], "Bo": ["Elm"]}, capacity=1, letters=tmp_path)
    assert result.to_dict()["ranks"] == {"1": "1", "unranked": "1", "nothing": "1"}
    assert "2 people (Bo and Co) get none of their choices." in " ".join(str(result).split())
    assert "Elm, which is not among your choices" in (tmp_path / "Bo.html").read_text()
    audit(rankings, best(rankings, capacity=1), capacity=1, letters=tmp_path)
    letter = (tmp_path / "Bo.html").read_text()
    assert "about 33% for your first choice" in letter and "choices is about 67%" in letter


def said_in(page):
    return " ".join(html.unescape(page.read_text() if hasattr(page, "stem") else str(page)).split())


def test_best_suggests_barring_only_if_someone_can_get_what_they_did_not_rank():
    form = {"items": ["Oak", "Elm"], "rankings": {"Al": ["Oak"], "Bo": ["Oak"]}}
    assert "did not rank; add `bar_missing`" in said_in(best(form, capacity=1, min_capacity=1))
    assert "bar_missing" not in said_in(best(form, capacity=1, bar_missing=True))


def test_the_gap_between_points_and_dominance_is_explained(tmp_path):
    form = {name: ["Oak", "Elm", "Fir"] for name in TREES}
    ends = [("Oak", "Fir"), ("Fir", "Oak")]
    lottery = [(Fraction(1, 2), {"Al": [a], "Bo": ["Elm"], "Co": [c]}) for a, c in ends]
    assert "yet SD-EF fails" in said_in(audit(form, lottery, capacity=1, letters=tmp_path))
    assert re.findall('"Points">(.)<', said_in(tmp_path / "Bo.html")) == ["3", "2", "1"]
    assert "yet SD-EF" not in said_in(audit(form, lottery, capacity=1, scoring="5,2,1"))


@pytest.mark.parametrize("how", ["seed", "public", "announced", "given"])
def test_a_letter_says_how_its_outcome_was_drawn(how, tmp_path):
    lottery, numbers = [("1/2", GIVEN), ("1/2", GIVEN | {"Al": []})], "4 11 23 30 38 45"
    options = {"seed": 7} if how == "seed" else {"public": numbers}
    if how == "announced":
        lottery = draw(lottery, commit=True, announce="Friday's <Lotto>")
    drawn = GIVEN if how == "given" else draw(lottery, **options)
    audit(TREES, drawn, capacity=1, letters=tmp_path)
    letter = said_in(tmp_path / "Bo.html")
    assert ("decided by a" in letter) == (how != "given")
    assert ("the number 7" in letter) == (how == "seed")
    assert ("Friday's <Lotto>" in letter) == (how == "announced")
    if how in ("public", "announced"):
        assert drawn.commitment in letter and numbers in letter


def test_minimum_sizes_and_empty_places_are_named(tmp_path):
    form = {"rankings": TREES, "item_capacities": 3, "item_minimums": {"Oak": 1, "Fir": 1}}
    result = audit(form, GIVEN, capacity=1, min_capacity=1, letters=tmp_path)
    assert "These 6 places are left empty" in said_in(result)
    assert "6 items are left over" in said_in(audit(form, GIVEN, capacity=2))
    letter = said_in(tmp_path / "Bo.html")
    assert "each of Fir and Oak needs at least 1 person" in letter


def test_values_have_ranks_only_with_one_item_each():
    values = {"Al": {"Oak": 5, "Elm": 9, "Fir": 9}, "Bo": {"Oak": 1, "Elm": 2, "Fir": 2}}
    outcome = {"Al": ["Oak"], "Bo": ["Fir"]}
    assert audit(values, outcome).ranks is None
    result = audit(values, outcome, capacity=1)
    assert (result.ranks, result.scoring, result.any_scoring) == ({"1": 1, "3": 1}, None, ())
    unit = {agent: {"type": "unit-demand", "values": row} for agent, row in values.items()}
    assert audit(unit, outcome).ranks == result.ranks
    assert audit(values, outcome, capacity=1, costs=True).ranks == {"1": 1, "2": 1}


def test_chances_show_who_gets_nothing_only_with_one_item_each():
    chances = [[0.5, 0, 0], [0.5, 0, 0], [0, 1, 0]]
    rankings = {"items": ["Oak", "Elm", "Fir"], "rankings": TREES}
    assert audit(rankings, chances, capacity=1).ranks == {
        "1": 2,
        "nothing": 1,
    }
    assert audit(rankings, chances).ranks == {"1": 2}


def test_with_costs_the_lightest_chore_is_the_first_choice():
    assert audit(TREES, GIVEN, costs=True, scoring="1,2,3").ranks == {"1": 2, "2": 1}
    with collecting_warnings() as said:
        assert audit(TREES, GIVEN, costs=True).ranks == {"3": 2, "2": 1}
    assert "heaviest chore" in said[0]


def test_results_name_their_scoring_and_the_checker_recounts():
    result = best(TREES, capacity=1)
    saved = result.to_dict()
    assert (saved["format"], saved["scoring"]) == ("fairaudit-best/3", "borda-ranked")
    assert "borda-ranked" in str(result) and "borda-ranked" in str(allocate(TREES, seed=1))
    assert result.ranks == audit(TREES, result, capacity=1).ranks
    assert verify(TREES, saved, capacity=1)
    for forged in ({"1": "3"}, {**saved["ranks"], "nothing": "1"}, {}):
        assert "ranks" in verify(TREES, saved | {"ranks": forged}, capacity=1).reason
    assert "scoring" in verify(TREES, saved, capacity=1, scoring="harmonic").reason
