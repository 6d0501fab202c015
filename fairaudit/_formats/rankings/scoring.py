"""Turn rankings into additive values by a scoring rule. Every layout of rankings ends here."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any

from fairaudit._formats.json_text import listed
from fairaudit._formats.options import Options
from fairaudit._model import limits
from fairaudit._model.errors import InputError, at, one_of, warn
from fairaudit._model.keywords import option
from fairaudit._model.model import Model
from fairaudit._model.numbers import Exact, exact, text
from fairaudit._model.rankings import Places, Rankings, places_by
from fairaudit._model.valuations import Additive

Values = Mapping[str, Exact]  # one agent's, for the items that she ranked or rated

_DEFAULT = "borda-ranked"
# The score at a position counted from 0, given the number of items and the longest ranking.
_RULES: dict[str, Callable[[int, int, int], Exact]] = {
    "borda": lambda position, items, longest: items - 1 - position,
    "borda-ranked": lambda position, items, longest: longest - position,
    "approval": lambda position, items, longest: 1,
    "harmonic": lambda position, items, longest: Fraction(1, position + 1),
    "lexicographic": lambda position, items, longest: 2 ** (longest - 1 - position),
}


def stated_scores(rule: Any) -> list[Exact] | None:
    """The scores that `--scoring` lists; None if it names a rule."""
    if isinstance(rule, str) and rule[:1].isalpha():
        return None
    with at("scoring"):
        return [*map(exact, rule.split(",") if isinstance(rule, str) else listed(rule, "scores"))]


def score(
    places: Sequence[Places], items: int, options: Options, source: str, otherwise: Any = None
) -> tuple[list[Values], Rankings]:
    """Each agent's values, under the rule in `options`, or `otherwise`, or the default."""
    rule = next(x for x in (options.take("scoring"), otherwise, _DEFAULT) if x is not None)
    if not (longest := max(map(len, places), default=0)) and not items:
        raise InputError("nobody has ranked anything")
    if (scores := stated_scores(rule)) is None:
        formula = _RULES[one_of("scoring rule", rule, _RULES)]
        scores = [formula(position, items, longest) for position in range(longest)]
        if options.costs:
            warn(
                f"{source}: with {option('costs')}, the first in a ranking is the heaviest chore; "
                f"if it is the lightest, list the costs, as in {option('scoring', '1,2,3')}"
            )
    else:
        rule = ",".join(text(Fraction(x)) for x in scores)
    scores = [*scores, *[0] * longest][:longest]
    values = [_values(ranking, scores) for ranking in places]
    sign = -1 if options.costs else 1
    if is_reordered := any(sign * a < sign * b for a, b in pairwise(scores)):
        places = [places_by({item: -sign * x for item, x in row.items()}) for row in values]
    is_strict = all(sign * a > sign * b for a, b in pairwise([*scores, 0]))
    return values, Rankings(tuple(places), rule, is_strict, not (is_reordered or options.costs))


def _values(places: Places, scores: Sequence[Exact]) -> Values:
    """One ranking's values. Tied items share the mean of their places' scores."""
    mean = {
        place: scores[place - 1]
        if tied == 1
        else Fraction(sum(scores[place - 1 : place - 1 + tied]), tied)
        for place, tied in Counter(places.values()).items()
    }
    return {item: mean[place] for item, place in places.items()}


def model(
    agents: Sequence[str],
    items: Sequence[str],
    values: Sequence[Values],
    options: Options,
    source: str,
    *,
    are_ratings: bool = False,
) -> Model:
    """An instance in which an item that someone left out is worth 0, or else is barred to her."""
    limits.enforce_shape(len(agents), len(items))
    if options.take("bar_missing"):
        for agent, row in enumerate(values):
            options.embedded.barred.update((agent, k) for k, x in enumerate(items) if x not in row)
    else:
        _warn_of_omissions(values, len(items), are_ratings, options, source)
    rows = {id(row): row for row in values}  # PrefLib's voters share a row if they vote alike
    valuations = {key: Additive([[row.get(x, 0) for x in items]]) for key, row in rows.items()}
    return Model(tuple(agents), tuple(items), tuple(valuations[id(row)] for row in values))


def _warn_of_omissions(
    values: Sequence[Values], items: int, are_ratings: bool, options: Options, source: str
) -> None:
    """Warn where 0 for an item that someone left out may be far from what she meant.

    The end of a ranking is rightly worth 0, unless that puts it above something that is ranked.
    Among ratings, as in reviewers' bids, an omission often marks a conflict of interest.
    """
    partial = [row for row in values if len(row) < items]
    sign = -1 if options.costs else 1
    is_preferred = any(sign * x < 0 for row in partial for x in row.values())
    if partial and (are_ratings or is_preferred):
        effect = ", which makes it better than some that she listed" if is_preferred else ""
        warn(
            f"{source}: an item that someone left out is read as worth 0{effect}; if they "
            f"must not get it, as with a conflict of interest, set {option('bar_missing')}"
        )
