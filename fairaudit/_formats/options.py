"""What the user can say about a file when its content does not."""

from dataclasses import dataclass

INSTANCE_FORMATS = (
    "json", "fairpyx", "csv", "tsv", "xlsx", "wide", "long", "matrix", "spliddit", "preflib",
)  # fmt: skip
OUTCOME_FORMATS = (
    "json", "fairpyx", "csv", "tsv", "xlsx", "pairs", "bundles", "matrix", "spliddit", "fairpy",
    "allocations.jl",
)  # fmt: skip
DECIMAL_MARKS = ("point", "comma")


@dataclass(frozen=True)
class Options:
    format: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    transpose: bool = False
    scoring: str | None = None
