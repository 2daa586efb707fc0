"""Engle and Manganelli's (2004) dynamic quantile tests, for many series at once."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tailreg._support.streams import stream
from tailreg._support.types import Floats, Ints, Mask
from tailreg.stats import _serial

CONDITIONAL_LAGS = 4
# With fewer independent hits than this to expect, the chi-squared law is a poor guide.
FEW_HITS = 5
METHODS = ("asymptotic", "simulated", "bartlett")
SIMULATIONS = 1999
# Simulated periods that are tested at once.
_BATCH = 2**16


class ChiSquared(NamedTuple):
    statistic: Floats
    df: Ints
    pvalue: Floats


def dynamic_quantile(
    hits: Floats,
    tau: Floats | float,
    horizon: int,
    lags: int = 0,
    method: str = "asymptotic",
    regressors: Floats | None = None,
    seed: int = 0,
) -> ChiSquared:
    """Regress hit - tau on a constant, on `lags` hits from lag `horizon` on, and on `regressors`.

    `hits` has a row for each consecutive period, NaN where absent, and any further axes, against
    which `tau` broadcasts. `regressors` is periods by columns, the same for all series. With no
    lag and no regressor this is DQU. A series with no more rows than regressors gets NaN.
    """
    from scipy.special import chdtrc

    shape = hits.shape[1:]
    tau = np.broadcast_to(tau, shape).ravel()
    hits = hits.reshape(len(hits), -1)
    extra = np.empty((len(hits), 0)) if regressors is None else _standardised(regressors)
    statistic, df = _statistics(hits, tau, horizon, lags, extra, method == "bartlett")
    pvalue = chdtrc(np.maximum(df, 1), np.maximum(statistic, 0.0))
    if method == "simulated":
        for s in np.flatnonzero(~np.isnan(statistic)):
            absent = np.isnan(hits[:, s]).tobytes()
            null = _null_statistics(absent, float(tau[s]), horizon, lags, extra.tobytes(), seed)
            # Few hits give few distinct statistics, and a tie must count as no less extreme.
            pvalue[s] = (1 + (null >= statistic[s] - 1e-9).sum()) / (1 + len(null))
    return ChiSquared(statistic.reshape(shape), df.reshape(shape), pvalue.reshape(shape))


def _standardised(regressors: Floats) -> Floats:
    """Beside a constant this changes no statistic, and frees the test of rank from units."""
    centred = regressors - _serial.mean(regressors)
    spread = np.sqrt(_serial.mean(centred**2))
    return centred / np.where(spread > 1e-12 * np.abs(_serial.mean(regressors)), spread, np.inf)


def _statistics(
    hits: Floats, tau: Floats, horizon: int, lags: int, extra: Floats, bartlett: bool = False
) -> tuple[Floats, Ints]:
    """The statistic and its degrees of freedom, for each column of periods by series."""
    columns = [
        np.ones_like(hits),
        *(_serial.lagged(hits, horizon + j) for j in range(lags)),
        *(np.broadcast_to(column[:, None], hits.shape) for column in extra.T),
    ]
    # Series by periods by columns.
    regressors = np.stack([column.T for column in columns], axis=2)
    complete = ~np.isnan(regressors).any(axis=2) & ~np.isnan(hits.T)
    regressors[~complete] = 0.0
    excess, overlap = np.nan_to_num(hits - tau).T, min(horizon, len(hits)) - 1
    moments = np.einsum("stk,st->sk", regressors, excess)
    gram, null_variance = regressors.transpose(0, 2, 1) @ regressors, tau * (1 - tau)
    variance = null_variance[:, None, None] * gram
    if bartlett:
        slopes = np.einsum("skl,sl->sk", np.linalg.pinv(gram, 1e-10, hermitian=True), moments)
        residuals = excess - np.einsum("stk,sk->st", regressors, slopes)
        weights = 1 - np.arange(1, overlap + 1)[:, None] / horizon
        variance += _cross_products(regressors * residuals[..., None], weights)
    else:
        correlations = np.maximum(_serial.autocorrelations(hits, overlap)[1:], 0.0)
        variance += _cross_products(regressors, null_variance * correlations)
    # Lags that are never hit carry no information, so they cost no degree of freedom.
    spread, axes = np.linalg.eigh(variance)
    # The Bartlett variance is often indefinite. Its authors invert it as it is.
    size = np.abs(spread) if bartlett else spread
    informative = size > 1e-10 * size.max(axis=1, keepdims=True)
    rotated = np.einsum("skl,sk->sl", axes, moments)
    statistic = (rotated**2 / np.where(informative, spread, np.inf)).sum(axis=1)
    statistic[complete.sum(axis=1) <= len(columns)] = np.nan
    return statistic, informative.sum(axis=1)


def _cross_products(values: Floats, weights: Floats) -> Floats:
    """For each series, the sum over j >= 1 of weights[j-1] (x[t] x[t-j]' + x[t-j] x[t]')."""
    transposed = values.transpose(0, 2, 1)
    total = np.zeros((len(values), values.shape[2], values.shape[2]))
    for j, weight in enumerate(weights, 1):
        total += weight[:, None, None] * (transposed[:, :, j:] @ values[:, :-j])
    return total + total.transpose(0, 2, 1)


@lru_cache(maxsize=256)
def _null_statistics(
    absent: bytes, tau: float, horizon: int, lags: int, extra: bytes, seed: int
) -> Floats:
    """The statistic of right forecasts of a sum of `horizon` normal shocks, with the same gaps.

    The arrays come as bytes, so that the series of a study share one simulation.
    """
    from scipy.special import ndtri

    gaps: Mask = np.frombuffer(absent, dtype=bool)
    regressors = np.frombuffer(extra).reshape(len(gaps), len(extra) // (8 * len(gaps)))
    rng, batch, found = stream(seed), max(_BATCH // len(gaps), 1), []
    for first in range(0, SIMULATIONS, batch):
        count = min(batch, SIMULATIONS - first)
        walk = rng.standard_normal((len(gaps) + horizon, count)).cumsum(axis=0)
        hits = (walk[horizon:] - walk[:-horizon] <= np.sqrt(horizon) * ndtri(tau)).astype(float)
        hits[gaps] = np.nan
        found.append(_statistics(hits, np.full(count, tau), horizon, lags, regressors)[0])
    return np.concatenate(found)
