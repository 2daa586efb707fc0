"""Read a data file as people save it."""

from __future__ import annotations

import gzip
import io
import math
import os
import re
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from numbers import Real
from typing import IO, Any, NamedTuple

import numpy as np
import pandas as pd

from tailreg._support import notices
from tailreg._support.cells import Cell, CellGrid, text_of
from tailreg._support.checks import listing, one_of, suggestion
from tailreg.dates._averaging import averaged, period_code
from tailreg.errors import ArgumentError, DataError, DataWarning
from tailreg.io.reader import _files
from tailreg.io.reader._assembly import Options, assemble, no_dates
from tailreg.io.reader._blocks import blocks_of, joined
from tailreg.io.reader._delimited import text_grid
from tailreg.io.reader._layout import Body, find_body, table_of
from tailreg.io.reader._numbers import both_readings
from tailreg.io.reader._reshaping import turned, unfolded
from tailreg.io.reader._units import by_unit, without_empty_end
from tailreg.io.reader._workbooks import is_workbook, sheet_grids

_GZIP = b"\x1f\x8b"


# The stamps on an export from Destatis, in whose tables a dash is exactly zero.
_DESTATIS = re.compile(
    r"^GENESIS-Tab|^(©|\(C\)).*(Statistisches Bundesamt|Statistical Office.*(Wiesbaden|Destatis))"
)


class ParsedFile(NamedTuple):
    frame: pd.DataFrame
    # The transformation codes of a FRED-MD or FRED-QD file; otherwise empty.
    codes: dict[str, float]


def read(
    path: str | os.PathLike[str] | IO[Any],
    *,
    freq: str | None = None,
    sheet: str | int | None = None,
    date: str | Sequence[str] | bool | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    replace: Mapping[Any, float | str | None] | None = None,
    unit: str | None = None,
) -> pd.DataFrame:
    """Read a csv, txt, xls or xlsx file into a frame of numbers on a PeriodIndex.

    The separator, the header among titles and units, the dates, the frequency and the decimal
    mark are worked out from the file. Where it could mean two things, the error names the
    argument that settles it. A long file gets a column for each series.

    Parameters
    ----------
    path : str, path or open file
    freq : {"Y", "Q", "M", "W", "D"}, optional
        Average faster data to this frequency. An unfinished last period is left out, with a
        `DataWarning`. In a file that mixes frequencies, it chooses the rows.
    sheet : str or int, optional
        A sheet's name, or its position from 0. Needed if several sheets hold data.
    date : str, list of str or False, optional
        The column of dates; or those of the year, the quarter or month, and perhaps the day.
        False numbers the rows of a file that has no dates.
    dayfirst : bool, optional
        Whether 01/02/2003 is 1 February, if the column does not show it.
    decimal : {".", ","}, optional
        The decimal mark, if the file does not show whether 1,234 is above a thousand.
    encoding : str, optional
        The code page, such as "cp1251", of a text file that is not Unicode.
    replace : dict, optional
        Whole cells to change before they are read, such as ``{-999: None, "-": 0}``. None makes a
        value missing.
    unit : str, optional
        The column that names each row's country or other unit. The frame then has the index
        (unit, period), sorted, and a column for each variable.

    Returns
    -------
    DataFrame
        Floats, oldest row first, without the columns of text. "2.5%" is 2.5.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("rates.csv").write_text("Datum;Zins\\n01.02.2003;2,5\\n01.03.2003;2,75\\n")
    >>> tr.read("rates.csv")
             Zins
    date
    2003-02  2.50
    2003-03  2.75
    """
    if dayfirst is not None and not isinstance(dayfirst, bool | np.bool_):
        raise ArgumentError(f"dayfirst must be True or False, not {dayfirst!r}.")
    options = Options(
        period_code(freq),
        _date_columns(date),
        None if dayfirst is None else bool(dayfirst),
        None if decimal is None else one_of(decimal, (".", ","), "decimal"),
        unit=_unit_column(unit, date),
    )
    return parse(
        *_files.file_content(path), options, sheet, encoding, checked_changes(replace)
    ).frame


def read_for_model(path: Any, unit: str | None = None) -> pd.DataFrame:
    """As `read`, but with the columns of categories, which a formula can use."""
    options = Options(keeps_categories=True, unit=_unit_column(unit, None))
    return parse(*_files.file_content(path), options).frame


