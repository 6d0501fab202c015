"""What could have been instead of the audited outcome, each shown as a change from it."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction

from fairaudit._audit.record import AuditRecord
from fairaudit._fairness.expectations import Expectations
from fairaudit._model.model import Model
from fairaudit._model.outcome import Allocation, by_position, most_left_out
from fairaudit._model.promise import Promise
from fairaudit._model.words import listing, persons
from fairaudit._reporting import people, plain, ranks
from fairaudit._reporting.agent_summary import item_chances
from fairaudit._reporting.document import Block, Figure, Heading, Table


def _certain(record: AuditRecord, allocation: Allocation) -> Expectations:
    return Expectations.of_lottery(record.expectations.appraiser, {allocation: Fraction(1)})


def improvement(record: AuditRecord) -> list[Block]:
    """The allocation that Pareto-dominates an audited one, if the audit found any."""
    pareto = record.judged["pareto"].record if "pareto" in record.judged else None
    if not (pareto and pareto.dominating):
        return []
    number = pareto.outcome
    old = list(record.distribution)[(number or 1) - 1]
    new = by_position(record.instance, pareto.dominating)
    assert new
    before, after = _certain(record, old), _certain(record, new)
    return [
        Heading("A change that hurts nobody" + f", in outcome {number}" * bool(number)),
        *ranks.before_and_after(before, after, has_bundles=True),
        *_change_blocks(before, after),
    ]


def comparison(record: AuditRecord, most: int | None) -> list[Block]:
    """The best comparable lottery, for the terminal. A table has up to `most` rows."""
    if not (best := record.comparison):
        return []
    required = record.request.ex_post_factors
    alike = "that meets the requirements" if required else "with the same EFX factor"
    subject = "These draws have" if record.estimate else "This outcome has"
    title = f"The best lottery {alike}"
    said = f"{subject} α = {record.findings[best.target].bounds}. {best._verdict()}"
    if record.instance.is_one_each and record.is_one_each and not required:
        title, said = "The fairest lottery, for comparison", best._plain_verdict()
    return [
        Heading(title),
        said,
        *_ranks(record),
        *(_change(record, most) if _is_better(record) else []),
        *best.lottery._summary("`fairaudit audit … --report audit.json`"),
        *_efficiency(record),
    ]


def _efficiency(record: AuditRecord) -> list[Block]:
    """The welfare of the lottery found, beside that of the audited outcome."""
    if not (record.comparison and (welfare := record.comparison.welfare)):
        return []
    if record.instance.rankings:
        return [welfare._without_figures()]
    subject = "The audited draws have" if record.estimate else "The audited outcome has"
    own = welfare._text(_relative_welfare(record))
    return [f"{welfare} {subject} a relative welfare of {own}."]


def _relative_welfare(record: AuditRecord) -> Fraction:
    from fairaudit._optimum.objectives import Goal

    expected = [record.expectations.expected(i, i) for i in range(len(record.instance.agents))]
    return Goal.of(record.instance, None).value(record.instance, expected) or Fraction(0)


def _is_better(record: AuditRecord) -> bool:
    """Whether the lottery found is fairer, or as fair and more efficient."""
    if not ((best := record.comparison) and best.alpha and best.lottery):
        return False
    if _is_fairer(record):
        return True
    is_as_fair = best.alpha.lower >= record.findings[best.target].bounds.lower
    value = best.welfare.value if best.welfare else None
    return is_as_fair and value is not None and value > _relative_welfare(record)


def _is_fairer(record: AuditRecord) -> bool:
    """Whether the lottery found is fairer before the draw, or meets what this outcome misses."""
    if not ((best := record.comparison) and best.alpha and best.lottery):
        return False
    kept = {*record.request.ex_post_factors, *record.request.gates}
    missed = any(not r.met and r.notion in kept for r in record.requirements)
    missed = missed or bool(best.feasible and record.broken_constraints)
    return missed or best.alpha.lower > record.findings[best.target].bounds.lower


def _found(record: AuditRecord) -> Expectations:
    assert record.comparison
    return Expectations.of_lottery(record.expectations.appraiser, record.comparison._distribution)


def _ranks(record: AuditRecord) -> list[Block]:
    """Who gets which choice now, and under the lottery found."""
    if not (record.tally and record.comparison and record.comparison.lottery):
        return []
    has_bundles = bool(record.distribution)
    return ranks.before_and_after(record.expectations, _found(record), has_bundles=has_bundles)


def _change(record: AuditRecord, most: int | None) -> list[Block]:
    return _change_blocks(record.expectations, _found(record), most)


def plain_comparison(record: AuditRecord) -> list[Block]:
    """The best comparable lottery, in plain words for a report."""
    if not (best := record.comparison):
        return []
    heading = Heading("Could it be fairer?")
    if not best.lottery:
        return [heading, best._plain_verdict()]
    blocks: list[Block] = [heading]
    if not _is_fairer(record):
        found = "does" if best.status == "optimal" else "was found that does"
        blocks.append(
            f"No lottery {found} better before the draw while keeping this promise after it: "
            f"{best._plain_promise()}."
        )
    if not _is_better(record):
        return blocks + _ranks(record) + _efficiency(record)
    certain = len(best._distribution) == 1
    advice = "To see who gets what, save the audit as JSON."
    instead = "Yes. " + "A lottery could be used instead. " * (not certain)
    if not _is_fairer(record):
        instead = "But a lottery that is just as fair does better for people overall. "
    return [
        *blocks,
        instead + best._plain_verdict(),
        *_ranks(record),
        *_change(record, None),
        *([] if certain else people.outcomes(record.instance, best._distribution, advice)),
        *_efficiency(record),
    ]


def possible(record: AuditRecord) -> list[Block]:
    """Where the outcome lies among all lotteries, unless nothing could be fairer."""
    from fairaudit._optimum.frontier import frontier_blocks

    if not record.distribution or "efx" in record.idle_notions(record.setting):
        return []
    instance = record.instance
    beta, alpha = (record.findings[name].bounds.lower for name in ("efx", "ex-ante-ef"))
    if beta == alpha == 1:
        return []
    feasible = record.feasible or instance.constraints is not None
    spare = 0 if feasible else most_left_out(record.distribution, instance)
    rule = Promise.checked(beta, False, record.request.efx, spare, feasible=feasible)
    point = ("this outcome", float(beta), float(alpha))
    return frontier_blocks(instance, rule, [point], record.seconds_left)


def _change_blocks(old: Expectations, new: Expectations, most: int | None = None) -> list[Block]:
    """Which items move, and who gains or loses by it. Each table has up to `most` rows."""
    instance, agents = old.instance, range(old.appraiser.n)
    values = [(old.expected(i, i), new.expected(i, i)) for i in agents]
    gain = [i for i in agents if values[i][1] > values[i][0]]
    lose = [i for i in agents if values[i][1] < values[i][0]]
    said = f"{_subject(instance, gain)} would gain, and {_subject(instance, lose)} would lose."
    certain = old.unit == new.unit == 1
    basis = "the scoring" if instance.rankings else "their own values"
    said = f"By {basis}{'' if certain else ', on average'}, {said}"
    content: list[Block] = [said]
    changed = {i: values[i] for i in lose + gain}
    by_person = (
        _places(old, new, changed) if instance.rankings else _gains_and_losses(instance, changed)
    )
    for table in (_moves(old, new), by_person):
        if rows := table.rows[:most]:
            content.append(table._replace(rows=rows, searchable=len(rows) > plain.SMALL_GROUP))
        if len(rows) < len(table.rows):
            content.append(f"The reports list all {len(table.rows):,}.")
    return content


def _subject(instance: Model, agents: list[int]) -> str:
    if len(agents) > 5:
        return persons(len(agents))
    return plain.who(instance, agents) if agents else "nobody"


def _moves(old: Expectations, new: Expectations) -> Table:
    """For each item whose chances change, who gives them up and who takes them."""
    instance = old.instance
    shifts = defaultdict[str, dict[str, Fraction]](dict)
    for agent, name in enumerate(instance.agents):
        shift = Counter(item_chances(new, agent))
        shift.subtract(item_chances(old, agent))
        for item, amount in shift.items():
            if amount:
                shifts[item][plain.person(name)] = Fraction(amount)
    rows = [
        [item, _side(shifts[item], -1), _side(shifts[item], 1)]
        for item in instance.copies
        if item in shifts
    ]
    return Table([instance.noun.title(), "Moves from", "To"], rows)


def _side(shifts: Mapping[str, Fraction], sign: int) -> str:
    """Those who give (-1) or take (1), and what is left over if the two sides do not balance."""
    amounts = [(name, sign * x) for name, x in shifts.items()]
    amounts.append(("what is left over", -sign * sum(shifts.values(), Fraction(0))))

    def how_much(amount: Fraction) -> str:
        if amount < 1:
            return f" ({plain.chance(amount, about='')} chance)"
        return f" (×{plain.figure(amount, about='')})" * (amount > 1)

    said = [name + how_much(amount) for name, amount in amounts if amount > 0]
    return listing(said, len(said))


def _places(old: Expectations, new: Expectations, agents: Iterable[int]) -> Table:
    rows = [
        [old.instance.agents[i], ranks.chances_by_place(old, i), ranks.chances_by_place(new, i)]
        for i in agents
    ]
    return Table(["Person", "Before", "After"], rows)


def _change_in_value(gain: Fraction) -> Figure:
    return Figure(f"{'gains' if gain > 0 else 'loses'} {plain.figure(abs(gain), about='')}", gain)


def _gains_and_losses(instance: Model, values: Mapping[int, tuple[Fraction, Fraction]]) -> Table:
    sign, worth = (-1, "Cost") if instance.sign == "chores" else (1, "Worth")
    rows = [
        [
            instance.agents[agent],
            *plain.figures(sign * old, sign * new, about=""),
            _change_in_value(new - old),
        ]
        for agent, (old, new) in values.items()
    ]
    return Table(["Person", f"{worth} now", f"{worth} after", "Change"], rows)
