"""The data and the outside objects of a formula, joined by date on one calendar."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd

from tailreg._support.checks import suggestion
from tailreg._support.limits import check_design_size
from tailreg._support.types import Floats, Ints, Mask
from tailreg.data._categories import Categories, encode_categories
from tailreg.data._frames import as_frame, as_numbers, is_table
from tailreg.dates._calendar import Calendar, Frequency, refuse_repeats
from tailreg.dates._grid import Grid
from tailreg.errors import DataError, FormulaError


@dataclass(frozen=True)
class Dated:
    """An outside frame or Series."""

    frame: pd.DataFrame
    is_set: bool


@dataclass(frozen=True)
class Dataset:
    """Everything that a model reads, and what was known of it at each origin.

    It is a private copy, so later edits by the user do not count. Values shift in time through
    `grid.shift` alone, and the future is taken away by `cut` alone.
    """

    data: pd.DataFrame
    # The data's own calendar.
    span: Calendar
    # What the formula's other names resolved to: Dated objects, numbers, lists and functions.
    outside: Mapping[str, Any]

    @classmethod
    def of(cls, data: Any) -> Dataset:
        frame = as_frame(data).copy()
        return cls(frame, Calendar.covering(frame.index), {})

    def __reduce__(self) -> tuple[Any, ...]:
        # Plain pickle cannot store the modules and lambdas that a formula may name.
        return _unpickle, (self.data, self.span, cloudpickle.dumps(dict(self.outside)))

    def with_outside(self, objects: Mapping[str, Any]) -> Dataset:
        adopted = {name: self._adopt(name, value) for name, value in objects.items()}
        return Dataset(self.data, self.span, adopted)

    @cached_property
    def calendar(self) -> Calendar:
        """The data's periods, and earlier ones that an outside object's lags can reach."""
        firsts = [
            self.span.rows(value.frame.index, name).min()
            for name, value in self.outside.items()
            if isinstance(value, Dated) and self.has_our_frequency(value.frame.index)
        ]
        return self.span.spanning(min([0, *firsts]), len(self.span) - 1)

    @cached_property
    def grid(self) -> Grid:
        return Grid(self.calendar)

    @cached_property
    def data_rows(self) -> Ints:
        """The calendar row of each row of the data, in the data's order."""
        return self.calendar.rows(self.data.index)

    @cached_property
    def is_origin(self) -> Mask:
        mask = np.zeros(len(self.calendar), dtype=bool)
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
        self, frame: pd.DataFrame, what: str, is_set: bool
    ) -> tuple[Floats, Categories | None]:
        """A frame's numbers on the grid, and the categories that they stand for, if any."""
        check_design_size(len(self.grid), frame.shape[1], what)
        values, categories = _numbers(frame, what, is_set)
        aligned = np.full((len(self.grid), frame.shape[1]), np.nan)
        rows = self.data_rows if frame.index.is_(self.data.index) else self.rows(frame.index, what)
        inside = (rows >= 0) & (rows < len(aligned))
        aligned[rows[inside]] = values[inside]
        return aligned, categories

    def rows(self, index: pd.Index, what: str) -> Ints:
        """The calendar rows of an outside index, which must have the data's frequency."""
        if not self.has_our_frequency(index):
            ours, theirs = self.span.frequency, Frequency.of(index)
            if ours.is_dated and theirs.is_dated:
                remedy = (
                    "Give both one frequency, as with tr.read(path, freq=...), or enter a faster "
                    "series with midas(x, k)."
                )
            else:
                remedy = "Objects are joined by date, never by position, so index both by date."
            raise DataError(f"{what} is {theirs}, but the data are {ours}. {remedy}")
        refuse_repeats(self.span.frequency.ordinals(index), self.span.frequency, what)
        return self.calendar.rows(index, what)

    def cut(self, row: int) -> Dataset:
        """The dataset as it stood at an origin. Outside objects end with the calendar."""
        offset = len(self.calendar) - len(self.span)
        data = self.data[self.data_rows <= row]
        return Dataset(data, self.span.spanning(0, row - offset), self.outside)

    def faster(self, name: str) -> Dataset:
        """Dataset on the calendar of a faster outside object, through the data's last period."""
        frame = self.outside[name].frame
        span = Calendar.covering(frame.index, name)
        if (span.periods_per_year or 0) <= (self.span.periods_per_year or np.inf):
            raise DataError(
                f"midas() needs a series that is faster than the data, but {name} is "
                f"{span.frequency} and the data are {self.span.frequency}. Use lag(x, 0:k) for "
                "one frequency."
            )
        span = span.spanning(0, max(span.locate(self.span.index[-1], name, "end"), 0))
        return Dataset(pd.DataFrame(index=span.index), span, self.outside)

    def merged(self, new: pd.DataFrame) -> Dataset:
        """The dataset with `new`'s rows in the place of, or beside, the data's own."""
        self.rows(new.index, "newdata")
        rows = self.span.rows(new.index)
        span = self.span.spanning(min(0, rows.min()), max(len(self.span) - 1, rows.max()))
        known = [name for name in new.columns if name in self.data.columns]
        return Dataset(self._overlay(self.data, new[known]), span, self.outside)

    def _overlay(self, old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
        frequency = self.span.frequency
        old, new = (frame.set_axis(frequency.ordinals(frame.index)) for frame in (old, new))
        union = old.index.union(new.index)
        merged = old.reindex(union)
        kept = old[~old.index.isin(new.index)]
        replaced = {
            name: (pd.concat([kept[name], new[name]]) if len(kept) else new[name]).reindex(union)
            for name in new.columns
        }
        merged = pd.DataFrame({name: replaced.get(name, merged[name]) for name in old.columns})
        return merged.set_axis(frequency.labels(union.to_numpy()))

    def has_our_frequency(self, index: pd.Index) -> bool:
        ours, theirs = self.span.frequency, Frequency.of(index)
        if isinstance(index, pd.DatetimeIndex) and len(index) < 4:
            return ours.is_dated  # too few dates to show a frequency
        if isinstance(index, pd.PeriodIndex) and ours.kind in ("Q", "Y"):
            return ours == theirs
        return ours.kind == theirs.kind or (ours.kind, theirs.kind) == ("D", "B")

    def _adopt(self, name: str, value: Any) -> Any:
        if is_table(value):
            frame = as_frame(value, name).copy()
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


def _unpickle(data: pd.DataFrame, span: Calendar, outside: bytes) -> Dataset:
    return Dataset(data, span, cloudpickle.loads(outside))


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
                    f"Column {name!r} of {what} holds categories, and a set must be numeric. "
                    f"Leave it out, and enter it as a term of its own."
                )
            converted[name] = codes
    return np.column_stack(list(converted.values())), None
