"""Place a user's new rows among the fitted data and outside objects."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import listing, suggestion
from tailreg._support.notices import warn
from tailreg._support.types import Floats, Ints
from tailreg.data._dataset import Dataset, Dated, overlaid
from tailreg.data._frames import UndatedError, as_frame, with_text_names
from tailreg.data._units import as_country_panel
from tailreg.dates._grid import Grid
from tailreg.errors import DataError, DataWarning
from tailreg.formula._code import Opaque
from tailreg.formula._design import Design
from tailreg.formula._nodes import Call, calls
from tailreg.formula.operators._latest import Latest

# How far beyond a numbered sample a row's label is still taken for a period.
_REACH = 10_000
_FASTER = (
    "{} is faster than the data, so newdata cannot set it. Give dated rows without that column, "
    "and it is joined by date; or change it with scenario()."
)


def with_rows(
    design: Design, newdata: Any, needs_units: bool = False
) -> tuple[Dataset, pd.Index, pd.Index | None]:
    """The dataset with the new rows, those rows' places, and their labels if they had no dates."""
    if design.grid.units is None:
        new = _as_rows(newdata)
        is_counted = _lacks_labels(newdata) and new.index.equals(pd.RangeIndex(len(new)))
        is_dated = (
            not is_counted and design.dataset.labels is None and _has_periods(new.index, design)
        )
        labels = None if is_dated else new.index
        new = new if is_dated else new.set_axis(_after_the_sample(len(new), design))
    else:
        needs_units |= not design.variables.isdisjoint(design.dataset.unit_columns)
        new, units, is_dated = rows_by_unit(design, newdata, needs_units)
        labels = None if is_dated else new.index
        if not is_dated:
            new = new.set_axis(
                pd.MultiIndex.from_arrays([units, _after_the_sample(len(new), design)])
            )
    _require_columns(new, design, is_dated)
    return _merged(design, new, is_dated), new.index, labels


def rows_by_unit(
    design: Design, newdata: Any, needs_units: bool
) -> tuple[pd.DataFrame, pd.Index, bool]:
    """New rows for a country panel, each one's unit, and whether they have dates."""
    frame, names = _as_table(newdata), design.dataset.unit_columns
    unit = next((name for name in names if name in getattr(frame, "columns", ())), None)
    with suppress(UndatedError):
        new = as_country_panel(frame, unit, "newdata")
        if new is not None:
            return new, new.index.get_level_values(0), True
    frame = with_text_names(frame, "newdata")
    if unit is not None:
        return frame.drop(columns=unit), pd.Index(frame[unit].tolist()), False
    if needs_units or isinstance(frame.index, pd.PeriodIndex | pd.DatetimeIndex):
        raise DataError(
            "newdata must say which unit each row is of. Index it by (unit, period), as "
            f"data.loc[[unit]] is, or give it a column {names[-1]!r}."
        )
    return frame, pd.Index((design.grid.units or ())[:1]).repeat(len(frame)), False


def variable_names(design: Design, frame: pd.DataFrame, label: str | None) -> dict[str, str]:
    """The columns of a frame that the right side reads, and what it calls each."""
    variables = design.variables
    # A predictor set's column is X[name] where the plain name means something else.
    names = {c: f"{label}[{c}]" if f"{label}[{c}]" in variables else c for c in frame.columns}
    return {column: name for column, name in names.items() if name in variables}


def _merged(design: Design, new: pd.DataFrame, is_dated: bool) -> Dataset:
    """Write each new column wherever that variable is kept, so that its copies stay equal."""
    dataset = design.dataset
    in_data = new.columns.intersection(dataset.data.columns)
    merged, outside = dataset.merged(new[in_data]), dict(dataset.outside)
    for label, value in dataset.outside.items():
        names = variable_names(design, value.frame, label) if isinstance(value, Dated) else {}
        given = {column: name for column, name in names.items() if name in new.columns}
        shared = [column for column, name in given.items() if name in in_data]
        if names and not dataset.has_our_frequency(value.frame.index):
            if len(given) > len(shared) or not is_dated:
                raise DataError(_FASTER.format(label))
        elif given:
            grid = Grid(merged.span, merged.units)
            frame = overlaid(
                value.frame, new[list(given.values())].set_axis(list(given), axis=1), grid
            )
            if is_dated and shared:
                # The data's copy may be the shorter one.
                frame = frame.fillna(overlaid(value.frame, new[[]], grid)[shared])
            outside[label] = replace(value, frame=frame)
    return replace(merged, outside=outside)


