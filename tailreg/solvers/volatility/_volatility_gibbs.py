"""Gibbs sampling of a regression whose log error variance g is a stationary AR(1).

The sampler is Kim, Shephard and Chib's (1998), with the mixture of Omori, Chib, Shephard and
Nakajima (2007), a banded precision for the path, and Kastner and Frühwirth-Schnatter's (2014)
interweaving. Columns are orthonormal and residuals have unit variance, so priors have no units.
"""

from __future__ import annotations

import math

import numpy as np

from tailreg._support.types import Floats
from tailreg.solvers._compile import inner, kernel, routine
from tailreg.solvers._interrupts import allow_interrupt
from tailreg.solvers.volatility._garch_likelihood import (
    add_multiple,
    dot,
    exponentiate,
    set_multiple,
)

# The weights, means and variances of ten normals that stand in for log χ²(1).
MIXTURE = np.array(
    [
        (0.00609, 1.92677, 0.11265),
        (0.04775, 1.34744, 0.17788),
        (0.13057, 0.73504, 0.26768),
        (0.20674, 0.02266, 0.40611),
        (0.22715, -0.85173, 0.62699),
        (0.18842, -1.97278, 0.98583),
        (0.12047, -3.46788, 1.57469),
        (0.05591, -5.55246, 2.54498),
        (0.01575, -8.68384, 4.16591),
        (0.00115, -14.65, 7.33342),
    ]
).T.copy()
# Added to each squared residual, so that an exact zero has a logarithm.
OFFSET = 1e-8

COEFFICIENT_VARIANCE = 1e4
LEVEL_VARIANCE = 10.0
# The beta prior of (φ + 1) / 2, and the inverse gamma prior of σ².
PERSISTENCE_PRIOR = (20.0, 1.5)
INNOVATION_PRIOR = (2.5, 0.1)


@routine
def _draw_coefficients(
    rng: np.random.Generator, y: Floats, basis: Floats, weight: Floats, beta: Floats
) -> None:
    k = len(basis)
    factor, weighted = np.empty((k, k)), np.empty(len(y))
    for i in range(k):
        for t in range(len(y)):
            weighted[t] = weight[t] * basis[i, t]
        for j in range(i):
            entry = dot(weighted, basis[j]) - dot(factor[i][:j], factor[j])
            factor[i, j] = entry / factor[j, j]
        pivot = dot(weighted, basis[i]) - dot(factor[i][:i], factor[i])
        factor[i, i] = math.sqrt(max(pivot, 0.0) + 1 / COEFFICIENT_VARIANCE)
        beta[i] = (dot(weighted, y) - dot(factor[i][:i], beta)) / factor[i, i]
    for i in range(k):
        beta[i] += rng.standard_normal()
    for i in range(k - 1, -1, -1):
        beta[i] /= factor[i, i]
        add_multiple(beta[:i], -beta[i], factor[i])


@inner
def _draw_components(
    rng: np.random.Generator,
    signal: Floats,
    g: Floats,
    known: Floats,
    odds: Floats,
    precision: Floats,
) -> None:
    """Pick each row's normal, take its mean off `signal`, and note its precision."""
    last = len(odds) - 1
    # Odds against the widest normal, which rules both far tails, cannot all underflow.
    for i in range(last + 1):
        constant = math.log(MIXTURE[0, i] / MIXTURE[0, last])
        constant -= 0.5 * math.log(MIXTURE[2, i] / MIXTURE[2, last])
        own, wide, row = 0.5 / MIXTURE[2, i], 0.5 / MIXTURE[2, last], odds[i]
        centre = MIXTURE[1, i]
        for t in range(len(g)):
            error = signal[t] - g[t]
            log_odds = (
                constant - own * (error - centre) ** 2 + wide * (error - MIXTURE[1, last]) ** 2
            )
            row[t] = min(max(log_odds, -60.0), 60.0)
        exponentiate(row)
        if i:
            add_multiple(row, 1.0, odds[i - 1])
    for t in range(len(g)):
        cut, picked = rng.random() * odds[last, t], 0
        for i in range(last):
            picked += odds[i, t] < cut
        signal[t] -= MIXTURE[1, picked]
        precision[t] = known[t] / MIXTURE[2, picked]


@kernel
def draw_path(
    rng: np.random.Generator,
    signal: Floats,
    precision: Floats,
    mu: float,
    phi: float,
    sigma: float,
    g: Floats,
) -> None:
    """Draw g given signal = g + noise, by an LDL' factor of its tridiagonal precision."""
    n, prior = len(g), 1 / sigma**2
    inverse, link = np.empty(n), phi * prior
    pull = previous = 0.0
    for t in range(n):
        pivot = precision[t] + prior * (1 + phi * phi * (0 < t < n - 1)) - link * pull
        g[t] = previous = precision[t] * (signal[t] - mu) + pull * previous
        inverse[t] = 1 / pivot
        pull = link * inverse[t]
    following = 0.0
    for t in range(n - 1, -1, -1):
        noise = math.sqrt(inverse[t]) * rng.standard_normal()
        following = (g[t] + link * following) * inverse[t] + noise
        g[t] = mu + following


