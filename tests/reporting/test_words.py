"""What a report says, and that the figures bear it out."""

import re
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fairaudit
from fairaudit._optimum import frontier
from fairaudit._reporting import plain
from fairaudit._reporting.document import HeatMap, StepPlot
from fairaudit._reporting.renderers import markdown
from tests.conftest import case, examples
from tests.oracles.definitions import Definitions, entitled, signed_instances
from tests.strategies import instances, lotteries

ESTATE, DIVISION = case("estate.csv"), case("division.csv")


def text(result):
    return markdown.render(result._report())


def test_the_headline_says_who_and_how_many():
    result = fairaudit.audit(ESTATE, DIVISION)
    assert result._report().verdict == (
        "This division is fair to within one item. "
        "2 of 3 people (B and C) would rather have A's share; without the piano, nobody would."
    )
    assert "B values A's share at 40 even without the lamp" in text(result)
    assert "of everything at about 33.3 " in text(result) and "agent" not in text(result)


@settings(max_examples=examples(80))
@given(entitled(signed_instances(agents=(2, 4)) | instances(agents=(2, 4))), st.data())
def test_a_headline_is_true(instance, data):
    [(_, x)] = data.draw(lotteries(instance, 1))
    result, truth = fairaudit.audit(instance, x, time_limit=0), Definitions(instance)
    said = result._report().verdict
    envious = [i for i in truth.agents if truth.agent("ef", x, i) < 1]
    if not any(x.values()):
        assert said.startswith("Nothing was given out")
    elif counted := re.search(r"(\d) of \d people \((.*?)\)", said):
        assert (int(counted[1]), re.findall(r"p\d", counted[2])) == (len(envious), envious)
    elif re.search(r"(?i)(both|all \d) people", said):
        assert len(envious) == len(x)
    else:
        assert not envious
    assert ("more than one" in said) == (truth.factor("ef1", x) < 1)
    if ending := re.search(r"(p\d)'s \w+; without \w+ (\w), nobody would", said):
        rest = {i: [g for g in bundle if g != ending[2]] for i, bundle in x.items()}
        assert all(truth.pair("ef", rest, i, ending[1]) == 1 for i in truth.agents)


@settings(max_examples=examples(30))
@given(entitled(signed_instances()), st.data())
def test_any_outcome_has_a_report(instance, data):
    lottery = data.draw(lotteries(instance))
    report = text(fairaudit.audit(instance, lottery, time_limit=0))
    assert all(f"| {agent} |" in report for agent in instance["valuations"])


@given(st.lists(st.fractions() | st.integers(10**20, 10**20 + 3), min_size=1, max_size=4))
def test_few_digits_never_hide_a_difference(numbers):
    shown = [Fraction(x.replace(",", "")) for x in plain.figures(*numbers, about="")]
    assert len(set(shown)) == len(set(numbers))
    assert all(abs(x - y) <= abs(y) / 200 for x, y in zip(shown, numbers, strict=True))


def test_names_that_look_like_labels_or_figures_are_left_alone():
    values = {"agent 1": {"good 1.23456": 1, "7": 1, "x": 1}, "2": {"x": 1}}
    result = fairaudit.audit(values, {"agent 1": [], "2": ["good 1.23456", "7", "x"]})
    assert "agent 1 values person 2's share at 2 even without good 1.23456," in text(result)


def test_an_alternative_is_shown_as_a_change():
    values = {"Pia": {"cup": 3, "jug": 2, "pot": 1}, "Quin": {"cup": 1, "jug": 4, "pot": 1}}
    wrong = {"Pia": ["jug", "pot"], "Quin": ["cup"]}
    report = text(fairaudit.audit(values, wrong, pareto=True))
    assert "| cup | Quin | Pia |\n| jug | Pia | Quin |" in report and "nobody would lose" in report
    report = text(fairaudit.audit(ESTATE, DIVISION, compare=True))
    assert "| lamp | A | B |" in report
    assert "| A | 55 | 50 | loses 5 |\n| B | 30 | 40 | gains 10 |" in report


def test_no_change_is_offered_where_none_is_fairer():
    report = text(fairaudit.audit([[2, 1], [1, 2]], [[1], [2]], first_item=1, compare=True))
    assert "No lottery does better" in report and "Moves" not in report


def test_a_picture_that_would_say_nothing_is_left_out():
    for result in (fairaudit.frontier(ESTATE), fairaudit.best(ESTATE)):
        assert not [b for b in result._report().blocks if isinstance(b, StepPlot | HeatMap)]
    assert "no trade-off" in text(fairaudit.audit(ESTATE, DIVISION))


def test_best_says_who_still_envies():
    verdict = fairaudit.best(case("subadditive-bound.json"))._report().verdict
    assert verdict.startswith("Both people would rather have") and "81%" in verdict


def test_several_files_share_one_frontier(cli, tmp_path, monkeypatch):
    calls, search = [], frontier._frontier
    monkeypatch.setattr(frontier, "_frontier", lambda *x: calls.append(x) or search(*x))
    reports = [f"--report={tmp_path}/r.{suffix}" for suffix in ("html", "md", "xlsx")]
    assert cli("audit", ESTATE, DIVISION, *reports).code == 0
    assert len(calls) == 1


@pytest.mark.parametrize(("name", "start"), [("courses", "23 of"), ("courses-scarce", "340 of")])
def test_a_real_term(real, name, start):
    result = fairaudit.audit(real / f"umass/{name}.json", real / f"umass/{name}.first-come.json")
    report = result._report()
    [table] = [block for block in report.blocks if getattr(block, "searchable", False)]
    envious = result.failing["ef"]
    assert f"item. {start}" in report.verdict and len(table.rows) == 698
    assert {row[0] for row in table.rows[: len(envious)]} == set(envious)


def test_gap_is_plain_for_chores_too():
    chores = {name: {"bins": -1, "oven": -3} for name in ("Pia", "Quin")}
    said = fairaudit.gap(chores, "double-round-robin")._report().verdict
    assert "scores 33%" in said and "would rather have someone else's chores" in said
    assert said.endswith("leaves no envy before it.")
