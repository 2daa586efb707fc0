"""Whatever a user passes as data, as a pandas frame indexed by time."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.cells import Cell, quoted, text_of
from tailreg._support.notices import warn
from tailreg._support.types import Ints
from tailreg.dates._calendar import Calendar, Frequency, refuse_repeats
from tailreg.dates._spellings import PLAIN_NUMBER, spelled_date
from tailreg.errors import DataError, DataWarning
from tailreg.io.reader._dates import KIND_WORDS, Dates, Hints, are_swapped, parse_dates
from tailreg.io.reader._numbers import Readings, is_missing
from tailreg.io.reader._reader import read_for_model
from tailreg.io.reader._time_axis import find_axis, is_regular, role_of

_NUMBER_THEM = "Index the rows by date, or number them with reset_index(drop=True)."


_FEWEST_FOR_FREQUENCY = 4


class UndatedError(DataError):
    """The rows have labels that are not periods."""


def is_table(value: Any) -> bool:
    """Whether a value is a pandas or polars frame, or a pandas Series."""
    return isinstance(value, pd.DataFrame | pd.Series) or _is_polars(value)


def as_frame(data: Any, what: str = "data") -> pd.DataFrame:
    """A frame with text column names, on periods, dates or integers, in the rows' own order."""
    frame = with_text_names(data, what)
    if not _is_dated(frame.index):
        frame = _indexed_by_time(frame, what)
    if frame.index.hasnans and frame.shape[1]:
        frame = frame[~(frame.index.isna() & frame.isna().all(axis=1).to_numpy())]
    if frame.index.hasnans:
        row = int(np.flatnonzero(frame.index.isna())[0])
        raise DataError(f"Row {row} of {what} has no date. Fill it in or drop the row.")
    if isinstance(frame.index, pd.DatetimeIndex) and are_swapped(
        frame.index.tz_localize(None).to_numpy().astype("datetime64[D]")
    ):
        raise DataError(
            f"All dates of {what} fall on 1 to 12 January, so day and month were probably swapped "
            "when it was loaded. Load it with tr.read, or give pandas dayfirst=True. If the dates "
            "are right, use to_period('D')."
        )
    return frame


def with_text_names(data: Any, what: str) -> pd.DataFrame:
    """A pandas frame whose columns have distinct text names. Its index is not looked at."""
    if not isinstance(data, pd.DataFrame):
        data = _as_pandas(data, what)
    if len(data) == 0:
        raise DataError(f"{what} has no rows.")
    names = pd.Index([_column_name(name) for name in data.columns.tolist()], dtype=object)
    if names.has_duplicates:
        repeated = names[names.duplicated()][0]
        raise DataError(f"{what} has two columns named {repeated!r}. Rename or drop one.")
    frame = data.copy(deep=False)
    # pandas would copy these again in every later operation.
    frame.attrs = {}
    frame.columns = names
    return frame


def time_columns(frame: pd.DataFrame) -> list[str]:
    """The columns that are named, typed or spelled as dates or their parts."""
    found = []
    for name, dtype in frame.dtypes.items():
        if role_of(name) or _holds_dates(dtype):
            found.append(name)
        elif dtype.kind not in "iufbcm":
            cells = _cells(frame[name].dropna().iloc[:20])
            if cells and all(spelled_date(cell) is not None for cell in cells):
                found.append(name)
    return found


def why_unordered(frame: pd.DataFrame) -> str | None:
    """For undated rows: how a column that looks like time denies that they are consecutive."""
    for name in [*time_columns(frame), *_restarting_counts(frame)]:
        column = frame[name].dropna()
        is_number = column.dtype.kind in "iuf"
        if role_of(name) in ("Q", "M", "day") and not (is_number and column.max() > 31):
            continue  # A season, or a name such as m for money.
        if len(name) < 3 and is_number and (column % 1 != 0).any():
            continue
        if len(column) < 2 or (not is_number and role_of(name) and column.nunique() < 3):
            continue
        repeated = column[column.duplicated()]
        if len(repeated):
            return (
                f"{repeated.iloc[0]} appears more than once in the column {name!r}, so the rows "
                "are not one series, and lags and targets cannot be built. For several countries, "
                "name their column with unit=. If the rows are consecutive, drop that column."
            )
        if is_number:
            steps = np.diff(column.to_numpy(dtype=float)) / np.diff(column.index.to_numpy())
            if steps[0] > 0 and np.allclose(steps, steps[0], rtol=0.02):
                continue
        return (
            f"The column {name!r} looks like time, but it is not read as dates and does not count "
            "the rows in even steps. Convert it to dates, make whole numbers that count periods "
            f"the index with set_index({name!r}), or for several countries pass unit=. If the rows "
            "are consecutive periods, drop that column."
        )
    return None


