"""A forecast's interval, and densities in either tail, at several dates and at new data."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailreg as tr

TAU = [0.1, 0.5, 0.9]


@pytest.fixture
def df(macro):
    return macro[0]


def test_an_interval_is_the_intercepts_once_the_data_are_centred_on_today(df):
    today = df[["gdp", "spread"]] - df[["gdp", "spread"]].iloc[-1]
    centred = df.assign(a=today["gdp"], b=today["spread"])
    ends = tr.rq("gdp_h4 ~ gdp + spread", df, TAU).forecast(interval=0.8, se="nid").loc["2009Q3"]
    expected = tr.rq("gdp_h4 ~ a + b", centred, TAU).conf_int(0.2, "nid").loc["Intercept"]
    assert np.allclose(ends[["lower", "upper"]], expected)


def test_a_location_scale_interval_matches_the_spread_over_samples():
    rng, made = np.random.default_rng(0), []
    for _ in range(40):
        x = np.append(rng.normal(size=399), 1.0)
        data = pd.DataFrame({"x": x, "y": x + np.exp(0.4 * x) * rng.normal(size=400)})
        made.append(tr.lsr("y ~ x | x", data, 0.1, garch=False).forecast(interval=0.9).iloc[0])
    made, truth = pd.DataFrame(made), 1 + np.exp(0.4) * stats.norm.ppf(0.1)
    errors = (made["upper"] - made["estimate"]) / stats.norm.ppf(0.95)
    assert errors.mean() == pytest.approx(made["estimate"].std(), rel=0.25)
    assert ((made["lower"] < truth) & (truth < made["upper"])).mean() >= 0.8


def test_a_units_interval_has_the_error_of_its_own_intercept():
    rng, dates = np.random.default_rng(1), pd.period_range("1950Q1", periods=300, freq="Q")
    y = pd.DataFrame(rng.normal(size=(300, 4)) * [1, 1, 3, 3], dates, list("abcd"))
    ends = tr.rq("y_h1 ~ fe(unit)", tr.stack(y=y), 0.5).forecast(interval=0.9)
    errors = (ends["upper"] - ends["estimate"]).to_numpy() / stats.norm.ppf(0.95)
    # A normal sample's median has the standard error 1.253·σ/√n.
    assert np.allclose(errors, 1.253 * np.array([1, 1, 3, 3]) / np.sqrt(299), rtol=0.4)
    assert ends.index.names == ["unit", "origin", "tau"]


def test_joined_fits_take_their_members_intervals(df):
    fits = [tr.rq(f"gdp_h1 ~ {x}", df, TAU, se="nid") for x in ("gdp", "spread")]
    first, second = (fit.forecast(0.9) for fit in fits)
    assert np.allclose(tr.combine(fits).forecast(0.9), (first + second) / 2)
    shifted = fits[0].calibrate()
    assert np.allclose(shifted.forecast(0.9) - first, shifted.tuning.T.to_numpy())
    alone = tr.rq("y_h1 ~ y", tr.stack(y=df[["gdp", "infl"]]), TAU, se="nid", pool=False)
    assert np.allclose(alone.forecast(0.9).loc["gdp"], first)


def test_an_interval_without_valid_errors_is_refused(macro):
    df, X = macro
    with pytest.raises(tr.NotAvailableError, match="no standard errors for its quantiles"):
        tr.rq("gdp_h1 ~ ridge(X)", df, 0.5, context={"X": X}).forecast(interval=0.9)
    with pytest.raises(tr.ArgumentError, match=r"Did you mean 0\.9"):
        tr.rq("gdp_h1 ~ gdp", df).forecast(interval=0.1)


def test_densities_at_several_dates_and_at_new_data_agree_with_one_date(df):
    fit = tr.rq("gdp_h4 ~ gdp + spread", df, TAU)
    one, both = fit.density(at="2008Q4"), fit.density(at=["2008Q4", "2005Q1"])
    assert both.sf(3)["2008Q4"] == pytest.approx(1 - one.cdf(3))
    assert fit.density(newdata=df.loc["2008Q4"]).sf(3) == pytest.approx(one.sf(3))
    rows = df.loc[both.origins, ["gdp", "spread"]].to_dict("list")
    assert np.allclose(fit.density(newdata=rows).sf(3), both.sf(3))
    assert {"2005Q1", "2008Q4"} <= set(both.plot().get_legend_handles_labels()[1])
    with pytest.raises(tr.ArgumentError, match="Leave at= and unit= out"):
        fit.density(at="2008Q4", newdata=rows)
    scaled = tr.lsr("gdp_h4 ~ gdp | spread", df, garch=False)
    assert scaled.density("residual", ["2005Q1", "2008Q4"]).origins.equals(both.origins)


def test_the_upper_tail_is_shaded_above_its_quantile():
    normal = tr.fit_density([0.05, 0.95], stats.norm.ppf([0.05, 0.95]), "interp")
    shaded = normal.plot(tail="upper").collections[0].get_paths()[0].vertices[:, 0]
    assert shaded.min() == pytest.approx(stats.norm.ppf(0.95))
    table = normal.summary(tail="upper", threshold=1).to_frame()
    assert table.loc["P(> 1)", "value"] == pytest.approx(stats.norm.sf(1))


def test_overlapping_targets_widen_the_default_interval_by_students_t(df):
    fit = tr.rq("gdp_h4 ~ gdp + spread", df, TAU)
    default, plain = (fit.forecast(0.9, se=se).eval("upper - lower") for se in (None, "boot"))
    blocks = fit.nobs // 12
    stretch = stats.t.ppf(0.95, blocks - 1) / stats.norm.ppf(0.95) * np.sqrt(blocks / (blocks - 1))
    assert np.allclose(default / plain, stretch, rtol=0.02)


def test_a_bayesian_forecast_has_a_confidence_interval_and_not_a_credible_one(df):
    fits = tr.brq("gdp_h1 ~ spread", df, TAU, method="vb"), tr.rq("gdp_h1 ~ spread", df, TAU)
    bayesian, plain = (fit.forecast(0.9).eval("upper - lower") for fit in fits)
    assert np.allclose(bayesian / plain, 1, atol=0.35)


def test_an_outside_estimator_gets_an_interval_from_refits_on_request(df):
    dummy = pytest.importorskip("sklearn.dummy")
    data = df.assign(y=np.random.default_rng(0).normal(size=len(df)))
    fit = tr.external("y_h1 ~ gdp", data, lambda tau: dummy.DummyRegressor(strategy="median"), 0.5)
    with pytest.raises(tr.NotAvailableError, match='add se="boot"'):
        fit.forecast(0.9)
    error = fit.forecast(0.9, se="boot").eval("upper - estimate").item() / stats.norm.ppf(0.95)
    assert error == pytest.approx(1.253 / np.sqrt(fit.nobs), rel=0.4)


def test_shifts_and_weights_learn_nothing_from_excluded_outcomes(df):
    def forecasts(crash):
        data = df.assign(y=df["gdp"].mask(df.index == "2005Q1", crash))
        fits = [tr.rq(f"y_h4 ~ {x}", data, TAU, exclude="2005Q1") for x in ("spread", "infl")]
        return [fits[0].calibrate().forecast(), tr.combine(fits, "score").forecast()]

    assert np.allclose(forecasts(0.0), forecasts(-100.0))
