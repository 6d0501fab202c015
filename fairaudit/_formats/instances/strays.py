"""The rows and columns of a table of values that may not be agents or goods at all.

People keep totals, seats and a survey's own columns in the same sheet as the values. Totals are
skipped, since arithmetic can show what they are. The rest can only be suspected, so they are read,
with a warning that names the option which reads them rightly.
"""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from fairaudit._formats.names import name_of
from fairaudit._formats.options import Options
from fairaudit._formats.tables import headers, summaries
from fairaudit._model.errors import warn
from fairaudit._model.keywords import option
from fairaudit._model.words import listing

_SEATS = re.compile(
    r"\b(?:seats?|slots?|places?|spots?|spaces|openings|vacanc\w+|capacit\w+|quotas?|copies|counts?"
    r"|quantit\w+|qty|need(?:s|ed)?|required|wanted|available|supply|stock|demand|limits?|size"
    r"|headcount|how many|number|no of|max \w+s|per (?:shift|slot|day|group|team|room|item)"
    r"|staff(?:ing)?|positions|pl[aä]tze|anzahl"
    r"|kapazität|bedarf|effectifs?|nombre de|besoins?|plazas|cupos?|vagas|posti|plaatsen|plekken"
    r"|aantal|platser|plasser|pladser|paikat|miejsca?|kontenjan|мест[ао]?|количество|定員|人数"
    r"|名额|정원)\b"
)
_LOAD = re.compile(
    r"(?:max\w*|number of|no of|how many) \w+s\b.*|\w+s (?:wanted|needed)|quota|load"
)
_ABOUT_THE_RESPONSE = re.compile(
    r"(?:response|respondent|participant|student|user)?(?:id|number)|progress|seconds|minutes"
    r"|duration.*|time(?:stamp|taken|spent)|(?:start|end|recorded|submit|completion)(?:date|time)"
    r"|finished|completed?|status|consent|age|gender|year|gpa|lastpage|seed|location.+itude"
    r"|rank|priority|budget|weight|share"
)
_QUESTION = re.compile(r"q\d*[_. -]?\d+.*|.+\[.+\]", re.IGNORECASE)


def real_agents_and_goods(
    values: np.ndarray,
    agents: Sequence[str],
    goods: Sequence[str],
    source: str,
    options: Options,
    entitlements: np.ndarray | None = None,
) -> tuple[list[int], list[int]]:
    """The positions of the agents and goods to read. Warns of the others, and of doubtful ones.

    `values` has a row of floats for each agent, with NaN where a cell holds no number.
    """
    rows, columns = list(range(len(agents))), list(range(len(goods)))
    if not options.take("keep_totals"):
        rows, columns = summaries.real_lines(
            values,
            agents,
            goods,
            source,
            weights=entitlements,
            vouched=_picked_by_name(options),
            remedy=f"; {option('keep_totals')} would read it",
        )
    if (len(rows), len(columns)) != values.shape:
        values = values[np.ix_(rows, columns)]
    _warn_of_seats(values, [agents[k] for k in rows], source, options)
    _warn_of_ranks(values, source, options)
    if options.item_columns is None:
        _warn_of_loads([goods[k] for k in columns], source)
    return rows, columns


def look_like_rankings(values: np.ndarray, fewest: int = 3) -> bool:
    """Whether most rows hold 1, 2, 3 and so on, with few ties. NaN stands for an empty cell.

    Such a row must reach `fewest`, since a short one comes about by chance.
    """
    if len(values) < 2 or 2 * np.count_nonzero(values == 1) <= len(values):
        return False
    rising = np.sort(values, axis=1)  # with NaN last
    steps, counts = np.diff(rising, axis=1, prepend=0), np.isfinite(values).sum(axis=1)
    at_position = rising == np.arange(1, values.shape[1] + 1)
    follows = (at_position | (steps == 1) | (steps == 0) | np.isnan(rising)).all(axis=1)
    levels = (steps > 0).sum(axis=1)
    is_ranking = follows & (rising[:, 0] == 1) & (levels >= fewest) & (4 * levels >= 3 * counts)
    return bool(2 * is_ranking.sum() > len(values))


