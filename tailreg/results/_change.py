"""Why a quantile moved between two origins."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import listing, whole_number
from tailreg.dates._grid import has_units
from tailreg.errors import ArgumentError, DataError
from tailreg.report._contents import Cell, Row, Section
from tailreg.report._labels import target_label
from tailreg.report._table import Table, Tabular
from tailreg.report.plots._changes import changes_by_unit, waterfall
from tailreg.results._contributions import SORTING, contributions, leading
from tailreg.results._model import Fitted, rearranged

_METHOD = (
    "Both quantiles come from one fit of the whole sample, so the change is that of the "
    "predictors, and not of the estimates or of revised data."
)


@dataclass(frozen=True, repr=False, eq=False)
class Change(Tabular):
    """The move in a quantile between two origins, split among the terms. `Fit.change` returns one.

    Attributes
    ----------
    tau : float
    since, origin : Period or int
        The earlier origin and the later one.
    before, after : float
        The quantile at each, after sorting. For a country panel, Series by unit.
    parts : Series
        What each term added, which sums to `after - before`. For a country panel, a frame of units
        by terms.

    Examples
    --------
    >>> moved = tr.rq("gdp_h4 ~ gdp + spread", df).change(since="2007Q4", at="2008Q4")
    >>> round(moved.before, 2), round(moved.after, 2)
    (-1.59, -7.52)
    """

    tau: float
    since: Any
    origin: Any
    before: Any
    after: Any
    parts: Any
    _header: tuple[tuple[str, str], ...]
    _target: str
    _notes: tuple[str, ...]

    def summary(self, max_terms: int = 12) -> Table:
        """The earlier quantile, what each term added, and the later quantile.

        Parameters
        ----------
        max_terms : int
            Terms beyond this many, those that added least, are summed as "Other".

        Returns
        -------
        Table

        Examples
        --------
        >>> moved = tr.rq("gdp_h4 ~ gdp + spread", df).change(since="2007Q4", at="2008Q4")
        >>> moved.summary().to_frame().round(2)
                      5% quantile
        2007Q4              -1.59
        gdp                 -1.70
        spread              -4.23
        Total change        -5.93
        2008Q4              -7.52
        """
        parts = self._leading(whole_number(max_terms, "max_terms"))
        before, after = np.atleast_1d(self.before), np.atleast_1d(self.after)
        values = np.column_stack([before, parts, after - before, after])
        names = [str(self.since), *parts.columns, "Total change", str(self.origin)]
        if isinstance(self.parts, pd.DataFrame):
            pairs = zip(parts.index, values, strict=True)
            rows = [Row(str(unit), list(map(Cell, own))) for unit, own in pairs]
            return Table(self._title, names, [Section(rows)], self._header, self._notes)
        rows = [Row(name, [Cell(x)]) for name, x in zip(names, values[0], strict=True)]
        sections = [Section(rows[:1], is_foot=True), Section(rows[1:-2])]
        sections = [s for s in (*sections, Section(rows[-2:], is_foot=True)) if s.rows]
        return Table(self._title, [self._quantile], sections, self._header, self._notes)

    def plot(self, *, most: int = 8, title: str | None = None, ax: Any = None) -> Any:
        """Draw the steps from the earlier quantile to the later; for a country panel, a bar a unit.

        Parameters
        ----------
        most : int
            The number of terms kept apart.
        title : str, optional
        ax : matplotlib.axes.Axes, optional

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> ax = tr.rq("gdp_h4 ~ gdp + spread", df).change().plot()
        """
        parts = self._leading(whole_number(most, "most"))
        title = self._title if title is None else title
        target = target_label(self._target, self.origin)
        if isinstance(self.parts, pd.DataFrame):
            return changes_by_unit(parts, title=title, xlabel=f"Change: {target}", ax=ax)
        ends = str(self.since), str(self.origin)
        return waterfall(self.before, parts.iloc[0], ends, title=title, xlabel=target, ax=ax)

    def _whole(self) -> Table:
        return self.summary(max(self.parts.shape[-1], 1))

    def _leading(self, most: int) -> pd.DataFrame:
        parts = self.parts if isinstance(self.parts, pd.DataFrame) else self.parts.to_frame().T
        return leading(parts, parts.abs().mean(), most)

    @property
    def _quantile(self) -> str:
        return f"{100 * self.tau:g}% quantile"

    @property
    def _title(self) -> str:
        return f"Change in the {self._quantile} from {self.since} to {self.origin}"


def change(fitted: Fitted, since: Any, at: Any, level: float, groups: Any) -> Change:
    then, now = origin_since(fitted, since, at), fitted.origin(at)
    quantile = rearranged(fitted.predict_levels(np.union1d(fitted.tau, level)))[level]
    shares = contributions(fitted, level, groups).parts
    before, after = (_at(quantile, origin).dropna() for origin in (then, now))
    units = before.index.intersection(after.index)
    if units.empty:
        raise DataError(f"No unit has complete predictors in both {then} and {now}.")
    before, after = before[units], after[units]
    parts = (_at(shares, now) - _at(shares, then)).loc[units]
    # The baseline and a unit's own intercept are the same at both origins.
    fixed = {g.term for s in fitted.model.specifications for p in s.design.parts if (g := p.groups)}
    still = [name for name in fixed if name in parts and np.allclose(parts[name], 0)]
    parts = parts.drop(columns=[parts.columns[0], SORTING, *still], errors="ignore")
    sorting, notes = after - before - parts.sum(axis=1), [_METHOD]
    if sorting.abs().max() > 1e-9 * quantile.abs().max():
        parts[SORTING] = sorting
        notes.append(f"{SORTING} is what putting crossed quantiles in order adds.")
    if left_out := [unit for unit in fitted.units if unit not in units]:
        notes.append(f"Left out, as they lack one of the origins: {listing(left_out)}.")
    if not has_units(quantile.index):
        before, after = float(before.iloc[0]), float(after.iloc[0])
        parts = parts.iloc[0].rename("change")
    header, target = tuple(fitted.lines()), fitted.design.target_description
    return Change(level, then, now, before, after, parts, header, target, tuple(notes))


def origin_since(fitted: Fitted, since: Any, at: Any = None) -> Any:
    """The earlier origin. By default a year before, or without dates a horizon before."""
    calendar, now = fitted.design.calendar, fitted.origin(at)
    if since is None:
        back = round(calendar.periods_per_year or fitted.horizon) or 1
        earlier = fitted.origins[calendar.rows(fitted.origins) <= calendar.locate(now, "at") - back]
        if earlier.empty:
            raise DataError(f"There is no origin {back} periods before {now}. Give since=.")
        return earlier[-1]
    then = fitted.origin(since, "since")
    if then >= now:
        raise ArgumentError(f"since={since!r} must come before the origin, {now}.")
    return then


def _at(values: Any, origin: Any) -> Any:
    """One origin's rows by unit. A single series is one unit."""
    if has_units(values.index):
        return values.xs(origin, level=-1)
    return values.loc[[origin]].reset_index(drop=True)
