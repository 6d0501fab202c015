"""One run of a hunt: a local search, then shrinking the find, then solving it exactly."""

import math
import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

from fairaudit._algorithms.catalogue import ALGORITHMS
from fairaudit._algorithms.runner import Suitability
from fairaudit._formats.instances.instance_json import describe
from fairaudit._model.errors import warn
from fairaudit._model.model import Model
from fairaudit._model.numbers import Bounds, float_text
from fairaudit._model.promise import TARGETS
from fairaudit._optimum.best_result import BestResult
from fairaudit._studies.hunt import breakout, candidates
from fairaudit._studies.hunt.candidates import Candidate, Domain, additive_table, single_values
from fairaudit._studies.hunt.objective import INFEASIBLE, Objective
from fairaudit._studies.proving import proof
from fairaudit.instances._generators import nearly_tight, repaired
from lp_models.budget import Budget, OutOfTimeError

_TEMPERATURE, _TEMPERATURE_ON_MARGINS = 0.004, 0.015
_HARDNESS_KEPT = {"optimum": 0.5, "algorithm": 0.9, "gap": 0.9}  # of the distance from α = 1
_LARGEST_VALUES = [*range(1, 13), *(round(12 * 1.25**k) for k in range(1, 45))]
_TRIES = 300
_Rounding = Callable[[Fraction], int]
# From a start, its energy and the number of steps, to the hardest candidate after each step.
_Walk = Callable[
    [Objective, Candidate, float, int, random.Random, Budget], Iterator[tuple[float, Candidate]]
]
_GRACE_SECONDS = 0.4  # so that a small find has its figures even after the limit or Ctrl-C


class RunResult(NamedTuple):
    """The hardest candidate that a run met, and the number of steps that it took."""

    energy: float
    candidate: Candidate
    steps: int


def one_run(
    objective: Objective,
    given: Candidate,
    number: int,
    steps: int,
    rng: random.Random,
    budget: Budget,
) -> RunResult:
    """Search from `given`, whose empty parts are drawn at random.

    Runs with an odd `number` start from an instance that is already hard, where one is known.
    """
    domain, earlier = objective.domain, 0
    n, m = len(domain.agents), len(domain.items)
    if breakout.applies(objective, given):
        tables = given.tables or breakout.random_tables(domain, rng, same_signs=number % 2 == 1)
        return _best_of(breakout.walk, objective, Candidate(tables), steps, rng, budget)
    drawn = (
        candidates.random_additive_tables
        if objective.moves_single_values
        else candidates.random_tables
    )
    start = given._replace(tables=given.tables or drawn(domain, rng))
    if domain.free_entitlements and not start.entitlements:
        start = start._replace(entitlements=candidates.random_entitlements(domain, rng))
    if not given.tables and number % 2 and not objective.moves_single_values:
        if objective.kind == "optimum" and m > n + 1:
            # Low optima are far easier to find with few goods, and worthless goods keep them.
            few = start._replace(tables=[table[: 2 ** (n + 1)] for table in start.tables])
            _, few, earlier = _best_of(_annealing, objective, few, steps, rng, budget)
            start = few._replace(tables=[table * 2 ** (m - n - 1) for table in few.tables])
        elif _has_tight_family(objective):
            tight = nearly_tight(objective.options.beta, m, rng.getrandbits(32)).valuations
            start = start._replace(tables=[list(v.tabulated(range(m)).entries) for v in tight])
    found = _best_of(_annealing, objective, start, steps, rng, budget)
    return found._replace(steps=earlier + found.steps)


def _has_tight_family(objective: Objective) -> bool:
    """Whether to start near the two-agent worst case; random tables nearly always give α = 1."""
    return (
        objective.kind != "optimum"
        and objective.algorithm == "two-agent-tradeoff"
        and objective.domain.value_class in ("subadditive", "monotone")
        and len(objective.domain.items) >= 3
        and 2 * objective.options.beta > 1
    )


def _best_of(
    walk: _Walk,
    objective: Objective,
    start: Candidate,
    steps: int,
    rng: random.Random,
    budget: Budget,
) -> RunResult:
    """Follow a walk for that many steps, or until it ends or the time is up."""
    best, step = (math.inf, start), 0
    with suppress(OutOfTimeError):
        best = objective.energy(start, budget), start
        states = walk(objective, start, best[0], steps, rng, budget)
        while step < steps and best[0] > INFEASIBLE:
            budget.report(f"Step {step:,} of {steps:,}; {_so_far(objective, best[0])}")
            best, step = next(states), step + 1
    return RunResult(*best, step)


