"""Panels, outside objects and name lookup."""

import numpy as np
import pandas as pd
import pytest

import tailreg as tr


def test_joined_by_date(matrices, data, panel):
    earlier = pd.concat([panel.set_axis(panel.index - 96), panel])
    month_ends = earlier.to_timestamp(how="end").iloc[::-1]
    X = matrices("y ~ 0 + lag(X)", data, X=month_ends)[1]
    assert list(X) == [f"lag({name})" for name in "abcde"]
    np.testing.assert_allclose(X, earlier.shift().loc[data.index])


def test_incomplete_columns_sit_out_and_rows_stay(matrices, data, panel):
    panel.iloc[0, 0] = panel.iloc[-1, 1] = np.nan
    X = matrices("y_h4 ~ X", data, X=panel)[1]
    assert list(X) == ["Intercept", "c", "d", "e"]
    assert len(X) == 92
    with pytest.warns(tr.DataWarning, match="no value at 2023Q4 in b"):
        fit = tr.rq("y_h4 ~ pc(X)", data, context={"X": panel})
    assert fit.forecast().index[0] == data.index[-1]


def test_the_sample_needs_half_of_a_panel(matrices, data, panel):
    panel.iloc[:4, :3] = np.nan
    assert matrices("y ~ X", data, X=panel)[1].shape == (92, 6)
    assert matrices("y ~ lag(X, 0:3)", data, X=panel)[1].shape == (89, 21)


def test_a_late_series_joins_a_rolling_window(data, panel):
    panel.iloc[:30, 0] = np.nan
    params = tr.rq("y_h1 ~ X", data, 0.5, context={"X": panel}).backtest("2012Q1", window=40).params
    assert params["a"].first_valid_index()[0] == data.index[69]
    assert params["b"].notna().all()


@pytest.mark.parametrize(
    ("right", "names"),
    [
        ("X - a", "b c d e"),
        ("listed + x", "z x"),
        ("x + listed", "x z"),
        (". - level", "x z w"),
        ("listed ** 2", "x z x:z"),
        ("listed:w", "x:w z:w"),
        ("diff(listed)", "diff(x) diff(z)"),
        ("lag(['x', 'w'])", "lag(x) lag(w)"),
        ("x + level + lag(.)", "x level lag(z) lag(w)"),
    ],
)
def test_ways_to_name_columns(matrices, data, panel, right, names):
    X = matrices(f"y ~ 0 + {right}", data, X=panel, listed=["x", "z"])[1]
    assert list(X) == names.split()


def test_an_interaction_inside_a_call(matrices, data, panel):
    X = matrices("y ~ 0 + lag(X:x)", data, X=panel)[1]
    np.testing.assert_allclose(X, panel.mul(data.x, axis=0).shift().loc[X.index])


def test_one_name_for_two_series_is_not_confused(matrices, data, panel):
    other = panel.rename(columns={"a": "x"}).assign(z=data.z)[["x", "z"]]
    X = matrices("y ~ 0 + x + z + X", data, X=other)[1]
    assert list(X) == ["x", "z", "X[x]"]
    np.testing.assert_array_equal(X["X[x]"], panel.a)
    assert matrices("y ~ 0 + A + B", data, A=panel, B=panel + 1)[1].shape[1] == 10


def test_principal_components_equal_an_svd(matrices, data, panel):
    X = matrices("y_h4 ~ 0 + pc(X, x, k=2)", data, X=panel)[1]
    joined = panel.assign(x=data.x)
    U = np.linalg.svd((joined - joined.mean()) / joined.std(), full_matrices=False)[0]
    np.testing.assert_allclose(np.abs(X), np.abs(U[:92, :2]) * np.sqrt(95), atol=1e-9)


def test_clip_uses_the_training_rows(data, panel):
    panel.iloc[-1, 0] = 1e6
    fit = tr.rq("y_h1 ~ X", data, 0.5, clip=2, context={"X": panel})
    train = panel.iloc[:-1]
    bounds = train.mean() - 2 * train.std(), train.mean() + 2 * train.std()
    by_hand = tr.rq("y_h1 ~ X", data, 0.5, context={"X": panel.clip(*bounds, axis=1)})
    np.testing.assert_allclose(fit.forecast(), by_hand.forecast())


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("S&P 500", "`S&P 500`"),
        ("S&P: indust", "Q('S&P: indust')"),
        ("gdp.growth", "gdp.growth"),
        ("x.1", "x.1"),
        ("C", "C"),
        ("I", "I"),
        ("lag", "lag"),
        ("np", "np"),
        ("lambda", "`lambda`"),
        ("Δy", "Δy"),
        ("µ", "µ"),
        ("a ~ b | c", "`a ~ b | c`"),
        ("back`tick", "Q('back`tick')"),
        ("1 / 0", "`1 / 0`"),
        ("Intercept", "Intercept"),
        (7, "`7`"),
        (7, "Q(7)"),
    ],
)
def test_odd_names(data, name, written):
    odd = data.rename(columns={"z": name})
    expected = tr.rq("z_h1 ~ x + z + lag(z) + I(z ** 2) + np.abs(w)", data).params
    right = f"x + {written} + lag({written}) + I({written} ** 2) + np.abs(w)"
    fit = tr.rq(f"ahead({written}, 1) ~ {right}", odd)
    np.testing.assert_allclose(fit.params, expected)
    assert fit.params.index.is_unique
    assert fit.update(". ~ . - x", horizon=2).params.shape[0] == 5
    np.testing.assert_allclose(tr.rq("y ~ .", odd).params, tr.rq("y ~ .", data).params)


def test_similar_names_stay_apart(matrices, data):
    odd = data.rename(columns={"x": "a b", "z": "a.b", "w": "a_b"})
    X = matrices("y ~ 0 + lag(`a b`) + lag(a.b) + lag(a_b)", odd)[1]
    np.testing.assert_array_equal(X, data[["x", "z", "w"]].iloc[:-1])


def test_lookup_order_and_what_is_kept(data):
    x, v, u = data.w, data.z.copy(), data.z  # noqa: F841
    fit = tr.rq("y ~ x + v + u", data, context={"u": data.w, "x": data.w})
    expected = tr.rq("y ~ x + z + w", data).params.to_numpy()
    v[:], data["x"] = 0.0, 0.0
    np.testing.assert_allclose(fit.update(". ~ .").params, expected)


def test_names_are_seen_from_a_comprehension(data, panel):
    fits = {k: tr.rq(f"y_h1 ~ pc(panel, {k})", data) for k in (1, 2)}
    assert len(fits[2].params) == 3


def test_undated_objects_are_refused(data):
    for outside in (data.x.to_numpy(), data.x.reset_index(drop=True)):
        with pytest.raises(tr.DataError, match="never by position"):
            tr.rq("y ~ I(z * v)", data, context={"v": outside})


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("y_h1 ~ x", ". ~ . + z", "y_h1 ~ x + z"),
        ("y_h1 ~ x + z", "~ . - x", "y_h1 ~ x + z - x"),
        ("y_h1 ~ x + z", "w_h2 ~ .:w", "w_h2 ~ (x + z):w"),
        ("level ~ x", "np.log(.) ~ .", "np.log(level) ~ x"),
    ],
)
def test_update_rewrites_the_formula(data, old, new, expected):
    assert tr.rq(old, data).update(new).formula == expected
