"""The simulation behind the Belloni-Chernozhukov penalty."""

from __future__ import annotations

import numpy as np

from tailreg._support.types import Floats
from tailreg.solvers._compile import kernel
from tailreg.solvers._interrupts import allow_interrupt


@kernel
def largest_scores(Z: Floats, bins: np.ndarray, weights: Floats) -> Floats:
    """For each draw, the largest |sum_t z_tj (tau - 1{U_t <= tau})| times tau's weight.

    tau runs over 1/levels .. (levels-1)/levels, and bins[draw, t] is floor(levels * U_t). One
    running sum of the rows, in the order of their bins, serves every tau. Z ends with a spare row
    of zeros, so that rows can be added four at a time. The sums have Z's precision.
    """
    T, K, levels = len(Z) - 1, np.uint64(Z.shape[1]), len(weights) + 1
    largest = np.zeros(len(bins))
    total, below, best = np.zeros_like(Z[0]), np.empty_like(Z[0]), np.empty_like(Z[0])
    members, count = np.empty((levels, T + 3), np.int64), np.empty(levels, np.int64)
    for t in range(T):
        for j in range(K):
            total[j] += Z[t, j]
    for draw in range(len(bins)):
        allow_interrupt(draw, Z.size)
        for level in range(levels):
            count[level] = 0
        for t in range(T):
            level = bins[draw, t]
            members[level, count[level]] = t
            count[level] += 1
        for j in range(K):
            below[j] = best[j] = 0.0
        for level in range(levels - 1):
            for spare in range(3):
                members[level, count[level] + spare] = T
            for first in range(0, count[level], 4):
                a, b = members[level, first], members[level, first + 1]
                c, d = members[level, first + 2], members[level, first + 3]
                for j in range(K):
                    below[j] += Z[a, j] + Z[b, j] + Z[c, j] + Z[d, j]
            tau = Z.dtype.type((level + 1) / levels)
            scale = Z.dtype.type(weights[level])
            for j in range(K):
                size = abs(tau * total[j] - below[j]) * scale
                best[j] = size if size > best[j] else best[j]
        top = 0.0
        for j in range(K):
            top = best[j] if best[j] > top else top
        largest[draw] = top
    return largest
