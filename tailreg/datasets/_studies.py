"""The data sets of published studies, built from the public files."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from tailreg._support.checks import listing
from tailreg._support.notices import warn
from tailreg.datasets import _databases
from tailreg.datasets import _studies as _downside
from tailreg.datasets._databases import outliers_of
from tailreg.datasets._locations import Location, flag, is_folder, stamped
from tailreg.datasets._panels import fred_md, fred_qd
from tailreg.datasets._series import nfci
from tailreg.dates import _averaging
from tailreg.dates._calendar import Calendar
from tailreg.errors import ArgumentError, DataWarning

FIRST_MONTH = "1962-07"  # the VIX starts here
RAGGED_MONTHS = 3
_UP = "_up"
_PRICES = """WPSFD49207 WPSFD49502 WPSID61 WPSID62 OILPRICEx PPICMM CPIAUCSL CPIAPPSL CPITRNSL
    CPIMEDSL CUSR0000SAC CUSR0000SAD CUSR0000SAS CPIULFSL CUSR0000SA0L2 CUSR0000SA0L5 PCEPI
    DDURRG3M086SBEA DNDGRG3M086SBEA DSERRG3M086SBEA DPCERA3M086SBEA"""
_OUTPUT = """RPI W875RX1 INDPRO IPFPNSS IPFINAL IPCONGD IPDCONGD IPNCONGD IPBUSEQ IPMAT IPDMAT
    IPNMAT IPMANSICS IPB51222S IPFUELS CUMFNS"""
_UNEMPLOYMENT = "UNRATE UEMPMEAN UEMPLT5 UEMP5TO14 UEMP15OV UEMP15T26 UEMP27OV CLAIMSx"
_HOUSING = "HOUST HOUSTNE HOUSTMW HOUSTS HOUSTW PERMIT PERMITNE PERMITMW PERMITS PERMITW"
_ORDERS = "CMRMTSPLx RETAILx AMDMNOx AMDMUOx BUSINVx ISRATIOx"
_CREDIT = "BUSLOANS REALLN NONREVSL CONSPI DTCOLNVHFNM DTCTHFNM INVEST"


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


_LABOR = f"""HWI HWIURATIO CLF16OV CE16OV {_UNEMPLOYMENT} PAYEMS USGOOD CES1021000001 USCONS MANEMP
    DMANEMP NDMANEMP SRVPRD USTPU USWTRADE USTRADE USFIRE USGOVT CES0600000007 AWOTMAN AWHMAN
    CES0600000008 CES2000000008 CES3000000008"""
_GROUPS = {
    "Output": _OUTPUT.split(),
    "Labor": _LABOR.split(),
    "Housing": _HOUSING.split(),
    "Orders and inventories": _ORDERS.split(),
    "Credit": _CREDIT.split(),
    "Exchange rates": ["EXSZUSx", "EXJPUSx", "EXUSUKx", "EXCAUSx"],
    "Prices down": _PRICES.split(),
    "Prices up": [name + _UP for name in _PRICES.split()],
    "Stocks": ["S&P 500", "S&P div yield", "S&P PE ratio", "VIXCLSx"],
}
_REVERSED = {*_UNEMPLOYMENT.split(), "EXUSUKx", "VIXCLSx", *_GROUPS["Prices up"]}


def groups() -> pd.Series:
    members = {name: group for group, names in _GROUPS.items() for name in names}
    return pd.Series(members, name="group").rename_axis("series")


def panel(transformed: pd.DataFrame, replace_outliers: bool) -> pd.DataFrame:
    """The panel, from the months of FRED-MD that it covers."""
    origins = {name: name.removesuffix(_UP) for name in groups().index}
    absent = [name for name in dict.fromkeys(origins.values()) if name not in transformed.columns]
    if absent:
        warn(
            f"This vintage of FRED-MD lacks {listing(absent)}, so the panel is smaller than the "
            "paper's. The vintage '2025-08' has every series.",
            DataWarning,
        )
    signed = pd.DataFrame(
        {
            name: -transformed[origin] if name in _REVERSED else transformed[origin]
            for name, origin in origins.items()
            if origin not in absent
        }
    )
    if not replace_outliers:
        return signed
    outliers = outliers_of(signed)
    return signed.mask(outliers, signed.mask(outliers).ffill())
