"""All two-agent instances at once: bundle values are the unknowns of an SMT problem.

An instance has α*(β) < α exactly when some positive weights make the weighted sum of
`v_i(X_i) - α v_i(X_j)` negative on every β-EFX allocation. Scaling an agent's values changes
nothing else, so the weights can be (1, 1). What is left is linear arithmetic with disjunctions.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations
from typing import Any

import z3

from lp_models.budget import Budget, OutOfTimeError
from lp_models.rationals import as_integers

Unknown = tuple[int, int]  # an agent and a bundle's bit mask
Form = dict[Unknown, int]  # a linear form
Tables = list[list[int]]  # each agent's values by bit mask


def _form(*terms: tuple[int, int, int]) -> Form:
    form: Counter[Unknown] = Counter()
    for coefficient, agent, mask in terms:
        if mask:
            form[agent, mask] += coefficient
    return dict(form)


def _at(form: Form, tables: Tables) -> int:
    return sum(coefficient * tables[agent][mask] for (agent, mask), coefficient in form.items())


class AllInstances:
    def __init__(self, m: int, value_class: str, beta: Fraction) -> None:
        self._m, self._class, self._beta, self._everything = m, value_class, beta, 2**m - 1
        self._bits = [1 << good for good in range(m)]
        self._unknowns = [(agent, mask) for agent in (0, 1) for mask in range(1, 2**m)]

    def _in_class(self) -> Iterator[Form]:
        """Forms that must be non-negative."""
        for agent, mask in self._unknowns:
            inside = [bit for bit in self._bits if mask & bit]
            yield from (_form((1, agent, mask), (-1, agent, mask ^ bit)) for bit in inside)
            if self._class == "subadditive":
                parts = (p for p in range(1, mask) if p & mask == p and p < mask ^ p)
                yield from (
                    _form((1, agent, p), (1, agent, mask ^ p), (-1, agent, mask)) for p in parts
                )
            elif self._class == "submodular":
                for a, b in combinations(inside, 2):
                    smaller = (1, agent, mask ^ a), (1, agent, mask ^ b)
                    yield _form(*smaller, (-1, agent, mask), (-1, agent, mask ^ a ^ b))
            elif self._class == "additive" and len(inside) > 1:
                for sign in (1, -1):
                    yield _form((sign, agent, mask), *((-sign, agent, bit) for bit in inside))

    def _in_order(self) -> Iterator[Form]:
        """Non-negative after renaming the agents and then the goods."""
        yield _form((1, 0, self._everything), (-1, 1, self._everything))
        for bit in self._bits[:-1]:
            yield _form((1, 0, bit), (-1, 0, 2 * bit))

    def _efx_breaks(self, agent: int, own: int) -> list[Form]:
        """Forms that are positive where the agent, holding `own`, objects."""
        other, p, q = self._everything ^ own, self._beta.numerator, self._beta.denominator
        return [_form((p, agent, other ^ b), (-q, agent, own)) for b in self._bits if other & b]

    def _falls_short(self, first: int, alpha: Fraction) -> Form:
        second, p, q = self._everything ^ first, alpha.numerator, alpha.denominator
        return _form((p, 0, second), (p, 1, first), (-q, 0, first), (-q, 1, second))

    def pattern(self, tables: Tables) -> list[Form | None]:
        """For each allocation, one reason why it is not β-EFX in this instance, or None."""
        reasons = (
            self._efx_breaks(0, first) + self._efx_breaks(1, self._everything ^ first)
            for first in range(self._everything + 1)
        )
        strongest = (max(forms, key=lambda form: _at(form, tables)) for forms in reasons)
        return [form if _at(form, tables) > 0 else None for form in strongest]

    def below(
        self, alpha: Fraction, budget: Budget, pattern: Sequence[Form | None] | None = None
    ) -> Tables | None:
        """An instance with α* < alpha, or None as a proof that there is none.

        With a `pattern`, only instances that share it count, and the problem is a quick LP.
        Raises `OutOfTimeError` when the solver gives no answer.
        """
        budget.check()
        context = z3.Context()  # a fresh one, so that earlier queries cannot sway this one
        values = {(a, mask): z3.Real(f"v{a}_{mask}", context) for a, mask in self._unknowns}

        def term(form: Form) -> Any:
            return z3.Sum(z3.RealVal(0, context), *(c * values[key] for key, c in form.items()))

        solver = z3.SimpleSolver(ctx=context)
        solver.set("arith.solver", 2)  # the older simplex is quicker on these problems
        solver.set("timeout", max(1, int(min(budget.remaining * 1000, 2**31))))
        solver.add(*(term(form) >= 0 for form in (*self._in_class(), *self._in_order())))
        if pattern is not None:
            solver.add(*(term(form) >= 1 for form in self._strict(pattern, alpha)))
        else:
            objects = {
                (agent, own): z3.Or(*(term(f) >= 1 for f in self._efx_breaks(agent, own)), context)
                for agent in (0, 1)
                for own in range(self._everything + 1)
            }
            for first in range(self._everything + 1):
                short = term(self._falls_short(first, alpha)) >= 1
                solver.add(z3.Or(objects[0, first], objects[1, self._everything ^ first], short))
            # Implied by monotonicity; stating it spares the solver from finding out each time.
            for (agent, own), objection in objects.items():
                solver.add(z3.Not(z3.And(objection, objects[agent, self._everything ^ own])))
                smaller = (objects[agent, own ^ bit] for bit in self._bits if own & bit)
                solver.add(*(z3.Implies(objection, other) for other in smaller))
        answer = solver.check()
        if answer == z3.unknown:
            budget.interrupted |= "interrupted" in solver.reason_unknown()
            raise OutOfTimeError
        if answer == z3.unsat:
            return None
        model = solver.model()
        found = (model.eval(value, model_completion=True) for value in values.values())
        return self._tables(as_integers(number.as_fraction() for number in found))

    def _strict(self, pattern: Sequence[Form | None], alpha: Fraction) -> list[Form]:
        """Forms that must be positive. All are homogeneous, so that may as well mean 1 or more."""
        return [form or self._falls_short(first, alpha) for first, form in enumerate(pattern)]

    def _tables(self, numbers: list[int]) -> Tables:
        return [[0, *numbers[: self._everything]], [0, *numbers[self._everything :]]]

    def in_small_integers(self, pattern: Sequence[Form | None], alpha: Fraction) -> Tables | None:
        """An instance with that pattern and α* < alpha, with values as small as a MILP finds."""
        import pulp

        model = pulp.LpProblem("witness", pulp.LpMinimize)
        values = {
            key: model.add_variable(f"v{key[0]}_{key[1]}", 0, cat=pulp.LpInteger)
            for key in self._unknowns
        }
        model += pulp.lpSum(values.values())
        bounded = [(form, 0) for form in self._in_class()]
        bounded += [(form, 1) for form in self._strict(pattern, alpha)]
        for form, least in bounded:
            model += pulp.lpSum(c * values[key] for key, c in form.items()) >= least
        model.solve(pulp.HiGHS(msg=False, gapRel=0.05, mip_max_nodes=2000))
        tables = self._tables([round(value.value() or 0) for value in values.values()])
        return tables if all(_at(form, tables) >= least for form, least in bounded) else None
