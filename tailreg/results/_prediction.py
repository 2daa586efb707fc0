"""Quantiles from a fit: for new data, for the latest origin, for a date of the sample."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tailreg._support.checks import suggestion
from tailreg._support.notices import held, warn
from tailreg._support.types import Floats, Ints
from tailreg.data._frames import as_frame
from tailreg.errors import ArgumentError, DataError, DataWarning
from tailreg.estimators._specification import Solution
from tailreg.formula._code import Opaque
from tailreg.formula._design import Design
from tailreg.formula._operator import OPERATORS
from tailreg.formula._sources import Dated, Sources

if TYPE_CHECKING:
    from tailreg.results._solved import Solved

_READS_OTHER_ROWS = ("lag", "lead", "ahead", "diff", "growth", "rollmean", "ar")
# How far beyond a numbered sample a row's label is still taken for a period.
_REACH = 10_000


def predict(fit: Solved, newdata: Any, rearrange: bool) -> pd.DataFrame:
    design, other, labels = fit._design, None, None
    if newdata is None:
        rows = np.sort(design.sources.data_rows)
    else:
        new = _as_rows(newdata)
        if not _has_periods(new.index, design):
            labels, new = new.index, _after_the_sample(new, design)
        _require_columns(new, design, is_dated=labels is None)
        other = on(design, design.sources.merged(new))
        rows = other.calendar.rows(new.index)
        warn_if_recomputed(design, other, rows)
    if other is None or labels is None:
        values = fit._predict_rows(rows, other)
    else:
        values = fit._predict_undated(rows, other)
    values[~(other or design).present[rows]] = np.nan
    frame = fit._by_origin(np.sort(values, axis=1) if rearrange else values, rows, other)
    return frame if labels is None else frame.set_axis(labels)


def on(design: Design, sources: Sources) -> Design:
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
    cut = {node.label: node for node in on(design, design.sources.cut(middle)).nodes()}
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


def _as_rows(newdata: Any) -> pd.DataFrame:
    """A frame, indexed by time if it has dates and by its own labels if not."""
    if isinstance(newdata, pd.Series) and newdata.index.inferred_type == "string":
        newdata = newdata.to_frame().T.infer_objects()  # one row, as from df.iloc[-1]
    elif isinstance(newdata, Mapping) and all(np.ndim(value) == 0 for value in newdata.values()):
        newdata = pd.DataFrame([newdata])
    elif isinstance(newdata, Mapping):
        try:
            newdata = pd.DataFrame(dict(newdata))
        except ValueError as error:
            raise DataError(f"newdata's entries do not form a table ({error}).") from None
    try:
        return as_frame(newdata, "newdata")
    except DataError:
        index = getattr(newdata, "index", None)
        if not isinstance(index, pd.Index) or index.inferred_type not in ("string", "floating"):
            raise
        return as_frame(newdata.reset_index(drop=True), "newdata").set_axis(index)


def _has_periods(index: pd.Index, design: Design) -> bool:
    """Whether the labels place the rows on the fit's calendar."""
    if isinstance(index, pd.PeriodIndex | pd.DatetimeIndex):
        return True
    calendar = design.calendar
    if calendar.frequency.is_dated or index.dtype.kind not in "iu" or not index.is_unique:
        return False
    rows, between = np.divmod(np.asarray(index, dtype=np.int64) - calendar.first, calendar.step)
    reach = _REACH + len(index)
    return not between.any() and rows.min() > -reach and rows.max() < len(calendar) + reach


def _after_the_sample(new: pd.DataFrame, design: Design) -> pd.DataFrame:
    """Give rows without periods some, which is harmless if no term reads another row."""
    in_time = tuple(OPERATORS[name] for name in _READS_OTHER_ROWS if name in OPERATORS)
    calendar = design.calendar
    for node in design.nodes():
        if isinstance(node, Opaque) or isinstance(getattr(node, "operator", None), in_time):
            raise DataError(
                f"{node.label} may read other periods, so newdata must say which period each row "
                f"is. Index it like the fitted data, whose last row is "
                f"{calendar.label(len(calendar) - 1)}."
            )
    later = calendar.spanning(len(calendar), len(calendar) + len(new) - 1)
    return new.set_axis(later.index)


def _require_columns(new: pd.DataFrame, design: Design, is_dated: bool) -> None:
    """Dated rows find outside objects by date; undated ones must bring those columns too."""
    sources = design.sources
    outside = [value.frame for value in sources.outside.values() if isinstance(value, Dated)]
    frames = [sources.data] if is_dated else [sources.data, *outside]
    needed = design.variables - set(new.columns)
    lacking = {name for frame in frames for name in frame.columns if name in needed}
    for name in sorted(lacking):
        raise DataError(
            f"newdata has no column {name!r}, which the formula reads."
            + suggestion(name, set(new.columns) - design.variables)
        )
