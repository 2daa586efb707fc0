"""Quantile forecasts and their outcomes as arrays on a calendar, and how several are aligned."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import reduce
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import listing
from tailreg._support.types import Floats, Ints, Mask
from tailreg.data._calendar import Calendar
from tailreg.errors import ArgumentError, DataError
from tailreg.evaluation import _serial


@dataclass(frozen=True)
class Forecasts:
    calendar: Calendar
    # The origins, as increasing rows of the calendar.
    rows: Ints
    tau: Floats
    # Origins by quantiles, never missing.
    quantiles: Floats
    # Dated at the origin; NaN where it is not known.
    actual: Floats
    horizon: int

    @property
    def ordinals(self) -> Ints:
        """The origins' numbers, which do not depend on where the calendar starts."""
        return self.calendar.first + self.calendar.step * self.rows

    @property
    def index(self) -> pd.Index:
        return self.calendar.frequency.labels(self.ordinals).rename("origin")

    @property
    def known(self) -> Mask:
        return ~np.isnan(self.actual)

    @property
    def span(self) -> str:
        first, last = (self.calendar.label(row) for row in self.rows[[0, -1]])
        return first if first == last else f"{first} to {last}"

    def take(self, chosen: Ints | Mask | list[int]) -> Forecasts:
        rows, quantiles, actual = self.rows[chosen], self.quantiles[chosen], self.actual[chosen]
        return replace(self, rows=rows, quantiles=quantiles, actual=actual)

    def scored(self) -> Forecasts:
        """The origins whose outcomes are known."""
        if not self.known.any():
            raise DataError(
                f"No outcome is known yet for the origins {self.span}, so there is nothing to "
                "score. Start earlier; forecast() gives the live forecast."
            )
        return self.take(self.known)

    def period(self, start: Any, end: Any, inside: bool = True) -> Mask:
        """The origins from `start` to `end`, or all the others. None leaves that side open."""
        first = -math.inf if start is None else self.calendar.locate(start, "start")
        last = math.inf if end is None else self.calendar.locate(end, "end", "end")
        if first > last:
            raise ArgumentError(f"start={start!r} is after end={end!r}. Swap them.")
        chosen = ((self.rows >= first) & (self.rows <= last)) == inside
        if not chosen.any():
            raise ArgumentError(
                f"start={start!r} and end={end!r} leave no origin. The origins are {self.span}."
            )
        return chosen

    def only(self, at: Any) -> Ints:
        """The position of one origin."""
        first, last = (self.calendar.locate(at, "at", side) for side in ("start", "end"))
        found = np.flatnonzero((self.rows >= first) & (self.rows <= last))
        if len(found) != 1:
            fault = "covers several origins" if len(found) else "is not an origin"
            raise ArgumentError(f"at={at!r} {fault}. Name one of {self.span}.")
        return found

    def thinned(self) -> Forecasts:
        """On a calendar of the origins' own spacing, such as a quarterly survey's in monthly data.

        Tests of serial dependence need it, since otherwise no origin has a neighbour.
        """
        stride = int(np.gcd.reduce(np.diff(self.rows))) if len(self.rows) > 3 else 1
        if stride == 1:
            return self
        rows, step = (self.rows - self.rows[0]) // stride, self.calendar.step * stride
        calendar = Calendar(self.calendar.frequency, int(self.ordinals[0]), int(rows[-1]) + 1, step)
        return replace(self, calendar=calendar, rows=rows, horizon=-(-self.horizon // stride))

    def spread(self, values: Floats) -> Floats:
        """A value for each origin, on consecutive periods, so that lags follow the calendar."""
        return _serial.on_calendar(values, self.rows)

    def by_tau(self, values: Floats) -> pd.DataFrame:
        columns = pd.Index(self.tau, name="tau", copy=True)
        return pd.DataFrame(values, index=self.index, columns=columns, copy=True)


def shared(models: Mapping[str, Forecasts]) -> tuple[dict[str, Forecasts], list[str]]:
    """Forecasts of one target on the origins and quantiles that all have, and what was left out."""
    _require_one_clock(models)
    _require_one_target(models)
    every = list(models.values())
    ordinals = reduce(np.intersect1d, [f.ordinals for f in every])
    tau = reduce(np.intersect1d, [f.tau for f in every])
    if ordinals.size == 0:
        spans = "; ".join(f"{name}: {f.span}" for name, f in models.items())
        raise DataError(f"The models share no origin ({spans}). Backtest them over one period.")
    if tau.size == 0:
        levels = "; ".join(f"{name}: {listing(f.tau)}" for name, f in models.items())
        raise DataError(f"The models share no quantile ({levels}). Give them the same tau.")
    step = math.gcd(*(f.calendar.step for f in every))
    rows = (ordinals - ordinals[0]) // step
    calendar = Calendar(every[0].calendar.frequency, int(ordinals[0]), int(rows[-1]) + 1, step)
    cut = [f.take(np.isin(f.ordinals, ordinals)) for f in every]
    # The outcomes agree, so one that any model knows serves all.
    actual = reduce(lambda a, b: np.where(np.isnan(a), b, a), [f.actual for f in cut])
    aligned = {
        name: Forecasts(calendar, rows, tau, f.quantiles[:, np.isin(f.tau, tau)], actual, f.horizon)
        for name, f in zip(models, cut, strict=True)
    }
    return aligned, _left_out(models, ordinals, tau)


def _left_out(models: Mapping[str, Forecasts], ordinals: Ints, tau: Floats) -> list[str]:
    losers: dict[str, list[str]] = {}
    for name, f in models.items():
        lost, levels = ~np.isin(f.ordinals, ordinals), np.setdiff1d(f.tau, tau)
        if lost.any():
            losers.setdefault(describe_origins(f.take(lost)), []).append(name)
        if levels.size:
            losers.setdefault(f"τ = {listing(levels)}", []).append(name)
    return [f"{what} of {listing(names)}" for what, names in losers.items()]


def describe_origins(forecasts: Forecasts) -> str:
    """Such as "7 origins (1990Q1 to 1991Q2, 2020Q1)"."""
    count = len(forecasts.rows)
    runs = np.split(np.arange(count), np.flatnonzero(np.diff(forecasts.rows) > 1) + 1)
    spans = [forecasts.take(run).span for run in runs] if len(runs) <= 3 else []
    where = ", ".join(spans) or f"{forecasts.span}, with gaps"
    return f"{count} origin{'s' * (count > 1)} ({where})"


def _require_one_clock(models: Mapping[str, Forecasts]) -> None:
    (name, first), *others = models.items()
    for other, f in others:
        if f.calendar.frequency != first.calendar.frequency:
            own, theirs = (f"{x.calendar.frequency} ({x.span})" for x in (first, f))
            raise DataError(
                f"The origins of {name} are {own} and those of {other} {theirs}. Put the models "
                "on one calendar."
            )
        if f.horizon != first.horizon:
            raise DataError(
                f"The models have different targets: {name} forecasts at horizon {first.horizon} "
                f"and {other} at horizon {f.horizon}. Give them one horizon."
            )


def _require_one_target(models: Mapping[str, Forecasts]) -> None:
    """Targets are judged by their values, so `y_h1` and `lead(y, 1)` are the same."""
    distinct = {(f.ordinals.tobytes(), f.actual.tobytes()): (n, f) for n, f in models.items()}
    for (name, a), (other, b) in combinations(distinct.values(), 2):
        _, i, j = np.intersect1d(a.ordinals, b.ordinals, return_indices=True)
        gaps = np.nan_to_num(np.abs(a.actual[i] - b.actual[j]))
        # Single precision passes, since outcomes may have been through other programs.
        differs = gaps > 1e-6 * np.abs(np.nan_to_num(a.actual[i])).max(initial=0.0)
        if differs.any():
            at = int(differs.argmax())
            raise DataError(
                f"The models have different targets: at origin {a.calendar.label(a.rows[i[at]])} "
                f"the outcome is {a.actual[i[at]]:.8g} for {name} and {b.actual[j[at]]:.8g} for "
                f"{other}. Give them the same left side and the same data."
            )
