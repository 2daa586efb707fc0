"""A target that has vintages, as it stood on other days than the last."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from tailreg._support.checks import whole_number
from tailreg._support.types import Floats, Ints
from tailreg.data._side_by_side import SideBySide
from tailreg.errors import ArgumentError
from tailreg.formula._design import Design
from tailreg.formula._syntax import split_sides

# The rows that vintages may have side by side.
MOST_ROWS = 2**21

_ORDINALS = {1: "first", 2: "second", 3: "third"}


def checked_release(release: Any) -> int | None:
    """From a user's argument; None is the latest."""
    if release is None or (isinstance(release, str) and release == "latest"):
        return None
    return whole_number(release, "release, unless it is 'latest',")


def describe_outcomes(design: Design, release: int | None) -> str:
    if not design.timing.sources:
        return design.target_description
    which = f"{_ORDINALS[release]} release" if release in _ORDINALS else f"release {release}"
    return f"{design.target_description}; {'latest vintage' if release is None else which}"


def released(design: Design, rows: Ints, release: int | None) -> Floats:
    """Each row's whole outcome, from the nth vintage that holds its last period."""
    if release is None:
        return design.actual[rows]
    if not design.timing.sources:
        raise ArgumentError(
            f"release={release} needs vintages, and the target {design.target.label} has none. "
            "Build it from the result of tr.read_vintages, or leave release= out."
        )
    return _on_days(design, rows, design.timing.outcome_days(release)[rows, None])[:, 0]


def as_published(design: Design, rows: Ints) -> Floats | None:
    """Rows by k: each outcome on the forecast date of origin t+h+k. None without vintages."""
    if not design.timing.sources:
        return None
    periods = design.grid.periods(rows)
    later = periods[:, None] + np.arange(design.horizon, max(np.ptp(periods), design.horizon) + 1)
    days = np.append(design.timing.forecast_days[: periods[-1] + 1], np.nan)
    return _on_days(design, rows, days[np.minimum(later, len(days) - 1)])


def _on_days(design: Design, rows: Ints, days: Floats) -> Floats:
    """The rows' outcomes on some days of their own. NaN is a day that has not come."""
    recipe, distinct = design.recipe, np.unique(days[~np.isnan(days)])
    # The subset excuses bad values. One that names units cannot be put on the wider grid.
    subset = None if recipe.subset and recipe.subset.units else recipe.subset
    alone = replace(recipe, formula=f"{split_sides(recipe.formula)[0]} ~ 1", subset=subset)
    tables, size = [], max(MOST_ROWS // len(design.grid), 1)
    for first in range(0, len(distinct), size):
        dataset = SideBySide.on_days(design.dataset, distinct[first : first + size])
        tables.append(dataset.by_day(Design(replace(alone, dataset=dataset)).actual)[:, rows])
    table = np.vstack([*tables, np.full(len(rows), np.nan)])
    return table[np.searchsorted(distinct, days), np.arange(len(rows))[:, None]]
