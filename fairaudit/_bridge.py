"""The model in the terms that lp_models works in, and back.

lp_models takes each agent's values as integers, and a `unit` says what one of them is worth in the
instance. There are three forms: a plain profile that only values and judges, a space for the
compiled search without constraints, and one for the search with them.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from fairaudit._model import limits
from fairaudit._model.constrained import BundleValues, Constrained
from fairaudit._model.errors import LimitError
from fairaudit._model.feasibility import is_feasible_allocation
from fairaudit._model.keywords import option
from fairaudit._model.model import Model
from fairaudit._model.numbers import seconds
from fairaudit._model.outcome import Distribution, from_owners
from fairaudit._model.valuations import Additive, Coverage, Oracle, Table, Valuation, Xos
from lp_models.budget import Budget
from lp_models.encoding import Encoding, Form
from lp_models.rule import Owners, Rule
from lp_models.search.chores import TabulatedChores
from lp_models.search.problem import EXACT_IN_FLOAT, Problem
from lp_models.search.space import AllAllocations
from lp_models.seats.problem import CountBound, Limits
from lp_models.space import Matrix, Profile, Space

_SIGNS = {"goods": 1, "chores": -1, "mixed": 0}


def budget(time_limit: float | None, progress: Callable[[str], None] | None) -> Budget:
    """The clock for one command, from its checked `time_limit`."""
    return Budget(seconds(time_limit), progress)


class Searchable(NamedTuple):
    """A space for the compiled search. `units[i]` is what one of agent i's integers is worth."""

    space: Space
    units: tuple[Fraction, ...]


class Encoded:
    """An instance, encoded when a search first needs it and on that search's time."""

    def __init__(self, instance: Model) -> None:
        self.instance = instance
        self._searchable: dict[bool, Searchable] = {}

    def searchable(self, budget: Budget, *, feasible: bool = False) -> Searchable:
        """The space of complete allocations or, if `feasible`, of those that keep constraints."""
        feasible = feasible and self.instance.constraints is not None  # else it changes nothing
        if feasible not in self._searchable:
            self._searchable[feasible] = Searchable(
                *constrained_space(self.instance, feasible, budget)
                if feasible or self.instance.values_best_subset
                else _unconstrained_space(self.instance, budget)
            )
        return self._searchable[feasible]

    def refuse_if_too_large(self, *, feasible: bool = False) -> None:
        """Raise `LimitError` if the compiled search does not take an instance of this size."""
        if self.instance.values_best_subset or (feasible and self.instance.constraints):
            _refuse_large_constrained(self.instance, feasible)
        else:
            _refuse_large_unconstrained(self.instance)

    def distribution(self, mixture: dict[Owners, Fraction]) -> Distribution:
        """A lottery over lists of owners as one over allocations, the likeliest first."""
        ordered = sorted(mixture.items(), key=lambda pair: (-pair[1], pair[0]))
        return {from_owners(owners, len(self.instance.agents)): p for owners, p in ordered}


class PlainProfile(Profile):
    """The model's own values, as integers, with nothing compiled. It remembers every bundle.

    With `feasible` and constraints, an allocation must keep them and waste nothing, in place of
    giving out every item.
    """

    def __init__(self, instance: Model, feasible: bool, budget: Budget) -> None:
        self._instance, self._keeps_constraints = instance, feasible and bool(instance.constraints)
        self.n, self.m, self.parts = len(instance.agents), len(instance.items), instance.parts
        self.sign = _SIGNS[instance.sign]
        self._valuations = list(instance.valuations)
        for agent, valuation in enumerate(instance.valuations):
            if isinstance(valuation.as_given, Oracle):
                table = _table(instance, agent, budget)
                self._valuations[agent] = table.negated() if self.sign < 0 else table
        self._known: list[dict[tuple[int, ...], int]] = [{} for _ in range(self.n)]
        self._columns: dict[tuple[int, ...], list[int]] = {}
        self.units = tuple(Fraction(1, valuation.denominator) for valuation in self._valuations)
        self.wholes = [self.value(agent, range(self.m)) for agent in range(self.n)]
        sizes = [
            sum(map(abs, self.singles(agent))) if instance.is_additive else abs(whole)
            for agent, whole in enumerate(self.wholes)
        ]
        self.totals = [max(1, size) for size in sizes]
        self.indifferent = {agent for agent, size in enumerate(sizes) if not size}
        self.fits_floats = max(self.totals) * max(self.m, self.n) < EXACT_IN_FLOAT

    def value(self, agent: int, goods: Sequence[int]) -> int:
        known, bundle = self._known[agent], tuple(goods)
        if bundle not in known:
            known[bundle] = int(self._valuations[agent].raw(frozenset(bundle)))
        return known[bundle]

    def matrix(self, owners: Owners) -> Matrix:
        return list(map(list, zip(*map(self._column, self.bundles(owners)), strict=True)))

    def _column(self, goods: Sequence[int]) -> list[int]:
        """Every agent's value for one bundle."""
        if (column := self._columns.get(key := tuple(goods))) is None:
            bundle = frozenset(goods)
            column = self._columns[key] = [int(each.raw(bundle)) for each in self._valuations]
        return column

    def singles(self, agent: int) -> Sequence[int]:
        return [self.value(agent, [good]) for good in range(self.m)]

    def gives_out_enough(self, owners: Owners, rule: Rule) -> bool:
        if self._keeps_constraints:
            return is_feasible_allocation(self._instance, from_owners(owners, self.n))
        return super().gives_out_enough(owners, rule)


