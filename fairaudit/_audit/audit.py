"""`audit`: how fair an allocation or lottery is, with a witness for every failure."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from fairaudit._audit import violations
from fairaudit._audit.chances import require_linear_values
from fairaudit._audit.letters.folder import LetterFolder
from fairaudit._audit.record import AuditRecord, OutcomeKind
from fairaudit._audit.request import Request
from fairaudit._audit.result import AuditResult
from fairaudit._fairness import catalogue
from fairaudit._fairness.appraisal import Appraiser
from fairaudit._fairness.estimate import estimate
from fairaudit._fairness.expectations import Expectations
from fairaudit._fairness.notion import Case, Notion
from fairaudit._fairness.notions import envy
from fairaudit._fairness.subsidy import least_payments
from fairaudit._formats import text
from fairaudit._formats.files import is_path
from fairaudit._formats.options import divided
from fairaudit._formats.read import label, outcome_within, read_draws, read_model, read_outcome
from fairaudit._model.arguments import (
    EfxVariant,
    FilePath,
    InstanceLike,
    OutcomeLike,
    OutcomeReading,
    Progress,
    Target,
)
from fairaudit._model.errors import InputError, at, quoted, warn
from fairaudit._model.keywords import option
from fairaudit._model.model import Model
from fairaudit._model.numbers import DEFAULT_SECONDS, Number, seconds, whole
from fairaudit._model.outcome import Outcome, most_left_out
from fairaudit._model.promise import Promise, Wanted
from fairaudit._model.words import plural
from lp_models.budget import Budget

if TYPE_CHECKING:
    from fairaudit._optimum.best_result import BestResult

_SAMPLES = 1000
_SECONDS_PER_LETTER = 0.01  # held back from the searches, up to half their time


def audit(
    instance: InstanceLike,
    outcome: OutcomeLike | Callable[[], OutcomeLike] | None = None,
    *,
    efx: EfxVariant = "any",
    require: Wanted = (),
    also: Iterable[str] | str = (),
    pareto: bool = False,
    mms: bool = False,
    subsidy: bool = False,
    compare: bool = False,
    target: Target = "ex-ante-ef",
    feasible: bool = False,
    letters: FilePath | None = None,
    name_others: bool = False,
    letter_note: FilePath | None = None,
    samples: int | None = None,
    confidence: Number = 0.95,
    time_limit: float | None = DEFAULT_SECONDS,
    progress: Progress | None = None,
    **reading: Unpack[OutcomeReading],
) -> AuditResult:
    """Audit an allocation, a lottery, a log of draws or a matrix of chances.

    Args:
        instance: A file or object with the agents' values.
        outcome: A file or object, or a function of no arguments that returns an allocation. It
            may be left out if the instance is Moodle's download, which holds the outcome too.
        efx: With "any", EFX and its like must hold after removing any item. With "positive", items
            worth 0 are passed over.
        require: Notions with the least factors that pass, such as `{"efx": 0.5}` or `["ef1"]`.
            "complete" requires that every item is given out, and "feasible" that no constraint
            is broken.
        also: More notions to judge, or "all" for every one that applies.
        pareto: The same as `also="pareto"`.
        mms: The same as `also="mms"`.
        subsidy: Find the least payments that end all envy in an allocation.
        compare: Find the best lottery that meets the ex-post requirements, or if there are none,
            that has the outcome's own EFX factor.
        target: The ex-ante notion that `compare` maximises.
        feasible: Limit `compare` to allocations that keep the constraints and waste nothing.
        letters: A folder in which to write one page for each agent, from her own values alone.
            With `subsidy`, it also has her payments and the verdict for everyone.
        name_others: Say in each letter who holds the other shares.
        letter_note: A plain text file whose lines are added to every letter, such as whom to ask.
        samples: How often to call a function; 1,000 times by default.
        confidence: The level of the interval for α, when the outcome is a sample.
        time_limit: Seconds for sampling and for everything beyond the default notions.
        progress: A function that is called now and then with a line of text.
        reading: Options for reading the instance and the outcome.

    Returns:
        Each notion's factor and witness. A requirement that fails raises nothing; see `passed`.

    Raises:
        InputError: An input cannot be read, or an option does not apply to it.
        LimitError: An input is past a stated limit, or time ran out before the letters were ready.

    >>> values = {"Pia": {"cup": 3, "jug": 2}, "Quin": {"cup": 4, "jug": 1}}
    >>> result = audit(values, {"Pia": ["jug"], "Quin": ["cup"]}, subsidy=True)
    >>> result.ex_post["ef"].factor, result.failing["ef"], result.subsidy.payments["Pia"]
    (Fraction(2, 3), ('Pia',), Fraction(1, 1))
    """
    # Check the options and read the input. Whatever must be refused is refused before long work.
    request = Request(
        efx=efx,
        require=require,
        also=also,
        pareto=pareto,
        mms=mms,
        subsidy=subsidy,
        compare=compare,
        target=target,
        feasible=feasible,
        confidence=confidence,
    )
    _check_options(outcome, samples, letters, name_others, time_limit)
    note = _read_note(letter_note, letters)
    for_instance, for_outcome = divided(dict(reading))
    model = read_model(instance, **for_instance)
    if outcome is None:
        outcome = outcome_within(instance, model, for_instance)
    folder = None if letters is None else LetterFolder(letters, model.agents, model.addresses)
    read = outcome if callable(outcome) else _read(model, outcome, for_outcome)
    extra = request.extra_notions(model, "draws" if callable(read) else _kind_of(read))

    # Judge the outcome. The default notions always finish; the rest shares the time limit.
    budget, searches = Budget(time_limit, progress), bool(extra or subsidy or compare)
    if callable(read):
        with budget.catching_interrupt(), budget.portion(1 / 2 if searches else 1):
            read = read_draws(model, _draws(read, samples, budget), **for_outcome)
    case = _case(model, read, request.efx)
    record = _judge_defaults(request, case, read)
    if searches:
        for_letters = min(budget.remaining / 2, _SECONDS_PER_LETTER * len(model.agents))
        with budget.keeping(for_letters if folder else 0):
            record = _run_searches(record, case, extra, budget)

    # Write the letters, and answer.
    letter_files = folder.paths if folder else None
    record = replace(record, letters=letter_files, seconds_left=budget.remaining)
    if folder:
        from fairaudit._audit.letters.write import write_letters

        write_letters(record, folder, bool(name_others), note)
    return AuditResult._of(record)


def _check_options(
    outcome: object, samples: object, letters: object, name_others: bool, time_limit: float | None
) -> None:
    """Check the options that say how to run the audit. A `Request` checks what to judge."""
    seconds(time_limit)
    if name_others and letters is None:
        raise InputError(f"{option('name_others')} applies only with {option('letters')}")
    if samples is not None and not callable(outcome):
        raise InputError("samples applies only to an outcome given as a function")


def _read_note(path: FilePath | None, letters: object) -> list[str]:
    """The organiser's own text for the letters, as a paragraph for each line."""
    if path is None:
        return []
    if letters is None:
        raise InputError(f"{option('letter_note')} applies only with {option('letters')}")
    if not is_path(path):
        raise InputError(f"{option('letter_note')} must be the name of a file, not {quoted(path)}")
    with at(f"{option('letter_note')} {path}"):
        content = text.decode(text.read_bytes(Path(path)), None, str(path))
        if "\0" in content or content.startswith(("{\\rtf", "%PDF")):
            raise InputError("this is not plain text; save the note as a .txt file")
    return [line for _, line in text.numbered_lines(content)]


