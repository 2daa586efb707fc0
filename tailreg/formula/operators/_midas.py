"""Unrestricted mixed-frequency terms."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tailreg._support import limits
from tailreg._support.checks import whole_number
from tailreg.dates._calendar import Calendar
from tailreg.formula._columns import Column, Columns
from tailreg.formula._operator import Operator, register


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

    def from_faster(self, x: Columns, calendar: Calendar) -> Columns:
        k, slow = whole_number(self.k, "midas's k"), self.site.grid.calendar
        limits.refuse_beyond(k, limits.LAG, "The number of periods in midas", "Use fewer.")
        limits.check_design_size(len(slow), k * x.width, self.site.label)
        # A week counts toward the period in which it ends.
        ends = calendar.index.asfreq("D", how="end").asi8
        closes = slow.index.asfreq("D", how="end").asi8
        daily = calendar.frequency.kind in ("B", "D")
        rows = np.flatnonzero(x.present) if daily else np.arange(len(ends))
        last = np.searchsorted(ends[rows], closes, side="right") - 1
        wanted = last[:, None] - np.arange(k)
        found = wanted >= 0
        if daily and len(rows):
            found &= (closes - ends[rows][last] <= _LONGEST_HOLIDAY)[:, None]
        picked = np.append(rows, 0)[np.where(found, wanted, -1)]
        values = np.where(found[:, :, None], x.values[picked], np.nan)
        info = tuple(
            Column.derived(f"{name}[{lag}]", [old], lead=max(old.lead, 0), in_set=old.in_set)
            for name, old in zip(self.site.names(x), x.info, strict=True)
            for lag in range(k)
        )
        present = (found & x.present[picked]).all(axis=1)
        return Columns(values.transpose(0, 2, 1).reshape(len(slow), -1), info, present)


_LONGEST_HOLIDAY = 5
