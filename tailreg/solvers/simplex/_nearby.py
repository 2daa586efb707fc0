"""The simplex from a known optimum to that of a resample, which lies nearby.

The rows come sorted by the length of the shortest move that carries them across the fit, with the
basis first. Pivots look only at the nearest rows, and take in more when the move outgrows them, so
every certificate holds for all rows.

Only the plain case is solved here. Ties, aliased columns and stalls are left to the full simplex.
"""

from __future__ import annotations

import numpy as np

from tailreg._support.types import Floats, Ints
from tailreg.solvers._compile import inner, lean_kernel
from tailreg.solvers.simplex._basis import exchange
from tailreg.solvers.simplex._vectors import FIRST, add, dot

_FLAT = 1e-7  # an edge with a smaller slope may be level
_PIVOT = 1e-7  # a smaller pivot, for an edge of length one, costs too much precision
_TINY = 1e-120  # stands for a residual of zero, on the row's recorded side

# The lines of the arrays that hold a number for each row, and for each column.
_WEIGHT, _RESIDUAL, _SIDE, _RATE, _NEARNESS = range(5)
_MOVE, _GRADIENT, _COLUMN = range(3)


@lean_kernel
def descend_nearby(
    Z: Floats, start: Floats, distance: Floats, places: Ints, inverse: Floats, tau: float,
    times: Ints, moves: Floats, edges: Floats, vectors: Floats, rows: Floats, numbers: Ints,
) -> None:  # fmt: skip
    """Write each resample's move to `moves`, or NaN. `start` has the residuals before it.

    `inverse` is that of the first rows of the orthonormal columns Z. The last four are workspace.
    """
    rank, n = Z.shape
    weight, score, basis = rows[_WEIGHT], rows[_RATE], numbers[0]
    move, gradient, usual = vectors[_MOVE], vectors[_GRADIENT], float(4 * rank)
    for b in range(len(times)):
        drawn = times[b]
        for i in range(np.uint64(n)):
            weight[i] = drawn[np.uint64(places[i])]
        for i in range(np.uint64(n)):
            score[i] = weight[i] * (tau - 1.0 if start[i] < 0 else tau)
        for s in range(rank):
            basis[s], move[s], score[s] = s, 0.0, 0.0
            rows[_RESIDUAL, s], rows[_SIDE, s] = 0.0, 0.0
            for k in range(rank):
                edges[s, k] = inverse[s, k]
        for k in range(rank):
            gradient[k] = dot(Z[k], score, FIRST, n)
        near, wanted, is_solved = rank, int(usual), False
        for _ in range(50 + 30 * rank):
            if wanted > near:
                wanted = wanted if wanted < n else n
                _take_in(Z, start, near, wanted, tau, vectors, rows)
                near = wanted
            slot, sign, slope = _steepest(edges, gradient, weight, basis, tau)
            if slope < -_FLAT:
                met = _follow(Z, near, edges[slot], sign, -slope, basis[slot], tau, vectors, rows,
                              numbers[1])  # fmt: skip
                if met >= 0:
                    exchange(Z, edges, slot, met, vectors[_COLUMN])
                    basis[slot] = met
                elif near == n or met < -1:
                    break
                else:
                    wanted = 2 * near
                continue
            length = np.sqrt(dot(move, move, FIRST, rank))
            while wanted < n and distance[wanted] <= length:
                wanted += 1
            if wanted == near:
                is_solved = slope > _FLAT
                break
        # Settle where about one resample in four must take in more rows.
        usual = usual * 1.06 if near > usual else usual * 0.98 + 0.02 * rank
        usual = usual if usual < n else float(n)
        for k in range(rank):
            moves[b, k] = move[k] if is_solved else np.nan


