"""Data as they were published: the public class."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support import limits
from tailreg._support.checks import counted, listing, suggestion, switch, whole_number
from tailreg._support.facade import Facade, unwrap, wrap
from tailreg._support.notices import once_each
from tailreg._support.types import Floats, Mask
from tailreg.data._history import History, breaks
from tailreg.data._releases import Releases, SeriesKey
from tailreg.data._vintage_dates import (
    is_vintage_label,
    last_day,
    publication_days,
    refuse_disorder,
)
from tailreg.data._vintage_layouts import from_delays, from_snapshots, from_wide
from tailreg.dates._calendar import Frequency
from tailreg.errors import ArgumentError, DataError


class Vintages(Facade[Releases]):
    """A series or a predictor set as it stood on each day of publication.

    `read_vintages` and `published` make one too. A formula uses it as it does any series.

    Parameters
    ----------
    frame : DataFrame or dict
        Periods by dates of publication, the oldest vintage first. A country panel has the index
        (unit, period). A predictor set has the columns (series, date), or is a dict from names to
        such frames or to Vintages. A dict from dates to each day's Series or frame works too.
    day : int or "end", optional
        The day of a vintage that is named only by month or quarter, as for `read_vintages`.

    Examples
    --------
    >>> table = pd.DataFrame(
    ...     {"2008-10-30": [-0.3, None], "2009-01-30": [-0.5, -3.8], "2009-07-31": [-2.7, -5.4]},
    ...     index=["2008Q3", "2008Q4"],
    ... )
    >>> gdp = tr.Vintages({"gdp": table})["gdp"]
    >>> gdp
    Vintages of gdp
      3 vintages, published 2008-10-30 to 2009-07-31
      2 quarterly periods, 2008Q3 to 2008Q4
    >>> gdp.as_of("2009-02-15").tolist(), gdp.release(1).tolist()
    ([-0.5, -3.8], [-0.3, -3.8])
    """

    def __init__(self, frame: Any, *, day: int | str | None = None) -> None:
        if isinstance(frame, pd.DataFrame):
            self._state = from_wide(frame, day, None, "the frame")
        elif not isinstance(frame, Mapping) or not frame:
            raise ArgumentError(
                "Vintages takes a DataFrame of periods by dates of publication, or a dict of them, "
                f"not {'an empty dict' if isinstance(frame, Mapping) else type(frame).__name__}. "
                "tr.read_vintages reads files and long frames, and tr.published gives a Series a "
                "delay."
            )
        elif any(map(is_vintage_label, frame)) or any(map(_is_series, frame.values())):
            self._state = _of_days(frame, day)
        else:
            self._state = _of_series(frame, day)

    @property
    def dates(self) -> pd.DatetimeIndex:
        """The days of publication, oldest first.

        Examples
        --------
        >>> str(tr.published(df.gdp, "30D").dates[-1].date())
        '2009-10-30'
        """
        return pd.DatetimeIndex(self._state.dates.astype("datetime64[s]"), name="vintage")

    @property
    def columns(self) -> list[str]:
        """The names of the series. ``vintages[name]`` takes one out, and a list takes several.

        Examples
        --------
        >>> tr.published(df, "30D")[["gdp", "unemp"]].columns
        ['gdp', 'unemp']
        """
        return list(self._state.columns)

    def as_of(self, date: Any) -> Any:
        """The data as they stood at the end of a day.

        Parameters
        ----------
        date : str, date or Period
            A month, a quarter or a year stands for its last day.

        Returns
        -------
        Series, or DataFrame for a predictor set
            From the first to the last period that was published. Nothing is filled in from an
            earlier or a later vintage.

        Examples
        --------
        >>> gdp = tr.published(df.gdp, "30D")
        >>> [str(gdp.as_of(day).index[-1]) for day in ("2009-01-29", "2009-01-30")]
        ['2008Q3', '2008Q4']
        >>> int(gdp.as_of("2009-01-30").count())
        199
        """
        day, first = last_day(date, "date"), self._state.dates[0]
        if day < first:
            raise ArgumentError(f"Nothing was published by {day}. The first vintage is of {first}.")
        return _labelled(self._state, self._state.values(day))

    def latest(self) -> Any:
        """The newest vintage.

        Returns
        -------
        Series, or DataFrame for a predictor set

        Examples
        --------
        >>> float(tr.published(df.unemp, "5D").latest().iloc[-1])
        9.6
        """
        return _labelled(self._state, self._state.values(None))

    def release(self, n: int = 1, *, early: bool = False) -> Any:
        """Each period's value in the nth vintage that holds it.

        Successive periods come from different vintages, whose base years may differ. So take
        growth rates with `apply` first, never from the result.

        Parameters
        ----------
        n : int
            1 is the first release. The count is of the vintages at hand: with quarterly vintages,
            the second comes three months after the first.
        early : bool
            Periods before the last one of the oldest vintage were first published before the
            record begins, and are left out. So are those that fall into a break of over 400 days
            between vintages. True gives them the nth vintage at hand, which is no nth release.

        Returns
        -------
        Series, or DataFrame for a predictor set

        Examples
        --------
        >>> table = {"2008-10-30": [2.8, -0.3, None], "2009-01-30": [2.8, -0.5, -3.8]}
        >>> gdp = tr.Vintages(pd.DataFrame(table, ["2008Q2", "2008Q3", "2008Q4"]))
        >>> gdp.release(1).tolist(), gdp.release(1, early=True).tolist()
        ([-0.3, -3.8], [2.8, -0.3, -3.8])
        """
        return _labelled(self._state, self._released(whole_number(n, "n"), switch(early, "early")))

    def revisions(self, start: int = 1, end: int | str = "latest") -> Any:
        """A later release of each period less an earlier one.

        A change of base year counts as a revision of a level, so take growth rates with `apply`
        first.

        Parameters
        ----------
        start : int
            The earlier release, as `release` counts them.
        end : int or "latest"
            The later one.

        Returns
        -------
        Series, or DataFrame for a predictor set

        Examples
        --------
        >>> table = {"2008-10": [-0.3, None], "2009-01": [-0.5, -3.8], "2009-07": [-2.7, -5.4]}
        >>> tr.Vintages(pd.DataFrame(table, ["2008Q3", "2008Q4"])).revisions().round(1).tolist()
        [-2.4, -1.6]
        """
        start = whole_number(start, "start")
        if isinstance(end, str) and end == "latest":
            later = self._state.values(None)
        else:
            later = self._released(whole_number(end, "end, unless it is 'latest',", start + 1))
        return _labelled(self._state, later - self._released(start))

    def apply(self, function: Callable[[Any], Any]) -> Vintages:
        """Transform each vintage by itself, and in a country panel each unit by itself.

        Parameters
        ----------
        function : callable
            It gets what `as_of` returns, without the units, and returns a Series or a DataFrame
            by period. It may change the frequency. It sees one vintage, so it cannot look ahead.

        Returns
        -------
        Vintages

        Examples
        --------
        >>> table = {"2008-10-30": [100, 102, None], "2009-01-30": [200, 206, 202]}
        >>> level = tr.Vintages(pd.DataFrame(table, ["2008Q2", "2008Q3", "2008Q4"]))
        >>> level.apply(lambda x: 100 * x.pct_change()).release(1).round(2).tolist()
        [2.0, -1.94]
        """
        if not callable(function):
            raise ArgumentError(f"apply takes a function, such as np.log, not {function!r}.")
        histories: dict[SeriesKey, History] = {}
        with once_each():
            for unit, own in _units(self._state):
                made = _applied(own, function)
                histories |= {(unit, name): h for (_, name), h in made.histories.items()}
        is_revised = self._state.is_revised or any(h.is_revised for h in histories.values())
        return wrap(Vintages, Releases(histories, made.is_set, is_revised))

    def to_frame(self) -> pd.DataFrame:
        """Periods by dates of publication, as `Vintages` takes them.

        Returns
        -------
        DataFrame
            A predictor set has the columns (series, vintage).

        Examples
        --------
        >>> tr.published(df.unemp["2009Q2":], "5D").to_frame()
        vintage  2009-07-05  2009-10-05
        period
        2009Q2          9.2         9.2
        2009Q3          NaN         9.6
        """
        state = self._state
        _check_size(state, "Take one series, or one vintage with as_of(date).")
        if state.is_set:
            frames = {name: self[name].to_frame() for name in state.columns}
            return pd.concat(frames, axis=1, names=["series"]).reindex(state.index)
        table = np.hstack([state.values(day) for day in state.dates])
        return pd.DataFrame(table, state.index, self.dates)

    def plot(self, series: str | None = None, *, unit: Hashable = None, **options: Any) -> Any:
        """Draw the first releases and the latest vintage, over some vintages between them.

        Parameters
        ----------
        series : str, optional
            Which series of a predictor set.
        unit : optional
            Which unit of a country panel.
        **options
            `start` and `end` (periods), `ax`, `title`, `ylabel` and `recessions`.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> ax = tr.published(df.gdp, "30D").plot(start="2000Q1", recessions=True)
        """
        from tailreg.report.plots._vintages import vintages

        if series is None and len(self.columns) > 1:
            raise ArgumentError(f"Choose one series to plot, as in plot({self.columns[0]!r}).")
        state = unwrap(self[self.columns[0] if series is None else series])
        units = dict(_units(state))
        if unit not in units:
            choices = f"one of {listing(units)}" if state.units else "left out: there are no units"
            raise ArgumentError(f"unit must be {choices}.{suggestion(unit, state.units or [])}")
        one = wrap(Vintages, units[unit])
        days = units[unit].dates
        chosen = days[np.unique(np.linspace(0, len(days) - 1, _MOST_DRAWN).astype(int))]
        between = pd.DataFrame({day: one.as_of(day) for day in chosen})
        name = state.columns[0] if unit is None else f"{state.columns[0]}, {unit}"
        options = {"title": f"{name}: {counted(len(days), 'vintage')}", **options}
        return vintages(one.release(1), one.latest(), between, **options)

    def __getitem__(self, names: str | list[str]) -> Vintages:
        is_set = isinstance(names, list | pd.Index)
        wanted: list[Any] = list(names) if is_set else [names]
        for name in wanted:
            if not isinstance(name, str) or name not in self._state.columns:
                raise ArgumentError(
                    f"{name!r} is not among the series {listing(self.columns)}."
                    f"{suggestion(name, self.columns)} For one vintage, use as_of(date)."
                )
        return wrap(Vintages, self._state.select(wanted, is_set))

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __repr__(self) -> str:
        state = self._state
        what = listing(state.columns, 4)
        if state.is_set:
            what = f"a predictor set of {len(state.columns)} series: {what}"
        days, periods = state.dates, state.index.get_level_values(-1).unique()
        lines = [
            f"Vintages of {what}",
            f"{counted(len(days), 'vintage')}, published {days[0]} to {days[-1]}"
            + ("" if state.is_revised else ", never revised"),
            f"{counted(len(periods), f'{Frequency.of(periods)} period')}, "
            f"{periods.min()} to {periods.max()}",
        ]
        lines += [f"no vintage between {days[i - 1]} and {days[i]}" for i in breaks(days)[:3]]
        if state.units:
            lines.append(f"{counted(len(state.units), 'unit')}: {listing(state.units)}")
        return "\n  ".join(lines)

    def _released(self, n: int, early: bool = False) -> Floats:
        values = self._state.release_values(n)
        return values if early else np.where(self._state.predates(), np.nan, values)


_MOST_DRAWN = 40


def published(data: Any, delay: Any) -> Vintages:
    """Data that appear some time after each period ends, and are never revised.

    Parameters
    ----------
    data : Series or DataFrame
        By period, or by (unit, period). A frame is a predictor set.
    delay : str, Timedelta or dict
        The time from the last day of a period to its publication, in days, weeks or months:
        "17D", "6W", "2M". A dict gives one for each column.

    Returns
    -------
    Vintages

    Examples
    --------
    >>> known = tr.published(df[["gdp", "unemp"]], {"gdp": "30D", "unemp": "5D"})
    >>> known.as_of("2009-01-15").tail(2).round(1)
            gdp  unemp
    period
    2008Q3 -2.7    6.0
    2008Q4  NaN    6.9
    """
    if isinstance(data, Vintages):
        raise ArgumentError("These data have their dates of publication already. Use them as is.")
    return wrap(Vintages, from_delays(data, delay))


def _is_series(value: Any) -> bool:
    return isinstance(value, pd.Series)


def _of_days(snapshots: Mapping[Any, Any], day: Any) -> Releases:
    labels, parts = list(snapshots), list(snapshots.values())
    if not (all(map(_is_series, parts)) or all(isinstance(p, pd.DataFrame) for p in parts)):
        raise ArgumentError("A dict by date must hold a Series for each date, or a frame for each.")
    days = publication_days(labels, day, [_CENTRAL_YEAR] * len(labels), "the dict")
    refuse_disorder(days, labels, "the dict")
    return from_snapshots(days, parts, "the dict")


# Two-digit years with no data to go by are 1950 to 2049.
_CENTRAL_YEAR = 2000


def _of_series(named: Mapping[Any, Any], day: Any) -> Releases:
    histories: dict[SeriesKey, History] = {}
    is_revised = False
    for name, value in named.items():
        if not isinstance(value, Vintages | pd.DataFrame):
            raise ArgumentError(
                f"{name!r} must be a Vintages or a DataFrame of periods by dates of publication, "
                f"not {type(value).__name__}."
            )
        own = unwrap(value) if isinstance(value, Vintages) else from_wide(value, day, None, name)
        if len(own.columns) > 1:
            raise ArgumentError(f"{name!r} holds several series. Give each a name of its own.")
        histories |= {(unit, str(name)): history for (unit, _), history in own.histories.items()}
        is_revised = is_revised or own.is_revised
    if len({unit is None for unit, _ in histories}) > 1:
        raise DataError("Some of the series have units and some do not. Make a Vintages of each.")
    return Releases(histories, True, is_revised)


def _units(state: Releases) -> Iterator[tuple[Hashable, Releases]]:
    """Each unit, and its series as if they had no units."""
    for unit in state.units or [None]:
        if own := state.of_unit(unit):
            yield unit, own


def _applied(state: Releases, function: Callable[[Any], Any]) -> Releases:
    _check_size(state, "Transform the data before tr.published, or keep fewer of them.")
    days, results = [], []
    for day in state.dates:
        vintage = _labelled(state, state.values(day))
        result = function(vintage) if len(vintage) else vintage
        if not isinstance(result, pd.Series | pd.DataFrame):
            raise ArgumentError(
                "The function in apply must return a Series or a DataFrame by period, not "
                f"{type(result).__name__}."
            )
        if _is_series(result) and result.name is None and not state.is_set:
            result = result.rename(vintage.name)
        if len(result):
            days.append(day)
            results.append(result)
    if not results:
        raise DataError("The function in apply returned no rows for any vintage.")
    made = from_snapshots(np.array(days), results, "the function's result")
    # A series that keeps its name keeps its own vintages, and so its count of releases.
    histories = {
        key: history.on(state.histories[key].days) if key in state.histories else history
        for key, history in made.histories.items()
    }
    return Releases(histories, made.is_set)


def _check_size(state: Releases, remedy: str) -> None:
    cells = len(state.dates) * len(state.index) * len(state.columns)
    limits.refuse_beyond(cells, limits.DESIGN_CELLS, "The number of values in all vintages", remedy)


def _labelled(state: Releases, values: Floats) -> Any:
    """Values for a user, from each unit's first row that has any to its last."""
    held: Mask = np.asarray(~np.isnan(values).all(axis=1))
    if state.units is None:
        kept = np.maximum.accumulate(held) & np.maximum.accumulate(held[::-1])[::-1]
    else:
        units, flags = state.index.codes[0], pd.Series(held)
        kept = (flags.groupby(units).cummax() & flags[::-1].groupby(units[::-1]).cummax()).values
    if state.is_set:
        return pd.DataFrame(values[kept], state.index[kept], state.columns)
    return pd.Series(values[kept, 0], state.index[kept], name=state.columns[0])
