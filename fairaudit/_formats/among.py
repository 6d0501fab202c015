"""Read `among`: the user's own allocations, from which alone a lottery may draw."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from fairaudit._formats.options import divided
from fairaudit._formats.read import label, read_model, read_outcome
from fairaudit._model import limits
from fairaudit._model.errors import InputError, at, quoted
from fairaudit._model.feasibility import is_feasible_allocation
from fairaudit._model.keywords import option
from fairaudit._model.model import Model
from fairaudit._model.outcome import Allocation, by_kinds, every_allocation, from_owners, named
from fairaudit._model.promise import Promise


def read_with_among(source: Any, among: Any, reading: Mapping[str, Any]) -> tuple[Model, Any]:
    """The instance, and `among` with any file read. The two share options such as the encoding."""
    if among is None or callable(among):
        return read_model(source, **reading), among
    for_instance, for_outcome = divided(dict(reading))
    instance = read_model(source, **for_instance)
    return instance, _outcome(instance, among, for_outcome)


def restricted(promise: Promise, instance: Model, among: Any, tick: Callable[[], None]) -> Promise:
    """The promise, held to the outcomes of a lottery or log, or to what a function allows.

    A function is asked about every allocation, and `tick` may end that by raising.
    """
    if among is None:
        return promise
    if callable(among):
        found = list(_allowed(instance, among, promise.feasible, tick))
    else:
        found = list(_outcome(instance, among, {})._distribution)
    if promise.feasible and instance.sign != "goods" and instance.constraints is None:
        # No rule says that every chore must be done, so the checker would take the others too.
        found = [allocation for allocation in found if is_feasible_allocation(instance, allocation)]
    distinct = {by_kinds(instance, allocation): allocation for allocation in found}
    return replace(promise, among=tuple(distinct.values()))


def _outcome(instance: Model, source: Any, reading: Mapping[str, Any]) -> Any:
    outcome = read_outcome(instance, source, **reading)
    if not outcome._distribution:
        with at(label(source, "among")):
            raise InputError(
                f"{option('among')} needs allocations, as in a lottery or a log of draws, and this "
                "has only chances"
            )
    return outcome


def _allowed(
    instance: Model, allows: Callable[..., Any], feasible: bool, tick: Callable[[], None]
) -> Iterator[Allocation]:
    """The complete allocations, or else the feasible ones, of which the function says yes."""
    n, count = len(instance.agents), 0
    for owners in every_allocation(instance, n + feasible):
        tick()
        allocation = from_owners(owners, n)
        if feasible and not is_feasible_allocation(instance, allocation):
            continue
        if (answer := allows(named(instance, allocation))) is None:
            raise InputError(f"{option('among')} must return true or false, not {quoted(answer)}")
        if answer:
            what, advice = f"or more allocations in {option('among')}", "allow fewer"
            limits.enforce(count := count + 1, limits.LISTED_COLUMNS, what, advice)
            yield allocation
