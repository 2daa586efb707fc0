"""Location-scale regressions on window after window, inside one kernel.

Each window is solved on orthonormal columns and unit residuals, so nothing depends on units.
"""

from __future__ import annotations

import math

import numpy as np

from tailreg._support.types import Floats, Ints, Mask
from tailreg.solvers._compile import inner, kernel, lean_kernel, routine
from tailreg.solvers._interrupts import allow_interrupt
from tailreg.solvers.volatility._garch_likelihood import (
    EXCESS,
    FIXED_ROWS,
    INVERSE,
    PRECISION,
    RESIDUAL,
    SQUARE,
    GarchProblem,
    add_multiple,
    clear,
    dot,
    recurse,
    set_multiple,
)
from tailreg.solvers.volatility._garch_newton import POOL, garch_parameters, loss_at, search

SOLVED, NOT_CONVERGED, EXACT_FIT, TOO_FEW_ROWS = range(4)

# A column is aliased when earlier ones leave less than this share of its norm.
_ALIASED = 1e-9


@lean_kernel
def remove_span(x: Floats, basis: Floats, count: float, weights: Floats) -> float:
    """Take a basis out of x, adding to its `weights`. Returns the root mean square that is left."""
    before = dot(x, x)
    for _ in range(2):
        for j in range(len(basis)):
            weight = dot(x, basis[j]) / count
            weights[j] += weight
            add_multiple(x, -weight, basis[j])
        after = dot(x, x)
        if after > 1e-4 * before:
            break
    return math.sqrt(after / count) if after > _ALIASED * _ALIASED * before else 0.0


@kernel
def orthonormalise(columns: Floats, first: int, roots: Floats, kept: Mask) -> tuple[Floats, Floats]:
    """Q and a lower triangular L with columns[kept] * roots = L Q. Aliased columns leave `kept`."""
    count, rank = dot(roots, roots), 0
    basis, triangle = np.empty((len(columns), len(roots))), np.zeros((len(columns), len(columns)))
    for j in range(len(columns)):
        if not kept[j]:
            continue
        x, source = basis[rank], columns[j][first:]
        for t in range(len(x)):
            x[t] = source[t] * roots[t] if roots[t] else 0.0
        clear(triangle[rank])
        norm = remove_span(x, basis[:rank], count, triangle[rank])
        kept[j] = norm > 0
        if kept[j]:
            for t in range(len(x)):
                x[t] *= 1 / norm
            triangle[rank, rank] = norm
            rank += 1
    return basis[:rank], triangle


@inner
def _to_data_units(triangle: Floats, kept: Mask, weights: Floats, out: Floats) -> None:
    """Coefficients on the columns from weights on their basis; zero for an aliased column."""
    i = len(weights)
    for j in range(len(kept) - 1, -1, -1):
        out[j] = 0.0
        if kept[j]:
            i -= 1
            out[j] = weights[i] / triangle[i, i]
            add_multiple(weights[:i], -out[j], triangle[i])


@inner
def _to_basis(triangle: Floats, kept: Mask, coef: Floats, out: Floats) -> None:
    clear(out)
    i = 0
    for j in range(len(kept)):
        if kept[j]:
            add_multiple(out, coef[j], triangle[i])
            i += 1


@inner
def _unweight(x: Floats, roots: Floats) -> None:
    for t in range(len(x)):
        x[t] = x[t] / roots[t] if roots[t] else 0.0


