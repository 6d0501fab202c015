"""Read Spliddit's two layouts of instances, and the output of its solver.

Spliddit is the website of Goldman and Procaccia (2014). Its data sets have a matrix of values. Its
solver takes a line for each agent and good, or for each agent and task.
"""

import re
from dataclasses import replace
from fractions import Fraction

from fairaudit._formats.instances.additive import UNNAMED, additive
from fairaudit._formats.names import Names, distinct
from fairaudit._formats.options import Options
from fairaudit._formats.outcomes.builder import Builder
from fairaudit._formats.text import numbered_lines
from fairaudit._model import limits
from fairaudit._model.errors import InputError, at, one_of, warn
from fairaudit._model.model import Model, numbered
from fairaudit._model.numbers import Exact, exact, whole
from fairaudit._model.outcome import Outcome

_Lines = list[tuple[str, list[str]]]


def is_instance(text: str) -> bool:
    """Whether the text starts with the numbers of agents and goods, on one line or on two."""
    return bool(re.match(r"\s*\d+(?:[ \t]+\d+\s*\n|\s*\n\s*\d+\s*\n)", text + "\n"))


def is_output(text: str) -> bool:
    line = r"utility \S+|\d+ +\d+ +[-+.\deE/]+(?: +\d+)?"
    return all(re.fullmatch(line, content) for _, content in numbered_lines(text))


def _split(text: str) -> _Lines:
    return [(place, line.split()) for place, line in numbered_lines(text)]


def _fields(fields: list[str], count: int, what: str) -> list[str]:
    if len(fields) != count:
        raise InputError(f"expected {what}, found {len(fields)} fields")
    return fields


def read_instance(text: str, source: str, options: Options) -> Model:
    """Read the matrix if both sizes are on the first line, and otherwise the solver's input."""
    lines = _split(text)
    head = 2 if len(lines[0][1]) == 1 else 1
    with at(lines[0][0]):
        sizes = [field for _, fields in lines[:head] for field in fields]
        n, m = (
            whole(size, "a size") for size in _fields(sizes, 2, "the numbers of agents and items")
        )
        limits.enforce_shape(n, m)
    if head == 1:
        return _matrix(lines[1:], n, m)
    if all(fields[-1].isdigit() for _, fields in lines[2:3]):
        options.take("costs")  # tasks are costs already
        return _tasks(lines[2:], n, m, source)
    return _goods(lines[2:], n, m, source)


def _matrix(lines: _Lines, n: int, m: int) -> Model:
    """Read a row of values for each agent, and a last row with the copies of each good."""
    if len(lines) != n + 1:
        raise InputError(
            f"expected {n} rows of values and one of multiplicities, found {len(lines)} rows"
        )
    rows = []
    for place, fields in lines:
        with at(place):
            rows.append([exact(field) for field in _fields(fields, m, f"{m} numbers")])
    with at(lines[-1][0]):
        copies = [whole(count, "a multiplicity") for count in rows.pop()]
        limits.enforce_shape(n, sum(copies))
    goods = [good for good, count in enumerate(copies) for _ in range(count)]
    values = [[row[good] for good in goods] for row in rows]
    return replace(additive(numbered(n), [str(g + 1) for g in goods], values), unnamed=UNNAMED)


def _goods(lines: _Lines, n: int, m: int, source: str) -> Model:
    """Read the solver's input for goods: a line for each good, and then the values."""
    kinds = []
    for place, fields in lines[:m]:
        with at(place):
            good, kind = _fields(fields, 2, "'goodId divisible|indivisible'")
            kinds.append((good, one_of("kind", kind.lower(), ("divisible", "indivisible"))))
    goods = Names("item", distinct((good for good, _ in kinds), "item"))
    if divisible := [good for good, kind in kinds if kind == "divisible"]:
        warn(f"{source}: the divisible items ({', '.join(divisible)}) are treated as indivisible")
    values = _values(lines[m:], goods, n, m, source)
    return additive(list(values), goods.labels, list(values.values()))


def _tasks(lines: _Lines, n: int, m: int, source: str) -> Model:
    """Read the solver's input for tasks, in which each repetition becomes one chore.

    A stated cost is for all of a task's repetitions together.
    """
    names, quantities = [], []
    for place, fields in lines[:m]:
        with at(place):
            task, quantity = _fields(fields, 2, "'taskId quantity'")
            names.append(task)
            quantities.append(whole(quantity, "a quantity", 1))
    limits.enforce_shape(n, sum(quantities))
    costs = _values(lines[m:], Names("task", distinct(names, "task")), n, m, source)
    tasks = [task for task, count in enumerate(quantities) for _ in range(count)]
    rows = [[Fraction(-row[k], quantities[k]) for k in tasks] for row in costs.values()]
    return additive(list(costs), [names[k] for k in tasks], rows)


def _values(lines: _Lines, goods: Names, n: int, m: int, source: str) -> dict[str, list[Exact]]:
    """Read lines of an agent, a good and a value into a row for each agent."""
    values: dict[str, dict[int, Exact]] = {}
    for place, fields in lines:
        with at(place):
            agent, good, value = _fields(fields, 3, "'agentId goodId value'")
            if goods[good] in values.setdefault(agent, {}):
                raise InputError(f"agent {agent!r} values item {good!r} twice")
            values[agent][goods[good]] = exact(value)
    if (found := (len(values), len(goods.labels))) != (n, m):
        raise InputError(f"expected {n} agents and {m} items, found {found[0]} and {found[1]}")
    if len(lines) < n * m:
        warn(f"{source}: values with no line are read as 0 ({n * m - len(lines):,})")
    return {agent: [row.get(good, 0) for good in range(m)] for agent, row in values.items()}


def read_output(text: str, builder: Builder) -> Outcome:
    """Read each agent's share of each good.

    For tasks, a line gives the expected amount and then the amount that was drawn, which is read.
    """
    lines = [line for line in _split(text) if line[1][0] != "utility"]
    are_tasks = any(len(fields) == 4 for _, fields in lines[:1])
    shape = (
        (4, "'agentId taskId expected amount'") if are_tasks else (3, "'agentId goodId fraction'")
    )
    shares = []
    for place, fields in lines:
        with at(place):
            agent, good, *_, amount = _fields(fields, *shape)
            shares.append((place, agent, good, builder.share(amount)))
    return builder.shares(shares)
