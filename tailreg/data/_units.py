"""Country panels: frames with a row for each unit and period."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import listing, suggestion
from tailreg.data._frames import UndatedError, as_frame, by_date, time_columns, with_text_names
from tailreg.dates._calendar import Frequency
from tailreg.dates._grid import Grid
from tailreg.errors import ArgumentError, DataError
from tailreg.io.reader._reader import read_for_model

UNIT = "unit"


def stack(**variables: Any) -> pd.DataFrame:
    """Make a country panel from frames that have a column for each unit.

    Parameters
    ----------
    **variables : DataFrame or Series
        For each variable, periods by units; they are joined by date and by the columns' names. A
        Series is common to all units.

    Returns
    -------
    DataFrame
        A column for each variable, on an index (unit, period). A unit has the periods in which any
        of its own variables has a value.

    Examples
    --------
    >>> wide = pd.DataFrame({"USA": df["gdp"], "CAN": df["gdp"].shift(1)})
    >>> tr.stack(gdp=wide, spread=df["spread"]).round(2).tail(2)
                  gdp  spread
    unit period
    USA  2009Q2 -0.74    2.47
         2009Q3  2.74    1.39
    """
    frames = {name: as_frame(value, name) for name, value in variables.items()}
    own = [name for name, value in variables.items() if not isinstance(value, pd.Series)]
    if not own:
        raise ArgumentError("stack needs a frame with a column for each unit, as in gdp=wide_gdp.")
    calendar, periods = by_date(frames)
    labels = {name: _column_labels(variables[name], frames[name]) for name in own}
    units = sorted_units(unit for name in own for unit in labels[name])
    for name in own[1:]:
        if not set(labels[name]) & set(labels[own[0]]):
            raise DataError(
                f"{name} ({listing(labels[name], 3)}) and {own[0]} ({listing(labels[own[0]], 3)}) "
                "share no unit. Give their columns the same names."
            )
    grid, columns = Grid(calendar, units), {}
    for (name, frame), rows in zip(frames.items(), periods, strict=True):
        if name in own:
            wide = frame.set_axis(rows).set_axis(labels[name], axis=1)
        else:
            wide = pd.DataFrame(dict.fromkeys(units, frame.iloc[:, 0].set_axis(rows)))
        columns[name] = wide.reindex(index=range(len(calendar)), columns=units).to_numpy().ravel()
    long = pd.DataFrame(columns).infer_objects()
    rows = np.flatnonzero(long[own].notna().any(axis=1))
    rows = rows[grid.by_unit(rows)]
    return long.iloc[rows].set_axis(grid.index(rows).set_names([UNIT, "period"]))


def _column_labels(given: Any, frame: pd.DataFrame) -> list[Hashable]:
    """The units as the user wrote them, since numeric codes must stay numbers."""
    original = {str(label): label for label in getattr(given, "columns", ())}
    return [original.get(name, name) for name in frame.columns]


def sorted_units(labels: Iterable[Hashable]) -> tuple[Hashable, ...]:
    return tuple(sorted(set(labels), key=lambda label: (isinstance(label, str), label)))


def as_country_panel(data: Any, unit: Any, what: str = "data") -> pd.DataFrame | None:
    """A frame indexed by (unit, period), in its rows' own order; None if it is one series."""
    if unit is None:
        index = getattr(data, "index", None)
        if not isinstance(index, pd.MultiIndex) or index.nlevels != 2:
            return None
    elif not isinstance(unit, str):
        raise ArgumentError(f"unit must be the name of a column, such as 'country', not {unit!r}.")
    elif isinstance(data, str | os.PathLike):
        data, unit = read_for_model(data, unit=unit), None
    frame = with_text_names(data, what)
    if unit is None:
        place = _unit_level(frame.index)
    elif unit in frame.columns:
        return _indexed(frame.drop(columns=unit), pd.Index(frame[unit]), what)
    elif unit in frame.index.names:
        place = frame.index.names.index(unit)
    else:
        names = [*frame.columns, *filter(None, frame.index.names)]
        raise DataError(f"unit={unit!r} is not a column of {what}.{suggestion(unit, names)}")
    if place is None:
        return None
    labels = frame.index.get_level_values(place)
    if frame.index.nlevels == 1:
        return _indexed(frame.reset_index(drop=True), labels, what)
    return _indexed(frame.droplevel(place), labels, what)


