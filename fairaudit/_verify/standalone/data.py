"""A proof's instance and evidence as Python data, and the function `v` that reads its values.

A user's names appear nowhere else in a proof, and here only as quoted strings.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from functools import cached_property
from typing import Any

from fairaudit._model import limits
from fairaudit._model.constrained import Constrained
from fairaudit._model.model import Model
from fairaudit._model.valuations import Additive, Coverage, Valuation, Xos

_ENTRIES_APART = 20  # a longer list of lists has several in a line
_WIDTH, _TABLE_ITEMS, _NAMED_BUNDLES_ITEMS = 100, 14, 4

# For each form of values: the name of its data, a comment on that, and the value of the bundle S.
_SUM = (
    "VALUES",
    "Each agent's value for each item, in the order of ITEMS.",
    "sum(VALUES[i][ITEMS.index(g)] for g in S)",
)
_BEST_PART = (
    "VALUES",
    f"{_SUM[1]} A bundle is worth its best part that she can hold.",
    "max(sum(VALUES[i][ITEMS.index(g)] for g in T) for T in subsets(S) if not breach(i, T))",
)
_BEST_ROW = (
    "ROWS",
    "Rows in the order of ITEMS. A bundle gets its greatest sum in any row of the agent.",
    "max([0, *(sum(row[ITEMS.index(g)] for g in S) for row in ROWS[i])])",
)
_CAPPED = (
    "CAPPED",
    "A cap and rows in the order of ITEMS. A bundle gets its greatest sum in a row, up to the cap.",
    "min(CAPPED[i][0], max([0, *(sum(r[ITEMS.index(g)] for g in S) for r in CAPPED[i][1])]))",
)
_COVERAGE = (
    "COVERS",
    "Rows in the order of ITEMS. A bundle gets the sum of its greatest entry in each row.",
    "sum(max([0, *(row[ITEMS.index(g)] for g in S)]) for row in COVERS[i])",
)
_SMALL_TABLE = (
    "TABLE",
    "Each agent's number for each bundle.",
    "TABLE[i][tuple(g for g in ITEMS if g in S)]",
)
_TABLE = (
    "TABLE",
    "Each agent's number for each bundle. Entry k is for the bundle of those ITEMS[b] for which\n"
    "# bit b of k is 1: the empty bundle, the first item, the second, those two, and so on.",
    "TABLE[i][sum(2 ** ITEMS.index(g) for g in S)]",
)
_RULES_ABOUT = (
    "Each rule bounds how many of some items one agent holds, or all agents if she is None.\n"
    "# It has the agent, the items, the least and the most, and whether 0 is allowed too."
)


class Data:
    """The instance by its names. If `merged`, items that all value alike are copies of one."""

    def __init__(self, instance: Model, *, merged: bool) -> None:
        self._instance, self._merged = instance, merged
        self.agents, self._items = _labels(instance.agents), _labels(instance.items)
        if merged:
            for alike in instance.identical_goods():
                self._items |= {
                    instance.items[g]: self._items[instance.items[alike[0]]] for g in alike
                }
        self.copies = Counter(self._items[name] for name in instance.items)
        first = {self._items[name]: goods[0] for name, goods in reversed(instance.copies.items())}
        self._goods = [first[item] for item in self.copies]

    def allocation(self, named: Mapping[str, Iterable[str]]) -> dict[Any, list[Any]]:
        return {self.agents[i]: [self._items[g] for g in items] for i, items in named.items()}

    def row(self, key: tuple[Any, ...]) -> Any:
        """A certificate's row, as the target's comparisons name it."""
        agents = [self.agents[name] for name in key[:2]]
        return (*agents, *key[2:]) if key[1:] else agents[0]

    @cached_property
    def pieces(self) -> dict[str, str]:
        """The source of all the data, and then of `v`, by the names that they define."""
        instance, agents = self._instance, self.agents.values()
        alike = " Items that everyone values alike are written as copies of one." * self._merged
        found = {
            "AGENTS": assignment("AGENTS", tuple(agents)),
            "ITEMS": assignment("ITEMS", list(self.copies)),
            "COPIES": assignment("COPIES", [*self.copies.values()], f"Each item's copies.{alike}"),
            "w": assignment("w", self._by_agent(map(_Exact, instance.parts)), "The entitlements."),
        }
        forms: dict[tuple[str, str, str], dict[Any, Any]] = {}
        for agent, valuation in zip(agents, instance.valuations, strict=True):
            form, numbers = self._values(valuation.as_given)
            forms.setdefault(form, {})[agent] = numbers
        lines = ["@cache", "def v(i, S):", '    """Agent i\'s value for the bundle S."""']
        for count, (form, by_agent) in enumerate(forms.items(), 1):
            name, comment, value = form
            if instance.sign == "chores" and form != _SUM:
                comment, value = f"{comment}\n# That is its cost.", f"-{value}"
            elif form == _SUM and instance.stated and any(instance.stated.barred):
                comment += "\n# One that she cannot use counts as the least of her others, or 0."
            found[name] = assignment(name, by_agent, comment, spread=True)
            is_last = count == len(forms)
            lines += (
                [f"    return {value}"]
                if is_last
                else [f"    if i in {name}:", f"        return {value}"]
            )
        return found | dict(self._constraints()) | {"v": "\n".join(lines)}

    def _by_agent(self, entries: Iterable[Any]) -> dict[Any, Any]:
        return dict(zip(self.agents.values(), entries, strict=True))

    def _values(self, valuation: Valuation) -> tuple[tuple[str, str, str], Any]:
        def in_units(row: Any) -> list[Fraction]:
            return [Fraction(int(row[good]), valuation.denominator) for good in self._goods]

        if isinstance(valuation, Additive):
            return _SUM, in_units(valuation.array)
        if isinstance(valuation, Constrained):
            return _BEST_PART, in_units(valuation.by_kind[list(self._instance.kind_of)])
        if isinstance(valuation, Coverage):
            return _COVERAGE, list(map(in_units, valuation.rows))
        if isinstance(valuation, Xos):
            rows = list(map(in_units, valuation.rows))
            if valuation.cap is None:
                return _BEST_ROW, rows
            return _CAPPED, (Fraction(valuation.cap, valuation.denominator), rows)
        items = list(self.copies)
        limits.enforce(
            len(items), _TABLE_ITEMS, "items in a proof's table of bundles", "use `verify`"
        )
        bundles = [[g for g in self._goods if k >> g & 1] for k in range(2 ** len(items))]
        table = {tuple(items[g] for g in x): valuation.value(frozenset(x)) for x in bundles}
        if len(items) <= _NAMED_BUNDLES_ITEMS:
            return _SMALL_TABLE, table
        return _TABLE, list(table.values())

    def _constraints(self) -> Iterator[tuple[str, str]]:
        if (stated := self._instance.constraints) is None:
            return
        items, agents = list(self.copies), list(self.agents.values())

        def named(kinds: Iterable[int]) -> list[Any]:
            return [items[kind] for kind in sorted(kinds)]

        def by_item(entries: Iterable[Any]) -> dict[Any, Any]:
            return dict(zip(items, entries, strict=True))

        categories = (None if k is None else stated.categories[k] for k in stated.category_of)
        quotas = (dict(zip(stated.categories, row, strict=True)) for row in stated.quotas)
        rules = [
            (
                None if r.agent is None else agents[r.agent],
                named(r.kinds),
                r.least,
                r.most,
                r.optional,
            )
            for r in stated.rules
        ]
        for name, data, comment in [
            ("CAPACITY", self._by_agent(stated.capacities), "The most items that each can hold."),
            ("BARRED", self._by_agent(map(named, stated.barred)), "What each agent cannot hold."),
            ("CONFLICTS", by_item(map(named, stated.conflicts)), "What each cannot be held with."),
            ("CATEGORY", by_item(categories), "Each item's category."),
            ("QUOTA", self._by_agent(quotas), "The most that each agent can hold of a category."),
            ("CREDITS", by_item(stated.credits), "Each item's credits."),
            ("TARGET", self._by_agent(stated.targets), "The credits at which each agent is full."),
            (
                "RULES",
                rules,
                _RULES_ABOUT,
            ),
        ]:
            yield name, assignment(name, data, comment)