def _warn_of_ranks(values: np.ndarray, source: str, options: Options) -> None:
    """Warn of values that may be ranks. As costs they keep their order, so no harm is done."""
    is_settled = options.format in ("wide", "long") or options.costs
    fewest = 2 if len(values) >= 10 else 3 if len(values) >= 3 else 4
    with np.errstate(all="ignore"):
        if is_settled or not look_like_rankings(values, fewest):
            return
    warn(
        f"{source}: most rows look like rankings, but are read as values, where more is better; "
        f"if 1 is the best, set {option('format', 'ranks')}"
    )


def sounds_like_seats(label: str) -> bool:
    words = summaries.words_of(label)
    return _SEATS.search(words) is not None or words == "cap" or label.startswith("# ")


def _picked_by_name(options: Options) -> set[str]:
    given = options.item_columns
    if isinstance(given, str):
        return {given, *map(str.strip, given.split(","))}
    return set() if given is None else set(map(name_of, given))


def _warn_of_seats(
    values: np.ndarray, agents: Sequence[str], source: str, options: Options
) -> None:
    """Warn of an agent whose row may give the number of copies of each good."""
    for k, agent in enumerate(agents):
        is_suspect = sounds_like_seats(agent)
        if not is_suspect and k in (0, len(agents) - 1) and options.copies is None:
            is_suspect = _is_unlike_the_others(values, k, is_named_so=agent.lower() == "max")
        if not is_suspect or not agent or len(agents) < 2:
            continue
        counts = values[k][np.isfinite(values[k])]
        are_counts = (counts >= 0).all() and (counts == counts.round()).all()
        others = (other for other in agents if other != agent)
        if are_counts and not summaries.is_one_of_a_series(agent, others):
            warn(
                f"{source}: {agent!r} is read as an agent; if its numbers are the seats or copies "
                f"of each item, give {option('copies')} {agent!r}"
            )


def _is_unlike_the_others(values: np.ndarray, k: int, *, is_named_so: bool) -> bool:
    """Whether a row of positive numbers stands apart from the rest, as a row of seats would.

    Less is enough if it `is_named_so`, as "Max" is, who could also be a person.
    """
    if min(values.shape[0] - 3, values.shape[1] - 1) < 1 or not (values[k] >= 1).all():
        return False
    row, others = values[k], np.nan_to_num(np.delete(values, k, axis=0))
    with np.errstate(all="ignore"):
        total, totals = row.sum(), others.sum(axis=1)
        if totals.min() <= total <= totals.max():
            return len(others) >= 10 and total == len(others) and total not in totals
        return bool(
            total == len(others)  # a seat for everyone
            or np.ptp(totals) == 0  # the others all spend the same points, or rank the goods
            or row.min() > others.max()
            or row.mean() > 1.5 * others.max()
            or 4 * total <= totals.min()
            or (is_named_so and total < totals.min())
            or (others != others.round()).any(axis=1).all()  # only this row is whole numbers
        )


def _warn_of_loads(goods: Sequence[str], source: str) -> None:
    """Warn of a good whose column may give the number of goods that each agent can use."""
    for good in goods:
        if _LOAD.fullmatch(summaries.words_of(good)):
            warn(
                f"{source}: {good!r} is read as an item; if it says how many items each agent can "
                f"use, give {option('capacity')} {good!r}"
            )


def warn_of_survey_columns(goods: Sequence[str], source: str) -> None:
    """Warn of goods that look like a survey's own columns, such as `Progress` or `Duration`."""
    stems = Counter(good.partition("_")[0] for good in goods if "_" in good)
    stem, count = stems.most_common(1)[0] if stems else ("", 0)
    family = [
        g for g in goods if _QUESTION.fullmatch(g) or (count > 1 and g.startswith(stem + "_"))
    ]
    answers = set(family) if len(family) >= max(2, len(goods) / 2) else set(goods)
    if strays := [
        repr(good)
        for good in goods
        if good not in answers
        or _ABOUT_THE_RESPONSE.fullmatch("".join(filter(str.isalnum, good.casefold())))
    ]:
        warn(
            f"{source}: {listing(strays)} may not be among the items, but will be read as such; "
            f"{headers.advice()}"
        )
