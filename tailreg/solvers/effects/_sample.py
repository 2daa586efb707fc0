"""The rows of one fit, packed group by group, and their columns made orthonormal."""

from __future__ import annotations

import numpy as np

from tailreg._support.types import Floats, Ints
from tailreg.solvers._compile import inner, kernel
from tailreg.solvers.simplex._vectors import FIRST, add, dot, scale

_ALIASED = 1e-11  # share of a column's norm that must be its own
_ROUNDING = 1e-14  # nor may that part be under this share of the columns that cancelled in it


@kernel
def pack(
    source: Floats, weights: Floats, source_bounds: Ints, lam: float,
    data: Floats, weight: Floats, bounds: Ints, members: Ints, mass: Floats, present: Ints,
) -> int:  # fmt: skip
    """Copy the rows of positive weight from `source` to `data`. Returns the groups that have any.

    The penalty on an effect is one more row in its group: all zeros, and fitted at the median.
    """
    count, n = np.int64(0), np.int64(0)
    for g in range(len(source_bounds) - 1):
        first, total = n, 0.0
        for i in range(np.uint64(source_bounds[g]), np.uint64(source_bounds[g + 1])):
            members[n], weight[n] = i, weights[i]
            total += weights[i]
            n += weights[i] > 0
        if n == first:
            continue
        for c in range(len(data)):
            column, origin = data[c], source[c]
            for i in range(np.uint64(first), np.uint64(n)):
                column[i] = origin[np.uint64(members[i])]
            column[n] = 0.0
        if lam > 0:
            # Any penalty above the group's weight holds its effect at zero.
            weight[n] = 2 * (lam if lam < 2 * total else 2 * total)
            n += 1
        for i in range(np.uint64(first), np.uint64(n)):
            members[i] = count
        present[count], mass[count] = g, total
        count += 1
        bounds[count] = n
    return int(count)


@kernel
def orthonormalise(
    data: Floats, bounds: Ints, within: bool, Z: Floats, R: Floats, kept: Ints, norms: Floats
) -> tuple[int, float]:
    """Gram-Schmidt, `within` groups or not, so that Z = (X R)'. Returns the rank and the blur.

    The blur is the most that a column's rounding error is magnified, as the rest of it cancels.
    """
    n = bounds[-1]
    room = n - (len(bounds) - 1)
    rank, blur = np.int64(0), 1.0
    for c in range(len(Z)):
        x, z, largest = data[c], Z[rank], 0.0
        for i in range(np.uint64(n)):
            largest = abs(x[i]) if abs(x[i]) > largest else largest
        if largest == 0 or rank == room:
            continue
        unit = 1.0 / largest
        scale(z, unit, x, FIRST, n)
        whole = dot(z, z, FIRST, n)
        least, norms[rank] = _ALIASED**2 * whole, np.sqrt(whole) * largest
        if within:
            _centre(x, unit, bounds, z)
        for k in range(len(Z)):
            R[k, rank] = unit if k == rank else 0.0
        before = dot(z, z, FIRST, n)
        start, after = np.inf, before
        while least < after < 1e-4 * start:  # again, if much cancelled
            start = after
            for k in range(rank):
                overlap = dot(z, Z[k], FIRST, n)
                add(z, -overlap, Z[k], FIRST, n)
                for m in range(k + 1):
                    R[m, rank] -= overlap * R[m, k]
            after = dot(z, z, FIRST, n)
        cancelled = 0.0
        for m in range(rank):
            cancelled += abs(R[m, rank]) * norms[m]
        if after > least and np.sqrt(after) > _ROUNDING * cancelled:
            shrink = 1.0 / np.sqrt(after)
            scale(z, shrink, z, FIRST, n)
            for m in range(rank + 1):
                R[m, rank] *= shrink
            grown = np.sqrt(before) * shrink
            blur = grown if grown > blur else blur
            kept[rank] = c
            rank += 1
    return int(rank), blur


@inner
def _centre(x: Floats, unit: float, bounds: Ints, z: Floats) -> None:
    for g in range(len(bounds) - 1):
        lo, hi = np.uint64(bounds[g]), np.uint64(bounds[g + 1])
        origin, total = x[lo], 0.0
        for i in range(lo, hi):
            z[i] = x[i] - origin  # exact where the group's level dwarfs its spread
            total += z[i]
        mean = total / (hi - lo)
        for i in range(lo, hi):
            z[i] = (z[i] - mean) * unit
