"""The data and the outside objects of a formula, joined by date and unit on one grid."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd

from tailreg._support.checks import listing, suggestion, switch
from tailreg._support.limits import check_design_size
from tailreg._support.types import Floats, Ints, Mask
from tailreg.data._categories import Categories, encode_categories
from tailreg.data._frames import (
    UndatedError,
    as_frame,
    as_numbers,
    is_table,
    why_unordered,
    with_text_names,
)
from tailreg.data._releases import Releases, releases_in
from tailreg.data._units import UNIT, as_country_panel, sorted_units
from tailreg.dates._calendar import Calendar, Frequency, refuse_repeats
from tailreg.dates._grid import Grid, has_units, periods_of
from tailreg.errors import DataError, FormulaError
from tailreg.io.reader._time_axis import role_of


@dataclass(frozen=True)
class Dated:
    """An outside frame or Series."""

    frame: pd.DataFrame
    is_set: bool
    # Its vintages, if it has any. The frame is one of them.
    releases: Releases | None = None


@dataclass(frozen=True)
class Dataset:
    """Everything that a model reads, and what was known of it at each origin.

    It is a private copy, so later edits by the user do not count. Values shift in time through
    `grid.shift` alone, and the future is taken away by `cut` and, for vintages, `on_day`.
    """

    data: pd.DataFrame
    # The data's own calendar.
    span: Calendar
    # What the formula's other names resolved to: Dated objects, numbers, lists and functions.
    outside: Mapping[str, Any]
    # For a country panel, whose frames have an index (unit, period): the units, and the columns
    # through which a formula reads them.
    units: tuple[Hashable, ...] | None = None
    unit_columns: tuple[str, ...] = ()
    trading_days: bool = False
    # For rows that are not periods: the user's labels, and why nothing can shift in time.
    labels: pd.Index | None = None
    unordered: str | None = None
    # The data's vintages, if they have any.
    releases: Releases | None = None

    @classmethod
    def of(cls, data: Any, unit: Any = None, trading_days: Any = False) -> Dataset:
        if releases := releases_in(data):
            return replace(Dataset.of(releases.frame(), unit, trading_days), releases=releases)
        frame = as_country_panel(data, unit)
        if frame is None:
            frame, labels, unordered = _one_series(data)
            dataset = cls(
                frame.copy(), Calendar.covering(frame.index), {}, labels=labels, unordered=unordered
            )
        else:
            names = [unit] if unit else [x for x in data.index.names if x and not role_of(x)]
            names = list(dict.fromkeys([UNIT, *(name for name in names if name not in frame)]))
            if UNIT in frame.columns:
                raise DataError(
                    "The data have a column called 'unit', which in a formula means the country. "
                    "Rename or drop it."
                )
            units = sorted_units(frame.index.unique(level=0).tolist())
            span = Calendar.covering(frame.index.unique(level=1))
            dataset = cls(frame, span, {}, units, tuple(names)).with_unit_columns()
        return dataset.on_trading_days() if switch(trading_days, "trading_days") else dataset

    def like(self, data: Any, **changes: Any) -> Dataset:
        """Other data, read as these were unless `changes` say otherwise, with the same outside."""
        columns = getattr(data, "columns", self.unit_columns[-1:])
        unit = next((name for name in self.unit_columns[::-1] if name in columns), None)
        options = {"unit": unit, "trading_days": self.trading_days, **changes}
        return replace(Dataset.of(data, **options), outside=self.outside)

    def with_unit_columns(self) -> Dataset:
        labels = pd.Categorical(self.data.index.get_level_values(0), self.units)
        return replace(self, data=self.data.assign(**dict.fromkeys(self.unit_columns, labels)))

    def on_trading_days(self) -> Dataset:
        """With a period for each day on which the data have a value."""
        data = self.data.dropna(how="all", subset=self.variables)
        days = periods_of(data.index).unique()
        span = Calendar.covering(days, frequency=Frequency.of_trading_days(days))
        return replace(self, data=data, span=span, trading_days=True)

    def of_unit(self, unit: Hashable) -> Dataset:
        """One unit as a series of its own."""

        def own(frame: pd.DataFrame) -> pd.DataFrame:
            if not has_units(frame.index):
                return frame
            return frame[frame.index.get_level_values(0) == unit].droplevel(0)

        def own_releases(releases: Releases | None) -> Releases | None:
            return releases.of_unit(unit) if releases and releases.units else releases

        data = own(self.data)
        periods = self.span.rows(data.index)
        span = self.span.spanning(periods.min(), periods.max())
        outside = {
            name: Dated(own(x.frame), x.is_set, own_releases(x.releases))
            for name, x in self.outside.items()
            if isinstance(x, Dated)
        }
        return replace(
            self,
            data=data,
            span=span,
            outside={**self.outside, **outside},
            units=None,
            releases=own_releases(self.releases),
        )

    @property
    def variables(self) -> list[str]:
        """The data's columns, but for those that name the unit."""
        return [name for name in self.data.columns if name not in self.unit_columns]

    def __reduce__(self) -> tuple[Any, ...]:
        # Plain pickle cannot store the modules and lambdas that a formula may name.
        own = {field.name: getattr(self, field.name) for field in fields(self)}
        return _unpickle, (cloudpickle.dumps(dict(own.pop("outside"))), own)

    def with_outside(self, objects: Mapping[str, Any]) -> Dataset:
        adopted = {name: self._adopt(name, value) for name, value in objects.items()}
        return replace(self, outside=adopted)

    @cached_property
    def calendar(self) -> Calendar:
        """The data's periods, and earlier ones that an outside object's lags can reach."""
        firsts = [
            self.span.rows(periods_of(value.frame.index), name).min(initial=0)
            for name, value in self.outside.items()
            if isinstance(value, Dated) and self.has_our_frequency(value.frame.index)
        ]
        return self.span.spanning(min([0, *firsts]), len(self.span) - 1)

    @cached_property
    def grid(self) -> Grid:
        return Grid(self.calendar, self.units, self.unordered)

    @cached_property
    def data_rows(self) -> Ints:
        """The grid row of each row of the data, in the data's order."""
        return self.grid.rows(self.data.index)

    @cached_property
    def is_origin(self) -> Mask:
        mask = np.zeros(len(self.grid), dtype=bool)
        mask[self.data_rows] = True
        return mask

    def frame(self, name: str) -> pd.DataFrame:
        """The frame that holds a variable, or that a predictor set's name stands for."""
        if name in self.data.columns:
            return self.data[name].to_frame()
        value = self.outside[name]
        return value.frame if isinstance(value, Dated) else self.data[self.listed(name)]

    def listed(self, name: str) -> list[str]:
        """The data's columns that an outside list names."""
        names = [str(item) for item in self.outside[name]]
        for item in names:
            if item not in self.data.columns:
                raise FormulaError(
                    f"The list {name} names {item!r}, which is not a column of the data."
                    + suggestion(item, self.data.columns)
                )
        return list(dict.fromkeys(names))

    def values(
        self, frame: pd.DataFrame, what: str, is_set: bool, owner: str | None = None
    ) -> tuple[Floats, Categories | None]:
        """A frame's numbers on the grid, and the categories that they stand for, if any.

        `owner` names the outside object that the frame is from, if it is not the data's.
        """
        check_design_size(len(self.grid), frame.shape[1], what)
        is_data = frame.index.is_(self.data.index)
        if self.span.frequency.holidays and not is_data and self.has_our_frequency(frame.index):
            frame = frame[~self.span.frequency.is_holiday(periods_of(frame.index))]
        values, categories = _numbers(frame, what, is_set)
        is_common = self.units is not None and not has_units(frame.index)
        aligned = np.full((len(self.calendar if is_common else self.grid), frame.shape[1]), np.nan)
        rows = self.data_rows if is_data else self.rows(frame.index, what)
        inside = (rows >= 0) & (rows < len(aligned))
        aligned[rows[inside]] = values[inside]
        return aligned.repeat(self.grid.width, axis=0) if is_common else aligned, categories

    def rows(self, index: pd.Index, what: str) -> Ints:
        """The grid rows of pairs (unit, period), or the calendar rows of periods alone."""
        if not self.has_our_frequency(index):
            ours, theirs = self.span.frequency, Frequency.of(periods_of(index))
            if ours.is_dated and theirs.is_dated:
                remedy = (
                    "Give both one frequency, as with tr.read(path, freq=...), or enter a faster "
                    "series with midas(x, k) or latest(x, k)."
                )
            else:
                remedy = "Objects are joined by date, never by position, so index both by date."
            raise DataError(f"{what} is {theirs}, but the data are {ours}. {remedy}")
        if has_units(index):
            return self.grid.rows(index, what)
        refuse_repeats(self.span.frequency.ordinals(index), self.span.frequency, what)
        return self.calendar.rows(index, what)

    def cut(self, origin: int) -> Dataset:
        """The dataset as it stood at an origin. Outside objects end with the calendar."""
        offset = len(self.calendar) - len(self.span)
        data = self.data[self.grid.periods(self.data_rows) <= origin]
        return replace(self, data=data, span=self.span.spanning(0, origin - offset))

    @cached_property
    def has_vintages(self) -> bool:
        outside = (value for value in self.outside.values() if isinstance(value, Dated))
        return self.releases is not None or any(value.releases for value in outside)

    def faster(self, name: str) -> Dataset:
        """A dataset on the calendar of a faster outside object, through the data's last period."""
        span = self.calendar_of(name)
        if (span.periods_per_year or 0) <= (self.span.periods_per_year or np.inf):
            raise DataError(
                f"midas() needs a series that is faster than the data, but {name} is "
                f"{span.frequency} and the data are {self.span.frequency}. Use lag(x, 0:k) for "
                "one frequency."
            )
        last = max(span.locate(self.span.index[-1], name, "end"), 0)
        return self.on_calendar(name, span.spanning(0, last))

    def calendar_of(self, name: str) -> Calendar:
        """An outside object's own periods."""
        index = self.frame(name).index
        return Calendar.covering(periods_of(index).unique() if has_units(index) else index, name)

    def on_calendar(self, name: str, span: Calendar) -> Dataset:
        """The outside objects alone, on some of the periods of one of them."""
        grid = Grid(span, self.units if has_units(self.frame(name).index) else None)
        empty = pd.DataFrame(index=grid.index(np.arange(len(grid))))
        return Dataset(empty, span, self.outside, grid.units)

    def merged(self, new: pd.DataFrame) -> Dataset:
        """The dataset with `new`'s rows in the place of, or beside, the data's own."""
        self.rows(new.index, "newdata")
        periods, units = self.span.rows(periods_of(new.index)), self.units
        span = self.span.spanning(min(0, periods.min()), max(len(self.span) - 1, periods.max()))
        if units is not None:
            units = tuple(dict.fromkeys([*units, *new.index.unique(level=0).tolist()]))
        known = [name for name in new.columns if name in self.variables]
        data = overlaid(self.data, new[known], Grid(span, units))
        merged = replace(self, data=data, span=span, units=units)
        return merged if units is None else merged.with_unit_columns()

    def _outside_frame(self, value: Any, name: str) -> pd.DataFrame:
        frame = as_country_panel(value, None, name)
        if frame is None:
            if self.labels is not None and getattr(value, "index", self.data.index).equals(
                self.labels
            ):
                value = value.reset_index(drop=True)
            return as_frame(value, name)
        if self.units is None:
            raise DataError(
                f"{name} has units, and the data are one series. Pick one unit with .loc[unit], or "
                "pass a country panel as the data."
            )
        if not frame.index.unique(level=0).isin(self.units).any():
            raise DataError(
                f"{name} has none of the data's units ({listing(self.units)}). Give both the same "
                "labels."
            )
        return frame

    def has_our_frequency(self, index: pd.Index) -> bool:
        index = periods_of(index)
        ours, theirs = self.span.frequency, Frequency.of(index)
        if isinstance(index, pd.DatetimeIndex) and len(index) < 4:
            return ours.is_dated  # too few dates to show a frequency
        if isinstance(index, pd.PeriodIndex) and ours.kind in ("Q", "Y"):
            return ours == theirs
        return ours.kind == theirs.kind or (ours.kind, theirs.kind) == ("D", "B")

    def _adopt(self, name: str, value: Any) -> Any:
        if releases := releases_in(value):
            if not self.span.frequency.is_dated:
                raise DataError(f"{name} has days of publication, so index the data by date too.")
            frame = self._outside_frame(releases.frame(), name)
            frame = frame if releases.is_set else frame.set_axis([name], axis=1)
            return Dated(frame, releases.is_set, releases)
        if is_table(value):
            frame = self._outside_frame(value, name).copy()
            if isinstance(value, pd.Series):
                return Dated(frame.set_axis([name], axis=1), False)
            if frame.shape[1] == 0:
                raise DataError(f"{name} has no columns.")
            return Dated(frame, True)
        if isinstance(value, np.ndarray | list) and self._is_one_per_row(value):
            if self.span.frequency.is_dated:
                raise DataError(
                    f"{name} has no dates, and objects are joined by date, never by position. "
                    f"Use pd.Series({name}, index=data.index), or pd.DataFrame for a matrix."
                )
            kind = pd.Series if np.ndim(value) == 1 else pd.DataFrame
            return self._adopt(name, kind(value, index=self.data.index))
        return value.copy() if isinstance(value, np.ndarray | list | dict | set) else value

    def _is_one_per_row(self, value: Any) -> bool:
        if getattr(value, "ndim", 1) not in (1, 2) or len(value) != len(self.data):
            return False
        return not all(isinstance(item, str) and item in self.data.columns for item in value)


