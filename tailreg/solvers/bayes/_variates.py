"""Random variates that stay exact at extreme parameters."""

from __future__ import annotations

import math

from numpy.random import Generator

from tailreg.solvers._compile import kernel


@kernel
def reciprocal_root(reach: float, spread: float, normal: float, uniform: float) -> float:
    """z such that 1/z is inverse Gaussian with mean 1/reach and shape 1/spread.

    This is Michael, Schucany and Haas (1976) solved for the reciprocal. Nothing is subtracted, so
    reach=0, an infinite mean, needs no special case.
    """
    half = 0.5 * normal * normal * spread
    larger = reach + half + math.sqrt(half * (half + 2.0 * reach))
    return larger if uniform * (larger + reach) <= larger else reach * reach / larger


@kernel
def laplace_variance(rng: Generator, coef: float, scale: float) -> float:
    """The variance behind a Laplace coefficient, seen as a scale mixture of normals."""
    return reciprocal_root(abs(coef) * scale, scale * scale, rng.standard_normal(), rng.random())


@kernel
def _fall(x: float, alpha: float, order: float) -> float:
    """How far the log density of a GIG's logarithm lies under its peak, at a distance x."""
    return 2.0 * alpha * math.sinh(0.5 * x) ** 2 + order * (math.expm1(x) - x)


@kernel
def gig(rng: Generator, p: float, a: float, b: float) -> float:
    """A draw with density proportional to x^(p-1) exp(-(a x + b / x) / 2), by Devroye (2014)."""
    order = abs(p)
    omega = max(math.sqrt(a) * math.sqrt(b), 1e-140)
    peak = order + math.hypot(omega, order)
    alpha = omega * (omega / peak)
    if not math.isfinite(alpha):
        return math.nan

    # The envelope is flat in the middle, and follows the tangents at `right` and `-left` outside.
    right = left = 1.0
    fall = _fall(1.0, alpha, order)
    if fall > 2.0:
        right = math.sqrt(2.0 / (alpha + order))
    elif fall < 0.5:
        right = math.log(4.0 / (alpha + 2.0 * order))
    fall = _fall(-1.0, alpha, order)
    if fall > 2.0:
        left = math.sqrt(4.0 / (alpha * math.cosh(1.0) + order))
    elif fall < 0.5:
        left = min(1.0 / order, math.log1p((1.0 + math.sqrt(1.0 + 2.0 * alpha)) / alpha))
    right_tail = 1.0 / (alpha * math.sinh(right) + order * math.expm1(right))
    left_tail = 1.0 / (alpha * math.sinh(left) - order * math.expm1(-left))
    high = right - right_tail * _fall(right, alpha, order)
    low = left_tail * _fall(-left, alpha, order) - left

    while True:
        place = rng.random() * (high - low + right_tail + left_tail)
        x, envelope = low + place, 0.0
        if x > high:
            envelope = rng.standard_exponential()
            on_right = x < high + right_tail
            x = high + right_tail * envelope if on_right else low - left_tail * envelope
        if _fall(x, alpha, order) - envelope <= rng.standard_exponential():
            return peak * math.exp(x) / a if p >= 0 else b / (peak * math.exp(x))
