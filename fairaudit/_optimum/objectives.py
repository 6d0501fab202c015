"""The measures of welfare, by which `best` chooses among the lotteries with the best α."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Literal, NamedTuple, Self, get_args

from fairaudit._model import limits
from fairaudit._model.model import Model
from fairaudit._model.numbers import over_common_denominator
from fairaudit._model.outcome import Distribution
from fairaudit._model.valuations import Additive
from lp_models.rationals import logarithm

Objective = Literal["relative", "utilitarian", "nash", "none"]
OBJECTIVES = get_args(Objective)


class Goal(NamedTuple):
    """What a search for welfare maximises, and for how long.

    `weights[i]` multiplies agent i's expected value, in the instance's own units. Nash welfare is
    not linear, and has none. With `persist`, a search uses the time limit until it has a proof.
    Otherwise it does a fixed amount of work, so that the same call gives the same lottery.
    """

    objective: str
    weights: tuple[Fraction, ...] | None
    persist: bool
    upper: Fraction | None = None  # a proven bound, if any: a search that meets it can stop

    @classmethod
    def of(cls, instance: Model, then: str | None) -> Self:
        """The goal that `then` names, or the default one."""
        if then == "nash":
            return cls(then, None, persist=True)
        if then == "utilitarian":
            return cls(then, (Fraction(1),) * len(instance.agents), persist=True)
        pairs = zip(instance.weights, scales(instance), strict=True)
        weights = tuple(weight / scale if scale else scale for weight, scale in pairs)
        return cls("relative", weights, persist=then is not None)

    def value(self, instance: Model, expected: Sequence[Fraction]) -> Fraction | None:
        """The welfare of these expected values. None if a product is too long to write down."""
        if self.weights is not None:
            return sum((w * u for w, u in zip(self.weights, expected, strict=True)), Fraction(0))
        factors = [
            (value, power)
            for value, power, scale in zip(expected, instance.parts, scales(instance), strict=True)
            if scale
        ]
        bits = sum(power * max(u.numerator, u.denominator).bit_length() for u, power in factors)
        if bits * 3 // 10 > limits.DIGITS:
            return None
        return math.prod((value**power for value, power in factors), start=Fraction(1))

    def merit(self, instance: Model, distribution: Distribution) -> tuple[Fraction | float, ...]:
        """A key that orders lotteries by welfare.

        For Nash welfare, fewer factors of zero come first, and then the product of the others.
        """
        expected = expected_values(instance, distribution)
        if self.weights is not None:
            return (self.value(instance, expected) or 0,)
        pairs = zip(instance.weights, expected, strict=True)
        logarithms = [float(weight) * logarithm(own) for weight, own in pairs if own]
        return len(logarithms), math.fsum(logarithms)


def scales(instance: Model) -> list[Fraction]:
    """What each agent's value is measured against in relative welfare.

    That is the best bundle that she can use or, with negative values, the sum of their sizes.
    """
    if instance.sign == "goods":
        return instance.totals
    return [
        Fraction(sum(map(abs, valuation.array.tolist())), valuation.denominator)
        if isinstance(valuation, Additive)
        else abs(instance.totals[agent])  # costs that do not add up
        for agent, valuation in enumerate(instance.valuations)
    ]


def expected_values(instance: Model, distribution: Distribution) -> list[Fraction]:
    """Each agent's expected value for her own bundle."""
    weights, whole = over_common_denominator(distribution.values())
    outcomes = list(zip(weights, distribution, strict=True))
    return [
        Fraction(
            sum(w * valuation.raw(x[i]) for w, x in outcomes if x[i]), whole * valuation.denominator
        )
        for i, valuation in enumerate(instance.valuations)
    ]
