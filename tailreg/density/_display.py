"""A Density as a table and as a plot."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tailreg._support.checks import listing
from tailreg._support.types import Floats
from tailreg.density._batch import Batch
from tailreg.density._inputs import for_each_origin, for_one_origin
from tailreg.density._kinds import TITLES
from tailreg.report import plots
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


def plot(
    density: Density, p: float | None, actual: Any, label: str | None, title: str | None, ax: Any
) -> Any:
    origins, tails = density.origins, None if p is None else density.ppf(p)
    if actual is not None:
        actual = for_each_origin(
            for_one_origin(actual, density._origin, "actual"), origins, "actual"
        )
    title = TITLES[density.kind] if title is None else title
    shared = {"title": title, "xlabel": density._name, "ax": ax}
    if p is not None:
        shared["tail_label"] = f"Lowest {100 * p:g}%"
    x = _grid(density, tails, actual)
    if origins is not None:
        outcomes = None if actual is None else pd.Series(actual, origins)
        pdfs = density.pdf(x)[density._batch.rows >= 0]
        return plots.ridge(pdfs, tails=tails, actual=outcomes, **shared)
    if label is None and density._origin is not None:
        label = str(density._origin)
    beyond = np.ptp(x) * np.geomspace(0.002, 20, 100)
    wide = np.concatenate([x[0] - beyond[::-1], x, x[-1] + beyond])
    return plots.density(
        wide,
        density.pdf(wide),
        shown=(x[0], x[-1]),
        tail=tails,
        label=label,
        actual=None if actual is None or np.isnan(actual[0]) else actual[0],
        **shared,
    )


def _grid(density: Density, tails: Any, actual: Floats | None) -> Floats:
    """Points that cover the densities and the marks, without following a heavy tail far out."""
    far_low, low, high, far_high = np.atleast_2d(density.ppf([0.001, 0.05, 0.95, 0.999])).T
    reach = (high - low) / 2
    starts, ends = np.maximum(far_low, low - reach), np.minimum(far_high, high + reach)
    # A few crisis dates would otherwise squeeze all the other ridges into a sliver.
    marks = [np.nanquantile(starts, 0.05), np.nanquantile(ends, 0.95), low, high]
    span = np.concatenate([np.ravel(m) for m in (*marks, tails, actual) if m is not None])
    start, end = span[np.isfinite(span)].min(), span[np.isfinite(span)].max()
    margin = 0.03 * (end - start)
    return np.linspace(start - margin, end + margin, 601)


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
