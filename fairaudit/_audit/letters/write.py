"""Write every agent's letter."""

from collections.abc import Sequence

from fairaudit._audit.letters import personal, settlement
from fairaudit._audit.letters.folder import LetterFolder
from fairaudit._audit.letters.letter import Chances, Letter
from fairaudit._audit.letters.ranked import RankedLetter
from fairaudit._audit.record import AuditRecord
from fairaudit._model import feasibility
from fairaudit._model.errors import warn
from fairaudit._reporting.agent_summary import agent_summaries, item_chances


def write_letters(
    record: AuditRecord, folder: LetterFolder, name_others: bool, note: Sequence[str]
) -> None:
    """Write every agent's letter, and warn if any gives another verdict than the audit does."""
    factors = personal.factors(record.expectations.appraiser, record.distribution)
    parts = zip(
        record.summaries,
        _chances(record),
        factors,
        _useful_leftovers(record),
        settlement.paragraphs(record),
        strict=True,
    )
    obstacles, at_minimum = {}, {}
    if record.certain:
        obstacles = feasibility.obstacles(record.instance, *record.distribution)
        at_minimum = feasibility.at_minimum(record.instance, *record.distribution)
    kind = RankedLetter if record.instance.rankings else Letter
    letters = (
        kind(record, *part, obstacles, at_minimum, name_others, note).document() for part in parts
    )
    folder.write(letters, record.seconds_left)
    personal.warn_of_differences(record, factors)


def _chances(record: AuditRecord) -> Sequence[Chances | None]:
    """Each agent's chances before the draw, if there is one and they are known."""
    if before := record.drawn_from if record.certain else record.expectations:
        summaries = agent_summaries(before) if record.certain else record.summaries
        possible = {name for agent in range(len(summaries)) for name in item_chances(before, agent)}
        return [Chances(before, summary, possible) for summary in summaries]
    if record.origin and not record.was_drawn:
        warn(
            "the letters do not mention the draw: the lottery in its file has other names than "
            "the instance, or does not have this outcome"
        )
    return [None] * len(record.instance.agents)


def _useful_leftovers(record: AuditRecord) -> list[list[str]]:
    """For each agent, the items that one allocation leaves over and that would add to her share."""
    names = list(record.instance.copies)
    leftovers: list[list[str]] = [[] for _ in record.instance.agents]
    if record.certain:
        for waste in feasibility.wasted(record.instance, *record.distribution):
            for agent in waste.agents:
                leftovers[agent].append(names[waste.kind])
    return leftovers
