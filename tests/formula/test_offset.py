"""A model with offset(s) is the model of the target less s, moved by s."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import QuantileRegressor

import tailreg as tr

TAU = [0.11, 0.26, 0.51, 0.76, 0.91]
FAMILIES = {
    "rq": {},
    "lsr": {},
    "brq": {"method": "vb"},
    "sv": {"draws": 2000, "burn": 200},
    "external": {"estimator": lambda tau: QuantileRegressor(quantile=tau, alpha=0)},
}


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(3)
    index = pd.period_range("1980Q1", periods=120, freq="Q")
    frame = pd.DataFrame(rng.normal(size=(120, 3)), index, list("yxs"))
    frame["s"] += 5
    frame["y"] += (frame.s + frame.x).shift().fillna(5)
    return frame.assign(net=frame.y.shift(-1) - frame.s)


@pytest.fixture(scope="module", params=FAMILIES)
def fits(request, data):
    model, options = getattr(tr, request.param), {"tau": TAU, **FAMILIES[request.param]}
    return model("y_h1 ~ x + offset(s)", data, **options), model(
        "net ~ x", data, horizon=1, **options
    )


def test_predictions_move_by_the_offset(fits, data):
    asks = [
        lambda fit: fit.predict(),
        lambda fit: fit.predict(data.iloc[-3:]),
        lambda fit: fit.fittedvalues,
        lambda fit: fit.forecast(),
        lambda fit: fit.backtest("2009Q2", n_jobs=1).quantiles,
        lambda fit: fit.backtest("2009Q2", n_jobs=1).actual.to_frame(),
        lambda fit: fit.contributions(0.11).total.to_frame(),
    ]
    asks += [lambda fit: fit.location.to_frame()] if hasattr(fits[0], "location") else []
    for ask in asks:
        own, net = map(ask, fits)
        np.testing.assert_allclose(own, net.add(data.s[net.index], axis=0), atol=1e-7)
    np.testing.assert_allclose(*(fit.resid for fit in fits), atol=1e-7)
    own, net = (fit.predict({"x": [0.0], "s": [2.0]}) for fit in fits)
    np.testing.assert_allclose(own, net + 2, atol=1e-7)


def test_densities_and_intervals_move_by_the_offset(fits, data):
    last = data.s.iloc[-1]
    own_kind = {tr.LocationScaleFit: ["residual"], tr.StochasticVolatilityFit: ["mixture"]}
    for kind in ["interp", "kernel", *own_kind.get(type(fits[0]), [])]:
        own, net = (fit.density(kind=kind).ppf(0.3) for fit in fits)
        assert own == pytest.approx(net + last, abs=1e-5)
    if type(fits[0]) in (tr.Fit, tr.LocationScaleFit, tr.BayesianFit):
        own, net = (fit.forecast(interval=0.9) for fit in fits)
        np.testing.assert_allclose(own, net + last, atol=1e-5)


def test_a_shock_to_the_offset_passes_one_for_one(fits):
    fit = fits[0]
    response = fit.qirf("s", 2.0, horizons=[1])
    np.testing.assert_allclose(response.effects, 2.0)
    assert not (np.abs(response.lower - 2.0) > 1e-9).any().any()
    np.testing.assert_allclose(fit.scenario({"s": 2.0}).effects, 2.0)
    assert "offset(s)" in fit.contributions(0.11).parts


def test_an_offset_that_is_carried_to_other_horizons_is_named(data):
    with pytest.warns(tr.TailregWarning, match=r"offset\(s\) was given for horizon 1"):
        tr.rq("y_h1 ~ x + offset(s)", data, TAU).term_structure([1, 2])
    assert len(tr.rq("y_h1 ~ x + offset(y)", data, TAU).term_structure([1, 2]).to_frame()) == 2


def test_each_origin_has_the_offset_of_its_own_vintage(data):
    days = data.index.to_timestamp(how="end").normalize()
    table = data.s.to_numpy()[:, None] + np.random.default_rng(0).normal(size=(120, 120))
    frame = pd.DataFrame(np.where(np.tri(120).T, table, np.nan), data.index, days)
    for right in ("x", "x.rank()"):
        formula = f"y_h1 ~ {right} + offset(v)"
        backtest = tr.rq(formula, data, TAU, context={"v": tr.Vintages(frame)}).backtest("2005Q1")
        then = tr.rq(formula, data.loc[:"2005Q1"], TAU, context={"v": frame["2005-03-31"]})
        np.testing.assert_allclose(backtest.quantiles.iloc[:1], then.forecast())


def test_a_study_scores_the_target_itself(data):
    fit = tr.rq("y_h1 ~ x + offset(s)", data, TAU)
    cell = tr.compare_panel([fit], data[["y"]], tau=TAU, start="2005Q1").backtest("Model 1", "y")
    pd.testing.assert_series_equal(cell.scores(), fit.backtest("2005Q1").scores())


@pytest.mark.parametrize(
    ("model", "formula", "message"),
    [
        (tr.rq, "y_h1 ~ offset(s):x", "a term of its own"),
        (tr.rq, "y_h1 ~ lag(offset(s))", "a term of its own"),
        (tr.rq, "y_h1 ~ offset(scale(s))", "not learned"),
        (tr.rq, "y_h1 ~ offset(s, x)", "one series"),
        (tr.rq, "y_h1 ~ 0 + offset(s)", "nothing is left to fit"),
        (tr.rq, "offset(y) ~ x", "cannot be a target"),
        (tr.rq, "y_h1 ~ offset(lead(s))", "not known at the origin"),
        (tr.lsr, "y_h1 ~ x | offset(s)", "left of"),
        (tr.auto, "y_h1 ~ offset(s)", "not for tr.auto"),
    ],
)
def test_mistakes(data, model, formula, message):
    with pytest.raises(tr.TailregError, match=message):
        model(formula, data).backtest("2009Q1")
