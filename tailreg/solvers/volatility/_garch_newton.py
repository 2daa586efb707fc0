"""Newton's method on the location-scale quasi-likelihood, over several local optima.

A point is (location, scale, memory, share, loss), with memory = -log(1-a-b) and share = a/(a+b).
The constraints are then a box, and the ridge between the level and the persistence is straight.
"""

from __future__ import annotations

import math

import numpy as np

from tailreg._support.types import Floats, Mask
from tailreg.solvers._compile import inner, routine
from tailreg.solvers._interrupts import allow_interrupt
from tailreg.solvers.volatility._garch_likelihood import (
    GarchProblem,
    differentiate,
    loss,
    set_multiple,
)

MOST_PERSISTENCE = 0.99
LEAST_A = 1e-6
_LOWER = (-math.log1p(-LEAST_A), LEAST_A)
_UPPER = (-math.log1p(-MOST_PERSISTENCE), 1.0)
_LONGEST_STEP = (1.0, 0.3)

# The last step is taken once the Newton decrement g'H⁻¹g, twice the gain it promises, is this low.
TOLERANCE = 1e-7
_MOST_STEPS = 200

CONVERGED, STALLED, MERGED, BEHIND = range(4)

# How many local optima are followed from one origin to the next.
POOL = 6
# A new row that moves the optimum by this much likelihood may have made new optima too.
_SURPRISE = 0.1


@inner
def garch_parameters(point: Floats) -> tuple[float, float]:
    persistence = min(-math.expm1(-point[-3]), MOST_PERSISTENCE)
    return persistence * point[-2], persistence - persistence * point[-2]


@inner
def loss_at(problem: GarchProblem, point: Floats) -> float:
    a, b = garch_parameters(point)
    return loss(problem, point, a, b)


@inner
def _change_variables(point: Floats, gradient: Floats, hessian: Floats) -> None:
    """Turn derivatives in (a, b) into derivatives in (memory, share)."""
    rest, share = math.exp(-point[-3]), point[-2]
    for side in range(2):
        matrix = hessian if side == 0 else hessian.T
        for j in range(len(gradient)):
            by_a, by_b = matrix[j, -2], matrix[j, -1]
            matrix[j, -2] = rest * (share * by_a + (1 - share) * by_b)
            matrix[j, -1] = (1 - rest) * (by_a - by_b)
    by_a, by_b = gradient[-2], gradient[-1]
    gradient[-2] = rest * (share * by_a + (1 - share) * by_b)
    gradient[-1] = (1 - rest) * (by_a - by_b)
    hessian[-2, -2] -= gradient[-2]
    hessian[-1, -2] += rest * (by_a - by_b)
    hessian[-2, -1] = hessian[-1, -2]


@inner
def _solve(gradient: Floats, hessian: Floats, free: Mask, factor: Floats, step: Floats) -> bool:
    """The Newton step in the free parameters. False if a pivot had to be made positive."""
    size, is_convex = len(step), True
    for i in range(size):
        step[i] = -gradient[i] if free[i] else 0.0
        for j in range(i + 1):
            entry = hessian[i, j] if free[i] and free[j] else 1.0 * (i == j)
            for k in range(j):
                entry -= factor[i, k] * factor[j, k]
            if j < i:
                factor[i, j] = entry / factor[j, j]
                step[i] -= factor[i, j] * step[j]
            else:
                is_convex &= entry > 0
                factor[i, i] = math.sqrt(max(abs(entry), 1e-10))
        step[i] /= factor[i, i]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            step[i] -= factor[j, i] * step[j]
        step[i] /= factor[i, i]
    return is_convex


@inner
def _leaves_box(point: Floats, which: int, direction: float) -> bool:
    value = point[which - 3]
    return value <= _LOWER[which] if direction < 0 else value >= _UPPER[which]


@inner
def _step_length(point: Floats, step: Floats) -> float:
    """The share of a step that stays in the box and is no leap."""
    length = 1.0
    for j in range(len(step) - 2):
        length = min(length, 2 / abs(step[j]))
    for which in range(2):
        move, value = step[which - 2], point[which - 3]
        if move != 0:
            room = _UPPER[which] - value if move > 0 else value - _LOWER[which]
            length = min(length, min(room, _LONGEST_STEP[which]) / abs(move))
    return length


@inner
def _advance(point: Floats, step: Floats, length: float, out: Floats) -> None:
    for j in range(len(step)):
        out[j] = point[j] + length * step[j]
    for which in range(2):
        if step[which - 2] < 0 and out[which - 3] < _LOWER[which] + 1e-12:
            out[which - 3] = _LOWER[which]
        elif step[which - 2] > 0 and out[which - 3] > _UPPER[which] - 1e-12:
            out[which - 3] = _UPPER[which]


@inner
def _is_near(point: Floats, found: Floats, radius: float) -> bool:
    """True if a point lies close to a known optimum, and no lower."""
    for i in range(len(found)):
        other = found[i]
        memory, share = (point[-3] - other[-3]) / 3, point[-2] - other[-2]
        distance = memory * memory + share * share
        for j in range(len(point) - 3):
            distance += (point[j] - other[j]) * (point[j] - other[j])
        if distance < radius * radius and point[-1] > other[-1] - 1e-6:
            return True
    return False


