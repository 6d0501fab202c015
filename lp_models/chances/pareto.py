"""Bounds on the chances, within which every assignment of goods is Pareto optimal.

Give a price to each kind, to each group and to having nothing. Let an agent hold a kind only if all
that she prefers costs more, and all that she likes as well costs no less. Let a stock be full if it
is dearer than what contains it, and at its minimum if it is cheaper. An improvement would then cost
more than any assignment can, so there is none.

The prices come from simultaneous eating: the sooner a kind runs out, the dearer it is. With strict
preferences and no barred pairs, eating's own chances keep these bounds, so there is room for α = 1.
"""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from lp_models.budget import Budget
from lp_models.chances.problem import ChanceProblem
from lp_models.chances.program import Program


def within_prices(problem: ChanceProblem, budget: Budget) -> ChanceProblem:
    """A problem of one good each and no optional items, with only Pareto optimal outcomes left."""
    program, types = problem.program, problem.program.types
    kinds, supplies, loads = program.shape[1], program.supplies.copy(), program.loads.copy()
    # An option is a kind or, last, nothing. One that she may not have is worth less than any.
    allowed = np.c_[types.most > 0, loads[:, 0] == 0]
    values = np.where(allowed, np.c_[types.values, np.zeros(len(types), int)], -1)
    parents = np.r_[program.group_of, -1]  # each stock's group, or else the last: nothing
    prices = _prices(program, values, parents, budget)
    premiums = (prices - prices[parents])[:-1]
    supplies[premiums > 0, 0] = supplies[premiums > 0, 1]
    supplies[premiums < 0, 1] = supplies[premiums < 0, 0]
    costs = np.r_[prices[:kinds], prices[-1]]
    for row, options in zip(values, allowed, strict=True):
        budget.check()
        cheapest_better = np.inf
        for value in sorted(set(row[options].tolist()), reverse=True):
            cost = costs[row == value].min()
            options[(row == value) & ((costs > cost) | (cost >= cheapest_better))] = False
            cheapest_better = min(cheapest_better, cost)
    loads[~allowed[:, -1], 0] = 1
    narrowed = replace(types, most=types.most * allowed[:, :-1])
    return problem.with_program(types=narrowed, loads=loads, supplies=supplies)


def _prices(
    program: Program, values: np.ndarray, parents: np.ndarray, budget: Budget
) -> np.ndarray:
    """For each stock and for nothing, the number of eating's phases in which it is closed.

    An agent eats from all her best open options at once, in equal parts. A kind's minimum is set
    aside for it. Whatever is eaten beyond that uses up room in its group, and among all the agents.
    """
    kinds, sizes = program.shape[1], program.types.sizes.tolist()
    least, most = program.supplies.T.astype(object)
    needs = np.r_[least[:kinds], [0] * (len(parents) - kinds)] * Fraction(1)
    rooms = np.r_[most - program.stocks @ least[:kinds], sum(sizes) - needs.sum()] * Fraction(1)
    options, prices, time_left = np.r_[:kinds, -1], np.zeros(len(parents), int), Fraction(1)
    while time_left:
        budget.check()
        is_closed = ((rooms <= 0) | (rooms[parents] <= 0) | (rooms[-1] <= 0)) & (needs == 0)
        prices += is_closed
        speeds = 0 * rooms
        for row, size in zip(np.where(is_closed[options], -1, values), sizes, strict=True):
            best = options[(row == row.max()) & (row >= 0)]
            speeds[best] += Fraction(size, max(len(best), 1))
        filling = np.where(needs > 0, speeds, 0)
        using = speeds - filling
        beyond = using[:kinds]
        using[kinds:] += np.r_[program.stocks[kinds:] @ beyond, beyond.sum()]
        pairs = zip([*needs, *rooms], [*filling, *using], strict=True)
        step = min([time_left, *(left / speed for left, speed in pairs if speed)])
        needs, rooms, time_left = needs - step * filling, rooms - step * using, time_left - step
    return prices
