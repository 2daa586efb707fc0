"""The simplex with an intercept for each group.

At a vertex the fit passes through one row of every group, its key, and through K more rows, which
fill the slots. Taking each row as its difference from its key removes the effects, so only a K by
K inverse is kept: edges[s] is the change of coefficients that lifts the fit at slot s alone.

Two moves alternate. Each group with no row in a slot shifts its effect to its own quantile, at
the cost of its own rows. Then one pivot moves the coefficients, with every effect following its
key. The pivots, which cost a pass over all rows, grow with K but hardly with the groups.

Degenerate vertices and tied optima are treated as in the plain simplex. A vanishing residual
becomes an infinitesimal one on its recorded side. The lowest weighted sum of fitted values wins a
tie, which is tau approached from below; then the lowest first coefficient, and so on.
"""

from __future__ import annotations

import numpy as np

from tailreg._support.types import Floats, Ints
from tailreg.solvers._compile import inner, kernel
from tailreg.solvers.effects._kinks import nearest_kinks
from tailreg.solvers.effects._vertex import (
    LEVEL,
    NEARNESS,
    RATE,
    RESIDUAL,
    SIDE,
    TINY,
    WEIGHT,
    enter,
)
from tailreg.solvers.simplex._vectors import FIRST, add, dot

_FLAT = 2e-13  # a slope under this share of its terms is level
_LEAST_RATE = 1e-11  # a row that moves by less than this share of the usual stays put
_CANCELLED = 1e-14  # a residual that shrinks to this share of itself has vanished

# The lines of the array that holds a number for each column.
_GRADIENT, _TOTAL, _SIZE, _PULL, _LIFT, _EDGE = range(6)


@kernel
def descend(
    Z: Floats, R: Floats, bounds: Ints, members: Ints, mass: Floats, blur: float,
    breaks_ties: bool, most: int, rows: Floats, keys: Ints, slots: Ints, edges: Floats,
    scores: Floats, squares: Floats, vectors: Floats, heap: Ints,
) -> tuple[int, bool]:  # fmt: skip
    """Make at most `most` pivots, and stop where the dual proves the optimum.

    Returns the number of pivots, or -1 if an edge meets no row, and whether anything moved.
    """
    flat = _FLAT + 4e-16 * blur
    total = _add_up(Z, bounds, rows, scores, vectors)
    edge, moved = vectors[_EDGE], False
    for pivots in range(most):
        moved |= _shift_effects(Z, bounds, members, mass, rows, keys, slots, scores, vectors, heap)
        slot, is_key, sign, needed = _steepest_edge(
            Z, R, members, mass, flat, breaks_ties, rows, keys, slots, edges, scores, vectors
        )
        if slot < 0:
            return pivots, moved
        if is_key:
            _edge_of_key(members, slots, edges, slot, edge)
            g = members[slots[slot]]
            slots[slot], keys[g] = keys[g], slots[slot]
            for k in range(len(slots)):
                edges[slot, k] = edge[k]
        usual = 0.0
        for k in range(len(slots)):
            edge[k] = sign * edges[slot, k]
            usual += abs(edge[k]) * vectors[_SIZE, k] / total
        _find_rates(Z, bounds, keys, edge, (_LEAST_RATE + 4e-15 * blur) * usual, rows)
        met = _move(Z, FIRST, bounds[-1], members, needed, slots[slot], sign, rows, scores,
                    vectors, heap)  # fmt: skip
        if met < 0:
            return -1, True
        enter(Z, members, keys, slots, edges, slot, met, squares[0], edge)
        moved = True
    return most, moved


@inner
def _add_up(Z: Floats, bounds: Ints, rows: Floats, scores: Floats, vectors: Floats) -> float:
    """Sum the rows' scores by group and by column. Returns the total weight."""
    weight, level, side, score = rows[WEIGHT], rows[LEVEL], rows[SIDE], rows[RATE]
    whole = 0.0
    for g in range(len(bounds) - 1):
        total = 0.0
        for i in range(np.uint64(bounds[g]), np.uint64(bounds[g + 1])):
            score[i] = weight[i] * _score(side[i], level[i])
            total += score[i]
            whole += weight[i]
        scores[g] = total
    for k in range(len(Z)):
        z, gradient, total, size = Z[k], 0.0, 0.0, 0.0
        for i in range(np.uint64(bounds[-1])):
            gradient += score[i] * z[i]
            total += weight[i] * z[i]
            size += weight[i] * abs(z[i])
        vectors[_GRADIENT, k], vectors[_TOTAL, k], vectors[_SIZE, k] = gradient, total, size
    return whole


