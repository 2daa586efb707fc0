"""The Gaussian quasi-likelihood of a location-scale regression, with exact derivatives.

With r the residual, g the log scale, u = r² exp(-2g) and v the GARCH variance, the loss is
Σ w (g + (log v + u / v) / 2), for weights w. The parameters are (location, scale, a, b). Rows are
consecutive periods; where one has no residual, the recursion reads its expectation v in the place
of u. Several units lie end to end, with a break of `lag` rows in which v is held at one.

Each loop makes one simple pass, so that it vectorises, and none calls libm for every row.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from tailreg._support.types import Floats
from tailreg.solvers._compile import inner, lean_kernel, separate

# The rows of the scratch array. Two for each parameter follow them.
RESIDUAL, PRECISION, SQUARE, EXCESS, INVERSE, WEIGHTED, SLOPE, ADJOINT, PULL = range(9)
_LEFT, _RIGHT, FIXED_ROWS = 9, 10, 11

# The largest |2g| at which `exponentiate` is accurate. Beyond it the loss counts as infinite.
_REACH = 64.0
_TAYLOR = tuple(1 / math.factorial(power) for power in range(11, -1, -1))
# atanh(x) / x in powers of x², and the largest x² at which that is accurate to rounding.
_ATANH = tuple(1 / power for power in range(23, 0, -2))
_ATANH_REACH = 0.06


class GarchProblem(NamedTuple):
    """One window. Every array is zero in the periods that do not train."""

    # The residual when the location parameters are zero.
    residual: Floats
    # One in the periods that train.
    known: Floats
    weights: Floats
    # Zero in the breaks between units, and one elsewhere.
    linked: Floats
    # Columns by periods. The location has none when it is held fixed.
    location: Floats
    scale: Floats
    lag: int
    has_gaps: bool
    is_weighted: bool
    work: Floats


@separate
def dot(x: Floats, y: Floats) -> float:
    total = 0.0
    for t in range(len(x)):
        total += x[t] * y[t]
    return total


@separate
def add_multiple(out: Floats, factor: float, x: Floats) -> None:
    for t in range(len(out)):
        out[t] += factor * x[t]


@separate
def set_multiple(out: Floats, factor: float, x: Floats) -> None:
    for t in range(len(out)):
        out[t] = factor * x[t]


@separate
def clear(x: Floats) -> None:
    for t in range(len(x)):
        x[t] = 0.0


@inner
def exponentiate(x: Floats) -> bool:
    """exp(x) in place to 1e-13, as a polynomial squared eight times. False if out of reach."""
    beyond = 0
    for t in range(len(x)):
        beyond += not abs(x[t]) <= _REACH
        small = x[t] / 256
        square = small * small
        odd = even = 0.0
        for i in range(0, 12, 2):
            odd = odd * square + _TAYLOR[i]
            even = even * square + _TAYLOR[i + 1]
        power = even + small * odd
        for _ in range(8):
            power *= power
        x[t] = power
    return beyond == 0


@inner
def _smooth(x: Floats, b: float) -> None:
    """x[t] += b x[t-1] in place, four rows at a time so that each waits less for the last."""
    b2, last, whole = b * b, 0.0, len(x) // 4
    b3, b4 = b2 * b, b2 * b2
    for block in range(whole):
        t = 4 * block
        first = x[t]
        second = x[t + 1] + b * first
        third = x[t + 2] + b * second
        fourth = x[t + 3] + b * third
        x[t], x[t + 1], x[t + 2] = first + b * last, second + b2 * last, third + b3 * last
        x[t + 3] = last = fourth + b4 * last
    for t in range(4 * whole, len(x)):
        x[t] = last = x[t] + b * last


@separate
def recurse(
    x: Floats, a: float, b: float, known: Floats, linked: Floats, lag: int, has_gaps: bool
) -> None:
    """Run the GARCH recursion in place over its inputs `x`."""
    if not has_gaps:
        _smooth(x, b)
        return
    for t in range(1, len(x)):
        x[t] += b * x[t - 1]
        if t >= lag and known[t - lag] == 0:
            x[t] += a * x[t - lag]
        if linked[t] == 0:
            x[t] = 0.0


@inner
def _recurse_backward(
    x: Floats, a: float, b: float, known: Floats, linked: Floats, lag: int, has_gaps: bool
) -> None:
    """The transpose of `recurse`."""
    if not has_gaps:
        _smooth(x[::-1], b)
        return
    for t in range(len(x) - 2, -1, -1):
        x[t] += b * x[t + 1]
        if t + lag < len(x) and known[t] == 0:
            x[t] += a * x[t + lag]
        if linked[t] == 0:
            x[t] = 0.0


@separate
def _delay(out: Floats, factor: float, x: Floats, lag: int) -> None:
    """out[t] = factor x[t-lag], and zero before that."""
    clear(out[:lag])
    set_multiple(out[lag:], factor, x)


@inner
def _sum_of_logs(x: Floats) -> float:
    total, product, whole = 0.0, 1.0, len(x) // 4
    for block in range(whole):
        t = 4 * block
        product *= (x[t] * x[t + 1]) * (x[t + 2] * x[t + 3])
        if not 1e-100 < product < 1e100:
            total, product = total + math.log(product), 1.0
    for t in range(4 * whole, len(x)):
        product *= x[t]
    return total + math.log(product)


@inner
def _weighted_sum_of_logs(x: Floats, weights: Floats, square: Floats) -> float:
    """By the series of atanh on the fourth root, and by libm for what is out of its reach."""
    total, beyond = 0.0, 0
    for t in range(len(x)):
        root = math.sqrt(math.sqrt(x[t]))
        ratio = (root - 1) / (root + 1)
        square[t] = ratio * ratio
        series = 0.0
        for i in range(len(_ATANH)):
            series = series * square[t] + _ATANH[i]
        is_near = square[t] <= _ATANH_REACH
        beyond += not is_near
        total += 8 * weights[t] * ratio * series if is_near else 0.0
    for t in range(len(x) if beyond else 0):
        if not square[t] <= _ATANH_REACH:
            total += weights[t] * math.log(x[t])
    return total


@separate
def loss(problem: GarchProblem, linear: Floats, a: float, b: float) -> float:
    """Minus the quasi-likelihood. Leaves r, exp(-2g), u, v - 1, 1/v and w/v in `work`."""
    known, work, k = problem.known, problem.work, len(problem.location)
    r, precision, u = work[RESIDUAL], work[PRECISION], work[SQUARE]
    excess, inverse, spare = work[EXCESS], work[INVERSE], work[_LEFT]
    set_multiple(r, 1.0, problem.residual)
    for j in range(k):
        add_multiple(r, -linear[j], problem.location[j])
    clear(precision)
    for j in range(len(problem.scale)):
        add_multiple(precision, -2 * linear[k + j], problem.scale[j])
    total = -dot(precision, problem.weights)
    if not exponentiate(precision):
        return np.inf
    for t in range(len(r)):
        u[t] = r[t] * r[t] * precision[t]
        spare[t] = u[t] - known[t]
    _delay(excess, a, spare, problem.lag)
    recurse(excess, a, b, known, problem.linked, problem.lag, problem.has_gaps)
    for t in range(len(r)):
        spare[t] = 1 + known[t] * excess[t]
        inverse[t] = known[t] / spare[t]
    weights, weighted = problem.weights, work[WEIGHTED]
    for t in range(len(r)):
        weighted[t] = weights[t] * inverse[t]
    if problem.is_weighted:
        total += _weighted_sum_of_logs(spare, weights, work[_RIGHT])
    else:
        total += _sum_of_logs(spare)
    return (total + dot(u, weighted)) / 2


@inner
def differentiate(
    problem: GarchProblem, a: float, b: float, gradient: Floats, hessian: Floats
) -> None:
    """The derivatives where `loss` was last called.

    First derivatives of v run forward. Its second derivatives are never formed: one backward pass
    gives the weight with which each period's input to the recursion enters the loss.
    """
    known, work, lag, size = problem.known, problem.work, problem.lag, len(gradient)
    u, inverse, slope, adjoint = work[SQUARE], work[INVERSE], work[SLOPE], work[ADJOINT]
    weighted, left, right, n = work[WEIGHTED], work[_LEFT], work[_RIGHT], len(known)
    du, dv = work[FIXED_ROWS : FIXED_ROWS + size], work[FIXED_ROWS + size :]
    for t in range(n):
        slope[t] = adjoint[t] = 0.5 * weighted[t] * (1 - u[t] * inverse[t])
    _recurse_backward(adjoint, a, b, known, problem.linked, lag, problem.has_gaps)
    _first_derivatives(problem, a, b, du, dv)

    for i in range(size):
        dui, dvi = du[i], dv[i]
        gradient[i] = dot(slope, dvi) + 0.5 * dot(weighted, dui)
        for t in range(n):
            square = weighted[t] * inverse[t]
            left[t] = square * ((u[t] * inverse[t] - 0.5) * dvi[t] - 0.5 * dui[t])
            right[t] = -0.5 * square * dvi[t]
        for j in range(i + 1):
            hessian[i, j] = dot(left, dv[j]) + (dot(right, du[j]) if j < size - 2 else 0.0)
    for j in range(len(problem.scale)):
        gradient[len(problem.location) + j] += dot(problem.weights, problem.scale[j])
    _add_curvature_of_squares(problem, a, du, hessian)

    # a multiplies the lagged square, and b the lagged variance.
    for j in range(size):
        through_a = dot(adjoint[lag:], du[j])
        if problem.has_gaps:
            for t in range(n - lag):
                through_a += adjoint[t + lag] * (1 - known[t]) * dv[j, t]
        hessian[max(j, size - 2), min(j, size - 2)] += through_a * (1 + (j == size - 2))
        hessian[size - 1, j] += dot(adjoint[1:], dv[j]) * (1 + (j == size - 1))
    for i in range(size):
        for j in range(i):
            hessian[j, i] = hessian[i, j]


@inner
def _first_derivatives(problem: GarchProblem, a: float, b: float, du: Floats, dv: Floats) -> None:
    """Each parameter's effect on u and on v."""
    known, work, k, size = problem.known, problem.work, len(problem.location), len(du)
    r, precision, u, excess = work[RESIDUAL], work[PRECISION], work[SQUARE], work[EXCESS]
    for j in range(size - 2):
        out = du[j]
        if j < k:
            x = problem.location[j]
            for t in range(len(x)):
                out[t] = -2 * r[t] * precision[t] * x[t]
        else:
            x = problem.scale[j - k]
            for t in range(len(x)):
                out[t] = -2 * u[t] * x[t]
        _delay(dv[j], a, out, problem.lag)
    clear(du[size - 2])
    clear(du[size - 1])
    news = work[_LEFT]
    for t in range(len(known)):
        news[t] = u[t] - known[t] + (1 - known[t]) * excess[t]
    _delay(dv[size - 2], 1.0, news, problem.lag)
    _delay(dv[size - 1], 1.0, excess, np.int64(1))
    for j in range(size):
        recurse(dv[j], a, b, known, problem.linked, problem.lag, problem.has_gaps)


@inner
def _add_curvature_of_squares(problem: GarchProblem, a: float, du: Floats, hessian: Floats) -> None:
    """The second derivatives of u, weighted by its whole effect on the loss, now and later."""
    work, k = problem.work, len(problem.location)
    pull, weighted, precision = work[PULL], work[_LEFT], work[PRECISION]
    later = work[ADJOINT][problem.lag :]
    set_multiple(pull, 0.5, work[WEIGHTED])
    add_multiple(pull[: len(later)], a, later)
    for i in range(len(du) - 2):
        x = problem.location[i] if i < k else problem.scale[i - k]
        for t in range(len(x)):
            weighted[t] = 2 * pull[t] * x[t]
        if i < k:
            for t in range(len(x)):
                weighted[t] *= precision[t]
        for j in range(i + 1):
            hessian[i, j] += dot(weighted, problem.location[j]) if i < k else -dot(weighted, du[j])


@lean_kernel
def loss_and_derivatives(
    problem: GarchProblem, parameters: Floats, gradient: Floats, hessian: Floats
) -> float:
    value = loss(problem, parameters, parameters[-2], parameters[-1])
    differentiate(problem, parameters[-2], parameters[-1], gradient, hessian)
    return value
