"""The long-run variance of scores, for overlapping targets."""

from __future__ import annotations

import numpy as np

from tailreg._support.types import Floats, Ints

# Up to this many rows a dense matrix of weights is quicker than the FFT.
_DENSE_ROWS = 300


def quadratic_spectral(x: Floats) -> Floats:
    """The kernel's weight at each lag divided by the bandwidth."""
    z = 6 * np.pi * np.maximum(x, 1e-300) / 5
    safe = np.maximum(z, 1e-3)
    return np.where(z < 1e-3, 1 - z * z / 10, 3 * (np.sin(safe) / safe - np.cos(safe)) / safe**2)


def andrews_bandwidth(scores: Floats) -> float:
    """Andrews's (1991) AR(1) plug-in, with the columns weighted so that units do not matter."""
    centred = scores - scores.mean(axis=0)
    power = (centred[:-1] ** 2).sum(axis=0)
    rho = (centred[1:] * centred[:-1]).sum(axis=0) / np.where(power > 0, power, np.inf)
    rho = np.clip(rho, -0.97, 0.97)
    weight = ((1 + rho) / (1 - rho)) ** 2
    alpha = (4 * rho**2 / (1 - rho) ** 4 * weight).sum() / weight.sum()
    return float(1.3221 * (alpha * len(scores)) ** 0.2)


def long_run_sum(scores: Floats, horizon: int, rows: Ints | None = None) -> Floats:
    """The variance of the scores' sum: quadratic-spectral weights, bandwidth at least h.

    With `rows`, the scores' places on the calendar, lags count periods and so respect gaps.
    """
    from scipy.linalg import matmul_toeplitz, toeplitz

    bandwidth = max(andrews_bandwidth(scores), horizon, 1e-8)
    if rows is not None and rows[-1] - rows[0] >= len(rows):
        # Beyond ten bandwidths the weights are under 0.3%, so a longer gap need not be stored.
        steps = np.minimum(np.diff(rows, prepend=rows[0]), int(10 * bandwidth) + 1)
        spaced = np.zeros((steps.sum() + 1, scores.shape[1]))
        spaced[steps.cumsum()] = scores
        scores = spaced
    weights = quadratic_spectral(np.arange(len(scores)) / bandwidth)
    if len(scores) <= _DENSE_ROWS:
        return scores.T @ (toeplitz(weights) @ scores)
    return scores.T @ matmul_toeplitz(weights, scores)