@inner
def _persistence_weight(phi: float, first: float) -> float:
    """φ's log prior, and the log density of the first deviation in units of σ."""
    up, down = PERSISTENCE_PRIOR
    prior = (up - 1) * math.log1p(phi) + (down - 1) * math.log1p(-phi)
    return prior + 0.5 * math.log1p(-phi * phi) - 0.5 * (1 - phi * phi) * first * first


@inner
def _draw_dynamics(
    rng: np.random.Generator, g: Floats, mu: float, phi: float
) -> tuple[float, float, float]:
    """σ, φ and μ in turn, given the path."""
    n, first, last = len(g), g[0] - mu, g[-1] - mu
    total = squares = products = 0.0
    for t in range(n - 1):
        total += g[t] - mu
        squares += (g[t] - mu) ** 2
        products += (g[t] - mu) * (g[t + 1] - mu)
    errors = (1 + phi * phi) * squares - 2 * phi * products + last * last - (phi * first) ** 2
    shape, rate = INNOVATION_PRIOR
    sigma = math.sqrt((rate + errors / 2) / rng.standard_gamma(shape + n / 2))

    proposal = products / squares + sigma / math.sqrt(squares) * rng.standard_normal()
    if abs(proposal) < 1:
        gain = _persistence_weight(proposal, first / sigma)
        if math.log(rng.random()) < gain - _persistence_weight(phi, first / sigma):
            phi = proposal

    precision = ((1 - phi * phi) + (n - 1) * (1 - phi) ** 2) / sigma**2 + 1 / LEVEL_VARIANCE
    pull = (1 - phi * phi) * first + (1 - phi) * ((1 - phi) * total + last - first)
    step = (pull / sigma**2 - mu / LEVEL_VARIANCE) / precision
    return mu + step + rng.standard_normal() / math.sqrt(precision), phi, sigma


@inner
def _interweave(
    rng: np.random.Generator, signal: Floats, precision: Floats, g: Floats, mu: float, sigma: float
) -> tuple[float, float]:
    """Draw μ and σ again, holding (g - μ)/σ fixed, and move g with them."""
    ones, cross, squares, on_one, on_path = 1 / LEVEL_VARIANCE, 0.0, 0.0, 0.0, 0.0
    for t in range(len(g)):
        path = (g[t] - mu) / sigma
        ones += precision[t]
        cross += precision[t] * path
        squares += precision[t] * path * path
        on_one += precision[t] * signal[t]
        on_path += precision[t] * signal[t] * path
    rest = squares - cross * cross / ones
    new_sigma = (on_path - cross * on_one / ones) / rest + rng.standard_normal() / math.sqrt(rest)
    new_mu = (on_one - cross * new_sigma) / ones + rng.standard_normal() / math.sqrt(ones)
    if not new_sigma > 0:
        return mu, sigma
    shape, rate = INNOVATION_PRIOR
    gain = (2 * shape + 1) * math.log(sigma / new_sigma) + rate * (sigma**-2 - new_sigma**-2)
    if math.log(rng.random()) >= gain:
        return mu, sigma
    for t in range(len(g)):
        g[t] = new_mu + new_sigma / sigma * (g[t] - mu)
    return new_mu, new_sigma


@kernel
def sample(
    rng: np.random.Generator,
    y: Floats,
    basis: Floats,
    known: Floats,
    burn: int,
    draws: Floats,
    means: Floats,
) -> None:
    """Fill `draws` with rows (β, μ, φ, σ), and add to `means` those of g, exp(g/2) and r·exp(-g).

    Rows are consecutive periods; `y`, `basis` and `known` are zero where one does not train.
    """
    n, k = len(y), len(basis)
    g, beta, odds = np.zeros(n), np.zeros(k), np.empty((MIXTURE.shape[1], n))
    r, weight, signal, precision = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    mu, phi, sigma = 0.0, 0.9, 0.3
    for sweep in range(-burn, len(draws)):
        allow_interrupt(sweep, n * (k * k + 100))
        for t in range(n):
            weight[t] = min(max(-g[t], -60.0), 60.0)
        exponentiate(weight)
        # β is drawn with the components integrated out, so they must be drawn right after it.
        _draw_coefficients(rng, y, basis, weight, beta)
        set_multiple(r, 1.0, y)
        for j in range(k):
            add_multiple(r, -beta[j], basis[j])
        if sweep >= 0:
            set_multiple(draws[sweep][:k], 1.0, beta)
            draws[sweep, k], draws[sweep, k + 1], draws[sweep, k + 2] = mu, phi, sigma
            share = 1 / len(draws)
            for t in range(n):
                means[0, t] += share * g[t]
                means[1, t] += share / math.sqrt(weight[t])
                means[2, t] += share * r[t] * weight[t]
        for t in range(n):
            signal[t] = math.log(r[t] * r[t] + OFFSET)
        _draw_components(rng, signal, g, known, odds, precision)
        draw_path(rng, signal, precision, mu, phi, sigma, g)
        mu, phi, sigma = _draw_dynamics(rng, g, mu, phi)
        mu, sigma = _interweave(rng, signal, precision, g, mu, sigma)
