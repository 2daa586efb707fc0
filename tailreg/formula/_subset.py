"""`subset=`: the origins that may train a model."""

from __future__ import annotations

import re
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.notices import warn
from tailreg._support.types import Ints, Mask
from tailreg.data._dataset import Dataset
from tailreg.data._frames import as_frame
from tailreg.data._units import as_country_panel
from tailreg.dates._grid import has_units, periods_of
from tailreg.errors import ArgumentError, DataWarning


@dataclass(frozen=True)
class Subset:
    """Held by date, so that it still applies when the data are cut or replaced."""

    first: Any = None
    last: Any = None
    # The ordinals of the chosen periods, if they were listed.
    ordinals: Ints | None = None
    # The pandas query that listed them, if one did.
    condition: str | None = None
    # In a country panel, the unit beside each ordinal; None if the periods hold for all units.
    units: tuple[Hashable, ...] | None = None


def as_subset(subset: Any, dataset: Dataset, given: Any = None) -> Subset | None:
    """From a slice of dates, a boolean mask or Series, a list of dates, or a pandas query.

    `given` is the data as the user passed them, whose own row labels a Series may carry.
    """
    if subset is None or isinstance(subset, Subset):
        return subset
    if isinstance(subset, slice) and subset.step is None:
        return Subset(subset.start, subset.stop)
    data, span = dataset.data, dataset.span
    if isinstance(subset, str):
        return replace(_listed(data.index[meets(subset, dataset)], dataset), condition=subset)
    if isinstance(subset, pd.Series) and pd.api.types.is_bool_dtype(subset):
        truth = subset.to_numpy(dtype=bool, na_value=False)
        if len(subset) == len(data) and subset.index.equals(getattr(given, "index", data.index)):
            return _listed(data.index[truth], dataset)
        frame = None if dataset.units is None else as_country_panel(subset, None, "subset")
        index = (as_frame(subset, "subset") if frame is None else frame).index
        dataset.rows(index, "subset")
        return _listed(index[truth], dataset)
    values = np.asarray(subset)
    if values.dtype == bool and values.shape == (len(data),):
        return _listed(data.index[values], dataset)
    if values.dtype == bool or values.ndim != 1:
        raise ArgumentError(
            f"subset must be a boolean for each of the {len(data)} rows, a list of dates, a slice "
            "such as slice('1985Q1', '2019Q4'), or a condition such as 'nfci > 0'."
        )
    rows = [
        row
        for when in subset
        for row in range(span.locate(when, "subset"), span.locate(when, "subset", "end") + 1)
    ]
    return Subset(ordinals=span.first + span.step * np.array(rows, dtype=np.int64))


def _listed(index: pd.Index, dataset: Dataset) -> Subset:
    units = tuple(index.get_level_values(0).tolist()) if has_units(index) else None
    return Subset(ordinals=dataset.span.frequency.ordinals(periods_of(index)), units=units)


def subset_of_unit(subset: Subset | None, unit: Hashable) -> Subset | None:
    if subset is None or subset.units is None or subset.ordinals is None:
        return subset
    own = np.array([label == unit for label in subset.units], dtype=bool)
    return replace(subset, ordinals=subset.ordinals[own], units=None)


def carried_over(subset: Subset | None, old: Dataset, new: Dataset) -> Subset | None:
    """The subset for other data. A condition is applied to them; a mask cannot be."""
    if subset is None or subset.ordinals is None:
        return subset
    if subset.condition is not None:
        return as_subset(subset.condition, new)
    before, after = (x.span.frequency.ordinals(periods_of(x.data.index)) for x in (old, new))
    if added := len(np.setdiff1d(after, before)):
        warn(
            f"subset= listed its dates, so the {added} new rows of the data do not train the "
            "model. Pass subset= again with data=.",
            DataWarning,
        )
    return subset


def meets(condition: str, dataset: Dataset) -> Mask:
    """Whether each row of the data meets a pandas query. x.shift() follows the calendar."""
    data, span = dataset.data, dataset.span
    rows: Any = slice(None)
    if reads_other_rows(condition) and dataset.units is not None:
        truth, labels = np.zeros(len(data), dtype=bool), data.index.get_level_values(0)
        for unit in labels.unique():
            truth[labels == unit] = meets(condition, dataset.of_unit(unit))
        return truth
    if reads_other_rows(condition):
        rows = span.rows(data.index)
        data = data.set_axis(span.index[rows]).reindex(span.index.rename(data.index.name))
    try:
        result = data.eval(condition)
    except Exception as error:
        raise ArgumentError(f"subset={condition!r} could not be evaluated ({error}).") from None
    if np.shape(result) != (len(data),) or not pd.api.types.is_bool_dtype(result):
        raise ArgumentError(
            f"subset={condition!r} must be true or false for each row, as 'nfci > 0' is. For a "
            "span of dates, use slice('1985Q1', '2019Q4')."
        )
    return pd.Series(result).to_numpy(dtype=bool, na_value=False)[rows]


def reads_other_rows(condition: str) -> bool:
    """Whether a query calls a method, as x.mean() and x.shift() do."""
    return re.search(r"\.\s*\w+\s*[(\[]", condition) is not None


def names_in(condition: str, dataset: Dataset) -> list[str]:
    """The data's columns that a query reads."""
    words = (quoted or plain for quoted, plain in re.findall(r"`([^`]*)`|(\w+)", condition))
    return [word for word in words if word in dataset.data.columns]


def select(subset: Subset | None, dataset: Dataset) -> Mask:
    """The grid rows that a subset keeps."""
    grid, calendar = dataset.grid, dataset.calendar
    chosen = np.ones(len(grid), dtype=bool)
    if subset is None:
        return chosen
    rows = np.arange(len(grid))
    periods = grid.periods(rows)
    if subset.ordinals is not None and subset.units is not None:
        labels = [subset.units, calendar.frequency.labels(subset.ordinals)]
        chosen &= np.isin(rows, grid.rows(pd.MultiIndex.from_arrays(labels)))
    elif subset.ordinals is not None:
        chosen &= np.isin(calendar.first + calendar.step * periods, subset.ordinals)
    if subset.first is not None:
        chosen &= periods >= calendar.locate(subset.first, "subset")
    if subset.last is not None:
        chosen &= periods <= calendar.locate(subset.last, "subset", "end")
    return chosen
