"""The simplex on the dual of the joint program, from a fit whose quantiles cross.

The unknowns, `fit`, are a block for each quantile: its coefficients, then its effects. A condition
is a row at one quantile, whose dual lies between w (tau - 1) and w tau, or the order of two
neighbouring quantiles at one corner of the box, whose dual is not negative. The fit meets the
conditions of the basis exactly, and every other dual sits at a bound.

A condition is violated by a crossing, or by a row on the other side of the fit than its dual says.
Of each quantile's worst row and worst corner, a step takes the one with the steepest edge, and
moves its dual until some dual meets a bound. The worst corner follows from the signs of the
coefficients' gaps, so the corners are never listed.

Ties in the ratio test go as if the loss had infinitesimal terms: the sum of the fitted values,
then each unknown in turn. So the steps cannot cycle, and they end at one optimum among many.
"""

from __future__ import annotations

import numpy as np

from tailreg._support.types import Floats, Ints
from tailreg.solvers._compile import inner, kernel
from tailreg.solvers.simplex._vectors import FIRST, add, dot, scale

# The lines of the array that holds a number for each slot of the basis, or for each unknown.
LINES = 13
FIT, TARGET, DUAL, LOWER, UPPER, TERMS, SIZE, TOTAL = range(8)
_ENTERING, _RATE, _EDGE, _RATIO, _DOUBT = range(8, LINES)

# An edge is measured again only if it would be the steepest, were it shorter by this each step.
_SHORTENING = 0.8


