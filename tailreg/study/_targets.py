"""The series that a study puts, one after another, in the place of a model's target."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.types import Floats, Ints
from tailreg.data._dataset import Dataset
from tailreg.data._frames import as_frame
from tailreg.dates._calendar import Calendar
from tailreg.errors import DataError


@dataclass(frozen=True)
class Targets:
    calendar: Calendar
    # The dates that the user gave, which may skip periods.
    index: pd.Index
    names: list[str]
    # Series by periods of the calendar.
    values: Floats

    @classmethod
    def of(cls, targets: Any) -> Targets:
        frame = as_frame(targets, "targets")
        if frame.shape[1] == 0:
            raise DataError("targets has no columns. Give a DataFrame with one for each series.")
        calendar = Calendar.covering(frame.index, "targets")
        values, _ = Dataset(frame, calendar, {}).values(frame, "targets", True)
        return cls(calendar, frame.index, list(frame.columns), np.ascontiguousarray(values.T))

    def __len__(self) -> int:
        return len(self.names)

    @property
    def no_data(self) -> Dataset:
        """Dataset with the targets' dates and no column."""
        return Dataset(pd.DataFrame(index=self.index), self.calendar, {})

    @property
    def longest_first(self) -> Ints:
        return np.argsort(np.isnan(self.values).sum(axis=1), kind="stable")

    def offset(self, calendar: Calendar) -> int:
        """The row of a wider calendar at which this one starts."""
        return (self.calendar.first - calendar.first) // calendar.step

    def widened(self, values: Floats, calendar: Calendar) -> Floats:
        """A value for each of these periods, on a wider calendar."""
        wide, first = np.full(len(calendar), np.nan), self.offset(calendar)
        wide[first : first + len(values)] = values
        return wide

    def narrowed(self, values: Floats, rows: Ints, calendar: Calendar) -> Floats:
        """Values at some rows of a wider calendar, on this one."""
        narrow = np.full((len(self.calendar), *values.shape[1:]), np.nan)
        rows = rows - self.offset(calendar)
        inside = (rows >= 0) & (rows < len(narrow))
        narrow[rows[inside]] = values[inside]
        return narrow
