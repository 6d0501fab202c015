"""How kernels are compiled and run."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

import numba

from lp_models.budget import Budget


def kernel(function: Callable[..., Any]) -> Any:
    # Reference counting would cost more than the loops themselves, and nothing here allocates.
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no writable cache folder: compile in every process
        return numba.njit(**options)(function)


@cache
def _threads(process: int) -> ThreadPoolExecutor:
    """One pool per process id, because a forked child inherits no threads."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return ThreadPoolExecutor(cores)


def run_all(
    compiled: Any, calls: Sequence[tuple[Any, ...]], budget: Budget, *, parallel: bool
) -> list[Any]:
    """The kernel's result for each tuple of arguments, in order."""
    if not compiled.signatures:
        budget.report("Loading the compiled search (the first run compiles it)")
        with budget.paused():
            compiled.compile(tuple(numba.typeof(argument) for argument in calls[0]))
    if parallel and len(calls) > 1:
        return list(_threads(os.getpid()).map(lambda call: compiled(*call), calls))
    return [compiled(*call) for call in calls]
