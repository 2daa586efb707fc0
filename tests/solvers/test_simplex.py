import numpy as np
import pytest
from scipy.optimize import linprog

import tailreg as tr
from tailreg.solvers.penalised._quantile_factors import regress
from tailreg.solvers.simplex._quantile import (
    check_loss,
    solve,
    solve_each,
    solve_varying,
    solve_windows,
)

TAUS = np.array([0.01, 0.1, 0.25, 0.5, 0.9])
KINDS = ["continuous", "tied", "binary", "collinear", "scaled", "zero-bound", "perfect", "trend"]


def problem(kind, seed, n=None):
    rng = np.random.default_rng(seed)
    n, k = n or int(rng.integers(20, 160)), int(rng.integers(2, 9))
    X = np.column_stack([np.ones(n), rng.normal(size=(n, k))])
    y = X @ rng.normal(size=k + 1) + rng.standard_t(3, size=n)
    if kind == "tied":
        X, y = np.round(X), np.round(y) / 10
    elif kind == "binary":
        X, y = (X > 0).astype(float), (y > 0).astype(float)
    elif kind == "collinear":
        X[:, -1] = X[:, -2] + 1e-6 * rng.normal(size=n)
    elif kind == "scaled":
        X, y = X * 10.0 ** rng.integers(-9, 10, size=k + 1), y * 1e-6
    elif kind == "zero-bound":
        y, X[:, 1] = np.maximum(y, 0), np.arange(n) == n // 2
    elif kind == "perfect":
        y = X @ np.arange(k + 1.0)
    elif kind == "trend":
        X, y = np.column_stack([X[:, :2], *(np.arange(n) ** p for p in (1, 2, 3))]), np.round(y)
    return y, X


def highs_loss(y, X, tau):
    """The optimum from the dual, on an orthonormal basis so that HiGHS's tolerances hold."""
    U, sizes, _ = np.linalg.svd(X / np.maximum(np.abs(X).max(axis=0), 1e-300), full_matrices=False)
    U, unit = U[:, sizes > 1e-11], np.abs(y).max() or 1.0
    dual = linprog(-y / unit, A_eq=U.T, b_eq=np.zeros(U.shape[1]), bounds=(tau - 1, tau))
    return -dual.fun * unit


def loss(y, X, coef, tau):
    return check_loss(y - X @ np.nan_to_num(coef), tau).sum()


@pytest.mark.parametrize("kind", KINDS)
def test_objective_equals_highs(kind):
    for seed in range(12):
        y, X = problem(kind, seed)
        for tau, coef in zip(TAUS, solve(y, X, TAUS).T, strict=True):
            best = pytest.approx(highs_loss(y, X, tau), rel=1e-9, abs=1e-12 * np.abs(y).sum())
            assert loss(y, X, coef, tau) == best


@pytest.mark.parametrize("whole", [False, True])
def test_coefficients_that_vanish_beside_many_zero_cells(whole):
    """Rounding in such a coefficient is all that is left of some residuals.

    It is rare, so there are many problems, and the active-set method is the quick reference.
    """
    for seed in range(300):
        rng = np.random.default_rng(seed)
        X, Y = rng.normal(size=(60, 3)), rng.normal(size=(20, 60))
        if whole:
            X, Y = X.round(), Y.round() * (Y > 0.5) + rng.integers(-1, 2, (20, 3)) @ X.round().T
        else:
            X, Y = (X > 0.5).astype(float), Y.round()
        tau = TAUS[seed % len(TAUS)]
        found = np.array([solve(y, X, np.array([tau]))[:, 0] for y in Y])
        losses = [check_loss(Y - b @ X.T, tau).sum(axis=1) for b in (found, regress(X, Y, tau))]
        np.testing.assert_allclose(*losses, rtol=1e-9, atol=1e-12)


def near_and_tame_losses(seed, own, rotated=False):
    """Median losses on tied data: with a nearly repeated column, and on the same span without."""
    rng = np.random.default_rng(seed)
    X, y = np.c_[np.ones(200), rng.normal(size=(200, 5)) > 1], rng.normal(size=200).round()
    X = X @ np.linalg.qr(rng.normal(size=(6, 6)))[0] if rotated else X
    near = np.c_[X[:, :-1], X[:, -2] + own * X[:, -1]]
    return [loss(y, Z, tr.quantreg(y, Z, 0.5), 0.5) for Z in (near, X)]


def test_ties_on_nearly_collinear_columns_do_not_cycle():
    for seed in range(1500):
        found, best = near_and_tame_losses(seed, 1e-6)
        assert found == pytest.approx(best, rel=1e-9)


@pytest.mark.parametrize("own", [1e-7, 1e-8, 1e-9])
def test_rounding_in_nearly_collinear_columns_is_no_pivot(own):
    """Such a pivot makes the basis singular."""
    for seed in range(700):
        found, best = near_and_tame_losses(seed, own, rotated=seed % 2 == 1)
        # The last column holds its own part only to a relative 1e-16 / own.
        assert found == pytest.approx(best, rel=1e-14 / own)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("length", [None, 30])
