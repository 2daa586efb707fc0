"""Public macroeconomic data, through a cache folder."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np
import pandas as pd


def us_macro() -> tuple[pd.DataFrame, pd.DataFrame]:
    """US quarterly data that need no network: `df` and a stationary panel `X`."""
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


def growth_at_risk() -> tuple[pd.DataFrame, pd.DataFrame]:
    """FRED-QD and the NFCI from 1971Q1."""
    folder = Path(os.environ["TAILREG_DATA"])
    raw = pd.read_csv(folder / "fred-qd.csv", index_col=0)
    codes, raw = raw.loc["transform"], raw.iloc[2:]
    raw.index = pd.to_datetime(raw.index).to_period("Q")
    columns = {}
    for name, code in codes.items():
        x = np.log(raw[name]) if code in (4, 5, 6) else raw[name]
        x = x / x.shift() - 1 if code == 7 else x
        for _ in range({2: 1, 3: 2, 5: 1, 6: 2, 7: 1}.get(code, 0)):
            x = x.diff()
        columns[name] = x
    X = pd.DataFrame(columns).loc["1971Q1":]
    nfci = pd.read_csv(folder / "nfci.csv", index_col=0, parse_dates=True).NFCI
    nfci = nfci.groupby(nfci.index.to_period("Q")).mean()
    return pd.DataFrame({"gdp": 400 * X.pop("GDPC1"), "nfci": nfci.reindex(X.index)}), X
