"""The commands and their options, and the parser that is built from them.

An option's `dest` is the keyword of the function that it feeds. Each help text is also a row of
docs/options.md, so it must make sense by itself.
"""

import argparse
import sys
import textwrap
from typing import Any, NamedTuple, NoReturn

from fairaudit import __version__
from fairaudit._algorithms import catalogue
from fairaudit._fairness.catalogue import NOTIONS
from fairaudit._formats.options import DECIMAL_MARKS, INSTANCE_FORMATS, OUTCOME_FORMATS
from fairaudit._model.errors import InputError
from fairaudit._model.promise import TARGETS
from fairaudit._reporting.renderers import terminal
from fairaudit._reporting.result import REPORT_SUFFIXES

Flags = dict[str, dict[str, Any]]  # each flag's keywords for `add_argument`


class Command(NamedTuple):
    """One command. It calls the function of its name in `fairaudit`."""

    purpose: str
    files: str  # the positional arguments, separated by spaces
    groups: dict[str, Flags]  # its options, under their headings in the help


def flag(text: str) -> dict[str, Any]:
    """An option that takes no value."""
    return {"action": "store_true", "help": text}


def value(metavar: str, text: str, **more: Any) -> dict[str, Any]:
    """An option that takes one value."""
    return {"metavar": metavar, "help": text, **more}


def values(metavar: str, text: str, dest: str) -> dict[str, Any]:
    """An option that takes one value or more, and may be repeated."""
    return value(metavar, text, dest=dest, nargs="+", action="extend")


def shared(names: str) -> Flags:
    """The options, given with spaces between them, that mean the same in several commands."""
    return {name: _SHARED[name] for name in names.split()}


