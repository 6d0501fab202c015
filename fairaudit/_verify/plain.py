"""The checker's plain definitions: each notion as a textbook states it, for a whole allocation.

They have the last word on any allocation that the checker accepts, wherever they are fast enough.
The tests in `definitions`, `shares` and `pareto` reject early, and take over at large sizes.

A standalone proof copies these methods as functions, so they are written for its reader, and use
only the standard library. In the copy, an `if` on one of the flags `self.is_…` and `self.has_…`
gives way to the branch that is taken, and under equal entitlements the factors `w[…]` are left out.
"""

# An `if` on a flag stands alone, with its `else`, so that the copy has no dead lines.
# ruff: noqa: SIM102, RET505

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import combinations, permutations, product
from typing import Any, Self

from fairaudit._model.model import Model
from fairaudit._model.numbers import Exact

Agent = Any  # a position in the checker, and a name in a proof
Items = Any  # a `frozenset`, or a `Multiset` if some item has copies
Division = dict[Agent, Items]
Comparison = tuple[Any, Exact, Exact]  # whom it is about, her own side, and the other side
Comparisons = Iterator[Comparison]
Notion = Callable[[Division], Comparisons]
Share = Callable[[Agent, Items, tuple[Agent, ...]], Exact]

CACHED = ("maximin_share", "best_least_part", "any_price_share", "least_share")
YES_OR_NO = ("envy_freeable", "fpo", "pareto")  # the other notions yield comparisons
_COMPOSED = {
    "eef": ("epistemic", "ef"),
    "eef1": ("epistemic", "ef1"),
    "eefx": ("epistemic", "efx"),
    "mefs": ("against_least_share", "ef"),
    "m1s": ("against_least_share", "ef1"),
    "mxs": ("against_least_share", "efx"),
    "gmms": ("groupwise", "maximin_share"),
    "gaps": ("groupwise", "any_price_share"),
}


def recipe(name: str) -> tuple[str, list[str | Fraction]]:
    """The method that defines a notion, and the methods or numbers that it takes after X."""
    if name.startswith("wef("):
        return "wef", [Fraction(number) for number in name[4:-1].split(",")]
    method, *arguments = _COMPOSED.get(name, [name.replace("-", "_")])
    return method, [*arguments]


class Multiset(tuple):
    """A bundle that may hold several copies of an item. `|` joins two, and `-` takes one away."""

    def __new__(cls, items: Iterable = ()) -> Self:
        return super().__new__(cls, sorted(items))

    def __or__(self, other: Items) -> Items:
        return Multiset([*self, *other])

    def __sub__(self, other: Items) -> Items:
        left = list(self)
        for g in other:
            left.remove(g)
        return Multiset(left)


