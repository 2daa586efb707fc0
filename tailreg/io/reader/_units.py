"""Country panels: tables whose rows are told apart by a unit and a date."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from tailreg._support.cells import Cell, text_of
from tailreg.errors import DataError
from tailreg.io.reader._numbers import is_missing
from tailreg.io.reader._reshaping import unmerged


def unit_index(
    cells: Sequence[Cell], periods: pd.Index, name: str, place: Callable[[int], str]
) -> pd.MultiIndex:
    """The index (unit, period). Codes that are plain whole numbers stay numbers."""
    labels = unmerged([text_of(cell) for cell in cells])
    distinct = set(labels)
    absent = set(filter(is_missing, distinct))
    if all(len(label) == 2 for label in distinct - absent):
        absent -= {"NA", "ND"}  # Namibia and North Dakota
    for row, label in enumerate(labels):
        if label in absent:
            raise DataError(
                f"{name!r} is missing for {periods[row]}, at {place(row)}. Fill it in or drop the "
                "row."
            )
    are_numbers = all(re.fullmatch(r"0|[1-9][0-9]{0,17}", label) for label in distinct)
    units = list(map(int, labels)) if are_numbers else labels
    return pd.MultiIndex.from_arrays([units, periods], names=["unit", "period"])


def varying_within_units(
    index: pd.MultiIndex, labels: Mapping[str, Sequence[Cell]]
) -> dict[str, Sequence[Cell]]:
    """The columns of text that could tell a unit's series apart, as its name or region cannot."""
    count = len(index.levels[0])
    return {
        name: cells
        for name, cells in labels.items()
        if len(set(zip(index.codes[0].tolist(), cells, strict=True))) > count
    }


def by_unit(frame: pd.DataFrame, change: Callable[[pd.DataFrame], pd.DataFrame]) -> pd.DataFrame:
    """Apply a function of a dated frame to each unit's rows, or to the frame if it has no units."""
    if not isinstance(frame.index, pd.MultiIndex):
        return change(frame)
    parts = {unit: change(rows.droplevel(0)) for unit, rows in frame.groupby(level=0)}
    return pd.concat(parts, names=frame.index.names)


def without_empty_end(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame up to its last number, or up to each unit's."""
    units = frame.index.codes[0] if frame.index.nlevels > 1 else np.zeros(len(frame))
    is_filled = pd.Series(frame.notna().to_numpy().any(axis=1)[::-1])
    return frame[is_filled.groupby(units[::-1]).cummax().to_numpy()[::-1]]
