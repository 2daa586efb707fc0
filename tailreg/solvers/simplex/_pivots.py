"""The simplex's moves: residuals and their sides, the edge to take, and how far to go."""

from __future__ import annotations

import numpy as np

from tailreg._support.types import Floats, Ints
from tailreg.solvers._compile import inner
from tailreg.solvers.simplex._vectors import FIRST, add, dot

_INFINITESIMAL = 1e-120


@inner
def refresh(
    Z: Floats,
    y: Floats,
    lo: int,
    hi: int,
    tau: float,
    basis: Ints,
    edges: Floats,
    beta: Floats,
    gradient: Floats,
    residual: Floats,
    side: Floats,
    scratch: Floats,
    slack: float,
    spills: bool,
) -> None:
    """Recompute the fit, the residuals and the gradient from the data.

    A residual under the share `slack` of its terms is zero. If rounding `spills` from the largest
    coefficient into those that should vanish, that one counts in every term.
    """
    rank = len(Z)
    for _ in range(2):
        for s in range(rank):
            row = basis[s]
            if lo <= row < hi:
                miss = y[row]
                for k in range(rank):
                    miss -= Z[k, row] * beta[k]
                add(beta, miss, edges[s], FIRST, rank)
    for i in range(np.uint64(lo), np.uint64(hi)):
        residual[i] = y[i]
        scratch[i] = abs(y[i])
    spill = 0.0
    for k in range(rank if spills else 0):
        spill = abs(beta[k]) if abs(beta[k]) > spill else spill
    for k in range(rank):
        z, b = Z[k], beta[k]
        for i in range(np.uint64(lo), np.uint64(hi)):
            residual[i] -= z[i] * b
            scratch[i] += abs(z[i]) * (abs(b) + spill)
    for i in range(lo, hi):
        if abs(residual[i]) > slack * scratch[i] + _INFINITESIMAL:
            side[i] = 1.0 if residual[i] > 0 else -1.0
        else:
            side[i] = -1.0 if side[i] < 0 else 1.0
            residual[i] = side[i] * infinitesimal(i)
    for s in range(rank):
        row = basis[s]
        if lo <= row < hi:
            side[row] = 0.0
            residual[row] = 0.0
    for i in range(np.uint64(lo), np.uint64(hi)):
        scratch[i] = _score(side[i], tau)
    for k in range(rank):
        gradient[k] = dot(Z[k], scratch, lo, hi)


@inner
def slide(
    Z: Floats,
    y: Floats,
    leaving: tuple[int, int],
    arriving: tuple[int, int],
    tau: float,
    beta: Floats,
    gradient: Floats,
    residual: Floats,
    side: Floats,
) -> None:
    """Move to the next window. A basis row that leaves opens its slot."""
    for row in range(leaving[0], leaving[1]):
        record(Z, row, 0.0, tau, side, gradient)
    for row in range(arriving[0], arriving[1]):
        miss = y[row]
        for k in range(len(Z)):
            miss -= Z[k, row] * beta[k]
        side[row] = 0.0
        record(Z, row, 1.0 if miss >= 0 else -1.0, tau, side, gradient)
        residual[row] = miss if miss != 0 else infinitesimal(row)


@inner
def record(Z: Floats, row: int, new: float, tau: float, side: Floats, gradient: Floats) -> None:
    """Put a row on a new side of the fit."""
    change = _score(new, tau) - _score(side[row], tau)
    side[row] = new
    for k in range(len(Z)):
        gradient[k] += change * Z[k, row]


@inner
def _score(side: float, tau: float) -> float:
    """The check loss's derivative above (1) or below (-1) the fit; zero on the basis (0)."""
    return side * (0.5 + side * (tau - 0.5))


@inner
def infinitesimal(row: int) -> float:
    """Distinct for each row, and in no linear relation with a trend."""
    return _INFINITESIMAL * (1.5 + np.sin(row * (row + 0.5) * 0.7390851332151607))


