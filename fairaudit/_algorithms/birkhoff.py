"""A matrix of chances as an exact lottery over matchings."""

from collections import Counter, deque
from collections.abc import Hashable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

from fairaudit._formats.json_text import listed
from fairaudit._model.errors import InputError, at, quoted
from fairaudit._model.numbers import Exact, non_negative, over_common_denominator


def matchings(rows: Sequence[Mapping[int, Exact]]) -> Iterator[tuple[Fraction, list[int]]]:
    """For rows that sum to 1 and columns that sum to at most 1: each row's column, lazily.

    Extra rows take up the columns' slack. That makes the matrix square, so that every matching
    is perfect, and a column with no slack always goes to a real row.
    """
    numbers, unit = over_common_denominator(x for row in rows for x in row.values())
    stream = iter(numbers)
    left = [dict(sorted((c, x) for c in row if (x := next(stream)))) for row in rows]
    used: Counter[int] = Counter()
    for row in left:
        used.update(row)
    room = 0
    for column in sorted(used):
        slack = unit - used[column]
        while slack:
            if not room:
                left.append({})
                room = unit
            left[-1][column] = part = min(slack, room)
            slack, room = slack - part, room - part
    column_of: dict[int, int] = {}
    row_of: dict[int, int] = {}
    remaining = unit
    while remaining:
        for index in range(len(left)):
            if index not in column_of:
                _augment(index, left, column_of, row_of)
        weight = min((left[r][c] for r, c in column_of.items()), default=unit)
        yield Fraction(weight, unit), [column_of[index] for index in range(len(rows))]
        remaining -= weight
        for index, column in list(column_of.items()):
            left[index][column] -= weight
            if not left[index][column]:
                del left[index][column], column_of[index], row_of[column]


def _augment(
    start: int, left: list[dict[int, int]], column_of: dict[int, int], row_of: dict[int, int]
) -> None:
    """Match one more row by a shortest path, earlier columns first.

    A library's matching would do, but its tie-breaks could change what a seed draws.
    """
    reached_from: dict[int, int] = {}
    queue = deque([start])
    while True:
        row = queue.popleft()
        for column in left[row]:
            if column in reached_from:
                continue
            reached_from[column] = row
            if column in row_of:
                queue.append(row_of[column])
                continue
            free: int | None = column
            while free is not None:
                row = row_of[free] = reached_from[free]
                column_of[row], free = free, column_of.get(row)
            return


def _items(content: Any) -> list[tuple[Hashable, Any]]:
    if isinstance(content, Mapping):
        return list(content.items())
    if hasattr(content, "iterrows"):
        return [(key, row.to_dict()) for key, row in content.iterrows()]
    return list(enumerate(listed(content, "a matrix")))


def birkhoff_decomposition(matrix: Any) -> list[tuple[Fraction, dict[Any, Any]]]:
    """Probabilities and matchings `{row: column}` that average exactly to `matrix`.

    The matrix is a mapping of mappings or a list of rows, of any shape, and no row or column may
    sum to more than 1. One that sums to exactly 1 is matched every time.
    """
    columns: dict[Hashable, int] = {}
    rows: dict[Hashable, dict[int, Exact]] = {}
    totals: dict[Hashable, Exact] = {}
    for key, entries in _items(matrix):
        with at(f"row {quoted(key)}"):
            row = rows[key] = {}
            for name, entry in _items(entries):
                chance = row[columns.setdefault(name, len(columns))] = non_negative(entry)
                totals[name] = totals.get(name, 0) + chance
                if totals[name] > 1:
                    raise InputError(f"column {quoted(name)} sums to more than 1")
            if sum(row.values()) > 1:
                raise InputError("the row sums to more than 1")
    names = list(columns)
    padded = [{**r, len(names) + k: 1 - sum(r.values())} for k, r in enumerate(rows.values())]
    result: dict[tuple[tuple[Hashable, Hashable], ...], Fraction] = {}
    for probability, chosen in matchings(padded):
        pairs = tuple((r, names[c]) for r, c in zip(rows, chosen, strict=True) if c < len(names))
        result[pairs] = result.get(pairs, 0) + probability
    return [(probability, dict(pairs)) for pairs, probability in result.items()]
