"""Read what a saved result claims, put each claim to the checker, and say what was confirmed."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from fairaudit._formats.json_text import listed, mapping, required, stated_promise
from fairaudit._formats.names import Names
from fairaudit._formats.outcomes import outcome_json
from fairaudit._formats.outcomes.builder import Builder
from fairaudit._model.errors import at, one_of, quoted
from fairaudit._model.keywords import option
from fairaudit._model.model import Model
from fairaudit._model.numbers import exact, factor_text, proportion, readable
from fairaudit._model.outcome import Allocation
from fairaudit._model.promise import TARGETS, Promise, label, notion_name, requirements
from fairaudit._model.records import format_name
from fairaudit._model.words import listing
from fairaudit._verify import ranks, welfare
from fairaudit._verify.admissible import definition
from fairaudit._verify.checker import OPTIMAL_WIDTH, Checker, Outcomes
from fairaudit._verify.definitions import broken_constraint
from fairaudit._verify.shortage import check_shortage
from fairaudit._verify.values import PartialAllocation, RejectedError, Values

_SETTINGS = {"goods": "goods", "chores": "chores", "mixed": "mixed items"}


def stated_question(content: Mapping[str, Any], instance: Model) -> tuple[Promise, str]:
    """The promise and the target that the result states, if they fit the instance.

    A key that is left out has its meaning in format version 1.
    """
    ranks.check_scoring(content, instance)
    _check_setting(content, instance)
    _check_entitlements(content, instance)
    promise = _promise(content, instance)
    if promise.feasible and promise.max_unallocated:
        raise RejectedError("`feasible` does not go with `max_unallocated`")
    if instance.stated and instance.stated.stated_rules and not promise.feasible:
        raise RejectedError("the instance has rules, but the result does not promise to keep them")
    target = one_of("target", content.get("target", TARGETS[0]), TARGETS)
    has_values_of_goods = instance.is_additive or (instance.constraints and instance.is_one_each)
    if target == "ex-ante-sd-ef-goods" and not has_values_of_goods:
        raise RejectedError(f"the target {target} needs additive values, or capacities of 1")
    if content.get("format") == format_name("best", 1):
        for what, is_new in {
            "this instance": instance.format_version > 1,
            f"a promise of {promise}": promise.format_version > 1,
            f"the target {target}": target != TARGETS[0],
        }.items():
            if is_new:
                raise RejectedError(f"format version 1 cannot describe {what}")
    if content.get("format") == format_name("best", 2) and instance.format_version > 2:
        raise RejectedError("format version 2 cannot describe this instance")
    return promise, target


def check_among(content: Mapping[str, Any], promise: Promise) -> None:
    """The result must be about the user's own allocations just if they are given here too."""
    stated = content.get("among")
    if promise.among is None and stated is not None:
        raise RejectedError(
            f"the result is about given allocations; add the same {option('among')}"
        )
    if promise.among is None:
        return
    if stated is None:
        raise RejectedError(f"the result is about all allocations; leave out {option('among')}")
    if stated != len(promise.among) or isinstance(stated, bool):
        raise RejectedError(
            f"the result is about {quoted(stated)} allocations, but {option('among')} gives "
            f"{len(promise.among):,}"
        )
    if content.get("format") in (format_name("best", 1), format_name("best", 2)):
        raise RejectedError(f"only format version 3 can describe {option('among')}")


def flag(content: Mapping[str, Any], key: str) -> bool | None:
    if not isinstance(value := content.get(key), bool | None):
        raise RejectedError(f"{key} must be true, false or null, not {quoted(value)}")
    return value


