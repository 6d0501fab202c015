"""Proven bounds on a linear welfare, for instances with too many allocations to list."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction

import numpy as np

from fairaudit._model.model import Model, values_by_kind
from fairaudit._model.valuations import Xos
from fairaudit._optimum.methods import assignment
from fairaudit._optimum.query import Query
from lp_models.budget import OutOfTimeError
from lp_models.effort import Effort

_WORK, _THOROUGH_WORK = 2.5e6, 1.5e7  # in steps of `Effort`
_AGENTS = 2_500  # the program looks at every pair of them
_CELLS, _THOROUGH_CELLS = 300_000, 1_000_000
_SECONDS_PER_CELL = 5e-6  # to set the program up
_GRAINS = 2**32  # in the greatest weighted value of a good
_MOST_PRICE_ROUNDS, _PRICE_WORK = 500, 30_000_000  # the latter in rounds times cells
_PRICE_STEPS = 16  # a price first moves by this part of the good's greatest value


def welfare_bounds(
    query: Query, weights: Sequence[Fraction], alpha: Fraction, *, thorough: bool
) -> tuple[Fraction, Fraction]:
    """Bounds over lotteries that reach α, and over all allocations that keep the constraints.

    The work is fixed, and greater if `thorough`. With less time the bounds are weaker.
    """
    instance, budget = query.instance, query.budget
    upper = most = _plain_bound(query, weights)
    if not (instance.is_additive or instance.constraints):
        with suppress(OutOfTimeError):
            for bound in _xos_bounds(query, weights):
                most = min(most, bound)
        return most, most
    cells = query.n * len(instance.copies)
    if query.n > _AGENTS or not 0 < cells <= (_THOROUGH_CELLS if thorough else _CELLS):
        return upper, most
    with suppress(OutOfTimeError):
        budget.check(_SECONDS_PER_CELL * cells)
        with budget.paused():
            from fairaudit._optimum.methods.chances import problem_of
            from lp_models.chances.bounds import upper_bound

        work = _THOROUGH_WORK if thorough else _WORK
        if instance.constraints:
            with budget.portion(0.4):
                unfair = problem_of(query, weights).program
                upper = most = min(most, upper_bound(unfair, Effort(budget, work)))
        if alpha:
            budget.check(_SECONDS_PER_CELL * cells)
            problem = problem_of(query, weights, one_each=assignment.is_one_each(query))
            upper = min(most, upper_bound(problem.at(alpha), Effort(budget, work)))
    return upper, most


def _plain_bound(query: Query, weights: Sequence[Fraction]) -> Fraction:
    """The lesser of two bounds that need no program.

    Each agent might get her best bundle. Each item might go where it adds most, which for additive
    values without constraints is the optimum itself.
    """
    instance, promise = query.instance, query.promise
    bounds: list[Fraction | int] = []
    if not instance.is_additive:
        bounds.append(sum(w * x for w, x in zip(weights, instance.totals, strict=True) if x > 0))
    if singles := _subadditive_singles(instance):
        units = [w / v.denominator for w, v in zip(weights, instance.valuations, strict=True)]
        tops = _greatest_products(units, singles)
        is_optional = promise.max_unallocated or (promise.feasible and instance.constraints)
        bounds.append(sum(tops[k] for k in instance.kind_of if tops[k] > 0 or not is_optional))
    return Fraction(min(bounds))


def _xos_bounds(query: Query, weights: Sequence[Fraction]) -> Iterator[Fraction]:
    """Bounds from prices on the goods, if all values are XOS. Later ones tend to be lower.

    Whatever the prices, welfare is at most their sum plus the most that each agent could gain by
    buying at them. Subgradient steps raise the prices of goods that several agents would buy. All
    is in integers, with the values rounded up.
    """
    valuations = [v for v in query.instance.valuations if isinstance(v, Xos)]
    cells = query.m * sum(len(v.rows) for v in valuations)
    if len(valuations) < query.n or query.instance.sign != "goods" or not 0 < cells <= _CELLS:
        return
    units = [w / v.denominator for w, v in zip(weights, valuations, strict=True)]
    clauses = [np.array([*v.rows, [0] * query.m], object) for v in valuations]
    grain = max(unit * rows.max() for unit, rows in zip(units, clauses, strict=True)) / _GRAINS
    if not grain:
        return
    rates = [unit / grain for unit in units]
    scaled = (
        -(-rows * x.numerator // x.denominator) for rows, x in zip(clauses, rates, strict=True)
    )
    values = np.concatenate(list(scaled)).astype(np.int64)
    starts = np.cumsum([0, *map(len, clauses[:-1])])
    owners = np.repeat(np.arange(query.n), list(map(len, clauses)))
    prices = tops = values.max(axis=0)
    rounds = min(_MOST_PRICE_ROUNDS, _PRICE_WORK // cells)
    for left in range(rounds, 0, -1):
        query.budget.check()
        gains = (values - prices).clip(0)
        sums = gains.sum(axis=1)
        best = np.lexsort((-sums, owners))[starts]
        yield grain * int(prices.sum() + sums[best].sum())
        excess = (np.count_nonzero(gains[best], axis=0) - 1).clip(max=2)
        prices = (prices + excess * (tops * left**2 // (_PRICE_STEPS * rounds**2))).clip(0)


def _greatest_products(units: Sequence[Fraction], rows: Sequence[list[int]]) -> list[Fraction]:
    """For each column, the greatest entry times its row's unit. Fractions would be slow."""
    tops = np.array(rows[0], object) * units[0].numerator
    bottoms = np.full(len(tops), units[0].denominator, object)
    for unit, row in zip(units, rows, strict=True):
        products = np.array(row, object) * unit.numerator
        is_greater = products * bottoms > tops * unit.denominator
        tops[is_greater], bottoms[is_greater] = products[is_greater], unit.denominator
    return list(map(Fraction, tops, bottoms))


def _subadditive_singles(instance: Model) -> list[list[int]] | None:
    """Each agent's raw value for each kind, if no bundle is worth more than their sum."""
    if instance.is_additive:
        return [row.tolist() for row in values_by_kind(instance)]
    if instance.constraints or instance.sign != "goods":
        return None
    if not all(valuation.known_class for valuation in instance.valuations):
        return None
    first = [frozenset(goods[:1]) for goods in instance.copies.values()]
    return [[int(valuation.raw(good)) for good in first] for valuation in instance.valuations]
