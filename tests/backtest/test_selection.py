import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import tailreg as tr


@pytest.fixture(scope="module")
def sparse():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(200, 8)), columns=list("abcdefgh"))
    y = (2 * X.a - X.b).shift(1, fill_value=0) + 0.5 * rng.normal(size=200)
    return pd.DataFrame({"y": y}), X


def test_frequencies_and_means_come_from_the_coefficients(sparse):
    df, X = sparse
    backtest = tr.rq("y_h1 ~ lasso(X, lam=4)", df, [0.25, 0.5], context={"X": X}).backtest(60)
    params, selection = backtest.params.drop(columns="Intercept"), backtest.selection()
    chosen = params.where(params != 0).groupby("tau")
    pd.testing.assert_frame_equal(selection.frequency, chosen.count().T / 140, check_like=True)
    pd.testing.assert_frame_equal(selection.coefficient, chosen.mean().T, check_like=True)
    assert selection.frequency.index[:2].tolist() == ["a", "b"]
    assert 0 < selection.frequency.iloc[2:].mean(axis=None) < 1


def test_columns_picked_inside_targeted_are_counted_and_kept_out_of_tuning(sparse, tmp_path):
    df, X = sparse
    tr.rq("y_h1 ~ targeted(X, 2)", df, 0.5, context={"X": X}).backtest(180).save(tmp_path / "b")
    backtest = tr.load(tmp_path / "b")
    selection = backtest.selection()
    assert selection.frequency.loc[["a", "b"], 0.5].tolist() == [1, 1]
    assert selection.coefficient.loc[["a", "b"], 0.5].tolist() == pytest.approx([2, -1], abs=0.4)
    assert not any(":" in name for name in backtest.tuning.columns)


def test_the_heat_map_of_one_quantile_speaks_of_no_share(sparse):
    df, X = sparse
    backtest = tr.rq("y_h1 ~ lasso(X, lam=4)", df, 0.5, context={"X": X}).backtest(180)
    ax = backtest.selection().plot(ax=Figure().subplots())
    assert ax.get_legend_handles_labels()[1] == ["Selected"]


def test_outside_forecasts_select_nothing():
    with pytest.raises(tr.ArgumentError, match="no coefficients"):
        tr.Backtest.from_frame(pd.DataFrame({0.5: [1.0, 2.0]}), [1, 3], 1).selection()