def _read(instance: Model, source: OutcomeLike, options: Mapping[str, Any]) -> Outcome:
    """Read an outcome, and refuse a matrix of chances that does not settle the expected values."""
    outcome = read_outcome(instance, source, **options)
    with at(label(source, "outcome")):
        require_linear_values(instance, outcome)
    return outcome


def _draws(source: Callable[[], Any], samples: int | None, budget: Budget) -> Iterator[Any]:
    """Call the function once, and then as often as `samples` and the time allow."""
    wanted = whole(_SAMPLES if samples is None else samples, "samples", 1)
    for number in range(wanted):
        if number and not budget.remaining:
            warn(
                f"time ran out after {plural(number, 'draw')} of {wanted:,}; the interval "
                "assumes that how long a draw takes says nothing about its outcome"
            )
            return
        yield source()


def _kind_of(outcome: Outcome) -> OutcomeKind:
    if outcome._chances is not None:
        return "chances"
    if outcome._draws:
        return "draws"
    return "lottery" if len(outcome._distribution) > 1 else "allocation"


def _case(instance: Model, outcome: Outcome, efx: str) -> Case:
    """The outcome in the form that every notion judges."""
    appraiser = Appraiser(instance, positive_only=efx == "positive")
    if outcome._chances is None:
        return Case(appraiser, outcome._distribution)
    return Case.of(Expectations.of_goods(appraiser, outcome._chances), {})


