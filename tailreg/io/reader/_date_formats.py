"""Dates in a stated format, Stata's counts among them, written out so that they can be read."""

from __future__ import annotations

import datetime
import re
from dataclasses import replace
from functools import cache
from typing import Any

from tailreg._support.cells import Cell, CellGrid, text_of
from tailreg._support.notices import warn
from tailreg.errors import ArgumentError, DataWarning
from tailreg.io.reader._layout import TALLEST
from tailreg.io.reader._numbers import is_number
from tailreg.io.reader._options import Options
from tailreg.io.reader._time_axis import role_of

# Stata counts from the start of 1960.
_PER_YEAR = {"%th": ("H", 2), "%tq": ("Q", 4), "%tm": ("M", 12)}
_STATA = (*_PER_YEAR, "%td")
_STATA_NAMES = {
    **dict.fromkeys(["qdate", "dateq", "yq", "tq"], "%tq"),
    **dict.fromkeys(["mdate", "datem", "ym", "tm"], "%tm"),
}
_COUNT = re.compile(r"-?[0-9]{1,5}")


def checked_format(form: Any) -> str | None:
    if form is None or (isinstance(form, str) and (form in _STATA or re.search("%[Yy]", form))):
        return form
    raise ArgumentError(
        "date_format must be one of Stata's '%tq', '%tm', '%th' and '%td', or a pattern of "
        f"strptime's with a year, such as '%d%b%Y'; not {form!r}."
    )


def with_dates_written(grid: CellGrid, options: Options) -> CellGrid:
    if options.date == [] or not grid.rows:
        return grid
    names = [name.lower() for name in options.date or []]
    headings = [
        (row, j, text_of(cell).lower())
        for row, cells in enumerate(grid.rows[: 1 if grid.has_header else TALLEST])
        for j, cell in enumerate(cells)
        if isinstance(cell, str) and (text_of(cell).lower() in names if names else _is_time(cell))
    ]
    form = options.date_format
    if form is None:
        return _with_stata_assumed(grid, *headings[0]) if len(headings) == 1 else grid
    if not names and form in _STATA:
        # Any whole numbers pass for counts, so a name must point to them.
        headings = [
            (row, j, name)
            for row, j, name in headings
            if role_of(name) == "date" or _are_counts([cells[j] for cells in grid.rows[row + 1 :]])
        ]
    elif not names:
        headings.append((-1, 0, ""))
    return next(filter(None, (_rewritten(grid, row, j, form) for row, j, _ in headings)), grid)


def _with_stata_assumed(grid: CellGrid, heading: int, position: int, name: str) -> CellGrid:
    form = _STATA_NAMES.get(name.replace("_", ""))
    if not form or not _are_counts([row[position] for row in grid.rows[heading + 1 :]]):
        return grid
    warn(
        f"{name!r} in {grid.name} was read as Stata's {form}, which counts from 0 at the start of "
        f"1960. Confirm it with tr.read(path, date_format={form!r}), or number the rows with "
        "date=False.",
        DataWarning,
    )
    return _rewritten(grid, heading, position, form) or grid


def _is_time(name: str) -> bool:
    return bool(role_of(name)) or name.lower().replace("_", "") in _STATA_NAMES


def _are_counts(cells: list[Cell]) -> bool:
    """Whether the numbers are too small to hold a year, and are no mere quarter or month."""
    texts = {text_of(cell) for cell in set(cells) if is_number(cell)}
    if not texts or not all(map(_COUNT.fullmatch, texts)):
        return False
    counts = set(map(int, texts))
    return max(map(abs, counts)) < 1200 and not counts <= set(range(1, 13))


def _rewritten(grid: CellGrid, heading: int, position: int, form: str) -> CellGrid | None:
    """None if no cell of the column has the format."""
    written = cache(lambda text: _written(text, form))
    rows, is_changed = grid.rows[: heading + 1], False
    for row in grid.rows[heading + 1 :]:
        date = written(text_of(row[position]))
        is_changed = is_changed or date is not None
        rows.append([*row[:position], date, *row[position + 1 :]] if date else row)
    return replace(grid, rows=rows) if is_changed else None


def _written(text: str, form: str) -> str | None:
    if form in _STATA and not _COUNT.fullmatch(text):
        return None
    if form in _PER_YEAR:
        letter, per_year = _PER_YEAR[form]
        return f"{1960 + int(text) // per_year}{letter}{int(text) % per_year + 1}"
    if form == "%td":
        return str(datetime.date(1960, 1, 1) + datetime.timedelta(int(text)))
    try:
        day = datetime.datetime.strptime(text, form).date()
    except (ValueError, re.error):
        return None
    if re.search("%[djUW]", form):
        return str(day)
    return f"{day.year}M{day.month}" if re.search("%[mbB]", form) else f"FY{day.year}"
