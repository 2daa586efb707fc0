import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailreg as tr


@pytest.fixture
def fit(macro):
    return tr.rq("gdp_h4 ~ gdp + spread", macro[0])


@pytest.fixture
def backtest(fit):
    return fit.backtest("1985Q1")


def normal_forecasts(size=300, scale=1.0):
    tau = np.arange(1, 20) / 20
    quantiles = pd.DataFrame(np.tile(scale * stats.norm.ppf(tau), (size, 1)), columns=tau)
    return tr.Backtest.from_frame(quantiles, np.random.default_rng(0).normal(size=size), 1)


def test_forecasts_and_coefficients_are_those_of_a_fit_on_the_data_so_far(backtest, macro):
    past = tr.rq("gdp_h4 ~ gdp + spread", macro[0].loc[:"1999Q4"])
    np.testing.assert_allclose(backtest.quantiles.loc["1999Q4"], past.forecast().iloc[0])
    np.testing.assert_allclose(backtest.params.loc["1999Q4"].T, past.params)
    assert backtest.actual["1999Q4"] == pytest.approx(macro[0].gdp["2000Q1":"2000Q4"].mean())


def test_live_rows_are_forecast_and_not_scored(backtest, fit):
    pd.testing.assert_frame_equal(backtest.forecast(), fit.forecast())
    assert backtest.actual.isna().sum() == 4 and backtest.nobs == len(backtest.hits()) == 95
    pd.testing.assert_series_equal(backtest.scores(), backtest.between(end="2008Q3").scores())
    live = backtest.between("2009Q1")
    assert "No outcome is known" in repr(live)
    with pytest.raises(tr.DataError, match="nothing to score"):
        live.scores()


def test_scores_by_hand(backtest):
    q, y = backtest.quantiles.iloc[:-4], backtest.actual.iloc[:-4]
    qs = {t: np.maximum(t * (y - q[t]), (t - 1) * (y - q[t])).mean() for t in q}
    expected = {
        "qs-0.05": qs[0.05],
        "crps": np.dot([0.3, 0.45, 0.5, 0.45, 0.3], list(qs.values())),
        "interval": 20 * (qs[0.05] + qs[0.95]),
        "interval-50": 4 * (qs[0.25] + qs[0.75]),
        "rmse": np.sqrt(((y - q[0.5]) ** 2).mean()),
        "pseudo-r2-0.25": tr.rq("y ~ q", {"y": y, "q": q[0.25]}, 0.25).pseudo_r2.iloc[0],
    }
    assert backtest.scores(list(expected)).to_dict() == pytest.approx(expected)
    assert backtest.scores(0.05).index.tolist() == ["qs-0.05"]
    assert backtest.coverage()[0.25] == (y <= q[0.25]).mean()


def test_log_scores_and_pits_of_normal_forecasts():
    backtest = normal_forecasts(100)
    y = backtest.actual
    np.testing.assert_allclose(backtest.pit(), stats.norm.cdf(y), atol=1e-6)
    np.testing.assert_allclose(backtest.losses("log-interp").iloc[:, 0], -stats.norm.logpdf(y))
    assert backtest.scores("log").item() == pytest.approx(stats.norm.logpdf(y).mean(), abs=0.01)


def test_pits_agree_with_hits(backtest):
    for level, hits in backtest.hits().items():
        pd.testing.assert_series_equal(backtest.pit() <= level, hits, check_names=False)


def test_tests_pass_right_forecasts_and_fail_narrow_ones():
    right, narrow = normal_forecasts().tests(), normal_forecasts(scale=0.5).tests()
    assert right.pvalues[0.05].min() > 0.05 and right.pit.pvalue.min() > 0.05
    assert narrow.pvalues[0.05].max() < 0.001 and narrow.pit.pvalue["KS"] < 0.001
    assert right.band == pytest.approx(1.358 / np.sqrt(300), rel=0.01)


def test_thin_tails_get_a_note(backtest):
    assert "At τ = 0.05, 0.95, fewer than 5" in " ".join(backtest.tests().summary().notes)
    assert "fewer than 5" not in " ".join(normal_forecasts().summary().notes)