def _table(instance: Model, agent: int, budget: Budget) -> Table:
    """The agent's value or cost for every bundle, checked to be monotone if it is a function."""
    valuation, m = instance.valuations[agent], len(instance.items)
    if instance.has_cost_functions:
        valuation = valuation.negated()
    if isinstance(valuation, Table):
        return valuation
    table = _Polled(valuation, budget).tabulated(range(m))
    instance.check_monotone(agent, table)
    return table


class _Polled(Valuation):
    """A valuation that gives up at the deadline."""

    def __init__(self, valuation: Valuation, budget: Budget) -> None:
        self._valuation, self._budget, self.denominator = valuation, budget, valuation.denominator

    def raw(self, bundle: frozenset[int]) -> int | Fraction:
        self._budget.check()
        return self._valuation.raw(bundle)


def _encoding(instance: Model, agent: int, budget: Budget) -> tuple[Encoding, Fraction]:
    """The agent's valuation as the kernels take it, and her unit."""
    budget.check()
    valuation = instance.valuations[agent]
    if isinstance(valuation, Xos | Coverage):
        form = Form.MAX_OF_SUMS if isinstance(valuation, Xos) else Form.SUM_OF_MAXES
        rows, denominator = valuation.rows, valuation.denominator
        if isinstance(valuation, Additive):
            total = sum(map(abs, rows[0]))
        else:
            total = valuation.raw(frozenset(range(len(instance.items))))
    else:
        table = _table(instance, agent, budget)
        form, rows, denominator = Form.TABLE, (table.entries,), table.denominator
        total = table.entries[-1]
    # Dividing out common factors makes agents who differ only in scale identical.
    unit = math.gcd(total, *(math.gcd(*row) for row in rows)) or 1
    if unit > 1:
        rows = tuple(tuple(number // unit for number in row) for row in rows)
    return Encoding(form, rows, total // unit), Fraction(unit, denominator)


def _refuse_large_unconstrained(instance: Model) -> None:
    n, m = len(instance.agents), len(instance.items)
    advice = "a plain audit and most algorithms go further"
    limits.enforce(n, limits.SEARCH_AGENTS, "agents in a search", advice)
    limits.enforce(m, limits.SEARCH_GOODS, "goods in a search", advice)
    if instance.has_cost_functions:
        advice = "`audit` goes further"
        limits.enforce(m, limits.TABLE_GOODS, "chores in a search with non-additive costs", advice)
        limits.enforce(n << m, limits.CELLS, "costs of bundles in a search", advice)
    elif asked := sum(not isinstance(v, Xos | Coverage | Table) for v in instance.valuations):
        limits.enforce(m, limits.TABLE_GOODS, "goods in a search with a Python function", advice)
        limits.enforce(asked << m, limits.CELLS, "values to ask Python functions for", advice)


def _unconstrained_space(instance: Model, budget: Budget) -> tuple[Space, tuple[Fraction, ...]]:
    """The space of an instance with no constraints, and each agent's unit."""
    _refuse_large_unconstrained(instance)
    if instance.has_cost_functions:
        tables = [_table(instance, agent, budget) for agent in range(len(instance.agents))]
        space = TabulatedChores([table.entries for table in tables], instance.parts)
        return space, tuple(Fraction(1, table.denominator) for table in tables)
    encoded = (_encoding(instance, agent, budget) for agent in range(len(instance.agents)))
    encodings, units = zip(*encoded, strict=True)
    return AllAllocations(Problem(encodings, instance.items, instance.parts, budget)), units


class _Judge:
    """The model's own definitions, with each agent's common factor divided out."""

    def __init__(self, instance: Model, budget: Budget) -> None:
        self._instance, self._values = instance, instance.bundle_values
        self._valuations = [v for v in instance.valuations if isinstance(v, Constrained)]
        singles = self._values.singles()
        self.factors = [math.gcd(*row) or 1 for row in singles.T.tolist()]
        self._factors = np.array(self.factors, singles.dtype)
        self.singles = singles // self._factors
        self.sign, self.wholes = _SIGNS[instance.sign], []
        for agent in range(len(self._valuations)):
            budget.check()
            self.wholes.append(self.value(agent, self._values.everything))

    def value(self, agent: int, kinds: Sequence[int]) -> int:
        return self._valuations[agent].raw_of_kinds(kinds) // self.factors[agent]

    def values(self, kinds: Sequence[int]) -> np.ndarray:
        return self._values.worth(kinds) // self._factors

    def is_feasible(self, owners: Owners) -> bool:
        return is_feasible_allocation(self._instance, from_owners(owners, len(self._valuations)))


def _limits(values: BundleValues) -> Limits:
    """The constraints as the arrays that the kernels take."""
    constraints = values.constraints
    if object in (values.credits.dtype, values.targets.dtype):
        raise LimitError("the credits have too many digits for a search; round them")
    kinds = len(constraints.names)
    barred = np.zeros((len(constraints.barred), kinds), bool)
    for agent, shut in enumerate(constraints.barred):
        barred[agent, list(shut)] = True
    conflicts = np.eye(kinds, dtype=bool) & (not constraints.copies_add_up)
    for kind, rivals in enumerate(constraints.conflicts):
        conflicts[kind, list(rivals)] = True
    copies, quotas = np.array(constraints.copies, np.int64), values.quotas.copy()
    by_credit = values.credits, values.targets
    minimums = np.array(
        [min(least, copies.sum() + 1) for least in constraints.agent_minimums], np.int64
    )
    by_category = values.category_of, quotas
    return Limits(copies, values.capacities, barred, conflicts, *by_category, *by_credit, minimums)


def _bounds(instance: Model) -> list[CountBound]:
    """The rules about items. No count is above the number of goods, so larger bounds are cut."""
    beyond, rules = len(instance.items) + 1, instance.bundle_values.constraints.item_rules
    return [
        CountBound(
            sorted(rule.kinds),
            min(rule.least, beyond),
            beyond if rule.most is None else min(rule.most, beyond),
            rule.optional,
        )
        for rule in rules
    ]


def _refuse_large_constrained(instance: Model, feasible: bool) -> None:
    n, advice = len(instance.agents), "a plain audit and most algorithms go further"
    if feasible:
        limits.enforce(
            n, limits.SEAT_AGENTS, f"agents in a search with {option('feasible')}", advice
        )
        limits.enforce(len(instance.copies), limits.SEARCH_GOODS, "goods in a search", advice)
        values, advice = instance.bundle_values, "give the agents smaller capacities"
        rooms = values.capacities.clip(max=len(values.everything))
        limits.enforce(int(rooms.max()), limits.SEARCH_GOODS, "goods in one bundle", advice)
        cells = n * min(int(rooms.sum()), len(instance.items))
        limits.enforce(cells, limits.SEAT_CELLS, "agents times the goods they can hold", advice)
    else:
        advice = f"{option('feasible')} keeps to the constraints, and goes further"
        limits.enforce(n, limits.SEARCH_AGENTS, "agents in a search", advice)
        limits.enforce(len(instance.items), limits.SEARCH_GOODS, "copies in a search", advice)


def constrained_space(
    instance: Model, feasible: bool, budget: Budget
) -> tuple[Space, tuple[Fraction, ...]]:
    """The space of an instance with constraints, and each agent's unit."""
    _refuse_large_constrained(instance, feasible)
    with budget.paused():
        from lp_models.seats.space import Seats

    judge = _Judge(instance, budget)
    pairs = zip(judge.factors, instance.valuations, strict=True)
    units = tuple(Fraction(factor, valuation.denominator) for factor, valuation in pairs)
    seats = Seats(
        judge, _limits(instance.bundle_values), _bounds(instance), instance.parts, feasible
    )
    seats.load(budget)
    return seats, units