@inner
def _take_in(
    Z: Floats, start: Floats, lo: int, hi: int, tau: float, vectors: Floats, rows: Floats
) -> None:
    """Bring some rows up to date with the move so far."""
    residual, side = rows[_RESIDUAL], rows[_SIDE]
    for i in range(np.uint64(lo), np.uint64(hi)):
        residual[i], side[i] = start[i], -1.0 if start[i] < 0 else 1.0
    for k in range(len(Z)):
        add(residual, -vectors[_MOVE, k], Z[k], lo, hi)
    for i in range(np.uint64(lo), np.uint64(hi)):
        if residual[i] * side[i] < 0:
            _record(Z, np.int64(i), -side[i], tau, vectors, rows)
        elif residual[i] == 0:
            residual[i] = side[i] * _TINY


@inner
def _steepest(
    edges: Floats, gradient: Floats, weight: Floats, basis: Ints, tau: float
) -> tuple[int, float, float]:
    """The slot to free, the direction and the slope; if no edge descends, the gentlest slope."""
    rank = len(gradient)
    slot, sign, slope, steepest = 0, 0.0, np.inf, 0.0
    for s in range(rank):
        dual, own = dot(edges[s], gradient, FIRST, rank), weight[basis[s]]
        up, down = own * (1.0 - tau) - dual, own * tau + dual
        lowest = up if up < down else down
        if lowest < -_FLAT:
            steepness = lowest * lowest / dot(edges[s], edges[s], FIRST, rank)
            if steepness > steepest:
                slot, sign, slope, steepest = s, 1.0 if up < down else -1.0, lowest, steepness
        elif lowest < slope:
            slope = lowest
    return slot, sign, slope


@inner
def _follow(
    Z: Floats, near: int, edge: Floats, sign: float, needed: float, leaving: int, tau: float,
    vectors: Floats, rows: Floats, passed: Ints,
) -> int:  # fmt: skip
    """Move to the edge's minimum, and return the row met there.

    Nothing changes if the near rows do not stop the move (-1) or the pivot is too small (-2).
    """
    weight, residual, side = rows[_WEIGHT], rows[_RESIDUAL], rows[_SIDE]
    rate, nearness, rank = rows[_RATE], rows[_NEARNESS], len(Z)
    z, lift = Z[0], sign * edge[0]
    for i in range(np.uint64(near)):
        rate[i] = lift * z[i]
    for k in range(1, rank):
        add(rate, sign * edge[k], Z[k], FIRST, near)
    for i in range(np.uint64(near)):
        nearness[i] = rate[i] / residual[i] if weight[i] * rate[i] * side[i] > 0 else 0.0
    ahead = np.uint64(0)
    for i in range(np.uint64(near)):
        passed[ahead], nearness[ahead] = i, nearness[i]
        ahead += np.uint64(nearness[ahead] > 0)
    count = np.uint64(0)
    while needed > 0:
        if count == ahead:
            return -1
        best, nearest = count, nearness[count]
        for c in range(count, ahead):
            best = np.uint64(c) if nearness[c] > nearest else best
            nearest = nearness[c] if nearness[c] > nearest else nearest
        row = passed[best]
        passed[best], nearness[best], passed[count] = passed[count], nearness[count], row
        needed -= weight[row] * abs(rate[row])
        count += np.uint64(1)
    met = passed[count - np.uint64(1)]
    if rate[met] ** 2 < _PIVOT**2 * dot(edge, edge, FIRST, rank):
        return -2
    step = residual[met] / rate[met]
    add(vectors[_MOVE], sign * step, edge, FIRST, rank)
    for c in range(count):
        _record(Z, passed[c], 0.0 if passed[c] == met else -side[passed[c]], tau, vectors, rows)
    _record(Z, leaving, -sign, tau, vectors, rows)
    for i in range(np.uint64(near)):
        left = residual[i] - step * rate[i]
        residual[i] = left if left * side[i] > 0 else side[i] * _TINY
    return met


@inner
def _record(Z: Floats, row: int, new: float, tau: float, vectors: Floats, rows: Floats) -> None:
    """Put a row on a new side of the fit: above (1), below (-1) or in the basis (0)."""
    old = rows[_SIDE, row]
    change = rows[_WEIGHT, row] * (0.5 * (new - old) + (new * new - old * old) * (tau - 0.5))
    rows[_SIDE, row] = new
    for k in range(len(Z)):
        vectors[_GRADIENT, k] += change * Z[k, row]
