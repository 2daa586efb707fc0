"""The moving-block bootstrap of a quantile regression."""

from __future__ import annotations

import numpy as np

from tailreg._support.streams import stream
from tailreg._support.types import Floats, Ints
from tailreg.solvers._quantile import solve_windows

RESAMPLES = 500

# Rows handed to the solver at once: enough to hide the call, few enough to stay in cache.
_BATCH_ROWS = 4000


def block_length(rows: int, horizon: int) -> int:
    """The cube root of the sample size, or twice the horizon, but at most a quarter of the rows."""
    return max(min(max(int(np.ceil(rows ** (1 / 3))), 2 * horizon), rows // 4), 1)


def resampled_coefficients(
    y: Floats, X: Floats, tau: Floats, horizon: int, seed: int, always: Ints
) -> Floats:
    """Resamples by columns by quantiles; NaN where a resample leaves a column aliased.

    The rows drawn depend on the seed and the sample's size alone, so all quantiles share them.
    Every resample also holds the rows `always`.
    """
    rows, length = len(y), block_length(len(y), horizon)
    starts = stream(seed).integers(rows - length + 1, size=(RESAMPLES, -(-rows // length)))
    batch, found = max(_BATCH_ROWS // rows, 1), []
    for own in np.split(starts, range(batch, RESAMPLES, batch)):
        drawn = (own[:, :, None] + np.arange(length)).reshape(len(own), -1)[:, :rows]
        drawn = np.hstack([drawn, np.tile(always, (len(own), 1))])
        ends = drawn.shape[1] * np.arange(len(own) + 1)
        found.append(solve_windows(y[drawn.ravel()], X[drawn.ravel()], ends[:-1], ends[1:], tau))
    return np.concatenate(found)