def overlaid(old: pd.DataFrame, new: pd.DataFrame, grid: Grid) -> pd.DataFrame:
    """`old` with the values of `new` on its rows. A frame without units is first given to each."""
    if grid.units is not None and not has_units(old.index):
        old = pd.concat(dict.fromkeys(grid.units, old))
    elif grid.units is not None:
        old = old[old.index.get_level_values(0).isin(grid.units)]
    old, new = (frame.set_axis(grid.rows(frame.index)) for frame in (old, new))
    union = old.index.union(new.index)
    merged = old.reindex(union)
    kept = old[~old.index.isin(new.index)]
    replaced = {
        name: (pd.concat([kept[name], new[name]]) if len(kept) else new[name]).reindex(union)
        for name in new.columns
    }
    merged = pd.DataFrame({name: replaced.get(name, merged[name]) for name in old.columns}, union)
    first, last = grid.periods(union.min()), grid.periods(union.max())
    wider = replace(grid, calendar=grid.calendar.spanning(first, last))
    index = wider.index(union.to_numpy() - first * grid.width)
    return merged.set_axis(index.set_names([None] if grid.units is None else [UNIT, "period"]))


def _unpickle(outside: bytes, own: dict[str, Any]) -> Dataset:
    return Dataset(**own, outside=cloudpickle.loads(outside))


