"""The data sets of published studies, built from the public files."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from tailreg.data import _averaging
from tailreg.data._calendar import Calendar
from tailreg.datasets import _databases, _downside
from tailreg.datasets._locations import Location, flag, is_folder, stamped
from tailreg.datasets._panels import fred_md, fred_qd
from tailreg.datasets._series import nfci
from tailreg.errors import ArgumentError


def growth_at_risk(
    vintage: str | None = None,
    path: Location = None,
    *,
    nfci_path: Location = None,
    remove_outliers: bool = False,
    refresh: bool = False,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """GDP growth, financial conditions and a large panel, quarterly from 1971Q1.

    Parameters
    ----------
    vintage, path
        Of FRED-QD, as for `fred_qd`. The NFCI has no vintages here, and its history is revised.
    nfci_path : str or path, optional
        The NFCI's file, to read in the place of the cache's. A folder as `path` serves for both.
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
    nfci_path = path if nfci_path is None and is_folder(path) else nfci_path
    weekly = nfci(path=nfci_path, refresh=refresh and nfci_path is None)
    conditions = _averaging.period_means(weekly[["NFCI"]], "Q", "the NFCI")[0]["NFCI"]
    df = pd.DataFrame({"gdp": 400 * X["GDPC1"], "nfci": conditions.reindex(X.index)})
    X = X.drop(columns="GDPC1")
    if flag(remove_outliers, "remove_outliers"):
        X = X.mask(_databases.outliers_of(X))
    return stamped(df, Path(X.attrs["file"]), Path(weekly.attrs["file"])), X


def downside_panel(
    vintage: str | None = None,
    path: Location = None,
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
    panel = _downside.panel(months, flag(replace_outliers, "replace_outliers"))
    return stamped(panel, Path(full.attrs["file"]))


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
