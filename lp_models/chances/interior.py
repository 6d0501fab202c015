"""The greatest α in floats, to about twelve digits, where each agent holds one item at most.

The method is Mehrotra's predictor-corrector interior-point method (1992). Each *viewer*, a type
whose envy counts, gets a threshold that no other type's chances may exceed in her eyes. Then α
appears in only one row for each viewer, which is linearised afresh at every step. The holders'
variables meet only in the thresholds and the stocks, so Newton's equations shrink to those.

It needs 20 to 100 steps, however many rows are tight, where the simplex method may stall.
"""

import copy
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg

from lp_models.budget import OutOfTimeError
from lp_models.chances.first_order import LpEstimate
from lp_models.chances.program import Program
from lp_models.effort import Effort

_STEPS, _IDLE_STEPS = 250, 4
_NEAR, _NEAREST = 1e-4, 1e-9  # gaps below which rounding errors matter, and may end all progress
_ROUGH = 0.3  # a gap below which the chances are worth having
_TO_BOUNDARY = 0.95  # of the longest step
_LEAST_SHIFT, _GREATEST_SHIFT = 1e-14, 1e-10  # of a diagonal, so that it outweighs rounding errors
_STOCK_ROOM = 1e-13  # so that a stock that is always full does not block the last steps
_FLOPS = 20_000  # in one step of `Effort`
_BLOCK = 2_000_000  # numbers that are worked on between two looks at the clock

_Arrays = tuple[np.ndarray, ...]
_Solver = Callable[[np.ndarray, np.ndarray, np.ndarray], _Arrays]


class Aim(NamedTuple):
    """Maximise α + `gains` · chances − ½ Σ `stiffness[type]` · (her chances)².

    A type's level is α if she is `rising`, and else her entry in `levels`, where 0 asks nothing.
    With a `target`, the rising types have that level, and α less the target is their rows' margin.
    """

    levels: np.ndarray
    rising: np.ndarray
    gains: np.ndarray
    stiffness: np.ndarray | float = 0.0
    target: float | None = None


class Centre(NamedTuple):
    """A point near the optimum, with its α and each type's part in the price of that α."""

    point: LpEstimate
    alpha: float
    blame: np.ndarray


def step_work(program: Program, viewers: int) -> float:
    """About how much `Effort` one step takes."""
    count, kinds = program.shape
    width = (program.types.most > 0).sum(axis=1).max() + 1
    flops = width * (viewers + kinds) ** 2 + viewers * kinds**2 + 20 * width**2 * kinds
    return float(2000 + count * (flops / _FLOPS + viewers / 5))


def centre(program: Program, aim: Aim, effort: Effort, gap: float) -> Centre | None:
    """The point whose objective is within `gap` of the optimum, or as near as floats come.

    It is None if that point is far from the optimum, or from keeping the rows. If the time limit
    comes first, it is the last point, without duals.
    """
    with np.errstate(all="ignore"):
        best = copy.copy(method := _Method(program, aim, effort))
        work, idle = step_work(program, len(method.viewers)), 0
        for _ in range(_STEPS):
            if best.gap <= gap or idle == _IDLE_STEPS or method.shift > _GREATEST_SHIFT:
                break
            try:
                effort.spend(work)
                has_moved = method.advance()
            except OutOfTimeError:
                if best.gap > _ROUGH:
                    raise
                return best.unfinished()
            if not has_moved or _NEAR > best.gap < method.gap / 2:
                shift, method = 20 * method.shift, copy.copy(best)
                method.shift = shift
                continue
            idle = idle + 1 if _NEAREST > best.gap < 1.25 * method.gap else 0
            best = copy.copy(method) if method.gap < best.gap else best
        return best.result()


