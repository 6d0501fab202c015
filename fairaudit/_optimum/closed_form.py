"""A likely closed form for a best α that is known only between two close fractions.

Take the matrix of `own - α · other`, with a row for each comparison that the certificate weighs and
a column for each outcome. At the optimum the weights and the probabilities both send it to zero, so
its rank usually drops there, and α is a root of one of its minors. Nothing here proves that.
"""

import math
import re
from collections.abc import Mapping
from typing import Any

from flint import fmpq, fmpq_mat, fmpq_poly, fmpz

from fairaudit._model.model import Model
from fairaudit._model.numbers import Bounds, Exact
from fairaudit._model.outcome import Distribution

_MOST_CELLS, _MOST_ITEMS, _COEFFICIENT_BITS = 64, 30, 40


def in_words(instance: Model, lottery: Distribution, weights: Mapping, alpha: Bounds) -> list[str]:
    """A paragraph on the polynomial of the best ex-ante EF factor, if a short one is found."""
    place = instance.agents.index
    pairs = [(place(i), place(j)) for i in weights for j in weights[i]]
    if len(pairs) * len(lottery) > _MOST_CELLS or len(instance.items) > _MOST_ITEMS:
        return []
    values, parts = instance.valuations, instance.parts
    own = [[values[i].raw(x[i]) * parts[j] for x in lottery] for i, j in pairs]
    other = [[values[i].raw(x[j]) * parts[i] for x in lottery] for i, j in pairs]
    if instance.sign == "chores":
        own, other = other, own
    if not (polynomial := _polynomial(own, other, alpha)):
        return []
    written = re.sub(r"\b1\)?\*|[*()]", "", str(polynomial)).replace("+ -", "- ")
    root = f"a root of {written}"
    if polynomial.degree() == 2:
        root = f"{_quadratic_root(polynomial, alpha)}, {root}"
    return [
        f"The best α is very likely {root}. That polynomial comes from the comparisons that bind, "
        "and has exactly one root between the two bounds. That α equals this root is not proven."
    ]


def _exact(number: Exact) -> fmpq:
    return fmpq(*number.as_integer_ratio())


def _polynomial(own: list[list], other: list[list], alpha: Bounds) -> Any:
    """The irreducible factor of a largest minor that has just one root in the bounds, or None."""
    lower, upper = _exact(alpha.lower), _exact(alpha.upper)
    top, bottom = (fmpq_mat([list(map(_exact, row)) for row in side]) for side in (own, other))
    near = top - bottom * lower
    rows, columns = _independent(near.transpose()), _independent(near)
    near, bottom = (fmpq_mat([[m[r, c] for c in columns] for r in rows]) for m in (near, bottom))
    # With M = near⁻¹ bottom, the minor is a multiple of det(1 - (x - lower) M).
    minor = fmpq_poly(near.solve(bottom).charpoly().coeffs()[::-1])(fmpq_poly([-lower, 1]))
    for factor, _ in minor.numer().factor()[1]:
        slope = factor.derivative()
        bend = sum(map(abs, slope.derivative().coeffs()))  # bounds the second derivative on [0, 1]
        is_monotone = abs(slope(lower)) > bend * (upper - lower)
        if factor(lower) * factor(upper) < 0 and is_monotone:
            return factor if factor.height_bits() <= _COEFFICIENT_BITS else None
    return None


def _independent(matrix: Any) -> list[int]:
    """As many linearly independent columns as there are."""
    echelon, rank = matrix.rref()
    return [next(c for c, x in enumerate(row) if x) for row in echelon.tolist()[:rank]]


def _quadratic_root(polynomial: Any, alpha: Bounds) -> str:
    """The root in the bounds, as (p + q sqrt(d))/r in lowest terms."""
    c, b, a = map(int, polynomial.coeffs())
    discriminant = b * b - 4 * a * c
    q = math.prod(int(prime) ** (power // 2) for prime, power in fmpz(discriminant).factor())
    d, common = discriminant // q**2, math.gcd(b, q, 2 * a)
    sign = "+" if 2 * a * alpha.lower > -b else "-"
    surd = f"{q // common}*sqrt({d})".removeprefix("1*")
    top = f"({-b // common} {sign} {surd})" if b else surd
    return f"{top}/{2 * a // common}" if 2 * a > common else top
