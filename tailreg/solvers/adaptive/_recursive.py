"""Ridge regressions for the location and log scale of many series, updated period by period.

Each series has slopes of its own, shrunk towards slopes that all share, which are shrunk towards a
prior. Targets and regressors come in units of a rough volatility, so nothing here has units.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tailreg._support.types import Floats
from tailreg.solvers._compile import inner, lean_kernel
from tailreg.solvers.adaptive._restraints import LARGEST_LOG_SCALE, Shrinkage

# In mean absolute errors: beyond the first, an error has Huber's weight in the location; beyond
# the second, it counts as no larger in the scale.
HUBER, LARGEST_ERROR = 3.0, 4.0
# The mean absolute error starts at 1, with the weight of this many errors.
_FIRST_WEIGHT = 6.0
# A series that is predicted perfectly must not get an infinite weight.
_LEAST_SIZE = 1e-4
# The stated penalty between series has the weight of this many series against their evidence.
_PRIOR_SERIES = 10.0


class Filtered(NamedTuple):
    """What was forecast in each period, and what was known after the last."""

    # Periods by series.
    location: Floats
    scale: Floats
    # Series by slopes.
    location_slopes: Floats
    scale_slopes: Floats
    # Each series' recent mean absolute error, which multiplies its scale.
    size: Floats


def filter_forecasts(
    y: Floats,
    X: Floats,
    Z: Floats,
    penalties: tuple[list[Shrinkage], list[Shrinkage]],
    horizon: int,
    halflife: float,
) -> Filtered:
    """Forecast y[t] from X[t] and Z[t] with what y[t - horizon] and earlier rows have taught.

    `y` is periods by series, NaN where a row does not train. `X` and `Z` are the regressors of the
    location and the log scale, with a third axis and no NaN. A row's weight halves every `halflife`
    rows, and in the mean absolute error twice as fast.
    """
    count = y.shape[1]
    paths, state = np.zeros((3, *y.shape)), np.zeros((2, count))
    state[0], state[1] = 1.0, _FIRST_WEIGHT
    first, second = (_workspace(count, own) for own in penalties)
    y, X, Z = (np.require(x, np.float64, ["C", "W"]) for x in (y, X, Z))
    _filter(y, X, Z, horizon, 0.5 ** (1 / halflife), paths, state, *first, *second)
    location, log_scale, size = paths
    return Filtered(location, size * np.exp(log_scale), first[1], second[1], state[0])


def _workspace(count: int, penalties: list[Shrinkage]) -> tuple[Floats, Floats, Floats, Floats]:
    """One regression's moments [X'X, X'y], slopes, inverses and penalties.

    The inverses end with the shared slopes' own system. The penalties are the fields of
    `Shrinkage`, then the penalty between series as it is now, then the shared slopes.
    """
    width = len(penalties)
    stated = np.array(penalties, dtype=np.float64).T
    return (
        np.zeros((count, width, width + 1)),
        np.zeros((count, width)),
        np.zeros((count + 1, width, width + 1)),
        np.array([*stated, stated[0], stated[2]]),
    )


@inner
def _add_row(moments: Floats, x: Floats, y: float, weight: float, decay: float) -> None:
    width = len(x)
    for a in range(width):
        for b in range(width):
            moments[a, b] = decay * moments[a, b] + weight * x[a] * x[b]
        moments[a, width] = decay * moments[a, width] + weight * x[a] * y


@inner
def _invert(system: Floats) -> None:
    """Turn [A, b] into [inverse of A, solution]. A is positive definite, so it needs no pivots."""
    width = system.shape[0]
    for k in range(width):
        inverse = 1 / system[k, k]
        system[k, k] = 1.0
        for b in range(width + 1):
            system[k, b] *= inverse
        for a in range(width):
            if a != k:
                factor = system[a, k]
                system[a, k] = 0.0
                for b in range(width + 1):
                    system[a, b] -= factor * system[k, b]


@inner
def _solve(moments: Floats, slopes: Floats, systems: Floats, penalties: Floats) -> None:
    """The slopes that minimise the penalised squares, after eliminating each series' own."""
    count, width = slopes.shape
    between, shared, joint = penalties[3], penalties[4], systems[count]
    for a in range(width):
        for b in range(width):
            joint[a, b] = 0.0
        joint[a, a] = penalties[1, a] + count * between[a]
        joint[a, width] = penalties[1, a] * penalties[2, a]
    for i in range(count):
        for a in range(width):
            for b in range(width + 1):
                systems[i, a, b] = moments[i, a, b]
            systems[i, a, a] += between[a]
        _invert(systems[i])
        for a in range(width):
            for b in range(width):
                joint[a, b] -= between[a] * systems[i, a, b] * between[b]
            joint[a, width] += between[a] * systems[i, a, width]
    _invert(joint)
    for a in range(width):
        shared[a] = joint[a, width]
    for i in range(count):
        for a in range(width):
            slope = systems[i, a, width]
            for b in range(width):
                slope += systems[i, a, b] * between[b] * shared[b]
            slopes[i, a] = slope


