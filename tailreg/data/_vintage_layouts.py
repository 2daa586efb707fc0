"""Releases from each layout that vintages come in."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import listing, suggestion
from tailreg._support.types import Days, Floats, Ints
from tailreg.data._frames import as_frame, as_numbers
from tailreg.data._history import DAY, History
from tailreg.data._releases import Releases, SeriesKey
from tailreg.data._vintage_dates import (
    delayed,
    periods_of,
    publication_days,
    refuse_disorder,
    series_name,
)
from tailreg.errors import ArgumentError, DataError

UNNAMED = "value"


def from_wide(frame: pd.DataFrame, day: Any, changes_only: bool | None, what: str) -> Releases:
    """Periods by vintages. Two levels of columns, or labels such as X_20081030, name the series."""
    if frame.shape[1] == 0 or frame.columns.nlevels > 2:
        raise DataError(f"{what} needs a column for each vintage, labelled by its date.")
    labels = frame.columns.get_level_values(-1).tolist()
    names = [series_name(label) or UNNAMED for label in labels]
    if frame.columns.nlevels == 2:
        dated = _dated_level(frame.columns)
        labels = frame.columns.get_level_values(dated).tolist()
        names = list(map(str, frame.columns.get_level_values(1 - dated)))
    frame = _on_periods(frame.set_axis(range(len(labels)), axis=1), what)
    years = _last_years(frame)
    days = publication_days(labels, day, years, what)
    table = _numbers(frame, labels, what)
    histories: dict[SeriesKey, History] = {}
    for name in dict.fromkeys(names):
        own = np.flatnonzero(np.array(names) == name)
        refuse_disorder(days[own], [labels[j] for j in own], what)
        for unit, rows, periods in _by_unit(frame.index, what):
            values = table[np.ix_(rows, own)]
            # An empty column is no vintage of this series: it has publication days of its own.
            issued = ~np.isnan(values).all(axis=0)
            if issued.any():
                _refuse_transposed(periods, days[own], values, what)
                places, vintages = np.nonzero(~np.isnan(values[:, issued]))
                entries = places, vintages, values[:, issued][places, vintages]
                histories[unit, name] = _history(
                    periods, days[own][issued], entries, changes_only, what
                )
    return Releases(histories, len(set(names)) > 1)


def from_long(
    keys: Sequence[Any],
    periods: pd.PeriodIndex,
    spans: tuple[Days, Days | None],
    values: Floats,
    changes_only: bool | None,
    what: str,
) -> dict[SeriesKey, History]:
    """A row for each value. `keys` has the units and the series' names, and `spans` the day of
    each value's vintage and, in ALFRED's layout, the last day on which it stood."""
    starts, ends = spans
    histories = {}
    groups = pd.DataFrame({"unit": keys[0], "name": keys[1]}, range(len(values)))
    for rows in groups.groupby(["unit", "name"], sort=False, dropna=False).indices.values():
        unit, name = groups.iloc[rows[0]].tolist()
        where = what if unit is None else f"{what}, for {unit}"
        places, own = pd.factorize(periods[rows], sort=True)
        for i in np.flatnonzero(pd.MultiIndex.from_arrays([places, starts[rows]]).duplicated())[:1]:
            raise DataError(
                f"{own[places[i]]} is repeated in the vintage of {starts[rows[i]]} of {where}. "
                "Keep one row for each period and vintage, or name the column of countries with "
                "unit=."
            )
        if ends is None:
            days, vintages = np.unique(starts[rows], return_inverse=True)
            history = _history(own, days, (places, vintages, values[rows]), changes_only, where)
        else:
            history = _from_spans(own, places, starts[rows], ends[rows], values[rows], where)
        histories[unit, str(name)] = history
    return histories


def from_snapshots(days: Days, snapshots: Sequence[Any], what: str) -> Releases:
    """A Series or a frame for each rising day. A column that one of them lacks is not in it."""
    is_set = any(not isinstance(snapshot, pd.Series) for snapshot in snapshots)
    name = UNNAMED if is_set or snapshots[0].name is None else snapshots[0].name
    parts: dict[Hashable, list[tuple[int, pd.PeriodIndex, dict[str, Floats]]]] = {}
    for vintage, snapshot in enumerate(snapshots):
        where = f"the vintage of {days[vintage]} of {what}"
        frame = _on_periods(snapshot if is_set else snapshot.to_frame(name), where)
        names = _names(frame, where)
        table = _numbers(frame, names, where)
        for unit, rows, periods in _by_unit(frame.index, where):
            # No copy of what is in order already: there may be hundreds of these.
            values = table if np.array_equal(rows, np.arange(len(table))) else table[rows]
            columns = dict(zip(names, values.T, strict=True))
            parts.setdefault(unit, []).append((vintage, periods, columns))
    histories = {}
    for unit, own in parts.items():
        if len(codes := {periods.freqstr for _, periods, _ in own}) > 1:
            raise DataError(f"The vintages of {what} mix frequencies: {listing(sorted(codes))}.")
        ordinals = np.unique(np.concatenate([periods.asi8 for _, periods, _ in own]))
        every = pd.PeriodIndex.from_ordinals(ordinals, freq=own[0][1].freq)
        places = [ordinals.searchsorted(periods.asi8) for _, periods, _ in own]
        issued = days[[vintage for vintage, _, _ in own]]
        for column in dict.fromkeys(name for _, _, columns in own for name in columns):
            table = np.full((len(own), len(every)), np.nan)
            for i, (_, _, columns) in enumerate(own):
                table[i, places[i]] = columns.get(column, np.nan)
            histories[unit, column] = History.of_table(every, issued, table.T)
    return Releases(histories, is_set)


def from_delays(data: Any, delay: Any) -> Releases:
    """Data that appear a fixed time after each period, and are never revised."""
    is_set, what = not isinstance(data, pd.Series), "the data"
    frame = _on_periods(data if is_set else data.to_frame(_name_of(data)), what)
    names = _names(frame, what)
    table = _numbers(frame, names, what)
    delays = _delay_of_each(names, delay)
    histories = {}
    for unit, rows, periods in _by_unit(frame.index, what):
        for name, column in zip(names, table[rows].T, strict=True):
            held = np.flatnonzero(~np.isnan(column))
            days, vintages = np.unique(delayed(periods[held], delays[name]), return_inverse=True)
            histories[unit, name] = History.of_changes(periods, days, held, vintages, column[held])
    return Releases(histories, is_set, is_revised=False)


def _name_of(series: pd.Series) -> Hashable:
    return UNNAMED if series.name is None else series.name


def _delay_of_each(names: list[str], delay: Any) -> dict[str, Any]:
    if not isinstance(delay, Mapping | pd.Series):
        return dict.fromkeys(names, delay)
    delays = {str(name): value for name, value in delay.items()}
    for name in delays:
        if name not in names:
            raise ArgumentError(
                f"delay names {name!r}, which is not a column.{suggestion(name, names)}"
            )
    if absent := [name for name in names if name not in delays]:
        raise ArgumentError(
            f"delay has nothing for {listing(absent)}. Give every column one; '0D' is a series "
            "that is known when its period ends."
        )
    return delays


def _history(
    periods: pd.PeriodIndex,
    days: Days,
    entries: tuple[Ints, Ints, Floats],
    changes_only: bool | None,
    what: str,
) -> History:
    """From the rows, vintages and values of whole vintages, or of what each one changed."""
    rows, vintages, values = entries
    if changes_only:
        return History.of_changes(periods, days, rows, vintages, values)
    sizes = np.bincount(vintages, minlength=len(days))
    if changes_only is None and len(days) > 1 and 2 * np.median(sizes[1:]) < sizes[0]:
        raise DataError(
            f"The first vintage of {what} holds {sizes[0]} periods, and most later ones under half "
            "as many. If they hold only new and revised values, use tr.read_vintages with "
            "changes_only=True; if each is complete as it stands, with changes_only=False."
        )
    # A value lapses with the next vintage, unless that holds the period too.
    keys = rows.astype(np.int64) * len(days) + vintages
    lapses = (vintages + 1 < len(days)) & ~np.isin(keys + 1, keys)
    return History.of_changes(
        periods,
        days,
        np.append(rows, rows[lapses]),
        np.append(vintages, vintages[lapses] + 1),
        np.append(values, np.full(lapses.sum(), np.nan)),
    )


def _from_spans(
    periods: pd.PeriodIndex, rows: Ints, starts: Days, ends: Days, values: Floats, what: str
) -> History:
    order = np.lexsort((starts, rows))
    rows, starts, ends, values = rows[order], starts[order], ends[order], values[order]
    is_followed, following = np.diff(rows, append=-1) == 0, np.roll(starts, -1)
    for i in np.flatnonzero((ends < starts) | (is_followed & (ends >= following)))[:1]:
        raise DataError(
            f"The vintages of {periods[rows[i]]} in {what} are out of order: the value from "
            f"{starts[i]} stands until {ends[i]}. Each must end after it starts, and before the "
            "next one does."
        )
    # A download that was limited to a span of vintages closes every value on its last day.
    is_closed = ~np.isnat(ends) & (ends < starts.max())
    lapses = is_closed & ~(is_followed & (ends + DAY == following))
    days, vintages = np.unique(np.append(starts, ends[lapses] + DAY), return_inverse=True)
    values = np.append(values, np.full(lapses.sum(), np.nan))
    return History.of_changes(periods, days, np.append(rows, rows[lapses]), vintages, values)


def _refuse_transposed(periods: pd.PeriodIndex, days: Days, values: Floats, what: str) -> None:
    """Transposed, the oldest vintage holds the far future, and the newest lacks the past."""
    held = ~np.isnan(values)
    is_ahead = days[0] < np.datetime64(periods[-1].asfreq("D", how="start").ordinal, "D")
    if is_ahead and held[-1, 0] and held[:, -1].argmax() > held[:, 0].argmax():
        raise DataError(
            f"{what} seems to have a row for each vintage and a column for each period. "
            "Transpose it, as with frame.T."
        )


def _dated_level(index: pd.MultiIndex) -> int:
    """Which of two levels holds the dates: the second, unless only the first can."""

    def rank(level: pd.Index) -> int:
        if isinstance(level, pd.PeriodIndex | pd.DatetimeIndex):
            return 2
        return int(all(str(label)[:4].isdecimal() for label in level))

    return int(rank(index.levels[1]) >= rank(index.levels[0]))


def _on_periods(data: Any, what: str) -> pd.DataFrame:
    """A frame on periods, or on (unit, period)."""
    if not isinstance(data, pd.DataFrame):
        data = as_frame(data, what)
    elif isinstance(data.index, pd.RangeIndex) and data.index.start == 0:
        # The dates may be in a column.
        data = as_frame(data, what)
    index = data.index
    if not len(index):
        raise DataError(f"{what} has no rows.")
    if index.nlevels == 1:
        is_ready = isinstance(index, pd.PeriodIndex) and not index.hasnans
        return data if is_ready else data.set_axis(periods_of(index, what))
    if index.nlevels > 2:
        raise DataError(f"{what} has {index.nlevels} index levels. Index it by (unit, period).")
    dated = _dated_level(index)
    units = index.get_level_values(1 - dated)
    if units.hasnans:
        raise DataError(f"A row of {what} has no unit. Fill it in or drop the row.")
    periods = periods_of(index.get_level_values(dated), what)
    return data.set_axis(pd.MultiIndex.from_arrays([units, periods]))


def _by_unit(index: pd.Index, what: str) -> Iterator[tuple[Hashable, Ints, pd.PeriodIndex]]:
    """Each unit, its rows in the order of time, and their periods."""
    periods = index.get_level_values(-1)
    groups = {None: np.arange(len(index))}
    if index.nlevels == 2:
        codes, units = pd.factorize(index.get_level_values(0))
        groups = {unit: np.flatnonzero(codes == i) for i, unit in enumerate(units.tolist())}
    for unit, rows in groups.items():
        rows = rows[np.argsort(periods.asi8[rows])]
        for i in np.flatnonzero(np.diff(periods.asi8[rows]) == 0)[:1]:
            raise DataError(
                f"{periods[rows[i]]} appears more than once in {what}"
                + ("" if unit is None else f", for {unit}")
                + ". Keep one row for each period; index a country panel by (unit, period)."
            )
        yield unit, rows, periods[rows]


def _last_years(frame: pd.DataFrame) -> list[int]:
    years = frame.index.get_level_values(-1).year.to_numpy()
    last = np.where(frame.notna().to_numpy(), years[:, None], 0).max(axis=0)
    return np.where(last > 0, last, years.max()).tolist()


def _names(frame: pd.DataFrame, what: str) -> list[str]:
    names = pd.Index([str(name) for name in frame.columns.tolist()], dtype=object)
    if names.has_duplicates:
        raise DataError(f"{what} has two columns named {names[names.duplicated()][0]!r}. Drop one.")
    return names.tolist()


def _numbers(frame: pd.DataFrame, names: Sequence[Any], what: str) -> Floats:
    if all(dtype.kind in "iufb" for dtype in frame.dtypes):
        return frame.to_numpy(dtype=float, na_value=np.nan)
    columns = []
    for name, (_, column) in zip(names, frame.items(), strict=True):
        is_plain = column.dtype.kind == "b" or column.isna().all()
        numbers = column if is_plain else as_numbers(column, str(name))
        if numbers is None:
            raise DataError(f"Column {str(name)!r} of {what} holds text, and must hold numbers.")
        columns.append(numbers.to_numpy(dtype=float, na_value=np.nan))
    return np.column_stack(columns)
