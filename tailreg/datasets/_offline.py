"""Data that need no network."""

from __future__ import annotations

import numpy as np
import pandas as pd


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
    >>> df.mean().round(1).to_dict()
    {'gdp': 3.1, 'infl': 4.0, 'unemp': 5.9, 'spread': 1.0}
    >>> X.shape
    (202, 10)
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
