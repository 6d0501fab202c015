"""The program that generates instances and shrinks those that fail, by means of Hypothesis.

Its one argument is the JSON of `main`'s keywords. It prints an instance on each line, and reads
back a line that says whether the instance fails.

It has an interpreter to itself and imports nothing of ours. Hypothesis reseeds `random`, follows
the caller's profile, and draws numbers from the source of every loaded module. Here none of that
can disturb the caller, or change what a seed finds.
"""

import json
import math
import os
import sys
from contextlib import suppress
from string import ascii_uppercase
from typing import Any

import hypothesis
from hypothesis import strategies as st

# The first of each allows every value, so Hypothesis can shrink to it and keep the values drawn.
_GREATEST_VALUES = (1000, 100, 10, 3, 1)  # the small ones bring ties and zeros
_SHAPES = ("plain", "positive", "identical", "twins", "dominant", "close")
_SMALLER_EXAMPLES = 200


class _FailedError(Exception):
    """Tells Hypothesis to shrink the instance."""


@st.composite
def _instances(
    draw: st.DrawFn,
    agents: int,
    items: int,
    setting: str,
    entitlements: bool,
    capacities: bool,
    capacity: int | None,
    complete: bool,
) -> dict[str, Any]:
    """An instance: the values alone, or under "valuations" if it has other fields."""
    # Values are drawn even for absent agents, so that any one agent or item can be shrunk away.
    absent = [draw(st.integers(0, 3)) == 0 for _ in range(agents)]
    present = sorted(range(agents), key=absent.__getitem__)[: max(2, absent.count(False))]
    shape, top = draw(st.sampled_from(_SHAPES)), draw(st.sampled_from(_GREATEST_VALUES))
    column = _column(agents, shape, top, setting == "mixed", capacities)
    columns = draw(st.lists(column, min_size=1, max_size=items))
    if capacity and complete:
        del columns[capacity * len(present) :]  # there would be no room for these
    rows = [[column[1 + i] for column in columns] for i in sorted(present)]

    sign, letter = {"goods": (1, "g"), "chores": (-1, "c"), "mixed": (1, "o")}[setting]
    names = ascii_uppercase[: len(rows)]
    labels = [f"{letter}{k + 1}" for k in range(len(columns))]
    values = {
        name: {label: sign * x for label, x in zip(labels, row, strict=True)}
        for name, row in zip(names, rows, strict=True)
    }
    fields = {}
    if entitlements:
        fields["entitlements"] = {name: draw(st.integers(1, 5)) for name in names}
    if capacity:
        fields["agent_capacities"] = dict.fromkeys(names, capacity)
    if capacities:
        fields["agent_capacities"] = {name: draw(st.integers(1, items)) for name in names}
        fields["item_capacities"] = {x: c[0] for x, c in zip(labels, columns, strict=True)}
        if complete:
            _make_room(fields["agent_capacities"], fields["item_capacities"])
    return {"valuations": values, **fields} if fields else values


def _make_room(capacities: dict[str, int], copies: dict[str, int]) -> None:
    """Change both so that dealing out every copy in turn is feasible."""
    for item in copies:
        copies[item] = min(copies[item], len(capacities))
    for turn, agent in enumerate(capacities):
        dealt = len(range(turn, sum(copies.values()), len(capacities)))
        capacities[agent] = max(capacities[agent], dealt)


@st.composite
def _column(
    draw: st.DrawFn, agents: int, shape: str, top: int, mixed: bool, capacities: bool
) -> list[int]:
    """One item: its copies, and then each agent's value. A shape only narrows their ranges."""
    copies = draw(st.integers(1, agents if capacities else 1))
    least = -top if mixed else {"positive": 1, "close": top - top // 4}.get(shape, 0)
    if draw(st.integers(0, 3)) == 3 and shape == "dominant":
        least, top = 900, 1000
    values = [draw(st.integers(least, top))]
    for agent in range(1, agents):
        alike = shape == "identical" or (shape == "twins" and agent == 1)
        values.append(draw(st.integers(*((values[0], values[0]) if alike else (least, top)))))
    return [copies, *values]


def _search(
    seed: int, examples: int, below: float, kinds: dict[str, Any]
) -> tuple[int, int] | None:
    """Propose instances with fewer values than `below`, and shrink the first one that fails.

    Returns its numbers of agents and items, or None if none fails.
    """
    sizes = []

    @hypothesis.seed(seed)
    @hypothesis.settings(
        max_examples=examples,
        database=None,
        deadline=None,
        phases=[hypothesis.Phase.generate, hypothesis.Phase.shrink],
        report_multiple_bugs=False,
        suppress_health_check=list(hypothesis.HealthCheck),
        verbosity=hypothesis.Verbosity.quiet,
    )
    @hypothesis.given(_instances(**kinds))
    def propose(instance: dict[str, Any]) -> None:
        values = instance.get("valuations", instance)
        agents, items = len(values), len(values["A"])
        if agents * items >= below:
            return
        print(json.dumps(instance), flush=True)
        if not (reply := sys.stdin.readline()):
            os._exit(0)  # the caller has gone, and Hypothesis would take an exception for a find
        if json.loads(reply):
            sizes.append((agents, items))
            raise _FailedError

    with suppress(_FailedError):
        propose()
    return sizes[-1] if sizes else None


def main(seed: int, examples: int, **kinds: Any) -> None:
    """Search, and after each failure search afresh among smaller instances.

    Shrinking alone often stalls, since taking an item away changes who gets all the others.
    """
    size = _search(seed, examples, math.inf, kinds)
    while size and math.prod(size) > 4:
        smaller = kinds | {"agents": size[0], "items": size[1]}
        size = _search(seed, _SMALLER_EXAMPLES, math.prod(size), smaller)


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
