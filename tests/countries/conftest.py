import numpy as np
import pandas as pd
import pytest

import tailreg as tr


@pytest.fixture
def long():
    """Four units with a common shock; C starts late, and B has a gap."""
    rng, dates = np.random.default_rng(0), pd.period_range("1990Q1", periods=70, freq="Q")
    x = pd.DataFrame(rng.normal(size=(70, 4)), dates, list("ABCD"))
    y = 0.6 * x.shift(1) + rng.normal(size=(70, 4)) + rng.normal(size=(70, 1)) + np.arange(4)
    panel = tr.stack(y=y.iloc[1:], x=x.iloc[1:])
    unit, period = (panel.index.get_level_values(k) for k in (0, 1))
    return panel[~((unit == "C") & (period < "1994Q1")) & ~((unit == "B") & (period == "1997Q2"))]


@pytest.fixture
def common():
    dates = pd.period_range("1988Q1", periods=78, freq="Q")
    return pd.Series(np.random.default_rng(1).normal(size=78), dates)


@pytest.fixture(scope="session")
def countries(real_data):
    gdp, nfci = (tr.read(real_data / "countries" / f"{name}.csv") for name in ("gdp", "nfci"))
    return tr.stack(gdp=gdp.loc["1973Q1":"2016Q4"], nfci=nfci.loc["1973Q1":"2016Q4"])
