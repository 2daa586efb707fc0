"""Tell the row of names from the titles, units and notes above the data."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from tailreg.data._date_spellings import folded, spelled_date
from tailreg.data._grid import Cell, Grid, carried_on, text_of
from tailreg.data._numbers import Readings, is_number
from tailreg.data._time_axis import role_of

_NOTE_LABEL = re.compile(
    r"(units?|einheit|dimension|multiplier|scale|decimals|currency|frequency|sources?|quelle|"
    r"notes?|important|comments?|last update|updated|release|next release|publication|"
    r"export(ed)?|generated|created|downloaded|transform|tcode|factors|preunit)\b.*"
)
_UNIT = re.compile(
    r"[(\[].*[)\]]|(in )?\(?(%|percent|per cent|pct|index|points|usd|eur|gbp|bn|mn|mio|"
    r"(b|m)illions?|thousands?|[$€£] ?(bn?|mn?|k)?|n?sa(ar)?|y[o/]y|q[o/]q|m[o/]m|bps?)\)?"
    r"([ ,].*)?|%.*|.*= ?100\)?"
)
# The most rows of names, units and notes that are looked at.
TALLEST = 40


def header_row(grid: Grid, first: int, anchor: int | None, values: Sequence[int]) -> int | None:
    """The row above `first` that names the columns `values`, if there is one."""
    above = [
        row
        for row in range(max(0, first - TALLEST), first)
        if not _is_slipped_data(grid.rows[row], anchor, values)
        or (first == 1 and _is_scale(grid.rows[row], anchor, values))
    ]
    filled = {row: sum(grid.rows[row][j] != "" for j in values) for row in above}
    # R's header is one cell short.
    for row in above:
        if grid.widths and grid.widths[row] + 1 == grid.widths[first] and grid.widths[row] > 1:
            filled[row] = max(filled[row], sum(grid.rows[row][j - 1] != "" for j in values if j))
    named = [row for row in above if filled[row] and not _is_note(grid.rows[row], anchor, values)]
    named = named or [
        row for row in above if filled[row] and not is_labelled(grid.rows[row], anchor)
    ]
    if not named:
        # R's header for one column of numbers beside row names.
        return (
            first - 1
            if first
            and grid.widths
            and grid.widths[first - 1 : first + 1] == [1, 2]
            and " " not in grid.rows[first - 1][0]
            else None
        )
    most = max(filled[row] for row in named)
    if anchor is not None:
        for row in reversed(named):
            if role_of(grid.rows[row][anchor]) and filled[row] == most:
                has_names_above = row - 1 in named and filled[row - 1] == most
                return row - (has_names_above and _are_units(grid.rows[row], values))
    full = [row for row in named if filled[row] == most]
    # Only the lowest block counts: a blank line sets a preamble apart.
    top = full[-1]
    while top > above[0] and grid.lines[top - 1] + 1 == grid.lines[top]:
        top -= 1
    full = [row for row in full if row >= top]
    distinct = [row for row in full if _are_distinct([grid.rows[row][j] for j in values])] or full
    unlabelled = [row for row in distinct if anchor is not None and grid.rows[row][anchor] == ""]
    return unlabelled[0] if unlabelled else distinct[-1]


def column_names(
    grid: Grid, header: int | None, first: int, values: Sequence[int], is_shifted: bool
) -> list[str]:
    """A name for each column, "" where there is none."""
    if header is None:
        return [""] * len(grid.rows[first])
    names = [text_of(cell) for cell in grid.rows[header]]
    if is_shifted:
        return ["", *names[:-1]]
    names[0] = names[0].removeprefix("# ")
    neighbours = [row for row in (header - 1, header + 1) if 0 <= row < first]
    for row in neighbours:
        # A name in a merged cell, or the date's name on a line of its own.
        others = [text_of(cell) for cell in grid.rows[row]]
        names = [
            name
            or (
                other
                if role_of(other) or (j in values and any(others[k] for k in values if k != j))
                else ""
            )
            for j, (name, other) in enumerate(zip(names, others, strict=True))
        ]
    for row in neighbours:
        if not _are_distinct([names[j] for j in values]):
            cells = [text_of(cell) for cell in grid.rows[row]]
            groups = carried_on(cells)
            joined = [
                " ".join((groups[j], name) if row < header else (name, groups[j])).strip()
                if j in values and groups[j] != name
                else name
                for j, name in enumerate(names)
            ]
            names = joined if _are_distinct([joined[j] for j in values]) else names
    return names


def _are_distinct(names: Sequence[Cell]) -> bool:
    given = [name for name in names if name != ""]
    return len(set(given)) == len(given)


def is_labelled(row: list[Cell], anchor: int | None) -> bool:
    """Whether a row says, in the place of its date, that it holds notes on the columns."""
    return anchor is not None and bool(_NOTE_LABEL.fullmatch(folded(text_of(row[anchor]))))


def _is_note(row: list[Cell], anchor: int | None, values: Sequence[int]) -> bool:
    if anchor is not None and role_of(row[anchor]):
        return False
    texts = [folded(text_of(row[j])) for j in values if row[j] != ""]
    return is_labelled(row, anchor) or all(
        _UNIT.fullmatch(text) or is_number(text) or spelled_date(text) for text in texts
    )


def _are_units(row: list[Cell], values: Sequence[int]) -> bool:
    return all(_UNIT.fullmatch(folded(text_of(row[j]))) for j in values)


def _is_scale(row: list[Cell], anchor: int | None, values: Sequence[int]) -> bool:
    """Whether a row is rising numbers with no date, as quantile levels and maturities are."""
    if anchor is None or any(map(str.isdigit, text_of(row[anchor]))):
        return False
    numbers = Readings.of([row[j] for j in values])
    return len(values) > 1 and bool((np.diff(numbers.values[numbers.mark or "."]) > 0).all())


def _is_slipped_data(row: list[Cell], anchor: int | None, values: Sequence[int]) -> bool:
    """Whether a row is data whose date is mistyped or absent, and so must not become names."""
    cells = [row[j] for j in values if row[j] != ""]
    if anchor is None or not cells or not all(map(is_number, cells)):
        return False
    label = text_of(row[anchor])
    are_whole = all(text_of(cell).isdecimal() for cell in cells)
    return any(map(str.isdigit, label)) or not (are_whole or role_of(label))
