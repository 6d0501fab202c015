"""The pruned depth-first walk over allocations, one good per level. It can pause and resume."""

from typing import NamedTuple

import numpy as np

from lp_models.kernels.appraise import appraise, value
from lp_models.kernels.jit import kernel
from lp_models.problem import TINY, Threshold, Values

DEPTH, TICKET, COUNT, FILLED = range(4)  # the slots of Lane.counters
LOOKAHEAD = 6


class Plan(NamedTuple):
    """What every lane shares. Arrays indexed by level follow `order`."""

    order: np.ndarray
    repeats: np.ndarray  # [level]: this good is interchangeable with the one before
    twin: np.ndarray  # [agent]: an earlier interchangeable agent, or -1
    singles: np.ndarray  # [level, agent]
    rest: np.ndarray  # [level, agent]: additive value of the goods from this level on
    top: np.ndarray  # [level, agent, k]: the same for her best k + 1 of them
    shares: np.ndarray  # [agent]: weights under which the agents' shortfalls are added up
    supply: np.ndarray  # [level]: the most weighted value that the remaining goods can give
    weights: np.ndarray  # [agent, holder]: prices
    gain: np.ndarray  # [level, holder]: additive score of giving that good
    hope: np.ndarray  # [level]: the greatest additive score of the remaining goods
    floor: float
    lanes: int
    split: int  # the level at which subtrees are dealt out to lanes
    count_only: bool


class Lane(NamedTuple):
    """One thread's place in the walk. Row d describes the allocation of the first d goods."""

    number: int
    counters: np.ndarray
    choice: np.ndarray  # [level]: who has that good
    latest: np.ndarray  # [holder]: the row that last changed her bundle; row 0 is the empty bundle
    earlier: np.ndarray  # [row]: the same holder's previous row
    size: np.ndarray  # [row]: the size of the bundle that changed
    worth: np.ndarray  # [row, agent]: its value
    most: np.ndarray  # [row, agent]: its value without the least good
    least: np.ndarray  # [row, agent]: its value without the best good
    own: np.ndarray  # [row, agent]
    need: np.ndarray  # [row, agent]
    score: np.ndarray  # [row]
    goods: np.ndarray  # [holder, k]: bundles, kept for non-additive values only
    found: np.ndarray  # output: owners
    found_score: np.ndarray
    found_sure: np.ndarray


@kernel
def _additive_step(rule: Threshold, plan: Plan, lane: Lane, level: int, holder: int) -> bool:
    """Fill the next row; False if no admissible, well-priced allocation can follow."""
    n, row, old = lane.own.shape[1], level + 1, lane.latest[holder]
    lane.score[row] = lane.score[level] + plan.gain[level, holder]
    if lane.score[row] + plan.hope[row] < plan.floor:
        return False
    wanted, shortfall = 0, 0.0
    for i in range(n):
        good, before = plan.singles[level, i], lane.worth[old, i]
        own, need = lane.own[level, i], lane.need[level, i]
        lane.worth[row, i] = before + good
        if i == holder:
            own += good
        elif holder < n:
            most = lane.most[old, i]
            if good > 0 or not rule.positive_only:
                most = max(before, most + good)
            lane.most[row, i] = most
            need = max(need, rule.efx * most)
            if rule.ef1 > 0:
                least = min(before, lane.least[old, i] + good)
                lane.least[row, i] = least
                need = max(need, rule.ef1 * least)
        lane.own[row, i], lane.need[row, i] = own, need
        gap = need - rule.own * own - TINY
        if gap > 0:
            if gap > plan.rest[row, i]:
                return False
            wanted += 1
            for k in range(LOOKAHEAD):
                wanted += gap > plan.top[row, i, k]
            shortfall += gap * plan.shares[i]
    return wanted <= len(plan.order) - row and shortfall <= plan.supply[row]


