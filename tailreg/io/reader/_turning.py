"""Tables on their side, whose dates run along a row."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from tailreg._support.cells import Cell, CellGrid, carried_on, text_of
from tailreg.dates._numbers import is_year, numbered_dates
from tailreg.dates._spellings import PLAIN_NUMBER, part_of_year, spelled_date
from tailreg.io.reader._numbers import is_number
from tailreg.io.reader._reshaping import unmerged

_HEADER_ROWS = 50
# The World Bank writes "1990 [YR1990]", and R "X1990".
_DRESSING = re.compile(r" \[YR\d{4}\]$|^X(?=[12]\d{3})")


def turned(grid: CellGrid, is_long: bool = False) -> CellGrid | None:
    """The grid with a row for each date, or for each value, if its dates run along a row."""
    is_first = True
    for top, header in enumerate(grid.rows[: 1 if grid.has_header else _HEADER_ROWS]):
        below = grid.rows[min(top + 1, len(grid.rows) - 1)]
        texts = _with_periods([_DRESSING.sub("", text_of(cell)) for cell in header], below)
        dated = dates_along(texts)
        years = [int(texts[j]) for j in dated if is_year(texts[j])]
        is_plain = all(spelled_date(texts[j]) for j in dated) or _count_in_ones(years)
        # Below other numbers, a few that rise may as well be data.
        has_values = sum(map(is_number, texts)) > sum(is_number(texts[j]) for j in dated)
        is_header = is_first and not has_values
        if (len(dated) > 2 and is_plain) or (len(dated) > 1 and is_header and dated[0]):
            return _turned_at(grid, top, texts, dated, is_long)
        is_first = is_first and sum(map(is_number, header)) < 2
    return None


def dates_along(row: Sequence[Cell]) -> list[int]:
    """The positions of a row's dates. Plain numbers count if they run in order, as 197001 does."""
    texts = [text_of(cell) for cell in row]
    spelled = [j for j, text in enumerate(texts) if spelled_date(text)]
    plain = [j for j, text in enumerate(texts) if PLAIN_NUMBER.fullmatch(text)]
    if len(spelled) > 1:
        return sorted(spelled + [j for j in plain if is_year(texts[j])])
    years = [j for j in plain if is_year(texts[j])]
    if _count_in_ones([int(texts[j]) for j in years]):
        return years
    stamps = numbered_dates([texts[j] for j in plain]) if len(plain) > 1 else None
    # Excel's serials are too like values.
    if not stamps or any(str(s.year) not in texts[j] for s, j in zip(stamps, plain, strict=True)):
        return []
    is_ordered = all(a < b for a, b in pairwise(stamps)) or all(a > b for a, b in pairwise(stamps))
    return plain if is_ordered and 1800 <= min(stamps).year <= max(stamps).year <= 2100 else []


def _count_in_ones(years: list[int]) -> bool:
    return {b - a for a, b in pairwise(years)} in ({1}, {-1})


def _turned_at(
    grid: CellGrid, top: int, texts: list[str], dated: list[int], is_long: bool
) -> CellGrid | None:
    start, rest = dated[0], grid.rows[top + 1 :]
    if "\\" in "".join(texts[:start]):
        # Eurostat's corner cell reads "geo\TIME_PERIOD", and flags follow its values.
        rest = [[*row[:start], *map(_unflagged, row[start:])] for row in rest]
    dates = _date_of_each_column(texts, dated, rest)
    rows = [row for row in rest if any(is_number(row[j]) for j in dates)]
    if not rows or 2 * len(dated) <= sum(j <= dated[-1] for j in dates):
        return None
    # The labels' own names may have a line beneath the dates.
    has_own_line = rest[0] is not rows[0] and sum(cell != "" for cell in rest[0][:start]) > 1
    titles = list(map(text_of, rest[0][:start])) if has_own_line else texts[:start]
    labels = _unindented(titles, [[text_of(row[j]) for row in rows] for j in range(start)])
    cells: list[list[Cell]]
    if is_long:
        keys = [unmerged(column) for column in labels]
        cells = [[*titles, "date", "value"]]
        for j, date in dates.items():
            cells += [[*key, date, row[j]] for *key, row in zip(*keys, rows, strict=True)]
        lines = [j for j in dates for _ in rows]
    else:
        cells = [["date", *_series_names(labels, len(rows))]]
        cells += [[date, *(row[j] for row in rows)] for j, date in dates.items()]
        lines = list(dates)
    lines = [grid.left + j + 1 for j in (start - 1, *lines)]
    return replace(grid, rows=cells, lines=lines, unit="column", widths=None, has_header=True)


def _date_of_each_column(
    texts: list[str], dated: list[int], rows: list[list[Cell]]
) -> dict[int, str]:
    """A column between two dates belongs to the table, even if its own date is mistyped."""

    def has_numbers(j: int) -> bool:
        return any(is_number(row[j]) for row in rows)

    dates: dict[int, str] = {}
    for j in range(dated[0], len(texts)):
        if not texts[j] and texts[j - 1] and has_numbers(j) and not has_numbers(j - 1):
            # A date merged over a column of flags and one of values.
            dates[j] = dates.pop(j - 1, "")
        elif texts[j] or (j < dated[-1] and has_numbers(j)):
            dates[j] = texts[j]
    return dates


def _unindented(titles: list[str], labels: list[list[str]]) -> list[list[str]]:
    """Labels that are set in by a column, under their group's, brought into line."""
    for j in reversed(range(1, len(labels))):
        outer, inner = labels[j - 1 : j + 1]
        merged = [own or group for group, own in zip(outer, inner, strict=True)]
        if not titles[j] and all(merged) and not all(outer) and not all(inner):
            labels[j - 1 : j + 1] = merged, [""] * len(merged)
    return labels


def _series_names(labels: list[list[str]], count: int) -> list[str]:
    labels = [cells for cells in labels if not all(map(is_number, cells))] or labels
    for cells in labels:
        if all(cells) and len(set(cells)) == count:
            return cells
    varying = [unmerged(cells) for cells in labels if len(set(cells)) > 1] or [[""] * count]
    return list(map(".".join, zip(*varying, strict=True)))


def _with_periods(years: list[str], below: list[Cell]) -> list[str]:
    """Years above a row of quarters or months, each perhaps only above its first."""
    if not any(map(is_year, years)) or sum(part_of_year(cell) is not None for cell in below) < 3:
        return years
    return [
        f"{year} {cell}" if is_year(year) and part_of_year(cell) else own
        for own, year, cell in zip(years, carried_on(years), below, strict=True)
    ]


def _unflagged(cell: Cell) -> Cell:
    return re.sub(r" @?[a-zA-Z]{1,4}$", "", cell) if isinstance(cell, str) else cell
