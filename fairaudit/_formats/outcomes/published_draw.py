"""Check the files of a public draw, for a reader who does not trust whoever wrote them.

A *published file* holds the tickets and their commitment, and a *result* the ticket that was drawn.
Everything that follows from a file's other fields is worked out again, and must be as it states.
"""

import re
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from fairaudit._formats.json_text import check_version, listed, mapping, required
from fairaudit._formats.names import loose, name_of
from fairaudit._model import tickets
from fairaudit._model.errors import InputError, at, quoted, warn
from fairaudit._model.numbers import exact, readable, text, whole
from fairaudit._model.outcome import DrawOrigin, Entry, Outcome
from fairaudit._model.records import FrozenDict, format_name, plain
from fairaudit._model.tickets import Publication, TicketRange

FORMATS = {format_name("draw", version): version for version in (2, 3)}
_PUBLISHED_KEYS = {"format", "commitment", "tickets", "lottery"}
_RESULT_KEYS = _PUBLISHED_KEYS | {"public", "canonical", "ticket", "probability", "allocation"}

# Cyrillic, Greek and Latin letters that most fonts draw as they do another.
_HOMOGLYPHS = str.maketrans(
    "\u0430\u0441\u0501\u0435\u04bb\u0456\u0458\u04cf\u043e\u0440\u051b\u0455\u051d\u0445\u0443"
    "\u0410\u0412\u0421\u0415\u041d\u0406\u0408\u041a\u041c\u041e\u0420\u0405\u0422\u0425\u0423"
    "\u0391\u0392\u0395\u0396\u0397\u0399\u039a\u039c\u039d\u039f\u03a1\u03a4\u03a5\u03a7"
    "\u03bf\u03bd\u0251\u0261I",
    "acdehijlopqswxy" "ABCEHlJKMOPSTXY" "ABEZHlKMNOPTYX" "ovagl",
)  # fmt: skip
# Characters that print as nothing, beside those that Unicode files under control and format.
_BLANKS = re.compile("[\u034f\u115f\u1160\u2800\ufe00-\ufe0f\U000e0100-\U000e01ef]")


@dataclass(frozen=True, repr=False)
class PublishedOutcome(Outcome):
    """The outcome in a file that holds a publication, which `draw` must then go by."""

    _publication: Publication = field(kw_only=True)


def check(content: Any) -> Publication | None:
    """Raise `InputError` if `content` is a file of a draw that contradicts itself.

    Returns the publication that it holds, as published files and results of version 3 do, or None.
    Removing or changing "format" does not get a file past the check.
    """
    if isinstance(content, Mapping):
        name = str(content.get("format"))
        has_hash = isinstance(content.get("commitment"), str) and "tickets" in content
        if name in FORMATS or (has_hash and content.keys() & {"lottery", "public"}):
            return _check_public(content)
        if name == format_name("draw") and "allocation" in content:
            _check_one_outcome(content)
        content = content.get("lottery")
    if isinstance(content, list | tuple) and any(map(_has_tickets, content)):
        _checked_ranges(content, None)
    return None


def origin(content: Any) -> DrawOrigin | None:
    """How the allocation was drawn, if `content` is the result of a draw that passed `check`."""
    if not (isinstance(content, Mapping) and "allocation" in content):
        return None
    name = str(content.get("format"))
    if name in FORMATS and "ticket" in content:
        sources = tuple(tickets.checked_sources(content["public"], FORMATS[name]))
        lottery = tuple(map(_entry, content["ranges"])) if FORMATS[name] == 3 else ()
        commitment = str(content["commitment"])
        return DrawOrigin(None, commitment, content.get("announcement"), sources, lottery)
    if name == format_name("draw") and "seed" in content:
        return DrawOrigin(seed=str(content["seed"]), lottery=_drawn_from(content))
    return None


def _drawn_from(content: Mapping[Any, Any]) -> tuple[Entry, ...]:
    """The lottery of a private draw. Files from before release 1.2 do not have it."""
    with at("drawn_from"):
        rows = listed(content.get("drawn_from", []), "a list of outcomes")
        lottery = tuple(_entry(mapping(row, "an outcome")) for row in rows)
        if lottery and (total := sum(probability for probability, _ in lottery)) != 1:
            raise InputError(f"the probabilities sum to {readable(total)}, and not exactly to 1")
    return lottery


def _has_tickets(row: Any) -> bool:
    return isinstance(row, Mapping) and row.keys() >= set(TicketRange._fields)


def _check_public(content: Mapping[Any, Any]) -> Publication | None:
    if (version := FORMATS.get(str(content.get("format")))) is None:
        check_version(content)
        raise InputError(f"it has a commitment, so its format must be {' or '.join(FORMATS)}")
    if version == 2 and "announcement" in content:
        raise InputError("it has an announcement, which a commitment of version 2 does not bind")
    is_result = "ticket" in content
    keys = _RESULT_KEYS if is_result else _PUBLISHED_KEYS
    if version == 3:
        keys = keys | ({"announcement", "ranges"} if is_result else {"announcement"})
    _check_keys([content], keys, version)
    if not is_result:
        return _checked_publication(content, "lottery", version)
    return _check_result(content, version)


def _check_keys(records: Sequence[Any], keys: Collection[str], version: int) -> None:
    """Refuse a key that the hash does not bind. Version 2 once allowed them, so there it warns."""
    for record in records:
        for key in sorted(keys):
            required(record, key)
    if others := [key for record in records for key in record if key not in keys]:
        message = f"the commitment does not bind the key {quoted(others[0])}"
        if version == 3:
            raise InputError(message)
        warn(f"{message}, so it is ignored")