def _so_far(objective: Objective, energy: float) -> str:
    if objective.by_factor and energy < 0:
        return f"the lowest best factor so far is {float_text(energy - INFEASIBLE, '.4f')}"
    return f"the lowest score so far is {float_text(energy, '.4f')}"


def _annealing(
    objective: Objective,
    candidate: Candidate,
    energy: float,
    steps: int,
    rng: random.Random,
    budget: Budget,
) -> Iterator[tuple[float, Candidate]]:
    """Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983), with linear cooling."""
    on_margins = objective.by_margin and not objective.by_factor
    hottest, best = _TEMPERATURE_ON_MARGINS if on_margins else _TEMPERATURE, (energy, candidate)
    for step in range(steps):
        neighbour, temperature = objective.neighbour(candidate, rng), hottest * (1 - step / steps)
        changed = objective.energy(neighbour, budget)
        if changed <= energy + temperature * rng.expovariate(1):
            energy, candidate = changed, neighbour
            best = min(best, (energy, candidate))
        yield best


def shrunk(
    domain: Domain, candidate: Candidate, is_hard: Callable[[Candidate], bool], rng: random.Random
) -> Candidate:
    """A candidate that is still hard, with numbers as small as could be found."""
    smallest = candidate
    with suppress(OutOfTimeError):
        smallest = candidate = next(filter(is_hard, _coarser(domain, candidate)), candidate)
        for _ in range(_TRIES):
            neighbour = _nearby(domain, candidate, rng)
            # A step sideways or a little up gets round what blocks every step down.
            close = _size(domain, neighbour) <= _size(domain, smallest) * 1.15
            if close and neighbour != candidate and is_hard(neighbour):
                candidate = neighbour
                smallest = min(smallest, candidate, key=lambda x: _size(domain, x))
    return smallest


def _nearly_as_hard(
    objective: Objective, energy: float, found: "SolvedInstance", budget: Budget
) -> Callable[[Candidate], bool]:
    """The test that a find must keep passing as it shrinks."""
    if energy < 0:
        return partial(objective.is_beyond, factor=best_factor(found), budget=budget)
    bar = 1 - _HARDNESS_KEPT[objective.kind] * (1 - energy)
    return lambda candidate: objective.energy(candidate, budget) <= bar


def best_factor(found: "SolvedInstance") -> Fraction:
    """The greatest of the best factors of an instance with no admissible allocation."""
    return max(
        (x or Fraction(0) for x in (found.proof.best_factors or {}).values()), default=Fraction(0)
    )


def _shown_values(domain: Domain, table: Sequence[int]) -> Sequence[int]:
    """The numbers that a reader sees: single items' values if additive, or else all."""
    return single_values(table) if domain.is_additive else table[1:]


def _size(domain: Domain, candidate: Candidate) -> Fraction:
    """What shrinking minimises: the sum of the squares of the numbers that are shown."""
    numbers = chain.from_iterable(_shown_values(domain, table) for table in candidate.tables)
    parts = candidate.entitlements if domain.free_entitlements else None
    return Fraction(sum(number**2 for number in chain(numbers, parts or ())))


def _table(domain: Domain, old: list[int], wanted: Sequence[int]) -> list[int]:
    """The nearest table of the class to the `wanted` numbers. An additive value keeps its sign."""
    if not domain.is_additive:
        return repaired([0, *wanted], domain.value_class) or old
    signs = [(value > 0) - (value < 0) for value in single_values(old)]
    return additive_table(
        [sign * max(1, sign * value) for sign, value in zip(signs, wanted, strict=True)]
    )


def _scaled(domain: Domain, table: list[int], top: int, rounded: _Rounding = round) -> list[int]:
    """The table scaled down, so that no shown number is larger than `top`."""
    numbers = _shown_values(domain, table)
    largest = max(top, *map(abs, numbers))
    return _table(domain, table, [rounded(Fraction(x * top, largest)) for x in numbers])


def _coarser(domain: Domain, candidate: Candidate) -> Iterator[Candidate]:
    """The candidate with all its values rounded, on ever finer scales."""
    for top in _LARGEST_VALUES:
        tables = [_scaled(domain, table, top) for table in candidate.tables]
        yield candidate._replace(tables=tables)
        if tables == candidate.tables:
            return


