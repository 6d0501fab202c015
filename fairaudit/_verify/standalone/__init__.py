"""The standalone proof: one Python file that checks a result with the standard library alone.

It has the claim in `words`, the instance as `data`, and the `steps`. `excerpt` adds the definitions
that those steps reach, from the checker's `plain` and from `tools`.
"""

import re
import subprocess
import sys
import textwrap
from collections.abc import Iterable, Sequence

from fairaudit._model.errors import LimitError, warn
from fairaudit._verify.standalone import excerpt, words
from fairaudit._verify.standalone.data import Data, count_allocations, literal
from fairaudit._verify.standalone.steps import Steps
from fairaudit._verify.standalone.tools import Tools
from fairaudit._verify.standalone_claim import ProofClaim
from fairaudit._verify.values import Values

# Numbers of allocations. Past the first a search prunes, and past the second it looks ahead.
_LARGE, _VAST, _SEARCHABLE = 25_000, 1_000_000, 10**9
_WORTH_MERGING = 10  # times fewer allocations
_TRIAL_SECONDS, _LEAST_TRIAL_SECONDS = 5.0, 1.0
_WIDTH = 100
_IMPORTS = {
    "bisect": ["bisect_left"],
    "collections": ["Counter"],
    "decimal": ["Decimal"],
    "fractions": ["Fraction"],
    "functools": ["cache"],
    "itertools": ["combinations", "permutations", "product"],
}
_ABOUT = (
    "This proof by computation was written by fairaudit. It needs only Python 3.10 or later, and "
    "its arithmetic is exact. If it proves {what}, it prints what it has proved, with the figures "
    "that it checked, and exits with 0. If not, it exits with 1. {duration}"
)
_EACH_IN_TURN = """\
failures = 0
for name, prove in CLAIMS:
    print("Checking", repr(name))
    try:
        prove()
    except SystemExit:
        failures += 1
    print()
print(f"Claims proved: {len(CLAIMS) - failures} of {len(CLAIMS)}.")
sys.exit(1 if failures else 0)"""


def script(claims: Sequence[ProofClaim], seconds: float, *, is_true: bool = True) -> str:
    """The source of the proof. It is first tried for a few of the `seconds`, and warns if slow.

    Raises:
        LimitError: A claim rests on an argument that a proof cannot hold.
    """
    for claim in claims:
        if claim.other_argument and _searched(claim) > _SEARCHABLE:
            raise LimitError(
                f"a standalone proof cannot hold {claim.other_argument}, and there are too many "
                "allocations to search; `fairaudit verify` checks this result"
            )
    body = _body(claims)
    seconds = min(_TRIAL_SECONDS, max(seconds, _LEAST_TRIAL_SECONDS))
    duration = "It runs in a few seconds at most."
    try:
        command = [sys.executable, "-I", "-S", "-"]
        run = subprocess.run(command, input=body.encode(), capture_output=True, timeout=seconds)
    except subprocess.TimeoutExpired:
        most = max(map(_searched, claims))
        count = f"{most:,}" if most < 10**9 else f"about 10^{round(most.bit_length() * 0.301)}"
        slow = f"may run for long: a trial had not finished after {seconds:.0f} s"
        slow += f", and it searches through up to {count} allocations" * (most > 1)
        duration = f"It {slow}."
        warn(f"the proof {slow}")
    else:
        if run.stderr or (is_true and run.returncode):
            said = (run.stderr or run.stdout).decode(errors="replace")[-300:]
            raise AssertionError(f"the proof failed its trial ({said}); please report this bug")
    if len(claims) == 1:
        opening = [words.statement(claims[0]), _ABOUT.format(what="the claim", duration=duration)]
    else:
        about = _ABOUT.format(what=f"all {len(claims)} claims", duration=duration)
        opening = [about, "Each claim has a function of its own, which can be read by itself."]
    return f'"""{_filled(opening)}\n"""\n\n{body}'


