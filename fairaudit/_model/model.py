"""An instance as every layer reads it, and how constraints are put on one."""

import copy
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from fairaudit._model import limits
from fairaudit._model.classes import membership
from fairaudit._model.constrained import BundleValues, Constrained, PlainSum
from fairaudit._model.constraints import Constraints
from fairaudit._model.errors import InputError
from fairaudit._model.keywords import option
from fairaudit._model.numbers import Exact, as_integers, readable
from fairaudit._model.rankings import Rankings
from fairaudit._model.records import FrozenDict
from fairaudit._model.rules import CountRule, Scope, count_rules
from fairaudit._model.valuations import (
    Additive,
    Bundle,
    Cost,
    Oracle,
    RowValuation,
    Table,
    Valuation,
)

_CALLABLES_CHECKED_UP_TO = 12  # goods; beyond, a function is checked on the bundles it is asked


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A fair division problem, as every layer reads it. Users see it through `Instance`.

    A good with several copies appears in `items` once for each copy. `entitlements` are
    positive, in any unit. `stated` holds the constraints as given, even if they restrict nobody.
    """

    agents: tuple[str, ...]
    items: tuple[str, ...]
    valuations: tuple[Valuation, ...]
    item_aliases: Mapping[str, str] = field(default_factory=dict)
    entitlements: tuple[Exact, ...] | None = None
    stated: Constraints | None = None
    feasible: bool = False  # `--capacity` or a rule was given, which implies `--feasible`
    has_options: bool = False  # constraints were given beside the file
    # "agents" and "items", where the source gave no names and does not say how it counts them
    unnamed: frozenset[str] = frozenset()
    rankings: Rankings | None = None  # if the values were made from rankings
    # The user's own words for an "item" and a "group" of items, such as "club" and "supervisor"
    nouns: Mapping[str, str] = field(default_factory=dict)
    addresses: tuple[str, ...] = ()  # each agent's e-mail address, if a form has them

    def __post_init__(self) -> None:
        if not self.agents:
            raise InputError("the instance has no agents")
        # Under constraints an agent has one value for each kind, however many copies it has.
        columns = self.items if self.constraints is None else self.constraints.names
        limits.enforce_shape(1, len(self.items))
        limits.enforce_shape(len(self.agents), len(columns))
        if self.sign != "goods" and not (self.is_additive or self.has_cost_functions):
            raise InputError(
                "negative values need every agent's values to be plain additive; for chores "
                f"whose costs do not add up, write the costs and give {option('costs')}"
            )

    @cached_property
    def has_cost_functions(self) -> bool:
        """Whether the items are chores, and some agent's costs are not given as additive."""
        return any(isinstance(valuation, Cost) for valuation in self.valuations)

    @cached_property
    def sign(self) -> str:
        """Whether the items are "goods", "chores" or "mixed"."""
        if self.has_cost_functions:
            return "chores"
        signs = [v.signs for v in self.valuations if isinstance(v, Additive)]
        if not any(negative for negative, _ in signs):
            return "goods"
        return "mixed" if any(positive for _, positive in signs) else "chores"

    @property
    def noun(self) -> str:
        """What to call one item."""
        return self.nouns.get("item", "chore" if self.sign == "chores" else "item")

    @cached_property
    def has_titles(self) -> bool:
        """Whether some item's name has a comma or an "and", and so could be taken for a list."""
        return any(", " in name or " and " in name for name in self.copies)

    @cached_property
    def parts(self) -> tuple[int, ...]:
        """The entitlements as the smallest whole numbers; all 1 when they are equal."""
        return tuple(as_integers(self.entitlements or [1] * len(self.agents)))

    @cached_property
    def weights(self) -> tuple[Fraction, ...]:
        """The entitlements scaled to sum to 1."""
        whole = sum(self.parts)
        return tuple(Fraction(part, whole) for part in self.parts)

    @cached_property
    def is_weighted(self) -> bool:
        return max(self.parts) > 1

    @property
    def format_version(self) -> int:
        """The oldest version of the result format that would not misjudge this instance."""
        stated = self.stated
        if self.rankings and self.rankings.format_version == 3:
            return 3
        if self.has_cost_functions or (stated and (stated.stated_rules or stated.signed)):
            return 3
        new_keys = stated and (stated.categories or stated.has_targets or stated.copies_add_up)
        return 2 if self.is_weighted or self.sign != "goods" or self.has_options or new_keys else 1

    def fields(self) -> dict[str, Any]:
        """What every result says of the instance that it is about."""
        weights = FrozenDict(zip(self.agents, self.weights, strict=True))
        return {
            "setting": self.sign,
            "entitlements": weights if self.is_weighted else None,
            "scoring": self.rankings.scoring if self.rankings else None,
        }

    def refuse_chores(self, who: str) -> None:
        """Raise an `InputError` that names `who`, unless all the items are goods."""
        if self.sign != "goods":
            raise InputError(
                f"{who} cannot be used with chores (negative values, or {option('costs')})"
            )

    @cached_property
    def copies(self) -> dict[str, list[int]]:
        """For each item's name, the positions of its copies in `items`."""
        return _positions(self.items)

    @cached_property
    def kind_of(self) -> tuple[int, ...]:
        """For each good, the position of its name in `copies`."""
        kinds = {name: kind for kind, name in enumerate(self.copies)}
        return tuple(map(kinds.__getitem__, self.items))

    def kinds(self, bundle: Bundle) -> list[int]:
        return [self.kind_of[good] for good in sorted(bundle)]

    @property
    def constraints(self) -> Constraints | None:
        """None if every allocation is feasible. Otherwise all valuations are `Constrained`."""
        first = self.valuations[0]
        return first.constraints if isinstance(first, Constrained) else None

    @property
    def rules(self) -> tuple[CountRule, ...]:
        """The constraints on a whole allocation, such as minimums."""
        return self.constraints.rules if self.constraints else ()

    @property
    def values_best_subset(self) -> bool:
        """Whether the constraints change values: a bundle is worth its best feasible subset."""
        return self.constraints is not None and not self.is_additive

    @cached_property
    def bundle_values(self) -> BundleValues:
        """All agents' values at once, for an instance with constraints."""
        return BundleValues([v for v in self.valuations if isinstance(v, Constrained)])

    @cached_property
    def is_one_each(self) -> bool:
        """Whether nobody can use more than one item."""
        if self.stated and all(k is not None and k <= 1 for k in self.stated.capacities):
            return True
        return all(valuation.kind == "unit-demand" for valuation in self.valuations)

    @cached_property
    def is_additive(self) -> bool:
        return all(isinstance(valuation, Additive) for valuation in self.valuations)

    @cached_property
    def may_have_worthless_items(self) -> bool:
        """Whether an item might add nothing to some bundle. If none does, EFX has one meaning."""
        return not all(isinstance(v, Additive) and v.array.all() for v in self.valuations)

    @cached_property
    def totals(self) -> list[Fraction]:
        """Each agent's value for all the goods."""
        if self.constraints:
            pairs = zip(self.bundle_values.totals().tolist(), self.valuations, strict=True)
            return [Fraction(total, valuation.denominator) for total, valuation in pairs]
        everything = frozenset(range(len(self.items)))
        return [valuation.value(everything) for valuation in self.valuations]

    def names(self, bundle: Bundle) -> tuple[str, ...]:
        return tuple(self.items[good] for good in sorted(bundle))

    def identical_agents(self) -> list[list[int]]:
        """The agents, in groups whose members have the same valuation."""
        return list(_positions([v.identity() for v in self.valuations]).values())

    def identical_goods(self) -> list[list[int]]:
        """The goods, in groups whose members can be exchanged without changing any value."""
        if self.constraints:
            return list(self.copies.values())
        goods = range(len(self.items))
        keys = [tuple(v.signature(good) for v in self.valuations) for good in goods]
        return list(_positions(keys).values())

    def require_monotone(self) -> None:
        """Raise an `InputError` if a valuation that can be checked in full is not monotone."""
        for agent, valuation in enumerate(v.as_given for v in self.valuations):
            if isinstance(valuation, Table) or len(self.items) <= _CALLABLES_CHECKED_UP_TO:
                self.check_monotone(agent, valuation)

    def check_monotone(self, agent: int, valuation: Valuation) -> None:
        if pair := membership(valuation, len(self.items), "monotone").refutation:
            raise self.not_monotone(agent, *pair)

    def not_monotone(self, agent: int, part: Bundle, whole: Bundle) -> InputError:
        value = self.valuations[agent].as_given.value
        what, verb = ("costs", "costs") if self.has_cost_functions else ("values", "is worth")
        return InputError(
            f"agent {self.agents[agent]!r}: {what} must be monotone, but "
            f"{braces(self.names(part))} {verb} {readable(value(part))} and the larger "
            f"{braces(self.names(whole))} only {readable(value(whole))}"
        )


