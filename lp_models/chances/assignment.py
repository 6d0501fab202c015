"""The fairest and then most efficient chances, where each agent holds one item at most.

A first-order estimate at α = 1 comes first. If few rows have a price there, the simplex method goes
on to the exact optimum. Otherwise, or if that optimum needs too long a lottery, the chances are
rounded to whole tickets. Where neither works, an interior-point method finds α and the chances in
floats, and its duals prove a bound in integers.
"""

import logging
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

import numpy as np

from lp_models.budget import Budget, OutOfTimeError
from lp_models.chances import nash
from lp_models.chances.faces import FaceOptimum, FacePoint, better_faces
from lp_models.chances.fairness import Fairness, fairest
from lp_models.chances.first_order import LpEstimate, estimate, estimates
from lp_models.chances.pools import pooled
from lp_models.chances.problem import ChanceProblem
from lp_models.chances.program import Program
from lp_models.chances.vertex import Chances, NumericalError, Simplex
from lp_models.chances.viewers import Relaxed, ViewerSearch
from lp_models.effort import Effort

_log = logging.getLogger(__name__)

_FLOAT_ERROR, _INTERIOR_ERROR, _ESTIMATE_ERROR = 1e-7, 1e-4, 0.02  # in a chance
_TICKETS = (12, 24, 48, 60, 120, 240, 360, 720, 2520)  # each has many divisors
_EASIER = (0.985, 0.95, 0.9, 0.8, 0.6)  # of an α that may be out of reach
_POLISHING_ROUNDS, _POLISHED, _NEARLY_POLISHED = 30, 1e-5, 2e-4
_LONGER_STEPS = (1, 12)  # of the limit on a step
_ROOM = Fraction(1, 10**9)  # in α, for the errors of a short lottery
_PRICES, _PRICES_A_SECOND = 40_000, 20_000  # that are checked in integers, with no pause
_FACE_SHARE = 0.6  # of the time


class WorkLimits(NamedTuple):
    """How far the search goes. Work is in steps of `Effort`, and cells are outcomes × agents."""

    rounds: int  # of the first-order method
    tolerance: float
    priced_rows: int  # up to which the simplex method is used
    exact_cells: int
    rounded_cells: int
    face_work: float  # once some face is as fair as can be
    fairness_work: float  # until then
    stages: int  # of leximin
    simplex_work: float
    step_work: float  # for one step of the interior-point method
    leximin_work: float  # for its later stages


QUICK = WorkLimits(12, 2e-3, 1000, 200_000, 50_000, 0, 2e7, 30, 5e6, 6e5, 3e6)
DEFAULT = WorkLimits(25, 2e-4, 1500, 200_000, 120_000, 1e6, 2e7, 30, 5e6, 6e5, 6e6)
THOROUGH = WorkLimits(150, 1e-5, 3000, 1_500_000, 500_000, 3e7, 3e7, 300, 3e7, 4e6, 1e8)


class AssignmentResult(NamedTuple):
    """Chances whose roundings are all admissible, and what is proven about them.

    `upper` bounds a linear objective over all lotteries with the best α. `is_best` says that no
    lottery with the same levels of α has more welfare.
    """

    chances: Chances | np.ndarray  # exact and for each agent, or in floats [type, kind]
    face: Program  # the bounds within which they were found
    fairness: Fairness
    upper: Fraction | None
    is_best: bool


class _Optimum(NamedTuple):
    """A program's exact optimum, and the weights of a linear objective that it maximises."""

    chances: Chances
    weights: Sequence[Fraction]
    is_proven: bool
    upper: Fraction | None


