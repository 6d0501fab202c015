"""How `best` chooses its method: one ordered table of routes, and a loop over it.

Each route that applies is tried in turn, until one settles the question. Every attempt, and every
reason for skipping a route, is logged at the level INFO.
"""

import logging
import math
import time
from collections.abc import Callable, Sequence
from itertools import takewhile
from typing import NamedTuple

from fairaudit._model.errors import FairauditError, LimitError, warn
from fairaudit._model.keywords import option
from fairaudit._model.outcome import Distribution
from fairaudit._optimum import promises
from fairaudit._optimum.methods import (
    annealing,
    assignment,
    exhaustive,
    shortcuts,
    stronger,
    unmet_rules,
)
from fairaudit._optimum.query import NOTHING, Query, Solution
from lp_models.budget import OutOfTimeError

_log = logging.getLogger(__name__)


class Need(NamedTuple):
    """A condition on the query. `words` completes the sentence "It needs …"."""

    words: str
    holds: Callable[[Query], bool]


class Route(NamedTuple):
    """A way to answer `best`. It is tried if its `needs` hold, for a `share` of the time left.

    `run` gives a solution, or else a bare lottery, which is then audited against the promise.
    """

    name: str
    needs: Sequence[Need]
    share: float
    run: Callable[[Query], Solution | Distribution]

    def unmet(self, query: Query) -> Need | None:
        """The first of its needs that does not hold, if any."""
        return next((need for need in self.needs if not need.holds(query)), None)


def _between(what: str, count: Callable[[Query], int], least: int, most: float) -> Need:
    """The need that a count lies within these bounds."""
    if most == math.inf:
        words = f"at least {least}"
    elif least == most:
        words = f"exactly {least}"
    else:
        words = f"{least} to {most}" if least else f"at most {most}"
    return Need(f"{words} {what}", lambda query: least <= count(query) <= most)


def _agents(least: int, most: float = math.inf) -> Need:
    return _between("agents", lambda query: query.n, least, most)


def _items(least: int, most: float = math.inf) -> Need:
    return _between("items", lambda query: query.m, least, most)


def _agents_or_items(least: int) -> Need:
    return _between("agents or items", lambda query: max(query.n, query.m), least, math.inf)


def _listed(most: int, slowly_judged: int) -> Need:
    """Few enough allocations. A promise such as Pareto optimality is slower to judge than envy."""
    return Need(
        f"at most {most:,} allocations, or {slowly_judged:,} if the promise is slow to judge",
        lambda q: exhaustive.size(q) <= (most if promises.is_quick(q.promise) else slowly_judged),
    )


_GOODS = Need("goods alone", lambda q: q.instance.sign == "goods")
_EQUAL = Need("equal entitlements", lambda q: not q.instance.is_weighted)
_COMPLETE = Need(
    "complete allocations, not `feasible` ones (a capacity implies `feasible`)",
    lambda q: not q.promise.feasible,
)
_SEATS = Need("constraints to keep, by `feasible`", lambda q: q.has_seats)
_RULES = Need("rules to keep", lambda q: q.promise.feasible and bool(q.instance.rules))
_BEYOND_COUNTING = Need(
    "a minimum together with optional items, conflicts, credits or capped groups",
    lambda q: unmet_rules.is_beyond_counting(q.instance),
)
_ONE_EACH = Need("capacities of 1", assignment.is_one_each)
_BY_VALUES = Need("a target other than SD-EF", lambda q: not q.is_by_dominance)
_NO_PROGRAM = Need(
    "no welfare to raise, a promise beyond EF1 and EFX, or values too far apart for floats",
    lambda q: q.then == "none" or not assignment.is_enough(q) or assignment.is_beyond_floats(q),
)
_FEW_ITEMS = Need("items, but no more than agents", lambda q: 0 < q.m <= q.n)
_EATING_WINS = Need(
    "no more items than agents, or the target SD-EF by goods",
    lambda q: _FEW_ITEMS.holds(q) or q.is_by_dominance,
)
# Eating is quick and exact, and its outcomes tend to be Pareto optimal, but it ignores welfare.
_FEASIBLE_EATING = [_SEATS, _GOODS, _agents(9, 300), _ONE_EACH, _NO_PROGRAM]
_PARETO = Need(
    "a promise of Pareto optimality, and no optional items",
    lambda q: bool(q.promise.factor("pareto")) and not any(x.optional for x in q.instance.rules),
)
_PRICED = [_SEATS, _GOODS, _ONE_EACH, _BY_VALUES, _PARETO]
_IMPLIED = Need(
    "a notion that EF, EF1 or EFX implies, such as EEFX",
    lambda q: stronger.strengthened(q.promise) != q.promise,
)
_TWO = [_agents(2, 2), _GOODS, _EQUAL, _COMPLETE]


def _under_stronger_promise(query: Query) -> Distribution:
    """What the routes find under a promise that implies this one. It may be empty."""
    stricter = stronger.query_for(query)
    return solve(stricter, BULK_ROUTES).distribution if stricter else {}


