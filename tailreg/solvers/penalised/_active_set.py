"""An exact active-set method for the check loss with l1 and l2 penalties.

It minimises sum(rho(y - Z b)) + sum(l1 * |b|) + h/2 * sum(b[flat:] ** 2). Each step goes toward
the minimum of the current face and stops where the whole objective is lowest on that line, often
at a kink, which joins the face. At a face's minimum the multipliers either certify the optimum or
name the kink to leave. With h = 0 the steps between vertices are those of a simplex.

Rows and columns are treated alike: entry i of `gap` and `side` is a residual, and entry T + j a
coefficient. A gap that vanishes off the face becomes an infinitesimal on its recorded side,
different for each entry, so degenerate steps make progress too.
"""

from __future__ import annotations

import numpy as np

from tailreg._support.types import Floats, Ints
from tailreg.solvers._compile import inner, kernel, routine
from tailreg.solvers._interrupts import allow_interrupt
from tailreg.solvers.penalised._face import (
    COLUMNS,
    ROWS,
    Face,
    add,
    dot,
    hold_column,
    hold_row,
    project,
    release_column,
    release_row,
)
from tailreg.solvers.penalised._line_search import (
    INFINITESIMAL,
    Work,
    infinitesimal,
    loss_slope,
    move,
    record,
)

UNIQUE, TIED, FAILED = 0, 1, 2

_LEVEL = 1e-10  # a multiplier this near its bound is on it
_ROUNDING = 1e-14


@inner
def _refresh(
    Zt: Floats, y: Floats, tau: float, l1: Floats, face: Face, work: Work, slack: float
) -> float:
    """Put the fit back on the face and recompute all from the data. Returns the size of `pull`."""
    Q, R, elbow, active, size = face
    gap, side, scratch, miss = work.gap, work.side, work.rate, work.dual
    T, rows, columns = len(y), size[ROWS], size[COLUMNS]
    for m in range(rows):
        miss[m] = y[elbow[m]]
        for a in range(columns):
            miss[m] -= Zt[active[a], elbow[m]] * gap[T + active[a]]
    for m in range(rows):
        weight = miss[m] / R[m, m]
        for e in range(m + 1, rows):
            miss[e] -= weight * R[m, e]
        for a in range(columns):
            gap[T + active[a]] += weight * Q[m, a]
    largest = 0.0
    for i in range(np.uint64(T)):
        gap[i] = y[i]
    for a in range(columns):
        add(gap, -gap[T + active[a]], Zt[active[a]], T)
        largest = max(largest, abs(gap[T + active[a]]))
    noise = slack * _ROUNDING * largest * np.sqrt(columns) + 1e10 * INFINITESIMAL
    for entry in range(T + columns):
        i = entry if entry < T else T + active[entry - T]
        if abs(gap[i]) > noise:
            side[i] = 1.0 if gap[i] > 0 else -1.0
        elif i < T or l1[i - T] > 0:
            side[i] = -1.0 if side[i] < 0 else 1.0
            gap[i] = side[i] * infinitesimal(i)
    for m in range(rows):
        gap[elbow[m]] = side[elbow[m]] = 0.0
    mass = 0.0
    for i in range(np.uint64(T)):
        scratch[i] = loss_slope(side[i], tau)
        mass += abs(scratch[i])
    for j in range(len(Zt)):
        work.pull[j] = dot(Zt[j], scratch, T)
    return mass


@routine
def _flat_factor(face: Face, flat: int) -> Floats:
    """Cholesky factor of the Gram matrix of Q's first `flat` active columns, kept invertible."""
    Q, _, _, active, size = face
    places = [a for a in range(size[COLUMNS]) if active[a] < flat]
    factor = np.empty((len(places), len(places)))
    for p in range(len(places)):
        for q in range(p + 1):
            total = -dot(factor[p], factor[q], q)
            for m in range(size[ROWS]):
                total += Q[m, places[p]] * Q[m, places[q]]
            factor[p, q] = total / factor[q, q] if q < p else np.sqrt(max(total, 1e-13))
    return factor


@routine
def _bend(face: Face, flat: int, work: Work) -> None:
    """Turn the projected gradient into Newton's step, as the flat columns have no curvature.

    Where the elbow leaves a flat direction open, the step all but follows it.
    """
    Q, _, _, active, size = face
    factor, u, shift = _flat_factor(face, flat), work.dual, work.score
    count = 0
    for a in range(size[COLUMNS]):
        if active[a] < flat:
            u[count] = (work.direction[a] - dot(factor[count], u, count)) / factor[count, count]
            count += 1
    for a in range(size[COLUMNS] - 1, -1, -1):
        shift[a] = 0.0
        if active[a] < flat:
            count -= 1
            shift[a] = u[count] / factor[count, count]
            add(u, -shift[a], factor[count], count)
    project(Q, size[ROWS], size[COLUMNS], shift, work.overlap)
    add(work.direction, 1.0, shift, size[COLUMNS])


@inner
def _hold(Z: Floats, entry: int, tau: float, face: Face, work: Work) -> bool:
    """Add a kink to the face."""
    if entry < len(Z):
        held = hold_row(face, Z[entry], entry, 1e-14)
    else:
        place = 0
        while face.active[place] != entry - len(Z):
            place += 1
        held = hold_column(face, place)
    if held:
        record(Z, entry, 0.0, tau, work)
        work.gap[entry] = 0.0
    return held


