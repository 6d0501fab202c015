"""Write docs/options.md and docs/api.md from the code: `python docs/generate.py`.

The pages say each thing once. An option is explained under the first command that has it, and not
again as a keyword in Python. tests/test_manual.py fails when either page differs from what this
script would write.
"""

import argparse
import inspect
import re
import textwrap
import typing
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import fairaudit
from fairaudit._algorithms.catalogue import ALGORITHMS
from fairaudit._cli import arguments

Row = tuple[str, str]

NOTICE = "<!-- Written by `python docs/generate.py`. To change this page, change the code. -->"

OPTIONS_OPENING = """\
# Options

This page lists every command and option, in the words of `fairaudit COMMAND --help`. The
[glossary](glossary.md) explains the terms."""

API_OPENING = """\
# Functions and results

This page is for looking up a signature, an attribute or a JSON key. Read [Using Python](python.md)
first. `help()` has more on each name, such as the errors that it raises. The examples assume
that each function has been imported from `fairaudit`."""

RESULTS_OPENING = """\
A result's attributes are also the keys of its JSON. There, exact numbers are strings, and None is
null. A heading such as `AuditResult.subsidy` describes each record that the attribute holds. Most
records also have a `text`, which says the same in words."""

# Using Python explains these arguments for all functions at once.
COMMON_ARGUMENTS = {"instance", "progress", "reading", "more"}


def prose(text: str) -> str:
    """Plain text as Markdown. Code spans stay as they are, and a page's path becomes a link."""
    parts = re.split(r"(`[^`]*`)", text)
    for k in range(0, len(parts), 2):
        escaped = re.sub(r"([*<\[])", r"\\\1", parts[k])
        parts[k] = re.sub(r"\bdocs/([\w/-]+\.md)", r"[\1](\1)", escaped)
    return "".join(parts)


def table(headings: Row, rows: Iterable[Row]) -> str:
    lines = [headings, ("---", "---"), *rows]
    cells = [[" ".join(cell.split()).replace("|", r"\|") for cell in line] for line in lines]
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def link(heading: str, prefix: str = "") -> str:
    return f"[{heading}](#{prefix}{heading.lower().replace(' ', '-')})"


class Explained:
    """The rows that a page has so far, so that a later section can point back to them."""

    def __init__(self, column: str) -> None:
        self._column = column
        self._headings: dict[Row, str] = {}

    def section(self, heading: str, rows: Iterable[Row], own: Iterable[Row] = ()) -> Iterator[str]:
        """A table of `own` and of the rows that are new, and where to find the other rows."""
        new, earlier = list(own), defaultdict(list)
        for row in rows:
            if row in self._headings:
                earlier[self._headings[row]].append(row[0])
            else:
                self._headings[row] = heading
                new.append(row)
        if new:
            yield table((self._column, "Meaning"), new)
        if earlier:
            yield " ".join(f"As for {link(h)}: {', '.join(names)}." for h, names in earlier.items())


def spelling(action: argparse.Action) -> str:
    """An option or a positional argument, as it is typed."""
    value = "" if action.nargs == 0 else str(action.metavar or action.dest.upper())
    more = " …" if action.nargs == "+" else ""
    return f"{', '.join(action.option_strings)} {value}{more}".strip()


def commands() -> dict[str, argparse.ArgumentParser]:
    [action] = (a for a in arguments.parser()._actions if isinstance(a, argparse._SubParsersAction))
    return action.choices


def option_rows(command: argparse.ArgumentParser) -> dict[Row, argparse.Action]:
    """A command's arguments, each under its row of the page."""
    algorithms = rf"{next(iter(ALGORITHMS))} \(default\)(, [\w-]+)+"
    rows = {}
    for action in command._actions:
        if action.dest != "help" and action.help != argparse.SUPPRESS:
            text = (action.help or "").replace("%%", "%")
            text = re.sub(rf": {algorithms}", " (see docs/algorithms.md)", text)
            rows[f"`{spelling(action)}`", prose(text)] = action
    return rows


