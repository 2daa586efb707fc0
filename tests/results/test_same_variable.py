"""A value reaches every place that reads it, and no other, however the formula names it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import tailreg as tr


@pytest.mark.parametrize("right", ["a + X + z", "X + a", "pc(X) + a", "ridge(X, lam=2) + a"])
def test_a_column_in_both_the_data_and_a_panel(toy, right):
    df, X = toy
    whole = df.join(X)
    fit = tr.rq(f"y_h1 ~ {right}", whole.iloc[:-3], context={"X": X.iloc[:-1]})
    listed = tr.rq(f"y_h1 ~ {right}", whole.iloc[:-3], context={"X": list(X)})
    new = whole.tail(6).assign(a=np.arange(6.0))
    for rows in (new, new.reset_index(drop=True)):
        assert_allclose(fit.predict(rows), listed.predict(rows), equal_nan=False)


def test_a_gap_in_the_datas_copy_leaves_the_panel_whole(toy):
    df, X = toy
    df["a"] = X.a.iloc[40:]
    fit = tr.rq("y_h1 ~ pc(X)", df, context={"X": X})
    assert_allclose(fit.predict(df), fit.predict(), equal_nan=False)


def test_panels_whose_columns_share_only_their_names(toy):
    df, X = toy
    fit = tr.rq("y_h1 ~ X + Z", df, context={"X": X, "Z": X.shift() ** 2})
    last, base = df.tail(1), fit.predict(rearrange=False).iloc[-1]
    for name, value in {"a": X.a.iloc[-1], "Z[a]": X.a.iloc[-2] ** 2}.items():
        moved = fit.predict(last.assign(**{name: value + 1}), rearrange=False).iloc[0]
        assert_allclose(moved - base, fit.params.loc[name])
    with pytest.raises(tr.DataError, match=r"no column 'Z\[a\]'"):
        fit.predict(X.tail(1).reset_index(drop=True))


def test_values_that_make_two_columns_one_are_refused(toy):
    df, X = toy
    context = {"X": (X[["a"]] > 1) * 1.0, "Z": (X[["a"]] < -1) * 1.0}
    with pytest.raises(tr.DataError, match="Rename"):
        tr.rq("y_h1 ~ X + Z", df, context=context).qirf("a", 1.0)


@pytest.mark.parametrize(
    ("model", "right"), [(tr.lsr, "x | x"), (tr.rq, "x + ridge(tvp(x), lam=0.1)")]
)
def test_a_dict_has_no_periods_on_numbered_data(toy, model, right):
    dated, numbered = (model(f"y_h1 ~ {right}", d) for d in (toy[0], toy[0].reset_index(drop=True)))
    for new in ({"x": 2.0}, {"x": [2.0, 2.0, 1.0]}, pd.Series({"x": 2.0})):
        assert_allclose(numbered.predict(new), dated.predict(new), rtol=1e-6)


def test_a_dict_reads_no_lags_or_panels_from_the_first_rows(toy):
    df, X = (frame.iloc[-100:].reset_index(drop=True) for frame in toy)
    fit = tr.rq("y_h1 ~ lag(x)", df)
    with pytest.raises(tr.DataError, match="may read other periods"):
        fit.predict({"x": [1.0, 2.0]})
    assert_allclose(fit.predict({"x": df.x.tail(2)}), fit.predict().tail(2))
    assert_allclose(fit.predict(df.iloc[-1]), fit.forecast())
    with pytest.raises(tr.DataError, match="no column 'a'"):
        tr.rq("y_h1 ~ x + pc(X)", df, context={"X": X}).predict({"x": 1.0})


def test_newdata_cannot_set_a_faster_series(toy):
    months = pd.period_range("1980-01", periods=420, freq="M")
    orders = pd.Series(np.random.default_rng(0).normal(size=420), months)
    fit = tr.rq("y_h1 ~ x + midas(orders, 2)", toy[0], context={"orders": orders})
    for new in ({"x": 1.0}, {"x": 1.0, "orders": 3.0}, toy[0].tail(1).assign(orders=3.0)):
        with pytest.raises(tr.DataError, match="faster"):
            fit.predict(new)
    assert_allclose(fit.predict(toy[0].tail(1)), fit.forecast())


@pytest.mark.parametrize(
    ("right", "term"),
    [
        ("lag(a) + pc(lag(X))", "lag(a)"),
        ("lag(X) + ridge(gp(lag(X)), lam=1)", "lag(a)"),
        ("lag(x, 0:1) + I(lag(x) ** 2)", "lag(x, 1)"),
        ("lag(x, 0:1) + lag(x):z", "lag(x, 1)"),
        ("lag(x, 0:1) + lag(x):pc(X)", "lag(x, 1)"),
    ],
)
def test_a_term_that_feeds_another_under_any_spelling(toy, right, term):
    fit = tr.rq(f"y_h1 ~ {right}", toy[0].join(toy[1]), context={"X": list("abcd")})
    for call in (lambda: fit.qirf(term, 1.0), lambda: fit.scenario({term: 1.0})):
        with pytest.raises(tr.ArgumentError, match="also enters"):
            call()


def test_a_term_spelt_in_two_ways_moves_in_both(toy):
    alike, unlike = (tr.lsr(f"y_h1 ~ lag(x) | {s}", toy[0]) for s in ("lag(x)", "lag(x, 1)"))
    for term in ("lag(x)", "lag(x, 1)"):
        assert_allclose(unlike.qirf(term, 1.0).effects, alike.qirf("lag(x)", 1.0).effects)
        assert_allclose(unlike.scenario({term: 1}).effects, alike.scenario({"lag(x)": 1}).effects)


def test_a_lag_that_is_also_in_ar(toy):
    df = toy[0].assign(y=toy[0].y.rolling(2).sum())
    fit = tr.rq("y_h1 ~ lag(y, 1) + ar(y, 4)", df)
    assert_allclose(fit.qirf("lag(y, 1)", 1.0).effects.iloc[0], fit.params.loc["lag(y, 1)"])


def test_a_column_that_was_not_chosen_has_no_band(toy):
    df, X = toy
    fit = tr.rq("y_h1 ~ x + targeted(X, 1, top=1, c=0.2)", df, context={"X": X})
    response, chosen = fit.qirf("d", 1.0), fit.selected.loc["d"]
    assert not chosen.all()
    assert response.lower.iloc[0].notna().tolist() == chosen.tolist()


def test_medians_come_from_the_fullest_copy_of_a_variable(toy):
    df, X = toy
    plain, beside = (
        tr.rq("y_h1 ~ X + powers(X, 2)", data, context={"X": X}).qirf("a")
        for data in (df, df.assign(a=X.a.iloc[100:]))
    )
    assert beside.shock == plain.shock
    assert_allclose(beside.effects, plain.effects)
