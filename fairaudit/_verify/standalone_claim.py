"""A claim for a standalone proof: a question, what is asserted about it, and the evidence."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from fairaudit._model.model import Model
from fairaudit._model.numbers import exact
from fairaudit._model.promise import Promise
from fairaudit._verify.admissible import must_be_feasible


@dataclass(frozen=True)
class ProofClaim:
    """What a proof is to show about one instance.

    `stated` holds the assertions with their evidence, under the keys that `standalone.steps` reads.
    `other_argument` names what the result rests on, if that is no search over allocations.
    """

    name: str
    instance: Model
    promise: Promise
    target: str
    stated: Mapping[str, Any] = field(default_factory=dict)
    value_class: str = "monotone"
    other_argument: str | None = None

    @property
    def must_be_feasible(self) -> bool:
        return must_be_feasible(self.instance, self.promise)

    @property
    def is_complete(self) -> bool:
        """Whether the claim is only about allocations that give out every item."""
        return not (self.must_be_feasible or self.promise.most_left_out(1))


def by_names(allocation: Mapping[str, tuple[str, ...]]) -> dict[str, list[str]]:
    return {agent: list(items) for agent, items in allocation.items()}


def flat_weights(weights: Any, key: tuple[Any, ...] = ()) -> dict[tuple[Any, ...], Any]:
    """A certificate's weights by row: the agent, then the other agent, then the threshold."""
    if not isinstance(weights, Mapping):
        return {(*key[:2], *map(exact, key[2:])): weights}
    rows = (flat_weights(inner, (*key, part)) for part, inner in weights.items())
    return {row: weight for each in rows for row, weight in each.items()}
