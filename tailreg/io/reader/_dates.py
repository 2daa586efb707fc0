"""A column of cells as dates. The whole column settles what one cell leaves open."""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np
import pandas as pd

from tailreg._support.cells import Cell, quoted, text_of
from tailreg._support.types import Ints, Mask
from tailreg.dates._calendar import Frequency
from tailreg.dates._numbers import is_year, numbered_dates
from tailreg.dates._spellings import PLAIN_NUMBER, Stamp, spelled_date
from tailreg.errors import DataError

KIND_WORDS = {
    "Y": "annual",
    "H": "half-yearly",
    "Q": "quarterly",
    "M": "monthly",
    "W": "weekly",
    "D": "daily",
}
_MONTHS_IN = {"Y": 12, "H": 6, "Q": 3}
# A year of two digits is at most this far in the future.
_YEARS_AHEAD = 15
# Serials that stop before this year would be recent dates if counted as R or Stata count.
_RECENT_SERIALS = 1980
_UTC_HOUR = re.compile(r".*[T ](00|1[2-9]|2[0-3]):[03]0:00(\.0+)? ?(Z|UTC|\+00(:?00)?)")


@dataclass(frozen=True)
class Hints:
    """The user's arguments that bear on dates, and how to name a row in a message."""

    place: Callable[[int], str]
    dayfirst: bool | None = None
    # The first letter of freq=.
    kind: str | None = None


@dataclass(frozen=True)
class Dates:
    """A day in each row's period, and the kind of period that its cell spelled."""

    days: np.ndarray
    kinds: np.ndarray
    # Something that had to be assumed, for a warning.
    assumption: str = ""

    def take(self, rows: Mask | Ints) -> Dates:
        return replace(self, days=self.days[rows], kinds=self.kinds[rows])

    @property
    def moments(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.days.astype("datetime64[s]"))

    def periods(self) -> pd.PeriodIndex:
        """The periods of dates of one kind, at the frequency that their spacing shows."""
        kind = self.kinds[0]
        if kind == "M":
            spacing = int(np.gcd.reduce(np.diff(self.days.astype("datetime64[M]")).astype(int)))
            kind = "M" if spacing % 3 or not spacing else "Q" if spacing % 12 else "Y"
        elif kind == "D":
            kind = Frequency.of(self.moments).code
        return self.moments.to_period({"H": "Q", "B": "D"}.get(kind, kind))


def parse_dates(cells: Sequence[Cell], hints: Hints) -> Dates | None:
    """None for plain numbers that follow no convention for dates; otherwise dates or an error."""
    stamps = [spelled_date(cell) for cell in cells]
    plain = {row: text_of(cells[row]) for row, stamp in enumerate(stamps) if stamp is None}
    for row, text in plain.items():
        if not PLAIN_NUMBER.fullmatch(text):
            refuse_date(cells[row], hints.place(row))
    if len(plain) == len(cells):
        return _numbered(list(plain.values()), cells, hints)
    for row, text in plain.items():
        # A workbook's cell that lost its date format, or an annual row among others.
        alone = [Stamp("Y", int(text))] if is_year(text) else numbered_dates([text])
        stamps[row] = alone[0] if alone else refuse_date(cells[row], hints.place(row))
    return from_stamps([stamp for stamp in stamps if stamp], cells, hints)


def _numbered(texts: list[str], cells: Sequence[Cell], hints: Hints) -> Dates | None:
    stamps = numbered_dates(texts)
    if stamps is None:
        return None
    dates, latest = from_stamps(stamps, cells, hints), max(stamp.year for stamp in stamps)
    are_serials = stamps[0].kind == "D" and float(texts[0].replace(",", ".")) < 1e6
    if not are_serials or latest >= _RECENT_SERIALS:
        return dates
    assumption = (
        f"are counts of days, and were read as Excel's, which ends them in {latest}. Stata and SAS "
        "count from 1960: give date= and date_format='%td'. R counts from 1970: export its "
        "counts as dates."
    )
    return replace(dates, assumption=assumption)


def refuse_date(cell: Cell, place: str) -> NoReturn:
    if text_of(cell) == "":
        raise DataError(
            f"There is no date at {place}. Fill it in or drop the row. tr.read also takes the "
            "rows= to read."
        )
    raise DataError(
        f"{quoted(cell)} at {place} is not a date that can be read. Write it like 1990-01-31, "
        "1990-01 or 1990Q1, or drop the row. tr.read also takes a date_format=, or the "
        "rows= to read."
    )


