"""Read quantiles, and join outside values to origins by date."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import listing, probabilities
from tailreg._support.types import Floats, Ints
from tailreg.dates._calendar import Calendar, Frequency, refuse_repeats
from tailreg.dates._grid import has_units, periods_of, spelled
from tailreg.errors import ArgumentError, DataError

_DATED = (pd.PeriodIndex, pd.DatetimeIndex)


def numbers(values: Any, name: str) -> Floats:
    try:
        if isinstance(values, pd.Series | pd.DataFrame):
            values = values.astype("Float64").to_numpy(float, na_value=np.nan)
        if values is None or np.iscomplexobj(values):
            raise TypeError
        return np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise ArgumentError(f"{name} must be real numbers, not {values!r:.60}.") from None


def read_quantiles(tau: Any, quantiles: Any) -> tuple[Floats, Floats, pd.Index | None]:
    """Increasing levels, a row of quantiles for each origin, and the origins if there are many."""
    levels, values = probabilities(tau), numbers(quantiles, "quantiles")
    if values.ndim not in (1, 2) or values.size == 0:
        raise ArgumentError(
            "quantiles must be a vector, or a frame with a row for each origin, and not empty."
        )
    if len(np.unique(levels)) < len(levels):
        raise ArgumentError("tau repeats a level. Give one quantile for each level.")
    origins = None
    if values.ndim == 2:
        origins = getattr(quantiles, "index", None)
        if not isinstance(origins, pd.Index):
            origins = pd.RangeIndex(len(values), name="origin")
        for label in origins[origins.duplicated()]:
            raise DataError(f"{label} appears more than once in quantiles. Keep one row for it.")
    values = np.atleast_2d(values)
    labels = _labelled_levels(quantiles)
    if labels is not None:
        for level in np.setdiff1d(levels, labels):
            raise ArgumentError(
                f"quantiles are labelled {listing(labels)}, so there is none for tau={level:g}. "
                "Give levels from among the labels."
            )
        values = values[:, [labels.index(level) for level in levels]]
    if values.shape[1] != len(levels):
        raise ArgumentError(
            f"tau has {len(levels)} levels but there are {values.shape[1]} quantiles for each "
            "density. Give one for each level; in a frame, the levels run across the columns."
        )
    order = np.argsort(levels)
    return levels[order], values[:, order], origins


def _labelled_levels(quantiles: Any) -> list[float] | None:
    """The labels, where they are quantile levels; those then outrank position."""
    if not isinstance(quantiles, pd.Series | pd.DataFrame):
        return None
    try:
        return probabilities(quantiles.axes[-1].tolist()).tolist()
    except ArgumentError:
        return None


def matching_rows(origins: pd.Index, index: pd.Index, name: str) -> Ints:
    """The position in `index` of each origin, or -1."""
    ours, theirs = origins, index
    if not origins.equals(index) and isinstance(origins, _DATED) and isinstance(index, _DATED):
        frequency, other = Frequency.of(origins), Frequency.of(index)
        if isinstance(origins, pd.DatetimeIndex) and len(origins) == 1:
            frequency = other
        unknown = isinstance(index, pd.DatetimeIndex) and len(index) < 3
        if not (unknown or other.kind == frequency.kind or {other.kind, frequency.kind} <= {*"BD"}):
            raise DataError(
                f"{name} is {other} but the origins are {frequency}. Give both one frequency."
            )
        ours, theirs = (pd.Index(frequency.ordinals(labels)) for labels in (origins, index))
        refuse_repeats(theirs.to_numpy(), frequency, name)
    for label in theirs[theirs.duplicated()]:
        raise DataError(f"{label} appears more than once in {name}. Keep one value for it.")
    rows = theirs.get_indexer(ours)
    if (rows < 0).all():
        raise DataError(
            f"{name} is paired with the densities by date, but has none of their origins "
            f"({_span(origins)}). Index it by origin, or pass an array to use every value at "
            "every origin."
        )
    return rows


def paired(origins: pd.Index, values: pd.Series | pd.DataFrame, name: str) -> Floats:
    """A row of values for each origin, NaN where there is none."""
    rows = matching_rows(origins, values.index, name)
    return np.where(rows[:, None] < 0, np.nan, numbers(values, name).reshape(len(values), -1)[rows])


def for_each_origin(value: Any, origins: pd.Index | None, name: str) -> Floats:
    """One number for all origins, a Series joined by date, or an array in the origins' order."""
    if origins is not None and isinstance(value, pd.Series):
        return paired(origins, value, name)[:, 0]
    count, values = 1 if origins is None else len(origins), numbers(value, name)
    if values.shape not in ((), (1,), (count,)):
        raise ArgumentError(
            f"{name} must be one number, or one for each density ({count}), not {values.size}."
        )
    return np.broadcast_to(values, count).copy()


def for_one_origin(value: Any, origin: Any, name: str) -> Any:
    """A Series' value at a single density's origin. Anything else is left as it is."""
    if origin is None or not isinstance(value, pd.Series):
        return value
    return paired(pd.Index([origin]), value, name)[0]


def locate(origins: pd.Index, when: Any) -> int:
    """The position of one origin."""
    if has_units(origins):
        unit, date = when if isinstance(when, tuple) and len(when) == 2 else (when, None)
        found = np.flatnonzero(origins.get_level_values(0) == unit)
        if date is not None and found.size:
            return int(found[locate(periods_of(origins[found]), date)])
    elif isinstance(origins, _DATED):
        calendar = Calendar.covering(origins, "the origins")
        first, last = (calendar.locate(when, "origin", side) for side in ("start", "end"))
        rows = calendar.rows(origins)
        found = np.flatnonzero((rows >= first) & (rows <= last))
    else:
        found = np.flatnonzero([np.ndim(when) == 0 and label == when for label in origins])
    if len(found) != 1:
        fault = "covers several origins" if len(found) else "is not an origin"
        raise ArgumentError(f"{when!r} {fault} of these densities. Name one of {_span(origins)}.")
    return int(found[0])


def _span(origins: pd.Index) -> str:
    return " to ".join(dict.fromkeys(map(spelled, origins[[0, -1]])))
