"""The linear program over chances, and the bound that any prices on its rows prove.

A variable is the expected number of copies of one kind that one agent holds. Identical agents form
a *type* and share their variables, which loses nothing: an average over their orders is as good.

Every lottery over feasible allocations satisfies the rows, so the optimum bounds its welfare. Rows
limit each type's load, and the copies given out from each *stock* of kinds. The other rows are too
many to write down, so each is known by a number, `view * types + holder`:

- If the view is another type, the row limits her envy of the holder.
- If it is the holder herself, the row puts a floor under her expected value.
- The further views are sets of kinds, of which the holder can have only a quota.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

_LEAST_PART = 1e-9  # of the greatest, so that no ratio of entitlements overflows a float
_PRICE_BITS = 48


@dataclass(frozen=True, eq=False)
class Types:
    """The agents, with identical ones merged. Arrays hold integers, and brackets name their axes.

    Where the holder's bundle may be too much for the viewer, it is worth a share of its plain sum
    to her: at least `can_use[viewer] / can_hold[holder]`, under the tightest of those limits.
    """

    members: Sequence[Sequence[int]]
    values: np.ndarray  # [type, kind]
    most: np.ndarray  # [type, kind]: the copies that one agent can hold
    parts: Sequence[int]  # the entitlements
    can_use: np.ndarray  # [type, limit]
    can_hold: np.ndarray  # [type, limit]
    sets: np.ndarray  # [set, kind]: what each kind counts towards the set's quota
    quotas: np.ndarray  # [set, type]
    chores: bool = False

    def __len__(self) -> int:
        return len(self.members)

    @cached_property
    def sizes(self) -> np.ndarray:
        return np.array([len(group) for group in self.members])

    @cached_property
    def of_agents(self) -> np.ndarray:
        """[agent]: her type."""
        agents = np.concatenate([list(group) for group in self.members])
        return np.repeat(np.arange(len(self)), self.sizes)[agents.argsort()]

    @cached_property
    def views(self) -> np.ndarray:
        """[view, kind], as Python integers."""
        return np.vstack([self.values.astype(object), self.sets.astype(object)])

    @cached_property
    def scales(self) -> np.ndarray:
        """[view]: what its rows are divided by for the solvers."""
        return np.maximum(abs(self.views).max(axis=1), 1)

    @cached_property
    def float_views(self) -> np.ndarray:
        return (self.views / self.scales[:, None]).astype(float)

    @cached_property
    def float_quotas(self) -> np.ndarray:
        return (self.quotas.astype(object) / self.scales[len(self) :, None]).astype(float)

    @cached_property
    def float_parts(self) -> np.ndarray:
        greatest = max(self.parts)
        return np.array([part / greatest for part in self.parts]).clip(_LEAST_PART)

    def rate(self, viewer: int, holder: int) -> Fraction:
        """What the holder's plain sum counts for against the viewer's own value."""
        limits = zip(self.can_use[viewer].tolist(), self.can_hold[holder].tolist(), strict=True)
        share = min((Fraction(use, hold) for use, hold in limits if use < hold), default=1)
        return share * Fraction(self.parts[viewer], self.parts[holder])

    @cached_property
    def float_rates(self) -> np.ndarray:
        """[viewer, holder]: `rate` in floats."""
        shares = np.ones((len(self), len(self)))
        for use, hold in zip(self.can_use.T, self.can_hold.T, strict=True):
            if use.min() < hold.max():
                ratios = np.where(hold > 0, use[:, None] / hold.clip(1), 1)
                np.minimum(shares, ratios, out=shares)
        return shares * self.float_parts[:, None] / self.float_parts


class Row(NamedTuple):
    """`other · view(holder's chances) − own · view(viewer's chances) ≤ limit`, exactly."""

    view: int
    holder: int
    other: Fraction
    own: Fraction
    limit: Fraction


class DualPrices(NamedTuple):
    """Exact multipliers: none negative on the numbered `rows`, and any on the `stocks`."""

    rows: Mapping[int, Fraction]
    stocks: Sequence[Fraction]


class DualBound(NamedTuple):
    """What prices prove: the `total`, and in it the most that each type's variables can add."""

    total: Fraction
    by_type: list[Fraction]


class Matrix(NamedTuple):
    """Part of the program in floats: the loads, then the stocks, then some numbered rows."""

    entries: sparse.csr_array
    lower: np.ndarray
    upper: np.ndarray


