"""`gap`: an algorithm's α beside the best possible under the same ex-post promise."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, Literal, NamedTuple, Unpack

from fairaudit import _bridge
from fairaudit._algorithms.allocate import setting_notes
from fairaudit._algorithms.catalogue import ALGORITHMS, AlgorithmOptions, Guarantee
from fairaudit._algorithms.process import TooManyStatesError
from fairaudit._algorithms.runner import Run, Runner, Suitability, checked_options
from fairaudit._bridge import Encoded
from fairaudit._fairness.estimate import Estimate
from fairaudit._formats.read import read_model
from fairaudit._model.arguments import (
    Algorithm,
    InstanceLike,
    Progress,
    Reading,
    Unenvied,
)
from fairaudit._model.errors import InputError, LimitError, one_of, warn
from fairaudit._model.model import Model
from fairaudit._model.numbers import (
    DEFAULT_SECONDS,
    Bounds,
    Number,
    decimal,
    factor_text,
    text,
    whole,
)
from fairaudit._model.outcome import Distribution
from fairaudit._model.promise import TARGETS, Promise, efx_note
from fairaudit._model.records import FrozenDict, public_fields
from fairaudit._model.words import listing, plural
from fairaudit._optimum import routes
from fairaudit._optimum.frontier import frontier_blocks
from fairaudit._optimum.promises import fitted
from fairaudit._optimum.query import Query
from fairaudit._reporting import people, plain, promises
from fairaudit._reporting.document import Block, Document, Heading, Table
from fairaudit._reporting.ranks import scoring_note
from fairaudit._reporting.result import Result
from lp_models.budget import OutOfTimeError


@dataclass(frozen=True)
class Performance:
    """What one algorithm reached.

    Attributes:
        name: The algorithm.
        alpha, efx_factor, ef1_factor: Exact unless `estimate` is set. They are None if the time
            limit left not one draw.
        estimate: The confidence interval for α, if it comes from a sample.
        cut_short: The time limit left a weaker answer than was asked for.
    """

    name: str
    alpha: Fraction | None
    efx_factor: Fraction | None
    ef1_factor: Fraction | None
    estimate: Estimate | None
    cut_short: bool


@dataclass(frozen=True)
class GapRow:
    """One algorithm beside the optimum under its promise.

    Attributes:
        guarantee, guarantee_applies: What the algorithm promises, and whether it does so here.
        algorithm: What it reached.
        status: That of the optimum, as for `best`.
        optimum, gap: Bounds on the best α, and on that less the algorithm's α. Both are None if
            the promise is infeasible.
    """

    guarantee: Guarantee
    guarantee_applies: bool
    algorithm: Performance
    status: str
    optimum: Bounds | None
    gap: Bounds | None

    def _record(self) -> dict[str, Any]:
        run = self.algorithm
        return {
            "algorithm": run.name,
            "guaranteed_alpha": self.guarantee.alpha,
            "promised_beta": self.guarantee.beta,
            "promised_ef1": self.guarantee.ef1,
            "guarantee_applies": self.guarantee_applies,
            "alpha": run.alpha,
            "estimated": run.estimate is not None,
            "efx_factor": run.efx_factor,
            "ef1_factor": run.ef1_factor,
            "status": self.status,
            "optimum_lower": self.optimum and self.optimum.lower,
            "optimum_upper": self.optimum and self.optimum.upper,
            "gap": self.gap and self.gap.lower,
            "promised_also": also(self.guarantee.promise),
        }


def also(promise: Promise) -> str | None:
    """What a promise asks beyond β and EF1, in one cell, as `--require` would take it."""
    rest = promise.at("efx", Fraction(0))
    factors = (rest.at("ef1", Fraction(0)) if promise.ef1 else rest).factors
    return " ".join(name if x == 1 else f"{name}={text(x)}" for name, x in factors) or None


_FALLBACK_SAMPLES, _CONFIDENCE = 500, Fraction(95, 100)
_ALGORITHMS_SHARE = 0.6  # of the time; the optima get whatever they leave
_EXACT_SHARE = 0.6  # of an algorithm's time; a sample gets the rest
_LATE = "was not ready within the time limit"
_LEAST_SECONDS = 0.3  # for the algorithms, so that a small instance has its α at any limit


class Trial(NamedTuple):
    """One algorithm's run. `run` is None if time ran out before one draw was made."""

    runner: Runner
    run: Run | None
    cut_short: bool

    @property
    def lottery(self) -> Distribution:
        return self.run.distribution if self.run else {}

    @property
    def alpha_reached(self) -> Fraction:
        """What its lottery shows to be possible under its promise."""
        run, guarantee = self.run, self.runner.guarantee
        if not run or run.efx_factor < guarantee.beta or run.ef1_factor < guarantee.ef1:
            return Fraction(0)
        covered = self.runner.guarantee_applies or not guarantee.also
        return (run.alpha or Fraction(0)) * covered

    def performance(self) -> Performance:
        name, run = self.runner.name, self.run
        if run is None:
            return Performance(name, None, None, None, None, self.cut_short)
        factors = run.efx_factor, run.ef1_factor
        return Performance(name, run.alpha, *factors, run.estimate, self.cut_short)


