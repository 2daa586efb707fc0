"""Dates on axes, and recessions behind them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tailreg._support.checks import counted, one_of
from tailreg.dates._calendar import Calendar, Frequency
from tailreg.errors import ArgumentError
from tailreg.report._labels import period_name
from tailreg.report.plots._style import as_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TIME_OPTIONS = ("start", "end", "recessions")

# The months of US business cycle peaks and troughs, as the NBER dates them.
_NBER = (
    ("1920-01", "1921-07"),
    ("1923-05", "1924-07"),
    ("1926-10", "1927-11"),
    ("1929-08", "1933-03"),
    ("1937-05", "1938-06"),
    ("1945-02", "1945-10"),
    ("1948-11", "1949-10"),
    ("1953-07", "1954-05"),
    ("1957-08", "1958-04"),
    ("1960-04", "1961-02"),
    ("1969-12", "1970-11"),
    ("1973-11", "1975-03"),
    ("1980-01", "1980-07"),
    ("1981-07", "1982-11"),
    ("1990-07", "1991-03"),
    ("2001-03", "2001-11"),
    ("2007-12", "2009-06"),
    ("2020-02", "2020-04"),
)


class EmptySpanError(ArgumentError):
    """Small multiples leave such a unit out, where a single plot is refused."""


def is_dated(index: pd.Index) -> bool:
    return isinstance(index, pd.PeriodIndex | pd.DatetimeIndex)


@dataclass(frozen=True)
class Dating:
    """Whether a forecast stands at its origin, or at the date when its outcome is complete."""

    calendar: Calendar
    horizon: int
    dated: str = "outcome"

    def __post_init__(self) -> None:
        one_of(self.dated, ("outcome", "origin"), "dated")

    @property
    def label(self) -> str | None:
        if self.horizon == 0:
            return None
        if self.dated == "origin":
            return "Forecast origin"
        earlier = counted(self.horizon, period_name(self.calendar.index))
        return f"Date of the outcome, forecast {earlier} earlier"

    def __call__(self, values: Any) -> Any:
        """A Series or frame by origin, under the dates that the plot shows."""
        if self.dated == "origin" or self.horizon == 0:
            return values
        return values.set_axis(later(values.index, self.horizon, self.calendar))


def later(index: pd.Index, periods: Any, calendar: Calendar) -> pd.Index:
    """The labels some periods on, which may lie beyond the calendar's end."""
    frequency = calendar.frequency
    return frequency.labels(frequency.ordinals(index) + calendar.step * np.asarray(periods))


def between(values: Any, start: Any, end: Any) -> Any:
    """The rows from `start` to `end`. The rest is not drawn, so it has no say in the scale."""
    if (start is None and end is None) or values.empty:
        return values
    index = values.index
    if not (is_dated(index) or pd.api.types.is_integer_dtype(index)):
        raise ArgumentError("start and end need dates, and these rows have none. Leave them out.")
    calendar = Calendar.covering(index.unique(), "the plot")
    rows = calendar.rows(index)
    first = rows.min() if start is None else calendar.locate(start, "start")
    last = rows.max() if end is None else calendar.locate(end, "end", "end")
    chosen = (rows >= first) & (rows <= last)
    if not chosen.any():
        raise EmptySpanError(
            f"start={start!r} and end={end!r} leave nothing to plot. The dates run from "
            f"{index.min()} to {index.max()}."
        )
    return values[chosen]


def with_gaps(values: Any, start: Any = None, end: Any = None) -> Any:
    """In order, with NaN for each absent period, so that no line is drawn across it."""
    values = between(values, start, end).sort_index().astype(float)
    index = values.index
    if isinstance(index, pd.PeriodIndex) and index.is_unique and index.freqstr[0] in "YQMW":
        values = values.reindex(Calendar.covering(index).index.asfreq(index.freq))
    return values.where(np.isfinite(values))


