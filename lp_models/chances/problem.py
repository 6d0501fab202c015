"""An instance as a program over chances, with what the program cannot say in linear rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from lp_models.chances.program import Program


@dataclass(frozen=True, eq=False)
class ChanceProblem:
    """A program that asks for no fairness yet, and the way to ask for some."""

    program: Program
    openings: np.ndarray  # [kind]: if above 0, the kind is given out so often or not at all
    shares: Sequence[Fraction] | None = None  # [type]: α compares with these, not with others
    is_linear: bool = True  # whether rows can ask for an α below 1, as they cannot for mixed items

    def __len__(self) -> int:
        return len(self.program.types)

    def at(self, levels: Fraction | Sequence[Fraction]) -> Program:
        """The program in which each type must reach her level of α."""
        each = [levels] * len(self) if isinstance(levels, Fraction) else levels
        if not self.is_linear:
            each = [Fraction(level == 1) for level in each]
        if self.shares is None:
            return replace(self.program, levels=each)
        floors = {
            holder: share * level if share >= 0 else share / level
            for holder, (share, level) in enumerate(zip(self.shares, each, strict=True))
            if level
        }
        return replace(self.program, floors=floors)

    def with_program(self, **changes: object) -> "ChanceProblem":
        return replace(self, program=replace(self.program, **changes))  # type: ignore[arg-type]

    def weighted(self, weights: Sequence[Fraction]) -> "ChanceProblem":
        """The same problem with these weights on the types' values as its objective."""
        return self.with_program(weights=weights, powers=None)

    def aimless(self) -> "ChanceProblem":
        """The same problem with no objective."""
        return self.weighted([Fraction(0)] * len(self))
