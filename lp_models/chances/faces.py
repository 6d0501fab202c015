"""The choices that the program over chances cannot make, where each agent holds one item at most.

Chances that keep the loads and the stocks are a lottery over assignments that keep them (Budish,
Che, Kojima and Milgrom, 2013). Two demands on an outcome are not linear: an optional item must run
with its minimum or not at all, and no seat may be spare while someone who wants it has nothing.
A *face* settles both by tighter bounds: each optional item runs or does not, and each other kind is
always full, or else everyone who wants it always has something.

Every outcome of the lottery makes the same choices, although mixing faces could do better. So the
best face is proven optimal only if it meets the bound of the whole program.
"""

import heapq
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import NamedTuple

import numpy as np

from lp_models.chances.problem import ChanceProblem


def tightened(problem: ChanceProblem) -> ChanceProblem:
    """The problem with the bounds that counting forces on every outcome that wastes nothing.

    An agent has something if the others are too few to fill all that she wants, as well as the
    minimums of the rest. A kind is full if the other kinds have too few copies for all who want it.
    """
    program, kinds = problem.program, problem.program.shape[1]
    loads, supplies, sizes = program.loads.copy(), program.supplies.copy(), program.types.sizes
    wants, copies = _wants(problem) & (problem.openings == 0), supplies[:kinds, 1]
    groups, offered = program.stocks[kinds:], np.where(wants, copies, supplies[:kinds, 0])
    is_alone = ~groups.any(axis=0)
    by_group = np.minimum(offered @ groups.T, supplies[kinds:, 1])
    loads[by_group.sum(axis=1) + offered @ is_alone >= sizes.sum(), 0] = 1
    is_full = is_alone & (sizes @ wants >= copies.sum())
    supplies[:kinds][is_full, 0] = copies[is_full]
    return problem.with_program(loads=loads, supplies=supplies)


def _where(marks: np.ndarray) -> list[int]:
    return np.flatnonzero(marks).tolist()


def _wants(problem: ChanceProblem) -> np.ndarray:
    """[type, kind]: whether a spare copy would be wasted while she has nothing."""
    types = problem.program.types
    return (types.values > 0) & (types.most > 0)


