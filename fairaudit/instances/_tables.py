"""Integer value tables, indexed by bit mask, kept within a class."""

import random
from collections.abc import Sequence
from itertools import combinations


def allowed_range(table: Sequence[int], mask: int, value_class: str) -> tuple[int, int | None]:
    """What a bundle may be worth, given the smaller ones. None is no upper end."""
    bits = [1 << good for good in range(mask.bit_length()) if mask >> good & 1]
    low = max(table[mask ^ bit] for bit in bits)
    if len(bits) == 1 or value_class == "monotone":
        return low, None
    if value_class == "additive":
        return (total := sum(table[bit] for bit in bits)), total
    if value_class == "submodular":
        pairs = combinations(bits, 2)
        return low, min(table[mask ^ a] + table[mask ^ b] - table[mask ^ a ^ b] for a, b in pairs)
    high, part = 2 * low, mask & (mask - 1)
    while part > mask ^ part:
        high, part = min(high, table[part] + table[mask ^ part]), (part - 1) & mask
    return low, high


def repaired(wanted: Sequence[int], value_class: str) -> list[int] | None:
    """Move each value, small bundles first, to the nearest one allowed. None if none is."""
    table = [0]
    for mask in range(1, len(wanted)):
        low, high = allowed_range(table, mask, value_class)
        if high is not None and high < low:
            return None
        table.append(max(low, wanted[mask] if high is None else min(wanted[mask], high)))
    return table


def random_table(generator: random.Random, m: int, value_class: str) -> list[int]:
    """Goods of similar value whose bundles are often as cheap or as dear as the class allows."""
    table = [0]
    for mask in range(1, 2**m):
        low, high = allowed_range(table, mask, value_class)
        if high is None:
            low, high = (40, 60) if mask.bit_count() == 1 else (low, low + 120)
        if high < low:  # a submodular start cannot always be completed
            budget = generator.randint(60, 50 * m + 60)
            sums = repaired([0, *(generator.randint(40, 60) for _ in range(1, 2**m))], "additive")
            return [min(value, budget) for value in sums or ()]
        between = generator.randint(low, high)
        table.append(between if mask.bit_count() == 1 else generator.choice([low, high, between]))
    return table
