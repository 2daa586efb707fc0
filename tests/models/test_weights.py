"""weights= and half_life=, against R's quantreg and against repeated rows."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import QuantileRegressor
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import tailreg as tr

REFERENCE = Path(__file__).with_name("reference")
TAU = [0.1, 0.5, 0.9]
close = np.testing.assert_allclose


def linear(tau):
    return QuantileRegressor(quantile=tau, alpha=0)


@pytest.fixture
def panel():
    frame = pd.read_csv(REFERENCE / "weights_data.csv")
    frame["period"] = pd.period_range("2000Q1", periods=40, freq="Q")[frame["period"] - 1]
    return frame.set_index(["unit", "period"])


@pytest.fixture
def series():
    rng, dates = np.random.default_rng(3), pd.period_range("1970Q1", periods=150, freq="Q")
    data = pd.DataFrame(rng.normal(size=(150, 3)), dates, ["y", "x", "z"])
    return data.assign(w=rng.integers(0, 4, 150), old=1.0 * (np.arange(150) < 9))


def test_coefficients_match_r(panel):
    expected = pd.read_csv(REFERENCE / "weights.csv", index_col=[0, 1]).loc
    one = tr.rq("y ~ x", panel.loc["A"], TAU, weights="w")
    close(one.params, expected["series"], atol=1e-9)
    close(one.update(half_life=8).params, expected["discounted"], atol=1e-9)
    close(tr.rq("y ~ x", panel, TAU, weights=panel["w"]).params, expected["pooled"], atol=1e-9)
    effects = tr.rq("y ~ x + fe(unit)", panel, TAU, weights="w", half_life=8)
    close(np.vstack([effects.params, effects.unit_effects]), expected["effects"], atol=1e-9)
    for weights in ("w", panel["w"]):
        alone = tr.rq("y ~ x", panel, TAU, weights=weights, pool=False)
        close(alone.params.loc["A"], expected["series"], atol=1e-9)
    assert (alone.pseudo_r2 > 0).all()


@pytest.mark.parametrize("right", ["x + z", "each(x, z)", "old + each(x, z)"])
def test_whole_weights_repeat_rows(series, right):
    repeated = series.iloc[np.repeat(np.arange(150), series["w"])].reset_index(drop=True)
    fit, expected = tr.rq(f"y ~ {right}", series, weights="w"), tr.rq(f"y ~ {right}", repeated)
    close(fit.params, expected.params, atol=1e-10)
    close(fit.pseudo_r2, expected.pseudo_r2)
    close(fit.loss / fit.nobs, expected.loss / expected.nobs)
    assert fit.nobs == (series["w"] > 0).sum()


@pytest.mark.parametrize("right", ["x", "ridge(x, z)", "lasso(x, z, c=0.2)", "x + fe(old, lam=2)"])
def test_only_ratios_matter(series, right):
    fit = tr.rq(f"y_h1 ~ {right}", series[:60], TAU, weights="w")
    close(fit.update(weights=1e200 * series["w"]).params, fit.params, atol=1e-9)
    close(fit.update(weights=series["w"] * 0 + 7).params, fit.update(weights=None).params)


@pytest.mark.filterwarnings("ignore::tailreg.AliasedTermWarning", "ignore:The weights leave")
@pytest.mark.parametrize("window", [None, 40])
@pytest.mark.parametrize("half_life", [0.7, 0.8, 3, 30])
@pytest.mark.parametrize("right", ["x + old", "x + fe(old)"])
def test_a_backtest_equals_fresh_fits_however_steep_the_discount(series, right, half_life, window):
    fit = tr.rq(f"y_h1 ~ {right}", series, TAU, weights="w", half_life=half_life)
    quantiles = fit.backtest("1978Q1", window=window).quantiles
    for origin in quantiles.index[::17]:
        fresh = fit.update(data=series[:origin].tail(window or 150))
        close(quantiles.loc[[origin]], fresh.forecast(), atol=1e-8)


def test_an_outside_estimator_gets_the_weights(series):
    expected = tr.rq("y_h1 ~ x", series, TAU, weights="w", half_life=30).forecast()
    for estimator in (linear, lambda tau: make_pipeline(StandardScaler(), linear(tau))):
        fit = tr.external("y_h1 ~ x", series, estimator, TAU, weights="w", half_life=30)
        close(fit.forecast(), expected, atol=1e-7)
    close(pickle.loads(pickle.dumps(fit)).update().forecast(), expected, atol=1e-7)
    assert "weighted by w times a discount" in " ".join(fit.summary().notes)
    with pytest.raises(tr.ArgumentError, match="takes no sample_weight"):
        tr.external("y_h1 ~ x", series, lambda tau: KNeighborsRegressor(), half_life=9)


def test_results_say_that_rows_are_weighted(series):
    fit = tr.rq("y_h1 ~ x", series, half_life=10)
    assert "half-life of 10 periods, and so count as about 29" in " ".join(fit.summary().notes)
    assert "half_life=10" in fit.backtest("2000Q1").summary().to_text()


def test_a_unit_without_weight_has_no_effect_and_no_forecast(panel):
    fit = tr.rq(
        "y_h1 ~ x + fe(unit)", panel, weights=panel["w"].mask(panel.index.isin(["B"], 0), 0)
    )
    assert fit.forecast().index.unique(0).tolist() == fit.unit_effects.index.tolist() == ["A", "C"]


@pytest.mark.parametrize(
    ("weights", "error", "message"),
    [
        (lambda w: w.mask(w.index == "1980Q2", -1), tr.DataError, "weight at 1980Q2 is -1"),
        (lambda w: w.drop(pd.Period("1980Q2")), tr.DataError, "weight at 1980Q2 is missing"),
        (lambda w: w + np.inf, tr.DataError, "weight at 1970Q1 is inf"),
        (lambda w: w.map("w{}".format), tr.DataError, "must be numbers"),
        (lambda w: 0 * w, tr.EstimationError, "weight of zero"),
        (lambda w: w.to_numpy(), tr.DataError, "has no dates"),
        (lambda w: "ww", tr.ArgumentError, "not a column"),
        (lambda w: 2.0, tr.ArgumentError, "not this float"),
    ],
)
def test_bad_weights_are_refused(series, weights, error, message):
    with pytest.raises(error, match=message):
        tr.rq("y_h1 ~ x", series, weights=weights(series["w"]))


def test_weights_that_leave_too_few_rows_get_a_warning(series):
    with pytest.warns(tr.DataWarning, match="the equal of 3 rows, too few"):
        tr.lsr("y_h1 ~ x", series, garch=False, half_life=1)


@pytest.mark.parametrize("half_life", [0, -4, np.nan, "4Y", True])
def test_a_bad_half_life_is_refused(series, half_life):
    with pytest.raises(tr.ArgumentError, match="half_life"):
        tr.rq("y_h1 ~ x", series, half_life=half_life)
