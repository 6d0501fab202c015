"""How much every allocation has to spare under a notion, for many value tables at once.

A slack is negative where the notion fails. These floats only steer a hunt.

`tables` is an array [bundle, variant] of one agent's values, with bundles as bit masks. `held` is
an array [agent, allocation] of bundles, with her own first. The slacks are [allocation, variant].
For a single table, the axis of variants may be left out. The values are whole numbers, and less
than 2**15 in size.
"""

from functools import cache

import numpy as np

from fairaudit._studies.hunt.candidates import item_count

_FAR = np.float32(1e9)  # stands for infinity, which would not survive a subtraction


@cache
def all_bundles(n: int, m: int) -> np.ndarray:
    """[agent, allocation]: her bit mask. An allocation's number has the owners as its digits."""
    owners = np.arange(n**m)[:, None] // n ** np.arange(m) % n
    return np.array([(owners == agent) @ (1 << np.arange(m)) for agent in range(n)])


@cache
def cuts(m: int) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """For each size from 1, its sets, and both parts [cut, set] of their cuts in two.

    The first cut of a set leaves it whole.
    """
    first, second, _ = all_bundles(3, m)
    first, second = first[first > second], second[first > second]
    order = np.lexsort((second, first | second))
    first, second = first[order], second[order]
    sizes = np.array([mask.bit_count() for mask in range(2**m)])
    found = []
    for size in range(1, m + 1):
        chosen = sizes[first | second] == size
        one, other = (x[chosen].reshape(-1, 2 ** (size - 1)).T.copy() for x in (first, second))
        found.append((np.flatnonzero(sizes == size), one, other))
    return found


def _needed(other: np.ndarray, factor: float) -> np.ndarray:
    """The least value that has this factor against `other`."""
    return other if factor == 1 else np.minimum(other * factor, other / factor)


def _envy(tables: np.ndarray, held: np.ndarray, factor: float, _: int) -> np.ndarray:
    return tables[held[0]] - _needed(tables, factor)[held[1:]].max(axis=0)


def _without_each_item(tables: np.ndarray) -> np.ndarray:
    """[item, bundle, variant]: the value once the item is removed, or NaN if it is not there."""
    masks = np.arange(len(tables))
    smaller = masks & ~(1 << np.arange(item_count(range(len(tables)))))[:, None]
    rests = tables[smaller]
    rests[smaller == masks] = np.nan
    return rests


def _ef1(tables: np.ndarray, held: np.ndarray, factor: float, _: int) -> np.ndarray:
    options = np.concatenate([tables[None], _without_each_item(tables)])
    lesser, greater = np.fmin.reduce(options), np.fmax.reduce(options)
    return np.maximum(*_after_removals(tables, held, factor, lesser, greater)).min(axis=0)


def _efx(tables: np.ndarray, held: np.ndarray, factor: float, zero_is: int) -> np.ndarray:
    """`zero_is` 1 if an item that adds nothing is a good, -1 if a chore, and 0 if neither."""
    rests = _without_each_item(tables)
    lesser = np.where(rests < tables + (zero_is > 0), rests, -_FAR).max(axis=0)
    greater = np.where(rests > tables - (zero_is < 0), rests, _FAR).min(axis=0)
    return np.minimum(*_after_removals(tables, held, factor, lesser, greater)).min(axis=0)


def _after_removals(
    tables: np.ndarray, held: np.ndarray, factor: float, lesser: np.ndarray, greater: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Her slack against each other bundle once it loses a good, and once her own loses a chore."""
    own, others = held[0], held[1:]
    return (
        tables[own] - _needed(lesser, factor)[others],
        greater[own] - _needed(tables, factor)[others],
    )


def _mms(tables: np.ndarray, held: np.ndarray, factor: float, _: int) -> np.ndarray:
    partitions = _partitions(len(held), item_count(range(len(tables))))
    return tables[held[0]] - _needed(tables[partitions].min(axis=0).max(axis=0), factor)


@cache
def _partitions(n: int, m: int) -> np.ndarray:
    bundles = all_bundles(n, m)
    return bundles[:, (np.diff(bundles, axis=0) >= 0).all(axis=0)].copy()


def _pmms(tables: np.ndarray, held: np.ndarray, factor: float, _: int) -> np.ndarray:
    """Where a pair holds her best cut, her slack is measured against the next best."""
    short = tables.astype(np.int16)  # nearly all of a hunt's time is spent on these
    best, gaps = np.zeros_like(short), np.zeros(short.shape, np.uint16)
    for sets, one, other in cuts(item_count(range(len(tables)))):
        worth = np.minimum(short.take(one, axis=0), short.take(other, axis=0))
        best[sets] = top = worth.max(axis=0)
        gaps[sets] = (top - 1 - worth).view(np.uint16).min(axis=0)  # the best cut's wraps round
    own, pairs = short.take(held[0], axis=0), held[0] | held[1:]
    share = best.take(pairs, axis=0)
    is_best = np.minimum(own, short.take(held[1:], axis=0)) == share
    rival = share - is_best * (gaps.take(pairs, axis=0) + np.float32(1))
    return own - _needed(rival.max(axis=0), factor)


# The notions that each agent judges by her own values alone, with equal entitlements.
PERSONAL = {"ef": _envy, "ef1": _ef1, "efx": _efx, "mms": _mms, "pmms": _pmms}


def fpo(values: np.ndarray, bundles: np.ndarray) -> np.ndarray:
    """The least loss of any cycle of trades, as a logarithm. `values` is [agent, item, variant].

    An agent gives to another by handing over a good or by taking on a chore. No value may be zero.
    """
    n, m, _ = values.shape
    logs, is_good = np.log(np.abs(values)), values > 0
    rates = logs[:, None] - logs  # [giver, receiver, item, variant]
    holds = (bundles[:, None] >> np.arange(m)[:, None] & 1 == 1)[..., None]
    are_goods, are_chores = is_good[:, None] & is_good, ~is_good[:, None] & ~is_good
    can_give = are_goods[:, :, :, None] & holds[:, None] | are_chores[:, :, :, None] & holds
    losses = np.where(can_give, rates[:, :, :, None], _FAR).min(axis=2)
    losses[range(n), range(n)] = _FAR
    for k in range(n):  # Floyd and Warshall
        losses = np.minimum(losses, losses[:, k, None] + losses[k])
    is_wasted = (holds & (~is_good & is_good.any(axis=0))[:, :, None]).any(axis=(0, 1))
    return np.where(is_wasted, -_FAR, losses[range(n), range(n)].min(axis=0))
