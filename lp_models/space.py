"""The allocations of an instance, as the linear programs see them: valued, judged and searched."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from lp_models.budget import Budget
from lp_models.prices import Prices
from lp_models.rule import EnviedPair, Owners, Rule

Matrix = list[list[int]]  # [i][j] is agent i's value for j's bundle
Groups = Sequence[Sequence[int]]


class Batch(NamedTuple):
    """What one round of an exhaustive search found. No row has been put to the rule's filter."""

    owners: np.ndarray  # [row, good]
    scores: np.ndarray  # [row]: at the search's prices
    sure: np.ndarray  # [row]: False if floats could not tell whether it meets the rule
    counted: int  # further allocations that were sure, and only counted


class PricingHeuristic(ABC):
    """Looks for allocations that score well. They meet the rule, except perhaps its filter."""

    @abstractmethod
    def improve(self, prices: Prices, starts: Sequence[Owners], effort: int) -> list[Owners]:
        """Search from `starts`, which may be empty. `effort` doubles while nothing is found."""

    def steps(self, space: "Space", effort: int) -> int:
        """Roughly what one call of `improve` costs, in the steps that `Effort` counts."""
        return 2_000 + min(20 * space.n**2 * min(space.m, 10 * space.n) * effort, 500_000)

    def last_resort(self, prices: Prices, attempt: int) -> list[Owners]:
        """Try a slower method, after that many fruitless attempts."""
        return []


class Source(ABC):
    """Allocations known by their values, which are integers."""

    n: int
    parts: Sequence[int]  # entitlements
    totals: list[int]  # at least 1, and no bundle's value is further from 0
    wholes: list[int]  # the value of everything
    indifferent: set[int]
    sign: int = 1  # 1 for goods, -1 for chores, 0 for both
    fits_floats: bool = False  # whether `float_matrices` is exact, and sums of its entries are

    @property
    def rounding(self) -> float:
        """A bound on the relative error of any float score, with room to spare."""
        return 1e-12 + 1e-15 * self.n**2

    @abstractmethod
    def matrix(self, owners: Owners) -> Matrix: ...

    def singles(self, agent: int) -> Sequence[int]:
        """Her value for each good. Only a target that counts goods asks, for additive values."""
        raise NotImplementedError

    def float_matrices(self, allocations: Sequence[Owners] | np.ndarray) -> np.ndarray:
        """[x, i, j]: the values if they `fits_floats`, and otherwise as shares of the totals."""
        matrices = [self.matrix(tuple(owners)) for owners in allocations]
        values = np.array(matrices, object).reshape(len(matrices), self.n, self.n)
        scales = 1 if self.fits_floats else np.array(self.totals, object)[:, None]
        return np.array(values / scales, float)

    @property
    def float_totals(self) -> np.ndarray:
        return np.array(self.totals, float) if self.fits_floats else np.ones(self.n)


