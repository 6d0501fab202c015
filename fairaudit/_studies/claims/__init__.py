"""`claims`: check the paper, other papers, or a user's own statements, by computing them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Unpack

from fairaudit import _bridge
from fairaudit._model.arguments import Algorithm as Algorithm
from fairaudit._model.arguments import EfxVariant as EfxVariant
from fairaudit._model.arguments import Entitlements as Entitlements
from fairaudit._model.arguments import (
    FilePath,
    Progress,
    Reading,
    Target,
)
from fairaudit._model.arguments import InstanceLike as InstanceLike
from fairaudit._model.arguments import Setting as Setting
from fairaudit._model.arguments import Unenvied as Unenvied
from fairaudit._model.arguments import ValueClass as ValueClass
from fairaudit._model.arguments import ValueReading as ValueReading
from fairaudit._model.errors import InputError, warn
from fairaudit._model.keywords import option
from fairaudit._model.numbers import DEFAULT_SECONDS, decimal
from fairaudit._model.promise import Wanted
from fairaudit._model.words import listing
from fairaudit._optimum.best_result import BestResult
from fairaudit._reporting import files
from fairaudit._reporting.document import Block, Document, Heading, Table
from fairaudit._reporting.renderers import markdown, spreadsheet
from fairaudit._reporting.result import Result
from fairaudit._studies.claims import envy_cycles, statements, two_agents
from fairaudit._studies.claims.checks import Claim
from fairaudit._studies.claims.literature import all_claims, sources
from fairaudit._studies.claims.statements import Statement, decide_all
from lp_models.budget import Budget

_GROUPS = (
    envy_cycles.envy_cycle_checks,
    envy_cycles.cycle_checks,
    envy_cycles.example_checks,
    two_agents.existence_checks,
    two_agents.impossibility_checks,
    two_agents.theorem_checks,
)
_OTHER_ANSWERS = {False: ("is false", "are false"), None: ("is undecided", "are undecided")}
CORRECTIONS = (
    "prop:ub-subadditive asks for 0 < ε < 1-2β, which no ε satisfies; monotonicity needs ε ≤ 2β-1. "
    "The formula is a limit as ε → 0, so it rules out α above it, not α equal to it.",
    "ex:tight_analysis with k=1 reaches about 1/2 only if the last unenvied agent gets the good; "
    "the first gives about (n-1)/n. Relabelling the agents defeats any fixed priority.",
    "The proof of prop:subadditive-2-agents-ef calls its outcomes EFX; they are 1/2-EFX.",
    "The cycle step of the deterministic algorithm writes X_1 for X_{i_1}.",
    "The left half of fig:tradeoffs swaps the labels of the two existence propositions.",
    "The proof of lem:ex_post writes X_i for X_j, the unenvied bundle, in its chain of "
    "inequalities.",
    "The proof of prop:2agent-submod-tight has (1-p)·(1/2) for (1-p)·1 inside its last maximum.",
)


@dataclass(frozen=True, repr=False)
class Claims(Result):
    """The claims that were checked, each with what was computed.

    Attributes:
        claims: One for each claim, in order.
        corrections: Where the paper's text needs correcting, if the paper was checked.
        passed: Whether every claim was shown to hold.
    """

    _kind = "claims"
    claims: tuple[Claim, ...]
    corrections: tuple[str, ...] = ()
    _sources: Sequence[Block] = ()  # printed in place of the proofs
    _format_version: int = 1
    _statements: Sequence[Statement] = field(default=(), compare=False)  # if given as data
    _spare_seconds: float = field(default=0.0, compare=False)

    @property
    def passed(self) -> bool:
        return all(claim.holds for claim in self.claims)

    def _version(self) -> int:
        return self._format_version

    def _fields(self) -> dict[str, Any]:
        return {"passed": self.passed, **super()._fields()}

    def _records(self) -> list[dict[str, Any]]:
        keys = ("id", "holds", "stated", "computed", "evidence")
        return [{key: getattr(claim, key) for key in keys} for claim in self.claims]

    def _document(self) -> Document:
        return self._with_proofs(BestResult._exact_document)

    def _paper(self) -> Document:
        return self._with_proofs(BestResult._paper)

    def _script(self) -> str | None:
        from fairaudit._verify import standalone

        if not self._statements:
            return None
        if unproved := [repr(claim.id) for claim in self.claims if not claim.holds]:
            warn(f"the proof is likely to fail, as {listing(unproved)} did not hold here")
        pairs = zip(self._statements, self.claims, strict=True)
        stated = [statement.proof_claim(claim.proof) for statement, claim in pairs]
        return standalone.script(stated, self._spare_seconds, is_true=self.passed)

    def _with_proofs(self, form: Callable[[BestResult], Document]) -> Document:
        if len(self.claims) == 1:
            return _alone(self.claims[0], form)
        blocks: list[Block] = [self._table()]
        if self.corrections:
            blocks.append(two_agents.NOTE)
        limits = [
            [
                claim.id,
                series.name,
                "; ".join(f"{at}: {decimal(value, 5)}" for at, value in series.terms.items()),
                f"{series.limit:.5g}",
            ]
            for claim in self.claims
            for series in claim.series
        ]
        if limits:
            blocks += [
                Heading("Limits, as series"),
                Table(["claim", "of", "terms", "limit"], limits),
            ]
        blocks += self._sources
        for claim in self.claims:
            if claim.proof and not self._sources:
                shown = form(claim.proof)
                blocks += [Heading(f"Claim {claim.id}"), shown.verdict, *shown.blocks]
        if self.corrections:
            blocks += [Heading("Where the paper's text needs correcting"), *self.corrections]
        return Document("Claims", self._verdict(), blocks)

    def _verdict(self) -> str:
        if self.passed:
            return (
                "Both claims hold."
                if len(self.claims) == 2
                else f"All {len(self.claims)} claims hold."
            )
        said = []
        for holds, (one, many) in _OTHER_ANSWERS.items():
            if names := [claim.id for claim in self.claims if claim.holds is holds]:
                words = f"Claim {{}} {one}." if len(names) == 1 else f"Claims {{}} {many}."
                said.append(words.format(listing(names)))
        if held := sum(claim.holds is True for claim in self.claims):
            said.append("The other one holds." if held == 1 else f"The other {held} hold.")
        return " ".join(said)

    def _table(self) -> Table:
        """A user's own claims are all proved on their instances, so they need no more evidence."""
        answers = {True: "yes", False: "NO", None: "undecided"}
        columns = ["claim", "holds", "stated", "computed", "evidence"]
        rows = [[c.id, answers[c.holds], c.stated, c.computed, c.evidence] for c in self.claims]
        shown = slice(-1 if self._statements else None)
        return Table(columns[shown], [row[shown] for row in rows])