def _judge_defaults(request: Request, case: Case, outcome: Outcome) -> AuditRecord:
    """What every audit finds: broken constraints, leftovers and the default ex-post notions."""
    broken = violations.broken_constraints(case.instance, case.distribution)
    broken += violations.broken_by_chances(case.instance, outcome)
    violations.warn_of(case.instance, broken)
    judged = {notion.name: notion.judge(case) for notion in catalogue.defaults(case, ex_ante=False)}
    envy.tell_expectations(case)
    draws = outcome._draws
    return AuditRecord(
        request=request,
        kind=_kind_of(outcome),
        distribution=case.distribution,
        expectations=case.expectations,
        rounding=outcome._rounding,
        judged=judged,
        unallocated=_unallocated(case.instance, outcome),
        broken_constraints=broken,
        estimate=estimate(case.expectations, draws, request.confidence) if draws else None,
        origin=outcome._origin,
    )


def _unallocated(instance: Model, outcome: Outcome) -> tuple[str, ...]:
    """The items that some outcome leaves out, each as often as the most copies that are left."""
    if outcome._chances is not None:
        return tuple(
            name
            for name, copies in instance.copies.items()
            if sum(row.get(copies[0], 0) for row in outcome._chances) < len(copies)
        )
    everything, left = frozenset(range(len(instance.items))), Counter[str]()
    for allocation in outcome._distribution:
        left |= Counter(instance.names(everything.difference(*allocation)))
    return tuple(name for name in instance.copies for _ in range(left[name])) if left else ()


def _run_searches(
    record: AuditRecord, case: Case, extra: Sequence[Notion], budget: Budget
) -> AuditRecord:
    """Add the payments, the extra notions and the comparison, each in its share of the time."""
    request = record.request
    judged = dict(record.findings)  # now, so that no work is left for after the time limit
    case.budget = budget
    with budget.catching_interrupt():
        with budget.portion(1 / 2 if extra or request.compare else 1):
            payments = least_payments(case) if request.subsidy else None
        for done, notion in enumerate(extra):
            with budget.portion(1 / (len(extra) + request.compare - done)):
                judged[notion.name] = notion.judge(case)
        comparison = _best_alike(record, budget) if request.compare else None
    return replace(record, judged=judged, subsidy=payments, comparison=comparison)


def _best_alike(record: AuditRecord, budget: Budget) -> "BestResult":
    """The best lottery under the ex-post requirements, or with none, at the same EFX factor.

    Unless it must be feasible, it leaves out no more items than the audited outcome does.
    """
    from fairaudit._optimum.best import best_alike

    request, instance = record.request, record.instance
    complete = "complete" in request.gates
    feasible = record.feasible or bool("feasible" in request.gates and instance.constraints)
    spare = 0 if feasible or complete else most_left_out(record.distribution, instance)
    required = request.ex_post_factors or {"efx": record.judged["efx"].bounds.lower}
    promise = Promise.checked(None, False, request.efx, spare, required, feasible)
    best = best_alike(instance, record.distribution, promise, request.target, budget, then=None)
    if complete and best.lottery and most_left_out(best._distribution, instance):
        warn(
            f"the lottery that {option('compare')} found is feasible and wastes nothing, but it "
            "leaves items out, so it does not meet the requirement complete"
        )
    return best
