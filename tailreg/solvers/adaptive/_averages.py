"""Exponential means, and bounds about them. Arrays are periods by series, NaN where missing."""

from __future__ import annotations

import numpy as np

from tailreg._support.types import Floats


def exponential_mean(values: Floats, halflife: float) -> Floats:
    """The mean so far, with weights that halve every `halflife` values. It carries over gaps."""
    from tailreg.solvers.adaptive._average_kernels import running_mean

    table = _table(values)
    out, weights = np.empty_like(table), np.zeros(table.shape[1])
    running_mean(table, 0.5 ** (1 / halflife), weights, out)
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
    from tailreg.solvers.adaptive._average_kernels import running_bounds

    table = _table(values)
    out = np.empty_like(table)
    running_bounds(table, float(reach), 0.5 ** (1 / halflife), out)
    return out.reshape(values.shape)


def _table(values: Floats) -> Floats:
    # One type of array, so that each kernel is compiled once.
    return np.require(values.reshape(len(values), -1), np.float64, ["C", "W"])
