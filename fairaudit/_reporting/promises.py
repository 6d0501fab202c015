"""Promises before and after the draw, for someone who has never heard of EFX."""

import re
from collections.abc import Iterable
from fractions import Fraction

from fairaudit._fairness import catalogue
from fairaudit._fairness.notions import envy
from fairaudit._model.model import Model
from fairaudit._model.promise import Promise, efx_note
from fairaudit._reporting import plain

_PARTLY = {  # for goods, and for chores
    "ex-ante-ef": (
        "everyone values their own chances at {} or more of anyone else's",
        "anyone else's chances would cost a person {} or more of what their own do",
    ),
    "ex-ante-prop": (
        "everyone can expect {} or more of a proportional share",
        "a proportional share would cost a person {} or more of what they can expect",
    ),
}


def meaning(
    name: str, instance: Model, factor: Fraction = Fraction(1), variant: str = "any"
) -> str:
    """What it means for a notion to reach that factor, as a clause with no capital."""
    sign, noun = instance.sign, instance.noun
    if name in envy.UP_TO_ONE_ITEM:
        without, least = envy.removal_words(name, sign, variant, noun=noun), plain.part(factor)
        if factor == 1:
            return f"any envy ends if {without}"
        if sign == "goods":
            without = envy.removal_words(name, sign, variant, noun=noun, share="that share")
            return f"everyone values their share at {least} or more of any other, once {without}"
        return f"any envy is no worse than a score of {least}, once {without}"
    notion = catalogue.find(name)
    words = notion.meanings.get(sign, notion.meaning)
    words = words[0].lower() + words[1:]
    if "item" in instance.nouns:
        words = re.sub(r"\bone (item|chore)\b", f"one {noun}", words)
        words = words.replace("another's share", f"another's {plain.share(instance)}")
    return words if factor == 1 else f"the test that {words} scores {plain.part(factor)} or more"


def in_words(promise: Promise, instance: Model) -> str:
    """All that a promise asks of each outcome, as clauses."""
    said = [meaning(name, instance, x, promise.efx) for name, x in promise.factors]
    said += ["every rule is kept"] * bool(promise.feasible and instance.rules)
    if not said:
        return "no test of fairness need hold"
    return "; and ".join(said)


def before(target: str, instance: Model, alpha: Fraction) -> str:
    """What a factor of the target means, as a clause."""
    if alpha == 1 or target not in _PARTLY or instance.sign == "mixed":
        return meaning(target, instance, alpha)
    return _PARTLY[target][instance.sign == "chores"].format(plain.part(alpha))


def weighting(instance: Model) -> str:
    """A sentence to follow the promises, if one is needed."""
    return " Shares are compared in proportion to entitlements." * instance.is_weighted


def variant_matters(instance: Model, variant: str, *, all_is_well: bool = False) -> bool:
    """Whether the other variant of EFX could change an answer, so that a note is worth reading.

    `all_is_well` says that the answer could not be better, so a weaker variant would agree.
    """
    is_strongest = variant == "any" and instance.sign != "mixed"
    return instance.may_have_worthless_items and not (all_is_well and is_strongest)


def zero_notes(names: Iterable[str], variant: str, sign: str) -> list[str]:
    """A note on items worth zero that names each of these notions which they affect, if any."""
    notions = map(catalogue.find, names)
    labels = list(dict.fromkeys(notion.label for notion in notions if notion.follows_efx_variant))
    return [efx_note(variant, sign, labels)] if labels else []
