"""Ordinary input, and habits from R, Stata and statsmodels: their meaning, or a line with ours."""

import numpy as np
import pandas as pd
import pytest

import tailreg as tr


@pytest.mark.parametrize(
    ("theirs", "ours"), [("I(x^2)", "I(x**2)"), ("log(x + 9)", "np.log(x + 9)")]
)
def test_terms_with_rs_meaning(data, theirs, ours):
    assert np.array_equal(*(tr.rq(f"y_h1 ~ {term}", data).params for term in (theirs, ours)))


@pytest.mark.parametrize(
    ("theirs", "advice", "ours"),
    [
        ("factor(x > 0)", "C(x)", "C(x > 0)"),
        ("as.factor(x > 0)", "C(x)", "C(x > 0)"),
        ("L(x, 1)", "lag(x, k)", "lag(x, 1)"),
        ("L2.x", "lag(x, k)", "lag(x, 2)"),
        ("D.x", "diff(x, k)", "diff(x, 1)"),
        ("I(x > 0 & z > 0)", "I((x > 0) & (z > 0))", "I((x > 0) & (z > 0))"),
    ],
)
def test_terms_that_are_spelt_otherwise(data, theirs, advice, ours):
    with pytest.raises(tr.FormulaError) as caught:
        tr.rq(f"y_h1 ~ {theirs}", data)
    assert advice in str(caught.value)
    assert len(tr.rq(f"y_h1 ~ {ours}", data).params) == 2


@pytest.mark.parametrize("formula", ["y ~ bs(x, *z)", "y ~ 1e-9", "y,1 ~ x", "y ~ scale(x, 1j)"])
def test_nonsense(data, formula):
    with pytest.raises(tr.FormulaError):
        tr.rq(formula, data)


def test_an_unknown_name_lists_the_columns(data):
    with pytest.raises(tr.FormulaError, match="The columns are y, x, z"):
        tr.rq("growth_h1 ~ x", data)


@pytest.mark.parametrize("name", ["taus", "q", "quantiles"])
def test_arguments(model, data, name):
    with pytest.raises(tr.ArgumentError, match="Did you mean 'tau'"):
        model("y_h1 ~ x", data, **{name: 0.1})


@pytest.mark.parametrize(("theirs", "ours"), [("coef", "params"), ("confint", "conf_int")])
def test_members(data, theirs, ours):
    with pytest.raises(AttributeError, match=f"Did you mean '{ours}'"):
        getattr(tr.rq("y_h1 ~ x", data), theirs)


def test_saving_a_fit(data, tmp_path):
    fit = tr.rq("y_h1 ~ x", data)
    with pytest.raises(tr.ArgumentError, match=r"backtest\(start\).save"):
        fit.save(tmp_path / "fit.pkl")
    fit.backtest("2020Q1").save(tmp_path / "fit.tailreg")
    assert np.allclose(tr.load(tmp_path / "fit.tailreg").forecast(), fit.forecast())


@pytest.mark.parametrize("spelling", ["diff(x,4)", "diff( x , 4 )"])
def test_a_term_matches_however_it_is_spaced(data, spelling):
    fit = tr.rq("y_h1 ~ diff(x, 4)", data, 0.5)
    assert fit.scenario({spelling: 2}).effects.item() == pytest.approx(2 * fit.params.iloc[1, 0])


@pytest.mark.parametrize("index", [[f"firm {i}" for i in range(120)], [1, 2, 3] * 40])
def test_a_cross_section(data, index):
    fit = tr.rq("y ~ x", data.set_axis(index), se="boot")
    assert fit.params.equals(tr.rq("y ~ x", data).params)
    assert fit.predict().index.tolist() == index
    text = str(fit.summary()).lower()
    assert "origin" not in text
    assert "block" not in text
    assert fit.contributions().parts.index.tolist() == index
    for result in (fit.contributions(), fit.scenario({"x": 1})):
        assert "Origin" not in str(result)
        assert str(index[-1]) in str(result)


def test_a_long_file_as_the_data(data, tmp_path):
    long = pd.concat({"A": data, "B": -data}, names=["country", "date"])
    long.to_csv(tmp_path / "long.csv")
    with pytest.raises(tr.FormulaError, match="pass unit="):
        tr.rq("y_h1 ~ x", tmp_path / "long.csv")
    assert tr.rq("y_h1 ~ x", tmp_path / "long.csv", unit="country").nobs == 2 * len(data) - 2


def test_a_wholly_empty_row(data):
    flat = data.rename_axis("date").reset_index().astype({"date": str})
    spaced = pd.concat([flat[:50], flat[:0].reindex([0]), flat[50:]], ignore_index=True)
    assert tr.rq("y_h1 ~ x", spaced).params.equals(tr.rq("y_h1 ~ x", data).params)


def test_an_identifier_as_a_term():
    rows = pd.DataFrame({"y": np.arange(30_000.0), "id": [f"a{i // 3}" for i in range(30_000)]})
    with pytest.raises(tr.LimitError, match=r"the limit is 5,000.*fe\(id\)"):
        tr.rq("y ~ id", rows)
    assert len(tr.rq("y ~ fe(id)", rows, 0.5).unit_effects) == 10_000


@pytest.mark.parametrize(
    "ask",
    [
        lambda fit, horizons: fit.qirf("x", horizons=horizons),
        lambda fit, horizons: fit.term_structure(horizons),
        lambda fit, horizons: tr.compare([fit], horizons=horizons),
    ],
)
def test_endless_horizons(data, ask):
    with pytest.raises(tr.LimitError, match="the limit is"):
        ask(tr.rq("y_h1 ~ x", data), range(1, 10**9))
