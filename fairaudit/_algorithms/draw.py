"""`draw`: pick one outcome of a lottery, by a seed or by a public value."""

import json
import random
import re
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Unpack

from fairaudit._algorithms.process import choose, chosen_seed
from fairaudit._formats.json_text import mapping
from fairaudit._formats.names import distinct, name_of
from fairaudit._formats.options import divided
from fairaudit._formats.outcomes import outcome_json, published_draw
from fairaudit._formats.outcomes.builder import normalised
from fairaudit._formats.read import document, label, read_model, read_outcome
from fairaudit._model import tickets
from fairaudit._model.arguments import InstanceLike, OutcomeLike, OutcomeReading
from fairaudit._model.errors import InputError, at, quoted, warn
from fairaudit._model.keywords import naming_flags, option
from fairaudit._model.model import braces
from fairaudit._model.numbers import factor_text, text
from fairaudit._model.outcome import Entry, Named, Outcome, allocation_text
from fairaudit._model.records import FrozenDict
from fairaudit._model.tickets import Publication, TicketRange
from fairaudit._model.words import plural
from fairaudit._reporting.document import Block, Code, Document, Heading, Table
from fairaudit._reporting.lottery import Lottery
from fairaudit._reporting.result import Result

_SHOWN_CELLS = 20_000  # outcomes times agents
_SEPARATORS = re.compile(r'[,;:{}"\\]')


class _Drawn(Result):
    """A drawn allocation. It is also a lottery with one outcome, so that `audit` can read it."""

    _kind = "draw"
    allocation: Named

    @property
    def lottery(self) -> Lottery:
        return Lottery((Entry(Fraction(1), self.allocation),))

    def _fields(self) -> dict[str, Any]:
        return {**super()._fields(), "lottery": self.lottery}

    def _records(self) -> list[dict[str, Any]]:
        return self.lottery._records()

    @abstractmethod
    def _how_to_check(self) -> list[Block]:
        """What someone who doubts the draw can do. It needs nobody's preferences."""

    def _report(self) -> Document:
        page = self._document()
        checking = [Heading("How to check the draw"), page.verdict, *self._how_to_check()]
        verdict = "This is the result of the draw. The end of this page says how to check it."
        return Document(page.title, verdict, [*page.blocks, *checking])


@dataclass(frozen=True, repr=False)
class Draw(_Drawn):
    """The outcome of a private draw.

    Its JSON also has `drawn_from`, the whole lottery with every outcome that was not drawn. To pass
    on the result alone, use `allocation`.

    Attributes:
        seed: Repeats the draw.
        probability: The chance that this outcome had.
        allocation: Each agent's goods.
        lottery: The allocation as a lottery with one outcome.
    """

    seed: int
    probability: Fraction
    allocation: Named
    _drawn_from: tuple[Entry, ...] = field(default=(), compare=False)

    def _fields(self) -> dict[str, Any]:
        """The file keeps the whole lottery, so that letters can say what the chances were."""
        return super()._fields() | {"drawn_from": self._drawn_from}

    def _how_to_check(self) -> list[Block]:
        return [
            "Anyone who has the lottery's file can repeat the draw with this command, and should "
            "get the same result. That does not show how the seed was chosen.",
            _command("seed", self.seed),
        ]

    def _document(self) -> Document:
        verdict = (
            f"Seed {self.seed} drew an outcome of probability {factor_text(self.probability)}."
        )
        return Document("Draw", verdict, self.lottery._blocks())