def _restarting_counts(frame: pd.DataFrame) -> list[str]:
    """The columns, whatever their names, that count periods and start again for the next unit."""
    numbers = frame.select_dtypes(["integer", "floating"])
    values = numbers.to_numpy(dtype=float, na_value=np.nan)
    steps, found = np.diff(values, axis=0), []
    for j in np.flatnonzero((values % 1 == 0).all(axis=0) & (len(values) > 5)):
        rises, restarts = steps[:, j] == 1, steps[:, j] < 0
        are_years = values[:, j].min() >= 1800 and values[:, j].max() <= 2100
        if are_years and rises.any() and (rises | (steps[:, j] == 0)).all():
            found.append(numbers.columns[j])
        elif restarts.any() and rises.mean() > 2 / 3:
            # A season starts again too, but no column of labels changes just then.
            labels = (own.to_numpy() for _, own in frame.drop(columns=numbers.columns[j]).items())
            if are_years or any(_names_runs(own, restarts) for own in labels):
                found.append(numbers.columns[j])
    return found


def _names_runs(labels: np.ndarray, restarts: np.ndarray) -> bool:
    """Whether a column changes just at the restarts, and is not the year of a season."""
    codes, distinct = pd.factorize(labels)
    is_year = all(re.fullmatch(r"(1[89]|20)\d\d(\.0)?", str(label)) for label in distinct[:2])
    return not is_year and np.array_equal(np.diff(codes) != 0, restarts)


def as_numbers(column: pd.Series, name: str) -> pd.Series | None:
    """A column as floats, or None if it holds categories. Stray text among numbers is an error."""
    if isinstance(column.dtype, pd.CategoricalDtype) or pd.api.types.is_bool_dtype(column):
        return None
    if column.dtype.kind in "iuf":
        return column.astype(float)
    if column.dtype.kind in "cmM" or isinstance(column.dtype, pd.PeriodDtype):
        raise DataError(f"{name!r} holds {column.dtype} values. Turn it into real numbers first.")
    readings = Readings.of(_cells(column))
    if not readings.is_numeric:
        return None
    try:
        values = readings.settled(name, lambda row: str(column.index[row]))
    except DataError as error:
        raise DataError(f"{error} If these are categories, use .astype('category').") from None
    return pd.Series(values, column.index, name=column.name)


def is_date_part(name: str) -> bool:
    """Whether a column is named as the year, quarter, month or day, and so is no variable."""
    return len(name) > 2 and role_of(name) in ("year", "Q", "M", "day")


def _as_pandas(data: Any, what: str) -> pd.DataFrame:
    if isinstance(data, str | os.PathLike):
        return read_for_model(data)
    if _is_polars(data):
        data = data.collect() if hasattr(data, "collect") else data
        return pd.DataFrame({column.name: _from_polars(column) for column in data.get_columns()})
    if isinstance(data, pd.Series):
        return data.to_frame(what if data.name is None else data.name)
    if isinstance(data, Mapping):
        try:
            return pd.DataFrame(dict(data))
        except (ValueError, TypeError) as error:
            raise DataError(f"{what} does not make a table: {error}.") from None
    raise DataError(f"{what} must be a DataFrame or a file's path, not {type(data).__name__}.")


def _is_polars(value: Any) -> bool:
    kind = type(value)
    return kind.__module__.startswith("polars.") and kind.__name__ in ("DataFrame", "LazyFrame")