def _share(left: int) -> float:
    """The share of the time for one of `left` jobs: more than even, as most leave some unused."""
    return 2 / (left + 1)


class GapTrials:
    """Algorithms and optima on one instance, within one time limit.

    Call `trial` for each algorithm, then `row` for each trial, and any other `optimum`. `left`
    counts the calls of that phase still to come, this one included.
    """

    def __init__(
        self,
        instance: Model,
        time_limit: float | None,
        progress: Progress | None = None,
        among: Sequence[routes.Route] = routes.ROUTES,
    ) -> None:
        self._routes = among
        self.instance, self.budget = instance, _bridge.budget(time_limit, progress)
        self.encoded = Encoded(instance)
        for_algorithms = self.budget.sharing(_ALGORITHMS_SHARE, _LEAST_SECONDS)
        self.suitability = Suitability(instance, for_algorithms)
        self._trials: list[Trial] = []
        self._optima: dict[tuple[Promise, str], tuple[str, Bounds | None]] = {}

    def trial(
        self,
        name: str,
        options: AlgorithmOptions,
        left: int,
        samples: int | None = None,
        seed: int = 0,
    ) -> Trial:
        """The exact lottery if it is in reach and no `samples` are asked for, or else a sample."""
        runner = Runner(name, options, self.suitability)
        try:
            fitted(runner.guarantee.promise, self.instance)  # refuses before the work, not after it
        except InputError as error:
            raise InputError(f"{name} has no optimum to be compared with, as {error}") from None
        try:
            with self.suitability.budget.portion(_share(left)):
                trial = self._best_effort(runner, samples, seed)
        except OutOfTimeError:
            warn(f"the time limit passed before one draw of {name} was made")
            trial = Trial(runner, None, cut_short=True)
        self._trials.append(trial)
        return trial

    def _best_effort(self, runner: Runner, samples: int | None, seed: int) -> Trial:
        """The exact lottery if it is wanted and in reach, or else as many draws as fit."""
        sample, failure = runner.sampler(seed), None
        if samples is None:
            try:
                with self.suitability.budget.portion(_EXACT_SHARE):
                    return Trial(runner, runner.exactly(), cut_short=False)
            except TooManyStatesError:
                failure = "is too large"
            except OutOfTimeError:
                failure = _LATE
        run = sample(wanted := samples or _FALLBACK_SAMPLES, _CONFIDENCE)
        draws = plural(run.draws, "draw")
        if failure:
            warn(f"the exact lottery of {runner.name} {failure}; estimating from {draws}")
        elif run.draws < wanted:
            warn(f"the time limit cut the sample of {runner.name} short, at {draws}")
        return Trial(runner, run, cut_short=failure == _LATE or run.draws < wanted)

    def row(self, trial: Trial, left: int) -> GapRow:
        """The trial beside the optimum under its promise."""
        runner, performance = trial.runner, trial.performance()
        status, optimum = self.optimum(runner.guarantee.promise, left)
        gap = None
        if optimum and (alpha := performance.alpha) is not None:
            gap = Bounds(optimum.lower - alpha, optimum.upper - alpha)
        return GapRow(runner.guarantee, runner.guarantee_applies, performance, status, optimum, gap)

    def optimum(
        self, promise: Promise, left: int, target: str = TARGETS[0]
    ) -> tuple[str, Bounds | None]:
        """The status and the best α. Each distinct question is solved once."""
        if (promise, target) not in self._optima:
            with self.budget.portion(_share(left)):
                self._optima[promise, target] = self._solved(promise, target)
        return self._optima[promise, target]

    def _solved(self, promise: Promise, target: str) -> tuple[str, Bounds | None]:
        """Solve one question, starting from the best lottery of an algorithm with that promise."""
        alike = [t for t in self._trials if t.runner.guarantee.promise == promise]
        best = max(alike, key=lambda trial: trial.alpha_reached, default=None)
        reached = best.alpha_reached if best and target == TARGETS[0] else Fraction(0)
        promise = fitted(promise, self.instance, target)
        if reached == 1 or not self.budget.remaining:
            return "optimal" if reached == 1 else "bounded", Bounds(reached, Fraction(1))
        seeds = best.lottery if best else ()
        solution = routes.solve(
            Query.of(self.encoded, promise, self.budget, target, seeds), self._routes
        )
        if found := solution.alpha:
            solution = solution._replace(alpha=Bounds(max(found.lower, reached), found.upper))
        return solution.status, solution.alpha


