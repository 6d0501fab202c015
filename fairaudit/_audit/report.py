"""An audit in words: a summary for the terminal, and a report for those new to the field."""

import math
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from pathlib import Path

from fairaudit._audit import alternatives, in_ranks
from fairaudit._audit.headline import LEFTOVERS_NAMED, advice, headline, left_over, leftover_words
from fairaudit._audit.letters.folder import INDEX
from fairaudit._audit.record import AuditRecord
from fairaudit._audit.request import GATES, Requirement
from fairaudit._fairness import catalogue
from fairaudit._fairness.estimate import Estimate
from fairaudit._fairness.notion import Finding, Notion
from fairaudit._model.keywords import option
from fairaudit._model.numbers import readable
from fairaudit._model.phrases import phrase_of
from fairaudit._model.words import listing, persons, plural
from fairaudit._reporting import people, plain, promises
from fairaudit._reporting.document import Block, Document, Figure, Heading, Table

_MATRIX_AGENTS = 8
_NAMED = 5  # of the people for whom a notion fails
_LINES = 20  # of a list, in the terminal
_ANSWERS = {True: "yes", False: "no", None: "not settled"}


def summary(record: AuditRecord) -> Document:
    """What the terminal shows: the notions by name, with exact factors."""
    blocks: list[Block] = [*advice(record), *(record.tally.later_places() if record.tally else [])]
    blocks.append(_notions(record))
    if len(record.instance.agents) <= _MATRIX_AGENTS and not record.instance.rankings:
        blocks += _matrix(record)
    blocks += [*_failing(record), *_violations(record, _LINES)]
    blocks += [str(record.estimate)] if record.estimate else []
    blocks += _notes(record, _LINES)
    blocks += [*_payments(record, _LINES), *alternatives.comparison(record, _LINES)]
    if record.letters:
        folder = Path(next(iter(record.letters.values()))).parent
        index = f" Its file {INDEX} lists their e-mail addresses." * bool(record.instance.addresses)
        letters = plural(len(record.letters), "letter")
        blocks.append(f"Wrote {letters} into the folder {folder}.{index}")
    blocks += map(str, record.requirements)
    if record.requirements and record.broken_constraints and "feasible" not in record.request.gates:
        gate = option("require", "feasible")
        blocks.append(f"No requirement covers the broken rules. To fail on them too, add {gate}.")
    return Document("Audit", headline(record), blocks)


def report(record: AuditRecord) -> Document:
    """What a report file shows: the people first, and then the tests in plain words."""
    blocks: list[Block] = [_requirement(record, wanted) for wanted in record.requirements]
    blocks += [_estimate(record.estimate)] if record.estimate else []
    is_hint = not (record.comparison or record.drawn_from)  # for the organiser, so it comes last
    blocks += [] if is_hint else advice(record)
    beyond_one = record.judged["ef1"].failing if record.distribution else ()
    blocks += people.blocks(
        record.expectations, record.summaries, record.distribution, beyond_one or ()
    )
    blocks += [*alternatives.improvement(record), *alternatives.plain_comparison(record)]
    if record.subsidy:
        blocks += [Heading("Could money end the envy?"), *_payments(record, None)]
    blocks += [Heading("The tests"), *_tests(record), *_violations(record, None)]
    blocks += [*_notes(record, None), *alternatives.possible(record)]
    blocks += advice(record) if is_hint else []
    return Document("Is this division fair?", headline(record), blocks)


def _shown(record: AuditRecord) -> list[tuple[Notion, Finding]]:
    """The notions to list. With no draw, the default ex-ante ones would repeat the others."""
    idle = record.idle_notions(record.setting)
    pairs = ((catalogue.find(name), x) for name, x in record.findings.items() if name not in idle)
    return [(n, x) for n, x in pairs if not (n.ex_ante and n.default and record.certain)]


def _notions(record: AuditRecord) -> Table:
    """The terminal's table of notions."""
    rows, safe = [], in_ranks.any_scoring(record)
    is_vacuous = not any(bundle for held in record.expectations.chances for bundle in held)
    for notion, found in _shown(record):
        answer = _ANSWERS[found.holds] + f", {in_ranks.MARK}" * (notion.name in safe)
        factor = "" if notion.all_or_nothing else str(found.bounds)
        why = in_ranks.why(record, notion, found)
        if found.holds and not (why or is_vacuous):  # say what the notion's name stands for
            why = promises.meaning(notion.name, record.instance, variant=record.request.efx)
            why += ", allowing for entitlements" * record.instance.is_weighted
        rows.append([notion.label, answer, factor, why])
    return Table(["notion", "holds", "factor", "why"], rows)


