import numpy as np
import pandas as pd
import pytest

import tailreg as tr

TAU = [0.1, 0.5, 0.9]


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    index = pd.period_range("1970Q1", periods=200, freq="Q")
    frame = pd.DataFrame(rng.normal(size=(200, 8)), index, ["x", "z", *"abcdef"])
    frame["y"] = (frame.x + frame.a).shift(1) + rng.normal(size=200)
    return frame


@pytest.fixture(scope="module")
def small(data):
    return tr.rq("y_h1 ~ x", data, TAU)


@pytest.fixture(scope="module")
def large(data):
    return tr.rq("y_h1 ~ z + x", data, TAU)


def line(table, label, offset=0):
    lines = repr(table).splitlines()
    return lines[next(i for i, x in enumerate(lines) if x.startswith(label + " ")) + offset]


def test_the_numbers_are_those_of_each_fit(small, large):
    frame = tr.table(small, large, stats=["nobs", "horizon", "pseudo_r2", "loss"]).to_frame()
    for name, fit in {"(1)": small, "(2)": large}.items():
        np.testing.assert_array_equal(frame[name].loc[fit.params.index], fit.params)
        np.testing.assert_array_equal(frame[name].loc["Pseudo R²"], fit.pseudo_r2)
        np.testing.assert_array_equal(frame[name].loc["Check loss"], fit.loss)
    assert frame.loc["z", "(1)"].isna().all()
    assert set(frame.loc["Observations"]) == {199} and set(frame.loc["Horizon"]) == {1}


def test_columns_are_grouped_by_quantile_on_request(small, large):
    frame = tr.table({"S": small, "L": large}, tau=[0.9, 0.1], by="tau").to_frame()
    assert list(frame.columns) == [(f"τ = {t}", name) for t in (0.1, 0.9) for name in "SL"]
    assert frame.loc["x", ("τ = 0.9", "L")] == large.params.loc["x", 0.9]


def test_each_model_may_have_its_own_errors(small):
    table = tr.table({"A": small, "B": small}, tau=0.1, se={"A": "iid", "B": "ker"}, digits=5)
    errors = [small.tidy(se=se).query("term == 'x'")["std_error"].iloc[0] for se in ("iid", "ker")]
    assert line(table, "x", 1).split() == [f"({error:.5f})" for error in errors]
    assert "A: Standard errors" in repr(table) and "B: Standard errors" in repr(table)


def test_keep_drop_and_rename(small, large):
    table = tr.table([small, large], keep=["z", "x"], drop="Pseudo*", rename={"x": "Credit"})
    assert list(table.to_frame().index) == ["z", "Credit", "Observations"]


def test_a_fitted_factor_has_a_footnote_and_no_stars(data):
    fit = tr.rq("y_h1 ~ x + pqr_factor(X)", data, TAU, context={"X": data[list("abcdef")]})
    table = tr.table(fit)
    factor = line(table, "pqr_factor(X)")
    assert factor.count("†") == 3 and "*" not in factor and "***" in line(table, "x")
    assert "by construction" in repr(table)
    assert "†" not in repr(tr.table(fit, keep="x"))


def test_a_long_model_is_shortened_and_says_so(data):
    fit = tr.rq("y_h1 ~ x + X", data, 0.5, context={"X": data[list("abcdef")]})
    table = tr.table(fit, max_terms=3, stats=[], rename={"f": "hidden"})
    assert list(table.to_frame().index) == ["Intercept", "x", "a"]
    assert "left out: 5" in repr(table)
    assert list(tr.table(fit, max_terms=3, stats=[], keep="f").to_frame().index) == ["f"]


def test_all_four_families(data, small):
    sampler = {"draws": 1500, "burn": 200}
    fits = {
        "rq": small,
        "brq": tr.brq("y_h1 ~ x", data, 0.5, method="vb"),
        "lsr": tr.lsr("y_h1 ~ x | z", data, TAU, garch=False),
        "sv": tr.sv("y_h1 ~ x", data, TAU, **sampler),
    }
    frame = tr.table(fits, tau=0.5).to_frame().droplevel(0, axis=1)
    assert frame.loc[("", "x"), "brq"] == fits["brq"].params.loc["x", 0.5]
    for name in ("lsr", "sv"):
        for key, value in fits[name].params["estimate"].items():
            assert frame.loc[key, name] == value
        assert frame.loc[("", "Pseudo R²"), name] == fits[name].pseudo_r2[0.5]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tau": 0.05}, r"Model \(1\) has no quantile 0.05"),
        ({"se": "nd"}, r"Model \(1\).*'nid'"),
        ({"se": {"A": "iid"}}, "se names 'A'"),
        ({"stats": ["nob"]}, "Did you mean 'nobs'"),
        ({"by": "quantile"}, "'model', 'tau'"),
        ({"keep": "w"}, "keep names 'w'"),
    ],
)
def test_bad_options(small, options, message):
    with pytest.raises(tr.ArgumentError, match=message):
        tr.table(small, **options)


def test_bad_models(small):
    with pytest.raises(tr.ArgumentError, match="at least one"):
        tr.table({})
    with pytest.raises(tr.ArgumentError, match=r"\(2\) is a DataFrame"):
        tr.table(small, small.params)
    with pytest.raises(tr.ArgumentError, match="Two models"):
        tr.table({1: small, "1": small})
