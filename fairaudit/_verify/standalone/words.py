"""What a proof says in words: its claim, and the terms in which that is made."""

from collections.abc import Callable, Iterator
from fractions import Fraction

from fairaudit._model.numbers import Exact
from fairaudit._model.promise import Promise, label
from fairaudit._model.words import listing, plural
from fairaudit._verify.plain import YES_OR_NO, Plain, recipe
from fairaudit._verify.standalone_claim import ProofClaim

SHORT = 10**9  # a longer numerator or denominator is rounded in sentences and tables
_ENVY = "each agent i compares v(i, X[i]) with v(i, X[j]), for each other agent j"
_EQUITY = "each agent i compares v(i, X[i]) with v(j, X[j]), for each other agent j"
_SHARE = "each agent i compares v(i, X[i]) with"
_DUE = "her proportional share, which is {due} of her value for everything"
_LEAST_GOODS = (
    f"{_SHARE} {_DUE}. She first adds the %s, over the others, of the least positive gain that "
    "part of their bundle would bring her.{relief}"
)
_MAXIMIN = "the most that she can secure by dividing %s and taking the part that is worst for her"
_ANY_PRICE = (
    "the greatest z such that some lottery over bundles, each worth z or more to her, holds each "
    "item with the probability that is her %s"
)
_IN_GROUP = "in each group of agents that she is in"
_EPISTEMIC = "as %s, but each agent may first redivide the others' items among them to suit her."
_LEAST = f"{_SHARE} the least that she gets in any complete allocation that is %s for her."
# For each notion: its name in full, its definition, and any notion that this builds on.
_NOTIONS = {
    "ef": ("envy-freeness", f"{_ENVY}."),
    "ef1": ("envy-freeness up to one item", f"{_ENVY}, after {{one}}."),
    "efx": ("envy-freeness up to any item", f"{_ENVY}, after {{any}}."),
    "wef": (
        "weighted envy-freeness up to (x, y)",
        f"{_ENVY}. She first adds y times her value for the best good of X[j] to her own side, and "
        "takes x times it from the other.",
    ),
    "eq1": ("equitability up to one item", f"{_EQUITY}, after {{one}}."),
    "eqx": ("equitability up to any item", f"{_EQUITY}, after {{any}}."),
    "prop": ("proportionality", f"{_SHARE} {_DUE}."),
    "prop1": ("proportionality up to one item", f"{_SHARE} {_DUE}. She may first {{step}}."),
    "propx": ("proportionality up to any item", f"{_SHARE} {_DUE}. She must first {{any_step}}."),
    "propm": ("proportionality up to the maximin item", _LEAST_GOODS % "greatest"),
    "propavg": ("proportionality up to the average least item", _LEAST_GOODS % "mean"),
    "pprop": (
        "pairwise proportionality",
        f"{_SHARE} her due part of v(i, X[i] | X[j]), for each j.",
    ),
    "mms": (
        "maximin share",
        f"{_SHARE} her share: {_MAXIMIN % 'all the items into one part for each agent'}.",
    ),
    "pmms": (
        "pairwise maximin share",
        f"{_SHARE} {_MAXIMIN % 'the items of X[i] and X[j] into two parts'}, for each other "
        "agent j.",
    ),
    "gmms": (
        "groupwise maximin share",
        f"{_IN_GROUP}, {_SHARE} {_MAXIMIN % 'its items into one part for each member'}.",
    ),
    "aps": ("AnyPrice share", f"{_SHARE} {_ANY_PRICE % 'due fraction'}."),
    "gaps": (
        "groupwise AnyPrice share",
        f"{_IN_GROUP}, {_SHARE} {_ANY_PRICE % 'due fraction in the group'}. Only its items count.",
    ),
    "eef": ("epistemic EF", _EPISTEMIC % "EF", "ef"),
    "eef1": ("epistemic EF1", _EPISTEMIC % "EF1", "ef1"),
    "eefx": ("epistemic EFX", _EPISTEMIC % "EFX", "efx"),
    "mefs": ("minimum EF share", _LEAST % "EF", "ef"),
    "m1s": ("minimum EF1 share", _LEAST % "EF1", "ef1"),
    "mxs": ("minimum EFX share", _LEAST % "EFX", "efx"),
    "envy-freeable": ("", "some payments to the agents would end all envy."),
    "fpo": (
        "fractionally Pareto-optimal",
        "no allocation gives some agent more and no agent less, even if items may be split.",
    ),
    "pareto": ("", "no allocation{rival} gives some agent more and no agent less."),
}
_TARGETS = {
    "ex-ante-ef": ("ex-ante envy-free", _ENVY),
    "ex-ante-prop": ("ex-ante proportional", f"{_SHARE} {_DUE}"),
    "ex-ante-sd-ef-goods": (
        "ex-ante SD-envy-free",
        "for each other agent j and each value t > 0 that she has for an item, agent i compares "
        "how many items worth t or more to her are in X[i] and in X[j]{below_zero}",
    ),
}
_BOUNDS = {
    "alpha is at least": ("some lottery has alpha >=", "LOWER"),
    "alpha is at most": ("every lottery has alpha <=", "UPPER"),
    "alpha is below": ("every lottery has alpha <", "UPPER"),
}
_FACTOR = (
    "Factor: each comparison sets the agent's own side against the other side. Its ratio is 1 if "
    "own >= other, and otherwise {below}. An allocation's factor is the least ratio of all its "
    "comparisons, and a notion holds if that is 1."
)
_APPROXIMATE = " A number before a notion's name says that a factor of at least that is enough."
_APART = (
    "The best alpha need not be a fraction. Here the lower bound is about {float(LOWER):.12g},",
    "and the upper bound exceeds it by about {float(UPPER - LOWER):.1g}.",
)


