"""Non-crossing quantiles, against the same linear program and its dual in HiGHS."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from harness import Comparison, best_time, peak_megabytes, show
from scipy import sparse
from scipy.optimize import linprog
from solver import NINETEEN, simulated

from tailreg.solvers.noncrossing._noncrossing import solve_noncrossing


def conditions(X: np.ndarray, levels: int) -> tuple[sparse.csr_matrix, sparse.csr_matrix]:
    """The rows of the fit, and those of the order, which must not be negative.

    The unknowns are each quantile's coefficients, then a bound on how far each slope falls from
    one quantile to the next.
    """
    k, steps = X.shape[1], np.diff(np.eye(levels), axis=0)
    falls = (levels - 1) * (k - 1)
    fits = sparse.kron(sparse.eye(levels), X)
    spans = sparse.kron(sparse.eye(levels - 1), np.ptp(X[:, 1:], axis=0)[None])
    order = [
        [sparse.kron(sparse.csr_matrix(steps), X.min(axis=0)[None]), -spans],
        [sparse.kron(sparse.csr_matrix(steps), np.eye(k)[1:]), sparse.eye(falls)],
        [None, sparse.eye(falls)],
    ]
    blank = sparse.csr_matrix((fits.shape[0], falls))
    return sparse.hstack([fits, blank], "csr"), sparse.bmat(order, "csr")


def joint_fit(columns: int, goal: float | None, quick: bool) -> Comparison:
    y, X = simulated(200, columns)
    solve_noncrossing(y, X, NINETEEN)
    seconds, coef = best_time(lambda: solve_noncrossing(y, X, NINETEEN))
    residual = y[:, None] - X @ coef
    loss = (residual * (NINETEEN - (residual < 0))).sum()

    fits, order = conditions(X, len(NINETEEN))
    (n, unknowns), m = fits.shape, order.shape[0]
    targets, taus = np.tile(y, len(NINETEEN)), NINETEEN.repeat(len(y))
    primal = {
        "c": np.r_[np.zeros(unknowns), taus, 1 - taus],
        "A_eq": sparse.hstack([fits, sparse.eye(n), -sparse.eye(n)]),
        "b_eq": targets,
        "A_ub": sparse.hstack([-order, sparse.csr_matrix((m, 2 * n))]),
        "b_ub": np.zeros(m),
        "bounds": [(None, None)] * unknowns + [(0, None)] * (2 * n),
    }
    dual = {
        "c": np.r_[-targets, np.zeros(m)],
        "A_eq": sparse.vstack([fits, order]).T,
        "b_eq": np.zeros(unknowns),
        "bounds": np.c_[np.r_[taus - 1, np.zeros(m)], np.r_[taus, np.full(m, np.inf)]],
    }
    budget = 0.1 if quick else 1.0
    primal_seconds, least = best_time(lambda: linprog(**primal).fun, budget)
    dual_seconds, most = best_time(lambda: -linprog(**dual).fun, budget)
    return Comparison(
        f"19 non-crossing quantiles, 200×{columns}",
        seconds,
        {"HiGHS": primal_seconds, "HiGHS on the dual": dual_seconds},
        goal,
        bool(np.allclose([least, most], loss, rtol=1e-8)),
        peak_megabytes(lambda: solve_noncrossing(y, X, NINETEEN)),
    )


def measure(quick: bool) -> Iterator[Comparison]:
    yield joint_fit(3, 5, quick)
    yield joint_fit(5, 5, quick)
    yield joint_fit(10, 5, quick)


if __name__ == "__main__":
    print(show(measure(quick=False)))
