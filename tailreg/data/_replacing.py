"""The `replace` argument: cells that the user corrects before anything is made of them."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from numbers import Real
from typing import Any

import pandas as pd

from tailreg.data._grid import Cell, Grid, text_of
from tailreg.data._numbers import both_readings
from tailreg.errors import ArgumentError

Changes = Mapping[str | float, Cell]

# The stamps on an export from Destatis, in whose tables a dash is exactly zero.
_DESTATIS = re.compile(
    r"^GENESIS-Tab|^(©|\(C\)).*(Statistisches Bundesamt|Statistical Office.*(Wiesbaden|Destatis))"
)


def checked_changes(changes: Any) -> Changes:
    if changes is None:
        return {}
    is_valid = isinstance(changes, Mapping) and all(
        isinstance(old, str | Real) and (new is None or new is pd.NA or isinstance(new, str | Real))
        for old, new in changes.items()
    )
    if not is_valid:
        raise ArgumentError(
            f"replace must be a dict such as {{-999: None, '-': 0}}, not {changes!r}."
        )
    return {
        text_of(old) if isinstance(old, str) else float(old): _as_cell(new)
        for old, new in changes.items()
    }


def with_changes(grid: Grid, changes: Changes) -> Grid:
    """A text matches a whole cell; a number matches however it is written."""
    if any(_DESTATIS.search(text_of(row[0])) for row in grid.rows[:1] + grid.rows[-3:]):
        changes = {"-": "0", **changes}
    if not changes:
        return grid

    @lru_cache(maxsize=None, typed=True)
    def changed(cell: Cell) -> Cell:
        point, comma = both_readings(cell)
        for key in (text_of(cell), comma if point is None else point):
            if key is not None and key in changes:
                return changes[key]
        return cell

    return replace(grid, rows=[[changed(cell) for cell in row] for row in grid.rows])


def _as_cell(value: Any) -> Cell:
    if isinstance(value, str):
        return value.strip()
    if value is None or value is pd.NA or math.isnan(value):
        return ""
    # Whole numbers go in as text, which reads alike as a value, a year or a name.
    return str(int(value)) if float(value).is_integer() else float(value)
