"""Variational Bayes: its bound, and its optimum against plain coordinate ascent."""

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from tailreg import priors
from tailreg.solvers.bayes._bounds import STEPS, gig_moments
from tailreg.solvers.bayes._problem import FIXED, Mixing, Problem
from tailreg.solvers.bayes._variational import Point, _Ascent, approximate

PRIORS = {kind.name: kind() for kind in priors.Prior.__subclasses__()}
every_prior = pytest.mark.parametrize("name", PRIORS)


def problem_of(prior, rows, width):
    rng = np.random.default_rng(0)
    X = np.column_stack([np.ones(rows), rng.standard_normal((rows, width))])
    y = 0.7 * X[:, 1] - 0.4 * X[:, 2] + 0.5 * rng.standard_t(4, rows)
    return Problem.build(
        y, X, [(1, Mixing(FIXED, (1000.0,))), (width, prior._mixing(width, False))]
    )


@every_prior
@pytest.mark.parametrize(("rows", "width", "tau"), [(60, 8, 0.1), (25, 60, 0.9)])
def test_the_bound_never_falls(name, rows, width, tau):
    """Neither in plain rounds, which nothing checks as they run, nor in the accelerated ones."""
    prior = priors.Flat(10) if name == "flat" else PRIORS[name]
    problem = problem_of(prior, rows, width)
    ascent, start = _Ascent(problem, tau), Point.first(problem, tau)
    visits = [ascent(np.concatenate(start))]
    for _ in range(80):
        visits.append(ascent(visits[-1].then))
    assert np.diff([visit.elbo for visit in visits]).min() > -1e-9
    found = approximate(problem, tau, 1e-6, 2000)
    assert found.converged and found.elbo[-1] > found.elbo[0] + 0.5
    assert np.diff(found.elbo).min() > -1e-8


def expectation(log_density, function):
    """Over a positive variable, by a sum over its logarithm."""
    x = np.exp(np.linspace(-45, 25, 3001))[:, None]
    log_mass = log_density(x) + np.log(x)
    return (special.softmax(log_mass, axis=0) * function(x)).sum(axis=0)


def precision_under(log_prior, squares):
    """E[1/v] for a variance v behind normal coefficients: a column of `squares` for each v."""
    count, total = len(squares), squares.sum(axis=0)
    return expectation(lambda v: log_prior(v) - (count * np.log(v) + total / v) / 2, np.reciprocal)


def normal_gamma(theta):
    def precisions(squares):
        def law(v, rate):
            return (theta - 1.5) * np.log(v) - (theta * rate * v + squares / v) / 2

        def gap(log_rate):
            total = expectation(lambda v: law(v, np.exp(log_rate)), lambda v: v).sum()
            return np.log((0.01 + theta * len(squares)) / (0.01 + theta * total / 2)) - log_rate

        rate = np.exp(optimize.brentq(gap, -5, 12))
        return expectation(lambda v: law(v, rate), np.reciprocal)

    return precisions


def horseshoe(squares):
    def local(overall):
        return precision_under(lambda v: -np.log(v) / 2 - np.log1p(v), overall * squares[None])

    def gap(log_overall):
        overall = np.exp(log_overall)
        rate = 1 / (1 + overall) + local(overall) @ squares / 2
        return np.log((len(squares) + 1) / 2 / rate) - log_overall

    overall = np.exp(optimize.brentq(gap, -5, 15))
    return overall * local(overall)


def adaptive_lasso(squares):
    rate = np.ones(len(squares))
    for _ in range(300):
        rate = 1.1 / (0.1 + (np.sqrt(squares / rate) + 1 / rate) / 2)
    return np.sqrt(rate / squares)


def dirichlet_laplace(squares):
    size, alpha = np.sqrt(squares), 1 / len(squares)
    return expectation(lambda d: (alpha - 2) * np.log(d) - d / 2 - size / d, np.reciprocal) / size


def elastic_net(squares):
    def cost(logs):
        first, second = np.exp(logs)
        area = integrate.quad(lambda b: np.exp(-first * b - second * b * b), 0, np.inf)[0]
        pair = np.array([first**2 / (4 * second), second])
        prior = np.sum(stats.gamma.logpdf(pair, 0.1, scale=10) + np.log(pair))
        return np.sum(np.log(area) + first * np.sqrt(squares) + second * squares) - prior

    best = optimize.minimize(cost, [1, 1], method="Nelder-Mead", options={"xatol": 1e-7}).x
    return np.exp(best[0]) / np.sqrt(squares) + 2 * np.exp(best[1])


