"""The table in a letter that says which promises hold for its reader.

This module only words the rows. `personal.factors` decides which notions a letter has.
"""

from collections.abc import Mapping
from fractions import Fraction

from fairaudit._fairness.notions import envy
from fairaudit._reporting import plain
from fairaudit._reporting.document import Table

# Each is worded for goods, for chores, and for both together.
_PROMISES = {
    "ex-ante-ef": ("Your chances are at least as good as anyone else's",) * 3,
    "ex-ante-prop": (
        "You can expect at least {due}",
        "You can expect to bear at most {due}",
        "You can expect at least {due}",
    ),
    "ef": ("You do at least as well as anyone else",) * 3,
    **dict.fromkeys(
        ("efx", "ef1"), ("You do at least as well as anyone else, once {removal}",) * 3
    ),
    "prop": (
        "You get at least {due}",
        "You bear at most {due}",
        "You get at least {due}",
    ),
    "prop1": (
        "You are at most one {noun} short of {due}",
        "You are at most one {noun} over {due}",
        "You are within one {noun} of {due}",
    ),
}
_SIGNS = ("goods", "chores", "mixed")


def table(
    title: str,
    factors: Mapping[str, Fraction],
    required: Mapping[str, Fraction],
    *,
    sign: str,
    noun: str,
    due: str,
    positive_only: bool,
    with_scores: bool,
) -> Table:
    """One row for each notion in `factors`. `due` is what to call a proportional share."""
    rows = []
    for name in filter(factors.__contains__, _PROMISES):
        words = _PROMISES[name][_SIGNS.index(sign)]
        removal = ""
        if name in envy.UP_TO_ONE_ITEM:
            variant = "positive" if positive_only else "any"
            removal = envy.removal_words(
                name, sign, variant, noun=noun, share="their share", to_the_envier=True
            )
        answer = _answer(factors[name], required.get(name), with_score=with_scores)
        rows.append([words.format(due=due, removal=removal, noun=noun), answer])
    return Table([title, "Holds for you"], rows)


def legend(sign: str) -> str:
    """The sentence that explains the scores in the table."""
    if sign == "chores":
        return (
            "A score of 80% means that you would pass at 80% of your cost. Scores are rounded down."
        )
    return "A score of 80% means that you reach 80% of what the test asks. Scores are rounded down."


def _answer(factor: Fraction, required: Fraction | None, *, with_score: bool) -> str:
    if factor == 1:
        return "Yes"
    score = f" (score {plain.part(factor)})" * with_score
    if required is None or required == 1:
        return f"No{score}"
    enough = "meets" if factor >= required else "misses"
    if factor < required and plain.part(factor) == plain.part(required):
        enough = "narrowly misses"
    return f"Not in full{score}; that {enough} the required {plain.part(required)}"
