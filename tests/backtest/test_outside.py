import numpy as np
import pandas as pd
import pytest

import tailreg as tr

QUARTERS = pd.period_range("2000Q1", periods=12, freq="Q")
QUANTILES = pd.DataFrame({0.1: np.arange(12.0), 0.9: np.arange(12.0) + 2}, QUARTERS)
ACTUAL = pd.Series(np.arange(12.0) + 1, QUARTERS, name="growth")


@pytest.mark.parametrize(
    ("quantiles", "actual"),
    [
        (QUANTILES.iloc[::-1, ::-1], ACTUAL),
        (QUANTILES.iloc[::-1], ACTUAL.to_numpy()[::-1]),
        (QUANTILES.set_axis(["10%", "0.9"], axis=1), ACTUAL.to_frame()),
        (QUANTILES.to_timestamp(), ACTUAL.to_timestamp(how="end").rename(lambda t: t.normalize())),
        (QUANTILES, pd.concat([ACTUAL, pd.Series([7.0], QUARTERS[:1] - 9)])),
        (QUANTILES.to_timestamp().reset_index(names="date"), ACTUAL.astype("Float64")),
    ],
)
def test_rows_are_joined_by_date_and_columns_by_level(quantiles, actual):
    backtest = tr.Backtest.from_frame(quantiles, actual, 2)
    pd.testing.assert_frame_equal(backtest.quantiles, QUANTILES, check_names=False)
    np.testing.assert_array_equal(backtest.actual, ACTUAL)
    assert backtest.params.shape == backtest.tuning.shape == (24, 0)


def test_a_single_dated_row_takes_its_frequency_from_the_outcomes():
    one = tr.Backtest.from_frame(QUANTILES.to_timestamp().iloc[[3]], ACTUAL.to_timestamp(), 1)
    assert one.actual.to_dict() == {QUARTERS[3]: 4.0}


def test_the_users_arrays_are_copied():
    actual = ACTUAL.to_numpy(copy=True)
    backtest = tr.Backtest.from_frame(QUANTILES, actual, 1)
    actual[:] = 0
    np.testing.assert_array_equal(backtest.actual, ACTUAL)


def test_incomplete_rows_are_left_out_with_a_warning():
    quantiles = QUANTILES.copy()
    quantiles.iloc[0], quantiles.iloc[5, 0] = np.nan, np.nan
    with pytest.warns(tr.DataWarning, match=r"1 origin \(2001Q2\)"):
        assert tr.Backtest.from_frame(quantiles, ACTUAL, 1).nobs == 10


@pytest.mark.parametrize(
    ("quantiles", "actual", "horizon", "message"),
    [
        (QUANTILES.set_axis(["low", "high"], axis=1), ACTUAL, 1, "named by their levels"),
        (QUANTILES.set_axis([10, 90], axis=1), ACTUAL, 1, "Did you mean 0.1"),
        (QUANTILES.set_axis([0.1, "10%"], axis=1), ACTUAL, 1, "two columns"),
        (QUANTILES.iloc[[0, 1, 1]], ACTUAL, 1, "2000Q2 appears more than once"),
        (QUANTILES.replace(3.0, np.inf), ACTUAL, 1, "infinite at 2000Q2"),
        (QUANTILES * np.nan, ACTUAL, 1, "No row"),
        (QUANTILES.to_numpy(), ACTUAL, 1, "must be a DataFrame"),
        (QUANTILES, ACTUAL.to_numpy()[1:], 1, "12 rows"),
        (QUANTILES, ACTUAL.reset_index(drop=True), 1, "same origins"),
        (QUANTILES, ACTUAL.asfreq("M"), 1, "same origins"),
        (QUANTILES, ACTUAL.set_axis(QUARTERS + 40), 1, "share no date"),
        (QUANTILES.to_timestamp(), ACTUAL.to_timestamp().asfreq("MS"), 1, "monthly"),
        (QUANTILES, ACTUAL, 0, "horizon"),
        (QUANTILES, ACTUAL, 10**9, "limit"),
    ],
)
def test_bad_input(quantiles, actual, horizon, message):
    with pytest.raises(tr.TailregError, match=message):
        tr.Backtest.from_frame(quantiles, actual, horizon)


def test_a_quarterly_survey_of_monthly_data_is_tested_as_quarterly():
    shocks, noise = np.random.default_rng(0).normal(size=(2, 371))
    y = np.convolve(shocks, np.ones(12), "valid")
    actual = pd.Series(y, pd.period_range("1990-01", periods=360, freq="M"))
    quarters = pd.period_range("1990Q1", periods=120, freq="Q")
    monthly, quarterly = [], []
    for centre in (noise[:120], noise[120:240]):
        survey = pd.DataFrame({0.1: centre - 4, 0.5: centre, 0.9: centre + 4})
        monthly.append(tr.Backtest.from_frame(survey.set_axis(actual.index[::3]), actual, 12))
        quarterly.append(tr.Backtest.from_frame(survey.set_axis(quarters), y[::3], 4))
    ours, theirs = monthly[0].tests(), quarterly[0].tests()
    assert ours.pvalues.notna().all(axis=None) and "horizon 12" in repr(ours)
    np.testing.assert_allclose(ours.pvalues, theirs.pvalues)
    np.testing.assert_allclose(ours.pit, theirs.pit)
    ours, theirs = tr.compare(monthly), tr.compare(quarterly)
    np.testing.assert_allclose(ours.tstats, theirs.tstats)
    np.testing.assert_allclose(ours.fluctuation().path, theirs.fluctuation().path)
    np.testing.assert_allclose(*(b[0].calibrate(None, 0).quantiles for b in (monthly, quarterly)))