def from_stamps(stamps: Sequence[Stamp], cells: Sequence[Cell], hints: Hints) -> Dates:
    kinds = np.array([stamp.kind for stamp in stamps], dtype="U2")
    years, first, second = np.array([stamp[1:] for stamp in stamps], dtype=np.int64).T
    assumption = _add_centuries(years)
    _settle_month_or_quarter(kinds, years, first, cells, hints)
    either = kinds == "ab"
    kinds[either] = "D"
    for kind, months in _MONTHS_IN.items():
        first[kinds == kind] *= months
    weeks = np.flatnonzero(kinds == "W").tolist()
    for row in weeks:
        try:
            day = datetime.date.fromisocalendar(years[row], first[row], 7)
        except ValueError:
            refuse_date(cells[row], hints.place(row))
        years[row], first[row], second[row] = day.year, day.month, day.day
    days = _days(years, first, second)
    if either.any():
        _refuse_year_first(stamps, cells, hints)
        swapped = np.where(either, _days(years, second, first), days)
        days = _settle_day_order(Dates(days, kinds), Dates(swapped, kinds), cells, hints)
    for row in np.flatnonzero(np.isnat(days))[:1].tolist():
        refuse_date(cells[row], hints.place(row))
    if either.any():
        _refuse_half_converted(days, int(either.argmax()), cells, hints)
    elif are_swapped(days) and hints.dayfirst is not False:
        if hints.dayfirst is None:
            raise DataError(
                f"All dates from {hints.place(0)} on fall on 1 to 12 January, so a program has "
                "probably swapped day and month. Read the file with tr.read(path, dayfirst=True) "
                "to swap them back, or dayfirst=False to keep them."
            )
        days = _days(years, second, first)
    if late := _late_hour(cells):
        assumption = (
            f"are late hours in UTC, such as {quoted(late)}, and were read as the days "
            "written. If they stand for midnight further east, each is a day early: export them "
            "in local time."
        )
    return _of_one_kind(Dates(days, kinds, assumption))


def _late_hour(cells: Sequence[Cell]) -> str | None:
    """An evening in UTC, if every cell is one or is midnight, as London's winter days are."""
    late = None
    for cell in cells:
        if not (isinstance(cell, str) and (time := _UTC_HOUR.fullmatch(cell))):
            return None
        late = late or (cell if time[1] != "00" else None)
    return late


def _of_one_kind(dates: Dates) -> Dates:
    """Days among months, quarters or years stand for those, if each has a period to itself."""
    are_days = dates.kinds == "D"
    others = set(dates.kinds[~are_days].tolist())
    if not are_days.any() or others not in ({"M"}, {"Q"}, {"Y"}):
        return dates
    kind, days = others.pop(), dates.take(are_days)
    periods = dates.moments.to_period(kind)
    if periods[are_days].nunique() < len(np.unique(days.days)):
        return dates
    if periods[are_days].isin(periods[~are_days]).any() and days.periods().freqstr[0] != kind:
        return dates
    months = periods.asfreq("M", how="end").asi8.astype("datetime64[M]")
    return replace(
        dates, days=months.astype("datetime64[D]"), kinds=np.full_like(dates.kinds, kind)
    )


def are_swapped(days: np.ndarray) -> bool:
    """Whether these are the firsts of months, with the month taken for the day."""
    years = days.astype("datetime64[Y]")
    if not ((days - years).astype("timedelta64[D]").astype(int) < 12).all():
        return False
    count = len(np.unique(years))
    return count > 1 and len(np.unique(days)) > 1.5 * count


def is_ordered(values: np.ndarray) -> bool:
    steps = np.diff(values.astype(np.int64))
    return bool((steps >= 0).all() or (steps <= 0).all())


def _days(years: Ints, months: Ints, days: Ints) -> np.ndarray:
    """NaT where there is no such day."""
    month = ((years - 1970) * 12 + months - 1).astype("datetime64[M]")
    day = month.astype("datetime64[D]") + (days - 1).astype("timedelta64[D]")
    exists = (months >= 1) & (months <= 12) & (day.astype("datetime64[M]") == month)
    return np.where(exists, day, np.datetime64("NaT", "D"))


def _add_centuries(years: Ints) -> str:
    """Complete years of two digits in place, and say what was assumed."""
    short = years < 100
    if not short.any():
        return ""
    digits, latest = years[short], datetime.date.today().year + _YEARS_AHEAD
    steps = (np.diff(digits) + 50) % 100 - 50
    if is_ordered(np.cumsum([0, *steps])) and (np.abs(steps) <= 1).all():
        running = digits[0] + np.cumsum([0, *steps])
        years[short] = running + (latest - running.max()) // 100 * 100
    else:
        years[short] = latest - (latest - digits) % 100
    if not short.all():
        # Among years of four digits, the nearest century is meant.
        known = years[~short]
        nearest = digits + np.round((np.median(known) - digits) / 100).astype(int) * 100
        if known.min() - 1 <= nearest.min() and nearest.max() <= known.max() + 1:
            years[short] = nearest
            return ""
    if {1999, 2000} <= set(years.tolist()) or (
        is_ordered(years) and min(years) < 2000 <= max(years)
    ):
        return ""
    return (
        f"have years of two digits, read as {years[short].min()} to {years[short].max()}. Write "
        "them with four to settle the century."
    )