def is_yes_or_no(name: str) -> bool:
    return recipe(name)[0] in YES_OR_NO


def number(x: Exact) -> str:
    """A number for a sentence: exact if it is short, and else rounded down to twelve decimals."""
    return str(x) if x.denominator < SHORT else f"about {int(x)}.{int(x % 1 * 10**12):012}"


def conditions(promise: Promise) -> str:
    """The required notions, such as "1/2-EFX and EF1"."""
    named = [f"{number(x)}-" * (x != 1) + label(name) for name, x in promise.factors]
    return listing(named, len(named)) if named else ""


def statement(claim: ProofClaim) -> str:
    """What the claim asserts. It only names its figures, which stand once, as checked data."""
    instance = claim.instance
    noun = {"goods": "goods", "chores": "chores", "mixed": "goods and chores"}[instance.sign]
    numbers = "costs" if instance.sign == "chores" else "values"
    kind = "additive" if instance.is_additive else claim.value_class
    opening = f"Claim. Take the instance below, of {noun} with {kind} {numbers}."
    return " ".join([opening, *_assertions(claim, str)])


def conclusion(claim: ProofClaim) -> list[str]:
    """What has been proved, as texts for f-strings, which read the proof's own numbers."""
    sizes = "agents: {len(AGENTS)}, items: {len(EVERYTHING)}"
    listed = ["Allocations listed: {len(AMONG)}."] * (claim.promise.among is not None)
    said = [*listed, f"Proved for this instance ({sizes}):", *_assertions(claim, "{{{}}}".format)]
    gap = claim.stated.get("alpha is at most", 0) - claim.stated.get("alpha is at least", 1)
    return [*said, *_APART] if 0 < gap <= Fraction(1, SHORT) else said


def _assertions(claim: ProofClaim, shown: Callable[[str], str]) -> Iterator[str]:
    """The claim's sentences. `shown` writes the number that has this name in the proof."""
    promise, stated = claim.promise, claim.stated
    noun = "feasible " * claim.must_be_feasible + "listed " * (promise.among is not None)
    noun += "complete allocation" if claim.is_complete else "allocation"
    if "none is admissible" in stated:
        yield f"No {noun} is {conditions(promise)}." if promise.factors else f"There is no {noun}."
    for count, (name, best) in enumerate(stated.get("best factors", {}).items(), 1):
        rest = conditions(promise.at(name, Fraction(0)))
        if count == 1:
            yield f"No {noun} is {conditions(promise)}."
        if best is None:
            yield f"None is even {rest}." if rest else f"There is no {noun} at all."
        elif not is_yes_or_no(name):
            among = f"Among those that are {rest}, the" if rest else "The"
            factor = shown(f"BEST_FACTOR{tag(count)}")
            yield f"{among} best {label(name)} factor is {factor}."
        elif rest:
            yield f"Some are {rest}."
    bounds = [f"{words} {shown(name)}" for key, (words, name) in _BOUNDS.items() if key in stated]
    if bounds:
        kept = f" that are {conditions(promise)}" if promise.factors else ""
        yield f"Consider the lotteries over {noun}s{kept}."
        yield f"Let alpha be the factor to which such a lottery is {_TARGETS[claim.target][0]}."
        yield f"Then {', and '.join(bounds)}."


