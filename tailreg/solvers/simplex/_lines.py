"""A short cut for regressions on a constant and one column, from a basis that is nearly right.

It settles only optima that are plainly unique. Ties and cold starts are left to the simplex.
"""

from __future__ import annotations

import numpy as np

from tailreg._support.types import Floats, Ints, Mask
from tailreg.solvers._compile import kernel

_CLEAR = 1e-8
_MOST_PIVOTS = 12


@kernel
def improve_lines(
    panel: Floats, y: Floats, tau: float, bases: Ints, slopes: Floats, settled: Mask
) -> None:
    """For each column, turn the line through its two `bases` rows until it is optimal."""
    T = len(y)
    x, residual, steps = np.empty(T), np.empty(T), np.empty(T)
    height = 0.0
    for i in range(T):
        height = max(height, abs(y[i] - y[0]))
    for c in range(panel.shape[1]):
        p, q = bases[c, 0], bases[c, 1]
        settled[c] = False
        if min(p, q) < 0 or max(p, q) >= T:
            continue
        for i in range(np.uint64(T)):
            x[i] = panel[i, c]
        for _ in range(_MOST_PIVOTS):
            x0, y0, run = x[p], y[p], x[q] - x[p]
            if abs(run) <= _CLEAR * (abs(x0) + abs(x[q])):
                break
            slope, noise = (y[q] - y0) / run, _CLEAR * height
            level = tilt = on_line = 0.0
            for i in range(np.uint64(T)):
                r = residual[i] = y[i] - y0 - slope * (x[i] - x0)
                score = tau if r > noise else tau - 1.0 if r < -noise else 0.0
                level += score
                tilt += score * (x[i] - x0)
                on_line += 1.0 if score == 0.0 else 0.0
            if on_line != 2:
                break
            dual_q = -tilt / run
            dual_p = -level - dual_q
            excess_p, excess_q = abs(dual_p - tau + 0.5) - 0.5, abs(dual_q - tau + 0.5) - 0.5
            excess = max(excess_p, excess_q)
            if excess <= _CLEAR:
                settled[c] = excess < -_CLEAR
                slopes[c], bases[c, 0], bases[c, 1] = slope, p, q
                break
            if excess_p > excess_q:
                p, q, dual_q = q, p, dual_p
            # Turn about p, away from q. `steps` is one over the distance to each row's crossing.
            x0, turn = x[p], (-1.0 if dual_q > 0 else 1.0) / (x[q] - x[p])
            for i in range(np.uint64(T)):
                steps[i] = turn * (x[i] - x0) / residual[i]
            steps[p] = steps[q] = 0.0
            while excess > 0:
                nearest = 0.0
                for i in range(np.uint64(T)):
                    if steps[i] > nearest:
                        nearest, q = steps[i], np.int64(i)
                excess = excess - abs(turn * (x[q] - x0)) if nearest > 0 else 0.0
                steps[q] = 0.0
