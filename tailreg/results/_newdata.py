"""Place a user's new rows among the fitted data and outside objects."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import suggestion
from tailreg.data._frames import as_frame
from tailreg.errors import DataError
from tailreg.formula._code import Opaque
from tailreg.formula._design import Design
from tailreg.formula._operator import OPERATORS
from tailreg.formula._sources import Dated, Sources

_READS_OTHER_ROWS = ("lag", "lead", "ahead", "diff", "growth", "rollmean", "ar")
# How far beyond a numbered sample a row's label is still taken for a period.
_REACH = 10_000
_FASTER = (
    "{} is faster than the data, so newdata cannot set it. Give dated rows without that column, "
    "and it is joined by date; or change it with scenario()."
)


def with_rows(design: Design, newdata: Any) -> tuple[Sources, pd.Index, pd.Index | None]:
    """The sources with the new rows, those rows' periods, and their labels if they had none."""
    new, labels = _as_rows(newdata), None
    is_counted = _lacks_labels(newdata) and new.index.equals(pd.RangeIndex(len(new)))
    if is_counted or not _has_periods(new.index, design):
        labels, new = new.index, _after_the_sample(new, design)
    _require_columns(new, design, is_dated=labels is None)
    return _merged(design, new, is_dated=labels is None), new.index, labels


def variable_names(design: Design, frame: pd.DataFrame, label: str | None) -> dict[str, str]:
    """The columns of a frame that the right side reads, and what it calls each."""
    variables = design.variables
    # A panel's column is X[name] where the plain name means something else.
    names = {c: f"{label}[{c}]" if f"{label}[{c}]" in variables else c for c in frame.columns}
    return {column: name for column, name in names.items() if name in variables}


def _merged(design: Design, new: pd.DataFrame, is_dated: bool) -> Sources:
    """Write each new column wherever that variable is kept, so that its copies stay equal."""
    sources = design.sources
    in_data = new.columns.intersection(sources.data.columns)
    merged, outside = sources.merged(new[in_data]), dict(sources.outside)
    for label, value in sources.outside.items():
        names = variable_names(design, value.frame, label) if isinstance(value, Dated) else {}
        given = {column: name for column, name in names.items() if name in new.columns}
        shared = [column for column, name in given.items() if name in in_data]
        if names and not sources.has_our_frequency(value.frame.index):
            if len(given) > len(shared) or not is_dated:
                raise DataError(_FASTER.format(label))
        elif given:
            own = Sources(value.frame, sources.span, {})
            frame = own.merged(new[list(given.values())].set_axis(list(given), axis=1)).data
            if is_dated and shared:
                # The data's copy may be the shorter one.
                frame = frame.fillna(own.merged(new[[]]).data[shared])
            outside[label] = replace(value, frame=frame)
    return replace(merged, outside=outside)


def _lacks_labels(newdata: Any) -> bool:
    """True for bare values, whose rows pandas would number from zero."""
    if isinstance(newdata, Mapping):
        return not any(isinstance(value, pd.Series) for value in newdata.values())
    return isinstance(newdata, pd.Series) and _is_one_row(newdata) and newdata.name is None


def _is_one_row(series: pd.Series) -> bool:
    return series.index.inferred_type == "string"


def _as_rows(newdata: Any) -> pd.DataFrame:
    """A frame, indexed by time if it has dates and by its own labels if not."""
    if isinstance(newdata, pd.Series) and _is_one_row(newdata):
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
    needed = set(variable_names(design, sources.data, None))
    for label, value in sources.outside.items():
        if (
            not is_dated
            and isinstance(value, Dated)
            and sources.has_our_frequency(value.frame.index)
        ):
            needed.update(variable_names(design, value.frame, label).values())
    for name in sorted(needed - set(new.columns)):
        raise DataError(
            f"newdata has no column {name!r}, which the formula reads."
            + suggestion(name, set(new.columns) - design.variables)
        )
