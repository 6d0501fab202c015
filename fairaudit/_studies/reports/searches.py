"""The slow searches behind the reports. Each is run once, recorded, and re-checked when read."""

from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import pandas

from fairaudit._audit.classify import classify
from fairaudit._formats.read import read_model
from fairaudit._model.arguments import (
    Algorithm,
    Progress,
    Setting,
    ValueClass,
)
from fairaudit._model.errors import InputError
from fairaudit._model.numbers import Bounds
from fairaudit._model.promise import TARGETS, Promise
from fairaudit._model.records import json_text
from fairaudit._optimum.best import best
from fairaudit._optimum.enumerate import enumerate as admissible
from fairaudit._reporting import files
from fairaudit._studies import journal
from fairaudit._studies.hunt import hunt
from fairaudit._studies.hunt.request import ObjectiveKind
from fairaudit._studies.proving import proof
from fairaudit._studies.worst_case import worst_case
from lp_models.budget import Budget

Z3_GOODS = 4
_CLASSES: tuple[ValueClass, ...] = ("subadditive", "submodular")
POINTS = [
    (value_class, Fraction(k, 40))
    for value_class in _CLASSES
    for k in (24, 25, 26, 28, 30, 32, 36, 40)
]
HUNT_STEPS, HUNT_RUNS = 2000, 4
_ONE, _HALF = Fraction(1), Fraction(1, 2)
QUESTION_STEPS, QUESTION_RUNS = 2000, 5
PMMS_SIZE, PMMS_STEPS, PMMS_SEEDS = (3, 9), 4_000, 60


class HuntSettings(NamedTuple):
    """One hunt for a worst instance."""

    objective: str
    value_class: ValueClass
    agents: int
    items: int
    beta: Fraction
    algorithm: Algorithm = "fair-envy-cycles"

    @property
    def name(self) -> str:
        goal = f"beta{float(self.beta):g}" if self.objective == "optimum" else self.algorithm
        return f"{self.objective}-{goal}-{self.value_class}-{self.agents}x{self.items}"


HUNTS = (
    HuntSettings("optimum", "additive", 3, 6, _ONE),
    HuntSettings("optimum", "submodular", 3, 4, _ONE),
    HuntSettings("optimum", "subadditive", 3, 4, _ONE),
    HuntSettings("optimum", "subadditive", 3, 5, _ONE),
    HuntSettings("optimum", "subadditive", 4, 5, _ONE),
    HuntSettings("optimum", "subadditive", 3, 4, _HALF),
    HuntSettings("optimum", "subadditive", 3, 5, _HALF),
    HuntSettings("algorithm", "additive", 4, 7, _HALF),
    HuntSettings("algorithm", "subadditive", 4, 6, _HALF, "uniform-envy-cycles"),
    HuntSettings("gap", "subadditive", 3, 4, _HALF),
)


def _key(value_class: str, beta: Fraction) -> str:
    return f"{value_class} {Z3_GOODS} {beta}"


def run_missing(folder: Path, progress: Progress | None) -> None:
    """Run and record the hunts and z3's searches that the folder lacks."""
    record = journal.Journal(files.folder(folder / "searches") / "worst-case.jsonl")
    for hunted in HUNTS:
        if not (path := hunt_path(folder, hunted)).exists():
            objective, value_class, n, m, beta, algorithm = hunted
            settings: dict[str, Any] = {
                "objective": objective,
                "beta": beta,
                "algorithm": algorithm,
            }
            found = hunt(
                n, m, value_class, **settings, steps=HUNT_STEPS, runs=HUNT_RUNS, progress=progress
            )
            if not found.complete:
                raise KeyboardInterrupt
            files.write(path, json_text(found.finds[0].instance) + "\n")
    for value_class, beta in POINTS:
        if (key := _key(value_class, beta)) not in record.done:
            result = worst_case(Z3_GOODS, beta, value_class, progress=progress)
            if result._interrupted:
                raise KeyboardInterrupt
            record.record(key, result.to_dict())


def hunt_path(folder: Path, hunted: HuntSettings) -> Path:
    return folder / "searches" / f"{hunted.name}.json"


def worst_cases(folder: Path) -> dict[tuple[ValueClass, Fraction], Bounds]:
    """z3's bounds at those of the `POINTS` that have a record."""
    path = folder / "searches" / "worst-case.jsonl"
    recorded, found = journal.read(path), {}
    for point in POINTS:
        if result := recorded.get(key := _key(*point)):
            _confirm(result, f"{path}: {key}")
            found[point] = Bounds(*(Fraction(result["alpha"][end]) for end in ("lower", "upper")))
    return found


def _confirm(result: dict[str, Any], place: str) -> None:
    """Raise an `InputError` unless the recorded witness has the recorded upper bound."""
    if "instance" in result:
        bounds = best(result["instance"], result["beta"], then="none").alpha
        agents = classify(result["instance"]).agents.values()
        in_class = all(getattr(agent, result["value_class"]) for agent in agents)
        if not (
            in_class and bounds and abs(bounds.upper - Fraction(result["alpha"]["upper"])) < 1e-9
        ):
            raise InputError(f"{place}: the witness does not show the recorded bound")


