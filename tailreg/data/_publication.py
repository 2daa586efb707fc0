"""When a dataset's values were published, and the dataset as it stood on a day.

Days are numbers here, and NaN is a day that has not come.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from tailreg._support.types import Floats
from tailreg.data._dataset import Dataset, Dated
from tailreg.data._history import as_day, day_numbers
from tailreg.data._releases import Releases
from tailreg.dates._grid import periods_of
from tailreg.errors import DataError


class SeriesSource(NamedTuple):
    """Where a series is kept."""

    # The name of an outside object; None for the data.
    owner: str | None
    column: str


def on_day(dataset: Dataset, number: float) -> Dataset:
    """With every series that has vintages as it stood at the end of a day."""
    return _with_frames(dataset, lambda releases: releases.frame(as_day(number)))


def ever_published(dataset: Dataset) -> Dataset:
    """With the values back that later vintages have dropped; itself if there are none."""
    owners = [None, *(name for name, x in dataset.outside.items() if isinstance(x, Dated))]
    every = (_held(dataset, owner)[0] for owner in owners)
    if not any(releases and releases.drops_values for releases in every):
        return dataset
    return _with_frames(dataset, Releases.last_held)


def _with_frames(dataset: Dataset, read: Callable[[Releases], pd.DataFrame]) -> Dataset:
    data, outside = dataset.data, dict(dataset.outside)
    if dataset.releases is not None:
        then = read(dataset.releases).reindex(data.index)
        data = pd.concat([then, data.drop(columns=then.columns)], axis=1)[data.columns]
    for name, value in outside.items():
        if isinstance(value, Dated) and value.releases:
            frame = read(value.releases).set_axis(value.frame.columns, axis=1)
            outside[name] = replace(value, frame=frame)
    return replace(dataset, data=data, outside=outside)


def releases_of(dataset: Dataset, owner: str | None, columns: Sequence[str]) -> Releases | None:
    """The vintages of some columns of the data or of an outside object, if they have any."""
    releases, names = _held(dataset, owner)
    if releases is None or not set(columns) <= set(names):
        return None
    return releases.select([releases.columns[names.index(x)] for x in columns], releases.is_set)


def publication_days(
    dataset: Dataset, sources: Sequence[SeriesSource], release: int | None = None
) -> Floats:
    """Grid rows by sources: when each value first appeared, or had its nth release.

    A series without vintages appears at the end of each period.
    """
    ends = day_numbers(dataset.calendar.last_days).repeat(dataset.grid.width)
    days, tables = np.tile(ends[:, None], len(sources)), {}
    for place, (owner, column) in enumerate(sources):
        releases, names = _held(dataset, owner)
        if releases is None:
            continue
        if owner not in tables:
            frame = pd.DataFrame(_release_days(releases, release), releases.index)
            tables[owner], _ = dataset.values(frame, column, True)
        days[:, place] = tables[owner][:, names.index(column)]
    return days


def first_days(dataset: Dataset, owner: str, column: str) -> Floats:
    """When each row of an outside object's own frame first had a value in a column."""
    releases, names = _held(dataset, owner)
    if releases is not None:
        return day_numbers(releases.publication_days[:, names.index(column)])
    calendar, periods = dataset.calendar_of(owner), periods_of(dataset.frame(owner).index)
    return day_numbers(calendar.last_days[calendar.rows(periods)])


def known_until(dataset: Dataset, owner: str) -> float:
    """The last day for which it is known what an outside object had published."""
    releases, names = _held(dataset, owner)
    if releases is not None:
        return float(day_numbers(releases.dates)[-1])
    has_value = dataset.frame(owner).notna().any(axis=1).to_numpy()
    return float(first_days(dataset, owner, names[0])[has_value].max(initial=-np.inf))


def published_by(dataset: Dataset, owner: str, day: float) -> Dataset:
    """A dataset on an outside object's calendar, through the last period that is out by a day."""
    span = dataset.calendar_of(owner)
    if not (span.frequency.is_dated and dataset.span.frequency.is_dated):
        raise DataError(f"latest() goes by days, so index the data and {owner} by date.")
    whole = dataset.on_calendar(owner, span)
    days = publication_days(whole, [SeriesSource(owner, x) for x in dataset.frame(owner).columns])
    rows = np.flatnonzero((days <= day).any(axis=1))
    last = whole.grid.periods(rows.max(initial=0)) - len(whole.calendar) + len(span)
    return dataset.on_calendar(owner, span.spanning(0, max(last, 0)))


def _held(dataset: Dataset, owner: str | None) -> tuple[Releases | None, list[str]]:
    """An owner's vintages, and what a formula calls their columns."""
    if owner is None:
        return dataset.releases, dataset.releases.columns if dataset.releases else []
    value = dataset.outside[owner]
    return value.releases, value.frame.columns.tolist()


def _release_days(releases: Releases, release: int | None) -> Floats:
    if release is None:
        return day_numbers(releases.publication_days)
    return np.where(releases.predates(), np.nan, day_numbers(releases.release_days(release)))
