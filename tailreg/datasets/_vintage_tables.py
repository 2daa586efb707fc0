"""One table of vintages, wide or long, from a file or a frame."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.cells import Cell, CellGrid, quoted, text_of
from tailreg._support.checks import listing, suggestion
from tailreg._support.types import Days, Floats
from tailreg.data._history import NEVER, History
from tailreg.data._releases import Releases, SeriesKey
from tailreg.data._vintage_dates import is_vintage_label, periods_of, publication_days
from tailreg.data._vintage_layouts import UNNAMED, from_long, from_wide
from tailreg.dates._spellings import spelled_date
from tailreg.errors import ArgumentError, DataError
from tailreg.io.reader._delimited import text_grid
from tailreg.io.reader._numbers import Readings, is_missing, is_number
from tailreg.io.reader._workbooks import is_workbook, sheet_grids

# The usual names of a long table's columns, in letters alone, the likeliest first.
_ROLES = {
    "vintage": "vintage vintagedate realtimestart realtimestartdate pubdate publicationdate "
    "published releasedate release edition asof asofdate",
    "period": "period timeperiod observationdate periodstartdate obsdate referenceperiod "
    "referencedate date time quarter month year",
    "end": "realtimeend realtimeenddate",
    "unit": "unit",
    "series": "series seriesid variable",
    "value": "value obsvalue",
}
_HEADER_WITHIN = 50


@dataclass(frozen=True)
class TableOptions:
    """The user's arguments."""

    # Columns by their role.
    named: dict[str, Any]
    day: Any = None
    changes_only: bool | None = None


def read_table(content: bytes, name: str, sheet: Any, options: TableOptions) -> Releases:
    if is_workbook(content):
        grids = sheet_grids(content, name, sheet)
    elif sheet is None:
        grids = {name: text_grid(content, name, None)}
    else:
        raise ArgumentError(f"{name} is a text file, which has no sheets. Leave out sheet=.")
    headers = {title: _header_row(grid, options) for title, grid in grids.items()}
    found = {title: row for title, row in headers.items() if row is not None}
    if len(found) > 1:
        raise DataError(
            f"{name} has vintages on several sheets: {listing(map(repr, found))}. Choose one with "
            "sheet=."
        )
    if not found:
        raise _no_vintages(name)
    [(title, row)] = found.items()
    return releases_of(_cells_under(grids[title], row), name, options)


def releases_of(frame: pd.DataFrame, what: str, options: TableOptions) -> Releases:
    if frame.columns.nlevels > 1:
        return from_wide(frame, options.day, options.changes_only, what)
    is_indexed = frame.index.names != [None] or not pd.api.types.is_integer_dtype(frame.index)
    flat = frame
    if is_indexed:
        index = frame.index.to_frame(index=False)
        if frame.index.names == [None]:
            index.columns = ["period"]
        flat = pd.concat([index, frame.reset_index(drop=True)], axis=1)
    roles = _roles(flat.columns.tolist(), options.named, what)
    if "vintage" in roles and not any(map(is_vintage_label, flat.columns[1:])):
        return _long(flat, roles, what, options)
    if not any(map(is_vintage_label, flat.columns[1:])):
        raise _no_vintages(what)
    if is_indexed and "unit" not in roles:
        return from_wide(frame, options.day, options.changes_only, what)
    if "period" not in roles:
        roles["period"] = int(roles.get("unit") == 0)
    labels = [roles[role] for role in ("unit", "period") if role in roles]
    # A column of remarks is no vintage, but one of numbers must have a date.
    others = [
        j
        for j, name in enumerate(flat.columns)
        if j not in labels and (is_vintage_label(name) or _has_numbers(flat.iloc[:, j]))
    ]
    levels = [flat.iloc[:, j] for j in labels]
    index = pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else pd.Index(levels[0])
    wide = pd.DataFrame(_numbers(flat, others, what), index, flat.columns[others])
    return from_wide(wide, options.day, options.changes_only, what)


def _long(frame: pd.DataFrame, roles: dict[str, int], what: str, options: TableOptions) -> Releases:
    column = {role: frame.iloc[:, j] for role, j in roles.items()}
    if "period" not in roles:
        raise DataError(
            f"{what} has vintages, but no column of periods among {listing(frame.columns)}. "
            "Name it with period=."
        )
    for role in ("unit", "series"):
        if role in column and (column[role].isna() | column[role].isin([""])).any():
            raise DataError(f"A row of {what} has no {role}. Fill it in or drop the row.")
    periods = periods_of(column["period"], what)
    starts = _days(column["vintage"], periods, options.day, what)
    ends = None
    if "end" in roles:
        is_open = np.array([_is_open(cell) for cell in column["end"]])
        ends = np.full(len(frame), NEVER)
        if not is_open.all():
            ends[~is_open] = _days(column["end"][~is_open], periods[~is_open], "end", what)
    held = [roles["value"]] if "value" in roles else _value_columns(frame, roles, what)
    if "series" in roles and len(held) > 1:
        raise DataError(f"{what} has several columns of numbers. Choose one with value=.")
    histories: dict[SeriesKey, History] = {}
    units = column["unit"].to_numpy(dtype=object) if "unit" in roles else None
    for j, values in zip(held, _numbers(frame, held, what).T, strict=True):
        name = text_of(frame.columns[j]) or UNNAMED
        names = column["series"].to_numpy(dtype=object) if "series" in roles else name
        spans = starts, ends
        histories |= from_long((units, names), periods, spans, values, options.changes_only, what)
    return Releases(histories, len({name for _, name in histories}) > 1)


