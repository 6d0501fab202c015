"""`hunt`: seeded local search for hard instances. It finds examples; it proves no bound."""

import math
import random
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any, Unpack

from fairaudit import _bridge
from fairaudit._algorithms import catalogue
from fairaudit._model.arguments import (
    Algorithm,
    EfxVariant,
    Entitlements,
    FilePath,
    InstanceLike,
    Progress,
    Setting,
    Target,
    ValueClass,
    ValueReading,
)
from fairaudit._model.arguments import Reading as Reading
from fairaudit._model.arguments import Unenvied as Unenvied
from fairaudit._model.errors import InputError, quoted
from fairaudit._model.numbers import Number, factor_text, whole
from fairaudit._model.promise import TARGETS, Promise, Wanted, label, requirements
from fairaudit._model.records import json_text
from fairaudit._model.words import plural
from fairaudit._reporting import files, paper
from fairaudit._reporting.document import Block, Document, Heading, Table
from fairaudit._reporting.promises import zero_notes
from fairaudit._reporting.result import Result
from fairaudit._studies.hunt import search
from fairaudit._studies.hunt.objective import Objective
from fairaudit._studies.hunt.request import SEARCH, HuntRequest, ObjectiveKind
from fairaudit._studies.hunt.search import Find, SolvedInstance, confirmed

_ITEMS = {"goods": "goods", "chores": "chores", "mixed": "mixed items"}
_STEPS, _STEPS_ON_MARGINS = 1000, 2000
_SEARCH_SHARE = 0.75  # of the time; the rest is for shrinking and confirming


@dataclass(frozen=True, repr=False)
class Hunt(Result):
    """The hard instances that `hunt` found, and the question that it was asked.

    Attributes:
        finds: One for each run, the hardest first.
        complete: False if the time limit or Ctrl-C cut the search short.
        objective: What was made worst: "optimum", "factor", "algorithm" or "gap".
        agents, items: How many each instance has.
        value_class: The class of every valuation.
        setting: "goods", "chores" or "mixed".
        entitlements: The weights that were given, or "search" if each find has its own.
        beta, ef1, efx, max_unallocated, require, target: The promise and the target, as for `best`.
        algorithm: The algorithm that was run, if any.
        seed: The seed that repeats the hunt.
    """

    _kind = "hunt"
    objective: str
    value_class: str
    agents: int
    items: int
    beta: Fraction
    ef1: bool
    efx: str
    max_unallocated: int
    require: Mapping[str, Fraction]
    target: str
    setting: str
    entitlements: Mapping[str, Fraction] | str | None
    algorithm: str | None
    seed: int
    complete: bool
    finds: tuple[Find, ...]
    _format_version: int

    def _version(self) -> int:
        return self._format_version

    def _records(self) -> list[dict[str, Any]]:
        return [
            {
                "run": find.run,
                "optimum_lower": find.optimum and find.optimum.lower,
                "optimum_upper": find.optimum and find.optimum.upper,
                "algorithm_alpha": find.algorithm_alpha,
                "path": find.path,
                "verified": find.verified,
                "steps": find.steps,
            }
            for find in self.finds
        ]

    def _verdict(self) -> str:
        goal = {
            "optimum": "lowest α*",
            "factor": "lowest best factor",
            "algorithm": f"lowest α of {self.algorithm}",
        }
        promise = Promise(tuple(self.require.items()), self.efx, self.max_unallocated)
        meaning = f"α* is over {promise}"
        meaning += f", and α stands for {self.target}" * (self.target != TARGETS[0])
        if self.objective == "factor":
            without = sum(find.optimum is None for find in self.finds)
            some = f"{without} of {len(self.finds)} runs"
            runs = {0: "No run", len(self.finds): "Every run"}.get(without, some)
            meaning = f"{runs} found an instance with no {promise}"
        return (
            f"The {goal.get(self.objective, f'widest gap to {self.algorithm}')} that each run "
            f"found, for {self.agents} {self.value_class} agents"
            f"{' with entitlements' * bool(self.entitlements)} and {self.items} "
            f"{_ITEMS[self.setting]}. {meaning}."
        )

    def _runs(self) -> Table:
        heading, figure = (
            ("best factor", _factors) if self.objective == "factor" else ("α*", _optimum)
        )
        columns = {
            "run": [str(find.run) for find in self.finds],
            heading: [figure(find) for find in self.finds],
            "algorithm's α": [_algorithm(find) for find in self.finds],
            "before shrinking": [
                (_algorithm(find.unshrunk) or figure(find.unshrunk)) if find.unshrunk else ""
                for find in self.finds
            ],
            "saved as": [find.path or "" for find in self.finds],
        }
        filled = {name: cells for name, cells in columns.items() if any(cells)}
        return Table(list(filled), list(zip(*filled.values(), strict=True)))

    def _note(self) -> str:
        tried = plural(sum(find.steps for find in self.finds), "step")
        said = ["The figures are exact for these instances; harder ones may exist."]
        if self.objective == "optimum" and not any(f.is_counterexample for f in self.finds):
            said = [f"Nothing below 1 was shown in {tried}, which proves nothing."]
        if self.objective == "factor" and all(find.optimum for find in self.finds):
            said = [
                f"Each instance met in {tried} has an admissible allocation, which proves nothing."
            ]
        said += ["The search stopped early."] * (not self.complete)
        said += zero_notes(self.require, self.efx, self.setting)
        return " ".join(said)

    def _document(self) -> Document:
        blocks: list[Block] = [self._runs(), self._note()]
        if (first := self.finds[0]).unshrunk:
            blocks += [Heading(f"Run {first.run}"), *paper.instance_blocks(first.proof._instance)]
        return Document("Hunt", self._verdict(), blocks)

    def _paper(self) -> Document:
        first = self.finds[0]
        shown = first.proof._paper()
        blocks: list[Block] = [self._runs(), self._note(), Heading(f"Run {first.run}")]
        return Document("Hunt", self._verdict(), [*blocks, shown.verdict, *shown.blocks])

    def _report(self) -> Document:
        return self._paper()