_FILES = {
    "instance": "The file that says what each item is worth to each agent, or how they rank them.",
    "outcome": "The file that says who gets what: an allocation, a lottery, a log of draws or, "
    "for an audit, a matrix of chances.",
    "result": "The JSON file in which the answer of `best` was saved.",
    "lottery": "The file in which a lottery was saved or published.",
}
_SHARED = {
    "--beta": value(
        "B",
        "Require an EFX factor of at least B, such as 1, 0.5 or 2/3. The default is 1, unless "
        "other requirements are given.",
    ),
    "--require": value(
        "NOTION[=F]",
        "Require this notion of every allocation, in full or at factor F, as in ef1 or mms=3/4. "
        "It may be repeated. EFX is then required only if it is named or --beta is given.",
        action="append",
    ),
    "--target": value(
        "NOTION",
        f"Measure α by one of these notions: {', '.join(TARGETS)}. The first is the default.",
    ),
    "--feasible": flag(
        "Keep the constraints and waste nothing. Without this, every item must be given out."
    ),
    "--among": value(
        "FILE",
        "Use only the allocations in this lottery or log of draws. No notion is then required by "
        "default.",
    ),
    "--ef1": flag("Require EF1 as well."),
    "--efx": value(
        "any|positive",
        "Choose whether EFX must hold after removing any item (the default), or only after "
        "removing an item that is not worth 0.",
    ),
    "--max-unallocated": value("K", "Allow allocations that leave out up to K items."),
    "--time-limit": value("S", "Stop after S seconds. Give inf for no limit.", type=float),
    "--confidence": value(
        "P", "Set the confidence level for an α that is estimated from draws. The default is 0.95."
    ),
    "--unenvied": value(
        "first|last|uniform",
        "Choose which unenvied agent gets the next good in an envy-cycle algorithm. The default "
        "is first.",
    ),
    "--x": value("X", "Make weighted-picking reach WEF(X,1-X). The default is 1."),
    "--samples": value("N", "Estimate α from N draws."),
    "--seed": value("N", "Fix the random choices, so that the same N gives the same result."),
    "--class": value(
        "CLASS",
        "Choose the class of valuations: additive, submodular, subadditive or monotone. The "
        "default is subadditive, where the question allows it.",
        dest="value_class",
    ),
    "--setting": value(
        "goods|chores|mixed",
        "Choose the kind of items in the instances. The default is goods. A chore that costs 3 "
        "has the value -3.",
    ),
}
_MEANING: Flags = {
    "--costs": flag("Read the positive numbers as costs, so that the items are chores."),
    "--entitlements": value(
        "A=2,B=1|COLUMN|FILE",
        "Give the agents unequal entitlements: in a list, in a column of the table or in a file.",
    ),
    "--scoring": value(
        "RULE",
        "Choose how rankings become values: by a rule such as borda-ranked (the default) or "
        "borda, or by points such as 5,3,1.",
    ),
}
_CONSTRAINTS: Flags = {
    "--capacity": value(
        "K|FILE|COLUMN", "Give the most items that each agent can use. This implies --feasible."
    ),
    "--min-capacity": value(
        "K|FILE", "Give the fewest items that each agent must hold. This implies --feasible."
    ),
    "--copies": value(
        "K|FILE|ROW",
        "Give the number of copies of each item, such as the seats of a course. A file may also "
        "have the columns min, optional and group.",
    ),
    "--min-copies": value(
        "K|FILE",
        "Give the fewest copies of each item that must be given out. This implies --feasible.",
    ),
    "--group-capacity": value(
        "K|FILE",
        "Give the most places that may be filled in all of one supervisor's projects together. A "
        "column `supervisor` or `group` in the --copies file says which items belong together. "
        "This implies --feasible.",
    ),
    "--copies-add-up": flag("Count every copy that an agent holds, and not only the first."),
    "--bar-missing": flag(
        "Bar each agent from the items that they did not rank or rate. This implies --feasible."
    ),
}
_LAYOUT: Flags = {
    "--format": value(
        "NAME",
        "Name the instance's format, if its content does not show it: "
        f"{', '.join(INSTANCE_FORMATS)}.",
    ),
    "--transpose": flag("Read the instance's rows as items, and its columns as agents."),
    "--sheet": value("NAME", "Read the instance from this sheet of the workbook."),
    "--agent-column": value("NAME", "Take the agents' names from the column with this heading."),
    "--item-columns": value(
        "PATTERN",
        "Read only these columns as items. Give a pattern such as 'q_*', or headings with commas "
        "between them.",
    ),
    "--keep-totals": flag("Read rows and columns that look like totals as agents and items."),
    "--first-item": value("0|1", "Say whether numbered items start at 0 or at 1."),
    "--decimal": value("|".join(DECIMAL_MARKS), "Name the decimal mark that the tables use."),
    "--encoding": value("NAME", "Name the encoding of text that is not Unicode, such as cp1250."),
}
INSTANCE_OPTIONS = _MEANING | _CONSTRAINTS | _LAYOUT
OUTCOME_OPTIONS: Flags = {
    "--outcome-format": value(
        "NAME",
        "Name the outcome's format, if its content does not show it: "
        f"{', '.join(OUTCOME_FORMATS)}.",
    ),
    "--outcome-transpose": flag(
        "Read the outcome by item: its matrix has items in rows, or each item lists its holders."
    ),
    "--outcome-sheet": value("NAME", "Read the outcome from this sheet of the workbook."),
    "--outcome-agent-column": value(
        "NAME", "Take the outcome's agents from the column with this heading."
    ),
    "--outcome-item-columns": value(
        "PATTERN", "Take the outcome's items from the columns whose headings match."
    ),
}
_READING = {
    "what the numbers mean": _MEANING,
    "constraints and rules": _CONSTRAINTS,
    "reading the instance": _LAYOUT,
}
_READING_BOTH = {**_READING, "reading the outcome": OUTCOME_OPTIONS}
_PROMISE = "what every allocation must meet"
_PROMISED = "--ef1 --efx --max-unallocated --feasible"
ALGORITHMS = ", ".join(catalogue.ALGORITHMS).replace(catalogue.MAIN, f"{catalogue.MAIN} (default)")
_ALGORITHM_OPTIONS = {
    "--beta": value("B", "Make two-agent-tradeoff keep an EFX factor of B. The default is 1."),
    **shared("--x --unenvied --feasible"),
}

