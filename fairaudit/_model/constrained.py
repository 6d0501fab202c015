"""Additive values under constraints, where a bundle is worth its best feasible subset.

`Constrained` is one agent's valuation, and `BestSubset` is the search behind it. `BundleValues`
answers the same questions for all agents at once, on arrays, which a large audit needs. Bundles are
lists of kinds, as in `constraints`. With negative values nothing can be thrown away, and the
valuation is a `PlainSum`.
"""

from collections import Counter
from collections.abc import Hashable, Sequence
from functools import cache, cached_property
from itertools import accumulate

import numpy as np

from fairaudit._model import limits
from fairaudit._model.constraints import Constraints
from fairaudit._model.valuations import Additive, Bundle, Valuation, integer_array

_REMEMBERED = 2**22  # bundles, over all agents
_LISTED_UP_TO = 9  # goods; the subsets of a larger bundle are searched, agent by agent
_MANY_AGENTS = 200


class BestSubset:
    """Finds one agent's most valuable feasible subset of a bundle, by branch and bound.

    The bound ignores conflicts, and a branch takes or leaves a kind that has one. `values` are for
    each kind, and 0 for a barred one.
    """

    def __init__(self, constraints: Constraints, agent: int, values: Sequence[int]) -> None:
        self._constraints, self._agent, self._values = constraints, agent, values
        self._capacity = constraints.capacities[agent]
        self._has_target = constraints.targets[agent] is not None
        self._steps = 0

    def of(self, kinds: Sequence[int]) -> tuple[int, list[int]]:
        """The subset's value, and its kinds."""
        constraints, value = self._constraints, self._values.__getitem__
        distinct = kinds if constraints.copies_add_up else set(kinds)
        best: tuple[int, list[int]] = 0, []
        pending = [(list[int](), sorted(sorted(filter(value, distinct)), key=value, reverse=True))]
        self._steps = 0
        while pending:
            self._count(1)
            taken, open_ = pending.pop()
            relax = self._within_credits if self._has_target else self._within_quotas
            if (added := relax(taken, open_)) is None:
                continue
            if (bound := sum(map(value, chosen := taken + added))) <= best[0]:
                continue
            if (clash := self._clash(added, chosen)) is None:
                best = bound, chosen
                continue
            more, shut = [*taken, clash], constraints.conflicts[clash]
            compatible = [kind for kind in open_ if kind not in shut]
            compatible.remove(clash)
            pending.append((taken, [kind for kind in open_ if kind != clash]))
            if not self._over_quota(clash, more):
                pending.append((more, compatible))
        return best

    def _count(self, steps: int) -> None:
        self._steps += steps
        if self._steps > limits.CONFLICT_STEPS:
            advice = "use fewer conflicts, or fewer sizes of credit"
            limits.enforce(self._steps, limits.CONFLICT_STEPS, "steps to value one bundle", advice)

    def _clash(self, added: list[int], chosen: list[int]) -> int | None:
        """An added kind that breaks a constraint which the bound ignored, if there is one."""
        conflicts, held = self._constraints.conflicts, set(added)
        for kind in added:
            if not held.isdisjoint(conflicts[kind]):
                return kind
        if self._has_target:
            return next((kind for kind in added if self._over_quota(kind, chosen)), None)
        return None

    def _over_quota(self, kind: int, kinds: list[int]) -> bool:
        quota = self._constraints.quota(self._agent, kind)
        category_of = self._constraints.category_of
        return quota is not None and sum(category_of[k] == category_of[kind] for k in kinds) > quota

    def _within_quotas(self, taken: list[int], open_: list[int]) -> list[int]:
        """The best addition under capacity and categories, which is greedy: they make a matroid."""
        room = len(open_) if self._capacity is None else self._capacity - len(taken)
        if not self._constraints.categories:
            return open_[:room]
        category_of = self._constraints.category_of
        used, added = Counter(category_of[kind] for kind in taken), list[int]()
        for kind in open_:
            if len(added) == room:
                break
            if used[category_of[kind]] != self._constraints.quota(self._agent, kind):
                used[category_of[kind]] += 1
                added.append(kind)
        return added

    def _within_credits(self, taken: list[int], open_: list[int]) -> list[int] | None:
        """The best addition under capacity and credits alone; None if `taken` breaks them.

        Goods are added by rising credit while the bundle is not full. Of equal credits the more
        valuable come first, so only their number is to be chosen.
        """
        credits, targets = self._constraints.whole_credits
        target, capacity = targets[self._agent], self._capacity
        forced = Counter(credits[kind] for kind in taken)
        groups: dict[int, list[int]] = {credit: [] for credit in forced}
        for kind in open_:
            groups.setdefault(credits[kind], []).append(kind)
        states: dict[tuple[int, int], tuple[int, list[int]]] = {(0, 0): (0, [])}
        for credit, group in sorted(groups.items()):
            self._count(len(states) // 8)
            gains = list(accumulate((self._values[kind] for kind in group[:capacity]), initial=0))
            earlier, states = states, {}
            for (size, spent), (value, added) in earlier.items():
                for extra, gain in enumerate(gains):
                    count = forced[credit] + extra
                    if count and spent + (count - 1) * credit >= target:
                        break
                    if capacity is not None and size + count > capacity:
                        break
                    key = 0 if capacity is None else size + count, spent + count * credit
                    if key not in states or states[key][0] < value + gain:
                        states[key] = value + gain, added + group[:extra]
        return max(states.values())[1] if states else None


class Constrained(Valuation):
    """An agent's valuation under constraints: a bundle is worth its best feasible subset.

    `by_kind` holds the agent's raw value for each kind, and `kind_of` the kind of each good.
    """

    kind = "constrained"

    def __init__(
        self,
        constraints: Constraints,
        agent: int,
        kind_of: Sequence[int],
        by_kind: np.ndarray,
        denominator: int,
    ) -> None:
        self.constraints, self.agent, self.kind_of = constraints, agent, kind_of
        self.by_kind, self.denominator = integer_array(by_kind, len(kind_of)), denominator
        if barred := constraints.barred[agent]:
            self.by_kind[list(barred)] = 0
        is_matroid = not constraints.has_conflicts and constraints.targets[agent] is None
        self.known_class = "submodular" if is_matroid else "subadditive"
        self._known: dict[tuple[int, ...], int] = {}

    @cached_property
    def _search(self) -> BestSubset:
        return BestSubset(self.constraints, self.agent, self.by_kind.tolist())

    def kinds(self, bundle: Bundle) -> list[int]:
        return [self.kind_of[good] for good in bundle]

    def raw(self, bundle: Bundle) -> int:
        return self.raw_of_kinds(self.kinds(bundle))

    def raw_of_kinds(self, kinds: Sequence[int]) -> int:
        key = tuple(sorted(kinds if self.constraints.copies_add_up else set(kinds)))
        if (value := self._known.get(key)) is None:  # read once: another thread may clear it
            if len(self._known) * len(self.constraints.capacities) > _REMEMBERED:
                self._known.clear()
            value = self._known[key] = self._search.of(key)[0]
        return value

    def best_subset(self, kinds: Sequence[int]) -> list[int]:
        """The kinds that the agent would use. None of them is worth 0 to her."""
        return self._search.of(kinds)[1]

    def is_feasible(self, bundle: Bundle) -> bool:
        return self.constraints.is_feasible(self.agent, self.kinds(bundle))

    def signature(self, good: int) -> Hashable:
        return self.kind_of[good]


class PlainSum(Additive, Constrained):
    """Additive values where the constraints say only which allocations are feasible.

    That is so with negative values, and where rules are the only constraints. An item that is
    barred to the agent counts as the least of her other values, or 0 if that is less.
    """

    def __init__(
        self,
        constraints: Constraints,
        agent: int,
        kind_of: Sequence[int],
        by_kind: np.ndarray,
        denominator: int,
    ) -> None:
        self.constraints, self.agent, self.kind_of = constraints, agent, kind_of
        self.by_kind = integer_array(by_kind, len(kind_of))
        barred = list(constraints.barred[agent])
        self.by_kind[barred] = np.delete(self.by_kind, barred).min(initial=0)
        self.array, self.denominator, self.cap = self.by_kind[list(kind_of)], denominator, None

    def raw_of_kinds(self, kinds: Sequence[int]) -> int:
        return sum(map(self.by_kind.item, kinds))

    def signature(self, good: int) -> Hashable:
        return self.kind_of[good]

    def identity(self) -> Hashable:
        return id(self)  # agents with the same values may have other constraints


@cache
def _subsets(size: int) -> np.ndarray:
    """[subset, member]: 1 where the subset has the member."""
    return np.arange(1 << size)[:, None] >> np.arange(size) & 1


class BundleValues:
    """What a bundle is worth under constraints, to all agents at once and in their raw units.

    Brackets name an array's axes: `by_kind` is [kind, agent], and `quotas` is [category, agent].
    Arrays hold 64-bit integers if every sum fits in one. `without_each` and `with_each` are for
    goods alone.
    """

    def __init__(self, valuations: Sequence[Constrained]) -> None:
        self._valuations = valuations
        self.constraints = constraints = valuations[0].constraints
        goods, self._agents = sum(constraints.copies), np.arange(len(valuations))

        def bounded(limits: Sequence[int | None]) -> list[int]:
            return [goods if limit is None else min(limit, goods) for limit in limits]

        self.by_kind = np.stack([valuation.by_kind for valuation in valuations], axis=1)
        self.everything = self._counted(valuations[0].kind_of)
        self.capacities = np.array(bounded(constraints.capacities), np.int64)
        # Goods of no category are put into a last one, which has no limit.
        last = len(constraints.categories)
        self.category_of = np.array(
            [last if c is None else c for c in constraints.category_of], int
        )
        self.quotas = np.array([bounded([*row, None]) for row in constraints.quotas], np.int64).T
        self.credits, self.targets = (
            integer_array(x, goods + 1) for x in constraints.whole_credits
        )

    def singles(self) -> np.ndarray:
        """[kind, agent]: the value of one copy alone."""
        if self.constraints.signed:
            return self.by_kind
        usable = (self.capacities > 0) & (self.targets > 0) & (self.quotas[self.category_of] > 0)
        return self.by_kind * usable

    def totals(self) -> np.ndarray:
        """[agent]: the value of all the goods."""
        return self.worth(self.everything)

    def worth(self, kinds: Sequence[int]) -> np.ndarray:
        """[agent]: the bundle's value."""
        kinds = self._counted(kinds)
        if self.constraints.signed:
            return self.by_kind[kinds].sum(axis=0)
        if self._is_matroid(kinds):
            return self._greedy(kinds)[0]
        if len(kinds) <= _LISTED_UP_TO:
            return self._by_subset(kinds)[1].max(axis=0)
        return np.array([v.raw_of_kinds(kinds) for v in self._valuations], self.by_kind.dtype)

    def without_each(self, kinds: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        """[agent]: the bundle's value; and [k, agent]: its value without its k-th good."""
        counted = self._counted(kinds)
        if self._is_matroid(counted):
            whole, replacements = self._greedy(counted)
            rests = whole - np.maximum(self.by_kind[counted] - replacements, 0)
        elif len(counted) <= _LISTED_UP_TO:
            subsets, values = self._by_subset(counted)
            whole = values.max(axis=0)
            rests = np.array([values[has == 0].max(axis=0) for has in subsets.T], whole.dtype)
        else:
            whole = self.worth(counted)
            rests = np.stack([self._searched_rests(v, counted) for v in self._valuations], axis=1)
        if len(counted) == len(kinds):
            return whole, rests.reshape(len(kinds), len(whole))
        row, times = {kind: k for k, kind in enumerate(counted)}, np.bincount(kinds)
        return whole, np.array([whole if times[k] > 1 else rests[row[k]] for k in kinds])

    def with_each(self, agent: int, kinds: Sequence[int]) -> np.ndarray:
        """[kind]: one agent's value for the bundle with one more copy of each kind."""
        constraints, valuation = self.constraints, self._valuations[agent]
        kinds = [kind for kind in self._counted(kinds) if valuation.by_kind[kind]]
        whole = valuation.raw_of_kinds(kinds)
        if len(kinds) > _LISTED_UP_TO:
            gains = enumerate(valuation.by_kind)
            more = [valuation.raw_of_kinds([*kinds, k]) if gain else whole for k, gain in gains]
            return np.array(more, valuation.by_kind.dtype)
        subsets, values = self._by_subset(kinds, [agent])
        shuts = np.zeros((len(kinds), len(self.credits)))
        for k, kind in enumerate(kinds):
            shuts[k, list(constraints.conflicts[kind])] = 1
            shuts[k, kind] = not constraints.copies_add_up
        fits = (subsets @ shuts == 0) & (subsets.sum(axis=1) < self.capacities[agent])[:, None]
        if constraints.categories:
            alike = self.category_of[kinds][:, None] == self.category_of
            fits &= subsets @ alike < self.quotas[self.category_of, agent]
        if constraints.has_targets:
            held = subsets * self.credits[kinds]
            largest = np.maximum(held.max(axis=1, initial=0)[:, None], self.credits)
            fits &= held.sum(axis=1)[:, None] + self.credits - largest < self.targets[agent]
        return np.maximum(((values + valuation.by_kind) * fits).max(axis=0), whole)

    def _counted(self, kinds: Sequence[int]) -> list[int]:
        """The copies that can count: one of each kind, unless copies add up or are chores."""
        all_count = self.constraints.copies_add_up or self.constraints.signed
        return list(kinds if all_count else dict.fromkeys(kinds))

    def _is_matroid(self, kinds: list[int]) -> bool:
        """Whether only capacities and categories can keep anyone from using the whole bundle."""
        constraints, held = self.constraints, set(kinds)
        if constraints.has_targets and kinds:
            credits = self.credits[kinds]
            if credits.sum() - credits.max() >= self.targets.min():
                return False
        return all(held.isdisjoint(constraints.conflicts[kind]) for kind in held)

    def _greedy(self, kinds: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """The bundle's value, and for each good that of the best unused one to take its place."""
        values, replacements = self.by_kind[kinds], np.zeros((), self.by_kind.dtype)
        if self.constraints.categories:
            categories, replacements = self.category_of[kinds], np.zeros_like(values)
            for category in np.unique(categories):
                rows = categories == category
                values[rows], replacements[rows] = self._best(values[rows], self.quotas[category])
        used, runner_up = self._best(values, self.capacities)
        return used.sum(axis=0), np.maximum(replacements, runner_up)

    def _best(self, values: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each agent's best `counts` values, with zeros for the rest; and the best of the rest."""
        if (size := len(values)) <= counts.min():
            return values, np.zeros(len(counts), values.dtype)
        ranked = np.zeros((size + 1, len(counts)), values.dtype)
        if size > _LISTED_UP_TO or len(counts) < _MANY_AGENTS:
            ranked[:size] = np.sort(values, axis=0)[::-1]
        else:  # an insertion sort on whole rows, which is several times quicker
            for k, row in enumerate(values):
                for higher in ranked[:k]:
                    lesser = np.minimum(higher, row)
                    np.maximum(higher, row, out=higher)
                    row = lesser
                ranked[k] = row
        runner_up = ranked[np.minimum(counts, size), self._agents]
        return ranked[:size] * (np.arange(size)[:, None] < counts), runner_up

    def _by_subset(
        self, kinds: list[int], agents: list[int] | slice = slice(None)
    ) -> tuple[np.ndarray, np.ndarray]:
        """The subsets with no conflict inside, and [subset, agent]: the sum if feasible, or 0."""
        constraints, subsets = self.constraints, _subsets(len(kinds))
        for k, kind in enumerate(kinds):
            if clashing := [r for r in range(k) if kinds[r] in constraints.conflicts[kind]]:
                subsets = subsets[subsets[:, k] * subsets[:, clashing].sum(axis=1) == 0]
        feasible = subsets.sum(axis=1)[:, None] <= self.capacities[agents]
        categories = self.category_of[kinds]
        for category in np.unique(categories) if constraints.categories else ():
            used = subsets[:, categories == category].sum(axis=1)
            feasible &= used[:, None] <= self.quotas[category, agents]
        if constraints.has_targets:
            held = subsets * self.credits[kinds]
            below_last = held.sum(axis=1) - held.max(axis=1, initial=0)
            feasible &= below_last[:, None] < self.targets[agents]
        return subsets, (subsets @ self.by_kind[kinds][:, agents]) * feasible

    def _searched_rests(self, valuation: Constrained, kinds: list[int]) -> np.ndarray:
        """[k]: the value without the k-th good. Only a good that the agent uses can be missed."""
        rests = np.full(len(kinds), valuation.raw_of_kinds(kinds), self.by_kind.dtype)
        for kind in set(valuation.best_subset(kinds)):
            k = kinds.index(kind)
            rests[np.equal(kinds, kind)] = valuation.raw_of_kinds(kinds[:k] + kinds[k + 1 :])
        return rests
