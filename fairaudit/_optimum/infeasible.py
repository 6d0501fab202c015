"""What is worth knowing when no allocation keeps a promise."""

import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import accumulate, combinations, islice
from typing import NamedTuple

from fairaudit._fairness import catalogue
from fairaudit._model.outcome import Allocation, from_owners, to_owners
from fairaudit._model.phrases import Phrase
from fairaudit._model.promise import Promise
from fairaudit._optimum.methods import exhaustive, shortcuts
from fairaudit._optimum.query import Query
from lp_models.budget import OutOfTimeError
from lp_models.lp.pricing import Pricer
from lp_models.prices import Prices
from lp_models.rationals import inside

_log = logging.getLogger(__name__)

_JUDGED_AT_ONCE = 8  # allocations from one search, of which the best is kept
# A trial that is too high costs a whole search. So a small gap is seldom halved: most steps ask for
# any better allocation, and the first of those that fails ends the search.
_NEAR, _STEPS_PER_HALVING = Fraction(1, 100), 8

_Judged = tuple[Fraction, Allocation, Phrase]


class BestFactor(NamedTuple):
    """The greatest factor found for one notion, an allocation that has it, and what binds there."""

    factor: Fraction | None = None
    allocation: Allocation | None = None
    reason: Phrase | None = None
    proven: bool = False


def best_factors(query: Query, clash: Sequence[str], *, by_listing: bool) -> dict[str, BestFactor]:
    """For each notion of the clash, how far it can go while the other requirements are kept."""
    found = dict.fromkeys(clash, BestFactor())
    for done, name in enumerate(clash):
        try:
            with query.budget.portion(1 / (len(clash) - done)):
                for best in _rising(query, name, by_listing):
                    found[name] = BestFactor(*best)
            found[name] = found[name]._replace(proven=True)
        except OutOfTimeError:
            _log.info("the search for the best factor of %s ran out of time", name)
    return found


def _rising(query: Query, name: str, by_listing: bool) -> Iterator[_Judged]:
    """Allocations that keep the other requirements, with rising factors up to the greatest."""
    notion, ceiling = catalogue.find(name), query.promise.factor(name)

    def judged(allocation: Allocation) -> _Judged:
        finding = notion.judge(query.case.about({allocation: Fraction(1)}))
        if finding.factor is None:
            raise OutOfTimeError
        return finding.factor, allocation, finding.reason

    def best_from(least: Fraction) -> _Judged | None:
        found = _some(query, query.promise.at(name, least), by_listing, _JUDGED_AT_ONCE)
        return max(map(judged, found), key=lambda each: each[0], default=None)

    if query.promise.among is not None:  # judging each once is cheaper than a pass for each trial
        kept = exhaustive.admissible(replace(query, promise=query.promise.at(name, Fraction(0))))
        each = (judged(from_owners(owners, query.n)) for owners in kept)
        yield from accumulate(each, partial(max, key=lambda pair: pair[0]))
        return
    if not (best := best_from(Fraction(0))):
        return
    yield best
    widest, steps = _widest_denominator(query, name, by_listing), 0
    while not notion.all_or_nothing:
        reached = best[0]
        query.budget.report(f"The best factor of {name} so far is {float(reached):.6f}")
        next_up = reached + Fraction(1, reached.denominator * widest)  # no factor lies between
        steps = (steps + 1) % _STEPS_PER_HALVING if ceiling - reached < _NEAR else 0
        trial = next_up if steps else max(next_up, inside(reached, ceiling))
        if trial < ceiling and (better := best_from(trial)):
            yield (best := better)
        elif trial == next_up:
            return
        else:
            ceiling = trial


def _widest_denominator(query: Query, name: str, by_listing: bool) -> int:
    """A bound on the denominator of any factor.

    A factor is a ratio of values. Each side may be scaled by entitlements, by a mean over agents or
    by the numbers in the notion's name, and equitability compares values in two agents' units.
    """
    profile, units = (query.profile, query.profile.units) if by_listing else query.searchable
    numbers = [Fraction(x) for x in name.partition("(")[2].rstrip(")").split(",") if x]
    spread = max(unit.numerator * unit.denominator for unit in units) ** 2
    scale = math.prod(x.denominator for x in numbers) * (query.n * sum(profile.parts)) ** 2
    return 2 * max(profile.totals) * spread * scale


def smallest_clash(query: Query, *, by_listing: bool) -> tuple[tuple[str, ...], bool]:
    """The fewest requirements found that cannot be met together, and whether they are fewest."""
    factors, is_given = query.promise.factors, query.promise.among is not None
    try:
        for size in range(0 if query.instance.rules or is_given else 1, len(factors)):
            for chosen in combinations(factors, size):
                if not _some(query, fewer := replace(query.promise, factors=chosen), by_listing):
                    return tuple(fewer.require), True
    except OutOfTimeError:
        _log.info("the search for the smallest clash ran out of time")
        return tuple(query.promise.require), False
    return tuple(query.promise.require), True


def _some(query: Query, promise: Promise, by_listing: bool, most: int = 1) -> list[Allocation]:
    """A few allocations that keep another promise. An empty list proves that there is none."""
    query = replace(query, promise=promise)
    if by_listing:
        found = list(islice(exhaustive.admissible(query), most))
    else:
        known = () if promise.factors else shortcuts.ef1_allocations(query)
        found = [to_owners(allocation, query.m) for allocation in known]
        if not found:
            pricer = Pricer(query.space, query.rule, query.groups, query.budget)
            found = pricer.find(Prices.indifferent(query.n), most=most)
    return [from_owners(owners, query.n) for owners in found]
