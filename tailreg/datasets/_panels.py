"""FRED-MD and FRED-QD."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from tailreg._support.checks import one_of
from tailreg.datasets import _databases, _publishers
from tailreg.datasets._locations import Location, chosen_file, flag, is_folder, stamped
from tailreg.errors import ArgumentError
from tailreg.io.reader._files import file_content


def fred_md(
    vintage: str | None = None,
    path: Location = None,
    transform: bool | Mapping[str, int] = True,
    *,
    remove_outliers: bool = False,
    refresh: bool = False,
) -> pd.DataFrame:
    """FRED-MD, the monthly database of McCracken and Ng (2016).

    Parameters
    ----------
    vintage : str, optional
        The month of publication, such as "2025-08". By default, the newest at the time of the
        download.
    path : str or path, optional
        A file to read in the place of the cache's, or a folder that is laid out as the cache.
    transform : bool or dict
        Apply the file's codes (see `transformation_codes`); False gives levels. A dict such as
        ``{"UNRATE": 1}`` changes the codes of some series.
    remove_outliers : bool
        Make missing what lies more than ten interquartile ranges from its series' median. The
        rule looks at the whole sample, and so lets the future into a backtest. A model's
        ``clip=`` is the real-time alternative.
    refresh : bool
        Download the file again.

    Returns
    -------
    DataFrame
        Months by series. Log differences are not scaled to percent.

    Examples
    --------
    >>> tr.datasets.fred_md("2025-08", transform={"CPIAUCSL": 5}).shape  # doctest: +SKIP
    (799, 126)
    """
    return _database("md", vintage, path, transform, remove_outliers, refresh)


def fred_qd(
    vintage: str | None = None,
    path: Location = None,
    transform: bool | Mapping[str, int] = True,
    *,
    remove_outliers: bool = False,
    refresh: bool = False,
) -> pd.DataFrame:
    """FRED-QD, the quarterly database of McCracken and Ng (2021).

    Parameters
    ----------
    vintage, path, transform, refresh
        As for `fred_md`. A vintage is a month here too.
    remove_outliers : bool
        As for `fred_md`: the rule looks at the whole sample, so prefer ``clip=`` in a backtest.

    Returns
    -------
    DataFrame
        Quarters by series.

    Examples
    --------
    >>> levels = tr.datasets.fred_qd(transform=False)  # doctest: +SKIP
    """
    return _database("qd", vintage, path, transform, remove_outliers, refresh)


def transformation_codes(
    database: str = "md", vintage: str | None = None, path: Location = None
) -> pd.Series:
    """The code that makes each series of FRED-MD or FRED-QD stationary.

    1 is the level, 2 and 3 its first and second differences, 4 the log, 5 and 6 the log's first
    and second differences, and 7 the difference of the rate of change.

    Parameters
    ----------
    database : {"md", "qd"}
    vintage, path
        As for `fred_md`.

    Returns
    -------
    Series
        Codes by series.

    Examples
    --------
    >>> int(tr.datasets.transformation_codes("qd")["GDPC1"])  # doctest: +SKIP
    5
    """
    kind = one_of(database, _databases.DATABASES, "database")
    return _levels_and_codes(kind, vintage, path, refresh=False)[1]


def _database(
    kind: str, vintage: Any, path: Location, transform: Any, remove_outliers: bool, refresh: bool
) -> pd.DataFrame:
    levels, codes, file = _levels_and_codes(kind, vintage, path, refresh)
    panel = _databases.transformed(levels, _databases.chosen_codes(codes, transform))
    if flag(remove_outliers, "remove_outliers"):
        panel = panel.mask(_databases.outliers_of(panel))
    return stamped(panel, file)


def _levels_and_codes(
    kind: str, vintage: Any, path: Location, refresh: bool
) -> tuple[pd.DataFrame, pd.Series, Path]:
    if vintage is not None and path is not None and not is_folder(path):
        raise ArgumentError("vintage= and path= each choose a file. Give one of them.")
    file = chosen_file(_publishers.database(kind, vintage), path, refresh)
    return *_databases.parse_database(kind, *file_content(file)), file
