"""One agent's valuation, from and to its JSON form."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import chain
from typing import Any

from fairaudit._formats.instances.additive import additive_row, exact_row
from fairaudit._formats.json_text import NumberText, listed, mapping, required
from fairaudit._formats.names import Names, distinct, name_of
from fairaudit._model import limits
from fairaudit._model.errors import InputError, at, one_of
from fairaudit._model.model import braces, numbered
from fairaudit._model.numbers import Exact, is_readable, non_negative, readable
from fairaudit._model.valuations import (
    BudgetAdditive,
    Coverage,
    RowValuation,
    Table,
    UnitDemand,
    Valuation,
    Xos,
)

_KEYS = {
    "additive": ("values",),
    "budget-additive": ("values", "budget"),
    "unit-demand": ("values",),
    "xos": ("clauses",),
    "coverage": ("weights", "covers"),
    "table": ("bundles",),
}


def with_type(spec: Any) -> Mapping[str, Any]:
    """The checked form with a "type". A good may be called "type" too: its value is a number."""
    if hasattr(spec, "to_dict") and hasattr(spec, "index"):
        spec = spec.to_dict()
    kind = spec.get("type") if isinstance(spec, Mapping) else None
    if not isinstance(kind, str) or isinstance(kind, NumberText) or is_readable(kind):
        return {"type": "additive", "values": spec}
    keys = _KEYS[one_of("valuation type", kind, _KEYS)]
    for key in spec:
        one_of("key", key, ("type", *keys))
    for key in keys:
        required(spec, key)
    return spec


def _rows(spec: Mapping[str, Any]) -> list[Any]:
    if spec["type"] == "xos":
        return listed(spec["clauses"], "a list of clauses")
    return [spec["values"]] if "values" in spec else []


def list_length(spec: Mapping[str, Any]) -> int | None:
    """The number of goods, if the values come as a list with no names."""
    row: Any = next((row for row in _rows(spec) if not isinstance(row, Mapping)), {})
    return None if isinstance(row, Mapping) else len(listed(row, "a mapping from items to values"))


def _bundles(spec: Mapping[str, Any]) -> Iterator[tuple[list[Any], Any]]:
    for entry in listed(spec["bundles"], "a list of bundles"):
        mapping(entry, 'a bundle with "items" and "value"')
        yield listed(required(entry, "items"), "a list of items"), required(entry, "value")


def mentioned_goods(spec: Mapping[str, Any]) -> Iterator[Any]:
    """The goods that a valuation names, for an instance that does not list them."""
    match spec["type"]:
        case "table":
            yield from (good for goods, _ in _bundles(spec) for good in goods)
        case "coverage":
            yield from mapping(spec["covers"], "a mapping from items to elements")
        case _:
            yield from chain.from_iterable(_rows(spec))


def in_order(values: Any, names: Names, missing: Any = 0) -> list[Any]:
    """A new list with the entry for each good as it was given, or else with `missing`."""
    if not isinstance(values, Mapping):
        row = listed(values, "a mapping from items to values")
        if len(row) != len(names.positions):
            raise InputError(f"{len(row)} values are given for {len(names.positions)} items")
        return row
    row = [missing] * len(names.positions)
    for position, value in zip(names.each_once(values), values.values(), strict=True):
        row[position] = value
    return row


def _of_goods(values: Any, goods: Names, kind: str) -> list[Exact]:
    """One row of exact values, of which none may be negative."""
    row = exact_row(in_order(values, goods), goods.labels)
    if (least := min(row, default=0)) < 0:
        raise InputError(
            f"item {goods.labels[row.index(least)]!r}: {readable(least)} is negative, and negative "
            f"values cannot be used with {kind} valuations"
        )
    return row


def build(spec: Mapping[str, Any], goods: Names) -> Valuation:
    """The valuation that a JSON form describes, once `with_type` has checked its keys."""

    def row(values: Any) -> list[Exact]:
        return _of_goods(values, goods, spec["type"])

    match spec["type"]:
        case "additive":
            return additive_row(in_order(spec["values"], goods), goods.labels)
        case "budget-additive":
            with at("budget"):
                budget = non_negative(spec["budget"])
            return BudgetAdditive([row(spec["values"])], budget)
        case "unit-demand":
            return UnitDemand([row(spec["values"])])
        case "xos":
            clauses = _rows(spec)
            _check_rows(len(clauses), goods)
            return Xos([row(clause) for clause in clauses])
        case "coverage":
            return _coverage(spec, goods)
    return _table(spec, goods)


def _check_rows(count: int, goods: Names) -> None:
    cells = count * len(goods.labels)
    limits.enforce(cells, limits.CELLS, "clause or element cells", "merge some of them")


def _coverage(spec: Mapping[str, Any], goods: Names) -> Coverage:
    """A coverage valuation, with a row for each element: its weight at each good that covers it."""
    weights = mapping(spec["weights"], "a mapping from elements to weights")
    covers = mapping(spec["covers"], "a mapping from items to elements")
    _check_rows(len(weights), goods)
    elements = Names("element", distinct(weights, "element"))
    covered = {
        good: {elements[element] for element in listed(names, "a list of elements")}
        for good, names in zip(goods.each_once(covers), covers.values(), strict=True)
    }
    rows = []
    for element, (name, weight) in enumerate(weights.items()):
        with at(f"element {name_of(name)!r}"):
            value = non_negative(weight)
        rows.append(
            [value * (element in covered.get(good, ())) for good in goods.positions.values()]
        )
    return Coverage(rows)


def _table(spec: Mapping[str, Any], names: Names) -> Table:
    """A valuation that lists every bundle. Bit k of a bundle's index stands for good k."""
    goods = list(names.positions)
    limits.enforce(len(goods), limits.TABLE_GOODS, "items in a table", "use another valuation type")
    values: dict[int, Exact] = {}
    for number, (members, value) in enumerate(_bundles(spec), 1):
        with at(f"bundle {number}"):
            if (mask := sum(1 << good for good in names.each_once(members))) in values:
                raise InputError(f"{braces(_members(mask, goods))} is listed twice")
            values[mask] = non_negative(value)
    if values.setdefault(0, 0):
        raise InputError("the empty bundle must be worth 0")
    if len(values) < 1 << len(goods):
        missing = next(mask for mask in range(1 << len(goods)) if mask not in values)
        raise InputError(f"the table has no value for {braces(_members(missing, goods))}")
    return Table(values[mask] for mask in range(len(values)))


