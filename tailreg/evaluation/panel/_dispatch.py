"""Compute a study's blocks here, or on joblib's workers, each of which is sent the study once."""

from __future__ import annotations

import sys
import threading
import time
import uuid
from collections.abc import Iterator, Sequence

import cloudpickle
import numpy as np

from tailreg.evaluation.panel._study import Block, Piece, Study

# Starting worker processes costs a few seconds, so shorter work stays in this one.
_WORTH_WORKERS = 8.0

# In a worker: the study that it was last sent.
_received: dict[str, Study] = {}
_receiving = threading.Lock()


def computed(study: Study, blocks: Sequence[Block], n_jobs: int | None) -> Iterator[Piece]:
    """Each block's piece, as soon as it is ready."""
    n_jobs = _configured_jobs() if n_jobs is None else n_jobs
    spent = longest = 0.0
    for done, block in enumerate(blocks):
        left = len(blocks) - done
        # The longest block may have compiled a kernel, so it says little about the others.
        is_long = done > 1 and (spent - longest) / (done - 1) * left > _WORTH_WORKERS
        if n_jobs not in (None, 1) or (n_jobs is None and is_long and left > 1):
            yield from _on_workers(study, blocks[done:], n_jobs or -1)
            return
        began = time.perf_counter()
        piece = study.compute(block)
        took = time.perf_counter() - began
        spent, longest = spent + took, max(longest, took)
        yield piece


def _configured_jobs() -> int | None:
    """What `joblib.parallel_config` asks for. A backend other than the default means all."""
    if "joblib" not in sys.modules:
        return None
    from joblib.parallel import LokyBackend, get_active_backend

    backend, n_jobs = get_active_backend()
    return n_jobs if n_jobs is not None or isinstance(backend, LokyBackend) else -1


def _on_workers(study: Study, blocks: Sequence[Block], n_jobs: int) -> Iterator[Piece]:
    from joblib import Parallel, delayed
    from joblib.parallel import get_active_backend

    # As an array, the parcel is written once to a file that local workers map, and is scattered
    # once to a Dask cluster. A task then carries only a reference to it.
    parcel, key = np.frombuffer(cloudpickle.dumps(study), np.uint8), uuid.uuid4().hex
    streams = get_active_backend()[0].supports_return_generator
    pool = Parallel(
        n_jobs, return_as="generator_unordered" if streams else "list", batch_size=1, max_nbytes=0
    )
    yield from pool(delayed(_compute)(key, parcel, block) for block in blocks)


def _compute(key: str, parcel: np.ndarray, block: Block) -> Piece:
    with _receiving:
        if key not in _received:
            _received.clear()
            _received[key] = cloudpickle.loads(parcel.tobytes())
        study = _received[key]
    return study.compute(block)
