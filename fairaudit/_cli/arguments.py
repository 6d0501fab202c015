"""The command line's grammar. An option's `dest` is the keyword of the function it feeds."""

import argparse
from typing import Any, NoReturn

from fairaudit import __version__
from fairaudit._formats.options import DECIMAL_MARKS, INSTANCE_FORMATS, OUTCOME_FORMATS
from fairaudit._model.errors import InputError

_ALGORITHMS = (
    "fair-envy-cycles (default), envy-cycles, eager-envy-cycles, uniform-envy-cycles, "
    "two-agent-additive, two-agent-ef, two-agent-efx, ps-lottery, random-serial-dictatorship, "
    "round-robin"
)


def _flag(text: str) -> dict[str, Any]:
    return {"action": "store_true", "help": text}


def _value(metavar: str, text: str, **more: Any) -> dict[str, Any]:
    return {"metavar": metavar, "help": text, **more}


def _values(metavar: str, text: str, dest: str) -> dict[str, Any]:
    return _value(metavar, text, dest=dest, nargs="+", action="extend")


_OPTIONS = {
    "--beta": _value("B", "the least EFX factor, such as 1, 0.5 or 2/3 (default 1)"),
    "--ef1": _flag("also require EF1"),
    "--efx": _value(
        "any|positive", "which goods EFX may remove (default any, even worthless ones)"
    ),
    "--max-unallocated": _value("K", "also admit allocations that leave up to K goods out"),
    "--time-limit": _value("S", "seconds to search; inf for no limit", type=float),
    "--backend": _value(
        "default|pulp|cvxpy", "cross-check with a plain model over all allocations"
    ),
    "--then": _value("utilitarian|nash", "among the best lotteries, pick the most efficient"),
    "--export": _value("FILE", "write the LP at the α found, as .lp or .mps"),
    "--count": _flag("print only how many there are"),
    "--plot": _value("FILE", "draw the steps as .png, .svg or .pdf"),
    "--report": _value("FILE", "also write .html, .md, .csv, .xlsx or .json", action="append"),
    "--require": _value("NOTION=F", "exit 1 below that factor, e.g. efx=1/2", action="append"),
    "--pareto": _flag("also test Pareto optimality"),
    "--mms": _flag("also find the maximin-share factor"),
    "--compare": _flag("also find the best lottery at the outcome's own EFX factor"),
    "--confidence": _value("P", "the level of the interval for a sampled α (default 0.95)"),
    "--algorithm": _value("NAME", _ALGORITHMS),
    "--unenvied": _value("first|last|uniform", "which unenvied agent gets a good (default first)"),
    "--seed": _value("N", "makes the run repeatable"),
    "--lottery": _flag("give the exact distribution, not one draw"),
    "--samples": _value("N", "estimate α from N draws"),
    "--compress": _flag("cut the lottery to at most n(n-1)+1 outcomes"),
    "--trace": _flag("tell the draw step by step"),
    "--items": _value("M", "the number of goods"),
    "--agents": _value("N", "the number of agents"),
    "--class": _value(
        "CLASS", "additive, submodular, subadditive (default) or monotone", dest="value_class"
    ),
    "--tolerance": _value("T", "how far apart the bounds may be (default 1e-4)"),
    "--out": _value("DIR", "the folder to write to"),
}
_READING = {
    "--format": _value("NAME", f"the instance's: {', '.join(INSTANCE_FORMATS)}"),
    "--transpose": _flag("the instance's table has goods in rows"),
    "--scoring": _value("RULE", "for rankings: borda, borda-ranked, approval, … or 5,4,3,2,1"),
    "--encoding": _value("NAME", "such as cp1250, for text that is not Unicode"),
    "--decimal": _value("|".join(DECIMAL_MARKS), "the decimal mark in tables"),
    "--sheet": _value("NAME", "the instance's sheet in a workbook"),
}
_OUTCOME_READING = {
    "--outcome-format": _value("NAME", ", ".join(OUTCOME_FORMATS)),
    "--outcome-transpose": _flag("the outcome's matrix has goods in rows"),
    "--outcome-sheet": _value("NAME", "the outcome's sheet in a workbook"),
}
_RULE = "--ef1 --efx --max-unallocated --time-limit"

