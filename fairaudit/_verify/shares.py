"""The notions that compare an agent's bundle with what another division could give her.

They are the fair shares, of everything or within groups, and the epistemic forms of envy. No share
is computed: each test asks only whether the share is above the most that her value allows.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import accumulate, combinations, permutations

from fairaudit._model import limits
from fairaudit._model.numbers import as_integers
from fairaudit._model.outcome import Allocation
from fairaudit._model.valuations import Bundle
from fairaudit._verify.definitions import Test, envy_free, outright, per_entitlement, up_to_any
from fairaudit._verify.values import NOTHING, PartialAllocation, RequiredFactor, Values, given_to

# Is an agent's share above a value, if she and some others divide some items?
Exceeds = Callable[[Values, int, Sequence[int], Bundle, Fraction], bool]
# May the part with this number hold this bundle, when these items are still to be placed?
Passes = Callable[[int, Bundle, Bundle], bool]


def meets_share(exceeds: Exceeds, allocation: PartialAllocation, required: RequiredFactor) -> bool:
    """Whether every agent has the required factor of her share.

    Each answer of `exceeds` narrows the bounds that are known on a share, so a search seldom has to
    ask again.
    """
    values = allocation.values
    for agent in range(len(allocation.bundles)):
        ceiling = required.ceiling(allocation.own(agent).whole)
        below, enough = values.known.get((exceeds, agent), (-math.inf, math.inf))
        if below < ceiling < enough:
            others = [j for j in range(len(allocation.bundles)) if j != agent]
            is_above = exceeds(values, agent, others, values.everything, ceiling)
            below, enough = (ceiling, enough) if is_above else (below, ceiling)
            values.known[exceeds, agent] = below, enough
        if ceiling <= below:
            return False
    return True


def in_groups(
    exceeds: Exceeds,
    in_pairs: bool,
    allocation: PartialAllocation,
    required: RequiredFactor,
) -> bool:
    """Whether each agent has her share within each group, of the items that the group holds.

    The maximin share gives PMMS (Caragiannis and others, 2019) if asked only `in_pairs`, and else
    GMMS (Barman and others, 2018). More goods only raise a share, so those so far give a bound.
    """
    values, bundles = allocation.values, allocation.bundles
    if allocation.rest and values.instance.sign != "goods":
        return True
    everyone = range(len(bundles))
    pairs: Iterable[tuple[int, int]] = permutations(everyone, 2)
    if values.instance.is_additive:  # then no share is above what she has, unless she envies
        pairs = allocation.pairs_to_check("ef", RequiredFactor(Fraction(1)))
    owns = [allocation.own(i).whole for i in everyone]
    for i, j in pairs:
        own = owns[i]
        is_content = own * values.parts[j] >= values.raw(i, bundles[j]) * values.parts[i]
        if values.instance.is_additive and is_content:  # only envy can put a share above her own
            continue
        ceiling = required.ceiling(own)
        groups: Iterable[tuple[int, ...]] = [(j,)]
        if not in_pairs:
            more = [k for k in everyone if k not in (i, j)]
            groups = ((j, *some) for n in range(len(more) + 1) for some in combinations(more, n))
        for others in groups:
            values.tick()
            if exceeds(values, i, others, bundles[i].union(*(bundles[k] for k in others)), ceiling):
                return False
    return True


def proportional_exceeds(
    values: Values, agent: int, others: Sequence[int], items: Bundle, ceiling: Fraction
) -> bool:
    """Whether the agent's proportional share is above the ceiling."""
    return _entitlement(values, agent, others) * values.raw(agent, items) > ceiling


def _entitlement(values: Values, agent: int, others: Sequence[int]) -> Fraction:
    return Fraction(values.parts[agent], sum(values.parts[i] for i in (agent, *others)))


