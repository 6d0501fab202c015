"""What each person answered, in any layout, and how untidy answers become clean rankings.

A slip that can mean only one thing is mended, with a warning that names its place. A name that may
be misspelt is never changed, since it may be an item of its own.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from statistics import median
from typing import NamedTuple

from fairaudit._formats.instances import side_files
from fairaudit._formats.instances.constraints import plain
from fairaudit._formats.names import Names, is_number, loose, name_of, resembled
from fairaudit._formats.options import Options
from fairaudit._model.errors import InputError, at, quoted, warn
from fairaudit._model.keywords import option
from fairaudit._model.numbers import Exact, exact
from fairaudit._model.rankings import Places, places_by
from fairaudit._model.words import listing

_COMPARISONS = 100_000  # of two names, in the search for misspellings
_COMMON = 5  # if most items are named this often, one that is named once stands out


class Choice(NamedTuple):
    """One item in one person's answer."""

    item: str  # as she wrote it
    rank: Exact  # lower is better, and equal is a tie
    where: str  # for messages, such as "row 3, column C"


class Answer(NamedTuple):
    """One person's choices."""

    agent: str
    where: str
    choices: Sequence[Choice]


def plainly(text: str) -> str:
    """The text, but 12 where a program has written that number as 12.0 or 1.2E+01."""
    if re.fullmatch(r"\d{1,9}\.\d{1,12}(?:[eE]\+\d{1,2})?|\d[eE]\+\d{1,2}", text):
        return str(number.numerator) if (number := exact(text)).denominator == 1 else text
    return text


def listed_items(named: Iterable[str], options: Options) -> list[str]:
    """The items that `--copies` lists. The names in the answers show which column holds them."""
    if side_files.is_file(given := options.copies):
        names = Names("item", {loose(name): name for name in named}.values())
        with at(f"{option('copies')} {given}"):
            return side_files.names_in(Path(given), names, options)
    return list(map(name_of, given)) if isinstance(given := plain(given), Mapping) else []


def rankings(
    answers: Sequence[Answer],
    offered: Sequence[str],
    listed: Sequence[str],
    options: Options,
    source: str,
) -> tuple[list[str], list[Places]]:
    """The items, and each person's places for them.

    `offered` has the items that the layout itself names, as a grid's headings do. `listed` has
    those in a separate list, whose spelling counts.
    """
    first = {c.item: c for answer in answers[::-1] for c in answer.choices}
    counts = Counter(choice.item for answer in answers for choice in answer.choices)
    spelling = _spellings(counts, offered or listed, options)
    _warn(
        source,
        [
            f"{first[text].where}: {quoted(text)} is read as {quoted(name)}"
            for text, name in spelling.items()
            if text != name and not is_number(loose(text))
        ],
    )
    places = _places(answers, spelling, source)
    # In sorted order, since the order of first mention would show the first person's ranking.
    ranked = list(offered) or sorted(set(spelling.values()), key=_natural)
    where = {spelling[text]: choice.where for text, choice in first.items()}
    if listed:
        _check_against_list(ranked, listed, where, source)
    elif not offered:
        _warn_of_misspellings(places, where, source)
    main, rest = (ranked, listed) if offered else (listed, ranked)
    known = Names("item", main)
    return [*main, *(name for name in rest if name not in known)], places


def _natural(name: str) -> list[tuple[int, str]]:
    """A sort key that puts p2 before p10."""
    return [(len(part) * part.isdigit(), part) for part in re.split(r"(\d+)", name)]


def _spellings(counts: Counter[str], known: Sequence[str], options: Options) -> dict[str, str]:
    """The item that each text stands for: a known one, or else its own commonest spelling."""
    names, usual = Names("item", known), dict[str, str]()
    if known and all(is_number(text) and text not in names for text in counts):
        if (start := options.take("first_item")) is not None:
            return {t: known[k] if 0 <= (k := int(t) - start) < len(known) else t for t in counts}
        if counts:
            raise InputError(
                f"the choices are numbers, but the items have names; {option('first_item')} reads "
                "numbers as positions in the list of items"
            )
    return {
        text: usual.setdefault(loose(text), text)
        if (position := names.find(text)) is None
        else names.labels[position]
        for text, _ in counts.most_common()
    }