class Profile(Source):
    """A valuation profile over m goods: it values any bundle, and judges any allocation exactly."""

    m: int

    @abstractmethod
    def value(self, agent: int, goods: Sequence[int]) -> int: ...

    def gives_out_enough(self, owners: Owners, rule: Rule) -> bool:
        return owners.count(self.n) <= rule.max_unallocated

    def rests(self, agent: int, goods: list[int]) -> list[int]:
        """The bundle's value without each of its goods."""
        return [self.value(agent, goods[:k] + goods[k + 1 :]) for k in range(len(goods))]

    def bundles(self, owners: Owners) -> list[list[int]]:
        bundles: list[list[int]] = [[] for _ in range(self.n + 1)]
        for good, owner in enumerate(owners):
            bundles[owner].append(good)
        return bundles[:-1]

    def matrix(self, owners: Owners) -> Matrix:
        bundles = self.bundles(owners)
        return [[self.value(i, b) if b else 0 for b in bundles] for i in range(self.n)]

    def efx_factor(self, owners: Owners, positive_only: bool) -> Fraction:
        """The greatest β for which the allocation is β-EFX."""
        zero_is = 0 if positive_only else self.sign
        pairs = self._envied_pairs(self.bundles(owners), self.matrix(owners))
        return min((pair.efx(zero_is=zero_is) for pair in pairs), default=Fraction(1))

    def meets(self, owners: Owners, rule: Rule) -> bool:
        """Whether the allocation meets the rule, its filter apart."""
        if not self.gives_out_enough(owners, rule):
            return False
        if not (rule.floors or rule.beta or rule.envy):
            return True
        matrix, zero_is = self.matrix(owners), 0 if rule.positive_only else self.sign
        if any(matrix[i][i] < floor for i, floor in enumerate(rule.floors or ())):
            return False
        return not (rule.beta or rule.envy) or all(
            pair.efx(zero_is=zero_is) >= rule.beta and all(map(pair.meets, rule.envy))
            for pair in self._envied_pairs(self.bundles(owners), matrix)
        )

    def admits(self, owners: Owners, rule: Rule) -> bool:
        """Whether the allocation meets the whole rule."""
        return self.meets(owners, rule) and rule.passes(owners)

    def _envied_pairs(self, bundles: list[list[int]], matrix: Matrix) -> Iterator[EnviedPair]:
        for i, (row, mine) in enumerate(zip(matrix, self.parts, strict=True)):
            own_rests = [] if self.sign > 0 else self.rests(i, bundles[i])
            for bundle, value, theirs in zip(bundles, row, self.parts, strict=True):
                if value * mine > row[i] * theirs:
                    yield EnviedPair(
                        row[i] * theirs,
                        value * mine,
                        [rest * theirs for rest in own_rests],
                        [rest * mine for rest in self.rests(i, bundle)],
                        1 if mine == theirs else Fraction(theirs, mine),
                    )


class Space(Profile):
    """A profile whose allocations can be searched, exhaustively or by a pricing heuristic.

    `AllAllocations` is the space with no constraints, and `Seats` the one with them.
    """

    @abstractmethod
    def likeness(self, agent: int) -> Hashable:
        """Equal for two agents only if they have the same values and constraints."""

    @abstractmethod
    def batches(
        self,
        rule: Rule,
        budget: Budget,
        *,
        prices: Prices | None = None,
        groups: Groups | None = None,
        count_only: bool = False,
    ) -> Iterator[Batch]:
        """Short rounds that cover every admissible allocation that scores the floor or more.

        Copies of a good are not told apart. Given `groups`, it is enough to visit one of the
        allocations that differ only within a group, or by goods of equal worth to all.
        """

    @abstractmethod
    def heuristic(self, rule: Rule, budget: Budget) -> PricingHeuristic: ...

    def identical_agents(self, kinds: Sequence[Hashable] = ()) -> list[list[int]]:
        """The groups of agents with equal values and entitlements, and equal `kinds` if given."""
        groups: dict[Hashable, list[int]] = {}
        for agent, part in enumerate(self.parts):
            key = self.likeness(agent), part, kinds and kinds[agent]
            groups.setdefault(key, []).append(agent)
        return list(groups.values())

    def allocations(self, rule: Rule, budget: Budget) -> Iterator[Owners]:
        """Every admissible allocation."""
        for batch in self.batches(rule, budget):
            yield from self._admitted(batch, rule, budget)

    def count(self, rule: Rule, budget: Budget) -> int:
        total = 0
        for batch in self.batches(rule, budget, count_only=rule.filter is None):
            total += batch.counted + sum(1 for _ in self._admitted(batch, rule, budget))
            budget.report(f"{total:,} allocations so far")
        return total

    def _admitted(self, batch: Batch, rule: Rule, budget: Budget) -> Iterator[Owners]:
        for row, sure in zip(batch.owners.tolist(), batch.sure.tolist(), strict=True):
            budget.check()
            if (sure or self.meets(tuple(row), rule)) and rule.passes(tuple(row)):
                yield tuple(row)