class _Method:
    """The iterate. A direction holds the chances [type, kind], and then the thresholds and α.

    The last kind is "nothing", so that each type's chances add up to 1. `slacks` and `duals` run
    over these inequalities in turn: chances ≥ 0; threshold ≥ view of a holder [viewer, holder]; own
    value against threshold; the stocks' least supplies; their greatest; and α ≤ 1. The start need
    not keep them: `_missing` is the room that each one really has, less its slack.
    """

    def __init__(self, program: Program, aim: Aim, effort: Effort) -> None:
        types, count = program.types, len(program.types)
        self._program, self._aim, self._budget = program, aim, effort.budget
        self.viewers = viewers = np.flatnonzero(aim.rising | (aim.levels > 0))
        self.shift = _LEAST_SHIFT
        self._diagonal = np.arange(len(viewers)), viewers
        self._values = _with_nothing(types.float_views[viewers])
        self._per_part, self._sizes = 1 / types.float_parts, types.sizes.astype(float)
        self._own = self._values * self._per_part[viewers, None]
        self._stock_unit = 10 / self._sizes.sum()
        self._stocks = _with_nothing(program.stocks) * self._stock_unit
        self._allowed = allowed = program.options
        self._columns = np.argsort(~allowed, axis=1, kind="stable")[:, : allowed.sum(axis=1).max()]

        self._chances = allowed / allowed.sum(axis=1, keepdims=True)
        self._shared = np.r_[self._seen(self._chances).max(axis=1) + 0.3, 0.5]
        # Without these weights, the many envy rows would push the path far from the optimum.
        pairs, others = len(viewers) * count, len(viewers) + 2 * len(self._stocks) + 1
        by_chance = 3 * len(viewers) / count * self._chances[allowed]
        self._weights = np.r_[by_chance, np.full(pairs, count**-0.5), np.ones(others)]
        lengths = allowed.sum(), pairs, len(viewers), *[len(self._stocks)] * 2
        self._ends = np.cumsum(lengths)
        self._linearise()
        self.slacks = self._rooms.copy()
        self.slacks[-others:] = self.slacks[-others:].clip(0.2)
        self._missing = self._rooms - self.slacks
        self.duals = self._weights / self.slacks / len(viewers)

    @property
    def gap(self) -> float:
        return float(self.slacks @ self.duals)

    def _seen(self, chances: np.ndarray) -> np.ndarray:
        return self._values @ (chances * self._per_part[:, None]).T

    def _linearise(self) -> None:
        """Set the factors of the viewers' own rows, and the room that every inequality has."""
        aim, thresholds, alpha = self._aim, self._shared[:-1], self._shared[-1]
        rising = aim.rising[self.viewers]
        level, ones = aim.target or alpha, np.ones(len(rising))
        levels = np.where(rising, level, aim.levels[self.viewers])
        if self._program.types.chores:
            self._on_own, self._on_threshold = levels, -ones
            self._on_alpha = rising * (self._own * self._chances[self.viewers]).sum(axis=1)
        else:
            self._on_own, self._on_threshold, self._on_alpha = ones, -levels, -thresholds * rising
        self._on_alpha = -ones * rising if aim.target else self._on_alpha
        self._rooms = self._change(self._chances, np.r_[thresholds, alpha - level])
        _, pairs, _, least, most, top = self._parts(self._rooms)
        pairs[self._diagonal] = 1  # no row of the program, and never tight
        least -= self._program.supplies[:, 0] * self._stock_unit - _STOCK_ROOM
        most += self._program.supplies[:, 1] * self._stock_unit + _STOCK_ROOM
        top += 1 - level

    def _parts(self, vector: np.ndarray) -> list[np.ndarray]:
        """Views on each set of inequalities."""
        parts = np.split(vector, self._ends)
        parts[1] = parts[1].reshape(len(self.viewers), len(self._sizes))
        return parts

    def _change(self, chances: np.ndarray, shared: np.ndarray) -> np.ndarray:
        """How much room each inequality gains along a direction."""
        self._budget.check()
        pairs = shared[:-1, None] - self._seen(chances)
        pairs[self._diagonal] = 0
        own = self._on_own * (self._own * chances[self.viewers]).sum(axis=1)
        own += self._on_threshold * shared[:-1] + self._on_alpha * shared[-1]
        given = self._stocks @ (self._sizes @ chances)
        rooms = chances[self._allowed], pairs.ravel(), own, given, -given, -shared[-1:]
        return np.concatenate(rooms)

    def _slopes(self, duals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The transpose of `_change`. It clears the duals of the rows that do not exist."""
        positive, pairs, own, least, most, top = self._parts(duals)
        pairs[self._diagonal] = 0
        chances = np.outer(self._sizes, (least - most) @ self._stocks)
        chances -= pairs.T @ self._values * self._per_part[:, None]
        chances[self._allowed] += positive
        chances[self.viewers] += (own * self._on_own)[:, None] * self._own
        return chances, np.r_[
            pairs.sum(axis=1) + self._on_threshold * own, self._on_alpha @ own - top
        ]

    def _holder_factors(self, curvatures: list[np.ndarray]) -> np.ndarray:
        """[type, column, kind]: F, where FᵀF inverts her block while her chances add up to 1."""
        positive, pairs, own = curvatures[:3]
        (count, width), kinds = self._columns.shape, self._allowed.shape[1]
        first, second = np.triu_indices(kinds)
        products, place = (
            self._values[:, first] * self._values[:, second],
            np.zeros((kinds,) * 2, int),
        )
        place[first, second] = place[second, first] = np.arange(len(first))
        weights = pairs.T * self._per_part[:, None] ** 2
        weights[self._diagonal[::-1]] = own * (self._on_own * self._per_part[self.viewers]) ** 2
        diagonal, factors = np.ones((count, kinds)), np.zeros((count, width, kinds))
        diagonal[self._allowed] = positive
        diagonal += np.reshape(self._aim.stiffness, (-1, 1))
        for some in self._blocks(4 * kinds**2):
            columns = self._columns[some]
            used = np.take_along_axis(self._allowed[some], columns, axis=1)
            entries = place[columns[:, :, None], columns[:, None, :]].reshape(len(used), -1)
            blocks = np.take_along_axis(weights[some] @ products, entries, axis=1)
            blocks[:, :: width + 1] *= 1 + self.shift
            blocks = blocks.reshape(-1, width, width) * used[:, None] * used[:, :, None]
            blocks[:, *np.diag_indices(width)] += np.take_along_axis(
                diagonal[some], columns, axis=1
            )
            roots = _inverse(np.linalg.cholesky(blocks)) * used[:, None]
            sums = roots.sum(axis=2, keepdims=True)
            roots -= sums * ((sums.swapaxes(1, 2) @ roots) / (sums**2).sum(axis=1, keepdims=True))
            np.put_along_axis(factors[some], columns[:, None], roots, axis=2)
        return factors

    def _blocks(self, numbers_each: int) -> Iterator[slice]:
        length = _BLOCK // numbers_each + 1
        for start in range(0, len(self._sizes), length):
            self._budget.check()
            yield slice(start, start + length)

    def _newton_solver(self, curvature: np.ndarray) -> _Solver:
        """A function from slopes to the direction that cancels them, by a Schur complement.

        Its unknowns are the thresholds, α, and a price for each stock.
        """
        _, pairs, own, least, most, top = parts = self._parts(curvature)
        pairs[self._diagonal] = 0
        factors, last = self._holder_factors(parts), len(self.viewers)
        # Unknown k meets a holder's chances in `links[holder, k] * views[k]`, and α in `to_alpha`.
        views = np.r_[self._values, 0 * self._stocks[:1], self._stocks]
        links = np.c_[
            -pairs.T * self._per_part[:, None], np.tile(self._sizes, (len(most) + 1, 1)).T
        ]
        pull = own * self._on_own
        links[self._diagonal[::-1]] = pull * self._on_threshold * self._per_part[self.viewers]
        to_alpha = np.zeros(self._allowed.shape)
        to_alpha[self.viewers] = (pull * self._on_alpha)[:, None] * self._own
        thresholds = pairs.sum(axis=1) + own * self._on_threshold**2
        schur = np.diag(np.r_[thresholds, own @ self._on_alpha**2 + top, -1 / (least + most)])
        schur[:last, last] = schur[last, :last] = own * self._on_threshold * self._on_alpha
        for some in self._blocks(factors.shape[1] * len(views)):
            roots = factors[some]
            met = (roots.reshape(-1, roots.shape[2]) @ views.T).reshape(len(roots), -1, len(views))
            met *= links[some, None]
            met[:, :, last] = (roots @ to_alpha[some, :, None])[:, :, 0]
            met = met.reshape(-1, len(views))
            schur -= met.T @ met
        scales = abs(schur.diagonal()) ** -0.5
        shifts = np.where(np.arange(len(views)) > last, -self.shift, self.shift)
        lu = linalg.lu_factor(
            schur * scales * scales[:, None] + np.diag(shifts), check_finite=False
        )

        def by_holder(slopes: np.ndarray) -> np.ndarray:
            return ((factors @ slopes[:, :, None]).swapaxes(1, 2) @ factors)[:, 0]

        def solve(chances: np.ndarray, shared: np.ndarray, given: np.ndarray) -> _Arrays:
            chances = chances - (chances * self._chances).sum(axis=1, keepdims=True)
            alone = by_holder(chances)
            sides = np.r_[shared, given] - ((links.T @ alone) * views).sum(axis=1)
            sides[last] -= (to_alpha * alone).sum()
            found = scales * linalg.lu_solve(lu, sides * scales, check_finite=False)
            chances = chances - links @ (found[:, None] * views) - to_alpha * found[last]
            return by_holder(chances), found[: last + 1], found[last + 1 :]

        return solve

    def _direction(
        self, solve: _Solver, curvature: np.ndarray, products: np.ndarray | float, rounds: int
    ) -> _Arrays:
        """Newton's step to where slack × dual is `products`: the direction, and their changes.

        Later rounds mend rounding errors. A stock that is always full has no slack to speak of, so
        its changes come from its price, which is an unknown of its own.
        """
        chances, shared, gained = 0 * self._chances, 0 * self._shared, self._missing
        aimed, stiffness = products / self.slacks, np.reshape(self._aim.stiffness, (-1, 1))
        (below, above), (least, most) = (self._parts(x)[3:5] for x in (curvature, self.duals))
        prices = most - least
        for rounds_left in range(rounds, -1, -1):
            least, most = self._parts(duals := aimed - curvature * gained)[3:5]
            given = (prices - most + least) / (below + above)
            if not rounds_left:
                break
            least[:], most[:] = 0, prices
            by_chance, by_shared = self._slopes(duals)
            by_chance += _with_nothing(self._aim.gains) - stiffness * (self._chances + chances)
            by_shared[-1] += 1
            more = solve(by_chance, by_shared, given)
            chances, shared, prices = chances + more[0], shared + more[1], prices + more[2]
            gained = self._missing + self._change(chances, shared)
        self._parts(gained)[3][:] += given
        self._parts(gained)[4][:] -= given
        least[:] = np.where(below > above, most + above * given - prices, least - below * given)
        most[:] = np.where(below > above, most + above * given, least + prices)
        return chances, shared, gained, duals - self.duals

    def advance(self) -> bool:
        """Take one step, unless floats give none. No array changes in place, so copies stay."""
        slacks, duals, gap = self.slacks, self.duals, self.gap
        try:
            solve = self._newton_solver(curvature := duals / slacks)
        except np.linalg.LinAlgError:
            return False
        *_, by_slack, by_dual = self._direction(solve, curvature, 0, 1)
        primal, dual = min(_reach(slacks, by_slack), 1), min(_reach(duals, by_dual), 1)
        predicted = (slacks + primal * by_slack) @ (duals + dual * by_dual)
        centring = np.clip((predicted / gap) ** 2, 0.02, 0.8) * gap / self._weights.sum()
        trust = 1 if min(primal, dual) > 0.1 else 2 * primal * dual
        products = centring * self._weights - trust * by_slack * by_dual
        rounds = 1 + (gap < _NEAR)
        chances, shared, by_slack, by_dual = self._direction(solve, curvature, products, rounds)
        if not np.isfinite(by_dual.sum()):
            return False
        halving = _reach(self._shared[-1:], 2 * shared[-1:])  # α stays positive
        primal = min(1, _TO_BOUNDARY * _reach(slacks, by_slack), halving)
        self._chances = self._chances + primal * chances
        self._chances /= self._chances.sum(axis=1, keepdims=True)
        self._shared, self.slacks = self._shared + primal * shared, slacks + primal * by_slack
        self.duals = duals + min(1, _TO_BOUNDARY * _reach(duals, by_dual)) * by_dual
        self._linearise()
        self._missing = self._rooms - self.slacks
        self._missing[: self._ends[1]] = 0  # those rows hold from the start, but for rounding
        return True

    def unfinished(self) -> Centre:
        point = LpEstimate.blank(self._program)._replace(chances=self._chances[:, :-1].clip(0))
        return Centre(point, float(self._shared[-1]), np.zeros(len(self._sizes)))

    def result(self) -> Centre | None:
        """The iterate, with duals on the rows of `Program.matrix`."""
        if not (self._rooms.min() > -1e-6 and self.gap < _NEAR):
            return None
        count = len(self._sizes)
        by_chance = self._slopes(duals := self.duals.copy())[0] + _with_nothing(self._aim.gains)
        _, pairs, own, least, most, _ = self._parts(duals)
        # A row of the program is the viewer's own row plus a multiple of her row for the holder.
        shares = pairs / pairs.sum(axis=1, keepdims=True).clip(1e-300)
        prices = shares * (own * self._per_part[self.viewers])[:, None]
        order = np.argsort(prices, axis=None)
        small = prices.ravel()[order].cumsum() <= max(1e-11, 20 * self.gap)
        viewer, holder = np.divmod(np.sort(order[~small]), count)
        stocks = (most - least) * self._stock_unit
        loads = (by_chance * self._chances).sum(axis=1)
        chances, blame = self._chances[:, :-1].clip(0), np.zeros(count)
        blame[self.viewers] = -own * self._on_alpha
        rows, duals = (
            self.viewers[viewer] * count + holder,
            np.r_[loads, stocks, prices[viewer, holder]],
        )
        point = LpEstimate(chances, chances > 1e-7, rows, duals, math.inf, 0, 0)
        return Centre(point, float(self._shared[-1]), blame)


def _with_nothing(table: np.ndarray) -> np.ndarray:
    return np.c_[table, np.zeros(len(table))]


def _reach(values: np.ndarray, changes: np.ndarray) -> float:
    """The longest step that keeps the values positive."""
    return 1 / max(-np.fmin.reduce(changes / values), 1e-9)


def _inverse(lower: np.ndarray) -> np.ndarray:
    """The inverses of a stack of lower triangular matrices. numpy has no such routine."""
    if (half := lower.shape[1] // 2) == 0:
        return 1 / lower
    inverse = np.zeros_like(lower)
    inverse[:, :half, :half] = first = _inverse(lower[:, :half, :half])
    inverse[:, half:, half:] = second = _inverse(lower[:, half:, half:])
    inverse[:, half:, :half] = -second @ lower[:, half:, :half] @ first
    return inverse
