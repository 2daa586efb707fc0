"""Without time operators, a formula means what it means to patsy."""

import numpy as np
import pandas as pd
import patsy
import pytest

import tailreg as tr

FORMULAS = [
    "x + z",
    "x * z - 1",
    "0 + x:z",
    "(x + z + w) ** 2 - x:z",
    "x / z",
    "I(x ** 2) + np.log(level) + I(x - x.mean())",
    "center(x) + standardize(z)",
    "g",
    "0 + g",
    "g * x",
    "g:x",
    "x + g:x",
    "g * k",
    "g:k",
    "0 + g:k",
    "g + g:k:x",
    "C(n) + x",
    "C(g, Sum)",
    "C(g, Treatment('q'))",
    "C(g, Treatment(reference='r')):x + x",
    "C(g, Helmert)",
    "C(g, Poly)",
    "C(g, Diff)",
    "C(g, levels=['r', 'q', 'p'])",
    "I(x > 0) + I(g == 'p')",
    "I(x > 0):z",
    "I((x >= 0) & (z <= 0))",
    "np.where(x > 0, x, 0) + np.maximum(z, w) + I(n // 2)",
    "bs(x, df=5)",
    "bs(x, knots=[-0.5, 0.5], degree=2)",
    "cr(x, df=4)",
    "cc(x, df=4)",
    "cr(x, df=4, constraints='center')",
    "te(cr(x, df=3), cr(z, df=4))",
    "te(cr(x, df=3), cr(z, df=3), constraints='center')",
    "Q('S&P 500') + I(Q('S&P 500') * x)",
    "twice(x) + x.abs()",
]


def twice(x):
    return 2 * x


@pytest.fixture
def mixed(data):
    rng = np.random.default_rng(2)
    extra = {"g": rng.choice(list("pqr"), 96), "k": rng.choice(["u", "v"], 96)}
    return data.assign(**extra, n=rng.integers(1, 5, 96), **{"S&P 500": rng.normal(size=96)})


@pytest.mark.parametrize("right", FORMULAS)
def test_same_columns_as_patsy(matrices, mixed, right):
    _, ours = matrices(f"y ~ {right}", mixed, twice=twice)
    theirs = np.asarray(patsy.dmatrix(right, mixed.astype({"g": object, "k": object})))
    assert ours.shape == theirs.shape
    distance = np.abs(ours.to_numpy()[:, :, None] - theirs[:, None, :]).max(axis=0)
    assert distance.min(axis=0).max() < 1e-9
    assert distance.min(axis=1).max() < 1e-9


def test_scale_and_poly_follow_r(matrices, data):
    _, X = matrices("y ~ scale(x) + poly(z, 2)", data)
    np.testing.assert_allclose(X["scale(x)"], (data.x - data.x.mean()) / data.x.std(ddof=1))
    basis = X.iloc[:, 2:].to_numpy()
    np.testing.assert_allclose(basis.T @ basis, np.eye(2), atol=1e-12)
    assert abs(np.corrcoef(basis[:, 0], data.z)[0, 1]) == pytest.approx(1)


def test_names_read_as_written(matrices, mixed):
    _, X = matrices("y ~ g*x + I(z>0) + {w+1} + `S&P 500` + lag(x,2)", mixed)
    assert list(X) == [
        *("Intercept", "g[T.q]", "g[T.r]", "x", "I(z > 0)", "I(w + 1)", "S&P 500", "lag(x, 2)"),
        *("g[T.q]:x", "g[T.r]:x"),
    ]


def test_a_missing_value_is_not_false_or_a_category(matrices, mixed):
    mixed.loc["2001Q1", ["x", "g"]] = np.nan
    for right in ("I(x > 0)", "(x > 0)", "np.where(x > 0, 1, 0)", "I((x > 0).astype(int))", "g"):
        right = "I" + right if right[0] == "(" else right
        assert pd.Period("2001Q1") not in matrices(f"y ~ {right}", mixed)[1].index
    assert len(matrices("y ~ x.fillna(0)", mixed)[1]) == 96


def test_prediction_reuses_what_was_learned(mixed):
    fit = tr.rq("y ~ g + scale(x) + bs(z, df=4) + I(w - w.mean())", mixed, 0.5)
    later = mixed.iloc[:3].set_axis(pd.period_range("2030Q1", periods=3, freq="Q"))
    np.testing.assert_allclose(fit.predict(later), fit.predict().iloc[:3])
    with pytest.raises(tr.FormulaError, match=r"'new'.*not among its levels"):
        fit.predict(later.assign(g="new"))


OUTSIDE = 2.0


def test_a_lambda_sees_its_own_module_whoever_calls_it():
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(41, 2)), columns=["y", "x"])
    piped = data.pipe(lambda frame: tr.rq("y ~ I(OUTSIDE * x)", frame, 0.5))
    np.testing.assert_allclose(piped.params, tr.rq("y ~ I(2 * x)", data, 0.5).params)
