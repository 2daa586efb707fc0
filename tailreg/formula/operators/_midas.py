"""Unrestricted mixed-frequency terms."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from tailreg._support import limits
from tailreg._support.checks import whole_number
from tailreg._support.types import Ints, Mask
from tailreg.dates._calendar import Calendar
from tailreg.dates._grid import Grid
from tailreg.formula._columns import Column, Columns
from tailreg.formula._operator import Operator, register

# The days for which a daily series may have no value, and still count as current.
LONGEST_HOLIDAY = 5


@register("midas")
@dataclass(frozen=True)
class Midas(Operator):
    """The last k observations of a faster series, up to the end of each period.

    Column [0] is the latest. A daily series skips the days on which it has no value, so that a
    holiday does not cost a period.
    """

    k: int

    examples = ("midas(monthly, 3)", "midas(diff(monthly), 2)")
    takes_several = False
    takes_faster_data = True

    def from_faster(self, x: Columns, grid: Grid) -> Columns:
        k, slow = whole_number(self.k, "midas's k"), self.site.grid
        limits.refuse_beyond(k, limits.LAG, "The number of periods in midas", "Use fewer.")
        limits.check_design_size(len(slow), k * x.width, self.site.label)
        present = x.present.reshape(-1, grid.width)
        # Periods by the faster grid's units by lags; -1 where there is no observation.
        periods = np.stack([self._periods(own, grid.calendar, k) for own in present.T], axis=1)
        rows = np.maximum(periods, 0) * grid.width + np.arange(grid.width)[:, None]
        # A series without units is common to all.
        rows, found = (
            a.reshape(-1, k).repeat(slow.width // grid.width, 0) for a in (rows, periods >= 0)
        )
        values = np.where(found[:, :, None], x.values[rows], np.nan)
        info = tuple(
            Column.derived(f"{name}[{lag}]", [old], lead=max(old.lead, 0), in_set=old.in_set)
            for name, old in zip(self.site.names(x), x.info, strict=True)
            for lag in range(k)
        )
        complete: Any = (found & x.present[rows]).all(axis=1)
        return Columns(values.transpose(0, 2, 1).reshape(len(slow), -1), info, complete)

    def _periods(self, present: Mask, calendar: Calendar, k: int) -> Ints:
        """For each period of the data, the places of one unit's last k observations."""
        # A week counts toward the period in which it ends.
        ends, closes = (own.last_days.astype(int) for own in (calendar, self.site.grid.calendar))
        daily = calendar.frequency.kind in ("B", "D")
        observed = np.flatnonzero(present) if daily else np.arange(len(ends))
        last = np.searchsorted(ends[observed], closes, side="right") - 1
        wanted = last[:, None] - np.arange(k)
        found = wanted >= 0
        if daily and len(observed):
            found &= (closes - ends[observed][last] <= LONGEST_HOLIDAY)[:, None]
        return np.append(observed, -1)[np.where(found, wanted, -1)]
