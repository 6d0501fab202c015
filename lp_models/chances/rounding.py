"""Chances in whole tickets, near to an approximate optimum, that break none of the rows.

An exact vertex needs about two outcomes for each agent. If each agent's chances are a few dozen
tickets, the lottery needs no more outcomes than that. Plain rounding leaves a little envy, so a
local search moves one ticket at a time. It pays a penalty for each broken row, which starts at the
row's dual and rises for as long as the row stays broken (Morris, 1993).
"""

import math
from typing import NamedTuple

import numpy as np

from lp_models.chances.first_order import LpEstimate
from lp_models.chances.program import Program
from lp_models.effort import Effort
from lp_models.jit import SLOWDOWN, kernel, loaded, step

_CHOICES = 8  # the kinds among which an agent's tickets move
_RISE, _GROWTH, _STOCK_RISE = 0.15, 1.05, 0.05  # of a penalty
_ERROR = 1e-11
_SWEEPS = 20_000


class _State(NamedTuple):
    """The arrays of the search. The last kind is "nothing", and the last stock has no bounds.

    Agent i envies j by `seen[j, i] - due[i]`. Both are her value for some tickets, times her factor
    for that side, over the holder's entitlement.
    """

    tickets: np.ndarray  # [agent, kind]
    choices: np.ndarray  # [agent, choice]: kinds
    gains: np.ndarray  # [agent, kind]: the objective
    views: np.ndarray  # [kind, agent]: her value, times her factor for the other side
    owns: np.ndarray  # [agent, kind]: what a ticket adds to `due`
    parts: np.ndarray  # [agent]: the entitlement
    seen: np.ndarray  # [holder, agent]
    sees: np.ndarray  # [agent, holder]: the same, and on the diagonal her floor
    due: np.ndarray  # [agent]
    penalties: np.ndarray  # [agent, holder]
    stocks: np.ndarray  # [kind, 2]: its own stock, and its group's
    given: np.ndarray  # [stock]: tickets
    supplies: np.ndarray  # [stock, 2]: the least and the most tickets
    stock_penalties: np.ndarray  # [stock, 2]: for each of those bounds
    unsettled: np.ndarray  # [agent]: whether a row of hers may be broken
    near: np.ndarray  # [2, agent]: scratch, for who nearly envies one agent, and whom she does


