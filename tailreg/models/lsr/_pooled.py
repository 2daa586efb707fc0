"""A sample's way to the solver that pools units, and the solver's answer as an estimate."""

from __future__ import annotations

import numpy as np

from tailreg._support.types import Floats, Ints
from tailreg.estimation._estimator import Effects, Sample
from tailreg.formula._columns import Columns
from tailreg.models.lsr._estimate import LocationScaleEstimate, both_parts
from tailreg.solvers.volatility._pooled import Equation, PooledFit, PooledRows, Stack


def stack_of(sample: Sample) -> Stack:
    grid, train = sample.grid, sample.window.train
    return Stack.of(grid.periods(train), grid.codes(train), max(sample.horizon, 1))


def pooled_rows(sample: Sample, garch: bool, joint: bool) -> PooledRows:
    location, scale = (_part(x, sample.window.train) for x in both_parts(sample.parts))
    weights = np.ones(len(sample.y)) if sample.weights is None else sample.weights
    lag = max(sample.horizon, 1)
    return PooledRows(sample.y, location, scale, weights, stack_of(sample), lag, garch, joint)


def pooled_estimate(sample: Sample, fit: PooledFit, garch: bool) -> LocationScaleEstimate:
    (location, scale), train = both_parts(sample.parts), sample.window.train
    estimate = LocationScaleEstimate(
        np.repeat(fit.coef[: None if garch else -2, None], len(sample.tau), axis=1),
        train=train,
        lag=max(sample.horizon, 1),
        garch=garch,
        levels=np.empty(0),
        part_effects=(
            _effects(location, train, fit.effects[0]),
            _effects(scale, train, fit.effects[1]),
        ),
        width=sample.grid.width,
    )
    return estimate.at_levels(sample, sample.tau)


def _part(x: Columns, train: Ints) -> Equation:
    if x.groups is None:
        return Equation(x.values[train])
    codes = np.unique(x.groups.codes[train], return_inverse=True)[1]
    return Equation(x.values[train], codes, x.groups.lam)


def _effects(x: Columns, train: Ints, values: Floats) -> Effects | None:
    if x.groups is None:
        return None
    return Effects.of(x.groups, np.unique(x.groups.codes[train]), values[:, None])