class Plain:
    """The definitions for one instance. Agents are positions here, and items are their kinds.

    `v(i, S)` is agent i's value for the bundle S. The names in capitals are a proof's data.
    """

    # A proof sets these three by its promise and its size. They choose among equivalent ways.
    is_complete = is_large = is_vast = False

    def __init__(self, instance: Model, variant: str, v: Callable[[Agent, Items], Exact]) -> None:
        self.has_goods, self.has_chores = instance.sign != "chores", instance.sign != "goods"
        self.is_mixed = instance.sign == "mixed"
        self.is_zero_skipped = variant == "positive" or self.is_mixed
        self.is_additive, self.is_weighted = instance.is_additive, instance.is_weighted
        self.has_copies = len(instance.copies) < len(instance.items)
        self.Bundle: Callable[..., Items] = Multiset if self.has_copies else frozenset
        self.AGENTS = tuple(range(len(instance.agents)))
        self.EVERYTHING = self.Bundle(instance.kind_of)
        self.v, self.w = v, [Fraction(part) for part in instance.parts]
        self._take_constraints(instance)
        for name in CACHED:
            setattr(self, name, cache(getattr(self, name)))

    def _take_constraints(self, instance: Model) -> None:
        stated = instance.constraints
        self.has_constraints, self.has_rules = stated is not None, bool(instance.rules)
        # Otherwise the constraints are in the values, as a bundle is worth its best feasible part.
        self.is_pareto_constrained = self.has_rules or (self.has_constraints and self.is_additive)
        self.RULES = [(r.agent, r.kinds, r.least, r.most, r.optional) for r in instance.rules]
        if stated is None:
            return
        self.CAPACITY, self.BARRED = stated.capacities, stated.barred
        self.CATEGORY, self.QUOTA = stated.category_of, stated.quotas
        self.CREDITS, self.TARGET = stated.credits, stated.targets
        self.CONFLICTS = stated.conflicts
        self.has_capacities = any(capacity is not None for capacity in stated.capacities)
        self.is_one_copy_each = self.has_copies and not stated.copies_add_up
        self.has_bars, self.has_conflicts = any(stated.barred), stated.has_conflicts
        self.has_categories, self.has_targets = bool(stated.categories), stated.has_targets

    def level(self, name: str, X: Division) -> Exact:
        """The allocation's factor for the notion with this name."""
        method, arguments = recipe(name)
        given = (getattr(self, x) if isinstance(x, str) else x for x in arguments)
        found = getattr(self, method)(X, *given)
        return found if method in YES_OR_NO else self.factor(found)

    # Bundles and allocations

    def subsets(self, items: Items) -> Iterator[Items]:
        """Every bundle that can be made from the items."""
        if self.has_copies:
            choices = [[(g,) * k for k in range(items.count(g) + 1)] for g in sorted(set(items))]
            for chosen in product(*choices):
                yield self.Bundle(sum(chosen, ()))
        else:
            for size in range(len(items) + 1):
                yield from map(self.Bundle, combinations(sorted(items), size))

    def divisions(self, items: Items, group: tuple[Agent, ...]) -> Iterator[Division]:
        """Every way to divide all the items among the agents of the group."""
        if len(group) == 1:
            yield {group[0]: items}
            return
        for S in self.subsets(items):
            for others in self.divisions(items - S, group[1:]):
                yield {group[0]: S} | others

    def deals(self, items: Items, hopeful: Callable, X: Division) -> Iterator[Division]:
        """Every way to extend X by dealing all the items to the other agents, a bundle at a time.

        A deal is abandoned as soon as `hopeful` is false of the bundles that are dealt so far.
        """
        i = self.AGENTS[len(X)]
        is_last = i == self.AGENTS[-1]
        for S in [items] if is_last else self.subsets(items):
            if hopeful(Y := X | {i: S}):
                yield from [Y] if is_last else self.deals(items - S, hopeful, Y)

    def held(self, X: Division, group: Iterable[Agent]) -> Items:
        """All that the agents of the group hold."""
        return self.Bundle(g for i in group for g in X[i])

    # Factors

    def ratio(self, own: Exact, other: Exact) -> Exact:
        """How nearly `own` reaches `other`, from 0 to 1."""
        if own >= other:
            return 1
        if self.is_mixed:
            return Fraction(own, other) if own >= 0 else Fraction(min(other, 0), own)
        elif self.has_chores:
            return Fraction(other, own)  # the lesser cost over the greater
        else:
            return Fraction(own, other)

    def factor(self, comparisons: Iterable[Comparison]) -> Exact:
        """The least ratio of the comparisons. Each is (whom it is about, own, other)."""
        return min((self.ratio(own, other) for _, own, other in comparisons), default=1)

    def portion(self, i: Agent, group: Sequence[Agent]) -> Fraction:
        """The fraction that is due to agent i within the group."""
        if self.is_weighted:
            return self.w[i] / sum(self.w[j] for j in group)
        else:
            return Fraction(1, len(group))

    # Envy and equitability

    def ef(self, X: Division) -> Comparisons:
        """The comparisons of envy-freeness."""
        v, w = self.v, self.w
        for i, j in permutations(X, 2):
            yield (i, j), v(i, X[i]) / w[i], v(i, X[j]) / w[j]

    def ef1(self, X: Division) -> Comparisons:
        """The comparisons of EF1 (Budish, 2011)."""
        v, w = self.v, self.w
        for i, j in permutations(X, 2):
            own, other = v(i, X[i]), v(i, X[j])
            sides = [(own / w[i], other / w[j])]
            if self.has_goods:
                sides += [(own / w[i], v(i, X[j] - {g}) / w[j]) for g in X[j]]
            if self.has_chores:
                sides += [(v(i, X[i] - {g}) / w[i], other / w[j]) for g in X[i]]
            yield (i, j), *max(sides, key=lambda pair: self.ratio(*pair))

    def efx(self, X: Division) -> Comparisons:
        """The comparisons of EFX (Caragiannis and others, 2019)."""
        v, w = self.v, self.w
        for i, j in permutations(X, 2):
            if self.has_goods:
                others = [v(i, X[j] - {g}) for g in X[j]]
                if self.is_zero_skipped:
                    others = [x for x in others if x < v(i, X[j])]
                if others:
                    yield (i, j), v(i, X[i]) / w[i], max(others) / w[j]
            if self.has_chores:
                owns = [v(i, X[i] - {g}) for g in X[i]]
                if self.is_zero_skipped:
                    owns = [x for x in owns if x > v(i, X[i])]
                if owns:
                    yield (i, j), min(owns) / w[i], v(i, X[j]) / w[j]

    def wef(self, X: Division, x: Exact, y: Exact) -> Comparisons:
        """The comparisons of WEF(x,y) (Chakraborty, Segal-Halevi and Suksompong, 2022)."""
        v, w = self.v, self.w
        for i, j in permutations(X, 2):
            best = max((v(i, self.Bundle([g])) for g in X[j]), default=0)
            yield (i, j), (v(i, X[i]) + y * best) / w[i], (v(i, X[j]) - x * best) / w[j]

    def eq1(self, X: Division) -> Comparisons:
        """The comparisons of EQ1 (Freeman, Sikdar, Vaish and Xia, 2019)."""
        v, w = self.v, self.w
        for i, j in permutations(X, 2):
            own, other = v(i, X[i]), v(j, X[j])
            sides = [(own / w[i], other / w[j])]
            if self.has_goods:
                sides += [(own / w[i], v(j, X[j] - {g}) / w[j]) for g in X[j]]
            if self.has_chores:
                sides += [(v(i, X[i] - {g}) / w[i], other / w[j]) for g in X[i]]
            yield (i, j), *max(sides, key=lambda pair: self.ratio(*pair))

    def eqx(self, X: Division) -> Comparisons:
        """The comparisons of EQx (Freeman, Sikdar, Vaish and Xia, 2019)."""
        v, w = self.v, self.w
        for i, j in permutations(X, 2):
            if self.has_goods:
                others = [v(j, X[j] - {g}) for g in X[j]]
                if self.is_zero_skipped:
                    others = [x for x in others if x < v(j, X[j])]
                if others:
                    yield (i, j), v(i, X[i]) / w[i], max(others) / w[j]
            if self.has_chores:
                owns = [v(i, X[i] - {g}) for g in X[i]]
                if self.is_zero_skipped:
                    owns = [x for x in owns if x > v(i, X[i])]
                if owns:
                    yield (i, j), min(owns) / w[i], v(j, X[j]) / w[j]

    def envy_freeable(self, X: Division) -> bool:
        """Whether some payments would end all envy (Halpern and Shah, 2019).

        Raise each agent's payment until she envies nobody. If any payments will do, this settles
        within one round for each agent, as in the method of Bellman and Ford.
        """
        v, w = self.v, self.w
        paid: dict[Agent, Exact] = dict.fromkeys(X, 0)
        for _ in X:
            before = dict(paid)
            for i in X:
                paid[i] = max(v(i, X[j]) / w[j] + paid[j] for j in X) - v(i, X[i]) / w[i]
            if paid == before:
                return True
        return False

    # Proportionality

    def proportional_share(self, i: Agent) -> Exact:
        """Agent i's due fraction of her value for everything."""
        return self.portion(i, self.AGENTS) * self.v(i, self.EVERYTHING)

    def prop(self, X: Division) -> Comparisons:
        """The comparisons of proportionality."""
        for i in X:
            yield i, self.v(i, X[i]), self.proportional_share(i)

    def after_a_step(self, i: Agent, S: Items) -> Iterator[Exact]:
        """Agent i's values after each change of one item that could improve her bundle S."""
        if self.has_goods:
            yield from (self.v(i, S | {g}) for g in self.EVERYTHING - S)
        if self.has_chores:
            yield from (self.v(i, S - {g}) for g in S)

    def prop1(self, X: Division) -> Comparisons:
        """The comparisons of PROP1 (Conitzer, Freeman and Shah, 2017)."""
        for i in X:
            yield i, max([self.v(i, X[i]), *self.after_a_step(i, X[i])]), self.proportional_share(i)

    def propx(self, X: Division) -> Comparisons:
        """The comparisons of PROPx."""
        for i in X:
            owns = list(self.after_a_step(i, X[i]))
            if self.is_zero_skipped:
                owns = [x for x in owns if x > self.v(i, X[i])]
            if owns:
                yield i, min(owns), self.proportional_share(i)

    def least_gain(self, X: Division, i: Agent, j: Agent) -> Exact:
        """Agent i's least positive gain from taking part of X[j], or dropping part of her own."""
        if self.is_additive and not self.is_mixed:
            parts = [self.Bundle([g]) for g in X[j]]  # values add up, so one item gains least
        else:
            parts = list(self.subsets(X[j]))
        gains = [self.v(i, X[i] - S if i == j else X[i] | S) - self.v(i, X[i]) for S in parts]
        return min((gain for gain in gains if gain > 0), default=0)

    def propm(self, X: Division) -> Comparisons:
        """The comparisons of PROPm (Baklanov and others, 2021)."""
        for i in X:
            own, share = self.v(i, X[i]), self.proportional_share(i)
            if self.has_goods:
                gains = [gain for j in X if j != i and (gain := self.least_gain(X, i, j))]
                if gains:
                    yield i, own + max(gains), share
            if self.has_chores:
                relief = self.least_gain(X, i, i)
                if relief:
                    yield i, own + relief, share

    def propavg(self, X: Division) -> Comparisons:
        """The comparisons of PROPavg (Kobayashi and Mahara, 2022)."""
        for i in X:
            own, share = self.v(i, X[i]), self.proportional_share(i)
            if self.has_goods:
                gains = [gain for j in X if j != i and (gain := self.least_gain(X, i, j))]
                if gains:
                    yield i, own + Fraction(sum(gains), len(gains)), share
            if self.has_chores:
                relief = self.least_gain(X, i, i)
                if relief:
                    yield i, own + relief, share

    def pprop(self, X: Division) -> Comparisons:
        """The comparisons of proportionality within each pair."""
        for i, j in permutations(X, 2):
            yield (i, j), self.v(i, X[i]), self.portion(i, (i, j)) * self.v(i, X[i] | X[j])

    # Fair shares

    def maximin_share(self, i: Agent, items: Items, group: tuple[Agent, ...]) -> Exact:
        """The most that agent i can secure by dividing the items and taking the worst part."""
        v, w = self.v, self.w
        if self.is_large and self.is_additive and not self.is_weighted:
            return self.best_least_part(i, items, len(group))
        else:
            worst = (min(v(i, Y[j]) / w[j] for j in group) for Y in self.divisions(items, group))
            return max(worst) * w[i]

    def best_least_part(self, i: Agent, items: Items, k: int) -> Exact:
        """Agent i's value for the worst part, in her best division of the items into k parts."""
        total = self.v(i, items)
        if k == 1:
            return total
        best = min(total, 0)  # which she gets by putting everything into one part
        for S in self.subsets(items):
            # To do better, the first part must be above `best`, and so must the others' average.
            if best < self.v(i, S) < total - (k - 1) * best:
                best = max(best, min(self.v(i, S), self.best_least_part(i, items - S, k - 1)))
        return best

    def mms(self, X: Division) -> Comparisons:
        """The comparisons of MMS (Budish, 2011)."""
        for i in X:
            yield i, self.v(i, X[i]), self.maximin_share(i, self.EVERYTHING, self.AGENTS)

    def pmms(self, X: Division) -> Comparisons:
        """The comparisons of PMMS (Caragiannis and others, 2019)."""
        for i, j in permutations(X, 2):
            yield (i, j), self.v(i, X[i]), self.maximin_share(i, X[i] | X[j], (i, j))

    def can_average(self, points: list[list[int]], goal: list[Fraction]) -> bool:
        """Whether some lottery over the points has the goal as its mean. No entry is negative.

        This is phase one of the simplex method, with Bland's rule. A row is an equation for one
        coordinate, or for the sum of the probabilities, and ends with its right-hand side.
        """
        rows = [[*(Fraction(point[k]) for point in points), x] for k, x in enumerate(goal)]
        rows.append([Fraction(1)] * (len(points) + 1))
        basis = [len(points) + r for r in range(len(rows))]  # the artificial variables
        while True:
            unmet = [row for r, row in enumerate(rows) if basis[r] >= len(points)]
            if not any(row[-1] for row in unmet):
                return True
            c = next((c for c in range(len(points)) if sum(row[c] for row in unmet) > 0), None)
            if c is None:
                return False
            *_, r = min((row[-1] / row[c], basis[r], r) for r, row in enumerate(rows) if row[c] > 0)
            pivot = [x / rows[r][c] for x in rows[r]]
            rows = [[x - row[c] * y for x, y in zip(row, pivot, strict=True)] for row in rows]
            rows[r], basis[r] = pivot, c

    def any_price_share(self, i: Agent, items: Items, group: tuple[Agent, ...]) -> Exact:
        """The greatest z where a lottery over bundles worth z or more has her due of each item."""
        copies: Counter = Counter(items)
        bundles = list(self.subsets(items))
        due = [self.portion(i, group) * copies[g] for g in copies]

        def is_too_high(z: Exact) -> bool:
            enough = [Counter(S) for S in bundles if self.v(i, S) >= z]
            return not self.can_average([[S[g] for g in copies] for S in enough], due)

        levels = sorted({self.v(i, S) for S in bundles})
        return levels[bisect_left(levels, True, key=is_too_high) - 1]

    def aps(self, X: Division) -> Comparisons:
        """The comparisons of APS (Babaioff, Ezra and Feige, 2021)."""
        for i in X:
            yield i, self.v(i, X[i]), self.any_price_share(i, self.EVERYTHING, self.AGENTS)

    def groupwise(self, X: Division, share: Share) -> Comparisons:
        """Each agent against her share of what each group holds (Barman and others, 2018)."""
        for size in range(2, len(X) + 1):
            for group in combinations(X, size):
                for i in group:
                    yield (i, group), self.v(i, X[i]), share(i, self.held(X, group), group)

    def worst_for(self, i: Agent, comparisons: Iterable[Comparison]) -> tuple[Exact, Exact]:
        """The two sides of agent i's worst comparison with another agent."""
        hers = [(own, other) for (j, _), own, other in comparisons if j == i]
        return min(hers, key=lambda pair: self.ratio(*pair), default=(0, 0))

    def epistemic(self, X: Division, notion: Notion) -> Comparisons:
        """Each agent's worst comparison, once the others' items are redivided to suit her."""
        for i in X:
            others, sides = tuple(j for j in X if j != i), [self.worst_for(i, notion(X))]
            if self.ratio(*sides[0]) < 1:
                redivisions = self.divisions(self.held(X, others), others)
                sides = [self.worst_for(i, notion({i: X[i]} | Y)) for Y in redivisions]
            yield i, *max(sides, key=lambda pair: self.ratio(*pair))

    def least_share(self, i: Agent, notion: Notion) -> Exact:
        """Agent i's least value in any complete allocation that meets the notion for her."""
        every = self.divisions(self.EVERYTHING, self.AGENTS)
        return min(self.v(i, Y[i]) for Y in every if self.ratio(*self.worst_for(i, notion(Y))) == 1)

    def against_least_share(self, X: Division, notion: Notion) -> Comparisons:
        """The comparisons of each agent with her least share."""
        if self.is_large and self.is_complete:
            if self.factor(notion(X)) == 1:  # then X is among the allocations that define a share
                return
        for i in X:
            yield i, self.v(i, X[i]), self.least_share(i, notion)

    # Efficiency

    def fpo(self, X: Division) -> bool:
        """Whether X is fractionally Pareto-optimal (Barman, Krishnamurthy and Vaish, 2018).

        It is just if, for some positive weights, each item is with an agent of greatest weighted
        value. Raise weights as far as that demands. If any will do, this settles within one round
        for each agent, as in the method of Bellman and Ford.
        """
        if not self.is_complete:
            left_out = self.EVERYTHING - self.held(X, X)
            if any(self.v(i, self.Bundle([g])) > 0 for i in X for g in left_out):
                return False
        weight = dict.fromkeys(X, Fraction(1))
        for _ in X:
            before = dict(weight)
            for i, j in permutations(X, 2):
                for g in X[i]:
                    a, b = self.v(i, self.Bundle([g])), self.v(j, self.Bundle([g]))
                    if weight[i] * a >= weight[j] * b:
                        continue
                    if a * b <= 0:  # no positive weights can mend this
                        return False
                    if self.is_mixed:
                        weight |= {i: weight[j] * b / a} if a > 0 else {j: weight[i] * a / b}
                    elif self.has_goods:
                        weight[i] = weight[j] * b / a
                    else:
                        weight[j] = weight[i] * a / b
            if weight == before:
                return True
        return False

    def pareto(self, X: Division) -> bool:
        """Whether no allocation gives some agent more than X does, and no agent less."""
        if self.is_vast and self.is_additive and not self.has_constraints:
            if self.fpo(X):  # then not even a fractional allocation does
                return True

        def harms_nobody(Y: Division) -> bool:
            return all(self.v(i, Y[i]) >= self.v(i, X[i]) for i in Y)

        rivals: Iterable[Division]
        if self.is_pareto_constrained:
            pools = self.subsets(self.EVERYTHING)
            rivals = (Y for S in pools for Y in self.deals(S, harms_nobody, {}))
            rivals = filter(self.keeps_constraints, rivals)
        elif self.has_chores and not self.is_complete:
            # A rival may leave out only what X leaves out.
            spares = self.subsets(self.EVERYTHING - self.held(X, X))
            rivals = (Y for S in spares for Y in self.deals(self.EVERYTHING - S, harms_nobody, {}))
        else:
            rivals = self.deals(self.EVERYTHING, harms_nobody, {})
        return not any(self.v(i, Y[i]) > self.v(i, X[i]) for Y in rivals for i in X)

    # Constraints

    def breach(self, i: Agent, S: Items) -> str | None:
        """What the bundle has against agent i's constraints, or None if she can hold it."""
        if self.has_capacities:
            capacity = self.CAPACITY[i]
            if capacity is not None and len(S) > capacity:
                return "more goods than her capacity"
        if self.is_one_copy_each:
            if len(set(S)) < len(S):
                return "two copies of one good"
        if self.has_bars:
            if any(g in self.BARRED[i] for g in S):
                return "a good that she cannot use"
        if self.has_conflicts:
            kinds = set(S)
            if not all(kinds.isdisjoint(self.CONFLICTS[g]) for g in kinds):
                return "two goods that conflict"
        if self.has_categories:
            for category, count in Counter(self.CATEGORY[g] for g in S).items():
                quota = None if category is None else self.QUOTA[i][category]
                if quota is not None and count > quota:
                    return "too many goods of one category"
        if self.has_targets:
            credits, target = sorted(self.CREDITS[g] for g in S), self.TARGET[i]
            if target is not None and S and sum(credits[:-1]) >= target:  # one good may overshoot
                return "more credits than her target allows"
        return None

    def reaches_target(self, i: Agent, S: Items) -> bool:
        """Whether the bundle has all the credits that agent i wants."""
        target = self.TARGET[i]
        return target is not None and sum(self.CREDITS[g] for g in S) >= target

    def keeps_constraints(self, X: Division) -> bool:
        """Whether the allocation breaks no constraint."""
        if self.has_rules:
            for agent, items, least, most, optional in self.RULES:
                count = sum(g in items for i in X if agent in (i, None) for g in X[i])
                if count < least and not (optional and count == 0):
                    return False
                if most is not None and count > most:
                    return False
        return not any(self.breach(i, X[i]) for i in X)

    def wastes(self, X: Division) -> bool:
        """Whether an item is left out that some agent could take, and would gain by."""
        for i, g in product(X, self.EVERYTHING - self.held(X, X)):
            if self.has_constraints:
                if self.has_targets:
                    if self.reaches_target(i, X[i]):
                        continue
                if not self.keeps_constraints(X | {i: X[i] | {g}}):
                    continue
            if self.v(i, X[i] | {g}) > self.v(i, X[i]):
                return True
        return False
