"""Users' own statements about an instance: reading them, and deciding them by `best`."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from fairaudit._audit.classify import examined
from fairaudit._formats.json_text import listed, mapping, required, stated_promise
from fairaudit._formats.options import Options
from fairaudit._formats.read import document, is_path, unchecked_model
from fairaudit._model.errors import InputError, at, one_of, quoted
from fairaudit._model.keywords import option
from fairaudit._model.model import Model
from fairaudit._model.numbers import factor_text, proportion
from fairaudit._model.promise import TARGETS, Promise, label, notion_name, requirements
from fairaudit._model.records import FrozenDict
from fairaudit._model.valuations import CLASSES
from fairaudit._model.words import listing
from fairaudit._optimum.best_result import BestResult
from fairaudit._optimum.promises import fitted, held_to
from fairaudit._optimum.result import TARGET_WORDS
from fairaudit._studies.claims.checks import ON_INSTANCE, Claim, unreached
from fairaudit._studies.proving import cause, proof
from fairaudit._verify.standalone_claim import ProofClaim, by_names
from lp_models.budget import Budget, OutOfTimeError

# What a statement may assert, of which it gives one.
_ASSERTIONS = {
    "alpha": "no lottery on {promise} has {factor} above {level}",
    "below": "no lottery on {promise} has {factor} ≥ {level}",
    "reaches": "some lottery on {promise} has {factor} ≥ {level}",
    "infeasible": "there are no {promise}",
}
_PROMISE = ("beta", "ef1", "efx", "max_unallocated", "require", "target", "feasible")
_COUNTS = ("capacity", "copies", "min_capacity", "min_copies", "group_capacity")
_READING = ("entitlements", "costs", *_COUNTS, "copies_add_up", "bar_missing")
_KEYS = (
    "id",
    "instance",
    "class",
    *_ASSERTIONS,
    "best_factors",
    "among",
    *_PROMISE,
    *_READING,
    "comment",
)


class Statement(NamedTuple):
    """An assertion about the α that an instance allows, under a promise and a target.

    One that says "infeasible" may also state `best_factors`. Unless it `states_class`, its
    `value_class` is only the widest that the definitions allow.
    """

    id: str
    instance: Model
    value_class: str
    promise: Promise
    target: str
    assertion: str
    level: Fraction
    best_factors: Mapping[str, Fraction | None] = FrozenDict()
    states_class: bool = False

    @property
    def format_version(self) -> int:
        released = self.assertion == "alpha" and self.target == TARGETS[0]
        return max(self.promise.format_version, self.instance.format_version, 1 if released else 2)

    def __str__(self) -> str:
        asserted = _ASSERTIONS[self.assertion].format(
            promise=self.promise, factor=TARGET_WORDS[self.target], level=factor_text(self.level)
        )
        setting = {"goods": [], "chores": ["chores"], "mixed": ["mixed items"]}[self.instance.sign]
        if self.states_class and self.instance.has_cost_functions:
            setting = []
        if setting := setting + ["unequal entitlements"] * self.instance.is_weighted:
            asserted = f"with {listing(setting)}, {asserted}"
        if self.states_class:
            numbers = "costs" if self.instance.has_cost_functions else "values"
            asserted = f"the {numbers} are {self.value_class}, and {asserted}"
        return "; ".join([asserted, *_in_words(self.best_factors)])

    def proof_claim(self, result: BestResult | None) -> ProofClaim:
        """The statement for a standalone proof, with whatever evidence the result has for it."""
        stated: dict[str, Any] = {"none is admissible": True}
        if self.best_factors:
            reaching = (result and result.best_allocations) or {}
            nothing = dict.fromkeys(self.instance.agents, ())
            best = {
                name: {"factor": factor, "reached by": by_names(reaching.get(name) or nothing)}
                for name, factor in self.best_factors.items()
                if factor is not None
            }
            stated = {"best factors": dict.fromkeys(self.best_factors) | best}
        elif self.assertion == "reaches":
            stated = {"alpha is at least": self.level, "lottery": []}
            stated |= result._reaching(self.level) if result else {}
        elif self.assertion == "alpha" and self.level == 1:
            stated = {}  # no α is above 1
        elif self.assertion != "infeasible" and not (result and result.alpha is None):
            key = "alpha is below" if self.assertion == "below" else "alpha is at most"
            stated = {key: self.level, **(result._weights() if result else {"weights": {}})}
        claim = ProofClaim(self.id, self.instance, self.promise, self.target, stated)
        argument = result._proof_claim(stated).other_argument if result else None
        return replace(claim, value_class=self.value_class, other_argument=argument)


def _in_words(factors: Mapping[str, Fraction | None]) -> list[str]:
    return [
        f"the best {label(name)} factor is {'none' if x is None else factor_text(x)}"
        for name, x in factors.items()
    ]


def read_all(source: Any, options: Mapping[str, Any], budget: Budget) -> list[Statement]:
    """The statements of a file, dict or list. The call's `options` apply to each."""
    folder = Path(source).parent if is_path(source) else Path()
    with document(source, "claims") as content:
        if isinstance(content, Mapping):
            content = content.get("claims", [content])
        if not (entries := listed(content, "a list of claims")):
            raise InputError("there are no claims")
        statements = []
        for number, entry in enumerate(entries, 1):
            with at(f"claim {number}"):
                keys = _with_options(mapping(entry, "a claim"), options, folder)
                statements.append(_statement({"id": number, **keys}, budget))
    return statements


