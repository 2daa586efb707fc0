"""fill and almon, against pandas and restricted fits that are written out."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import tailreg as tr

INDEX = pd.period_range("1980Q1", periods=160, freq="Q")
TAU = [0.3, 0.7]


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    common = rng.normal(size=(160, 1))
    whole = pd.DataFrame(5 + common + 0.2 * rng.normal(size=(160, 6)), INDEX, list("abcdef"))
    X = whole.copy()
    X.iloc[:30, 0] = X.iloc[50:53, 1] = X.iloc[-2:, 2] = X.iloc[118:122, 1] = np.nan
    return pd.DataFrame({"y": np.roll(common[:, 0], 1) + rng.normal(size=160)}, INDEX), X, whole


def fit(right, df, **context):
    return tr.rq(f"y_h1 ~ {right}", df, TAU, context=context)


def same(first, second):
    assert_allclose(first.params, second.params, atol=1e-8)
    assert_allclose(first.forecast(), second.forecast(), atol=1e-8)


def test_last_and_linear_are_those_of_pandas(data):
    df, X, _ = data
    same(fit("fill(X)", df, X=X), fit("X", df, X=X.ffill().fillna(X.mean())))
    same(fit("fill(X, 'linear')", df, X=X), fit("X", df, X=X.interpolate().fillna(X.mean())))
    same(fit("fill(x, limit=2)", df, x=X.b), fit("x", df, x=X.b.ffill(limit=2)))
    assert fit("fill(x)", df, x=X.a).nobs == 129


def test_a_gap_that_is_open_at_the_origin_is_not_interpolated(data):
    df, X, _ = data
    origin = INDEX[120]
    made = fit("fill(x, 'linear')", df, x=X.b).backtest(origin).quantiles.loc[origin]
    by_hand = fit("x", df[:origin], x=X.b[:origin].interpolate()).forecast()
    assert_allclose(made, by_hand.iloc[0], atol=1e-8)


def test_a_column_sits_out_beyond_the_limit_or_with_too_few_values(data):
    df, X, _ = data
    X["new"] = X.d.iloc[-5:]
    names = fit("fill(X, limit=3)", df, X=X).params.dropna().index[1:]
    assert names.tolist() == [f"fill({name}, limit=3)" for name in "cdef"]
    assert "fill(new)" not in fit("fill(X)", df, X=X).params.dropna().index


def test_factors_recover_what_is_missing(data):
    df, X, whole = data
    # The target is exactly column a, so a forecast shows the value that was filled in.
    X = X.assign(a=whole.a.mask(whole.index.isin(INDEX[130::3])))
    df["y"] = X.a.shift()
    errors = {}
    for how in ("last", "factor"):
        made = fit(f"fill(X, '{how}')", df, X=X).backtest(INDEX[130]).quantiles.iloc[::3, 0]
        errors[how] = np.sqrt(np.mean((made - whole.a).dropna() ** 2))
    assert errors["factor"] < 0.3 < 0.9 < errors["last"]


def test_a_ragged_fred_md_keeps_unemployment_and_the_cpi(real_data):
    X = tr.datasets.fred_md(path=real_data / "real-time/fred-md/2026-01.csv")
    model = tr.rq("INDPRO_h1 ~ INDPRO + pc(fill(X), 3)", X, 0.05)
    assert str(model.forecast().index[0]) == "2025-12"
    assert {"fill(UNRATE)", "fill(CPIAUCSL)", "fill(ACOGNO)"} <= set(model.loadings.index)


@pytest.mark.parametrize("lags", [[0, 1, 2, 3, 4, 5], [1, 2, 4, 8]])
def test_almon_is_the_textbook_restriction(data, lags):
    df, _, whole = data
    powers = {
        f"{n}{p}": sum(j**p * whole[n].shift(j) for j in lags) for n in "ab" for p in range(3)
    }
    textbook = fit(" + ".join(powers), df.assign(**powers))
    made = fit(f"almon(lag(X, {lags}))", df, X=whole[["a", "b"]])
    assert_allclose(made.predict(), textbook.predict(), atol=1e-7)
    # The first coefficient is the sum of the lags' coefficients.
    total = sum(textbook.params.loc[f"a{p}"] * sum(j**p for j in lags) for p in range(3))
    assert_allclose(made.params.iloc[1], total, atol=1e-7)


def test_almon_of_a_faster_series(data):
    df = data[0]
    months = pd.period_range("1980-01", periods=480, freq="M")
    m = pd.Series(np.random.default_rng(1).normal(size=480), months)
    by_hand = {f"z{p}": sum(j**p * m.shift(j) for j in range(12))[2::3].to_numpy() for p in (0, 1)}
    expected = fit("z0 + z1", df.assign(**by_hand)).predict()
    assert_allclose(fit("almon(midas(m, 12), 1)", df, m=m).predict(), expected, atol=1e-7)


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("fill(X, 'liner')", "Did you mean 'linear'"),
        ("fill(X, limit=0)", "at least 1"),
        ("fill(y, 'factor')", "needs a predictor set"),
        ("fill(X, k=2)", "how='factor'"),
        ("fill(X, 'factor', k=6)", "fewer factors"),
        ("almon(y)", "at least 3 lags"),
        ("almon(X)", "at least 3 lags"),
        ("almon(lag(y, 0:5), -1)", "at least 0"),
    ],
)
def test_bad_terms(data, term, message):
    with pytest.raises(tr.TailregError, match=message):
        fit(term, data[0], X=data[1])