def _promise(content: Mapping[str, Any], instance: Model) -> Promise:
    """The promise in `require`, with which the older keys `beta` and `ef1` must agree."""
    if content.get("require") is None:
        return stated_promise(content)
    wanted = requirements(content["require"])
    for name, _ in wanted:
        definition(name, instance)
    promise = stated_promise({**content, "beta": 0, "ef1": False})
    if content.get("beta") is not None and proportion(content["beta"], "beta") != promise.beta:
        stated = readable(exact(content["beta"]))
        raise RejectedError(f"beta is {stated}, but `require` has efx at {readable(promise.beta)}")
    if flag(content, "ef1") not in (None, promise.ef1):
        raise RejectedError("`ef1` and `require` disagree on whether EF1 is required")
    return promise


def _check_setting(content: Mapping[str, Any], instance: Model) -> None:
    stated = one_of("setting", content.get("setting", "goods"), _SETTINGS)
    if stated == instance.sign:
        return
    advice = {
        ("chores", "goods"): f"; if its numbers are costs, add {option('costs')}",
        ("goods", "chores"): f"; if {option('costs')} was given, leave it out",
    }.get((stated, instance.sign), "")
    found = _SETTINGS[instance.sign]
    raise RejectedError(
        f"the result is about {_SETTINGS[stated]}, but the instance has {found}{advice}"
    )


def _check_entitlements(content: Mapping[str, Any], instance: Model) -> None:
    if content.get("entitlements") is None:
        if instance.is_weighted:
            raise RejectedError("the result is for equal entitlements, but the instance's differ")
        return
    given = mapping(content["entitlements"], "entitlements by agent")
    positions = Names("agent", instance.agents).each_once(given)
    stated = dict(zip(positions, map(exact, given.values()), strict=True))
    for agent, (name, weight) in enumerate(zip(instance.agents, instance.weights, strict=True)):
        if stated.get(agent) != weight:
            found = readable(stated[agent]) if agent in stated else "none"
            raise RejectedError(
                f"agent {name!r} has the entitlement {readable(weight)}, but {found} in the result;"
                f" give the {option('entitlements')} that `best` was given"
            )


Content = Mapping[str, Any]


def confirmed(content: Content, checker: Checker) -> Iterator[str]:
    """Check the result's claims in turn, and yield a sentence for each one that holds."""
    yield from _of_alpha(content, checker)
    if not content.get("lottery") and (content.get("welfare") or content.get("then")):
        raise RejectedError("a result with no lottery has no welfare")


def _of_alpha(content: Content, checker: Checker) -> Iterator[str]:
    """The checks that the result's status calls for."""
    status = one_of("status", content["status"], ("optimal", "bounded", "infeasible"))
    if content.get("ranks") and not content.get("lottery"):
        raise RejectedError("a result with no lottery has no ranks")
    if status == "infeasible":
        return _infeasibility(content, checker)
    if content.get("reason") is not None or content.get("shortage") is not None:
        raise RejectedError("only an infeasible result has a reason or a shortage")
    has_factors = content.get("best_factors") or content.get("best_allocations")
    if content.get("clash") or content.get("best_beta") is not None or has_factors:
        raise RejectedError("only an infeasible result has a clash, best factors or a best_beta")
    return _bounds(content, status, checker)


def _bounds(content: Content, status: str, checker: Checker) -> Iterator[str]:
    """Check the lottery, which proves the lower bound, and the weights for the upper one."""
    promise, alpha = checker.promise, mapping(required(content, "alpha"), "the bounds on α")
    lower, upper = (proportion(required(alpha, end), f"alpha.{end}") for end in ("lower", "upper"))
    if lower > upper or (status == "optimal" and upper - lower > OPTIMAL_WIDTH):
        raise RejectedError(f"the bounds do not fit the status {status!r}")
    below_one, outcomes = flag(content, "below_one"), _outcomes(content, checker.values)
    if not outcomes and (status, lower, upper) == ("bounded", 0, 1) and not below_one:
        yield "The result claims nothing: its search stopped before it found an allocation."
        return
    expected = checker.lottery(outcomes, lower)
    named = "" if checker.target == TARGETS[0] else f" for {checker.target}"
    reached = f"its α{named} is the lower bound, {factor_text(lower)}"
    yield f"The lottery uses only {promise}, and {reached}."
    if not promise.feasible:
        yield from _first_breach(outcomes, checker.values)
    yield from welfare.confirmed(content, expected)
    yield from ranks.confirmed(content, checker.values.instance, outcomes)
    if upper < 1:
        checker.ceiling(required(content, "certificate"), upper)
        ceiling = factor_text(upper, round_up=True)
        yield f"The weights hold on all {promise}, so no lottery exceeds {ceiling}."
    elif below_one:
        checker.below_one(required(content, "certificate"))
        yield f"The weights hold on all {promise}, so no lottery reaches 1."
    if content.get("held_back"):
        yield "Whom the rules hold below 1, and why, is not re-checked."


