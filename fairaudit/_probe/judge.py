"""Judge a system on one instance: its requirements, misreports, and the order of the agents.

One outcome can break an ex-post requirement. Every other charge is about expected values, so the
system is called again. If it always answers alike, the answer is taken as its lottery. Once any
answer varies, the system is known to be random, and a charge needs a confidence bound.
"""

import json
import math
import random
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from statistics import fmean, pvariance

import numpy as np

from fairaudit._audit.audit import audit
from fairaudit._audit.chances import require_linear_values
from fairaudit._audit.record import AuditRecord
from fairaudit._audit.request import GATES, Requirement
from fairaudit._fairness import catalogue
from fairaudit._fairness.estimate import Means
from fairaudit._formats.read import read_model
from fairaudit._model.arguments import EfxVariant
from fairaudit._model.errors import InputError
from fairaudit._model.numbers import factor_text, ratio, readable, told_apart
from fairaudit._model.outcome import Outcome, merged
from fairaudit._model.words import listing
from fairaudit._probe.result import Failure, FailureKind, order_of, outcome_content, values_of
from fairaudit._probe.system import InstanceDict, NoOutcomeError, System
from lp_models.budget import Budget, OutOfTimeError

_REPEATS = 32  # equal answers, after which a system is taken not to be random
_SAMPLE_SIZES = (8, 32, 128, 512, 2048)  # a sample grows only while it looks bad
_RISK = Fraction(1, 10**6)  # that one confidence bound is wrong
_AUDIT_SECONDS = 5
_TAKEN_AS_STEADY = f" The system answered alike {_REPEATS} times, so it is taken not to be random."


class _Answers:
    """What the system has answered to one instance. More calls are made as they are needed."""

    def __init__(self, instance: InstanceDict, call: Callable[[InstanceDict], Outcome]) -> None:
        self.instance, self._call = instance, call
        self.model = read_model(instance)
        self._outcomes: list[Outcome] = []

    def first(self, count: int) -> list[Outcome]:
        while len(self._outcomes) < count:
            self._outcomes.append(self._call(self.instance))
        return self._outcomes[:count]

    def vary(self, count: int) -> bool:
        """Whether the first answers differ. It stops calling as soon as they do."""
        contents = (outcome_content(self.first(k + 1)[-1]) for k in range(count))
        first = next(contents)
        return any(content != first for content in contents)

    def mixture(self, count: int) -> Outcome:
        """The first answers as one sample, or the very first if it has only chances."""
        outcomes = self.first(count)
        if count == 1 or not all(outcome._distribution for outcome in outcomes):
            return outcomes[0]
        weighted = ((a, p / count) for o in outcomes for a, p in o._distribution.items())
        return Outcome(self.model, merged(weighted), count)

    def worth(self, agent: str, outcome: Outcome) -> Fraction:
        """The agent's expected value by these values, for an outcome of any order or report."""
        value = self.model.valuations[self.model.agents.index(agent)].value
        held = outcome._instance.agents.index(agent)
        if outcome._chances is not None:
            require_linear_values(self.model, outcome)
            chances = outcome._chances[held].items()
            return sum((p * value(frozenset([item])) for item, p in chances), Fraction(0))
        return sum((p * value(a[held]) for a, p in outcome._distribution.items()), Fraction(0))

    def extremes(self, agent: str) -> tuple[Fraction, Fraction]:
        """Bounds on what any bundle is worth to the agent."""
        row = values_of(self.instance)[agent]
        values = [row[item] for item in self.model.items]
        return Fraction(sum(x for x in values if x < 0)), Fraction(sum(x for x in values if x > 0))

    def interval(self, agent: str, sample: Sequence[Fraction]) -> tuple[Fraction, Fraction]:
        """A confidence interval for the mean of a sample of the agent's values."""
        least, most = self.extremes(agent)
        span = most - least or 1
        places = np.array([[float((x - least) / span)] for x in sample])
        mean, square = places.mean(0, keepdims=True), (places**2).mean(0, keepdims=True)
        means = Means(mean, square, len(sample), float(_RISK) / 4)
        lower, upper = means.bounds((np.array([0]), np.array([0]))).ravel()
        return least + span * Fraction(lower), least + span * Fraction(upper)


