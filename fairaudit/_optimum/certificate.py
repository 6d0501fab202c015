"""The weights that prove a bound on α, by name and in words."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from typing import Any, Self

from fairaudit._model.numbers import factor_text, readable
from fairaudit._model.phrases import FROM_PHRASE, Agents, Phrase, Text, listed
from fairaudit._model.records import FrozenDict
from fairaudit._optimum.query import NamedPrices, NamedWeights, Query, Solution
from fairaudit._reporting.document import Table
from lp_models.lp.rows import Target

_TABLE_ROWS = 2000
# For each target: what binds, what is added up, and the agents' own side and other side.
_WORDS = {
    Target.ENVY: (
        "{0}'s envy of {1}",
        "values",
        "their own shares",
        "the shares they envy",
    ),
    Target.PROPORTIONALITY: (
        "{0}'s share",
        "values",
        "their own shares",
        "their due shares",
    ),
    Target.DOMINANCE: (
        "{0}'s count against {1} at the value {2}",
        "counts of the items at that value or beyond",
        "the counts in their favour",
        "those against them",
    ),
}
_COLUMNS = {
    Target.ENVY: ("person", "envies"),
    Target.PROPORTIONALITY: ("person",),
    Target.DOMINANCE: ("person", "against", "at the value"),
}


@dataclass(frozen=True)
class Certificate:
    """The weights that prove an upper bound on α, which `verify` re-checks.

    Attributes:
        weights: `weights[i][j]` weighs agent i's envy of j, in the instance's own units. For
            ex-ante PROP it is `weights[i]`, and for SD-EF by goods `weights[i][j][threshold]`.
        explanation: The argument, in words.
        prices: Where nobody can hold two items, prices on "agents" and "groups" with which `verify`
            checks the weights at any size: under "margin" for the weighted own sides less α times
            the other sides, and perhaps under "others" for the other sides. Otherwise None.
    """

    weights: Mapping[str, Any]
    _table: Table
    _count: int
    explanation: Text = FROM_PHRASE
    prices: NamedPrices | None = None

    @classmethod
    def _of(cls, query: Query, solution: Solution, upper: Fraction) -> Self:
        target, weights = Target(query.target), solution.weights
        # A key holds one or two agents, and then perhaps a threshold.
        keys = list(islice(weights, _TABLE_ROWS))
        binding = [Phrase(_WORDS[target][0], *map(Agents, key[:2]), *key[2:]) for key in keys]
        binding += binding[:1] * (len(weights) - len(keys))  # these are only counted
        explanation = Phrase("What binds is {}. {}", listed(binding), _argument(query, upper))
        lines = [[*key, readable(weights[key])] for key in keys]
        table = Table([*_COLUMNS[target], "weight"], lines)
        return cls(_nested(weights), table, len(weights), explanation, solution.prices)


def _nested(weights: NamedWeights) -> Any:
    """The weights as mappings within mappings, one level for each part of the key."""
    if all(len(key) == 1 for key in weights):
        return FrozenDict({name: Fraction(weight) for (name,), weight in weights.items()})
    branches: dict[str, dict[tuple[str, ...], int]] = {}
    for (first, *rest), weight in weights.items():
        branches.setdefault(first, {})[tuple(rest)] = weight
    return FrozenDict({first: _nested(branch) for first, branch in branches.items()})


def _argument(query: Query, upper: Fraction) -> str:
    """Why the weights prove the bound, in two sentences."""
    target, instance = Target(query.target), query.instance
    _, summed, own, other = _WORDS[target]
    chores = instance.sign == "chores" and target is not Target.DOMINANCE
    divided = instance.is_weighted and target is not Target.PROPORTIONALITY
    first = (
        f"Add up these people's {'costs' if chores else summed}"
        f"{', each over the entitlement of the holder,' * divided} with the weights of the "
        "certificate. In every allocation that keeps the promise, "
    )
    if upper == 1:
        return f"{first}{own} then come to less than {other}, so no lottery satisfies all of them."
    less, more = (other, own) if chores else (own, other)
    return (
        f"{first}{less} then come to at most {factor_text(upper, round_up=True)} of {more}, so no "
        "lottery does better for all of them."
    )