def test_warm_starts_equal_cold_fits(kind, length):
    for seed in range(4):
        y, X = problem(kind, seed, n=200)
        ends = np.arange(30, 201)
        starts = np.zeros_like(ends) if length is None else ends - length
        path = solve_windows(y, X, starts, ends, TAUS)
        for lo, hi, warm in zip(starts, ends, path, strict=True):
            cold = np.column_stack([solve(y[lo:hi], X[lo:hi], np.array([t])) for t in TAUS])
            np.testing.assert_array_equal(np.isnan(warm), np.isnan(cold))
            gap = X[lo:hi] @ np.nan_to_num(warm - cold)
            assert np.abs(gap).max() <= 1e-8 * np.abs(y).max()


@pytest.mark.parametrize("kind", ["continuous", "tied", "binary"])
def test_units_and_row_order_do_not_matter(kind):
    for seed in range(10):
        y, X = problem(kind, seed, n=100)
        units = 10.0 ** np.linspace(-9, 9, X.shape[1])
        order = np.random.default_rng(seed).permutation(100)
        rescaled = solve(1e-6 * y[order], X[order] * units, TAUS) * units[:, None] * 1e6
        np.testing.assert_allclose(rescaled, solve(y, X, TAUS), atol=1e-9)


def test_a_tie_goes_to_the_lower_order_statistic():
    y = np.random.default_rng(0).permutation(np.arange(1.0, 101))
    assert tr.quantreg(y, np.ones(100), [0.5, 0.05, 0.95]).tolist() == [[50, 5, 95]]


def test_each_column_alone():
    y, X = problem("tied", 3)
    found = solve_each(y, X[:, 1:], np.array([0]), np.array([len(y)]), TAUS)
    for c in range(1, X.shape[1]):
        np.testing.assert_allclose(found[c - 1, 0].T, solve(y, X[:, [0, c]], TAUS))


def test_a_repeated_column_is_nan():
    y, X = problem("continuous", 0)
    with pytest.warns(tr.AliasedTermWarning, match="Column 2"):
        coef = tr.quantreg(y, np.column_stack([X[:, :2], 3 * X[:, 1], X[:, 2:]]), 0.3)
    np.testing.assert_allclose(np.delete(coef, 2), tr.quantreg(y, X, 0.3))
    assert np.isnan(coef[2])


@pytest.mark.parametrize(
    ("y", "X", "tau", "message"),
    [
        ([1, 2, np.nan], np.ones(3), 0.5, r"y\[2\]"),
        ([1, 2, 3], np.ones(4), 0.5, "shape"),
        ([1, 2], np.eye(2, 3), 0.5, "ridge"),
        ([1, 2, 3], np.ones(3), 5, "Did you mean 0.05"),
        (["a", "b"], np.ones(2), 0.5, "numbers"),
    ],
)
def test_bad_arrays(y, X, tau, message):
    with pytest.raises(tr.TailregError, match=message):
        tr.quantreg(y, X, tau)


@pytest.mark.parametrize("kind", KINDS)
def test_preprocessing_many_rows_changes_nothing(kind):
    y, X = problem(kind, 1, n=20_000)
    plain = solve_windows(y, X, np.array([0]), np.array([len(y)]), TAUS)[0]
    gap = X @ np.nan_to_num(solve(y, X, TAUS) - plain)
    assert np.abs(gap).max() <= 1e-8 * np.abs(y).max()


@pytest.mark.parametrize("rounded", [False, True])
def test_an_interior_start_changes_nothing(rounded):
    X = np.random.default_rng(0).normal(size=(400, 131))
    X = np.round(X) if rounded else X
    y, X = X[:, 0] + X[:, 1], np.column_stack([np.ones(400), X[:, 1:], X[:, 5]])
    coef = solve(y, X, TAUS[1:3])
    np.testing.assert_allclose(coef, solve_windows(y, X, [0], [400], TAUS[1:3])[0], atol=1e-8)
    assert loss(y, X, coef[:, 1], 0.25) == pytest.approx(highs_loss(y, X, 0.25), rel=1e-9)


def test_columns_that_change_with_the_window():
    y, X = problem("continuous", 1, n=60)
    path = X[:, 1] + 0.1 * np.random.default_rng(0).normal(size=(20, 60))
    ends = np.arange(41, 61)
    found = solve_varying(y, X, ends - 40, ends, TAUS, np.arange(60), [(1, path)])
    for w, end in enumerate(ends):
        X[:, 1] = path[w]
        np.testing.assert_allclose(found[w], solve(y[end - 40 : end], X[end - 40 : end], TAUS))


@pytest.mark.parametrize("groups", [12, 140], ids=["simplex", "interior-point start"])
def test_a_tie_in_every_group_goes_to_the_lower_value(groups):
    y = np.random.default_rng(5).normal(size=(groups, 20))
    coef = tr.quantreg(y.ravel(), np.repeat(np.eye(groups), 20, axis=0), [0.05, 0.5, 0.9])
    np.testing.assert_array_equal(coef, np.sort(y)[:, [0, 9, 17]])
