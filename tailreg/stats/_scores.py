"""Scores of quantile forecasts, on arrays. Quantile levels run along the last axis."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from tailreg._support.types import Floats, Ints
from tailreg.solvers.simplex._quantile import check_loss, solve

CRPS_WEIGHTS: dict[str, Callable[[Floats], Floats]] = {
    "crps": np.ones_like,
    "crps-left": lambda tau: (1 - tau) ** 2,
    "crps-right": lambda tau: tau**2,
    "crps-center": lambda tau: tau * (1 - tau),
    "crps-tails": lambda tau: (2 * tau - 1) ** 2,
}
_SMALLEST_GRID = 9
_ROUNDING = 1e-11


def quantile_scores(actual: Floats, quantiles: Floats, tau: Floats) -> Floats:
    """The check loss of each forecast; NaN where the outcome or the forecast is."""
    return check_loss(actual[..., None] - quantiles, tau)


def hits(actual: Floats, quantiles: Floats) -> Floats:
    """1 where the outcome is at or below the forecast, 0 above it, NaN where either is missing."""
    errors = rounded_errors(actual, quantiles)
    return np.where(np.isnan(errors), np.nan, errors <= 0)


def rounded_errors(actual: Floats, quantiles: Floats) -> Floats:
    """Outcomes less forecasts, and exactly zero where rounding alone parts them.

    A rate that moves in steps of 0.1 often lands on its quantile, and 5.3 - 5.2 is not 4.1 - 4.0.
    """
    errors = actual[..., None] - quantiles
    size = np.fmax.reduce(np.abs(actual), axis=0, initial=0.0)
    return np.where(np.abs(errors) <= _ROUNDING * size[..., None], 0.0, errors)


def positions(tau: Floats, wanted: Floats) -> Ints | None:
    """Where the wanted levels stand among the sorted levels, if all of them do."""
    found = np.minimum(np.searchsorted(tau, wanted - 1e-9), len(tau) - 1)
    return found if np.all(np.abs(tau[found] - wanted) < 1e-9) else None


def even_grid(tau: Floats) -> Ints | None:
    """The positions of the largest grid j/(J+1), j=1..J, with J at least 9."""
    for size in range(len(tau), _SMALLEST_GRID - 1, -1):
        found = positions(tau, np.arange(1, size + 1) / (size + 1))
        if found is not None:
            return found
    return None


def crps_weights(tau: Floats, name: str = "crps") -> Floats:
    """The weights whose product with the quantile scores is a weighted CRPS."""
    grid = even_grid(tau)
    if grid is None:
        cells = np.diff(np.concatenate([[0.0], (tau[1:] + tau[:-1]) / 2, [1.0]]))
    else:
        cells = np.zeros(len(tau))
        cells[grid] = 1 / len(grid)
    return 2 * cells * CRPS_WEIGHTS[name](tau)


def interval_scores(actual: Floats, lower: Floats, upper: Floats, outside: float) -> Floats:
    """The width of a central interval that should miss a share `outside`, plus its penalties."""
    misses = np.maximum(lower - actual, 0) + np.maximum(actual - upper, 0)
    return upper - lower + 2 / outside * misses


def pseudo_r2_terms(actual: Floats, forecast: Floats, tau: float) -> Floats:
    """Terms whose mean is the pseudo-R² of a quantile regression of outcomes on forecasts."""
    X = np.column_stack([np.ones(len(actual)), forecast])
    if len(actual) <= X.shape[1] or np.ptp(actual) == 0:
        return np.full(len(actual), np.nan)
    full, constant = (
        check_loss(actual - x @ np.nan_to_num(solve(actual, x, np.array([tau]))[:, 0]), tau)
        for x in (X, X[:, :1])
    )
    return 1 - full / constant.mean()