@dataclass(frozen=True, repr=False)
class Commitment(Result):
    """What to publish before a public draw: each outcome's tickets, and a hash that binds them.

    Attributes:
        commitment: The SHA-256, in hexadecimal.
        ranges: Each outcome's `probability`, `allocation`, and `first` and `last` ticket.
        announcement: Which public values will decide, or None if the hash does not bind that.
        tickets: How many tickets there are.
        lottery: The outcomes, in the order of their tickets.
    """

    _kind = "draw"
    commitment: str
    ranges: tuple[TicketRange, ...]
    announcement: str | None = None

    @property
    def tickets(self) -> int:
        return self.ranges[-1].last

    @property
    def lottery(self) -> Lottery:
        return Lottery(tuple(Entry(each.probability, each.allocation) for each in self.ranges))

    def _version(self) -> int:
        return tickets.draw_version(self.announcement)

    def _fields(self) -> dict[str, Any]:
        return {
            "commitment": self.commitment,
            **({"announcement": self.announcement} if self.announcement else {}),
            "tickets": text(self.tickets),
            "lottery": [each.as_json() for each in self.ranges],
        }

    def _records(self) -> list[dict[str, Any]]:
        spans = [{"first": text(each.first), "last": text(each.last)} for each in self.ranges]
        return [record | spans[record["outcome"] - 1] for record in self.lottery._records()]

    def _document(self) -> Document:
        shown = self.ranges[: 1 + _SHOWN_CELLS // (10 + len(self.ranges[0].allocation))]
        rows = [
            [text(first), text(last), factor_text(chance), allocation_text(_quoted(allocation))]
            for chance, allocation, first, last in shown
        ]
        rest = len(self.ranges) - len(shown)
        if self.announcement:
            advice = [
                f"Announcement: {self.announcement}",
                "Publish this and its JSON form now. Once the announced values are known, give "
                f"the JSON file to `draw`, with one {option('public')} for each source.",
            ]
        else:
            advice = [
                "Publish this and its JSON form now, and say exactly which future public value "
                f"will draw the ticket. Once that is known, give it to {option('public')}. "
                "The hash binds "
                f"what you say only if you give it to {option('announce')}."
            ]
        return Document(
            "Commitment to a lottery",
            f"Commitment: {self.commitment}",
            [
                Table(["first ticket", "last ticket", "probability", "who gets what"], rows),
                *[f"The JSON form has the other {plural(rest, 'outcome')}."] * bool(rest),
                *advice,
            ],
        )


@dataclass(frozen=True, repr=False)
class PublicDraw(_Drawn):
    """The outcome of a public draw.

    Attributes:
        commitment: The hash of what was published.
        public: The public value as given. With an announcement, a tuple of one for each source.
        canonical: The public values as they were read and hashed.
        ticket: The ticket that was drawn, counting from 1.
        tickets: How many tickets there were.
        probability: The chance that this outcome had.
        allocation: Each agent's goods.
        announcement: The published announcement, or None.
        ranges: The tickets of every outcome, as in `Commitment`.
        lottery: The allocation as a lottery with one outcome.
    """

    commitment: str
    public: str | tuple[str, ...]
    canonical: str
    ticket: int
    tickets: int
    probability: Fraction
    allocation: Named
    announcement: str | None = None
    ranges: tuple[TicketRange, ...] = ()

    def _version(self) -> int:
        return tickets.draw_version(self.announcement)

    def _fields(self) -> dict[str, Any]:
        fields = super()._fields() | {"ticket": text(self.ticket), "tickets": text(self.tickets)}
        if self.announcement:
            return fields | {"ranges": [each.as_json() for each in self.ranges]}
        del fields["announcement"], fields["ranges"]  # version 2 has neither
        return fields

    def _how_to_check(self) -> list[Block]:
        return [
            "The commitment is the fingerprint of the lottery. It should be the one that was "
            "published before the public values were known. Look those values up yourself, and run "
            "this command on the published file. It should show the same commitment and the same "
            "result. If several sources were announced, repeat the option for each, in order.",
            _command("public", '"VALUE"'),
        ]

    def _document(self) -> Document:
        verdict = (
            f"Ticket {text(self.ticket)} of {text(self.tickets)} is drawn: an outcome of "
            f"probability {factor_text(self.probability)}."
        )
        shares = [[agent, braces(goods)] for agent, goods in _quoted(self.allocation).items()]
        lines = [f"Commitment: {self.commitment}"]
        if self.announcement:
            lines.append(f"Announcement: {self.announcement}")
            sources = enumerate(self.canonical.split(" / "), 1)
            lines += [f"Source {number}, as read: {source}" for number, source in sources]
        else:
            lines.append(f"Public value, as read: {self.canonical}")
        return Document("Public draw", verdict, [Table(["person", "gets"], shares), *lines])


def _command(keyword: str, value: int | str) -> Code:
    """The command that repeats a draw. It has flags even on a page that was written from Python."""
    with naming_flags():
        return Code(f"fairaudit draw FILE {option(keyword, value)}")


def _quoted(allocation: Named) -> Named:
    """Put each name in quotation marks that could pass for several, or that hides a character."""

    def shown(name: str) -> str:
        if not name.isprintable():
            return json.dumps(name)
        return json.dumps(name, ensure_ascii=False) if _SEPARATORS.search(name) else name

    return {shown(agent): tuple(map(shown, goods)) for agent, goods in allocation.items()}


def draw(
    lottery: OutcomeLike,
    seed: int | None = None,
    *,
    instance: InstanceLike | None = None,
    commit: bool = False,
    announce: str | None = None,
    public: str | Sequence[str] | None = None,
    **reading: Unpack[OutcomeReading],
) -> Draw | Commitment | PublicDraw:
    """Pick one outcome of a lottery, with exactly its probability.

    Args:
        lottery: A result, a dict or the path of a JSON file; with `instance`, any outcome format.
        seed: Repeats a private draw. Without it, one is chosen and reported.
        instance: The instance to check the lottery against. Reading options are further keywords.
        commit: Draw nothing, but give the tickets and the hash to publish before a public draw.
        announce: With `commit`, says which future public values will decide. The hash binds it.
        public: The value that decides a public draw. If the lottery was published with an
            announcement, it may be a list with one text for each source, in the announced order.

    Returns:
        A `Commitment` for `commit`, a `PublicDraw` for `public`, and otherwise a `Draw`.

    Raises:
        InputError: The lottery or a public value cannot be read, or the tickets, probabilities
            and commitment of a published file disagree.

    >>> coin = [("1/3", {"Pia": ["flat"], "Quin": []}), ("2/3", {"Pia": [], "Quin": ["flat"]})]
    >>> published = draw(coin, commit=True, announce="Saturday's lottery, then Monday's index")
    >>> drawn = draw(published, public=["42 4 8 15 16 23", "5001.50"])
    >>> drawn.commitment == published.commitment, drawn.tickets, drawn.canonical
    (True, 3, '4 8 15 16 23 42 / 5001.5')
    """
    if (seed is not None) + bool(commit) + (public is not None) > 1:
        raise InputError(
            f"give only one of {option('seed')}, {option('commit')} and {option('public')}"
        )
    if announce is not None and not commit:
        raise InputError(
            f"{option('announce')} goes with {option('commit')}, before the public values are known"
        )
    if isinstance(announce, list) and len(announce) == 1:  # as the command line gives it
        [announce] = announce
    entries, published = _read(lottery, instance, reading)
    if commit:
        publication = _publication(entries, published, announce)
        return Commitment(publication.commitment, publication.ranges, publication.announcement)
    if public is not None:
        return _public_draw(_publication(entries, published, None), public)
    if published:
        warn(
            "this lottery was published for a public draw, but a seed decides here; "
            f"use {option('public')}"
        )
    return Draw(seed := chosen_seed(seed), *choose(entries, random.Random(seed)), tuple(entries))


def _publication(
    entries: Sequence[Entry], published: Publication | None, announce: object
) -> Publication:
    """What was published, or else what would be.

    A published file keeps its own tickets and names. Were they taken from `instance`, the
    organiser could get another draw by passing another instance.
    """
    if published and announce in (None, published.announcement):
        return published
    if published and published.announcement:
        raise InputError(
            f"this lottery was published with the announcement {quoted(published.announcement)}, "
            "which cannot be changed; for a new draw, commit to the original lottery"
        )
    announcement = None if announce is None else tickets.checked_announcement(announce)
    publication = Publication.of(entries, announcement)
    published_draw.warn_of_look_alikes(publication)
    return publication


def _public_draw(publication: Publication, public: object) -> PublicDraw:
    sources = tickets.checked_sources(public, publication.version)
    canonical = tickets.canonical_form(sources, publication.version, len(publication.ranges))
    ticket = tickets.winning_ticket(publication.commitment, canonical, publication.tickets)
    won = publication.holder(ticket)
    return PublicDraw(
        commitment=publication.commitment,
        public=sources if publication.announcement else sources[0],
        canonical=canonical,
        ticket=ticket,
        tickets=publication.tickets,
        probability=won.probability,
        allocation=won.allocation,
        announcement=publication.announcement,
        ranges=publication.ranges,
    )


def _read(
    lottery: Any, instance: Any, reading: Mapping[str, Any]
) -> tuple[list[Entry], Publication | None]:
    """The lottery's outcomes, and the publication that its file holds, if any."""
    if instance is not None:
        outcome = read_lottery(instance, lottery, reading)
        named_outcomes = list(Lottery._of(outcome._instance, outcome._distribution))
        if isinstance(outcome, published_draw.PublishedOutcome):
            return named_outcomes, outcome._publication
        return named_outcomes, None
    if reading:
        raise InputError(f"{option(min(reading))} is for use with {option('instance')}")
    with document(lottery, "lottery") as content:
        published = published_draw.check(content)
        if not published and isinstance(content, Mapping) and {"ticket", "public"} <= set(content):
            warn(
                "this is the result of a draw, so its one outcome always wins; to repeat that "
                "draw, give the published file"
            )
        pairs = outcome_json.entries(content) or [(1, content)]
        probabilities = normalised([p for p, _ in pairs], label(lottery, "lottery"))
        entries: list[Entry] = []
        for probability, (_, allocation) in zip(probabilities, pairs, strict=True):
            with at(f"outcome {len(entries) + 1}"):
                given = mapping(allocation, "a mapping from agents to items")
                bundles = (tuple(map(name_of, outcome_json.goods_of(x))) for x in given.values())
                named = FrozenDict(zip(distinct(given, "agent"), bundles, strict=True))
            entries.append(Entry(probability, named))
    return [entry for entry in entries if entry.probability], published


def read_lottery(instance: Any, lottery: Any, reading: Mapping[str, Any]) -> Outcome:
    """Read an instance, and an outcome that lists its allocations."""
    own, theirs = divided(dict(reading))
    outcome = read_outcome(read_model(instance, **own), lottery, **theirs)
    if not outcome._distribution:
        raise InputError(
            f"{label(lottery, 'lottery')}: a matrix of chances has no allocations to draw from; "
            "give the lottery itself"
        )
    return outcome