def _from_polars(column: Any) -> Any:
    """A column's values, with no need of pyarrow."""
    kind = type(column.dtype).__name__
    if kind in ("Categorical", "Enum"):
        levels = column.dtype.categories.to_list() if kind == "Enum" else None
        return pd.Categorical(column.to_list(), levels)
    if kind == "Datetime":
        # numpy would get the time in UTC, which can be the day before.
        column = column.dt.replace_time_zone(None)
    values = column.to_numpy()
    return values if values.ndim == 1 else pd.Series(column.to_list(), dtype=object)


def _column_name(name: Any) -> str:
    return "_".join(map(str, name)) if isinstance(name, tuple) else str(name)


def _is_dated(index: pd.Index) -> bool:
    return isinstance(index, pd.PeriodIndex | pd.DatetimeIndex)


def _holds_dates(dtype: Any) -> bool:
    return dtype.kind == "M" or isinstance(dtype, pd.PeriodDtype)


def _cells(values: pd.Series | pd.Index) -> list[Cell]:
    def cell(value: Any) -> Cell:
        if isinstance(value, np.datetime64):
            return pd.Timestamp(value)
        return str(value).strip() if isinstance(value, str | pd.Period) else value

    pairs = zip(values.tolist(), np.asarray(values.isna()), strict=True)
    return ["" if is_absent else cell(value) for value, is_absent in pairs]


def _indexed_by_time(frame: pd.DataFrame, what: str) -> pd.DataFrame:
    is_empty = (
        frame.isna().all(axis=1).to_numpy() if frame.shape[1] > 1 else np.zeros(1, dtype=bool)
    )
    if is_empty.any() and not is_empty.all() and not isinstance(frame.index, pd.MultiIndex):
        # An empty row has no date to give. Among numbered rows it is a missing period, and stays.
        is_counted = pd.api.types.is_integer_dtype(frame.index)
        is_blank = is_empty & (is_counted | np.asarray(frame.index.isna()))
        if is_blank.any() and _is_dated((rest := _indexed_by_time(frame[~is_blank], what)).index):
            return rest
    hints = Hints(lambda row: f"row {row} of {what}")
    dates = _dates_in_index(frame.index, what, hints)
    if dates is not None:
        return frame.set_axis(dates, axis=0)
    dated = _with_date_column(frame, what, hints)
    if dated is not None:
        return dated
    if not pd.api.types.is_integer_dtype(frame.index):
        raise UndatedError(
            f"The index of {what} ({frame.index[0]!r}, ...) holds neither dates nor integers. "
            + _NUMBER_THEM
        )
    return frame


def _dates_in_index(index: pd.Index, what: str, hints: Hints) -> pd.Index | None:
    if isinstance(index, pd.MultiIndex):
        levels = {k: _cells(index.get_level_values(k)) for k in range(index.nlevels)}
        axis = find_axis(list(map(str, index.names)), levels, hints)
        if axis is None or len(axis.positions) < index.nlevels:
            raise UndatedError(
                f"{what} has a MultiIndex. Use unstack() to get one row for each date, or "
                "for a country panel name its level of units with unit=."
            )
        return _as_index(axis.dates, what, hints)
    is_numbered = pd.api.types.is_integer_dtype(index)
    # Integers count periods, years among them. Only 199001 and 19900131 need reading.
    if is_numbered and (isinstance(index, pd.RangeIndex) or index.hasnans or index.min() < 150_000):
        return None
    cells = _cells(index)
    if all(PLAIN_NUMBER.fullmatch(text_of(cell)) for cell in cells):
        try:
            dates = parse_dates(cells, hints)
        except DataError:
            return None
        dates = dates if dates and is_regular(dates) else None
    elif 2 * sum(spelled_date(cell) is not None for cell in cells) > len(cells):
        dates = parse_dates(cells, hints)
    else:
        return None
    return None if dates is None else _as_index(dates, what, hints)