class Question(NamedTuple):
    """A question to hunt a counterexample to. The settled ones show what a hunt can find."""

    name: str
    text: str
    is_open: bool
    value_class: ValueClass
    require: tuple[str, ...]
    sizes: tuple[tuple[int, int], ...]
    entitlements: str | None = None
    setting: Setting = "goods"
    objective: ObjectiveKind = "optimum"
    steps: int = QUESTION_STEPS

    def path(self, folder: Path, agents: int, items: int) -> Path:
        return folder / "searches" / f"{self.name}-{agents}x{items}.json"


QUESTIONS = (
    Question(
        "ef-efx-po",
        "ex-ante EF with EFX and Pareto optimality",
        False,
        "additive",
        ("efx", "pareto"),
        ((3, 4),),
    ),
    Question(
        "weighted-ef-ef1",
        "weighted ex-ante EF with weighted EF1",
        False,
        "additive",
        ("ef1",),
        ((2, 2),),
        "search",
    ),
    Question(
        "ef1-fpo-mixed",
        "EF1 with fPO, for additive goods and chores (Mackenzie and Suzuki, arXiv:2607.17811, "
        "known to us only second-hand and without its numbers)",
        False,
        "additive",
        ("ef1", "fpo"),
        ((3, 4),),
        setting="mixed",
        objective="factor",
    ),
    Question(
        "efx-chores",
        "EFX, for subadditive chores (Christoforidis, arXiv:2605.21448, known to us only "
        "second-hand and without its numbers)",
        False,
        "subadditive",
        ("efx",),
        ((3, 6),),
        setting="chores",
        objective="factor",
    ),
    Question(
        "ef-efx",
        "ex-ante EF with EFX, for three additive agents",
        True,
        "additive",
        ("efx",),
        ((3, 4), (3, 5), (3, 6), (3, 7), (3, 8)),
    ),
    Question(
        "ef-ef1-po",
        "ex-ante EF with EF1 and Pareto optimality, for additive goods",
        True,
        "additive",
        ("ef1", "pareto"),
        ((3, 4), (3, 5), (3, 6), (3, 7), (3, 8), (4, 5), (4, 6), (4, 7), (5, 6)),
    ),
    Question(
        "half-efx",
        "α above ½ with ½-EFX, for subadditive values",
        True,
        "subadditive",
        ("efx=1/2",),
        ((3, 4), (3, 5), (3, 6), (4, 5), (4, 6)),
    ),
)


def run_missing_questions(folder: Path, progress: Progress | None) -> None:
    """Run and record the hunts at each question that the folder lacks."""
    for question in QUESTIONS:
        for n, m in question.sizes:
            if not (path := question.path(folder, n, m)).exists():
                found = hunt(
                    n,
                    m,
                    question.value_class,
                    require=question.require,
                    entitlements=question.entitlements,
                    setting=question.setting,
                    objective=question.objective,
                    steps=question.steps,
                    runs=QUESTION_RUNS,
                    progress=progress,
                )
                if not found.complete:
                    raise KeyboardInterrupt
                files.write(path, json_text(found.finds[0].instance) + "\n")


def question_table(folder: Path) -> pandas.DataFrame:
    """One row for each saved find, from solving and verifying it again."""
    rows = []
    for question in QUESTIONS:
        for n, m in question.sizes:
            if (path := question.path(folder, n, m)).exists():
                instance, promise = read_model(path), Promise.checked(require=question.require)
                result, unverified = proof(instance, promise, TARGETS[0], Budget())
                if unverified:
                    raise InputError(f"{path}: {unverified}")
                rows.append(
                    {
                        "question": question.name,
                        "open": question.is_open,
                        "agents": n,
                        "items": m,
                        "optimum": result.alpha and float(result.alpha.upper),
                        "admissible": admissible(
                            instance, require=promise.require, count=True
                        ).count,
                        "file": path.relative_to(folder).as_posix(),
                    }
                )
    return pandas.DataFrame(rows)


def _pmms_path(folder: Path) -> Path:
    return folder / "searches" / "pmms-3x9.jsonl"


def run_missing_pmms(folder: Path, progress: Progress | None) -> None:
    """Run the hunts for an instance with no PMMS allocation, and record any that a seed finds."""
    record = journal.Journal(_pmms_path(folder))
    settings: dict[str, Any] = {"objective": "factor", "require": "pmms", "steps": PMMS_STEPS}
    for seed in range(PMMS_SEEDS):
        if str(seed) not in record.done:
            found = hunt(*PMMS_SIZE, "additive", **settings, runs=1, seed=seed, progress=progress)
            if not found.complete:
                raise KeyboardInterrupt
            [find] = found.finds
            record.record(str(seed), None if find.optimum else find.instance)


def pmms_table(folder: Path) -> pandas.DataFrame:
    """One row for each seed, with the best factor of its find, solved and verified again."""
    rows, promise = [], Promise.checked(require="pmms")
    for seed, found in journal.read(path := _pmms_path(folder)).items():
        factor = None
        if found:
            result, unverified = proof(read_model(found), promise, TARGETS[0], Budget())
            if unverified or not result.best_factors:
                raise InputError(f"{path}: the instance of seed {seed} is no counterexample")
            factor = str(result.best_factors["pmms"])
        rows.append({"seed": int(seed), "best_factor": factor})
    return pandas.DataFrame(rows)