def _matrix(record: AuditRecord) -> list[Block]:
    """Each agent's value for each share."""
    sign, worth = (-1, "would cost") if record.setting == "chores" else (1, "is worth to")
    title = f"What each share (column) {worth} each person (row)"
    agents, expected = record.instance.agents, record.expectations.expected
    columns = ["", *agents]
    rows = [
        [agent, *(plain.precise(sign * expected(i, j)) for j in range(len(agents)))]
        for i, agent in enumerate(agents)
    ]
    if record.instance.is_weighted:
        rows.append(["entitlement", *map(readable, record.instance.weights)])
    return [Heading(title + ", on average" * (not record.certain)), Table(columns, rows)]


def _failing(record: AuditRecord) -> list[Block]:
    """For whom each notion fails, if that is more people than its one witness names."""
    idle = record.idle_notions(record.setting)
    failing = {name: agents for name, agents in record.failing.items() if name not in idle}
    if max(map(len, failing.values()), default=0) < 2:
        return []
    notions = defaultdict[tuple[str, ...], list[str]](list)  # by the people whom they fail
    for name, agents in failing.items():
        notions[tuple(agents)].append(catalogue.find(name).label)
    said, where = [], "" if record.certain else " in some outcome"
    for agents, labels in notions.items():
        whom = listing([*map(plain.person, agents)], _NAMED)
        if len(agents) > _NAMED:
            whom = f"{persons(len(agents))} ({whom})"
        fail = "fail" if len(labels) > 1 else "fails"
        said += [f"{listing(labels)} {fail}{where} for {whom}."] * bool(agents)
    return [" ".join(said)]


def _requirement(record: AuditRecord, wanted: Requirement) -> str:
    if wanted.notion in GATES:
        asked, label, note = GATES[wanted.notion], wanted.notion, ""
    else:
        asked = promises.meaning(
            wanted.notion, record.instance, wanted.required, record.request.efx
        )
        notion = catalogue.find(wanted.notion)
        label, note = notion.label, notion.note
    failed = wanted._bounds is not None and wanted._bounds.upper < wanted.required
    verdict = "met" if wanted.met else "NOT MET" if failed else "NOT MET, as it could not be shown"
    return f"Required: {asked} ({label}). This is {verdict}. {note}".rstrip()


def _estimate(estimate: Estimate) -> str:
    low, high = estimate.alpha.lower, Fraction(math.ceil(100 * estimate.alpha.upper), 100)
    if estimate.alpha.upper < 1 == high:  # 100% would say that there may be no envy
        high = estimate.alpha.upper
    return (
        f"These figures are estimates from {plural(estimate.draws, 'draw')}, taken as "
        f"independent. With {plain.chance(estimate.confidence)} confidence, the true score for "
        f"envy of chances is between {plain.part(low)} and {plain.part(high)}, where 100% is "
        "no envy. Another draw may turn out worse than any seen."
    )


def _tests(record: AuditRecord) -> list[Block]:
    """The report's table of notions, each with its meaning."""
    rows, safe = [], in_ranks.any_scoring(record)
    for notion, found in _shown(record):
        answer = _ANSWERS[found.holds].capitalize()
        if found.failing:
            answer += f", for {len(found.failing):,} of {len(record.instance.agents):,}"
        answer += f", {in_ranks.MARK}" * (notion.name in safe)
        ends = dict.fromkeys(map(plain.part, (found.bounds.lower, found.bounds.upper)))
        score = Figure(" to ".join(ends), 100 * found.bounds.lower)
        reaches = "" if notion.all_or_nothing or found.holds else score
        why = "" if found.holds else in_ranks.why(record, notion, found)
        meaning = promises.meaning(notion.name, record.instance, variant=record.request.efx)
        rows.append([f"{meaning[0].upper()}{meaning[1:]} ({notion.label})", answer, reaches, why])
    own = "ranking" if record.instance.rankings else "values"
    said = f"Everyone is judged by their own {own}." + promises.weighting(record.instance)
    if record.kind in ("lottery", "draws"):
        said += " A test that is not about chances must hold in every outcome."
    if not any(row[3] for row in rows):
        return [said, Table(["Test", "Holds"], [row[:2] for row in rows])]
    if record.instance.rankings:
        return [said, Table(["Test", "Holds", "The worst case"], [[*r[:2], r[3]] for r in rows])]
    if record.setting == "chores":
        said += " A score of 80% means that the worst case would pass at 80% of its cost."
    else:
        said += " A score of 80% means that the worst case reaches 80% of what the test asks."
    return [said, Table(["Test", "Holds", "Score", "The worst case"], rows)]