def _outcomes(content: Content, values: Values) -> Outcomes:
    builder, outcomes = Builder(values.instance, "result"), []
    for number, entry in enumerate(listed(required(content, "lottery"), "a list"), 1):
        values.tick()
        with at(f"outcome {number}"):
            allocation = required(mapping(entry, "an outcome"), "allocation")
            probability = exact(required(entry, "probability"))
            bundles = _as_written(allocation, values.instance)
            outcomes.append((probability, bundles or outcome_json.allocation(allocation, builder)))
    return outcomes


def _as_written(allocation: Any, instance: Model) -> Allocation | None:
    """Read the names that `best` writes, several times faster than the reader of all spellings."""
    if not isinstance(allocation, dict) or tuple(allocation) != instance.agents:
        return None
    if not all(isinstance(bundle, list) for bundle in allocation.values()):
        return None
    unused = {name: copies[::-1] for name, copies in instance.copies.items()}
    try:
        return tuple(frozenset([unused[name].pop() for name in x]) for x in allocation.values())
    except (LookupError, TypeError):
        return None


def _first_breach(outcomes: Outcomes, values: Values) -> Iterator[str]:
    """Point out the first outcome that breaks a constraint, though none was promised."""
    for number, (_, bundles) in enumerate(outcomes, 1):
        if breach := broken_constraint(PartialAllocation(values, bundles)):
            yield (
                f"Outcome {number} breaks a constraint: {breach}. The result does not promise to "
                "keep them; `best --feasible` does."
            )
            return


class FactorClaim(NamedTuple):
    """A claim about how far one notion can go under the other requirements.

    A `factor` of None says that no allocation keeps those. A claim that is not `proven` says only
    that its factor is reached.
    """

    name: str
    factor: Fraction | None
    proven: bool
    allocation: Allocation | None = None


def _infeasibility(content: Content, checker: Checker) -> Iterator[str]:
    """Check that no allocation keeps the promise, and then the best factors and the clash."""
    if content.get("alpha") is not None or content.get("lottery") or flag(content, "below_one"):
        raise RejectedError("an infeasible result has neither an α nor a lottery")
    promise, clash = checker.promise, _clash(content, checker)
    if content.get("reason") is not None or content.get("shortage") is not None:
        yield _unmet_rules(content, checker)
        return
    claims = best_factors(content, checker, clash)
    unmet: list[set[str]] = []  # sets of requirements that no allocation meets
    for name, factor, proven, allocation in claims:
        others = set(promise.require) - {name}
        if factor is None:
            if proven and not any(known <= others for known in unmet):
                checker.unmet(others)
                unmet.append(others)
            continue
        if factor >= promise.factor(name):
            raise RejectedError(
                f"the best factor of {name} is not below the required one, so the promise could "
                "be met"
            )
        if proven:
            checker.never_exceeds(name, factor)
            unmet.append(set(promise.require))
        checker.reaches(name, factor, allocation)
    if not unmet:
        checker.unmet(promise.require)
        unmet.append(set(promise.require))
    yield f"There are no {promise}."
    for name, factor, proven, _ in claims:
        if factor is not None:
            kept = " under the other requirements" * (len(promise.factors) > 1)
            reached = f"{label(name)} factor {factor_text(factor)} can be reached{kept}"
            yield f"The {reached}{', and no greater one' * proven}."
        elif proven:
            yield f"There are none, whatever the {label(name)} factor."
    if clash is None:
        return
    if not any(known <= set(clash) for known in unmet):
        checker.unmet(clash)
    if not clash:
        yield "There are none, whatever the fairness."
    elif flag(content, "clash_proven") is not False:
        checker.smallest(clash)
        yield f"No allocation meets {listing(clash)}, and any fewer requirements can be met."
    else:
        yield f"No allocation meets {listing(clash)}."


