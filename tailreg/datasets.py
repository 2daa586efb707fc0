"""Public US macroeconomic data.

`us_macro` needs no network. The other loaders download a file once into a cache folder, which the
environment variable TAILREG_DATA can name. Each frame's `attrs` give the `file` that it came from,
the day on which that was `saved`, and its `age_days`.
"""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import one_of
from tailreg.data import _averaging, _cache, _databases, _downside, _publishers, _reader
from tailreg.data._calendar import Calendar
from tailreg.data._files import file_content
from tailreg.errors import ArgumentError, DataError

__all__ = [
    "cache_info",
    "downside_groups",
    "downside_panel",
    "fred",
    "fred_md",
    "fred_qd",
    "growth_at_risk",
    "nfci",
    "transformation_codes",
    "us_macro",
]

_Path = str | os.PathLike[str] | None


def __dir__() -> list[str]:
    return __all__


def us_macro() -> tuple[pd.DataFrame, pd.DataFrame]:
    """US quarterly data for 1959Q2 to 2009Q3, from the files that statsmodels and arch ship.

    Returns
    -------
    df : DataFrame
        `gdp` (annualised growth), `infl`, `unemp` and `spread` (Baa less Aaa), all in percent.
    X : DataFrame
        A stationary panel: six annualised growth rates and the changes in four interest rates.

    Examples
    --------
    >>> df, X = tr.datasets.us_macro()
    >>> list(df.columns), X.shape
    (['gdp', 'infl', 'unemp', 'spread'], (202, 10))
    """
    from arch.data import default
    from statsmodels.datasets import macrodata

    raw = macrodata.load_pandas().data
    raw.index = pd.period_range("1959Q1", periods=len(raw), freq="Q")
    yields = default.load()
    yields = yields.groupby(yields.index.to_period("Q")).mean().reindex(raw.index)
    df = pd.DataFrame(
        {
            "gdp": 400 * np.log(raw.realgdp).diff(),
            "infl": raw.infl,
            "unemp": raw.unemp,
            "spread": yields.BAA - yields.AAA,
        }
    )
    levels = ["realcons", "realinv", "realgovt", "realdpi", "m1", "pop"]
    X = (400 * np.log(raw[levels]).diff()).join(raw[["tbilrate", "realint"]].diff())
    return df.iloc[1:], X.join(yields.diff()).iloc[1:]


