"""`enumerate`: the admissible allocations, counted or streamed."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import islice
from typing import Any, Unpack

from fairaudit import _bridge
from fairaudit._bridge import Encoded
from fairaudit._formats.read import read_model
from fairaudit._model.arguments import (
    EfxVariant,
    InstanceLike,
    Progress,
    Reading,
)
from fairaudit._model.errors import LimitError
from fairaudit._model.keywords import option
from fairaudit._model.numbers import Number, seconds
from fairaudit._model.outcome import Named, allocation_text, from_owners, named
from fairaudit._model.promise import Promise, Wanted
from fairaudit._model.records import format_name, plain
from fairaudit._optimum.promises import fitted
from fairaudit._optimum.query import Query
from fairaudit._optimum.result import SearchResult
from fairaudit._reporting.document import Block, Document, Table
from fairaudit._reporting.renderers.terminal import printable
from lp_models.budget import OutOfTimeError

_SHOWN = 20


@dataclass(frozen=True, repr=False)
class Enumeration(SearchResult):
    """The answer of `enumerate`. Iterate over it for what its JSON lists as `allocations`.

    Each pass searches afresh, in constant memory.

    Attributes:
        beta: The least EFX factor that was required.
        count: The number of allocations, worked out when first read.
    """

    _kind = "enumerate"
    beta: Fraction
    _encoded: Encoded = field(compare=False)
    _count_only: bool
    _time_limit: float | None
    _progress: Callable[[str], None] | None = field(compare=False)

    def _query(self) -> Query:
        budget = _bridge.budget(self._time_limit, self._progress)
        return Query.of(self._encoded, self._promise, budget)

    def _head(self) -> dict[str, Any]:
        return {"beta": self.beta, **super()._fields()}

    def _too_slow(self) -> LimitError:
        return LimitError(
            f"the enumeration passed the time limit of {self._time_limit} s; "
            f"raise {option('time_limit')}"
        )

    @cached_property
    def count(self) -> int:
        try:
            query = self._query()
            return query.space.count(query.rule, query.budget)
        except OutOfTimeError:
            raise self._too_slow() from None

    def __iter__(self) -> Iterator[Named]:
        instance, query = self._instance, self._query()
        try:
            for owners in query.space.allocations(query.rule, query.budget):
                yield named(instance, from_owners(owners, len(instance.agents)))
        except OutOfTimeError:
            raise self._too_slow() from None

    def _fields(self) -> dict[str, Any]:
        if self._count_only:
            return {**self._head(), "count": self.count}
        allocations = list(self)
        return {**self._head(), "count": len(allocations), "allocations": allocations}

    def _records(self) -> list[dict[str, Any]]:
        if self._count_only:
            return [
                {k: v for k, v in self._fields().items() if k not in ("require", "entitlements")}
            ]
        return [{agent: ", ".join(goods) for agent, goods in x.items()} for x in self]

    def _verdict(self, count: int) -> str:
        return " ".join([f"The number of {self._promise} is {count:,}.", *self._notes()])

    def _document(self) -> Document:
        blocks: list[Block] = []
        if not self._count_only and self.count:
            rows = [[allocation_text(x)] for x in islice(self, _SHOWN)]
            blocks = [Table([f"the first {_SHOWN}" if self.count > _SHOWN else "allocation"], rows)]
        return Document("Allocations", self._verdict(self.count), blocks)

    def _lines(self, *, as_json: bool) -> Iterator[str]:
        """The whole listing, a line at a time, with the count last."""
        count, held = 0, None
        if as_json:
            head = {"format": format_name(self._kind, self._version()), **plain(self._head())}
            yield json.dumps(head)[:-1] + ', "allocations": ['
        for allocation in self:
            if held is not None:
                yield held + "," * as_json
            count += 1
            held = json.dumps(allocation) if as_json else printable(allocation_text(allocation))
        if held is not None:
            yield held
        yield f'], "count": {count}}}' if as_json else self._verdict(count)


def enumerate(
    instance: InstanceLike,
    beta: Number | None = None,
    *,
    require: Wanted = (),
    ef1: bool = False,
    efx: EfxVariant = "any",
    max_unallocated: int = 0,
    feasible: bool = False,
    count: bool = False,
    time_limit: float | None = None,
    progress: Progress | None = None,
    **reading: Unpack[Reading],
) -> Enumeration:
    """The allocations that keep a promise. Those that differ only by copies count once.

    The arguments are those of `best`. With `count`, the result's JSON and frame hold only their
    number.

    Returns:
        A result that searches when it is read. Past the time limit, that raises `LimitError`.

    Raises:
        InputError: The instance or an option is bad, or a notion does not apply to the instance.
        LimitError: The instance is too large to search.

    >>> enumerate([[3, 2, 1], [1, 2, 3]], require="ef").count
    2
    """
    promise = Promise.checked(beta, ef1, efx, max_unallocated, require, feasible)
    encoded = Encoded(model := read_model(instance, **reading))
    promise = fitted(promise, model)
    encoded.refuse_if_too_large(feasible=promise.feasible)
    return Enumeration(
        beta=promise.beta,
        **Enumeration._asked(model, promise),
        _encoded=encoded,
        _count_only=count,
        _time_limit=seconds(time_limit),
        _progress=progress,
    )
