"""The records that a result holds for each notion: its factor, and the evidence for it."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from fairaudit._model.numbers import Bounds
from fairaudit._model.phrases import FROM_PHRASE, Text


@dataclass(frozen=True)
class Witness:
    """The comparison that sets a factor below 1.

    Attributes:
        agent: For whom the notion fails.
        other: Whom she compares herself with; None if it is a proportional share.
        good: The item, good or chore, that was first removed or added, if any.
        threshold: For stochastic dominance, the value at which it fails.
        outcome: The lottery's outcome in which it fails, counted from 1, if there are several.
        own, compared: The two sides. The factor is their ratio; of two costs, the lesser is on top.
            Between two agents, each is divided by its holder's entitlement if these differ.
        text: The same in words.
    """

    agent: str
    other: str | None
    good: str | None
    threshold: Fraction | None
    outcome: int | None
    own: Fraction
    compared: Fraction
    text: Text = FROM_PHRASE


@dataclass(frozen=True)
class Verdict:
    """How nearly an outcome meets a notion.

    Attributes:
        factor: A number from 0 to 1, where 1 means that the notion holds.
        witness: The worst comparison; None if the notion holds. A notion that needs a search has
            evidence of its own kind here, such as a `partition` or a `redivision`. It also has
            `bounds`, and its factor is None unless they meet.
    """

    factor: Fraction
    witness: Witness | None = None


@dataclass(frozen=True)
class BoundedVerdict:
    """The verdict on a notion that needs a search, which a time limit can leave open.

    Attributes:
        factor: A number from 0 to 1, where 1 means that the notion holds; None if not settled.
        witness: The evidence, if any, in a record of the notion's own that has a `text`.
        bounds: Bounds on the factor, which hold even if it is not settled.
    """

    factor: Fraction | None
    witness: Any
    bounds: Bounds


HOLDS = Verdict(Fraction(1))
