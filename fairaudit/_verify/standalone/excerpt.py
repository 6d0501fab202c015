"""Copy the definitions that a proof uses, as plain functions.

A method of `Plain` loses its `self` and its annotations. An `if` on the flags of the instance gives
way to the branch that is taken, and equal entitlements are left out. Nothing else changes.
"""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterator, Mapping
from functools import cache

from fairaudit._verify.plain import CACHED, Multiset, Plain
from fairaudit._verify.standalone.tools import Tools

_FLAG = re.compile(r"(not )?self\.((?:is|has)_\w+)")
_ALIASES = "v, w = self.v, self.w"


@cache
def functions() -> dict[str, str]:
    """The source of each definition by its name, still to be passed through `copied`."""
    members = {"Multiset": Multiset, **vars(Plain), **vars(Tools)}
    return {
        name: textwrap.dedent(inspect.getsource(member))
        for name, member in members.items()
        if callable(member) and not name.startswith("_")
    }


def copied(source: str, plain: Plain) -> str:
    """One definition, as a proof about this instance has it."""
    lines = source.rstrip().split("\n")
    while edit := next(_edits(lines, plain), None):
        first, last, instead = edit
        lines[first - 1 : last] = instead
    source = "\n".join(line for line in lines if line.strip() != _ALIASES).replace("self.", "")
    if not plain.is_weighted:
        source = re.sub(r" [*/] w\[\w\]", "", source)
    is_cached = source.removeprefix("def ").partition("(")[0] in CACHED
    return "@cache\n" * is_cached + source


def _edits(lines: list[str], plain: Plain) -> Iterator[tuple[int, int | None, list[str]]]:
    """What is still to be changed: a first and a last line, from 1, and the lines to put there."""
    tree = ast.parse("\n".join(lines))
    for node in ast.walk(tree):
        indent = " " * getattr(node, "col_offset", 0)
        if isinstance(node, ast.If) and (truth := _truth(node.test, plain)) is not None:
            yield node.lineno, node.end_lineno, _branch(lines, node, truth)
        elif isinstance(node, ast.AnnAssign):
            bare = [
                f"{indent}{ast.unparse(node.target)} = {ast.unparse(x)}" for x in [node.value] if x
            ]
            yield node.lineno, node.end_lineno, bare
        elif isinstance(node, ast.FunctionDef) and node.returns:
            for argument in filter(None, [*node.args.args, node.args.vararg]):
                argument.annotation = None
            listed = ast.unparse(node.args)
            if not isinstance(tree.body[0], ast.ClassDef):
                listed = listed.removeprefix("self, ")
            yield node.lineno, node.returns.end_lineno, [f"{indent}def {node.name}({listed}):"]


def _truth(test: ast.expr, plain: Plain) -> bool | None:
    """The value of a test that only joins flags by `and` and `not`, or None for any other."""
    terms = test.values if isinstance(test, ast.BoolOp) and isinstance(test.op, ast.And) else [test]
    flags = [flag for term in terms if (flag := _FLAG.fullmatch(ast.unparse(term)))]
    if len(flags) < len(terms):
        return None
    return all(getattr(plain, flag[2]) != bool(flag[1]) for flag in flags)


def _branch(lines: list[str], node: ast.If, truth: bool) -> list[str]:
    """The lines that stand in for an `if` on flags. It must not be the `elif` of another test."""
    end_of_body = node.body[-1].end_lineno
    if truth:
        return [line.removeprefix("    ") for line in lines[node.lineno : end_of_body]]
    rest = lines[end_of_body : node.end_lineno]
    if rest and rest[0].lstrip().startswith("elif "):
        return [rest[0].replace("elif", "if", 1), *rest[1:]]
    return [line.removeprefix("    ") for line in rest[1:]]


def names_in(source: str) -> set[str]:
    """The names that some code reads."""
    names = (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Name))
    return {name.id for name in names if isinstance(name.ctx, ast.Load)}


def reached(code: str, pieces: Mapping[str, str], plain: Plain) -> dict[str, str]:
    """Copies of the pieces that the code needs, directly or not, in their own order."""
    found: dict[str, str] = {}
    pending = names_in(code)
    while pending:
        if (name := pending.pop()) in pieces and name not in found:
            found[name] = copied(pieces[name], plain)
            pending |= names_in(found[name])
    return {name: found[name] for name in pieces if name in found}
