"""What a researcher would write without fairaudit: itertools, and bisection over a PuLP model."""

from collections.abc import Callable, Iterator, Sequence
from itertools import permutations, product

import pulp

Value = Callable[[int, Sequence[int]], int]  # an agent's value for a list of goods
Bundles = list[list[int]]


def additive(rows: Sequence[Sequence[int]]) -> Value:
    return lambda agent, goods: sum(rows[agent][good] for good in goods)


def efx_allocations(value: Value, n: int, m: int) -> Iterator[Bundles]:
    """Each allocation is dropped at its first violation."""
    for owners in product(range(n), repeat=m):
        bundles: Bundles = [[] for _ in range(n)]
        for good, owner in enumerate(owners):
            bundles[owner].append(good)
        own = [value(i, bundles[i]) for i in range(n)]
        if all(
            own[i] >= value(i, [good for good in bundles[j] if good != removed])
            for i, j in permutations(range(n), 2)
            for removed in bundles[j]
        ):
            yield bundles


def best_alpha(value: Value, n: int, m: int) -> float:
    """Thirty halvings, for the 1e-9 that `best` promises."""
    columns = [[[value(i, b) for b in x] for i in range(n)] for x in efx_allocations(value, n, m)]
    low, high = 0.0, 1.0
    for _ in range(30):
        alpha = (low + high) / 2
        model = pulp.LpProblem("feasible", pulp.LpMinimize)
        chances = [model.add_variable(f"p{k}", 0) for k in range(len(columns))]
        model += pulp.lpSum(chances) == 1
        for i, j in permutations(range(n), 2):
            terms = zip(chances, (v[i][i] - alpha * v[i][j] for v in columns), strict=True)
            model += pulp.LpAffineExpression(list(terms)) >= 0
        feasible = model.solve(pulp.HiGHS(msg=False)) == pulp.LpStatusOptimal
        low, high = (alpha, high) if feasible else (low, alpha)
    return low
