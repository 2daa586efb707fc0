"""Vector routines on a range of positions, for use inside kernels."""

from __future__ import annotations

import numpy as np

from tailreg._support.types import Floats
from tailreg.solvers._compile import inner

FIRST = np.int64(0)  # a literal 0 would make numba compile each routine twice


@inner
def dot(a: Floats, b: Floats, lo: int, hi: int) -> float:
    total = 0.0
    for i in range(np.uint64(lo), np.uint64(hi)):  # unsigned indices let the loop vectorise
        total += a[i] * b[i]
    return total


@inner
def add(target: Floats, factor: float, source: Floats, lo: int, hi: int) -> None:
    for i in range(np.uint64(lo), np.uint64(hi)):
        target[i] += factor * source[i]


@inner
def scale(target: Floats, factor: float, source: Floats, lo: int, hi: int) -> None:
    for i in range(np.uint64(lo), np.uint64(hi)):
        target[i] = factor * source[i]
