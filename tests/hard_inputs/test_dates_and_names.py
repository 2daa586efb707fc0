"""Hard calendars, names and formulas, in every model family."""

import re

import numpy as np
import pandas as pd
import pytest

import tailreg as tr


@pytest.mark.parametrize(
    ("right", "lost", "terms"),
    [("scale(lag(x))", 1, 2), ("lag(diff(x))", 2, 2), ("lag(x) + lag(x, 1)", 1, 2)],
)
def test_only_the_first_rows_are_lost(model, data, right, lost, terms):
    fit = model(f"y ~ {right}", data)
    assert (fit.nobs, len(model.location(fit.params))) == (len(data) - lost, terms)


def test_no_lag_crosses_a_deleted_year(model, data):
    fit = model("y_h1 ~ lag(x)", data[data.index.year != 2020])
    origins = fit.fittedvalues.index.astype(str)
    assert "2019Q3" in origins and "2021Q2" in origins
    assert "2019Q4" not in origins and "2021Q1" not in origins


RESTYLED = {
    "newest first": lambda d: d.iloc[::-1],
    "by last month": lambda d: d.set_axis(d.index.asfreq("M").to_timestamp()),
    "by last day": lambda d: d.set_axis(d.index.to_timestamp(how="end").normalize()),
    "a date column": lambda d: d.assign(date=d.index.astype(str)).reset_index(drop=True),
}


@pytest.mark.parametrize("restyle", RESTYLED.values(), ids=RESTYLED)
def test_the_dating_style_does_not_matter(model, data, restyle):
    expected = model("y_h1 ~ lag(x)", data).forecast()
    pd.testing.assert_frame_equal(model("y_h1 ~ lag(x)", restyle(data)).forecast(), expected)


def test_a_repeated_date_is_named(model, data):
    with pytest.raises(tr.DataError, match="1996Q2"):
        model("y_h1 ~ x", pd.concat([data, data.iloc[[5]]]))


def test_a_ragged_panel_is_joined_by_date(model, data):
    quarters = pd.period_range("1990Q1", data.index[-1], freq="Q")
    X = pd.DataFrame(np.random.default_rng(3).normal(size=(len(quarters), 6)), quarters)
    ragged = X.copy().set_axis(quarters.to_timestamp(how="end").normalize())
    ragged.iloc[0, 1:] = ragged.iloc[-1, 0] = np.nan
    with pytest.warns(tr.DataWarning, match="no value at 2024Q4 in 0"):
        ours = model("y_h1 ~ x + pc(X)", data, context={"X": ragged}).forecast()
    expected = model("y_h1 ~ x + pc(X)", data, context={"X": X.loc[data.index, 1:]}).forecast()
    assert ours.index.tolist() == [data.index[-1]]
    np.testing.assert_allclose(ours, expected, atol=model.tolerance)


def test_predict_on_one_row_and_on_gaps(model, data):
    fit = model("y_h1 ~ x + lag(z, 2)", data)
    pd.testing.assert_frame_equal(fit.predict(data.iloc[-1:]), fit.forecast())
    recent = data.iloc[-3:].copy()
    recent.iloc[1, 1] = np.nan
    assert fit.predict(recent).isna().all(axis=1).tolist() == [False, True, False]


def test_odd_names_stay_apart(model, data):
    names = ["S&P 500", "S&P: indust", "gdp.growth", "C", "lag", "a b", "a.b", "Δy", 7]
    values = np.random.default_rng(4).normal(size=(len(data), len(names)))
    odd = pd.DataFrame(values, data.index, names).assign(y=data.y)
    plain = pd.DataFrame(values, data.index, list("abcdefghi")).assign(y=data.y)
    right = "`S&P 500` + Q('S&P: indust') + gdp.growth + C + lag(lag) + `a b` + a.b + Δy + `7`"
    ours = model(f"y_h1 ~ {right}", odd)
    expected = model("y_h1 ~ a + b + c + d + lag(e) + f + g + h + i", plain)
    np.testing.assert_allclose(ours.params, expected.params, atol=model.tolerance)
    assert "S&P: indust" in str(ours.summary())


@pytest.mark.parametrize(("right", "meant"), [("sprad", "spread"), ("rolmean(x, 3)", "rollmean")])
def test_a_misspelling_gets_the_nearest_match(model, data, right, meant):
    with pytest.raises(tr.FormulaError, match=f"Did you mean '{meant}'"):
        model(f"y_h1 ~ {right}", data.assign(spread=data.z))


def test_a_misspelt_prior_gets_the_nearest_match(data):
    with pytest.raises(tr.ArgumentError, match="Did you mean 'horseshoe'"):
        tr.brq("y_h1 ~ x", data, prior="horsehoe")


@pytest.mark.filterwarnings("ignore::tailreg.ConvergenceWarning")
def test_an_early_start_names_the_first_origin_that_works(model, data):
    fit = model("y_h4 ~ x + z", data)
    with pytest.raises(tr.EstimationError, match="first origin that works") as refusal:
        fit.backtest("1995Q2")
    first = pd.Period(re.search(r"works is (\w+)", str(refusal.value))[1])
    assert np.isfinite(fit.backtest(first, first + 1).quantiles).all(axis=None)
    with pytest.raises(tr.EstimationError):
        fit.backtest(first - 1, first)


@pytest.mark.parametrize(
    "right", ["lag(x, 0:1000000000)", "X ** 3", "(" * 5000 + "x" + ")" * 5000], ids=lambda r: r[:8]
)
def test_a_limit_is_named(model, data, right):
    wide = pd.DataFrame(np.ones((len(data), 300)), data.index)
    with pytest.raises(tr.LimitError, match="the limit is"):
        model(f"y_h1 ~ {right}", data, context={"X": wide})


def test_time_varying_coefficients_beyond_memory():
    X = pd.DataFrame(np.random.default_rng(5).normal(size=(30_000, 200)))
    with pytest.raises(tr.LimitError, match="the limit is"):
        tr.brq("y_h1 ~ X + tvp(X)", pd.DataFrame({"y": X[0] + X[1]}), method="vb")