def _value_columns(frame: pd.DataFrame, roles: dict[str, int], what: str) -> list[int]:
    found = [
        j
        for j in range(frame.shape[1])
        if j not in roles.values()
        # A column with no name numbers the rows, as R and pandas write them.
        and not re.fullmatch(r"|Unnamed: \d+", text_of(frame.columns[j]))
        and _has_numbers(frame.iloc[:, j])
    ]
    if not found:
        raise DataError(f"{what} has no column of numbers beside its periods and vintages.")
    return found


def _has_numbers(column: pd.Series) -> bool:
    return any(map(is_number, column.dropna()))


def _is_open(cell: Any) -> bool:
    return bool(pd.isna(cell)) or is_missing(cell) or "9999" in text_of(cell)


def _days(labels: pd.Series, periods: pd.PeriodIndex, day: Any, what: str) -> Days:
    codes, distinct = pd.factorize(labels, use_na_sentinel=False)
    years = pd.Series(periods.year).groupby(codes).max().tolist()
    return publication_days(distinct.tolist(), day, years, what)[codes]


def _roles(names: list[Any], named: dict[str, Any], what: str) -> dict[str, int]:
    """The position of the column that plays each role."""
    texts = [text_of(name).lower() for name in names]
    roles = {}
    for role, name in named.items():
        if text_of(name).lower() not in texts:
            raise ArgumentError(
                f"{role}={name!r} is not a column of {what}.{suggestion(name, names)}"
            )
        roles[role] = texts.index(text_of(name).lower())
    plain = [re.sub(r"[\W_]", "", text) for text in texts]
    for role, usual in _ROLES.items():
        found = [plain.index(name) for name in usual.split() if name in plain]
        free = [j for j in found if j not in roles.values()]
        if free and role not in roles:
            roles[role] = free[0]
    return roles


def _header_row(grid: CellGrid, options: TableOptions) -> int | None:
    """The first row that names vintages, and is as wide as the rows below it."""
    wanted = {text_of(name).lower() for name in options.named.values()}
    for row, cells in enumerate(grid.rows[:-1][:_HEADER_WITHIN]):
        filled = [cell for cell in cells if cell != ""]
        below = max(len(other) - other.count("") for other in grid.rows[row + 1 : row + 4])
        if len(filled) < max(below - 1, 2) or not _is_note(cells[:1]):
            continue
        is_named = bool(wanted & {text_of(cell).lower() for cell in filled})
        is_long = len(filled) > 2 and (is_named or "vintage" in _roles(filled, {}, grid.name))
        is_wide = 2 * sum(map(is_vintage_label, filled)) >= len(filled)
        # Such as "Downloaded, 2024-01-05".
        is_stamp = len(filled) == 2 and below > 2 and cells[0] != ""
        if is_long or (is_wide and not is_stamp):
            return row
    return None


def _cells_under(grid: CellGrid, row: int) -> pd.DataFrame:
    header, rows = grid.rows[row], grid.rows[row + 1 :]
    # Units above the numbers and notes below them hold neither a date nor a number.
    while rows and _is_note(rows[0]):
        rows = rows[1:]
    while rows and _is_note(rows[-1]):
        rows = rows[:-1]
    if not rows:
        raise DataError(f"{grid.name} has no numbers below its header.")
    cells = np.array(rows, dtype=object)
    used = [j for j, name in enumerate(header) if name != "" or (cells[:, j] != "").any()]
    names = pd.Index([header[j] for j in used], dtype=object)
    return pd.DataFrame(cells[:, used], columns=names, dtype=object)


def _is_note(cells: list[Cell]) -> bool:
    return not any(is_number(cell) or spelled_date(cell) for cell in cells)


def _numbers(frame: pd.DataFrame, columns: list[int], what: str) -> Floats:
    """Some columns as numbers. All of them together settle the decimal mark."""
    chosen = frame.iloc[:, columns]
    if all(dtype.kind in "iufb" for dtype in chosen.dtypes):
        return chosen.to_numpy(dtype=float, na_value=np.nan)
    cells = chosen.to_numpy(dtype=object, copy=True)
    cells[pd.isna(cells)] = ""

    def place(position: int) -> str:
        row, column = divmod(position, len(columns))
        return f"row {row + 1} under {quoted(chosen.columns[column])}"

    return Readings.of(cells.ravel().tolist()).settled(what, place).reshape(cells.shape)


def _no_vintages(what: str) -> DataError:
    return DataError(
        f"{what} has no dated vintages. It needs a column for each, named like 2008-10-30, "
        "GDPC1_20081030 or ROUTPUT08Q4, or the columns period, vintage and value (period=, "
        "vintage= and value= give other names). tr.read reads data without vintages."
    )
