"""Targets, lags and dates, against pandas arithmetic."""

import numpy as np
import pandas as pd
import pytest

import tailreg as tr
from tailreg._support.facade import unwrap


def same(ours, expected):
    expected = expected.dropna()
    assert ours.index.tolist() == expected.index.tolist()
    np.testing.assert_allclose(ours, expected, atol=1e-12)


@pytest.mark.parametrize(
    ("left", "horizon", "expected"),
    [
        ("y", 0, lambda d: d.y),
        ("y_h4", 4, lambda d: d.y.rolling(4).mean().shift(-4)),
        ("lead(y, 3)", 3, lambda d: d.y.shift(-3)),
        ("ahead(y, 3, 'sum')", 3, lambda d: d.y.rolling(3).sum().shift(-3)),
        ("ahead(y, h=2, how='change')", 2, lambda d: d.y.shift(-2) - d.y),
        ("ahead(level, 2, 'growth')", 2, lambda d: 200 * np.log(d.level.shift(-2) / d.level)),
        ("ahead(y, 8, span=4)", 8, lambda d: d.y.rolling(4).mean().shift(-8)),
        ("ahead(y, 2, span=4)", 2, lambda d: d.y.rolling(2).mean().shift(-2)),
        ("ahead(y, 8, 'change', 4)", 8, lambda d: d.y.rolling(4).mean().diff(8).shift(-8)),
        ("ahead(diff(y), 1)", 1, lambda d: d.y.diff().shift(-1)),
        ("I(100 * y_h1)", 1, lambda d: 100 * d.y.shift(-1)),
    ],
)
def test_targets(matrices, data, left, horizon, expected):
    same(matrices(f"{left} ~ 1", data)[0], expected(data))
    assert tr.rq(f"{left} ~ x", data).horizon == horizon


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("lag(x)", lambda d: d.x.shift()),
        ("lag(x, k=3)", lambda d: d.x.shift(3)),
        ("lag(diff(x))", lambda d: d.x.diff().shift()),
        ("diff(x, 4)", lambda d: d.x.diff(4)),
        ("growth(level, 4)", lambda d: 100 * np.log(d.level).diff(4)),
        ("rollmean(x, 3)", lambda d: d.x.rolling(3).mean()),
        ("lag(x * z)", lambda d: (d.x * d.z).shift()),
        ("scale(lag(x))", lambda d: (d.x.shift() - d.x.shift().mean()) / d.x.shift().std()),
        ("lag(x) + lag(x, 1) + lag(x, [1])", lambda d: d.x.shift()),
        ("lag(lag(x)) + lag(x, 2)", lambda d: d.x.shift(2)),
    ],
)
def test_past_operators(matrices, data, term, expected):
    X = matrices(f"y ~ 0 + {term}", data)[1]
    assert X.shape[1] == 1
    same(X.iloc[:, 0], expected(data))


@pytest.mark.parametrize("lags", ["0:3", "range(4)", "[3, 0, 1, 2]", "0:p", "wanted", "k=0:3"])
def test_several_lags(matrices, data, lags):
    X = matrices(f"y ~ 0 + x + lag(x, {lags})", data, p=3, wanted=[0, 1, 2, 3])[1]
    assert list(X) == ["x", "lag(x, 1)", "lag(x, 2)", "lag(x, 3)"]
    same(X, pd.concat([data.x.shift(k) for k in range(4)], axis=1))


def test_no_lag_or_lead_crosses_a_gap(matrices, data):
    y, X = matrices("y_h2 ~ lag(x)", data[data.index.year != 2020])
    lost = pd.period_range("2019Q3", "2021Q1", freq="Q")
    assert y.index.tolist() == data.index[1:-2].difference(lost).tolist()
    same(X["lag(x)"], data.x.shift()[X.index])


@pytest.mark.parametrize(
    "restyle",
    [
        lambda d: d.iloc[::-1],
        lambda d: d.sample(frac=1, random_state=0),
        lambda d: d.to_timestamp(),
        lambda d: d.to_timestamp(how="end"),
        lambda d: d.to_timestamp().shift(2, freq="MS"),
        lambda d: d.to_timestamp().tz_localize("Asia/Tokyo"),
        lambda d: d.to_timestamp().rename_axis("date").reset_index(),
    ],
)
def test_the_dating_style_does_not_matter(data, restyle):
    expected = tr.rq("y_h1 ~ lag(x)", data).predict()
    pd.testing.assert_frame_equal(tr.rq("y_h1 ~ lag(x)", restyle(data)).predict(), expected)


