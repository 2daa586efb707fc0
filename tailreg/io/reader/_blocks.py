"""Tables that stand side by side in one sheet, each with its own column of dates."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import accumulate, pairwise

import pandas as pd

from tailreg._support.cells import CellGrid, text_of
from tailreg._support.checks import listing
from tailreg.dates._calendar import Frequency
from tailreg.dates._spellings import folded, spelled_date
from tailreg.errors import DataError
from tailreg.io.reader._layout import TELL_APART, Body, find_body
from tailreg.io.reader._numbers import is_number
from tailreg.io.reader._time_axis import are_same_dates, role_of

_HEADING_ROWS = 4


def blocks_of(grid: CellGrid, body: Body) -> list[tuple[CellGrid, Body]]:
    """The tables from left to right. Most grids hold one."""
    starts = _later_starts(grid, body)
    if not starts:
        return [(grid, body)]
    parts = [_cut(grid, *edges) for edges in pairwise([0, *starts, len(grid.rows[0])])]
    blocks = [(part, own) for part in parts if (own := find_body(part, None))]
    if len(blocks) < len(parts):
        raise DataError(
            f"{grid.name} seems to hold tables side by side, and one has no dated numbers. Give "
            "each its own file, or name the one column that dates every row with date=."
        )
    return blocks


def joined(frames: Sequence[pd.DataFrame], grids: Sequence[CellGrid]) -> pd.DataFrame:
    """The tables' frames, joined by date."""
    if len(frames) == 1:
        return frames[0]
    name = grids[0].name
    if len({frame.index.dtype for frame in frames}) > 1:
        kinds = listing(f"{Frequency.of(frame.index)} ({frame.columns[0]})" for frame in frames)
        raise DataError(
            f"The tables side by side in {name} have different frequencies: {kinds}. Average them "
            "to the slowest with freq=, or choose with columns=."
        )
    frame = pd.concat(frames, axis=1).sort_index()
    if frame.columns.has_duplicates:
        # A terminal writes the same field under each ticker.
        titles = [text_of(next(filter(None, grid.rows[0]), "")) for grid in grids]
        if len(set(titles)) < len(titles) or any(map(role_of, titles)):
            repeated = frame.columns[frame.columns.duplicated()][0]
            raise DataError(f"{name} has two columns named {repeated!r}. {TELL_APART}")
        frame.columns = [f"{t} {c}" for t, f in zip(titles, frames, strict=True) for c in f.columns]
    return frame


def _later_starts(grid: CellGrid, body: Body) -> list[int]:
    """Further columns of dates that are set apart, unnamed, or named as the first one is."""
    top = body.rows[0]
    probes = [grid.rows[row] for row in (*body.rows[:3], body.rows[len(body.rows) // 2])]
    probes.append(grid.rows[body.rows[-1]])
    above = grid.rows[max(0, top - _HEADING_ROWS) : top]

    def headings(j: int) -> set[str]:
        stems = (re.sub(r"[\W\d_]+$", "", folded(text_of(row[j]))) for row in above if row[j])
        return {stem for stem in stems if role_of(stem) in ("date", "year")}

    def restates(j: int, other: int) -> bool:
        return are_same_dates(*([grid.rows[row][k] for row in body.rows] for k in (j, other)))

    @cache
    def numeric_before() -> list[int]:
        columns = zip(*(grid.rows[row] for row in body.rows), strict=True)
        return [0, *accumulate(int(any(map(is_number, cells))) for cells in columns)]

    starts: list[int] = []
    for j in range(len(grid.rows[0])):
        is_spelled = any(spelled_date(row[j]) for row in probes)
        if not starts:
            starts += [j] if is_spelled or j == body.anchor or headings(j) else []
            continue
        is_apart = is_spelled and (
            all(row[j - 1] == "" for row in grid.rows) or all(row[j] == "" for row in above)
        )
        if (
            (is_apart or (headings(j) & headings(starts[0]) and not restates(j, starts[-1])))
            and any(row[j] != row[starts[-1]] for row in grid.rows[top:])
            and len({row[j] for row in grid.rows[top:]} - {""}) > 1
            and numeric_before()[j] > numeric_before()[starts[-1] + 1]
            and numeric_before()[-1] > numeric_before()[j + 1]
        ):
            starts.append(j)
    return starts[1:]


def _cut(grid: CellGrid, start: int, stop: int) -> CellGrid:
    part = replace(
        grid,
        rows=[row[start:stop] for row in grid.rows],
        widths=grid.widths and [min(width, stop) - start for width in grid.widths],
        left=grid.left + start,
    )
    is_kept = [row.count("") < len(row) for row in part.rows]
    is_kept[0] |= grid.has_header
    return part.taken([i for i, kept in enumerate(is_kept) if kept])