class AssignmentSearch:
    """One search. If `leximin`, the types that do not hold α down are made fairer than it."""

    def __init__(
        self, problem: ChanceProblem, allowance: WorkLimits, budget: Budget, *, leximin: bool
    ) -> None:
        self._problem, self._allowance = problem, allowance
        self._linear = problem  # with Nash welfare replaced by a tangent to it
        self._stages = allowance.stages if leximin else 1
        self._effort = Effort(budget, 1e15)  # counted, but with no end but the time limit
        self._agents = int(problem.program.types.sizes.sum())

    def run(self) -> AssignmentResult | None:
        """The best chances found, or None if there are none or the search cannot tell."""
        perfect, allowance = self._problem.at(Fraction(1)), self._allowance
        point = self._estimate(perfect, None)
        if perfect.powers is not None:
            self._linear = self._problem.weighted(nash.slopes(perfect, point))
        is_large = point.priced > allowance.priced_rows
        if is_large and point.looks_feasible and (found := self._approximately(point)):
            return found
        if self._problem.shares is not None or not self._problem.is_linear:
            return self._by_simplex(point, math.inf)  # the interior-point method takes neither
        is_easy = not is_large or point.looks_feasible
        found = self._by_simplex(point, allowance.simplex_work) if is_easy else None
        return found or self._in_floats(point)

    def _by_simplex(self, start: LpEstimate, work: float) -> AssignmentResult | None:
        with suppress(NumericalError, OutOfTimeError), self._effort.trial(work):
            return self._exactly(Simplex(start, self._effort))
        _log.info("assignment: the simplex method gave no answer")
        return None

    def _in_floats(self, start: LpEstimate) -> AssignmentResult | None:
        """The interior-point method's answer. If time runs out, it is the fairest so far."""
        problem, limit, point = self._linear, self._allowance.step_work, None
        if not (problem.program.types.values.any() and self._is_feasible(problem)):
            return None
        search = root = ViewerSearch(problem, start.chances, self._effort, limit)
        with suppress(OutOfTimeError):
            if (relaxed := root.fairest()) and not self._point(problem, root).is_settled():
                if not (face := self._face_in_floats(relaxed, root)):
                    return None
                problem, search = face, ViewerSearch(face, root.chances, self._effort, limit)
                relaxed = search.fairest()
            if relaxed and not relaxed.is_whole:
                if found := self._polished(problem, search, relaxed, start):
                    return found
                for share in _LONGER_STEPS:  # α comes first, so only the time limit ends these
                    relaxed = relaxed if relaxed.is_whole else search.fairest(share) or relaxed
            if relaxed and relaxed.is_whole:
                if self._stages > 1 and not relaxed.is_perfect:
                    search.leximin(relaxed, self._stages, self._allowance.leximin_work)
                point = search.efficient(relaxed, lambda program: self._estimate(program, None))
                if relaxed.is_perfect and (found := self._perfect(problem, search, relaxed, point)):
                    return found
        level, upper = max(Fraction(max(search.alpha, 0)) - _ROOM, Fraction(0)), None
        if point and problem is self._problem and not search.stages:
            upper = self._upper(problem.at(level), point)
        fairness = Fairness([level] * len(problem), root.ceiling, search.stages)
        bounds = self._point(problem, search).face().program
        return AssignmentResult(search.chances, bounds, fairness, upper, is_best=False)

    def _perfect(
        self,
        problem: ChanceProblem,
        search: ViewerSearch,
        relaxed: Relaxed,
        point: LpEstimate | None,
    ) -> AssignmentResult | None:
        """Exact chances with α = 1. Floats miss that by a rounding error, which would be envy."""
        if point is None:
            return self._polished(problem, search, relaxed, None)
        return self._approximately(point) or self._by_simplex(point, math.inf)

    def _polished(
        self,
        problem: ChanceProblem,
        search: ViewerSearch,
        relaxed: Relaxed,
        start: LpEstimate | None,
    ) -> AssignmentResult | None:
        """Offer the search estimates near the relaxation's α. At 1, the last may give an answer.

        With no objective, estimates reach the rows much sooner, and keep most of the welfare.
        """
        aimless, top = problem.aimless(), relaxed.centre.alpha
        point = start or self._estimate(problem.at(Fraction(1)), None)
        for level in [1.0] * relaxed.is_perfect + [top * share for share in _EASIER]:
            if level <= search.alpha:
                break
            first = point._replace(duals=0 * point.duals)
            found = estimates(aimless.at(Fraction(level)), first, self._effort)
            for point in islice(found, _POLISHING_ROUNDS):
                search.offer(point.chances)
                if point.error < _POLISHED:
                    break
            if level == 1 and point.error < _NEARLY_POLISHED:
                point = point._replace(duals=0 * point.duals, gap=0)
                answer = self._approximately(point, is_aimless=True)
                return answer and answer._replace(upper=None)
        return None

    def _upper(self, program: Program, point: LpEstimate) -> Fraction | None:
        """The bound on welfare that the point's duals prove, unless it takes too long to check."""
        if point.priced > min(_PRICES, self._effort.budget.remaining * _PRICES_A_SECOND):
            return None
        return program.bound(program.prices_near(point.rows, point.duals)).total

    @staticmethod
    def _point(problem: ChanceProblem, search: ViewerSearch) -> FacePoint:
        return FacePoint(problem, search.chances, _INTERIOR_ERROR)

    def _is_feasible(self, problem: ChanceProblem) -> bool:
        """Whether any chances keep the loads and the stocks."""
        program = pooled(problem, np.zeros(len(problem), bool)).problem.program
        return Simplex(LpEstimate.blank(program), self._effort).solve(program)

    def _face_in_floats(self, first: Relaxed, root: ViewerSearch) -> ChanceProblem | None:
        def optimum(part: ChanceProblem, relaxed: Relaxed, search: ViewerSearch) -> FaceOptimum:
            welfare = (part.program.gains * relaxed.chances).sum()
            return FaceOptimum(1 - relaxed.centre.alpha, welfare, self._point(part, search))

        def look(part: ChanceProblem) -> FaceOptimum | None:
            search = ViewerSearch(part, root.chances, self._effort, self._allowance.step_work)
            if not (self._is_feasible(part) and (relaxed := search.relaxed())):
                return None
            return optimum(part, relaxed, search)

        best = self._best_face(optimum(self._linear, first, root), look)
        return best.point.face() if best else None

    def _estimate(self, program: Program, start: LpEstimate | None) -> LpEstimate:
        program = program if program.powers is None else nash.with_floors(program)
        allowance = self._allowance
        return estimate(program, start, self._effort, allowance.tolerance, allowance.rounds)

    def _approximately(
        self, point: LpEstimate, *, is_aimless: bool = False
    ) -> AssignmentResult | None:
        """Chances in whole tickets with α = 1, if the estimate leads to any."""
        problem, levels, upper = self._linear, [Fraction(1)] * len(self._linear), None
        if self._problem.program.powers is None:
            upper = self._upper(problem.at(levels), point)
        points = {}

        def estimated(part: ChanceProblem, found: LpEstimate) -> FaceOptimum:
            points[id(near := FacePoint(part, found.chances, _ESTIMATE_ERROR))] = found
            return FaceOptimum(found.error * (not found.looks_feasible), found.bound, near)

        def look(part: ChanceProblem) -> FaceOptimum | None:
            if not self._is_feasible(part):
                return None
            return estimated(part, self._estimate(part.at(levels), point))

        best = self._best_face(estimated(problem, point), look)
        if best is None or best.shortfall:
            return None
        face, point = best.point.face(), points[id(best.point)]
        if self._problem.program.powers is not None:
            point = self._estimate(self._with_objective(face).at(levels), point)
            face = face.weighted(nash.slopes(face.program, point))
        face = face.aimless() if is_aimless else face
        if (chances := self._in_tickets(face.at(levels), point)) is None:
            return None
        return AssignmentResult(chances, face.program, Fairness(levels), upper, is_best=False)

    def _with_objective(self, face: ChanceProblem) -> ChanceProblem:
        """The face with the search's own objective, in place of the linear one that chose it."""
        program = self._problem.program
        return face.with_program(weights=program.weights, powers=program.powers)

    def _exactly(self, simplex: Simplex) -> AssignmentResult | None:
        problem = self._problem
        if (fairness := fairest(self._linear, simplex, self._stages)) is None:
            return None
        best = self._optimum(problem.at(fairness.levels), simplex)
        upper, is_best, relaxed = best.upper, best.is_proven, fairness.levels
        point = FacePoint(problem, _as_array(best.chances, problem.program))
        face = point.face() if (is_settled := point.is_settled()) else None
        if not (
            face := face or self._exact_face(problem.weighted(best.weights), fairness, simplex)
        ):
            return None
        if not is_settled:
            if (within := fairest(face, simplex, self._stages)) is None:
                return None
            best = self._optimum(self._with_objective(face).at(within.levels), simplex)
            is_best = within.levels == fairness.levels and upper is not None and best.upper == upper
            fairness = within._replace(ceiling=fairness.ceiling)
        chances, near = _by_agent(best.chances, problem.program), simplex.point
        if self._agents * _most_outcomes(chances) > self._allowance.exact_cells:
            program = face.weighted(best.weights).at(fairness.levels)
            near = near._replace(chances=_as_array(best.chances, program).astype(float))
            if shorter := self._in_tickets(program, near):
                chances, is_best = shorter, False
        if len({*relaxed, *fairness.levels}) > 1:
            upper = None  # it holds only for the levels that it was found for
        return AssignmentResult(chances, face.program, fairness, upper, is_best)

    def _optimum(self, program: Program, simplex: Simplex) -> _Optimum:
        if program.powers is not None:
            vertex, weights, is_proven = nash.best_vertex(program, simplex)
            return _Optimum(vertex.chances, weights, is_proven, None)
        if not simplex.solve(program) or not (found := simplex.vertex(program)):
            raise NumericalError
        upper = program.bound(simplex.prices(program)).total
        held = ((k, kind, p) for k, row in enumerate(found.chances) for kind, p in row.items())
        value = sum(program.exact_gain(k, kind) * p for k, kind, p in held)
        return _Optimum(found.chances, program.weights, value == upper, upper)

    def _exact_face(
        self, problem: ChanceProblem, fairness: Fairness, simplex: Simplex
    ) -> ChanceProblem | None:
        everyone = frozenset(range(len(problem)))

        def look(part: ChanceProblem) -> FaceOptimum | None:
            program = part.at(fairness.levels)
            if not simplex.solve(program, everyone):
                return None
            chances = simplex.point.chances
            welfare = (program.gains * chances).sum()
            return FaceOptimum(simplex.shortfall, welfare, FacePoint(part, chances, _FLOAT_ERROR))

        best = (root := look(problem)) and self._best_face(root, look)
        return best.point.face() if best else None

    def _best_face(
        self, root: FaceOptimum, look: Callable[[ChanceProblem], FaceOptimum | None]
    ) -> FaceOptimum | None:
        """The best face that the allowance of work finds."""
        best, effort, allowance = None, self._effort, self._allowance
        start = effort.steps
        with suppress(OutOfTimeError), effort.budget.portion(_FACE_SHARE):
            for best in better_faces(root, look):
                is_fair = best and best.shortfall <= root.shortfall + _FLOAT_ERROR
                allowed = allowance.face_work if is_fair else allowance.fairness_work
                if best and start - effort.steps >= allowed:
                    break
        return best

    def _in_tickets(self, program: Program, point: LpEstimate) -> Chances | None:
        """The point in as many tickets as the allowance has room for, or more if that fails."""
        with self._effort.budget.paused():
            from lp_models.chances.rounding import rounded

        room = self._allowance.rounded_cells / self._agents
        first = max(sum(whole <= room for whole in _TICKETS) - 1, 0)
        for whole in _TICKETS[first : first + 3]:
            self._effort.budget.check()  # setting up takes half a second for 2,000 agents
            with self._effort.trial(2000 * self._agents):
                if (
                    tickets := rounded(program, point.within(program), whole, self._effort)
                ) is not None:
                    rows = tickets.tolist()
                    return [{k: Fraction(x, whole) for k, x in enumerate(row) if x} for row in rows]
            _log.info("assignment: found no chances in %d tickets", whole)
        return None


def _as_array(chances: Chances, program: Program) -> np.ndarray:
    array = np.zeros(program.shape, object)
    for row, held in zip(array, chances, strict=True):
        row[list(held)] = list(held.values())
    return array


def _by_agent(chances: Chances, program: Program) -> Chances:
    pairs = zip(program.types.members, chances, strict=True)
    by_agent = {agent: row for members, row in pairs for agent in members}
    return [by_agent[agent] for agent in range(len(by_agent))]


def _most_outcomes(chances: Chances) -> int:
    """About how many outcomes a lottery with these chances needs."""
    denominators = [p.denominator for row in chances for p in row.values() if p < 1]
    return min(math.lcm(*denominators), len(denominators) + 1)
