"""each(X): the mean of the regressions that take one column at a time."""

from __future__ import annotations

import numpy as np

from tailreg._support.types import Floats, Ints, Mask
from tailreg.estimation._estimator import (
    Carry,
    Errors,
    Estimate,
    LinearEstimate,
    Sample,
    warn_aliased,
)
from tailreg.formula._columns import Column
from tailreg.formula.operators._shrunk import Averaged
from tailreg.solvers.simplex._quantile import no_hints, solve_each, solve_windows

# The coefficients of this many regressions are held at a time.
_BATCH = 32


def averaged_columns(info: tuple[Column, ...]) -> Mask:
    return np.array([isinstance(column.block, Averaged) for column in info], dtype=bool)


def estimate_average(sample: Sample, carry: Carry) -> Estimate:
    train, single = sample.window.train, averaged_columns(sample.info)
    hints = no_hints(single.sum(), len(sample.tau), (~single).sum() + 1)
    if "bases" in carry and carry["bases"].shape == hints.shape:
        hints = np.asarray(np.searchsorted(train, carry["bases"]))
    bounds = np.array([0]), np.array([len(train)])
    coef = average_windows(sample.y, sample.X, single, *bounds, sample.tau, hints)[0]
    carry["bases"] = train[np.clip(hints, 0, len(train) - 1)]
    warn_aliased(sample.info, np.isnan(coef[:, 0]))
    return LinearEstimate(coef)


def average_windows(
    y: Floats,
    X: Floats,
    single: Mask,
    starts: Ints,
    ends: Ints,
    tau: Floats,
    hints: Ints | None = None,
) -> Floats:
    """The averaged model's coefficients: windows by columns by quantiles.

    A column that adds nothing to the other terms in a window gets NaN, and no share of the mean.
    """
    base, places = X[:, ~single], np.flatnonzero(single)
    hints = no_hints(len(places), len(tau), base.shape[1] + 1) if hints is None else hints
    coef = np.full((len(starts), X.shape[1], len(tau)), np.nan)
    total = np.zeros((len(starts), base.shape[1], len(tau)))
    for first in range(0, len(places), _BATCH):
        batch = slice(first, first + _BATCH)
        fits = _one_at_a_time(y, base, X[:, places[batch]], starts, ends, tau, hints[batch])
        coef[:, places[batch]] = fits[:, :, -1].transpose(1, 0, 2)
        total += np.where(np.isnan(fits[:, :, -1:]), 0.0, fits[:, :, :-1]).sum(axis=0)
    coef[:, ~single] = total
    count = (~np.isnan(coef[:, places, 0])).sum(axis=1)
    coef /= np.maximum(count, 1)[:, None, None]
    if base.size and not count.all():
        alone = count == 0
        coef[np.ix_(alone, ~single)] = solve_windows(y, base, starts[alone], ends[alone], tau)
    return coef


def average_errors(estimate: Estimate) -> Errors:
    note = (
        "Each coefficient is a mean over the one-column regressions, in which the other columns "
        "count as zero. No standard error is valid for such a mean."
    )
    return Errors(np.full_like(estimate.coef, np.nan), "none", notes=(note,))


def _one_at_a_time(
    y: Floats, base: Floats, panel: Floats, starts: Ints, ends: Ints, tau: Floats, hints: Ints
) -> Floats:
    """Regressions by windows by coefficients by quantiles; the set's column comes last."""
    if base.shape[1] == 1 and (base == 1).all():
        return solve_each(y, panel, starts, ends, tau, hints).transpose(0, 1, 3, 2)
    X, fits = np.column_stack([base, panel[:, 0]]), []
    for column, own in zip(panel.T, hints, strict=True):
        X[:, -1] = column
        fits.append(solve_windows(y, X, starts, ends, tau, own))
    return np.array(fits)
