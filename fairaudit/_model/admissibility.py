"""Which allocations a lottery may use."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Self

from fairaudit._model.errors import InputError, one_of, quoted
from fairaudit._model.numbers import proportion, readable, whole

EFX_VARIANTS = ("any", "positive")


@dataclass(frozen=True)
class Admissibility:
    beta: Fraction
    ef1: bool = False
    efx: str = "any"
    max_unallocated: int = 0

    @classmethod
    def checked(cls, beta: object, ef1: object, efx: object, max_unallocated: object) -> Self:
        if ef1 not in (True, False):
            raise InputError(f"ef1 must be true or false, not {quoted(ef1)}")
        return cls(
            proportion(beta, "beta"),
            bool(ef1),
            one_of("EFX variant", efx, EFX_VARIANTS),
            whole(max_unallocated, "max_unallocated"),
        )

    def fields(self) -> dict[str, Any]:
        return dict(vars(self))

    def __str__(self) -> str:
        """For example: complete 0.5-EFX and EF1 allocations."""
        parts = [] if self.max_unallocated else ["complete"]
        if self.beta:
            parts.append("EFX" if self.beta == 1 else f"{readable(self.beta)}-EFX")
        words = " ".join([*parts, *(["and EF1" if self.beta else "EF1"] if self.ef1 else [])])
        spare = f" with at most {self.max_unallocated} left out" if self.max_unallocated else ""
        return f"{words} allocations{spare}".strip()


def efx_note(variant: str) -> str:
    if variant == "positive":
        return "EFX here removes only goods of positive marginal value."
    return "EFX here may remove any good, even one worth zero."


def any_good(variant: str) -> str:
    """What EFX removes, in plain words."""
    return "any one good that adds to it" if variant == "positive" else "any one good"
