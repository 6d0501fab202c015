"""Additive values under a capacity and conflicts, as in course allocation."""

from collections.abc import Collection, Hashable, Mapping, Sequence

from fairaudit._model import limits
from fairaudit._model.numbers import Exact, over_common_denominator
from fairaudit._model.valuations import Bundle, Valuation


class Constrained(Valuation):
    """A bundle is worth its best feasible subset.

    A feasible set has at most `capacity` goods, no two copies of one good, no barred good, and no
    two goods in conflict. Goods are described by their original; `original_of` maps copies to it.
    """

    kind = "constrained"

    def __init__(
        self,
        values: Sequence[Exact],
        original_of: Sequence[int],
        capacity: int | None,
        barred: Collection[int],
        conflicts: Mapping[int, frozenset[int]],
    ) -> None:
        self.weights, self.denominator = over_common_denominator(values)
        self.original_of, self.capacity = original_of, capacity
        self.barred, self.conflicts = frozenset(barred), conflicts
        self.known_class = "subadditive" if conflicts else "submodular"
        self._known: dict[Bundle, int] = {}

    def raw(self, bundle: Bundle) -> int:
        originals = frozenset(self.original_of[good] for good in bundle) - self.barred
        if originals not in self._known:
            self._known[originals] = self._best_subset(originals)
        return self._known[originals]

    def is_feasible(self, bundle: Bundle) -> bool:
        originals = {self.original_of[good] for good in bundle}
        return (
            len(originals) == len(bundle)
            and (self.capacity is None or len(bundle) <= self.capacity)
            and not originals & self.barred
            and not any(originals & self.conflicts.get(good, set()) for good in originals)
        )

    def signature(self, good: int) -> Hashable:
        return self.original_of[good]

    def _best_subset(self, originals: Bundle) -> int:
        """Branch and bound: take or leave the best remaining good that has a conflict."""
        weight = self.weights.__getitem__
        goods = sorted(filter(weight, originals), key=weight, reverse=True)
        best, steps = 0, 0
        pending = [(goods, len(goods) if self.capacity is None else self.capacity, 0)]
        while pending:
            steps += 1
            limits.enforce(
                steps, limits.CONFLICT_STEPS, "steps to value one bundle", "use fewer conflicts"
            )
            goods, room, gained = pending.pop()
            top = set(goods[:room])
            if (bound := gained + sum(map(weight, top))) <= best:
                continue
            clash = next((g for g in goods[:room] if top & self.conflicts.get(g, set())), None)
            if clash is None:
                best = bound
                continue
            rest = [good for good in goods if good != clash]
            compatible = [good for good in rest if good not in self.conflicts[clash]]
            pending += [(rest, room, gained), (compatible, room - 1, gained + weight(clash))]
        return best