class Judge:
    """Looks for a failure of one system, an instance at a time.

    Attributes:
        call_limit: The seconds after which a call counts as a hang.
        is_random: Whether the system has been seen to vary.
        undecided: The instances on which time ran out before a failure was shown or ruled out.
        left_items_out: Whether an audited outcome left an item to nobody.
    """

    def __init__(
        self,
        system: System,
        required: Sequence[tuple[str, Fraction]],
        efx: EfxVariant,
        checks: Sequence[str],
        assume: Callable[[InstanceDict], object],
        call_limit: float,
        budget: Budget,
        *,
        costs: bool,
    ) -> None:
        """Chores always have negative values here. With `costs`, the words are about costs."""
        self._system, self._required, self._efx = system, dict(sorted(required)), efx
        self._checks, self._assume, self._budget = checks, assume, budget
        self.call_limit, self._shrinking, self._has_hung = call_limit, False, False
        self._sign, self._noun = (-1, "cost") if costs else (1, "value")
        self.is_random = self.left_items_out = False
        self.undecided: set[str] = set()

    def failure(self, instance: InstanceDict, *, shrinking: bool = False) -> Failure | None:
        """The instance's failure, if it has one.

        While shrinking, calls are not repeated, and once one has hung they are not long waited
        for. A failure that is `_provisional` must then be confirmed by another judgement.
        """
        self._shrinking = shrinking
        answers = _Answers(instance, self._call)
        try:
            return next(filter(None, self._failures(answers)), None)
        except NoOutcomeError as error:
            provisional = shrinking and error.kind == "hang" and self._has_hung
            self._has_hung |= error.kind == "hang"
            return Failure(error.kind, error.instance, None, error.text, _provisional=provisional)

    def _call(self, instance: InstanceDict) -> Outcome:
        seconds = self.call_limit
        if self._shrinking and self._has_hung:  # else a busy machine's pause would pass for a hang
            seconds = min(seconds, 0.2 + 3 * self._system.slowest)
        outcome = self._system.call(instance, seconds)
        self.is_random |= bool(outcome._draws)
        return outcome

    @property
    def _deviations(self) -> float:
        """How many standard errors make a sample worth enlarging. This never decides a charge."""
        return 1 if self._shrinking else 2

    def _is_steady(self, *asked: _Answers) -> bool:
        """Whether one answer to each instance may stand for the system's lottery."""
        if not (self.is_random or self._shrinking):
            try:
                self.is_random = any(answers.vary(_REPEATS) for answers in asked)
            except OutOfTimeError:
                self.undecided.add(json.dumps(asked[0].instance))
                raise
        return not self.is_random

    def _failures(self, answers: _Answers) -> Iterator[Failure | None]:
        answers.first(1)
        if self._required:
            yield from self._requirements(answers)
        if "order" in self._checks:
            for instance in filter(self._assume, _reorderings(answers.instance)):
                other = _Answers(instance, self._call)
                for agent in answers.model.agents:
                    yield self._comparison("order", agent, answers, other)
        if "misreports" in self._checks:
            for agent in answers.model.agents:
                for instance in filter(self._assume, _misreports(answers.instance, agent)):
                    other = _Answers(instance, self._call)
                    yield self._comparison("misreports", agent, answers, other)

    # Requirements

    def _audited(self, answers: _Answers, outcome: Outcome) -> AuditRecord:
        record = audit(
            answers.model,
            outcome,
            efx=self._efx,
            require=self._required,
            confidence=1 - _RISK,
            time_limit=min(self._budget.remaining, _AUDIT_SECONDS),
        )._record
        for name in self._required.keys() - GATES.keys() - record.judged.keys():
            if not catalogue.find(name).ex_ante or name not in record.findings:
                reason = catalogue.find(name).objection(answers.model)
                reason = reason or "it needs allocations, and the system returns only chances"
                raise InputError(f"{name} cannot be judged here: {reason}")
        return record

    def _requirements(self, answers: _Answers) -> Iterator[Failure | None]:
        outcome = answers.mixture(_SAMPLE_SIZES[0] if self.is_random else 1)
        record = self._audited(answers, outcome)
        self.left_items_out |= bool(record.unallocated)
        for requirement in record.requirements:
            name, bounds = requirement.notion, requirement._bounds
            ex_ante = name not in GATES and catalogue.find(name).ex_ante
            refuted = bounds is not None and bounds.upper < requirement.required
            if ex_ante and (self.is_random or (refuted and not self._is_steady(answers))):
                yield self._by_sample(answers, requirement)
            elif refuted:
                if not (self.is_random or self._shrinking):
                    with suppress(OutOfTimeError):  # a failure of some draws takes more to shrink
                        self.is_random = answers.vary(_SAMPLE_SIZES[0])
                text = _breach(record, requirement) + _TAKEN_AS_STEADY * ex_ante
                content = outcome_content(outcome)
                yield Failure("requirement", answers.instance, content, text, _provisional=ex_ante)
            elif not requirement.met:
                self.undecided.add(json.dumps(answers.instance))

    def _by_sample(self, answers: _Answers, requirement: Requirement) -> Failure | None:
        """The failure, if a random system's draws refute an ex-ante requirement."""
        name, least = requirement.notion, requirement.required
        for count in _SAMPLE_SIZES[1:]:
            record = self._audited(answers, outcome := answers.mixture(count))
            if (upper := _upper_bound(name, answers, record, count)) < least:
                text = (
                    f"The {name} factor must be {factor_text(least)} or more, but is at most "
                    f"{readable(Fraction(math.ceil(upper * 1000), 1000))}. On average over the "
                    f"sample, {record.findings[name].reason}.{_sampled(count)}"
                )
                return Failure("requirement", answers.instance, outcome_content(outcome), text)
            noise = len(answers.model.agents) / math.sqrt(count) / 2
            if record.findings[name].bounds.upper >= least * (1 - self._deviations * noise):
                break
        return None

    # Misreports and order

    def _comparison(
        self, kind: FailureKind, agent: str, answers: _Answers, other: _Answers
    ) -> Failure | None:
        """The failure, if the other instance gives the agent more, or for "order" even less."""

        def samples(count: int) -> list[list[Fraction]]:
            return [[answers.worth(agent, o) for o in x.first(count)] for x in (answers, other)]

        def change(before: Fraction, after: Fraction) -> Fraction:
            return abs(after - before) if kind == "order" else after - before

        def failure(count: int, note: str) -> Failure:
            here, there = answers.mixture(count), other.mixture(count)
            # A sample proves the charge for this agent alone, and so do rounded chances.
            is_exact = count == 1 and not slack
            shown = answers.model.agents if kind == "order" and is_exact else [agent]
            sentences = (self._change(kind, who, answers, other, count) for who in shown)
            text = " ".join(filter(None, sentences))
            return Failure(
                kind,
                answers.instance,
                outcome_content(here),
                text + note,
                other.instance,
                outcome_content(there),
                _provisional=count == 1,
            )

        [before], [after] = samples(1)
        least, most = answers.extremes(agent)
        both = answers.first(1) + other.first(1)
        slack = (most - least) * sum(o._rounding * (len(o._distribution) or 1) for o in both)
        # One draw is a cheap filter, but one that would often end the shrinking too soon.
        if change(before, after) <= slack and not (self.is_random and self._shrinking):
            return None
        if self._is_steady(answers, other):
            return failure(1, _TAKEN_AS_STEADY)
        for count in _SAMPLE_SIZES:
            drawn = samples(count)
            noise = math.sqrt(sum(map(pvariance, drawn)) / count)
            if change(*(Fraction(fmean(x)) for x in drawn)) <= self._deviations * noise:
                break
            (low, high), (other_low, other_high) = (answers.interval(agent, x) for x in drawn)
            if other_low > high + slack or (kind == "order" and low > other_high + slack):
                return failure(count, _sampled(count))
        return None

    def _change(
        self, kind: FailureKind, agent: str, answers: _Answers, other: _Answers, count: int
    ) -> str:
        """A sentence on how the agent fares in the two instances, unless she fares alike."""

        def mean(asked: _Answers) -> Fraction:
            total = sum((answers.worth(agent, o) for o in asked.first(count)), Fraction(0))
            return total if count == 1 else round(total / count, 2)

        if mean(answers) == mean(other):
            return ""
        worse, better = sorted((answers, other), key=mean)
        less, more = told_apart(self._sign * mean(worse), self._sign * mean(better))
        is_certain = all(len(x.mixture(count)._distribution) == 1 for x in (answers, other))
        gets = f"{'gets' if is_certain else 'expects'} a {self._noun} of"
        if kind == "order":
            return (
                f"The order {order_of(better.instance)} favours agent {agent}, who {gets} {more} "
                f"in it, but {less} in the order {order_of(worse.instance)}."
            )
        stated = [f"{self._sign * x} for {g}" for g, x in values_of(other.instance)[agent].items()]
        return (
            f"Agent {agent} {gets} {less} by telling the truth, but {more} by stating "
            f"{listing(stated, len(stated))}. Both are measured by {agent}'s true {self._noun}s."
        )


