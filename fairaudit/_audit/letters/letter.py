"""A letter: one agent's page, worked out from the outcome and her own values alone.

It opens with a few sentences that can be sent as they are: what she gets, what her chances were,
and whether that is fair to her. The figures behind them are folded away below.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import ClassVar, NamedTuple

from fairaudit._audit.letters import personal, promises
from fairaudit._audit.record import AuditRecord
from fairaudit._fairness.expectations import Expectations
from fairaudit._model import feasibility
from fairaudit._model.model import Model
from fairaudit._model.numbers import ratio
from fairaudit._model.rankings import Places
from fairaudit._model.rules import CountRule
from fairaudit._model.valuations import Additive, Bundle
from fairaudit._model.words import listing, plural, several
from fairaudit._reporting import plain, ranks
from fairaudit._reporting.agent_summary import AgentSummary, envy_enders, item_chances, scaled
from fairaudit._reporting.document import Block, Document, Heading, Table

ROWS_SHOWN = 20
_PLACES_SPOKEN = 3
_RULES_SPOKEN = 5
# That every chore must be given out is not among these: it depends on others' values.
_STATED_RULES = ("item_minimums", "group_capacities")


class Chances(NamedTuple):
    """The chances before a draw, and how the reader fares by them."""

    expectations: Expectations
    reader: AgentSummary
    possible: Collection[str]  # the items that anyone has a chance of


@dataclass(frozen=True)
class Letter:
    """What one letter says. Only `settlement` may depend on the values of anyone but its reader."""

    record: AuditRecord
    reader: AgentSummary
    chances: Chances | None  # of the audited lottery, or of the one that the outcome came from
    factors: Mapping[str, Fraction]  # hers, after the draw
    leftovers: Sequence[str]
    settlement: Sequence[str]  # the verdict for everyone and her payments, if those were asked for
    obstacles: Mapping[str, CountRule | None]  # to taking an item; see `feasibility`
    at_minimum: Mapping[str, CountRule]  # the obstacles to leaving one
    name_others: bool
    note: Sequence[str]  # the organiser's own paragraphs
    _basis: ClassVar[str] = "values"  # what its reader gave
    _verb: ClassVar[str] = "rated"

    def document(self) -> Document:
        paragraphs = [self._caveats(), self._missed(), self._draw(), self._envy()]
        blocks: list[Block] = [" ".join(sentences) for sentences in paragraphs if sentences]
        blocks += [*self._items(), *self._constraints(), *self.settlement]
        rules = self._rules()
        if self.chances and self.chances.reader.envied:  # the rules may be why, so show them
            blocks, rules = blocks + rules, []
        blocks += [*self.note, Heading("The details, if you want to check", folded=True)]
        privacy = f"This letter uses only your own {self._basis}, and shows nobody else's."
        if self.settlement:
            privacy = (
                "The verdict for everyone and the payments rest on everyone's values. The rest "
                f"of this letter uses only your own {self._basis}."
            )
        blocks += [privacy, *rules]
        blocks += [*self._bundles(), *self._comparison(), *self._promises(), *self._origin()]
        name = plain.person(self._instance.agents[self.reader.agent])
        return Document(f"For {name}", self._opening(), blocks)

    # The reader's point of view.

    @property
    def _instance(self) -> Model:
        return self.record.instance

    @cached_property
    def _sign(self) -> str:
        return personal.own_sign(self._instance, self.reader.agent)

    @property
    def _chores(self) -> bool:
        return self._sign == "chores"

    @property
    def _noun(self) -> str:
        return self._instance.nouns.get("item", "chore" if self._chores else "item")

    @cached_property
    def _places(self) -> Places:
        return ranks.places(self._instance, self.reader.agent)

    @property
    def _column(self) -> str:
        return "Cost to you" if self._chores else "Worth to you"

    @property
    def _bundle_chances(self) -> Mapping[Bundle, int]:
        """Each bundle that she may get, with its probability times `expectations.unit`."""
        return self.record.expectations.chances[self.reader.agent]

    @cached_property
    def _gets(self) -> dict[str, Fraction]:
        """How many copies of each item she gets, on average if the draw is still to come."""
        return item_chances(self.record.expectations, self.reader.agent)

    @cached_property
    def _could_get(self) -> dict[str, Fraction]:
        """The same before the draw."""
        return item_chances(self.chances.expectations, self.reader.agent) if self.chances else {}

    def _tense(self, ahead: str, past: str) -> str:
        """The words for chances that are still open, or for those of a draw that is over."""
        return past if self.record.certain else ahead

    def _figures(self, *values: Fraction, about: str = "about ") -> list[str]:
        """Values as she thinks of them, so that chores have positive costs."""
        sign = -1 if self._chores else 1
        return plain.figures(*(sign * value for value in values), about=about)

    def _value(self, bundle: Bundle) -> Fraction:
        return self._instance.valuations[self.reader.agent].value(bundle)

    def _alone(self, name: str) -> str:
        """The figure for one item by itself."""
        copy = frozenset(self._instance.copies.get(name, [])[:1])
        return self._figures(self._value(copy), about="")[0]

    def _names(self, bundle: Bundle) -> tuple[str, ...]:
        return tuple(sorted(self._instance.names(bundle), key=plain.alphabetical))

    def _things(self, names: Iterable[str], most: int = 8) -> str:
        return plain.things(self._instance, list(names), self._noun, most)

    def _worth(self, figure: str) -> str:
        """A clause that says what her bundle is worth."""
        if self._chores:
            return f"what you do costs you {figure}"
        return f"what you get is worth {figure} to you"

    def _others(self, count: int) -> str:
        others = len(self._instance.agents) - 1
        if count < others:
            return f"{count:,} of the other {others:,} people"
        return {1: "the other person", 2: "both of the others"}.get(count, "all of the others")

    # What she gets.

    def _opening(self) -> str:
        if not self.record.certain:
            return self._prospects() or self._average()
        [allocation] = self.record.distribution
        names = self._names(allocation[self.reader.agent])
        if self._chores and not names:
            return f"You have no {several(self._noun)}."
        items = self._things(names)
        if self.record.tally and len(names) == 1:
            place = self._places.get(names[0])
            items += (
                f", your {ranks.choice(place)}" if place else ", which is not among your choices"
            )
        elif self.record.tally and names:
            items = ranks.with_places(names, self._places, "your ")
        return f"You {'do' if self._chores else 'get'} {items}.{self._supervisors(names)}"

    def _supervisors(self, names: Iterable[str]) -> str:
        """A further sentence, such as " Your supervisor is Dr Ng.", where the items have one."""
        if not (
            found := [*dict.fromkeys(filter(None, map(plain.groups(self._instance).get, names)))]
        ):
            return ""
        noun = self._instance.nouns["group"]
        said = f" Your {several(noun)} are" if len(found) > 1 else f" Your {noun} is"
        return f"{said} {listing(found).removesuffix('.')}."

    def _average(self) -> str:
        over = " over the draws seen" if self.record.estimate else ""
        return f"On average{over}, {self._worth(*self._figures(self.reader.own))}."

    def _missed(self) -> list[str]:
        """Where each gets one item, what kept her from those that she likes better."""
        if not (self.record.certain and self.record.is_one_each):
            return []
        by_cause = defaultdict[CountRule | str, list[str]](list)
        for name in self._better:
            by_cause[self._obstacle(name)].append(name)
        said = []
        for cause, names in [*by_cause.items()][:_RULES_SPOKEN]:
            if isinstance(cause, CountRule):
                is_cap = cause.most is not None
                why = f"but {cause.subject} is full" if is_cap else f"but {self._demand([cause])}"
            else:
                why = {
                    "full": ("but it is full", "but they are full"),
                    "closed": ("but it does not run", "but they do not run"),
                    "gone": ("but it went to someone else", "but they went to others"),
                    "free": ("and it is still available", "and they are still available"),
                }[cause][len(names) > 1]
            wish = f"{self._verb} {{}} higher" if self._gets else "would have liked {}"
            said.append(f"You {wish.format(self._things(names))}, {why}.")
        return said

    def _obstacle(self, name: str) -> CountRule | str:
        """The rule that keeps her from an item, or else "closed", "full", "gone" or "free"."""
        copies, kind_of = self._instance.copies, self._instance.kind_of
        if (rule := self.obstacles.get(name)) and rule.optional:
            return "closed"
        if name in self.obstacles and self.obstacles[name] is None:
            return "full" if len(copies[name]) > 1 else "gone"
        if not rule or any(kind_of[copies[own][0]] in rule.kinds for own in self._gets):
            rule = next(filter(None, map(self.at_minimum.get, self._gets)), None)
        return rule if rule and rule.key in _STATED_RULES else "free"

    @cached_property
    def _better(self) -> list[str]:
        """The goods on offer that she would rather have than the one that she gets."""
        if self._sign != "goods":
            return []
        places, copies = dict(self._places), self._instance.copies
        own = min((places[name] for name in self._gets if name in places), default=len(places) + 1)
        found = (name for name in places if places[name] < own and name in copies)
        wanted = (x for x in found if self._value(frozenset(copies[x][:1])) > 0)
        return sorted(wanted, key=lambda name: (places[name], plain.alphabetical(name)))

    def _items(self) -> list[Block]:
        """What she gets or could get, and what it is all worth to her."""
        columns, certain = [self._noun.title()], self.record.certain
        columns += ["Your chance"] * bool(self.chances)
        rows = []
        for name in self._gets | self._could_get:
            count = self._gets.get(name, 0)
            row = [name + f" (×{count})" * (certain and count > 1)]
            row += [self._likelihood(name)] if self.chances else []
            row += [self._alone(name)]
            rows.append(row + ["Yes" if count else "No"] * bool(certain and self.chances))
        adds_up = isinstance(self._instance.valuations[self.reader.agent], Additive)
        columns.append(self._column + ("" if adds_up or self._is_one_place else ", by itself"))
        columns += ["You do it" if self._chores else "You get it"] * bool(certain and self.chances)
        tables: list[Block] = [Table(columns, rows)] if rows else []
        return tables if self._is_one_place else [*tables, self._worth_of_share()]

    @property
    def _is_one_place(self) -> bool:
        """Whether she can hold only one item, so that there is nothing to add up."""
        return self.record.is_one_each and self._instance.values_best_subset

    def _likelihood(self, name: str) -> str:
        """Her chance of an item or, if she can get several copies, their expected number."""
        assert self.chances
        instance, expected = self._instance, self._could_get.get(name, Fraction(0))
        if not expected or len(instance.copies[name]) == 1:
            has_more = False
        elif self.record.distribution:
            bundles = self.chances.expectations.chances[self.reader.agent]
            has_more = any(instance.names(x).count(name) > 1 for x in bundles)
        else:  # only the chances are known, so go by what the constraints allow
            has_more = feasibility.is_feasible(
                instance, self.reader.agent, frozenset(instance.copies[name][:2])
            )
        return f"{plain.figure(expected)} on average" if has_more else plain.chance(expected)

    def _worth_of_share(self) -> str:
        instance, reader = self._instance, self.reader
        own, due, total = self._figures(reader.own, reader.due, reader.total)
        said = f"{'In all' if self.record.certain else 'On average'}, {self._worth(own)}."
        entitlement = plain.chance(instance.weights[reader.agent])
        if instance.values_best_subset:
            said += f" With a free choice, the most that you could get is worth {total}."
            return said + f" Your entitlement is {entitlement} of the whole." * instance.is_weighted
        split = "an even split"
        if instance.is_weighted:
            split = f"your entitlement, {entitlement} of that,"
        return f"{said} Everything together comes to {total}, so {split} is {due}."

    # Her chances, and whether they were fair.

    def _caveats(self) -> list[str]:
        record, said = self.record, []
        if record.estimate:
            said.append(
                f"These figures are estimates from {plural(record.estimate.draws, 'draw')}. Your "
                "true chances may differ, and another draw may turn out worse than any seen."
            )
        if record.rounding and self.reader.envied and not record.certain:
            said.append("The chances were given in rounded form, which can explain a tiny gap.")
        return said

    def _draw(self) -> list[str]:
        said, origin = [], self.record.origin
        if origin and self.record.was_drawn and len(origin.lottery) != 1:
            said = [f"This was decided by a {'public ' * bool(origin.commitment)}draw."]
        if self.chances:
            said += filter(None, [self._prospects() * self.record.certain])
            said += self._fair_chances(self.chances.reader) * (len(self._instance.agents) > 1)
        return said

    def _prospects(self) -> str:
        """Her chances of her best few choices, where her items can be told as choices."""
        if not (self.record.tally and self.chances):
            return ""
        expectations = self.chances.expectations
        results = [
            (set(filter(None, map(self._places.get, self._names(bundle)))), weight)
            for bundle, weight in expectations.chances[self.reader.agent].items()
        ]

        def chance(*wanted: int) -> Fraction:
            weights = (weight for places, weight in results if places.intersection(wanted))
            return Fraction(sum(weights), expectations.unit)

        possible = sorted({place for places, _ in results for place in places})
        spoken = _PLACES_SPOKEN + (len(possible) == _PLACES_SPOKEN + 1)
        best, later = possible[:spoken], possible[spoken:]
        if not best:
            return self._tense("You get none of your choices.", "")
        if not (self.record.distribution or self._instance.is_one_each):
            return "Your chances are below."  # those of tied items or copies may not add up
        if len(best) == 1 and chance(*best) == 1 and not self.record.estimate:
            sure = self._tense("Whatever is drawn, you get", "Every possible result gave you")
            return f"{sure} your {ranks.choice(best[0])}."
        said = [f"{plain.chance(chance(p))} for your {ranks.choice(p)}" for p in best]
        said += [f"{plain.chance(chance(*later))} for a later one"] * bool(later)
        over = "Over the draws seen, your" if self.record.estimate else "Your"
        one, more = self._tense("chance is", "chance was"), self._tense("are", "were")
        return f"{over} {f'chances {more}' if len(best) > 1 else one} {listing(said)}."

    def _fair_chances(self, reader: AgentSummary) -> list[str]:
        """Whether anyone's chances beat hers, by her own values."""
        by = self._measure + ", and allowing for entitlements" * self._instance.is_weighted
        if reader.envied:
            has = self._tense("have" if reader.envied > 1 else "has", "had")
            return [f"By {by}, {self._others(reader.envied)} {has} better chances than you."]
        are = self._tense("are", "were")
        fair = "By" if self.record.estimate else f"The chances {are} fair to you: by"
        yours = "your chances" if self.record.estimate else "yours"
        return [f"{fair} {by}, {yours} {are} at least as good as anyone else's."]

    @property
    def _measure(self) -> str:
        return "your own values"

    # How what she gets compares with what the others get.

    def _envy(self) -> list[str]:
        """With one item each, `_missed` has said it already."""
        instance, envied = self._instance, self.reader.envied
        is_told = self._missed() and not instance.is_weighted
        if not self.record.certain or len(instance.agents) == 1 or (envied and is_told):
            return []
        by = f"{'After the draw, by' if self.chances else 'By'} {self._measure}"
        by += ", and allowing for entitlements" * instance.is_weighted
        if not envied:
            return [f"{by}, you do at least as well as anyone else."]
        do = "do" if envied > 1 else "does"
        return [f"{by}, {self._others(envied)} {do} better than you.", *self._closing_the_gap()]

    def _closing_the_gap(self) -> list[str]:
        instance, reader = self._instance, self.reader
        if self.record.is_one_each:
            return []
        if self.factors["ef1"] < 1:
            return [f"The difference is more than one {self._noun}."]
        if reader.envied > 1:
            return [f"In each case, the difference is at most one {self._noun}."]
        [allocation] = self.record.distribution
        item = instance.items[envy_enders(instance, allocation, reader.agent, reader.best_other)[0]]
        return [f"The difference is at most one {self._noun}: {self._things([item])}."]

    # The rules.

    def _constraints(self) -> list[Block]:
        """The constraints that her share breaks, and the leftovers that she could use."""
        instance, said = self._instance, list[Block]()
        if constraints := instance.constraints:
            broken = {
                words
                for bundle in self._bundle_chances
                for _, words in constraints.breaches(
                    self.reader.agent, instance.kinds(bundle), self._noun
                )
            }
            for rule in (rule for rule in instance.rules if rule.agent == self.reader.agent):
                counts = (rule.held(instance.kinds(bundle)) for bundle in self._bundle_chances)
                broken |= {rule.breach(count) for count in counts if not rule.allows(count)}
            when = "You have" if self.record.certain else "In some outcome you have"
            said += [f"{when} {words}." for words in sorted(broken)]
        if self.leftovers:
            spare = self._things(sorted(self.leftovers, key=plain.alphabetical), 12)
            said.append(f"You could use something that is left over: {spare}.")
        return said

    def _rules(self) -> list[Block]:
        """The stated rules about items, such as minimum sizes."""
        by_demand = defaultdict[str, list[CountRule]](list)
        for rule in self._instance.rules:
            if rule.key in _STATED_RULES:
                by_demand[rule.demand()].append(rule)
        clauses = [*map(self._demand, by_demand.values())]
        more = " There are more such rules." * (len(clauses) > _RULES_SPOKEN)
        said = f"The rules say that {'; '.join(clauses[:_RULES_SPOKEN])}.{more}"
        return [said] if clauses else []

    def _demand(self, alike: Sequence[CountRule]) -> str:
        """A clause for rules that ask the same, such as "Zoo needs at least 2 people"."""
        names = [
            self._things([rule.name]) if rule.most is None else str(rule.subject) for rule in alike
        ]
        return f"{'each of ' * (len(names) > 1)}{listing(names, _RULES_SPOKEN)} {alike[0].demand()}"

    # The details.

    def _bundles(self) -> list[Block]:
        """The shares that a lottery may give her, the likeliest first."""
        if len(self.record.distribution) < 2:
            return []
        unit, weights, values = self.record.expectations.unit, Counter[tuple[str, ...]](), {}
        for bundle, weight in self._bundle_chances.items():
            weights[names := self._names(bundle)] += weight
            values[names] = self._value(bundle)
        if len(weights) == 1:
            return ["Every outcome gives you the same."]
        rows = [
            [plain.listed(names), plain.chance(Fraction(w, unit)), *self._figures(values[names])]
            for names, w in weights.most_common(ROWS_SHOWN)
        ]
        worst, best = self._figures(min(values.values()), max(values.values()))
        said = f"After the draw, {self._worth(worst)} at worst, and {best} at best."
        if len(rows) < len(weights):
            said += f" These are the likeliest {len(rows)} of {len(weights):,} possibilities."
        return [said, Table(["You may get", "Chance", self._column], rows)]

    def _comparison(self) -> list[Block]:
        instance = self._instance
        if len(instance.agents) == 1:
            return []
        shares = [("Yours", self.reader.own), *self._other_shares()]
        labels, values = zip(*sorted(shares, key=lambda pair: -pair[1]), strict=True)
        longest = max(map(abs, values))
        figures = self._figures(*values, about="")
        if not self.reader.envied:  # no gap needs showing, so near ties need no more digits
            figures = [self._figures(value, about="")[0] for value in values]
        table = Table(
            ["Whose", self._column + ("" if self.record.certain else ", on average")],
            [*zip(labels, figures, strict=True)],
            bars=[float(abs(x) / longest) for x in values if longest and self._sign != "mixed"],
            marked=labels.index("Yours"),
        )
        notes = ["Here, what each person gets is measured by your values, not by theirs."]
        if instance.values_best_subset and not self.record.is_one_each:
            notes.append("It counts as the best part of it that you could use.")
        if instance.is_weighted:
            notes.append("It is then scaled up or down from their entitlement to yours.")
        return [" ".join(notes), table]

    def _other_shares(self) -> list[tuple[str, Fraction]]:
        """A label and a value for every other share or, in a large group, for the best one."""
        agents, reader = self._instance.agents, self.reader

        def whose(holder: int) -> str:
            return f"{plain.person(agents[holder])}'s" if self.name_others else "Someone else's"

        if len(agents) <= plain.SMALL_GROUP:
            others = (holder for holder in range(len(agents)) if holder != reader.agent)
            return [(whose(j), scaled(self.record.expectations, reader.agent, j)) for j in others]
        label = f"The best of the other {len(agents) - 1:,}"
        label += f", {whose(reader.best_other)}" * self.name_others
        return [(label, reader.best_other_value)]

    def _sections(self) -> dict[str, Mapping[str, Fraction]]:
        """The title of each table of promises, and her factors for it."""
        before = {}
        if self.chances:
            reader = self.chances.reader
            before = {"ex-ante-ef": reader.factor, "ex-ante-prop": ratio(reader.own, reader.due)}
        titles = {
            "allocation": ("Before the draw", "After the draw" if before else "Test of fairness"),
            "lottery": ("Before the draw", "Whatever is drawn"),
            "draws": ("On average over the draws seen", "In every draw seen"),
            "chances": ("Before the draw", ""),
        }[self.record.kind]
        idle = self.record.idle_notions(self._sign)
        if self.record.drawn_from and "ef" not in self.record.request.least_factors:
            idle.add("ef")  # no draw promises it, and the letter has said how the result compares
        sections = (
            {n: x for n, x in each.items() if n not in idle} for each in (before, self.factors)
        )
        return {title: each for title, each in zip(titles, sections, strict=True) if each}

    def _legend(self) -> list[Block]:
        has_scores = any(x < 1 for factors in self._sections().values() for x in factors.values())
        return [promises.legend(self._sign)] if has_scores else []

    def _promises(self) -> list[Block]:
        record, instance = self.record, self._instance
        # The audit tests a sample on its confidence bound, so an average must not claim to pass.
        # Nor does it test the chances of a draw that is over.
        is_judged = record.kind in ("lottery", "chances")
        required = record.request.least_factors if is_judged else record.request.ex_post_factors
        due = "your entitlement" if instance.is_weighted else "an even split"
        if instance.values_best_subset:
            part = plain.chance(instance.weights[self.reader.agent])
            due = f"{part} of the most that you could get"
        blocks: list[Block] = [
            promises.table(
                title,
                factors,
                required,
                sign=self._sign,
                noun=self._noun,
                due=due,
                positive_only=record.request.efx == "positive",
                with_scores=not instance.rankings,
            )
            for title, factors in self._sections().items()
        ]
        if instance.is_weighted:
            blocks.append("In each test, what another gets is first scaled to your entitlement.")
        is_fair = record.kind == "lottery" and not self.reader.envied
        if is_fair and self.factors["ef"] < 1:
            blocks.append(
                "Even with fair chances, a draw can leave someone else better off than you."
            )
        blocks += self._legend()
        if record.kind == "chances":
            blocks.append("Only the chances are known, so nothing is said about the draw's result.")
        return blocks

    def _origin(self) -> list[Block]:
        """What the outcome's file says of its draw. The draw's own page says how to repeat it."""
        if not ((origin := self.record.origin) and self.record.was_drawn):
            return []
        if not origin.commitment:
            return [
                f"The draw was made from the number {origin.seed}. The same number always gives "
                "the same result, so the organiser can repeat the draw for you."
            ]
        return [
            "The possible results were fixed by the fingerprint below, and public values chose "
            "among them. You can check that this fingerprint was published before those values "
            "were known. The organiser can show you how to repeat the draw yourself.",
            f"Fingerprint (commitment): {origin.commitment}",
            *[f"Announcement: {origin.announcement}"] * bool(origin.announcement),
            *(f"Public value: {source}" for source in origin.public),
        ]