@inner
def _score(side: float, level: float) -> float:
    """The check loss's derivative above (1) or below (-1) the fit; zero on the basis (0)."""
    return side * (0.5 + side * (level - 0.5))


@inner
def _slopes(rows: Floats, row: int, dual: float) -> tuple[float, float]:
    """The loss's slopes as the fit leaves a basis row upwards and downwards."""
    if row < 0:
        return -dual, dual
    weight, level = rows[WEIGHT, row], rows[LEVEL, row]
    return weight * (1.0 - level) - dual, weight * level + dual


@inner
def _shift_effects(
    Z: Floats, bounds: Ints, members: Ints, mass: Floats, rows: Floats, keys: Ints, slots: Ints,
    scores: Floats, vectors: Floats, heap: Ints,
) -> bool:  # fmt: skip
    """Move the effect of each group that fills no slot to its lowest optimum."""
    residual, side, rate, nearness = rows[RESIDUAL], rows[SIDE], rows[RATE], rows[NEARNESS]
    moved = False
    for g in range(len(keys)):
        flat = _FLAT * mass[g]
        up, down = _slopes(rows, keys[g], scores[g])
        is_free = up < -flat or down <= flat
        for s in range(len(slots) if is_free else 0):
            is_free &= slots[s] < 0 or members[slots[s]] != g
        if is_free:
            lo, hi = bounds[g], bounds[g + 1]
            sign, needed = (1.0, -up - flat) if up < -flat else (-1.0, flat - down)
            for i in range(np.uint64(lo), np.uint64(hi)):
                rate[i] = sign * abs(side[i])
                nearness[i] = sign / residual[i] if side[i] != 0 else 0.0
            met = _move(Z, lo, hi, members, needed, keys[g], sign, rows, scores, vectors, heap)
            if met >= 0:
                keys[g], moved = met, True
            elif keys[g] < 0:  # tau is all but zero, and the fit is below every row
                for i in range(np.uint64(lo), np.uint64(hi)):
                    rate[i], nearness[i] = 1.0, 1.0 / residual[i]
                keys[g] = _move(Z, lo, hi, members, 0.0, keys[g], 1.0, rows, scores, vectors, heap)
    return moved


@inner
def _steepest_edge(
    Z: Floats, R: Floats, members: Ints, mass: Floats, flat: float, breaks_ties: bool,
    rows: Floats, keys: Ints, slots: Ints, edges: Floats, scores: Floats, vectors: Floats,
) -> tuple[int, bool, float, float]:  # fmt: skip
    """The slot to free (-1 at the optimum), whether its key leaves, the direction and the slope.

    Open slots go first, and level edges that win their tie go last.
    """
    rank = len(slots)
    pull, lift, edge, size = vectors[_PULL], vectors[_LIFT], vectors[_EDGE], vectors[_SIZE]
    for k in range(rank):
        pull[k], lift[k] = vectors[_GRADIENT, k], vectors[_TOTAL, k]
        for g in range(len(keys)):
            pull[k] -= scores[g] * Z[k, keys[g]]
            lift[k] -= mass[g] * Z[k, keys[g]]
    best, steepest, urgency = (-1, False, 0.0, 0.0), -1.0, 0
    for candidate in range(2 * rank):
        s, is_key = candidate >> 1, candidate & 1 == 1
        row, own_score, own_mass = slots[s], 0.0, 0.0
        if not is_key:
            for k in range(rank):
                edge[k] = edges[s, k]
        elif row >= 0 and _edge_of_key(members, slots, edges, s, edge) == s:
            g = members[row]
            row, own_score, own_mass = keys[g], scores[g], mass[g]
        else:
            continue
        terms = own_mass + (rows[WEIGHT, row] if row >= 0 else 0.0)
        for k in range(rank):
            terms += abs(edge[k]) * size[k]
        up, down = _slopes(rows, row, dot(edge, pull, FIRST, rank) + own_score)
        sign, slope = (1.0, up) if up < down else (-1.0, down)
        if row < 0:
            kind = 3
        elif slope < -flat * terms:
            kind = 2
        elif slope <= flat * terms and breaks_ties and urgency == 0:
            rise = dot(edge, lift, FIRST, rank) + own_mass
            if abs(rise) <= (1e-10 + flat) * terms:
                rise = _first_change(R, edge, rank)
            kind = 1 if sign * rise < 0 else 0
        else:
            kind = 0
        steepness = abs(slope) / np.sqrt(dot(edge, edge, FIRST, rank))
        if kind > urgency or (kind == urgency > 0 and steepness > steepest):
            best = (s, is_key, sign, -slope - flat * terms)
            steepest, urgency = steepness, kind
    return best


