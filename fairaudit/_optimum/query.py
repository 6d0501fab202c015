"""The question that `best` answers, and the form of its answer before that is put into names."""

import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, Self

from fairaudit._bridge import Encoded, PlainProfile, Searchable
from fairaudit._fairness import catalogue, expectations
from fairaudit._fairness.notion import Case
from fairaudit._model import limits
from fairaudit._model.feasibility import is_feasible_allocation
from fairaudit._model.keywords import option
from fairaudit._model.model import Model
from fairaudit._model.numbers import Bounds, text
from fairaudit._model.outcome import Allocation, Distribution, from_owners, to_owners
from fairaudit._model.promise import TARGETS, Promise
from fairaudit._optimum import promises
from fairaudit._optimum.held_back import HeldBack
from fairaudit._verify.checker import OPTIMAL_WIDTH
from lp_models.budget import Budget
from lp_models.lp.rows import Rows, Target, Weights
from lp_models.rationals import in_integers
from lp_models.rule import Owners, Rule
from lp_models.space import Groups, Space

if TYPE_CHECKING:
    from lp_models.lp.column_generation import Optimum

_TIMED_FROM = 2_000  # agents times agents and goods; below, auditing an answer takes no time
GRACE_SECONDS = 0.2  # so that even no time gives a small instance an answer
_AUDIT_GRACE_SECONDS = 0.3

# The key is the agent, then whom she compares with, then at what threshold, as the target needs.
NamedWeights = Mapping[tuple[str, ...], int]
# Under each sum that they bound, the prices of "agents" and of "groups", by name.
NamedPrices = Mapping[str, Mapping[str, Mapping[str, Fraction]]]


class WelfareStatus(NamedTuple):
    """What a route that also maximised welfare knows of its lottery."""

    upper: Fraction | None  # on a linear welfare, over all lotteries with this α
    is_best: bool  # no lottery with this α has more
    is_final: bool  # more time would not help the route
    levels: tuple[Fraction, ...] = ()  # ascending, if some agents were made fairer than α


class Solution(NamedTuple):
    """A lottery with proven bounds on the best α, which is None if no allocation is admissible.

    `weights` prove the upper bound or, where that is 1, that α = 1 is out of reach. `method` names
    the route that found it, and `final` says that no later route should be tried. `listed` has
    every admissible allocation, if the route listed them. With `prices`, the weights can be checked
    without such a list.
    """

    alpha: Bounds | None
    distribution: Distribution
    weights: NamedWeights
    method: str | None = None
    final: bool = False
    listed: Sequence[Owners] = ()
    prices: NamedPrices | None = None
    welfare: WelfareStatus | None = None
    held_back: tuple[HeldBack, ...] = ()

    @classmethod
    def of(cls, distribution: Distribution, alpha: Fraction) -> Self:
        """A lottery with this α, and no claim that it is the best."""
        return cls(Bounds(alpha, Fraction(1)), distribution, {})

    @property
    def status(self) -> str:
        if self.alpha is None:
            return "infeasible"
        return "optimal" if self.alpha.upper - self.alpha.lower <= OPTIMAL_WIDTH else "bounded"

    @property
    def is_proven(self) -> bool:
        """Whether more searching could prove no more."""
        is_below_one = self.weights and self.alpha and self.alpha.upper == 1
        return self.status != "bounded" or bool(is_below_one)

    def joined(self, later: Self) -> Self:
        """The better lottery of the two, with the tighter upper bound."""
        if self.alpha is None or later.alpha is None:
            return later
        best = max(self, later, key=Solution.merit)
        proof = min(later, self, key=lambda x: (x.alpha and x.alpha.upper, not x.weights))
        assert best.alpha and proof.alpha
        alpha = Bounds(best.alpha.lower, proof.alpha.upper)
        return best._replace(alpha=alpha, weights=proof.weights, prices=proof.prices)

    def merit(self) -> tuple[bool, Fraction]:
        """A key that orders solutions by their lotteries."""
        return bool(self.distribution), self.alpha.lower if self.alpha else Fraction(0)

    def __str__(self) -> str:
        if self.alpha is None:
            return "no allocation keeps the promise"
        return f"α is {self.alpha}" if self.distribution else "found no lottery"


