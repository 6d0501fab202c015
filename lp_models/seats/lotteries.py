"""Local search for a lottery with a high α, where agents are too many for column generation.

The lottery is a few equally likely allocations, which are annealed so that one makes up for
another. When that stalls, the lottery gets more outcomes.
"""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import cycle, islice

import numpy as np

from lp_models.budget import Budget, OutOfTimeError
from lp_models.lp.pool import Mixture
from lp_models.lp.rows import Target
from lp_models.rationals import rounded_down
from lp_models.rule import Owners, Rule
from lp_models.seats.annealer import NEAR_TIE
from lp_models.seats.cooling import MOST_CELLS, STRICT, AnnealedLottery
from lp_models.seats.space import Seats
from lp_models.seats.weighing import weighed
from lp_models.space import Groups

Audit = Callable[[Mixture], Fraction | None]  # the exact α; None if an outcome is not admissible

_CLOSE = 1 - 1e-12  # a float α this high may be 1
_SEARCH_PER_AUDIT = 3  # seconds of search for each second of auditing
_RESERVE = 1.6  # times an audit's seconds, which vary; the result must be built too

_SIZES = (4, 8, 16, 32, 64, 128, 256)  # the numbers of outcomes to try
_SHORT = 16  # a shorter lottery is given up at the first stall
_LONG = 32  # only a persistent search goes further
_CROWD, _CROWD_SHARE = 3, 0.1  # an envious agent envies this many, plus this share of all
_STRIDES = (0.3, 0.1, 0.03)  # how much of the way from its α to 1 balancing aims at
_NEARLY = 0.98  # from this α on, a lottery grows by splitting its outcomes, which loses nothing
_NEARLY_IF_CROWDED = 0.995  # there, split outcomes tend to stay where they had stalled
_ENVY = 4.0  # its first penalty, in goods; welfare is not asked for, so there is no cooling
_THAW = 10  # what the penalties for envy are divided by when a settling begins anew
_FIRST_SWEEPS, _MOST_DOUBLINGS = 20, 6  # in one try for a first allocation; of its work
_POOL_CELLS = 2**25
_WEIGHING_PORTION = 0.3


