"""Average faster data over longer periods."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import listing
from tailreg._support.notices import warn
from tailreg._support.types import Ints
from tailreg.dates._calendar import Frequency, is_business_daily
from tailreg.errors import ArgumentError, DataError, DataWarning

_SPEEDS = "YQMWD"
_SPELLINGS = {
    "Y": ("y", "a", "ye", "ys", "annual", "yearly", "year"),
    "Q": ("q", "qe", "qs", "quarterly", "quarter"),
    "M": ("m", "me", "ms", "monthly", "month"),
    "W": ("w", "weekly", "week"),
    "D": ("d", "b", "daily", "day"),
}
_LONGEST_HOLIDAY = 4


def period_code(freq: Any) -> str | None:
    """The pandas code for the `freq` argument. A bare "W" stays bare: any week will do."""
    if freq is None:
        return None
    word, _, anchor = str(freq).strip().partition("-")
    for kind, spellings in _SPELLINGS.items():
        if word.lower() in spellings:
            if not anchor:
                return kind
            if kind in "YQW":
                try:
                    return pd.Period("2000-01-01", freq=f"{kind}-{anchor.upper()}").freqstr
                except ValueError:
                    break
    raise ArgumentError(f"freq must be 'Y', 'Q', 'M', 'W' or 'D', not {freq!r}.")


def averaged(frame: pd.DataFrame, code: str | None, name: str) -> pd.DataFrame:
    """Means by period of a sorted frame, with a warning about what was left out."""
    if code is None:
        return frame
    means, unfinished = period_means(frame, code, name)
    if unfinished:
        if means.empty:
            raise DataError(f"{name} does not cover one whole period of freq={code!r}.")
        parts = [
            str(period) + ("" if len(names) == frame.shape[1] else f" for {listing(names, 3)}")
            for period, names in sorted(unfinished.items(), reverse=True)
        ]
        count = frame.index.asfreq("D", how="end").asfreq(code).isin(list(unfinished)).sum()
        warn(
            f"The unfinished last period of {name} was left out: {listing(parts, 3)}. That is "
            f"{count:,} of its rows. Leave out freq= to get every observation, and use midas() to "
            "bring them into a model.",
            DataWarning,
            cause=f"unfinished period in {name}",
        )
    return means


def period_means(
    frame: pd.DataFrame, code: str, name: str
) -> tuple[pd.DataFrame, dict[pd.Period, list[str]]]:
    """The means, and the columns that stop part of the way through each period."""
    index, own = frame.index, Frequency.of(frame.index)
    if not own.is_dated:
        raise DataError(f"freq= needs dates, and {name} has none. Name their column with date=.")
    faster_by = _SPEEDS.index(index.freqstr[0].replace("A", "Y")) - _SPEEDS.index(code[0])
    if faster_by < 0:
        raise DataError(
            f"{name} is {own}, and freq={code!r} is faster. freq= only averages: bring the other "
            "data down to this frequency instead."
        )
    if faster_by == 0 and code in (code[0], index.freqstr):
        return frame, {}
    # A week counts toward the period in which it ends.
    periods = index.asfreq("D", how="end").asfreq(code)
    means = frame.groupby(periods).mean().rename_axis(index.name)
    ordinals, present = own.ordinals(index), frame.notna().to_numpy()
    unfinished: dict[pd.Period, list[str]] = {}
    for position, column in enumerate(frame.columns):
        rows = np.flatnonzero(present[:, position])
        if rows.size:
            last = periods[rows[-1]]
            if _next_due(ordinals, rows, own).asfreq("D", how="end").asfreq(code) == last:
                unfinished.setdefault(last, []).append(column)
    for period, columns in unfinished.items():
        means.loc[period, columns] = np.nan
    if means.index[-1] in unfinished and means.iloc[-1].isna().all():
        means = means.iloc[:-1]
    return means, unfinished


def _next_due(ordinals: Ints, rows: Ints, frequency: Frequency) -> pd.Period:
    """When a column's next value would come, at the pace of its latest ones."""
    last = int(ordinals[rows[-1]])
    gaps = np.diff(ordinals[rows[-13:]])
    pace = int(gaps.min()) if gaps.size > 1 else 1
    if frequency.kind in ("B", "D"):
        # Blank rows just after the last value are holidays.
        last = int(ordinals[np.searchsorted(ordinals, last + _LONGEST_HOLIDAY, "right") - 1])
    due = frequency.labels(np.array([last + pace]))[0]
    if frequency.kind == "D" and is_business_daily(frequency.labels(ordinals[rows])):
        return pd.Period(np.busday_offset(str(due), 0, roll="forward").item(), freq="D")
    return due
