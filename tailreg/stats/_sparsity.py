"""The density of the target at a fitted quantile, on which every sandwich rests.

Each estimate follows R's quantreg, but with thresholds that scale with the data.
"""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from tailreg._support.types import Floats
from tailreg.solvers.simplex._quantile import solve


def hall_sheather(tau: float, rows: int) -> float:
    """The bandwidth in tau, halved until tau ± h lies in (0, 1)."""
    h = _bandwidth(tau, rows)
    while not (tau - h > 0 and tau + h < 1):
        h /= 2
    return h


def _bandwidth(tau: float, rows: int) -> float:
    z = ndtri(tau)
    density = np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
    return float((ndtri(0.975) ** 2 * 1.5 * density**2 / (2 * z * z + 1) / rows) ** (1 / 3))


def common_density(residual: Floats, columns: int, tau: float, noise: float) -> Floats:
    """One density for all rows, from the slope of the residuals nearest zero; 0 if it is flat."""
    rows, zeros = len(residual), np.count_nonzero(residual == 0)
    count = max(columns + 1, int(np.ceil(rows * _bandwidth(tau, rows)))) + 1
    nearest = np.sort(residual[np.argsort(np.abs(residual), kind="stable")][zeros : zeros + count])
    if len(nearest) < 2:
        return np.zeros(rows)
    ranks = (zeros + 1 + np.arange(len(nearest))) / (rows - columns)
    slope = _median_slope(nearest, np.vander(ranks, 2, increasing=True))
    return np.full(rows, 1 / slope if slope * (ranks[1] - ranks[0]) > noise else 0.0)


def _median_slope(y: Floats, X: Floats) -> float:
    """The slope of a median line; among tied optima, the one that R's quantreg reaches.

    Evenly spaced points tie about one time in ten, and the tied slopes can be far apart. So this
    walks from zero as Barrodale and Roberts (1973) do, and the exact solver vouches for the end.
    """
    coef, constraints, basis = np.zeros(2), np.eye(2), np.array([-1, -1])
    for _ in range(len(y) + 10):
        residual = y - X @ coef
        residual[basis[basis >= 0]] = 0.0
        edges = np.linalg.inv(constraints)
        pull = np.sign(residual) @ X @ edges
        gains = np.where(basis < 0, np.abs(pull), -1.0) if basis.min() < 0 else np.abs(pull) - 1
        slot = int(gains.argmax())
        if basis.min() >= 0 and gains[slot] <= 1e-9:
            break
        edge = edges[:, slot] * (1 if pull[slot] >= -1e-9 else -1)
        rate = X @ edge
        ahead = np.flatnonzero((residual * rate > 0) & (np.abs(rate) > 1e-9))
        if ahead.size == 0:
            break
        ahead = ahead[np.argsort(residual[ahead] / rate[ahead], kind="stable")]
        met = ahead[np.argmax(2 * np.abs(rate[ahead]).cumsum() >= gains[slot] - 1e-9)]
        coef = coef + edge * residual[met] / rate[met]
        constraints[slot], basis[slot] = X[met], met
    exact = solve(y, X, np.array([0.5]))[:, 0]
    is_optimal = np.abs(y - X @ coef).sum() <= np.abs(y - X @ exact).sum() * (1 + 1e-9)
    return float(coef[1] if is_optimal else exact[1])


def local_density(gap: Floats, h: float, noise: float) -> Floats:
    """Hendricks and Koenker (1992): from the gap between the fitted quantiles at tau ± h."""
    return 2 * h / np.where(gap > noise, gap, np.inf)


def kernel_density(residual: Floats, tau: float) -> Floats:
    """Powell (1991): a Gaussian kernel at each residual, of which some must not be zero."""
    h = hall_sheather(tau, len(residual))
    places = (len(residual) - 1) * np.array([0.25, 0.75])
    low, high = np.interp(places, np.arange(len(residual)), np.sort(residual))
    std = residual.std(ddof=1)
    # When half the residuals tie, their interquartile range says nothing.
    spread = min(std, (high - low) / 1.34) if high - low > 1e-9 * std else std
    width = (ndtri(tau + h) - ndtri(tau - h)) * (spread or np.abs(residual).max())
    return np.exp(-np.minimum((residual / width) ** 2, 1e3) / 2) / (np.sqrt(2 * np.pi) * width)


def box_density(residual: Floats, tau: float) -> Floats:
    """Parente and Santos Silva (2016): a uniform kernel, scaled by the residuals' MAD."""
    h, spread = hall_sheather(tau, len(residual)), np.median(np.abs(residual - np.median(residual)))
    if not spread > 1e-9 * residual.std():
        return kernel_density(residual, tau)
    width = spread * (ndtri(tau + h) - ndtri(tau - h))
    return (np.abs(residual) <= width) / (2 * width)