def usage(name: str, command: argparse.ArgumentParser) -> str:
    words = [
        spelling(action) if action.required else f"[{spelling(action)}]"
        for action in command._actions
        if action.required or not action.option_strings
    ]
    return " ".join(["fairaudit", name, *words, "[OPTIONS]"])


def options_page() -> Iterator[str]:
    parsers, explained = commands(), Explained("Argument")
    rows = {name: option_rows(command) for name, command in parsers.items()}

    def of_audit(flags: Iterable[str]) -> list[Row]:
        return [row for row, a in rows["audit"].items() if set(a.option_strings) & set(flags)]

    universal = [row for row in rows["audit"] if all(row in r for r in rows.values())]
    reading = {
        "Reading an instance": of_audit(arguments.INSTANCE_OPTIONS),
        "Reading an outcome": of_audit(arguments.OUTCOME_OPTIONS),
    }
    yield OPTIONS_OPENING
    yield f"The commands are {', '.join(map(link, parsers))}. They all take these options:"
    yield table(("Option", "Meaning"), universal)
    for name, command in parsers.items():
        groups = {title: group for title, group in reading.items() if rows[name].keys() & group}
        elsewhere = {*universal}.union(*groups.values())
        purpose = prose(command.description or "").rstrip(".")
        yield f"## {name}"
        yield f"{purpose[:1].upper()}{purpose[1:]}."
        yield f"```text\n{usage(name, command)}\n```"
        yield from explained.section(name, (row for row in rows[name] if row not in elsewhere))
        if groups:
            yield f"It also takes the options for {' and '.join(map(link, groups)).lower()}."
    for title, group in reading.items():
        yield f"## {title}"
        yield table(("Option", "Meaning"), group)


def call(name: str, function: Any) -> str:
    """A function's arguments and defaults. Types are left out, since their unions fill lines."""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    return f"{name}{inspect.Signature(parameters)}"


class Docstring:
    """A docstring's parts: its `text`, its `examples`, and its `sections`, such as "Args"."""

    def __init__(self, documented: Any) -> None:
        self.text, self.examples, self.sections = [], [], {}
        for paragraph in re.split(r"\n\n(?=\S)", inspect.cleandoc(documented.__doc__ or "")):
            title, _, rest = paragraph.partition(":\n")
            if paragraph.startswith(">>>"):
                self.examples.append(f"```text\n{paragraph}\n```")
            elif title in ("Args", "Attributes", "Returns", "Raises"):
                self.sections[title] = textwrap.dedent(rest)
            else:
                self.text.append(prose(paragraph))

    def rows(self, title: str, without: Iterable[str] = ()) -> Iterator[Row]:
        """A section's names and their meanings, except the entries that name only those given."""
        for entry in re.findall(r"^\S.*(?:\n\s.*)*", self.sections.get(title, ""), re.MULTILINE):
            names, _, meaning = entry.partition(": ")
            if set(names.split(", ")).difference(without):
                yield re.sub(r"[^, ]+", r"`\g<0>`", names), prose(" ".join(meaning.split()))


def function_section(name: str) -> Iterator[str]:
    """A function, with only the arguments that the page of options does not explain."""
    function, parsers = getattr(fairaudit, name), commands()
    doc, command = Docstring(function), name.replace("_", "-")
    options = [action.dest for action in parsers.get(command, parsers["audit"])._actions]
    signature = textwrap.fill(call(name, function), 100, subsequent_indent="    ")
    yield f"### {name}"
    yield f"```text\n{signature}\n```"
    yield from doc.text
    if command in parsers:
        returned = leaves(typing.get_type_hints(function)["return"])
        yield (
            f"It takes the [options of `{command}`](options.md#{command}), and returns "
            f"{' or '.join(link(cls.__name__, 'class-') for cls in returned)}."
        )
    else:
        yield f"**Returns:** {prose(doc.sections['Returns'])}"
    if rows := list(doc.rows("Args", without=COMMON_ARGUMENTS.union(options))):
        yield table(("Argument", "Meaning"), rows)
    yield from doc.examples


