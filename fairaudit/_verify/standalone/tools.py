"""The functions that a proof's steps use, beside the checker's definitions.

Nothing here runs inside fairaudit. The methods are copied as those of `Plain` are, so their
docstrings speak to a proof's reader.
"""

# An `if` on a flag stands alone, with its `else`, so that the copy has no dead lines.
# ruff: noqa: RET505

import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from fractions import Fraction
from functools import cache
from itertools import combinations, permutations

from fairaudit._model.numbers import Exact
from fairaudit._verify.plain import Agent, Comparison, Comparisons, Division, Items, Plain


class Tools(Plain):
    """The checker's definitions, with what a proof needs besides."""

    has_long_numbers = False

    def sd_ef(self, X: Division) -> Comparisons:
        """The comparisons of SD-envy-freeness, for each pair and each value t of a single item."""
        v, w = self.v, self.w
        for i, j in permutations(X, 2):
            worth = {g: v(i, self.Bundle([g])) for g in self.EVERYTHING}
            for t in sorted(set(worth.values()) - {0}):
                if self.has_chores:
                    counted = {g for g in worth if worth[g] >= t > 0 or worth[g] <= t < 0}
                    sign = 1 if t > 0 else -1
                    own, other = (sign * sum(g in counted for g in X[k]) for k in (i, j))
                else:
                    own, other = (sum(worth[g] >= t for g in X[k]) for k in (i, j))
                yield (i, j, t), own / w[i], other / w[j]

    def monotone(self, i: Agent) -> bool:
        """Whether agent i's table starts at 0, and never falls as an item is added."""
        if self.v(i, self.Bundle()) != 0:
            return False
        bundles = self.subsets(self.EVERYTHING)
        if self.has_chores:
            return all(self.v(i, S) <= self.v(i, S - {g}) for S in bundles for g in S)
        else:
            return all(self.v(i, S) >= self.v(i, S - {g}) for S in bundles for g in S)

    def additive(self, f: Callable[[Items], Exact]) -> bool:
        """Whether f of each bundle is the sum over its items."""
        bundles = self.subsets(self.EVERYTHING)
        return all(f(S) == sum(f(self.Bundle([g])) for g in S) for S in bundles)

    def submodular(self, f: Callable[[Items], Exact]) -> bool:
        """Whether an item g never adds more to f once another item h has been added."""
        return all(
            f(S | {g}) - f(S) >= f(S | {h} | {g}) - f(S | {h})
            for S in self.subsets(self.EVERYTHING)
            for g, h in combinations(self.EVERYTHING - S, 2)
        )

    def subadditive(self, f: Callable[[Items], Exact]) -> bool:
        """Whether splitting a bundle in two never lowers the total of a monotone f."""
        bundles = self.subsets(self.EVERYTHING)
        return all(f(S) <= f(T) + f(S - T) for S in bundles for T in self.subsets(S))

    def floor(self, i: Agent, F: Exact) -> Fraction:
        """A value that agent i has in every allocation whose factor is F or more.

        Let t be her best good, `own` her bundle and `other` another's, all by her values. Under EF,
        EF1 and EFX, own >= F * (other - t). Under PMMS, own >= F * (own + other - t) / 2, since two
        bundles can be split into parts that differ by at most t. Either gives
        other <= t + own * (2 - F) / F. Add that up over the n - 1 other bundles.
        """
        n, t = len(self.AGENTS), max(self.v(i, self.Bundle([g])) for g in self.EVERYTHING)
        return Fraction(F * (self.v(i, self.EVERYTHING) - (n - 1) * t), F + (n - 1) * (2 - F))

    def search(self, hopeful: Callable, least: dict[Agent, Exact]) -> Iterator[Division]:
        """Every allocation that gives each agent her `least` value, dealt a bundle at a time.

        A deal is abandoned as soon as `hopeful` is false of the bundles that are dealt so far.
        """

        @cache
        def offers(k: int, items: Items) -> list[Items]:
            """The bundles that give agent number k enough, and leave enough for those after her."""
            i, later = self.AGENTS[k], self.AGENTS[k + 1 :]
            if not later:
                return [items] if self.v(i, items) >= least[i] else []
            # Values add up, so an item brings the later agents at most its greatest value to one.
            most = {g: max(self.v(j, self.Bundle([g])) for j in later) for g in items}
            spare = sum(most[g] for g in items) - sum(least[j] for j in later)
            enough = (S for S in self.subsets(items) if sum(most[g] for g in S) <= spare)
            return [S for S in enough if self.v(i, S) >= least[i]]

        def extended(X: Division, items: Items) -> Iterator[Division]:
            for S in offers(len(X), items):
                if hopeful(Y := X | {self.AGENTS[len(X)]: S}):
                    yield from [Y] if len(Y) == len(self.AGENTS) else extended(Y, items - S)

        return extended({}, self.EVERYTHING)

    def require(self, condition: object, *otherwise: object) -> None:
        """End the proof in failure, unless the condition holds."""
        if not condition:
            print("NOT PROVED:", *otherwise)
            sys.exit(1)

    def allocation(self, lists: dict[Agent, list]) -> Division:
        """The allocation that is written as these lists, which must be one."""
        given = Counter(g for i in self.AGENTS for g in lists[i])
        if self.is_complete:
            self.require(given == Counter(self.EVERYTHING), lists, "is no complete allocation")
        else:
            copies = Counter(self.EVERYTHING)
            self.require(all(given[g] <= copies[g] for g in given), lists, "gives out too much")
        return {i: self.Bundle(lists[i]) for i in self.AGENTS}

    def written(self, X: Division) -> dict[Agent, list]:
        """The allocation as lists, for printing."""
        return {i: sorted(X[i]) for i in X}

    def rounded(self, x: Exact) -> str:
        """A long fraction to twelve digits, for printing only."""
        return f"{Decimal(x.numerator) / x.denominator:.12g}"

    def show(self, comparisons: Iterable[Comparison]) -> None:
        """Print the comparisons from the least ratio upwards, and stop if twelve are printed."""
        for who, own, other in sorted(comparisons, key=lambda row: self.ratio(*row[1:]))[:12]:
            if self.has_long_numbers:
                shown = map(self.rounded, (own, other, self.ratio(own, other)))
                print("  {!r}: own {}, other {}, ratio {}".format(who, *shown))
            else:
                print(f"  {who!r}: own {own}, other {other}, ratio {self.ratio(own, other)}")