def _alone(claim: Claim, form: Callable[[BestResult], Document]) -> Document:
    """A single claim: whether it holds, and then the proof."""
    if claim.holds:
        verdict = f"The claim holds: {claim.stated}."
    elif claim.holds is None:
        verdict = f"The claim is undecided: {claim.computed}. It states that {claim.stated}."
    else:
        verdict = f"The claim is false: {claim.computed}. It states that {claim.stated}."
    if not claim.proof:
        return Document("Claims", verdict)
    shown = form(claim.proof)
    return Document("Claims", verdict, [shown.verdict, *shown.blocks])


def claims(
    statement: FilePath | Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
    *,
    literature: bool = False,
    require: Wanted = None,
    target: Target | None = None,
    feasible: bool = False,
    out: FilePath | None = None,
    time_limit: float | None = DEFAULT_SECONDS,
    progress: Progress | None = None,
    **reading: Unpack[Reading],
) -> Claims:
    """Check the paper's claims and this project's theorems, or statements of your own.

    Args:
        statement: Your own claims, as a dict, a list of dicts or the path of a JSON file.
        literature: Check the impossibility results of other papers instead, with controls.
        require: Ex-post notions to add to the promise of each of your statements.
        target, feasible: As for `best`, for each of your statements. So are reading options.
        out: A folder that gets claims.csv, claims.md and claims.json.
        time_limit: Seconds for all, or None. A claim that is not proved and verified by then, or by
            Ctrl-C, is undecided: its `holds` is None.
        progress: A function that is called now and then with a line of text.

    Returns:
        `Claims`, with a verdict on each claim. One that fails raises nothing.

    Raises:
        InputError: A statement or its instance is malformed, or `out` cannot be written.
        LimitError: An instance is past a stated limit.

    >>> claims({"instance": [[1, 2], [1, 3]], "require": ["ef1", "fpo"], "below": 1}).passed
    True
    """
    given = {"require": require or None, "target": target, "feasible": feasible, **reading}
    options = {key: x for key, x in given.items() if x is not None and x is not False}
    if statement is None and options:
        raise InputError(f"{option(next(iter(options)))} needs a file of claims")
    if statement is not None and literature:
        raise InputError(f"give a file of claims or {option('literature')}, not both")
    folder, budget = (
        None if out is None else files.folder(out),
        _bridge.budget(time_limit, progress),
    )
    if literature:
        result = replace(_own(all_claims(), {}, budget), _sources=sources())
    elif statement is not None:
        result = _own(statement, options, budget)
    else:
        with budget.catching_interrupt():
            checks = (check for group in _GROUPS for check in group(budget))
            result = Claims(tuple(check.decided(budget) for check in checks), CORRECTIONS)
    if folder:
        files.write(folder / "claims.csv", spreadsheet.csv(result.to_frame()))
        files.write(folder / "claims.md", markdown.render(result._document()))
        result.save(folder / "claims.json")
    return result


def _own(source: Any, options: dict[str, Any], budget: Budget) -> Claims:
    """Read and decide statements that are given as data."""
    read = statements.read_all(source, options, budget)
    with budget.catching_interrupt():
        decided = tuple(decide_all(read, budget))
    version = max(each.format_version for each in read)
    return Claims(
        decided, _format_version=version, _statements=read, _spare_seconds=budget.remaining
    )
