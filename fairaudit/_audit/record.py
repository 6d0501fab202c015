"""What an audit found, as plain data. The result, the reports and the letters all read this."""

import math
import random
import re
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Literal

from fairaudit._algorithms.process import choose
from fairaudit._audit.request import GATES, Request, Requirement, in_order
from fairaudit._audit.violations import BrokenConstraint, WastedGood, wasted_goods
from fairaudit._fairness import catalogue
from fairaudit._fairness.estimate import Estimate
from fairaudit._fairness.expectations import Expectations
from fairaudit._fairness.notion import Case, Finding
from fairaudit._fairness.subsidy import Subsidy
from fairaudit._model.model import Model
from fairaudit._model.numbers import Bounds
from fairaudit._model.outcome import (
    Allocation,
    Distribution,
    DrawOrigin,
    by_kinds,
    by_position,
    merged,
)
from fairaudit._model.records import FrozenDict
from fairaudit._reporting.agent_summary import AgentSummary, agent_summaries
from fairaudit._reporting.ranks import RankDistribution

if TYPE_CHECKING:
    from fairaudit._optimum.best_result import BestResult

OutcomeKind = Literal["allocation", "lottery", "draws", "chances"]


@dataclass(frozen=True)
class Welfare:
    """The agents' expected values for their own shares, taken together.

    Attributes:
        utilitarian: Their sum.
        egalitarian: The least of them.
        nash: Their product.
    """

    utilitarian: Fraction
    egalitarian: Fraction
    nash: Fraction