def leaves(hint: Any) -> list[Any]:
    """The project's own classes that a type annotation names."""
    own = [hint] if inspect.isclass(hint) and hint.__module__.startswith("fairaudit.") else []
    return own + [cls for part in typing.get_args(hint) for cls in leaves(part)]


def is_public(cls: type) -> bool:
    return hasattr(fairaudit, cls.__name__)


def attribute_rows(cls: type) -> tuple[list[Row], list[Row]]:
    """A class's own attributes, and those of its private bases."""
    bases = [base for base in cls.__mro__[1:] if not is_public(base)]
    shared = [row for base in bases for row in Docstring(base).rows("Attributes")]
    return list(Docstring(cls).rows("Attributes", without=["text"])), shared


def record_sections(cls: type, path: str, seen: set[type]) -> Iterator[str]:
    """The private records that a result holds, each under the first attribute that has it."""
    hints = typing.get_type_hints(cls)
    if is_public(cls):
        for name, member in vars(cls).items():
            if getter := getattr(member, "fget", None) or getattr(member, "func", None):
                hints[name] = typing.get_type_hints(getter)["return"]
    for name, hint in hints.items():
        for record in leaves(hint):
            if name.startswith("_") or is_public(record) or record in seen:
                continue
            seen.add(record)
            own, shared = attribute_rows(record)
            if rows := own + shared:
                yield f"#### {path}.{name}"
                yield table(("Attribute", "Meaning"), rows)
                yield from record_sections(record, f"{path}.{name}", seen)


def class_section(cls: type, explained: Explained, seen: set[type]) -> Iterator[str]:
    """A class, with its attributes, the methods that it adds and the records that it holds."""
    yield f"### class {cls.__name__}"
    yield from Docstring(cls).text
    own, shared = attribute_rows(cls)
    yield from explained.section(f"class {cls.__name__}", shared, own)
    for name, method in vars(cls).items():
        inherited = any(hasattr(base, name) for base in cls.__bases__)
        if inspect.isfunction(method) and not name.startswith("_") and not inherited:
            yield f"`{call(name, method)}`: {Docstring(method).text[0]}"
    yield from record_sections(cls, cls.__name__, seen)


def api_page() -> Iterator[str]:
    public = {name: getattr(fairaudit, name) for name in dir(fairaudit)}
    functions = [name for name, value in public.items() if inspect.isfunction(value)]
    classes = [value for value in public.values() if inspect.isclass(value)]
    results = [cls for cls in classes if issubclass(cls, fairaudit.Result)]
    makers = inspect.getmembers(fairaudit.instances, inspect.isfunction)
    explained, seen = Explained("Attribute"), set()
    yield API_OPENING
    yield "## Functions"
    for name in functions:
        yield from function_section(name)
    yield "## Results"
    yield RESULTS_OPENING
    for cls in results:
        yield from class_section(cls, explained, seen)
    yield "## Other classes"
    for cls in classes:
        if cls not in results:
            yield from class_section(cls, explained, seen)
    yield "## Named instances"
    yield from Docstring(fairaudit.instances).text
    rows = [(f"`{call(name, f)}`", " ".join(Docstring(f).text)) for name, f in makers]
    yield table(("In `fairaudit.instances`", "Instance"), rows)


def pages() -> dict[Path, str]:
    """Each generated page's path, with the text that it should hold."""
    parts = {"options.md": options_page(), "api.md": api_page()}
    return {
        Path(__file__).with_name(name): "\n\n".join([NOTICE, *paragraphs]) + "\n"
        for name, paragraphs in parts.items()
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8", newline="\n")