_FOR_ORGANISERS = {
    "audit": Command(
        "Check how fair an allocation or a lottery is, and show why each failed test fails.",
        "instance outcome",
        {
            "what to check": {
                "--require": value(
                    "NOTION[=F]",
                    "Exit with code 1 unless this notion holds, in full or at factor F, as in ef1 "
                    "or efx=1/2. It may be repeated. The notions are "
                    f"{', '.join(NOTIONS)} and wef(x,y). You can also require `complete` (no item "
                    "is left out) and `feasible` (no constraint is broken).",
                    action="append",
                ),
                "--also": value(
                    "NOTION",
                    "Check this notion as well, without requiring it. Give `all` for every notion "
                    "that applies.",
                    action="append",
                ),
                "--pareto": flag("Check Pareto optimality as well."),
                "--mms": flag("Check the maximin share as well."),
                **shared("--efx --confidence"),
                "--time-limit": value(
                    "S",
                    "Spend up to S seconds on all that goes beyond the default notions. Give inf "
                    "for no limit.",
                    type=float,
                ),
            },
            "what could be better": {
                "--subsidy": flag("Find the least payments that would end all envy."),
                "--compare": flag(
                    "Compare the outcome with the best lottery that meets the same ex-post "
                    "requirements or, if there are none, has the same EFX factor."
                ),
                "--target": value(
                    "NOTION", f"Choose what --compare maximises: {', '.join(TARGETS)}."
                ),
                "--feasible": flag(
                    "Limit --compare to allocations that keep the constraints and waste nothing."
                ),
            },
            "letters": {
                "--letters": value(
                    "DIR",
                    "Write a letter to each agent into this folder. It says what they get and "
                    "whether that is fair to them, and shows nobody else's values or choices.",
                ),
                "--letter-note": value(
                    "FILE",
                    "Add the lines of this plain text file to every letter, such as the date, whom "
                    "to ask and how to appeal.",
                ),
                "--name-others": flag("Say in each letter who holds the other shares."),
            },
            **_READING_BOTH,
        },
    ),
    "best": Command(
        "Find the fairest lottery in which every outcome keeps a promise, with a proof.",
        "instance",
        {
            _PROMISE: shared(f"--require --beta {_PROMISED} --among"),
            "what to maximise": {
                **shared("--target"),
                "--then": value(
                    "relative|utilitarian|nash|none",
                    "Maximise this welfare among the fairest lotteries, until that is proven or "
                    "time is up. By default, relative welfare gets a fixed amount of work.",
                ),
                **shared("--time-limit"),
            },
            "checking with other solvers": {
                "--backend": value(
                    "default|pulp|cvxpy",
                    "Cross-check α in floating point, with a model that lists every allocation.",
                ),
                "--export": value(
                    "FILE", "Write the linear program at the α found to this .lp or .mps file."
                ),
            },
            **_READING,
        },
    ),
    "draw": Command(
        "Draw one outcome from a saved lottery, in private or in public.",
        "lottery",
        {
            "any draw": {
                "--instance": value(
                    "FILE",
                    "Check the lottery against this instance. It is needed unless the lottery is "
                    "a JSON file.",
                ),
            },
            "a private draw": shared("--seed"),
            "a public draw": {
                "--commit": flag(
                    "Draw nothing yet, but print the tickets and the hash to publish beforehand."
                ),
                "--announce": value(
                    "TEXT",
                    "With --commit, say which future public values will decide the draw. The hash "
                    "covers this text too.",
                    action="append",
                ),
                "--public": value(
                    "TEXT",
                    "Let this public value decide the draw. Repeat the option for each announced "
                    "source, in the announced order.",
                    action="append",
                ),
            },
            **_READING_BOTH,
        },
    ),
    "verify": Command(
        "Re-check a saved answer of `best`, without trusting its search.",
        "instance result",
        {"the check": shared("--among --time-limit"), **_READING},
    ),
}
_FOR_DEVELOPERS = {
    "probe": Command(
        "Test your own allocation program, and look for a small instance on which it fails.",
        "",
        {
            "the program": {
                "--command": value(
                    "TEXT",
                    "Run this program on each instance. In the text, {} stands for a JSON file of "
                    "the instance. The program must print its outcome.",
                    dest="program",
                    required=True,
                ),
                "--costs": flag("Give the program chores, with their costs as positive numbers."),
                "--entitlements": flag("Give the program unequal entitlements too."),
                "--capacities": flag("Give the program agents' capacities and items' copies too."),
                "--capacity": value(
                    "K", "Judge the program as one that gives each agent at most K items."
                ),
                "--call-limit": value(
                    "S", "Count a call as a hang if it takes over S seconds.", type=float
                ),
            },
            "what to check": {
                "--require": value(
                    "NOTION[=F]",
                    "Require this notion of every outcome, in full or at factor F. It may be "
                    "repeated, and may also be `complete` or `feasible`.",
                    action="append",
                ),
                "--check": value(
                    "misreports|order",
                    "Look also for an agent who gains by stating false values (misreports), or "
                    "whose value depends on the order in which the agents are listed (order).",
                    action="append",
                ),
                **shared("--efx"),
            },
            "the instances to try": {
                "--agents": value("N", "Use up to N agents. The default is 4."),
                "--items": value("M", "Use up to M items. The default is 6."),
                "--trials": value("N", "Try N instances. The default is 200."),
                **shared("--setting --seed --time-limit"),
            },
        },
    ),
    "allocate": Command(
        "Run a known algorithm, for one draw, its exact lottery or a sample.",
        "instance",
        {
            "the algorithm": {
                "--algorithm": value("NAME", f"Run one of these algorithms: {ALGORITHMS}."),
                **_ALGORITHM_OPTIONS,
            },
            "what to compute": {
                "--lottery": flag("Give the algorithm's exact lottery in place of one draw."),
                "--compress": flag("Cut the lottery to at most n(n-1)+1 outcomes, for n agents."),
                "--trace": flag("Explain the draw step by step."),
                **shared("--samples --confidence --seed --time-limit"),
            },
            **_READING,
        },
    ),
    "gap": Command(
        "Compare how fair an algorithm's lottery is with the best possible.",
        "instance",
        {
            "the algorithm": {
                "--algorithm": value(
                    "NAME", f"Compare one of these algorithms, or `all` that apply: {ALGORITHMS}."
                ),
                **_ALGORITHM_OPTIONS,
            },
            "what to compute": shared("--samples --seed --time-limit"),
            **_READING,
        },
    ),
    "compress": Command(
        "Cut a lottery for n agents to at most n(n-1)+1 outcomes, and keep its α.",
        "instance outcome",
        {"the work": shared("--time-limit"), **_READING_BOTH},
    ),
}
_FOR_RESEARCHERS = {
    "classify": Command(
        "Find the class of each agent's valuation, with counterexamples.", "instance", _READING
    ),
    "enumerate": Command(
        "List or count the allocations that keep a promise.",
        "instance",
        {
            _PROMISE: shared(f"--require --beta {_PROMISED}"),
            "the listing": {
                "--count": flag("Print only how many allocations there are."),
                **shared("--time-limit"),
            },
            **_READING,
        },
    ),
    "frontier": Command(
        "Find the best ex-ante factor α at every EFX factor β.",
        "instance",
        {
            _PROMISE: {
                "--require": value(
                    "NOTION[=F]",
                    "Require this notion of every allocation as well, in full or at factor F. It "
                    "may be repeated.",
                    action="append",
                ),
                **shared(_PROMISED),
            },
            "the frontier": {
                **shared("--target --time-limit"),
                "--plot": value("FILE", "Plot the frontier in this .png, .svg or .pdf file."),
            },
            **_READING,
        },
    ),
    "claims": Command(
        "Check your own impossibility result, or published ones.",
        "",
        {
            "what to check": {
                "statement": value(
                    "FILE",
                    "A JSON file of your own claims. Without it, the claims of Feldman, Mauras, "
                    "Narayan and Ponitka are checked.",
                    nargs="?",
                ),
                "--literature": flag("Check the impossibility results of other papers."),
                "--out": value("DIR", "Write the findings into this folder."),
                **shared("--time-limit"),
            },
            "additions to each of your own claims": shared("--require --target --feasible"),
            **_READING,
        },
    ),
    "hunt": Command(
        "Search for instances on which fairness is hard or impossible to reach.",
        "",
        {
            "the instances to try": {
                "--agents": value("N", "Use N agents. The default is 3."),
                "--items": value("M", "Use M items. The default is 4."),
                **shared("--setting --class"),
                "--entitlements": value(
                    "2,1|A=2,B=1|search",
                    "Give the agents unequal entitlements, or give `search` to vary them too.",
                ),
                "--start": value("FILE", "Start each run from this instance."),
            },
            "what to make worst": {
                "--objective": value(
                    "optimum|factor|algorithm|gap",
                    "Make one of these as bad as possible: the best α (optimum, the default), the "
                    "best factor of a required notion, an algorithm's α, or the gap between an "
                    "algorithm's α and the best.",
                ),
                "--algorithm": value("NAME", f"Test one of these algorithms: {ALGORITHMS}."),
                **shared("--x --target"),
            },
            _PROMISE: shared("--require --beta --ef1 --efx --max-unallocated"),
            "the search": {
                "--steps": value(
                    "N", "Make N moves in each run. The default is 1000, or 2000 with --require."
                ),
                "--runs": value("N", "Make N independent runs. The default is 3."),
                "--shrink": {
                    "action": argparse.BooleanOptionalAction,
                    "help": "Make the numbers of each instance found small. This is the default "
                    "with --require.",
                },
                "--out": value(
                    "DIR",
                    "Save the instances found in this folder. The default is hunts.",
                    default="hunts",
                ),
                **shared("--seed --time-limit"),
            },
            "reading the instance of --start": {
                name: given for name, given in INSTANCE_OPTIONS.items() if name != "--entitlements"
            },
        },
    ),
    "worst-case": Command(
        "Find how low the best α can be, over all instances with two agents.",
        "",
        {
            "the question": {
                "--items": value(
                    "M|any",
                    "Consider instances with M goods, or give `any` for every number of goods.",
                    required=True,
                ),
                "--beta": value("B", "Require an EFX factor of at least B. The default is 1."),
                **shared("--class"),
                "--tolerance": value(
                    "T", "Stop when the bounds are within T of each other. The default is 1e-4."
                ),
                **shared("--time-limit"),
            },
        },
    ),
    "sweep": Command(
        "Run algorithms and find the best α on many instances, and make one table.",
        "",
        {
            "the instances": {
                "folder": value("FOLDER", "A folder of instance files.", nargs="?"),
                "--generator": values(
                    "KIND",
                    "Generate instances of these kinds, such as uniform, correlated, points or "
                    "xos. Give `all` for every kind.",
                    "generators",
                ),
                "--agents": values(
                    "N",
                    "Generate instances with these numbers of agents. The default is 3.",
                    "agents",
                ),
                "--items": values(
                    "M",
                    "Generate instances with these numbers of items. The default is 6.",
                    "items",
                ),
                "--seeds": value(
                    "K", "Generate K instances of each kind and size. The default is 10."
                ),
            },
            "what to run": {
                "--algorithm": values(
                    "NAME", f"Run some of these algorithms, or `all`: {ALGORITHMS}.", "algorithms"
                ),
                "--beta": values(
                    "B",
                    "Find the best α at each of these EFX factors. two-agent-tradeoff runs at "
                    "each of them too.",
                    "betas",
                ),
                **shared("--require --target --feasible --unenvied --x"),
            },
            "the work": {
                "--out": value(
                    "FILE",
                    "Write the table to this .csv or .parquet file. The same command resumes a "
                    "sweep that was interrupted.",
                ),
                "--jobs": value("N", "Use N processes. The default is one for each core."),
                "--scheduler": value("ADDRESS", "Run on the Dask cluster at this address."),
                "--time-limit": value(
                    "S",
                    "Spend up to S seconds on each instance. Give inf for no limit.",
                    type=float,
                ),
            },
            **_READING,
        },
    ),
    "reports": Command(
        "Rebuild the project's own tables, figures and findings.",
        "",
        {
            "what to rebuild": {
                "--out": value("DIR", "Write into this folder. The default is reports."),
                "--search": flag("Also run the slow searches that have no record yet."),
                "--check": flag(
                    "Write nothing, but exit with code 1 if a table or page is out of date."
                ),
            },
        },
    ),
}
_AUDIENCES = {
    "To check or make a division": _FOR_ORGANISERS,
    "To build or test a system that allocates": _FOR_DEVELOPERS,
    "For research": _FOR_RESEARCHERS,
}
COMMANDS = {name: command for group in _AUDIENCES.values() for name, command in group.items()}

