"""Envy after the draw: EF, EF1, EFX and WEF(x, y). A lottery is as fair as its worst outcome.

EF is from Foley (1967). EF1 is from Lipton, Markakis, Mossel and Saberi (2004) and Budish (2011).
EFX is from Caragiannis, Kurokawa, Moulin, Procaccia, Shah and Wang (2016), who remove only goods
of positive value; Plaut and Roughgarden (2018) remove any. The forms for chores and mixed items
follow Aziz, Caragiannis, Igarashi and Walsh (2019), and those for entitlements follow Chakraborty,
Igarashi, Suksompong and Zick (2020). WEF(x, y) is from Chakraborty, Segal-Halevi and Suksompong
(2022).
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cache, partial

from fairaudit._fairness import comparisons, screening, wording
from fairaudit._fairness.appraisal import Appraiser
from fairaudit._fairness.comparisons import WorstComparison
from fairaudit._fairness.exact_arrays import times
from fairaudit._fairness.notion import Case, Finding, Notion, needs_additive
from fairaudit._fairness.witness import HOLDS, Verdict
from fairaudit._fairness.wording import NO_CHANGE, Change, Wording
from fairaudit._model.model import Model
from fairaudit._model.numbers import text
from fairaudit._model.outcome import Distribution
from fairaudit._model.phrases import Items, Part, Phrase
from lp_models.budget import Budget

_WORDING = Wording(
    "{agent} values {other}'s share at {compared}, and their own at {own}",
    "{agent}'s chores cost them {own}, and {other}'s would cost them {compared}",
)

UP_TO_ONE_ITEM = ("ef1", "efx")
# The one wording of what EF1 and EFX take away. Tables, promises and letters are all made from it.
_REMOVALS = {
    ("ef1", "goods"): "{share} loses its best {noun}",
    ("ef1", "chores"): "{drops} {their} worst {noun}",
    ("ef1", "mixed"): "{share} loses its best good, or else {drops} {their} worst chore",
    ("efx", "goods"): "{share} loses any one {noun}",
    ("efx", "chores"): "{drops} any one {noun}",
    ("efx", "mixed"): "{share} loses any one good, or {drops} any one chore",
}
_IF_POSITIVE = {"goods": " that adds to it", "chores": " that costs {them} something", "mixed": ""}


def removal_words(
    name: str,
    sign: str,
    variant: str = "any",
    *,
    noun: str = "",
    share: str = "the envied share",
    to_the_envier: bool = False,
) -> str:
    """What "ef1" or "efx" takes away, as a clause that can follow "the envy ends if".

    `noun` is what to call an item, and `share` the other's bundle. With `to_the_envier`, the agent
    is "you".
    """
    template = _REMOVALS[name, sign]
    if name == "efx" and variant == "positive":
        template += _IF_POSITIVE[sign]
    names = {"share": share, "noun": noun or ("chore" if sign == "chores" else "item")}
    if to_the_envier:
        return template.format(**names, drops="you drop", their="your", them="you")
    return template.format(**names, drops="whoever envies drops", their="their", them="them")


def shortfalls(
    appraiser: Appraiser, distribution: Distribution, budget: Budget | None = None
) -> dict[str, WorstComparison]:
    """The worst comparison of each of "ef", "ef1" and "efx", all from one pass over the pairs.

    Raises `OutOfTimeError` if there is a budget and it runs out.
    """
    screen = screening.of_envy(appraiser, distribution, budget)
    parts, exact = appraiser.instance.parts, screen.exact
    worst = {name: WorstComparison(parts, exact.judges) for name in ("ef", "ef1", "efx")}
    comparisons.offer_envy(exact, distribution, worst, budget)
    for name, agents in screen.failing.items():
        worst[name].failing.update(agents)
    return worst


def _verdict(
    instance: Model, distribution: Distribution, name: str, worst: WorstComparison
) -> Verdict:
    """The verdict on "ef", "ef1" or "efx", with the item that was removed."""
    if not worst.failing:
        return HOLDS
    unit, change = instance.valuations[worst.agent].denominator, NO_CHANGE
    if name != "ef":
        change = wording.removal(instance, worst, list(distribution)[worst.outcome], worst.agent)
    return wording.verdict(
        instance, worst, _WORDING, (unit, unit), change=change, outcomes=len(distribution)
    )


def _family(case: Case) -> dict[str, WorstComparison]:
    return shortfalls(case.appraiser, case.distribution)


def tell_expectations(case: Case) -> None:
    """Reuse a single allocation's envy as its ex-ante envy, which saves a pass over all pairs."""
    if len(case.distribution) == 1:
        case.expectations.envious = case.per_outcome(_family)["ef"]


