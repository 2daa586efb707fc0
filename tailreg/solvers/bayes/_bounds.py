"""Each mixing law's variational step, for one group.

A step takes the law's parameters, the coefficients' second moments and the law's own two numbers.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from tailreg._support.types import Floats
from tailreg.solvers.bayes import _problem


class Step(NamedTuple):
    # The group's share of the evidence lower bound, up to a constant, before the step.
    bound: float
    # The expected prior precisions and the law's numbers, after a step that cannot lower the bound.
    precision: Any
    shared: Any
    # Of a prior variance to its own second moment. Near 1, steps are slow and worth lengthening.
    elasticity: Any = 0.0


def gig_moments(p: float, a: Any, b: Any) -> tuple[Any, Any, Any]:
    """For x^(p-1) exp(-(a x + b / x) / 2): the log integral less log 2, E[x] and E[1/x]."""
    omega, order = np.sqrt(a * b), abs(p) % 1
    bessel = special.kve(order, omega)
    log_bessel, below = np.log(bessel) - omega, special.kve(order - 1, omega) / bessel
    # Bessel functions of high order overflow, but their ratios recur stably upwards.
    for _ in range(int(abs(p))):
        below = 1 / (below + 2 * order / omega)
        log_bessel, order = log_bessel - np.log(below), order + 1
    above = below + 2 * order / omega
    up, down = (above, below) if p >= 0 else (below, above)
    scale = np.sqrt(b / a)
    return log_bessel + p * np.log(scale), up * scale, down / scale


def _gig_elasticity(p: float, a: Any, b: Any, reciprocal: Any) -> Any:
    """Of 1 / E[1/x] to b, given E[1/x]."""
    return (a / reciprocal - b * reciprocal) / 2 + 1 - p


def _fixed(given: Floats, squares: Floats, shared: Floats) -> Step:
    return Step(-squares.sum() / (2 * given[0]), 1 / given[0], shared)


def _inverse_gamma(given: Floats, squares: Floats, shared: Floats) -> Step:
    shape, scale = given[0] + len(squares) / 2, given[1] + squares.sum() / 2
    return Step(-shape * np.log(scale), shape / scale, shared)


def _gamma(given: Floats, squares: Floats, shared: Floats) -> Step:
    bound, _, precision = gig_moments(given[0] - len(squares) / 2, 2 * given[1], squares.sum())
    return Step(bound, precision, shared)


def _horseshoe(given: Floats, squares: Floats, shared: Floats) -> Step:
    """Each local half-Cauchy is integrated exactly. `shared[0]` is the log global precision."""
    overall, shape = np.exp(shared[0]), (len(squares) + 1) / 2
    x = overall * squares / 2
    near, far = np.minimum(x, 500), 1 / np.maximum(x, 500)
    # The local precision is 1 / (x e^x E1(x)) - 1; far out, its continued fraction.
    local = np.where(
        x < 500,
        1 / (near * np.exp(near) * special.exp1(near)) - 1,
        far * (1 - far / (1 + 3 * far - 4 * far**2 / (1 + 5 * far))),
    )
    rate = overall + given[0] ** -2
    bound = shape * shared[0] - np.log(rate) - np.log(x * (1 + local)).sum()
    overall = shape / (1 / rate + local @ squares / 2)
    elasticity = (1 + local) * (1 - x * local) / local
    return Step(bound, overall * local, (np.log(overall), 0.0), elasticity)


def _normal_gamma(given: Floats, squares: Floats, shared: Floats) -> Step:
    """`shared[0]` is the log of the global rate's mean."""
    local, rate = given[0], np.exp(shared[0])
    shape = given[1] + local * len(squares)
    integral, variance, precision = gig_moments(local - 0.5, local * rate, squares)
    bound = integral.sum() + shape * shared[0] - given[2] * rate
    elasticity = _gig_elasticity(local - 0.5, local * rate, squares, precision)
    rate = shape / (given[2] + local * variance.sum() / 2)
    return Step(bound, precision, (np.log(rate), 0.0), elasticity * (local < 1))


def _adaptive_lasso(given: Floats, squares: Floats, shared: Floats) -> Step:
    size, shape = np.sqrt(squares), given[0] + 0.5
    # The root of each column's mean rate solves a quadratic.
    root = 4 * shape / (size + np.sqrt(squares + 16 * given[1] * shape))
    bound = 2 * shape * np.log(root) - root * size - given[1] * root**2
    return Step(bound.sum(), root / size, shared)


def _dirichlet_laplace(given: Floats, squares: Floats, shared: Floats) -> Step:
    size = np.sqrt(squares)
    integral, _, rate = gig_moments(given[0] - 1, 1.0, 2 * size)
    elasticity = (1 + _gig_elasticity(given[0] - 1, 1.0, 2 * size, rate)) / 2
    return Step(integral.sum(), rate / size, shared, elasticity)


def _elastic_net(given: Floats, squares: Floats, shared: Floats) -> Step:
    """`shared` is a point estimate of the two log penalties, which a Newton step improves."""
    size, count = np.sqrt(squares), len(squares)
    sums = np.array([size.sum(), squares.sum() + given[1]])
    linear, to_ratio = np.array([2 * given[0], count / 2]), np.array([1.0, -0.5])

    def bound(logs: Floats) -> float:
        x = np.exp(to_ratio @ logs) / 2
        curved = count * np.log(special.erfcx(x)) + given[1] * x * x
        return float(linear @ logs - sums @ np.exp(logs) - curved)

    x, costs = np.exp(to_ratio @ shared) / 2, sums * np.exp(shared)
    hazard = 2 * x / (math.sqrt(math.pi) * special.erfcx(x))
    slope = hazard - 2 * x * x
    bend = count * (hazard * (1 + slope) - 4 * x * x) - 4 * given[1] * x * x
    gradient = linear - costs + (count * slope - 2 * given[1] * x * x) * to_ratio
    before = bound(shared)
    if not math.isfinite(before + bend):
        return Step(-math.inf, 1.0, shared)
    curvature, axes = np.linalg.eigh(np.diag(costs) - bend * np.outer(to_ratio, to_ratio))
    step = axes @ (gradient @ axes / np.maximum(np.abs(curvature), 1e-8))
    step /= max(1.0, np.abs(step).max())
    while np.abs(step).max() > 1e-6 and not bound(shared + step) >= before:
        step /= 2
    first, second = np.exp(shared + step)
    return Step(before, first / size + 2 * second, shared + step)


STEPS: dict[int, Callable[[Floats, Floats, Floats], Step]] = {
    _problem.FIXED: _fixed,
    _problem.INVERSE_GAMMA: _inverse_gamma,
    _problem.GAMMA: _gamma,
    _problem.HORSESHOE: _horseshoe,
    _problem.NORMAL_GAMMA: _normal_gamma,
    _problem.ADAPTIVE_LASSO: _adaptive_lasso,
    _problem.ELASTIC_NET: _elastic_net,
    _problem.DIRICHLET_LAPLACE: _dirichlet_laplace,
}
