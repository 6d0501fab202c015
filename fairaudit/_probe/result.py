"""The answer of `probe`: how much was tried, and the smallest failure."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

from fairaudit._model.keywords import option
from fairaudit._model.outcome import Outcome, allocation_text, entries
from fairaudit._model.records import plain
from fairaudit._model.words import listing, plural
from fairaudit._reporting.document import Block, Code, Document, Table
from fairaudit._reporting.result import Result

FailureKind = Literal["requirement", "misreports", "order", "crash", "hang", "nonsense"]

_VERDICTS = {
    "requirement": "The system breaks a requirement",
    "misreports": "An agent gains by stating false values",
    "order": "The order of the agents matters",
    "crash": "The system crashes",
    "hang": "The system hangs",
    "nonsense": "The system's answer is not an outcome",
}
_ALWAYS_SOUGHT = ("crashes", "hangs", "answers that are not outcomes")
_AGENT_FIELDS = {"entitlements": "entitlement", "agent_capacities": "capacity"}


def values_of(instance: dict[str, Any]) -> dict[str, dict[str, int]]:
    """Each agent's values, whether or not the instance has other fields."""
    return instance.get("valuations", instance)


def negated(instance: dict[str, Any]) -> dict[str, Any]:
    """The instance with costs in place of values, or values in place of costs."""
    values = {a: {item: -x for item, x in row.items()} for a, row in values_of(instance).items()}
    return instance | {"valuations": values} if "valuations" in instance else values


def order_of(instance: dict[str, Any]) -> str:
    return ", ".join(values_of(instance))


def outcome_content(outcome: Outcome) -> Any:
    """An outcome as JSON that `audit` reads: an allocation, a lottery's entries, or chances."""
    model = outcome._instance
    if outcome._chances is not None:
        return {
            agent: {model.items[item]: str(chance) for item, chance in sorted(row.items())}
            for agent, row in zip(model.agents, outcome._chances, strict=True)
        }
    lottery = sorted(
        plain(entries(model, outcome._distribution)), key=lambda x: str(x["allocation"])
    )
    return lottery if len(lottery) > 1 else lottery[0]["allocation"]


@dataclass(frozen=True)
class Failure:
    """An instance on which a system fails.

    Attributes:
        kind: "requirement", "misreports", "order", "crash", "hang" or "nonsense".
        instance: What the system was given. Audit it with the same `costs` and `capacity`.
        outcome: What it answered, in a form that `audit` reads, or None if it gave no outcome.
            For a random system it is the frequencies in a sample.
        text: The witness in words.
        other_instance, other_outcome: The same for the false values, or for the other order.
    """

    kind: FailureKind
    instance: dict[str, Any]
    outcome: Any
    text: str
    other_instance: dict[str, Any] | None = None
    other_outcome: Any = None
    _provisional: bool = field(default=False, compare=False, repr=False)


