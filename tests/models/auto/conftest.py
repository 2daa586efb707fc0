"""Simulated data for the tests of tr.auto."""

import numpy as np
import pandas as pd
import pytest


def simulated(periods=160, series=1, freq="Q", rho=0.4, seed=0):
    """Autoregressions that the indicator x lowers and makes more volatile."""
    rng = np.random.default_rng(seed)
    x, y = np.zeros(periods), np.zeros((periods, series))
    for t in range(1, periods):
        x[t] = 0.8 * x[t - 1] + 0.6 * rng.normal()
        shocks = np.exp(0.3 * x[t - 1]) * rng.standard_t(6, series)
        y[t] = rho * y[t - 1] - 0.5 * x[t - 1] + shocks
    index = pd.period_range("1900", periods=periods, freq=freq)
    frame = pd.DataFrame(y + 2, index).add_prefix("s")
    return pd.DataFrame({"y": frame.s0, "x": x}), frame


@pytest.fixture(scope="session")
def world():
    return simulated
