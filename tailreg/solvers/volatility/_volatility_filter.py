"""The predictive distribution under stochastic volatility, by a filter on a grid of log variances.

Given the parameters the filter is exact up to the grid, so its average over posterior draws is the
posterior predictive of the log variance. It also serves origins before and after the last one.
"""

from __future__ import annotations

import math

import numpy as np

from tailreg._support.types import Floats, Ints
from tailreg.solvers._compile import inner, kernel, routine
from tailreg.solvers._interrupts import allow_interrupt
from tailreg.solvers.volatility._garch_likelihood import dot, exponentiate, set_multiple
from tailreg.solvers.volatility._volatility_gibbs import OFFSET

# A step of the log variance reaches this many standard deviations.
_REACH = 8.0


@inner
def _normal_on(grid: Floats, mean: float, sd: float, out: Floats) -> tuple[int, int]:
    """Put a normal's probabilities on the grid, between the two places returned."""
    spacing, mean = grid[1] - grid[0], min(max(mean, grid[0]), grid[-1])
    sd = max(sd, spacing / 4)
    low = int(max((mean - _REACH * sd - grid[0]) / spacing, 0.0))
    high = int(min((mean + _REACH * sd - grid[0]) / spacing + 2, len(grid)))
    total = 0.0
    for j in range(low, high):
        out[j] = math.exp(-0.5 * ((grid[j] - mean) / sd) ** 2)
        total += out[j]
    for j in range(low, high):
        out[j] /= total
    return low, high


@routine
def _transition(
    grid: Floats, mu: float, phi: float, sigma: float, steps: int
) -> tuple[Floats, Ints]:
    """From each grid point, the probabilities some steps later, and where they are not zero."""
    matrix, band = np.zeros((len(grid), len(grid))), np.empty((len(grid), 2), np.uint64)
    decay = phi**steps
    sd = sigma * math.sqrt((1 - decay * decay) / (1 - phi * phi))
    for i in range(len(grid)):
        band[i, 0], band[i, 1] = _normal_on(grid, mu + decay * (grid[i] - mu), sd, matrix[i])
    return matrix, band


@inner
def _add_later(out: Floats, share: float, belief: Floats, matrix: Floats, band: Ints) -> None:
    for i in range(len(belief)):
        mass = share * belief[i]
        if mass > 1e-60:
            for j in range(band[i, 0], band[i, 1]):
                out[j] += mass * matrix[i, j]


@inner
def _observe(belief: Floats, square: float, grid: Floats, precision: Floats, spare: Floats) -> None:
    """Bayes's rule for one squared residual."""
    peak = math.log(square) + 1
    for j in range(len(grid)):
        # An eighth of the log likelihood, to stay within the polynomial's reach.
        spare[j] = max((peak - grid[j] - square * precision[j]) / 16, -60.0)
    exponentiate(spare)
    for j in range(len(grid)):
        spare[j] = spare[j] ** 8
    total = dot(belief, spare)
    for j in range(len(grid)):
        belief[j] *= spare[j] / total


@kernel
def log_variance_weights(
    residuals: Floats, dynamics: Floats, grid: Floats, lag: int, places: Ints, out: Floats
) -> None:
    """Add to `out[places[t]]` the distribution of g[t] given the residuals up to t - lag.

    `residuals`, NaN where unknown, and `dynamics`, (μ, φ, σ), have a row for each posterior draw.
    A negative place skips its period.
    """
    size, share = len(grid), 1 / len(dynamics)
    belief, spare, precision = np.empty(size), np.empty(size), np.empty(size)
    for j in range(size):
        precision[j] = math.exp(-grid[j])
    for draw in range(len(dynamics)):
        allow_interrupt(draw, (len(places) + 20) * size * size)
        mu, phi, sigma = dynamics[draw, 0], dynamics[draw, 1], dynamics[draw, 2]
        one, one_band = _transition(grid, mu, phi, sigma, np.int64(1))
        far, far_band = _transition(grid, mu, phi, sigma, lag)
        belief[:] = 0.0
        _normal_on(grid, mu, sigma / math.sqrt(1 - phi * phi), belief)
        has_begun = False
        for t in range(-lag, len(places) - lag):
            if t >= 0 and abs(residuals[draw, t]) < 1e150:
                _observe(belief, residuals[draw, t] ** 2 + OFFSET, grid, precision, spare)
                has_begun = True
            if places[t + lag] >= 0:
                _add_later(out[places[t + lag]], share, belief, far, far_band)
            if has_begun:
                set_multiple(spare, 1.0, belief)
                belief[:] = 0.0
                _add_later(belief, 1.0, spare, one, one_band)


@kernel
def mixture_quantiles(
    weights: Floats, variances: Floats, extra: Floats, tau: Floats, out: Floats
) -> None:
    """Quantiles of centred normal mixtures: row i has `weights[i]` on `variances + extra[i]`."""
    sd = np.empty(len(variances))
    for i in range(len(weights)):
        allow_interrupt(i, 200 * len(sd) * len(tau))
        for j in range(len(sd)):
            sd[j] = math.sqrt(variances[j] + extra[i])
        for level in range(len(tau)):
            # The tail is convex beyond zero, so Newton's steps rise to the root.
            x, wanted = 0.0, min(tau[level], 1 - tau[level])
            for _ in range(500 if wanted < 0.5 else 0):
                tail = height = 0.0
                for j in range(len(sd)):
                    if weights[i, j] > 1e-18:
                        tail += weights[i, j] * 0.5 * math.erfc(x / sd[j] / math.sqrt(2))
                        height += weights[i, j] * math.exp(-0.5 * (x / sd[j]) ** 2) / sd[j]
                step = (tail - wanted) * math.sqrt(2 * math.pi) / height
                x += step
                if not step > 1e-7 * x:
                    break
            out[i, level] = x if tau[level] >= 0.5 else -x
