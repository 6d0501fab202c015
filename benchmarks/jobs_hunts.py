"""Hunts from random starts for three published impossibilities, whose instances they never see.

Each seed is one call of `hunt --objective factor --runs 1 --no-shrink`.
"""

import time
from functools import partial
from pathlib import Path
from typing import Any

from jobs import Rows

import fairaudit

# The question, the steps in each run, and the number of seeds.
HUNTS: dict[str, tuple[dict[str, Any], int, int]] = {
    "chores": (
        {"items": 6, "value_class": "subadditive", "setting": "chores", "require": "efx"},
        5_000,
        10,
    ),
    "mixed": ({"items": 4, "setting": "mixed", "require": ["ef1", "fpo"]}, 2_000, 10),
    "pmms": ({"items": 9, "value_class": "additive", "require": "pmms"}, 4_000, 60),
}


def hunts(name: str, _: Path) -> Rows:
    question, steps, seeds = HUNTS[name]
    hunt = partial(fairaudit.hunt, **question, objective="factor", runs=1, shrink=False)
    hunt(steps=1)  # compiles the kernels
    start, found = time.process_time(), 0
    for seed in range(seeds):
        [find] = hunt(steps=steps, seed=seed).finds
        if find.verified and find.optimum is None:
            found += 1
            factor = float(max(find.proof.best_factors.values()))
            yield f"`hunt`, {name}, seed {seed}", f"best factor {factor:.4f}{_goods(find.instance)}"
    seconds = time.process_time() - start
    figure = f"{found} of {seeds} seeds, in {seconds:.0f} s of processor time"
    yield f"`hunt`, {name}, {steps:,} steps a seed", figure


def _goods(instance: Any) -> str:
    """For mixed items, how many are goods to each agent."""
    if fairaudit.classify(instance).setting != "mixed":
        return ""
    rows = instance["valuations"].values()
    return f"; goods {[sum(int(value) > 0 for value in row.values()) for row in rows]}"


JOBS = {f"hunt-{name}": partial(hunts, name) for name in HUNTS}
