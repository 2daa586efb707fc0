import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def toy():
    """Quarterly data in which x raises y's spread, and a panel that reaches further back."""
    rng = np.random.default_rng(5)
    dates = pd.period_range("1980Q1", periods=130, freq="Q")
    X = pd.DataFrame(rng.normal(size=(130, 4)) + rng.normal(size=(130, 1)), dates, list("abcd"))
    df = pd.DataFrame({"x": rng.exponential(size=130), "z": rng.normal(1, size=130)}, dates)
    df["y"] = (X.a - df.x).shift() + (1 + df.x.shift()) * rng.normal(size=130)
    return df.iloc[9:].copy(), X
