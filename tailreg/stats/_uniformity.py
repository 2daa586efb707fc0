"""Tests that probability integral transforms are uniform and independent beyond the overlap."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tailreg._support.streams import stream
from tailreg._support.types import Floats
from tailreg.stats import _serial
from tailreg.stats._bootstrap import block_length
from tailreg.stats._dynamic_quantile import ChiSquared

DRAWS = 2000
LJUNG_BOX_LAGS = 4


class Distance(NamedTuple):
    """The largest gap between the PITs' distribution function and the diagonal."""

    statistic: float
    pvalue: float
    # The half-width of the band around the diagonal that holds the whole function.
    band: float


def kolmogorov_smirnov(
    pits: Floats, horizon: int, level: float = 0.95, seed: int = 0, draws: int = DRAWS
) -> Distance:
    """`pits` has a value for each consecutive period, NaN where absent.

    At horizon 1 the law of the statistic is exact. Beyond, it comes from the weighted block
    bootstrap that Rossi and Sekhposyan (2019) use.
    """
    from scipy.stats import kstwo

    periods = np.flatnonzero(~np.isnan(pits))
    size = len(periods)
    block = block_length(size, 3 * (horizon - 1))
    if size < (1 if horizon == 1 else 2 * block):
        return Distance(math.nan, math.nan, math.nan)
    periods = periods[np.argsort(pits[periods], kind="stable")]
    steps = np.arange(1, size + 1) / size
    distance = float(max((steps - pits[periods]).max(), (pits[periods] - steps).max() + 1 / size))
    if horizon == 1:
        return Distance(distance, float(kstwo.sf(distance, size)), float(kstwo.ppf(level, size)))
    null = _bootstrap_distances(periods, block, stream(seed), draws)
    pvalue = (1 + (null >= distance).sum()) / (draws + 1)
    return Distance(distance, float(pvalue), float(np.quantile(null, level)))


def _bootstrap_distances(
    periods: Floats, block: int, rng: np.random.Generator, draws: int
) -> Floats:
    """`periods` are in the order of their PITs, so a running sum traces the empirical process."""
    size, distances = len(periods), []
    steps = np.arange(1, size + 1) / size
    for batch in np.array_split(np.arange(draws), math.ceil(draws * periods.max() / 2e6)):
        # Every block of periods gets one normal weight; a period has the sum over its blocks.
        sums = rng.standard_normal((len(batch), periods.max() + block + 1)).cumsum(axis=1)
        process = (sums[:, periods + block] - sums[:, periods]).cumsum(axis=1)
        distances.append(np.abs(process - steps * process[:, -1:]).max(axis=1, initial=0.0))
    # Centring at the sample's own distribution takes a share block/size of the variance away.
    return np.concatenate(distances) / (size * math.sqrt(block * (1 - block / size)))


def ljung_box(pits: Floats, horizon: int, lags: int = LJUNG_BOX_LAGS) -> ChiSquared:
    """Test the autocorrelations at lags h, h+1, ..., allowing for those of the overlap.

    Their covariance is Bartlett's for a moving average of order h-1, which at horizon 1 leaves
    the usual Ljung-Box statistic.
    """
    from scipy.linalg import toeplitz
    from scipy.special import chdtrc

    there = (~np.isnan(pits)).astype(float)
    pairs = np.round(_serial.lag_products(there, horizon + lags - 1)[horizon:])
    size, usable = there.sum(), pairs > 1
    if not usable.any() or np.nanmin(pits) == np.nanmax(pits):
        return ChiSquared(np.array(np.nan), np.array(0), np.array(np.nan))
    rho = _serial.autocorrelations(pits, horizon + lags - 1)
    overlap = np.concatenate([rho[horizon - 1 : 0 : -1], rho[:horizon]])
    covariance = toeplitz(_serial.lag_products(overlap, lags - 1))[np.ix_(usable, usable)]
    scaled = rho[horizon:][usable] * np.sqrt(size * (size + 2) / pairs[usable])
    statistic = scaled @ np.linalg.solve(covariance, scaled)
    return ChiSquared(statistic, usable.sum(), chdtrc(usable.sum(), statistic))
