"""Many small quantile regressions in one call, so that Python's overhead is paid once."""

from __future__ import annotations

import numpy as np

from tailreg._support.types import Floats, Ints
from tailreg.solvers._compile import kernel
from tailreg.solvers._simplex import sweep


@kernel
def sweep_each(
    columns: Floats, y: Floats, starts: Ints, ends: Ints, taus: Floats, hints: Ints, out: Floats
) -> int:
    """`sweep` on a constant and each of `columns` (one in a row) alone. Returns how many worked."""
    X = np.empty((len(y), 2))
    for c in range(len(columns)):
        for i in range(len(y)):
            X[i, 0], X[i, 1] = 1.0, columns[c, i]
        if sweep(X, y, starts, ends, taus, hints[c], out[c]) < len(starts):
            return c
    return len(columns)


@kernel
def sweep_varying(
    X: Floats,
    y: Floats,
    starts: Ints,
    ends: Ints,
    taus: Floats,
    hints: Ints,
    out: Floats,
    rows: Ints,
    places: Ints,
    paths: Floats,
) -> int:
    """`sweep`, with column places[v] of X overwritten by paths[v, w, rows] for window w."""
    for w in range(len(starts)):
        for v in range(len(places)):
            for i in range(starts[w], ends[w]):
                X[i, places[v]] = paths[v, w, rows[i]]
        if sweep(X, y, starts[w : w + 1], ends[w : w + 1], taus, hints, out[w : w + 1]) == 0:
            return w
    return len(starts)
