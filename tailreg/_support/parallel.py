"""Run tasks through joblib, with a progress bar, and bring their warnings home."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from tailreg._support.checks import whole_number
from tailreg._support.notices import Notices, held, release
from tailreg.errors import ArgumentError

_R = TypeVar("_R")

# Starting worker processes costs a few seconds, so shorter work stays in this one.
_WORTH_WORKERS = 8.0
_BAR_AFTER = 2.0


def checked_jobs(n_jobs: Any) -> int | None:
    if n_jobs is not None and whole_number(n_jobs, "n_jobs", None) == 0:
        raise ArgumentError("n_jobs=0 means nothing. Use 1, a number of cores, or -1 for all.")
    return None if n_jobs is None else int(n_jobs)


@cache
def _blas() -> Any:
    import scipy.linalg  # noqa: F401  (loads the second BLAS before the controller looks)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Small matrices gain nothing from BLAS threads, and their number would change the rounding."""
    with _blas().limit(limits=1, user_api="blas"):
        yield


def progress_bar(total: float, progress: bool | None, label: str, unit: str) -> Any:
    """A tqdm bar. With progress=None it shows only on long runs that someone is watching."""
    watched = getattr(sys.stderr, "isatty", bool)() or "ipykernel" in sys.modules
    if not (progress or (progress is None and watched)):
        return _NoBar()
    from tqdm import tqdm

    return tqdm(
        total=total, desc=label, unit=unit, delay=0 if progress else _BAR_AFTER, leave=False
    )


class _NoBar:
    def __enter__(self) -> _NoBar:
        return self

    def __exit__(self, *error: object) -> None:
        return None

    def update(self, count: float) -> None:
        return None


def run_tasks(
    tasks: Sequence[Callable[[], _R]],
    n_jobs: int | None,
    on_done: Callable[[int], None] = lambda number: None,
) -> list[_R]:
    """Each task's result, in order. With n_jobs=None, all cores join once the work looks long."""
    n_jobs = checked_jobs(n_jobs)
    results: list[_R] = []
    seconds: list[float] = []
    for task in tasks:
        left = len(tasks) - len(results)
        # The first task may have compiled a kernel, so it says little about the others.
        long = len(seconds) > 1 and min(seconds[-2:]) * left > _WORTH_WORKERS
        if left > 1 and (n_jobs not in (None, 1) or (n_jobs is None and long)):
            break
        began = time.perf_counter()
        with one_blas_thread():
            results.append(task())
        seconds.append(time.perf_counter() - began)
        on_done(len(results) - 1)
    else:
        return results
    from joblib import Parallel, delayed

    pool = Parallel(n_jobs=n_jobs or -1, return_as="generator", max_nbytes=None)
    for result, notices in pool(delayed(_in_worker)(task) for task in tasks[len(results) :]):
        release(notices)
        results.append(result)
        on_done(len(results) - 1)
    return results


def _in_worker(task: Callable[[], _R]) -> tuple[_R, Notices]:
    with held() as notices, one_blas_thread():
        return task(), notices