def _nearby(domain: Domain, candidate: Candidate, rng: random.Random) -> Candidate:
    """The candidate with one table scaled down, one number changed, or smaller entitlements."""
    if domain.free_entitlements and rng.random() < 0.25:
        share = rng.random()
        parts = (max(1, int(float(x) * share + rng.random())) for x in candidate.entitlements or ())
        return candidate._replace(entitlements=tuple(parts))
    table = candidate.tables[agent := rng.randrange(len(candidate.tables))]
    numbers = list(_shown_values(domain, table))
    if rng.random() < 0.5:
        largest = max(1, *map(abs, numbers))
        top, lift = rng.randint((largest + 2) // 3, largest), Fraction(rng.random())
        return candidate.with_table(agent, _scaled(domain, table, top, lambda x: int(x + lift)))
    k = rng.randrange(len(numbers))
    numbers[k] += rng.choice((-1, 1, -(numbers[k] // 2)))
    return candidate.with_table(agent, _table(domain, table, numbers))


@dataclass(frozen=True)
class SolvedInstance:
    """An instance that a hunt found, with its exact figures.

    Attributes:
        optimum: Bounds on its α*, or None if no allocation is admissible.
        algorithm_alpha: The algorithm's exact α, if the hunt ran one.
        instance: The instance, in its JSON form.
        proof: The result of `best`.
        verified: Whether `verify` confirmed that result in time.
        is_counterexample: Whether it is proved that no lottery reaches α = 1.
    """

    optimum: Bounds | None
    algorithm_alpha: Fraction | None
    instance: Mapping[str, Any]
    proof: BestResult
    verified: bool

    @property
    def is_counterexample(self) -> bool:
        """Whether it is proved that no lottery reaches α = 1."""
        return self.optimum is None or self.optimum.upper < 1 or self.proof.below_one


@dataclass(frozen=True)
class Find(SolvedInstance):
    """The hardest instance of one run.

    Attributes:
        run: The run's number, from 1.
        steps: The number of moves that the run tried.
        path: The file that holds the instance, if it was saved.
        unshrunk: The instance as it was found, if its numbers were made smaller.
    """

    run: int
    steps: int
    path: str | None = None
    unshrunk: SolvedInstance | None = None


def confirmed(
    objective: Objective,
    end: RunResult,
    run: int,
    rng: random.Random,
    budget: Budget,
    *,
    shrink: bool,
) -> tuple[Find, bool]:
    """The find with exact figures, shrunk if asked, and whether there was time for all of it."""
    with budget.portion(0.5):
        found = _solved(objective, end.candidate, budget)
    finished = found.verified and (found.proof.status != "bounded" or found.proof.below_one)
    if shrink and end.energy < 1:
        with budget.portion(0.6):
            budget.report("Shrinking the find")
            is_hard = _nearly_as_hard(objective, end.energy, found, budget)
            candidate = shrunk(objective.domain, end.candidate, is_hard, rng)
            finished = finished and budget.remaining > 0
        if candidate != end.candidate:
            small = _solved(objective, candidate, budget)
            if small.verified and (small.is_counterexample or objective.kind != "optimum"):
                return Find(**vars(small), run=run, steps=end.steps, unshrunk=found), finished
    return Find(**vars(found), run=run, steps=end.steps), finished


def _solved(objective: Objective, candidate: Candidate, whole: Budget) -> SolvedInstance:
    instance, alpha = objective.domain.instance(candidate), None
    budget = whole.sharing(1, _GRACE_SECONDS)
    budget.report("Confirming the find")
    if objective.kind != "optimum":
        with suppress(OutOfTimeError), budget.portion(0.5):
            alpha = objective.algorithm_alpha(instance, budget)
            _warn_if_refuted(objective, instance, alpha, budget)
    result, unverified = proof(instance, objective.promise, objective.target, budget)
    return SolvedInstance(result.alpha, alpha, describe(instance), result, not unverified)


def _warn_if_refuted(
    objective: Objective, instance: Model, alpha: Fraction, budget: Budget
) -> None:
    """Warn if the algorithm did worse than its theorem allows."""
    name, options = objective.algorithm, objective.options
    promised = ALGORITHMS[name].guarantee_for(instance, options).alpha
    below = objective.target == TARGETS[0] and alpha < promised
    if below and not Suitability(instance, budget).objection(name, options):
        warn(
            f"{name} has α = {alpha} on a find, BELOW its proven {promised}. The theorem or this "
            "program is wrong; please report the instance"
        )
