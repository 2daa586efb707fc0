"""One pass through time: location, scale and the shape of the errors, as known in each period."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from tailreg._support.types import Floats, Ints
from tailreg.models.auto._signals import SeriesSignals, regressors, shrinkage

# The errors' shape starts as Student's t with these degrees of freedom.
DEGREES = 8
_MEAN_SIZE = 2 * math.sqrt(DEGREES / math.pi) / (DEGREES - 1)
_MEAN_SIZE *= math.gamma((DEGREES + 1) / 2) / math.gamma(DEGREES / 2)
# A series' first errors come from an untrained model, and say nothing of the shape.
_SKIPPED_ERRORS = 12
# The one-step errors that weigh as much as Student's t; and, of one series, as all the series.
_PRIOR_ERRORS, _POOLED_ERRORS = 200, 1500


@dataclass(frozen=True)
class Parameters:
    """What was known after the last period. Each array has a row for each series."""

    location: Floats
    scale: Floats
    size: Floats
    # The quantiles of the standardised error.
    shape: Floats
    # In those: the weights of its own errors, of all series' errors, and of Student's t.
    weights: Floats
    # How many rows it trained on.
    rows: Ints

    def of(self, series: slice) -> Parameters:
        return Parameters(**{name: x[series] for name, x in vars(self).items()})


def learn(
    own: SeriesSignals,
    common: Floats,
    scores: Floats,
    targets: Floats,
    horizon: int,
    halflife: float,
    tau: Floats,
) -> tuple[Floats, Parameters]:
    """Each period's forecasts (periods by series by levels), and the final parameters.

    `targets` is NaN where a row does not train. Rows whose outcomes fall beyond the last period
    train too, so a caller hides those that were not known.
    """
    from tailreg.solvers.adaptive._recursive import filter_forecasts

    periods = len(targets)
    y = (targets - own.mean) / own.volatility
    X, Z = regressors(own, common, scores)
    trained = np.flatnonzero(~np.isnan(y).all(axis=1))
    if (beyond := trained.max(initial=-horizon) + horizon + 1 - periods) > 0:
        y, X, Z = _padded(y, beyond, np.nan), _padded(X, beyond, 0.0), _padded(Z, beyond, 0.0)
    made = filter_forecasts(y, X, Z, shrinkage(scores.shape[2]), horizon, halflife)
    shape, weights = _shapes((y - made.location) / made.scale, horizon, tau)
    standard = (made.location[..., None] + made.scale[..., None] * shape)[:periods]
    final = Parameters(
        made.location_slopes,
        made.scale_slopes,
        made.size,
        shape[-1].copy(),
        weights[-1].copy(),
        (~np.isnan(y)).sum(axis=0),
    )
    return own.mean[..., None] + own.volatility[..., None] * standard, final


def _shapes(errors: Floats, horizon: int, tau: Floats) -> tuple[Floats, Floats]:
    """A mean of three quantile functions, so it rises with the level; and the three weights."""
    from tailreg.solvers.adaptive._running_quantiles import running_quantiles

    known = np.full(errors.shape, np.nan)
    known[horizon:] = errors[:-horizon]
    seen = (~np.isnan(known)).cumsum(axis=0)
    known[seen <= _SKIPPED_ERRORS] = np.nan
    # The tails of overlapping errors hold very few separate episodes.
    count = np.maximum(seen - _SKIPPED_ERRORS, 0) / horizon**2
    is_pooled = (count > 0).sum(axis=1, keepdims=True) > (count > 0)
    total = np.where(is_pooled, count.sum(axis=1, keepdims=True), 0.0)
    own = count / (count + np.where(is_pooled, _POOLED_ERRORS, _PRIOR_ERRORS))
    pooled = (1 - own) * total / (total + _PRIOR_ERRORS)
    prior = 1 - own - pooled
    shape = own[..., None] * running_quantiles(known[:, :, None], tau)
    shape += prior[..., None] * (stdtrit(DEGREES, tau) / _MEAN_SIZE)
    if is_pooled.any():
        shape += pooled[..., None] * running_quantiles(known[:, None, :], tau)
    return shape, np.stack([own, pooled, prior], axis=2)


def _padded(values: Floats, periods: int, filler: float) -> Floats:
    return np.concatenate([values, np.full((periods, *values.shape[1:]), filler)])
