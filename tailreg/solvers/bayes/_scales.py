"""Each mixing law's Gibbs step: new prior variances for one group, given its coefficients.

`shared` holds what a law keeps for the whole group from one sweep to the next.
"""

from __future__ import annotations

import math

from numpy.random import Generator

from tailreg._support.types import Floats
from tailreg.solvers._compile import kernel
from tailreg.solvers.bayes._problem import (
    ADAPTIVE_LASSO,
    DIRICHLET_LAPLACE,
    ELASTIC_NET,
    FIXED,
    HORSESHOE,
    INVERSE_GAMMA,
    LEAST_VARIANCE,
    MOST_VARIANCE,
    NORMAL_GAMMA,
)
from tailreg.solvers.bayes._variates import gig, laplace_variance


@kernel
def bounded(variance: float) -> float:
    return min(max(variance, LEAST_VARIANCE), MOST_VARIANCE)


@kernel
def draw_variances(
    rng: Generator, law: int, given: Floats, coef: Floats, variance: Floats, shared: Floats
) -> None:
    if law == FIXED:
        return
    if law == HORSESHOE:
        _horseshoe(rng, given[0], coef, variance, shared)
    elif law == NORMAL_GAMMA:
        _normal_gamma(rng, given, coef, variance, shared)
    elif law == ELASTIC_NET:
        _elastic_net(rng, given, coef, variance, shared)
    elif law == ADAPTIVE_LASSO:
        for j in range(len(coef)):
            rate = rng.standard_gamma(given[0] + 1.0) / (given[1] + 0.5 * variance[j])
            variance[j] = laplace_variance(rng, coef[j], 1.0 / math.sqrt(rate))
    elif law == DIRICHLET_LAPLACE:
        # These scales are the Dirichlet weights times the global scale, drawn jointly. They must
        # come before the exponential scales, which their law integrates out.
        for j in range(len(coef)):
            scale = gig(rng, given[0] - 1.0, 1.0, 2.0 * abs(coef[j]))
            variance[j] = laplace_variance(rng, coef[j], scale)
    else:
        squares = 0.0
        for j in range(len(coef)):
            squares += coef[j] ** 2
        if law == INVERSE_GAMMA:
            one = (given[1] + 0.5 * squares) / rng.standard_gamma(given[0] + 0.5 * len(coef))
        else:
            one = gig(rng, given[0] - 0.5 * len(coef), 2.0 * given[1], squares)
        for j in range(len(coef)):
            variance[j] = one
    for j in range(len(coef)):
        variance[j] = bounded(variance[j])


@kernel
def is_spiked(law: int, given: Floats) -> bool:
    """Whether the law piles mass so near zero that Gibbs steps alone take ages to leave it."""
    return law in (NORMAL_GAMMA, DIRICHLET_LAPLACE) and given[0] < 1.0


@kernel
def prior_variance(rng: Generator, law: int, given: Floats, shared: Floats) -> float:
    """One column's variance under a spiked law, whatever its coefficient."""
    gamma = rng.standard_gamma(given[0] + 1.0) * math.exp(-rng.standard_exponential() / given[0])
    if law == NORMAL_GAMMA:
        return bounded(2.0 * gamma / (given[0] * shared[0]))
    return bounded(2.0 * rng.standard_exponential() * (2.0 * gamma) ** 2)


@kernel
def _horseshoe(
    rng: Generator, scale: float, coef: Floats, variance: Floats, shared: Floats
) -> None:
    """Makalic and Schmidt (2016): half-Cauchys as inverse gammas. Keeps the global variance."""
    overall, squares = shared[0], 0.0
    for j in range(len(coef)):
        auxiliary = rng.standard_exponential() / (1.0 + overall / variance[j])
        variance[j] = (auxiliary + 0.5 * coef[j] ** 2 / overall) / rng.standard_exponential()
        squares += coef[j] ** 2 / variance[j]
    auxiliary = rng.standard_exponential() / (1.0 / scale**2 + 1.0 / overall)
    shared[0] = bounded((auxiliary + 0.5 * squares) / rng.standard_gamma(0.5 * (len(coef) + 1)))
    for j in range(len(coef)):
        variance[j] *= shared[0]


@kernel
def _normal_gamma(
    rng: Generator, given: Floats, coef: Floats, variance: Floats, shared: Floats
) -> None:
    """Keeps the global rate."""
    local, total = given[0], 0.0
    for j in range(len(coef)):
        total += variance[j]
    rate = rng.standard_gamma(given[1] + local * len(coef)) / (given[2] + 0.5 * local * total)
    shared[0] = max(rate, LEAST_VARIANCE)
    for j in range(len(coef)):
        if local == 1.0:
            variance[j] = laplace_variance(rng, coef[j], 1.0 / math.sqrt(shared[0]))
        else:
            variance[j] = gig(rng, local - 0.5, local * shared[0], coef[j] ** 2)


@kernel
def _log_erfcx(x: float) -> float:
    if x < 25.0:
        return x * x + math.log(math.erfc(x))
    u = 0.5 / (x * x)
    return math.log1p(-u * (1.0 - 3.0 * u * (1.0 - 5.0 * u))) - math.log(x * math.sqrt(math.pi))


@kernel
def _penalty_density(
    logs: Floats, given: Floats, count: int, absolute: float, squares: float
) -> float:
    """The log density of the logarithms of the elastic net's two penalties."""
    first, second = math.exp(logs[0]), math.exp(logs[1])
    ratio = first * first / (4.0 * second)
    normaliser = _log_erfcx(math.sqrt(ratio)) - 0.5 * logs[1]
    prior = 2.0 * given[0] * logs[0] - given[1] * (ratio + second)
    return prior - count * normaliser - first * absolute - second * squares


@kernel
def _elastic_net(
    rng: Generator, given: Floats, coef: Floats, variance: Floats, shared: Floats
) -> None:
    """Slice-samples each log penalty (Neal 2003) with the variances integrated out. Keeps both."""
    absolute = squares = 0.0
    for j in range(len(coef)):
        absolute += abs(coef[j])
        squares += coef[j] ** 2
    for i in range(2):
        start = shared[i]
        level = _penalty_density(shared, given, len(coef), absolute, squares)
        level -= rng.standard_exponential()
        # A wide bracket that only shrinks costs a few more steps, and cannot run away.
        low = start - 20.0 * rng.random()
        high = low + 20.0
        while high - low > 1e-12:
            shared[i] = low + (high - low) * rng.random()
            if _penalty_density(shared, given, len(coef), absolute, squares) >= level:
                break
            low, high = (shared[i], high) if shared[i] < start else (low, shared[i])
    scale, ridge = math.exp(-shared[0]), 2.0 * math.exp(shared[1])
    for j in range(len(coef)):
        variance[j] = 1.0 / (ridge + 1.0 / laplace_variance(rng, coef[j], scale))
