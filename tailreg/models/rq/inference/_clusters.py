"""`cluster=`: the groups of rows whose errors may be correlated."""

from __future__ import annotations

from typing import Any

import numpy as np

from tailreg._support.checks import suggestion
from tailreg._support.types import Ints
from tailreg.errors import ArgumentError, DataError
from tailreg.estimation._estimator import Sample
from tailreg.formula._design import Design

# What names the dates, unless a column has the name.
_DATES = ("period", "origin", "date")


def check_cluster(name: Any) -> None:
    if name is not None and not isinstance(name, str):
        raise ArgumentError(
            f"cluster must be the name of one column of the data, not this {type(name).__name__}. "
            "Add the labels to the data as a column."
        )


def cluster_codes(design: Design, name: str) -> Ints:
    """A whole number for each row of the grid that can train."""
    dataset, grid, rows = design.dataset, design.grid, design.usable
    if name in dataset.data.columns:
        labels = dataset.values(dataset.frame(name), "cluster", False)[0][rows, 0]
    elif name in _DATES:
        labels = grid.periods(rows)
    else:
        hint = suggestion(name, [*dataset.data.columns, _DATES[0]])
        raise ArgumentError(f"cluster names {name!r}, which is not a column of the data.{hint}")
    for row in rows[np.isnan(labels)][:1]:
        raise DataError(
            f"cluster={name!r} has no label at {grid.label(row)}. Give each training row one."
        )
    codes = np.full(len(grid), -1)
    codes[rows] = np.unique(labels, return_inverse=True)[1]
    if codes.max() < 1:
        raise ArgumentError(
            f"cluster={name!r} puts all the training rows in one cluster, which shows no "
            "variation. Choose a column with many values."
        )
    return codes


def cluster_doubts(sample: Sample, codes: Ints) -> list[str]:
    """Notes on the dependence that crosses the clusters of the training rows."""
    grid, rows, notes = sample.grid, sample.window.train, []
    if ((np.diff(grid.periods(rows)) == 0) & (np.diff(codes) != 0)).any():
        notes.append(
            "These errors assume that clusters share no shocks, but units do at each date, so they "
            "can be far too small. The default, without cluster= and se=, allows for that."
        )
    changes = np.diff(codes[grid.by_unit(rows)]) != 0
    if sample.horizon > 1 and changes.mean() * sample.horizon > 0.5:
        notes.append(
            f"Forecast errors overlap at horizon {sample.horizon}, across the clusters too, so "
            "these errors tend to be too small. Use longer clusters, or leave cluster= out."
        )
    return notes
