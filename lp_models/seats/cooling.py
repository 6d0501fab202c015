"""Anneal the outcomes of a lottery in turn, each against the envy that the others leave.

There are two phases. While the lottery *cools*, penalties are so mild that any requirement may
break, and the outcomes find their way to high welfare. Then it *settles*: whatever is still broken
costs more with each sweep over the outcomes, and an outcome that is once admissible stays so. If
α = 1 is out of reach, *balancing* raises α a little at a time.

Temperatures and penalties are in goods, as in `annealer`. They were tuned on courses, reviewing,
workshops and shifts together.
"""

import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import count

import numpy as np

from lp_models.budget import Budget
from lp_models.lp.pool import Mixture
from lp_models.lp.rows import Target
from lp_models.rule import Owners, Rule
from lp_models.seats.annealer import (
    MOST_WORK,
    AnnealedOutcome,
    Annealer,
    Faults,
    Penalties,
    Weights,
)
from lp_models.seats.kernels.anneal import Schedule
from lp_models.seats.problem import SeatRule, without_near_ties
from lp_models.seats.space import Seats
from lp_models.space import Groups
from lp_models.symmetry import rotated

# At the first and the last sweep of cooling; between them, each changes geometrically.
_TEMPERATURE = 0.03, 0.006
_PENALTIES = Penalties(0.04, 0.1, 0.04, 0.012), Penalties(0.2, 0.4, 0.016, 0.005)
_REPRICING = 0.4, 0.015
_SWEEPS = 10, 60  # the fewest and the most
_FOCUS = 0.2
_COOLING_SHARE = 0.8  # of the time left, at most
_RISE, _FALL, _MOST_FACTOR = 1.2, 0.9, 100  # of one agent's or row's penalty, in a sweep

_SETTLING = Schedule(0, 0.004, 0.002, 0.05, 0.6, 0.0)
_BROKEN, _BESIDE = 1.6, 1.15  # what a sweep multiplies a broken penalty by, and those of its sort
_MOST = Penalties(30.0, 1e4, 1e4, 1e4)  # so that the rule always comes before the target
_PATIENCE, _PROGRESS = 8, 0.85  # it has stalled if that many sweeps leave this much of the envy
_HOPELESS = 40  # sweeps that do not make every outcome admissible
_MOST_REFUSALS = 24

_BALANCING_PATIENCE = 3
_MENDED, _LEAST_ANTE = 0.8, 1.0  # in balancing, the penalty of one who reaches the aim falls so

_SHORT = 4
STRICT = Penalties(0.0, 3.0, 3.0, 3.0)  # with these, an allocation is soon admissible
MOST_CELLS = 300_000  # agents times the outcomes of an answer


