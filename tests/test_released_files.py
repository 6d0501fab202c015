"""Files that releases wrote must keep opening."""

import json
from fractions import Fraction

import pytest

import fairaudit
from tests.conftest import ROOT

FOLDER = ROOT / "tests/released"
INSTANCE = FOLDER / "instance-1.json"


def test_a_saved_result_still_verifies():
    assert fairaudit.verify(INSTANCE, FOLDER / "best-1.json").valid
    assert fairaudit.audit(INSTANCE, FOLDER / "best-1.json").ex_ante["ef"].factor == Fraction(
        909, 1120
    )


@pytest.mark.parametrize("name", ["best-1", "allocate-1", "samples-1", "draw-1", "lottery-1"])
def test_saved_outcomes_still_open(name):
    result = fairaudit.audit(INSTANCE, FOLDER / f"{name}.json", require="efx=1/2")
    assert result.passed and not result.unallocated
    assert (result.kind == "draws") == (name == "samples-1")


def test_a_saved_seed_still_draws_the_same():
    drawn = fairaudit.draw(FOLDER / "best-1.json", 0).allocation
    assert drawn == fairaudit.draw(FOLDER / "draw-1.json").allocation


@pytest.mark.parametrize(
    ("name", "alpha"),
    [
        ("chores-best", "2/3"),
        ("chores-prop", "4/5"),
        ("chores-sd", "2/3"),
        ("chores-infeasible", None),
        ("mixed-best", None),
        ("seats-best", "1"),
    ],
)
def test_results_of_version_2_still_verify(name, alpha):
    instance, saved = FOLDER / f"{name.split('-')[0]}-instance-2.json", FOLDER / f"{name}-2.json"
    assert fairaudit.verify(instance, saved).valid
    if alpha:
        target = json.loads(saved.read_text())["target"]
        [found] = fairaudit.audit(instance, saved, require=target).requirements
        assert found.found == Fraction(alpha)


@pytest.mark.parametrize("name", ["seats-allocate", "seats-draw", "seats-commitment"])
def test_outcomes_of_version_2_still_open(name):
    result = fairaudit.audit(FOLDER / "seats-instance-2.json", FOLDER / f"{name}-2.json")
    assert not result.broken_constraints and not result.wasted


@pytest.mark.parametrize("name", ["seats-allocate", "seats-commitment"])
def test_a_public_value_still_draws_the_same(name):
    saved = json.loads((FOLDER / "seats-draw-2.json").read_text())
    drawn = fairaudit.draw(FOLDER / f"{name}-2.json", public=saved["public"]).to_dict()
    assert (drawn["commitment"], drawn["lottery"]) == (saved["commitment"], saved["lottery"])


@pytest.mark.parametrize(
    "name", ["rules", "shortage", "shifts", "ranks", "factors", "among", "costs"]
)
def test_results_of_version_3_still_verify(name):
    among = {"among": lambda given: len(given["Pia"]) == 1} if name == "among" else {}
    instance, saved = FOLDER / f"{name}-instance-3.json", FOLDER / f"{name}-best-3.json"
    assert fairaudit.verify(instance, saved, **among).valid
    if alpha := json.loads(saved.read_text())["alpha"]:
        assert fairaudit.audit(instance, saved).ex_ante["ef"].factor == Fraction(alpha["lower"])


def test_announced_values_still_draw_the_same():
    saved = json.loads((FOLDER / "ranks-draw-3.json").read_text())
    drawn = fairaudit.draw(FOLDER / "ranks-commitment-3.json", public=saved["public"]).to_dict()
    assert saved.items() <= drawn.items()
    audit = fairaudit.audit(FOLDER / "ranks-instance-3.json", FOLDER / "ranks-draw-3.json")
    assert audit.ex_post["ef1"].factor == 1


def test_a_seeded_draw_that_holds_its_lottery_still_opens_and_draws_the_same():
    saved = json.loads((path := FOLDER / "ranks-seeded-3.json").read_text())
    drawn = fairaudit.draw(FOLDER / "ranks-best-3.json", saved["seed"]).to_dict()
    assert saved.items() <= drawn.items() and len(saved["drawn_from"]) > 1
    assert not fairaudit.audit(FOLDER / "ranks-instance-3.json", path).unallocated
