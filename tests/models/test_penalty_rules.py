"""The ways to set a penalty besides the defaults."""

import numpy as np
import pandas as pd
import pytest

import tailreg as tr


@pytest.fixture(scope="module")
def df():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(70, 6)) * np.arange(1, 7), columns=list("abcdef"))
    return frame.assign(y=(frame.a - frame.b).shift(1, fill_value=0) + rng.normal(size=70))


@pytest.mark.parametrize("name", ["ridge", "enet", "lasso"])
def test_the_grid_value_with_the_best_past_forecasts_wins(df, name):
    def fit(lam):
        return tr.rq(f"y_h1 ~ {name}(a, b, c, d, lam={lam})", df, [0.2, 0.5])

    grid = [0.3, 3, 11, 400]
    scores = pd.DataFrame(
        {lam: fit(lam).backtest(20, rearrange=False).scores("qs") for lam in grid}
    )
    chosen = fit(grid)
    assert chosen.tuning.iloc[0].tolist() == scores.idxmin(axis=1).tolist()
    np.testing.assert_allclose(chosen.params[0.5], fit(chosen.tuning.iloc[0, 1]).params[0.5])
    # With too few past forecasts, the value nearest to the usual default.
    assert fit(grid).backtest(22, 22).tuning.iloc[0, 0] == 400


@pytest.mark.parametrize(
    ("right", "message"),
    [
        ("ridge(a, lam=[])", "empty"),
        ("ridge(a, lam=[0, 1])", "positive"),
        ("ridge(a, lam=range(1, 10**9))", "limit"),
        ("ridge(a, lam=[1, 2]) + enet(b)", "same grid"),
        ("lasso(a, lam=2, level='manzan')", "both lam and level"),
        ("targeted(a, b, c, level='mazan')", "Did you mean 'manzan'"),
    ],
)
def test_bad_rules(df, right, message):
    with pytest.raises(tr.TailregError, match=message):
        tr.rq(f"y_h1 ~ {right}", df, 0.5)


@pytest.mark.parametrize("name", ["lasso", "targeted"])
def test_manzans_level_against_his_formula(df, name):
    X = df.iloc[:-1, :6]
    Z, rng = ((X - X.mean()) / X.std()).to_numpy(), np.random.default_rng(1)
    U, levels = rng.random((20_000, len(Z))), np.arange(1, 20) / 20
    largest = np.max([np.abs((tau - (tau >= U)) @ Z).max(axis=1) for tau in levels], axis=0)
    fit = tr.rq(f"y_h1 ~ {name}(a, b, c, d, e, f, c=2, level='manzan')", df, 0.1)
    assert fit.tuning.iloc[0, 0] == pytest.approx(2 * np.quantile(largest, 0.95) * 0.3, rel=0.03)


@pytest.mark.parametrize("name", ["lasso", "targeted"])
def test_coefficients_per_standard_deviation(df, name, tmp_path):
    fit = tr.rq(f"y_h1 ~ {name}(a, b, c, c=0.3)", df, 0.5)
    fit.backtest(60, 60, window=40).save(tmp_path / "backtest")
    selection = tr.load(tmp_path / "backtest").selection()
    expected = (selection.coefficient[0.5] * df.loc[21:59].std())[["a", "b"]]
    assert expected.notna().all()
    np.testing.assert_allclose(selection.per_sd.loc[["a", "b"], 0.5], expected)
    assert f"({expected['b']:.3f})" in selection.summary(per_sd=True).to_text()
    with pytest.raises(tr.ArgumentError, match="per standard deviation"):
        tr.rq("y_h1 ~ a", df).backtest(60).selection().summary(per_sd=True)
