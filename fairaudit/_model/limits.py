"""Every stated limit. docs/limits.md explains them."""

from fairaudit._model.errors import LimitError

FILE_BYTES = 256 * 2**20
NESTING = 32
DIGITS = 100_000
EXPONENT = 1_000
AGENTS = 10_000
GOODS = 100_000  # copies included
CELLS = 20_000_000
TABLE_GOODS = 20
SEARCH_AGENTS = 200
SEARCH_GOODS = 5_000
CONFLICT_STEPS = 1_000_000
LISTED_COLUMNS = 200_000
LOTTERY_STATES = 50_000
UNIFORM_CYCLES = 100_000
PARTITION_TOTAL = 50_000_000
PARTITION_CELLS = 2_000_000_000
PARTITION_MOVES = 1_000_000
TRADEOFF_REPEATS = 10_000
EXACT_BYTES = 10**9
CONSTRAINED_SHARE_CELLS = 5_000_000
LISTED_AGENTS = 2_000
TARGET_ROWS = 1_000_000
WORST_CASE_GOODS = 6
WORST_CASE_DIGITS = 400
SEAT_AGENTS = 2_000
SEAT_CELLS = 50_000_000
HUNT_GOODS = 8
HUNT_ADDITIVE_ITEMS = 13
PROBED_AGENTS = 20
PROBED_ITEMS = 50
GENERATED_TABLE_GOODS = 12


def enforce(amount: int, limit: int, what: str, advice: str) -> None:
    """Raise a `LimitError` if the amount of `what` is past the limit."""
    if amount > limit:
        shown = f"{amount:,}" if amount < 10**18 else "too many"
        raise LimitError(f"{shown} {what}: the limit is {limit:,}; {advice}")


def enforce_shape(agents: int, goods: int) -> None:
    """Raise a `LimitError` for too many agents, goods or values."""
    enforce(agents, AGENTS, "agents", "audit smaller groups")
    enforce(goods, GOODS, "items, counting copies", "leave out copies that nobody can receive")
    enforce(agents * goods, CELLS, "agent-item values", "audit smaller groups")
