"""An online conformal shift of each quantile."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from tailreg._support.checks import positive_number, whole_number
from tailreg._support.types import Floats, Ints, Mask
from tailreg.backtest._forecasts import Forecasts
from tailreg.dates._spans import Span
from tailreg.errors import ArgumentError

# benchmarks/calibration.py shows what other values do.
WINDOW = 60
CAUTION = 5.0
# A window is lengthened until this many errors are expected beyond its quantile.
_TAIL_ERRORS = 3


def calibrated(
    forecasts: Forecasts, window: Any, caution: Any, since: Any = None, exclude: Sequence[Span] = ()
) -> Forecasts:
    """The forecasts, shifted by the errors of those from the origin `since` on."""
    windows = _windows(window, forecasts)
    caution = positive_number(caution, "caution", True)
    shift = _by_unit(forecasts, partial(_conformal_shifts, windows, caution, since, exclude))
    lengths = " to ".join(map(str, np.unique([windows.min(), windows.max()])))
    which = "all its errors" if window is None else f"its errors of the last {lengths} periods"
    note = f"Calibrated: each quantile is shifted by {which}, as known at the origin."
    return replace(
        forecasts,
        quantiles=forecasts.quantiles + shift,
        about=replace(forecasts.about, notes=(*forecasts.about.notes, note), calibrated=True),
        tuning={**forecasts.tuning, "shift": shift + forecasts.tuning.get("shift", 0.0)},
    )


def _by_unit(forecasts: Forecasts, learn: Callable[[Forecasts, Mask], Floats]) -> Floats:
    if not forecasts.units:
        return forecasts.learned(learn)
    # Units differ in scale, so each learns from its own errors.
    codes, shifts = forecasts.grid.codes(forecasts.rows), np.zeros(forecasts.quantiles.shape)
    for code, unit in zip(np.unique(codes), forecasts.units, strict=True):
        shifts[codes == code] = forecasts.of_unit(unit).learned(learn)
    return shifts


def _conformal_shifts(
    windows: Ints,
    caution: float,
    since: Any,
    exclude: Sequence[Span],
    forecasts: Forecasts,
    wanted: Mask,
) -> Floats:
    """For each origin and level tau, the tau-quantile of the errors known there, damped."""
    horizon, shifts = forecasts.horizon, np.zeros(forecasts.quantiles.shape)
    past = forecasts.take(forecasts.known_since(since, exclude))
    errors = past.actual[:, None] - past.quantiles
    ends = np.searchsorted(past.rows, forecasts.rows - horizon, side="right")
    for window in np.unique(windows):
        columns = np.flatnonzero(windows == window)
        starts = np.searchsorted(past.rows, forecasts.rows - horizon - window, side="right")
        for i in np.flatnonzero((ends > starts) & wanted):
            recent = errors[starts[i] : ends[i], columns]
            shifts[i, columns] = _conformal_quantiles(recent, forecasts.tau[columns])
    # Overlapping errors carry about 1/h of the information of independent ones.
    trust = ends / np.maximum(ends + caution * horizon, 1)
    return shifts * trust[:, None]


def _conformal_quantiles(errors: Floats, tau: Floats) -> Floats:
    """The rank tau(n+1) in each column: a new exchangeable error is below it with chance tau."""
    size, columns = len(errors), np.arange(len(tau))
    ordered, place = np.sort(errors, axis=0), np.clip(tau * (size + 1) - 1, 0, size - 1)
    below = place.astype(int)
    low, high = ordered[below, columns], ordered[np.minimum(below + 1, size - 1), columns]
    return low + (place - below) * (high - low)


def _windows(window: Any, forecasts: Forecasts) -> Ints:
    tau = forecasts.tau
    if isinstance(window, str):
        if window != "auto":
            raise ArgumentError(f"window must be 'auto', None or a whole number, not {window!r}.")
        needed = np.ceil(_TAIL_ERRORS / np.minimum(tau, 1 - tau) - 1e-6).astype(int)
        return np.maximum(WINDOW, needed)
    whole = len(forecasts.calendar)
    length = whole if window is None else min(whole_number(window, "window"), whole)
    return np.full(len(tau), length)
