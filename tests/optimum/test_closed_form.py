"""The likely closed form of an irrational α, against published values and the proven bounds."""

import math
import random
import re
from fractions import Fraction

import pytest

import fairaudit
from fairaudit._studies.claims import literature
from tests.conftest import case


def said(result):
    return " ".join(str(result).split())


def test_known_optima_are_named():
    [path] = (result for result in literature.RESULTS if result.name == "connected-ef1")
    words = said(fairaudit.best(path.values, **path.question))
    assert "very likely (1 + sqrt(7729))/92, a root of 46x^2 - x - 42." in words
    assert "is not proven" in words
    assert "(1 + sqrt(2))/4, a root of 16x^2 - 8x - 1." in said(
        fairaudit.best(case("irrational.json"))
    )
    assert "root" not in said(fairaudit.best(case("subadditive-bound.json")))


@pytest.mark.parametrize("asked", [{}, {"costs": True}, {"entitlements": [2, 3, 4]}], ids=str)
def test_what_is_printed_has_its_root_between_the_bounds(asked):
    draw, seen = random.Random(1), 0
    while seen < 6:
        values = [[draw.randint(1, 9) for _ in "abcd"] for _ in "123"]
        owners = [dict(zip("1234", draw.choices("123", k=4), strict=True)) for _ in range(6)]
        among = [{i: [g for g in x if x[g] == i] for i in "123"} for x in owners]
        result = fairaudit.best(values, among=among, **asked)
        lower, upper = result.alpha.lower, result.alpha.upper
        if lower == upper:
            continue
        seen += 1
        root, written = re.search(r"likely (?:(.+), )?a root of (.+?)\. ", said(result)).groups()
        code = re.sub(r"(\d)x", r"\1*x", written).replace("^", "**")
        assert eval(code, {"x": lower}) * eval(code, {"x": upper}) < Fraction(0)
        assert not root or eval(root, {"sqrt": math.sqrt}) == pytest.approx(float(lower), 1e-9)