@inner
def steepest_edge(
    Z: Floats, R: Floats, lo: int, hi: int, tau: float,
    basis: Ints, edges: Floats, gradient: Floats, totals: Floats, flat: float, breaks_ties: bool,
) -> tuple[int, float, float]:  # fmt: skip
    """The slot to free, the direction and the loss's slope. Slot -1 certifies the optimum.

    `totals` keeps the window's sum of each column. It starts with NaN until a tie needs it.
    """
    rank = len(Z)
    slot, sign, slope, steepest, must_leave, tied = -1, 0.0, 0.0, 0.0, False, False
    for s in range(rank):
        dual = dot(edges[s], gradient, FIRST, rank)
        is_open = not lo <= basis[s] < hi
        up, down = (-dual, dual) if is_open else (1.0 - tau - dual, tau + dual)
        lowest = up if up < down else down
        if is_open or lowest < -flat:
            steepness = lowest * lowest / dot(edges[s], edges[s], FIRST, rank)
            if (is_open and not must_leave) or (is_open == must_leave and steepness > steepest):
                slot, slope, steepest, must_leave = s, lowest, steepness, is_open
                sign = 1.0 if up < down else -1.0
        elif lowest <= flat:
            tied = True
    if slot < 0 and tied and breaks_ties:
        if totals[0] != totals[0]:
            for k in range(rank):
                total = 0.0
                for i in range(np.uint64(lo), np.uint64(hi)):
                    total += Z[k, i]
                totals[k] = total
        for s in range(rank):
            dual = dot(edges[s], gradient, FIRST, rank)
            up, down = 1.0 - tau - dual, tau + dual
            sign = 1.0 if up < down else -1.0
            if (up <= flat or down <= flat) and _wins_tie(totals, R, rank, edges[s], sign):
                return s, sign, 0.0
    return slot, sign, slope


@inner
def _wins_tie(totals: Floats, R: Floats, rank: int, edge: Floats, sign: float) -> bool:
    """Whether a level edge lowers the sum of fitted values or, failing that, a coefficient."""
    length = np.sqrt(dot(edge, edge, FIRST, rank))
    change = dot(edge, totals, FIRST, rank)
    if abs(change) > 1e-8 * length:
        return sign * change < 0
    for k in range(rank):
        change = dot(R[k], edge, k, rank)
        if abs(change) > 1e-8 * length * np.sqrt(dot(R[k], R[k], k, rank)):
            return sign * change < 0
    return False


@inner
def follow_edge(
    Z: Floats,
    lo: int,
    hi: int,
    tau: float,
    edge: Floats,
    sign: float,
    slope: float,
    flat: float,
    least_pivot: float,
    beta: Floats,
    gradient: Floats,
    residual: Floats,
    side: Floats,
    rate: Floats,
    steps: Floats,
    rows: Ints,
) -> tuple[int, float]:
    """Move the fit to the edge's minimum. Returns the row met there (-1 if none) and the step."""
    rank = len(Z)
    for i in range(np.uint64(lo), np.uint64(hi)):
        rate[i] = 0.0
    for k in range(rank):
        add(rate, sign * edge[k], Z[k], lo, hi)
    floor = least_pivot / np.sqrt(1.0 + 1.0 / dot(edge, edge, FIRST, rank))
    count = np.int64(0)
    for i in range(np.uint64(lo), np.uint64(hi)):
        rate[i] = rate[i] if abs(rate[i] * side[i]) > floor else 0.0
        rows[count] = i
        count += rate[i] * side[i] > 0
    if count == 0:
        return -1, 0.0
    for c in range(count):
        steps[c] = residual[rows[c]] / rate[rows[c]]
    stop = _line_minimum(steps, rows, count, rate, -slope - flat)
    step, met = steps[stop], rows[stop]
    add(beta, sign * step, edge, FIRST, rank)
    add(residual, -step, rate, lo, hi)
    for c in range(count):
        row = rows[c]
        if c < stop:
            record(Z, row, -side[row], tau, side, gradient)
        if residual[row] * side[row] <= 0:
            residual[row] = side[row] * infinitesimal(row)
    record(Z, met, 0.0, tau, side, gradient)
    residual[met] = 0.0
    return met, step


@inner
def _line_minimum(steps: Floats, rows: Ints, count: int, rate: Floats, needed: float) -> int:
    """Weighted quickselect: the kink where the slope turns. Kinks passed are moved before it."""
    first, last, rounds = 0, count - 1, 0
    while first < last:
        pick = (first + last) // 2
        if rounds < 4 and needed < 2.0:  # near the optimum, one of the nearest kinks ends the move
            for i in range(first, last + 1):
                pick = i if steps[i] < steps[pick] else pick
            split, weight = first, 0.0
            cut, cut_row = steps[pick], rows[pick]
            steps[pick], rows[pick] = steps[first], rows[first]
        else:
            cut, cut_row = steps[pick], rows[pick]
            steps[pick], rows[pick] = steps[last], rows[last]
            split, weight = first, 0.0
            for i in range(first, last):
                step, row = steps[i], rows[i]
                before = (step < cut) | ((step == cut) & (i & 1 == 1))
                steps[i], rows[i] = steps[split], rows[split]
                steps[split], rows[split] = step, row
                weight += abs(rate[row]) * before
                split += before
            steps[last], rows[last] = steps[split], rows[split]
        steps[split], rows[split] = cut, cut_row
        rounds += 1
        if split > first and weight >= needed:
            last = split - 1
        else:
            needed -= weight + abs(rate[cut_row])
            if needed <= 0 or split == last:
                return split
            first = split + 1
    return first
