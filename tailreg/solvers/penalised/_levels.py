"""The rules that set a lasso's penalty from its columns alone."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from tailreg._support.streams import stream
from tailreg._support.types import Floats

_DRAWS, _CONFIDENCE, _BINS = 1000, 0.95, 20
_TAU = np.arange(1, _BINS) / _BINS

# Each rule's weights on the scores at 0.05, 0.10, ..., 0.95. Belloni and Chernozhukov (2011) divide
# a score by its standard deviation, and Manzan (2015) does not.
LEVELS = {"pivotal": 1 / np.sqrt(_TAU * (1 - _TAU)), "manzan": np.ones(len(_TAU))}


def penalty_level(rule: str, Z: Floats, seed: int, ordinal: int) -> float:
    """The level for standardised columns, before it is multiplied by sqrt(tau(1-tau))."""
    return _simulated_level(rule, Z.tobytes(), len(Z), seed, ordinal) if Z.size else 0.0


# A model whose terms differ with the quantile asks for the same level once for each quantile.
@lru_cache(maxsize=2)
def _simulated_level(rule: str, cells: bytes, rows: int, seed: int, ordinal: int) -> float:
    from tailreg.solvers.penalised._pivotal import largest_scores

    bins = stream(seed, ordinal).integers(_BINS, size=(_DRAWS, rows), dtype=np.uint16)
    Z, weights = np.frombuffer(cells).reshape(rows, -1), LEVELS[rule]
    # A spare row, and a width that the kernel's vectors divide.
    padded = np.zeros((rows + 1, -(-Z.shape[1] // 32) * 32))
    padded[:rows, : Z.shape[1]] = Z
    # Single precision is twice as fast. The draws that could be the 95% point are then redone in
    # double; `error` bounds the rounding, so the answer is that of double precision throughout.
    scores = largest_scores(padded.astype(np.float32), bins, weights)
    error = 10 * (rows + 5) * float(np.finfo(np.float32).eps) * np.abs(Z).sum(axis=0).max()
    place = _CONFIDENCE * (_DRAWS - 1)
    low, high = np.sort(scores)[int(place) : int(place) + 2]
    near = (scores >= low - 2 * error) & (scores <= high + 2 * error)
    scores[near] = largest_scores(padded, bins[near], weights)
    return float(np.quantile(scores, _CONFIDENCE))
