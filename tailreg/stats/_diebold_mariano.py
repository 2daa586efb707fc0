"""Diebold-Mariano statistics and their long-run variances, for many series at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tailreg._support.types import Floats
from tailreg.stats import _serial
from tailreg.stats._confidence_set import SAME_LOSS
from tailreg.stats._long_run import fewest_origins, long_run_variance

TESTS = {
    "andrews": "Andrews and Monahan's pre-whitened quadratic-spectral variance",
    "hln": "Harvey, Leybourne and Newbold's correction",
    "newey-west": "Newey and West's variance",
}
ALTERNATIVES = ("less", "greater", "two-sided")


class TestStatistic(NamedTuple):
    statistic: Floats
    pvalue: Floats


def diebold_mariano(
    loss: Floats,
    benchmark_loss: Floats,
    horizon: int = 1,
    test: str = "andrews",
    alternative: str = "less",
) -> TestStatistic:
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
    return TestStatistic(np.where(enough, statistic, np.nan), np.where(enough, pvalue, np.nan))


def loss_differences(loss: Floats, benchmark_loss: Floats) -> Floats:
    """Differences in units of the largest loss, and exact zeros where they are all rounding."""
    differences = loss - benchmark_loss
    sizes = np.where(np.isnan(differences), 0.0, np.maximum(np.abs(loss), np.abs(benchmark_loss)))
    unit = sizes.max(axis=0)
    differences = differences / np.where(unit > 0, unit, 1.0)
    return differences * (np.abs(np.nan_to_num(differences)).max(axis=0) > SAME_LOSS)
