import numpy as np
import pandas as pd
import pytest

import tailreg as tr


@pytest.fixture(scope="module")
def df():
    rng = np.random.default_rng(0)
    index = pd.period_range("1990Q1", periods=80, freq="Q")
    frame = pd.DataFrame(rng.normal(size=(80, 3)), index, ["y", "x", "z"])
    frame.iloc[[10, 70], 1] = -25, 60
    return frame


def by_hand(x, to):
    reach = 2 * (x.quantile(0.75) - x.quantile(0.25))
    if to == "edge":
        return x.clip(x.median() - reach, x.median() + reach)
    return x.mask((x - x.median()).abs() > reach, x.median())


@pytest.mark.parametrize("to", ["edge", "median"])
@pytest.mark.parametrize("inputs", ["x, z", "X"])
def test_each_origin_applies_the_rule_to_what_it_knows(df, inputs, to):
    formula = f"y_h1 ~ bound({inputs}, 2, to={to!r})"
    backtest = tr.rq(formula, df, 0.3, context={"X": df[["x", "z"]]}).backtest("2007Q2", "2007Q4")
    for origin, forecast in backtest.quantiles[0.3].items():
        known = df.loc[:origin]
        known = known.assign(x=by_hand(known.x, to), z=by_hand(known.z, to))
        assert forecast == pytest.approx(tr.rq("y_h1 ~ x + z", known, 0.3).forecast().iloc[0, 0])


def test_a_dummy_is_left_alone(df):
    data = df.assign(crisis=(np.arange(80) % 9 == 0) * 1.0)
    fits = [tr.rq(f"y_h1 ~ {term}", data, 0.3) for term in ("crisis", "bound(crisis)")]
    np.testing.assert_allclose(fits[0].params, fits[1].params)


@pytest.mark.parametrize("term", ["bound(x, 0)", "bound(x, -1)", "bound(x, to='mean')"])
def test_bad_options(df, term):
    with pytest.raises(tr.ArgumentError):
        tr.rq(f"y_h1 ~ {term}", df)


def test_powers_warn_only_of_a_forecast_from_a_far_off_input(df):
    data = df.assign(x=df.x.mask(df.x < -20, 0))
    fit = tr.rq("y_h1 ~ x + powers(x)", data, 0.5)
    fit.backtest("2006Q1", "2007Q2")
    with pytest.warns(tr.TailregWarning, match=r"At 2007Q3, powers\(x\)\[x\^3\]") as caught:
        wild = fit.backtest("2006Q1").quantiles
    assert len(caught) == 1
    assert wild.abs().max(axis=None) > 1000
    calm = fit.update(data=data.loc[:"2006Q4"])
    for ask in (lambda: calm.scenario({"x": 50}), lambda: calm.predict({"x": [50.0]})):
        with pytest.warns(tr.TailregWarning, match="far off"):
            ask()
    bounded = tr.rq("y_h1 ~ bound(x, 3) + powers(bound(x, 3))", data, 0.5).backtest("2006Q1")
    assert bounded.quantiles.abs().max(axis=None) < 20
