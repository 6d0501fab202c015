"""Read an instance or an outcome. Each reading option is applied, or named."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import Any, Unpack

from fairaudit._formats import instance_readers, json_text, outcome_readers, text
from fairaudit._formats.files import is_path
from fairaudit._formats.instances.additive import as_costs
from fairaudit._formats.instances.constraints import warn_of_idle_rules, with_options
from fairaudit._formats.instances.entitlements import from_option
from fairaudit._formats.instances.side_files import is_file
from fairaudit._formats.names import noting_gaps, with_first_item
from fairaudit._formats.options import Options
from fairaudit._formats.outcomes import outcome_json
from fairaudit._formats.outcomes.builder import Builder
from fairaudit._formats.outcomes.numbering import warn_of_numbers
from fairaudit._formats.rankings import moodle
from fairaudit._formats.tables.grid import is_frame
from fairaudit._model.arguments import (
    Counts,
    DecimalMark,
    Entitlements,
    InstanceFormat,
    InstanceLike,
    OutcomeFormat,
    OutcomeLike,
    OutcomeOptions,
    Reading,
)
from fairaudit._model.errors import InputError, at, collecting_warnings, unknown
from fairaudit._model.keywords import option
from fairaudit._model.model import Model
from fairaudit._model.numbers import Number
from fairaudit._model.outcome import Allocation, Outcome


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Instance:
    """A fair division problem that has been read and checked, for use in many calls.

    It takes the arguments of `read_instance`.

    Attributes:
        agents: The agents' names.
        items: The items' names. An item with several copies appears once for each copy.

    >>> Instance([[6, 3, 1], [5, 3, 2]]).value("2", ["1", "3"])
    Fraction(7, 1)
    """

    _model: Model

    def __init__(self, source: InstanceLike, **reading: Unpack[Reading]) -> None:
        object.__setattr__(self, "_model", read_model(source, **reading))

    @property
    def agents(self) -> tuple[str, ...]:
        return self._model.agents

    @property
    def items(self) -> tuple[str, ...]:
        return self._model.items

    def __repr__(self) -> str:
        return f"<Instance: {len(self.agents)} agents, {len(self.items)} items>"

    def value(self, agent: str, items: Iterable[str]) -> Fraction:
        """What these goods are worth to the agent. Name a good once for each copy."""
        if agent not in self.agents:
            raise unknown("agent", agent, self.agents)
        unused = {name: list(goods) for name, goods in self._model.copies.items()}
        bundle = set()
        for name in items:
            if name not in unused:
                raise unknown("item", name, unused)
            if not unused[name]:
                raise InputError(f"item {name!r} is named more often than it has copies")
            bundle.add(unused[name].pop())
        return self._model.valuations[self.agents.index(agent)].value(frozenset(bundle))


def label(source: object, otherwise: str) -> str:
    return str(source) if is_path(source) else otherwise


def _kind_of(source: Any) -> str:
    if isinstance(source, Instance | Model | Outcome):
        return "what has been read already"
    return "this file" if is_path(source) else f"a Python {type(source).__name__}"


def read_instance(
    source: InstanceLike,
    *,
    format: InstanceFormat | None = None,
    transpose: bool = False,
    scoring: str | Sequence[Number] | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    sheet: str | None = None,
    costs: bool = False,
    entitlements: Entitlements | None = None,
    first_item: int | None = None,
    agent_column: str | None = None,
    item_columns: str | Sequence[str] | None = None,
    capacity: Counts | None = None,
    copies: Counts | None = None,
    copies_add_up: bool = False,
    bar_missing: bool = False,
    keep_totals: bool = False,
    min_capacity: Counts | None = None,
    min_copies: Counts | None = None,
    group_capacity: Counts | None = None,
) -> Instance:
    """Read an instance once, for use in many calls. Every function takes these options too.

    Args:
        source: A path, dict, list of rows, array or DataFrame, a fairpyx `Instance`, or fairpy's
            agents. docs/formats.md describes the formats.
        format: The file's format, where its content does not show it.
        transpose: The table or array has goods in rows.
        scoring: How rankings, or PrefLib's categories, become values. A grid is then read as ranks.
            The default for rankings is "borda-ranked".
        encoding, decimal, sheet: The text's code page, the decimal mark ("point" or "comma") and
            the workbook's sheet.
        costs: The positive numbers are costs, so the items are chores.
        entitlements: A mapping from agents to numbers, "A=2,B=1", a column's name, or a file.
        first_item: 0 or 1, where the numbers of goods start.
        agent_column, item_columns: For a wide table, the heading of the agents, and a glob or a
            list of the items' headings.
        capacity, copies: The most items for each agent, and the copies of each item. Give a number
            for all, a mapping, a list in order, a file, or the label of the table's own column or
            row. The file of `copies` may also have the columns min, optional and group.
        min_capacity, min_copies: The fewest items for each agent, and the fewest copies of each
            item to give out, as a number for all, a mapping, a list in order or a file.
        group_capacity: The most copies of a group's items to give out in all, in those forms.
        copies_add_up: Every copy counts, not only the first.
        bar_missing: Bar each agent from the items that she did not rank or rate.
        keep_totals: Read rows and columns that look like totals as agents and goods.

    Returns:
        An `Instance`.

    Raises:
        InputError: The source cannot be read. The message names the place and the cause.
        LimitError: It is past a stated limit.

    >>> tasks = read_instance({"Pia": {"dishes": 4, "bins": 3}}, costs=True)
    >>> tasks.value("Pia", ["dishes", "bins"])
    Fraction(-7, 1)
    """
    instance = read_model(**locals())
    if isinstance(source, Instance) and instance is source._model:
        return source
    return Instance(instance)


def read_model(source: Any, **reading: Any) -> Model:
    """The instance as the other layers use it, checked to be monotone."""
    instance = unchecked_model(source, Options.for_instance(reading))
    if not isinstance(source, Instance | Model):
        with at(label(source, "instance")):
            instance.require_monotone()
    return instance


def unchecked_model(source: Any, options: Options) -> Model:
    """The instance with every option applied. Its tables of bundles may fail to be monotone."""
    with at(name := label(source, "instance")):
        if isinstance(source, Instance | Model):
            instance = source._model if isinstance(source, Instance) else source
        else:
            instance = instance_readers.read(source, options)
            if options.transpose and not options.is_taken("transpose"):
                raise InputError(f"{option('transpose')} applies only to tables and arrays")
            if "items" in instance.unnamed and options.first_item is not None:
                instance = with_first_item(instance, options.take("first_item"))
        if options.costs and not options.is_taken("costs"):
            instance = as_costs(instance, name)
        if options.entitlements is not None and not options.is_taken("entitlements"):
            shares = from_option(options.entitlements, instance.agents, options)
            instance = replace(instance, entitlements=shares)
        counts = (options.capacity, options.copies, options.min_capacity, options.min_copies)
        if any(map(is_file, (*counts, options.group_capacity, options.entitlements))):
            options.take("encoding")
            options.take("decimal")
        options.finish_instance(_kind_of(source))
    changed = noting_gaps(instance, with_options(instance, options))
    if changed is not instance or not isinstance(source, Instance | Model):
        warn_of_idle_rules(changed)
    return changed


def read_outcome(
    instance: InstanceLike,
    source: OutcomeLike,
    *,
    format: OutcomeFormat | None = None,
    transpose: bool = False,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    sheet: str | None = None,
    first_item: int | None = None,
    agent_column: str | None = None,
    item_columns: str | Sequence[str] | None = None,
    **more: Unpack[OutcomeOptions],
) -> Outcome:
    """Read an allocation, lottery, log of draws or matrix of chances, and check its names.

    Args:
        instance: What `read_instance` returns, or anything that it reads.
        source: A path, dict, list, array or DataFrame, a result, or one of fairpy's allocations.
        format: The file's format, where its content does not show it.
        transpose: The matrix has goods in rows, or each good lists its holders.
        encoding, decimal, sheet: As for `read_instance`.
        first_item: 0 or 1, where the outcome's numbers of goods and agents start.
        agent_column, item_columns: The headings of a table's agents and goods, as globs or lists.
        more: The same options under the names that other functions give them, such as
            `outcome_transpose`.

    Returns:
        An `Outcome`, to pass to `audit`, `compress` or `draw`.

    Raises:
        InputError: The source cannot be read, or names an agent or item that the instance lacks.
        LimitError: It is past a stated limit.

    >>> from fairaudit import audit
    >>> values = {"Pia": [1, 9, 2], "Quin": [1, 2, 9]}
    >>> outcome = read_outcome(values, {"Pia": [1], "Quin": [2]}, first_item=0)
    >>> audit(values, outcome).ex_post["ef"].factor
    Fraction(1, 1)
    """
    given: dict[str, Any] = {
        "format": format,
        "transpose": transpose,
        "sheet": sheet,
        "first_item": first_item,
    }
    given |= {"agent_column": agent_column, "item_columns": item_columns}
    renamed = {key.removeprefix("outcome_"): value for key, value in more.items()}
    options = Options.for_outcome({**given, "encoding": encoding, "decimal": decimal, **renamed})
    instance, name = read_model(instance), label(source, "outcome")
    with at(name):
        if not isinstance(source, Outcome):
            outcome = outcome_readers.read(source, Builder(instance, name, options))
        elif (source._instance.agents, source._instance.items) == (instance.agents, instance.items):
            outcome = source
        else:
            raise InputError("it was read for an instance with other agents or items")
        options.finish_outcome(_kind_of(source))
    return outcome


def outcome_within(source: Any, instance: Model, reading: Mapping[str, Any]) -> Outcome:
    """The outcome that an instance's own source holds, as only Moodle's download does."""
    shared: dict[str, Any] = {
        key: reading.get(key) for key in ("encoding", "sheet", "agent_column")
    }
    with collecting_warnings():  # of options without effect, which the instance has named
        if is_path(source) or (is_frame(source) and moodle.is_frame(source)):
            with suppress(moodle.OtherLayoutError):
                return read_outcome(instance, source, format="moodle", **shared)
    raise InputError("the outcome is missing; give it after the instance")


def read_draws(instance: Model, draws: Iterable[Any], **reading: Any) -> Outcome:
    """A log from allocations that a function returns. Only the first can show counting from 0."""
    options = Options.for_outcome(reading)
    builder = Builder(instance, "outcome", options).counting(item=options.take("first_item"))
    options.finish_outcome("a function")
    first = next(draws := iter(draws))
    if "agents" in instance.unnamed and isinstance(first, dict) and {0, "0"} & first.keys():
        builder = builder.counting(agent=0)
        if "items" in instance.unnamed and options.first_item is None:
            builder = builder.counting(item=0)

    def one(number: int, drawn: Any) -> Allocation:
        with at(f"draw {number}"):
            if isinstance(drawn, list | dict) and outcome_json.is_bundles(drawn, builder):
                return outcome_json.allocation(drawn, builder)
            read = outcome_readers.read(drawn, Builder(instance, "outcome", options))
            if len(read._distribution) != 1:
                raise InputError("the function must return one allocation")
            return next(iter(read._distribution))

    outcome = builder.draws(one(*numbered) for numbered in enumerate(chain([first], draws), 1))
    if options.first_item is None:
        warn_of_numbers(builder)
    return outcome


@contextmanager
def document(source: Any, otherwise: str) -> Iterator[Any]:
    """The content of a JSON file, result or dict. Errors raised inside name the file."""
    with at(label(source, otherwise)):
        if is_path(source):
            yield json_text.document(text.decode(text.read_bytes(Path(source)), None, str(source)))
        else:
            yield outcome_readers.plain(source)
