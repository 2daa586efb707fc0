"""Carriero, Clark and Marcellino's (2022) exercises, against a separate plain implementation."""

import numpy as np
import pandas as pd

import tailreg as tr

TAU = [0.05, 0.1, 0.3, 0.5, 0.7, 0.9, 0.95]
SETTINGS = {"start": "1984Q4", "scores": "qs", "rearrange": False}
INDICATORS = ["I(BAA - GS10)", "I(GS10 - FEDFUNDS)", "growth(credit, 16)", "growth(PCEPILFE, 4)"]


def test_gdp_growth(real_data):
    df, _ = tr.datasets.growth_at_risk()
    fit = tr.rq("gdp_h1 ~ gdp + nfci", df.loc[:"2019Q4"], TAU)
    result = tr.compare({"QR": fit}, horizons=[1, 4], **SETTINGS)
    checked = {
        1: [0.268, 0.386, 0.727, 0.836, 0.784, 0.428, 0.268],
        4: [0.190, 0.296, 0.566, 0.649, 0.563, 0.290, 0.177],
    }
    assert result.nobs.tolist() == [140, 137]
    for horizon, scores in checked.items():
        np.testing.assert_allclose(result.scores.loc[horizon, "QR"], scores, atol=0.002)


def test_unemployment(real_data):
    data = tr.datasets.fred_qd(transform=False).loc[:"2019Q4"].copy()
    bis = pd.read_csv(real_data / "indicators" / "credit-to-gdp.csv", skiprows=3)
    bis = bis[bis["KEY:Timeseries Key"] == "Q.US.P.A.M.770.A"]
    quarters = pd.PeriodIndex(bis["TIME_PERIOD:Period"], freq="Q")
    data["credit"] = bis["OBS_VALUE:Value"].set_axis(quarters)
    formula = f"ahead(UNRATE, 4, 'change') ~ UNRATE + {' + '.join(INDICATORS)}"
    qr = tr.rq(formula, data, TAU, subset=data.index >= "1963Q1")
    pqr = qr.update(f". ~ UNRATE + pqr_factor({', '.join(INDICATORS)})")
    result = tr.compare({"QR": qr, "PQR": pqr}, **SETTINGS)
    scores = [0.064, 0.110, 0.237, 0.313, 0.336, 0.252, 0.198]
    np.testing.assert_allclose(result.scores["QR"], scores, atol=0.002)
    ratios = [0.84, 0.79, 0.97, 0.94, 0.93, 1.00, 0.95]
    np.testing.assert_allclose(result.ratios["PQR"], ratios, atol=0.03)