def tag(count: int) -> str:
    """What tells the names of one best factor's evidence from those of the first."""
    return f"_{count}" * (count > 1)


def terms(claim: ProofClaim, plain: Plain) -> Iterator[str]:
    """The definitions that the claim rests on, in paragraphs."""
    promise, blanks = claim.promise, _blanks(plain, len(claim.instance.agents))
    yield " ".join(_setting(claim, plain))
    required = [name.partition("(")[0] for name in promise.require]
    for name in dict.fromkeys(x for each in required for x in (*_NOTIONS[each][2:], each)):
        in_full, definition, *_ = _NOTIONS[name]
        yield f"{label(name)}{f' ({in_full})' * bool(in_full)}: {definition.format(**blanks)}"
    has_lottery = not _BOUNDS.keys().isdisjoint(claim.stated)
    if has_lottery or not all(map(is_yes_or_no, promise.require)):
        is_approximate = any(least < 1 for _, least in promise.factors)
        yield _FACTOR.format(**blanks) + _APPROXIMATE * is_approximate
    if has_lottery:
        in_full, definition = _TARGETS[claim.target]
        yield (
            f"Alpha: a lottery is {in_full} to the factor of these comparisons, with both sides "
            f"taken in expectation: {definition.format(**blanks)}."
        )


def _setting(claim: ProofClaim, plain: Plain) -> Iterator[str]:
    promise = claim.promise
    yield "X[i] is agent i's bundle in the allocation X, and v(i, S) is her value for a bundle S."
    if plain.is_additive:
        yield "It is the sum of her values for its items."
    if not plain.has_goods:
        yield "The items are chores, so a value is minus a cost."
    if plain.is_weighted:
        yield "She has the entitlement w[i]. Wherever two bundles or parts are compared, each value"
        yield "is first divided by the entitlement of its holder."
    if claim.is_complete:
        yield "A complete allocation gives each item to exactly one agent."
    elif claim.must_be_feasible:
        yield "An allocation is feasible if it"
        if plain.has_constraints:
            yield "keeps the constraints below, and"
        yield "leaves out no item that someone could take and gain by."
    elif promise.max_unallocated:
        yield f"An allocation may leave out up to {plural(promise.max_unallocated, 'item')}."
    if promise.among is not None:
        yield "The proof speaks only of the allocations listed in AMONG, and takes that list on"
        yield "trust. You must check that it holds all those that you mean."


def _blanks(plain: Plain, agents: int) -> dict[str, str]:
    """The parts of the definitions that depend on the instance."""

    def either(for_goods: str, for_chores: str) -> str:
        return " or ".join([for_goods] * plain.has_goods + [for_chores] * plain.has_chores)

    removal = either("good from X[j]", "chore from X[i]")
    step = either("add a good that she lacks", "drop a chore")
    counted = "even if it changes no value"
    if plain.is_zero_skipped:
        counted = "of those that change the value"
    least = f"that helps her least, {counted}. With no such item, there is no comparison"
    below = "own / other" if plain.has_goods else "other / own, the lesser cost over the greater"
    if plain.is_mixed:
        below = "own / other if own >= 0, other / own if other <= 0, and 0 if neither"
    relief = " Apart from that, she must reach it by dropping the part that relieves her least."
    return {
        "one": f"removing the {removal} that helps her most",
        "any": f"removing the {removal} {least}",
        "step": step,
        "any_step": f"{step}, choosing the item {least}",
        "due": "w[i] / sum(w)" if plain.is_weighted else f"1/{agents}",
        "relief": relief * plain.has_chores,
        "rival": " that keeps the constraints" * plain.is_pareto_constrained,
        "below_zero": ". For t < 0 she counts those worth t or less, as -1 each" * plain.has_chores,
        "below": below,
    }
