import numpy as np
import pandas as pd
import pytest

import tailreg as tr


def backtests(df, start="1985Q1"):
    return {x: tr.rq(f"gdp_h4 ~ {x}", df).backtest(start) for x in ("gdp", "spread", "infl")}


@pytest.fixture
def three(macro):
    return backtests(macro[0])


def test_fixed_rules(three):
    stack = np.stack([backtest.quantiles for backtest in three.values()])
    np.testing.assert_allclose(tr.combine(three).quantiles, stack.mean(axis=0))
    np.testing.assert_allclose(tr.combine(three, "median").quantiles, np.median(stack, axis=0))
    two = list(three.values())[:2]
    np.testing.assert_allclose(tr.combine(two, "median").quantiles, stack[:2].mean(axis=0))
    for weights in ([1, 3, 0], {"infl": 0, "spread": 0.75, "gdp": 0.25}):
        expected = 0.25 * stack[0] + 0.75 * stack[1]
        np.testing.assert_allclose(tr.combine(three, weights).quantiles, expected)


@pytest.mark.parametrize("window", [None, 12])
def test_score_weights_follow_the_calendar(three, window):
    gapped = {name: backtest.without("1998Q2", "1999Q3") for name, backtest in three.items()}
    weights = tr.combine(gapped, "score", window=window).tuning
    # At 2000Q2 the latest known origin would be 1999Q2, and twelve periods reach back to 1996Q3.
    known = [b.between(window and "1996Q3", "1998Q1").scores(0.25).item() for b in gapped.values()]
    expected = np.reciprocal(known) / np.reciprocal(known).sum()
    np.testing.assert_allclose(weights.loc[("2000Q2", 0.25)], expected)
    np.testing.assert_allclose(weights.loc["1988Q1"], 1 / 3)
    assert not np.allclose(weights.loc["1988Q2"], 1 / 3)


@pytest.mark.parametrize("weights", ["equal", "median", "score"])
def test_the_future_has_no_say_and_the_last_row_is_live(macro, three, weights):
    df, origin = macro[0], pd.Period("1999Q2")
    noisy = df.copy()
    noisy.loc[origin + 1 :] = np.random.default_rng(0).normal(0, 30, noisy.loc[origin + 1 :].shape)
    expected = tr.combine(three, weights).quantiles.loc[:origin]
    pd.testing.assert_frame_equal(
        tr.combine(backtests(noisy), weights).quantiles[:origin], expected
    )
    live = tr.combine(backtests(df.loc[:origin]), weights).forecast()
    pd.testing.assert_frame_equal(live, expected.iloc[-1:])


def test_a_flawless_model_takes_all_the_weight(three):
    y = three["gdp"].actual.dropna()
    flawless = tr.Backtest.from_frame(pd.DataFrame({0.5: y}), y, 4)
    combined = tr.combine([three["gdp"], flawless], "score")
    assert combined.tuning.iloc[-1].tolist() == [0, 1]
    assert "τ = 0.05, 0.25, 0.75, 0.95 of Model 1" in " ".join(combined.summary().notes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": "scores"}, "Did you mean 'score'"),
        ({"weights": [1, 2]}, "3 numbers"),
        ({"weights": [1, -1, 1]}, "zero or a positive"),
        ({"weights": [0, 0, 0]}, "are zero"),
        ({"weights": {"gdp": 1}}, "one weight for each"),
        ({"window": 8}, "needs weights='score'"),
    ],
)
def test_bad_weights(three, options, message):
    with pytest.raises(tr.ArgumentError, match=message):
        tr.combine(three, **options)


def test_bad_members(three, macro):
    fit = tr.rq("infl_h4 ~ infl", macro[0])
    with pytest.raises(tr.ArgumentError, match=r"fit\.backtest"):
        tr.combine([three["gdp"], fit])
    with pytest.raises(tr.DataError, match="different targets"):
        tr.combine([three["gdp"], fit.backtest("1990")])


def test_the_summary_says_what_was_combined(three):
    text = repr(tr.combine([three["gdp"], three["spread"].calibrate()]))
    assert "Mean of 2 models" in text
    assert "Model 2: Quantile regression; ~ spread; expanding; calibrated." in text
