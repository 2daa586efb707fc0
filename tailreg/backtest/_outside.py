"""Forecasts, outcomes and losses that were made elsewhere, as checked arrays on a calendar."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support import limits
from tailreg._support.checks import probabilities, whole_number
from tailreg._support.notices import prefix_errors, warn
from tailreg._support.types import Floats, Ints
from tailreg.backtest._alignment import on_one_grid, stacked_rows
from tailreg.backtest._forecasts import Forecasts, describe_origins
from tailreg.data._frames import as_frame, as_numbers, by_date, is_table
from tailreg.data._units import as_country_panel, sorted_units
from tailreg.dates._calendar import Calendar
from tailreg.dates._grid import Grid
from tailreg.errors import ArgumentError, DataError, DataWarning


def checked_horizon(horizon: Any) -> int:
    horizon = whole_number(horizon, "horizon")
    limits.refuse_beyond(horizon, limits.LAG, "The horizon", "Count it in periods of the data.")
    return horizon


def outside_forecasts(
    quantiles: Any, actual: Any, horizon: Any, name: str = "quantiles"
) -> Forecasts:
    horizon = checked_horizon(horizon)
    if (panel := as_country_panel(quantiles, None, name)) is not None:
        return _of_units(panel, actual, horizon)
    frame = as_frame(quantiles, name)
    tau = _levels(frame.columns)
    values = numbers(frame, name, dimensions=2)[:, np.argsort(tau)]
    calendar, rows, outcomes = _outcomes(frame, actual)
    whole = Forecasts(Grid(calendar), rows, np.sort(tau), values, outcomes, horizon)
    whole = whole.take(np.argsort(rows))
    missing: Any = np.isnan(whole.quantiles)
    if missing.any(axis=1).all():
        raise DataError("No row of quantiles is complete. Drop the columns that are empty.")
    partial = missing.any(axis=1) & ~missing.all(axis=1)
    if partial.any():
        lost = describe_origins(whole.take(partial))
        warn(f"Left out for lack of a quantile: {lost}.", DataWarning)
    return whole.take(~missing.any(axis=1))


def _of_units(quantiles: pd.DataFrame, actual: Any, horizon: int) -> Forecasts:
    if not is_table(actual):
        actual = pd.Series(numbers(actual, "actual", dimensions=1))
        if len(actual) != len(quantiles):
            raise DataError("actual must have a value for each row of quantiles, or be a Series.")
        actual = actual.set_axis(quantiles.index)
    outcomes = as_country_panel(actual, None, "actual")
    if outcomes is None:
        raise DataError("quantiles has units and actual has none. Index both by (unit, origin).")
    units, each = sorted_units(quantiles.index.unique(0).tolist()), {}
    for unit in units:
        if unit not in outcomes.index:
            raise DataError(f"actual has no outcome for {unit}. Give NaN where it is not known.")
        with prefix_errors(unit):
            own = outside_forecasts(quantiles.loc[unit], outcomes.loc[unit], horizon)
        each[str(unit)] = replace(own, grid=Grid(own.calendar, (unit,)))
    return stacked_rows(list(on_one_grid(each).values()))


def numbers(values: Any, name: str, dimensions: int) -> Floats:
    """A float array that the caller cannot change. NaN passes; text and infinities do not."""
    frame = as_frame(values, name) if is_table(values) else None
    try:
        if frame is None:
            array: Floats = np.ma.filled(np.ma.array(values, dtype=float, copy=True), np.nan)
        else:
            array = np.column_stack([_column(frame[c], name) for c in frame.columns])
    except DataError:
        raise
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must hold numbers only ({error}).") from None
    array = array[:, 0] if (dimensions, array.shape[1:]) == (1, (1,)) else array
    if array.ndim != dimensions or array.size == 0:
        raise DataError(f"{name} must have one value for each origin, not shape {array.shape}.")
    for row, *_ in np.argwhere(np.isinf(array)):
        where = f"position {row}" if frame is None else frame.index[row]
        raise DataError(f"{name} is infinite at {where}. Correct it, or make it NaN.")
    return array


def _column(column: pd.Series, name: str) -> Floats:
    numeric = as_numbers(column, name)
    return (column if numeric is None else numeric).to_numpy(dtype=float, na_value=np.nan)


def _levels(columns: pd.Index) -> Floats:
    try:
        levels = [float(c[:-1]) / 100 if c.endswith("%") else float(c) for c in columns]
    except ValueError:
        raise ArgumentError(
            "The columns of quantiles must be named by their levels, such as 0.05 or '5%', not "
            f"{list(columns)[:6]}. Rename them."
        ) from None
    tau = probabilities(levels, "The column names of quantiles")
    if len(np.unique(tau)) < len(tau):
        raise DataError(f"quantiles has two columns for one level: {list(columns)}. Drop one.")
    return tau


def _outcomes(frame: pd.DataFrame, actual: Any) -> tuple[Calendar, Ints, Floats]:
    values = numbers(actual, "actual", dimensions=1)
    if not is_table(actual):
        if len(values) != len(frame):
            raise DataError(
                f"quantiles has {len(frame)} rows and actual {len(values)} values. Give one for "
                "each row, or a Series indexed by origin."
            )
        calendar, (rows,) = by_date({"quantiles": frame})
        return calendar, rows, values
    calendar, (rows, outcome_rows) = by_date({"quantiles": frame, "actual": actual})
    if not np.isin(rows, outcome_rows).any():
        raise DataError(
            "quantiles and actual share no date. Index each outcome by the origin of its "
            "forecast, and give NaN where it is not known yet."
        )
    spread = np.full(len(calendar), np.nan)
    spread[outcome_rows] = values
    return calendar, rows, spread[rows]