def _one_series(data: Any) -> tuple[pd.DataFrame, pd.Index | None, str | None]:
    """The frame; and if its rows are not periods, their labels and what says so."""
    try:
        frame = as_frame(data)
    except UndatedError as error:
        frame, reason = with_text_names(data, "data"), str(error)
        return frame.reset_index(drop=True), frame.index, reason
    frequency = Frequency.of(frame.index)
    if frame.index.is_unique or frequency.is_dated:
        is_counter = not frequency.is_dated and frame.index.name is None
        return frame, None, why_unordered(frame) if is_counter else None
    reason = (
        f"{frame.index[frame.index.duplicated()][0]} appears more than once in the data's index, "
        "so lags and targets cannot be built. Index the rows by date, number them with "
        "reset_index(drop=True), or for several countries name their column with unit=."
    )
    return frame.reset_index(drop=True), frame.index, reason


def _numbers(frame: pd.DataFrame, what: str, is_set: bool) -> tuple[Floats, Categories | None]:
    if all(dtype.kind in ("iufb" if is_set else "iuf") for dtype in frame.dtypes):
        return frame.to_numpy(dtype=float, na_value=np.nan), None
    converted: dict[str, Any] = {name: as_numbers(frame[name], name) for name in frame.columns}
    for name, column in converted.items():
        if column is None:
            codes, categories = encode_categories(frame[name])
            if not is_set:
                return codes[:, None], categories
            if not categories.is_boolean:
                raise DataError(
                    f"Column {name!r} of {what} holds categories, and a predictor set must be "
                    "numeric. Leave it out, and enter it as a term of its own."
                )
            converted[name] = codes
    return np.column_stack(list(converted.values())), None
