"""Standard errors of quantile regression."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from tailreg._support.checks import one_of
from tailreg._support.types import Floats
from tailreg.estimators._base import Errors, Sample
from tailreg.estimators._long_run import long_run_sum
from tailreg.solvers._quantile import solve

KINDS = {
    "nid": "Hendricks-Koenker sandwich (nid)",
    "ker": "Powell kernel sandwich (ker)",
    "hac": "kernel sandwich with a quadratic-spectral long-run variance (hac)",
}


def quantile_errors(sample: Sample, coef: Floats, kind: str | None) -> Errors:
    kind = one_of(kind or ("nid" if sample.horizon <= 1 else "hac"), KINDS, "se")
    kept = np.flatnonzero(~np.isnan(coef[:, 0]))
    y = sample.y
    Q, R = np.linalg.qr(sample.X[:, kept])
    back = np.linalg.inv(R)
    cov = np.full((len(sample.tau), len(coef), len(coef)), np.nan)
    for j, tau in enumerate(sample.tau):
        residual = y - sample.X[:, kept] @ coef[kept, j]
        density = _nid_density(y, Q, tau) if kind == "nid" else _kernel_density(residual, tau)
        bread = back @ np.linalg.pinv((Q.T * density) @ Q)
        meat = tau * (1 - tau) * np.eye(len(kept))
        if kind == "hac":
            meat = long_run_sum(Q * (tau - (residual < 0))[:, None], sample.horizon)
        cov[j][np.ix_(kept, kept)] = bread @ meat @ bread.T
    std = np.sqrt(np.diagonal(cov, axis1=1, axis2=2).T)
    return Errors(std, KINDS[kind], cov, len(y) - len(kept))


def hall_sheather(tau: float, rows: int) -> float:
    """The bandwidth in tau, halved until tau ± h lies in (0, 1)."""
    z = ndtri(tau)
    density = np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
    h = (ndtri(0.975) ** 2 * 1.5 * density**2 / (2 * z * z + 1) / rows) ** (1 / 3)
    while not (tau - h > 0 and tau + h < 1):
        h /= 2
    return float(h)


def _nid_density(y: Floats, X: Floats, tau: float) -> Floats:
    h = hall_sheather(tau, len(y))
    low, high = (X @ solve(y, X, np.array([tau - h, tau + h]))).T
    return 2 * h / np.where(high - low > 1e-9 * y.std(), high - low, np.inf)


def _kernel_density(residual: Floats, tau: float) -> Floats:
    h = hall_sheather(tau, len(residual))
    spread = min(residual.std(ddof=1), np.subtract(*np.quantile(residual, [0.75, 0.25])) / 1.34)
    width = (ndtri(tau + h) - ndtri(tau - h)) * spread
    return np.exp(-((residual / width) ** 2) / 2) / (np.sqrt(2 * np.pi) * width)
