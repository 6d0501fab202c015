"""Simulated annealing towards admissible allocations with a high score.

The method is that of Kirkpatrick, Gelatt and Vecchi (1983). A move hands over one good, swaps two,
or swaps two whole bundles. The rule may be broken on the way, at a penalty that rises.

Where the score is mostly welfare, few holders are worth trying for each good. Then moves are drawn
among those, and most are refused on their score alone, before any envy is worked out.
"""

from typing import Any, NamedTuple

import numpy as np

from lp_models.jit import kernel, step
from lp_models.prices import TINY
from lp_models.search.kernels.layout import GeneralRule, PlainRule, Values
from lp_models.search.kernels.valuation import appraise, shortfall, summarise

ENDED_ADMISSIBLE = 2
_UNGUIDED_EVERY = 8  # moves
_UNFILTERED_EVERY = 61  # moves, since `strain` goes stale when others' bundles change
_LOGARITHMS = np.log((np.arange(1024) + 0.5) / 1024)  # of uniform random numbers


class State(NamedTuple):
    """One run's allocation, and each agent's valuation of it. Holder n has the goods left out.

    A plain rule uses `worth`, `need`, `own` and `saved`; a general rule uses `summaries`.
    """

    goods: np.ndarray  # [holder, k]: the bundles
    size: np.ndarray  # [holder]: how many goods she has
    worth: np.ndarray  # [holder, agent]: that bundle's value to the agent
    need: np.ndarray  # [holder, agent]: what that bundle needs the agent's own to reach
    own: np.ndarray  # [agent]: her own bundle's value, in the units of `need`
    saved: np.ndarray  # [6, agent]: four rows to undo a move, two of scratch
    rests: np.ndarray  # scratch for `appraise`
    summaries: np.ndarray  # [holder, agent]: a `SUMMARY`; two more rows serve to undo a move
    strain: np.ndarray  # [holder]: the size of the violations that involved her, when last seen


class Scores(NamedTuple):
    """The objective: the prices, scaled so that one temperature suits all instances."""

    weights: np.ndarray  # [holder, agent]: the prices of values
    gains: np.ndarray  # [good, holder]; it has no rows if there are none
    scale: np.ndarray  # [agent]: puts her shortfalls in the same units
    takers: np.ndarray  # [good, k]: the holders with whom it scores most; no rows if unguided
    alone: np.ndarray  # [good, holder]: what it scores with her, if values add up
    fine: float  # what any violation costs, besides its size
    judging: int  # the further steps that a move counts for if its envy is worked out


@step
def appraise_bundle(values: Values, rule: PlainRule, state: State, holder: int) -> None:
    """Fill in `worth` and `need` for the holder's bundle."""
    n, size = len(state.own), state.size[holder]
    worth, need = state.worth[holder], state.need[holder]
    if values.additive:
        low, high = state.saved[4], state.saved[5]
        for i in range(n):
            worth[i], low[i], high[i] = 0.0, np.inf, 0.0
        for k in range(size):
            singles = values.singles[state.goods[holder, k]]
            for i in range(n):
                good = singles[i]
                worth[i] += good
                low[i] = min(low[i], np.inf if rule.positive_only and good == 0 else good)
                high[i] = max(high[i], good)
        for i in range(n):
            need[i] = max(rule.efx * max(worth[i] - low[i], 0.0), rule.ef1 * (worth[i] - high[i]))
    else:
        for i in range(n):
            worth[i], efx, ef1 = appraise(values, rule, i, state.goods[holder], size, state.rests)
            need[i] = max(efx, ef1)


@step
def _refresh(
    values: Values, rule: PlainRule, general: GeneralRule | None, state: State, holder: int
) -> None:
    """Bring the state up to date after the holder's bundle has changed."""
    n, size = len(state.own), state.size[holder]
    if holder == n:
        return
    if general is not None:
        summarise(
            values, rule, general, state.goods[holder], size, state.summaries[holder], state.rests
        )
        return
    appraise_bundle(values, rule, state, holder)
    state.need[holder, holder] = 0.0
    state.own[holder] = rule.own * state.worth[holder, holder] + TINY


@step
def _violation(general: GeneralRule | None, state: State, i: int, j: int) -> float:
    """How far agent i falls short against j's bundle or, if that is her own, of her floor."""
    if general is None:
        return max(state.need[j, i] - state.own[i], 0.0)
    mine, theirs, error = state.summaries[i, i], state.summaries[j, i], general.error[i]
    if i == j:
        return max(general.floors[i] - mine.worth - error, 0.0)
    short = shortfall(general, i, j, mine, theirs, error, error, theirs.best, True)
    return short and short / max(general.parts[i], general.parts[j])


