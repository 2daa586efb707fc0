"""What can be said of a fit's training rows, whatever the model."""

from __future__ import annotations

import numpy as np

from tailreg._support.checks import counted, listing
from tailreg._support.types import Floats, Ints
from tailreg.estimation._specification import Solution
from tailreg.estimation._weights import weighted_rows
from tailreg.formula._design import Design
from tailreg.solvers.simplex._quantile import check_loss


def headings(tau: Floats) -> list[str]:
    return [f"{level:g}" for level in tau]


def formula_lines(design: Design) -> list[tuple[str, str]]:
    return [("Formula", design.formula), ("Target", design.target_description)]


def sample_lines(design: Design, train: Ints) -> list[tuple[str, str]]:
    """The training rows in words."""
    grid, count = design.grid, f"{len(train)} observations"
    if grid.unordered:
        return [("Sample", count)]
    first, last = grid.periods(train[[0, -1]])
    span = f"{grid.calendar.label(first)} to {grid.calendar.label(last)}, {count}"
    if grid.units is not None:
        units = np.unique(grid.codes(train))
        shape = "balanced" if len(train) == len(units) * (last - first + 1) else "unbalanced"
        return [("Origins t", span), ("Units", f"{len(units)}, {shape}")]
    if gaps := int(last - first) + 1 - len(train):
        span += f" ({gaps} left out)"
    return [("Origins t", span)]


def sample_notes(solution: Solution) -> list[str]:
    design, train, notes = solution.design, solution.window.train, []
    future = list(dict.fromkeys(column.name for column in design.future_columns))
    if offsets := [node.label for node in design.parts[0].offsets]:
        notes.append(
            f"Added with a coefficient of one: {listing(offsets)}. Measures of fit are of the rest."
        )
    if design.horizon > 0 and not design.calendar.frequency.is_dated:
        notes.append(
            "The rows have no dates, so they are taken as consecutive periods by their numbers."
        )
    if future:
        notes.append(f"Not known at the origin t, so this is no forecast: {listing(future)}.")
    notes += _left_out_notes(design, train)
    sat_out = list(dict.fromkeys(name for p in solution.pieces for name in p.state.sat_out))
    if sat_out:
        columns = "column has gaps and sits" if len(sat_out) == 1 else "columns have gaps and sit"
        notes.append(f"{len(sat_out)} {columns} out: {listing(sat_out, 4)}.")
    rows = "rows" if design.grid.unordered or design.grid.units else "origins"
    noise = 1e-9 * np.abs(design.y[train]).max()
    if count := (np.diff(solution.fitted, axis=1) < -noise).any(axis=1).sum():
        notes.append(
            f"Fitted quantiles cross at {count} of {len(train)} {rows}; predictions are sorted."
        )
    return notes


def _left_out_notes(design: Design, train: Ints) -> list[str]:
    recipe, notes = design.recipe, []
    if design.dataset.has_vintages:
        notes.append("Fitted to the latest vintage. A backtest sees each origin's own.")
    if recipe.exclude:
        notes.append(f"No training row reads the data of {listing(recipe.exclude)}.")
    # A condition chooses states of the economy, and makes no claim to leave out dates.
    if recipe.subset is not None and recipe.subset.condition is None:
        terms, target = design.reading(design.dataset.is_origin & ~design.chosen)
        if count := int((terms | target)[train].sum()):
            notes.append(
                f"The dates that subset= leaves out still enter {counted(count, 'training row')} "
                "through targets or lags. Use exclude= to keep them out altogether."
            )
    return notes


def summed_loss(y: Floats, fitted: Floats, tau: Floats, weights: Floats | None = None) -> Floats:
    return np.nansum(weighted_rows(check_loss(y[:, None] - fitted, tau), weights), axis=0)


def pseudo_r2(y: Floats, fitted: Floats, tau: Floats, weights: Floats | None = None) -> Floats:
    """Koenker and Machado (1999): one less the loss over that of the unconditional quantile."""
    order = np.argsort(y)
    mass = np.cumsum(np.ones(len(y)) if weights is None else weights[order])
    benchmark = summed_loss(y, y[order][np.searchsorted(mass, tau * mass[-1])], tau, weights)
    return 1 - summed_loss(y, fitted, tau, weights) / np.where(benchmark > 0, benchmark, np.nan)
