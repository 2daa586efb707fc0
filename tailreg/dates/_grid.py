"""Rows by period and unit."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.types import Floats, Ints
from tailreg.dates._calendar import Calendar


@dataclass(frozen=True)
class Grid:
    """A row for each period of a calendar and each unit, period after period.

    In that order the rows known at an origin come first, and a shift in time is one slice. One
    series has no units, and its rows are the calendar's.
    """

    calendar: Calendar
    units: tuple[Hashable, ...] | None = None

    @property
    def width(self) -> int:
        """The rows in one period."""
        return 1 if self.units is None else len(self.units)

    def __len__(self) -> int:
        return len(self.calendar) * self.width

    def periods(self, rows: Any) -> Any:
        """Each row's place on the calendar."""
        return rows // self.width

    def shift(self, values: Floats, k: int) -> Floats:
        """Period t gets its unit's period t-k. A mask is padded with False, numbers with NaN."""
        out = np.full_like(values, False if values.dtype == bool else np.nan)
        step = k * self.width
        kept = max(len(values) - abs(step), 0)
        if step >= 0:
            out[step : step + kept] = values[:kept]
        else:
            out[:kept] = values[-step:]
        return out

    def table(self, values: Floats, rows: Ints) -> Floats:
        """Values at some rows as periods by units, NaN elsewhere. Further axes are kept."""
        table = np.full((len(self), *values.shape[1:]), np.nan)
        table[rows] = values
        return table.reshape(len(self.calendar), self.width, *values.shape[1:])

    def index(self, rows: Ints) -> pd.Index:
        calendar = self.calendar
        return calendar.frequency.labels(calendar.first + calendar.step * rows).rename("origin")

    def frame(self, values: Floats, rows: Ints, columns: Any) -> pd.DataFrame:
        """Values at some rows, labelled for a user."""
        return pd.DataFrame(values, self.index(rows), columns, copy=True)

    def series(self, values: Floats, rows: Ints, name: Hashable) -> pd.Series:
        return pd.Series(values, self.index(rows), name=name, copy=True)
