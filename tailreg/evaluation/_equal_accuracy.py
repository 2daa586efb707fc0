"""Diebold-Mariano statistics and their long-run variances, for many series at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tailreg._support.types import Floats
from tailreg.estimators._long_run import quadratic_spectral
from tailreg.evaluation import _serial
from tailreg.evaluation._confidence_set import SAME_LOSS

TESTS = {
    "andrews": "Andrews and Monahan's pre-whitened quadratic-spectral variance",
    "hln": "Harvey, Leybourne and Newbold's correction",
    "newey-west": "Newey and West's variance",
}
ALTERNATIVES = ("less", "greater", "two-sided")
# Andrews and Monahan's bound, which keeps the recolouring finite near a unit root.
_LARGEST_ROOT = 0.97


class Verdict(NamedTuple):
    statistic: Floats
    pvalue: Floats


def fewest_origins(horizon: int) -> int:
    return max(4, horizon + 1)


def diebold_mariano(
    loss: Floats,
    benchmark_loss: Floats,
    horizon: int = 1,
    test: str = "andrews",
    alternative: str = "less",
) -> Verdict:
    """Test each series of losses against the benchmark's, which broadcasts.

    Axis 0 counts consecutive periods, NaN where absent. Identical losses give a statistic of 0
    and a p-value of 1; a series with fewer than `fewest_origins` gives NaN.
    """
    from scipy.special import ndtr, stdtr

    differences = loss_differences(loss, benchmark_loss)
    size, mean = _serial.count(differences), _serial.mean(differences)
    error = np.sqrt(long_run_variance(differences, horizon, test) / np.maximum(size, 1))
    identical = ~np.nan_to_num(differences).any(axis=0)
    # A difference that never varies has an unbounded statistic.
    certain = np.where(identical, 0.0, np.copysign(np.inf, mean))
    statistic = np.where(error <= 1e-12 * np.abs(mean), certain, _serial.quotient(mean, error, 0.0))
    signed = {"less": statistic, "greater": -statistic, "two-sided": -np.abs(statistic)}
    tail = stdtr(size - 1, signed[alternative]) if test == "hln" else ndtr(signed[alternative])
    pvalue = np.where(identical, 1.0, 2 * tail if alternative == "two-sided" else tail)
    enough = size >= fewest_origins(horizon)
    return Verdict(np.where(enough, statistic, np.nan), np.where(enough, pvalue, np.nan))


def loss_differences(loss: Floats, benchmark_loss: Floats) -> Floats:
    """Differences in units of the largest loss, and exact zeros where they are all rounding."""
    differences = loss - benchmark_loss
    sizes = np.where(np.isnan(differences), 0.0, np.maximum(np.abs(loss), np.abs(benchmark_loss)))
    unit = sizes.max(axis=0)
    differences = differences / np.where(unit > 0, unit, 1.0)
    return differences * (np.abs(np.nan_to_num(differences)).max(axis=0) > SAME_LOSS)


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
    bandwidth = 1.3221 * (len(white) * 4 * rho**2 / (1 - rho) ** 4) ** 0.2
    # Among gaps the first lag says little, so the bandwidth must also span the overlap.
    isolated = (~gaps[1:] & gaps[:-1]).sum(axis=0) / size
    bandwidth = np.maximum(bandwidth, 2 * (horizon - 1) * np.sqrt(isolated))
    lags = np.arange(len(white))[:, None]
    weights = quadratic_spectral(lags / np.maximum(bandwidth, 1e-8))
    products = _serial.lag_products(white, len(white) - 1)
    return _two_sided(products, weights) / (size - 1) / (1 - root) ** 2


def _hln(series: Floats, horizon: int) -> Floats:
    u, size = _serial.centred(series), _serial.count(series)
    products = _serial.lag_products(u, horizon - 1)
    flat = _two_sided(products, np.ones((horizon, 1)))
    tapered = _two_sided(products, 1 - np.arange(horizon)[:, None] / horizon)
    correction = size + 1 - 2 * horizon + horizon * (horizon - 1) / size
    return np.where(flat > 1e-12 * products[0], flat, tapered) / correction


def _newey_west(series: Floats, horizon: int) -> Floats:
    u, size = _serial.centred(series), _serial.count(series)
    lags = newey_west_lags(size, horizon)
    weights = np.maximum(1 - np.arange(lags.max() + 1)[:, None] / (lags + 1), 0.0)
    return _two_sided(_serial.lag_products(u, int(lags.max())), weights) / size


def newey_west_lags(size: Floats, horizon: int) -> Floats:
    """The usual rule of thumb, or more: Bartlett weights on h-1 lags miss much of an overlap."""
    return np.maximum(np.floor(4 * (size / 100) ** (2 / 9)), 2 * (horizon - 1)).astype(int)


def _slope(y: Floats, x: Floats) -> Floats:
    slope = _serial.quotient((x * y).sum(axis=0), (x * x).sum(axis=0), 0.0)
    return np.clip(slope, -_LARGEST_ROOT, _LARGEST_ROOT)


def _two_sided(products: Floats, weights: Floats) -> Floats:
    return 2 * (weights * products).sum(axis=0) - products[0]
