"""Screening, the formula writer, and the panel's tail share and volatility."""

import numpy as np
import pandas as pd
import pytest

import tailreg as tr


@pytest.mark.parametrize("se", [None, "hac"])
def test_screening_counts_the_p_values_of_single_fits(world, se):
    targets, data, X = world
    candidates = {"Noise": data["g"], "True": data["f"].iloc[20:], "PC": "pc(X)"}
    found = tr.screen(targets[["a", "b", "c_h1"]], candidates, 0.25, [1, 2], se=se)
    for name, term in {"Noise": "g", "True": "late", "PC": "pc(X)"}.items():
        frame = data.assign(y=targets["b"], late=candidates["True"])
        for h in (1, 2):
            fit = tr.rq(f"y_h{h} ~ y + {term}", frame, 0.25, se=se, context={"X": X})
            assert found.pvalues.loc[(h, "b"), name] == pytest.approx(fit.pvalues.iloc[-1, 0])
            assert found.params.loc[(h, "b"), name] == pytest.approx(fit.params.iloc[-1, 0])
    expected = 100 * (found.pvalues < 0.05).groupby("horizon").mean().T
    np.testing.assert_allclose(found.shares, expected.loc[found.shares.index])
    assert found.shares.index[-1] == "Noise"
    assert found.shares.loc["True", 1] == 100


def test_a_candidate_is_not_tested_on_itself(world):
    targets, data, _ = world
    with pytest.warns(tr.AliasedTermWarning, match="f for f at h=1"):
        found = tr.screen(targets.assign(f=data["f"]), data[["f"]], 0.25)
    assert found.shares.loc["f", 1] == 100
    assert "Not tested, and so not counted: f for f." in repr(found)


@pytest.mark.parametrize(
    ("candidates", "message"),
    [
        ({"Two": "pc(X, 2)"}, "Two: A candidate must be one column"),
        ({"PQR": "pqr_factor(X)"}, "no valid p-value"),
        ({"Lost": "pc(Z)"}, "Lost: 'Z' is not a column"),
        ({"Number": 3}, "must be a Series"),
        (["f"], "must be a DataFrame"),
        ({}, "empty"),
    ],
)
def test_bad_candidates(world, candidates, message):
    with pytest.raises(tr.TailregError, match=message):
        tr.screen(world[0], candidates, context={"X": world[2]})


def test_factor_formulas(world):
    assert len(tr.factor_formulas("y_h1 ~ y + {}", list("abcdefghi"))) == 9 + 36 + 84
    formulas = tr.factor_formulas("y_h1 ~ y * {} | {}", world[0].iloc[:, 1:3], 2, name="L {}")
    assert formulas == {"L b + S&P 500": "y_h1 ~ y * (b + `S&P 500`) | b + `S&P 500`"}
    assert tr.factor_formulas("y ~ {} - 1", ["a", "b", "a"], [2]) == {"a + b": "y ~ a + b - 1"}
    for arguments, message in [
        (("y ~ x", ["a"]), "template must have {}"),
        (("y ~ {}", "ab"), "list of terms"),
        (("y ~ {}", ["a"], 2), "no model of 2"),
        (("y ~ {}", ["a", "b", "a + b"]), "same name"),
        (("y ~ {}", [f"x{k}" for k in range(200)]), "limit is 100,000"),
    ]:
        with pytest.raises(tr.TailregError, match=message):
            tr.factor_formulas(*arguments)


def test_tail_share():
    frame = pd.DataFrame({"a": [0, 5, 6, 7, 8], "b": [1, 9, 8, 7, 6], "c": [np.nan, 1, 2, 3, 4]})
    assert tr.tail_share(frame, 0.2).tolist() == pytest.approx([100, 100 / 3, 0, 0, 0])
    with pytest.raises(tr.DataError, match="b is infinite at 1"):
        tr.tail_share(frame.replace(9, np.inf))


def test_panel_volatility_tracks_a_simulated_truth():
    rng, shape = np.random.default_rng(1), (1500, 6)
    variance, values = np.ones(shape), np.zeros(shape)
    for t in range(1, len(values)):
        variance[t] = 0.1 + 0.2 * values[t - 1] ** 2 + 0.7 * variance[t - 1]
        values[t] = np.sqrt(variance[t]) * rng.standard_normal(shape[1])
    truth = np.sqrt(variance / values.var(axis=0))[1:]
    found = tr.panel_volatility(pd.DataFrame(5 + values * [1, 10, 100, 1e-3, 1, 1]), factors=1)
    assert found.index[0] == 1
    average = np.sqrt((truth**2).mean(axis=1))
    assert np.abs(found["average"] / average - 1).mean() < 0.02
    # Dated a period early or late, it would fit the truth less well.
    assert np.corrcoef(np.diff(found["average"]), np.diff(average))[0, 1] > 0.95
    quartiles = np.quantile(truth, [0.25, 0.75], axis=1).T
    assert np.abs(found[["lower", "upper"]].to_numpy() / quartiles - 1).mean() < 0.03


def test_percentile_p_values_match_a_plain_bootstrap(world):
    from statsmodels.regression.quantile_regression import QuantReg

    targets, data, _ = world
    candidates = {"Noise": data["g"], "True": data["f"], "Itself": targets["a"]}
    with pytest.warns(tr.AliasedTermWarning):
        found = tr.screen(targets[["a"]], candidates, 0.5, se="percentile", block=6)
    y = targets["a"].to_numpy()
    X, rng, slopes = np.column_stack([y * 0 + 1, y, data["g"]])[:-1], np.random.default_rng(0), []
    for _ in range(400):
        rows = (rng.integers(128, size=(22, 1)) + np.arange(6)).ravel()[:128] % 128
        slopes.append(QuantReg(y[1:][rows], X[rows]).fit(0.5, p_tol=1e-3).params[-1])
    below = np.mean(np.array(slopes) < 0)
    noise, true, itself = found.pvalues.iloc[0]
    assert noise == pytest.approx(2 * min(below, 1 - below), abs=0.12)
    assert true < 0.01
    assert np.isnan(itself)
    with pytest.raises(tr.ArgumentError, match='for se="percentile"'):
        tr.screen(targets, data["f"], block=6)
    with pytest.raises(tr.EstimationError, match="blocks of 100"):
        tr.screen(targets, data["f"], se="percentile", block=100)
