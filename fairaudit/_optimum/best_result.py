"""The answer of `best`, and how it is explained."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from fairaudit._fairness import catalogue
from fairaudit._model.errors import LimitError
from fairaudit._model.keywords import option
from fairaudit._model.numbers import Bounds, factor_text, float_text
from fairaudit._model.outcome import Allocation, Distribution, Named
from fairaudit._model.phrases import Audience, Phrase, phrase_of
from fairaudit._model.promise import Promise
from fairaudit._model.words import plural, several
from fairaudit._optimum.certificate import Certificate
from fairaudit._optimum.frontier import frontier_blocks
from fairaudit._optimum.held_back import HeldBack
from fairaudit._optimum.methods.unmet_rules import Shortage
from fairaudit._optimum.result import TARGET_WORDS, SearchResult
from fairaudit._optimum.welfare.result import LotteryWelfare, WelfareOptimum
from fairaudit._reporting import paper, people, plain, promises
from fairaudit._reporting.document import Block, Document, Heading, Table
from fairaudit._reporting.lottery import Lottery
from fairaudit._reporting.ranks import RankDistribution
from fairaudit._verify.standalone_claim import ProofClaim, by_names, flat_weights

_WEIGHTS_SHOWN = 20  # in the terminal
_PAPER_CELLS = 20_000  # of an instance's table: some dozens of pages


@dataclass(frozen=True, repr=False)
class BestResult(SearchResult):
    """The answer of `best`.

    Attributes:
        status: "optimal", "infeasible", or "bounded" if a limit stopped the search, or if items
            are mixed and α is `below_one`.
        method: The route that gave the answer, such as "exhaustive" or "column-generation". It
            is None if the search stopped before any had one.
        beta: The least EFX factor that was required.
        target: What α stands for.
        alpha: Proven bounds on the best α, or None if no allocation keeps the promise.
        below_one: Items are mixed, and the certificate proves that no lottery reaches α = 1.
        lottery: Its outcomes keep the promise, and its α is exactly `alpha.lower`.
        certificate: The proof of `alpha.upper`, where that needs one.
        among: How many different allocations `among` gave, or None if it was not used.
        best_beta, best_beta_proven: If infeasible, the greatest EFX factor found under the other
            requirements, and whether none is greater.
        clash, clash_proven: If infeasible, the fewest requirements found that cannot be met
            together, and whether no fewer do.
        best_factors, best_factors_proven: If infeasible, for each notion of the clash, the greatest
            factor found under all the other requirements, or None if no allocation was found that
            keeps those; and whether none does better.
        best_allocations: For each of those notions, an allocation that has the factor, or None.
        reason, shortage: If the rules alone cannot be kept, a sentence that says why, and the
            count that proves it where a count can.
        held_back: If the rules force α below 1, whom they hold back, how far and why. With one
            item each, everyone else is made as fair as she can be, before welfare.
        welfare: The lottery's welfare, and bounds on what is possible with and without fairness.
            It is None if there is no lottery, or if `then` was "none".
        ranks: The lottery's counts of first, second and later choices, as in an audit, or None.
        then: Each agent's expected value, if an objective was named.
        backend, backend_alpha: The cross-check that was asked for, and its α in floats.
    """

    _kind = "best"
    status: str
    method: str | None
    beta: Fraction
    target: str
    alpha: Bounds | None
    below_one: bool
    lottery: Lottery
    certificate: Certificate | None
    _distribution: Distribution = field(compare=False)
    _spare_seconds: float = field(compare=False)  # of the time limit, for a report's chart
    among: int | None = None
    _among: tuple[Allocation, ...] | None = field(default=None, compare=False)
    _admissible: int = field(default=0, compare=False)  # how many, where they were listed
    best_beta: Fraction | None = None
    best_beta_proven: bool | None = None
    clash: tuple[str, ...] | None = None
    clash_proven: bool | None = None
    best_factors: Mapping[str, Fraction | None] | None = None
    best_factors_proven: bool | None = None
    best_allocations: Mapping[str, Named | None] | None = None
    _shortfalls: tuple[Phrase, ...] = field(default=(), compare=False)  # of those allocations
    reason: str | None = None
    shortage: Shortage | None = None
    held_back: tuple[HeldBack, ...] = ()
    welfare: LotteryWelfare | None = None
    then: WelfareOptimum | None = None
    backend: str = "default"
    backend_alpha: float | None = None

    @cached_property
    def _tally(self) -> RankDistribution | None:
        return RankDistribution.of_lottery(self._instance, self._distribution)

    @property
    def ranks(self) -> Mapping[str, Fraction] | None:
        return self._tally.as_key() if self._tally else None

    @property
    def _promise(self) -> Promise:
        return replace(super()._promise, among=self._among)

    def _fields(self) -> dict[str, Any]:
        return {"status": self.status, "beta": self.beta, **super()._fields(), "ranks": self.ranks}

    def _led_by_ranks(self, *sentences: str) -> str:
        return " ".join(filter(None, [self._tally.opening() if self._tally else "", *sentences]))

    def _records(self) -> list[dict[str, Any]]:
        return self.lottery._records()

    def _verdict(self) -> str:
        rule = self._telling_promise
        best = f"best {TARGET_WORDS[self.target]} over lotteries on {rule}"
        if self.status == "optimal":
            return f"Optimal: the {best} is {self.alpha}."
        if not self.alpha and self.reason:
            return f"Infeasible. {self.reason}"
        if not self.alpha:
            return " ".join([f"Infeasible: there are no {rule}.", *self._way_out()])
        if self.below_one:
            found = factor_text(self.alpha.lower)
            return f"Bounded: the {best} is below 1. The best found is {found}."
        if not self.lottery:
            return (
                f"Bounded: the search stopped early, before it found any {rule}. There may be none."
            )
        return f"Bounded: the search stopped early. The {best} is {self.alpha}."

    def _way_out(self) -> list[str]:
        if self.clash == () and self._instance.rules and self.among is None:
            return ["The rules cannot be kept, whatever the fairness."]
        said, clash = [], self.clash or ()
        names = Promise(tuple((name, self.require[name]) for name in clash)).notions()
        if self.clash == () and self.among is not None:
            fault = "leaves out too many items"
            if self.feasible:
                fault = "breaks a constraint or wastes an item"
            return [f"Each of those {fault}." if self.among else "The function allows none."]
        if len(clash) < len(self.require):
            said.append(f"No allocation meets even {names}{' together' * (len(clash) > 1)}.")
        elif len(clash) > 1 and self.clash_proven:
            said.append("Without any one of these requirements, there would be some.")
        kept = "Under the other requirements, the" if len(self.require) > 1 else "The"
        found = "" if self.best_factors_proven else " found in time"
        if factors := self._factors_in_words("{} factor" + found + " is {}"):
            said.append(f"{kept} best {', and the best '.join(factors)}.")
        return said

    def _causes(self, audience: Audience) -> list[Block]:
        return [audience.say(phrase_of(record)) for record in self.held_back]

    def _factors_in_words(self, form: str) -> list[str]:
        """Each best factor in this form, which takes the notion's label and the number."""
        return [
            form.format(catalogue.find(name).label, factor_text(factor))
            for name, factor in (self.best_factors or {}).items()
            if factor is not None
        ]

    def _efficiency(self) -> list[Block]:
        if self.scoring and self.welfare and not self.then:
            return [self.welfare._without_figures()]
        if self.welfare and self.then:  # which says itself whether a lottery could have more
            return [str(self.then), self.welfare._words(with_bound=not self.then.proven)]
        return [str(part) for part in (self.welfare, self.then) if part]

    def _proof(self, audience: Audience, most: int | None = None) -> list[Block]:
        """Why α is the best. The certificate's table has up to `most` rows."""
        blocks: list[Block] = []
        if self.among and self._admissible:
            keep = "keeps" if self._admissible == 1 else "keep"
            given = plural(self.among, "allocation")
            blocks.append(f"Of the {given} given, {self._admissible:,} {keep} the promise.")
        if self.certificate:
            table = self.certificate._table
            shown = table._replace(rows=table.rows[:most])
            blocks += [audience.say(phrase_of(self.certificate)), shown]
            if len(shown.rows) < (count := self.certificate._count):
                where = (
                    "The JSON and the reports have" if count == len(table.rows) else "The JSON has"
                )
                blocks.append(f"{where} all {count:,} weights.")
            is_enclosed = self.status == "optimal" and self.target == "ex-ante-ef"
            if is_enclosed and (alpha := self.alpha) and alpha.lower < alpha.upper:
                from fairaudit._optimum import closed_form

                weights = self.certificate.weights
                blocks += closed_form.in_words(self._instance, self._distribution, weights, alpha)
        reaching = filter(None, (self.best_allocations or {}).values())
        factors = self._factors_in_words("This allocation has the {} factor {}")
        for words, why, allocation in zip(factors, self._shortfalls, reaching, strict=True):
            rows = [[agent, plain.listed(items)] for agent, items in allocation.items()]
            blocks += [f"{words}: {audience.say(why)}.", Table(["person", "gets"], rows)]
        if self.backend_alpha is not None:
            found = float_text(self.backend_alpha, ".8f")
            blocks.append(f"As a cross-check in floating point, {self.backend} found α = {found}.")
        if self.reason:  # no value or notion had a part in it
            return blocks
        all_is_well = bool(self.alpha and self.alpha.lower == 1)
        is_page = most is None and isinstance(audience, plain.PlainAudience)
        return [*blocks, *self._notes(all_is_well=all_is_well, for_anyone=is_page)]

    def _document(self) -> Document:
        exact = self._exact_document()
        if not self.lottery:
            meaning = [self._plain_verdict()] * bool(self.clash and not self.reason)
            return exact._replace(blocks=[*meaning, *exact.blocks])
        opening = self._led_by_ranks(self._plain_verdict())
        return Document(exact.title, opening, [*self._unranked(), exact.verdict, *exact.blocks])

    def _exact_document(self) -> Document:
        """The result without its opening in everyday words."""
        lottery = self.lottery._summary("`fairaudit best … --report lottery.xlsx`")
        later = self._tally.later_places() if self._tally else []
        names = plain.PlainAudience(self._instance)
        causes, proof = self._causes(names), self._proof(names, _WEIGHTS_SHOWN)
        blocks = [*causes, *later, *lottery, *self._efficiency(), *proof]
        return Document("Best lottery", self._verdict(), blocks)

    def _unranked(self) -> list[Block]:
        """Advice for a lottery that can give someone a good that she did not rank."""
        tally, is_ranked = self._tally, self._instance.rankings and self.setting == "goods"
        if not (is_ranked and tally and tally.given.get(None)):
            return []
        noun = self._instance.noun
        return [
            f"Someone can get {'an' if noun[0] in 'aeiou' else 'a'} {noun} that they did not rank; "
            f"add {option('bar_missing')} to rule that out."
        ]

    def _script(self) -> str:
        from fairaudit._verify import standalone

        if self.alpha and not self.lottery:
            raise LimitError(
                f"the search stopped before it had anything to prove; raise {option('time_limit')}"
            )
        stated = self._infeasibility() if not self.alpha else self._reaching(self.alpha.lower)
        if self.alpha and self.below_one:
            stated |= {"alpha is below": 1, **self._weights()}
        elif self.alpha and self.alpha.upper < 1:
            stated |= {"alpha is at most": self.alpha.upper, **self._weights()}
        return standalone.script([self._proof_claim(stated)], self._spare_seconds)

    def _proof_claim(self, stated: Mapping[str, Any]) -> ProofClaim:
        """These assertions about the result's question, for a standalone proof."""
        argument = None
        if self.reason:
            argument = "the reason why the rules cannot be kept"
        elif self.certificate and self.certificate.prices:
            argument = "a certificate with prices"
        question = self._instance, self._promise, self.target
        return ProofClaim("the result of best", *question, stated, other_argument=argument)

    def _infeasibility(self) -> dict[str, Any]:
        """A best factor below the promise shows by itself that no allocation is admissible."""
        reaching, factors = self.best_allocations or {}, self.best_factors or {}
        best = {
            name: {"factor": factors[name], "reached by": by_names(allocation)}
            for name, allocation in reaching.items()
            if allocation and self.best_factors_proven
        }
        return {"best factors": best} if best else {"none is admissible": True}

    def _reaching(self, alpha: Fraction) -> dict[str, Any]:
        lottery = [(entry.probability, by_names(entry.allocation)) for entry in self.lottery]
        return {"alpha is at least": alpha, "lottery": lottery}

    def _weights(self) -> dict[str, Any]:
        return {"weights": flat_weights(self.certificate.weights) if self.certificate else {}}

    def _paper(self) -> Document:
        instance = self._instance
        tables: list[Block] = ["The instance is too large to print."]
        if len(instance.agents) * len(instance.copies) <= _PAPER_CELLS:
            tables = paper.instance_blocks(instance)
        tables += [*paper.lottery_blocks(self.lottery), *self._causes(Audience())]
        tables += self._efficiency()
        verdict = self._led_by_ranks(self._verdict())
        return Document("Best lottery", verdict, [*tables, *self._proof(Audience())])

    def _report(self) -> Document:
        envy, blocks = people.lottery_account(
            self._instance, self._distribution, "To see who gets what, save it as a spreadsheet."
        )
        if self.welfare:
            cost = [Heading("What fairness cost"), *self._efficiency()]
            blocks = blocks + cost if self._tally else cost + blocks
        if self.held_back:
            causes = self._causes(plain.PlainAudience(self._instance))
            blocks = [Heading("Whom the rules hold back"), *causes, *blocks]
        points = []
        if self.alpha and self.lottery:
            points = [("this lottery", float(self.beta), float(self.alpha.lower))]
        is_perfect = self.alpha and self.alpha.lower == self.beta == 1
        if self.among is None and not (is_perfect or self._instance.is_one_each):
            blocks += frontier_blocks(
                self._instance, self._promise, points, self._spare_seconds, self.target
            )
        proof = self._proof(plain.PlainAudience(self._instance))
        if self.alpha and self.alpha.lower == 1:
            proof.insert(0, "No α is greater than 1, so the lottery is its own proof.")
        blocks += [Heading("The proof, with exact figures"), self._verdict(), *proof]
        return Document(
            "The fairest lottery", self._led_by_ranks(envy, self._plain_verdict()), blocks
        )

    def _plain_verdict(self) -> str:
        after = self._plain_promise()
        if self.reason:
            return self.reason
        if not self.alpha and self.among is not None:
            return (
                self._verdict()
                if not self.clash
                else f"There is no division, among those given, in which {after}."
            )
        if not self.alpha:
            items, how = several(self._instance.noun), ", without waste," * self.feasible
            return f"These {items} cannot be divided{how} so that {after}."
        if not self.lottery:
            return f"The search stopped before it found a division in which {after}."
        before = promises.before(self.target, self._instance, self.alpha.lower)
        said = f"Before the draw, {before}. After it, {after}."
        if len(self.lottery) == 1:
            said = f"One division will do, with no draw. In it, {self._as_it_stands()}."
        said += promises.weighting(self._instance)
        if self.scoring and len(self.lottery) > 1 and self.target != "ex-ante-sd-ef-goods":
            said += (
                " Chances are compared by the points given to each choice, so people with the same "
                "first choice may have different chances of it."
                if self.target == "ex-ante-ef"
                else " Chances are compared by the scoring."
            )
        if self.alpha.lower == 1:
            return said
        if self.status == "optimal":
            given = "" if self.among is None else " over the given divisions"
            return f"{said} No lottery{given} with that promise does better."
        return f"{said} A better lottery may exist{', but no perfect one' * self.below_one}."

    def _as_it_stands(self) -> str:
        """With one outcome, envy before the draw is envy after it."""
        assert self.alpha
        promise, name = self._telling_promise, self.target.removeprefix("ex-ante-")
        if name not in ("ef", "prop"):
            before = promises.before(self.target, self._instance, self.alpha.lower)
            return f"{self._plain_promise()}; and {before}"
        promise = promise.at(name, max(promise.factor(name), self.alpha.lower))
        if promise.factor("ef") == 1:
            promise = promise.at("ef1", Fraction(0)).at("efx", Fraction(0))
        return promises.in_words(promise, self._instance)

    def _plain_promise(self) -> str:
        promise, instance = self._telling_promise, self._instance
        if promise != self._promise and not (promise.factors or instance.rules):
            return f"nobody has more than one {instance.noun}"
        return promises.in_words(promise, instance)
