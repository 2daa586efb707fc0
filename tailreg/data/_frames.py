"""Whatever a user passes as data, as a pandas frame indexed by time."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from tailreg.errors import DataError

_DATE_NAMES = {"date", "dates", "time", "period", "quarter", "month", "observation_date", "sasdate"}
_MISSING = {"", ".", "..", "...", ":", "-", "na", "n/a", "#n/a", "nan", "null", "none"}


def is_table(value: Any) -> bool:
    """Whether a value is a pandas or polars frame, or a pandas Series."""
    return isinstance(value, pd.DataFrame | pd.Series) or _is_polars(value)


def as_frame(data: Any, what: str = "data") -> pd.DataFrame:
    """A frame with text column names, on periods, dates or integers, in the rows' own order."""
    if isinstance(data, str | os.PathLike):
        from tailreg.data._reader import read

        data = read(data)
    elif _is_polars(data):
        data = pd.DataFrame({name: data[name].to_numpy() for name in data.columns})
    elif isinstance(data, pd.Series):
        data = data.to_frame(what if data.name is None else data.name)
    elif isinstance(data, Mapping):
        data = pd.DataFrame(dict(data))
    if not isinstance(data, pd.DataFrame):
        raise DataError(f"{what} must be a DataFrame or a file's path, not {type(data).__name__}.")
    if len(data) == 0:
        raise DataError(f"{what} has no rows.")
    names = pd.Index([_column_name(name) for name in data.columns], dtype=object)
    if names.has_duplicates:
        repeated = names[names.duplicated()][0]
        raise DataError(f"{what} has two columns named {repeated!r}. Rename or drop one.")
    return _indexed_by_time(data.set_axis(names, axis=1), what)


def as_numbers(column: pd.Series, name: str) -> pd.Series | None:
    """A column as floats, or None if it holds categories. Stray text among numbers is an error."""
    if isinstance(column.dtype, pd.CategoricalDtype) or pd.api.types.is_bool_dtype(column):
        return None
    if column.dtype.kind in "iuf":
        return column.astype(float)
    if column.dtype.kind in "cmM" or isinstance(column.dtype, pd.PeriodDtype):
        raise DataError(f"{name!r} holds {column.dtype} values. Turn it into real numbers first.")
    text = column.astype(object).where(column.notna(), "").map(lambda cell: str(cell).strip())
    filled = ~text.str.lower().isin(_MISSING)
    numbers = pd.to_numeric(text.where(filled), errors="coerce").astype(float)
    stray = filled & numbers.isna()
    if not stray.any():
        return numbers
    looks_numeric = text[filled].str.fullmatch(r"[-+−(]?[$€£]?[\d.,' ]*\d[\d.,]*\s*[%)]?")
    if looks_numeric.mean() < 0.5:
        return None
    raise DataError(
        f"{name!r} looks numeric but holds the text {text[stray].iloc[0]!r} at "
        f"{column.index[stray.to_numpy()][0]}. Correct the cell, read the file with tr.read, or "
        "use .astype('category') if these are categories."
    )


def _is_polars(value: Any) -> bool:
    return type(value).__module__.startswith("polars.") and hasattr(value, "columns")


def _column_name(name: Any) -> str:
    return "_".join(map(str, name)) if isinstance(name, tuple) else str(name)


def _indexed_by_time(frame: pd.DataFrame, what: str) -> pd.DataFrame:
    index = frame.index
    if isinstance(index, pd.MultiIndex):
        raise DataError(f"{what} has a MultiIndex. Use unstack() to get one row for each date.")
    if not isinstance(index, pd.PeriodIndex | pd.DatetimeIndex):
        numbered = pd.api.types.is_integer_dtype(index)
        dates = None if numbered else _dates(index)
        if dates is None:
            frame, dates = _take_date_column(frame, what)
        if dates is None and not numbered:
            raise DataError(
                f"The index of {what} ({index[0]!r}, ...) holds neither dates nor integers. Index "
                "the rows by date, or number them with reset_index(drop=True)."
            )
        index = index if dates is None else dates
    if index.hasnans:
        row = int(np.flatnonzero(index.isna())[0])
        raise DataError(f"Row {row} of {what} has no date. Fill it in or drop the row.")
    return frame.set_axis(index, axis=0)


def _take_date_column(frame: pd.DataFrame, what: str) -> tuple[pd.DataFrame, pd.Index | None]:
    named = [name for name in frame.columns if name.strip().lower() in _DATE_NAMES]
    typed = [
        name
        for name, dtype in frame.dtypes.items()
        if dtype.kind == "M" or isinstance(dtype, pd.PeriodDtype)
    ]
    for name in named + typed:
        dates = _dates(pd.Index(frame[name]))
        if dates is not None:
            return frame.drop(columns=name), dates
    return frame, None


def _dates(values: pd.Index) -> pd.Index | None:
    if isinstance(values, pd.PeriodIndex | pd.DatetimeIndex):
        return values
    if values.dtype.kind in "iufb":
        return None
    text = values.astype(str)
    try:
        if text.str.fullmatch(r"\d{4}-?Q[1-4]").all():
            return pd.PeriodIndex(text, freq="Q")
        return pd.to_datetime(text, format="ISO8601")
    except ValueError:
        return None
