"""Files that releases wrote must keep opening."""

from fractions import Fraction

import pytest
from conftest import ROOT

import fairaudit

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