def _unit_level(index: pd.MultiIndex) -> int | None:
    """Of two levels, the one that is not time. None if both are, as (year, quarter), or neither."""
    levels = [
        pd.DataFrame({str(name): level})
        for name, level in zip(index.names, index.levels, strict=True)
    ]
    is_time = [bool(time_columns(level)) for level in levels]
    if not any(is_time):
        is_time = [level.dtype.kind in "iu" for level in index.levels]
    return is_time.index(False) if sum(is_time) == 1 else None


def _indexed(frame: pd.DataFrame, labels: pd.Index, what: str) -> pd.DataFrame:
    is_blank = np.asarray(labels.isna()) & frame.isna().all(axis=1).to_numpy()
    labels = pd.Index(labels[~is_blank].tolist(), tupleize_cols=False)
    frame, periods = _periods(frame[~is_blank], labels, what)
    for row in np.flatnonzero(labels.isna() | (labels.astype(str).str.strip() == ""))[:1]:
        raise DataError(
            f"A row of {what} dated {_shown(periods, row)} has no unit. Fill in its label, or drop "
            "the row."
        )
    ordinals = Frequency.of(periods).ordinals(periods)
    for row in np.flatnonzero(pd.MultiIndex.from_arrays([labels, ordinals]).duplicated())[:1]:
        raise DataError(
            f"{labels[row]} has more than one row for {_shown(periods, row)} in {what}. Keep one "
            "row for each unit and period."
        )
    return frame.set_axis(pd.MultiIndex.from_arrays([labels, periods], names=[UNIT, "period"]))


def _shown(periods: pd.Index, row: int) -> str:
    frequency = Frequency.of(periods)
    return str(frequency.labels(frequency.ordinals(periods[[row]]))[0])


def _periods(frame: pd.DataFrame, units: pd.Index, what: str) -> tuple[pd.DataFrame, pd.Index]:
    """Each row's period, and the frame without the columns that gave it.

    Each distinct date is read once, so that the column looks as one series' would.
    """
    index, names = frame.index, time_columns(frame)
    levels = index.to_frame(index=False).rename(columns=str)
    is_counter = index.nlevels == 1 and index.dtype.kind in "iu" and index.name is None
    if not is_counter or (not names and not index.is_unique):
        if index.nlevels == 1 and not time_columns(levels):
            levels.columns = pd.Index(["period"])
        dates, names = levels, []
    elif names:
        dates = frame[names].reset_index(drop=True)
    else:
        raise UndatedError(
            f"{what} has units but no dates. Add a column of dates, or of whole numbers named "
            "'period'."
        )
    for row in np.flatnonzero(dates.isna().any(axis=1))[:1]:
        raise DataError(
            f"A row of {what} for {units[row]} has no date. Fill it in or drop the row."
        )
    codes = (
        dates.groupby(list(dates.columns), sort=False, dropna=False, observed=True)
        .ngroup()
        .to_numpy()
    )
    distinct = as_frame(dates[~dates.duplicated()].reset_index(drop=True), what)
    if isinstance(distinct.index, pd.RangeIndex):
        counts = [name for name, dtype in distinct.dtypes.items() if dtype.kind in "iu"]
        if len(counts) != 1:
            raise DataError(
                f"The periods of {what} cannot be read from {listing(dates.columns)}. Give one "
                "column of dates, or of whole numbers that count periods."
            )
        distinct = distinct.set_index(counts[0])
    if len(distinct) <= codes.max():
        raise DataError(f"A row of {what} has no date. Fill it in or drop the row.")
    spent = [name for name in names if name not in distinct.columns]
    return frame.drop(columns=spent), distinct.index[codes]
