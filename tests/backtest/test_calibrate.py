import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailreg as tr


def calibrated(df):
    return tr.rq("gdp_h4 ~ gdp + spread", df).backtest("1975Q1").calibrate()


@pytest.mark.parametrize(("scale", "bias"), [(0.5, 0), (2, 0), (1, 1)])
def test_coverage_is_repaired_and_the_score_improves(scale, bias):
    tau = np.array([0.01, 0.05, 0.5, 0.95])
    quantiles = pd.DataFrame([bias + scale * stats.norm.ppf(tau)] * 2000, columns=tau)
    wrong = tr.Backtest.from_frame(quantiles, np.random.default_rng(0).normal(size=2000), 1)
    repaired = wrong.calibrate()
    np.testing.assert_allclose(repaired.coverage(), tau, atol=0.01)
    assert repaired.scores("crps").item() < wrong.scores("crps").item()


@pytest.mark.parametrize("window", [None, 20])
def test_the_shift_is_a_quantile_of_the_errors_known_on_the_calendar(macro, window):
    backtest = tr.rq("gdp_h4 ~ spread", macro[0]).backtest("1975Q1").without("1998Q2", "1999Q3")
    errors = (backtest.actual - backtest.quantiles[0.25])[:"1998Q1"]
    recent = errors if window is None else errors["1994Q3":]
    expected = np.quantile(recent, 0.25, method="weibull") * len(errors) / (len(errors) + 2 * 4)
    shifts = backtest.calibrate(window, caution=2).tuning["shift"]
    assert shifts["2000Q2", 0.25] == pytest.approx(expected)
    assert (shifts[:"1975Q4"] == 0).all() and (shifts["1976Q1"] != 0).all()


def test_the_future_has_no_say_and_the_last_row_is_live(macro):
    df, origin = macro[0], pd.Period("1999Q2")
    noisy = df.copy()
    noisy.loc[origin + 1 :] = np.random.default_rng(0).normal(0, 30, noisy.loc[origin + 1 :].shape)
    expected = calibrated(df).quantiles.loc[:origin]
    pd.testing.assert_frame_equal(calibrated(noisy).quantiles.loc[:origin], expected)
    pd.testing.assert_frame_equal(calibrated(df.loc[:origin]).forecast(), expected.iloc[-1:])


def test_units_do_not_matter_and_quantiles_do_not_cross(macro):
    plain = calibrated(macro[0]).quantiles
    np.testing.assert_allclose(calibrated(macro[0] * 1e-6).quantiles, 1e-6 * plain)
    assert (np.diff(plain) >= 0).all()


@pytest.mark.parametrize("options", [{"window": 0}, {"window": "all"}, {"caution": -1}])
def test_bad_input(macro, options):
    with pytest.raises(tr.ArgumentError, match=next(iter(options))):
        calibrated(macro[0]).calibrate(**options)
