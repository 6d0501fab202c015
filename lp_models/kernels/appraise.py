"""Bundle values for every form of valuation. No step subtracts, so float errors stay relative."""

import numpy as np

from lp_models.encoding import Form
from lp_models.kernels.jit import kernel
from lp_models.problem import Threshold, Values

_TABLE, _MAX_OF_SUMS = int(Form.TABLE), int(Form.MAX_OF_SUMS)


@kernel
def value(values: Values, agent: int, goods: np.ndarray, size: int, skip: int) -> float:
    """The value of `goods[:size]` without position `skip`; a position past the end skips none."""
    if values.form[agent] == _TABLE:
        mask = 0
        for k in range(size):
            if k != skip:
                mask |= 1 << goods[k]
        return values.tables[values.table_start[agent] + mask]
    result = 0.0
    for row in range(values.first_row[agent], values.first_row[agent + 1]):
        total, most = 0.0, 0.0
        for k in range(size):
            if k != skip:
                total += values.rows[row, goods[k]]
                most = max(most, values.rows[row, goods[k]])
        result = max(result, total) if values.form[agent] == _MAX_OF_SUMS else result + most
    return min(result, values.totals[agent])


@kernel
def appraise(
    values: Values, rule: Threshold, agent: int, goods: np.ndarray, size: int
) -> tuple[float, float, float]:
    """A bundle's value to `agent`, and what EFX and EF1 then need her own bundle to reach."""
    whole = value(values, agent, goods, size, size)
    most, least = 0.0, whole
    for k in range(size):
        rest = value(values, agent, goods, size, k)
        least = min(least, rest)
        if rest < whole or not rule.positive_only:
            most = max(most, rest)
    return whole, rule.efx * most, rule.ef1 * least


@kernel
def fill_matrices(values: Values, owners: np.ndarray, goods: np.ndarray, out: np.ndarray) -> None:
    """Set `out[x, i, j]` to agent i's value for j's bundle in allocation x. `goods` is scratch."""
    n = out.shape[1]
    for x in range(owners.shape[0]):
        for j in range(n):
            size = np.int64(0)
            for good in range(owners.shape[1]):
                if owners[x, good] == j:
                    goods[size] = good
                    size += 1
            for i in range(n):
                out[x, i, j] = value(values, i, goods, size, size)