def _upper_bound(name: str, answers: _Answers, record: AuditRecord, count: int) -> Fraction:
    """A confidence bound on an ex-ante factor, from the audit of that many answers."""
    model, upper = answers.model, Fraction(1)
    if name == "ex-ante-ef" and record.estimate:
        return record.estimate.alpha.upper
    if name != "ex-ante-prop" or model.constraints:
        raise InputError(
            f"{name} cannot be judged here from the draws of a random system; make the system "
            "return its lottery"
        )
    for agent, part in zip(model.agents, model.parts, strict=True):
        sample = [answers.worth(agent, outcome) for outcome in answers.first(count)]
        share = sum(answers.extremes(agent)) * Fraction(part, sum(model.parts))
        upper = min(upper, ratio(answers.interval(agent, sample)[1], share))
    return upper


def _sampled(count: int) -> str:
    return (
        f" The system is random, so this rests on {count:,} calls, taken as independent. Chance "
        "alone would show it about once in a million tests, or less."
    )


def _breach(record: AuditRecord, requirement: Requirement) -> str:
    """A requirement that is not met, with its witness."""
    name = requirement.notion
    if name == "complete":
        witness = f"nobody gets {listing(record.unallocated)}"
    elif name == "feasible":
        witness = record.broken_constraints[0].text
    else:
        witness = str(record.findings[name].reason)
    stated = str(requirement).partition(": ")[2]
    stated = stated[0].upper() + stated[1:]
    if name in GATES:
        stated = f"The outcome is not {name}."
    return f"{stated} {witness[:1].upper()}{witness[1:]}." if witness else stated


