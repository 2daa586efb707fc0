"""The simulation behind the Belloni-Chernozhukov penalty."""

from __future__ import annotations

import numpy as np

from tailreg._support.types import Floats
from tailreg.solvers._compile import kernel

_TILE = 32  # columns at a time, so that their sums stay in the fastest cache


@kernel
def largest_scores(Z: Floats, bins: np.ndarray, levels: int) -> Floats:
    """For each draw, the largest |sum_t z_tj (tau - 1{U_t <= tau})| / sqrt(tau (1 - tau)).

    tau runs over 1/levels .. (levels-1)/levels, and bins[draw, t] is floor(levels * U_t). Rows are
    summed into their bins once, and a running total over the bins serves every tau.
    """
    T, K = Z.shape
    largest = np.zeros(len(bins))
    tile, sums = np.empty(T * _TILE), np.empty(levels * _TILE)
    total, below, best = np.empty(_TILE), np.empty(_TILE), np.empty(_TILE)
    width = np.uint64(_TILE)
    for first in range(0, K, _TILE):
        for j in range(_TILE):
            total[j] = 0.0
            for t in range(T):
                tile[t * _TILE + j] = Z[t, first + j] if first + j < K else 0.0
                total[j] += tile[t * _TILE + j]
        for draw in range(len(bins)):
            for i in range(np.uint64(len(sums))):
                sums[i] = 0.0
            for t in range(np.uint64(T)):
                into, source = np.uint64(bins[draw, t]) * width, t * width
                for j in range(width):
                    sums[into + j] += tile[source + j]
            for j in range(width):
                below[j] = best[j] = 0.0
            for level in range(1, levels):
                tau, source = level / levels, np.uint64(level - 1) * width
                scale = 1.0 / np.sqrt(tau * (1.0 - tau))
                for j in range(width):
                    below[j] += sums[source + j]
                    size = abs(tau * total[j] - below[j]) * scale
                    best[j] = size if size > best[j] else best[j]
            for j in range(width):
                largest[draw] = max(largest[draw], best[j])
    return largest
