"""A small simulated panel."""

import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def world():
    """(targets, data, X): five series, a stand-in y with two factors, and an outside panel."""
    rng, periods = np.random.default_rng(7), 130
    index = pd.period_range("2000-01", periods=periods, freq="M")
    f, series = np.zeros(periods), np.zeros((periods, 6))
    for t in range(1, periods):
        f[t] = 0.8 * f[t - 1] + 0.6 * rng.standard_normal()
        shocks = np.exp(0.4 * f[t - 1]) * rng.standard_normal(6)
        series[t] = 0.4 * series[t - 1] - 0.8 * f[t - 1] + shocks
    names = ["a", "b", "S&P 500", "d.e", "c_h1"]
    targets = pd.DataFrame(series[:, :5] * [1, 10, 0.1, 1, 1], index, names)
    data = pd.DataFrame({"y": series[:, 5], "f": f, "g": rng.standard_normal(periods)}, index)
    X = pd.DataFrame(f[:, None] + rng.standard_normal((periods, 6)), index).add_prefix("x")
    return targets.iloc[1:], data.iloc[1:], X.iloc[1:]