def fred_md(
    vintage: str | None = None,
    path: _Path = None,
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
    path: _Path = None,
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
    database: str = "md", vintage: str | None = None, path: _Path = None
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


def fred(
    series: str | Sequence[str],
    *,
    freq: str | None = None,
    path: _Path = None,
    refresh: bool = False,
) -> pd.DataFrame:
    """Series from FRED, as published. No API key is needed.

    Parameters
    ----------
    series : str or list of str
        IDs such as "NFCI". Series of different frequencies need `freq`.
    freq : {"Y", "Q", "M", "W"}, optional
        Average to this frequency, as `tailreg.read` does.
    path : str or path, optional
        A file saved from FRED that holds the series, to read in the place of the cache's.
    refresh : bool
        Download the files again.

    Returns
    -------
    DataFrame
        A column for each series. `attrs` describe the oldest file.

    Examples
    --------
    >>> X = tr.datasets.fred(["NFCI", "CFNAI"], freq="Q")  # doctest: +SKIP
    """
    several = isinstance(series, Sequence | pd.Index) and not isinstance(series, str)
    sources = {
        source.name: source for source in map(_publishers.series, series if several else [series])
    }
    if not sources:
        raise ArgumentError("series is empty. Give at least one ID, such as 'GDPC1'.")
    code, frames, files = _averaging.period_code(freq), [], []
    for source in sources.values():
        files.append(_file(source, path, refresh))
        name = Path(source.name).stem
        frames.append(_averaging.averaged(_holding(files[-1], name)[[name]], code, name))
    if len({frame.index.dtype for frame in frames}) > 1:
        raise DataError(
            "These series have different frequencies. Average them to the slowest with freq=."
        )
    return _stamped(pd.concat(frames, axis=1).sort_index(), *files)


def nfci(*, freq: str | None = None, path: _Path = None, refresh: bool = False) -> pd.DataFrame:
    """The Chicago Fed's National Financial Conditions Index, weekly from 1971.

    Parameters
    ----------
    freq : {"Y", "Q", "M"}, optional
        Average to this frequency, as `tailreg.read` does.
    path : str or path, optional
        A file to read in the place of the cache's.
    refresh : bool
        Download the file again.

    Returns
    -------
    DataFrame
        `NFCI`, the adjusted index `ANFCI`, and the four subindexes.

    Examples
    --------
    >>> monthly = tr.datasets.nfci(freq="M")["NFCI"]  # doctest: +SKIP
    """
    code = _averaging.period_code(freq)
    file = _file(_publishers.nfci(), path, refresh)
    return _stamped(_averaging.averaged(_holding(file, "NFCI"), code, "the NFCI"), file)


def growth_at_risk(
    vintage: str | None = None,
    path: _Path = None,
    *,
    nfci_path: _Path = None,
    remove_outliers: bool = False,
    refresh: bool = False,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """GDP growth, financial conditions and a large panel, quarterly from 1971Q1.

    Parameters
    ----------
    vintage, path
        Of FRED-QD, as for `fred_qd`. The NFCI has no vintages here, and its history is revised.
    nfci_path : str or path, optional
        The NFCI's file, to read in the place of the cache's.
    remove_outliers : bool
        As for `fred_md`, in `X` only. The rule looks at the whole sample.
    refresh : bool
        Download the cached files again.

    Returns
    -------
    df : DataFrame
        `gdp`, 400 times the log difference of GDPC1, and `nfci`, the mean of a finished quarter.
    X : DataFrame
        The rest of FRED-QD, transformed.

    Examples
    --------
    >>> df, X = tr.datasets.growth_at_risk()  # doctest: +SKIP
    >>> fit = tr.rq("gdp_h4 ~ gdp + nfci + pc(X, 2)", df)  # doctest: +SKIP
    """
    X = fred_qd(vintage, path, {"GDPC1": 5}, refresh=refresh and path is None).loc["1971Q1":]
    weekly = nfci(path=nfci_path, refresh=refresh and nfci_path is None)
    conditions = _averaging.period_means(weekly[["NFCI"]], "Q", "the NFCI")[0]["NFCI"]
    df = pd.DataFrame({"gdp": 400 * X["GDPC1"], "nfci": conditions.reindex(X.index)})
    X = X.drop(columns="GDPC1")
    if _flag(remove_outliers, "remove_outliers"):
        X = X.mask(_databases.outliers_of(X))
    return _stamped(df, Path(X.attrs["file"]), Path(weekly.attrs["file"])), X


def downside_panel(
    vintage: str | None = None,
    path: _Path = None,
    *,
    end: str | None = "2025-04",
    replace_outliers: bool = True,
    refresh: bool = False,
) -> pd.DataFrame:
    """The 120 monthly series of Brownlees, Pavanello and Souza (2026), signed so that low is bad.

    It is FRED-MD, transformed, from 1962-07, without interest rates, monetary aggregates and four
    late starters. Unemployment, claims, dollars per pound and the VIX keep their names but have
    their signs reversed. Each price comes twice: `CPIAUCSL`, and reversed as `CPIAUCSL_up`.

    Parameters
    ----------
    vintage, path, refresh
        As for `fred_md`.
    end : str or None
        The last month; by default the paper's. The file's last three months, in which some series
        are missing, are always left out. None keeps all the rest.
    replace_outliers : bool
        Replace what lies more than ten interquartile ranges from the median by the previous
        value, as the paper does. The rule looks at the whole sample.

    Returns
    -------
    DataFrame
        Months by series, in the order of `downside_groups`.

    Examples
    --------
    >>> tr.datasets.downside_panel().shape  # doctest: +SKIP
    (754, 120)
    """
    full = fred_md(vintage, path, refresh=refresh)
    stop = len(full) - _downside.RAGGED_MONTHS
    if end is not None:
        stop = min(stop, Calendar.covering(full.index).locate(end, "end", "end") + 1)
    months = full.iloc[: max(stop, 0)].loc[_downside.FIRST_MONTH :]
    if months.empty:
        raise ArgumentError(f"end={end!r} leaves no month from {_downside.FIRST_MONTH} on.")
    panel = _downside.panel(months, _flag(replace_outliers, "replace_outliers"))
    return _stamped(panel, Path(full.attrs["file"]))


def downside_groups() -> pd.Series:
    """The paper's category for each series of `downside_panel`. It needs no file.

    Returns
    -------
    Series
        Group names, indexed by series.

    Examples
    --------
    >>> tr.datasets.downside_groups()[["INDPRO", "CPIAUCSL", "CPIAUCSL_up"]].tolist()
    ['Output', 'Prices down', 'Prices up']
    """
    return _downside.groups()


def cache_info() -> pd.DataFrame:
    """The data sets in the cache folder, and their ages.

    Returns
    -------
    DataFrame
        A row for each file, with the day it was `saved`, its `age_days`, and the `address` that it
        was downloaded from (blank if it was put there by hand). ``attrs["folder"]`` is the folder.

    Examples
    --------
    >>> list(tr.datasets.cache_info().columns)
    ['saved', 'age_days', 'address']
    """
    folder = _cache.folder()
    patterns = ("fred-[mq]d*.csv", "nfci.csv", "fred/*.csv")
    files = sorted(file for pattern in patterns for file in folder.glob(pattern) if file.is_file())
    info = pd.DataFrame(
        [_cache.provenance(file) | {"address": _cache.address_of(file)} for file in files],
        pd.Index([file.relative_to(folder).as_posix() for file in files], name="file"),
        ["saved", "age_days", "address"],
    )
    info.attrs["folder"] = str(folder)
    return info


def _database(
    kind: str, vintage: Any, path: _Path, transform: Any, remove_outliers: bool, refresh: bool
) -> pd.DataFrame:
    levels, codes, file = _levels_and_codes(kind, vintage, path, refresh)
    panel = _databases.transformed(levels, _databases.chosen_codes(codes, transform))
    if _flag(remove_outliers, "remove_outliers"):
        panel = panel.mask(_databases.outliers_of(panel))
    return _stamped(panel, file)


def _levels_and_codes(
    kind: str, vintage: Any, path: _Path, refresh: bool
) -> tuple[pd.DataFrame, pd.Series, Path]:
    if vintage is not None and path is not None:
        raise ArgumentError("vintage= and path= each choose a file. Give one of them.")
    file = _file(_publishers.database(kind, vintage), path, refresh)
    return *_databases.parse_database(kind, *file_content(file)), file


def _file(source: _cache.Source, path: _Path, refresh: bool) -> Path:
    if path is None:
        return _cache.cached(source, _flag(refresh, "refresh"))
    if refresh:
        raise ArgumentError("refresh=True downloads into the cache. Leave out path= or refresh=.")
    if not isinstance(path, str | os.PathLike):
        raise ArgumentError(f"path must be a file's path, not {type(path).__name__}.")
    file = Path(path).expanduser()
    return file / source.name if os.path.isdir(file) else file


def _holding(file: Path, column: str) -> pd.DataFrame:
    frame = _reader.read(file).rename(
        columns=lambda name: column if name.upper() == column else name
    )
    if column not in frame.columns:
        raise DataError(f"{file} has no column {column}. Replace it, or read it with tr.read.")
    return frame


def _stamped(frame: pd.DataFrame, *files: Path) -> pd.DataFrame:
    frame.attrs = max(map(_cache.provenance, files), key=lambda facts: facts["age_days"])
    return frame


def _flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ArgumentError(f"{name} must be True or False, not {value!r}.")
    return bool(value)
