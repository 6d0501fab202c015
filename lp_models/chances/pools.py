"""A relaxation of the program over chances, in which most agents share their variables.

Often only a few agents hold α down. If the others' envy is left out, their values do not matter, so
those with the same limits can form one *pool* with the same chances. That loses nothing: an average
over their orders is as fair. Nor does anyone envy another in her own pool.
"""

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from lp_models.chances.problem import ChanceProblem


class Pools(NamedTuple):
    """A `problem` with no objective whose types are pools, and how the old types map to them."""

    problem: ChanceProblem
    pool_of: np.ndarray  # [type]
    first: np.ndarray  # [pool]: one of its types

    def summed(self, table: np.ndarray) -> np.ndarray:
        """A table by type, added up by pool."""
        sums = np.zeros((len(self.first), *table.shape[1:]))
        np.add.at(sums, self.pool_of, table)
        return sums


def pooled(problem: ChanceProblem, alone: np.ndarray) -> Pools:
    """The fewest pools in which the marked types stay alone. Only those keep their values."""
    program, types, numbers = problem.program, problem.program.types, dict[object, int]()
    limits = np.c_[np.where(alone, np.arange(len(types)), -1), types.most, program.loads]
    keys = zip(map(tuple, limits.tolist()), types.parts, strict=True)
    pool_of = np.array([numbers.setdefault(key, len(numbers)) for key in keys])
    first = np.unique(pool_of, return_index=True)[1]
    members: list[list[int]] = [[] for _ in first]
    for pool, agents in zip(pool_of.tolist(), types.members, strict=True):
        members[pool] += agents
    merged = replace(
        types,
        members=members,
        values=types.values[first] * alone[first, None],
        most=types.most[first],
        parts=[types.parts[k] for k in first],
        can_use=types.can_use[first],
        can_hold=types.can_hold[first],
        quotas=types.quotas[:, first],
    )
    zeros = [Fraction(0)] * len(first)
    changes = {"types": merged, "loads": program.loads[first], "weights": zeros, "levels": zeros}
    return Pools(problem.with_program(**changes), pool_of, first)
