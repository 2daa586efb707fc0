"""Exponential means, and bounds about them. Arrays are periods by series, NaN where missing."""

from __future__ import annotations

import math

import numpy as np

from tailreg._support.types import Floats
from tailreg.solvers._compile import lean_kernel

# The first values of a series are too few to tell an outlier, and pass unbounded.
_UNBOUNDED = 6


def exponential_mean(values: Floats, halflife: float) -> Floats:
    """The mean so far, with weights that halve every `halflife` values. It carries over gaps."""
    table = _table(values)
    out, weights = np.empty_like(table), np.zeros(table.shape[1])
    _mean(table, 0.5 ** (1 / halflife), weights, out)
    return out.reshape(values.shape)


def surprises(values: Floats, halflife: float) -> Floats:
    """Each value less the exponential mean of those before it."""
    return values - previous(exponential_mean(values, halflife))


def previous(values: Floats) -> Floats:
    out = np.empty_like(values)
    out[:1], out[1:] = np.nan, values[:-1]
    return out


def bounded(values: Floats, reach: float, halflife: float) -> Floats:
    """The values, kept within `reach` mean absolute deviations of their exponential mean.

    Both averages are of the earlier, bounded values. A value may always go as far as the one before
    it went, so a lasting shift is followed from its second period.
    """
    table = _table(values)
    out = np.empty_like(table)
    _bound(table, float(reach), 0.5 ** (1 / halflife), out)
    return out.reshape(values.shape)


def _table(values: Floats) -> Floats:
    # One type of array, so that each kernel is compiled once.
    return np.require(values.reshape(len(values), -1), np.float64, ["C", "W"])


@lean_kernel
def _mean(values: Floats, decay: float, weights: Floats, out: Floats) -> None:
    for t in range(values.shape[0]):
        for i in range(values.shape[1]):
            value, mean = values[t, i], out[t - 1, i] if t > 0 else math.nan
            if not math.isnan(value):
                weights[i] = decay * weights[i] + 1
                # In this form a constant's mean is exact, and so its deviations are zero.
                mean = value if math.isnan(mean) else mean + (value - mean) / weights[i]
            out[t, i] = mean


@lean_kernel
def _bound(values: Floats, reach: float, decay: float, out: Floats) -> None:
    for i in range(values.shape[1]):
        mean = weight = deviation = deviation_weight = last = 0.0
        count = 0
        for t in range(values.shape[0]):
            value = values[t, i]
            if not math.isnan(value):
                if count >= _UNBOUNDED and deviation > 0:
                    value = max(value, min(mean - reach * deviation, last))
                    value = min(value, max(mean + reach * deviation, last))
                if count > 0:
                    deviation_weight = decay * deviation_weight + 1
                    deviation += (abs(value - mean) - deviation) / deviation_weight
                weight = decay * weight + 1
                mean += (value - mean) / weight
                last = values[t, i]
                count += 1
            out[t, i] = value
