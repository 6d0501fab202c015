"""Time fairpyx's float envy on a saved array. It runs in fairpyx's own environment."""

import sys
import time

import fairpyx
import numpy as np

values = np.load(sys.argv[1])
n, m = values.shape
instance = fairpyx.Instance(valuations=dict(enumerate(map(dict, map(enumerate, values.tolist())))))
allocation = {agent: list(range(agent, m, n)) for agent in range(n)}
times = []
for _ in range(5):
    start = time.perf_counter()
    matrix = fairpyx.AgentBundleValueMatrix(instance, allocation, normalized=False)
    envy = matrix.max_envy()
    times.append(time.perf_counter() - start)
print(sorted(times)[2], envy)
