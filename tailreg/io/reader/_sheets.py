"""Which of a file's sheets or objects holds the data."""

from __future__ import annotations

from dataclasses import replace

from tailreg._support.cells import CellGrid, quoted, text_of
from tailreg._support.checks import listing, suggestion
from tailreg.dates._numbers import is_year, numbered_dates
from tailreg.dates._spellings import PLAIN_NUMBER
from tailreg.errors import ArgumentError, DataError
from tailreg.io.reader._date_formats import with_dates_written
from tailreg.io.reader._layout import TOP, Body, find_body, no_dates
from tailreg.io.reader._numbers import is_number
from tailreg.io.reader._options import Options
from tailreg.io.reader._selection import cropped
from tailreg.io.reader._turning import turned

Found = dict[str, tuple[CellGrid, Body]]


def data_grid(grids: dict[str, CellGrid], name: str, options: Options) -> tuple[CellGrid, Body]:
    """The one grid that holds data, cut down to the user's lines, with a row for each date."""
    if not any(grid.rows for grid in grids.values()):
        raise DataError(f"{name} is empty.")
    parts = {title: cropped(grid, options) for title, grid in grids.items()}
    if not any(part.rows for part in parts.values()):
        last = max(grid.lines[-1] for grid in grids.values() if grid.rows)
        raise ArgumentError(
            f"header= or rows= names lines of {name} that are blank, or leaves no data. Lines are "
            f"counted from 1, blank ones too, and its last is {last}."
        )
    found = {title: pair for title, part in parts.items() if (pair := _table_in(part, options))}
    # Notes can hold a dated number or two, or a numbered list.
    found = {title: pair for title, pair in found.items() if len(pair[1].rows) > 2} or found
    found = {title: found[title] for title in found if not _is_contents(title, found)} or found
    if len(found) > 1:
        largest = max(found, key=lambda title: len(found[title][1].rows))
        raise DataError(
            f"{name} has data on several sheets or in several objects: "
            f"{listing(map(repr, found), 12)}. Choose one, as in tr.read(path, sheet={largest!r})."
        )
    if found:
        return next(iter(found.values()))
    raise _no_table(max(parts.values(), key=lambda part: len(part.rows)), parts, name, options)


def _table_in(grid: CellGrid, options: Options) -> tuple[CellGrid, Body] | None:
    if options.date is None and not grid.may_be_dated:
        options = replace(options, date=[])
    grid = with_dates_written(grid, options)
    body = find_body(grid, options.date)
    may_turn = options.date is None and not (body and body.is_sure)
    if may_turn and (other := turned(grid, is_long=bool(options.unit))):
        grid, body = other, find_body(other, None)
    return (grid, body) if body and _may_be_dated(grid, body) else None


def _may_be_dated(grid: CellGrid, body: Body) -> bool:
    """Whether a column that is merely the first with numbers could hold dates."""
    if body.is_sure or body.anchor is None:
        return True
    texts = [text_of(grid.rows[row][body.anchor]) for row in body.rows[:50]]
    dated = [t for t in texts if not PLAIN_NUMBER.fullmatch(t) or is_year(t[:4]) or _is_date(t)]
    return 2 * len(dated) > len(texts)


def _is_date(number: str) -> bool:
    return numbered_dates([number]) is not None


def _is_contents(title: str, found: Found) -> bool:
    """Whether a sheet has a row for each of the series that head the columns of the others."""
    grid, body = found[title]
    headings = {
        cell
        for other, (sheet, table) in found.items()
        if other != title
        for row in sheet.rows[: table.rows[0]]
        for cell in row
        if isinstance(cell, str) and cell and not is_number(cell)
    }
    columns = zip(*(grid.rows[row] for row in body.rows), strict=True)
    return bool(headings) and any(2 * len(headings & set(c)) > len(body.rows) for c in columns)


def _no_table(
    grid: CellGrid, grids: dict[str, CellGrid], name: str, options: Options
) -> ArgumentError | DataError:
    """The likeliest reason why no table was found. `grid` is the longest."""
    numbered = [i for i, row in enumerate(grid.rows[:TOP]) if any(map(is_number, row))]
    if len(grid.rows) == 1 or (not numbered and len(grid.rows) <= TOP):
        row = min(range(len(grid.rows)), key=lambda i: grid.rows[i].count(""))
        return DataError(
            f"No column of dates with numbers beside it was found in {name}: no rows of numbers "
            f"follow {quoted(next(filter(None, grid.rows[row]), ''))} at {grid.place(row)}. Check "
            "that the file is whole."
        )
    cells = [text_of(cell) for part in grids.values() for row in part.rows[:20] for cell in row]
    for column in options.date or []:
        if text_of(column).lower() not in map(str.lower, cells):
            return ArgumentError(
                f"date= names {column!r}, which is not in {name}."
                + suggestion(column, cells[:2000])
            )
    if not numbered:
        return DataError(f"The first {TOP} rows of {name} hold no numbers. Point with header=.")
    most = max(sum(map(is_number, grid.rows[i])) for i in numbered)
    row = next(i for i in numbered if 2 * sum(map(is_number, grid.rows[i])) > most)
    return no_dates(grid, row, name)