def _lacks_labels(newdata: Any) -> bool:
    """True for bare values, whose rows pandas would number from zero."""
    if isinstance(newdata, Mapping):
        return not any(isinstance(value, pd.Series) for value in newdata.values())
    return isinstance(newdata, pd.Series) and _is_one_row(newdata) and newdata.name is None


def is_one_case(newdata: Any) -> bool:
    """Whether newdata has the form of a single row, and not of a table."""
    if isinstance(newdata, Mapping):
        return all(np.ndim(value) == 0 for value in newdata.values())
    return isinstance(newdata, pd.Series) and _is_one_row(newdata)


def _is_one_row(series: pd.Series) -> bool:
    return series.index.inferred_type == "string"


def _as_table(newdata: Any) -> Any:
    if isinstance(newdata, pd.Series) and _is_one_row(newdata):
        newdata = newdata.to_frame().T.infer_objects()  # one row, as from df.iloc[-1]
    elif is_one_case(newdata):
        newdata = pd.DataFrame([newdata])
    elif isinstance(newdata, Mapping):
        try:
            newdata = pd.DataFrame(dict(newdata))
        except ValueError as error:
            raise DataError(f"newdata's entries do not form a table ({error}).") from None
    return newdata


def _as_rows(newdata: Any) -> pd.DataFrame:
    """A frame, indexed by time if it has dates and by its own labels if not."""
    newdata = _as_table(newdata)
    try:
        return as_frame(newdata, "newdata")
    except DataError:
        index = getattr(newdata, "index", None)
        if not isinstance(index, pd.Index) or index.inferred_type not in (
            "string",
            "floating",
            "mixed",
        ):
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


def _after_the_sample(count: int, design: Design) -> pd.Index:
    """Periods for rows that have none, which is harmless if no term reads another row."""
    calendar = design.calendar
    for node in design.nodes():
        is_timed = isinstance(node, Call) and node.operator.reads_other_periods
        if is_timed or isinstance(node, Opaque) or calls(node, Latest):
            raise DataError(
                f"{node.label} may read other periods, so newdata must say which period each row "
                f"is. Index it like the fitted data, whose last row is "
                f"{calendar.label(len(calendar) - 1)}."
            )
    return calendar.spanning(len(calendar), len(calendar) + count - 1).index


def _require_columns(new: pd.DataFrame, design: Design, is_dated: bool) -> None:
    """Dated rows find outside objects by date; undated ones must bring those columns too."""
    dataset = design.dataset
    needed = set(variable_names(design, dataset.data, None)) - set(dataset.unit_columns)
    for label, value in dataset.outside.items():
        if (
            not is_dated
            and isinstance(value, Dated)
            and dataset.has_our_frequency(value.frame.index)
        ):
            needed.update(variable_names(design, value.frame, label).values())
    for name in sorted(needed - set(new.columns)):
        raise DataError(
            f"newdata has no column {name!r}, which the formula reads."
            + suggestion(name, set(new.columns) - design.variables)
        )


def design_on(design: Design, dataset: Dataset) -> Design:
    """The design on other values, with the columns that the coefficients belong to."""
    other = _rebuilt(design, dataset)
    for old, new in zip(design.parts, other.parts, strict=True):
        if old.outline.width != new.outline.width:
            names = sorted(set(old.outline.names) ^ set(new.outline.names))
            raise DataError(
                f"On these values the formula has other columns than were fitted: {listing(names)}"
                ". Two series of one name count as one while their values agree. Rename one."
            )
    return other


def _rebuilt(design: Design, dataset: Dataset) -> Design:
    """The same formula and categories on other values. What subset= excused is still excused."""
    return Design(replace(design.recipe, dataset=dataset, levels=design.levels))


def sample_dependent(design: Design) -> list[Opaque]:
    """The user's functions whose value in one period changes when later periods are cut off."""
    nodes = [node for node in design.nodes() if isinstance(node, Opaque) and node.is_static]
    if not nodes:
        return []
    middle = int(design.grid.periods(design.usable[len(design.usable) // 2]))
    cut = {node.label: node for node in _rebuilt(design, design.dataset.cut(middle)).nodes()}
    return [
        node
        for node in nodes
        if _differ(
            node.outline.values[: (middle + 1) * design.grid.width], cut[node.label].outline.values
        )
    ]


def warn_if_recomputed(design: Design, other: Design, changed: Ints) -> None:
    if not design.is_opaque:
        return
    theirs = other.grid.rows(design.grid.index(design.usable))
    ours, theirs = (rows[~np.isin(theirs, changed)] for rows in (design.usable, theirs))
    nodes = {node.label: node for node in other.nodes()}
    for node in sample_dependent(design):
        if _differ(node.outline.values[ours], nodes[node.label].outline.values[theirs]):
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