def _with_options(
    entry: Mapping[str, Any], options: Mapping[str, Any], folder: Path
) -> dict[str, Any]:
    """A statement's keys with the call's options added, and its paths read from `folder`."""
    keys = {one_of("key", key, _KEYS): value for key, value in entry.items()}
    if is_path(source := required(keys, "instance")):
        keys["instance"] = folder / source
    for key in (*_COUNTS, "entitlements", "among"):
        if is_path(keys.get(key)) and os.path.isfile(folder / keys[key]):
            keys[key] = folder / keys[key]
    for key, value in options.items():
        if key == "require":
            wanted = sorted(requirements(keys.get(key)) + requirements(value))
            keys[key] = dict(wanted)  # of two factors for a notion, the greater comes last
        elif keys.setdefault(key, value) != value:
            raise InputError(
                f"its {key!r} is {quoted(keys[key])}, which differs from {option(key)}"
            )
    return keys


def _statement(keys: Mapping[str, Any], budget: Budget) -> Statement:
    reading = {key: value for key, value in keys.items() if key in _READING or key not in _KEYS}
    if reading.get("costs", False) not in (True, False):
        raise InputError(f"costs must be true or false, not {quoted(reading['costs'])}")
    instance = unchecked_model(keys["instance"], Options.for_instance(reading))
    widest = "monotone" if _must_be_monotone(instance) else "additive"
    value_class = one_of("class", keys.get("class", widest), CLASSES)
    if factors := _best_factors(keys):
        unstated = {} if {"beta", "require"} & keys.keys() else {"require": list(factors)}
        keys = {"infeasible": True, **keys, **unstated}
    if keys.get("among") is not None:
        keys = {"beta": 0, **keys}
    assertion, level = _assertion(keys)
    target = keys.get("target", TARGETS[0])
    promise = fitted(stated_promise(keys), instance, target)
    promise = held_to(promise, instance, keys.get("among"), budget)
    for name, factor in factors.items():
        if assertion != "infeasible" or (factor or 0) >= promise.factor(name):
            raise InputError(
                f"best_factors says that the promise cannot be kept, so it must require {name} at "
                "a greater factor than the best"
            )
    question = instance, value_class, promise, target
    return Statement(str(keys["id"]), *question, assertion, level, factors, "class" in keys)


def _best_factors(keys: Mapping[str, Any]) -> dict[str, Fraction | None]:
    stated = mapping(keys.get("best_factors", {}), "best_factors by notion")
    return {
        notion_name(name): None if x is None else proportion(x, f"the best factor of {name}")
        for name, x in stated.items()
    }


def _must_be_monotone(instance: Model) -> bool:
    return instance.sign == "goods" or instance.has_cost_functions


