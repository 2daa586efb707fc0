"""The simplex with group intercepts, against the same linear program in HiGHS."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import linprog

import tailreg as tr
from tailreg.solvers.effects._effects import resample_effects, solve_effects

TAUS = np.array([0.1, 0.25, 0.5, 0.8])
KINDS = ["smooth", "stepped", "binary", "common", "copied", "exact"]


def draw(kind, rng, count, periods, k):
    groups = np.tile(np.arange(count), periods)
    n = len(groups)
    X = rng.normal(size=(n, k))
    y = X.sum(axis=1) + rng.normal(size=count)[groups] + rng.standard_t(3, n)
    if kind == "stepped":
        X, y = np.round(X) / 10, np.round(y) / 10
    if kind == "binary":
        X, y = 1.0 * (X > 0.3), 1.0 * (y > 0.5)
    if kind in ("common", "copied"):
        X, y = np.round(X[::count]).repeat(count, axis=0), np.round(y)
    if kind == "copied":
        y = y[::count].repeat(count)
    if kind == "exact":
        y = X.sum(axis=1) / 3 + groups / 7
    return y, X, groups


def fit(y, X, groups, count, taus=TAUS, **options):
    coef, effects = solve_effects(y, X, groups, count, [0], [len(y)], taus, **options)
    return coef[0], effects[0]


def objective(y, X, groups, coef, effects, tau, lam, weights):
    coef, effects = np.nan_to_num(coef), np.nan_to_num(effects)
    residual = y - X @ coef - effects[groups]
    return weights @ (residual * (tau - (residual < 0))) + lam * np.abs(effects).sum()


def highs(y, X, groups, count, tau, lam, weights):
    n, k = X.shape
    dummies = sparse.csr_matrix((np.ones(n), (np.arange(n), groups)), (n, count))
    A = sparse.hstack([X, dummies, -dummies, sparse.eye(n), -sparse.eye(n)])
    cost = np.r_[np.zeros(k), np.full(2 * count, lam), tau * weights, (1 - tau) * weights]
    bounds = [(None, None)] * k + [(0, None)] * (2 * count + 2 * n)
    return linprog(cost, A_eq=A, b_eq=y, bounds=bounds).fun


@pytest.mark.parametrize("lam", [0.0, 0.5, 3.0])
@pytest.mark.parametrize("kind", KINDS)
def test_reaches_the_optimum(kind, lam):
    rng = np.random.default_rng(1)
    for count, periods, k in [(1, 20, 2), (6, 20, 0), (7, 20, 3), (30, 4, 2), (3, 2, 5)]:
        y, X, groups = draw(kind, rng, count, periods, k)
        X = np.c_[np.ones(len(y)), X] if lam else X
        for weights in (np.ones(len(y)), rng.integers(0, 4, len(y)) / 2):
            coef, effects = fit(y, X, groups, count, lam=lam, weights=weights)
            for j, tau in enumerate(TAUS):
                ours = objective(y, X, groups, coef[:, j], effects[:, j], tau, lam, weights)
                assert ours == pytest.approx(
                    highs(y, X, groups, count, tau, lam, weights), abs=1e-8
                )


@pytest.mark.parametrize("kind", KINDS)
def test_ties_fall_as_in_the_plain_simplex(kind):
    y, X, groups = draw(kind, np.random.default_rng(2), 5, 20, 2)
    plain = tr.quantreg(y, np.c_[X, np.eye(5)[groups]], TAUS)
    assert_allclose(np.vstack(fit(y, X, groups, 5)), plain, atol=1e-10)


@pytest.mark.parametrize("lam", [0.0, 1.0])
@pytest.mark.parametrize("kind", KINDS)
def test_windows_equal_fresh_fits(kind, lam):
    y, X, groups = draw(kind, np.random.default_rng(3), 6, 40, 2)
    X = np.c_[np.ones(len(y)), X] if lam else X
    ends = np.arange(3, len(y), 9)
    for starts in (0 * ends, np.maximum(ends - 60, 0)):
        coef, effects = solve_effects(y, X, groups, 6, starts, ends, TAUS, lam)
        for w, rows in enumerate(map(slice, starts, ends)):
            fresh = fit(y[rows], X[rows], groups[rows], 6, TAUS[::-1], lam=lam)
            assert_allclose(np.r_[coef[w], effects[w]], np.vstack(fresh)[:, ::-1], atol=1e-10)


@pytest.mark.parametrize("kind", KINDS)
def test_resamples_equal_fits_to_repeated_rows(kind):
    rng = np.random.default_rng(4)
    y, X, groups = draw(kind, rng, 5, 20, 2)
    periods, counts = np.arange(100) // 5, rng.multinomial(20, np.full(20, 0.05), 8)
    coef, effects = resample_effects(y, X, groups, 5, counts, periods, TAUS)
    for b, times in enumerate(counts):
        rows = np.arange(100).repeat(times[periods])
        fresh = fit(y[rows], X[rows], groups[rows], 5)
        assert_allclose(np.r_[coef[b], effects[b]], np.vstack(fresh), atol=1e-10)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("unit", [1e-30, 3e17])
def test_units_do_not_matter(kind, unit):
    y, X, groups = draw(kind, np.random.default_rng(5), 8, 20, 3)
    units = np.array([1e-12, 7.0, 1e15])
    coef, effects = fit(y * unit, X * units, groups, 8, weights=np.full(160, unit))
    scaled = np.r_[coef * units[:, None], effects] / unit
    assert_allclose(scaled, np.vstack(fit(y, X, groups, 8)), atol=1e-10)


def test_absorbed_columns_and_absent_groups():
    y, X, groups = draw("smooth", np.random.default_rng(6), 4, 15, 2)
    wide = np.c_[groups / 3, X[:, 0], 0.1 * X[:, 0] + 100 * groups, 0 * y, X[:, 1]]
    coef, effects = fit(y, wide, groups, 5)
    assert np.isnan(coef[[0, 2, 3]]).all() and np.isnan(effects[4]).all()
    assert_array_equal(np.r_[coef[[1, 4]], effects[:4]], np.vstack(fit(y, X, groups, 4)))
    coef, effects = fit(y, wide, groups, 5, lam=1.0)
    assert_array_equal(np.isnan(coef[:, 0]), [False, False, True, True, False])
    assert_array_equal(effects[4], 0.0)


def test_a_huge_penalty_pools():
    y, X, groups = draw("smooth", np.random.default_rng(7), 4, 15, 2)
    X = np.c_[np.ones(60), X]
    coef, effects = fit(y, X, groups, 4, lam=1e30)
    assert_allclose(coef, tr.quantreg(y, X, TAUS), atol=1e-12)
    assert_array_equal(effects, 0.0)


@pytest.mark.parametrize(
    ("h", "tau", "n", "slopes", "loss"),
    [
        (1, 0.05, 4200, [0.034015, -0.147141], 535.85918),
        (1, 0.5, 4200, [0.203596, -0.026343], 1699.66648),
        (4, 0.05, 4128, [-0.025537, -0.050285], 563.21397),
    ],
)
def test_the_countries_of_brownlees_and_souza(real_data, h, tau, n, slopes, loss):
    gdp, nfci = (
        pd.read_csv(real_data / "countries" / name, index_col=1).iloc[:, 1:]["1973-Q1":"2016-Q4"]
        for name in ("gdp.csv", "nfci.csv")
    )
    gdp, nfci = gdp.to_numpy(), nfci[gdp.columns].to_numpy()
    y, X, groups = gdp[h:].ravel(), np.c_[gdp[:-h].ravel(), nfci[:-h].ravel()], np.arange(n) % 24
    coef, effects = fit(y, X, groups, 24, [tau])
    assert_allclose(coef[:, 0], slopes, atol=1e-5)
    ours = objective(y, X, groups, coef[:, 0], effects[:, 0], tau, 0.0, np.ones(n))
    assert ours == pytest.approx(loss, abs=1e-5)


@pytest.mark.parametrize("tau", [1e-15, 1e-6, 1 - 1e-6])
def test_an_extreme_quantile_bounds_every_group(tau):
    y, X, groups = draw("smooth", np.random.default_rng(8), 5, 20, 2)
    coef, effects = fit(y, X, groups, 5, [tau])
    inside = np.sign(0.5 - tau) * (y - X @ coef[:, 0] - effects[groups, 0])
    assert_allclose(inside.reshape(20, 5).min(axis=0), 0.0, atol=1e-12)


def test_a_column_that_only_rounding_sets_apart_is_aliased():
    y, X, groups = draw("smooth", np.random.default_rng(9), 4, 15, 2)
    coef, _ = fit(y, np.c_[X[:, 0], X[:, 0] + 1e-7 * X[:, 1], X[:, 1]], groups, 4)
    assert_array_equal(np.isnan(coef[:, 0]), [False, False, True])
