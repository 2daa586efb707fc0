import numpy as np
import pandas as pd
import pytest

import tailreg as tr


@pytest.fixture(scope="module")
def df():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(90, 4)), columns=list("abcd"))
    return frame.assign(y=2 * frame.a.shift(1, fill_value=0) + 0.3 * rng.normal(size=90))


@pytest.mark.parametrize("prior", ["minnesota", "minnesota-est", "minnesota-gamma"])
def test_named_own_lags_are_treated_as_the_targets_are(df, prior):
    data, options = df.assign(twin=df.y), {"prior": prior, "method": "vb"}
    usual = tr.brq("y_h1 ~ lag(y, 0:1) + a", data, 0.3, **options)
    unnamed = tr.brq("y_h1 ~ lag(twin, 0:1) + a", data, 0.3, **options)
    np.testing.assert_allclose(unnamed.update(own_lags="twin").params, usual.params)
    np.testing.assert_allclose(usual.update(own_lags=[]).params, unnamed.params)
    assert not np.allclose(unnamed.params, usual.params, rtol=1e-6)


def test_a_header_names_only_the_first_own_lags(df):
    fit = tr.brq("y_h1 ~ .", df, 0.3, prior="minnesota", method="vb", own_lags=list("abcdy"))
    result = tr.compare({"QR": tr.rq("y_h1 ~ a", df, 0.3), "BQR": fit}, start=80)
    assert "own_lags=[a, b, c and 2 more]" in " ".join(str(result).split())
    assert "own lags of a, b, c and 2 more" in result.summary().to_latex()


def test_own_lags_must_be_terms(df):
    with pytest.raises(tr.ArgumentError, match="not a linear term"):
        tr.brq("y_h1 ~ a", df, prior="minnesota", own_lags=["b"])
    with pytest.raises(tr.ArgumentError, match="names of series"):
        tr.brq("y_h1 ~ a", df, prior="minnesota", own_lags=2)


@pytest.mark.parametrize("name", ["draws", "burn", "thin", "chains", "max_iter"])
def test_an_endless_run_is_refused(df, name):
    with pytest.raises(tr.LimitError, match=f"(?=.*{name}).*the limit is"):
        tr.brq("y_h1 ~ a", df, **{name: 10**12})


def test_a_sparse_backtest_is_the_summary_of_each_origins_fit(df):
    fit = tr.brq("y_h1 ~ a + b + c + d + splines(b)", df, [0.1, 0.5], method="vb")
    backtest = fit.sparsify(200, 50).backtest(80, 83, rearrange=False)
    then = fit.update(data=df.loc[:82]).sparsify(200, 50)
    np.testing.assert_allclose(backtest.params.loc[82].T, then.params)
    np.testing.assert_allclose(backtest.tuning.loc[82, "r_squared"], then.r_squared)
    np.testing.assert_allclose(backtest.quantiles.loc[82], [1, *df.iloc[82, :4]] @ then.params)
    selection = backtest.selection()
    assert selection.frequency.T.to_numpy().tolist() == [[1, 0, 0, 0]] * 2
    assert [label.get_text() for label in selection.plot(0.1).get_yticklabels()] == ["a"]
    with pytest.raises(tr.LimitError):
        fit.sparsify(burn=10**12)