_UNKNOWN = "unknown"


@dataclass(frozen=True, repr=False)
class GapResult(Result):
    """The answer of `gap`.

    Attributes:
        rows: One for each algorithm.
        algorithm, optimum, gap: Those of the first row. The JSON repeats that row's other keys too.
        skipped: Why each algorithm that was left out does not apply.
        efx, feasible, setting, entitlements, scoring: As in the answer of `best`.
    """

    _kind = "gap"
    efx: str
    rows: tuple[GapRow, ...]
    skipped: FrozenDict[str]
    feasible: bool
    setting: str
    entitlements: Mapping[str, Fraction] | None
    scoring: str | None = field(default=None, kw_only=True)
    _format_version: int
    _instance: Model = field(compare=False)
    _spare_seconds: float = field(compare=False)
    _first_lottery: Distribution = field(compare=False)

    @property
    def algorithm(self) -> Performance:
        return self.rows[0].algorithm

    @property
    def optimum(self) -> Bounds | None:
        return self.rows[0].optimum

    @property
    def gap(self) -> Bounds | None:
        return self.rows[0].gap

    def _version(self) -> int:
        return self._format_version

    def _fields(self) -> dict[str, Any]:
        return {**public_fields(self.rows[0]), **super()._fields()}

    def _records(self) -> list[dict[str, Any]]:
        return [row._record() for row in self.rows]

    def _table(self) -> list[Block]:
        cells, notes = [], []
        for row in self.rows:
            run = row.algorithm
            numbers = [_short(x) for x in (run.alpha, run.efx_factor, run.ef1_factor)]
            numbers[0] += " (estimate)" if run.estimate else ""
            guarantee = str(row.guarantee) + ("" if row.guarantee_applies else " (does not apply)")
            spans = [_span(x) if x or not row.optimum else _UNKNOWN for x in (row.optimum, row.gap)]
            cells.append([run.name, guarantee, *numbers, *spans])
            notes += [f"{run.name}: {run.estimate}"] if run.estimate else []
        if late := [row.algorithm.name for row in self.rows if row.algorithm.cut_short]:
            notes.append(f"The time limit cut {listing(late)} short.")
        if any(row.status == "bounded" for row in self.rows):
            notes.append("Where the optimum is a range, the search did not settle it.")
        for reason in dict.fromkeys(self.skipped.values()):
            names = [name for name, why in self.skipped.items() if why == reason]
            each = ", each" if len(names) > 1 else ""
            notes.append(f"Left out {listing(names)}{each} because {reason}.")
        legend = "The optimum is the best α of any lottery whose outcomes keep the same guarantee. "
        legend += "Figures are cut to four digits, and the JSON has them exactly."
        if self._instance.may_have_worthless_items:
            legend += f" {efx_note(self.efx, self.setting)}"
        setting = setting_notes(self.setting, weighted=bool(self.entitlements))
        setting += scoring_note(self.scoring)
        columns = ["algorithm", "guarantee", "α", "EFX", "EF1", "optimum", "gap"]
        return [Table(columns, cells), *notes, legend, *setting]

    def _document(self) -> Document:
        run = self.algorithm
        verdict = f"{run.name} made no draw within the time limit; "
        if run.alpha is not None:
            verdict = f"{run.name} reaches α {'≈' if run.estimate else '='} "
            verdict += f"{factor_text(run.alpha)}; "
        verdict += f"the best under its promise is {self.optimum or 'undefined: none is feasible'}."
        return Document("Gap to the optimum", verdict, self._table())

    def _report(self) -> Document:
        instance, run = self._instance, self.algorithm
        if run.alpha is None:
            return self._document()
        envy, blocks = people.lottery_account(instance, self._first_lottery)
        source = f"In {plural(run.estimate.draws, 'sampled draw')} of" if run.estimate else "With"
        said = f"{source} {run.name}, nobody prefers another's chances."
        if run.alpha < 1:
            said = f"{source} {run.name}, {envy or 'there is envy.'} The worst case scores "
            said += f"{plain.part(run.alpha)}, where 100% is no envy."
        said += f"{promises.weighting(instance)} {self._plain_optimum(run.alpha)}"
        points = [
            (r.name, float(r.efx_factor), float(r.alpha))
            for r in (row.algorithm for row in self.rows)
            if r.efx_factor is not None and r.alpha is not None
        ]
        promise = replace(Promise.of(Fraction(1)), feasible=self.feasible)
        blocks += frontier_blocks(instance, promise, points, self._spare_seconds)
        blocks += [Heading("The figures"), *self._table()]
        return Document("How far from the fairest lottery", said, blocks)

    def _plain_optimum(self, alpha: Fraction) -> str:
        alike = "lottery with the same promise after the draw"
        if not self.optimum:
            return "No division keeps that algorithm's promise here."
        if self.optimum.lower <= alpha:
            return (
                f"No {alike} {'does' if self.optimum.upper <= alpha else 'was found to do'} better."
            )
        if self.optimum.lower == 1:
            return f"Some {alike} leaves no envy before it."
        return f"Some {alike} scores {plain.part(self.optimum.lower)}."


