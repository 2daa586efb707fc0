"""What the user points at with header=, rows= and columns=."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from tailreg._support.cells import Cell, CellGrid, text_of
from tailreg._support.checks import listing, suggestion
from tailreg.dates._spellings import spelled_date
from tailreg.errors import ArgumentError
from tailreg.io.reader._layout import Region, stacked_names
from tailreg.io.reader._numbers import is_missing, is_number
from tailreg.io.reader._options import Options
from tailreg.io.reader._time_axis import role_of
from tailreg.io.reader._turning import dates_along

# So many lines of numbers together are a table, and not notes on the columns.
_TABLE = 3


def cropped(grid: CellGrid, options: Options) -> CellGrid:
    """The lines of header= as one row of names, above the lines of rows=."""
    header, spans = options.header, options.rows
    if not grid.rows or (header is None and spans is None):
        return grid
    kept = [
        row
        for row, line in enumerate(grid.lines)
        if line not in (header or ()) and not (grid.has_header and row == 0)
        if (any(a <= line <= b for a, b in spans) if spans else line > max(header or [0]))
    ]
    if not kept:
        return grid.taken([])
    if header is None:
        return grid.taken([*([0] if grid.has_header else _heading(grid, kept)), *kept])
    named = [row for row, line in enumerate(grid.lines) if line in header]
    if header and not named:
        return grid.taken([])
    width = len(grid.rows[0])
    names = stacked_names([grid.rows[row] for row in named]) if header else None
    part = grid.taken(kept)
    return replace(
        part,
        rows=[names or [f"column_{j + 1}" for j in range(width)], *part.rows],
        lines=[max(header, default=0), *part.lines],
        widths=grid.widths and [max(grid.widths[r] for r in named or kept), *(part.widths or [])],
        has_header=True,
    )


def _heading(grid: CellGrid, kept: list[int]) -> list[int]:
    """The lines of text at the top of the table that holds the rows `kept`."""

    def is_value(cell: Cell) -> bool:
        return is_number(cell) or bool(spelled_date(cell))

    sample = [grid.rows[row] for row in kept[:: max(1, len(kept) // 20)]]
    filled = [j for j, cells in enumerate(zip(*sample, strict=True)) if any(map(is_value, cells))]
    heading: list[int] = []
    has_names, streak = False, 0
    for row in reversed(range(kept[0])):
        cells = [grid.rows[row][j] for j in filled]
        texts = [not is_missing(cell) and not is_value(cell) for cell in cells]
        is_header = any(map(role_of, grid.rows[row])) or (
            not any(texts) and len(dates_along(grid.rows[row])) > 1
        )
        if is_header or sum(map(is_number, cells)) < max(1, sum(texts)):
            heading.append(row)
            has_names = has_names or is_header or any(texts[len(texts) > 1 :])
            streak = _TABLE if is_header else 0
        elif has_names and (streak := streak + 1) >= _TABLE:
            break
    return heading[::-1]


def with_chosen(
    tables: list[tuple[CellGrid, Region]], columns: Sequence[str | int]
) -> list[tuple[CellGrid, Region]] | None:
    """The tables that hold the columns; None if a name is not the file's, but perhaps a series'."""
    chosen: list[list[int]] = [[] for _ in tables]
    for entry in columns:
        found = [
            (k, j)
            for k, (grid, table) in enumerate(tables)
            for j in _matches(entry, grid, [table.name(j) for j in range(len(table.names))])
            if j in table.columns
        ]
        if not found and isinstance(entry, str):
            return None
        if not found:
            raise ArgumentError(
                f"columns= names column {entry}, where {tables[0][0].name} has no series. Count "
                "from 1, or give names."
            )
        for k, j in found:
            chosen[k].append(j)
    return [
        (grid, replace(table, chosen=list(dict.fromkeys(own))))
        for (grid, table), own in zip(tables, chosen, strict=True)
        if own
    ]


def picked(frame: pd.DataFrame, columns: Sequence[str | int], file: str) -> pd.DataFrame:
    """The series of these names, for a file whose series are not its columns."""
    names, positions = list(frame.columns), []
    for entry in columns:
        if not (found := _named(str(entry), names)):
            raise ArgumentError(
                f"columns= names {entry!r}, which is not in {file}.{suggestion(str(entry), names)} "
                f"Its series are {listing(map(repr, names))}."
            )
        positions += found
    return frame.iloc[:, list(dict.fromkeys(positions))]


def _matches(entry: str | int, grid: CellGrid, names: list[str]) -> list[int]:
    if isinstance(entry, str):
        return _named(entry, names)
    return [] if grid.unit == "column" else [entry - 1 - grid.left]


def _named(name: str, names: list[str]) -> list[int]:
    name = text_of(name)
    exact = [j for j, other in enumerate(names) if other == name]
    return exact or [j for j, other in enumerate(names) if other.lower() == name.lower()]
