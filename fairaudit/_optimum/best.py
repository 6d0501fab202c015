"""`best`: the greatest ex-ante α under an ex-post promise, with its proof."""

from contextlib import suppress
from dataclasses import replace
from typing import Any, Unpack

from fairaudit import _bridge
from fairaudit._bridge import Encoded
from fairaudit._formats.among import read_with_among
from fairaudit._model import limits
from fairaudit._model.arguments import (
    Among,
    EfxVariant,
    FilePath,
    InstanceLike,
    Progress,
    Reading,
    Target,
)
from fairaudit._model.errors import InputError, one_of, warn
from fairaudit._model.feasibility import is_feasible
from fairaudit._model.keywords import option
from fairaudit._model.model import Model
from fairaudit._model.numbers import DEFAULT_SECONDS, Number
from fairaudit._model.outcome import Distribution, named
from fairaudit._model.promise import Promise, Wanted
from fairaudit._model.records import FrozenDict
from fairaudit._optimum import cross_check, infeasible, routes, welfare
from fairaudit._optimum.best_result import BestResult
from fairaudit._optimum.certificate import Certificate
from fairaudit._optimum.cross_check import Backend
from fairaudit._optimum.methods import assignment, unmet_rules
from fairaudit._optimum.objectives import OBJECTIVES, Objective
from fairaudit._optimum.promises import fitted, held_to, is_linear
from fairaudit._optimum.query import Query, Solution
from fairaudit._reporting import files
from fairaudit._reporting.lottery import Lottery
from lp_models.budget import Budget, OutOfTimeError


def best(
    instance: InstanceLike,
    beta: Number | None = None,
    *,
    require: Wanted = (),
    target: Target = "ex-ante-ef",
    ef1: bool = False,
    efx: EfxVariant = "any",
    max_unallocated: int = 0,
    feasible: bool = False,
    among: Among | None = None,
    time_limit: float | None = DEFAULT_SECONDS,
    backend: Backend = "default",
    then: Objective | None = None,
    export: FilePath | None = None,
    progress: Progress | None = None,
    **reading: Unpack[Reading],
) -> BestResult:
    """The greatest α over lotteries whose outcomes all keep a promise, between proven bounds.

    Args:
        instance: Anything that `read_instance` takes; its options are keywords here too.
        beta: The least EFX factor. The default is 1, unless `require` or `among` is given.
        require: Ex-post notions, as in `["ef1", "mms=3/4"]` or `{"ef1": 1}`.
        target: What α stands for: "ex-ante-ef", "ex-ante-prop" or "ex-ante-sd-ef-goods".
        ef1: Also require EF1.
        efx: With "any", EFX must hold after removing any item. With "positive", items worth 0 are
            passed over.
        max_unallocated: How many goods an allocation may leave out.
        feasible: Keep the instance's constraints and waste nothing. Without this, every item must
            be given out.
        among: The only allocations to draw from: the outcomes of a lottery or a log of draws, which
            need not be complete, or a function that says whether a complete allocation is allowed.
        time_limit: Seconds, or None for no limit. When they pass, or on Ctrl-C, the answer has the
            bounds that are proven so far.
        backend: "pulp" or "cvxpy" to cross-check in floats, in the time that is left.
        then: The welfare to maximise among the lotteries with the best α, until that is proven
            or the time is up: "relative", "utilitarian" or "nash". By default, relative welfare
            gets a fixed amount of work. With "none", the first lottery found is the answer.
        export: An .lp or .mps file for the linear program at that α.
        progress: A function that is called now and then with a line of text.

    Returns:
        The bounds, a lottery that reaches the lower one, and the certificate of the upper one.
        Its `method` names the route that found it; the logger "fairaudit" says why, at INFO.

    Raises:
        InputError: The instance or an option is bad, or a notion does not apply to the instance.
        LimitError: The instance is too large to search, and no algorithm gave a lottery.

    >>> best([[1, 2], [1, 3]], require=["ef1", "fpo"], target="ex-ante-prop").alpha.upper
    Fraction(2, 3)
    """
    if among is not None and beta is None:
        beta = 0
    promise = Promise.checked(beta, ef1, efx, max_unallocated, require, feasible)
    one_of("back end", backend, ("default", *cross_check.BACKENDS))
    if then is not None:
        one_of("objective", then, OBJECTIVES)
    if export is not None:
        files.suffix_of(export, cross_check.EXPORT_SUFFIXES)
    model, among = read_with_among(instance, among, reading)
    if among is not None:
        what = f"agents in a search with {option('among')}"
        limits.enforce(len(model.agents), limits.SEARCH_AGENTS, what, "audit their lottery instead")
    promise = fitted(promise, model, target)
    if then == "nash":
        model.refuse_chores(option("then", "nash"))
    if (backend != "default" or export is not None) and not is_linear(model, target):
        asked = option("backend" if export is None else "export")
        raise InputError(f"{asked} cannot be used with mixed items, whose α is not linear")
    budget = _bridge.budget(time_limit, progress)
    promise = held_to(promise, model, among, budget)
    query = Query.of(Encoded(model), promise, budget, target, then=then)
    with budget.catching_interrupt():
        solution, result = _answer(query)
        backend_alpha = cross_check.with_all_columns(query, solution, backend, export)
    return replace(
        result,
        backend=backend,
        backend_alpha=backend_alpha,
        _spare_seconds=budget.remaining,
    )


