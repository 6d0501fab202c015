"""Read allocations as Allocations.jl prints them. It knows only positions, counted from 1."""

import re
from collections.abc import Sequence

from fairaudit._formats.names import own_first
from fairaudit._formats.outcomes import outcome_json
from fairaudit._formats.outcomes.builder import Builder
from fairaudit._formats.outcomes.numbering import read_counted
from fairaudit._formats.text import numbered_lines
from fairaudit._model.errors import InputError, at, quoted, warn
from fairaudit._model.keywords import option
from fairaudit._model.outcome import Outcome

_HEAD = re.compile(r"Allocation with (\d{1,9}) agents? and (\d{1,9}) items?(?:, (\d{1,9}) unal)?")
_LINE = re.compile(r"(\d{1,9})\s*=>\s*\{([\d,\s]*)\}")
_ONE_LINE = re.compile(r"\s*(?:julia>.*\s*)?\[(\s*\{[\d,\s]*\}(?:\s*,\s*\{[\d,\s]*\})*)\s*\]\s*")


def is_allocation(text: str) -> bool:
    """Whether the text has lines such as `1 => {2, 3}`, or is one line such as `[{1}, {2, 3}]`."""
    one_line = _ONE_LINE.fullmatch(text)
    if one_line and re.search(r"\d", one_line[1]):
        return True
    return bool(re.search(r"^\s*\d+\s*=>\s*\{", text[:10_000], re.MULTILINE))


def read(text: str, builder: Builder) -> Outcome:
    """Read either form, and check it against the sizes that its heading states."""
    if one_line := _ONE_LINE.fullmatch(text):
        return _one_line(
            [re.findall(r"\d+", part) for part in one_line[1].split("}")[:-1]], builder
        )
    if builder.options.take("first_item") == 0:
        warn(
            f"{builder.source}: Allocations.jl counts from 1, whatever {option('first_item')} says"
        )
    agents, goods = builder.instance.agents, builder.instance.items
    assignments, unallocated = [], None
    for place, line in numbered_lines(text):
        if head := _HEAD.match(line):
            if (int(head[1]), int(head[2])) != (len(agents), len(goods)):
                raise InputError(
                    f"{place}: the allocation has {head[1]} agents and {head[2]} items, "
                    f"the instance {len(agents)} and {len(goods)}"
                )
            unallocated = int(head[3] or 0)
        elif match := _LINE.fullmatch(line):
            with at(place):
                bundle = [_nth(k, goods, "item") for k in match[2].replace(",", " ").split()]
                assignments.append((place, _nth(match[1], agents, "agent"), bundle))
        elif not line.startswith("julia>"):
            raise InputError(
                f"{place}: expected a line such as '1 => {{2, 3}}', not {quoted(line)}"
            )
    allocation = builder.allocation(assignments)
    left = len(goods) - sum(map(len, allocation))
    if unallocated not in (None, left):
        raise InputError(f"the header leaves {unallocated} items unallocated, but the lines {left}")
    return builder.certain(allocation)


def _one_line(bundles: list[list[str]], builder: Builder) -> Outcome:
    """Read the form `[{1}, {2, 3}]`.

    Python prints a list of sets the same way, and its numbers may be names or start at 0.
    """
    used, goods = {good for bundle in bundles for good in bundle}, builder.instance.items
    are_names = all(good in builder.goods for good in used)
    is_open = "0" in used or are_names or builder.options.first_item is not None
    if builder.options.format == "allocations.jl" or not is_open:
        named = [[_nth(good, goods, "item") for good in bundle] for bundle in bundles]
        return builder.certain(outcome_json.allocation(named, builder))
    in_order = own_first(goods, builder.instance.unnamed) == 1 and [*goods] == sorted(
        goods, key=int
    )
    fit = all(0 < int(good) <= len(goods) for good in used) if are_names else False
    if fit and not in_order and builder.options.first_item is None:
        warn(
            f"{builder.source}: the numbers are read as the items' names; for positions, set "
            f"{option('outcome_format', 'allocations.jl')}"
        )
    return read_counted(lambda b: b.certain(outcome_json.allocation(bundles, b)), builder)


def _nth(number: str, names: Sequence[str], what: str) -> str:
    if len(number) > 9 or not 1 <= int(number) <= len(names):
        raise InputError(f"there is no {what} {quoted(number)}; the instance has {len(names)}")
    return names[int(number) - 1]
