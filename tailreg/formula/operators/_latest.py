"""The newest observations that are published by each forecast date."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from tailreg._support import limits
from tailreg._support.checks import whole_number
from tailreg._support.types import Floats, Ints, Mask
from tailreg.data._history import as_late, day_numbers
from tailreg.dates._calendar import Calendar
from tailreg.dates._grid import Grid
from tailreg.formula._columns import Column, Columns
from tailreg.formula._operator import Operator, register
from tailreg.formula.operators._midas import LONGEST_HOLIDAY

# A series whose next value is this many days overdue has been discontinued.
_LONGEST_WAIT = 366


@dataclass(frozen=True)
class Schedule:
    """When a series' values appear, and when they are asked for. Days are numbers."""

    # The rows of its own grid by its columns.
    published: Floats
    # For each column, the day up to which it is known what was published.
    known_until: Floats
    # For each period of the data.
    forecast_days: Floats


@register("latest")
@dataclass(frozen=True)
class Latest(Operator):
    """The last k observations of a series of any frequency. Column [0] is the newest."""

    k: int = 1

    examples = ("latest(monthly, 2)", "latest(diff(monthly))", "pc(latest(X))")
    takes_several = False
    takes_faster_data = True

    schedule: Schedule | None = field(default=None, kw_only=True, compare=False, repr=False)

    def from_faster(self, x: Columns, grid: Grid) -> Columns:
        k, slow, schedule = whole_number(self.k, "latest's k"), self.site.grid, self.schedule
        assert schedule is not None
        limits.refuse_beyond(k, limits.LAG, "The number of periods in latest", "Use fewer.")
        limits.check_design_size(len(slow), k * x.width, self.site.label)
        values: Floats = np.full((len(slow.calendar), grid.width, x.width, k), np.nan)
        for unit, place in np.ndindex(grid.width, x.width):
            own, days = (a[unit :: grid.width, place] for a in (x.values, schedule.published))
            wanted = _newest(~np.isnan(own), days, place, grid.calendar, schedule)
            observed = np.append(own[~np.isnan(own + days)], np.nan)
            lags = wanted[:, None] - np.arange(k)
            values[:, unit, place] = observed[np.maximum(lags, -1)]
        # A series without units is common to all.
        begun = _all_begun(x.values.reshape(-1, grid.width, x.width), values[..., -1])
        values, begun = (a.repeat(slow.width // grid.width, axis=1) for a in (values, begun))
        values = values.reshape(len(slow), -1)
        info = tuple(
            Column.derived(
                name if k == 1 else f"{name}[{lag}]",
                [old],
                lead=max(old.lead, 0),
                in_set=old.in_set,
            )
            for name, old in zip(self.site.names(x), x.info, strict=True)
            for lag in range(k)
        )
        missing, in_set = np.isnan(values), np.array([column.in_set for column in info])
        is_half = 2 * missing[:, in_set].sum(axis=1) <= in_set.sum()
        return Columns(values, info, is_half & ~missing[:, ~in_set].any(axis=1) & begun.ravel())


def _all_begun(series: Floats, newest: Floats) -> Mask:
    """Origins by units: whether every column that starts with the first has appeared.

    Otherwise a set's slower columns would look as if they started late, and would sit out.
    """
    has_value = ~np.isnan(series)
    firsts = has_value[has_value.any(axis=2).argmax(axis=0), np.arange(series.shape[1])]
    return np.asarray((np.maximum.accumulate(~np.isnan(newest)) | ~firsts).all(axis=2))


def _newest(
    has_value: Mask, days: Floats, column: int, calendar: Calendar, schedule: Schedule
) -> Ints:
    """For each forecast date, the place among a series' observations of the newest, or -1."""
    periods, asked = np.flatnonzero(has_value & ~np.isnan(days)), schedule.forecast_days
    if periods.size == 0:
        return np.full(len(asked), -1)
    # A hole that was filled later holds up nothing. Until then, its vintages have no value there.
    days = np.minimum.accumulate(days[periods][::-1])[::-1]
    newest = np.searchsorted(days, asked, side="right") - 1
    following = calendar.spanning(1, len(calendar)).index[periods]
    due = day_numbers(as_late(days.astype("datetime64[D]"), calendar.index[periods], following))
    due += LONGEST_HOLIDAY if calendar.frequency.kind in ("B", "D") else 0
    # Past the end of the data, a value that is due would be there on the day, and we lack it.
    patience = np.where(asked > schedule.known_until[column], 0, _LONGEST_WAIT)
    return np.where(asked < due[newest] + patience, newest, -1)
