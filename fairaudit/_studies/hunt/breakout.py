"""The hunt for an instance with no admissible allocation, by the breakout method (Morris, 1993).

Every allocation is a constraint on the values: it must fail the promise. Each step tries several
changes to one agent's values, and favours those that leave the least weight on allocations that
pass, or nearly pass. An allocation gains weight for as long as it passes, which drives the search
out of every local minimum. Once none passes, the promise is weakened to the best factor that is
left, and the search goes on.
"""

import math
import random
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import reduce

import numpy as np

from fairaudit._studies.hunt import slacks
from fairaudit._studies.hunt.candidates import Candidate, Domain, additive_table
from fairaudit._studies.hunt.objective import INFEASIBLE, Objective, count_energy
from lp_models.budget import Budget

_TOTAL = 10_000  # about what each agent's values add up to; they are whole numbers
_VARIANTS = 16  # tables in each step, of which the first is unchanged
_LEAST_MOVE, _MOST_MOVE_OF_ITEM, _MOST_MOVE_OF_BUNDLE = 10, 1_200, 5_000
_NEARLY = 30  # an allocation counts in part while its slack is this near to 0
_ROUNDING = 0.01  # a slack this far below 0 may be a tie
_TRADE_SLACK = 1_000  # for a cycle of trades that loses the factor e
_TEMPERATURE, _GAIN, _DECAY = 0.015, 0.007, 0.0002
_TURN = 4  # steps by one agent in a row, since a change of agent is costly
_PATIENCE = 1_000  # steps without equalling the fewest that passed, before going back there
_PRECISION = 2**-12  # of a best factor
_OTHER_SIGNS = 0.2  # the share of mixed values whose sign is not the item's usual one
_CELLS = 400_000  # in each variant's largest array


def applies(objective: Objective, given: Candidate) -> bool:
    """Whether `slacks` has the notions of this hunt, and all allocations fit in an array."""
    domain, promise = objective.domain, objective.promise
    n, m, names = len(domain.agents), len(domain.items), set(promise.require)
    cells = max(n, 3 * ("pmms" in names)) ** m * (n * n * m if "fpo" in names else 1)
    return (
        objective.by_factor
        and bool(names - {"fpo"})
        and names <= {*slacks.PERSONAL, "fpo"}
        and domain.value_class != "submodular"
        and not (promise.max_unallocated or domain.free_entitlements or given.entitlements)
        and cells <= _CELLS
    )


def random_tables(domain: Domain, rng: random.Random, *, same_signs: bool) -> list[list[int]]:
    """Additive values that are nearly alike, so that the agents compete. Moves keep the signs."""
    n, m = len(domain.agents), len(domain.items)
    signs = [[-1 if domain.setting == "chores" and domain.is_additive else 1] * m] * n
    if domain.setting == "mixed":
        goods, differing = rng.randint(1, max(1, m - 1)), 0 if same_signs else _OTHER_SIGNS
        signs = [
            [1 if (item < goods) != (rng.random() < differing) else -1 for item in range(m)]
            for _ in range(n)
        ]
        signs[0][0], signs[-1][-1] = 1, -1
    least = rng.choice((1, _TOTAL))  # so that runs differ in how alike the items are
    common, private = [least + rng.randint(0, _TOTAL) for _ in range(m)], _TOTAL // 4
    rows = (zip(row, common, strict=True) for row in signs)
    return [additive_table([s * (x + rng.randint(0, private)) for s, x in row]) for row in rows]


def walk(
    objective: Objective,
    start: Candidate,
    energy: float,
    steps: int,
    rng: random.Random,
    budget: Budget,
) -> Iterator[tuple[float, Candidate]]:
    """After each step, the hardest candidate so far and its energy. `energy` is the start's."""
    search, best = _Search(objective, start, rng), (energy, start)
    if energy < 0:
        search.weaken_to(energy - INFEASIBLE)
    fewest, latest, idle = math.inf, search.tables, 0
    for _ in range(steps):
        budget.check()
        passing, idle = search.step(), idle + 1
        if passing <= fewest:
            fewest, latest, idle = passing or math.inf, search.tables, 0
            reached = count_energy(passing) if passing else INFEASIBLE + search.weaken()
            if reached < best[0]:
                best = reached, search.candidate()
        elif idle % _PATIENCE == 0:
            search.restart(latest)
        yield best


