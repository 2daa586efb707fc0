"""Run quantiles and chains side by side. The kernels release the GIL, so threads serve."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from threading import Event
from typing import TypeVar

_R = TypeVar("_R")

# With n_jobs=None, work of fewer seconds than this stays on one core.
_WORTH_THREADS = 0.5


def in_threads(
    tasks: Sequence[Callable[[Callable[[], bool]], _R]], n_jobs: int | None, seconds: float
) -> list[_R]:
    """Each task's result. A task is given a function that says whether to give up."""
    stop = Event()
    if len(tasks) == 1 or n_jobs == 1 or (n_jobs is None and seconds < _WORTH_THREADS):
        return [task(stop.is_set) for task in tasks]
    from joblib import cpu_count

    wanted = n_jobs or -1
    workers = wanted if wanted > 0 else max(cpu_count() + 1 + wanted, 1)
    with ThreadPoolExecutor(min(workers, len(tasks))) as pool:
        try:
            return list(pool.map(lambda task: task(stop.is_set), tasks))
        finally:
            stop.set()
