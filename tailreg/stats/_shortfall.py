"""Scores and tests of expected shortfall, on arrays.

A level up to one half stands for the lower tail, and a higher one for the upper. A shortfall is
held as its mean excess: its distance from the quantile, which is never negative.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_ndtr

from tailreg._support.streams import stream
from tailreg._support.types import Floats
from tailreg.stats import _serial
from tailreg.stats._dynamic_quantile import SIMULATIONS
from tailreg.stats._scores import quantile_scores, rounded_errors

# Simulated periods that are tested at once.
_BATCH = 2**18


class ShortfallTest(NamedTuple):
    statistic: float
    pvalue: float


def outward(tau: Floats) -> Floats:
    """The direction from each quantile into its tail: -1 or 1."""
    return np.where(tau > 0.5, 1.0, -1.0)


def excess_over_tail(actual: Floats, quantiles: Floats, tau: Floats) -> Floats:
    """How far each outcome lies beyond its quantile, over the tail's probability.

    Its mean is the mean excess, and a small error in the quantile leaves the shortfall unchanged.
    """
    beyond = outward(tau) * rounded_errors(actual, quantiles)
    return np.maximum(beyond, 0.0) / np.minimum(tau, 1 - tau)


def fissler_ziegel(actual: Floats, quantile: Floats, mean_excess: Floats, tau: float) -> Floats:
    """The joint loss of Fissler, Ziegel and Gneiting (2016), with G1(x) = x and a logistic G2.

    G2 is centred and scaled by the outcomes' median and standard deviation, so that the loss
    takes either sign of shortfall, is never negative, and has the outcomes' units.
    """
    centre, scale = np.median(actual), actual.std() or 1.0
    inward = -outward(np.array(tau))
    y, e = inward * (actual - centre) / scale, (inward * (quantile - centre) - mean_excess) / scale
    check = quantile_scores(actual, quantile[:, None], np.array([tau]))[:, 0]
    bregman = np.logaddexp(0, y) - np.logaddexp(0, e) - expit(e) * (y - e)
    return check * (1 + expit(e) / min(tau, 1 - tau)) + scale * bregman


def shortfall_tests(
    excess: Floats, forecast: Floats, shortfall: Floats, tail: float, horizon: int, seed: int
) -> dict[str, ShortfallTest]:
    """That `excess_over_tail` less its forecast has mean zero, and no slope on the shortfall.

    The arrays are on consecutive periods, NaN where absent. The few outcomes in a tail make the
    t statistics skewed, so their law is simulated for right forecasts.
    """
    there = ~np.isnan(excess)
    if there.sum() <= 2 * horizon + 1 or not np.nansum(forecast + excess) > 0:
        return dict.fromkeys(("ESU", "ESC"), ShortfallTest(np.nan, np.nan))
    centred = np.nan_to_num(shortfall - np.nanmean(shortfall))
    varies = np.abs(centred).max() > 1e-9 * np.nanmax(np.abs(shortfall))
    instruments = np.array([there, centred * varies])
    forecast = np.nan_to_num(forecast)
    found = _statistics(np.nan_to_num(excess)[None], forecast, instruments, horizon)[0]
    rng, batch, null = stream(seed), max(_BATCH // len(there), 1), []
    for first in range(0, SIMULATIONS, batch):
        walk = rng.standard_normal((min(batch, SIMULATIONS - first), len(there) + horizon))
        sums = (walk.cumsum(axis=1)[:, horizon:] - walk.cumsum(axis=1)[:, :-horizon]) / horizon**0.5
        # Exponential beyond the quantile, and as dependent as overlapping sums of shocks are.
        beyond = np.maximum(np.log(tail) - log_ndtr(sums), 0.0) / tail
        null.append(_statistics(beyond * forecast, forecast, instruments, horizon))
    simulated = np.concatenate(null)
    tails = (simulated >= found - 1e-9).sum(axis=0), (simulated <= found + 1e-9).sum(axis=0)
    pvalues = np.minimum(2 * (1 + np.minimum(*tails)) / (1 + SIMULATIONS), 1.0)
    pvalues[np.isnan(found)] = np.nan
    return dict(zip(("ESU", "ESC"), map(ShortfallTest, found, pvalues), strict=True))


def _statistics(excess: Floats, forecast: Floats, instruments: Floats, horizon: int) -> Floats:
    """Records by instruments: t statistics, with Bartlett weights on the lags that overlap."""
    moments = (excess - forecast)[:, None, :] * instruments
    variance = (moments**2).sum(axis=2)
    for lag in range(1, horizon):
        variance += 2 * (1 - lag / horizon) * (moments[..., lag:] * moments[..., :-lag]).sum(axis=2)
    return _serial.quotient(moments.sum(axis=2), np.sqrt(variance), np.nan)
