"""The rules that set a lasso's penalty from its columns alone."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from tailreg._support.streams import stream
from tailreg._support.types import Floats
from tailreg.solvers.penalised._penalised import pivotal_level

_DRAWS, _BINS, _CONFIDENCE = 1000, 20, 0.95


def manzan_level(Z: Floats, seed: int, ordinal: int) -> float:
    """The pivotal level as Manzan (2015) has it: no score is divided by sqrt(tau(1-tau))."""
    return _undivided_level(Z.tobytes(), len(Z), seed, ordinal) if Z.size else 0.0


# Each of a model's quantiles asks for the same level.
@lru_cache(maxsize=2)
def _undivided_level(cells: bytes, rows: int, seed: int, ordinal: int) -> float:
    from scipy.sparse import csr_array

    Z = np.frombuffer(cells).reshape(rows, -1)
    bins = stream(seed, ordinal).integers(_BINS, size=(_DRAWS, rows), dtype=np.uint16)
    total, below, largest = Z.sum(axis=0), np.zeros((_DRAWS, Z.shape[1])), np.zeros(_DRAWS)
    for level in range(1, _BINS):
        below += csr_array(bins == level - 1) @ Z
        largest = np.maximum(largest, np.abs(level / _BINS * total - below).max(axis=1))
    return float(np.quantile(largest, _CONFIDENCE))


LEVELS: dict[str, Callable[[Floats, int, int], float]] = {
    "pivotal": pivotal_level,
    "manzan": manzan_level,
}
