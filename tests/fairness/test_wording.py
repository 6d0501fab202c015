"""Witnesses in words for each audience, and names of notions that could mislead."""

import dataclasses
import json
import pickle
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fairaudit
from fairaudit._fairness import catalogue
from fairaudit._fairness.estimate import Estimate
from fairaudit._model.numbers import Bounds
from fairaudit._reporting.renderers import markdown
from tests.conftest import case, examples

VALUES = {"A": {"x": 3, "y": 0, "z": 1}, "B": {"x": 3, "y": 0, "z": 1}}
DIVISION = {"A": ["x", "y"], "B": ["z"]}
# Names made of what a template, a label or a number looks like.
PIECES = ["{", "}", "{0}", "{own}", "agent ", "good ", "1.23456", "≈", "1/3"]
NAMES = st.lists(st.sampled_from(PIECES), min_size=1, max_size=3).map("".join)


def said(result):
    return " ".join(str(result).split())


def reasons(result):
    table = next(block for block in result._document().blocks if hasattr(block, "rows"))
    return {row[0]: row[3] for row in table.rows}


@settings(max_examples=examples(25))
@given(NAMES, NAMES)
def test_a_name_is_never_reworded(agent, item):
    def audited(agent, item):
        values = {agent: {item: "100/3", "Z": 50, "Y": 1}, "B": {item: 1, "Z": 0, "Y": 9}}
        return fairaudit.audit(values, {agent: ["Y"], "B": [item, "Z"]}, also="all")

    agent, item = f"P{agent}P", f"Q{item}Q"
    tricky, model = audited(agent, item), audited("AGENT", "ITEM")
    expected = {
        label: text.replace("AGENT", agent).replace("ITEM", item)
        for label, text in reasons(model).items()
    }
    assert reasons(tricky) == expected and item in expected["EFX"]


def test_one_witness_has_words_for_programs_and_for_people():
    values = {"1": {"lamp": "100/3", "piano": 50, "cup": 1}, "Bo": {"cup": 1}}
    result = fairaudit.audit(values, {"1": ["cup"], "Bo": ["lamp", "piano"]})
    assert result.ex_post["ef1"].witness.text == (
        "agent 1 values agent Bo's share at ≈33.3333 even without good piano, and their own at 1"
    )
    assert reasons(result)["EF1"] == (
        "person 1 values Bo's share at about 33.3 even without the piano, and their own at 1"
    )


def test_a_witness_is_still_a_plain_record():
    witness = fairaudit.audit(VALUES, DIVISION).ex_post["ef"].witness
    assert type(witness.text) is str and witness.text in repr(witness).replace("\\'", "'")
    assert pickle.loads(pickle.dumps(witness)) == witness == dataclasses.replace(witness)
    assert json.loads(json.dumps(dataclasses.asdict(witness), default=str))["text"] == witness.text


def test_a_certificate_names_people_plainly_in_a_report():
    result = fairaudit.best(case("subadditive-bound.json"))
    assert "agent 1's envy of agent 2" in result.certificate.explanation
    assert "person 1's envy of person 2" in markdown.render(result._report())


def test_po_means_pareto_wherever_a_notion_is_named():
    assert fairaudit.audit(VALUES, DIVISION, also="PO").pareto.optimal
    wanted = fairaudit.audit(VALUES, DIVISION, require=["po", "ex-ante-po"]).requirements
    assert [r.notion for r in wanted] == ["pareto", "ex-ante-pareto"]
    best = fairaudit.best(VALUES, require={"po": 1})
    assert best.require == fairaudit.enumerate(VALUES, require="po").require == {"pareto": 1}
    assert fairaudit.verify(VALUES, best.to_dict() | {"require": {"po": "1"}}).valid


def test_each_kind_of_sd_ef_names_the_other():
    values = {"A": {"w": 8, "x": 4, "y": 2, "z": 1}, "B": {"w": 8, "x": 4, "y": 2, "z": 1}}
    lottery = [
        ("1/4", {"A": ["w", "x"], "B": ["y", "z"]}),
        ("1/4", {"A": ["y", "z"], "B": ["w", "x"]}),
        ("1/2", {"A": ["w", "z"], "B": ["x", "y"]}),
    ]
    result = fairaudit.audit(values, lottery, require=["ex-ante-sd-ef", "ex-ante-sd-ef-goods"])
    bundles, goods = map(str, result.requirements)
    assert "NOT MET" in bundles and "by bundles" in bundles and "ex-ante-sd-ef-goods" in bundles
    assert "by goods; ex-ante-sd-ef " in goods
    assert "name here is ex-ante-sd-ef-goods" in markdown.render(result._report())


def test_the_note_on_items_worth_zero_names_each_notion_that_they_affect():
    assert "EFX here may remove any good" in said(fairaudit.audit(VALUES, DIVISION))
    result = fairaudit.audit(VALUES, DIVISION, also="all")
    assert "EFX, PROPx, EQx, EEFX and MXS here may remove or add any good" in said(result)
    best = fairaudit.best(VALUES, require="eqx", efx="positive")
    for answer in (best, fairaudit.verify(VALUES, best)):
        assert "EQx here may remove only goods" in said(answer) and "EFX" not in said(answer)


def test_that_note_is_left_out_where_the_variant_changes_nothing():
    no_zeros = {agent: {"x": 3, "y": 1, "z": 1} for agent in VALUES}
    for answer in (
        fairaudit.audit(no_zeros, DIVISION, efx="positive"),
        fairaudit.audit(VALUES, {"A": ["x"], "B": ["y", "z"]}),  # EFX holds in its stronger form
        best := fairaudit.best(no_zeros),
        fairaudit.verify(no_zeros, best),
        fairaudit.allocate(no_zeros, seed=1),
    ):
        assert "EFX" in said(answer) and "here may remove" not in said(answer)


def test_the_notions_in_that_note_are_those_that_the_variant_changes():
    def factors(variant, values=VALUES, division=DIVISION):
        frame = fairaudit.audit(values, division, also="all", efx=variant).to_frame()
        after = frame[frame["when"] == "ex post"]
        return set(zip(after["notion"], after["factor"], strict=True))

    changed = {name for name, _ in factors("any") - factors("positive")}
    # MXS changes only where values do not add up.
    either = {agent: {"type": "unit-demand", "values": {"x": 1, "y": 1}} for agent in "AB"}
    both = (either, {"A": ["x", "y"], "B": []})
    changed |= {name for name, _ in factors("any", *both) - factors("positive", *both)}
    flagged = {name for name in catalogue.NOTIONS if catalogue.find(name).follows_efx_variant}
    assert changed == flagged


@pytest.mark.parametrize("nines", [7, 14])
def test_a_confidence_below_one_does_not_read_as_100_percent(nines):
    level = 1 - Fraction(1, 10**nines)
    assert "With 99.9999% confidence" in str(Estimate(9, level, Bounds(Fraction(0), Fraction(1))))
