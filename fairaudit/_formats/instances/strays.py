"""The rows and columns of a table of values that may not be agents or goods at all.

People keep totals, seats and a survey's own columns in the same sheet as the values. Totals are
skipped, since arithmetic can show what they are. The rest can only be suspected, so they are read,
with a warning that names the option which reads them rightly.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from fairaudit._formats.names import name_of
from fairaudit._formats.options import Options
from fairaudit._formats.tables import headers, summaries
from fairaudit._formats.tables.cell_numbers import approximate, looks_numeric
from fairaudit._formats.tables.grid import Grid, cell_at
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
# Each form that people's names may share, with how many must have it to make an exception odd.
_FORMS_OF_NAMES = (
    (re.compile(r".*[\d@].*"), 3),  # a student's number, or an address
    (re.compile(r"[^(\[*#].*(?<!:)"), 3),  # anything but a remark or a caption
    (re.compile(r"[^a-z].*[ ,][^a-z ].*"), 8),  # a given name and a family name
)


def real_agents_and_goods(
    values: np.ndarray,
    agents: Sequence[str],
    goods: Sequence[str],
    source: str,
    options: Options,
    entitlements: np.ndarray | None = None,
    lines: Sequence[int] = (),
) -> tuple[list[int], list[int]]:
    """The positions of the agents and goods to read. Warns of the others, and of doubtful ones.

    `values` has a row of floats for each agent, with NaN where a cell holds no number. `lines` says
    where each agent stands in the file, if she has a line of her own.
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
    if lines and len(rows) < len(agents):  # a line that was skipped is not an empty one
        lines = [lines[k] - (k - kept) for kept, k in enumerate(rows)]
    names = [agents[k] for k in rows]

    def is_odd(k: int) -> bool:
        may_be_a_limit = names[k].lower() == "max"
        return _stands_apart(lines, k) or _has_odd_numbers(values, k, may_be_a_limit=may_be_a_limit)

    warn_of_seats(names, values.__getitem__, is_odd, source, options)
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


def _sounds_like_seats(label: str) -> bool:
    words = summaries.words_of(label)
    return _SEATS.search(words) is not None or words == "cap" or label.startswith("# ")


def _picked_by_name(options: Options) -> set[str]:
    given = options.item_columns
    if isinstance(given, str):
        return {given, *map(str.strip, given.split(","))}
    return set() if given is None else set(map(name_of, given))


def warn_of_seats(
    agents: Sequence[str],
    numbers_of: Callable[[int], np.ndarray],
    is_odd: Callable[[int], bool],
    source: str,
    options: Options,
) -> None:
    """Warn of an agent whose row may give the number of copies of each item.

    Its label may say so. Otherwise it must be the first or the last, and either its label is unlike
    all the others, or the caller finds that it `is_odd`.
    """
    ends = (0, len(agents) - 1) if len(agents) > 3 and options.copies is None else ()
    for k, agent in enumerate(agents if len(agents) > 1 else ()):
        if _sounds_like_seats(agent) or (k in ends and (_has_odd_label(agents, k) or is_odd(k))):
            counts = np.nan_to_num(numbers_of(k))
            are_counts = counts.any() and (counts >= 0).all() and (counts == counts.round()).all()
            others = (other for other in agents if other != agent)
            if agent and are_counts and not summaries.is_one_of_a_series(agent, others):
                warn(
                    f"{source}: {agent!r} is read as a person; if its numbers are the seats or "
                    f"copies of each item, give {option('copies')} {agent!r}"
                )


def _stands_apart(lines: Sequence[int], k: int) -> bool:
    """Whether the first or last agent is the only one whom an empty line parts from the next."""
    gaps = [below - above > 1 for above, below in pairwise(lines)]
    return sum(gaps) == 1 and gaps[-1 if k else 0]


def _has_odd_label(agents: Sequence[str], k: int) -> bool:
    """Whether all the other names have a form that the first or last one lacks."""
    others = agents[:k] or agents[1:]
    return any(
        len(others) >= enough and not form.fullmatch(agents[k]) and all(map(form.fullmatch, others))
        for form, enough in _FORMS_OF_NAMES
    )


def _has_odd_numbers(values: np.ndarray, k: int, *, may_be_a_limit: bool) -> bool:
    """Whether the first or last row holds counts, and is plainly unlike each of the others.

    Less is enough if its label `may_be_a_limit`, as "Max" is, who could also be a person.
    """
    row = values[k]
    if len(row) < 2 or not row.min() >= 1:
        return False
    others = values[:k] if k else values[1:]
    others = np.where(np.isfinite(others), others, 0)
    with np.errstate(all="ignore"):
        total, totals, top = row.sum(), others.sum(axis=1), others.max()
        if (totals == totals[0]).all():  # the others spend the same points, or rank the goods
            is_no_accident = len(others) > 3 or totals[0] % 10 == 0 or total == len(others)
            is_far = 5 * abs(total - totals[0]) > totals[0]  # and no slip in someone's sum
            return bool(is_no_accident and is_far)
        least = totals.min()
        if total < least and (total == len(others) or 4 * total <= least or may_be_a_limit):
            return True
        if row.max() > top:  # beyond a scale whose end many reach, or far beyond all values
            is_a_scale = np.count_nonzero(others == top) >= 8
            return bool(is_a_scale or row.min() > top or row.mean() > 1.5 * top)
        if (others != others.round()).any(axis=1).all():  # only this row is whole numbers
            return True
        if len(others) < 8 or len(row) < 4:
            return False
        rated = others != 0
        is_only_full_row = rated.mean() ** len(row) < 0.02 and not rated.all(axis=1).any()
        is_only_even_row = 3 * np.ptp(row) < np.ptp(others, axis=1).min()
        return bool(total >= len(others) and (is_only_full_row or is_only_even_row))


def warn_of_missing_header(grid: Grid) -> None:
    """Warn if the header is a name and then numbers like those below, as an agent's row would be.

    Items that go by number are mostly in order, or have numbers far above the values.
    """
    (corner, *labels), *body = grid.rows
    if not corner.text or headers.role(corner) or not all(map(looks_numeric, labels)):
        return
    sample = [[cell_at(row, k + 1) for k in range(len(labels))] for row in body[:20]]
    numbers, *values = np.nan_to_num(approximate([labels, *sample], None))
    is_in_order = (np.diff(numbers) == 1).all()
    if not is_in_order and np.abs(numbers).min() <= np.abs(values).max():
        warn(
            f"{grid.source}: the row of {corner.text!r} is read as the header, so its numbers are "
            "names; if they are not, add a header above it"
        )


def _warn_of_loads(goods: Sequence[str], source: str) -> None:
    """Warn of a good whose column may give the number of goods that each agent can use."""
    for good in goods:
        if _LOAD.fullmatch(summaries.words_of(good)):
            warn(
                f"{source}: {good!r} is read as an item; if it says how many items each person can "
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