# Expected prior precisions given the coefficients' second moments, under each default prior.
PRECISIONS = {
    "flat": lambda squares: 1e-6,
    "minnesota": lambda squares: 100.0,
    "minnesota-est": lambda squares: precision_under(lambda v: -v / 0.04, squares[:, None]),
    "minnesota-gamma": lambda squares: precision_under(lambda v: -v / 0.01, squares[:, None]),
    "ridge": lambda squares: precision_under(
        lambda v: -1.01 * np.log(v) - 0.01 / v, squares[:, None]
    ),
    "horseshoe": horseshoe,
    "normal-gamma": normal_gamma(0.1),
    "lasso": normal_gamma(1.0),
    "adaptive-lasso": adaptive_lasso,
    "elastic-net": elastic_net,
    "dirichlet-laplace": dirichlet_laplace,
}


@every_prior
@pytest.mark.parametrize("tau", [0.1, 0.6])
def test_the_optimum_solves_the_mean_field_equations(name, tau):
    """As Prüser and Huber (2024) write them, with dense matrices and numerical expectations."""
    problem = problem_of(PRIORS[name], 50, 6)
    found = approximate(problem, tau, 1e-9, 2000)
    _, noise, variance = found.point.regression(problem, tau)
    X, y = problem.columns.T, problem.y
    cov = np.linalg.inv((X.T / noise) @ X + np.diag(1 / variance))
    theta, kappa2 = (1 - 2 * tau) / (tau * (1 - tau)), 2 / (tau * (1 - tau))
    r = y - X @ found.coef
    r2, rate = r**2 + np.diag(X @ cov @ X.T), 1.0
    for _ in range(200):
        a, b = rate * (2 + theta**2 / kappa2), rate * r2 / kappa2
        z, inverse_z = np.sqrt(b / a) + 1 / a, np.sqrt(a / b)
        spread = (r2 * inverse_z - 2 * theta * r + theta**2 * z) / (2 * kappa2)
        rate = (0.01 + 1.5 * len(y)) / (0.01 + z.sum() + spread.sum())
    squares = (found.coef**2 + np.diag(cov))[1:]
    precision = np.append(1e-3, PRECISIONS[name](squares) * np.ones(6))
    again = np.linalg.inv((X.T * (rate * inverse_z / kappa2)) @ X + np.diag(precision))
    np.testing.assert_allclose(1 / variance, precision, rtol=1e-4)
    np.testing.assert_allclose(np.diag(again), np.diag(cov), rtol=1e-4)
    mean = again @ X.T @ (rate * (y * inverse_z - theta) / kappa2)
    np.testing.assert_allclose(found.coef, mean, atol=1e-5)


@every_prior
def test_each_bound_has_the_slope_that_its_precisions_imply(name):
    law, parameters = PRIORS[name]._mixing(4, False)
    step, given = STEPS[law], np.array(parameters)
    squares, shared = np.array([1e-4, 0.01, 0.2, 3.0]), np.ones(2)
    for _ in range(500):
        shared = np.array(step(given, squares, shared).shared)
    ends = [step(given, squares * np.exp(h), shared).bound for h in (-1e-5, 1e-5)]
    precision = step(given, squares, shared).precision
    assert (ends[1] - ends[0]) / 2e-5 == pytest.approx(-np.sum(precision * squares) / 2, rel=1e-4)


@pytest.mark.parametrize("p", [-900.5, -3.0, -0.4, 0.0, 0.5, 7.25])
@pytest.mark.parametrize(("a", "b"), [(2.0, 1e-6), (0.5, 3.0), (400.0, 900.0)])
def test_gig_moments_against_integration(p, a, b):
    logs, gap = np.linspace(-30, 8, 40_001, retstep=True)
    height = p * logs - (a * np.exp(logs) + b * np.exp(-logs)) / 2
    mass = special.softmax(height)
    area = special.logsumexp(height) + np.log(gap / 2)
    expected = area, mass @ np.exp(logs), mass @ np.exp(-logs)
    np.testing.assert_allclose(gig_moments(p, a, b), expected, rtol=1e-7)