@pytest.mark.parametrize("index", [pd.RangeIndex(96), pd.bdate_range("2020-01-01", periods=96)])
def test_integers_and_business_days_are_consecutive(data, index):
    expected = tr.rq("y_h2 ~ lag(x)", data).params
    pd.testing.assert_frame_equal(tr.rq("y_h2 ~ lag(x)", data.set_axis(index)).params, expected)


def test_a_repeated_date_is_named(data):
    with pytest.raises(tr.DataError, match="2001Q2 appears more than once"):
        tr.rq("y ~ x", pd.concat([data, data.iloc[[5]]]))


@pytest.mark.parametrize(
    "subset",
    [
        lambda d: slice("2010", None),
        lambda d: d.index >= "2010Q1",
        lambda d: pd.Series(d.index.year >= 2010, d.index).iloc[::-1],
        lambda d: d.index[40:],
    ],
)
def test_subset_applies_after_lags(data, subset):
    fit = tr.rq("y ~ lag(x)", data, subset=subset(data))
    by_hand = tr.rq("y ~ past", data.assign(past=data.x.shift()).loc["2010":])
    assert fit.nobs == 56
    np.testing.assert_allclose(fit.params, by_hand.params)


def test_a_rolling_window_has_n_minus_h_training_rows(data):
    backtest = tr.rq("y_h4 ~ x + scale(z)", data).backtest("2015Q4", window=40)
    fresh = tr.rq("y_h4 ~ x + scale(z)", data.loc["2009Q1":"2018Q4"])
    assert fresh.nobs == 36
    np.testing.assert_allclose(backtest.params.loc["2018Q4"].T, fresh.params)


def test_sample_dependent_code_sees_the_rolling_window_alone(data):
    backtest = tr.rq("y_h1 ~ x.rank()", data).backtest("2018Q4", window=40)
    fresh = tr.rq("y_h1 ~ x.rank()", data.loc["2009Q1":"2018Q4"])
    np.testing.assert_allclose(backtest.quantiles.iloc[:1], fresh.forecast())


class TestReadyMadeTargets:
    @pytest.fixture
    def ready(self, data):
        return data.assign(y_h4=data.y.rolling(4).mean().shift(-4))

    def test_it_is_used_as_given(self, matrices, data):
        same(matrices("y_h4 ~ x", data.assign(y_h4=data.z))[0], data.z)

    def test_its_last_outcomes_are_unknown(self, data, ready):
        built = tr.rq("y_h4 ~ x", data).backtest("2015Q1").quantiles
        np.testing.assert_allclose(tr.rq("y_h4 ~ x", ready).backtest("2015Q1").quantiles, built)
        cut = tr.rq("y_h4 ~ x", ready.loc[:"2015Q1"])
        np.testing.assert_allclose(cut.forecast(), built.iloc[:1])

    def test_the_dot_leaves_it_out(self, matrices, ready):
        assert list(matrices("x_h1 ~ .", ready)[1]) == ["Intercept", "y", "x", "z", "w", "level"]

    def test_another_horizon_needs_its_column(self, ready):
        with pytest.raises(tr.FormulaError, match="needs a column 'y_h8'"):
            tr.rq("y_h4 ~ x", ready).update(horizon=8)
        assert tr.rq("y_h4 ~ x", ready.assign(y_h8=ready.z)).update(horizon=8).nobs == 96

    def test_horizon_must_agree(self, ready):
        with pytest.raises(tr.FormulaError, match="horizon=2 disagrees"):
            tr.rq("y_h4 ~ x", ready, horizon=2)

    def test_a_declared_one_must_be_lagged(self, ready):
        renamed = ready.rename(columns={"y_h4": "future"})
        with pytest.raises(tr.LookAheadError, match="at least 1"):
            tr.rq("future ~ lag(future, 3)", renamed, horizon=4).backtest("2015Q1")
        ours = tr.rq("future ~ lag(future, 4)", renamed, horizon=4).backtest("2015Q1", "2020Q1")
        built = tr.rq("y_h4 ~ lag(y_h4, 4)", ready).backtest("2015Q1", "2020Q1")
        np.testing.assert_allclose(ours.quantiles, built.quantiles)