def _with_date_column(frame: pd.DataFrame, what: str, hints: Hints) -> pd.DataFrame | None:
    names, dtypes = frame.columns.tolist(), frame.dtypes.tolist()
    roles = [role_of(name) for name in names]
    candidates = [j for j, dtype in enumerate(dtypes) if roles[j] or dtype.kind not in "iufbcm"]
    typed = [j for j in candidates if _holds_dates(dtypes[j])]
    typed = [j for j in typed if roles[j]] or ([] if "date" in roles else typed)
    if len(typed) == 1:
        column = frame[names[typed[0]]]
        is_period = isinstance(column.dtype, pd.PeriodDtype)
        index = pd.PeriodIndex(column) if is_period else pd.DatetimeIndex(column.to_list())
        return frame.drop(columns=column.name).set_axis(index, axis=0)
    columns = {j: _cells(frame.iloc[:, j]) for j in candidates}
    axis = find_axis(names, columns, hints)
    if axis is None:
        _refuse_unread_dates(names, columns, what)
        return None
    first = axis.positions[0]
    is_explicit = roles[first] == "date" or len(axis.positions) > 1
    if not is_explicit and len(np.unique(axis.dates.days)) < 0.9 * len(frame):
        # A survey's year is an attribute of its rows, and does not order them.
        return None
    # The year and the quarter stay, for a trend or for seasonal dummies.
    spent = [j for j in axis.positions if not is_date_part(names[j]) or spelled_date(columns[j][0])]
    return frame.drop(columns=frame.columns[spent]).set_axis(_as_index(axis.dates, what, hints))


def _refuse_unread_dates(names: list[str], columns: Mapping[int, list[Cell]], what: str) -> None:
    """Rows that were meant to be dated must not be taken as consecutive."""
    for position, cells in columns.items():
        filled = [cell for cell in cells if not is_missing(cell)]
        is_text = any(not PLAIN_NUMBER.fullmatch(text_of(cell).lstrip("-")) for cell in filled)
        if names[position].strip().lower() in ("date", "dates") and is_text:
            raise DataError(
                f"Column {names[position]!r} of {what} holds {quoted(filled[0])}, which is not a "
                "date that can be read. Convert it with pandas.to_datetime, or drop it to take "
                "the rows as consecutive periods."
            )


def _as_index(dates: Dates, what: str, hints: Hints) -> pd.Index:
    kinds = dates.kinds
    for row in np.flatnonzero(kinds != kinds[0])[:1].tolist():
        raise DataError(
            f"The dates of {what} are {KIND_WORDS[kinds[0]]}, but {KIND_WORDS[kinds[row]]} at "
            f"{hints.place(row)}. Keep the rows of one frequency."
        )
    if dates.assumption:
        warn(f"The dates in {what} {dates.assumption}", DataWarning)
    # A few days or months show no frequency of their own, and take that of the fitted data.
    is_open = kinds[0] == "D" or (kinds[0] == "M" and len(kinds) < 4)
    return dates.moments if is_open else dates.periods()


def by_date(tables: Mapping[str, Any]) -> tuple[Calendar, list[Ints]]:
    """A calendar that holds the dates of all the tables, and the rows of each on it."""
    indexes = {name: as_frame(table, name).index for name, table in tables.items()}
    # A few dates say little about their frequency, so periods decide, and then the longest index.
    leader = max(indexes, key=lambda n: (isinstance(indexes[n], pd.PeriodIndex), len(indexes[n])))
    frequency = Frequency.of(indexes[leader])
    dated = [index for index in indexes.values() if Frequency.of(index).is_dated]
    if frequency.code == "B" and any((index.dayofweek >= 5).any() for index in dated):
        frequency = Frequency("D")
    for name, index in indexes.items():
        own = Frequency.of(index)
        evident = isinstance(index, pd.PeriodIndex) or len(index) >= _FEWEST_FOR_FREQUENCY
        fixed = evident and not {own.code, frequency.code} <= {"B", "D"}
        if own.is_dated != frequency.is_dated or (fixed and own != frequency):
            raise DataError(
                f"The rows of {leader} are {frequency} ({indexes[leader][0]}, ...) and those of "
                f"{name} {own} ({index[0]}, ...). Index both by the same origins."
            )
    ordinals = [frequency.ordinals(index) for index in indexes.values()]
    for name, numbered in zip(indexes, ordinals, strict=True):
        refuse_repeats(numbered, frequency, name)
    every = np.unique(np.concatenate(ordinals))
    covering = Calendar.covering(pd.Index(every), leader)
    calendar = Calendar(frequency, covering.first, covering.length, covering.step)
    return calendar, [(numbered - calendar.first) // calendar.step for numbered in ordinals]