@inner
def _adapt(slopes: Floats, systems: Floats, penalties: Floats, weights: Floats) -> None:
    """One EM step for how much the series differ in each slope, among those that have trained."""
    for a in range(slopes.shape[1]):
        variance, count = _PRIOR_SERIES / penalties[0, a], 0
        for i in range(len(slopes)):
            if weights[i] != _FIRST_WEIGHT:
                gap = slopes[i, a] - penalties[4, a]
                variance += gap * gap + systems[i, a, a]
                count += 1
        if count > 1:
            penalties[3, a] = (count + _PRIOR_SERIES) / variance


@inner
def _dot(x: Floats, slopes: Floats) -> float:
    total = 0.0
    for a in range(len(x)):
        total += x[a] * slopes[a]
    return total


@lean_kernel
def _filter(
    y: Floats, X: Floats, Z: Floats, horizon: int, decay: float, paths: Floats, state: Floats,
    x_moments: Floats, x_slopes: Floats, x_systems: Floats, x_penalties: Floats,
    z_moments: Floats, z_slopes: Floats, z_systems: Floats, z_penalties: Floats,
) -> None:  # fmt: skip
    location, log_scale, sizes = paths[0], paths[1], paths[2]
    size, weights = state[0], state[1]
    for t in range(len(y)):
        s, is_news = t - horizon, False
        for i in range(y.shape[1]):
            if s < 0 or math.isnan(y[s, i]):
                continue
            is_news = True
            error = abs(y[s, i] - location[s, i])
            weights[i] = decay * decay * weights[i] + 1
            size[i] += (min(error, LARGEST_ERROR * size[i]) - size[i]) / weights[i]
            size[i] = max(size[i], _LEAST_SIZE)
            # Overlapping outcomes repeat each other, so each counts as 1 / horizon.
            precision = 1 / (size[i] * max(size[i], error / HUBER) * horizon)
            _add_row(x_moments[i], X[s, i], y[s, i], precision, decay)
            # One scoring step for the log of the mean absolute error.
            ratio = error / (sizes[s, i] * math.exp(log_scale[s, i]))
            working = log_scale[s, i] + min(ratio, LARGEST_ERROR) - 1
            _add_row(z_moments[i], Z[s, i], working, 1 / horizon, decay)
        if is_news or t == 0:
            _solve(x_moments, x_slopes, x_systems, x_penalties)
            _solve(z_moments, z_slopes, z_systems, z_penalties)
            _adapt(x_slopes, x_systems, x_penalties, weights)
            _adapt(z_slopes, z_systems, z_penalties, weights)
        for i in range(y.shape[1]):
            location[t, i] = _dot(X[t, i], x_slopes[i])
            moved = _dot(Z[t, i], z_slopes[i])
            log_scale[t, i] = min(max(moved, -LARGEST_LOG_SCALE), LARGEST_LOG_SCALE)
            sizes[t, i] = size[i]
