"""The panel of Brownlees, Pavanello and Souza (2026), in which low values are the bad ones."""

from __future__ import annotations

import pandas as pd

from tailreg._support.checks import listing
from tailreg._support.notices import warn
from tailreg.datasets._databases import outliers_of
from tailreg.errors import DataWarning

FIRST_MONTH = "1962-07"  # the VIX starts here
RAGGED_MONTHS = 3
_UP = "_up"

_PRICES = """WPSFD49207 WPSFD49502 WPSID61 WPSID62 OILPRICEx PPICMM CPIAUCSL CPIAPPSL CPITRNSL
    CPIMEDSL CUSR0000SAC CUSR0000SAD CUSR0000SAS CPIULFSL CUSR0000SA0L2 CUSR0000SA0L5 PCEPI
    DDURRG3M086SBEA DNDGRG3M086SBEA DSERRG3M086SBEA DPCERA3M086SBEA"""
_OUTPUT = """RPI W875RX1 INDPRO IPFPNSS IPFINAL IPCONGD IPDCONGD IPNCONGD IPBUSEQ IPMAT IPDMAT
    IPNMAT IPMANSICS IPB51222S IPFUELS CUMFNS"""
_UNEMPLOYMENT = "UNRATE UEMPMEAN UEMPLT5 UEMP5TO14 UEMP15OV UEMP15T26 UEMP27OV CLAIMSx"
_LABOR = f"""HWI HWIURATIO CLF16OV CE16OV {_UNEMPLOYMENT} PAYEMS USGOOD CES1021000001 USCONS MANEMP
    DMANEMP NDMANEMP SRVPRD USTPU USWTRADE USTRADE USFIRE USGOVT CES0600000007 AWOTMAN AWHMAN
    CES0600000008 CES2000000008 CES3000000008"""
_HOUSING = "HOUST HOUSTNE HOUSTMW HOUSTS HOUSTW PERMIT PERMITNE PERMITMW PERMITS PERMITW"
_ORDERS = "CMRMTSPLx RETAILx AMDMNOx AMDMUOx BUSINVx ISRATIOx"
_CREDIT = "BUSLOANS REALLN NONREVSL CONSPI DTCOLNVHFNM DTCTHFNM INVEST"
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