def rounded(program: Program, point: LpEstimate, whole: int, effort: Effort) -> np.ndarray | None:
    """[agent, kind]: chances out of `whole` that keep the rows in floats, if the search finds any.

    Raises `SpentError` if the work runs out first.
    """
    state = _start(program, point, whole)
    agents, visit = len(state.due), loaded(_visit, (state, 0, 0), effort.budget)
    block = max(1, 4_000_000 // (agents * SLOWDOWN))
    for _ in range(_SWEEPS):
        for first in range(0, agents, block):
            visits = visit(state, first, min(first + block, agents))
            effort.spend(10 + visits * (2 + agents / 250))
        breaks = np.c_[state.given < state.supplies[:, 0], state.given > state.supplies[:, 1]]
        if not breaks.any() and not state.unsettled.any():
            return state.tickets[:, :-1]
        state.stock_penalties[breaks] += _STOCK_RISE
    return None


def _start(program: Program, point: LpEstimate, whole: int) -> _State:
    """The point, rounded by largest remainders, with the duals as penalties."""
    types, (count, kinds) = program.types, program.shape
    type_of = types.of_agents

    def by_agent(table: np.ndarray, for_nothing: np.ndarray | float) -> np.ndarray:
        return np.c_[table, np.broadcast_to(for_nothing, count)][type_of]

    allowed = program.options[type_of]
    shares = (by_agent(point.chances, 1 - point.chances.sum(axis=1)).clip(0) + 1e-12) * allowed
    shares *= whole / shares.sum(axis=1, keepdims=True)
    tickets = np.floor(shares).astype(np.int64)
    ranks = np.where(allowed, tickets - shares, 1).argsort(axis=1).argsort(axis=1)
    tickets += ranks < (whole - tickets.sum(axis=1))[:, None]
    net = by_agent(program.net_gains(point.rows, point.duals) / types.sizes[:, None], 0)
    choices = np.where(allowed, -100 * tickets - net, math.inf).argsort(axis=1)[:, :_CHOICES]
    choices = np.where(np.take_along_axis(allowed, choices, axis=1), choices, choices[:, :1])

    parts, values = types.float_parts[type_of], by_agent(types.float_views[:count], 0)
    envies = np.array([bool(level) for level in program.levels])[type_of]
    other, own = (factors[type_of] for factors in program.float_levels)
    own = np.where(envies, own, 1)
    views, owns = (values * other[:, None]).T.copy(), values * (own / parts)[:, None]
    seen = np.where(envies, tickets @ views / parts[:, None], -math.inf)
    np.fill_diagonal(seen, whole * program.float_floors[type_of] * own / parts)
    duals = np.zeros((count, count), np.float32)
    duals.ravel()[point.rows] = point.duals[program.fixed_rows :]
    penalties = (duals / types.sizes / types.sizes[:, None])[type_of][:, type_of]
    penalties = ((penalties + _RISE) * parts[:, None]).astype(np.float32)

    unbounded = len(program.stocks)
    stocks = np.full((kinds + 1, 2), unbounded)
    stock_of, kind_of = np.nonzero(program.stocks)
    stocks[kind_of, (stock_of >= kinds).astype(int)] = stock_of
    prices = np.r_[point.duals[count : program.fixed_rows], 0]
    return _State(
        tickets,
        np.ascontiguousarray(choices),
        by_agent(program.gains / types.sizes[:, None], 0),
        views,
        owns,
        parts,
        seen,
        seen.T.copy(),
        (owns * tickets).sum(axis=1),
        np.ascontiguousarray(penalties),
        stocks,
        np.r_[program.stocks @ tickets[:, :kinds].sum(axis=0), 0],
        np.r_[program.supplies * whole, [[-(2**62), 2**62]]],
        np.c_[-prices, prices].clip(0) + _RISE,
        np.ones(len(parts), bool),
        np.zeros((2, len(parts)), np.int64),
    )


@kernel
def _visit(s: _State, first: int, last: int) -> int:
    """Let each of these agents who is part of a broken row make her best move. Count them."""
    visits = 0
    for j in range(first, last):
        if not s.unsettled[j] and not _may_mend_a_stock(s, j):
            continue
        visits += 1
        enviers = envied = 0
        for i in range(len(s.due)):  # one ticket changes a value by 2 at most
            if i != j and s.seen[j, i] - s.due[i] > -2 / s.parts[j] and _is_near(s, i, j):
                s.near[0, enviers] = i
                enviers += 1
            if s.sees[j, i] - s.due[j] > -2 / s.parts[j]:
                s.near[1, envied] = i
                envied += 1
        s.unsettled[j] = has_moved = _make_best_move(s, j, enviers, envied)
        for i in s.near[0, :enviers]:
            if s.seen[j, i] - s.due[i] > _ERROR / s.parts[i]:
                s.unsettled[i] = s.unsettled[j] = True
                if not has_moved:
                    s.penalties[i, j] = _GROWTH * s.penalties[i, j] + _RISE * s.parts[i]
        for i in s.near[1, :envied]:
            if s.sees[j, i] - s.due[j] > _ERROR / s.parts[j]:
                s.unsettled[i] = s.unsettled[j] = True
                if i == j and not has_moved:
                    s.penalties[j, j] = _GROWTH * s.penalties[j, j] + _RISE * s.parts[j]
    return visits


@step
def _is_near(s: _State, i: int, j: int) -> bool:
    """Whether one of j's moves could leave i envious."""
    low = high = s.views[s.choices[j, 0], i]
    for kind in s.choices[j]:
        high = max(high, s.views[kind, i])
        if s.tickets[j, kind]:
            low = min(low, s.views[kind, i])
    return s.seen[j, i] - s.due[i] + (high - low) / s.parts[j] > 0


@step
def _may_mend_a_stock(s: _State, j: int) -> bool:
    for kind in s.choices[j]:
        for stock in s.stocks[kind]:
            if s.given[stock] < s.supplies[stock, 0]:
                return True
            if s.given[stock] > s.supplies[stock, 1] and s.tickets[j, kind]:
                return True
    return False


@step
def _stock_cost(s: _State, old: int, new: int) -> float:
    """What the stocks' penalties rise by if a ticket moves between these kinds."""
    cost = 0.0
    for level in range(2):
        source, target = s.stocks[old, level], s.stocks[new, level]
        if source != target:
            cost += s.stock_penalties[source, 0] * (s.given[source] <= s.supplies[source, 0])
            cost -= s.stock_penalties[source, 1] * (s.given[source] > s.supplies[source, 1])
            cost += s.stock_penalties[target, 1] * (s.given[target] >= s.supplies[target, 1])
            cost -= s.stock_penalties[target, 0] * (s.given[target] < s.supplies[target, 0])
    return cost


@step
def _envy_cost(
    s: _State, j: int, old: int, new: int, enviers: int, envied: int, most: float
) -> float:
    """The penalties on j's rows after that move, or anything above `most` if they exceed it."""
    cost, due = 0.0, s.due[j] + s.owns[j, new] - s.owns[j, old]
    for i in s.near[1, :envied]:
        cost += s.penalties[j, i] * max(s.sees[j, i] - due, 0.0)
    for i in s.near[0, :enviers]:
        if cost > most:
            break
        change = (s.views[new, i] - s.views[old, i]) / s.parts[j]
        cost += s.penalties[i, j] * max(s.seen[j, i] + change - s.due[i], 0.0)
    return cost


@step
def _make_best_move(s: _State, j: int, enviers: int, envied: int) -> bool:
    """Move one of j's tickets if that lowers the penalties by more than the objective."""
    least, source, target = _envy_cost(s, j, 0, 0, enviers, envied, np.inf) - 1e-9, -1, -1
    for old in s.choices[j]:
        for new in s.choices[j]:
            if s.tickets[j, old] and new != old:
                cost = s.gains[j, old] - s.gains[j, new] + _stock_cost(s, old, new)
                if cost < least:
                    cost += _envy_cost(s, j, old, new, enviers, envied, least - cost)
                    if cost < least:
                        least, source, target = cost, old, new
    if source < 0:
        return False
    for kind, change in ((source, -1), (target, 1)):
        s.tickets[j, kind] += change
        s.due[j] += change * s.owns[j, kind]
        for stock in s.stocks[kind]:
            s.given[stock] += change
    for i in range(len(s.due)):
        if i != j and s.views[target, i] != s.views[source, i]:
            s.seen[j, i] += (s.views[target, i] - s.views[source, i]) / s.parts[j]
            s.sees[i, j] = s.seen[j, i]
    return True