class _Search:
    """The agents' tables, each agent's slack in every allocation, and the allocations' weights."""

    def __init__(self, objective: Objective, start: Candidate, rng: random.Random) -> None:
        self._domain = domain = objective.domain
        self._n, m = len(domain.agents), len(domain.items)
        # NumPy promises that this older generator gives the same numbers in every version.
        self._rng = np.random.RandomState(rng.getrandbits(32))
        self._moves = (_ItemMoves if domain.is_additive else _BundleMoves)(domain, self._rng)
        self._factors = {name: float(x) for name, x in objective.promise.factors if name != "fpo"}
        self._ceiling = max(self._factors.values())  # no notion is asked for a greater factor
        self._needs_fpo = "fpo" in objective.promise.require
        is_any = objective.promise.efx == "any"
        self._zero_is = is_any * {"goods": 1, "chores": -1, "mixed": 0}[domain.setting]
        bundles = slacks.all_bundles(self._n, m)
        self._views = [np.roll(bundles, -agent, axis=0) for agent in range(self._n)]
        self.restart([self._moves.first(_scaled(table)) for table in start.tables])

    def restart(self, tables: list[np.ndarray]) -> None:
        """Go on from these tables, with equal weights."""
        self.tables, self._weights = tables, np.ones(self._views[0].shape[1])
        self.weaken_to(self._ceiling)

    def candidate(self) -> Candidate:
        sign = -1 if self._domain.has_cost_functions else 1
        return Candidate([(sign * table).astype(int).tolist() for table in self.tables])

    def weaken_to(self, ceiling: float) -> None:
        self._ceiling = max(ceiling, _PRECISION)
        self._slacks = np.array(list(map(self._slack, self.tables, self._views)))
        self._turn_left = 0

    def weaken(self) -> float:
        """Lower the factors until an allocation passes, and return the last that none reached."""
        low, high = 0.0, self._ceiling
        fpo = self._fpo_slack(0, self.tables[0][:, None], slice(None))[:, 0]
        while high - low > _PRECISION:
            self.weaken_to(middle := (low + high) / 2)
            passes = np.minimum(self._slacks.min(axis=0), fpo).max() >= -_ROUNDING
            low, high = (middle, high) if passes else (low, middle)
        self.weaken_to(low)
        return high if low else 0.0

    def step(self) -> int:
        """Change one agent's values, and return how many allocations then pass."""
        if not self._turn_left:
            self._begin_turn()
        agent, near = self._agent, self._near
        variants = self._moves.variants(self.tables[agent])
        own = self._slack(variants, self._views[agent][:, near])
        own = np.minimum(own, self._fpo_slack(agent, variants, near))
        weights = self._weights[near] * self._others_share
        totals = (weights[:, None] * _share(own)).sum(axis=0)
        noise = _TEMPERATURE * self._rng.gumbel(size=_VARIANTS)
        chosen = np.argmin(np.log(totals + 1e-9) - noise)
        self.tables = [*self.tables[:agent], variants[:, chosen], *self.tables[agent + 1 :]]
        passing = near[(own[:, chosen] >= -_ROUNDING) & self._others_pass]
        self._weights[passing] += _GAIN
        self._turn_left -= 1
        if not self._turn_left:
            self._slacks[agent] = self._slack(self.tables[agent], self._views[agent])
        return len(passing)

    def _begin_turn(self) -> None:
        """Choose who moves next. Only allocations that nearly suit the others can come to pass."""
        self._agent, self._turn_left = self._rng.randint(self._n), _TURN
        others = self._slacks[np.arange(self._n) != self._agent]
        self._near = np.flatnonzero(others.min(axis=0) > -_NEARLY)
        others = others[:, self._near]
        self._others_share = _share(others).prod(axis=0)
        self._others_pass = others.min(axis=0) >= -_ROUNDING
        self._weights += _DECAY * (1 - self._weights)

    def _slack(self, tables: np.ndarray, held: np.ndarray) -> np.ndarray:
        each = (
            slacks.PERSONAL[name](tables, held, min(factor, self._ceiling), self._zero_is)
            for name, factor in self._factors.items()
        )
        return reduce(np.minimum, each)

    def _fpo_slack(self, agent: int, variants: np.ndarray, some: np.ndarray | slice) -> np.ndarray:
        if not self._needs_fpo:
            return np.full((1, 1), np.inf, "f4")
        singles = 1 << np.arange(len(self._domain.items))
        values = np.array(self.tables, float)[:, singles, None].repeat(variants.shape[1], axis=2)
        values[agent] = variants[singles]
        return _TRADE_SLACK * slacks.fpo(values, self._views[0][:, some])