def _positions(keys: Sequence[Hashable]) -> dict:
    """For each key, the positions at which it occurs."""
    positions: dict[Hashable, list[int]] = {}
    for position, key in enumerate(keys):
        positions.setdefault(key, []).append(position)
    return positions


def braces(names: Iterable[str]) -> str:
    return "{" + ", ".join(names) + "}"


def numbered(count: int) -> tuple[str, ...]:
    """The names "1", "2", …, for agents or goods that were given none."""
    return tuple(str(k + 1) for k in range(count))


def stated_or_unlimited(instance: Model) -> Constraints:
    """Constraints that describe the instance, even if it was given none."""
    copies = [len(goods) for goods in instance.copies.values()]
    return instance.stated or Constraints.unlimited(
        len(instance.agents), [*instance.copies], copies
    )


def values_by_kind(instance: Model) -> list[np.ndarray]:
    """Each agent's raw values, for an instance that is additive or has constraints."""
    first = [goods[0] for goods in instance.copies.values()]
    return [
        v.by_kind if isinstance(v, Constrained) else v.array[first]
        for v in instance.valuations
        if isinstance(v, Additive | Constrained)
    ]


def constrained(instance: Model, stated: Constraints, source: str) -> Model:
    """The instance under the `stated` constraints, which replace its own and its copies.

    `stated` has the instance's kinds. A good with no copy is left out. `source` names the keys or
    options, for messages.
    """
    limits.enforce_shape(1, sum(stated.copies))
    kept = [kind for kind, count in enumerate(stated.copies) if count]
    stated = _among(stated, kept)
    kind_of = tuple(kind for kind, count in enumerate(stated.copies) for _ in range(count))
    items = tuple(stated.names[kind] for kind in kind_of)
    has_copies = len(items) > len(kept)
    valuations: list[Valuation] = []
    if instance.is_additive or instance.constraints:
        rows = [values[kept] for values in values_by_kind(instance)]
        stated = _with_rules(stated, instance, rows)
        valuations += _additive_valuations(instance, stated, kind_of, rows)
    elif stated.restricts or has_copies or stated.stated_rules:
        agent = next(k for k, v in enumerate(instance.valuations) if not isinstance(v, Additive))
        name = instance.agents[agent]
        raise InputError(f"agent {name!r}: {source} can be used with additive values only")
    else:
        for agent, valuation in enumerate(instance.valuations):
            narrowed = _keeping(instance, agent, kept)
            valuations.append(Cost(narrowed) if isinstance(valuation, Cost) else narrowed)
    aliases = {key: name for key, name in instance.item_aliases.items() if name in stated.names}
    return replace(
        instance,
        items=items,
        valuations=tuple(valuations),
        item_aliases=aliases,
        stated=stated,
        feasible=instance.feasible or bool(stated.stated_rules),
    )


