"""Frequencies, and dates as whole numbers that count periods."""

from __future__ import annotations

import datetime
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support import limits
from tailreg._support.cells import text_of
from tailreg._support.notices import warn
from tailreg._support.types import Days, Ints, Mask
from tailreg.dates._numbers import is_year
from tailreg.dates._spellings import Stamp, spelled_date
from tailreg.errors import ArgumentError, DataError, DataWarning

_WEEKDAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")
_PER_YEAR = {"Y": 1, "Q": 4, "M": 12, "W": 52, "B": 252, "D": 365, "int": 1}
_WORDS = {
    "Y": "annual",
    "Q": "quarterly",
    "M": "monthly",
    "W": "weekly",
    "B": "business-daily",
    "D": "daily",
    "int": "numbered, not dated",
}


@dataclass(frozen=True)
class Frequency:
    """A pandas period code, "B" for business days, or "int" for numbered periods."""

    code: str
    # The weekdays that are no periods, where trading days are counted. 0 is 1 January 1970.
    holidays: tuple[int, ...] = field(default=(), repr=False)

    @classmethod
    def of(cls, index: pd.Index) -> Frequency:
        """The frequency that an index of periods, dates or integers has."""
        if isinstance(index, pd.PeriodIndex):
            code = index.freqstr.lstrip("0123456789").replace("A-", "Y-")
            if code == "D":
                return cls("D" if (index.day_of_week >= 5).any() else "B")
            return cls(code)
        if isinstance(index, pd.DatetimeIndex):
            return cls(_infer_code(index.tz_localize(None)))
        return cls("int")

    @classmethod
    def of_trading_days(cls, index: pd.Index) -> Frequency:
        """The frequency whose periods are the index's own weekdays."""
        if cls.of(index).code != "B":
            raise ArgumentError(
                f"trading_days=True is for daily data without weekends, and these are "
                f"{cls.of(index)}. Leave it out, or drop the rows at weekends."
            )
        days = _days(index)
        span = np.arange(days.min(), days.max() + 1)
        closed = np.is_busday(span.astype("datetime64[D]")) & ~np.isin(span, days)
        return cls("B", tuple(span[closed].tolist()))

    @cached_property
    def _week(self) -> np.busdaycalendar:
        return np.busdaycalendar(holidays=np.array(self.holidays, dtype="datetime64[D]"))

    def __getstate__(self) -> dict[str, Any]:
        return {"code": self.code, "holidays": self.holidays}

    def is_holiday(self, index: pd.Index) -> Mask:
        if not self.holidays:
            return np.zeros(len(index), dtype=bool)
        return np.isin(_days(index), self.holidays)

    @property
    def kind(self) -> str:
        return self.code.partition("-")[0]

    @property
    def is_dated(self) -> bool:
        return self.code != "int"

    def __str__(self) -> str:
        if self.holidays:
            return "on trading days"
        return _WORDS.get(self.kind, f"of frequency {self.code}")

    def ordinals(self, index: pd.Index) -> Ints:
        """The number of the period that holds each label."""
        if not self.is_dated:
            return np.asarray(index, dtype=np.int64)
        if isinstance(index, pd.DatetimeIndex):
            index = index.tz_localize(None).to_period("D" if self.code == "B" else self.code)
        if self.code == "B":
            days = index.asfreq("D").asi8.astype("datetime64[D]")
            return np.busday_count(np.datetime64(0, "D"), days, busdaycal=self._week).astype(
                np.int64
            )
        return np.asarray(index.asfreq(self.code).asi8)

    def labels(self, ordinals: Ints) -> pd.Index:
        if not self.is_dated:
            return pd.Index(ordinals)
        if self.code == "B":
            days = np.busday_offset(
                np.datetime64(0, "D"), ordinals, "forward", busdaycal=self._week
            ).astype(np.int64)
            return pd.PeriodIndex.from_ordinals(days, freq="D")
        return pd.PeriodIndex.from_ordinals(ordinals, freq=self.code)


def _days(index: pd.Index) -> Ints:
    is_moments = isinstance(index, pd.DatetimeIndex)
    return (index.tz_localize(None).to_period("D") if is_moments else index.asfreq("D")).asi8


