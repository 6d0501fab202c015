"""`verify`: re-check a saved result with definitions and searches of its own.

The checker shares no code with the searches, the solvers or the audit, so that one mistake cannot
be made in both. Its files, from the top down:

- `saved_result` reads what a result claims, and says what was confirmed.
- `checker` proves or rejects each claim: the lottery, the upper bound, or infeasibility.
- `lottery` computes a lottery's exact α, and `welfare` checks what is claimed of its welfare.
- `admissible` decides which allocations a promise admits, and searches them all.
- `plain` defines the notions as a textbook would. A standalone proof copies from it.
- `definitions`, `shares` and `pareto` test them fast, on the terms in `values`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import count
from typing import Any, Unpack

from fairaudit._formats.among import read_with_among, restricted
from fairaudit._formats.json_text import check_version, mapping
from fairaudit._formats.read import document
from fairaudit._model.arguments import Among, FilePath, InstanceLike, Progress, Reading
from fairaudit._model.errors import InputError, LimitError, quoted
from fairaudit._model.keywords import option
from fairaudit._model.model import Model
from fairaudit._model.numbers import seconds
from fairaudit._model.promise import Promise, efx_note
from fairaudit._model.records import FORMAT_VERSION, format_name
from fairaudit._reporting.document import Document
from fairaudit._reporting.result import Result
from fairaudit._verify.checker import Checker
from fairaudit._verify.saved_result import check_among, confirmed, stated_question
from fairaudit._verify.values import RejectedError, Values
from lp_models.budget import Budget, OutOfTimeError

_FORMATS = [format_name("best", version + 1) for version in range(FORMAT_VERSION)]
_DEPEND_ON_VARIANT = {"efx": "EFX", "propx": "PROPx", "eqx": "EQx", "eefx": "EEFX", "mxs": "MXS"}
_STEPS_PER_REPORT = 4096


@dataclass(frozen=True, repr=False)
class Verification(Result):
    """The answer of `verify`. It is true just when the result is valid.

    Attributes:
        valid: Whether every claim of the result was confirmed.
        checked: A sentence for each claim that was confirmed.
        reason: Why the result is not valid, or None if it is.
        efx: The variant of EFX that the result states, "any" or "positive".
    """

    _kind = "verify"
    valid: bool
    checked: tuple[str, ...]
    reason: str | None
    efx: str
    _notes: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.valid

    def _records(self) -> list[dict[str, Any]]:
        failed = [{"check": self.reason, "passed": False}] if self.reason else []
        return [{"check": line, "passed": True} for line in self.checked] + failed

    def _document(self) -> Document:
        verdict = "Valid." if self.valid else f"Not valid: {self.reason}."
        return Document("Verification", verdict, [*self.checked, *self._notes])


def verify(
    instance: InstanceLike,
    result: Result | Mapping[str, Any] | FilePath,
    *,
    among: Among | None = None,
    time_limit: float | None = None,
    progress: Progress | None = None,
    **reading: Unpack[Reading],
) -> Verification:
    """Re-check a result of `best`, under the promise and the target that it states.

    Args:
        instance: Anything that `read_instance` takes.
        result: The result of `best`, its dict, or the path of its JSON.
        among: The allocations or the function that `best` was given, if any.
        time_limit: Seconds, after reading. Past them it raises `LimitError`.
        progress: A function that is called now and then with a line of text.
        reading: The options of `read_instance`, as `best` was given them.

    Returns:
        A `Verification`. A result that is wrong is reported there, and raises nothing.

    Raises:
        InputError: The instance cannot be read, or this is not a result of `best`.
        LimitError: The check is past the time limit, or another stated limit.

    >>> import fairaudit
    >>> values = [[4, 1, 3], [2, 5, 2]]
    >>> result = fairaudit.best(values).to_dict()
    >>> fairaudit.verify(values, result).valid
    True
    >>> fairaudit.verify(values, result | {"lottery": []}).reason
    'the probabilities are not non-negative with a sum of exactly 1'
    """
    limit = seconds(time_limit)
    model, among = read_with_among(instance, among, reading)
    with document(result, "result") as content:
        check_version(mapping(content, "what `best --json` printed"))
        if "status" not in content:
            raise InputError("this is not a result of `best`: it has no 'status'")
        if (name := content.get("format", _FORMATS[0])) not in _FORMATS:
            raise InputError(f"this is not a result of `best`: its format is {quoted(name)}")
    budget = Budget(limit, progress)
    try:
        return verified(model, content, budget, lambda p: restricted(p, model, among, budget.check))
    except OutOfTimeError:
        raise LimitError(
            f"the result was not checked within the time limit of {limit:g} s; "
            f"raise {option('time_limit')}"
        ) from None


def verified(
    model: Model,
    content: Mapping[str, Any],
    budget: Budget,
    restrict: Callable[[Promise], Promise] = lambda promise: promise,
) -> Verification:
    """Verify a result's dict within a caller's budget. It may raise `OutOfTimeError`.

    `restrict` adds the allocations of `among` to the promise that the result states.
    """
    tick, checked, efx = _ticker(budget), [], "any"
    notes: tuple[str, ...] = ()
    try:
        promise, target = stated_question(content, model)
        efx, promise = promise.efx, restrict(promise)
        check_among(content, promise)
        labels = [label for name, label in _DEPEND_ON_VARIANT.items() if promise.factor(name)]
        if labels and model.may_have_worthless_items:
            notes = (efx_note(efx, model.sign, labels),)
        for line in confirmed(content, Checker(Values(model, efx, tick), promise, target)):
            checked.append(line)
    except (RejectedError, InputError) as error:
        return Verification(False, tuple(checked), str(error), efx, notes)
    return Verification(True, tuple(checked), None, efx, notes)


def _ticker(budget: Budget) -> Callable[[], None]:
    """A function for long loops to call, which checks the time and reports progress."""
    steps = count(1)

    def tick() -> None:
        budget.check()
        if (done := next(steps)) % _STEPS_PER_REPORT == 0:
            budget.report(f"{done:,} steps checked")

    return tick