def _labels(names: Iterable[str]) -> dict[str, Any]:
    """Each name as a proof writes it: as a number, if all of them are numbers."""
    distinct = dict.fromkeys(names)
    are_numbers = all(re.fullmatch("0|[1-9][0-9]{0,8}", name) for name in distinct)
    return {name: int(name) if are_numbers else name for name in distinct}


def count_allocations(copies: Iterable[int], owners: int) -> int:
    """In how many ways items with these copies can be given to so many owners."""
    return math.prod(math.comb(count + owners - 1, count) for count in copies)


class _Exact(int):
    """A whole number that is written as a `Fraction`, so that dividing by it stays exact."""


def assignment(name: str, data: Any, comment: str = "", *, spread: bool = False) -> str:
    """The source that gives a name to the data. If `spread`, each entry has a line of its own."""
    source = f"{name} = {literal(data, lead=_WIDTH if spread else len(name) + 3)}"
    return f"# {comment}\n{source}" if comment else source


def literal(data: Any, indent: int = 0, lead: int = 0) -> str:
    """The data as Python source. A name becomes a quoted string, and so can never be code."""
    if isinstance(data, _Exact):
        return f"Fraction({literal(int(data))})"
    if isinstance(data, Fraction):
        ends = map(literal, data.as_integer_ratio())
        return next(ends) if data.denominator == 1 else f"Fraction({', '.join(ends)})"
    if isinstance(data, int) and data.bit_length() > 2_000:  # Python refuses long decimal numbers
        return hex(data)
    if not isinstance(data, Mapping | list | tuple):
        return repr(str(data) if isinstance(data, str) else data)
    opening, closing = "[]" if isinstance(data, list) else "()" if isinstance(data, tuple) else "{}"
    parts = list(_parts(data, indent + 4))
    line = opening + ", ".join(parts) + "," * (closing == ")" and len(parts) == 1) + closing
    if not parts or ("\n" not in line and indent + lead + len(line) < _WIDTH):
        return line
    lines = [""]
    is_nested = any(part.rstrip(")")[-1:] in "]}" or "\n" in part for part in parts)
    is_nested &= isinstance(data, Mapping) or len(parts) <= _ENTRIES_APART
    for part in parts:
        if lines[-1] and (is_nested or indent + len(lines[-1] + part) + 6 > _WIDTH):
            lines.append("")
        lines[-1] += f" {part},"
    return "\n".join([opening, *(" " * (indent + 3) + x for x in lines), " " * indent + closing])


def _parts(data: Any, indent: int) -> Iterator[str]:
    if isinstance(data, Mapping):
        for key, value in data.items():
            yield f"{(lead := literal(key, indent))}: {literal(value, indent, len(lead) + 2)}"
    else:
        yield from (literal(value, indent) for value in data)
