"""The days on which vintages were published, and the periods that they hold."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from numbers import Integral
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from tailreg._support.cells import Cell, quoted, text_of
from tailreg._support.notices import warn
from tailreg._support.types import Days
from tailreg.data._history import DAY
from tailreg.dates._calendar import Frequency, period_ends, period_of
from tailreg.dates._spellings import spelled_date
from tailreg.errors import ArgumentError, DataError, DataWarning
from tailreg.io.reader._dates import Dates, Hints, parse_dates

# ROUTPUT65Q4, IPT62M11, and M165Q4 for the series M1.
_PHILADELPHIA = re.compile(r"([A-Z]\w*?)(\d\d)(Q[1-4]|M(?:0?[1-9]|1[0-2]))", re.IGNORECASE)
# GDPC1_19911204 or gdp 2008-10.
_NAMED = re.compile(r"(.*?[^\W\d_].*?)[_ ]((?:19|20)\d\d(?:[-_]?[QM]?\d\d?){1,2})", re.IGNORECASE)
_SPANS = {"Y": "Y", "H": "Q", "Q": "Q", "M": "M", "W": "W", "D": "D"}
_DELAY = re.compile(r"(\d{1,4}) ?(?:(d)(?:ays?)?|(w)(?:eeks?)?|(m)(?:onths?)?)", re.IGNORECASE)
# The Philadelphia Fed takes a quarterly vintage on this day of the middle month.
_PHILADELPHIA_DAY = 15


def periods_of(labels: Any, what: str) -> pd.PeriodIndex:
    """Labels of any spelling as periods, in their own order. They may repeat."""
    codes, distinct = pd.factorize(pd.Index(labels))
    if (codes < 0).any() or not len(distinct):
        raise DataError(f"A row of {what} has no period. Fill it in or drop the row.")
    if not isinstance(distinct, pd.PeriodIndex | pd.DatetimeIndex):
        dates = _parsed([_cell(label) for label in distinct], f"the periods of {what}")
        if dates is None:
            raise DataError(
                f"The rows of {what} are labelled {quoted(distinct[0])} and so on, and vintages "
                "need dates. Index them by period, such as 1990Q1 or 1990-01."
            )
        if len(set(dates.kinds)) > 1:
            other = distinct[np.argmax(dates.kinds != dates.kinds[0])]
            raise DataError(
                f"The periods of {what} mix frequencies, as {quoted(distinct[0])} and "
                f"{quoted(other)} do. Keep the rows of one."
            )
        distinct = dates.periods()
    if isinstance(distinct, pd.DatetimeIndex):
        code = Frequency.of(distinct).code
        distinct = distinct.tz_localize(None).to_period("D" if code == "B" else code)
    return distinct[codes]


def is_vintage_label(label: Any) -> bool:
    text = text_of(_cell(label))
    is_number = re.fullmatch(r"(19|20)\d\d(\d\d){0,2}", text)
    return bool(
        is_number or spelled_date(text) or _PHILADELPHIA.fullmatch(text) or _NAMED.fullmatch(text)
    )


def series_name(label: Any) -> str | None:
    """The series in a label such as GDPC1_19911204 or ROUTPUT65Q4."""
    return _split(label)[0]


def publication_days(labels: Sequence[Any], day: Any, years: Sequence[int], what: str) -> Days:
    """The day of each vintage. `years` has the last year that each holds, to settle centuries."""
    _check_day(day)
    cells: list[Cell] = []
    usual: list[int | str] = []
    for label, near in zip(labels, years, strict=True):
        cell = _split(label)[1]
        is_philadelphia = isinstance(cell, re.Match)
        usual.append(_PHILADELPHIA_DAY if is_philadelphia and cell[3][0] in "Qq" else "end")
        if is_philadelphia:
            cell = f"{int(cell[2]) + 100 * round((near - int(cell[2])) / 100)}{cell[3]}"
        if spelled_date(cell) is None and not text_of(cell).isdecimal():
            _refuse_undated(label, what)
        cells.append(cell)
    dates = _parsed(cells, f"the vintages of {what}")
    if dates is None:
        _refuse_undated(labels[0], what)
    days = dates.days.astype("datetime64[D]")
    kinds = dates.kinds
    if day is not None and (days == days.astype("datetime64[M]")).all():
        # A spreadsheet turns 2008-10 into the first of October.
        kinds = np.where(kinds == "D", "M", kinds)
    for i in np.flatnonzero(kinds != "D").tolist():
        span = labels[i]
        if not isinstance(span, pd.Period):
            span = pd.Period(days[i], _SPANS[kinds[i]])
        days[i] = _day_in(span, usual[i] if day is None else day)
    return days


def refuse_disorder(days: Days, labels: Sequence[Any], what: str) -> None:
    order = np.argsort(days, kind="stable")
    for i in np.flatnonzero(np.diff(days[order]).astype(int) == 0)[:1]:
        first, second = (quoted(_cell(labels[j])) for j in order[i : i + 2])
        raise DataError(
            f"The vintage of {days[order[i]]} is repeated in {what}, as {first} and {second}. "
            "Keep one."
        )
    for i in np.flatnonzero(np.diff(days).astype(int) < 0)[:1]:
        raise DataError(
            f"The vintages of {what} are out of order: {quoted(_cell(labels[i + 1]))} follows "
            f"{quoted(_cell(labels[i]))}. Correct the date if it is wrong, or put the oldest first."
        )


def last_day(when: Any, name: str) -> np.datetime64:
    """The day that a user names, or the last day of a month, quarter or year."""
    try:
        if isinstance(when, datetime.date | np.datetime64):
            when = pd.Timestamp(when).tz_localize(None).to_period("D")
        span = when if isinstance(when, pd.Period) else period_of(when, "D")
        return _day_in(span, "end")
    except (TypeError, ValueError, AttributeError, OverflowError):
        raise ArgumentError(f"{name}={when!r} is not a date. Write it like '2008-11-15'.") from None


def delayed(periods: pd.PeriodIndex, delay: Any, name: str = "delay") -> Days:
    """The day that lies `delay` after the end of each period."""
    ends = period_ends(periods)
    if isinstance(delay, datetime.timedelta | np.timedelta64) and not pd.isna(delay):
        # Part of a day counts as a whole one, so nothing appears too early.
        delay = f"{pd.Timedelta(delay).ceil('D').days}D"
    match = _DELAY.fullmatch(delay.strip()) if isinstance(delay, str) else None
    if not match:
        raise ArgumentError(
            f"{name} must be a time of zero or more, with its unit, such as '17D', '6W' or '2M', "
            f"not {delay!r}."
        )
    count = int(match[1])
    if match[4]:
        following = pd.DatetimeIndex((ends + DAY).astype("datetime64[s]"))
        return (following + pd.DateOffset(months=count)).to_numpy().astype("datetime64[D]") - DAY
    return ends + DAY * count * (7 if match[3] else 1)


def _split(label: Any) -> tuple[str | None, Any]:
    cell = _cell(label)
    if isinstance(cell, str) and spelled_date(cell) is None:
        if match := _NAMED.fullmatch(cell):
            return match[1], match[2]
        if match := _PHILADELPHIA.fullmatch(cell):
            return match[1], match
    return None, cell


def _cell(label: Any) -> Cell:
    if isinstance(label, tuple):
        return str(label)
    if pd.isna(label):
        return ""
    if isinstance(label, np.datetime64):
        return pd.Timestamp(label)
    return str(label).strip() if isinstance(label, str | pd.Period | Integral) else label


def _parsed(cells: list[Cell], what: str) -> Dates | None:
    dates = parse_dates(cells, Hints(lambda row: f"place {row + 1} among {what}"))
    if dates is not None and dates.assumption:
        warn(f"The dates among {what} {dates.assumption}", DataWarning)
    return dates


def _day_in(span: pd.Period, day: Any) -> np.datetime64:
    if day == "end" or span.freqstr[0] not in "QM":
        return np.datetime64(span.asfreq("D", how="end").ordinal, "D")
    month = span.asfreq("M", how="end") - int(span.freqstr[0] == "Q")
    first = np.datetime64(month.asfreq("D", how="start").ordinal, "D")
    return first + DAY * (min(day, month.days_in_month) - 1)


def _check_day(day: Any) -> None:
    is_number = isinstance(day, Integral) and not isinstance(day, bool) and 1 <= int(day) <= 31
    if not (day is None or is_number or (isinstance(day, str) and day == "end")):
        raise ArgumentError(f"day must be 'end' or a day of the month, such as 15, not {day!r}.")


def _refuse_undated(label: Any, what: str) -> NoReturn:
    text = text_of(_cell(label))
    which = f"The vintage {quoted(text)}" if text else "A vintage"
    raise DataError(
        f"{which} of {what} has no date. Label each vintage by its day of publication, such as "
        "2008-10-30, or by its month or quarter, and drop what is no vintage."
    )
