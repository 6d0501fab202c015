"""Probe the algorithms of fairpyx and fairpy under their guarantees, for docs/probe.md.

Usage: python benchmarks/probe_peers.py PYTHON [WORD]

PYTHON is the interpreter of an environment that has both libraries. WORD picks some of the rows.
fairpyx needs numpy<2, so that environment cannot be the project's own.

These are the failures of fairpyx 0.1, and of fairpy 1.1.0 at commit 4633ae6, under Python 3.11 and
numpy 1.26.4. Each was repeated by calling the library directly, and is within the assumptions that
its function documents. Those of fairpy have no zero values, so none is only a matter of convention.

- `utilitarian_matching`: A can use one good, and values x at 1 and y at 0. B can use two, and
  values both at 0. With one x and two copies of y, A gets y, so the sum is 0 where 1 is possible.
  The code fills as many seats as it can, and only then maximises the sum that it promises.
- `three_agents_IAV`: With the values 9, 9, 19, 18, 1 and 18, one agent gets the first two goods,
  and another the last three. Those are worth 19 without their best good, which is more than 18.
- `three_quarters_MMS_allocation`: Two agents who both have the values 1, 1, 1, 1, 2 and 3 cause a
  `KeyError`.
- `propm_allocation`: The rows (1, 1, 8, 43), (1, 11, 1, 1), (2, 2, 125, 2) and (1, 132, 496, 96)
  overflow numpy's integers, and end in an `IndexError`. As floats, they give an allocation.
- `Double_RoundRobin_Algorithm`: A has the values 1 and -1, and B has -1 and -1. B gets both items.
  In the round of goods, an agent cannot pass when all that is left is a chore to her.
- `Generalized_Adjusted_Winner_Algorithm`: The values (-1, 1) and (1, -1) raise "Invalid situation".
  The code returns only from its loop over the items whose sign both agree on, and there are none.
"""

import json
import subprocess
import sys
from functools import cache
from pathlib import Path
from typing import Any

import fairaudit

Values = dict[str, dict[str, int]]


def nonzero(values: Values) -> bool:
    return all(all(row.values()) for row in values.values())


def nonzero_with_enough(values: Values) -> bool:
    return nonzero(values) and len(values["A"]) >= len(values)


def three_identical(values: Values) -> bool:
    return list(values.values()) == [values["A"]] * 3 and nonzero_with_enough(values)


X, Y = "fairpyx.algorithms.", "fairpy.items."
EF1: dict[str, Any] = {"require": ["ef1", "complete"]}
MMS: dict[str, Any] = {"require": ["mms=3/4", "complete"]}
EF1_PO: dict[str, Any] = {"require": ["ef1", "pareto"], "setting": "mixed", "agents": 2}
ROWS: list[tuple[str, dict[str, Any]]] = [
    (X + "round_robin", EF1),
    (X + "bidirectional_round_robin", EF1),
    (X + "iterated_maximum_matching", {"require": "ef1"}),
    (X + "utilitarian_matching", {"require": ["pareto", "feasible"]}),
    (
        X + "utilitarian_matching",
        {"require": ["pareto", "feasible"], "capacities": True, "seed": 1},
    ),
    (X + "fair_division_under_cardinality_constraints", EF1),
    (Y + "round_robin", EF1),
    (Y + "two_agents_ef1", EF1 | {"agents": 2}),
    (Y + "three_agents_IAV", EF1 | {"agents": 3, "assume": three_identical}),
    (Y + "three_quarters_MMS_allocation", MMS | {"assume": nonzero_with_enough}),
    (Y + "propm_allocation", {"require": ["prop1", "complete"], "assume": nonzero_with_enough}),
    (Y + "goods_chores.Double_RoundRobin_Algorithm", EF1 | {"setting": "mixed", "assume": nonzero}),
    (
        Y + "goods_chores.Generalized_Adjusted_Winner_Algorithm",
        EF1_PO | {"assume": nonzero_with_enough},
    ),
]


@cache  # importing either library takes far longer than a call
def server(python: str, name: str) -> "subprocess.Popen[str]":
    line = [python, str(Path(__file__).with_name("peer_algorithms.py")), name]
    return subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def probe(python: str, name: str, options: dict[str, Any]) -> fairaudit.ProbeResult:
    def system(instance: dict[str, Any]) -> Any:
        peer = server(python, name)
        print(json.dumps(instance), file=peer.stdin, flush=True)
        answer = json.loads(peer.stdout.readline())
        if "error" in answer:
            raise RuntimeError(answer["error"])
        return answer["outcome"]

    return fairaudit.probe(system, trials=500, time_limit=None, call_limit=120, **options)


if __name__ == "__main__":
    for name, options in ROWS:
        if "".join(sys.argv[2:]) in name:
            print(f"\n== {name}\n{probe(sys.argv[1], name, options)}", flush=True)