def best_alike(
    instance: Model,
    distribution: Distribution,
    promise: Promise,
    target: str,
    budget: Budget,
    then: Objective | None = "none",
) -> BestResult:
    """`best` under a promise that this lottery may keep, starting from its outcomes."""
    query = Query.of(
        Encoded(instance), fitted(promise, instance, target), budget, target, distribution, then
    )
    return _answer(query)[1]


def _answer(query: Query) -> tuple[Solution, BestResult]:
    """Find the best α, and then the most efficient lottery that has it."""
    solution = assignment.leximin(query, routes.solve(query))
    if query.then == "none" or not solution.distribution:
        return solution, _result(query, solution)
    solution, amounts, optimum = welfare.most_efficient(query, solution, query.then)
    return solution, replace(_result(query, solution), welfare=amounts, then=optimum)


def _result(query: Query, solution: Solution) -> BestResult:
    """The solution by names, with its certificate, or with the reasons that there is none."""
    instance, alpha, weights = query.instance, solution.alpha, solution.weights
    if instance.constraints and not query.promise.feasible:
        _warn_of_broken_constraints(instance, solution.distribution)
    explained = {} if alpha else _why_infeasible(query, by_listing=solution.method == "exhaustive")
    return BestResult(
        status=solution.status,
        method=solution.method,
        beta=query.promise.beta,
        **BestResult._asked(instance, query.promise),
        target=query.target,
        alpha=alpha,
        below_one=bool(weights) and not is_linear(instance, query.target),
        lottery=Lottery._of(instance, solution.distribution),
        certificate=Certificate._of(query, solution, alpha.upper) if alpha and weights else None,
        held_back=solution.held_back,
        among=None if query.promise.among is None else len(query.promise.among),
        _among=query.promise.among,
        _admissible=len(solution.listed),
        _distribution=solution.distribution,
        _spare_seconds=query.budget.remaining,
        **explained,
    )


def _why_infeasible(query: Query, *, by_listing: bool) -> dict[str, Any]:
    """The result's fields that say which requirements clash, and which factors are in reach."""
    unmet = {}
    with suppress(OutOfTimeError), query.budget.portion(0.5):
        if query.promise.feasible and (reason := unmet_rules.reason(query.case)):
            unmet = {"reason": reason.text, "shortage": reason.shortage}
    with query.budget.portion(0.5):
        clash, clash_proven = (
            ((), True) if unmet else infeasible.smallest_clash(query, by_listing=by_listing)
        )
    found = infeasible.best_factors(query, clash, by_listing=by_listing)
    efx = found.get("efx", infeasible.BestFactor(proven=True))
    allocations = {
        k: x.allocation and named(query.instance, x.allocation) for k, x in found.items()
    }
    return {
        **unmet,
        "clash": clash,
        "clash_proven": clash_proven,
        "best_beta": efx.factor,
        "best_beta_proven": efx.proven,
        "best_factors": FrozenDict({name: x.factor for name, x in found.items()}),
        "best_factors_proven": all(x.proven for x in found.values()),
        "best_allocations": FrozenDict(allocations),
        "_shortfalls": tuple(x.reason for x in found.values() if x.reason),
    }


def _warn_of_broken_constraints(instance: Model, distribution: Distribution) -> None:
    held = {pair for allocation in distribution for pair in enumerate(allocation)}
    if not all(is_feasible(instance, agent, bundle) for agent, bundle in held):
        warn(
            "the lottery breaks a constraint, since it gives out every item; "
            f"use {option('feasible')}"
        )
