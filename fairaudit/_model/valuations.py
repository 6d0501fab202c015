"""What a bundle of goods is worth to one agent. Goods are numbered from 0."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Sequence
from decimal import Context, Decimal
from fractions import Fraction
from functools import cached_property
from itertools import chain, islice
from typing import ClassVar, Literal, Self, get_args

import numpy as np

from fairaudit._model.errors import InputError, at
from fairaudit._model.numbers import Exact, non_negative, over_common_denominator

Bundle = frozenset[int]

ValueClass = Literal["additive", "submodular", "subadditive", "monotone"]
CLASSES = get_args(ValueClass)  # each lies within the next
_CELLS_WORTH_AN_ARRAY = 200
_EXACT = Context(prec=20)
_SMALLEST, _LARGEST = 1e-150, 1e150  # products and quotients of such floats keep full precision


def integer_array(values: Sequence[int] | np.ndarray, headroom: int = 1) -> np.ndarray:
    """An array of 64-bit integers if any sum of `headroom` values fits, or else of Python's."""
    if isinstance(values, np.ndarray):
        largest = max(int(values.max(initial=0)), -int(values.min(initial=0)))
    else:
        largest = max(max(values, default=0), -min(values, default=0))
    return np.array(values, np.int64 if largest * headroom < 2**63 else object)


class Valuation(ABC):
    """One agent's value for each bundle.

    Values are kept as `raw / denominator`, so that one agent's comparisons use integers.
    """

    kind: ClassVar[str]
    denominator: int = 1
    known_class: str | None = None  # what holds by construction

    @abstractmethod
    def raw(self, bundle: Bundle) -> Exact: ...

    def value(self, bundle: Bundle) -> Fraction:
        return Fraction(self.raw(bundle), self.denominator)

    def negated(self) -> "Valuation":
        """The valuation with every sign changed."""
        return Cost(self)

    @property
    def as_given(self) -> "Valuation":
        """The monotone cost behind a `Cost`, and otherwise the valuation itself."""
        return self

    def signature(self, good: int) -> Hashable:
        """A key that is equal for two goods only if exchanging them changes no value."""
        return good

    def identity(self) -> Hashable:
        """A key that is equal for two valuations only if they order all lotteries alike."""
        return id(self)

    def tabulated(self, goods: Sequence[int]) -> "Table":
        """The values of all subsets of `goods`, renumbered from 0."""
        half = len(goods) // 2
        low, high = _subsets(goods[:half]), _subsets(goods[half:])
        table = Table([self.raw(a | b) for b in high for a in low])
        table.denominator *= self.denominator
        return table


class Cost(Valuation):
    """Chores whose costs need not add up: a bundle is worth minus its monotone cost."""

    kind = "cost"

    def __init__(self, cost: Valuation) -> None:
        self._cost, self.denominator = cost, cost.denominator

    @property
    def as_given(self) -> Valuation:
        return self._cost

    def raw(self, bundle: Bundle) -> Exact:
        return -self._cost.raw(bundle)

    def negated(self) -> Valuation:
        return self._cost

    def signature(self, good: int) -> Hashable:
        return self._cost.signature(good)

    def identity(self) -> Hashable:
        return self._cost.identity()


def _subsets(goods: Sequence[int]) -> list[Bundle]:
    subsets: list[Bundle] = [frozenset()]
    for good in goods:
        subsets += [subset | {good} for subset in subsets]
    return subsets


class RowValuation(Valuation):
    """A valuation given by rows of one number per good."""

    def __init__(self, rows: Sequence[Sequence[Exact]], cap: Exact | None = None) -> None:
        numbers, self.denominator = over_common_denominator(chain([cap or 0], *rows))
        stream = iter(numbers[1:])
        self.cap = None if cap is None else numbers[0]
        self.rows = tuple(tuple(islice(stream, len(row))) for row in rows)

    def signature(self, good: int) -> Hashable:
        return tuple(row[good] for row in self.rows)

    def identity(self) -> Hashable:
        return self.kind, self.rows, self.cap


class Xos(RowValuation):
    """A fractionally subadditive valuation: the greatest sum over any row, up to the cap."""

    kind = "xos"
    known_class = "subadditive"

    def raw(self, bundle: Bundle) -> int:
        best = max((sum(map(row.__getitem__, bundle)) for row in self.rows), default=0)
        return best if self.cap is None else min(best, self.cap)


class BudgetAdditive(Xos):
    """The sum of the goods' values, up to a budget."""

    kind = "budget-additive"
    known_class = "submodular"


class Additive(Xos):
    """The sum of the items' values. It is the only kind that may mix goods and chores."""

    kind = "additive"
    known_class = "additive"
    # Where this is set, each value is the decimal that its float prints as.
    floats: np.ndarray | None = None

    @classmethod
    def from_array(cls, numerators: np.ndarray, denominator: int) -> Self:
        """The valuation with these numerators, which stay an array until `rows` is read."""
        valuation = cls.__new__(cls)
        valuation.array = integer_array(numerators, len(numerators))
        valuation.denominator, valuation.cap = denominator, None
        return valuation

    @cached_property
    def rows(self) -> tuple[tuple[int, ...], ...]:  # type: ignore[override]
        return (tuple(self.array.tolist()),)

    @cached_property
    def array(self) -> np.ndarray:
        return integer_array(self.rows[0], len(self.rows[0]))

    @cached_property
    def signs(self) -> tuple[bool, bool]:
        """Whether some value is negative, and whether some value is positive."""
        return bool(self.array.min(initial=0) < 0), bool(self.array.max(initial=0) > 0)

    def raw(self, bundle: Bundle) -> int:
        return sum(map(self.array.item, bundle))

    def each(self, items: Iterable[int]) -> list[int]:
        return self.array[list(items)].tolist()

    def negated(self) -> "Additive":
        return Additive.from_array(-self.array, self.denominator)