@dataclass(frozen=True)
class FacePoint:
    """Chances within a problem's bounds, in fractions or else in floats with some `error`."""

    problem: ChanceProblem
    chances: np.ndarray  # [type, kind]
    error: float = 0

    @cached_property
    def _given(self) -> np.ndarray:
        """[stock]: the expected copies given out."""
        program = self.problem.program
        return program.stocks @ (program.types.sizes @ self.chances)

    @cached_property
    def _spare(self) -> np.ndarray:
        return self.problem.program.supplies[:, 1] - self._given

    @cached_property
    def _unserved(self) -> np.ndarray:
        """[kind]: the expected number of agents who want it and have nothing."""
        program, empty = self.problem.program, 1 - self.chances.sum(axis=1)
        empty[(empty <= self.error) | (program.loads[:, 0] > 0)] = 0
        return (empty * program.types.sizes) @ _wants(self.problem)

    def _tightest_stock(self, kind: int) -> int:
        return min(_where(self.problem.program.stocks[:, kind]), key=self._spare.__getitem__)

    def _is_closed(self, kind: int) -> bool:
        return bool(self.problem.openings[kind] and self._given[kind] <= self.error)

    def half_open(self) -> list[int]:
        """The optional kinds that are given out, but less often than their minimum."""
        openings = self.problem.openings
        undecided = _where(openings > self.problem.program.supplies[: len(openings), 0])
        given, error = self._given, self.error
        return [kind for kind in undecided if error < given[kind] < openings[kind] - error]

    def wasted(self) -> list[int]:
        """The kinds that may be spare while someone who wants them has nothing."""
        return [
            kind
            for kind in _where(self._unserved)
            if self._spare[self._tightest_stock(kind)] > self.error and not self._is_closed(kind)
        ]

    def is_settled(self) -> bool:
        """Whether every rounding of these chances is admissible."""
        return not self.half_open() and not self.wasted()

    def with_openings(self) -> ChanceProblem:
        """The problem in which each optional kind runs if it is at least half way there."""
        supplies = self.problem.program.supplies.copy()
        for kind in _where(openings := self.problem.openings):
            runs = 2 * self._given[kind] >= openings[kind]
            supplies[kind] = (
                (max(openings[kind], supplies[kind, 0]), supplies[kind, 1]) if runs else 0
            )
        return self.problem.with_program(supplies=supplies)

    def face(self) -> ChanceProblem:
        """The face that is nearest to these chances."""
        program = self.with_openings().program
        loads, supplies, wants = program.loads.copy(), program.supplies, _wants(self.problem)
        for kind in _where(supplies[: wants.shape[1], 1]):
            stock, unserved = self._tightest_stock(kind), self._unserved[kind]
            if unserved and self._spare[stock] <= unserved + self.error:
                supplies[stock, 0] = supplies[stock, 1]
            else:
                loads[wants[:, kind], 0] = 1
        return self.problem.with_program(loads=loads, supplies=supplies)

    def branches(self) -> Iterator[ChanceProblem]:
        """Every way to settle one kind that is not settled, the nearest last."""
        problem, program = self.problem, self.problem.program
        if half_open := self.half_open():
            kind = min(half_open, key=lambda k: self._given[k] / problem.openings[k])
            ways = [(0, 0), (problem.openings[kind], program.supplies[kind, 1])]
            for way in ways if 2 * self._given[kind] >= problem.openings[kind] else ways[::-1]:
                yield self._with_supply(kind, way)
            return
        kind = max(self.wasted(), key=self._unserved.__getitem__)
        if problem.openings[kind] > program.supplies[kind, 0]:
            yield self._with_supply(kind, (0, 0))
        for stock in _where(program.stocks[:, kind]):
            yield self._with_supply(stock, program.supplies[stock, 1])
        loads = program.loads.copy()
        loads[_wants(problem)[:, kind], 0] = 1
        yield problem.with_program(loads=loads)

    def _with_supply(self, stock: int, bounds: object) -> ChanceProblem:
        supplies = self.problem.program.supplies.copy()
        supplies[stock] = bounds
        return self.problem.with_program(supplies=supplies)


class FaceOptimum(NamedTuple):
    """A problem's best chances: how far they miss the α that is wanted, and their welfare."""

    shortfall: float
    welfare: float
    point: FacePoint

    def is_better_than(self, other: "FaceOptimum | None") -> bool:
        if other is None or not math.isclose(self.shortfall, other.shortfall, abs_tol=1e-7):
            return other is None or self.shortfall < other.shortfall
        return self.welfare > other.welfare + 1e-9


def better_faces(
    root: FaceOptimum, look: Callable[[ChanceProblem], FaceOptimum | None]
) -> Iterator[FaceOptimum | None]:
    """Branch and bound for the best face. After each node, it yields the best so far, if any.

    `look` gives None for a problem that is infeasible. Of the nodes with the least shortfall, the
    latest comes first, and each is also rounded to its nearest face.
    """
    best, order = None, count()
    pending = [(0.0, 0, root)]
    while pending:
        if not (node := heapq.heappop(pending)[2]).is_better_than(best):
            continue
        if node.point.is_settled():
            yield (best := node)
            continue
        near = look(node.point.with_openings()) if node.point.half_open() else node
        if near and not near.point.is_settled():
            near = look(near.point.face())
        yield (best := near if near and near.is_better_than(best) else best)
        for branch in node.point.branches() if node.is_better_than(best) else ():
            if child := look(branch):
                heapq.heappush(pending, (round(child.shortfall, 7), -1 - next(order), child))
