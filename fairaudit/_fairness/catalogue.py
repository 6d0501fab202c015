"""The list of all notions, in the order of reports. Audits, searches and the help read it.

To add one, write its file in `notions/`, as docs/architecture.md shows, and list it in `NOTIONS`.
A search judges many allocations, so keep what ignores the outcome in `Case.per_instance`. If the
notion is a fair share, set its `shares`, and the searches prune by it.

Two parts keep their own definitions. The checker rejects a result that requires the notion until
`_NOTIONS` in _verify/admissible.py defines it. That definition is also asked about partly made
allocations, and may say no only if no completion could pass. The checker also needs its plain
definition in _verify/plain.py, which a standalone proof copies, and a proof needs its words in
_verify/standalone/words.py. Letters cover only the default notions.
"""

from fractions import Fraction
from functools import cache
from importlib import import_module

from fairaudit._fairness.notion import Case, Notion
from fairaudit._fairness.notions import envy, equitability, ex_ante, proportionality
from fairaudit._model.errors import InputError, one_of
from fairaudit._model.promise import notion_name

_QUICK = (*envy.NOTIONS, *proportionality.NOTIONS, *equitability.NOTIONS, *ex_ante.NOTIONS)
# A notion, or the file in notions/ that is loaded when it is asked for, so that audits start fast.
NOTIONS: dict[str, Notion | str] = {
    **{notion.name: notion for notion in _QUICK},
    "envy-freeable": "envy_freeable",
    "pareto": "pareto",
    "fpo": "pareto",
    "ex-ante-pareto": "pareto",
    "mms": "maximin",
    "aps": "any_price",
    **dict.fromkeys(("propm", "propavg"), "propm"),
    **dict.fromkeys(("pprop", "pmms", "gmms", "gaps"), "groupwise"),
    **dict.fromkeys(("eef", "eef1", "eefx"), "epistemic"),
    **dict.fromkeys(("mefs", "m1s", "mxs"), "least_share"),
}
FAMILIES = {"wef(x,y)": envy.wef}  # each makes a notion from its numbers


def find(name: str, what: str = "requirement") -> Notion:
    """A notion by its name, such as "efx" or "wef(1/2,1)"."""
    for pattern, make in FAMILIES.items():
        if str(name).partition("(")[0] == (stem := pattern.partition("(")[0]):
            if not name.endswith(")") or name.count(",") != pattern.count(","):
                raise InputError(f"{what} {name!r}: write {pattern}, with numbers from 0 to 1")
            return make(*map(Fraction, notion_name(name)[len(stem) + 1 : -1].split(",")))
    entry = NOTIONS.get(name) or NOTIONS[one_of(what, name, [*NOTIONS, *FAMILIES])]
    return _loaded(entry)[name] if isinstance(entry, str) else entry


@cache
def _loaded(file: str) -> dict[str, Notion]:
    """The notions that a file in notions/ defines, as `NOTION` or `NOTIONS`, by name."""
    module = import_module(f"fairaudit._fairness.notions.{file}")
    return {notion.name: notion for notion in getattr(module, "NOTIONS", None) or [module.NOTION]}


def defaults(case: Case, *, ex_ante: bool) -> list[Notion]:
    """What every audit of this outcome judges, before the draw or after it."""
    return [
        notion
        for notion in _QUICK
        if notion.default
        and notion.ex_ante == ex_ante
        and not notion.objection(case.instance)
        and (case.distribution or not notion.needs_bundles)
    ]
