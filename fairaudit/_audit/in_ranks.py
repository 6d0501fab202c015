"""An audit of rankings: which verdicts hold under any scoring, and witnesses told in places."""

from fairaudit._audit.record import AuditRecord
from fairaudit._fairness.notion import Finding, Notion
from fairaudit._fairness.witness import Witness
from fairaudit._model.words import ordinal
from fairaudit._reporting import plain, ranks

MARK = "under any scoring"
_ENVY = ("ef", "ef1", "efx")
_DOMINANCE = ("ex-ante-sd-ef", "ex-ante-sd-ef-goods")


def any_scoring(record: AuditRecord) -> tuple[str, ...]:
    """The notions whose yes or no would be the same under every strict scoring.

    A scoring is strict if a better place is worth more, and every place is worth more than nothing.
    With one item each, a comparison of two shares is then a comparison of two places. Entitlements
    spoil that, since they multiply the scores. Pareto optimality also looks at other allocations,
    so it needs a limit of one item, and not just an outcome in which nobody has two. SD-EF by
    goods only ever counts items down to some place.
    """
    instance = record.instance
    if not (instance.rankings and instance.rankings.is_strict and (tally := record.tally)):
        return ()
    findings = record.findings
    names = {"ex-ante-sd-ef-goods", *["pareto"] * instance.is_one_each}
    if not instance.is_weighted and (instance.is_one_each or tally.is_one_each):
        names |= {*_ENVY, *_DOMINANCE, *["ex-ante-ef"] * record.certain}
    adds_up = instance.is_additive or tally.is_one_each  # unless an outcome breaks a capacity
    if adds_up and any(findings[x].holds for x in _DOMINANCE if x in names and x in findings):
        names.add("ex-ante-ef")  # which dominance implies
    return tuple(n for n, found in findings.items() if n in names and found.holds is not None)


def note(record: AuditRecord, shown: list[Notion], *, for_anyone: bool) -> list[str]:
    """How the rankings were scored, and what the marks on the `shown` verdicts mean."""
    if not (rankings := record.instance.rankings):
        return []
    said, safe = ranks.scoring_note(rankings.scoring, for_anyone=for_anyone), any_scoring(record)
    marked = [notion.name in safe for notion in shown]
    if any(marked):
        envy = "who envies whom" + " after the draw" * (not record.certain)
        said.append(
            f'A yes or no that is marked "{MARK}" stays the same as long as a better choice is '
            f"worth more, and each is worth something.{f' So does {envy}.' * ('ef' in safe)}"
        )
    if not all(marked):
        said.append(f"The {'other ' * any(marked)}verdicts may depend on the scoring.")
    return [*_gap_to_dominance(record, shown), " ".join(said)]


def _gap_to_dominance(record: AuditRecord, shown: list[Notion]) -> list[str]:
    """Why nobody prefers another's chances although SD-EF fails, if both verdicts are shown."""
    holds = {notion.name: record.findings[notion.name].holds for notion in shown}
    if not (holds.get("ex-ante-ef") and any(holds.get(name) is False for name in _DOMINANCE)):
        return []
    return [
        "Nobody prefers another's chances, and yet SD-EF fails. That is because chances are "
        "compared by the points given to each choice, so a better chance of a second choice can "
        "make up for a worse chance of a first. SD-EF allows no such trade."
    ]


def why(record: AuditRecord, notion: Notion, found: Finding) -> str:
    """The reason for a verdict. For rankings it names places, where it would name scores."""
    instance, witness = record.instance, getattr(found.record, "witness", None)
    if not (instance.rankings and isinstance(witness, Witness) and notion.default):
        return plain.Everyday(instance).say(found.reason)
    agent, who = instance.agents.index(witness.agent), plain.person(witness.agent)
    other = None if witness.other is None else plain.person(witness.other)
    if notion.name in _DOMINANCE:
        return _dominance(record, witness, agent)
    if notion.ex_ante:
        rival = f"{other}'s chances" if other else "a proportional share"
        return f"by the scoring, {who} would rather have {rival}"
    allocation = list(record.distribution)[(witness.outcome or 1) - 1]

    def share(holder: int) -> str:
        names = instance.names(allocation[holder])
        return ranks.with_places(names, ranks.places(instance, agent), "their ")

    said = f"in outcome {witness.outcome}, " * bool(witness.outcome) + f"{who} gets {share(agent)}"
    item = witness.good and plain.thing(instance, witness.good)
    if witness.other is None:
        changed = f", even with a change of one item ({item})" * bool(item)
        return f"{said}, which by the scoring is worse than a proportional share{changed}"
    envies = "envies" if instance.is_weighted else "would rather have"
    holder = instance.agents.index(witness.other)
    theirs = (
        f"what {other} gets, {share(holder)}" if allocation[holder] else f"{other}'s empty share"
    )
    said += f", but {envies} {theirs}"
    return said + f", even without {item}" * bool(item)


def _dominance(record: AuditRecord, witness: Witness, agent: int) -> str:
    """A failure of SD-EF, with its threshold as a place if it is that of a single item."""
    instance, who, other = record.instance, *map(plain.person, (witness.agent, witness.other or ""))
    is_one_each = record.tally is not None and record.tally.is_one_each
    if not is_one_each or instance.is_weighted or instance.sign != "goods":
        return f"by the scoring, {other} does better than {who} at getting what {who} likes best"
    assert witness.threshold is not None
    value = instance.valuations[agent].value
    last = max(
        place
        for item, place in ranks.places(instance, agent).items()
        if item in instance.copies
        and value(frozenset(instance.copies[item][:1])) >= witness.threshold
    )
    what = f"{who}'s {ordinal(last)} choice" + " or better" * (last > 1)
    theirs, own = plain.figures(100 * witness.compared, 100 * witness.own)
    return f"{other} gets {what} with a chance of {theirs}%, and {who} with {own}%"