@routine
def fit_window(
    y: Floats,
    row_weights: Floats,
    linked: Floats,
    columns: Floats,
    width: int,
    first: int,
    last: int,
    lag: int,
    garch: bool,
    joint: bool,
    starts: Floats,
    carried: Floats,
    coef: Floats,
    z: Floats,
    variance: Floats,
) -> int:
    """Fit the periods first..last in which y and every column are known.

    The first `width` columns are the location's; the scale's follow, the constant first. `carried`
    holds the optima of the window before in the data's units, NaN where there is none, and receives
    this window's; with room for one alone, that one is followed. `z` receives the standardised
    residuals and `variance` v, both from `first` on. `row_weights` may be empty, for none.
    """
    n = last - first + 1
    known, residual, target = np.empty(n), np.empty(n), y[first:]
    set_multiple(residual, 1.0, target)
    for j in range(len(columns)):
        add_multiple(residual, 1.0, columns[j][first:])
    for t in range(n):
        known[t] = residual[t] == residual[t]
        residual[t] = target[t] if known[t] else 0.0
    count = dot(known, known)
    if count <= len(columns) + 2 * garch:
        return TOO_FEW_ROWS

    is_weighted, own, roots = len(row_weights) > 0, known, known
    if is_weighted:
        own, roots, given = np.empty(n), np.empty(n), row_weights[first:]
        factor = count / dot(known, given)
        for t in range(n):
            own[t] = known[t] * given[t] * factor
            roots[t] = math.sqrt(own[t])
            residual[t] *= roots[t]

    kept = np.ones(len(columns), np.bool_)
    location, location_factor = orthonormalise(columns[:width], first, roots, kept[:width])
    least_squares = np.zeros(len(location))
    unit = remove_span(residual, location, count, least_squares)
    if unit == 0:
        return EXACT_FIT
    informative, exact = np.empty(n), 0
    for t in range(n):
        residual[t] *= 1 / unit
        informative[t] = roots[t] if abs(residual[t]) > 1e-10 * roots[t] else 0.0
        exact += informative[t] != roots[t]
    if exact:
        # A scale of its own for rows that the location fits exactly would shrink for ever.
        orthonormalise(columns[width:], first, informative, kept[width:])
    scale, scale_factor = orthonormalise(columns[width:], first, roots, kept[width:])

    k, m = len(location) * joint, len(scale)
    if is_weighted:
        _unweight(residual, roots)
        for j in range(k):
            _unweight(location[j], roots)
        for j in range(m):
            _unweight(scale[j], roots)
    work = np.empty((FIXED_ROWS + 2 * (k + m + 2), n))
    problem = GarchProblem(
        residual, known, own, linked[first:], location[:k], scale, lag, count < n, is_weighted, work
    )
    pool, stalled = np.empty((POOL, k + m + 3)), np.empty(POOL, np.bool_)
    warm, found = np.zeros((POOL, k + m + 3)), 0
    for i in range(len(carried)):
        old = carried[i]
        if old[-1] == old[-1]:
            point = warm[found]
            _to_basis(location_factor, kept[: width * joint], old, point[:k])
            for j in range(k):
                point[j] = (point[j] - least_squares[j]) / unit
            _to_basis(scale_factor, kept[width:], old[width:], point[k : k + m])
            point[k] -= math.log(unit)
            point[-3], point[-2] = old[-2], old[-1]
            found += 1
    found = search(problem, warm[:found], starts, garch, len(carried) == 1, pool, stalled)

    loss_at(problem, pool[0])
    a, b = garch_parameters(pool[0])
    _report_paths(problem, a, b, z, variance)
    weights = np.empty(len(location))
    for i in range(len(carried)):
        new, point = carried[i], pool[i]
        new[-1] = np.nan
        if i < found:
            set_multiple(weights, 1.0, least_squares)
            add_multiple(weights[:k], unit, point)
            _to_data_units(location_factor, kept[:width], weights, new)
            point[k] += math.log(unit)
            _to_data_units(scale_factor, kept[width:], point[k : k + m], new[width:])
            new[-2], new[-1] = point[-3], point[-2]
    for j in range(len(kept)):
        coef[j] = carried[0, j] if kept[j] else np.nan
    coef[-2], coef[-1] = a, b
    return NOT_CONVERGED if stalled[0] else SOLVED


@inner
def _report_paths(problem: GarchProblem, a: float, b: float, z: Floats, variance: Floats) -> None:
    """The standardised residuals, infinite where there is none, and v through the origin."""
    work, known, lag = problem.work, problem.known, problem.lag
    r, precision, inverse, n = work[RESIDUAL], work[PRECISION], work[INVERSE], len(known)
    for t in range(n):
        z[t] = r[t] * math.sqrt(precision[t] * inverse[t]) if known[t] else np.inf
    set_multiple(variance[:n], 1.0, work[EXCESS])
    for t in range(n, len(variance)):
        news = variance[t - lag] if t >= lag else 0.0
        if 0 <= t - lag < n and known[t - lag]:
            news = work[SQUARE, t - lag] - 1
        variance[t] = a * news + b * variance[t - 1]
    for t in range(len(variance)):
        variance[t] += 1


@kernel
def variance_path(square: Floats, a: float, b: float, lag: int) -> Floats:
    """v in each period, from 1, given squared scaled residuals that are NaN where unknown."""
    known, excess = np.empty(len(square)), np.zeros(len(square))
    for t in range(len(square)):
        known[t] = square[t] == square[t]
        if t >= lag and known[t - lag]:
            excess[t] = a * (square[t - lag] - 1)
    recurse(excess, a, b, known, np.ones(len(square)), lag, np.bool_(True))
    for t in range(len(square)):
        excess[t] += 1
    return excess


@kernel
def sweep(
    y: Floats,
    weights: Floats,
    linked: Floats,
    columns: Floats,
    width: int,
    varying: Floats,
    dataset: Ints,
    windows: Ints,
    lag: int,
    garch: bool,
    joint: bool,
    starts: Floats,
    carried: Floats,
    coef: Floats,
    z: Floats,
    moments: Floats,
    status: Ints,
) -> None:
    """Fit each window, a row (first, last, origin, is cold) of `windows`.

    In window w, column j is `varying[dataset[j], w]` unless that source is negative. `moments`
    receives the location, the log scale and v at the origin.
    """
    variance = np.empty(len(y))
    for w in range(len(windows)):
        allow_interrupt(w, 20 * len(y) * (len(columns) + 2) * (len(columns) + 2))
        first, last, origin = windows[w, 0], windows[w, 1], windows[w, 2]
        for j in range(len(columns)):
            if dataset[j] >= 0:
                set_multiple(columns[j], 1.0, varying[dataset[j], w])
        for i in range(len(carried) if windows[w, 3] else 0):
            carried[i, -1] = np.nan
        status[w] = fit_window(
            y, weights, linked, columns, width, first, last, lag, garch, joint,
            starts, carried, coef[w], z[w],
            variance[: max(origin, last) - first + 1],
        )  # fmt: skip
        if status[w] > NOT_CONVERGED:
            return
        moments[w, 0] = moments[w, 1] = 0.0
        for j in range(len(columns)):
            if coef[w, j] == coef[w, j]:
                moments[w, int(j >= width)] += coef[w, j] * columns[j, origin]
        moments[w, 2] = variance[origin - first]
