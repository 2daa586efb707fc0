"""Weighted quantiles that are numpy's default ones under equal weights (Akinshin 2023).

With n the effective number of rows, the quantile at tau is the mean of the step quantile function
over the levels from tau (1 - 1/n) to 1/n above that. A row of little weight has little say.
"""

from __future__ import annotations

import numpy as np

from tailreg._support.types import Floats, Ints
from tailreg.solvers._compile import kernel


@kernel
def _reorder(order: Ints, values: Floats) -> None:
    """Shell sort, whose long gaps are skipped when the order is nearly right."""
    misplaced = 0
    for i in range(1, len(order)):
        misplaced += values[order[i]] < values[order[i - 1]]
    gap = 1
    while 5 * misplaced > 2 * len(order) and 9 * gap < len(order):
        gap = 3 * gap + 1
    while gap:
        for i in range(gap, len(order)):
            row, place = order[i], i
            while place >= gap and values[order[place - gap]] > values[row]:
                order[place] = order[place - gap]
                place -= gap
            order[place] = row
        gap //= 3


@kernel
def of_windows(z: Floats, weights: Floats, firsts: Ints, tau: Floats) -> Floats:
    """Windows by levels. z[w, t] has the weight weights[firsts[w] + t], or is infinite for none."""
    count, length = z.shape
    out, order, sums = np.zeros((count, len(tau))), np.arange(length), np.empty(length + 1)
    for w in range(count):
        values, own = z[w], weights[firsts[w] :]
        # Each window starts from the order of the one before.
        moved = (firsts[w] - firsts[w - 1]) % length if w else 0
        for i in range(length):
            order[i] += length - moved if order[i] < moved else -moved
        _reorder(order, values)
        rows, squares, sums[0] = 0, 0.0, 0.0
        while rows < length and values[order[rows]] < np.inf:
            sums[rows + 1] = sums[rows] + own[order[rows]]
            squares += own[order[rows]] ** 2
            rows += 1
        width, i = squares / sums[rows], 0
        for j in range(len(tau)):
            low = tau[j] * (sums[rows] - width)
            i = i if sums[i] <= low else 0
            while i + 1 < rows and sums[i + 1] <= low:
                i += 1
            for k in range(i, rows):
                if sums[k] >= low + width:
                    break
                inside = min(sums[k + 1], low + width) - max(sums[k], low)
                out[w, j] += values[order[k]] * inside / width
    return out