def test_densities_are_out_of_sample(backtest, macro):
    past = tr.rq("gdp_h4 ~ gdp + spread", macro[0].loc[:"1999Q4"]).density()
    one = backtest.density(at="1999Q4")
    assert one.shortfall(0.05) == pytest.approx(past.shortfall(0.05), abs=1e-4)
    np.testing.assert_allclose(backtest.density("interp").ppf(0.05), backtest.quantiles[0.05])
    assert backtest.density("interp", None).ppf(0.5) == pytest.approx(backtest.forecast().iat[0, 2])


def test_sub_periods_keep_their_coefficients(backtest):
    early, rest = backtest.between(end="1999"), backtest.without("1985Q1", "1999Q4")
    pd.testing.assert_frame_equal(pd.concat([early.params, rest.params]), backtest.params)
    assert backtest.without("2001").nobs == backtest.nobs - 4


def test_changing_what_is_returned_changes_nothing(backtest):
    before = repr(backtest), backtest.params.to_numpy().copy()
    for frame in (backtest.quantiles, backtest.actual, backtest.params):
        frame.iloc[:] = 0.0
    backtest.tau[:] = 0.5
    assert repr(backtest) == before[0]
    np.testing.assert_array_equal(backtest.params, before[1])


@pytest.mark.parametrize("tau", [0.05, [0.1, 0.9], np.arange(1, 20) / 20])
@pytest.mark.parametrize("start", ["2008Q3", "2007Q3", "1990Q1"])
def test_any_size_prints_within_the_page(macro, tau, start):
    backtest = tr.rq("gdp_h4 ~ spread", macro[0], tau).backtest(start)
    for result in (backtest, backtest.tests(), backtest.selection(), backtest.calibrate()):
        assert max(map(len, repr(result).splitlines())) <= 100


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda b: tr.Backtest(b.quantiles, b.actual, 4), "from_frame"),
        (lambda b: b.scores("crps_left"), "Did you mean 'crps-left'"),
        (lambda b: b.scores("qs-0.1"), "needs the 0.1 quantile"),
        (lambda b: b.scores("interval-80"), "'interval-90', 'interval-50'"),
        (lambda b: b.scores([]), "empty"),
        (lambda b: b.scores([["crps"]]), "not known"),
        (lambda b: b.between("2020"), "leave no origin"),
        (lambda b: b.between("2000", "1990"), "Swap"),
        (lambda b: b.between("soon"), "not a date"),
        (lambda b: b.density(at="2000"), "several origins"),
        (lambda b: b.pit("kernal"), "Did you mean 'kernel'"),
        (lambda b: b.plot("fann"), "Did you mean 'fan'"),
        (lambda b: b.plot("hits", taus=0.05), "Did you mean 'tau'"),
        (lambda b: b.plot("coef", term="sprad"), "Did you mean 'spread'"),
        (lambda b: b.plot("tuning"), "nothing to plot"),
        (lambda b: b.save(3), "file's name"),
    ],
)
def test_bad_input(backtest, use, message):
    with pytest.raises(tr.ArgumentError, match=message):
        use(backtest)


@pytest.mark.parametrize("unit", [1, 3, 1e-3])
def test_an_outcome_on_its_quantile_is_a_hit_in_any_units(unit):
    tenths = 60 + np.random.default_rng(0).integers(-2, 3, 200).cumsum()
    rate = pd.DataFrame({"u": tenths / 10 * unit})
    backtest = tr.rq("ahead(u, 1, 'change') ~ 1", rate).backtest(50)
    steps = np.round(backtest.quantiles.iloc[:-1] * 10 / unit)
    pd.testing.assert_frame_equal(backtest.hits(), steps.ge(np.diff(tenths)[50:], axis=0))
    assert "equal their quantile" in " ".join(backtest.summary().notes)


def test_crossings_are_counted(macro):
    fit = tr.rq("gdp_h1 ~ gdp + spread + infl", macro[0], np.arange(1, 20) / 20)
    raw = fit.backtest("2000", rearrange=False)
    crossed = sum(not row.is_monotonic_increasing for _, row in raw.quantiles.iterrows())
    assert f"cross at {crossed} of" in " ".join(raw.summary().notes)
    assert "cross" not in repr(fit.backtest("2000"))
