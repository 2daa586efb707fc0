"""Series on a calendar: axis 0 counts consecutive periods, and NaN marks an absent one."""

from __future__ import annotations

import numpy as np

from tailreg._support.types import Floats, Ints


def on_calendar(values: Floats, rows: Ints) -> Floats:
    """Spread values at increasing calendar rows over every period from the first to the last."""
    spread = np.full((rows[-1] - rows[0] + 1, *values.shape[1:]), np.nan)
    spread[rows - rows[0]] = values
    return spread


def count(values: Floats) -> Ints:
    return (~np.isnan(values)).sum(axis=0)


def mean(values: Floats) -> Floats:
    """The mean over the periods that are there; NaN if there is none."""
    return quotient(np.nansum(values, axis=0), count(values), np.nan)


def centred(values: Floats) -> Floats:
    """Deviations from the mean. An absent period is zero, so it adds nothing to any product."""
    return np.nan_to_num(values - mean(values))


def lagged(values: Floats, lag: int, fill: float = np.nan) -> Floats:
    shifted = np.full(values.shape, fill)
    if lag < len(values):
        shifted[lag:] = values[: len(values) - lag]
    return shifted


def lag_products(values: Floats, lags: int) -> Floats:
    """The sum of x[t] * x[t-j] for j = 0..lags, along axis 0. The values hold no NaN."""
    size = len(values)
    products = np.zeros((lags + 1, *values.shape[1:]))
    lags = min(lags, size - 1)
    if lags < 24:
        for j in range(lags + 1):
            products[j] = np.einsum("t...,t...->...", values[j:], values[: size - j])
    else:
        power = np.abs(np.fft.rfft(values, 2 * size, axis=0)) ** 2
        products[: lags + 1] = np.fft.irfft(power, 2 * size, axis=0)[: lags + 1]
    return products


def autocorrelations(values: Floats, lags: int) -> Floats:
    """Autocorrelations at lags 0..lags. A constant series has none beyond lag 0."""
    products = lag_products(centred(values), lags)
    correlations = quotient(products, products[0], 0.0)
    correlations[0] = 1.0
    return correlations


def quotient(top: Floats, bottom: Floats, otherwise: float) -> Floats:
    """top / bottom, and `otherwise` where the bottom is zero."""
    out = np.full(np.broadcast_shapes(np.shape(top), np.shape(bottom)), otherwise)
    return np.divide(top, bottom, out=out, where=np.asarray(bottom) != 0)