def _places(answers: Sequence[Answer], spelling: Mapping[str, str], source: str) -> list[Places]:
    """Each answer as a ranking. A repeat counts where it first stands, and gaps close up."""
    found: list[Places] = []
    repeats, gaps, blanks = [], [], []
    for agent, where, choices in answers:
        ranks: dict[str, Exact] = {}
        for choice in (rising := sorted(choices, key=lambda c: c.rank)):
            if (item := spelling[choice.item]) in ranks:
                repeats.append(
                    f"{choice.where}: {agent!r} names {quoted(item)} twice, so only the better "
                    "place counts, and any later choices move up"
                )
            ranks.setdefault(item, choice.rank)
        # Two who tie for first place may both be ranked 1, 1.5 or 2.
        if any(choice.rank > position for position, choice in _last_of_each_tie(rising)):
            gaps.append(f"{where}: {agent!r} skips a place, so the later choices move up")
        if not choices:
            blanks.append(f"{where}: {agent!r} ranks nothing")
        found.append(places_by(ranks))
    for slips in (repeats, gaps, blanks):
        _warn(source, slips)
    return found


def _last_of_each_tie(rising: Sequence[Choice]) -> Iterable[tuple[int, Choice]]:
    return {choice.rank: (k, choice) for k, choice in enumerate(rising, 1)}.values()


def _warn(source: str, slips: Sequence[str]) -> None:
    """One warning for all the slips of a kind: the first in full, and the places of the others."""
    if slips:
        others = [slip.partition(": ")[0].partition(", column")[0] for slip in slips[1:]]
        more = f"; likewise {listing(list(dict.fromkeys(others)), 5)}" if others else ""
        warn(f"{source}: {slips[0]}{more}")


def _check_against_list(
    ranked: Sequence[str], listed: Sequence[str], where: Mapping[str, str], source: str
) -> None:
    """An item that the list lacks is an error if it resembles one there, and else a warning."""
    known, strangers = Names("item", listed), list[str]()
    for name in (name for name in ranked if name not in known):
        said = f"{where.get(name, 'the header')}: {quoted(name)} is not in the list of items"
        if len(strangers) * len(listed) < _COMPARISONS and (like := resembled(name, listed)):
            raise InputError(f"{said}; did you mean {like!r}? If not, add it to the list")
        strangers.append(f"{said}, and is read as one more")
    _warn(source, strangers)


def _warn_of_misspellings(places: Sequence[Places], where: Mapping[str, str], source: str) -> None:
    """Warn of a rare name that resembles another, or that alone is rare.

    Two names that one person ranks together are surely two items.
    """
    rankers = defaultdict[str, set[int]](set)
    for agent, ranking in enumerate(places):
        for item in ranking:
            rankers[item].add(agent)
    rarest = sorted(rankers, key=lambda item: len(rankers[item]))
    others_are_common = bool(rankers) and median(map(len, rankers.values())) >= _COMMON
    are_numbers = 2 * sum(map(is_number, rankers)) > len(rankers)
    for k, name in enumerate(rarest[: _COMPARISONS // (1 + len(rarest))]):
        apart = (other for other in rarest[k + 1 :] if rankers[other].isdisjoint(rankers[name]))
        if like := resembled(name, apart):
            doubt = f"may be a misspelling of {quoted(like)}"
        elif are_numbers and not is_number(name):
            doubt = "is not a number, as the other choices are"
        elif others_are_common and len(rankers[name]) == 1:
            doubt = "is named by nobody else"
        else:
            continue
        warn(
            f"{source}: {where[name]}: {quoted(name)} {doubt}, but is read as an item of its own; "
            f"a list of the items, given with {option('copies')}, settles it"
        )


def warn_of_split_names(answers: Sequence[Answer], source: str) -> None:
    """Warn of two choices that always follow each other, where a comma parted them."""
    counts = Counter(choice.item for answer in answers for choice in answer.choices)
    pairs = [pair for answer in answers for pair in pairwise(answer.choices)]
    together = Counter((a.item, b.item) for a, b in pairs)
    for a, b in pairs:
        is_fixed = 1 < together.pop((a.item, b.item), 0) == counts[a.item] == counts[b.item]
        if is_fixed and not is_number(a.item):
            warn(
                f"{source}: {a.where}: {quoted(f'{a.item}, {b.item}')} is read as two items; if "
                f"it is one, list the items with {option('copies')}, or put semicolons between "
                "the choices"
            )
