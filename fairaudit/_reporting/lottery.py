"""A lottery as users see it, with the names of agents and items."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

from fairaudit._model.keywords import names_flags
from fairaudit._model.model import Model, braces
from fairaudit._model.numbers import factor_text
from fairaudit._model.outcome import Distribution, Entry, allocation_text, entries
from fairaudit._model.words import persons, plural
from fairaudit._reporting import plain
from fairaudit._reporting.document import Block, Document, Table
from fairaudit._reporting.result import Result

_AGENTS_AS_COLUMNS = 5
_OUTCOMES_SHOWN, _OUTCOMES_SUMMED = 20, 8
_MOST_LINES, _MOST_LETTERS = 50, 3_000  # of outcomes that are printed in full


@dataclass(frozen=True, repr=False)
class Lottery(Result):
    """A sequence of `(probability, allocation)`; an allocation maps each agent to her goods."""

    _kind = "lottery"
    _entries: Sequence[Entry]

    @classmethod
    def _of(cls, instance: Model, distribution: Distribution) -> Self:
        return cls(entries(instance, distribution))

    def __iter__(self) -> Iterator[Entry]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __getitem__(self, index: int) -> Entry:
        return self._entries[index]

    def _fields(self) -> dict[str, Any]:
        return {"lottery": self._entries}

    def _records(self) -> list[dict[str, Any]]:
        return [
            {"outcome": k, "probability": probability, "agent": agent, "goods": ", ".join(goods)}
            for k, (probability, allocation) in enumerate(self, 1)
            for agent, goods in allocation.items()
        ]

    def _document(self) -> Document:
        verdict = f"The lottery has {plural(len(self), 'outcome')}."
        return Document("Lottery", verdict, self._blocks())

    def _summary(self, command: str) -> list[Block]:
        """The outcomes if they fit on a screen or two, and otherwise how to save them.

        `command` would save them all, in the file that it ends with.
        """
        shown, agents = self._entries[:_OUTCOMES_SHOWN], self[0].allocation if self else {}
        names = (name for _, x in shown for a, items in x.items() for name in (a, *items))
        lines = len(agents) if len(self) == 1 else 0
        if lines <= _MOST_LINES and sum(len(name) + 3 for name in names) <= _MOST_LETTERS:
            return self._blocks()
        rows = [
            [
                str(number),
                factor_text(probability),
                f"{sum(map(len, allocation.values())):,}",
                f"{sum(not items for items in allocation.values()):,}",
            ]
            for number, (probability, allocation) in enumerate(self._entries[:_OUTCOMES_SUMMED], 1)
        ]
        file = command.strip("`").split()[-1]
        saving = f"run {command}" if names_flags() else f"call `save({file!r})` on the result"
        first = f" These are the first {len(rows)}." * (len(rows) < len(self))
        return [
            f"The lottery has {plural(len(self), 'outcome')} for {persons(len(agents))}.{first}",
            Table(["outcome", "probability", "items given out", "people with nothing"], rows),
            f"To see who gets what, {saving}."
            + " To draw from it later, save it as .json in the same way." * (".json" not in file),
        ]

    def _blocks(self, most: int = _OUTCOMES_SHOWN) -> list[Block]:
        """A table of the first `most` outcomes."""
        if not self._entries:
            return []
        agents, shown = list(self[0].allocation), self._entries[:most]
        if len(self) == 1:
            rows = [[agent, plain.listed(goods)] for agent, goods in self[0].allocation.items()]
            return [Table(["person", "gets"], rows)]
        if len(agents) <= _AGENTS_AS_COLUMNS:
            rows = [[factor_text(p), *map(braces, x.values())] for p, x in shown]
        else:
            agents, rows = (
                ["who gets what"],
                [[factor_text(p), allocation_text(x)] for p, x in shown],
            )
        numbered = [[str(k), *row] for k, row in enumerate(rows, 1)]
        table = Table(["outcome", "probability", *agents], numbered)
        rest = len(self) - len(shown)
        return [
            table,
            *([f"The JSON form has the other {plural(rest, 'outcome')}."] if rest else []),
        ]
