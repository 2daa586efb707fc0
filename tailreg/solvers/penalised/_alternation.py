"""The kernel of the quantile factor model: many regressions on one small design."""

from __future__ import annotations

import numpy as np

from tailreg._support.types import Floats, Ints
from tailreg.solvers._compile import inner, kernel
from tailreg.solvers._interrupts import allow_interrupt
from tailreg.solvers.penalised._active_set import FAILED, descend, start
from tailreg.solvers.penalised._face import ROWS, Face
from tailreg.solvers.penalised._line_search import Work


@kernel
def regress_all(
    Z: Floats, Zt: Floats, Y: Floats, tau: float, bases: Ints, face: Face, work: Work, out: Floats
) -> bool:
    """Regress each row of Y on Z, from its coefficients in `out` and its rows in `bases`."""
    T, K = Z.shape
    no_penalty = np.zeros(K)
    for n in range(len(Y)):
        allow_interrupt(n, 10 * T * K * K)
        start(Z, no_penalty, out[n], bases[n], face, work)
        if descend(Z, Zt, Y[n], tau, no_penalty, 0.0, K, face, work) == FAILED:
            return False
        for k in range(K):
            out[n, k] = work.gap[T + k]
            bases[n, k] = face.elbow[k] if k < face.size[ROWS] else -1
    return True


@kernel
def regress_all_on_one(z: Floats, Y: Floats, tau: float, bases: Ints, out: Floats) -> None:
    """The same for one column, where the answer is a weighted quantile of the ratios y / z.

    The search walks from the last basis row. Among tied optima the lowest wins.
    """
    T = len(z)
    ratio, weight, inverse, needed = np.empty(T), np.empty(T), np.empty(T), 0.0
    for i in range(T):
        weight[i] = abs(z[i]) if abs(z[i]) > 1e-12 else 0.0
        inverse[i] = 1.0 / z[i] if weight[i] > 0 else 0.0
        needed += weight[i] * (tau if z[i] > 0 else 1.0 - tau)
    needed *= 1.0 - 1e-12
    values, rows = np.empty(T + 1), np.empty(T + 1, np.int64)
    for n in range(len(Y)):
        y, basis = Y[n], bases[n, 0]
        guess = y[basis] * inverse[basis] if basis >= 0 else 0.0
        below = at = 0.0
        for i in range(np.uint64(T)):
            ratio[i] = y[i] * inverse[i]
            below += weight[i] if ratio[i] < guess else 0.0
            at += weight[i] if ratio[i] == guess else 0.0
        if not below < needed <= below + at:
            upward, count = below < needed, 0
            for i in range(T):
                values[count], rows[count] = ratio[i], i
                count += (weight[i] > 0) & ((ratio[i] >= guess) == upward)
            basis = _weighted_select(values, rows, count, weight, needed - upward * below, upward)
            guess = ratio[basis]
        out[n, 0], bases[n, 0] = guess, basis


@inner
def _weighted_select(
    values: Floats, rows: Ints, count: int, weight: Floats, needed: float, low: bool
) -> int:
    """The row at which the weights, in order of value, first add up to `needed`.

    It is expected near the `low` end or else the high one, so the pivots aim there.
    """
    first, last = 0, count - 1
    while first < last:
        pick = first
        for i in range(first, last + 1, 1 + (last - first) // 8 + ((last - first) < 16) * 3):
            pick = i if (values[i] < values[pick]) == low else pick
        cut, cut_row = values[pick], rows[pick]
        values[pick], rows[pick] = values[last], rows[last]
        split, under = first, 0.0
        for i in range(first, last):
            value, row = values[i], rows[i]
            if value < cut or (value == cut and i & 1 == 1):
                values[i], rows[i] = values[split], rows[split]
                values[split], rows[split] = value, row
                under += weight[row]
                split += 1
        values[last], rows[last] = values[split], rows[split]
        values[split], rows[split] = cut, cut_row
        if split > first and under >= needed:
            last, low = split - 1, needed < under / 2
        else:
            needed -= under + weight[cut_row]
            if needed <= 0 or split == last:
                return cut_row
            first = split + 1
    return rows[first]


@kernel
def total_loss(Y: Floats, coef: Floats, Zt: Floats, tau: float) -> float:
    """The check loss of every row of Y about its fit."""
    total, residual = 0.0, np.empty(Y.shape[1])
    for n in range(len(Y)):
        for i in range(np.uint64(len(residual))):
            residual[i] = Y[n, i]
        for k in range(len(Zt)):
            for i in range(np.uint64(len(residual))):
                residual[i] -= coef[n, k] * Zt[k, i]
        for i in range(np.uint64(len(residual))):
            total += residual[i] * (tau - 0.5) + 0.5 * abs(residual[i])
    return total