class AnnealedLottery:
    """A few weighted allocations, and the penalties under which they are annealed.

    The agents of each of `groups` are identical. They must expect exactly the same, which is easier
    arranged than found, so they take turns at their bundles. The objective is set on `annealer`.
    """

    def __init__(
        self, space: Seats, rule: Rule, target: Target, groups: Groups, budget: Budget
    ) -> None:
        self._space, self._rule, self._budget = space, rule, budget
        self._shares: np.ndarray | None = None
        self._groups = [list(group) for group in groups if len(group) > 1]
        problem, seat_rule = space.problem, SeatRule.of(space, rule)
        if not space.fits_floats:
            problem, seat_rule = without_near_ties(problem, seat_rule)
        if target is Target.PROPORTIONALITY:
            wholes = np.array([w / t for w, t in zip(space.wholes, space.totals, strict=True)])
            self._shares = wholes * space.float_totals * seat_rule.parts / seat_rule.parts.sum()
        self.annealer = Annealer(problem, seat_rule, budget)
        self.outcomes: list[AnnealedOutcome] = []
        self._admissible: list[np.ndarray | None] = []  # the last such holders of each outcome
        self._turning: Groups = []
        self._refusals = 0  # by the filter, in a row
        self.penalties = _PENALTIES[1]

    @property
    def turn_work(self) -> int:
        """The least work to spend on an outcome: twice what it takes to turn to it."""
        return min(self._space.n * (self._space.n + 200) // 3 + 10_000, MOST_WORK)

    def start(
        self,
        outcomes: Iterable[AnnealedOutcome],
        *,
        admissible: bool = False,
        most: int = MOST_CELLS,
    ) -> None:
        """Make these the outcomes. Groups take turns only if the answer then has `most` cells."""
        self.outcomes, self._refusals = [replace(outcome) for outcome in outcomes], 0
        self._admissible = [outcome.holders if admissible else None for outcome in self.outcomes]
        # In a short lottery, annealing soon lets a pair take turns, with no more outcomes.
        is_short = len(self.outcomes) <= _SHORT
        self._turning = [group for group in self._groups if len(group) > 2 or not is_short]
        while self._turning and self.length(len(self.outcomes)) * self._space.n > most:
            largest = max(map(len, self._turning))
            self._turning = [group for group in self._turning if len(group) < largest]
        total = sum(outcome.weight for outcome in self.outcomes)
        self.annealer.empty(total, self._turning, self._shares)
        for outcome in self.outcomes:
            self.annealer.add(outcome)

    def length(self, size: int) -> int:
        """The most outcomes that so many become when the groups take turns."""
        sizes = set(map(len, self._turning))
        return size * len({0, *(turn / each for each in sizes for turn in range(each))})

    def drafts(self, size: int) -> list[AnnealedOutcome]:
        """That many first allocations. Who picks late in one picks early in the next."""
        orders = self.annealer.random.random((size, self._space.n))
        orders[1::2] = -orders[: size // 2 * 2 : 2]
        return [self.annealer.draft(order) for order in orders]

    @property
    def is_admissible(self) -> bool:
        """Whether every outcome is, as far as floats can tell."""
        return all(holders is not None for holders in self._admissible)

    def cool(self, work: int, aim: float) -> Iterator[None]:
        """Spend that much work on a falling temperature. Yields after each sweep.

        Envy is free up to α = `aim`. Sweeps are skipped only if the time limit would otherwise
        leave no time to settle.
        """
        size, n, annealer = len(self.outcomes), self._space.n, self.annealer
        sweeps = int(np.clip(work // (size * self.turn_work), *_SWEEPS))
        sweeps = max(sweeps, work // (size * MOST_WORK) + 1)
        rows, self._admissible = len(self.outcomes[0].prices), [None] * size
        factors, drift = Penalties(np.ones(n), np.ones(n), np.ones(rows), 1.0), np.zeros(rows)
        began, seconds, way = time.monotonic(), _COOLING_SHARE * self._budget.remaining, 0.0
        for sweep in range(sweeps):
            if way == 1:
                break
            late = 2 * (time.monotonic() - began) / max(seconds, 1e-9) - 1
            way = min(max(sweep / (sweeps - 1), late), 1)
            plain = (_between(pair, way) for pair in zip(*_PENALTIES, strict=True))
            now = Penalties(*(a * b for a, b in zip(plain, factors, strict=True)))
            # Where agents are alike, one bundle is envied by hundreds, whose penalties add up.
            self.penalties = now._replace(ante=now.ante / annealer.crowding)
            heat, repricing = _between(_TEMPERATURE, way), _between(_REPRICING, way)
            schedule = Schedule(work // (sweeps * size), heat, heat, repricing, _FOCUS, 0.0)
            faults = []
            for k, outcome in enumerate(self.outcomes):
                outcome.prices = self.outcomes[k - 1].prices if k and not sweep else outcome.prices
                annealer.anneal(outcome, self.penalties, aim, schedule)
                faults.append(annealer.faults)
            broken, earlier, drift = (
                _together(faults),
                drift,
                np.sum([each.rows for each in faults], 0),
            )
            lags = drift * earlier > 0  # a price that has far to go needs longer steps
            factors = Penalties(*map(_adapted, factors, broken._replace(rows=lags, lack=False)))
            yield

    def settle(self, work: int, aim: float) -> Iterator[None]:
        """Sweep until α reaches `aim` or progress stalls, with that much work for each outcome.

        Yields after each sweep.
        """
        lacks: list[float] = []
        schedule = _settling(work)
        for sweep in count():
            broken = _together([self._turn(k, aim, schedule) for k in range(len(self.outcomes))])
            alphas = self.annealer.alphas
            broken = broken._replace(ante=(alphas < aim) & self.is_admissible)
            self.penalties = Penalties(*map(_raised, self.penalties, broken, _MOST))
            yield
            if self.is_admissible:
                lacks.append((aim - alphas).clip(0).sum())
                if _has_stalled(lacks, _PATIENCE):
                    return
            elif sweep >= _HOPELESS or self._is_blocked:
                return

    def balance(self, work: int, stride: float) -> Iterator[None]:
        """Raise the α of an admissible lottery until that stalls. Yields after each sweep.

        Each turn aims only that part of the way to 1. So it works for those who are worst off,
        where an aim of 1 would trade their envy for a little less of everyone else's.
        """
        self.penalties, schedule = _MOST._replace(ante=_LEAST_ANTE), _settling(work)
        lacks = [1 - self.annealer.alphas.min()]
        while not _has_stalled(lacks, _BALANCING_PATIENCE):
            for k in range(len(self.outcomes)):
                aim = 1 - (1 - stride) * (1 - self.annealer.alphas.min())
                self._turn(k, aim, schedule)
            alphas = self.annealer.alphas
            ante = self.penalties.ante * np.where(alphas < aim, _BROKEN, _MENDED)
            self.penalties = self.penalties._replace(ante=ante.clip(_LEAST_ANTE, _MOST.ante))
            lacks.append(1 - alphas.min())
            yield

    def polish(self, work: int, aim: float, sweeps: int) -> Iterator[None]:
        """Raise the objective of an admissible lottery whose α is `aim`, and keep both so."""
        self.penalties = STRICT._replace(ante=_MOST.post)
        schedule = _settling(work)._replace(hot=_TEMPERATURE[0])
        for _ in range(sweeps):
            for k in range(len(self.outcomes)):
                if self._is_blocked:
                    return
                self._turn(k, aim, schedule, rewind=True)
            yield

    def _turn(self, k: int, aim: float, schedule: Schedule, *, rewind: bool = False) -> Faults:
        """Anneal the k-th outcome, and leave it admissible if it ever was.

        With `rewind` it goes back to the best such allocation, even if the last one would do.
        """
        annealer, outcome = self.annealer, self.outcomes[k]
        best = annealer.anneal(outcome, self.penalties, aim, schedule)
        faults = annealer.faults
        is_clean = not (faults.post.any() or faults.rows.any() or faults.lack)
        if is_clean and not rewind:
            best = outcome.holders
        if best is not None and self._passes_filter(best, self._admissible[k]):
            self._admissible[k] = best
        if (kept := self._admissible[k]) is not None:
            annealer.replace(outcome, kept)
        return faults

    def _passes_filter(self, holders: np.ndarray, known: np.ndarray | None) -> bool:
        """Whether the allocation keeps the notions that annealing cannot see. `known` does."""
        if not self._rule.filter:
            return True
        owners = self.annealer.owners(holders)
        if known is not None and owners == self.annealer.owners(known):
            return True
        passes = self._rule.passes(owners)
        self._refusals = 0 if passes else self._refusals + 1
        return passes

    @property
    def _is_blocked(self) -> bool:
        """Whether the filter refuses all that turns up. It takes far longer than the annealing."""
        return self._refusals >= _MOST_REFUSALS

    @property
    def allocations(self) -> list[Owners]:
        return [self.annealer.owners(outcome.holders) for outcome in self.outcomes]

    def mixture(self, chances: Sequence[Fraction] = ()) -> Mixture:
        """The lottery, whose outcomes are equally likely unless `chances` are given."""
        allocations, mixture = self.allocations, Mixture()
        groups = self._uneven(allocations)
        chances = chances or [Fraction(1, len(allocations))] * len(allocations)
        for owners, chance in zip(allocations, chances, strict=True):
            for turn, part in rotated({owners: chance}, groups).items():
                tidy = tuple(self._space.problem.canonical(np.array(turn, np.int16)).tolist())
                mixture[tidy] = mixture.get(tidy, 0) + part
        return mixture

    def _uneven(self, allocations: Sequence[Owners]) -> Groups:
        """The groups that must take turns. Each makes the lottery longer."""
        if not self._turning or self._shares is not None:
            return self._turning
        weighted = zip(allocations, self.outcomes, strict=True)
        sums = sum(each.weight * self._space.float_matrices([x])[0] for x, each in weighted)
        shares = np.asarray(sums) / self.annealer.rule.parts
        envies = shares > shares.diagonal()[:, None]
        is_involved = envies.any(axis=0) | envies.any(axis=1)
        return [group for group in self._turning if is_involved[list(group)].any()]


def _settling(work: int) -> Schedule:
    return _SETTLING._replace(work=min(work, MOST_WORK))


def _between(ends: tuple[float, float], way: float) -> float:
    return ends[0] * (ends[1] / ends[0]) ** way


def _has_stalled(lacks: Sequence[float], patience: int) -> bool:
    """Whether nothing is lacking, or the last sweeps have hardly lowered the record."""
    return not lacks[-1] or min(lacks) > _PROGRESS * min(lacks[:-patience], default=np.inf)


def _together(faults: Sequence[Faults]) -> Faults:
    """What is broken after a sweep: before the draw at its end, and otherwise in any outcome."""
    _, post, rows, lack = (np.any(each, axis=0) for each in zip(*faults, strict=True))
    return Faults(faults[-1].ante, post, rows, bool(lack))


def _adapted(factors: Weights, broken: Weights) -> Weights:
    """The factors of the penalties for the next sweep of cooling."""
    return (factors * np.where(broken, _RISE, _FALL)).clip(1, _MOST_FACTOR)


def _raised(penalties: Weights, broken: Weights, most: float) -> Weights:
    """The penalties of one sort for the next sweep of settling."""
    return np.minimum(penalties * np.where(broken, _BROKEN, _BESIDE ** np.any(broken)), most)