@kernel
def _general_step(
    values: Values, rule: Threshold, plan: Plan, lane: Lane, level: int, holder: int
) -> bool:
    """As `_additive_step`, using only that values are monotone."""
    n, m, row = lane.own.shape[1], len(plan.order), level + 1
    size = lane.size[row]
    lane.goods[holder, size - 1] = plan.order[level]
    wanted, score = 0, 0.0
    for i in range(n):
        own, need = lane.own[level, i], lane.need[level, i]
        if i == holder:
            own = value(values, i, lane.goods[i], size, size)
        elif holder < n:
            whole, efx, ef1 = appraise(values, rule, i, lane.goods[holder], size)
            lane.worth[row, i], lane.most[row, i] = whole, efx
            # A later good can make a marginal value zero, so that need is not final yet.
            need = max(need, ef1) if rule.positive_only else max(need, efx, ef1)
        lane.own[row, i], lane.need[row, i] = own, need
        short = need > rule.own * own + TINY
        wanted += short
        if short or plan.weights[i, i] > 0:
            held = size if i == holder else lane.size[lane.latest[i]]
            for k in range(row, m):
                lane.goods[i, held] = plan.order[k]
                held += 1
            reach = value(values, i, lane.goods[i], held, held)
            if need > rule.own * reach + TINY:
                return False
            score += plan.weights[i, i] * reach
        for j in range(n):
            if j != i:
                at = row if j == holder else lane.latest[j]
                score += plan.weights[i, j] * lane.worth[at, i]
                # Rounded values cannot tell a zero marginal; the exact check decides then.
                if row == m and rule.doubt == 0 and lane.most[at, i] > rule.own * own:
                    return False
    lane.score[row] = score
    return wanted <= m - row and score >= plan.floor


@kernel
def _record(values: Values, rule: Threshold, plan: Plan, lane: Lane) -> None:
    m, sure = len(plan.order), True
    if rule.doubt > 0:
        sure = values.additive or not rule.positive_only
        for i in range(lane.own.shape[1]):
            need = lane.need[m, i]
            if need > 0 and lane.own[m, i] < need * (1 + rule.doubt) + TINY:
                sure = False
    if sure and plan.count_only:
        lane.counters[COUNT] += 1
        return
    slot = lane.counters[FILLED]
    for level in range(m):
        lane.found[slot, plan.order[level]] = lane.choice[level]
    lane.found_score[slot], lane.found_sure[slot] = lane.score[m], sure
    lane.counters[FILLED] += 1


@kernel
def walk(values: Values, rule: Threshold, plan: Plan, lane: Lane, steps: int) -> bool:
    """Go on for `steps` nodes or until the output is full. True once this lane has finished."""
    n, m = lane.own.shape[1], len(plan.order)
    level = lane.counters[DEPTH]
    while steps > 0:
        holder = lane.choice[level] + 1
        if holder >= n + (lane.size[lane.latest[n]] < rule.max_unallocated):
            if level == 0:
                return True
            lane.latest[lane.choice[level - 1]] = lane.earlier[level]
            level -= 1
            continue
        steps -= 1
        lane.choice[level] = holder
        if plan.twin[holder] >= 0 and lane.latest[plan.twin[holder]] == 0:
            continue
        lane.size[level + 1] = lane.size[lane.latest[holder]] + 1
        if values.additive:
            alive = _additive_step(rule, plan, lane, level, holder)
        else:
            alive = _general_step(values, rule, plan, lane, level, holder)
        if alive and level == plan.split:
            lane.counters[TICKET] += 1
            alive = lane.counters[TICKET] % plan.lanes == lane.number
        if not alive:
            continue
        if level == m - 1:
            _record(values, rule, plan, lane)
            if lane.counters[FILLED] == len(lane.found):
                break
            continue
        level += 1
        lane.earlier[level], lane.latest[holder] = lane.latest[holder], level
        lane.choice[level] = holder - 1 if plan.repeats[level] else -1
    lane.counters[DEPTH] = level
    return False
