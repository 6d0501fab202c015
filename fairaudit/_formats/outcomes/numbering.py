"""Settle what an outcome's numbers mean: whether they count from 0 or 1, and whom they name.

An outcome is first read by the instance's own names. If that fails in a way that shows another
numbering, it is read again. Where the numbers fit more than one, a warning says which was used.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace

from fairaudit._formats.names import ZeroUsed, is_number
from fairaudit._formats.outcomes.builder import Builder
from fairaudit._model.errors import InputError, collecting_warnings, warn
from fairaudit._model.keywords import option
from fairaudit._model.outcome import Outcome

Reader = Callable[[Builder], Outcome]


def read_counted(reader: Reader, builder: Builder) -> Outcome:
    """Run the reader by the agents' names, and if that fails, with numbers standing for them."""
    builder = builder.counting(item=builder.options.first_item)
    try:
        with collecting_warnings() as said:
            outcome = _counting_from_zero_if_used(reader, builder, [])
    except InputError as error:
        outcome, said = _with_agents_by_number(reader, builder, error)
    finally:  # after a failure too, since a warning may say how the source was misunderstood
        for message in dict.fromkeys(said):
            warn(message)
    return outcome


def _with_agents_by_number(
    reader: Reader, builder: Builder, failure: InputError
) -> tuple[Outcome, list[str]]:
    """Read `1` as "Agent 1", or else as a position, and return the warnings too.

    `failure` is the error of the reading by names. It stands unless all agents are numbers.
    """
    agents, first = builder.instance.agents, builder.options.first_item
    if any(map(is_number, agents)):
        raise failure
    by_name = _by_last_number(agents)
    by_position = {} if first is None else {str(k): name for k, name in enumerate(agents, first)}
    for numbers in (x for x in (by_name, by_position) if len(x) == len(agents)):
        tried: list[Builder] = []
        try:
            with collecting_warnings() as said:
                numbered = replace(builder, agent_numbers=numbers)
                outcome = _counting_from_zero_if_used(reader, numbered, tried)
        except InputError as error:
            if (used := tried[-1].agents.asked) and all(map(is_number, used)):
                failure = error  # this reading got further than the one by names
            continue
        if (used := tried[-1].agents.asked) and all(map(is_number, used)):
            builder.options.take("first_item")
            if doubts := [k for k in numbers if k in used and numbers[k] != by_position.get(k)]:
                said.append(
                    f"{builder.source}: agent {doubts[0]} is read as {numbers[doubts[0]]!r}"
                )
            return outcome, said
    raise failure


def _counting_from_zero_if_used(reader: Reader, builder: Builder, tried: list[Builder]) -> Outcome:
    """Run the reader, and again each time that agents or goods turn out to be counted from 0.

    The builder of each attempt is added to `tried`.
    """
    given = builder.options.first_item
    zeros: dict[str, ZeroUsed] = {}
    while True:
        tried.append(builder)
        try:
            outcome = reader(builder)
        except ZeroUsed as error:
            zeros[error.what] = error
            builder = builder.counting(**{error.what: 0})
            continue
        except InputError as error:
            if zeros:
                raise InputError(f"{error} (counting from 0, since 0 is used)") from None
            raise
        if not (what := _follows_the_other(builder)):
            break
        builder = builder.counting(**{what: 0})
    for what, zero in zeros.items():
        asked = (builder.goods if what == "item" else builder.agents).asked
        if "0" not in asked or not all(map(is_number, asked)):
            raise zero  # among names, 0 more likely stands for "none"
    if given is None:
        warn_of_numbers(builder)
    elif any(map(is_number, builder.goods.asked)) or "items" in builder.instance.unnamed:
        builder.options.take("first_item")
    if builder.agents.first == 0 and "0" not in builder.agents.asked:
        warn(
            f"{builder.source}: agents are counted from 0, as the items are; to count them from 1, "
            "list the last agent too"
        )
    elif builder.agents.first == 0 and given is None:
        warn(f"{builder.source}: agent 0 is read as the first, {builder.instance.agents[0]!r}")
    return outcome


def _is_open(builder: Builder, what: str) -> bool:
    """Whether the instance has no names for them, and the source's numbers fit either way."""
    names, mark = (builder.goods, "items") if what == "item" else (builder.agents, "agents")
    if mark not in builder.instance.unnamed or names.first is not None or not names.asked:
        return False
    return names.labels[-1] not in names.asked


def _follows_the_other(builder: Builder) -> str | None:
    """Which of "agent" and "item" to count from 0 too, since the source counts the other so."""
    if _is_open(builder, "item") and builder.agents.first == 0:
        return "item"
    if _is_open(builder, "agent") and builder.goods.first == 0:
        return "agent"
    return None


def warn_of_numbers(builder: Builder) -> None:
    """Say how the goods were counted, if the source left that in doubt."""
    goods, items = builder.goods, list(builder.instance.copies)
    if goods.first == 0:
        warn(
            f"{builder.source}: items are counted from 0, so item 0 is the one that results call "
            f"{items[0]!r}; {option('first_item', 0)} confirms it"
        )
    elif _is_open(builder, "item") and not _counts_agents_from_one(builder):
        warn(
            f"{builder.source}: the numbers fit items counted from 1 and from 0; item "
            f"{(least := min(map(int, goods.asked)))} is read as the instance's item {least}, not "
            f"{least + 1}; {option('first_item', 0)} or 1 settles it"
        )
    elif builder.instance.item_aliases and goods.first is None:
        _warn_of_numbers_in_names(builder, items)


def _counts_agents_from_one(builder: Builder) -> bool:
    last = builder.agents.labels[-1]
    return (
        builder.names_agents
        and "agents" in builder.instance.unnamed
        and last in builder.agents.asked
    )


def _warn_of_numbers_in_names(builder: Builder, items: list[str]) -> None:
    """PrefLib's alternative 2 may be called "Topic 1", and then the number 1 could mean it."""
    ending = _by_last_number(items)
    for number in sorted(filter(is_number, builder.goods.asked), key=int):
        read = items[builder.goods[number]]
        others = {ending.get(number), builder.instance.item_aliases.get(number)} - {None, read}
        if others:
            warn(
                f"{builder.source}: {number} is read as the alternative {read!r}, but could mean "
                f"{others.pop()!r}; give names, or set {option('first_item', 0)} or 1"
            )
            return


def _by_last_number(names: Iterable[str]) -> dict[str, str]:
    """The names that end in a number, by that number."""
    endings = ((re.search(r"(?<!\d)0*(\d{1,9})\W*$", name), name) for name in names)
    return {match[1]: name for match, name in endings if match}
