"""Research tools: the paper checked by machine, worst cases, hunts, sweeps and reports."""
