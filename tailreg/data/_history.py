"""One series, as it stood on each day of publication."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.digest import digest
from tailreg._support.types import Days, Floats, Ints, Mask

NEVER = np.datetime64("NaT", "D")
DAY, _MONTH = np.timedelta64(1, "D"), np.timedelta64(1, "M")

# Vintages are taken to be missing where the wait is over both of these.
_BREAK_DAYS, _BREAK_WAITS = 400, 4


@dataclass(frozen=True, eq=False)
class History:
    """Only what each vintage changed is kept, so a value that is never revised is stored once."""

    periods: pd.PeriodIndex
    days: Days
    # Each change, as its period's position times len(days) plus its vintage's. They rise.
    keys: Ints
    # The value from that vintage on; NaN where the vintage dropped the period.
    changes: Floats

    def __reduce__(self) -> tuple[Any, ...]:
        return History, (self.periods, self.days, self.keys, self.changes)

    @classmethod
    def of_table(cls, periods: pd.PeriodIndex, days: Days, table: Floats) -> History:
        """From whole vintages: rising periods by rising days."""
        before = np.column_stack([np.full(len(table), np.nan), table[:, :-1]])
        changed = _differ(table, before)
        keys = np.flatnonzero(changed).astype(np.int32 if table.size < 2**31 else np.int64)
        return cls(periods, days, keys, table[changed])

    @classmethod
    def of_changes(
        cls, periods: pd.PeriodIndex, days: Days, rows: Ints, vintages: Ints, values: Floats
    ) -> History:
        """From values that each stand until the next for their period, in any order."""
        keys = rows.astype(np.int64) * len(days) + vintages
        order = np.argsort(keys)
        keys, rows, values = keys[order], rows[order], values[order]
        before = np.where(np.diff(rows, prepend=-1) == 0, np.roll(values, 1), np.nan)
        changed = _differ(values, before)
        return cls(periods, days, keys[changed], values[changed])

    def on(self, days: Days) -> History:
        """The same, without the vintages that change nothing, unless they are among `days`."""
        rows, vintages = np.divmod(self.keys, len(self.days))
        kept = np.isin(self.days, days)
        kept[vintages] = True
        renumbered = (np.cumsum(kept) - 1)[vintages]
        return History.of_changes(self.periods, self.days[kept], rows, renumbered, self.changes)

    def values(self, day: np.datetime64 | None) -> Floats:
        """The values at the end of a day, or the latest."""
        count = len(self.days) if day is None else self.days.searchsorted(day, side="right")
        if self.is_revised:
            return self.values_in(count - 1)
        return np.where(self.first < count, self._latest, np.nan)

    def values_in(self, vintages: Any) -> Floats:
        """Each period's value in one vintage, or in a vintage of its own. -1 is none."""
        if not len(self.keys):
            return np.full(len(self.periods), np.nan)
        wanted = (self._bases + vintages).astype(self.keys.dtype)
        found = self.keys.searchsorted(wanted, side="right") - 1
        return np.where(found >= self._starts[:-1], self.changes[found], np.nan)

    def last_held(self) -> Floats:
        """Each period's value in the last vintage that holds it."""
        values, held = np.full(len(self.periods), np.nan), ~np.isnan(self.changes)
        rows = self.keys[held] // len(self.days)
        is_last = np.diff(rows, append=-1) != 0
        values[rows[is_last]] = self.changes[held][is_last]
        return values

    @cached_property
    def is_held(self) -> Mask:
        """The periods that some vintage holds."""
        return np.diff(self._starts) > 0

    @cached_property
    def is_revised(self) -> bool:
        return len(self.keys) > self.is_held.sum()

    @cached_property
    def first(self) -> Ints:
        """The first vintage that holds each period; len(days) if none does."""
        first = np.full(len(self.periods), len(self.days))
        first[self.is_held] = self.keys[self._starts[:-1][self.is_held]] % len(self.days)
        return first

    def nth(self, n: int) -> Ints:
        """The nth vintage that holds each period; -1 if there is none."""
        width = len(self.days)
        rows, begins = np.divmod(self.keys.astype(np.int64), width)
        ends = np.where(np.diff(rows, append=-1) == 0, np.roll(begins, -1), width)
        lengths = np.where(np.isnan(self.changes), 0, ends - begins)
        earlier = np.cumsum(lengths) - lengths
        earlier -= earlier[self._starts[rows]]
        holds = (earlier < n) & (n <= earlier + lengths)
        vintages = np.full(len(self.periods), -1)
        vintages[rows[holds]] = (begins + n - 1 - earlier)[holds]
        return vintages

    def predates(self) -> Mask:
        """The periods that were first published in vintages which are not here.

        They come before the newest period of the oldest vintage, or of one that ends a break.
        """
        early = np.zeros(len(self.periods), dtype=bool)
        if not self.is_held.any():
            return early
        early[: np.flatnonzero(self.first == self.first.min())[-1]] = True
        for vintage in breaks(self.days):
            early[np.flatnonzero(self.first == vintage)[:-1]] = True
        return early

    def publication_days(self) -> Days:
        """When each period first appeared. One that `predates` was as late as the next known."""
        days, early = np.append(self.days, NEVER)[self.first], self.predates()
        known = np.flatnonzero(self.is_held & ~early)
        early = np.flatnonzero(early & self.is_held)
        model = known[np.searchsorted(known, early)]
        days[early] = as_late(days[model], self.periods[model], self.periods[early])
        return days

    def fingerprint(self) -> str:
        keys = self.keys.astype(np.int64)
        return digest(self.periods.freqstr, self.periods.asi8, self.days, keys, self.changes)

    @cached_property
    def _bases(self) -> Ints:
        return np.arange(len(self.periods), dtype=np.int64) * len(self.days)

    @cached_property
    def _starts(self) -> Ints:
        """Where each period's changes begin, and where the last period's end."""
        return np.append(self.keys.searchsorted(self._bases), len(self.keys))

    @cached_property
    def _latest(self) -> Floats:
        return self.values_in(len(self.days) - 1)


