"""A Density as a table and as a plot."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tailreg._support.checks import listing
from tailreg.density._batch import Batch
from tailreg.density._kinds import TITLES
from tailreg.report._table import Cell, Row, Section, Table

if TYPE_CHECKING:
    from tailreg.density._density import Density

_EDGE_ROWS = 5


def caveats(batch: Batch) -> list[str]:
    notes = []
    for text, where in batch.caveats.items():
        if where.any() and batch.origins is None:
            notes.append(f"{text}.")
        elif where.any() and batch.origins is not None:
            dates = listing(batch.origins[where], 3)
            notes.append(f"{text}: {where.sum()} of {len(where)} origins ({dates}).")
    return notes


def table(density: Density, p: float, everything: bool) -> Table:
    batch, share = density._batch, f"{100 * p:g}%"
    header = [("Of", density._name)] if density._name else []
    header.append(("From", batch.source))
    notes = [
        *density.notes,
        f"Shortfall is the mean of the lowest {share} of outcomes, and longrise of the highest.",
    ]
    origins = batch.origins
    if origins is None:
        if density._origin is not None:
            header.append(("Origin", str(density._origin)))
        sections = [_column(_measures(density, p), None)]
        if batch.kind != "interp":
            sections.append(_column(dict(density.params), "Parameters"))
        return Table(TITLES[batch.kind], ["value"], sections, header, notes)
    header.append(("Origins", f"{origins[0]} to {origins[-1]} ({len(origins)})"))
    groups = [np.arange(len(batch))]
    if len(batch) > 4 * _EDGE_ROWS and not everything:
        groups = [groups[0][:_EDGE_ROWS], groups[0][-_EDGE_ROWS:]]
        notes.append(f"The first and last {_EDGE_ROWS} origins; summary(full=True) shows all.")
    frames = [pd.DataFrame(_measures(density._part(group), p)) for group in groups]
    sections = [
        Section([Row(str(when), [Cell(x) for x in row]) for when, *row in frame.itertuples()])
        for frame in frames
    ]
    return Table(TITLES[batch.kind], list(frames[0].columns), sections, header, notes, "origin")


def _measures(density: Density, p: float) -> dict[str, Any]:
    return {
        "mean": density.mean(),
        "std": density.std(),
        "shortfall": density.shortfall(p),
        f"{100 * p:g}%": density.ppf(p),
        "median": density.ppf(0.5),
        f"{100 - 100 * p:g}%": density.ppf(1 - p),
        "longrise": density.longrise(p),
        "P(< 0)": density.recession_probability(),
    }


def _column(values: dict[str, Any], title: str | None) -> Section:
    return Section([Row(name, [Cell(float(value))]) for name, value in values.items()], title)