def _violations(record: AuditRecord, most: int | None) -> list[Block]:
    """The broken constraints and the wasted goods, with up to `most` rows of each."""
    blocks, say = list[Block](), plain.Everyday(record.instance).say
    lists: dict[str, Sequence[object]] = {
        "broken rules": record.broken_constraints,
        "wasted items": record.wasted,
    }
    for title, found in lists.items():
        blocks += _cut(Table([title], [[say(phrase_of(each))] for each in found]), most)
    if record.instance.constraints and record.distribution and not blocks:
        return ["Every rule is kept."]
    return blocks


def _notes(record: AuditRecord, most: int | None) -> list[Block]:
    """Leftovers, the scoring or else welfare, and how to read PROP and EFX here."""
    instance, certain, blocks = record.instance, record.certain, list[Block]()
    if len(left := left_over(record)) > LEFTOVERS_NAMED:
        where = "" if certain else " in one outcome or another"
        noun, state = leftover_words(record)
        names = listing(plain.counted(left), most or len(left))
        blocks.append(f"These {plural(len(left), noun)} are {state}{where}: {names}.")
    notions = [notion for notion, _ in _shown(record)]
    blocks += in_ranks.note(record, notions, for_anyone=most is None) or [_welfare(record)]
    shown = {notion.name for notion in notions}
    if "prop" in shown and instance.values_best_subset and _cannot_use_everything(record):
        part = "their entitlement's part" if instance.is_weighted else f"1/{len(instance.agents)}"
        blocks.append(
            f"PROP and PROP1 are weak tests here. They ask for no more than {part} of the best "
            "share that one person can use."
        )
    hidden = record.idle_notions(record.setting)
    affected = [
        n for n in record.judged if catalogue.find(n).follows_efx_variant and n not in hidden
    ]
    all_is_well = all(record.findings[name].holds for name in affected if name in record.findings)
    if promises.variant_matters(instance, record.request.efx, all_is_well=all_is_well):
        blocks += promises.zero_notes(affected, record.request.efx, record.setting)
    return blocks


def _welfare(record: AuditRecord) -> str:
    total, least = record.welfare.utilitarian, record.welfare.egalitarian
    line = "the shares are worth {} in total to those who get them, and {} to whoever has least."
    if record.setting == "chores":
        line = "the chores cost {} in total to those who do them, and {} to whoever bears most."
        total, least = -total, -least
    line = line.format(*plain.figures(total, least))
    return line.capitalize() if record.certain else f"On average, {line}"


def _cannot_use_everything(record: AuditRecord) -> bool:
    """Whether the constraints hold some agent's value for everything below its plain sum."""
    instance = record.instance
    sums = [*map(len, instance.copies.values())] @ instance.bundle_values.by_kind
    return len(instance.agents) > 1 and bool((record.expectations.appraiser.totals < sums).any())


def _payments(record: AuditRecord, most: int | None) -> list[Block]:
    """The least payments that end all envy, or the reason why none can."""
    if not (subsidy := record.subsidy):
        return []
    said = plain.Everyday(record.instance).say(phrase_of(subsidy))
    if not (subsidy.payments and subsidy.transfers and any(subsidy.payments.values())):
        return [said]

    amounts = (*subsidy.payments.values(), *subsidy.transfers.values())
    money = partial(plain.money, are_whole=all(amount.denominator == 1 for amount in amounts))

    def transfer(amount: Fraction) -> str:
        return f"{'receives' if amount > 0 else 'pays'} {money(abs(amount))}" if amount else "0"

    ranked = sorted(subsidy.payments.items(), key=lambda pair: -pair[1])
    rows = [[a, money(paid), transfer(subsidy.transfers[a])] for a, paid in ranked]
    said += (
        " That money would come from outside. With no such money, the people can pay each other "
        "instead. The table shows both ways: use one column or the other, not both."
    )
    if any((100 * amount).denominator > 1 for amount in amounts):
        said += " The amounts below are rounded."
    columns = ["person", "either: gets from outside", "or: settles with the others"]
    return [said, *_cut(Table(columns, rows), most)]


def _cut(table: Table, most: int | None) -> list[Block]:
    """The first `most` rows of a table for the terminal or, with None, all for a report."""
    rows, count = table.rows[:most], len(table.rows)
    rest = [f"The JSON form and the reports list all {count:,}."] * (len(rows) < count)
    columns = table.columns if most else [column.capitalize() for column in table.columns]
    return [Table(columns, rows, searchable=len(rows) > plain.SMALL_GROUP), *rest] if rows else []