def _column_generation(query: Query) -> Solution:
    """The general search. lp_models/lp/pricing.py says where its columns come from."""
    with query.budget.paused():
        from lp_models.lp.column_generation import maximise_alpha

    space, rule, rows = query.space, query.rule, query.rows
    optimum = maximise_alpha(space, rule, rows, query.budget, shortcuts.warm_start(query))
    return query.from_optimum(optimum)


# Up to 8 agents, or 12 items for two, a search is quick and its lotteries are shorter than an
# algorithm's. Eating needs about one outcome for each agent. Under constraints, column generation
# has no hope of proving α < 1 beyond 30 agents, so there annealing gets all the time.
ROUTES = (
    # name, when it applies, its share of the time that is left, and what it runs
    Route("exhaustive", [_agents(0, 6), _items(0, 16), _listed(7000, 1000)], 0.5, exhaustive.solve),
    Route("shortage", [_RULES], 1, unmet_rules.by_counting),
    Route("favourites", [_SEATS, _GOODS, _agents(9)], 0.3, shortcuts.favourites),
    Route("feasible-eating", _FEASIBLE_EATING, 0.3, shortcuts.feasible_eating),
    Route("assignment", [_SEATS, _ONE_EACH, _BY_VALUES], 0.9, assignment.solve),
    Route("priced-assignment", _PRICED, 0.8, assignment.pareto_optimal),
    Route("eating", [_COMPLETE, _GOODS, _agents_or_items(9), _EATING_WINS], 0.5, shortcuts.eating),
    Route("rotation", [_COMPLETE, _EQUAL, _agents(9), _FEW_ITEMS], 1, shortcuts.rotation),
    Route("two-agent", [*_TWO, _items(13)], 0.9, shortcuts.two_agents),
    Route("stronger-promise", [_IMPLIED], 0.5, _under_stronger_promise),
    Route("integer-program", [_RULES, _BEYOND_COUNTING], 0.2, unmet_rules.by_program),
    Route("annealing", [_SEATS, _agents(9, 30), _BY_VALUES], 0.3, annealing.briefly),
    Route("annealing", [_SEATS, _agents(31), _BY_VALUES], 1, annealing.persistently),
    Route("column-generation", [], 1, _column_generation),
    Route("two-agent", [*_TWO, _items(0, 12)], 0.9, shortcuts.two_agents),  # if time ran out
)

# No other route can keep to the user's own allocations, so listing them gets all the time.
_AMONG_ROUTES = (Route("exhaustive", [], 1, exhaustive.solve),)
# For a caller with thousands of queries. Once the compiled search is loaded, it beats listing.
BULK_ROUTES = tuple(route for route in ROUTES if route.name != "exhaustive")
# For a caller that runs column generation by itself, unless one of these spares it that.
SHORTCUTS = tuple(takewhile(lambda route: route.run is not _column_generation, BULK_ROUTES))


def solve(query: Query, routes: Sequence[Route] = ROUTES) -> Solution:
    """The first final solution that a route gives, or else the best lottery that any gave.

    Raises:
        LimitError: if the instance is too large to search, and no route gave a lottery.
    """
    best, late = NOTHING, []
    for route in routes if query.promise.among is None else _AMONG_ROUTES:
        if need := route.unmet(query):
            _log.info("%s: skipped, as it needs %s", route.name, need.words)
            continue
        try:
            found = _attempt(route, query)
        except OutOfTimeError:
            _log.info("%s: ran out of time", route.name)
            late.append(route.name)
        except FairauditError as error:
            _log.info("%s: refused: %s", route.name, error)
            if route.run is _column_generation or route in _AMONG_ROUTES:
                return _without_search(best, error, late)
        else:
            if found.is_proven:
                return found
            if (best := best.joined(found)).is_proven:
                return best
            if found.final:
                return best._replace(final=True)
    return best


def _attempt(route: Route, query: Query) -> Solution:
    """Run one route within its share of the time, and log how it went."""
    _log.info("%s: trying, with %.0f%% of the time that is left", route.name, 100 * route.share)
    start, budget = time.monotonic(), query.budget
    with budget.portion(route.share):
        found = route.run(query)
    # Even if a lottery breaks the promise, some of its outcomes may keep it.
    query.seeds.extend(found.distribution if isinstance(found, Solution) else found)
    if not isinstance(found, Solution):
        found = query.audited(found)
    _log.info("%s: %s, after %.2f s", route.name, found, time.monotonic() - start)
    return found._replace(method=route.name) if found.distribution or found.is_proven else found


def _without_search(best: Solution, error: FairauditError, late: Sequence[str]) -> Solution:
    """What is left when column generation refuses the instance: an earlier lottery, if any."""
    if not isinstance(error, LimitError):
        raise error
    if best.distribution:
        warn(f"the lottery is an algorithm's, and no search was made: {error}")
        return best
    if late:
        raise LimitError(
            f"the {late[-1]} procedure did not finish, so raise {option('time_limit')}; "
            f"no search can take its place: {error}"
        ) from None
    raise error


def refuse_if_out_of_reach(query: Query) -> None:
    """Refuse an instance that is too large to search, unless an algorithm can take its place."""
    if query.promise.feasible or all(route.unmet(query) for route in SHORTCUTS):
        query.encoded.refuse_if_too_large(feasible=query.promise.feasible)
