"""The active-set method's current point, and its exact search along one line."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tailreg._support.types import Floats, Ints
from tailreg.solvers._compile import inner
from tailreg.solvers.penalised._face import COLUMNS, Face, add

INFINITESIMAL = 1e-120
_PIVOT = 1e-10  # a smaller rate, for a step of length one, is rounding error


class Work(NamedTuple):
    """The current point, and scratch space."""

    gap: Floats
    side: Floats
    rate: Floats
    steps: Floats
    kinks: Ints
    # Z' times the check loss's derivative off the elbow; `score` adds the elbow's multipliers.
    pull: Floats
    score: Floats
    gradient: Floats
    direction: Floats
    dual: Floats
    overlap: Floats


def empty_work(rows: int, columns: int) -> Work:
    long, short = np.zeros((4, rows + columns)), np.zeros((6, columns))
    return Work(*long, np.zeros(rows + columns, np.int64), *short)  # type: ignore[call-arg,arg-type]


@inner
def infinitesimal(entry: int) -> float:
    return INFINITESIMAL * (1.5 + np.sin(entry * (entry + 0.5) * 0.7390851332151607))


@inner
def loss_slope(side: float, tau: float) -> float:
    """The check loss's derivative above (1) or below (-1) the fit; zero on the elbow (0)."""
    return side * (0.5 + side * (tau - 0.5))


@inner
def _sink(steps: Floats, kinks: Ints, place: int, count: int) -> None:
    """Restore a heap that has the nearest kink on top."""
    step, kink = steps[place], kinks[place]
    while 2 * place + 1 < count:
        child = 2 * place + 1
        child += child + 1 < count and steps[child + 1] < steps[child]
        if steps[child] >= step:
            break
        steps[place], kinks[place] = steps[child], kinks[child]
        place = child
    steps[place], kinks[place] = step, kink


@inner
def record(Z: Floats, entry: int, new: float, tau: float, work: Work) -> None:
    """Put a residual or a coefficient on a new side of zero."""
    if entry < len(Z):
        add(
            work.pull,
            loss_slope(new, tau) - loss_slope(work.side[entry], tau),
            Z[entry],
            Z.shape[1],
        )
    work.side[entry] = new


@inner
def move(
    Z: Floats,
    Zt: Floats,
    tau: float,
    l1: Floats,
    slope: float,
    curvature: float,
    must_hold: bool,
    face: Face,
    work: Work,
) -> tuple[int, int, float]:
    """Go to the line's minimum. Returns the kink met (or -1), the kinks passed and the step."""
    gap, side, rate, steps, kinks = work[:5]
    active, T, columns = face.active, len(Z), face.size[COLUMNS]
    for i in range(np.uint64(T)):
        rate[i] = 0.0
    for a in range(columns):
        add(rate, work.direction[a], Zt[active[a]], T)
        rate[T + active[a]] = -work.direction[a]
    reach = -slope / curvature if curvature > 0 else np.inf
    count = 0
    for entry in range(T + columns):
        i = entry if entry < T else T + active[entry - T]
        if i < T or l1[i - T] > 0:
            rate[i] = rate[i] if abs(rate[i] * side[i]) > _PIVOT else 0.0
            steps[count], kinks[count] = gap[i] / rate[i], i
            count += (rate[i] * side[i] > 0) & (steps[count] < reach)
    for place in range(count // 2 - 1, -1, -1):
        _sink(steps, kinks, place, count)
    met, passed, step, level = -1, 0, 0.0, -1e-13 * slope
    while count > 0 and slope + curvature * steps[0] < -level:
        if met >= 0:
            record(Z, met, -side[met], tau, work)
            passed += 1
        met, step = kinks[0], steps[0]
        slope += abs(rate[met]) * (1.0 if met < T else 2.0 * l1[met - T])
        count -= 1
        steps[0], kinks[0] = steps[count], kinks[count]
        _sink(steps, kinks, 0, count)
    if curvature > 0 and slope + curvature * step < -level and (met < 0 or not must_hold):
        if met >= 0:
            record(Z, met, -side[met], tau, work)
            passed += 1
        met, step = -1, -slope / curvature
    for entry in range(T + columns):
        i = entry if entry < T else T + active[entry - T]
        gap[i] -= step * rate[i]
        if gap[i] * side[i] <= 0 and side[i] != 0 and (i < T or l1[i - T] > 0):
            gap[i] = side[i] * infinitesimal(i)
    return met, passed, step
