"""When a target's values appear, and the day on which each origin's forecast is made."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tailreg._support.types import Floats, Ints, Mask
from tailreg.data._dataset import Dataset
from tailreg.data._history import day_numbers
from tailreg.data._publication import SeriesSource, first_days, publication_days
from tailreg.data._vintage_dates import delayed
from tailreg.errors import ArgumentError


@dataclass(frozen=True)
class Timing:
    """Days are numbers, and NaN is a day that has not come."""

    dataset: Dataset
    # The series behind the target that have vintages.
    sources: Sequence[SeriesSource]
    horizon: int
    # True if a row of those series holds the outcome of its own origin.
    is_ready_made: bool
    as_of: Any
    given_days: Floats | None = None

    def __post_init__(self) -> None:
        if self.as_of is None:
            return
        if not self.dataset.calendar.frequency.is_dated:
            raise ArgumentError("as_of= is a time after each origin, so index the data by date.")
        delayed(self.dataset.calendar.index[:1], self.as_of, "as_of")

    @cached_property
    def forecast_days(self) -> Floats:
        """One for each period of the calendar."""
        calendar = self.dataset.calendar
        if self.given_days is not None:
            return self.given_days
        if self.as_of is not None:
            return day_numbers(delayed(calendar.index, self.as_of))
        ends = day_numbers(calendar.last_days)
        # Ordinary series are read through t, so an early figure cannot bring the date forward.
        return np.maximum(self._target_days(), ends) if self.sources else ends

    def outcome_days(self, release: int | None = None) -> Floats:
        """For each row, the day of a release of its outcome's last period. None is the first.

        Where the vintages begin too late to hold a release, None gives the day that it is likely
        to have had, and a number gives NaN.
        """
        calendar, grid = self.dataset.calendar, self.dataset.grid
        if not self.sources:
            later = calendar.spanning(self.horizon, self.horizon + len(calendar) - 1)
            return day_numbers(later.last_days).repeat(grid.width)
        days = self._days(release)
        return days if self.is_ready_made else grid.shift(days, -self.horizon)

    @cached_property
    def is_foregone(self) -> Mask:
        """The rows whose outcome is known by their forecast date."""
        grid = self.dataset.grid
        if self.as_of is None and not self.sources:
            return np.zeros(len(grid), dtype=bool)
        return self.outcome_days() <= self.forecast_days.repeat(grid.width)

    def why_foregone(self, target: str) -> str:
        other = (
            "If its vintages hold projections, remove those."
            if self.sources
            else "If the target appears later than that, say so with tr.published(y, delay)."
        )
        return (
            f"The outcome of {target} is known by every forecast date, so there is nothing to "
            f"forecast. Use an earlier as_of=, or a longer horizon. {other}"
        )

    def first_seen(self, owner: str, column: str) -> Ints:
        """For each row of an outside object, the first origin whose forecast date has its value."""
        asked = np.maximum.accumulate(np.nan_to_num(self.forecast_days, nan=-np.inf))
        return np.searchsorted(asked, first_days(self.dataset, owner, column))

    def _target_days(self) -> Floats:
        """For each period, the day on which the target's value is out."""
        grid = self.dataset.grid
        days, recorded = (
            (grid.shift(x, self.horizon) if self.is_ready_made else x).reshape(-1, grid.width)
            for x in (self._days(None), self._days(1))
        )
        # A unit has no say before its vintages begin. Before any do, the first to come decide.
        dated = np.flatnonzero(~np.isnan(recorded).all(axis=1))
        if dated.size:
            model = dated[np.searchsorted(dated, np.arange(len(days))).clip(max=len(dated) - 1)]
            days = np.where(np.isnan(recorded[model]), np.nan, days)
        # A hole that is filled after later periods are out was never an origin.
        days = np.where(days > np.fmin.accumulate(days[::-1])[::-1], np.nan, days)
        # Wait for the last unit, but not for one that comes after the next period's first.
        following = np.append(np.fmin.reduce(days[1:], axis=1), np.nan)
        in_time = np.where(days >= following[:, None], np.nan, days)
        return np.fmax(np.fmax.reduce(in_time, axis=1), np.fmin.reduce(days, axis=1))

    def _days(self, release: int | None) -> Floats:
        return publication_days(self.dataset, self.sources, release).max(axis=1)
