"""Columns keep their meaning through picks, pandas code and arithmetic between panels."""

import numpy as np
import pandas as pd
import pytest

import tailreg as tr


@pytest.mark.parametrize(
    ("term", "names"),
    [
        ("X[['c', 'a']]", ["c", "a"]),
        ("X[names]", ["e", "d", "c", "b", "a"]),
        ("X.iloc[:, ::-1]", ["e", "d", "c", "b", "a"]),
        ("X.drop(columns='b')", ["a", "c", "d", "e"]),
        ("X.filter(items=['d'])", ["d"]),
    ],
)
def test_a_part_of_a_panel_keeps_its_names(matrices, data, panel, term, names):
    _, x = matrices(f"y ~ {term} - 1", data, X=panel, names=names)
    assert [label.rstrip("]")[-1] for label in x.columns] == names
    np.testing.assert_array_equal(x, panel[names])


@pytest.mark.parametrize("term", ["X[['a', 'c', 'd', 'e']]", "X.drop(columns='b')"])
def test_a_late_column_in_a_part_of_a_panel_sits_out(matrices, data, panel, term):
    panel.iloc[:50, 0] = np.nan
    _, x = matrices(f"y ~ pc({term})", data, X=panel)
    _, expected = matrices("y ~ pc(X)", data, X=panel[["c", "d", "e"]])
    np.testing.assert_allclose(x, expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize("pick", ["other.{}", "other['{}']"])
def test_a_picked_column_has_its_own_horizon(data, pick):
    other = data.assign(y_h1=data.y.shift(-1), y_h4=data.y.shift(-4))
    y, y_h1, x = (pick.format(name) for name in ("y", "y_h1", "x"))
    assert tr.rq(f"{y} ~ x", data, context={"other": other}).horizon == 0
    found = tr.rq(f"{y_h1} ~ {x}", data, context={"other": other}).backtest("2015Q1")
    expected = tr.rq("y_h1 ~ x", data).backtest("2015Q1")
    assert found.horizon == 1
    pd.testing.assert_frame_equal(found.quantiles, expected.quantiles)


def test_a_picked_column_is_told_from_its_namesake(matrices, data):
    _, x = matrices("y ~ x + other.x + I(other.x - x) - 1", data, other=data**2)
    np.testing.assert_array_equal(x, np.column_stack([data.x, data.x**2, data.x**2 - data.x]))


@pytest.mark.parametrize("code", ["X - Z", "X * Z.std() + Z"])
def test_panels_pair_up_by_name_in_arithmetic(matrices, data, panel, code):
    other = (panel * np.arange(2, 7))[list("ceabd")]
    _, x = matrices(f"y ~ I({code}) - 1", data, X=panel, Z=other)
    expected = eval(code, {"X": panel, "Z": other})[panel.columns]
    np.testing.assert_allclose(x, expected, rtol=1e-12)


@pytest.mark.parametrize(
    "term",
    [
        "C(np.round(scale(x)))",
        "np.where(x > x.quantile(0.7), 'high', np.where(x < x.quantile(0.3), 'low', 'mid'))",
        "lag(np.where(pc(x, z) > 0, 'up', 'down')):z",
        "C(x > x.median(), Sum)",
        "C(x > x.median()):z",
        "C(x > x.median()) - 1",
    ],
)
def test_learned_categories_are_never_taken_for_numbers(data, term):
    with pytest.raises(tr.FormulaError, match="Write a dummy for each"):
        tr.rq(f"y_h1 ~ {term}", data)


def test_a_learned_dummy_is_coded_as_a_known_one_is(matrices, data):
    _, learned = matrices("y ~ C(x > x.median()) * z", data)
    _, known = matrices("y ~ C(x > middle) * z", data, middle=data.x.median())
    np.testing.assert_array_equal(learned, known)