def _unmet_rules(content: Content, checker: Checker) -> str:
    """Check that the rules alone cannot be kept: by the shortage if there is one, or by search."""
    if not isinstance(reason := content.get("reason"), str):
        raise RejectedError(f"the reason must be a sentence, not {quoted(reason)}")
    if content.get("clash") or content.get("best_factors") or content.get("best_beta") is not None:
        raise RejectedError("if the rules cannot be kept, no notion clashes or has a best factor")
    if not checker.promise.feasible:
        raise RejectedError(
            "the result gives a reason about rules, but does not promise to keep any"
        )
    if content.get("shortage") is None:
        checker.unmet([])
        return "No allocation keeps the rules. The words of the reason are not re-checked."
    needed, available = check_shortage(checker.values, content["shortage"], reason)
    return (
        f"No allocation keeps the rules: some minimums need {needed:,}, and can get {available:,}."
    )


def best_factors(content: Content, checker: Checker, clash: list[str] | None) -> list[FactorClaim]:
    """The claims in `best_factors`, and the one about EFX in the older key `best_beta`."""

    def by_notion(key: str) -> dict[str, Any]:
        stated = mapping({} if content.get(key) is None else content[key], f"{key} by notion")
        if len(found := {notion_name(name): x for name, x in stated.items()}) < len(stated):
            raise RejectedError(f"{key} names a notion twice")
        return found

    def factor(stated: Any, key: str) -> Fraction | None:
        return None if stated is None else proportion(stated, key)

    factors = {name: factor(x, name) for name, x in by_notion("best_factors").items()}
    if content.get("best_factors") is not None and factors.keys() != set(clash or ()):
        raise RejectedError("best_factors must name just the notions of the clash")
    proven = dict.fromkeys(factors, flag(content, "best_factors_proven") is not False)
    best_beta = factor(required(content, "best_beta"), "best_beta")
    if factors.setdefault("efx", best_beta) != best_beta:
        raise RejectedError("best_beta and best_factors disagree on EFX")
    proven["efx"] = proven.get("efx") or flag(content, "best_beta_proven") is not False
    builder, allocations = Builder(checker.values.instance, "result"), {}
    for name, stated in by_notion("best_allocations").items():
        if stated is not None and factors.get(name) is None:
            raise RejectedError(f"best_allocations has an allocation for {name}, but no factor")
        with at(f"the allocation for {name}"):
            allocations[name] = None if stated is None else outcome_json.allocation(stated, builder)
    claims = [
        FactorClaim(name, x, proven[name], allocations.get(name)) for name, x in factors.items()
    ]
    if best_beta is None and not checker.promise.beta:  # it says nothing where EFX is not required
        return [claim for claim in claims if claim.name != "efx"]
    return claims


def _clash(content: Content, checker: Checker) -> list[str] | None:
    """The requirements that the result says cannot be met together, if it names any."""
    if content.get("clash") is None:
        return None
    names = list(dict.fromkeys(map(notion_name, listed(content["clash"], "a list of notions"))))
    for name in names:
        if name not in checker.promise.require:
            raise RejectedError(f"the clash names {name!r}, which is not required")
    return names