def _settle_month_or_quarter(
    kinds: np.ndarray, years: Ints, periods: Ints, cells: Sequence[Cell], hints: Hints
) -> None:
    rows = np.flatnonzero((kinds == "n") | (kinds == "nn"))
    if not rows.size:
        return
    seen, several_years = set(periods[rows].tolist()), len(set(years[rows])) > 1
    example = f"{quoted(cells[rows[0]])} at {hints.place(rows[0])}"
    if several_years and (periods[rows] == (years[rows] + 1) % 100).all():
        raise DataError(f"{example} looks like a fiscal year. Give each row a single year.")
    could_be_quarters = seen <= {1, 2, 3, 4}
    is_padded = (kinds[rows] == "nn").all()
    wraps_at_four = several_years and (len(seen) == 4 if is_padded else 4 in seen)
    if could_be_quarters and wraps_at_four:
        kinds[rows] = "Q"
    elif not could_be_quarters or is_padded:
        kinds[rows] = "M"
    elif hints.kind in ("M", "Q"):
        kinds[rows] = hints.kind
    else:
        raise DataError(
            f"{example} could be a month or a quarter, and no other row settles it. Read the "
            "file with tr.read(path, freq='M') or freq='Q', or write dates like 1990Q1."
        )


def _settle_day_order(
    month_first: Dates, day_first: Dates, cells: Sequence[Cell], hints: Hints
) -> np.ndarray:
    readings = {False: month_first, True: day_first}
    faults = {order: np.isnat(dates.days) for order, dates in readings.items()}
    if hints.dayfirst is not None:
        contrary = faults[hints.dayfirst] & ~faults[not hints.dayfirst]
        for row in np.flatnonzero(contrary)[:1].tolist():
            raise DataError(
                f"{quoted(cells[row])} at {hints.place(row)} is no date with "
                f"dayfirst={hints.dayfirst}. Leave the argument out, or correct the cell."
            )
        return readings[hints.dayfirst].days
    if faults[False].any() or faults[True].any():
        return readings[bool(faults[True].sum() < faults[False].sum())].days
    if month_first.periods().equals(day_first.periods()):
        return month_first.days
    is_open = any(_is_working_week(np.unique(dates.days)) for dates in readings.values())
    for shows_order in () if is_open else (_is_monthly, _is_evenly_spaced):
        fitting = [dates.days for dates in readings.values() if shows_order(np.unique(dates.days))]
        if len(fitting) == 1:
            return fitting[0]
    row = int(np.argmax(month_first.days != day_first.days))
    raise DataError(
        f"{quoted(cells[row])} at {hints.place(row)} could be {day_first.days[row]} or "
        f"{month_first.days[row]}, and no other row settles it. Read the file with "
        "tr.read(path, dayfirst=True) or dayfirst=False, or write dates year first."
    )


def _is_monthly(days: np.ndarray) -> bool:
    """Whether all fall on the first of a month, or on one day of it in several years."""
    into_month = set((days - days.astype("datetime64[M]")).astype(int).tolist())
    years = np.unique(days.astype("datetime64[Y]"))
    return len(days) > 1 and (into_month == {0} or (len(into_month) == 1 and len(years) > 1))


def _is_working_week(days: np.ndarray) -> bool:
    """Whether business days run on over a weekend, which would otherwise be two absent months."""
    steps = np.busday_count(days[:-1], days[1:])
    return bool(
        np.is_busday(days).all() and (steps == 1).all() and np.ptp(days).astype(int) >= len(days)
    )


def _is_evenly_spaced(days: np.ndarray) -> bool:
    # Days that run on within one month are months that run on, when read the other way.
    gaps = np.diff(days).astype(int)
    return gaps.size > 1 and bool((gaps % 7 == 0).all() and gaps.min() == 7)


def _refuse_year_first(stamps: Sequence[Stamp], cells: Sequence[Cell], hints: Hints) -> None:
    """10-11-01 may be 1 November 2010."""
    if hints.dayfirst is not None or any(s.kind != "ab" or s.year >= 100 for s in stamps):
        return
    last, first, middle = np.array([stamp[1:] for stamp in stamps]).T
    days = _days(2000 + first, middle, last)
    if all(len(cell) >= 8 for cell in cells) and not np.isnat(days).any() and is_ordered(days):
        raise DataError(
            f"{quoted(cells[0])} at {hints.place(0)} could have its year first or last. Write "
            "years with four digits, or if the year is last, read the file with "
            "tr.read(path, dayfirst=True) or dayfirst=False."
        )


def _refuse_half_converted(days: np.ndarray, row: int, cells: Sequence[Cell], hints: Hints) -> None:
    """A spreadsheet of another country converts the dates it can, wrongly, and leaves the rest."""
    if not is_ordered(days) and any(isinstance(cell, datetime.date) for cell in cells):
        raise DataError(
            f"Some dates are text, such as {quoted(cells[row])} at {hints.place(row)}, and the "
            "rows are out of order. A spreadsheet has probably swapped day and month in the "
            "others. Read the original file instead."
        )
