import numpy as np
import pandas as pd
import pytest

import tailreg as tr


def simulate_panel(seed, units=8, periods=90, horizon=1):
    """Units that share half their shocks' variance, and a persistent predictor common to all."""
    rng = np.random.default_rng(seed)
    common = np.convolve(rng.normal(size=periods + 3), np.ones(4) / 2, "valid")[:, None]
    own = rng.normal(size=(periods, units))
    shocks = rng.normal(size=(periods + horizon, units)) + rng.normal(size=(periods + horizon, 1))
    error = sum(shocks[k : k + periods] for k in range(horizon)) / np.sqrt(2 * horizon)
    y = np.arange(units) - common + 0.5 * own + error
    dates = pd.period_range("1980Q1", periods=periods, freq="Q")
    columns = {"y": y, "c": common.repeat(units, axis=1), "x": own}
    index = pd.MultiIndex.from_product([[f"u{k}" for k in range(units)], dates])
    return pd.DataFrame({name: values.T.ravel() for name, values in columns.items()}, index)


@pytest.fixture
def panels():
    return simulate_panel


@pytest.fixture
def panel():
    return simulate_panel(0)


@pytest.fixture
def fit(macro):
    return tr.rq("gdp_h4 ~ gdp + spread", macro[0], [0.05, 0.5])


@pytest.fixture
def section():
    """Undated rows in 30 firms."""
    rng = np.random.default_rng(1)
    firm, x = np.arange(300) % 30, rng.normal(size=300)
    y = 1 + x + rng.normal(size=30)[firm] + rng.normal(size=300)
    return pd.DataFrame({"y": y, "x": x, "firm": [f"f{k}" for k in firm]})