def _with_values(instance: InstanceDict, values: InstanceDict) -> InstanceDict:
    """The instance with other values. Every field about agents follows their new order."""
    if "valuations" not in instance:
        return values
    return {
        key: {agent: field[agent] for agent in values} if field.keys() == values.keys() else field
        for key, field in (instance | {"valuations": values}).items()
    }


def _reorderings(instance: InstanceDict) -> Iterator[InstanceDict]:
    """The instance with its agents reversed, and with each of them listed first."""
    values = values_of(instance)
    agents = tuple(values)
    orders = [agents, agents[::-1], *(agents[k:] + agents[:k] for k in range(len(agents)))]
    for order in list(dict.fromkeys(orders))[1:]:
        yield _with_values(instance, {agent: values[agent] for agent in order})


def _misreports(instance: InstanceDict, agent: str) -> Iterator[InstanceDict]:
    """The instance with the agent's values changed in the ways that most often pay.

    They depend on the instance alone, so that Hypothesis has only the instance to shrink.
    """
    values = values_of(instance)
    truth = values[agent]
    ranked = sorted(truth, key=truth.__getitem__, reverse=True)
    row = [truth[item] for item in ranked]
    lies = [
        row,
        [*row[1::-1], *row[2:]],  # the best two change places
        row[::-1],
        random.Random(json.dumps(values)).sample(row, len(row)),
        [row[0]] + [0] * (len(row) - 1),
        [0, *row[1:]],
        [row[0]] * len(row),
        [10 * x for x in row],
    ]
    for lie in list(dict.fromkeys(map(tuple, lies)))[1:]:
        yield _with_values(instance, values | {agent: truth | dict(zip(ranked, lie, strict=True))})