@inner
def _release(
    Z: Floats, Zt: Floats, tau: float, l1: Floats, flat: int, noise: float, slack: float,
    face: Face, work: Work,
) -> tuple[int, bool]:  # fmt: skip
    """Leave the kink whose multiplier is furthest out of bounds.

    Returns it (-1 certifies the optimum), and whether a multiplier lies on its bound.
    """
    _, R, elbow, _, size = face
    dual, score = work.dual, work.score
    (T, K), rows = Z.shape, size[ROWS]
    entry, place, worst, new, tied = -1, -1, 0.0, 0.0, False
    for m in range(rows - 1, -1, -1):
        dual[m] = (dual[m] - dot(R[m, m + 1 :], dual[m + 1 :], rows - m - 1)) / R[m, m]
        excess = max(dual[m] - tau, tau - 1.0 - dual[m])
        tied |= excess > -100 * _LEVEL * slack
        if excess > max(worst, _LEVEL * slack):
            entry, place, worst, new = elbow[m], m, excess, 1.0 if dual[m] > 0 else -1.0
    for j in range(K):
        score[j] = work.pull[j]
    if size[COLUMNS] < K:
        for m in range(rows):
            add(score, dual[m], Z[elbow[m]], K)
        for j in range(K):
            if work.side[T + j] == 0 and l1[j] > 0:
                excess, level = abs(score[j]) - l1[j], slack * _LEVEL * l1[j] + noise
                tied |= j < flat and excess > -100 * level
                if excess > level and 0.5 * excess > worst:
                    entry, worst, new = T + j, 0.5 * excess, 1.0 if score[j] > 0 else -1.0
    if entry >= T:
        release_column(face, Zt[entry - T], entry - T)
    elif entry >= 0:
        release_row(face, place)
    if entry >= 0:
        record(Z, entry, new, tau, work)
    return entry, tied


@inner
def start(Z: Floats, l1: Floats, coef: Floats, hint: Ints, face: Face, work: Work) -> None:
    """Begin at `coef`, with those hinted rows on the elbow that are independent."""
    T, K = Z.shape
    face.size[ROWS] = face.size[COLUMNS] = 0
    for i in range(T + K):
        work.side[i] = 0.0
    for j in range(K):
        work.gap[T + j] = coef[j]
        if coef[j] != 0 or l1[j] == 0:
            face.active[face.size[COLUMNS]] = j
            face.size[COLUMNS] += 1
    for turn, row in enumerate(hint):
        allow_interrupt(turn, T * K)
        if 0 <= row < T:
            hold_row(face, Z[row], row, 1e-5)


@routine
def descend(
    Z: Floats, Zt: Floats, y: Floats, tau: float, l1: Floats, h: float, flat: int,
    face: Face, work: Work,
) -> int:  # fmt: skip
    """Move from the current point to the optimum. Columns before `flat` have no l2 penalty."""
    Q, _, _, active, size = face
    gap, gradient, direction = work.gap, work.gradient, work.direction
    T, K = Z.shape
    slack, looseness, mass = 1.0, 1.0, 0.0
    stale, moved, released, drifting, polishing = True, False, -1, 0, 0
    for turn in range(2000 + 200 * (T + K)):
        allow_interrupt(turn, T * (K + 10))
        if stale:
            mass = _refresh(Zt, y, tau, l1, face, work, looseness)
            stale, moved, looseness = False, False, 4.0 * looseness
        rows, columns = size[ROWS], size[COLUMNS]
        for a in range(columns):
            j = active[a]
            gradient[a] = l1[j] * work.side[T + j] - work.pull[j] + (j >= flat) * h * gap[T + j]
        noise = slack * _ROUNDING * (mass + np.sqrt(dot(gradient, gradient, columns)))
        left = project(Q, rows, columns, gradient, work.dual)
        if rows == columns or left <= noise:
            released, tied = _release(Z, Zt, tau, l1, flat, noise, slack, face, work)
            if released < 0 and not moved:
                if flat == K:
                    return TIED if tied or rows < columns else UNIQUE
                factor = _flat_factor(face, flat)
                for p in range(len(factor)):
                    tied |= factor[p, p] < 1e-5
                return TIED if tied else UNIQUE
            stale, moved, polishing = released < 0, True, 0
            mass += released >= 0
            continue
        for a in range(columns):
            direction[a] = -gradient[a] / left
        if 0 < flat < K:
            _bend(face, flat, work)
        length, curvature = np.sqrt(dot(direction, direction, columns)), 0.0
        for a in range(columns):
            direction[a] /= length
            curvature += (active[a] >= flat) * h * direction[a] ** 2
        slope = dot(gradient, direction, columns)
        met, passed, step = move(Z, Zt, tau, l1, slope, curvature, drifting > 3, face, work)
        moved |= met >= 0 or passed > 0
        drifting = drifting + 1 if met < 0 and passed > 0 else 0
        polishing = polishing + 1 if met < 0 and passed == 0 else 0
        refused = met >= 0 and not _hold(Z, met, tau, face, work)
        if refused or polishing > 3 or (met >= 0 and met == released and step == 0):
            slack *= 4.0  # rounding error, not the objective, asked for that step
        released = -1
        if slack > 1e5 or looseness > 1e8:
            break
    return FAILED


@kernel
def follow_path(
    Z: Floats, Zt: Floats, y: Floats, tau: float, l1: Floats, h: Floats, flat: int,
    begin: Floats, hint: Ints, face: Face, work: Work, coef: Floats, score: Floats, status: Ints,
) -> None:  # fmt: skip
    """Solve for each row of `l1` and entry of `h`, each from the face of the one before."""
    start(Z, l1[0], begin, hint, face, work)
    for g in range(len(h)):
        allow_interrupt(g, 100 * Z.size)
        status[g] = descend(Z, Zt, y, tau, l1[g], h[g], flat, face, work)
        for j in range(len(Zt)):
            coef[g, j], score[g, j] = work.gap[len(y) + j], work.score[j]
        if status[g] == FAILED:
            return