@step
def _tally(
    general: GeneralRule | None, state: State, scores: Scores, a: int, b: int
) -> tuple[float, float, int]:
    """The score of a's bundle, and the size and number of the violations that involve a.

    Her envy of b is left out, so that `_pair_tally` counts it once.
    """
    n = len(state.own)
    score, short, violated = 0.0, 0.0, 0
    if a < n:
        for i in range(n):
            worth = state.worth[a, i] if general is None else state.summaries[a, i].worth
            score += scores.weights[a, i] * worth
            envied = _violation(general, state, i, a)
            envious = _violation(general, state, a, i) if (i != b) & (i != a) else 0.0
            short += envied * scores.scale[i] + envious * scores.scale[a]
            violated += int(envied > 0) + int(envious > 0)
        for k in range(state.size[a] if len(scores.gains) else 0):
            score += scores.gains[state.goods[a, k], a]
    return score, short + scores.fine * violated, violated


@step
def _pair_tally(
    general: GeneralRule | None, state: State, scores: Scores, a: int, b: int
) -> tuple[float, float, float, int]:
    """The same for all that a move between a and b can change, with the two sizes apart."""
    first, second = _tally(general, state, scores, a, b), _tally(general, state, scores, b, a)
    return first[0] + second[0], first[1], second[1], first[2] + second[2]


@step
def exchange(state: State, a: int, b: int, k: int, h: int) -> None:
    """Swap a's k-th good with b's h-th. With h < 0 just give it; with k < 0 swap whole bundles."""
    goods, size = state.goods, state.size
    if k < 0:
        for at in range(max(size[a], size[b])):
            goods[a, at], goods[b, at] = goods[b, at], goods[a, at]
        size[a], size[b] = size[b], size[a]
    elif h < 0:
        goods[b, size[b]] = goods[a, k]
        size[a] -= 1
        size[b] += 1
        goods[a, k] = goods[a, size[a]]
    else:
        goods[a, k], goods[b, h] = goods[b, h], goods[a, k]


@step
def _save(general: GeneralRule | None, state: State, a: int, b: int) -> None:
    """Remember everyone's valuation of both bundles, for `_restore`."""
    n = len(state.own)
    for i in range(n):
        if general is not None:
            state.summaries[n + 1, i], state.summaries[n + 2, i] = (
                state.summaries[a, i],
                state.summaries[b, i],
            )
            continue
        state.saved[0, i], state.saved[1, i] = state.worth[a, i], state.need[a, i]
        state.saved[2, i], state.saved[3, i] = state.worth[b, i], state.need[b, i]


@step
def _restore(rule: PlainRule, general: GeneralRule | None, state: State, a: int, b: int) -> None:
    n = len(state.own)
    for i in range(n):
        if general is not None:
            state.summaries[a, i], state.summaries[b, i] = (
                state.summaries[n + 1, i],
                state.summaries[n + 2, i],
            )
            continue
        state.worth[a, i], state.need[a, i] = state.saved[0, i], state.saved[1, i]
        state.worth[b, i], state.need[b, i] = state.saved[2, i], state.saved[3, i]
    for holder in (a, b):
        if holder < n:
            state.own[holder] = rule.own * state.worth[holder, holder] + TINY


@step
def random_bits(seed: int) -> Any:
    """The next state of a 64-bit linear congruential generator; its high bits are the good ones."""
    return np.int64(seed) * 6364136223846793005 + 1442695040888963407


@step
def below(seed: int, limit: int) -> int:
    """A number from 0 to `limit` - 1, taken from the generator's state."""
    return (((seed >> 32) & 0xFFFFFFFF) * limit) >> 32


@step
def _any_move(state: State, holders: int, seed: int) -> tuple[int, int, int, int, int]:
    """The arguments of a random `exchange`, and the generator's next state."""
    seed = random_bits(seed)
    a = below(seed, holders)
    seed = random_bits(seed)
    b = below(seed, holders - 1)
    b += b >= a
    seed = random_bits(seed)
    move = below(seed, 16)
    seed = random_bits(seed)
    k = below(seed, state.size[a]) if move > 0 else -1
    seed = random_bits(seed)
    h = below(seed, state.size[b]) if move > 6 and state.size[b] > 0 else -1
    return a, b, k, h, seed