def _optimum(figures: SolvedInstance) -> str:
    said = "below 1" if figures.proof.below_one else str(figures.optimum or "infeasible")
    if factors := figures.proof._factors_in_words("best {} factor {}"):
        said = ", ".join([said, *factors])
    return said if figures.verified else f"{said} (not verified)"


def _factors(figures: SolvedInstance) -> str:
    said = ", ".join(figures.proof._factors_in_words("{} {}")) or "none"
    if figures.optimum:  # then the required factors are met, and no greater one was sought
        met = figures.proof.require.items()
        said = ", ".join(f"{label(name)} {factor_text(x)}{' or more' * (x < 1)}" for name, x in met)
        said = said if figures.proof.lottery else "not settled"
    return said if figures.verified else f"{said} (not verified)"


def _algorithm(figures: SolvedInstance) -> str:
    return "" if figures.algorithm_alpha is None else factor_text(figures.algorithm_alpha)


def hunt(
    agents: int | None = None,
    items: int = 4,
    value_class: ValueClass | None = None,
    *,
    objective: ObjectiveKind = "optimum",
    beta: Number | None = None,
    require: Wanted = (),
    target: Target = TARGETS[0],
    ef1: bool = False,
    efx: EfxVariant = "any",
    max_unallocated: int = 0,
    setting: Setting | None = None,
    entitlements: Entitlements | None = None,
    algorithm: Algorithm = catalogue.MAIN,
    x: Number | None = None,
    steps: int | None = None,
    runs: int = 3,
    seed: int = 0,
    start: InstanceLike | None = None,
    shrink: bool | None = None,
    out: FilePath | None = None,
    time_limit: float | None = None,
    progress: Progress | None = None,
    **reading: Unpack[ValueReading],
) -> Hunt:
    """Look for the lowest α*, the lowest α of an algorithm, or the widest gap between them.

    Args:
        agents, items: The size of the instances. The default is 3 agents, or as many as the other
            arguments need.
        value_class: By default "subadditive", or "additive" for chores and where the question
            needs it. For chores it is the class of the costs.
        objective: "optimum", "algorithm" or "gap"; or "factor", which ignores α and heads for an
            instance with no admissible allocation. It and "optimum" then lower the best factor.
        beta, require, target, ef1, efx, max_unallocated: As for `best`. For an algorithm, the
            promise is by default its own.
        setting: "goods", "chores" or "mixed".
        entitlements: Numbers, in a list or by name, or "search" to vary them too.
        algorithm, x: As for `allocate`.
        steps: The moves in each run: 1,000, or 2,000 where `shrink` is the default.
        runs, seed: The number of runs, and what makes them repeat.
        start: An instance that sets the size, and the first state of each run. Reading options
            apply to it.
        shrink: Make the numbers of each instance found small. This is the default in a hunt for the
            optimum whose question has more than `beta`, such as one with `require`.
        out: A folder in which to save the instance that each run finds.
        time_limit: Seconds for everything, or None. Ctrl-C acts like it.
        progress: A function that is called now and then with a line of text.

    Returns:
        A `Hunt`, with one find for each run.

    Raises:
        InputError: An argument is bad, or does not suit the others.
        LimitError: There are more agents or items than a hunt allows.

    >>> [find] = hunt(2, 2, "additive", require="ef1", entitlements=[2, 3], steps=50, runs=1).finds
    >>> find.optimum.upper, find.verified
    (Fraction(2, 3), True)
    """
    budget = _bridge.budget(time_limit, progress)
    promised = {"beta": beta, "ef1": ef1, "efx": efx, "max_unallocated": max_unallocated}
    goal, given = HuntRequest(
        agents, items, value_class, objective, algorithm, x, target, setting, entitlements, start,
        {**promised, "require": dict(sorted(requirements(require)))}, reading,
    ).checked()  # fmt: skip
    if steps is None:
        steps = _STEPS_ON_MARGINS if goal.by_margin else _STEPS
    steps, runs, seed = whole(steps, "steps"), whole(runs, "runs", 1), whole(seed, "the seed")
    if shrink not in (None, True, False):
        raise InputError(f"shrink must be true or false, not {quoted(shrink)}")
    if shrink is None:
        shrink = goal.by_margin
    folder, ranked, complete = files.folder(out) if out else None, [], True
    held = 0.0 if math.isinf(budget.remaining) else (1 - _SEARCH_SHARE) * budget.remaining
    with budget.catching_interrupt():
        for run in range(1, runs + 1):
            rng = random.Random(f"{seed} {run}")
            with budget.keeping(held):
                end = search.one_run(goal, given, run, steps, rng, budget)
                in_time = budget.remaining > 0
            find, finished = confirmed(goal, end, run, rng, budget, shrink=shrink)
            ranked.append((_rank(goal, find), end.energy, _saved(find, goal, seed, folder)))
            complete = complete and in_time and finished
            if run < runs and budget.remaining <= held:
                complete = False
                break
    ranked.sort(key=lambda entry: entry[:2])
    return _result(goal, seed, tuple(find for *_, find in ranked), complete=complete)


