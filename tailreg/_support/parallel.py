"""Spread work over cores or a cluster, show its progress, and bring its warnings home."""

from __future__ import annotations

import sys
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import cloudpickle
import numpy as np

from tailreg._support.checks import whole_number
from tailreg._support.notices import Notices, held, release
from tailreg.errors import ArgumentError

_R = TypeVar("_R")

# With n_jobs=None, work of fewer seconds than this stays on one core.
_WORTH_THREADS = 0.5

# Starting worker processes costs a few seconds, so shorter work stays in this one.
_WORTH_WORKERS = 8.0
_BAR_AFTER = 2.0

# A wait with no time limit ignores Ctrl-C on Windows, and wherever polars has been imported.
_GLANCE = 0.1
# Tasks that were told to give up are waited for this long. One that is compiling takes longer.
_GRACE = 1.0

# In a worker: the work that it was last sent.
_received: dict[str, Callable[[Any], Any]] = {}
_receiving = threading.Lock()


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


def dispatch(
    work: Callable[[Any], _R], tasks: Sequence[Any], n_jobs: int | None
) -> Iterator[tuple[int, _R]]:
    """Each task's position and `work(task)`, as soon as it is ready.

    With n_jobs=None, all cores join once the work looks long. `work` may be large, as each worker
    is sent it once.
    """
    n_jobs = _configured_jobs() if n_jobs is None else n_jobs
    spent = longest = 0.0
    for done, task in enumerate(tasks):
        left = len(tasks) - done
        # The longest task may have compiled a kernel, so it says little about the others.
        is_long = done > 1 and (spent - longest) / (done - 1) * left > _WORTH_WORKERS
        if left > 1 and (is_long if n_jobs is None else n_jobs != 1):
            yield from _on_workers(work, list(enumerate(tasks))[done:], n_jobs or -1)
            return
        began = time.perf_counter()
        with one_blas_thread():
            result = work(task)
        took = time.perf_counter() - began
        spent, longest = spent + took, max(longest, took)
        yield done, result


def _configured_jobs() -> int | None:
    """What `joblib.parallel_config` asks for. A backend other than the default means all."""
    if "joblib" not in sys.modules:
        return None
    from joblib.parallel import LokyBackend, get_active_backend

    backend, n_jobs = get_active_backend()
    return n_jobs if n_jobs is not None or isinstance(backend, LokyBackend) else -1


def _on_workers(
    work: Callable[[Any], _R], tasks: list[tuple[int, Any]], n_jobs: int
) -> Iterator[tuple[int, _R]]:
    from joblib import Parallel, delayed
    from joblib.parallel import get_active_backend

    # As an array, the work is written once to a file that local workers map, and is scattered
    # once to a Dask cluster. A task then carries only a reference to it.
    pickled, key = np.frombuffer(cloudpickle.dumps(work), np.uint8), uuid.uuid4().hex
    streams = get_active_backend()[0].supports_return_generator
    pool = Parallel(
        n_jobs, return_as="generator_unordered" if streams else "list", batch_size=1, max_nbytes=0
    )
    warned = {}
    for place, result, notices in pool(delayed(_in_worker)(key, pickled, *task) for task in tasks):
        warned[place] = notices
        yield place, result
    for place in sorted(warned):
        release(warned[place])


def _in_worker(key: str, pickled: np.ndarray, place: int, task: Any) -> tuple[int, Any, Notices]:
    with _receiving:
        if key not in _received:
            _received.clear()
            _received[key] = cloudpickle.loads(pickled.tobytes())
        work = _received[key]
    with held() as notices, one_blas_thread():
        return place, work(task), notices


def in_threads(
    tasks: Sequence[Callable[[Callable[[], bool]], _R]], n_jobs: int | None, seconds: float
) -> list[_R]:
    """Each task's result, for kernels that release the GIL.

    A task is given a function that says whether to give up.
    """
    stop = threading.Event()
    if len(tasks) == 1 or n_jobs == 1 or (n_jobs is None and seconds < _WORTH_THREADS):
        return [task(stop.is_set) for task in tasks]
    from joblib import cpu_count

    wanted = n_jobs or -1
    workers = wanted if wanted > 0 else max(cpu_count() + 1 + wanted, 1)
    pool, futures = ThreadPoolExecutor(min(workers, len(tasks))), []
    try:
        for task in tasks:
            futures.append(pool.submit(task, stop.is_set))
        results = []
        for future in futures:
            while not future.done():
                wait([future], _GLANCE)
            results.append(future.result())
        return results
    finally:
        stop.set()
        pool.shutdown(wait=False, cancel_futures=True)
        wait([future for future in futures if future.running()], _GRACE)