@step
def _guided_move(
    state: State, scores: Scores, holders: int, seed: int
) -> tuple[int, int, int, int, int]:
    """The same, with the good going to one of its takers, and mostly to one of the first."""
    seed = random_bits(seed)
    a = below(seed, holders)
    seed = random_bits(seed)
    k = below(seed, state.size[a])
    seed = random_bits(seed)
    rank = below(seed << 16, 1 + below(seed, scores.takers.shape[1]))
    b = scores.takers[state.goods[a, k], rank]
    seed = random_bits(seed)
    h = below(seed, state.size[b]) if (seed >> 30) & 1 and state.size[b] > 0 else -1
    return a, b, k, h, seed


@step
def _score_lost(state: State, scores: Scores, a: int, b: int, k: int, h: int) -> float:
    """What handing over or swapping single goods takes from the score, if values add up."""
    given = state.goods[a, k]
    lost = scores.alone[given, a] - scores.alone[given, b]
    if h >= 0:
        taken = state.goods[b, h]
        lost += scores.alone[taken, b] - scores.alone[taken, a]
    return lost


@kernel
def anneal(
    values: Values,
    rule: PlainRule,
    general: GeneralRule | None,
    state: State,
    scores: Scores,
    owners: np.ndarray,
    steps: int,
    temperature: float,
    penalty: float,
    seed: int,
) -> int:
    """Overwrite `owners` with the best allocation seen that looks admissible.

    Returns 0 if none did, `ENDED_ADMISSIBLE` if the last one did, and otherwise 1. Over the run,
    the temperature falls and the penalty for a shortfall rises, each twentyfold.
    """
    n = len(state.own)
    holders = n + (rule.max_unallocated > 0)
    for a in range(n + 1):
        state.size[a] = 0
    for good in range(len(owners)):
        state.goods[owners[good], state.size[owners[good]]] = good
        state.size[owners[good]] += 1
    for a in range(n):
        _refresh(values, rule, general, state, a)
    violated = 0
    for a in range(n):
        state.strain[a] = _tally(general, state, scores, a, a)[1] if len(scores.takers) else 0.0
        for i in range(n):
            violated += _violation(general, state, i, a) > 0
    score, best = 0.0, 0.0 if violated == 0 else -np.inf
    cooling, hardening = 0.05 ** (1 / steps), 20.0 ** (1 / steps)
    more_cooling, more_hardening = (
        cooling ** float(scores.judging),
        hardening ** float(scores.judging),
    )
    is_guided, turn = len(scores.takers) > 0, 0
    while steps > 0:
        steps, turn = steps - 1, turn + 1
        temperature *= cooling
        penalty *= hardening
        if is_guided and turn % _UNGUIDED_EVERY:
            a, b, k, h, seed = _guided_move(state, scores, holders, seed)
        else:
            a, b, k, h, seed = _any_move(state, holders, seed)
        if a == b or state.size[a] == 0 or (k < 0 and max(a, b) == n):
            continue
        if b == n and h < 0 and state.size[n] == rule.max_unallocated:
            continue
        seed = random_bits(seed)
        allowed = -temperature * _LOGARITHMS[below(seed, len(_LOGARITHMS))]
        if is_guided and values.additive and k >= 0 and turn % _UNFILTERED_EVERY:
            relief = penalty * (state.strain[a] + state.strain[b]) if violated else 0.0
            if _score_lost(state, scores, a, b, k, h) > allowed + relief:
                continue
        steps -= scores.judging
        temperature *= more_cooling
        penalty *= more_hardening
        old = _pair_tally(general, state, scores, a, b)
        _save(general, state, a, b)
        exchange(state, a, b, k, h)
        _refresh(values, rule, general, state, a)
        _refresh(values, rule, general, state, b)
        new = _pair_tally(general, state, scores, a, b)
        if old[0] - new[0] + penalty * (new[1] + new[2] - old[1] - old[2]) > allowed:
            state.strain[a], state.strain[b] = old[1], old[2]
            exchange(state, b, a, state.size[b] - 1 if h < 0 <= k else h, -1 if h < 0 else k)
            _restore(rule, general, state, a, b)
            continue
        score += new[0] - old[0]
        violated += new[3] - old[3]
        state.strain[a], state.strain[b] = new[1], new[2]
        if violated == 0 and score > best:
            best = score
            for holder in range(n + 1):
                for at in range(state.size[holder]):
                    owners[state.goods[holder, at]] = holder
    return ENDED_ADMISSIBLE if violated == 0 else int(best > -np.inf)
