"""Long-run variances: of a regression's scores jointly, and of many series one by one."""

from __future__ import annotations

import numpy as np

from tailreg._support.types import Floats, Ints
from tailreg.stats import _serial

# Andrews and Monahan's bound, which keeps the recolouring finite near a unit root.
_LARGEST_ROOT = 0.97

# Up to this many rows a dense matrix of weights is quicker than the FFT.
_DENSE_ROWS = 300


def quadratic_spectral(x: Floats) -> Floats:
    """The kernel's weight at each lag divided by the bandwidth."""
    z = 6 * np.pi * np.maximum(x, 1e-300) / 5
    safe = np.maximum(z, 1e-3)
    return np.where(z < 1e-3, 1 - z * z / 10, 3 * (np.sin(safe) / safe - np.cos(safe)) / safe**2)


def andrews_bandwidth(rho: Floats, size: int) -> Floats:
    """Andrews's (1991) AR(1) plug-in. Series that share a bandwidth run along axis 0 of `rho`.

    They are weighted so that their units do not matter.
    """
    weight = ((1 + rho) / (1 - rho)) ** 2
    alpha = (4 * rho**2 / (1 - rho) ** 4 * weight).sum(axis=0) / weight.sum(axis=0)
    return 1.3221 * (alpha * size) ** 0.2


def weighted_sums(values: Floats, weights: Floats) -> Floats:
    """For each period t, the sum over s of weights[|t - s|] * values[s].

    `values.T @ weighted_sums(values, weights)` is the variance of the sum of `values`. `weights`
    has one column, or one for each series.
    """
    size = len(values)
    weights = weights[:size].reshape(min(len(weights), size), -1)
    if size <= _DENSE_ROWS and weights.shape == (size, 1):
        from scipy.linalg import toeplitz

        return toeplitz(weights[:, 0]) @ values
    kernel = np.zeros((2 * size, weights.shape[1]))
    kernel[: len(weights)], kernel[2 * size - len(weights) + 1 :] = weights, weights[:0:-1]
    spectrum = np.fft.rfft(kernel, axis=0) * np.fft.rfft(values, 2 * size, axis=0)
    return np.fft.irfft(spectrum, 2 * size, axis=0)[:size]


def long_run_sum(scores: Floats, horizon: int, rows: Ints | None = None) -> Floats:
    """The variance of the scores' sum: quadratic-spectral weights, bandwidth at least h.

    With `rows`, the scores' places on the calendar, lags count periods and so respect gaps.
    """
    centred = scores - scores.mean(axis=0)
    rho = _slope(centred[1:], centred[:-1])
    bandwidth = max(float(andrews_bandwidth(rho, len(scores))), horizon, 1e-8)
    if rows is not None and rows[-1] - rows[0] >= len(rows):
        # Beyond ten bandwidths the weights are under 0.3%, so a longer gap need not be stored.
        steps = np.minimum(np.diff(rows, prepend=rows[0]), int(10 * bandwidth) + 1)
        spaced = np.zeros((steps.sum() + 1, scores.shape[1]))
        spaced[steps.cumsum()] = scores
        scores = spaced
    weights = quadratic_spectral(np.arange(len(scores)) / bandwidth)
    return scores.T @ weighted_sums(scores, weights)


def fewest_origins(horizon: int) -> int:
    return max(4, horizon + 1)


def long_run_variance(series: Floats, horizon: int, test: str) -> Floats:
    """The number of observations times the variance of their mean; NaN with too few."""
    flat = series.reshape(len(series), -1)
    there = ~np.isnan(flat)
    spans = np.column_stack([there.argmax(axis=0), len(flat) - there[::-1].argmax(axis=0)])
    enough = there.sum(axis=0) >= fewest_origins(horizon)
    estimator = {"andrews": _andrews, "hln": _hln, "newey-west": _newey_west}[test]
    variance = np.full(flat.shape[1], np.nan)
    for first, last in np.unique(spans[enough], axis=0):
        chosen = enough & (spans == (first, last)).all(axis=1)
        block = flat[first:last, chosen]
        variance[chosen] = estimator(block, horizon)
    return np.maximum(variance, 0.0).reshape(series.shape[1:])


def _andrews(series: Floats, horizon: int) -> Floats:
    """As `kernHAC` in R's sandwich, whose bandwidth comes from the data, whatever the horizon."""
    u, size, gaps = _serial.centred(series), _serial.count(series), np.isnan(series)
    root = _slope(u[1:], u[:-1])
    white = u[1:] - root * u[:-1]
    rho = _slope(white[1:], white[:-1] - white[:-1].mean(axis=0))
    bandwidth = andrews_bandwidth(rho[None], len(white))
    # Among gaps the first lag says little, so the bandwidth must also span the overlap.
    isolated = (~gaps[1:] & gaps[:-1]).sum(axis=0) / size
    bandwidth = np.maximum(bandwidth, 2 * (horizon - 1) * np.sqrt(isolated))
    lags = np.arange(len(white))[:, None]
    weights = quadratic_spectral(lags / np.maximum(bandwidth, 1e-8))
    return _variance_of_sums(white, weights) / (size - 1) / (1 - root) ** 2


def _hln(series: Floats, horizon: int) -> Floats:
    u, size = _serial.centred(series), _serial.count(series)
    flat = _variance_of_sums(u, np.ones((horizon, 1)))
    tapered = _variance_of_sums(u, 1 - np.arange(horizon)[:, None] / horizon)
    correction = size + 1 - 2 * horizon + horizon * (horizon - 1) / size
    return np.where(flat > 1e-12 * (u * u).sum(axis=0), flat, tapered) / correction


def _newey_west(series: Floats, horizon: int) -> Floats:
    u, size = _serial.centred(series), _serial.count(series)
    lags = newey_west_lags(size, horizon)
    weights = np.maximum(1 - np.arange(lags.max() + 1)[:, None] / (lags + 1), 0.0)
    return _variance_of_sums(u, weights) / size


def newey_west_lags(size: Floats, horizon: int) -> Floats:
    """The usual rule of thumb, or more: Bartlett weights on h-1 lags miss much of an overlap."""
    return np.maximum(np.floor(4 * (size / 100) ** (2 / 9)), 2 * (horizon - 1)).astype(int)


def _slope(y: Floats, x: Floats) -> Floats:
    slope = _serial.quotient((x * y).sum(axis=0), (x * x).sum(axis=0), 0.0)
    return np.clip(slope, -_LARGEST_ROOT, _LARGEST_ROOT)


def _variance_of_sums(values: Floats, weights: Floats) -> Floats:
    return (values * weighted_sums(values, weights)).sum(axis=0)
