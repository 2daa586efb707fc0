"""Portnoy and Koenker's (1997) preprocessing, for many rows.

A fit on a subsample shows which rows are almost surely above or below the optimum. Each of the
two groups is replaced by its sum. That can only lower the loss, so an optimum of the small problem
that leaves every summed row on its side is the exact optimum of the whole.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from tailreg._support.types import Floats, Ints

# It pays from TALL rows for each column, plus TALL_FLOOR.
TALL, TALL_FLOOR = 500, 15_000

Solver = Callable[[Floats, Floats, Floats, Ints], Floats]


def solve_tall(
    y: Floats, X: Floats, taus: Floats, hints: Ints, solve: Solver, solve_directly: Solver
) -> Floats:
    n, k = X.shape
    size = min(int(0.7 * (n * k**0.5) ** (2 / 3)), n // 3)
    # A fixed stream: the subsample affects the speed, never the answer.
    sample = np.sort(np.random.default_rng(0).choice(n, size, replace=False, shuffle=False))
    few = X[sample]
    rough = solve(y[sample], few, taus, np.full_like(hints, -1))
    if np.isnan(rough).any():  # a rare dummy, or an aliased column
        return solve_directly(y, X, taus, hints)
    reach = _prediction_error(X, few)
    coef = np.empty_like(rough)
    for j, tau in enumerate(taus):
        distance = (y - X @ rough[:, j]) / reach
        share = 2.6 * np.sqrt(tau * (1 - tau) * k / size) + 2 * k / size
        coef[:, j] = _reduce_and_solve(y, X, tau, distance, share, hints[j], solve_directly)
    return coef


def _prediction_error(X: Floats, few: Floats) -> Floats:
    """The relative standard error of each row's fitted value."""
    whiten = np.linalg.inv(np.linalg.qr(few, mode="r"))
    reach = np.empty(len(X))
    for first in range(0, len(X), 8192):
        block = X[first : first + 8192] @ whiten
        reach[first : first + 8192] = np.einsum("ij,ij->i", block, block)
    return np.sqrt(reach + 1e-12 * reach.mean())


def _reduce_and_solve(
    y: Floats, X: Floats, tau: float, distance: Floats, share: float, hint: Ints, solve: Solver
) -> Floats:
    taus, spread = np.array([tau]), np.abs(distance)
    probe = np.sort(spread[:: max(len(y) // 5000, 1)])
    free = spread <= probe[min(int(2 * share * len(probe)), len(probe) - 1)]
    hint[:] = -1
    while free.mean() < 0.8:
        rows = np.flatnonzero(free)
        groups = np.array([~free & (distance > 0), ~free & (distance < 0)], dtype=float)
        start = np.argsort(spread[rows])[: len(hint)] if hint[0] < 0 else rows.searchsorted(hint)
        start = np.resize(start, (1, len(hint)))
        small = np.concatenate([y[rows], groups @ y]), np.concatenate([X[rows], groups @ X])
        coef = solve(*small, taus, start)[:, 0] if len(rows) >= len(hint) else np.array([np.nan])
        if np.isnan(coef).any():
            break
        hint[:] = rows[np.minimum(start[0], len(rows) - 1)]
        crossed = ~free & ((y - X @ coef) * np.sign(distance) <= 0)
        if not crossed.any():
            return coef
        if crossed.sum() > 0.2 * len(rows):
            share *= 2
            free |= spread <= probe[min(int(2 * share * len(probe)), len(probe) - 1)]
        else:
            free |= crossed
    return solve(y, X, taus, hint[None])[:, 0]