class Coverage(RowValuation):
    """The sum over rows of the best entry. A row is an element: its weight wherever covered."""

    kind = "coverage"
    known_class = "submodular"

    def raw(self, bundle: Bundle) -> int:
        if len(bundle) * len(self.rows) < _CELLS_WORTH_AN_ARRAY:
            return sum(max(map(row.__getitem__, bundle), default=0) for row in self.rows)
        return int(self._by_good[list(bundle)].max(axis=0).sum())

    @cached_property
    def _by_good(self) -> np.ndarray:
        cells = integer_array(list(chain(*self.rows)), len(self.rows))
        return cells.reshape(len(self.rows), -1).T.copy()

    def __copy__(self) -> Self:
        """Without the array, since a copy is made to be given other rows."""
        twin = object.__new__(type(self))
        vars(twin).update({key: x for key, x in vars(self).items() if key != "_by_good"})
        return twin


class UnitDemand(Coverage):
    """The value of the best good in the bundle."""

    kind = "unit-demand"


class Table(Valuation):
    """One value for each subset, indexed by bit mask."""

    kind = "table"

    def __init__(self, values: Iterable[Exact]) -> None:
        numbers, self.denominator = over_common_denominator(values)
        self.entries = tuple(numbers)
        self.size = len(numbers).bit_length() - 1

    def raw(self, bundle: Bundle) -> int:
        return self.entries[sum(1 << good for good in bundle)]

    def identity(self) -> Hashable:
        return self.entries

    def tabulated(self, goods: Sequence[int]) -> "Table":
        return self if list(goods) == list(range(self.size)) else super().tabulated(goods)


class Oracle(Valuation):
    """A Python function of a frozenset of names. It is asked about each bundle once."""

    kind = "callable"

    def __init__(
        self, function: Callable[[frozenset[str]], object], names: Sequence[str], agent: str
    ) -> None:
        self._function, self._names, self._agent = function, names, agent
        self._known: dict[int, Exact] = {}
        if self.raw(frozenset()):
            raise InputError("the function must value the empty set at 0")

    def raw(self, bundle: Bundle) -> Exact:
        if (mask := sum(1 << good for good in bundle)) not in self._known:
            names = frozenset(self._names[good] for good in bundle)
            answer = self._function(names)
            with at(f"agent {self._agent!r}, bundle {sorted(names)}"):
                self._known[mask] = non_negative(answer)
        return self._known[mask]


class FloatAdditive(Additive):
    """Additive values that arrive as floats, each counting as the decimal that it prints as.

    A value is converted only when it is asked for, since seventeen digits do not fit in a 64-bit
    sum.
    """

    floats: np.ndarray

    def __init__(self, row: np.ndarray) -> None:
        self.floats, self.cap = row, None

    @cached_property
    def _shift(self) -> int:
        """A float prints with at most 17 digits, so this many places make every one whole."""
        least = np.abs(self.floats).min(initial=_LARGEST, where=self.floats != 0)
        return max(0, 16 - Decimal(repr(float(least))).adjusted())

    @cached_property
    def denominator(self) -> int:  # type: ignore[override]
        return 10**self._shift

    @cached_property
    def signs(self) -> tuple[bool, bool]:
        return bool(self.floats.min(initial=0) < 0), bool(self.floats.max(initial=0) > 0)

    @cached_property
    def array(self) -> np.ndarray:
        return integer_array(self._whole(self.floats), len(self.floats))

    def raw(self, bundle: Bundle) -> int:
        if "array" in vars(self) or 4 * len(bundle) > len(self.floats):
            return super().raw(bundle)
        return sum(self._whole(self.floats[list(bundle)]))

    def negated(self) -> "FloatAdditive":
        return FloatAdditive(-self.floats)

    def _whole(self, floats: np.ndarray) -> list[int]:
        return [int(Decimal(repr(x)).scaleb(self._shift, _EXACT)) for x in floats.tolist()]


def from_floats(values: np.ndarray) -> Sequence[Additive] | None:
    """A valuation for each row of float64s; None if some are not finite, or of extreme size."""
    sizes = np.abs(values)
    if not sizes.max(initial=0) < _LARGEST or ((sizes < _SMALLEST) & (sizes > 0)).any():
        return None
    short = []
    for row in values:
        if (valuation := _short_decimals(row)) is None:
            return [FloatAdditive(row) for row in np.array(values, order="C")]
        short.append(valuation)
    return short


def _short_decimals(row: np.ndarray) -> Additive | None:
    """The row as integers over a power of ten, if its floats all print as short decimals."""
    largest = float(np.abs(row).max(initial=0))
    for scale in (10**digits for digits in range(16) if largest * 10**digits < 1e15):
        # Below 1e15 only one decimal of this length rounds to a given float.
        if np.array_equal((scaled := np.rint(row * scale)) / scale, row):
            return Additive.from_array(scaled.astype(np.int64), scale)
    return None