# Each command: what it does, its files, the shared options it takes, and any of its own.
_COMMANDS: dict[str, tuple[str, str, str, dict[str, dict[str, Any]]]] = {
    "audit": (
        "how fair an allocation or lottery is, with a witness for each failure",
        "instance outcome",
        "--require --efx --pareto --mms --compare --confidence --time-limit --report",
        {},
    ),
    "best": (
        "the lottery with the best ex-ante α among β-EFX allocations, with its proof",
        "instance",
        f"--beta {_RULE} --backend --then --export --report",
        {},
    ),
    "verify": ("re-check what `best --json` printed", "instance result", "--time-limit", {}),
    "enumerate": ("list or count the β-EFX allocations", "instance", f"--beta {_RULE} --count", {}),
    "frontier": ("the best α at every β", "instance", f"{_RULE} --plot --report", {}),
    "classify": ("each agent's valuation class, with counterexamples", "instance", "", {}),
    "allocate": (
        "run an algorithm: one draw, its exact lottery, or samples",
        "instance",
        "--algorithm --unenvied --seed --lottery --samples --confidence --compress --trace",
        {},
    ),
    "draw": (
        "draw one outcome from a saved lottery",
        "lottery",
        "--seed",
        {"--instance": _value("FILE", "check against this instance; needed unless it is JSON")},
    ),
    "compress": ("cut a lottery to n(n-1)+1 outcomes, keeping its α", "instance outcome", "", {}),
    "gap": (
        "an algorithm's α beside the optimum",
        "instance",
        "--unenvied --samples --seed --time-limit --report",
        {"--algorithm": _value("NAME", f"{_ALGORITHMS}, or all")},
    ),
    "claims": (
        "check the paper's claims, or your own impossibility statement",
        "",
        "--out --time-limit",
        {"statement": _value("FILE", "a JSON file of your own claims", nargs="?")},
    ),
    "worst-case": (
        "the least α* over all two-agent instances",
        "",
        "--beta --class --tolerance --time-limit",
        {"--items": {**_OPTIONS["--items"], "required": True}},
    ),
    "hunt": (
        "search for hard instances",
        "",
        "--agents --items --class --beta --algorithm --seed --time-limit",
        {
            "--objective": _value("optimum|algorithm|gap", "what to make worst (default optimum)"),
            "--steps": _value("N", "moves in each run (default 1000)"),
            "--runs": _value("N", "independent runs (default 3)"),
            "--start": _value("FILE", "an instance to start from"),
            "--out": _value("DIR", "where to save the finds (default hunts)", default="hunts"),
        },
    ),
    "sweep": (
        "algorithms and optima over many instances, as one table",
        "",
        "--unenvied --time-limit",
        {
            "folder": _value("FOLDER", "a folder of instance files", nargs="?"),
            "--generator": _values(
                "KIND", "uniform, correlated, points, xos, … or all", "generators"
            ),
            "--agents": _values("N", "sizes to generate (default 3)", "agents"),
            "--items": _values("M", "sizes to generate (default 6)", "items"),
            "--seeds": _value("K", "instances of each kind and size (default 10)"),
            "--algorithm": _values("NAME", f"{_ALGORITHMS}, or all", "algorithms"),
            "--beta": _values("B", "also solve the optimum at these", "betas"),
            "--out": _value("FILE", "the table, as .csv or .parquet; run again to resume"),
            "--jobs": _value("N", "worker processes (default: all cores)"),
            "--scheduler": _value("ADDRESS", "use this Dask cluster"),
        },
    ),
    "reports": (
        "rebuild the project's tables, figures and findings",
        "",
        "",
        {
            "--out": _value("DIR", "the folder to write to (default reports)"),
            "--search": _flag("also run the slow searches that have no record yet"),
            "--check": _flag("write nothing; exit 1 if a table or page is out of date"),
        },
    ),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see `{self.prog} --help`)")


def parser() -> argparse.ArgumentParser:
    """Options that are not given stay absent, so that the functions' own defaults apply."""
    root = _Parser(prog="fairaudit", description="Audit fair divisions, and prove the answers.")
    root.add_argument("--version", action="version", version=f"fairaudit {__version__}")
    commands = root.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (purpose, paths, shared, own) in _COMMANDS.items():
        command = commands.add_parser(
            name,
            help=purpose,
            description=purpose,
            argument_default=argparse.SUPPRESS,
            allow_abbrev=False,  # an abbreviation would break when a later option shares it
        )
        for path in paths.split():
            command.add_argument(path, metavar=path.upper(), help=f"the {path} file")
        for option, settings in {**own, **{o: _OPTIONS[o] for o in shared.split()}}.items():
            command.add_argument(option, **settings)
        command.add_argument("--json", **_flag("print one JSON document"))
        if "instance" in paths:
            group = command.add_argument_group("reading files")
            for option, settings in (
                _READING | (_OUTCOME_READING if "outcome" in paths else {})
            ).items():
                group.add_argument(option, **settings)
    return root