def positions(index: pd.Index) -> Any:
    """Where each label stands on an axis: a period at its first day."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        return index.tz_localize(None).to_numpy()
    return index.to_numpy()


def edges(index: pd.Index) -> Any:
    """The bounds of a cell around each label."""
    x = positions(index)
    if len(x) == 1:
        half = np.timedelta64(15, "D") if is_dated(index) else 0.5
        return np.array([x[0] - half, x[0] + half])
    half = np.diff(x) / 2
    return np.concatenate([x[:1] - half[:1], x[:-1] + half, x[-1:] + half[-1:]])


def time_axis(ax: Axes, index: pd.Index, recessions: Any = None) -> None:
    """Call this last, as it shades only the dates that the plot spans."""
    from matplotlib import dates, ticker

    ax.margins(x=0.01)
    if is_dated(index):
        date_ticks(ax, 10)
    elif pd.api.types.is_integer_dtype(index):
        ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    if recessions is None or recessions is False:
        return
    limits, (left, right) = ax.get_xlim(), ax.convert_xunits(positions(index)[[0, -1]])
    label = None if "Recession" in ax.get_legend_handles_labels()[1] else as_text("Recession")
    for span in _spans(recessions, index):
        first, last = dates.date2num(span) if is_dated(index) else span
        if last > left and first <= right:
            # Over the bands and see-through, or a wide fan would hide it.
            ax.axvspan(first, last, color="black", alpha=0.11, lw=0, zorder=1.5, label=label)
            label = None
    ax.set_xlim(limits)


def date_ticks(ax: Axes, most: int) -> None:
    from matplotlib import dates

    locator = dates.AutoDateLocator(minticks=2 if most < 10 else 3, maxticks=most)
    locator.intervald[dates.YEARLY] = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000]
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))


def _spans(recessions: Any, index: pd.Index) -> list[Any]:
    """The start and end of each recession."""
    if isinstance(recessions, bool | np.bool_):
        if not is_dated(index):
            raise ArgumentError(
                "recessions=True needs dates, but these periods are numbered. "
                "Index the data by date, or give a 0/1 Series with the same numbers."
            )
        # From the month after the peak through the trough, as FRED's USREC has it.
        months = np.array(_NBER, dtype="datetime64[M]") + np.timedelta64(1, "M")
        return list(months.astype("datetime64[D]"))
    flags = _flags(recessions, index)
    if is_dated(index):
        frequency = Frequency.of(flags.index)
        periods = frequency.labels(frequency.ordinals(flags.index))
        starts, ends = positions(periods), positions(periods + 1)
    else:
        starts, ends = flags.index.to_numpy() - 0.5, flags.index.to_numpy() + 0.5
    changes = np.flatnonzero(np.diff(flags.to_numpy(), prepend=0, append=0))
    return [np.array([starts[first], ends[after - 1]]) for first, after in changes.reshape(-1, 2)]


def _flags(recessions: Any, index: pd.Index) -> pd.Series:
    if isinstance(recessions, pd.DataFrame) and recessions.shape[1] == 1:
        recessions = recessions.iloc[:, 0]
    if not isinstance(recessions, pd.Series) or not pd.api.types.is_numeric_dtype(recessions):
        raise ArgumentError(
            "recessions must be True, for the NBER's US dates, or a Series of 0 and 1 such as "
            f"tr.datasets.fred('USREC'), not {type(recessions).__name__}."
        )
    if is_dated(recessions.index) != is_dated(index):
        kind = "dates" if is_dated(index) else "the periods' numbers"
        raise ArgumentError(f"recessions must be indexed by {kind}, as the data are.")
    shares = recessions.astype(float).fillna(0).sort_index()
    for date, value in shares[~shares.between(0, 1)].items():
        raise ArgumentError(
            f"recessions must hold 1 in a recession and 0 outside, but is {value:g} at {date}."
        )
    # A monthly indicator averaged by quarter holds thirds.
    return (shares >= 0.5).astype(int)
