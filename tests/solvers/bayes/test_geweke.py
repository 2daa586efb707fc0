"""Geweke's (2004) joint-distribution test of the sampler, under every prior.

Parameters drawn from the prior stay so distributed if one alternately draws data given them and
makes a sweep given the data. Many short chains start from the prior, so their means are independent
and the t statistics need no autocorrelation estimate. The priors are written out here afresh.
"""

import numpy as np
import pytest
from scipy.special import gammaincc, gammainccinv

from tailreg import priors
from tailreg.solvers.bayes import _gibbs, _scales
from tailreg.solvers.bayes._gaussian import Workspace
from tailreg.solvers.bayes._problem import Problem
from tailreg.solvers.bayes._variates import gig, laplace_variance

CHAINS, SWEEPS, DIRECT = 250, 40, 40_000
NOISE = (4.0, 3.0)
# Two groups, as for own lags beside other columns, or for a linear and a nonlinear block.
WIDTHS = (1, 3)
# Of about 30 statistics in each of 25 cases, a correct sampler exceeds this once in 100 seeds.
LIMIT = 4.4


# Each law gives a group's variances (draws by columns) and the numbers that its sweep carries.
def common(variance, width):
    return np.repeat(variance[:, None], width, axis=1), 0.0, 0.0


def horseshoe(rng, size, own):
    overall = (0.5 * rng.standard_cauchy(size[0])) ** 2
    return overall[:, None] * rng.standard_cauchy(size) ** 2, overall, 0.0


def normal_gamma(theta):
    def law(rng, size, own):
        rate = rng.gamma(3, 1 / 2, size[0])
        return rng.gamma(theta, 2 / (theta * rate[:, None]), size), rate, 0.0

    return law


def adaptive_lasso(rng, size, own):
    return rng.exponential(2 / rng.gamma(3, 1 / 2, size)), 0.0, 0.0


def elastic_net(rng, size, own):
    """Li, Xi and Lin's (2010) mixture: (t - 1) / (2 λ2 t), t gamma(1/2) cut to lie above 1."""
    ratio, second = rng.gamma(3, 1 / 2, (2, size[0], 1))
    t = gammainccinv(0.5, rng.random(size) * gammaincc(0.5, ratio)) / ratio
    logs = np.log(np.sqrt(4 * ratio * second)), np.log(second)
    return (t - 1) / (2 * second * t), logs[0][:, 0], logs[1][:, 0]


def dirichlet_laplace(alpha):
    def law(rng, size, own):
        a = alpha or 1 / size[1]
        weights = rng.dirichlet([a] * size[1], size[0])
        overall = rng.gamma(a * size[1], 2, (size[0], 1))
        return rng.exponential(2, size) * (weights * overall) ** 2, 0.0, 0.0

    return law


CASES = {
    "flat": (priors.Flat(2), lambda rng, size, own: (np.full(size, 2.0), 0.0, 0.0)),
    "minnesota": (
        priors.Minnesota(2, 0.25),
        lambda rng, size, own: (np.full(size, 2.0 if own else 0.5), 0.0, 0.0),
    ),
    "minnesota-est": (
        priors.MinnesotaEst(0.5, 2),
        lambda rng, size, own: common(rng.gamma(2, 0.25, size[0]), size[1]),
    ),
    "minnesota-gamma": (
        priors.MinnesotaGamma(2, 0.5),
        lambda rng, size, own: common(rng.exponential(2 if own else 0.5, size[0]), size[1]),
    ),
    "ridge": (
        priors.Ridge(3, 2),
        lambda rng, size, own: common(2 / rng.gamma(3, 1, size[0]), size[1]),
    ),
    "horseshoe": (priors.Horseshoe(0.5), horseshoe),
    "normal-gamma": (priors.NormalGamma(0.3, 3, 2), normal_gamma(0.3)),
    "lasso": (priors.Lasso(3, 2), normal_gamma(1)),
    "adaptive-lasso": (priors.AdaptiveLasso(3, 2), adaptive_lasso),
    "elastic-net": (priors.ElasticNet(3, 2), elastic_net),
    "dirichlet-laplace": (priors.DirichletLaplace(), dirichlet_laplace(None)),
}


def errors(rng, tau, size):
    """At a scale of 1. The asymmetric Laplace is a difference of exponentials."""
    if tau == _gibbs.NORMAL_ERRORS:
        return rng.standard_normal(size)
    return rng.exponential(1 / tau, size) - rng.exponential(1 / (1 - tau), size)


def size_of(sigma, tau):
    return np.sqrt(sigma) if tau == _gibbs.NORMAL_ERRORS else sigma


def from_prior(rng, law, count):
    groups = [law(rng, (count, width), g == 0) for g, width in enumerate(WIDTHS)]
    variance, shared = np.hstack([group[0] for group in groups]), np.empty((count, 2, 2))
    for g, (_, first, second) in enumerate(groups):
        shared[:, g, 0], shared[:, g, 1] = first, second
    coef = np.sqrt(variance) * rng.standard_normal(variance.shape)
    return coef, variance, shared, NOISE[1] / rng.gamma(NOISE[0], 1, count)


