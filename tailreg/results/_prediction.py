"""Quantiles from a fit: for new data, for the latest origin, for a date of the sample."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tailreg._support.checks import listing
from tailreg._support.notices import held, warn
from tailreg._support.types import Floats, Ints
from tailreg.errors import ArgumentError, DataError, DataWarning
from tailreg.estimators._specification import Solution
from tailreg.formula._code import Opaque
from tailreg.formula._design import Design
from tailreg.formula._sources import Sources
from tailreg.results._newdata import with_rows

if TYPE_CHECKING:
    from tailreg.results._solved import Solved


def predict(fit: Solved, newdata: Any, rearrange: bool) -> pd.DataFrame:
    design, other, labels = fit._design, None, None
    if newdata is None:
        rows = np.sort(design.sources.data_rows)
    else:
        sources, periods, labels = with_rows(design, newdata)
        other = on(design, sources)
        rows = other.calendar.rows(periods)
        warn_if_recomputed(design, other, rows)
    if other is None or labels is None:
        values = fit._predict_rows(rows, other)
    else:
        values = fit._predict_undated(rows, other)
    values[~(other or design).present[rows]] = np.nan
    frame = fit._by_origin(np.sort(values, axis=1) if rearrange else values, rows, other)
    return frame if labels is None else frame.set_axis(labels)


def on(design: Design, sources: Sources) -> Design:
    """The design on other values, with the columns that the coefficients belong to."""
    other = _rebuilt(design, sources)
    for old, new in zip(design.parts, other.parts, strict=True):
        if old.outline.width != new.outline.width:
            names = sorted(set(old.outline.names) ^ set(new.outline.names))
            raise DataError(
                f"On these values the formula has other columns than were fitted: {listing(names)}"
                ". Two series of one name count as one while their values agree. Rename one."
            )
    return other


def _rebuilt(design: Design, sources: Sources) -> Design:
    """`design.on`, but a bad value that subset= excused is still excused."""
    return Design(replace(design.recipe, sources=sources, levels=design.levels))


def origin_row(fit: Solved, at: Any) -> int:
    """The calendar row of a date at which the predictors are complete; None is the latest."""
    design = fit._design
    if at is None:
        return fit._solution.window.origin
    calendar, rows = design.calendar, np.flatnonzero(design.present)
    first, last = calendar.locate(at, "at"), calendar.locate(at, "at", "end")
    if last > first:
        raise ArgumentError(
            f"at={at!r} covers several periods. Name one, such as {calendar.label(last)!r}."
        )
    if last not in rows:
        nearest = calendar.label(rows[np.abs(rows - last).argmin()])
        raise ArgumentError(
            f"at={at!r} is not an origin with complete predictors. Those run from "
            f"{calendar.label(rows[0])} to {calendar.label(rows[-1])}; the nearest is {nearest}."
        )
    return last


def solution_at(fit: Solved, at: Any) -> tuple[Solution, int]:
    """The coefficients and the row behind a forecast. None is the real-time forecast."""
    design, solution, row = fit._design, fit._solution, origin_row(fit, at)
    if at is None and solution.window.train[-1] > len(design.calendar) - 1 - design.horizon:
        # A ready-made target holds outcomes that were unknown when the data end.
        with held():
            solution = fit._solve(design.window(row))
    return solution, row


def quantiles_at(fit: Solved, at: Any) -> tuple[Floats, int]:
    """One origin's sorted quantiles, and its row."""
    solution, row = solution_at(fit, at)
    return np.sort(solution.predict(np.array([row]))[0]), row


def sample_dependent(design: Design) -> list[Opaque]:
    """The user's functions whose value in one period changes when later periods are cut off."""
    nodes = [node for node in design.nodes() if isinstance(node, Opaque) and node.is_static]
    if not nodes:
        return []
    middle = int(design.usable[len(design.usable) // 2])
    cut = {node.label: node for node in _rebuilt(design, design.sources.cut(middle)).nodes()}
    return [
        node
        for node in nodes
        if _differ(node.outline.values[: middle + 1], cut[node.label].outline.values)
    ]


def warn_if_recomputed(design: Design, other: Design, changed: Ints) -> None:
    if not design.is_opaque:
        return
    shift = (design.calendar.first - other.calendar.first) // design.calendar.step
    rows = np.setdiff1d(design.usable + shift, changed)
    nodes = {node.label: node for node in other.nodes()}
    for node in sample_dependent(design):
        if _differ(node.outline.values[rows - shift], nodes[node.label].outline.values[rows]):
            warn(
                f"{node.label} depends on the whole sample, so it was computed anew with the new "
                "values in it. scale(), center() and I(x - x.mean()) keep what the fit learned.",
                DataWarning,
            )


def _differ(one: Floats, other: Floats) -> bool:
    if one.shape != other.shape:
        return True
    both = ~np.isnan(one) & ~np.isnan(other)
    size = np.abs(one[both]).max(initial=0)
    return bool((np.abs(one - other)[both] > 1e-9 * size).any())