def _expect(content: Mapping[Any, Any], key: str, right: Any, source: str) -> None:
    if (stated := plain(required(content, key))) != right:
        raise InputError(f"{key!r} is {quoted(stated)}, but {source} {quoted(right)}")


def _checked_publication(content: Mapping[Any, Any], key: str, version: int) -> Publication:
    announcement = tickets.checked_announcement(content["announcement"]) if version == 3 else None
    rows = listed(content[key], "a list of outcomes")
    publication = _checked_ranges(rows, announcement)
    _check_keys(rows, TicketRange._fields, version)
    _expect(content, "tickets", text(publication.tickets), "the probabilities give")
    _expect(content, "commitment", publication.commitment, "the file's content has the hash")
    warn_of_look_alikes(publication)
    return publication


def _checked_ranges(rows: Sequence[Any], announcement: str | None) -> Publication:
    """Number the tickets afresh from the probabilities, and compare each row with the result."""
    entries = []
    for number, row in enumerate(rows, 1):
        with at(f"outcome {number}"):
            entries.append(_entry(mapping(row, "an outcome with its tickets")))
    if (total := sum(probability for probability, _ in entries)) != 1:
        raise InputError(f"the probabilities sum to {readable(total)}, and not exactly to 1")
    publication = Publication.of(entries, announcement)
    if len(publication.ranges) < len(rows):
        raise InputError("an outcome is listed twice, which `draw --commit` never does")
    for number, (row, each) in enumerate(zip(rows, publication.ranges, strict=True), 1):
        right = each.as_json()
        with at(f"outcome {number}"):
            if plain(row["allocation"]) != right["allocation"]:
                raise InputError(
                    "the outcomes and their names are not ordered and spelled as `draw --commit` "
                    "writes them, so the tickets and the commitment do not belong to this lottery"
                )
            _expect(row, "probability", right["probability"], "`draw --commit` writes")
            stated = required(row, "first"), required(row, "last")
            if stated != (right["first"], right["last"]):
                raise InputError(
                    f"it holds tickets {quoted(stated[0])} to {quoted(stated[1])}, but the "
                    f"probabilities give it {quoted(right['first'])} to {quoted(right['last'])} "
                    f"of {readable(publication.tickets)}"
                )
    return publication


def _entry(row: Mapping[Any, Any]) -> Entry:
    if (probability := exact(required(row, "probability"))) <= 0:
        raise InputError(f"its probability is {readable(probability)}, so it can hold no ticket")
    allocation = mapping(required(row, "allocation"), "a mapping from agents to items")
    bundles = {
        name_of(agent): tuple(map(name_of, listed(goods, "a list of items")))
        for agent, goods in allocation.items()
    }
    return Entry(Fraction(probability), FrozenDict(bundles))


def _check_result(content: Mapping[Any, Any], version: int) -> Publication | None:
    """Draw the ticket again. Only version 3 has the ranges that tie an allocation to it."""
    publication = _checked_publication(content, "ranges", version) if version == 3 else None
    total = whole(content["tickets"], "the number of tickets", 1)
    sources = tickets.checked_sources(content["public"], version)
    canonical = tickets.canonical_form(
        sources, version, len(publication.ranges) if publication else 1
    )
    _expect(content, "canonical", canonical, "the public value reads as")
    if not re.fullmatch("[0-9a-f]{64}", commitment := str(content["commitment"])):
        raise InputError(f"the commitment {quoted(commitment)} is not a SHA-256")
    ticket = tickets.winning_ticket(commitment, canonical, total)
    _expect(content, "ticket", text(ticket), "the commitment and the public value draw")
    if publication:
        won = publication.holder(ticket).as_json()
        for key in ("allocation", "probability"):
            _expect(content, key, won[key], f"ticket {readable(ticket)} gives")
    held = exact(content["probability"]) * total
    if held.denominator != 1 or not 0 < held <= total:
        raise InputError(f"no outcome of {readable(total)} tickets has the stated probability")
    _check_one_outcome(content)
    return publication


def _check_one_outcome(content: Mapping[Any, Any]) -> None:
    """A result gives its allocation twice: people read "allocation", and `audit` "lottery"."""
    certain = [{"probability": "1", "allocation": plain(content["allocation"])}]
    if plain(content.get("lottery")) != certain:
        raise InputError("'allocation' and 'lottery' do not give the same drawn outcome")


def warn_of_look_alikes(publication: Publication) -> None:
    """Warn of two names that the hash tells apart, and a reader of the table might not.

    They differ only in case, spacing, invisible characters or letters of the same shape.
    """
    bundles = {goods for each in publication.ranges for goods in each.allocation.values()}
    agents, goods = set(publication.ranges[0].allocation), set[str]().union(*bundles)
    for what, names in (("agents", agents), ("items", goods)):
        if pair := _same_under(loose, names) or _same_under(_shape, names):
            warn(
                f"the {what} {pair[0]!a} and {pair[1]!a} look alike, but the draw tells them apart"
            )


def _same_under(appearance: Callable[[str], str], names: set[str]) -> tuple[str, str] | None:
    seen: dict[str, str] = {}
    for name in sorted(names):
        if (other := seen.setdefault(appearance(name), name)) != name:
            return other, name
    return None


def _shape(name: str) -> str:
    letters = _BLANKS.sub("", unicodedata.normalize("NFKD", name)).translate(_HOMOGLYPHS)
    return "".join(letter for letter in letters if unicodedata.category(letter)[0] not in "CZ")