def _members(mask: int, goods: Sequence[str]) -> list[str]:
    return [good for k, good in enumerate(goods) if mask >> k & 1]


def describe(valuation: Valuation, goods: Sequence[str]) -> dict[str, Any]:
    """The JSON form, with `Fraction`s for numbers."""
    if not isinstance(valuation, RowValuation):
        table = valuation.tabulated(range(len(goods)))
        masks = sorted(range(1, len(table.entries)), key=int.bit_count)
        bundles = [
            {"items": _members(k, goods), "value": Fraction(table.entries[k], table.denominator)}
            for k in masks
        ]
        return {"type": "table", "bundles": bundles}
    unit = valuation.denominator
    content: dict[str, Any]
    rows = [{g: Fraction(x, unit) for g, x in zip(goods, r, strict=True)} for r in valuation.rows]
    match valuation.kind:
        case "additive":
            return rows[0]
        case "budget-additive":
            content = {"values": rows[0], "budget": Fraction(valuation.cap or 0, unit)}
        case "unit-demand":
            content = {"values": rows[0]}
        case "xos":
            content = {"clauses": rows}
        case _:
            elements = dict(zip(numbered(len(rows)), rows, strict=True))
            content = {
                "weights": {e: max(row.values(), default=0) for e, row in elements.items()},
                "covers": {g: [e for e, row in elements.items() if row[g]] for g in goods},
            }
    return {"type": valuation.kind, **content}
