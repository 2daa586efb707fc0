"""How the version_2 files were made, from simulated data. Never write them again: they stand for
the files that users have saved."""

import numpy as np
import pandas as pd

import tailreg as tr


def make():
    # The legacy generator's stream is frozen across numpy releases.
    x, noise = np.random.RandomState(2).standard_normal((2, 60, 3))
    dates, units = pd.period_range("2000Q1", periods=60, freq="Q"), ["AT", "Côte d'Ivoire", "NZ"]
    y = np.roll(x, 2, axis=0) + noise + [0, 1, 2]
    panel = tr.stack(x=pd.DataFrame(x, dates, units), y=pd.DataFrame(y, dates, units))
    panel = panel.drop([("AT", dates[50]), ("NZ", dates[0])])
    # No sample's size times these levels is whole, so no solution is tied.
    tau = [0.101, 0.503, 0.907]
    models = {
        "effects": tr.rq("y_h2 ~ x + fe(unit)", panel, tau),
        "alone": tr.rq("y_h2 ~ x", panel, tau, pool=False),
    }
    comparison = tr.compare(models, start="2010Q1")
    return {"backtest": comparison.backtest("alone"), "comparison": comparison}
