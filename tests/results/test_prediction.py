import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import tailreg as tr


def test_rows_come_back_as_given_with_lags_from_the_fitted_data(toy):
    df, X = toy
    fit = tr.rq("y_h1 ~ lag(x, 0:2) + scale(z) + pqr_factor(X)", df, context={"X": X})
    rows = df.iloc[[100, 0, 7, -1]].copy()
    rows.iloc[2, 0] = np.nan
    found = fit.predict(rows)
    assert found.isna().all(axis=1).tolist() == [False, True, True, False]
    assert_frame_equal(found.dropna(), fit.predict().iloc[[100, -1]], check_freq=False)
    assert_frame_equal(fit.predict(df.iloc[-1]), fit.forecast(), check_freq=False)


def test_beyond_the_sample(toy):
    df, X = toy
    fit = tr.rq("y_h1 ~ lag(x) + X", df.iloc[:-5], context={"X": X})
    design = df[["x"]].shift().join(X).assign(one=1).iloc[-5:, [-1, 0, 1, 2, 3, 4]]
    expected = design.to_numpy() @ fit.params.to_numpy()
    assert_allclose(fit.predict(df.tail(5), rearrange=False), expected)
    assert_allclose(fit.predict(df.tail(5)), np.sort(expected))
    moved = fit.predict(df.tail(5).assign(a=X.a + 1), rearrange=False)
    assert_allclose(moved, expected + fit.params.loc["a"].to_numpy())


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize("index", [[0, 1], [7, 7], ["calm", "crisis"], [10**12, -3], [0.5, 1.5]])
def test_rows_without_dates(toy, dated, index):
    df = toy[0] if dated else toy[0].reset_index(drop=True)
    fit = tr.rq("y_h1 ~ np.log(x) + center(z)", df)
    new = pd.DataFrame({"x": [1.0, 3.0], "z": [0.0, 2.0]}, index)
    design = np.column_stack([[1, 1], np.log(new.x), new.z - df.z.iloc[:-1].mean()])
    found = fit.predict(new, rearrange=False)
    assert found.index.tolist() == index
    assert_allclose(found, design @ fit.params.to_numpy())
    assert_allclose(fit.predict({"x": 1, "z": 0}, rearrange=False), found.iloc[:1])


def test_what_newdata_must_have(toy):
    df, X = toy
    with pytest.raises(tr.DataError, match=r"lag\(x\) may read other periods"):
        tr.rq("y_h1 ~ lag(x)", df).predict({"x": [1.0, 2.0]})
    with pytest.raises(tr.DataError, match="no column 'z'"):
        tr.rq("y_h1 ~ x + z", df).predict(df[["x"]])
    with pytest.raises(tr.DataError, match="no column 'a'"):
        tr.rq("y_h1 ~ x + pc(X)", df, context={"X": X}).predict({"x": [1.0]})
    with pytest.raises(tr.DataError, match="do not form a table"):
        tr.rq("y_h1 ~ x + z", df).predict({"x": [1, 2], "z": [1, 2, 3]})


def test_a_value_that_subset_excuses_does_not_block_prediction(toy):
    df = toy[0]
    df.iloc[3, 0] = -1.0
    fit = tr.rq("y_h1 ~ np.log(x)", df, subset=slice("1990Q1", None))
    assert_frame_equal(fit.predict(df), fit.predict(), check_freq=False)


def test_a_function_of_the_whole_sample_is_not_recomputed_in_silence(toy):
    df = toy[0]
    fit = tr.rq("y_h1 ~ x.rank(pct=True)", df)
    assert_allclose(fit.predict(df.tail(3)), fit.predict().tail(3))
    with pytest.warns(tr.DataWarning, match="whole sample"):
        fit.predict(df.tail(3) + 5)
    with pytest.raises(tr.FormulaError, match="whole sample"):
        fit.qirf("x")


def test_a_forecast_ignores_ready_made_outcomes_beyond_the_data(toy):
    df = toy[0].assign(y_h4=lambda d: d.y.rolling(4).mean().shift(-4))
    cut = df.iloc[:-10].copy()
    cut.iloc[-4:, -1] = -99.0
    fit = tr.rq("y_h4 ~ x", cut)
    assert_allclose(fit.forecast(), tr.rq("y_h4 ~ x", cut[["x", "y"]]).forecast())
    assert_allclose(fit.scenario({"x": 1}).baseline, fit.forecast().iloc[0])


def test_update_equals_a_fresh_fit(toy):
    df, X = toy
    fit = tr.rq("y_h1 ~ x + pc(X)", df, context={"X": X})
    shared = {"tau": [0.1, 0.9], "se": "ker", "subset": slice("1985Q1", None), "clip": 2}
    new = fit.update(". ~ . - x + z", horizon=3, data=df.iloc[:-8], **shared)
    fresh = tr.rq("y_h3 ~ pc(X) + z", df.iloc[:-8], context={"X": X}, **shared)
    assert_frame_equal(new.tidy(), fresh.tidy())
    assert fit.update("z ~ .", horizon=2).horizon == 2
    with pytest.raises(tr.ArgumentError, match="Did you mean 'horizon'"):
        fit.update(horizons=2)


def test_a_density_estimates_the_quantiles_it_lacks(toy):
    df = toy[0]
    fit, levels = tr.rq("y_h1 ~ x + z", df, [0.25, 0.5]), np.arange(1, 20) / 20
    quantiles = tr.rq("y_h1 ~ x + z", df, levels).predict()
    expected = tr.fit_density(levels, quantiles, "kernel").cdf(0)
    assert_allclose(fit.density("kernel", at="all").cdf(0), expected)
    assert fit.density("kernel", at="1999Q2").cdf(0) == pytest.approx(expected["1999Q2"])
    assert fit.density("kernel").cdf(0) == pytest.approx(expected.iloc[-1])
    assert "whole sample" in fit.density().notes[0]


@pytest.mark.parametrize(
    ("at", "message"),
    [("1950Q1", "nearest is 1982Q2"), ("1999", "several periods"), ("soon", "not a date")],
)
def test_a_bad_origin_is_named(toy, at, message):
    with pytest.raises(tr.ArgumentError, match=message):
        tr.rq("y_h1 ~ x", toy[0]).density(at=at)


def test_outcomes_are_dated_by_origin_beside_the_predictions(toy):
    data = toy[0]
    fit = tr.rq("y_h4 ~ lag(x)", data[::-1], subset=slice(data.index[20], None))
    assert fit.actual.index.equals(fit.predict().index)
    np.testing.assert_allclose(fit.actual, data["y"].rolling(4).mean().shift(-4))