NOTHING = Solution.of({}, Fraction(0))
INFEASIBLE = Solution(None, {}, {})


def named_weights(
    instance: Model, rows: Rows, units: Sequence[Fraction], by_row: Weights
) -> NamedWeights:
    """Weights on the rows of a program as weights on comparisons, in the instance's own units."""
    agents, parts = instance.agents, instance.parts
    spread = ((each, y) for row, y in by_row.items() for each in rows.comparisons(row))
    weights: dict[tuple[str, ...], Fraction] = {}
    for (i, j, threshold), y in sorted(spread, key=lambda pair: pair[0]):
        if j is None:
            weights[agents[i],] = y / units[i]
        elif threshold is None:
            weights[agents[i], agents[j]] = y * parts[i] * parts[j] / units[i]
        else:
            key = agents[i], agents[j], text(threshold * units[i])
            weights[key] = Fraction(y * parts[i] * parts[j])
    return in_integers(weights)


@dataclass(frozen=True)
class Query:
    """An instance, a promise and a target, with the forms in which the routes work on them.

    Each form is built when first read, which may raise `OutOfTimeError` or `LimitError`. `seeds`
    are allocations that a search should try first; none need be admissible. `then` is the welfare
    that will be maximised afterwards, for a route that can do both at once.
    """

    encoded: Encoded
    promise: Promise
    case: Case
    target: str = TARGETS[0]
    seeds: list[Allocation] = field(default_factory=list)
    then: str | None = "none"

    @classmethod
    def of(
        cls,
        encoded: Encoded,
        promise: Promise,
        budget: Budget,
        target: str = TARGETS[0],
        seeds: Iterable[Allocation] = (),
        then: str | None = "none",
    ) -> Self:
        case = promises.case_for(encoded.instance, promise, budget)
        return cls(encoded, promise, case, target, list(seeds), then)

    @property
    def instance(self) -> Model:
        return self.encoded.instance

    @property
    def budget(self) -> Budget:
        return self.case.budget

    @property
    def n(self) -> int:
        return len(self.instance.agents)

    @property
    def m(self) -> int:
        return len(self.instance.items)

    @property
    def has_seats(self) -> bool:
        """Whether there are constraints, and the promise is to keep them."""
        return self.promise.feasible and bool(self.instance.constraints)

    @property
    def is_by_dominance(self) -> bool:
        """Whether the target is SD-EF, which compares counts of goods and not their values."""
        return Target(self.target) is Target.DOMINANCE

    def mixture(self, distribution: Distribution) -> dict[Owners, Fraction]:
        """The lottery with each allocation written as owners, which is how the searches take it."""
        return {to_owners(allocation, self.m): p for allocation, p in distribution.items()}

    @cached_property
    def profile(self) -> PlainProfile:
        """The values for the exhaustive route."""
        return PlainProfile(self.instance, self.promise.feasible, self.budget)

    @cached_property
    def searchable(self) -> Searchable:
        """The values for the compiled searches."""
        with self.budget.keeping(-GRACE_SECONDS):
            return self.encoded.searchable(self.budget, feasible=self.promise.feasible)

    @property
    def space(self) -> Space:
        return self.searchable.space

    @cached_property
    def rule(self) -> Rule:
        return promises.rule_for(self.promise, *self.searchable, self.case)

    @cached_property
    def groups(self) -> Groups:
        """The identical agents. A filter may compare their values, so then units must agree."""
        return self.space.identical_agents(self.searchable.units if self.rule.filter else ())

    @cached_property
    def rows(self) -> Rows:
        return self.rows_over(self.groups)

    def rows_over(self, groups: Groups) -> Rows:
        """The target's rows, with the agents of each group sharing theirs."""
        advice = (
            f"beyond that, leave out {option('then')}, "
            f"{option('backend')} and {option('export')}, and use best"
        )
        limits.enforce(self.space.n, limits.SEARCH_AGENTS, "agents in an exact program", advice)
        if self.is_by_dominance:
            views = sum(len(set(self.space.singles(group[0]))) for group in groups)
            advice = f"use another target, or {option('require', 'ef1')} alone"
            limits.enforce(
                views * len(groups), limits.TARGET_ROWS, "comparisons in a search", advice
            )
            limits.enforce(views * self.space.m, limits.CELLS, "cells in a search", advice)
        return Rows(self.space, groups, Target(self.target))

    @cached_property
    def seconds_per_outcome(self) -> float:
        """What auditing one more outcome of the answer will take."""
        n, m = self.n, self.m
        if n * (n + m) < _TIMED_FROM:
            return 0.0
        seconds, dealt = 0.0, min(m, n) if self.promise.feasible else m  # more could be infeasible
        for shift in (0, 1):  # the first time also pays for what is worked out only once
            self.budget.check(seconds - GRACE_SECONDS)
            start, owners = time.monotonic(), [(g + shift * (g // n)) % n for g in range(dealt)]
            case = self.case.about({from_owners(owners, n): Fraction(1)})
            for name in ("efx", self.target):
                catalogue.find(name).judge(case)
            seconds = time.monotonic() - start
        return seconds

    def admits(self, allocation: Allocation) -> bool:
        """Whether a `feasible` promise admits the allocation, by the audit's own definitions."""
        self.budget.check()
        case, factors = self.case.about({allocation: Fraction(1)}), self.promise.factors
        if all(len(bundle) <= 1 for bundle in allocation):  # this spares a pass over all pairs
            sure = promises.kept_by_single_items(self.instance)
            factors = tuple(pair for pair in factors if pair[0] not in sure)
        return is_feasible_allocation(self.instance, allocation) and promises.keeps(case, factors)

    def alpha_if_kept(self, distribution: Distribution) -> Fraction | None:
        """The α of a lottery from anywhere, or None if it breaks the promise."""
        case = self.case.about(distribution)
        with self.budget.keeping(-_AUDIT_GRACE_SECONDS):
            if not self.promise.feasible:
                self.budget.check(0.5 * self.seconds_per_outcome * len(distribution))
                return self._alpha(case) if promises.keeps(case, self.promise.factors) else None
            # There may be thousands of agents, so each step looks at the clock.
            if not all(map(self.admits, distribution)):
                return None
            if Target(self.target) is Target.ENVY:
                return expectations.alpha(case.appraiser, distribution, self.budget)
            return self._alpha(case)

    def audited(self, distribution: Distribution) -> Solution:
        """An algorithm's lottery as a solution. It is `NOTHING` if it breaks the promise."""
        alpha = self.alpha_if_kept(distribution) if distribution else None
        return NOTHING if alpha is None else Solution.of(distribution, alpha)

    def checked(
        self, mixture: dict[Owners, Fraction], claimed: Bounds, weights: NamedWeights
    ) -> Solution:
        """A program's lottery as a solution, once the audit agrees with all that is claimed of it.

        Only the envy notions are judged again, as the audit itself has judged the others.
        """
        distribution = self.encoded.distribution(mixture)
        case = replace(self.case, budget=Budget()).about(distribution)
        envy = [pair for pair in self.promise.factors if promises.is_envy(pair[0])]
        alpha = self._alpha(case)
        is_sound = sum(distribution.values()) == 1 and promises.keeps(case, envy)
        if not (is_sound and claimed.lower <= alpha <= claimed.upper):
            raise AssertionError("the optimiser's lottery failed its audit; please report this bug")
        return Solution(Bounds(alpha, claimed.upper), distribution, weights)

    def from_optimum(self, optimum: "Optimum") -> Solution:
        """What column generation found over `rows`, as a checked solution."""
        if not optimum.mixture:
            return INFEASIBLE if optimum.finished else NOTHING
        weights = named_weights(self.instance, self.rows, self.searchable.units, optimum.weights)
        return self.checked(optimum.mixture, Bounds(optimum.lower, optimum.upper), weights)

    def _alpha(self, case: Case) -> Fraction:
        return catalogue.find(self.target).judge(case).bounds.lower
