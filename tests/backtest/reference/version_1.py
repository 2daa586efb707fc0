"""How version_1.tailreg was made, from simulated data. Never write that file again: it stands for
the files that users have saved."""

import numpy as np
import pandas as pd

import tailreg as tr


def make():
    # The legacy generator's stream is frozen across numpy releases.
    shocks = np.random.RandomState(1).standard_normal((80, 2))
    index = pd.period_range("2000Q1", periods=80, freq="Q")
    data = pd.DataFrame({"x": shocks[:, 0], "y": np.roll(shocks[:, 0], 1) + shocks[:, 1]}, index)
    fit = tr.rq("y_h2 ~ y + x", data.drop(index[65]), tau=[0.1, 0.5, 0.9])
    return fit.backtest("2012Q1", window=40).calibrate(window=12, caution=1)
