"""Where the descent starts, and the fit through its basis, recomputed from the data."""

from __future__ import annotations

import numpy as np

from tailreg._support.types import Floats, Ints
from tailreg.solvers._compile import inner, kernel
from tailreg.solvers.simplex._basis import exchange, through_basis
from tailreg.solvers.simplex._vectors import FIRST, add, dot

# The lines of the array that holds a number for each row.
WEIGHT, LEVEL, TINY, RESIDUAL, SIDE, RATE, NEARNESS = range(7)


@kernel
def start_from(
    data: Floats, bounds: Ints, kept: Ints, present: Ints, tau: float, penalised: bool,
    coef: Floats, effects: Floats, rows: Floats, keys: Ints, slots: Ints, edges: Floats,
) -> None:  # fmt: skip
    """Take the residuals of any `coef` and `effects`, with no row yet in the basis."""
    y, residual, side, level = data[-1], rows[RESIDUAL], rows[SIDE], rows[LEVEL]
    n, tiny = bounds[-1], rows[TINY]
    for g in range(len(keys)):
        effect = effects[present[g]]
        effect = effect if effect == effect else 0.0
        for i in range(np.uint64(bounds[g]), np.uint64(bounds[g + 1])):
            residual[i], level[i] = y[i] - effect, tau
        if penalised:
            level[bounds[g + 1] - 1] = 0.5
        keys[g] = -1
    for s in range(len(slots)):
        if coef[kept[s]] == coef[kept[s]]:
            add(residual, -coef[kept[s]], data[kept[s]], FIRST, n)
        slots[s] = -1
        for k in range(len(slots)):
            edges[s, k] = 1.0 if k == s else 0.0
    for i in range(np.uint64(n)):
        side[i] = -1.0 if residual[i] < 0 else 1.0
        residual[i] = residual[i] if abs(residual[i]) > tiny[i] else side[i] * tiny[i]


@kernel
def refresh(
    data: Floats, Z: Floats, bounds: Ints, members: Ints, kept: Ints, present: Ints, slack: float,
    coef: Floats, effects: Floats, rows: Floats, keys: Ints, slots: Ints, edges: Floats,
    squares: Floats, vectors: Floats, order: Ints,
) -> bool:  # fmt: skip
    """Solve for the fit through the basis, and recompute the residuals. False if it is singular.

    A residual under the share `slack` of its terms, or under the error that the coefficients
    carry into it, is zero. It keeps its side.
    """
    rank, n = len(slots), bounds[-1]
    y, residual, side, noise = data[-1], rows[RESIDUAL], rows[SIDE], rows[RATE]
    gaps, heights, tiny = squares[0], vectors[0], rows[TINY]
    _sort_basis(members, keys, slots)
    for s in range(rank):
        row, key = slots[s], keys[members[slots[s]]]
        order[s], heights[s] = s, y[row] - y[key]
        for c in range(len(coef)):
            gaps[s, c] = data[c, row] - data[c, key]
    if not through_basis(gaps, heights, rank, order, kept, squares[1], coef):
        return False
    _invert(Z, members, keys, slots, edges, squares[0], vectors[0], order)
    for i in range(np.uint64(n)):
        residual[i], noise[i] = y[i], slack * abs(y[i])
    for k in range(rank):
        x, b = data[kept[k]], coef[kept[k]]
        for i in range(np.uint64(n)):
            residual[i] -= x[i] * b
            noise[i] += slack * abs(x[i] * b)
    error = vectors[0]
    for k in range(rank):
        error[k] = 0.0
        for s in range(rank):
            row, key = slots[s], keys[members[slots[s]]]
            miss = noise[row] + noise[key] + abs(residual[row] - residual[key])
            error[k] += abs(edges[s, k]) * miss
    for k in range(rank):
        z, spill = Z[k], error[k]
        for i in range(np.uint64(n)):
            noise[i] += abs(z[i]) * spill
    for g in range(len(keys)):
        effect, floor = residual[keys[g]], noise[keys[g]]
        effects[present[g]] = effect if abs(effect) > floor else 0.0
        for i in range(np.uint64(bounds[g]), np.uint64(bounds[g + 1])):
            miss = residual[i] - effect
            clear = (abs(miss) > noise[i] + floor + tiny[i]) & (side[i] != 0)
            residual[i] = miss if clear else side[i] * tiny[i]
            side[i] = (1.0 if miss > 0 else -1.0) if clear else side[i]
    return True


@inner
def _sort_basis(members: Ints, keys: Ints, slots: Ints) -> None:
    """Make each group's last basis row its key, so that rounding does not depend on the path.

    The penalty's row is the last, so an effect that it holds is exactly zero.
    """
    for s in range(len(slots)):
        g = members[slots[s]]
        if slots[s] > keys[g]:
            slots[s], keys[g] = keys[g], slots[s]
        while s > 0 and slots[s] < slots[s - 1]:
            slots[s], slots[s - 1] = slots[s - 1], slots[s]
            s -= 1


@inner
def _invert(
    Z: Floats, members: Ints, keys: Ints, slots: Ints, edges: Floats,
    gaps: Floats, column: Floats, waiting: Ints,
) -> None:  # fmt: skip
    """Rebuild the edges, giving each row the open slot that it moves most."""
    rank = len(slots)
    for s in range(rank):
        waiting[s], slots[s] = slots[s], -1
        for k in range(rank):
            edges[s, k] = 1.0 if k == s else 0.0
    for h in range(rank):
        row = waiting[h]
        for k in range(rank):
            column[k] = Z[k, row] - Z[k, keys[members[row]]]
        slot, best = np.int64(0), -1.0
        for s in range(rank):
            size = abs(dot(edges[s], column, FIRST, rank))
            if slots[s] < 0 and not size <= best:
                slot, best = np.int64(s), size
        enter(Z, members, keys, slots, edges, slot, row, gaps, column)


@inner
def enter(
    Z: Floats, members: Ints, keys: Ints, slots: Ints, edges: Floats,
    slot: int, row: int, gaps: Floats, column: Floats,
) -> None:  # fmt: skip
    """Give `slot` to `row`, which counts as its difference from its group's key."""
    rank = len(slots)
    for k in range(rank):
        gaps[k, 0] = Z[k, row] - Z[k, keys[members[row]]]
    exchange(gaps[:rank], edges, slot, FIRST, column)
    slots[slot] = row
