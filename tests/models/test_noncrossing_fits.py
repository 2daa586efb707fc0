"""rq(noncrossing=True), against the linear program on every corner of the box in HiGHS."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import tailreg as tr

TAU = np.array([0.05, 0.1, 0.2, 0.5])


@pytest.fixture
def long():
    rng, dates = np.random.default_rng(2), pd.period_range("2000Q1", periods=36, freq="Q")
    draws = {name: pd.DataFrame(rng.normal(size=(36, 2)), dates, ["A", "B"]) for name in "yxzw"}
    return tr.stack(**draws | {"w": draws["w"] ** 2})


def least_loss(y, X, intercepts, weights):
    corners = list(product(*zip(X.min(axis=0), X.max(axis=0), strict=True)))
    box = [[*corner, *own] for corner in corners for own in np.eye(intercepts.shape[1])]
    fits = np.kron(np.eye(len(TAU)), np.hstack([X, intercepts]))
    order = np.kron(np.diff(np.eye(len(TAU)), axis=0), box)
    n, k = fits.shape
    return linprog(
        np.r_[np.zeros(k), np.kron(TAU, weights), np.kron(1 - TAU, weights)],
        np.hstack([-order, np.zeros((len(order), 2 * n))]),
        np.zeros(len(order)),
        np.hstack([fits, np.eye(n), -np.eye(n)]),
        np.tile(y, len(TAU)),
        [(None, None)] * k + [(0, None)] * (2 * n),
    ).fun


@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize("effects", [False, True])
def test_the_loss_is_that_of_highs(long, effects, weights):
    data = long if effects else long.loc["A"]
    formula = "y ~ x + z" + " + fe(unit)" * effects
    fit = tr.rq(formula, data, TAU, weights=weights, noncrossing=True)
    intercepts = np.repeat(np.eye(1 + effects), 36, axis=0)
    own = data["w"] / data["w"].mean() if weights else np.ones(len(data))
    expected = least_loss(data["y"], data[["x", "z"]].to_numpy(), intercepts, np.asarray(own))
    assert fit.loss.sum() == pytest.approx(expected, rel=1e-8)
    assert fit.update(noncrossing=False).loss.sum() < expected - 1e-3
    assert np.diff(fit.predict(rearrange=False)).min() > -1e-10


def test_it_enters_summaries_tables_and_comparisons(long):
    separate = tr.rq("y_h1 ~ x + z", long.loc["A"], TAU, se="ker")
    joint = separate.update(noncrossing=True)
    pd.testing.assert_frame_equal(joint.bse, separate.bse)
    notes = " ".join(joint.summary().notes)
    assert "fitted jointly" in notes and "quantiles cross at" not in notes
    assert "fitted jointly" in " ".join(tr.table({"A": separate, "B": joint}).notes)
    result = tr.compare({"Separate": separate, "Joint": joint}, start="2005Q1")
    assert (result.ratios["Joint"] != 1).any()
    assert "noncrossing=True" in result.backtest("Joint").summary().to_text()
    assert np.isfinite(joint.density().ppf(0.05))


@pytest.mark.parametrize("term", ["ridge(x, z)", "each(x, z)", "ar(y, 2)", "fe(unit, lam=1)"])
def test_terms_outside_the_program_are_refused(long, term):
    with pytest.raises(tr.FormulaError, match="noncrossing=True"):
        tr.rq(f"y_h1 ~ {term}", long, noncrossing=True)