def measures(coef, variance, shared, sigma, y, X, tau):
    """Of single parameters, of pairs of them, and of parameters with the data."""
    residual = (y - coef @ X.T) / size_of(sigma, tau)[:, None]
    return np.column_stack(
        [
            coef[:, :2],
            np.abs(coef[:, 1:3]).sum(axis=1),
            variance[:, :2],
            variance[:, 1] / variance[:, 2],
            coef[:, 1] ** 2 / variance[:, 1],
            coef[:, 1] * coef[:, 2],
            shared[:, 1],
            shared[:, 1, 0] * variance[:, 1],
            sigma,
            residual.sum(axis=1),
            np.abs(residual).sum(axis=1),
            np.sum(residual * (coef @ X.T), axis=1),
        ]
    )


def worst_statistic(prior, law, rows, tau, advance=_gibbs.advance, chains=CHAINS):
    rng = np.random.default_rng(0)
    X = 2 * rng.standard_normal((rows, sum(WIDTHS)))
    groups = [(width, prior._mixing(width, g == 0)) for g, width in enumerate(WIDTHS)]
    problem = Problem.build(np.zeros(rows), X, groups, NOISE)
    work, total, kept = Workspace.of(problem), np.zeros(7), np.empty((1, 7))

    coef, *_, sigma = direct = from_prior(rng, law, DIRECT)
    y = coef @ X.T + size_of(sigma, tau)[:, None] * errors(rng, tau, (DIRECT, rows))
    reference = np.sort(measures(*direct, y, X, tau), axis=0)

    visited = []
    for coef, variance, shared, sigma in zip(*from_prior(rng, law, chains), strict=True):
        state = _gibbs.GibbsState(coef, X @ coef, variance, shared)
        for error in errors(rng, tau, (SWEEPS, rows)):
            problem.y[:] = X @ coef + size_of(sigma, tau) * error
            assert advance(rng, problem, tau, state, work, 1, 1, total, kept, None)
            sigma = kept[0, 4]
            visited.append((coef.copy(), variance.copy(), shared.copy(), sigma, problem.y.copy()))
    found = measures(*map(np.array, zip(*visited, strict=True)), X, tau)

    # Ranks in the prior's sample are uniform, however heavy its tails.
    varying = np.flatnonzero(reference[0] < reference[-1])
    ranks = np.array([np.searchsorted(reference[:, j], found[:, j]) for j in varying]) / DIRECT
    moments = np.concatenate([12**0.5 * (ranks - 0.5), 180**0.5 * ((ranks - 0.5) ** 2 - 1 / 12)])
    means = moments.reshape(-1, chains, SWEEPS).mean(axis=2)
    return np.abs(means.mean(axis=1) / np.sqrt(means.var(axis=1) / chains + 1 / DIRECT)).max()


def test_every_prior_has_a_case():
    assert set(CASES) == {kind.name for kind in priors.Prior.__subclasses__()}


@pytest.mark.parametrize(("rows", "tau"), [(6, 0.2), (3, 0.7)], ids=["narrow", "wide"])
@pytest.mark.parametrize("name", CASES)
def test_a_sweep_keeps_the_joint_distribution(name, rows, tau):
    assert worst_statistic(*CASES[name], rows, tau) < LIMIT


def test_a_sharp_spike():
    assert worst_statistic(priors.DirichletLaplace(0.1), dirichlet_laplace(0.1), 6, 0.2) < LIMIT


def test_the_normal_errors_of_the_sparse_summary():
    assert worst_statistic(*CASES["horseshoe"], 6, _gibbs.NORMAL_ERRORS) < LIMIT


def test_it_catches_a_mean_without_the_skew_term(monkeypatch):
    right = _gibbs._draw_errors

    def wrong(rng, problem, tau, fitted, target, noise):
        sigma = right(rng, problem, tau, fitted, target, noise)
        target[:] = problem.y
        return sigma

    monkeypatch.setattr(_gibbs, "_draw_errors", wrong)
    assert worst_statistic(*CASES["ridge"], 6, 0.2, _gibbs.advance.py_func, 40) > 2 * LIMIT


def test_it_catches_dirichlet_laplace_steps_in_the_wrong_order(monkeypatch):
    def wrong(rng, law, given, coef, variance, shared):
        for j in range(len(coef)):
            stale, fresh = (gig(rng, given[0] - 1, 1.0, 2 * abs(coef[j])) for _ in range(2))
            exponential = laplace_variance(rng, coef[j], stale) / stale**2
            variance[j] = _scales.bounded(exponential * fresh**2)

    monkeypatch.setattr(_gibbs, "draw_variances", wrong)
    case = CASES["dirichlet-laplace"]
    assert worst_statistic(*case, 6, 0.2, _gibbs.advance.py_func, 80) > LIMIT