def breaks(days: Days) -> Ints:
    """The vintages that follow a wait so long that others must be missing."""
    waits = np.diff(days).astype(np.int64)
    if not len(waits):
        return waits
    return np.flatnonzero(waits > max(_BREAK_DAYS, _BREAK_WAITS * np.median(waits))) + 1


def as_late(days: Days, periods: pd.PeriodIndex, others: pd.PeriodIndex) -> Days:
    """The days that lie as long after `others` as `days` lie after `periods`."""
    if periods.freqstr.lstrip("0123456789")[0] not in "MQYA":
        return days + DAY * (others.asfreq("D", "end").asi8 - periods.asfreq("D", "end").asi8)
    # Releases keep their day of the month, or its end.
    month = days.astype("datetime64[M]")
    moved = month + _MONTH * (others.asfreq("M", "end").asi8 - periods.asfreq("M", "end").asi8)
    start, moved_start = month.astype(days.dtype), moved.astype(days.dtype)
    end, moved_end = ((own + _MONTH).astype(days.dtype) - DAY for own in (month, moved))
    return np.where(days == end, moved_end, np.minimum(moved_start + (days - start), moved_end))


def day_numbers(days: Days) -> Floats:
    """Days since 1970, and NaN for NaT, so that they go on a grid as any numbers do."""
    return np.where(np.isnat(days), np.nan, days.astype(np.int64))


def as_day(number: float) -> np.datetime64:
    """The day of such a number. NaN gives one on which nothing was published."""
    return np.datetime64("0001-01-01") if np.isnan(number) else np.datetime64(int(number), "D")


def _differ(new: Floats, old: Floats) -> Mask:
    return (new != old) & ~(np.isnan(new) & np.isnan(old))