def maximin_exceeds(
    values: Values, agent: int, others: Sequence[int], items: Bundle, ceiling: Fraction
) -> bool:
    """Whether the agent's maximin share (Budish, 2011) is above the ceiling.

    It is so if some partition of the items has every part worth more than its floor.
    """
    tops = [ceiling.numerator * values.parts[i] for i in (agent, *others)]
    bottom = ceiling.denominator * values.parts[agent]
    if values.instance.is_additive:
        numbers = tuple(sorted(values.each(agent, items)))  # so identical goods are only counted
        return values.recall(can_cover, numbers, tuple(top // bottom + 1 for top in tops))
    floors = [Fraction(top, bottom) for top in tops]
    if values.instance.sign == "chores":
        return _has_division(
            values, agent, items, floors, lambda j, part, _: values.raw(agent, part) > floors[j]
        )
    order = _largest_first(values, agent, items)

    def short(parts: Allocation) -> list[int]:
        return [j for j, part in enumerate(parts) if values.raw(agent, part) <= floors[j]]

    def with_next_good(parts: Allocation) -> Iterator[Allocation]:
        rest, wanting = order[sum(map(len, parts)) :], short(parts)
        if len(wanting) <= len(rest) and all(
            values.raw(agent, parts[j].union(rest)) > floors[j] for j in wanting
        ):
            for j in {(parts[j], floors[j]): j for j in wanting}.values():
                yield given_to(parts, j, rest[0])

    return not all(map(short, values.depth_first((NOTHING,) * len(floors), with_next_good)))


def epistemic(
    test: Test, implied_by: str, allocation: PartialAllocation, required: RequiredFactor
) -> bool:
    """Whether each agent passes a test of envy once the others' items are shuffled among them.

    For EFX this is epistemic EFX (Caragiannis, Garg, Rathi, Sharma and Varricchio, 2023).
    """
    if allocation.rest:
        return True
    values, bundles = allocation.values, allocation.bundles
    for i in dict.fromkeys(i for i, _ in allocation.pairs_to_check(implied_by, required)):
        others = [j for j in range(len(bundles)) if j != i]
        passes = _envy_test(values, test, i, bundles[i], others, required)
        if all(passes(k, bundles[j], NOTHING) for k, j in enumerate(others)):
            continue
        items = NOTHING.union(*(bundles[j] for j in others))
        if not _can_redivide(values, test, i, bundles[i], others, items, required):
            return False
    return True


def meets_least_share(
    test: Test, implied_by: str, allocation: PartialAllocation, required: RequiredFactor
) -> bool:
    """Whether each agent has her least value in any complete allocation that passes her test.

    For EFX this is MXS (Caragiannis, Garg, Rathi, Sharma and Varricchio, 2023).
    """
    values = allocation.values
    is_complete = sum(map(len, allocation.bundles)) == len(values.everything)
    if is_complete and envy_free(test, implied_by, allocation, RequiredFactor(Fraction(1))):
        return True
    exceeds = values.known.setdefault(test, partial(_least_share_exceeds, test))
    return meets_share(exceeds, allocation, required)


def _least_share_exceeds(
    test: Test, values: Values, agent: int, others: Sequence[int], items: Bundle, ceiling: Fraction
) -> bool:
    """Whether no bundle within the ceiling passes the test, however the rest is divided.

    The search starts from her worst bundle. Each step adds a good or drops a chore.
    """
    if not others:
        return values.raw(agent, items) > ceiling
    order, in_full = _largest_first(values, agent, items), RequiredFactor(Fraction(1))
    all_chores = values.instance.sign == "chores"
    worst = frozenset(g for g in items if all_chores or values.raw(agent, frozenset({g})) < 0)

    def with_later_step(node: tuple[Bundle, int]) -> Iterator[tuple[Bundle, int]]:
        bundle, first = node
        steps = ((bundle ^ {order[k]}, k + 1) for k in range(first, len(order)))
        return (step for step in steps if values.raw(agent, step[0]) <= ceiling)

    return values.raw(agent, worst) > ceiling or not any(
        _can_redivide(values, test, agent, bundle, others, items - bundle, in_full)
        for bundle, _ in values.depth_first((worst, 0), with_later_step)
    )


def _envy_test(
    values: Values,
    test: Test,
    agent: int,
    bundle: Bundle,
    others: Sequence[int],
    required: RequiredFactor,
) -> Passes:
    """The test of an agent who holds this bundle against a bundle for one of the others."""
    own = values.own(agent, bundle, NOTHING)
    reached = [per_entitlement(required, values.parts[agent], values.parts[j]) for j in others]
    return lambda k, theirs, rest: test(own, values.other(agent, theirs, rest), reached[k])


def _can_redivide(
    values: Values,
    test: Test,
    agent: int,
    bundle: Bundle,
    others: Sequence[int],
    items: Bundle,
    required: RequiredFactor,
) -> bool:
    """Whether the items can be divided among the others so that the agent passes the test."""
    own, sign = values.own(agent, bundle, NOTHING), values.instance.sign
    sizes = [Fraction(values.parts[j], values.parts[agent]) for j in others]
    if not values.instance.is_additive or (sign == "mixed" and test is not outright):
        passes = _envy_test(values, test, agent, bundle, others, required)
        return _has_division(values, agent, items, sizes, passes)
    singles = sorted(values.each(agent, items), reverse=True)
    eased = own.whole
    if sign == "chores" and test is not outright:
        if own.least is None:  # she has no chore to drop, and so no cost
            return True
        eased = own.least if test is up_to_any else own.best
    caps = [math.floor(required.ceiling(eased) * size) for size in sizes]
    if sign == "goods" and test is up_to_any:
        return can_pack(values, values.goods(singles), caps)
    if sign == "goods" and test is not outright:  # each bundle may lose one of the best goods
        singles = singles[len(others) :]
    return can_cover(values, [-v for v in singles], [-cap for cap in caps])


def _has_division(
    values: Values, agent: int, items: Bundle, sizes: Sequence[Fraction], passes: Passes
) -> bool:
    """Whether every part of some division passes. Parts of equal size must have the same test."""
    order = _largest_first(values, agent, items)

    def may_pass(parts: Allocation) -> bool:
        rest = frozenset(order[sum(map(len, parts)) :])
        return all(passes(k, part, rest) for k, part in enumerate(parts))

    def with_next_item(parts: Allocation) -> Iterator[Allocation]:
        if (given := sum(map(len, parts))) < len(order):
            distinct = {(part, sizes[k]): k for k, part in enumerate(parts)}.values()
            lightest = sorted(distinct, key=lambda k: abs(Fraction(values.raw(agent, parts[k]))))
            yield from filter(may_pass, (given_to(parts, k, order[given]) for k in lightest))

    empty = (NOTHING,) * len(sizes)
    nodes = values.depth_first(empty, with_next_item)
    return may_pass(empty) and any(sum(map(len, parts)) == len(order) for parts in nodes)


def _largest_first(values: Values, agent: int, items: Bundle) -> list[int]:
    return sorted(items, key=lambda item: -values.size(agent, item))


# Partitions of whole numbers

Numbers = tuple[int, ...]


def can_cover(values: Values, numbers: Iterable[int], needs: Iterable[int]) -> bool:
    """Whether a partition of the numbers, of any signs, gives each part its need or more."""
    pool = tuple(sorted(filter(None, numbers), key=lambda v: (-abs(v), v)))
    unit = math.gcd(*pool) or 1
    rounded = tuple(sorted((-(-need // unit) * unit for need in needs), reverse=True))

    def with_one_part_filled(node: tuple[Numbers, Numbers]) -> Iterator[tuple[Numbers, Numbers]]:
        pool, needs = node
        slack = sum(pool) - sum(needs)
        if slack < 0 or not pool or sum(v > 0 for v in pool) < sum(need > 0 for need in needs):
            return
        for k, need in enumerate(needs):  # some part holds the first number
            if k == 0 or need != needs[k - 1]:
                for left in _left_after_filling(values, pool, need, need + slack):
                    yield left, needs[:k] + needs[k + 1 :]

    return any(
        sum(pool) >= needs[0] if len(needs) == 1 else not pool and needs[0] <= 0
        for pool, needs in values.depth_first((pool, rounded), with_one_part_filled)
    )


def can_pack(values: Values, numbers: Iterable[int], caps: Iterable[int]) -> bool:
    """Whether non-negative numbers split into parts that each fit a cap without their least."""
    pool = sorted(numbers, reverse=True)
    sums = [*accumulate(reversed(pool), initial=0)][::-1]

    def with_next_number(node: tuple[int, Numbers]) -> Iterator[tuple[int, Numbers]]:
        given, rooms = node  # a part that passes its cap is closed, and has no room here
        if given < len(pool) and sum(rooms) + len(rooms) * pool[given] >= sums[given]:
            for room in sorted(set(rooms)):
                k, left = rooms.index(room), room - pool[given]
                yield given + 1, rooms[:k] + (left,) * (left >= 0) + rooms[k + 1 :]

    nodes = values.depth_first((0, tuple(caps)), with_next_number)
    return any(given == len(pool) for given, _ in nodes)


def _left_after_filling(values: Values, pool: Numbers, low: int, high: int) -> Iterator[Numbers]:
    """What remains after each part that holds `pool[0]` and sums to between low and high.

    A part is skipped if the others could only gain by its being smaller.
    """
    rises = [*accumulate((max(v, 0) for v in reversed(pool)), initial=0)][::-1]
    falls = [*accumulate((min(v, 0) for v in reversed(pool)), initial=0)][::-1]

    def with_one_more(node: tuple[Numbers, int]) -> Iterator[tuple[Numbers, int]]:
        taken, total = node
        if total >= low and not falls[0]:
            return
        for k in range(start := taken[-1] + 1, len(pool)):
            if total + rises[k] < low or total + falls[k] > high:
                return
            grown = total + pool[k]
            repeated = k > start and pool[k] == pool[k - 1]
            if not repeated and grown + rises[k + 1] >= low and grown + falls[k + 1] <= high:
                yield (*taken, k), grown

    first: tuple[Numbers, int] = (0,), pool[0]
    for taken, total in values.depth_first(first, with_one_more):
        if low <= total <= high:
            chosen = set(taken)
            left = tuple(v for k, v in enumerate(pool) if k not in chosen)
            if not any(low - total <= v < 0 for v in left):
                yield left


# The AnyPrice share

Pricing = Callable[[Sequence[int]], Bundle | None]  # from prices to the best bundle allowed, if any
_ROUNDINGS = 12


def any_price_exceeds(
    values: Values, agent: int, others: Sequence[int], items: Bundle, ceiling: Fraction
) -> bool:
    """Whether the agent's AnyPrice share (Babaioff, Ezra and Feige, 2021) is above the ceiling.

    It is so if some lottery over bundles worth more than the ceiling holds each item with a chance
    equal to her entitlement.
    """
    chance = _entitlement(values, agent, others)
    if not values.instance.is_additive:
        pricing = partial(_price_monotone, values, agent, sorted(items), ceiling)
        return _has_lottery(values, len(items), chance, pricing)
    singles = list(filter(None, values.each(agent, items)))
    if chance * sum(singles) <= ceiling:  # that is the mean value of any such lottery
        return False
    for k in range(2, _ROUNDINGS) if values.instance.sign == "goods" else ():
        # At these prices each such bundle costs k or more, and so would the lottery on average.
        values.tick()
        prices = (k if v > ceiling else math.ceil(v * (k - 1) / ceiling) for v in singles)
        if chance * sum(prices) < k:
            return False
    pricing = partial(_price_additive, values, singles, ceiling)
    return _has_lottery(values, len(singles), chance, pricing)


def _has_lottery(values: Values, count: int, chance: Fraction, pricing: Pricing) -> bool:
    """Whether such a lottery exists, by phase one of the simplex method with column generation.

    There is an equation for each item, and a last one for the sum of the probabilities. A row holds
    its right-hand side and then its row of the inverse basis. Choosing the lexicographically least
    row to leave rules out cycling.
    """
    limits.enforce(count**2, limits.CELLS, "cells to check an AnyPrice share", "drop `aps`")
    rows, zero, one = [], Fraction(0), Fraction(1)
    for r in range(count + 1):
        values.tick()
        rows.append([chance if r < count else one, *[zero] * r, one, *[zero] * (count - r)])
    objective = [count * chance + 1, *[one] * (count + 1)]  # the sum of the artificial rows
    while objective[0]:
        if (bundle := pricing(as_integers(objective[1:-1]))) is None:
            return False
        gain = objective[-1] + sum(objective[1 + item] for item in bundle)
        if gain <= 0:
            return False
        column = []
        for row in rows:
            values.tick()
            column.append(row[-1] + sum(row[1 + item] for item in bundle))
        tied = [r for r, entry in enumerate(column) if entry > 0]
        for k in range(count + 2):
            least = min(rows[r][k] / column[r] for r in tied)
            if len(tied := [r for r in tied if rows[r][k] == least * column[r]]) == 1:
                break
        pivot = [entry / column[tied[0]] for entry in rows[tied[0]]]
        for row, factor in zip([*rows, objective], [*column, gain], strict=True):
            values.tick()
            if factor:
                row[:] = [a - factor * b if b else a for a, b in zip(row, pivot, strict=True)]
        rows[tied[0]] = pivot
    return True


def _price_additive(
    values: Values, singles: Sequence[int], ceiling: Fraction, prices: Sequence[int]
) -> Bundle | None:
    """The allowed bundle of greatest price, for additive values.

    This is a knapsack, which keeps only the bundles that no other beats in both value and price.
    """
    kept = [(0, 0, 0)]  # value, price, and the items as bits
    for item, (value, price) in enumerate(zip(singles, prices, strict=True)):
        values.tick()
        limits.enforce(len(kept), limits.LISTED_COLUMNS, "bundles for a share", "drop `aps`")
        grown = [(v + value, p + price, bits | 1 << item) for v, p, bits in kept]
        candidates, kept = sorted(kept + grown, reverse=True), []
        for candidate in candidates:
            if not kept or candidate[1] > kept[-1][1]:
                kept.append(candidate)
    bits = next((bits for value, _, bits in reversed(kept) if value > ceiling), None)
    return None if bits is None else frozenset(k for k in range(len(singles)) if bits >> k & 1)


def _price_monotone(
    values: Values, agent: int, items: Sequence[int], ceiling: Fraction, prices: Sequence[int]
) -> Bundle | None:
    """The positions in `items` of the allowed bundle of greatest price, for any monotone values.

    Her best bundle has every good, or no chore. A change to it is worth making only if it raises
    the price.
    """
    sign = 1 if values.instance.sign == "chores" else -1
    best = NOTHING if sign > 0 else frozenset(range(len(items)))
    gainful = [k for k, price in enumerate(prices) if sign * price > 0]

    def changing_more(changed: Bundle) -> Iterator[Bundle]:
        later = (changed | {k} for k in gainful if k > max(changed, default=-1))
        return filter(is_allowed, later)

    def is_allowed(changed: Bundle) -> bool:
        return values.raw(agent, frozenset(items[k] for k in best ^ changed)) > ceiling

    if not is_allowed(NOTHING):
        return None
    choices = values.depth_first(NOTHING, changing_more)
    return best ^ max(choices, key=lambda changed: sign * sum(prices[k] for k in changed))
