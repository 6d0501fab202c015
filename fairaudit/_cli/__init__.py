"""The `fairaudit` command: parse arguments, call the function of that name, print its result."""

import gc
import inspect
import os
import sys
import traceback
import warnings
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import fairaudit
from fairaudit._audit.letters.folder import folded
from fairaudit._cli import streams
from fairaudit._model.errors import FairauditError, FairauditWarning, InputError, LimitError
from fairaudit._model.keywords import naming_flags
from fairaudit._model.records import json_text
from fairaudit._reporting import files
from fairaudit._reporting.renderers import plots
from fairaudit._reporting.result import PROOF_SUFFIX, REPORT_SUFFIXES, no_proof
from lp_models.budget import OutOfTimeError

_FAILED, _BAD_INPUT, _PAST_LIMIT, _OWN_FAULT, _INTERRUPTED, _PIPE_CLOSED = 1, 2, 3, 4, 130, 141
_INPUTS = (
    "instance",
    "outcome",
    "letter_note",
    "lottery",
    "result",
    "statement",
    "start",
    "among",
    "capacity",
    "copies",
    "min_capacity",
    "min_copies",
    "group_capacity",
    "entitlements",
)
_EXHAUSTED = {
    MemoryError: "out of memory; try a smaller input",
    RecursionError: "the input is too large or too deeply nested to follow",
    OutOfTimeError: "the time limit passed before there was any answer; raise --time-limit",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit code. Every failure becomes one line of text."""
    gc.set_threshold(100_000)  # the collector would otherwise rescan each module as it loads
    try:
        from fairaudit._cli.arguments import parser

        with warnings.catch_warnings(), naming_flags():
            warnings.simplefilter("default", FairauditWarning)
            warnings.showwarning = lambda message, *_, **__: streams.say(f"warning: {message}")
            return _run(vars(parser().parse_args(argv)))
    except SystemExit:
        raise
    except BaseException as error:  # a panic in a Rust library is no Exception
        code, message = _explained(error)
    streams.say(message)  # only now, when what filled the memory has been let go
    return code


def _explained(error: BaseException) -> tuple[int, str]:
    """The exit code and the message for an error."""
    if isinstance(error, KeyboardInterrupt):
        return _INTERRUPTED, "interrupted"
    if isinstance(error, FairauditError):
        return _PAST_LIMIT if isinstance(error, LimitError) else _BAD_INPUT, f"error: {error}"
    for kind, message in _EXHAUSTED.items():
        if isinstance(error, kind):
            return _PAST_LIMIT, f"error: {message}"
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return _OWN_FAULT, (
        f"internal error: {type(error).__name__}: {str(error)[:300]} (version "
        f"{fairaudit.__version__}, {Path(frame.filename).name}:{frame.lineno}); please report this "
        "line, with the command and its input"
    )


def _run(arguments: dict[str, Any]) -> int:
    """Call the command's function with the parsed arguments, then print and save its result."""
    command, as_json = arguments.pop("command"), arguments.pop("json", False)
    reports, plot = arguments.pop("report", []), arguments.pop("plot", None)
    verbosity = arguments.pop("verbose", 0)
    _check_targets(command, arguments, reports, plot)
    listing = command == "enumerate" and not arguments.get("count")
    function = getattr(fairaudit, command.replace("-", "_"))
    with streams.exclusive_stdout() if as_json else nullcontext(sys.stdout) as out:
        with (
            streams.logged(verbosity),
            streams.progress(wanted=not (listing or verbosity)) as progress,
        ):
            if command == "compress":
                arguments["lottery"] = arguments.pop("outcome")
            if command == "probe":
                arguments["command"] = arguments.pop("program")
            if "progress" in inspect.signature(function).parameters:
                arguments["progress"] = progress
            result = function(**arguments)
            if listing:
                lines = result._lines(as_json=as_json)
            else:
                lines = [json_text(result.to_dict()) if as_json else str(result)]
        _spare_letters(getattr(result, "letters", None) or {}, reports)
        heard = streams.print_lines(lines, out)
        for path in reports:  # also after `| head` has closed the pipe
            result.save(path)
        if plot:
            result.plot(plot)
    if not heard:
        return _PIPE_CLOSED
    return 0 if getattr(result, "passed", getattr(result, "valid", True)) else _FAILED


def _check_targets(
    command: str, arguments: dict[str, Any], reports: list[str], plot: str | None
) -> None:
    """Refuse a bad output path before the work, not after it."""
    inputs = [path for key in _INPUTS if isinstance(path := arguments.get(key), str)]
    for path in reports:
        has_proof = command == "best" or {"statement", "literature"} & arguments.keys()
        if (
            files.suffix_of(path, (*REPORT_SUFFIXES, PROOF_SUFFIX)) == PROOF_SUFFIX
            and not has_proof
        ):
            raise no_proof(path)
        if os.path.exists(path) and any(
            os.path.exists(source) and os.path.samefile(path, source) for source in inputs
        ):
            raise InputError(f"{path}: the report would overwrite an input file")
    if plot:
        files.suffix_of(plot, plots.SUFFIXES)


def _spare_letters(letters: Mapping[str, str], reports: list[str]) -> None:
    """Refuse a report in the place of a letter, since a report shows everyone's values."""
    for path in reports:
        target = folded(os.path.realpath(path))
        if any(target == folded(os.path.realpath(letter)) for letter in letters.values()):
            raise InputError(f"{path}: the report would overwrite a letter; choose another name")
