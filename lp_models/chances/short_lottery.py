"""A short lottery over assignments, whose chances are near to some that are given in floats.

An exact decomposition needs about one outcome for each fractional chance. Here each outcome takes
as large a part of the probability that is left as a maximum flow can find room for. So what is left
shrinks geometrically, and a few hundred outcomes usually come within 10⁻¹¹ of the chances, for any
number of agents. If the outcomes or the time run out first, the rest is rounded to fewer tickets.
"""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from lp_models.budget import Budget
from lp_models.chances.program import Program

_UNIT, _NEGLIGIBLE = 10**12, 20  # the probabilities' denominator, and a numerator
_WHOLES = (_UNIT, 120, 12, 1)  # tickets
_CELLS = 1_200_000  # outcomes × agents, after which the rest is rounded
_SHARE = 0.6  # of the time that is left, for each number of tickets
_COARSE = 10**4  # tickets, few enough for 32-bit flows
_LONGER, _SHORTER = 1.05, 0.75
_HUB, _SOURCE, _SINK = range(3)


def short_lottery(
    program: Program, chances: np.ndarray, budget: Budget
) -> list[tuple[Fraction, np.ndarray]]:
    """Probabilities and assignments, each as every agent's kind or else -1.

    Every assignment keeps the loads and the stocks, even if `chances` [type, kind] break them. The
    list is empty if no assignment does so with the pairs that have a chance.
    """
    network, lottery = _Network(program, chances), list[tuple[int, np.ndarray]]()
    expected, mass, agents = network.expected, _UNIT, int(program.types.sizes.sum())
    for whole in _WHOLES:
        if (flows := network.rounded(expected, whole, budget)) is None:
            return []
        left, clock = whole, budget.sharing(_SHARE)
        for tickets, flow in network.outcomes(flows, whole, budget):
            lottery.append((mass * tickets // whole, network.assignment(flow)))
            flows, left = flows - tickets * flow, left - tickets
            if mass * left <= _NEGLIGIBLE * whole:
                lottery[0] = _UNIT - sum(weight for weight, _ in lottery[1:]), lottery[0][1]
                return [(Fraction(weight, _UNIT), kinds) for weight, kinds in lottery if weight]
            is_long = whole == _UNIT and _is_too_slow(len(lottery) * agents, left / whole)
            if is_long or not clock.remaining:
                break
        expected, mass = flows / left, mass * left // whole
    raise AssertionError("one ticket is one outcome")


def _is_too_slow(cells: int, left: float) -> bool:
    """Whether what is left has shrunk too little so far to vanish within the limit."""
    progress = math.log(left) / math.log(_NEGLIGIBLE / _UNIT)
    return cells / _CELLS > 0.2 + progress


def factors(program: Program, lottery: list[tuple[Fraction, np.ndarray]]) -> np.ndarray:
    """[type]: the least α that one of her agents has under the lottery, in floats."""
    type_of, kinds = program.types.of_agents, program.shape[1]
    chances, least = np.zeros((len(type_of), kinds + 1)), np.ones(program.shape[0])
    for probability, held in lottery:
        chances[np.arange(len(held)), held] += float(probability)
    np.minimum.at(least, type_of, program.factors(chances[:, :kinds], type_of))
    return least


class _Network:
    """Arcs from kinds to agents, from there to a hub, and back through the groups to the kinds.

    A whole circulation within the bounds is an assignment that keeps the loads and the stocks.
    """

    def __init__(self, program: Program, chances: np.ndarray) -> None:
        types, stocks = program.types, len(program.stocks)
        chances = (chances * (types.most > 0) * (chances * _UNIT > 1))[types.of_agents]
        self._agents, (self._holders, self._kinds) = len(chances), np.nonzero(chances)
        first_agent, self._nodes = 3 + stocks, 3 + stocks + self._agents
        parents = np.where(program.group_of < 0, _HUB, 3 + program.group_of)
        agents = first_agent + np.arange(self._agents)
        self._tails = np.r_[3 + self._kinds, agents, parents]
        self._heads = np.r_[first_agent + self._holders, 0 * agents + _HUB, 3 + np.arange(stocks)]
        pairs, supplies = np.tile([0, 1], (len(self._kinds), 1)), program.supplies
        bounds = np.r_[pairs, program.loads[types.of_agents], supplies].clip(max=self._agents)
        self._least, self._most = bounds.astype(np.int64).T
        given = program.stocks @ chances.sum(axis=0)
        self.expected = np.r_[chances[chances > 0], chances.sum(axis=1), given]

    def rounded(self, expected: np.ndarray, whole: int, budget: Budget) -> np.ndarray | None:
        """The sum of `whole` assignments, whose average is near to `expected` on every arc."""
        least, most = whole * self._least, whole * self._most
        flows = np.rint(whole * expected).astype(np.int64).clip(least, most)
        if abs(self._surplus(flows)).sum() > 2**29:
            coarse = self.rounded(expected, _COARSE, budget)
            return coarse if coarse is None else coarse * (whole // _COARSE)
        for reach in 4 ** np.arange(15):
            budget.check()
            reaches = np.full(len(flows), 2**29)
            reaches[: len(self._kinds)] = reach  # only the agents' chances need to stay near
            low, high = ((flows + x).clip(least, most) for x in (-reaches, reaches))
            if (found := self._circulation(low, high, flows)) is not None:
                return found
        return None

    def outcomes(
        self, flows: np.ndarray, left: int, budget: Budget
    ) -> Iterator[tuple[int, np.ndarray]]:
        """Assignments and their tickets, which add up to `flows`: the sum of `left` assignments."""
        part = 0.5
        while left:
            budget.check()
            tickets = int(part * left) + 1
            # The tickets that are left after these must still keep every arc's bounds.
            above, below = flows - left * self._least, left * self._most - flows
            least = np.maximum(self._most - below // tickets, self._least)
            most = np.minimum(self._least + above // tickets, self._most)
            if (flow := self._circulation(least, most, least)) is None:
                part *= _SHORTER
                continue
            rooms, uses = np.r_[above, below], np.r_[flow - self._least, self._most - flow]
            tickets = int((rooms[uses > 0] // uses[uses > 0]).min(initial=left))
            yield tickets, flow
            part = min(_LONGER * tickets / left, 0.9)
            flows, left = flows - tickets * flow, left - tickets

    def _surplus(self, flows: np.ndarray) -> np.ndarray:
        """[node]: what flows in, less what flows out."""
        surplus = np.zeros(self._nodes, np.int64)
        np.add.at(surplus, self._heads, flows)
        np.subtract.at(surplus, self._tails, flows)
        return surplus

    def _circulation(
        self, least: np.ndarray, most: np.ndarray, start: np.ndarray
    ) -> np.ndarray | None:
        """A circulation within these bounds, if there is one, by shortest paths from `start`."""
        if (least > most).any():
            return None
        surplus, free = self._surplus(start), np.flatnonzero(least < most)
        over, under = np.flatnonzero(surplus > 0), np.flatnonzero(surplus < 0)
        tails, heads = self._tails[free], self._heads[free]
        rows = np.r_[tails, heads, 0 * over + _SOURCE, under].astype(np.int32)
        columns = np.r_[heads, tails, over, 0 * under + _SINK].astype(np.int32)
        rooms = np.r_[(most - start)[free], (start - least)[free], surplus[over], -surplus[under]]
        graph = sparse.csr_matrix((rooms.astype(np.int32), (rows, columns)), (self._nodes,) * 2)
        found = csgraph.maximum_flow(graph, _SOURCE, _SINK)
        if found.flow_value < surplus[over].sum():
            return None
        flows = start.copy()
        flows[free] += np.ravel(found.flow[tails, heads]) if len(free) else 0
        return flows

    def assignment(self, flow: np.ndarray) -> np.ndarray:
        kinds, used = np.full(self._agents, -1), flow[: len(self._kinds)] > 0
        kinds[self._holders[used]] = self._kinds[used]
        return kinds