def _short(number: Fraction | None) -> str:
    return _UNKNOWN if number is None else decimal(number, 4, "ROUND_FLOOR")


def _span(bounds: Bounds | None) -> str:
    if bounds is None:
        return "infeasible"
    return " to ".join(dict.fromkeys([_short(bounds.lower), _short(bounds.upper)]))


def gap(
    instance: InstanceLike,
    algorithm: Algorithm | Literal["all"] = "fair-envy-cycles",
    *,
    unenvied: Unenvied = "first",
    beta: Number | None = None,
    x: Number | None = None,
    feasible: bool = False,
    samples: int | None = None,
    seed: int = 0,
    time_limit: float | None = DEFAULT_SECONDS,
    progress: Progress | None = None,
    **reading: Unpack[Reading],
) -> GapResult:
    """Compare an algorithm's α with the best possible under its own ex-post promise.

    Args:
        instance: Anything that `read_instance` reads, with its options as further keywords.
        algorithm: The name of an algorithm, or "all" for each that applies.
        unenvied, beta, x, feasible: As for `allocate`.
        samples: Estimate α from this many draws. Otherwise α is exact, if the lottery is within
            reach.
        seed: Repeats the draws of an estimate.
        time_limit: Seconds for everything. The answer says what was cut short.
        progress: A function that is called now and then with a line of text.

    Returns:
        Each algorithm's α, the optimum under its promise, and the gap between them.

    Raises:
        InputError: The instance or an option is bad, or the algorithm does not apply.
        LimitError: The instance is too large to search for the optimum.

    >>> values = {"Pia": {"flat": 3, "car": 1}, "Quin": {"flat": 3, "car": 1}}
    >>> result = gap(values, "round-robin")
    >>> result.algorithm.alpha, result.optimum.lower
    (Fraction(1, 3), Fraction(1, 1))
    """
    one_of("algorithm", algorithm, (*ALGORITHMS, "all"))
    samples = None if samples is None else whole(samples, "samples", 1)
    seed, instance = whole(seed, "the seed"), read_model(instance, **reading)
    options = checked_options(algorithm, instance, unenvied, feasible, beta=beta, x=x)
    comparison, trials = GapTrials(instance, time_limit, progress), []
    promise = replace(Promise.of(Fraction(1)), feasible=options.feasible)
    routes.refuse_if_out_of_reach(Query.of(comparison.encoded, promise, comparison.budget))
    reasons: dict[str, str | None] = {algorithm: None}
    if algorithm == "all":
        reasons = comparison.suitability.reasons_to_skip(options)
    names = [name for name, reason in reasons.items() if reason is None]
    for done, name in enumerate(names):
        try:
            trials.append(comparison.trial(name, options, len(names) - done, samples, seed))
        except (InputError, LimitError) as error:
            if not trials:
                raise
            reasons[name] = str(error)
    with comparison.budget.catching_interrupt():
        rows = tuple(comparison.row(trial, len(trials) - k) for k, trial in enumerate(trials))
    return GapResult(
        efx="any",
        rows=rows,
        skipped=FrozenDict({name: reason for name, reason in reasons.items() if reason}),
        feasible=options.feasible,
        **instance.fields(),
        _format_version=max(trial.runner.format_version for trial in trials),
        _instance=instance,
        _spare_seconds=comparison.budget.remaining,
        _first_lottery=trials[0].lottery,
    )