@routine
def descend(problem: GarchProblem, point: Floats, garch: bool, found: Floats) -> int:
    """Move a point to a local optimum, unless it heads for one of those `found` already."""
    size = len(point) - 1
    space = np.empty((2 * size + 2, size))
    gradient, step, hessian, factor = space[0], space[1], space[2 : size + 2], space[size + 2 :]
    trial, free = np.empty(size + 1), np.ones(size, np.bool_)
    best = np.inf
    for i in range(len(found)):
        best = min(best, found[i, -1])
    point[-1] = loss_at(problem, point)
    for turn in range(_MOST_STEPS):
        allow_interrupt(turn, 2 * len(problem.known) * size * size)
        if not point[-1] < np.inf:
            break
        a, b = garch_parameters(point)
        differentiate(problem, a, b, gradient, hessian)
        _change_variables(point, gradient, hessian)
        for which in range(2):
            free[which - 2] = garch and not _leaves_box(point, which, -gradient[which - 2])
        free[-1] &= point[-3] > _LOWER[0]
        is_convex = _solve(gradient, hessian, free, factor, step)
        for which in (0, 1, 0):
            if free[which - 2] and _leaves_box(point, which, step[which - 2]):
                free[which - 2] = False
                is_convex = _solve(gradient, hessian, free, factor, step)
        decrement = 0.0
        for j in range(size):
            decrement -= gradient[j] * step[j]
        length = _step_length(point, step)

        lacks_a = point[-2] <= _LOWER[1] or (point[-3] <= _LOWER[0] and point[-2] < 1)
        if garch and lacks_a and decrement < 1e-3:
            # Without a, b has no effect: all such points are one, which has b = 0.
            point[-3], point[-2] = _LOWER[0], _UPPER[1]
            point[-1] = loss_at(problem, point)
            continue
        is_close = is_convex and length == 1
        # An optimum that is clearly not the best need not be exact.
        is_behind = is_close and decrement < 0.02 and point[-1] > best + 0.2
        if decrement < (TOLERANCE if is_close else 1e-4 * TOLERANCE) or is_behind:
            if is_close:
                _advance(point, step, length, point)
                point[-1] -= decrement / 2
            if _is_near(point, found, 0.03):
                return MERGED
            return BEHIND if is_behind else CONVERGED
        if is_close and decrement < 2:
            _advance(point, step, length, trial)
            trial[-1] = point[-1] - decrement / 4
            if _is_near(trial, found, 0.03):
                return MERGED

        for _ in range(30):
            _advance(point, step, length, trial)
            trial[-1] = loss_at(problem, trial)
            if trial[-1] <= point[-1] - 1e-4 * length * decrement + 1e-10:
                break
            length *= 0.4
        else:
            break
        set_multiple(point, 1.0, trial)
    return STALLED


@routine
def explore(
    problem: GarchProblem, starts: Floats, garch: bool, pool: Floats, count: int, stalled: Mask
) -> int:
    """Descend from each start, and add what is new to the `count` optima in `pool`, best first."""
    for i in range(len(starts)):
        point = starts[i]
        outcome = descend(problem, point, garch, pool[:count])
        if outcome == MERGED or not point[-1] < np.inf:
            continue
        place = count
        while place > 0 and point[-1] < pool[place - 1, -1]:
            if place < POOL:
                set_multiple(pool[place], 1.0, pool[place - 1])
                stalled[place] = stalled[place - 1]
            place -= 1
        if place < POOL:
            set_multiple(pool[place], 1.0, point)
            stalled[place] = outcome == STALLED
        count = min(count + 1, POOL)
    return count


@routine
def _likeliest(problem: GarchProblem, cold: Floats) -> Floats:
    """The one row of `cold` that has the least loss as it stands."""
    k, best, least = len(problem.location), 0, np.inf
    point = np.zeros(k + len(problem.scale) + 3)
    for i in range(len(cold)):
        point[k] = cold[i, 2]
        value = loss(problem, point, cold[i, 0], cold[i, 1])
        if value < least:
            best, least = i, value
    return cold[best : best + 1]


@routine
def search(
    problem: GarchProblem,
    warm: Floats,
    cold: Floats,
    garch: bool,
    follows: bool,
    pool: Floats,
    stalled: Mask,
) -> int:
    """Fill the pool from the last window's optima, and from the cold starts if those may mislead.

    A `cold` row is (a, b, log scale). If the search `follows` one optimum, only the likeliest of
    them is tried, and only if there is none to follow. Returns the number of optima.
    """
    k, m, count = len(problem.location), len(problem.scale), np.int64(0)
    if len(warm):
        before = loss_at(problem, warm[0])
        count = explore(problem, warm, garch, pool, count, stalled)
        if count and not stalled[0] and (follows or before - pool[0, -1] < _SURPRISE):
            return count
    if follows:
        cold = _likeliest(problem, cold)
    starts = np.zeros((len(cold) + min(k, 1) if garch else 1, k + m + 3))
    for i in range(len(cold) if garch else 0):
        a, b, level = cold[i, 0], cold[i, 1], cold[i, 2]
        starts[i, k], starts[i, -3], starts[i, -2] = level, -math.log1p(-a - b), a / (a + b)
    if k and garch:
        # One start is the two-step estimate, so the joint one is never worse.
        held = GarchProblem(
            problem.residual, problem.known, problem.weights, problem.linked, problem.location[:0],
            problem.scale, problem.lag, problem.has_gaps, problem.is_weighted, problem.work,
        )  # fmt: skip
        first, optima = np.empty((len(cold), m + 3)), np.zeros((POOL, m + 3))
        for i in range(len(cold)):
            set_multiple(first[i], 1.0, starts[i][k:])
        explore(held, first, garch, optima, np.int64(0), np.empty(POOL, np.bool_))
        set_multiple(starts[-1][k:], 1.0, optima[0])
    return explore(problem, starts, garch, pool, count, stalled)