def _assertion(keys: Mapping[str, Any]) -> tuple[str, Fraction]:
    """Which of the assertions a statement makes, and at what level."""
    if (infeasible := keys.get("infeasible", False)) not in (True, False):
        raise InputError(f"infeasible must be true or false, not {quoted(infeasible)}")
    given = [key for key in _ASSERTIONS if key in keys and (infeasible or key != "infeasible")]
    if not given:
        raise InputError("'alpha' is missing; or state 'below', 'reaches' or 'infeasible': true")
    if len(given) > 1:
        raise InputError(f"a claim asserts one thing, and this has {listing(given)}")
    return given[0], Fraction(0) if infeasible else proportion(keys[given[0]], given[0])


def decide_all(statements: Sequence[Statement], budget: Budget) -> list[Claim]:
    """Decide the statements within one budget.

    Each gets an even share of the time. Those that need more then share what the rest left.
    """
    found: dict[int, Claim] = {}
    tried_for = [0.0] * len(statements)
    waiting = list(range(len(statements)))
    for _ in range(2):
        for done, k in enumerate(waiting):
            with budget.portion(1 / (len(waiting) - done)), suppress(OutOfTimeError):
                budget.check(tried_for[k])
                budget.report(f"Checking {statements[k].id}")
                tried_for[k] = budget.remaining
                with at(f"claim {k + 1}"):
                    found[k] = _decided(statements[k], budget)
        waiting = [k for k in waiting if k not in found or found[k].holds is None]
    return [found.get(k) or unreached(s.id, str(s), budget) for k, s in enumerate(statements)]


def _decided(statement: Statement, budget: Budget) -> Claim:
    """Check the statement's premise about the class of values, and then its assertion."""

    def claim(computed: str, holds: bool | None, result: BestResult | None = None) -> Claim:
        evidence = "none" if holds is None else ON_INSTANCE
        return Claim(statement.id, str(statement), computed, evidence, holds, proof=result)

    instance = statement.instance
    names = dict.fromkeys(["monotone"] * _must_be_monotone(instance) + [statement.value_class])
    for agent, valuation in zip(instance.agents, instance.valuations, strict=True):
        for name in names:
            budget.check()
            holds, example = examined(instance, valuation, name, budget.check)
            if example:
                return claim(f"agent {agent} is not {name}: {example.text}", False)
            if not holds:
                return claim(f"agent {agent} is too large to classify", None)
    result, unverified = proof(instance, statement.promise, statement.target, budget)
    if unverified:
        return claim(unverified, None)
    holds, computed = _holds(statement, result), _computed(statement, result)
    if holds is None:
        stopped = result.status != "optimal" and not result.below_one
        computed += f" at {cause(budget)}" * stopped + ", which does not decide it"
    return claim(computed, holds, result)


def _holds(statement: Statement, result: BestResult) -> bool | None:
    """Whether the result bears the statement out, or None if its bounds leave that open."""
    assertion, level, alpha = statement.assertion, statement.level, result.alpha
    if alpha is None and statement.best_factors:
        return _has_factors(statement.best_factors, result)
    if alpha is None or assertion == "infeasible":
        return alpha is None and assertion != "reaches"
    if assertion == "alpha":
        return True if alpha.upper <= level else False if alpha.lower > level else None
    below = alpha.upper < level or (result.below_one and level == 1)
    return below == (assertion == "below") if below or alpha.lower >= level else None


def _has_factors(stated: Mapping[str, Fraction | None], result: BestResult) -> bool | None:
    """A notion outside the clash has no best factor, since the others cannot be met without it."""
    pairs = [(factor, (result.best_factors or {}).get(name)) for name, factor in stated.items()]
    if result.best_factors_proven:
        return all(factor == found for factor, found in pairs)
    is_beaten = any(x is not None and (factor is None or x > factor) for factor, x in pairs)
    return False if is_beaten else None


def _computed(statement: Statement, result: BestResult) -> str:
    """What the result shows, in words."""
    if result.alpha is None:
        factors = (result.best_factors_proven and result.best_factors) or {}
        shown = {name: x for name, x in factors.items() if x or name in statement.best_factors}
        return "; ".join(["no allocation is admissible", *_in_words(shown)])
    if statement.assertion == "infeasible":
        return "an allocation is admissible"
    if statement.assertion == "alpha" and result.alpha.lower > statement.level:
        return f"a lottery reaches {factor_text(result.alpha.lower)}"
    if result.below_one:
        return f"α* is below 1, and at least {factor_text(result.alpha.lower)}"
    return f"α* is {result.alpha}"
