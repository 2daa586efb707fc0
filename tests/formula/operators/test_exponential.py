"""ewmean, ewvol and ewclip."""

import numpy as np
import pandas as pd
import pytest

import tailreg as tr

QUARTERS = pd.period_range("1980Q1", periods=80, freq="Q")


@pytest.fixture
def data():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(80, 2)), QUARTERS, ["y", "x"])
    frame.iloc[[0, 1, 30], 1] = np.nan
    return frame


def values(term, data, **options):
    """A term's values, read as the target of a fit."""
    return tr.rq(f"{term} ~ 1", data, 0.5, **options).actual


def mean(x, halflife):
    return x.ewm(halflife=halflife, ignore_na=True).mean()


def test_the_mean_is_that_of_pandas(data):
    expected = mean(data.x, 3).where(data.x.notna())
    np.testing.assert_allclose(values("ewmean(x, 3)", data), expected, atol=1e-13)


@pytest.mark.parametrize(("term", "center"), [("ewvol(x, 5)", 5), ("ewvol(x, 5, center=1)", 1)])
def test_the_volatility_is_the_mean_absolute_surprise(data, term, center):
    surprise = (data.x - mean(data.x, center).shift()).abs()
    expected = mean(surprise, 5).where(surprise.notna())
    np.testing.assert_allclose(values(term, data), expected, atol=1e-13)


def test_an_outlier_is_bounded_and_a_lasting_shift_is_followed(data):
    x = pd.Series(np.resize([1.0, -1.0], 80), QUARTERS)
    x.iloc[40], x.iloc[60:] = -50, 30
    bounded = values("ewclip(x, 16)", data.assign(x=x))
    before = x.iloc[:40]
    reach = 4 * mean((before - mean(before, 16).shift()).abs(), 16).iloc[-1]
    assert bounded.iloc[40] == pytest.approx(mean(before, 16).iloc[-1] - reach)
    assert np.flatnonzero(bounded.to_numpy() != x.to_numpy()).tolist() == [40, 60]


def test_a_constant_has_no_volatility(data):
    assert (values("ewvol(x, 3)", data.assign(x=0.1)).dropna() == 0).all()


@pytest.mark.parametrize("term", ["ewmean(x, 0)", "ewvol(x, 2, center=-1)", "ewclip(x, 2, 0)"])
def test_options_must_be_positive(data, term):
    with pytest.raises(tr.TailregError, match="positive"):
        tr.rq(f"y_h1 ~ {term}", data)
