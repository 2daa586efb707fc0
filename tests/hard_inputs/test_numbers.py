"""Hard values: odd units, ties, thin tails and repeated columns, in every model family."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import tailreg as tr


def test_units_do_not_matter(model, data):
    data["trend"] = np.arange(len(data)) / len(data)
    rescaled = data.assign(y=data.y * 1e-6, x=data.x * 1e9, trend=data.trend * len(data))
    plain, odd = (model("y_h1 ~ y + x + I(trend ** 3)", frame) for frame in (data, rescaled))
    # Rescaling changes the last bit, and a Gibbs chain amplifies that to Monte Carlo error.
    tolerance = 0.05 if "draws" in model.options and model.function == "brq" else model.tolerance
    np.testing.assert_allclose(odd.predict() * 1e6, plain.predict(), atol=tolerance)
    ours, theirs = model.location(odd.params).loc["x"], model.location(plain.params).loc["x"]
    np.testing.assert_allclose(ours * 1e15, theirs, atol=tolerance)


DEGENERATE = {
    "ties": lambda d: d.round(0),
    "stuck at zero": lambda d: d.assign(y=d.y.where(np.arange(len(d)) % 40 < 25, 0.0)),
    "one-observation dummy": lambda d: d.assign(z=1.0 * (d.index == "2005Q1")),
}


@pytest.mark.parametrize("spoil", DEGENERATE.values(), ids=DEGENERATE)
def test_degenerate_data(model, data, spoil):
    data = spoil(data)
    fit = model("y_h1 ~ x + z", data)
    assert np.isfinite(fit.predict()).all(axis=None)
    assert fit.predict().abs().max(axis=None) < 3 * data.y.abs().max()
    if model.function == "rq":
        y, X = data.y.to_numpy()[1:], np.c_[np.ones(len(data)), data.x, data.z][:-1]
        for tau in fit.tau:
            dual = linprog(-y, A_eq=X.T, b_eq=np.zeros(3), bounds=(tau - 1, tau))
            assert fit.loss[tau] == pytest.approx(-dual.fun, rel=1e-9)


@pytest.mark.filterwarnings("ignore::tailreg.ConvergenceWarning")
def test_a_perfect_fit(model, data):
    data["y"] = 1 + 2 * data.x
    if model.function in ("lsr", "sv"):
        with pytest.raises(tr.EstimationError, match=r"exact|perfect"):
            model("y ~ x", data)
    else:
        fit = model("y ~ x", data)
        tolerance = 1e-9 if model.function == "rq" else 0.01
        np.testing.assert_allclose(model.location(fit.params).loc["x"], 2, atol=tolerance)
        assert "x" in str(fit.summary())


@pytest.mark.filterwarnings("ignore::tailreg.MixingWarning")
@pytest.mark.parametrize(("rows", "tau"), [(40, 0.05), (200, 0.01)])
def test_a_thin_tail(model, rows, tau):
    frame = pd.DataFrame(np.random.default_rng(1).normal(size=(rows, 2)), columns=["y", "x"])
    fit = model("y ~ x", frame, tau)
    errors = model.location(fit.bse)
    assert (np.isfinite(errors) & (errors > 0)).all(axis=None)
    assert "thin tail" in " ".join(str(fit.summary()).lower().split())


@pytest.mark.parametrize(
    ("tau", "message"), [(0, "between"), (1, "between"), (np.nan, "between"), (5, "0.05")]
)
def test_an_impossible_quantile(model, data, tau, message):
    with pytest.raises(tr.ArgumentError, match=message):
        model("y_h1 ~ x", data, tau)


def test_quantiles_are_sorted_and_merged(model, data):
    fit = model("y_h1 ~ x", data, [0.5, 0.1, 0.5, 0.3 - 0.2])
    assert fit.predict().columns.tolist() == [0.1, 0.5]
    np.testing.assert_allclose(fit.predict(), model("y_h1 ~ x", data).predict())


ALIASED = {
    "a duplicate": ("x + copy", "x", "copy"),
    "four dummies": ("x + q1 + q2 + q3 + q4", "x + q1 + q2 + q3", "q4"),
}


@pytest.mark.parametrize(("right", "reduced", "lost"), ALIASED.values(), ids=ALIASED)
def test_an_aliased_term_is_dropped(model, data, right, reduced, lost):
    data = data.assign(
        copy=data.x, **{f"q{q}": 1.0 * (data.index.quarter == q) for q in range(1, 5)}
    )
    # A proper prior identifies the coefficients, so only a flat one has aliased terms.
    options = {"prior": "flat"} if model.function == "brq" else {}
    with pytest.warns(tr.AliasedTermWarning, match=lost) as caught:
        fit = model(f"y_h1 ~ {right}", data, **options)
    assert len(caught) == 1
    assert model.location(fit.params).loc[lost].isna().all()
    expected = model(f"y_h1 ~ {reduced}", data, **options).predict()
    np.testing.assert_allclose(fit.predict(), expected, atol=model.tolerance)


def test_a_dummy_that_starts_late(model, data):
    fit = model("y_h1 ~ x + pandemic", data.assign(pandemic=data.index.year == 2022))
    with pytest.warns(tr.AliasedTermWarning, match="pandemic") as caught:
        backtest = fit.backtest("2021Q1", "2023Q4")
    assert [warning.filename for warning in caught] == [__file__]
    assert np.isfinite(backtest.quantiles).all(axis=None)
    slope = backtest.params.filter(like="pandemic").iloc[:, 0]
    assert slope.iloc[:4].isna().all() and slope.iloc[-4:].notna().all()


@pytest.mark.filterwarnings("ignore::tailreg.ConvergenceWarning")
def test_more_columns_than_rows(model, data):
    wide = pd.DataFrame(np.random.default_rng(2).normal(size=(120, 150)), data.index)
    if model.function == "brq":
        assert np.isfinite(model("y_h1 ~ X", data, context={"X": wide}).forecast()).all(axis=None)
    else:
        remedies = r"ridge\(X\).*pc\(X\).*brq" if model.function == "rq" else r"pc\(X"
        with pytest.raises(tr.EstimationError, match=remedies):
            model("y_h1 ~ X", data, context={"X": wide})


def test_text_among_numbers(model, data):
    text = data.astype({"x": str})
    text.loc["2005Q2", "x"], text.loc["2007Q2", "x"] = ".", "n/a"
    data.loc["2005Q2", "x"] = data.loc["2007Q2", "x"] = np.nan
    expected = model("y_h1 ~ x", data).params
    np.testing.assert_allclose(model("y_h1 ~ x", text).params, expected, atol=model.tolerance)


def test_infinite_and_undefined_values_are_dated(model, data):
    data["level"] = np.where(data.index == "2003Q4", -1.0, 2 + data.z.abs())
    with pytest.raises(tr.DataError, match=r"np\.log\(level\).*2003Q4"):
        model("y_h1 ~ np.log(level)", data)
    data.loc["2005Q2", "x"] = np.inf
    with pytest.raises(tr.DataError, match="x is infinite at 2005Q2"):
        model("y_h1 ~ x", data)