def _body(claims: Sequence[ProofClaim]) -> str:
    """All of the proof but its docstring."""
    if len(claims) == 1:
        code = _proof(claims[0], _WIDTH)
    else:
        parts = [
            f'def claim_{k}():\n    """{_filled([words.statement(claim)], 4)}\n    """\n\n'
            + textwrap.indent(_proof(claim, _WIDTH - 4).replace("\n\n\n", "\n\n"), "    ")
            for k, claim in enumerate(claims, 1)
        ]
        table = "".join(f"    ({literal(x.name)}, claim_{k}),\n" for k, x in enumerate(claims, 1))
        code = "\n\n\n".join([*parts, f"CLAIMS = [\n{table}]\n{_EACH_IN_TURN}"])
    used, lines = excerpt.names_in(code), ["import sys"]
    for module, offered in _IMPORTS.items():
        if names := [name for name in offered if name in used]:
            lines.append(f"from {module} import {', '.join(names)}")
    if not code.isascii():
        lines.append(
            '\nsys.stdout.reconfigure(errors="backslashreplace")  # for names in any script'
        )
    if "0x" in code:
        lines.append('getattr(sys, "set_int_max_str_digits", int)(0)  # to print very long numbers')
    return "\n".join([*lines, "", code, ""])


def _proof(claim: ProofClaim, width: int) -> str:
    """One claim's terms, data, definitions and steps."""
    tools, data = _prepared(claim)
    steps = Steps(claim, tools, data)
    code = "\n\n".join(f"\n{x}\n" if x.startswith("def ") else x.rstrip() for x in steps.code)
    code += "\n\n" + "\n".join(_printed(x, width) for x in words.conclusion(claim))
    bundle, everything = "frozenset", "ITEMS"
    if tools.has_copies:
        bundle, everything = "Multiset", "g for g, k in zip(ITEMS, COPIES) for _ in range(k)"
    stated, functions = data.pieces | steps.evidence, dict(excerpt.functions())
    pieces = {
        "Multiset": functions.pop("Multiset"),
        "EVERYTHING": f"Bundle = {bundle}\nEVERYTHING = Bundle({everything})",
        "v": stated.pop("v"),
    }
    found = excerpt.reached(code, pieces | functions, tools)
    definitions = "\n\n\n".join(found.values())
    used = excerpt.names_in(f"{definitions}\n{code}")
    parts = [
        f'TERMS = """\\\n{_filled(words.terms(claim, tools), width=width)}\n"""',
        "# The instance and the evidence",
        "\n".join(source for name, source in stated.items() if name in used),
        "# The definitions",
        definitions,
        "\n# The proof",
        "print(TERMS)",
        code,
    ]
    return "\n\n".join(parts).replace("\n\n\n\n", "\n\n\n")


def _prepared(claim: ProofClaim) -> tuple[Tools, Data]:
    """The definitions with their flags set for this claim, and its data."""
    instance, promise = claim.instance, claim.promise
    tools = Tools(instance, promise.efx, Values(instance, promise.efx).plain.v)
    tools.is_complete = claim.is_complete
    data = Data(instance, merged=False)
    count = _allocations(claim, data.copies.values())
    if count > _LARGE and _searched(claim) and instance.is_additive and not instance.constraints:
        merged = Data(instance, merged=True)
        fewer = _allocations(claim, merged.copies.values())
        if fewer * _WORTH_MERGING <= count and promise.among is None:
            data, count, tools.has_copies = merged, fewer, True
    tools.is_large, tools.is_vast = count > _LARGE, count > _VAST
    numbers = literal(list(claim.stated.values())) + "".join(data.pieces.values())
    tools.has_long_numbers = bool(re.search(r"\d{10}|0x", numbers))
    return tools, data


def _allocations(claim: ProofClaim, copies: Iterable[int]) -> int:
    has_nobody = claim.must_be_feasible or claim.promise.max_unallocated
    return count_allocations(copies, len(claim.instance.agents) + bool(has_nobody))


def _searched(claim: ProofClaim) -> int:
    """How many allocations a search without pruning would try. A lottery needs no search."""
    if not {"none is admissible", "best factors", "weights"} & claim.stated.keys():
        return 0
    if claim.promise.among is not None:
        return len(claim.promise.among)
    return _allocations(claim, map(len, claim.instance.copies.values()))


def _printed(text: str, width: int) -> str:
    """The statements that print the project's own text, whose braces hold names of numbers."""
    lines = textwrap.wrap(text, width - 10, break_on_hyphens=False)
    return "\n".join(f'print({"f" * ("{" in line)}"{line}")' for line in lines)


def _filled(paragraphs: Iterable[str], indent: int = 0, width: int = _WIDTH) -> str:
    """The paragraphs in lines that fit, to follow three quotation marks."""
    filled = (textwrap.fill(x, width - indent - 3, break_on_hyphens=False) for x in paragraphs)
    return textwrap.indent("\n\n".join(filled), " " * indent).lstrip()