class BestLottery:
    """The best lottery so far. Auditing a large one takes seconds, so it is done now and then.

    `mixture` has passed the exact audit with the factor `alpha`. `best` is the α, in floats, of a
    better one that may be waiting for its audit.
    """

    def __init__(self, agents: int, budget: Budget, audit: Audit) -> None:
        self._agents, self._budget, self._audit = agents, budget, audit
        self.alpha, self.mixture = Fraction(0), Mixture()
        self.best, self._pending = -1.0, Mixture()
        self._audited_at = self._seconds_per_outcome = 0.0

    def _seconds(self, outcomes: int) -> float:
        return _RESERVE * self._seconds_per_outcome * outcomes

    @property
    def most_outcomes(self) -> int:
        """How long a lottery there is room for, and time to both search and audit."""
        in_time = self._budget.remaining / max(2 * self._seconds(1), 1e-9) if self.mixture else 0
        return int(min(in_time, MOST_CELLS // self._agents))

    def is_beaten_by(self, alpha: float) -> bool:
        return alpha > self.best + 1e-9 or alpha >= _CLOSE

    def offer(self, alpha: float, mixture: Mixture) -> None:
        if self.is_beaten_by(alpha):
            self.best, self._pending = alpha, mixture

    def audit_if_due(self, outcomes: int) -> None:
        """Audit the waiting lottery if enough searching has been done since, or time is short.

        Raises `OutOfTimeError` once a lottery of that many outcomes could not be audited.
        """
        needed = self._seconds(len(self._pending))
        has_rested = time.monotonic() - self._audited_at >= _SEARCH_PER_AUDIT * needed
        is_late = self._budget.remaining <= self._seconds(max(len(self._pending), outcomes) + 1)
        if has_rested or is_late or self.best >= _CLOSE:
            self.audit()
        self._budget.check(self._seconds(outcomes))

    def audit(self) -> None:
        """Audit the waiting lottery, and keep it if it is admissible and better."""
        if not self._pending:
            return
        mixture, self._pending, start = self._pending, {}, time.monotonic()
        alpha = self._audit(mixture)
        self._audited_at = time.monotonic()
        if alpha is not None:
            self._seconds_per_outcome = (self._audited_at - start) / len(mixture)
            if alpha > self.alpha or not self.mixture:
                self.alpha, self.mixture = alpha, mixture
        self.best = float(self.alpha) if self.mixture else -1.0


class LotterySearch:
    """Grows and improves an `AnnealedLottery`, and offers what it finds to `incumbent`.

    The agents of each of `groups` are identical.
    """

    def __init__(
        self,
        space: Seats,
        rule: Rule,
        target: Target,
        groups: Groups,
        budget: Budget,
        incumbent: BestLottery,
    ) -> None:
        self._lottery = AnnealedLottery(space, rule, target, groups, budget)
        self._lottery.annealer.maximise(self._lottery.annealer.per_good)
        self._space, self._rule, self._target = space, rule, target
        self._budget, self._incumbent = budget, incumbent
        self._earlier: list[Owners] = []
        self._tries = 0

    def begin(self, seeds: Iterable[Owners] = ()) -> bool:
        """Try once for a first allocation, and say whether there is one. `seeds` are admissible."""
        lottery = self._lottery
        if known := [lottery.annealer.outcome(owners) for owners in seeds]:
            lottery.start(known, admissible=True, most=0)
        else:
            self._find_admissible()
        if lottery.is_admissible:
            self._offer()
            self._incumbent.audit()
        return lottery.is_admissible

    def _find_admissible(self) -> None:
        """Anneal one draft towards the rule alone. Each try has twice the work of the last."""
        lottery, work = self._lottery, self._lottery.turn_work << min(self._tries, _MOST_DOUBLINGS)
        lottery.start(lottery.drafts(1), most=0)
        if self._tries % 2:  # a draft may be far from every admissible allocation
            list(lottery.cool(_FIRST_SWEEPS * work, 0))
        else:
            lottery.penalties = STRICT
            # Annealing cannot see a filter, and picking in turns keeps many notions by itself.
            if self._rule.filter:
                next(lottery.settle(0, 0))
        self._tries += 1
        if not lottery.is_admissible:
            list(islice(lottery.settle(work, 0), _FIRST_SWEEPS * self._tries))

    def improve(self, *, persist: bool) -> None:
        """Search until α = 1 or time is up; unless `persist`, only while there is progress.

        A near tie may leave α short of 1 by a rounding error. Only a short lottery is grown to end
        that.
        """
        incumbent, lottery = self._incumbent, self._lottery
        with suppress(OutOfTimeError):
            for _ in self._steps(persist) if incumbent.alpha < 1 else ():
                self._offer()
                incumbent.audit_if_due(lottery.length(len(lottery.outcomes)))
                if incumbent.alpha >= (1 if len(lottery.outcomes) < _SHORT else _CLOSE):
                    break
        with suppress(OutOfTimeError):
            incumbent.audit()

    def _steps(self, persist: bool) -> Iterator[None]:
        """Grow the lottery through `_SIZES`, with a stage at each. Yields after every sweep."""
        incumbent, size = self._incumbent, _SIZES[0]
        for larger in (each for each in _SIZES if persist or each <= _LONG):
            if 1 - incumbent.best < (1 - incumbent.alpha) / 10:
                incumbent.audit()  # that is too much to stake on a longer audit
            if larger > max(size, incumbent.most_outcomes):
                break
            size = larger
            yield from self._stage(size, _STRIDES if size >= _SHORT else ())
        while persist and incumbent.alpha < _CLOSE:
            yield from self._stage(size, _STRIDES)

    def _stage(self, size: int, strides: Sequence[float]) -> Iterator[None]:
        """Anneal that many outcomes towards α = 1, and then with ever more modest aims."""
        lottery, annealer, work = self._lottery, self._lottery.annealer, self._lottery.turn_work
        most, count = self._incumbent.most_outcomes * self._space.n, len(lottery.outcomes)
        nearly = _NEARLY_IF_CROWDED if self._is_crowded else _NEARLY
        is_near = count >= _SIZES[0] and annealer.alphas.min() >= nearly
        # Annealing cannot see a filter, and new drafts might never pass it.
        if lottery.is_admissible and (is_near or self._rule.filter):
            lottery.start(islice(cycle(lottery.outcomes), size), admissible=True, most=most)
            ante = np.maximum(lottery.penalties.ante / _THAW, 1 / annealer.crowding)
            lottery.penalties = lottery.penalties._replace(ante=ante)
        else:
            lottery.start(lottery.drafts(size), most=most)
            lottery.penalties = STRICT._replace(ante=_ENVY / annealer.crowding)
        self._budget.report(f"α is about {rounded_down(self._incumbent.best)}; {size} outcomes")
        for _ in () if self._is_crowded else lottery.settle(work, 1):
            if annealer.alphas.min() != NEAR_TIE:  # or else a few more sweeps may give just 1
                yield
            if self._is_crowded:
                break
        yield
        if not lottery.is_admissible:
            return
        if self._is_crowded and size > _SIZES[0]:
            strides = strides or _STRIDES[:1]
        for stride in strides:
            yield from lottery.balance(work, stride)
        if size >= _SHORT and self._target is Target.ENVY and self._space.sign > 0:
            self._reweigh()
            yield

    @property
    def _is_crowded(self) -> bool:
        """Whether agents are so alike that many envy the same bundles, and α = 1 is far off."""
        lottery, crowd = self._lottery, _CROWD + _CROWD_SHARE * self._space.n
        return lottery.is_admissible and lottery.annealer.crowding > crowd

    def _reweigh(self) -> None:
        """Let a linear program choose among these outcomes and some earlier ones."""
        present, most = (
            self._lottery.allocations,
            min(_POOL_CELLS // self._space.n**2, 2 * _SIZES[-1]),
        )
        pool = list(dict.fromkeys([*present, *self._earlier]))[
            : min(most, self._incumbent.most_outcomes)
        ]
        if len(pool) >= len(set(present)):
            self._earlier = pool
            with suppress(OutOfTimeError), self._budget.portion(_WEIGHING_PORTION):
                self._incumbent.offer(*weighed(self._space, pool, self._budget))

    def _offer(self) -> None:
        """Offer the present lottery to the incumbent, if it is admissible and better."""
        lottery = self._lottery
        if lottery.is_admissible:
            alpha = float(lottery.annealer.alphas.min())
            if self._incumbent.is_beaten_by(alpha):
                self._incumbent.offer(alpha, lottery.mixture())