_OUTPUT = {
    "--report": value(
        "FILE",
        "Also save the result in this file, in the format that its ending names: "
        f"{', '.join(REPORT_SUFFIXES)}. It may be repeated. For `best` and `claims`, a .py file "
        "is a proof that runs by itself.",
        action="append",
    ),
    "--json": flag("Print the result as one JSON document."),
    "--verbose": {
        "action": "count",
        "help": "Say which methods the search for the best α tries, and why. Give it twice to "
        "see every step.",
    },
    "--help": {"action": "help", "help": "Show this help."},
}
_HELP_WIDTH = 79


class _Parser(argparse.ArgumentParser):
    """A parser whose errors are `InputError`s, and whose help suits the terminal's encoding."""

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see `{self.prog} --help`)")

    def format_help(self) -> str:
        return terminal.for_stream(sys.stdout)(super().format_help())


def _overview() -> str:
    """The commands, grouped by who needs them. argparse would list them all under one heading."""
    lines = ["Check whether a division of goods, chores or seats is fair, and prove the answer."]
    for audience, commands in _AUDIENCES.items():
        lines += ["", f"{audience}:"]
        for name, command in commands.items():
            start = f"  {name:<12}"
            lines += textwrap.wrap(
                command.purpose,
                _HELP_WIDTH,
                initial_indent=start,
                subsequent_indent=" " * len(start),
            )
    return "\n".join(lines)