@pytest.mark.parametrize(
    "term",
    [
        "lead(x, 1)",
        "lag(x, -1)",
        "x_h1",
        "lag(z_h4, 3)",
        "x.shift(-1)",
        "x.rolling(3, center=True).mean()",
        "I(z * lead(x, 2))",
        "lag(pc(x, lead(z, 1)), 2)",
        "w:rollmean(lead(x, 1), 4)",
    ],
)
def test_a_backtest_refuses_the_future(data, term):
    with pytest.raises(tr.LookAheadError):
        tr.rq(f"y_h1 ~ {term}", data).backtest("2015Q1")


def test_a_backtest_refuses_horizon_zero(data):
    with pytest.raises(tr.LookAheadError, match="y_h1"):
        tr.rq("y ~ x", data).backtest("2015Q1")


@pytest.mark.parametrize("start", ["1980Q1", "2000Q2"])
def test_an_early_start_names_the_first_origin_that_works(data, start):
    fit = tr.rq("y_h4 ~ x + z", data)
    with pytest.raises(tr.EstimationError, match="first origin that works is 2001Q3"):
        fit.backtest(start)
    assert fit.backtest("2001Q3").quantiles.notna().all(axis=None)


class TestMidas:
    def test_months(self, matrices, data):
        monthly = pd.Series(np.arange(287.0), pd.period_range("2000-01", periods=287, freq="M"))
        X = matrices("y ~ 0 + midas(m, 4)", data, m=monthly)[1]
        assert X.loc["2000Q2"].tolist() == [5, 4, 3, 2]
        assert [str(X.index[0]), str(X.index[-1])] == ["2000Q2", "2023Q3"]

    def test_a_week_counts_where_it_ends(self, matrices, data):
        fridays = pd.date_range("1999-01-01", "2024-06-01", freq="W-FRI")
        X = matrices("y ~ 0 + midas(v, 2)", data, v=pd.Series(fridays.day_of_year, fridays))[1]
        last = pd.Series(fridays.day_of_year, fridays).groupby(fridays.to_period("Q")).last()
        same(X.iloc[:, 0], last[data.index])

    def test_days_skip_holidays(self, matrices, data):
        days = pd.bdate_range("1999-01-01", "2024-06-01").drop(pd.Timestamp("2002-03-29"))
        X = matrices("y ~ 0 + midas(v, 2)", data, v=pd.Series(days.day, days))[1]
        assert X.loc["2002Q1"].tolist() == [28, 27]

    def test_other_frequencies_point_to_it(self, data):
        monthly = pd.Series(1.0, pd.period_range("2000-01", periods=288, freq="M"))
        with pytest.raises(tr.DataError, match=r"monthly.*quarterly.*freq=.*midas"):
            tr.rq("y ~ m", data, context={"m": monthly})
        with pytest.raises(tr.TailregError, match="faster"):
            tr.rq("y ~ midas(x, 3)", data)


@pytest.mark.parametrize(
    ("target", "own"),
    [
        ("level_h2", ["level", "lag(level, 2)", "diff(level)"]),
        ("ahead(level, 2, 'growth')", ["lag(growth(level))"]),
        ("x_h1", ["x"]),
    ],
)
def test_own_lags_are_those_in_the_units_of_the_target(data, target, own):
    right = "level + lag(level, 2) + diff(level) + lag(growth(level)) + I(level ** 2) + x + level:x"
    design = unwrap(tr.rq(f"{target} ~ {right}", data.assign(x_h1=data.x.shift(-1)))).design
    series = design.target.outline.info[0].series
    assert [c.name for c in design.parts[0].outline.info if c.series == series] == own


@pytest.mark.parametrize(
    "target",
    ["lead(y_h1, 3)", "lead(y_h2, 2)", "lag(y_h4)", "I(lead(y, 4) - lead(y, 2))", "frame.y_h4"],
)
def test_a_compound_target_is_not_rebuilt_for_the_wrong_horizon(data, target):
    fit = tr.rq(f"{target} ~ x", data, context={"frame": data.assign(y_h4=data.y.shift(-4))})
    with pytest.raises(tr.FormulaError, match="horizon"):
        fit.update(horizon=8)


def test_a_subset_follows_new_data_or_says_that_it_cannot(data):
    early = data.iloc[:50]
    updated = tr.rq("y_h1 ~ x", early, subset="z < 1").update(data=data)
    assert updated.nobs == tr.rq("y_h1 ~ x", data, subset="z < 1").nobs
    with pytest.warns(tr.DataWarning, match="46 new rows"):
        tr.rq("y_h1 ~ x", early, subset=early.z < 1).update(data=data)
