"""The inverse Gaussian and generalised inverse Gaussian draws, far into extreme parameters."""

import numpy as np
import pytest
from scipy import stats

from tailreg.solvers.bayes._variates import gig, reciprocal_root

DRAWS = 2000
# About 70 tests share this level.
LEVEL = 2e-4


def reciprocals(reach, spread):
    rng = np.random.default_rng(0)
    pairs = zip(rng.standard_normal(5 * DRAWS), rng.random(5 * DRAWS), strict=True)
    return np.array([reciprocal_root(reach, spread, *pair) for pair in pairs])


def gig_draws(p, a, b):
    rng = np.random.default_rng(1)
    return np.array([gig(rng, p, a, b) for _ in range(DRAWS)])


def gig_cdf(p, a, b):
    """The density of the logarithm, summed on a grid that closes in on its mass."""
    grid = np.linspace(-340, 340, 20_001)
    for _ in range(3):
        with np.errstate(over="ignore"):
            height = p * grid - 2 * np.sqrt(a * b) * np.sinh(grid / 2) ** 2
        inside, used = np.flatnonzero(height > height.max() - 40), grid
        grid = np.linspace(grid[inside[0] - 1], grid[inside[-1] + 1], 20_001)
    density = np.exp(height - height.max())
    mass = (np.cumsum(density) - density / 2) / density.sum()
    return lambda x: np.interp(np.log(x) - np.log(b / a) / 2, used, mass)


@pytest.mark.parametrize("spread", [1e-12, 1.0, 1e12])
@pytest.mark.parametrize("ratio", [1e-14, 1e-6, 0.1, 1.0, 30.0, 1e6])
def test_inverse_gaussian_against_scipy(ratio, spread):
    law = stats.invgauss(1 / ratio, scale=1 / spread)
    assert stats.kstest(1 / reciprocals(ratio * spread, spread), law.cdf).pvalue > LEVEL


def test_a_zero_residual_gives_the_limit_of_an_infinite_mean():
    assert stats.kstest(1 / reciprocals(0.0, 2.0), stats.levy(scale=0.5).cdf).pvalue > LEVEL


@pytest.mark.parametrize("omega", [1e-4, 0.3, 50.0])
@pytest.mark.parametrize("p", [-20.0, -0.999, -0.4, 0.0, 0.5, 3.0])
def test_gig_against_scipy(p, omega):
    a, b = 4 * omega, omega / 4
    theirs = stats.geninvgauss(p, omega, scale=1 / 4).rvs(5 * DRAWS, random_state=2)
    assert stats.ks_2samp(gig_draws(p, a, b), theirs).pvalue > LEVEL


@pytest.mark.parametrize(("a", "b"), [(1, 1e-60), (1e-30, 1e-90), (1e-8, 1e8), (1e12, 1e4), (2, 1)])
@pytest.mark.parametrize("p", [-5000.0, -0.9995, -0.4, 0.0, 1e-3, 0.5, 200.0])
def test_gig_against_its_density_where_scipy_cannot_follow(p, a, b):
    assert stats.kstest(gig_draws(p, float(a), float(b)), gig_cdf(p, a, b)).pvalue > LEVEL


def test_gig_returns_on_parameters_that_are_not_finite():
    rng = np.random.default_rng(0)
    assert np.isnan(gig(rng, 0.5, np.inf, 1.0))
    assert np.isnan(gig(rng, 0.5, 1.0, np.nan))
