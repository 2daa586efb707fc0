"""The columns-by-columns and rows-by-rows forms, against dense algebra and each other."""

import numpy as np
import pytest

from tailreg.solvers.bayes import _normal
from tailreg.solvers.bayes._gaussian import Workspace, draw_coefficients, factor, moments
from tailreg.solvers.bayes._gibbs import run_chain
from tailreg.solvers.bayes._problem import FIXED, HORSESHOE, INVERSE_GAMMA, Mixing, Problem
from tailreg.solvers.bayes._variational import approximate
from tailreg.stats._mixing import mixing

# With one variance for each group, the wide form reuses the groups' Gram matrices.
LAWS = {"shared": Mixing(INVERSE_GAMMA, (1.0, 0.1)), "local": Mixing(HORSESHOE, (1.0,))}
every_law = pytest.mark.parametrize("law", LAWS)
every_form = pytest.mark.parametrize("wide", [False, True, None])
every_shape = pytest.mark.parametrize("shape", [(30, 6), (60, 45), (12, 25)], ids=str)


def problem_of(shape, law, wide):
    rng = np.random.default_rng(0)
    X = rng.standard_normal(shape)
    groups = [(1, Mixing(FIXED, (10.0,))), (2, LAWS[law]), (shape[1] - 3, LAWS[law])]
    return Problem.build(X[:, 1] + rng.standard_normal(shape[0]), X, groups, wide=wide)


def normal_law(problem, law):
    """Noise and prior variances, and the posterior's mean and covariance under them."""
    rng, X = np.random.default_rng(1), problem.columns.T
    noise, variance = np.exp(rng.normal(size=len(X))), np.exp(2 * rng.normal(size=X.shape[1]))
    if law == "shared":
        variance = np.repeat(variance[:3], np.diff(problem.edges))
    cov = np.linalg.inv((X.T / noise) @ X + np.diag(1 / variance))
    return noise, variance, cov @ X.T @ (problem.y / noise), cov


def test_the_form_follows_the_shape():
    assert not problem_of((12, 12), "local", None).wide
    wide = problem_of((12, 13), "local", None)
    assert wide.wide and Workspace.of(wide).root.shape == (12, 12)


@every_law
@every_form
@every_shape
def test_moments(shape, wide, law):
    problem = problem_of(shape, law, wide)
    noise, variance, mean, cov = normal_law(problem, law)
    work, X = Workspace.of(problem), problem.columns.T
    assert factor(problem, noise, variance, work)
    expected = mean, np.diag(cov), X @ mean, np.diag(X @ cov @ X.T), np.linalg.slogdet(cov)[1]
    found = moments(problem, problem.y, noise, variance, work, True)
    for ours, theirs in zip(found, expected, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-8)
    weights = np.arange(shape[1]) - 2.0
    std = _normal.contrast_std(problem, noise, variance, weights)
    assert std == pytest.approx(np.sqrt(weights @ cov @ weights), rel=1e-8)


@every_law
@pytest.mark.parametrize("wide", [False, True])
def test_draws_have_the_normal_law(wide, law):
    problem, count = problem_of((12, 15), law, wide), 4000
    noise, variance, mean, cov = normal_law(problem, law)
    work, rng = Workspace.of(problem), np.random.default_rng(2)
    factor(problem, noise, variance, work)
    draws, fitted = np.empty((count, 15)), np.empty(12)
    for draw in draws:
        draw_coefficients(rng, problem, problem.y, noise, variance, work, draw, fitted)
    np.testing.assert_allclose(fitted, draws[-1] @ problem.columns, atol=1e-10)
    white = np.linalg.solve(np.linalg.cholesky(cov), (draws - mean).T)
    assert np.abs(white.mean(axis=1)).max() < 4 / np.sqrt(count)
    assert np.abs(np.cov(white) - np.eye(15)).max() < 4 * np.sqrt(2 / count)


@every_law
@every_shape
def test_variational_bayes_is_the_same_in_both(shape, law):
    problems = [problem_of(shape, law, wide) for wide in (False, True)]
    narrow, wide = (approximate(p, 0.2, 1e-9, 2000) for p in problems)
    assert narrow.converged and wide.converged
    np.testing.assert_allclose(wide.coef, narrow.coef, atol=1e-7)
    assert wide.elbo[-1] == pytest.approx(narrow.elbo[-1], abs=1e-7)


@every_law
def test_the_sampler_is_the_same_in_both(law):
    means, variances = [], []
    for wide in (False, True):
        problem = problem_of((20, 14), law, wide)
        draws = run_chain(np.random.default_rng(3), problem, 0.2, 20_000, 500, keep=True).draws
        draws = np.delete(draws, 15, axis=1)  # The fixed variance.
        means.append(draws.mean(axis=0))
        variances.append(draws.var(axis=0) / mixing(draws[None])[1])
    assert np.abs((means[0] - means[1]) / np.sqrt(sum(variances))).max() < 4


def test_a_matrix_that_is_not_finite_is_reported():
    problem = problem_of((12, 25), "local", None)
    assert not factor(problem, np.ones(12), np.full(25, np.inf), Workspace.of(problem))