@dataclass(frozen=True, eq=False)
class Program:
    """Maximise Σ `weights[type]` · `worth[type]` · chances, over all the agents.

    `levels` is the α that each type must reach against the others, where 0 asks nothing. With
    `powers`, the objective is instead Σ `powers[type]` · log(expected value), and `weights` are 0.
    """

    types: Types
    loads: np.ndarray  # [type, 2]: the least and the most copies that one agent holds
    stocks: (
        np.ndarray
    )  # [stock, kind]: 1 for its kinds. Stock k is kind k alone; the groups follow.
    supplies: np.ndarray  # [stock, 2]: the least and the most copies that are given out
    weights: Sequence[Fraction]
    levels: Sequence[Fraction]
    floors: Mapping[int, Fraction]  # by type, in her own values
    worth: np.ndarray | None = None  # [type, kind], if that is not the values
    powers: np.ndarray | None = None

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of types and of kinds."""
        count, kinds = self.types.values.shape
        return count, kinds

    @property
    def fixed_rows(self) -> int:
        """How many rows of a `Matrix` come before the numbered ones."""
        return len(self.loads) + len(self.stocks)

    @cached_property
    def options(self) -> np.ndarray:
        """[type, kind]: whether she may hold it. A last column is for holding nothing."""
        is_open = (self.types.most > 0) & (self.supplies[: self.shape[1], 1] > 0)
        return np.c_[is_open, self.loads[:, 0] == 0]

    @cached_property
    def group_of(self) -> np.ndarray:
        """[stock]: the stock of the group that it belongs to, or else -1."""
        groups, kinds = np.full(len(self.stocks), -1), self.shape[1]
        group, kind = np.nonzero(self.stocks[kinds:])
        groups[kind] = kinds + group
        return groups

    @cached_property
    def _worth(self) -> np.ndarray:
        worth = self.types.values if self.worth is None else self.worth
        return worth.astype(object)

    @cached_property
    def _sizes_of_worth(self) -> np.ndarray:
        return np.maximum(abs(self._worth).max(axis=1), 1)

    @cached_property
    def unit(self) -> Fraction:
        """What 1 stands for in `gains`, and in every other float about the objective."""
        return max(map(Fraction.__mul__, self.weights, self._sizes_of_worth)) or Fraction(1)

    @cached_property
    def gains(self) -> np.ndarray:
        """[type, kind]: the objective in floats."""
        sizes = self._sizes_of_worth
        shares = [float(w * size / self.unit) for w, size in zip(self.weights, sizes, strict=True)]
        worth = (self._worth / sizes[:, None]).astype(float)
        return worth * (self.types.sizes * shares)[:, None]

    def exact_gain(self, holder: int, kind: int) -> Fraction:
        return self.weights[holder] * self._worth[holder, kind] * len(self.types.members[holder])

    def row(self, number: int) -> Row:
        types, (view, holder), zero = self.types, divmod(number, len(self.types)), Fraction(0)
        if view >= len(types):
            quota = Fraction(int(types.quotas[view - len(types), holder]))
            return Row(view, holder, Fraction(1), zero, quota)
        if view == holder:
            return Row(view, holder, Fraction(-1), zero, -self.floors[view])
        level, rate = self.levels[view], types.rate(view, holder)
        if types.chores:
            return Row(view, holder, rate, level, zero)
        return Row(view, holder, level * rate, Fraction(1), zero)

    @cached_property
    def float_levels(self) -> tuple[np.ndarray, np.ndarray]:
        """[type]: the factors on the other side and on the own side of her envy rows."""
        levels, ones = np.array(self.levels, float), np.ones(len(self.types))
        return (ones, levels) if self.types.chores else (levels, ones)

    @cached_property
    def float_floors(self) -> np.ndarray:
        floors = np.full(len(self.types), -math.inf)
        for holder, floor in self.floors.items():
            floors[holder] = floor / self.types.scales[holder]
        return floors

    def binding(self, rows: np.ndarray) -> np.ndarray:
        """Which of these numbered rows the program has."""
        view, holder = np.divmod(rows, count := len(self.types))
        envies = np.array([*map(bool, self.levels), True])[view.clip(max=count)]
        return np.where(view == holder, np.isfinite(self.float_floors)[holder], envies)

    def float_rows(self, rows: np.ndarray) -> tuple[np.ndarray, ...]:
        """The fields of `Row` for these rows, over `float_views`."""
        types, count = self.types, len(self.types)
        view, holder = np.divmod(rows, count)
        other, own, limit = np.ones(len(rows)), np.zeros(len(rows)), np.zeros(len(rows))
        is_floor, is_quota = view == holder, view >= count
        if (is_envy := ~is_floor & ~is_quota).any():
            viewers = view[is_envy]
            other[is_envy] = types.float_rates[viewers, holder[is_envy]]
            other[is_envy] *= self.float_levels[0][viewers]
            own[is_envy] = self.float_levels[1][viewers]
        other[is_floor], limit[is_floor] = -1, -self.float_floors[view[is_floor]]
        limit[is_quota] = types.float_quotas[view[is_quota] - count, holder[is_quota]]
        return view, holder, other, own, limit

    def excess(self, chances: np.ndarray) -> np.ndarray:
        """[view, holder]: by how much these chances break each numbered row."""
        types, count = self.types, len(self.types)
        excess = types.float_views @ chances.T
        own, envy = excess.diagonal().copy(), excess[:count]
        if any(self.levels):
            envy *= types.float_rates
            envy *= self.float_levels[0][:, None]
            envy -= (own * self.float_levels[1])[:, None]
        envy[[not level for level in self.levels]] = -math.inf
        np.fill_diagonal(envy, self.float_floors - own)
        excess[count:] -= types.float_quotas
        return excess

    def factors(self, chances: np.ndarray, whose: np.ndarray | None = None) -> np.ndarray:
        """The α that each row of chances gives its holder, in floats. `whose` gives their types."""
        types, whose = self.types, np.arange(len(chances)) if whose is None else whose
        seen = types.float_views[whose] @ (chances / types.float_parts[whose, None]).T
        own, best = seen.diagonal(), seen.max(axis=1)
        top, bottom = (best, own) if self.types.chores else (own, best)
        return np.divide(top, bottom, out=np.ones(len(own)), where=own < best)

    def overuse(self, chances: np.ndarray) -> float:
        """By how much these chances break the stocks, for each agent."""
        given = self.stocks @ (self.types.sizes @ chances)
        return float(abs(given - given.clip(*self.supplies.T)).sum() / self.types.sizes.sum())

    def matrix(self, rows: np.ndarray, columns: np.ndarray) -> Matrix:
        """The loads, the stocks and these numbered rows, over the variables marked in `columns`."""
        types, (count, kinds) = self.types, self.shape
        holder_of, kind_of = np.nonzero(columns)
        ones, numbers = np.ones(width := len(kind_of)), np.arange(width)
        of_type = sparse.csr_array((ones, (holder_of, numbers)), (count, width))
        of_kind = sparse.csr_array(
            (ones * types.sizes[holder_of], (kind_of, numbers)), (kinds, width)
        )
        view, holder, other, own, limit = self.float_rows(rows)

        def side(whose: np.ndarray, factors: np.ndarray) -> sparse.csr_array:
            block = of_type[whose]
            row_of = np.repeat(np.arange(len(rows)), np.diff(block.indptr))
            block.data = factors[row_of] * types.float_views[view[row_of], kind_of[block.indices]]
            return block

        numbered = side(holder, other) - side(view.clip(max=count - 1), own)
        entries = sparse.vstack([of_type, sparse.csr_array(self.stocks) @ of_kind, numbered], "csr")
        lower, upper = np.vstack([self.loads, self.supplies]).T.astype(float)
        return Matrix(entries, np.r_[lower, np.full(len(rows), -math.inf)], np.r_[upper, limit])

    def net_gains(self, rows: np.ndarray, duals: np.ndarray) -> np.ndarray:
        """[type, kind]: the objective less what duals on a `Matrix` charge, but for the loads."""
        types, count = self.types, len(self.types)
        view, holder, other, own, _ = self.float_rows(rows)
        numbered, shape = duals[self.fixed_rows :], (count, len(types.views))
        charges = sparse.csr_array((numbered * other, (holder, view)), shape)
        charges -= sparse.csr_array((numbered * own, (view.clip(max=count - 1), view)), shape)
        by_kind = duals[count : self.fixed_rows] @ self.stocks
        return self.gains - charges @ types.float_views - types.sizes[:, None] * by_kind

    def float_bound(self, rows: np.ndarray, duals: np.ndarray, gains: np.ndarray) -> float:
        """About what `bound` would give for these duals and their `net_gains`, over `unit`."""
        stocks, numbered = duals[len(self.types) : self.fixed_rows], duals[self.fixed_rows :]
        charged = (stocks[:, None] * self.supplies).max(axis=1).sum()
        return float(self._best(gains).sum() + charged + numbered @ self.float_rows(rows)[-1])

    def _best(self, gains: np.ndarray) -> np.ndarray:
        """[type]: the most that her variables can gain within her load, taking the best first."""
        order = np.argsort(-gains, axis=1)
        gains, most = (np.take_along_axis(x, order, axis=1) for x in (gains, self.types.most))
        wanted = np.clip((most * (gains > 0)).sum(axis=1), *self.loads.T)
        taken = np.clip(wanted[:, None] - (most.cumsum(axis=1) - most), 0, most)
        return (gains * taken).sum(axis=1)

    def prices_near(self, rows: np.ndarray, duals: np.ndarray) -> DualPrices:
        """Float duals as exact prices, on a grid that keeps the sums in `bound` short."""
        grid = Fraction(2) ** (_log2(self.unit) - _PRICE_BITS)
        finest, prices = grid / 2 ** int(self.types.scales.max()).bit_length(), {}
        for number, dual in zip(rows.tolist(), duals[self.fixed_rows :].tolist(), strict=True):
            if dual > 0:
                row = self.row(number)
                spacing = math.lcm(row.other.denominator, row.own.denominator)
                step = finest * Fraction(spacing, 2 ** spacing.bit_length())
                price = Fraction(dual) * self.unit / self.types.scales[row.view]
                prices[number] = round(price / step) * step
        stocks = duals[len(self.types) : self.fixed_rows].tolist()
        return DualPrices(
            prices, [round(Fraction(dual) * self.unit / grid) * grid for dual in stocks]
        )

    def charges(self, prices: DualPrices) -> tuple[np.ndarray, int]:
        """[type, kind]: what the prices charge each variable, as integers over one denominator."""
        types, terms = self.types, dict[tuple[int, int], Fraction]()
        for number, price in prices.rows.items():
            view, holder, other, own, _ = self.row(number)
            terms[holder, view] = terms.get((holder, view), 0) + price * other
            if own:
                terms[view, view] = terms.get((view, view), 0) - price * own
        common = math.lcm(*(x.denominator for x in (*terms.values(), *prices.stocks)))
        by_stock = np.array([int(price * common) for price in prices.stocks], object)
        by_kind = (
            by_stock[: self.shape[1]] + by_stock[self.shape[1] :] @ self.stocks[self.shape[1] :]
        )
        charges = types.sizes.astype(object)[:, None] * by_kind
        for (holder, view), term in terms.items():
            charges[holder] += int(term * common) * types.views[view]
        return charges, common

    def bound(self, prices: DualPrices) -> DualBound:
        """A bound on the objective, by weak duality and in integers. Any prices give one."""
        charges, common = self.charges(prices)
        tops = [w.numerator * len(x) for w, x in zip(self.weights, self.types.members, strict=True)]
        tops, bottoms = np.array([tops, [w.denominator for w in self.weights]], object)
        best = self._best(self._worth * (tops * common)[:, None] - charges * bottoms[:, None])
        by_type = list(map(Fraction, best, bottoms * common))
        limits = sum(price * self.row(number).limit for number, price in prices.rows.items())
        supplies = zip(prices.stocks, self.supplies.tolist(), strict=True)
        stocks = sum(price * (most if price > 0 else least) for price, (least, most) in supplies)
        return DualBound(sum(by_type, Fraction(0)) + limits + stocks, by_type)


def most_broken(excess: np.ndarray, tolerance: float, turn: int) -> np.ndarray:
    """The numbers of a few of the worst rows of each view and of each holder.

    Ties are common. They are broken differently on each `turn`, and for each view.
    """
    views, count = excess.shape
    broken = np.flatnonzero(excess > tolerance)
    noise = np.random.default_rng(turn).random(len(broken))
    sizes, chosen = excess.ravel()[broken] * (1 + 1e-6 * noise), []
    for line, lines in ((broken // count, views), (broken % count, count)):
        left = sizes.copy()
        for _ in range(3):
            worst = np.full(lines, tolerance)
            np.maximum.at(worst, line, left)
            chosen.append(broken[is_worst := left == worst[line]])
            left[is_worst] = -math.inf
    return np.unique(np.concatenate(chosen))


def _log2(number: Fraction) -> int:
    return number.numerator.bit_length() - number.denominator.bit_length()