def _member(name: str, meaning: str, **meanings: str) -> Notion:
    """The notion "ef", "ef1" or "efx". The three share one pass over each outcome."""

    def judge(case: Case) -> Finding:
        worst = case.per_outcome(_family)[name]
        return Finding.of(_verdict(case.instance, case.distribution, name, worst), worst.failing)

    return Notion(
        name,
        name.upper(),
        meaning,
        judge,
        default=True,
        follows_efx_variant=name == "efx",
        meanings=meanings,
    )


def _up_to_one_item(name: str) -> Notion:
    goods, chores, mixed = (
        f"Any envy ends if {removal_words(name, sign)}" for sign in ("goods", "chores", "mixed")
    )
    return _member(name, goods, chores=chores, mixed=mixed)


NOTIONS = (
    _member("ef", "Nobody prefers another's share", chores="Nobody prefers another's chores"),
    *map(_up_to_one_item, UP_TO_ONE_ITEM),
)


def _judge_wef(x: Fraction, y: Fraction, case: Case) -> Finding:
    """Judge WEF(x, y). Values are multiplied by `unit`, which makes x and y whole."""
    appraiser, worst = case.appraiser, WorstComparison(case.instance.parts)
    unit = math.lcm(x.denominator, y.denominator)
    taken, added = int(x * unit), int(y * unit)

    def compare() -> Iterator[None]:
        for worst.current_outcome, allocation in enumerate(case.distribution):
            own = times(appraiser.with_reliefs(allocation)[0], unit)
            for holders, (whole, best, _) in appraiser.others(allocation):
                yield
                sides = own + times(best, added), times(whole, unit) - times(best, taken)
                worst.offer_all(holders, sides)

    finished = case.finishes(compare())
    return Finding.so_far(_wef_verdict(x, y, case, worst, unit), finished=finished)


def _wef_verdict(
    x: Fraction, y: Fraction, case: Case, worst: WorstComparison, unit: int
) -> Verdict:
    """The verdict on WEF(x, y), with the best good in the envied bundle."""
    if worst.other is None:
        return HOLDS
    instance, outcomes = case.instance, list(case.distribution)
    envied = sorted(outcomes[worst.outcome][worst.other])
    good = envied[int(case.appraiser.singles[envied, worst.agent].argmax())]

    def part(share: Fraction) -> Part:
        whole = Items("good", instance.items[good])
        return whole if share == 1 else Phrase("{} of {}", text(share), whole)

    own, compared = Phrase(" even with {} added", part(y)), Phrase(" even without {}", part(x))
    unit *= instance.valuations[worst.agent].denominator
    change = Change(good, own if y else "", compared if x else "")
    return wording.verdict(
        instance, worst, _WORDING, (unit, unit), change=change, outcomes=len(outcomes)
    )


def _wef_objection(instance: Model) -> str | None:
    if instance.sign != "goods":
        return "it is defined for goods, and some values are negative"
    return needs_additive(instance)


@cache
def wef(x: Fraction, y: Fraction) -> Notion:
    """The notion WEF(x, y): the envied bundle loses x of its best good, and one's own gains y."""
    name = f"wef({text(x)},{text(y)})"
    meaning = (
        f"Any envy ends if the envied share loses {text(x)} of its best good's worth, "
        f"and one's own gains {text(y)} of it"
    )
    return Notion(name, name.upper(), meaning, partial(_judge_wef, x, y), _wef_objection)
