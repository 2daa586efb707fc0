"""Read a data file as people save it."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from numbers import Real
from typing import IO, Any, NamedTuple

import pandas as pd

from tailreg._support import notices
from tailreg._support.cells import Cell, CellGrid, text_of
from tailreg._support.checks import listing, one_of
from tailreg.dates._averaging import averaged, period_code
from tailreg.errors import ArgumentError, DataError, DataWarning
from tailreg.io.reader import _files, _options
from tailreg.io.reader._assembly import assemble
from tailreg.io.reader._blocks import blocks_of, joined
from tailreg.io.reader._date_formats import checked_format
from tailreg.io.reader._formats import grids_of
from tailreg.io.reader._layout import check_other_rows, table_of
from tailreg.io.reader._numbers import both_readings
from tailreg.io.reader._options import Options
from tailreg.io.reader._reshaping import unfolded
from tailreg.io.reader._selection import picked, with_chosen
from tailreg.io.reader._sheets import data_grid
from tailreg.io.reader._steps import held
from tailreg.io.reader._units import by_unit, without_empty_end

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
    columns: str | int | Sequence[str | int] | None = None,
    header: int | Sequence[int] | None = None,
    rows: tuple[int, int | None] | Sequence[tuple[int, int | None]] | range | None = None,
    date_format: str | None = None,
    steps: bool | str | None = None,
) -> pd.DataFrame:
    """Read a data file into a frame of numbers on a PeriodIndex.

    It takes text such as csv, workbooks, and Stata, R, MATLAB, Parquet and Feather files. The
    separator, the header among titles and units, the dates, the frequency and the decimal mark
    are worked out from the file. Where it could mean two things, the error names the argument
    that settles it. A long file gets a column for each series, unless `unit` is given.

    Parameters
    ----------
    path : str, path or open file
    freq : {"Y", "Q", "M", "W", "D"}, optional
        Average faster data to this frequency. An unfinished last period is left out, with a
        `DataWarning`. In a file that mixes frequencies, it chooses the rows.
    sheet : str or int, optional
        The name of a sheet, or of an object in an R or MATLAB file, or its position from 0.
        Needed if several hold data.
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
    columns : list of str or int, optional
        The series to read, by name or by the column's number from 1. The dates need not be among
        them. A column of text is kept if it is named here.
    header : int, list of int or False, optional
        The line of the names, counted from 1 as an editor or a spreadsheet shows it. Several lines
        are joined. False names the columns column_1, column_2 and so on.
    rows : (int, int or None) or a list of them, optional
        The first and the last line of the data, both included and counted as for `header`.
    date_format : str, optional
        Stata's "%tq", "%tm", "%th" or "%td" for its counts from 1960, or a pattern for
        `datetime.strptime`.
    steps : bool or date, optional
        True if the rows are the dates on which the values changed, as for a policy rate. Each
        value then holds until the next, so `freq` gives means over time. A date holds the last
        value until then. False confirms that irregular dates are plain observations.

    Returns
    -------
    DataFrame
        Floats, oldest row first, without other columns of text. "2.5%" is 2.5.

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
    are_steps, until = _options.step_options(steps)
    options = Options(
        freq=period_code(freq),
        date=_options.date_columns(date),
        dayfirst=_options.flag(dayfirst, "dayfirst"),
        decimal=None if decimal is None else one_of(decimal, (".", ","), "decimal"),
        unit=_options.unit_column(unit),
        date_format=checked_format(date_format),
        header=_options.header_lines(header),
        rows=_options.row_spans(rows),
        columns=_options.chosen_columns(columns),
        steps=are_steps,
        until=until,
    )
    return parse(
        *_files.file_content(path), options, sheet, encoding, checked_changes(replace)
    ).frame


def read_for_model(path: Any, unit: str | None = None) -> pd.DataFrame:
    """As `read`, but with the columns of categories, which a formula can use."""
    options = Options(keeps_categories=True, unit=_options.unit_column(unit))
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
        grids = grids_of(content, name, sheet, encoding)
        grids = {title: with_changes(grid, changes or {}) for title, grid in grids.items()}
        whole, body = data_grid(grids, name, options)
        if body.anchor is None:
            options = replace(options, date=[])
        is_one_table = options.date is not None or options.unit
        blocks = [(whole, body)] if is_one_table else blocks_of(whole, body)
        tables = [(grid, table_of(grid, own)) for grid, own in blocks]
        chosen = with_chosen(tables, options.columns) if options.columns else None
        frames = []
        for grid, table in chosen or tables:
            check_other_rows(grid, table)
            frames.append(_at_frequency(assemble(grid, table, options), options, name))
        frame = joined(frames, [grid for grid, _ in chosen or tables])
        if options.columns and not chosen:
            frame = picked(frame, options.columns, name)
        if whole.has_assumed_encoding:
            _note_code_page(frame, name)
    frame = without_empty_end(frame)
    if frame.empty:
        raise DataError(f"{name} has no numbers for a whole period of freq={options.freq!r}.")
    return ParsedFile(frame, table.codes)


def _at_frequency(frame: pd.DataFrame, options: Options, name: str) -> pd.DataFrame:
    if options.freq or frame.shape[1] >= 12:
        frame = by_unit(frame, partial(unfolded, freq=options.freq))
    if options.steps:
        frame = by_unit(frame, partial(held, until=options.until, name=name))
    if options.freq:
        frame = by_unit(frame, partial(averaged, code=options.freq, name=name))
    return frame


def _note_code_page(frame: pd.DataFrame, name: str) -> None:
    categories = frame.select_dtypes(exclude="number").to_numpy().ravel()
    texts = dict.fromkeys(map(str, [*frame.columns, *categories]))
    if unsure := [text for text in texts if not text.isascii()]:
        notices.warn(
            f"{name} is not Unicode, and was read as Western European (cp1252). If the names "
            f"{listing(map(repr, unsure), 3)} are wrong, read it with tr.read(path, encoding=...).",
            DataWarning,
        )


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
