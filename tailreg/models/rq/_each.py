"""each(X): the mean of the regressions that take one column at a time."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from tailreg._support.types import Floats, Ints, Mask
from tailreg.estimation._estimator import Carry, Errors, Estimate, Sample
from tailreg.estimation._weights import weighted_rows
from tailreg.formula._columns import Column
from tailreg.formula.operators._shrunk import Averaged
from tailreg.models.rq._regression import Fits, Regression
from tailreg.solvers.simplex._quantile import no_hints, solve_each

# The coefficients of this many regressions are held at a time.
_BATCH = 32


def averaged_columns(info: tuple[Column, ...]) -> Mask:
    return np.array([isinstance(column.block, Averaged) for column in info], dtype=bool)


def estimate_average(sample: Sample, carry: Carry) -> Estimate:
    train, single = sample.window.train, averaged_columns(sample.info)
    hints = no_hints(single.sum(), len(sample.tau), (~single).sum() + 1)
    if "bases" in carry and carry["bases"].shape == hints.shape:
        hints = np.asarray(np.searchsorted(train, carry["bases"]))
    fits = average_windows(Regression.of_sample(sample), single, hints)
    carry["bases"] = train[np.clip(hints, 0, len(train) - 1)]
    return fits.estimate(sample)


def average_windows(whole: Regression, single: Mask, hints: Ints | None = None) -> Fits:
    """The averaged model in each window.

    A column that adds nothing to the other terms in a window gets NaN, and no share of the mean.
    """
    base, places = replace(whole, X=whole.X[:, ~single]), np.flatnonzero(single)
    windows, width, levels = len(whole.starts), base.X.shape[1], len(whole.tau)
    hints = no_hints(len(places), levels, width + 1) if hints is None else hints
    coef = np.full((windows, len(single), levels), np.nan)
    # What all the regressions have: the other terms' coefficients, then the effects.
    shared = np.zeros((windows, width + len(whole.groups.levels if whole.groups else ()), levels))
    for first in range(0, len(places), _BATCH):
        batch = slice(first, first + _BATCH)
        fits = _one_at_a_time(base, whole.X[:, places[batch]], hints[batch])
        coef[:, places[batch]] = fits[:, :, -1].transpose(1, 0, 2)
        shared += np.where(np.isnan(fits[:, :, -1:]), 0.0, fits[:, :, :-1]).sum(axis=0)
    count = (~np.isnan(coef[:, places, 0])).sum(axis=1)
    for total in (coef, shared):
        total /= np.maximum(count, 1)[:, None, None]
    if shared.size and not count.all():
        alone = count == 0
        rest = replace(base, starts=base.starts[alone], ends=base.ends[alone]).separately()
        shared[alone] = np.concatenate(rest, axis=1)
    coef[:, ~single] = shared[:, :width]
    return Fits(coef, shared[:, width:])


def average_errors(estimate: Estimate) -> Errors:
    note = (
        "Each coefficient is a mean over the one-column regressions, in which the other columns "
        "count as zero. No standard error is valid for such a mean."
    )
    return Errors(np.full_like(estimate.coef, np.nan), "none", notes=(note,))


def _one_at_a_time(base: Regression, columns: Floats, hints: Ints) -> Floats:
    """Regressions by windows by (the base's coefficients, its effects, the slope) by quantiles."""
    if base.groups is None and base.X.shape[1] == 1:
        (y, first), columns = base.weighted(), weighted_rows(columns, base.weights)
        lines = solve_each(y, columns, base.starts, base.ends, base.tau, hints, first[:, 0])
        return lines.transpose(0, 1, 3, 2)
    one, fits = replace(base, X=np.column_stack([base.X, columns[:, 0]])), []
    for column, own in zip(columns.T, hints, strict=True):
        one.X[:, -1] = column
        coef, effects = one.separately(own)
        fits.append(np.concatenate([coef[:, :-1], effects, coef[:, -1:]], axis=1))
    return np.array(fits)