@inner
def _edge_of_key(members: Ints, slots: Ints, edges: Floats, slot: int, edge: Floats) -> int:
    """The edge that lifts the fit at the key of `slot`'s group alone. Returns its first slot."""
    rank, first = len(slots), slot
    for k in range(rank):
        edge[k] = 0.0
    for s in range(rank):
        if slots[s] >= 0 and members[slots[s]] == members[slots[slot]]:
            if s < slot and first == slot:
                first = s
            add(edge, -1.0, edges[s], FIRST, rank)
    return first


@inner
def _first_change(R: Floats, edge: Floats, rank: int) -> float:
    """The change along an edge in the first coefficient that changes."""
    length = np.sqrt(dot(edge, edge, FIRST, rank))
    for k in range(rank):
        change = dot(R[k], edge, k, rank)
        if abs(change) > 1e-8 * length * np.sqrt(dot(R[k], R[k], k, rank)):
            return change
    return 0.0


@inner
def _find_rates(
    Z: Floats, bounds: Ints, keys: Ints, edge: Floats, floor: float, rows: Floats
) -> None:
    """How fast the fit rises at each row along an edge, and how near that brings the row."""
    residual, side, rate, nearness = rows[RESIDUAL], rows[SIDE], rows[RATE], rows[NEARNESS]
    n = bounds[-1]
    z, step = Z[0], edge[0]
    for i in range(np.uint64(n)):
        rate[i] = step * z[i]
    for k in range(1, len(Z)):
        add(rate, edge[k], Z[k], FIRST, n)
    for g in range(len(keys)):
        base = rate[keys[g]]
        for i in range(np.uint64(bounds[g]), np.uint64(bounds[g + 1])):
            rise = rate[i] - base
            moves = abs(rise * side[i]) > floor
            rate[i] = rise if moves else 0.0
            nearness[i] = rise / residual[i] if moves else 0.0


@inner
def _move(
    Z: Floats, lo: int, hi: int, members: Ints, needed: float, leaving: int, sign: float,
    rows: Floats, scores: Floats, vectors: Floats, heap: Ints,
) -> int:  # fmt: skip
    """Move the fit at its rates until the slope has risen by `needed`. Returns the row met."""
    residual, side, rate, tiny = rows[RESIDUAL], rows[SIDE], rows[RATE], rows[TINY]
    passed = nearest_kinks(rows[NEARNESS], rate, rows[WEIGHT], lo, hi, needed, heap)
    if passed == 0:
        return -1
    met = heap[0]
    step = residual[met] / rate[met]
    for h in range(passed):
        row = heap[h]
        _record(Z, row, members[row], -side[row] if h else 0.0, rows, scores, vectors)
    if leaving >= 0:
        _record(Z, leaving, members[leaving], -sign, rows, scores, vectors)
        rate[leaving] = sign
    for i in range(np.uint64(lo), np.uint64(hi)):
        left = residual[i] - step * rate[i]
        residual[i] = left if left * side[i] > _CANCELLED * abs(residual[i]) else side[i] * tiny[i]
    return met


@inner
def _record(
    Z: Floats, row: int, group: int, new: float, rows: Floats, scores: Floats, vectors: Floats
) -> None:
    """Put a row on a new side of the fit."""
    level = rows[LEVEL, row]
    change = rows[WEIGHT, row] * (_score(new, level) - _score(rows[SIDE, row], level))
    rows[SIDE, row] = new
    scores[group] += change
    for k in range(len(Z)):
        vectors[_GRADIENT, k] += change * Z[k, row]
