"""The simplex on the dual of the joint program, from a fit whose quantiles cross.

The unknowns, `fit`, are a block for each quantile: its coefficients, then its effects. A condition
is a row at one quantile, whose dual lies between w (tau - 1) and w tau, or the order of two
neighbouring quantiles at one corner of the box, whose dual is not negative. The fit meets the
conditions of the basis exactly, and every other dual sits at a bound.

Each step takes the condition that is most violated: a crossing, or a row on the other side of the
fit than its dual says. It moves that dual until some dual meets a bound. The worst corner follows
from the signs of the coefficients' gaps, so the corners are never listed.

Ties in the ratio test go as if the loss had infinitesimal terms: the sum of the fitted values,
then each unknown in turn. So the steps cannot cycle, and they end at one optimum among many.
"""

from __future__ import annotations

import numpy as np

from tailreg._support.types import Floats, Ints
from tailreg.solvers._compile import inner, kernel
from tailreg.solvers.simplex._vectors import FIRST, add, dot, scale

# The lines of the array that holds a number for each slot of the basis, or for each unknown.
FIT, TARGET, DUAL, LOWER, UPPER, TERMS, SIZE, TOTAL, _ENTERING, _RATE, _RATIO, _DOUBT = range(12)
LINES = 12


@kernel
def uncross(
    Z: Floats, y: Floats, weight: Floats, bounds: Ints, taus: Floats, R: Floats, box: Floats,
    zero: float, flat: float, most: int, sides: Floats, basis: Floats, edges: Floats,
    owners: Ints, lines: Floats, worst: Floats, worst_rows: Ints, work: Floats, tied: Ints,
) -> int:  # fmt: skip
    """Take at most `most` steps. Returns their number, or -1 if rounding left none to take.

    Rows are sorted by group, between `bounds`. owners[s] is the (quantile, row) in slot s, with
    row -1 for a corner. A violation under `zero` is none, nor is a share `flat` of a dual's terms.
    """
    rank, size = len(Z), len(basis)
    width = size // len(taus)
    fit, entering, rate, dual = lines[FIT], lines[_ENTERING], lines[_RATE], lines[DUAL]
    for j in range(len(taus)):
        worst_rows[j] = -1
    for steps in range(most):
        level, row, group, violation = np.int64(-1), np.int64(-1), np.int64(0), zero
        for j in range(len(taus)):
            if worst_rows[j] < 0:
                worst_rows[j], worst[j] = _worst_row(Z, y, bounds, fit, j * width, sides[j], work)
            if worst[j] > violation:
                level, row, violation = np.int64(j), worst_rows[j], worst[j]
        for j in range(len(taus) - 1):
            g, crossing = _worst_corner(R, box, fit, j * width, width, work)
            if crossing > violation:
                level, row, group, violation = np.int64(j), np.int64(-1), g, crossing
        if level < 0:
            return steps

        for k in range(size):
            entering[k] = 0.0
        first = level * width
        if row >= 0:
            for k in range(rank):
                entering[first + k] = Z[k, row]
            if width > rank:
                while bounds[group + 1] <= row:
                    group += 1
                entering[first + rank + group] = 1.0
            sign, target, last = -sides[level, row], y[row], first + width
            lower, upper = weight[row] * (taus[level] - 1.0), weight[row] * taus[level]
        else:
            _worst_corner(R, box, fit, first, width, work)
            for k in range(rank):
                entering[first + k], entering[first + width + k] = -work[k], work[k]
            if width > rank:
                entering[first + rank + group], entering[first + width + rank + group] = -1.0, 1.0
            sign, target, last = 1.0, 0.0, first + 2 * width
            lower, upper = 0.0, np.inf
        for s in range(size):
            rate[s] = sign * dot(edges[s], entering, first, last)

        slot, step = _ratio_test(R, width, edges, lines, upper - lower, flat, tied)
        if not step < np.inf:
            return -1
        add(dual, -step, rate, FIRST, size)
        worst_rows[level] = -1
        if row >= 0:
            sides[level, row] = sign if slot == size else 0.0
        if slot == size:
            continue
        if owners[slot, 1] >= 0:
            sides[owners[slot, 0], owners[slot, 1]] = -1.0 if rate[slot] > 0 else 1.0
            worst_rows[owners[slot, 0]] = -1
        owners[slot, 0], owners[slot, 1] = level, row
        lines[TARGET, slot], lines[LOWER, slot], lines[UPPER, slot] = target, lower, upper
        dual[slot] = lower + step if sign > 0 else upper - step
        scale(basis[slot], 1.0, entering, FIRST, size)
        _exchange(edges, lines, slot, sign)
        add(fit, target - dot(entering, fit, first, last), edges[slot], FIRST, size)
        for k in range(size):
            if edges[slot, k] != 0:
                worst_rows[k // width] = -1
    return most


@inner
def _worst_row(
    Z: Floats, y: Floats, bounds: Ints, fit: Floats, first: int, side: Floats, work: Floats
) -> tuple[int, float]:
    """The row farthest on the wrong side of the quantile whose block starts at `first`."""
    rank, n = Z.shape
    scale(work, -1.0, y, FIRST, n)
    for g in range(len(bounds) - 1):
        effect = fit[first + rank + g]
        for i in range(np.uint64(bounds[g]), np.uint64(bounds[g + 1])):
            work[i] += effect
    for k in range(rank):
        add(work, fit[first + k], Z[k], FIRST, n)
    row, worst = np.int64(0), 0.0
    for i in range(np.uint64(n)):
        if work[i] * side[i] > worst:
            row, worst = np.int64(i), work[i] * side[i]
    return row, worst


@inner
def _worst_corner(
    R: Floats, box: Floats, fit: Floats, first: int, width: int, corner: Floats
) -> tuple[int, float]:
    """The group, and by how much, in which a quantile most exceeds the next. Fills `corner`."""
    rank, crossing = len(R), 0.0
    for k in range(rank):
        corner[k] = 0.0
    for c in range(rank):
        gap = 0.0
        for k in range(c, rank):
            gap += R[c, k] * (fit[first + k] - fit[first + width + k])
        add(corner, box[1, c] if gap > 0 else box[0, c], R[c], c, rank)
    for k in range(rank):
        crossing += corner[k] * (fit[first + k] - fit[first + width + k])
    group, widest = np.int64(0), 0.0
    for g in range(width - rank):
        gap = fit[first + rank + g] - fit[first + width + rank + g]
        if g == 0 or gap > widest:
            group, widest = np.int64(g), gap
    return group, crossing + widest


@inner
def _ratio_test(
    R: Floats, width: int, edges: Floats, lines: Floats, span: float, flat: float, tied: Ints
) -> tuple[int, float]:
    """The slot whose dual first meets a bound, and the step to there.

    The slot after the last stands for the entering dual, which may cross its whole `span`.
    """
    size, rank = len(edges), len(R)
    rate, ratio, doubt = lines[_RATE], lines[_RATIO], lines[_DOUBT]
    fastest = 0.0
    for s in range(size):
        fastest = abs(rate[s]) if abs(rate[s]) > fastest else fastest
    tied[0], ratio[size], doubt[size], count = size, span, 0.0, np.int64(1)
    for s in range(size):
        if abs(rate[s]) > (1e-9 + flat) * fastest:
            ratio[s] = _distance(lines, s)
            doubt[s] = flat * lines[TERMS, s] / abs(rate[s])
            tied[count] = s
            count += 1
    count = _keep_least(ratio, doubt, tied, count)
    for unknown in range(-1, size):  # -1 is the sum of the fitted values
        if count == 1:
            break
        for c in range(count):
            s = tied[c]
            if s == size:
                ratio[s] = 0.0
                continue
            if unknown < 0:
                value, terms = dot(edges[s], lines[TOTAL], FIRST, size), lines[TERMS, s]
            else:
                k = unknown % width
                value, terms = edges[s, unknown], np.sqrt(dot(edges[s], edges[s], FIRST, size))
                if k < rank:
                    value = dot(R[k], edges[s, unknown - k :], k, rank)
                    terms *= np.sqrt(dot(R[k], R[k], k, rank))
            ratio[s], doubt[s] = value / rate[s], (1e-10 + flat) * terms / abs(rate[s])
        count = _keep_least(ratio, doubt, tied, count)
    slot = tied[0]
    step = span if slot == size else _distance(lines, slot)
    return slot, step if step > 0 else 0.0


@inner
def _distance(lines: Floats, slot: int) -> float:
    rate = lines[_RATE, slot]
    return (lines[DUAL, slot] - (lines[LOWER, slot] if rate > 0 else lines[UPPER, slot])) / rate


@inner
def _keep_least(ratio: Floats, doubt: Floats, tied: Ints, count: int) -> int:
    """Keep in `tied` the slots whose ratio may be the least. Returns their number."""
    least, kept = np.inf, np.int64(0)
    for c in range(count):
        reach = ratio[tied[c]] + doubt[tied[c]]
        least = reach if reach < least else least
    for c in range(count):
        s = tied[c]
        tied[kept] = s
        kept += not ratio[s] - doubt[s] > least
    return kept


@inner
def _exchange(edges: Floats, lines: Floats, slot: int, sign: float) -> None:
    """Rank-one update of the inverse, and of the size of each dual's terms."""
    rate, size, pivot = lines[_RATE], lines[SIZE], edges[slot]
    scale(pivot, sign / rate[slot], pivot, FIRST, len(edges))
    for s in range(len(edges)):
        if abs(rate[s]) > 1e-15 * abs(rate[slot]):
            edge, factor, terms = edges[s], 0.0 if s == slot else sign * rate[s], 0.0
            for k in range(np.uint64(len(edges))):
                edge[k] -= factor * pivot[k]
                terms += abs(edge[k]) * size[k]
            lines[TERMS, s] = terms
