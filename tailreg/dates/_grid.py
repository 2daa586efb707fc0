"""Rows by period and unit."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import listing, suggestion
from tailreg._support.types import Floats, Ints, Mask
from tailreg.dates._calendar import Calendar
from tailreg.errors import ArgumentError, DataError


@dataclass(frozen=True)
class Grid:
    """A row for each period of a calendar and each unit, period after period.

    In that order the rows known at an origin come first, and a shift in time is one slice. One
    series has no units, and its rows are the calendar's.
    """

    calendar: Calendar
    units: tuple[Hashable, ...] | None = None
    # Why the rows cannot be taken as consecutive periods, with the remedy; None if they can.
    unordered: str | None = None

    @property
    def width(self) -> int:
        """The rows in one period."""
        return 1 if self.units is None else len(self.units)

    def __len__(self) -> int:
        return len(self.calendar) * self.width

    def periods(self, rows: Any) -> Any:
        """Each row's place on the calendar."""
        return rows // self.width

    def codes(self, rows: Any) -> Any:
        """Each row's place among the units."""
        return rows % self.width

    def code(self, unit: Any) -> int:
        """The place of the unit that a user names."""
        if self.units is None:
            raise ArgumentError(
                f"There is no unit {unit!r}: the data are one series. For a country panel, fit "
                "with unit= or on the result of tr.stack."
            )
        if not isinstance(unit, Hashable) or unit not in self.units:
            raise ArgumentError(
                f"There is no unit {unit!r}.{suggestion(unit, self.units)} The units are "
                f"{listing(self.units, 12)}."
            )
        return self.units.index(unit)

    def rows(self, index: pd.Index, what: str = "the data") -> Ints:
        """The row of each label, which may lie off the calendar; -1 for a unit that is not here."""
        periods = self.calendar.rows(periods_of(index), what)
        if self.units is None:
            return periods
        codes = pd.Index(self.units).get_indexer(index.get_level_values(0))
        return np.where(codes < 0, -1, periods * self.width + codes)

    def rows_in(self, other: Grid, rows: Ints) -> Ints:
        """Our rows as those of a grid that has their periods and units."""
        periods = self.periods(rows) + self.calendar.ordinal(0) - other.calendar.ordinal(0)
        return periods * other.width + self.codes_in(other)[self.codes(rows)]

    def codes_in(self, other: Grid) -> Ints:
        """Each of our units' place among another grid's, -1 if it has none."""
        if self.units == other.units:
            return np.arange(self.width)
        return pd.Index(other.units).get_indexer(pd.Index(self.units))

    def require_order(self) -> None:
        if self.unordered is not None:
            raise DataError(self.unordered)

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

    def within(self, other: Grid, marked: Mask) -> Mask:
        """The rows whose period ends in a marked row of a grid of another frequency."""
        table: Mask = marked.reshape(-1, other.width)
        if self.width != other.width:
            table = np.asarray(table.all(axis=1, keepdims=True))
        ends, closes = self.calendar.last_days, other.calendar.last_days
        opens = other.calendar.spanning(-1, -1).last_days[0]
        places = np.searchsorted(closes, ends)
        inside = (ends > opens) & (places < len(closes))
        return (table[np.minimum(places, len(closes) - 1)] & inside[:, None]).ravel()

    def label(self, row: int) -> str:
        date = self.calendar.label(self.periods(row))
        return date if self.units is None else f"{date} for {self.units[self.codes(row)]}"

    def index(self, rows: Ints) -> pd.Index:
        """The rows' labels in their own order: origins, or pairs (unit, origin)."""
        calendar = self.calendar
        if self.units is None:
            return calendar.frequency.labels(calendar.first + calendar.step * rows).rename("origin")
        levels, codes = (
            [pd.Index(self.units), calendar.index],
            [self.codes(rows), self.periods(rows)],
        )
        return pd.MultiIndex(levels, codes, names=["unit", "origin"]).remove_unused_levels()

    def by_unit(self, rows: Ints) -> Ints | slice:
        """What puts increasing rows in the order that users see: unit after unit."""
        return slice(None) if self.units is None else np.argsort(self.codes(rows), kind="stable")

    def frame(self, values: Floats, rows: Ints, columns: Any) -> pd.DataFrame:
        """Values at some rows, labelled for a user."""
        order = self.by_unit(rows)
        return pd.DataFrame(values[order], self.index(rows[order]), columns, copy=True)

    def series(self, values: Floats, rows: Ints, name: Hashable) -> pd.Series:
        order = self.by_unit(rows)
        return pd.Series(values[order], self.index(rows[order]), name=name, copy=True)


def has_units(index: pd.Index) -> bool:
    return index.nlevels > 1


def periods_of(index: pd.Index) -> pd.Index:
    """The dates of an index of dates, or of pairs (unit, date)."""
    return index.get_level_values(-1) if has_units(index) else index


def spelled(label: Any) -> str:
    """An origin, or a pair (unit, origin), as text."""
    return " ".join(map(str, label)) if isinstance(label, tuple) else str(label)