def _with_rules(stated: Constraints, instance: Model, rows: Sequence[np.ndarray]) -> Constraints:
    """The constraints with their `rules` and `signed`. A barred item's value is not looked at."""
    signed = bool(stated.restricts or stated.stated_rules) and any(
        np.delete(row, list(barred)).min(initial=0) < 0
        for row, barred in zip(rows, stated.barred, strict=True)
    )
    by_agent, by_kind = (
        {name: k for k, name in enumerate(x)} for x in (instance.agents, stated.names)
    )
    scope = Scope(by_agent, by_kind, stated.copies, signed, instance.nouns)
    return replace(stated, rules=count_rules(stated.stated_rules, scope), signed=signed)


def _additive_valuations(
    instance: Model, stated: Constraints, kind_of: Sequence[int], rows: Sequence[np.ndarray]
) -> list[Valuation]:
    """Each agent's valuation under the constraints, from her row of values for the kinds."""
    units = [valuation.denominator for valuation in instance.valuations]
    by_agent = list(enumerate(zip(rows, units, strict=True)))
    if stated.restricts and not stated.signed:
        return [Constrained(stated, agent, kind_of, *values) for agent, values in by_agent]
    limits.enforce_shape(len(rows), len(kind_of))
    if stated.signed or stated.rules:
        return [PlainSum(stated, agent, kind_of, *values) for agent, values in by_agent]
    goods = np.array(kind_of, int)
    return [Additive.from_array(row[goods], unit) for _, (row, unit) in by_agent]


def _among(stated: Constraints, kept: Sequence[int]) -> Constraints:
    """The constraints on the `kept` kinds alone, renumbered."""
    if len(kept) == len(stated.names):
        return stated
    position = {kind: k for k, kind in enumerate(kept)}

    def renumbered(kinds: frozenset[int]) -> frozenset[int]:
        return frozenset(position[kind] for kind in kinds if kind in position)

    return replace(
        stated,
        names=tuple(stated.names[kind] for kind in kept),
        copies=tuple(stated.copies[kind] for kind in kept),
        conflicts=tuple(renumbered(stated.conflicts[kind]) for kind in kept),
        category_of=tuple(stated.category_of[kind] for kind in kept),
        credits=tuple(stated.credits[kind] for kind in kept),
        barred=tuple(map(renumbered, stated.barred)),
    )


def _keeping(instance: Model, agent: int, kept: Sequence[int]) -> Valuation:
    """The agent's valuation of some of the goods, or her cost function for them."""
    valuation = instance.valuations[agent].as_given
    if len(kept) == len(instance.items):
        return valuation
    if isinstance(valuation, Table):
        raise InputError(f"agent {instance.agents[agent]!r}: a table's items need one copy each")
    if isinstance(valuation, Additive):
        return Additive.from_array(valuation.array[kept], valuation.denominator)
    if isinstance(valuation, RowValuation):
        narrowed = copy.copy(valuation)
        narrowed.rows = tuple(tuple(row[good] for good in kept) for row in valuation.rows)
        return narrowed
    goods = {instance.items[good]: good for good in kept}
    return Oracle(
        lambda names: valuation.value(frozenset(map(goods.__getitem__, names))),
        list(goods),
        instance.agents[agent],
    )
