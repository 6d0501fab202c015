"""What the answer of `best` says about welfare, as data and in words."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from fairaudit._model.model import Model
from fairaudit._model.numbers import decimal, readable, rounded
from fairaudit._model.words import listing
from fairaudit._optimum.objectives import scales
from fairaudit._reporting.plain import person
from lp_models.rationals import logarithm

_MILLIONTH = 1e-6


@dataclass(frozen=True)
class WelfareOptimum:
    """What `then` found.

    Attributes:
        objective: "relative", "utilitarian" or "nash".
        expected_values: Each agent's expected value for her own bundle.
        proven: No lottery with this α has more welfare. For Nash welfare, and where α is known only
            between bounds, that is true to within a millionth.
    """

    objective: str
    expected_values: Mapping[str, Fraction]
    proven: bool

    def __str__(self) -> str:
        name = {"utilitarian": "total", "nash": "Nash (product)"}.get(self.objective, "relative")
        claim = f"this one has the greatest {name} welfare"
        if not self.proven:
            claim += " that was found, which is not proven to be the greatest possible"
        elif self.objective == "nash":
            claim += ", to within a millionth"
        values = listing(
            [f"{readable(v)} for {person(a)}" for a, v in self.expected_values.items()]
        )
        return f"Among lotteries with this α, {claim}. The expected values are {values}."


@dataclass(frozen=True)
class LotteryWelfare:
    """The welfare of the lottery that `best` found, and proven bounds on that of any other.

    Attributes:
        objective: "relative", "utilitarian" or "nash".
        value: The lottery's welfare. It is None only for a Nash product of over 100,000 digits.
        upper: No lottery that keeps the promise and has this α has more.
        upper_without_fairness: No lottery at all that keeps the constraints has more. For Nash
            welfare, both bounds are None where the product is zero or None.
    """

    objective: str
    value: Fraction | None
    upper: Fraction | None
    upper_without_fairness: Fraction | None
    _instance: Model = field(compare=False, repr=False)
    _is_optimal: bool = field(compare=False, repr=False)
    _is_attained: bool = field(compare=False, repr=False)  # the bound without fairness

    def __str__(self) -> str:
        return self._words(with_bound=True)

    def _words(self, *, with_bound: bool) -> str:
        with_bound |= self._is_optimal and self.value != self.upper
        return " ".join(filter(None, [self._amount(), self._room() * with_bound, self._cost()]))

    def _without_figures(self) -> str:
        """The same for people who gave rankings, to whom a sum of scores would mean nothing."""
        value, most = self.value, self.upper_without_fairness
        if value is None or self.upper is None or most is None:
            return ""
        if value == most:
            return "In points, fairness cost nothing: no lottery does better, however unfair."
        said = "no lottery this fair does better for people overall"
        if not self._is_optimal:
            said = "another lottery this fair may do better for people overall"
        if self.objective == "nash" or most <= 0:
            return f"In points, {said}."
        cost = decimal(100 * (most - value) / most, 2, _rounding(True))
        return f"In points, {said}. Fairness cost at most {cost}%."

    def _amount(self) -> str:
        if self.value is None:
            return "The Nash welfare has too many digits to write down."
        amount = self._text(self.value)
        if self.objective == "nash":
            return f"The Nash welfare, a product of the expected values, is {amount}."
        if self.objective == "utilitarian":
            return f"The total welfare, the sum of the expected values, is {amount}."
        setting = self._instance.sign
        whole = "all the items are"
        if self._instance.constraints:
            whole = "the best share that they could use is"
        meaning = {
            "goods": f"expects {{}} of what {whole} worth to them",
            "chores": "expects to bear {} of what all the chores would cost them",
            "mixed": "expects {} of what is at stake for them, goods and chores together",
        }[setting]
        part = decimal(100 * (abs(self.value) if setting == "chores" else self.value), 4)
        said = f"a person {meaning.format(part + '%')}"
        if setting == "chores":
            return (
                f"On average, {said}. With a minus sign, that is the relative welfare, {amount}, "
                "so nearer to 0 is better."
            )
        return f"The relative welfare is {amount}: on average, {said}."

    def _room(self) -> str:
        if self.value is None or self.upper is None or self.upper_without_fairness == self.value:
            return ""
        more = f"a welfare above {self._text(self.upper, round_up=True)}"
        if self._is_optimal:
            more = "more welfare" + ", to within a millionth" * (self.value != self.upper)
        return f"Among lotteries with this promise and this α, none has {more}."

    def _cost(self) -> str:
        """What fairness cost. It is a bound unless both optima are known."""
        value, most = self.value, self.upper_without_fairness
        if value is None or most is None:
            return ""
        if value == most:
            return "No welfare is lost to fairness: no lottery has more, however unfair."
        is_known = self._is_attained and self._is_optimal
        lost, size = most - value, abs(most)
        if self.objective == "nash":
            if (each := self._lost_by_each(value / most)) < _MILLIONTH:
                return "The welfare lost to fairness is under a millionth of the geometric mean."
            cost = decimal(100 * Fraction(each), 2, _rounding(True)) + "% of the geometric mean"
        elif size and (value >= 0 or most < 0):
            cost = decimal(100 * lost / size, 2 + (lost > size / 10), _rounding(not is_known))
            cost += "% of that" if most > 0 else "% of its size"
        else:
            cost = self._text(lost, round_up=not is_known)
        # Rounded to the nearest, it could read as less than the bound with fairness.
        ceilings = {self._text(x, round_up=True) for x in (self.upper, most) if x is not None}
        is_bound = not self._is_attained or (not self._is_optimal and len(ceilings) == 1)
        return (
            f"With no fairness required, the welfare could be {'at most ' * is_bound}"
            f"{self._text(most, round_up=is_bound)}, "
            f"so the welfare lost to fairness is {'at most ' * (not is_known)}{cost}."
        )

    def _lost_by_each(self, kept: Fraction) -> float:
        """The loss in a product's geometric mean. The product's own grows with its factors."""
        factors = zip(self._instance.parts, scales(self._instance), strict=True)
        return -math.expm1(logarithm(kept) / sum(part for part, scale in factors if scale))

    def _text(self, number: Fraction, *, round_up: bool = False) -> str:
        """A figure, with enough digits to show a cost of fairness, however small."""
        known = (self.value, self.upper_without_fairness)
        figures = {x for x in known if x is not None}
        least = 4 if self.objective == "relative" else 6
        digits = next(
            (d for d in range(least, 10) if len({rounded(x, d) for x in figures}) == len(figures)),
            least,
        )
        return decimal(number, digits, _rounding(round_up))


def _rounding(is_upper_bound: bool) -> str:
    return "ROUND_CEILING" if is_upper_bound else "ROUND_HALF_EVEN"
