"""`best` where each person gets one item, with and without rules, as whole commands."""

import json
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from jobs import HERE, Rows, command, timed

REAL = HERE.parent.parent / "shared/real"
MIG = (REAL / "mig/ranks.csv", "--format", "ranks", "--copies", REAL / "mig/seats.csv")
RANKINGS = {
    "MIG": MIG,
    "AGH": (REAL / "agh/00009-00000001.soc", "--copies", 17),
    "Glasgow": (REAL / "preflib/00038-00000001.soi",),
}
SPA = (
    *(REAL / "spa/students.txt", "--copies", REAL / "spa/projects.txt"),
    *("--group-capacity", REAL / "spa/lecturers.txt"),
)


def figure(*arguments: object) -> str:
    """The time that `best` takes, its α, and its welfare as a part of its own proven bound."""
    line = ("best", *arguments, "--capacity", 1, "--require", "ef1", "--json")
    seconds, out = timed(lambda: command(*line))
    result = json.loads(out)
    said = [f"{result['status']}, α = {float(Fraction(result['alpha']['lower'])):.4g}"]
    if result["status"] == "bounded":
        said[0] += f" of at most {float(Fraction(result['alpha']['upper'])):.4g}"
    if held := sum(len(record["agents"]) for record in result["held_back"]):
        said.append(f"{held} held back")
    if welfare := result["welfare"]:
        part = Fraction(welfare["value"]) / Fraction(welfare["upper"])
        said.append("welfare proven" if part == 1 else f"{int(part * 10**4) / 100}% of the bound")
    return "; ".join([*said, f"{len(result['lottery'])} outcomes", f"{seconds:.1f} s"])


def students(count: int, projects: int, seats: int, ranked: int | None = None) -> dict[str, Any]:
    """Values that are half common to all, or else Borda scores of a few projects by popularity."""
    rng = np.random.default_rng(0)
    if ranked is None:
        values = np.rint(50 * rng.random(projects) + 50 * rng.random((count, projects)))
    else:
        liking = rng.gumbel(size=(count, projects)) - 0.8 * np.log(np.arange(1, projects + 1))
        values = np.maximum(ranked - (-liking).argsort(axis=1).argsort(axis=1), 0)
    names = [f"p{k}" for k in range(projects)]
    return {"items": names, "valuations": values.astype(int).tolist(), "item_capacities": seats}


def saved(scratch: Path, content: dict[str, Any]) -> Path:
    (path := scratch / "instance.json").write_text(json.dumps(content))
    return path


def real_rankings(scratch: Path) -> Rows:
    for name, reading in RANKINGS.items() if REAL.exists() else ():
        yield f"One each, {name}", figure(*reading)
    if REAL.exists():
        yield "One each, MIG with `--then none`", figure(*MIG, "--then", "none")
        yield "The spa example with its lecturers", figure(*SPA)
        minimums = ("--min-capacity", 1, "--min-copies", 15)
        yield "MIG, everyone placed and 15 in each project", figure(*MIG, *minimums)


def made_up(scratch: Path) -> Rows:
    figure(saved(scratch, students(600, 20, 32)))  # compiles the kernel
    for what, content in {
        "rate 60 projects": students(2000, 60, 36),
        "rate 60 projects with 1,800 seats": students(2000, 60, 30),
        "rank 5 of 60 projects": students(2000, 60, 36, ranked=5),
    }.items():
        yield f"2,000 made-up students who {what}", figure(saved(scratch, content))


def workshops() -> dict[str, Any]:
    content = students(500, 40, 20, ranked=5)
    return content | {"item_minimums": 8, "optional_items": content["items"], "agent_minimums": 1}


def unwanted_project(count: int) -> dict[str, Any]:
    """Only ten students can take a project that nobody values, and it needs nine. So α < 1."""
    content = students(count, 60, max(-(-36 * count // 2000), 9)) | {
        "item_minimums": {"p0": 9},
        "agent_minimums": 1,
    }
    content["agent_conflicts"] = [["p0"] * (k >= 10) for k in range(count)]
    content["valuations"] = [[0, *row[1:]] for row in content["valuations"]]
    return content


def with_rules(scratch: Path) -> Rows:
    what = "500 made-up pupils, 40 workshops that run with 8 or not at all"
    yield what, figure(saved(scratch, workshops()), "--bar-missing")


def held_back(scratch: Path) -> Rows:
    for count in 300, 2000:
        what = f"{count:,} made-up students, of whom 10 must staff a project that they dislike"
        yield what, figure(saved(scratch, unwanted_project(count)))


def entitled(scratch: Path) -> Rows:
    for count in 300, 700, 2000:
        content = students(count, 10, count // 9, ranked=10)
        content["entitlements"] = [1 + k % 2 for k in range(count)]
        what = f"{count:,} made-up students who rank 10 projects, half with a double entitlement"
        yield what, figure(saved(scratch, content))


JOBS = {
    "one-each": real_rankings,
    "one-each-made-up": made_up,
    "one-each-rules": with_rules,
    "one-each-held-back": held_back,
    "one-each-entitled": entitled,
}
