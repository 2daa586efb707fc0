"""Engle and Manganelli's (2004) dynamic quantile tests, for many series at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tailreg._support.types import Floats, Ints
from tailreg.stats import _serial

CONDITIONAL_LAGS = 4
# With fewer independent hits than this to expect, the chi-squared law is a poor guide.
FEW_HITS = 5


class ChiSquared(NamedTuple):
    statistic: Floats
    df: Ints
    pvalue: Floats


def dynamic_quantile(hits: Floats, tau: Floats | float, horizon: int, lags: int = 0) -> ChiSquared:
    """Regress hit - tau on a constant and on `lags` hits from lag `horizon` on.

    `hits` has a row for each consecutive period, NaN where absent, and any further axes, against
    which `tau` broadcasts. `lags=0` is DQU and `lags=CONDITIONAL_LAGS` is DQC. A series with no
    more rows than regressors gets NaN.
    """
    from scipy.special import chdtrc

    shape = hits.shape[1:]
    tau = np.broadcast_to(tau, shape).ravel()
    hits = hits.reshape(len(hits), -1)
    columns = [np.ones_like(hits), *(_serial.lagged(hits, horizon + j) for j in range(lags))]
    regressors = np.stack([column.T for column in columns], axis=2)
    complete = ~np.isnan(regressors).any(axis=2) & ~np.isnan(hits.T)
    regressors[~complete] = 0.0
    moments = np.einsum("stk,ts->sk", regressors, np.nan_to_num(hits - tau))
    variance = (tau * (1 - tau))[:, None, None] * _overlapping_gram(regressors, hits, horizon)
    # Lags that are never hit carry no information, so they cost no degree of freedom.
    spread, axes = np.linalg.eigh(variance)
    informative = spread > 1e-10 * spread[:, -1:]
    rotated = np.einsum("skl,sk->sl", axes, moments)
    statistic = (rotated**2 / np.where(informative, spread, np.inf)).sum(axis=1)
    statistic[complete.sum(axis=1) <= lags + 1] = np.nan
    df = informative.sum(axis=1)
    pvalue = chdtrc(np.maximum(df, 1), statistic)
    return ChiSquared(statistic.reshape(shape), df.reshape(shape), pvalue.reshape(shape))


def _overlapping_gram(regressors: Floats, hits: Floats, horizon: int) -> Floats:
    """The sum over |j| < h of the hits' autocorrelation, floored at 0, times W[t] W[t-j]'."""
    overlap = min(horizon, len(hits)) - 1
    correlations = np.maximum(_serial.autocorrelations(hits, overlap), 0.0)
    transposed = regressors.transpose(0, 2, 1)
    gram = transposed @ regressors
    for j in range(1, overlap + 1):
        cross = correlations[j][:, None, None] * (transposed[:, :, j:] @ regressors[:, :-j])
        gram += cross + cross.transpose(0, 2, 1)
    return gram