@dataclass(frozen=True, repr=False)
class ProbeResult(Result):
    """What `probe` tried and found. It is true if the system passed.

    Attributes:
        passed: Whether no failure was found, which does not prove that there is none.
        trials: How many different instances were tried, up to the first that failed.
        failure: The smallest failure that was found, or None.
        calls: How often the system was called.
        undecided: On how many instances time ran out before a failure was shown or ruled out.
        random: Whether the system was seen to answer one instance in two ways.
        cut_short: Whether the time limit or Ctrl-C ended the trials or the shrinking.
        seed: The seed of the instances.
        repeat: The command or the call that repeats this run.
    """

    _kind = "probe"

    passed: bool
    trials: int
    failure: Failure | None
    calls: int
    undecided: int
    random: bool
    cut_short: bool
    seed: int
    repeat: str
    _sought: tuple[str, ...]  # what was checked, in words
    _scope: str  # which instances were generated, in words
    _costs: bool  # the system was given costs as positive numbers
    _left_items_out: bool  # some outcome did, which no requirement forbade

    def __bool__(self) -> bool:  # or `assert probe(...)` could never fail
        return self.passed

    def _records(self) -> list[dict[str, Any]]:
        found = {key: getattr(self.failure, key, None) for key in ("kind", "text")}
        return [{"passed": self.passed, "trials": self.trials, **found, "repeat": self.repeat}]

    def _document(self) -> Document:
        if failure := self.failure:
            verdict = f"FAILED: {_VERDICTS[failure.kind]}."
            blocks = [failure.text, *self._evidence(failure), self._how_it_was_found()]
        else:
            tried = plural(self.trials, "instance")
            verdict = f"No failure was found in {tried}. That does not prove that there is none."
            blocks = [" ".join([*self._what_was_tried(), "This repeats the run:"])]
        return Document("Probe", verdict, [*blocks, Code(self.repeat)])

    def _evidence(self, failure: Failure) -> Iterator[Block]:
        """The instance, and what the system made of it."""
        instance, other = failure.instance, failure.other_instance
        if failure.outcome is None:  # a developer will want to paste it
            yield "The system was given this instance:"
            yield Code(json.dumps(instance))
        else:
            numbers = "true " * (failure.kind == "misreports") + ("values", "costs")[self._costs]
            yield f"These are the agents' {numbers}:"
            yield _instance_table(instance)
        if other is None:
            yield from _outcome("The", failure.outcome)
        elif failure.kind == "order":
            yield from _outcome(f"In the order {order_of(instance)}, the", failure.outcome)
            yield from _outcome(f"In the order {order_of(other)}, the", failure.other_outcome)
        else:
            yield from _outcome("If everyone tells the truth, the", failure.outcome)
            yield from _outcome("After the lie, the", failure.other_outcome)
        if not self._costs and any(x < 0 for r in values_of(instance).values() for x in r.values()):
            yield (
                "A negative value is a cost. If the system expects costs as positive numbers, "
                f"probe it with {option('costs')}."
            )

    def _how_it_was_found(self) -> str:
        shrunk = "It was then simplified to the one above."
        if self.cut_short:
            shrunk = f"A higher {option('time_limit')} could simplify it further."
        return (
            f"Instance number {self.trials:,} was the first to fail. {shrunk} That took "
            f"{plural(self.calls, 'call')} in all. Once you have changed the system, test it again "
            "with:"
        )

    def _what_was_tried(self) -> Iterator[str]:
        yield f"The instances had {self._scope}."
        sought = [*self._sought, *_ALWAYS_SOUGHT]
        calls = plural(self.calls, "call")
        yield f"In {calls}, the system was checked for {listing(sought, len(sought))}."
        if not self._sought:
            yield f"Its fairness was not checked; say what it promises with {option('require')}."
        if self._left_items_out:
            yield f"It left some items out, which {option('require', 'complete')} would forbid."
        if self.random:
            yield "It is random, so a small bias or a rare draw would go unseen."
        if self.undecided:
            unsettled = plural(self.undecided, "instance")
            yield f"On {unsettled}, a failure was neither shown nor ruled out."
        if self.cut_short:
            yield "The time limit ended the trials early."


def _instance_table(instance: dict[str, Any]) -> Table:
    values = values_of(instance)
    items = list(next(iter(values.values())))
    fields = [key for key in _AGENT_FIELDS if key in instance]
    rows = [
        [agent, *map(str, row.values()), *(str(instance[key][agent]) for key in fields)]
        for agent, row in values.items()
    ]
    if copies := instance.get("item_capacities"):
        rows.append(["copies", *map(str, copies.values()), *[""] * len(fields)])
    return Table(["agent", *items, *(_AGENT_FIELDS[key] for key in fields)], rows)


def _outcome(the: str, content: Any) -> Iterator[Block]:
    """The blocks that show what `outcome_content` made, if anything. `the` opens the sentence."""
    if isinstance(content, list):
        rows = [[entry["probability"], allocation_text(entry["allocation"])] for entry in content]
        yield f"{the} outcome is this lottery:"
        yield Table(["probability", "allocation"], rows)
    elif content and all(isinstance(row, dict) for row in content.values()):
        rows = [[agent, item, p] for agent, row in content.items() for item, p in row.items()]
        yield f"{the} chances are these:"
        yield Table(["agent", "item", "chance"], rows)
    elif content:
        yield f"{the} outcome is {allocation_text(content)}."
