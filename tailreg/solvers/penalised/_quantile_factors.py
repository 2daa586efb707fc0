"""The quantile factor model of Chen, Dolado and Gonzalo (2021), by alternating regressions."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tailreg._support.types import Floats, Ints
from tailreg.errors import EstimationError
from tailreg.solvers.simplex._quantile import no_hints

SETTLED = 1e-6  # the share of the loss that one more round must save
MOST_ROUNDS = 500


@dataclass(frozen=True)
class FactorFit:
    loadings: Floats
    factors: Floats
    loss: float
    settled: bool


def alternate(panel: Floats, factors: Floats, tau: float) -> FactorFit:
    """From starting factors, fit the loadings and the factors in turn until the loss settles."""
    from tailreg.solvers.penalised._alternation import total_loss

    by_date, by_series = np.ascontiguousarray(panel), np.ascontiguousarray(panel.T)
    (T, N), k = panel.shape, factors.shape[1]
    dates, series, loss = no_hints(N, k), no_hints(T, k), np.inf
    for _ in range(MOST_ROUNDS):
        loadings = regress(factors, by_series, tau, dates)
        factors = regress(loadings, by_date, tau, series)
        before, loss = loss, total_loss(by_series, loadings, np.ascontiguousarray(factors.T), tau)
        if before - loss <= SETTLED * loss + 1e-12 * panel.size:
            return FactorFit(loadings, factors, loss, True)
    return FactorFit(loadings, factors, loss, False)


def regress(Z: Floats, Y: Floats, tau: float, bases: Ints | None = None) -> Floats:
    """Each row of Y on the columns of Z. A direction that Z lacks gets no weight."""
    from tailreg.solvers.penalised._alternation import regress_all, regress_all_on_one

    Y, tau = np.ascontiguousarray(Y), float(tau)
    bases = no_hints(len(Y), Z.shape[1]) if bases is None else bases
    if not Z.any():
        return np.zeros((len(Y), Z.shape[1]))
    if Z.shape[1] == 1:
        out, size = np.empty((len(Y), 1)), np.abs(Z).max()
        regress_all_on_one(Z[:, 0] / size, Y, tau, bases, out)
        return out / size
    from tailreg.solvers.penalised._face import empty_face
    from tailreg.solvers.penalised._line_search import empty_work

    left, sizes, right = np.linalg.svd(Z, full_matrices=False)
    rank, stretch = int((sizes > 1e-10 * sizes[0]).sum()), np.sqrt(len(Z))
    basis, out = np.ascontiguousarray(left[:, :rank] * stretch), np.zeros((len(Y), rank))
    space = empty_face(*basis.shape), empty_work(*basis.shape)
    if not regress_all(basis, np.ascontiguousarray(basis.T), Y, tau, bases, *space, out):
        raise EstimationError("The quantile factors are all but collinear. Ask for fewer.")
    return out * (stretch / sizes[:rank]) @ right[:rank]