def _infer_code(dates: pd.DatetimeIndex) -> str:
    days = np.unique(dates.to_numpy().astype("datetime64[D]"))
    if len(days) < dates.nunique():
        raise DataError(
            "The dates have several times in one day. Average them by day, or use a PeriodIndex."
        )
    gaps = np.diff(days).astype(np.int64)
    months = np.diff(days.astype("datetime64[M]")).astype(np.int64)
    if gaps.size == 0:
        return "D"
    every_four_weeks = gaps.size > 12 and (gaps % 28 == 0).all()
    if np.median(gaps) >= 25 and not every_four_weeks:
        # The commonest spacing decides, so a stray date is reported as a repeat.
        spacing = np.bincount(months[months > 0]).argmax() if (months > 0).any() else 1
        spacing = 1 if spacing % 3 else spacing
        return "Y-DEC" if spacing % 12 == 0 else "Q-DEC" if spacing % 3 == 0 else "M"
    weekdays = np.unique(dates.day_of_week)
    keeps_its_day = max(np.mean(gaps % 7 == 0), np.bincount(dates.day_of_week).max() / len(dates))
    if keeps_its_day > 0.6 and gaps.min() >= 3:
        # The week ends on the latest day in use, so a holiday's Thursday joins its Friday.
        return f"W-{_WEEKDAYS[weekdays.max()]}"
    return "D" if weekdays.max() >= 5 else "B"


def is_business_daily(days: pd.Index) -> bool:
    """Whether weekend days are so few that they are strays."""
    return bool(np.mean(days.day_of_week >= 5) < 0.02)


