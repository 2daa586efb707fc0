"""Read vintages in the layouts that their publishers use."""

from __future__ import annotations

import io
import os
import zipfile
import zlib
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from tailreg._support.checks import switch
from tailreg._support.facade import wrap
from tailreg.datasets._database_vintages import from_files
from tailreg.datasets._vintage_tables import TableOptions, read_table, releases_of
from tailreg.datasets._vintages import Vintages
from tailreg.errors import ArgumentError, DataError
from tailreg.io.reader._files import check_bytes, file_content

_TABLES = (".csv", ".txt", ".tsv", ".xls", ".xlsx")


def read_vintages(
    source: Any,
    *,
    day: int | str | None = None,
    period: str | None = None,
    vintage: str | None = None,
    value: str | None = None,
    unit: str | None = None,
    series: str | None = None,
    changes_only: bool | None = None,
    sheet: str | int | None = None,
    transform: bool | Mapping[str, int] = True,
    rename: bool | Mapping[str, str] = True,
) -> Vintages:
    """Read data with their revisions.

    Parameters
    ----------
    source : path, open file or DataFrame
        A workbook of the Philadelphia Fed; a wide or long download from ALFRED; a table of
        periods by vintages; a long table of period, vintage and value; or a folder or zip archive
        with a file for each vintage, as FRED-MD and FRED-QD are published.
    day : int or "end", optional
        The day of a vintage that is named only by month or quarter. By default it is the last,
        which cannot be too early; the Philadelphia Fed's quarterly vintages get the 15th of the
        middle month, when they are taken. A number is a day of the month, or of a quarter's middle
        month. Given `day`, dates that all fall on the first of a month stand for those months.
    period, vintage, value : str, optional
        The columns of a long table, if they have unusual names. Without a column called value,
        every column of numbers is a series.
    unit, series : str, optional
        The columns that name each row's country, and its series. Each keeps its own dates of
        publication.
    changes_only : bool, optional
        True if each vintage lists only new and revised values, so that the others still stand.
        False if a vintage lacks what it does not list. That is the default, but a table that
        looks otherwise is refused.
    sheet : str or int, optional
        The sheet of a workbook, if several hold vintages.
    transform : bool or dict
        For a folder: apply each vintage's own codes, as `tailreg.datasets.fred_md` does.
    rename : bool or dict
        For a folder: join a series that FRED-MD or FRED-QD replaced to its successor, under the
        new name. A dict from old to new names adds to the known pairs.

    Returns
    -------
    Vintages

    Examples
    --------
    >>> rows = [("2008Q3", "2008-10", -0.3), ("2008Q3", "2009-01", -0.5)]
    >>> rows += [("2008Q4", "2009-01", -3.8)]
    >>> tr.read_vintages(pd.DataFrame(rows, columns=["period", "vintage", "gdp"])).to_frame()
    vintage  2008-10-31  2009-01-31
    period
    2008Q3         -0.3        -0.5
    2008Q4          NaN        -3.8
    """
    columns = {"period": period, "vintage": vintage, "value": value, "unit": unit, "series": series}
    named = {role: name for role, name in columns.items() if name is not None}
    if changes_only is not None:
        changes_only = switch(changes_only, "changes_only")
    options = TableOptions(named, day, changes_only)
    is_frame = isinstance(source, pd.DataFrame | pd.Series) or hasattr(source, "get_columns")
    files, what = ({}, "the frame") if is_frame else _files_in(source)
    if not is_frame and (len(files) != 1 or _is_folder(source)):
        if named or changes_only is not None or sheet is not None:
            raise ArgumentError(
                f"{what} holds a file for each vintage, so only day=, transform= and rename= apply."
            )
        return wrap(Vintages, from_files(files, what, day, transform, rename))
    if transform is not True or rename is not True:
        raise ArgumentError(
            "transform= and rename= are for a folder of FRED-MD or FRED-QD files. Transform other "
            "vintages with .apply(function)."
        )
    if is_frame:
        return wrap(Vintages, releases_of(_as_pandas(source), what, options))
    [(name, content)] = files.items()
    return wrap(Vintages, read_table(content(), name, sheet, options))


def _as_pandas(source: Any) -> pd.DataFrame:
    if isinstance(source, pd.Series):
        return source.to_frame("value" if source.name is None else source.name)
    if isinstance(source, pd.DataFrame):
        return source
    return pd.DataFrame({column.name: column.to_list() for column in source.get_columns()})


def _is_folder(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) and os.path.isdir(os.path.expanduser(source))


def _files_in(source: Any) -> tuple[dict[str, Callable[[], bytes]], str]:
    """The tables in a folder or a zip archive, or the one file, and what messages call it."""
    if _is_folder(source):
        folder = Path(source).expanduser()
        paths = [path for path in sorted(folder.iterdir()) if _is_table(path.name)]
        return {path.name: partial(_content, path) for path in paths}, f"the folder {folder}"
    content, name = file_content(source)
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except zipfile.BadZipFile:
        return {name: lambda: content}, name
    members = [member for member in archive.namelist() if _is_table(member.rpartition("/")[2])]
    if not members:
        # A workbook is a zip archive too.
        return {name: lambda: content}, name
    return {member: partial(_unpacked, archive, member, name) for member in members}, name


def _is_table(name: str) -> bool:
    name = name.lower()
    return name.endswith(_TABLES) and not name.startswith((".", "~")) and "readme" not in name


def _content(path: Path) -> bytes:
    return file_content(path)[0]


def _unpacked(archive: zipfile.ZipFile, member: str, name: str) -> bytes:
    check_bytes(archive.getinfo(member).file_size, f"{member} in {name}")
    try:
        return archive.read(member)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        raise DataError(f"{name} cannot be unpacked ({error}). Get the file again.") from None