def parse(
    content: bytes,
    name: str,
    options: Options | None = None,
    sheet: Any = None,
    encoding: Any = None,
    changes: Changes | None = None,
) -> ParsedFile:
    options = options or Options()
    with notices.once_each():
        grids = _grids(content, name, sheet, encoding)
        grids = {title: with_changes(grid, changes or {}) for title, grid in grids.items()}
        whole = _data_grid(grids, name, options)
        blocks = blocks_of(*whole) if options.date is None and not options.unit else [whole]
        frames = []
        for grid, body in blocks:
            table = table_of(grid, body)
            frame = assemble(grid, table, options)
            if options.freq or not options.unit or frame.shape[1] >= 12:
                frame = by_unit(
                    frame, lambda part: averaged(unfolded(part, options.freq), options.freq, name)
                )
            frames.append(frame)
        frame = joined(frames, [grid for grid, _ in blocks])
        if grid.has_assumed_encoding:
            _note_code_page(frame, name)
    frame = without_empty_end(frame)
    if frame.empty:
        raise DataError(f"{name} has no numbers for a whole period of freq={options.freq!r}.")
    return ParsedFile(frame, table.codes)


def _note_code_page(frame: pd.DataFrame, name: str) -> None:
    categories = frame.select_dtypes(exclude="number").to_numpy().ravel()
    texts = dict.fromkeys(map(str, [*frame.columns, *categories]))
    if unsure := [text for text in texts if not text.isascii()]:
        notices.warn(
            f"{name} is not Unicode, and was read as Western European (cp1252). If the names "
            f"{listing(map(repr, unsure), 3)} are wrong, read it with tr.read(path, encoding=...).",
            DataWarning,
        )


def _date_columns(date: Any) -> list[str] | None:
    if date is None or date is False:
        return None if date is None else []
    names = list(date) if isinstance(date, list | tuple) else [date]
    if not 1 <= len(names) <= 3 or not all(isinstance(name, str) and name for name in names):
        raise ArgumentError(
            f"date must be a name, names such as ['year', 'month'], or False, not {date!r}."
        )
    return names


def _unit_column(unit: Any, date: Any) -> str | None:
    if unit is not None and not (isinstance(unit, str) and unit):
        raise ArgumentError(f"unit must be a column's name, such as 'country', not {unit!r}.")
    if unit and date is False:
        raise ArgumentError("unit= needs dated rows. Leave out date=False.")
    return unit


def _grids(content: bytes, name: str, sheet: Any, encoding: Any) -> dict[str, CellGrid]:
    if content.startswith(_GZIP):
        content = _unzipped(content, name)
    if is_workbook(content):
        return sheet_grids(content, name, sheet)
    if sheet not in (None, 0):
        raise ArgumentError(f"{name} is a text file, which has no sheets. Leave out sheet=.")
    return {name: text_grid(content, name, encoding)}


def _unzipped(content: bytes, name: str) -> bytes:
    try:
        with gzip.open(io.BytesIO(content)) as file:
            content = file.read(_files.BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise DataError(f"{name} is damaged or cut short. Get the file again.") from None
    _files.check_bytes(len(content), f"{name}, unpacked,")
    return content


def _data_grid(grids: dict[str, CellGrid], name: str, options: Options) -> tuple[CellGrid, Body]:
    """The one sheet that holds data."""
    if not any(grid.rows for grid in grids.values()):
        raise DataError(f"{name} is empty.")
    found = {}
    for title, grid in grids.items():
        body = find_body(grid, options.date)
        if (
            options.date is None
            and not (body and body.is_sure)
            and (other := turned(grid, bool(options.unit)))
        ):
            grid, body = other, find_body(other, None)
        if body:
            found[title] = grid, body
    # Notes can hold a dated number or two, or a numbered list.
    found = {title: pair for title, pair in found.items() if len(pair[1].rows) > 2} or found
    found = {title: pair for title, pair in found.items() if _may_be_dated(*pair)} or found
    if len(found) > 1:
        raise DataError(
            f"{name} has data on several sheets: {listing(map(repr, found), 12)}. Choose one, as "
            f"in tr.read(path, sheet={next(iter(found))!r})."
        )
    if found:
        return next(iter(found.values()))
    cells = [text_of(cell) for grid in grids.values() for row in grid.rows[:20] for cell in row]
    for column in options.date or []:
        if text_of(column).lower() not in map(str.lower, cells):
            raise ArgumentError(
                f"date= names {column!r}, which is not in {name}."
                + suggestion(column, cells[:2000])
            )
    raise no_dates(name)


def _may_be_dated(grid: CellGrid, body: Body) -> bool:
    if body.is_sure or body.anchor is None:
        return True
    return any(len(text_of(grid.rows[row][body.anchor])) >= 4 for row in body.rows)


Changes = Mapping[str | float, Cell]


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


def with_changes(grid: CellGrid, changes: Changes) -> CellGrid:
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
