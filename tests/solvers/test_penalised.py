"""The active-set method against HiGHS, and against its own optimality conditions."""

import numpy as np
import pytest
from scipy.optimize import linprog

from tailreg.solvers.penalised._penalised import PenalisedProblem, Start
from tailreg.solvers.simplex._quantile import check_loss

KINDS = ["smooth", "tied", "stuck", "duplicated", "perfect"]
PENALTIES = {"lasso": (1, 0), "ridge": (0, 1), "enet": (0.5, 0.5), "mixed": None}


def draw(seed, kind, penalty):
    rng = np.random.default_rng(seed)
    rows, width, free = rng.choice([20, 40]), rng.choice([3, 12, 50]), rng.integers(4)
    X = rng.normal(size=(rows, free + width)) + rng.normal(size=(rows, 1))
    if kind in ("tied", "stuck"):
        X = np.round(X / 1.5)
    if kind == "duplicated":
        X[:, -1], X[:, -2], X[-3:] = X[:, free], -X[:, free], X[:3]
    X[:, : min(free, 1)] = 1
    y = X[:, free] - X[:, -1] / 2 + (kind != "perfect") * rng.standard_t(3, rows)
    y = {"tied": np.round(y), "stuck": np.maximum(np.round(y), 0)}.get(kind, y)
    shares = np.tile(PENALTIES[penalty] or (0, 0), (free + width, 1)).astype(float)
    if penalty == "mixed":
        shares = np.array([(1, 0), (0, 1), (0.3, 5)])[rng.integers(3, size=free + width)]
    shares[:free] = 0
    return y, X, rng.choice([0.05, 0.25, 0.5, 0.83]), shares[:, 0], shares[:, 1]


def problem_of(y, X, l1, l2):
    return PenalisedProblem(y, X, (l1 == 0) & (l2 == 0), l2 > 0)


def linearised_minimum(y, X, tau, l1, slope):
    """The least check loss + l1 |b| + slope b, by HiGHS, within a wide box."""
    rows, eye = len(y), np.eye(len(y))
    cost = np.concatenate([l1 + slope, l1 - slope, np.full(rows, tau), np.full(rows, 1 - tau)])
    found = linprog(cost, A_eq=np.hstack([X, -X, eye, -eye]), b_eq=y, bounds=(0, 1e3))
    return found.fun


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("kind", KINDS)
def test_no_point_is_better(kind, penalty):
    # A convex optimum also solves the linear programme with the l2 term replaced by its tangent,
    # and the gap in that programme bounds the gap in the objective.
    for seed in range(8):
        y, X, tau, l1, l2 = draw(seed, kind, penalty)
        lams = np.array([[30.0], [2.0], [0.05]])
        path = problem_of(y, X, l1, l2).solve(tau, lams * l1, lams * l2)
        for lam, b in zip(lams, path, strict=True):
            ours = check_loss(y - X @ b, tau).sum() + lam * l1 @ np.abs(b) + lam * l2 @ b**2
            best = linearised_minimum(y, X, tau, lam * l1, lam * l2 * b)
            assert ours == pytest.approx(best, rel=1e-8, abs=1e-9)


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("kind", KINDS)
def test_the_start_has_no_say(kind, penalty):
    for seed in range(15):
        y, X, tau, l1, l2 = draw(seed, kind, penalty)
        problem, rng = problem_of(y, X, l1, l2), np.random.default_rng(seed)
        lams = np.logspace(4, -2, 7)[:, None]
        path = problem.solve(tau, lams * l1, lams * l2)
        for lam, expected in zip(lams, path, strict=True):
            wild = Start(rng.normal(size=len(l1)), rng.choice(len(y), 5))
            for start in (None, wild):
                b = problem.solve(tau, lam * l1[None], lam * l2[None], start)[0]
                np.testing.assert_allclose(b, expected, rtol=0, atol=1e-9)
                np.testing.assert_array_equal(b[l1 > 0] == 0, expected[l1 > 0] == 0)


@pytest.mark.parametrize("penalty", ["lasso", "ridge"])
def test_a_tied_intercept_is_approached_from_below(penalty):
    rng = np.random.default_rng(0)
    y, X = rng.permutation(20).astype(float), np.c_[np.ones(20), rng.normal(size=(20, 4))]
    l1, l2 = (1e12 * share * np.array([0, 1, 1, 1, 1.0]) for share in PENALTIES[penalty])
    b = problem_of(y, X, l1, l2).solve(0.25, l1[None], l2[None])[0]
    np.testing.assert_allclose(b, [4, 0, 0, 0, 0], atol=1e-9)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_lasso_takes_the_first_of_duplicated_columns(sign):
    rng = np.random.default_rng(1)
    x = rng.normal(size=41)
    X, l1 = np.c_[np.ones(41), x, x, -x], np.array([0, 1, 1, 1.0])
    problem = problem_of(sign * 3 * x + rng.normal(size=41), X, l1, 0 * l1)
    b = problem.solve(0.5, l1[None], 0 * l1[None])[0]
    assert sign * b[1] > 2
    assert b[2:].tolist() == [0, 0]