@kernel
def uncross(
    Z: Floats, y: Floats, weight: Floats, bounds: Ints, taus: Floats, R: Floats, box: Floats,
    zero: float, flat: float, most: int, sides: Floats, basis: Floats, inverse: Floats,
    owners: Ints, lines: Floats, candidates: Floats, worst_rows: Ints, work: Floats, tied: Ints,
) -> int:  # fmt: skip
    """Take at most `most` steps. Returns their number, or -1 if rounding left none to take.

    Rows are sorted by group, between `bounds`. owners[s] is the (quantile, row) in slot s, with
    row -1 for a corner. A violation under `zero` is none, nor is a share `flat` of a dual's terms.
    `candidates` is room for three numbers about each worst row and worst corner, which alternate.
    """
    size = len(basis)
    width = size // len(taus)
    fit, entering, rate, dual = lines[FIT], lines[_ENTERING], lines[_RATE], lines[DUAL]
    worst, lengths, promises = candidates[0], candidates[1], candidates[2]
    for j in range(len(taus)):
        worst_rows[j] = -1
    for steps in range(most):
        for j in range(len(taus)):
            if worst_rows[j] < 0:
                worst_rows[j], worst[2 * j] = _worst_row(
                    Z, y, bounds, fit, j * width, sides[j], work
                )
            if j + 1 < len(taus):
                worst[2 * j + 1] = _worst_corner(R, box, fit, j * width, width, entering)
        level, row, steepest = -1, np.int64(-1), 0.0
        for c in range(len(worst)):
            lengths[c] = _SHORTENING * lengths[c] if steps and lengths[c] > 1 else 1.0
            promises[c] = worst[c] / lengths[c] if worst[c] > zero else 0.0
        for _ in range(len(promises)):
            candidate = _highest(promises, steepest)
            if candidate < 0:
                break
            j, i = candidate >> 1, np.int64(-1)
            if candidate & 1:
                _worst_corner(R, box, fit, j * width, width, entering)
            else:
                i = worst_rows[j]
                _write_row(Z, bounds, i, width, entering)
            _find_rates(inverse, entering, j * width, width if i >= 0 else 2 * width, rate)
            lengths[candidate] = np.sqrt(1.0 + dot(rate, rate, FIRST, size))
            if worst[candidate] > steepest * lengths[candidate]:
                level, row, steepest = j, i, worst[candidate] / lengths[candidate]
            promises[candidate] = 0.0
        if level < 0:
            return steps

        first = level * width
        if row >= 0:
            _write_row(Z, bounds, row, width, entering)
            sign, target, length = -sides[level, row], y[row], width
            lower, upper = weight[row] * (taus[level] - 1.0), weight[row] * taus[level]
        else:
            _worst_corner(R, box, fit, first, width, entering)
            sign, target, length = 1.0, 0.0, 2 * width
            lower, upper = 0.0, np.inf
        _find_rates(inverse, entering, first, length, rate)
        scale(rate, sign, rate, FIRST, size)

        slot, step = _ratio_test(R, width, inverse, lines, upper - lower, flat, tied)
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
        for k in range(size):
            basis[slot, k] = entering[k - first] if first <= k < first + length else 0.0
        _exchange(inverse, lines, slot, sign)
        miss = target - dot(basis[slot], fit, first, first + length)
        for k in range(size):
            if inverse[k, slot] != 0:
                fit[k] += miss * inverse[k, slot]
                worst_rows[k // width] = -1
    return most


@inner
def _highest(values: Floats, floor: float) -> int:
    """The place of the highest value, or -1 if none passes the floor."""
    place = np.int64(-1)
    for i in range(len(values)):
        if values[i] > floor:
            place, floor = np.int64(i), values[i]
    return int(place)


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
    return int(row), worst


@inner
def _write_row(Z: Floats, bounds: Ints, row: int, width: int, condition: Floats) -> None:
    rank = len(Z)
    for k in range(rank):
        condition[k] = Z[k, row]
    for g in range(width - rank):
        condition[rank + g] = 1.0 if bounds[g] <= row < bounds[g + 1] else 0.0


@inner
def _worst_corner(
    R: Floats, box: Floats, fit: Floats, first: int, width: int, corner: Floats
) -> float:
    """The most that a quantile exceeds the next. Writes that condition, over both their blocks."""
    rank, crossing = len(R), 0.0
    for k in range(width):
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
    if width > rank:
        corner[rank + group] = 1.0
    # Where columns nearly repeat each other, a corner lies far from all the rows.
    length = np.sqrt(dot(corner, corner, FIRST, width)) + 1e-300
    for k in range(width):
        corner[k], corner[width + k] = -corner[k] / length, corner[k] / length
    return (crossing + widest) / length


@inner
def _find_rates(inverse: Floats, condition: Floats, first: int, length: int, rate: Floats) -> None:
    """How fast each dual of the basis falls as that of a condition rises."""
    for s in range(np.uint64(len(inverse))):
        rate[s] = 0.0
    for k in range(length):
        if condition[k] != 0:
            add(rate, condition[k], inverse[first + k], FIRST, len(inverse))


@inner
def _ratio_test(
    R: Floats, width: int, inverse: Floats, lines: Floats, span: float, flat: float, tied: Ints
) -> tuple[int, float]:
    """The slot whose dual first meets a bound, and the step to there.

    The slot after the last stands for the entering dual, which may cross its whole `span`.
    """
    size, rank = len(inverse), len(R)
    rate, edge, ratio, doubt = lines[_RATE], lines[_EDGE], lines[_RATIO], lines[_DOUBT]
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
            for k in range(size):
                edge[k] = inverse[k, s]
            if unknown < 0:
                value, terms = dot(edge, lines[TOTAL], FIRST, size), lines[TERMS, s]
            else:
                k = unknown % width
                value, terms = edge[unknown], np.sqrt(dot(edge, edge, FIRST, size))
                if k < rank:
                    value = dot(R[k], edge[unknown - k :], k, rank)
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
    return int(kept)


@inner
def _exchange(inverse: Floats, lines: Floats, slot: int, sign: float) -> None:
    """Rank-one update of the inverse, and of the size of each dual's terms."""
    rate, terms, size = lines[_RATE], lines[TERMS], len(inverse)
    for s in range(size):
        terms[s] = 0.0
    for k in range(size):
        line, weight = inverse[k], lines[SIZE, k]
        factor = line[slot] / rate[slot]
        add(line, -factor, rate, FIRST, size)
        line[slot] = sign * factor
        for s in range(np.uint64(size)):
            terms[s] += abs(line[s]) * weight