def _rank(objective: Objective, find: Find) -> tuple[bool, float]:
    """A key that sorts the hardest find first. It rounds as energies do, which then break ties."""
    optimum = round(float(find.optimum.lower), 8) if find.optimum else 0.0
    alpha = 1.0 if find.algorithm_alpha is None else float(find.algorithm_alpha)
    if objective.by_factor:
        return find.optimum is not None, float(search.best_factor(find))
    if objective.kind == "optimum":
        return not find.is_counterexample, optimum if find.proof.lottery or not find.optimum else 1
    return False, alpha if objective.kind == "algorithm" else 1 + alpha - optimum


def _saved(find: Find, objective: Objective, seed: int, folder: Path | None) -> Find:
    """The find with its path, after it is written to a new file in the folder."""
    if folder is None:
        return find
    agents, items, value_class, *_ = objective.domain
    name = f"{objective.name}-{value_class}-{len(agents)}x{len(items)}-seed{seed}-run{find.run}"
    return replace(
        find, path=files.write_new(folder / name, ".json", json_text(find.instance) + "\n")
    )


def _result(objective: Objective, seed: int, finds: tuple[Find, ...], *, complete: bool) -> Hunt:
    domain, runs_algorithm = objective.domain, objective.kind != "optimum"
    versions = [find.proof._version() for find in finds] + [1 + domain.free_entitlements]
    versions += [catalogue.ALGORITHMS[objective.algorithm].format_version] * runs_algorithm
    return Hunt(
        objective=objective.name,
        value_class=domain.value_class,
        agents=len(domain.agents),
        items=len(domain.items),
        **{key: value for key, value in objective.promise.fields().items() if key != "feasible"},
        target=objective.target,
        setting=domain.setting,
        entitlements=SEARCH if domain.free_entitlements else finds[0].proof.entitlements,
        algorithm=objective.algorithm if runs_algorithm else None,
        seed=seed,
        complete=complete,
        finds=finds,
        _format_version=max(versions),
    )