def _add_arguments(parser: argparse.ArgumentParser, name: str, command: Command) -> None:
    files = parser.add_argument_group("files")
    for path in command.files.split():
        given = files.add_argument(path, metavar=path.upper(), help=_FILES[path])
        # Moodle's download holds its own outcome. With nargs="?", no flag could come between.
        given.required = (name, path) != ("audit", "outcome")
    # The options for reading are many, and few need them, so those for output come before them.
    own = {title: flags for title, flags in command.groups.items() if title not in _READING_BOTH}
    for title, flags in {**own, "output": _OUTPUT, **command.groups}.items():
        group = parser.add_argument_group(title)
        for option, settings in flags.items():
            group.add_argument(*["-h"] * (option == "--help"), option, **settings)


def _usage(parser: argparse.ArgumentParser) -> str:
    """The files and the required options. The other options would fill a screen."""
    words = []
    for action in parser._actions:
        if action.required or not action.option_strings:
            typed = " ".join([*action.option_strings, str(action.metavar)])
            words.append(typed if action.required else f"[{typed}]")
    return " ".join([parser.prog, *words, "[OPTIONS]"])


def parser() -> argparse.ArgumentParser:
    """The whole parser. An option that is not given stays absent, so its default is Python's."""
    root = _Parser(
        prog="fairaudit",
        usage="fairaudit COMMAND [FILES] [OPTIONS]",
        description=_overview(),
        epilog="To start, try `fairaudit audit values.csv division.csv --report audit.html`.\n"
        "`fairaudit COMMAND --help` explains a command's options.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    root.add_argument("--version", action="version", version=f"fairaudit {__version__}")
    commands = root.add_subparsers(
        prog=root.prog, dest="command", required=True, metavar="COMMAND", help=argparse.SUPPRESS
    )
    for name, command in COMMANDS.items():
        own = commands.add_parser(
            name,
            description=command.purpose,
            argument_default=argparse.SUPPRESS,
            add_help=False,
            allow_abbrev=False,  # an abbreviation would break when a later option shares it
        )
        _add_arguments(own, name, command)
        own.usage = _usage(own)
    return root
