"""Non-crossing quantiles, against Bondell, Reich and Wang's linear program in HiGHS."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import linprog

import tailreg as tr
from tailreg.errors import EstimationError
from tailreg.solvers.noncrossing._noncrossing import solve_noncrossing, solve_noncrossing_effects

TAUS = np.array([0.1, 0.2, 0.25, 0.5, 0.6, 0.9])
KINDS = ["smooth", "stepped", "binary", "exact"]


def draw(kind, rng, n, k):
    X = rng.normal(size=(n, k))
    y = X.sum(axis=1) + rng.standard_t(3, n)
    if kind == "stepped":
        X, y = np.round(X) / 10, np.round(y) / 10
    if kind == "binary":
        X, y = 1.0 * (X > 0.3), 1.0 * (y > 0.5)
    if kind == "exact":
        y = X.sum(axis=1) / 3
    return y, X


def with_constant(X):
    return np.c_[np.ones(len(X)), X]


def loss(y, fitted, taus, weights):
    residual = y[:, None] - fitted
    return (weights @ (residual * (taus - (residual < 0)))).sum()


def least_gap(X, coef, effects=None):
    """The least distance from a quantile up to the next, over the box and the groups."""
    gaps = np.diff(coef)
    least = np.minimum(X.min(axis=0)[:, None] * gaps, X.max(axis=0)[:, None] * gaps).sum(axis=0)
    return (least if effects is None else least + np.diff(effects)).min()


def highs(y, X, dummies, taus, weights, tilt=0.0):
    """The least loss and its coefficients. Each gap in a slope is split into a rise and a fall."""
    (n, k), count, J = X.shape, dummies.shape[1], len(taus)
    design, used, eye = np.c_[X, dummies], X[weights > 0], sparse.eye
    width, split, orders = k + count, (J - 1) * k, max(count, 1)
    steps = np.diff(np.eye(J), axis=0)
    ends = [
        sparse.kron(eye(J - 1), np.tile(end, (orders, 1))) for end in (used.min(0), used.max(0))
    ]
    A = sparse.bmat(
        [
            [sparse.kron(eye(J), design), None, None, eye(n * J), -eye(n * J)],
            [
                sparse.kron(sparse.csr_matrix(steps), np.eye(k, width)),
                -eye(split),
                eye(split),
                None,
                None,
            ],
            [
                -sparse.kron(sparse.csr_matrix(steps), np.eye(orders, width, k)),
                -ends[0],
                ends[1],
                None,
                None,
            ],
        ],
        format="csr",
    )
    above, below = np.kron(taus - tilt, weights), np.kron(1 - taus + tilt, weights)
    equal = n * J + split
    result = linprog(
        np.r_[np.zeros(J * width + 2 * split), above, below],
        A[equal:],
        np.zeros(A.shape[0] - equal),
        A[:equal],
        np.r_[np.tile(y, J), np.zeros(split)],
        [(None, None)] * (J * width) + [(0, None)] * (2 * split + 2 * n * J),
    )
    return result.fun, result.x[: J * width].reshape(J, width).T


@pytest.mark.parametrize("constant", [True, False])
@pytest.mark.parametrize("kind", KINDS)
def test_reaches_the_ordered_optimum(kind, constant):
    rng = np.random.default_rng(1)
    for n, k in [(20, 1), (40, 2), (60, 7)]:
        y, X = draw(kind, rng, n, k)
        X = with_constant(X) if constant else X + 1
        for weights in (np.ones(n), rng.integers(0, 4, n) / 2):
            coef = solve_noncrossing(y, X, TAUS, weights)
            best, _ = highs(y, X, X[:, :0], TAUS, weights)
            assert loss(y, X @ coef, TAUS, weights) == pytest.approx(best, abs=1e-8)
            assert least_gap(X[weights > 0], coef) > -1e-11


@pytest.mark.parametrize("k", [0, 3])
@pytest.mark.parametrize("kind", KINDS)
def test_every_group_is_ordered(kind, k):
    y, X = draw(kind, np.random.default_rng(2), 100, k)
    groups, weights = np.arange(100) % 5 + 1, np.ones(100)
    y = y + groups
    coef, effects = solve_noncrossing_effects(y, X, groups, 6, TAUS)
    best, _ = highs(y, X, np.eye(5)[groups - 1], TAUS, weights)
    assert loss(y, X @ coef + effects[groups], TAUS, weights) == pytest.approx(best, abs=1e-8)
    assert least_gap(X, coef, effects[1:]) > -1e-11
    assert np.isnan(effects[0]).all()


@pytest.mark.parametrize("kind", KINDS)
def test_ties_go_to_tau_from_below_whatever_the_order_or_units(kind):
    rng = np.random.default_rng(3)
    for _ in range(5):
        y, X = draw(kind, rng, 40, 3)
        X, rows, units = with_constant(X), rng.permutation(40), np.array([1, 1e-12, 7, 1e15])
        coef = solve_noncrossing(y, X, TAUS)
        _, below = highs(y, X, X[:, :0], TAUS, np.ones(40), tilt=1e-5)
        assert (X @ coef).sum() == pytest.approx((X @ below).sum(), abs=1e-7)
        other = solve_noncrossing(y[rows] * 1e-30, X[rows] * units, TAUS[::-1])
        assert_allclose(other[:, ::-1] * units[:, None] * 1e30, coef, atol=1e-9)


def test_weights_repeat_rows():
    rng = np.random.default_rng(4)
    y, X = draw("stepped", rng, 40, 2)
    X, times = with_constant(X), rng.integers(0, 3, 40)
    repeated = solve_noncrossing(y.repeat(times), X.repeat(times, axis=0), TAUS)
    assert_allclose(solve_noncrossing(y, X, TAUS, times), repeated, atol=1e-10)


def test_fits_that_do_not_cross_are_left_alone():
    y, X = draw("smooth", np.random.default_rng(5), 400, 2)
    X, taus = with_constant(X), [0.1, 0.5, 0.9]
    assert_allclose(solve_noncrossing(y, X, taus), tr.quantreg(y, X, taus), atol=1e-12)


def test_an_aliased_column_gets_nan():
    y, X = draw("smooth", np.random.default_rng(6), 30, 2)
    X = with_constant(X)
    coef = solve_noncrossing(y, np.c_[X, X[:, 1] - X[:, 2]], TAUS)
    assert np.isnan(coef[3]).all()
    assert_array_equal(coef[:3], solve_noncrossing(y, X, TAUS))


def test_too_many_unknowns_are_refused():
    y, X = draw("smooth", np.random.default_rng(7), 2000, 1)
    with pytest.raises(EstimationError, match="fewer quantiles"):
        solve_noncrossing_effects(y, X, np.arange(2000) % 500, 500, TAUS)
