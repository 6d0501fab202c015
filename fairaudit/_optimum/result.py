"""What every search's result says of the question that it answers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from fairaudit._algorithms.allocate import setting_notes
from fairaudit._model.model import Model
from fairaudit._model.promise import TARGETS, Promise
from fairaudit._reporting import promises, ranks
from fairaudit._reporting.result import Result

TARGET_WORDS = {
    "ex-ante-ef": "α",
    "ex-ante-prop": "ex-ante PROP factor α",
    "ex-ante-sd-ef-goods": "factor α of SD-EF by goods",
}


@dataclass(frozen=True, repr=False)
class SearchResult(Result):
    """The question that a search answers.

    Attributes:
        require: The whole promise, EFX and EF1 included, as each notion's least factor.
        ef1: Whether EF1 is required.
        efx: "any" if EFX may remove an item worth 0, or "positive".
        max_unallocated: How many goods an allocation may leave out.
        feasible: Whether allocations keep the constraints and waste nothing.
        setting: "goods", "chores" or "mixed".
        entitlements: Each agent's, scaled to sum to 1, or None if they are equal.
        scoring: How rankings became values, or None if the input gave values.
    """

    ef1: bool
    efx: str
    max_unallocated: int
    require: Mapping[str, Fraction]
    feasible: bool
    setting: str
    entitlements: Mapping[str, Fraction] | None
    scoring: str | None = field(default=None, kw_only=True)
    _instance: Model = field(compare=False)

    @staticmethod
    def _asked(instance: Model, promise: Promise) -> dict[str, Any]:
        stated = {key: value for key, value in promise.fields().items() if key != "beta"}
        return {**stated, **instance.fields(), "_instance": instance}

    @property
    def _promise(self) -> Promise:
        return Promise(tuple(self.require.items()), self.efx, self.max_unallocated, self.feasible)

    def _version(self) -> int:
        if self.feasible and self.setting != "goods":
            return 3
        plain = getattr(self, "target", TARGETS[0]) == TARGETS[0]
        return max(self._promise.format_version, self._instance.format_version, 1 if plain else 2)

    @property
    def _telling_promise(self) -> Promise:
        """The promise without EF1 and EFX, if they must hold because everyone gets one good."""
        promise, instance = self._promise, self._instance
        if (
            self.feasible
            and instance.constraints
            and instance.is_one_each
            and self.setting == "goods"
        ):
            return promise.at("ef1", Fraction(0)).at("efx", Fraction(0))
        return promise

    def _notes(
        self, *, efx: bool = False, all_is_well: bool = False, for_anyone: bool = False
    ) -> list[str]:
        """How the notions were read, where that could be in doubt."""
        notes = setting_notes(self.setting, weighted=bool(self.entitlements))
        notes += ranks.scoring_note(self.scoring, for_anyone=for_anyone)
        if promises.variant_matters(self._instance, self.efx, all_is_well=all_is_well):
            names = [*["efx"] * efx, *dict(self._telling_promise.factors)]
            notes += promises.zero_notes(names, self.efx, self.setting)
        return notes
