"""Exact quantile regressions on many resamples of one set of rows."""

from __future__ import annotations

import numpy as np

from tailreg._support.types import Floats, Ints
from tailreg.solvers.simplex._quantile import no_hints, solve, solve_windows

# Rows handed to the general solver at once: enough to hide the call, few enough to stay in cache.
_BATCH_ROWS = 4000
# Multiplications between two returns to Python, which heeds Ctrl-C.
_WORK = 100_000_000


def solve_resamples(y: Floats, X: Floats, times: Ints, places: Ints, taus: Floats) -> Floats:
    """Coefficients (resamples, K, J), where resample b holds row i times[b, places[i]] times.

    A column that earlier ones absorb in a resample gets NaN.
    """
    (n, k), hints = X.shape, no_hints(len(taus), X.shape[1])
    whole = solve(y, X, taus, hints)
    coef = np.full((len(times), k, len(taus)), np.nan)
    if not np.isnan(whole).any():
        Q, R = np.linalg.qr(X)
        back = np.linalg.inv(R)
        for j, tau in enumerate(taus):
            moves = _moves(Q, y - X @ whole[:, j], hints[j], times, places, float(tau))
            coef[:, :, j] = whole[:, j] + moves @ back.T
    left = np.isnan(coef[:, 0])
    resamples, levels = np.flatnonzero(left.any(axis=1)), np.flatnonzero(left.any(axis=0))
    batch = max(_BATCH_ROWS // n, 1)
    for own in (resamples[i : i + batch] for i in range(0, len(resamples), batch)):
        found = _from_scratch(y, X, times[own][:, places], taus[levels])
        coef[np.ix_(own, np.arange(k), levels)] = found
    return coef


def _moves(
    Q: Floats, residual: Floats, basis: Ints, times: Ints, places: Ints, tau: float
) -> Floats:
    """Each resample's move from the whole sample's fit, on Q; NaN where it was left unsolved."""
    from tailreg.solvers.simplex._nearby import descend_nearby

    (n, k), unit = Q.shape, np.abs(residual).max() or 1.0
    if len(set(basis)) < k or np.abs(residual[basis]).max() > 1e-9 * unit:
        return np.full((len(times), k), np.nan)
    # No move shorter than its distance can carry a row across the fit.
    distance = np.abs(residual) / unit / np.maximum(np.linalg.norm(Q, axis=1), 1e-300)
    distance[basis] = -1.0
    order = np.argsort(distance, kind="stable")
    Z, start = np.ascontiguousarray(Q[order].T), np.ascontiguousarray(np.linalg.inv(Q[order[:k]]).T)
    rows = Z, residual[order] / unit, distance[order], places[order].astype(np.int64)
    times, moves = np.ascontiguousarray(times, np.int64), np.empty((len(times), k))
    workspace = np.empty((k, k)), np.empty((3, k)), np.empty((5, n)), np.empty((2, n), np.int64)
    batch = 1 + _WORK // (n * k * (k + 10))
    for first in range(0, len(times), batch):
        own = slice(first, first + batch)
        descend_nearby(*rows, start, tau, times[own], moves[own], *workspace)
    return moves * unit


def _from_scratch(y: Floats, X: Floats, times: Ints, taus: Floats) -> Floats:
    resample, rows = np.nonzero(times)
    weight, ends = times[resample, rows], np.append(0, np.count_nonzero(times, axis=1).cumsum())
    return solve_windows(y[rows] * weight, X[rows] * weight[:, None], ends[:-1], ends[1:], taus)