@dataclass(frozen=True)
class Calendar:
    """Consecutive periods. Row i is ordinal `first + i * step`; half-years have step 2."""

    frequency: Frequency
    first: int
    length: int
    step: int = 1

    @classmethod
    def covering(
        cls, index: pd.Index, what: str = "the data", frequency: Frequency | None = None
    ) -> Calendar:
        """The shortest calendar that holds every label, each of which must be unique."""
        frequency = frequency or Frequency.of(index)
        ordinals = np.sort(frequency.ordinals(index))
        refuse_repeats(ordinals, frequency, what)
        if frequency.code == "D" and what == "the data" and is_business_daily(index):
            strays = index[index.day_of_week >= 5]
            warn(
                f"The data are on business days but for {len(strays)} at weekends, the first on "
                f"{str(strays.min())[:10]}. They are taken as calendar days, so most Mondays have "
                "no lag. Drop those rows: data[data.index.day_of_week < 5].",
                DataWarning,
            )
        gaps = np.diff(ordinals)
        step = int(np.gcd.reduce(gaps)) if len(gaps) > 2 else 1
        length = (int(ordinals[-1]) - int(ordinals[0])) // step + 1
        limits.refuse_beyond(
            length,
            limits.PERIODS,
            f"The number of periods from the first to the last row of {what}",
            "Index the rows by date, or number them with reset_index(drop=True).",
        )
        return cls(frequency, int(ordinals[0]), length, step)

    def __len__(self) -> int:
        return self.length

    @cached_property
    def index(self) -> pd.Index:
        return self.frequency.labels(self.first + self.step * np.arange(self.length))

    @cached_property
    def last_days(self) -> Days:
        """The day on which each period ends."""
        return period_ends(self.index)

    @property
    def periods_per_year(self) -> float | None:
        """None for numbered periods, whose length is unknown."""
        per_year = _PER_YEAR.get(self.frequency.kind) if self.frequency.is_dated else None
        return per_year and per_year / self.step

    def ordinal(self, row: int) -> int:
        """A number for the row's period that does not depend on where the calendar starts."""
        return (self.first + self.step * int(row)) // self.step

    def label(self, row: int) -> str:
        return str(self.frequency.labels(np.array([self.first + self.step * row]))[0])

    def rows(self, index: pd.Index, what: str = "the data") -> Ints:
        """Each label's row, which may lie before or after the calendar."""
        offsets = self.frequency.ordinals(index) - self.first
        between = np.flatnonzero(offsets % self.step)
        if between.size:
            raise DataError(
                f"{index[between[0]]} in {what} falls between two periods of the data, which come "
                f"every {self.step} steps. Give both the same frequency."
            )
        return offsets // self.step

    def spanning(self, first_row: int, last_row: int) -> Calendar:
        first = self.first + self.step * int(first_row)
        return Calendar(self.frequency, first, int(last_row - first_row + 1), self.step)

    def locate(self, when: Any, name: str, side: str = "start") -> int:
        """The row of a date. A longer span, such as "1990", gives its first or last period."""
        try:
            ordinal = self._ordinal_of(when, side)
        except (TypeError, ValueError, AttributeError, OverflowError):
            example = self.label(self.length // 2)
            raise ArgumentError(
                f"{name}={when!r} is not a date of the data. Write it like {example!r}."
            ) from None
        offset = ordinal - self.first
        return -(-offset // self.step) if side == "start" else offset // self.step

    def _ordinal_of(self, when: Any, side: str) -> int:
        code, kind = self.frequency.code, self.frequency.kind
        if not self.frequency.is_dated:
            if isinstance(when, bool) or int(when) != float(when):
                raise ValueError(when)
            return int(when)
        if kind not in _PER_YEAR:
            # Hours and shorter periods.
            return int(pd.Period(str(when)).asfreq(code, how=side).ordinal)
        span = _as_period(when, kind)
        if kind in ("Q", "Y") and span.freqstr[0] == kind:
            # "1990Q4" means the data's own 1990Q4, in fiscal years too.
            return int(pd.Period(str(span), freq=code).ordinal)
        day = span.asfreq("D", how=side)
        is_closed = day.day_of_week >= 5 or day.ordinal in self.frequency.holidays
        ends_closed = code == "B" and side == "end" and is_closed
        return int(self.frequency.ordinals(pd.PeriodIndex([day]))[0]) - ends_closed


def _as_period(when: Any, kind: str) -> pd.Period:
    if isinstance(when, pd.Period):
        return when
    if isinstance(when, datetime.date | np.datetime64):
        return pd.Period(pd.Timestamp(when).tz_localize(None), freq="D")
    return period_of(when, kind)


def period_ends(periods: pd.PeriodIndex) -> Days:
    return periods.asfreq("D", how="end").asi8.astype("datetime64[D]")


def refuse_repeats(ordinals: Ints, frequency: Frequency, what: str) -> None:
    ordered = np.sort(ordinals)
    repeated = ordered[1:][np.diff(ordered) == 0]
    if repeated.size:
        remedy = (
            "Keep one row for each period, or for several countries name their column with unit=."
            if frequency.is_dated
            else "Index the rows by date, or number them with reset_index(drop=True)."
        )
        date = frequency.labels(repeated[:1])[0]
        raise DataError(f"{date} appears more than once in {what}. {remedy}")


def period_of(when: Any, kind: str) -> pd.Period:
    """The span that `when` names, for data of this kind. ValueError unless it is beyond doubt."""
    text = text_of(when)
    stamp = spelled_date(text)
    if text.isdecimal() and is_year(text[:4]) and len(text) in (4, 6, 8):
        parts = [int(text[start : start + 2]) for start in range(4, len(text), 2)]
        stamp = Stamp("YMD"[len(parts)], int(text[:4]), *parts)
    if stamp is None or stamp.year < 100:
        # pandas knows years outside 1000 to 2999, which simulated data can reach.
        if not text[:4].isdecimal() or "." in text or 1000 <= int(text[:4]) < 3000:
            raise ValueError(text)
        return pd.Period(text)
    form, year, first, second = stamp
    if form == "Y":
        return pd.Period(year=year, freq="Y")
    if form == "Q" or (form == "n" and kind == "Q" and first <= 4):
        return pd.Period(year=year, quarter=first, freq="Q")
    if form == "H":
        return pd.Period(year=year, quarter=2 * first, freq="Q")
    if form == "W":
        return pd.Period(datetime.date.fromisocalendar(year, first, 7), freq="W")
    if form == "ab":
        if first != second and max(first, second) <= 12:
            raise ValueError(text)
        form, (first, second) = "D", sorted((first, second))
    return pd.Period(datetime.date(year, first, second), freq="D" if form == "D" else "M")
