"""Small helpers for moving between floats, fractions and integers."""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import TypeVar

Key = TypeVar("Key")


def simplest_between(low: Fraction, high: Fraction) -> Fraction:
    """The fraction with the least denominator in [low, high], for 0 <= low <= high."""
    terms = []
    while math.ceil(low) > high:
        whole = math.floor(low)
        terms.append(whole)
        low, high = 1 / (high - whole), 1 / (low - whole)
    result = Fraction(math.ceil(low))
    for whole in reversed(terms):
        result = whole + 1 / result
    return result


def inside(low: Fraction, high: Fraction) -> Fraction:
    """A simple fraction near the middle, for bisection that keeps its numbers short."""
    third = (high - low) / 3
    return simplest_between(low + third, high - third)


def as_integers(numbers: Iterable[Fraction]) -> list[int]:
    """The smallest integers in the same proportions."""
    listed = list(numbers)
    common = math.lcm(*(number.denominator for number in listed))
    scaled = [number.numerator * (common // number.denominator) for number in listed]
    divisor = math.gcd(*scaled) or 1
    return [number // divisor for number in scaled]


def rounded(
    weights: Mapping[Key, float] | Mapping[Key, Fraction], parts: int
) -> dict[Key, Fraction]:
    """Probabilities close to `weights` that are multiples of 1/parts and sum to exactly 1."""
    total = sum(weights.values())
    scaled = {key: weight / total * parts for key, weight in weights.items()}
    counts = {key: math.floor(share) for key, share in scaled.items()}
    by_remainder = sorted(scaled, key=lambda key: counts[key] - scaled[key])
    for key in by_remainder[: parts - sum(counts.values())]:
        counts[key] += 1
    whole = sum(counts.values())
    return {key: Fraction(count, whole) for key, count in counts.items() if count}