def _scaled(table: Sequence[int]) -> np.ndarray:
    largest = max(1, *map(abs, table))
    return np.array([Fraction(_TOTAL * x, largest) for x in table], float)


def _share(slack: np.ndarray) -> np.ndarray:
    """How much an allocation counts: a smooth step from 0 to 1, around the slack 0."""
    x = (slack * (0.5 / _NEARLY) + 0.5).clip(0, 1)
    return x * x * (3 - 2 * x)


def _distances(rng: np.random.RandomState, most: int) -> np.ndarray:
    """How far each variant moves. Every order of magnitude is equally likely."""
    distances = _LEAST_MOVE * (most / _LEAST_MOVE) ** rng.rand(_VARIANTS)
    distances[0] = 0
    return distances


class _ItemMoves:
    """Changes to additive tables: about two values rise or fall by the same amount."""

    def __init__(self, domain: Domain, rng: np.random.RandomState) -> None:
        self._rng, self._singles = rng, 1 << np.arange(len(domain.items))
        self._holds = (np.arange(2 ** len(domain.items))[:, None] & self._singles > 0).astype("f4")
        self._zero_sign = -1 if domain.setting == "chores" else 1

    def first(self, table: np.ndarray) -> np.ndarray:
        values = table[self._singles, None]
        signs = np.where(values, np.sign(values), self._zero_sign)
        return self._tables(np.abs(values) + 1e-9, signs)[:, 0]

    def variants(self, table: np.ndarray) -> np.ndarray:
        values, m = table[self._singles, None], len(self._singles)
        dice = self._rng.rand(m, _VARIANTS) * max(m, 3)
        changes = ((dice < 2) - 2 * (dice < 1)) * _distances(self._rng, _MOST_MOVE_OF_ITEM)
        return self._tables(np.abs(np.abs(values) + changes), np.sign(values))

    def _tables(self, sizes: np.ndarray, signs: np.ndarray) -> np.ndarray:
        values = signs * np.rint(sizes * (_TOTAL / sizes.sum(axis=0))).clip(1)
        return self._holds @ values.astype("f4")


class _BundleMoves:
    """Changes to monotone tables: one bundle rises with its supersets, or falls with its subsets.

    Any order of the bundles can be made subadditive, by adding enough to all but the empty one. So
    the moves ignore that class, and each table then gets the least such amount.
    """

    def __init__(self, domain: Domain, rng: np.random.RandomState) -> None:
        self._rng, self._masks = rng, np.arange(2 ** len(domain.items))[:, None]
        self._sign = -1 if domain.has_cost_functions else 1
        cuts = slacks.cuts(len(domain.items)) if domain.value_class == "subadditive" else []
        self._cuts = [(sets, one[1:], other[1:]) for sets, one, other in cuts[1:]]

    def first(self, table: np.ndarray) -> np.ndarray:
        return self._tables(table[:, None] + 1e-9 * (self._masks > 0))[:, 0]

    def variants(self, table: np.ndarray) -> np.ndarray:
        sizes, masks = np.abs(table)[:, None], self._masks
        bundles = self._rng.randint(1, len(masks), _VARIANTS)
        changes = _distances(self._rng, _MOST_MOVE_OF_BUNDLE) * self._rng.choice((-1, 1), _VARIANTS)
        wanted = (sizes[bundles, 0] + changes).clip(1)
        raised = np.where(masks & bundles == bundles, np.maximum(sizes, wanted), sizes)
        return self._tables(
            np.where(masks | bundles == bundles, np.minimum(raised, wanted), raised)
        )

    def _tables(self, sizes: np.ndarray) -> np.ndarray:
        sizes = np.rint(sizes * (_TOTAL / sizes[-1])).astype("f4")
        excesses = [
            (sizes[sets] - sizes[one] - sizes[other]).max(axis=(0, 1))
            for sets, one, other in self._cuts
        ]
        positive = 1 - sizes[1:].min(axis=0)
        sizes[1:] += np.max([positive, *excesses], axis=0) if excesses else positive.clip(0)
        return self._sign * sizes
