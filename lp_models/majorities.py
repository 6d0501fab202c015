"""The ways to call one side of every two-way split of the goods the better one."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import permutations

Majority = frozenset[int]  # the better sides, as bit masks


def renamed(majority: Majority, order: Sequence[int]) -> Majority:
    return frozenset(
        sum(1 << new for old, new in enumerate(order) if mask >> old & 1) for mask in majority
    )


def _all(m: int, chosen: tuple[int, ...] = ()) -> Iterator[Majority]:
    """Values are monotone exactly when every two better sides share a good."""
    if (mask := len(chosen)) == 2 ** (m - 1):
        yield frozenset(chosen)
        return
    for side in (mask, 2**m - 1 - mask):
        if side and all(side & other for other in chosen):
            yield from _all(m, (*chosen, side))


@cache
def majorities(m: int) -> list[Majority]:
    """One of each kind, up to renaming the goods: 2, 3, 7 and 30 kinds for 3 to 6 goods."""
    seen: set[Majority] = set()
    kinds = []
    for majority in _all(m):
        if majority not in seen:
            kinds.append(majority)
            seen.update(renamed(majority, order) for order in permutations(range(m)))
    return kinds