@dataclass(frozen=True, eq=False)
class AuditRecord:
    """One outcome, and what was found about it.

    The properties are worked out when they are first read, since many callers need none of them.
    """

    request: Request
    kind: OutcomeKind
    distribution: Distribution  # empty for a matrix of chances
    expectations: Expectations
    rounding: Fraction  # the most by which a stated chance may be off
    judged: Mapping[str, Finding]  # by the notion's name; see also `findings`
    unallocated: tuple[str, ...]
    broken_constraints: tuple[BrokenConstraint, ...]
    estimate: Estimate | None  # if the outcome is a sample of draws
    origin: DrawOrigin | None = None  # if the outcome is the result of a draw
    subsidy: Subsidy | None = None
    comparison: "BestResult | None" = None
    letters: Mapping[str, str] | None = None  # each agent's file
    seconds_left: float = 0.0  # of the time limit, for a report's chart

    @property
    def instance(self) -> Model:
        return self.expectations.instance

    @property
    def setting(self) -> str:
        """Whether the items are "goods", "chores" or "mixed"."""
        return self.instance.sign

    @property
    def certain(self) -> bool:
        """Whether the outcome is one allocation, with no draw."""
        return self.kind == "allocation"

    @property
    def feasible(self) -> bool:
        """Whether an allocation should be feasible and waste nothing, and need not be complete."""
        return self.request.feasible or self.instance.feasible

    @property
    def is_one_each(self) -> bool:
        """Whether nobody holds two items, and what each holds can be told as one of her choices."""
        return self.tally is not None and self.tally.is_one_each

    def idle_notions(self, sign: str) -> set[str]:
        """The default notions that say nothing when each gets one item, unless they are required.

        `sign` says whether the items are goods, chores or mixed. If mixed, even EF1 can fail.
        """
        if not self.is_one_each or sign == "mixed":
            return set()
        return {"ef1", "efx", "prop", "prop1", "ex-ante-prop"} - self.request.least_factors.keys()

    @cached_property
    def drawn_from(self) -> Expectations | None:
        """The chances in the draw that gave this allocation, if its file has them.

        A lottery with one outcome gives none, since it leaves nothing to chance.
        """
        if not (self.was_drawn and self.origin and len(self.origin.lottery) > 1):
            return None
        return Expectations.of_lottery(self.expectations.appraiser, merged(self._possible))

    @cached_property
    def was_drawn(self) -> bool:
        """Whether the allocation is a draw's result. After a change by hand, it may not be."""
        if not (self.origin and self.certain):
            return False
        drawn, possible = by_kinds(self.instance, *self.distribution), self._possible
        if possible and (seed := self.origin.seed) is not None:  # repeat the draw
            if not re.fullmatch(r"-?[0-9]{1,4000}", seed):
                return False
            possible = [choose([(p, x) for x, p in possible], random.Random(int(seed)))[::-1]]
        is_possible = any(by_kinds(self.instance, x) == drawn for x, _ in possible)
        return is_possible or not self.origin.lottery

    @cached_property
    def _possible(self) -> list[tuple[Allocation, Fraction]]:
        """The outcomes that the draw had; none unless the instance has all their names."""
        entries = self.origin.lottery if self.origin else ()
        pairs = [(x, p) for p, named in entries if (x := by_position(self.instance, named))]
        return pairs if len(pairs) == len(entries) else []

    @cached_property
    def findings(self) -> Mapping[str, Finding]:
        """`judged` together with the default ex-ante notions, in the catalogue's order."""
        case, found = Case.of(self.expectations, self.distribution), dict(self.judged)
        for notion in catalogue.defaults(case, ex_ante=True):
            found[notion.name] = found.get(notion.name) or notion.judge(case)
        return {notion.name: found[notion.name] for notion in in_order(found)}

    @cached_property
    def summaries(self) -> list[AgentSummary]:
        """How each agent fares. This takes n² steps, so the letters and the report share it."""
        return agent_summaries(self.expectations)

    @cached_property
    def tally(self) -> RankDistribution | None:
        """How many get their first, second and later choices, where that applies."""
        return RankDistribution.of(self.expectations, has_bundles=bool(self.distribution))

    @cached_property
    def failing(self) -> Mapping[str, tuple[str, ...]]:
        agents = self.instance.agents
        return FrozenDict(
            (name, tuple(agents[i] for i in sorted(found.failing)))
            for name, found in self.judged.items()
            if found.failing is not None and catalogue.find(name).default
        )

    @cached_property
    def wasted(self) -> tuple[WastedGood, ...]:
        applies = self.instance.stated or self.feasible
        return wasted_goods(self.instance, self.distribution) if applies else ()

    @cached_property
    def own_values(self) -> Mapping[str, Fraction]:
        instance, unit = self.instance, self.expectations.unit
        rows = zip(instance.agents, self.expectations.own, instance.valuations, strict=True)
        return FrozenDict({agent: Fraction(raw, unit * v.denominator) for agent, raw, v in rows})

    @cached_property
    def welfare(self) -> Welfare:
        own = self.own_values.values()
        return Welfare(sum(own, Fraction(0)), min(own), math.prod(own, start=Fraction(1)))

    @cached_property
    def requirements(self) -> tuple[Requirement, ...]:
        required = self.request.required
        return tuple(Requirement.of(name, least, self._bounds(name)) for name, least in required)

    def _bounds(self, name: str) -> Bounds | None:
        """What is proven about a required factor, or None if this outcome proves nothing."""
        if name in GATES:
            passes = self._passes(name)
            return None if passes is None else Bounds(Fraction(passes), Fraction(passes))
        notion = catalogue.find(name)
        if notion.ex_ante and self.estimate:  # only α has a confidence bound
            return self.estimate.alpha if name == "ex-ante-ef" else None
        found = (self.findings if notion.ex_ante else self.judged).get(name)
        if found is None or (notion.all_or_nothing and found.factor is None):
            return None
        return found.bounds

    def _passes(self, gate: str) -> bool | None:
        if gate == "complete":
            return not self.unallocated
        if self.kind == "chances" and self.instance.constraints and not self.broken_constraints:
            return None  # the same chances can come from feasible bundles, or from others
        return not self.broken_constraints
