"""The exact quantile regression simplex, over a run of windows and quantiles.

A vertex is a basis of K rows that the fit passes through. Each pivot frees the row with the
steepest edge and follows that edge to its minimum (Barrodale and Roberts, 1974). The basis is
carried to the next window and the next quantile, and its inverse gets rank-one updates.

Units. The work is done on columns made orthonormal on the window, so every tolerance is a pure
number. The coefficients come from the basis rows in the original columns.

Degenerate vertices. Each row off the basis is recorded as above or below the fit. A residual that
vanishes is replaced by an infinitesimal one on its recorded side, different for each row. Floating
point keeps full precision among infinitesimals, so every pivot makes progress and none can cycle.

Tied optima. The lowest sum of fitted values wins, which is tau approached from below; then the
lowest first coefficient, second coefficient and so on. The answer never depends on the start.
"""

from __future__ import annotations

import numpy as np

from tailreg._support.types import Floats, Ints
from tailreg.solvers._compile import kernel

_ALIASED = 1e-11  # share of a column's norm that must be its own
_FLAT = 1e-9  # an edge with a smaller slope is level
_PIVOT = 1e-10  # a smaller pivot is rounding error
_ROUNDING = 4e-15
_INFINITESIMAL = 1e-120
_SEGMENT = 128  # windows between two orthonormalisations
_REINVERT = 64  # pivots between two fresh inverses

_OPTIMAL, _SINGULAR, _STALLED = 0, 1, 2


@kernel
def _orthonormalise(X: Floats, lo: int, hi: int, Z: Floats, R: Floats, kept: Ints) -> int:
    """Gram-Schmidt on rows lo..hi, applied to all of Z's rows. Returns the rank.

    Z = (X R)' for the kept columns, which come first. An aliased column leaves its remainder,
    as a share of its norm, at the end of Z, where a later row can show that it has its own part.
    """
    columns, n = Z.shape
    rank, aliased = 0, 0
    for c in range(columns):
        z = Z[rank]
        largest = 0.0
        for i in range(lo, hi):
            largest = max(largest, abs(X[i, c]))
        unit = 1.0 / largest if largest > 0 else 1e100
        for i in range(n):
            z[i] = X[i, c] * unit
        for k in range(columns):
            R[k, rank] = 0.0
        R[rank, rank] = unit
        before = _dot(z, z, lo, hi)
        after = before
        for _ in range(2):
            start = after
            for k in range(rank):
                overlap = _dot(z, Z[k], lo, hi)
                _add(z, -overlap, Z[k], 0, n)
                for m in range(k + 1):
                    R[m, rank] -= overlap * R[m, k]
            after = _dot(z, z, lo, hi)
            if after > 1e-4 * start:
                break
        if after > _ALIASED**2 * before and rank < hi - lo:
            shrink = 1.0 / np.sqrt(after)
            for i in range(n):
                z[i] *= shrink
            for m in range(rank + 1):
                R[m, rank] *= shrink
            kept[rank] = c
            rank += 1
        else:
            aliased += 1
            shrink = 1.0 / np.sqrt(max(before, 1.0))
            for i in range(n):
                Z[columns - aliased, i] = z[i] * shrink
    return rank


@kernel
def _dot(a: Floats, b: Floats, lo: int, hi: int) -> float:
    total = 0.0
    for i in range(np.uint64(lo), np.uint64(hi)):  # unsigned indices let the loop vectorise
        total += a[i] * b[i]
    return total


@kernel
def _add(target: Floats, factor: float, source: Floats, lo: int, hi: int) -> None:
    for i in range(np.uint64(lo), np.uint64(hi)):
        target[i] += factor * source[i]


@kernel
def _infinitesimal(row: int) -> float:
    """Distinct for each row, and in no linear relation with a trend."""
    return _INFINITESIMAL * (1.5 + np.sin(row * (row + 0.5) * 0.7390851332151607))


@kernel
def _exchange(Z: Floats, edges: Floats, slot: int, row: int, column: Floats) -> None:
    """Rank-one update of the inverse as `row` takes `slot`. edges[s] moves basis row s alone."""
    rank = len(edges)
    for k in range(rank):
        column[k] = Z[k, row]
    edge = edges[slot]
    shrink = 1.0 / _dot(edge, column, 0, rank)
    for k in range(rank):
        edge[k] *= shrink
    for s in range(rank):
        if s != slot:
            _add(edges[s], -_dot(edges[s], column, 0, rank), edge, 0, rank)


@kernel
def _install(
    Z: Floats, lo: int, hi: int, hint: Ints, basis: Ints, edges: Floats, column: Floats
) -> None:
    """Start a basis from those hinted rows that are independent. Other slots stay open (-1)."""
    rank = len(edges)
    for s in range(rank):
        basis[s] = -1
        for k in range(rank):
            edges[s, k] = 1.0 if k == s else 0.0
    for row in hint:
        if lo <= row < hi:
            for k in range(rank):
                column[k] = Z[k, row]
            slot, best = -1, 1e-7 * np.sqrt(_dot(column, column, 0, rank))
            for s in range(rank):
                if basis[s] < 0:
                    size = abs(_dot(edges[s], column, 0, rank))
                    size /= np.sqrt(_dot(edges[s], edges[s], 0, rank))
                    if size > best:
                        slot, best = s, size
            if slot >= 0:
                _exchange(Z, edges, slot, row, column)
                basis[slot] = row


@kernel
def _refresh(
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
) -> None:
    """Recompute the fit, the residuals and the gradient from the data."""
    rank = len(edges)
    for _ in range(2):
        for s in range(rank):
            row = basis[s]
            if lo <= row < hi:
                miss = y[row]
                for k in range(rank):
                    miss -= Z[k, row] * beta[k]
                _add(beta, miss, edges[s], 0, rank)
    for i in range(np.uint64(lo), np.uint64(hi)):
        residual[i] = y[i]
        scratch[i] = abs(y[i])
    for k in range(rank):
        z, b = Z[k], beta[k]
        for i in range(np.uint64(lo), np.uint64(hi)):
            residual[i] -= z[i] * b
            scratch[i] += abs(z[i] * b)
    for i in range(lo, hi):
        if abs(residual[i]) > slack * scratch[i] + _INFINITESIMAL:
            side[i] = 1.0 if residual[i] > 0 else -1.0
        else:
            side[i] = -1.0 if side[i] < 0 else 1.0
            residual[i] = side[i] * _infinitesimal(i)
    for row in basis:
        if lo <= row < hi:
            side[row] = 0.0
            residual[row] = 0.0
    for i in range(np.uint64(lo), np.uint64(hi)):
        scratch[i] = _score(side[i], tau)
    for k in range(rank):
        gradient[k] = _dot(Z[k], scratch, lo, hi)


@kernel
def _score(side: float, tau: float) -> float:
    """The check loss's derivative above (1) or below (-1) the fit; zero on the basis (0)."""
    return side * (0.5 + side * (tau - 0.5))


@kernel
def _record(Z: Floats, row: int, new: float, tau: float, side: Floats, gradient: Floats) -> None:
    """Put a row on a new side of the fit."""
    change = _score(new, tau) - _score(side[row], tau)
    side[row] = new
    for k in range(len(gradient)):
        gradient[k] += change * Z[k, row]


@kernel
def _wins_tie(Z: Floats, R: Floats, lo: int, hi: int, edge: Floats, sign: float) -> bool:
    """Whether a level edge lowers the sum of fitted values or, failing that, a coefficient."""
    rank = len(edge)
    length = np.sqrt(_dot(edge, edge, 0, rank))
    change = 0.0
    for k in range(rank):
        for i in range(lo, hi):
            change += edge[k] * Z[k, i]
    if abs(change) > 1e-8 * length:
        return sign * change < 0
    for k in range(rank):
        change = _dot(R[k], edge, k, rank)
        if abs(change) > 1e-8 * length * np.sqrt(_dot(R[k], R[k], k, rank)):
            return sign * change < 0
    return False


@kernel
def _steepest_edge(
    Z: Floats, R: Floats, lo: int, hi: int, tau: float, basis: Ints, edges: Floats, gradient: Floats
) -> tuple[int, float, float]:
    """The slot to free, the direction and the loss's slope. Slot -1 certifies the optimum."""
    rank = len(edges)
    slot, sign, slope, steepest, must_leave, tied = -1, 0.0, 0.0, 0.0, False, False
    for s in range(rank):
        dual = _dot(edges[s], gradient, 0, rank)
        is_open = not lo <= basis[s] < hi
        up, down = (-dual, dual) if is_open else (1.0 - tau - dual, tau + dual)
        lowest = min(up, down)
        if is_open or lowest < -_FLAT:
            steepness = lowest * lowest / _dot(edges[s], edges[s], 0, rank)
            if (is_open and not must_leave) or (is_open == must_leave and steepness > steepest):
                slot, slope, steepest, must_leave = s, lowest, steepness, is_open
                sign = 1.0 if up < down else -1.0
        elif lowest <= _FLAT:
            tied = True
    if slot < 0 and tied:
        for s in range(rank):
            dual = _dot(edges[s], gradient, 0, rank)
            up, down = 1.0 - tau - dual, tau + dual
            sign = 1.0 if up < down else -1.0
            if min(up, down) <= _FLAT and _wins_tie(Z, R, lo, hi, edges[s], sign):
                return s, sign, 0.0
    return slot, sign, slope


@kernel
def _line_minimum(steps: Floats, rows: Ints, count: int, rate: Floats, needed: float) -> int:
    """Weighted quickselect: the kink where the slope turns. Kinks passed are moved before it."""
    first, last = 0, count - 1
    while first < last:
        middle = (first + last) // 2
        a, b, c = steps[first], steps[middle], steps[last]
        pick = first if a <= min(b, c) else middle if b <= c else last
        if needed > 8.0:  # a long way to go: halve instead of aiming low
            pick = middle if (a <= b) == (b <= c) else first if (b <= a) == (a <= c) else last
        cut, cut_row = steps[pick], rows[pick]
        steps[pick], rows[pick] = steps[last], rows[last]
        split, weight = first, 0.0
        for i in range(first, last):
            step, row = steps[i], rows[i]
            if step < cut or (step == cut and i & 1 == 1):
                steps[i], rows[i] = steps[split], rows[split]
                steps[split], rows[split] = step, row
                weight += abs(rate[row])
                split += 1
        steps[last], rows[last] = steps[split], rows[split]
        steps[split], rows[split] = cut, cut_row
        if split > first and weight >= needed:
            last = split - 1
        else:
            needed -= weight + abs(rate[cut_row])
            if needed <= 0 or split == last:
                return split
            first = split + 1
    return first


@kernel
def _follow_edge(
    Z: Floats,
    lo: int,
    hi: int,
    tau: float,
    edge: Floats,
    sign: float,
    slope: float,
    beta: Floats,
    gradient: Floats,
    residual: Floats,
    side: Floats,
    rate: Floats,
    steps: Floats,
    rows: Ints,
) -> tuple[int, float]:
    """Move the fit to the edge's minimum. Returns the row met there (-1 if none) and the step."""
    rank = len(edge)
    for i in range(np.uint64(lo), np.uint64(hi)):
        rate[i] = 0.0
    for k in range(rank):
        _add(rate, sign * edge[k], Z[k], lo, hi)
    floor = _PIVOT * min(1.0, np.sqrt(_dot(edge, edge, 0, rank)))
    count = 0
    for i in range(np.uint64(lo), np.uint64(hi)):
        rate[i] = rate[i] if abs(rate[i] * side[i]) > floor else 0.0
        rows[count] = i
        count += rate[i] * side[i] > 0
    if count == 0:
        return -1, 0.0
    for c in range(count):
        steps[c] = residual[rows[c]] / rate[rows[c]]
    stop = _line_minimum(steps, rows, count, rate, -slope - _FLAT)
    step, met = steps[stop], rows[stop]
    _add(beta, sign * step, edge, 0, rank)
    _add(residual, -step, rate, lo, hi)
    for c in range(count):
        row = rows[c]
        if c < stop:
            _record(Z, row, -side[row], tau, side, gradient)
        if residual[row] * side[row] <= 0:
            residual[row] = side[row] * _infinitesimal(row)
    _record(Z, met, 0.0, tau, side, gradient)
    residual[met] = 0.0
    return met, step


@kernel
def _through_basis(
    X: Floats, y: Floats, basis: Ints, kept: Ints, system: Floats, out: Floats
) -> None:
    """The coefficients that pass through the basis rows, by Gaussian elimination."""
    rank = len(basis)
    for s in range(rank):
        place = 0  # sorted rows make the rounding independent of the path
        for other in basis:
            place += other < basis[s]
        for k in range(rank):
            system[place, k] = X[basis[s], kept[k]]
        system[place, rank] = y[basis[s]]
    for k in range(rank):
        top = k
        for s in range(k + 1, rank):
            if abs(system[s, k]) > abs(system[top, k]):
                top = s
        for m in range(k, rank + 1):
            system[k, m], system[top, m] = system[top, m], system[k, m]
        for s in range(k + 1, rank):
            _add(system[s], -system[s, k] / system[k, k], system[k], k + 1, rank + 1)
    for c in range(len(out)):
        out[c] = np.nan
    for k in range(rank - 1, -1, -1):
        value = system[k, rank]
        for m in range(k + 1, rank):
            value -= system[k, m] * out[kept[m]]
        out[kept[k]] = value / system[k, k]


@kernel
def _run_segment(
    X: Floats,
    y: Floats,
    Z: Floats,
    R: Floats,
    kept: Ints,
    starts: Ints,
    ends: Ints,
    taus: Floats,
    hints: Ints,
    out: Floats,
) -> tuple[int, int]:
    """Solve windows that share one orthonormalisation. Returns how many, and a status."""
    rank, n = Z.shape
    basis, rows = np.empty(rank, np.int64), np.empty(n + 1, np.int64)
    edges, system = np.empty((rank, rank)), np.empty((rank, rank + 1))
    beta, gradient, column = np.empty(rank), np.empty(rank), np.empty(rank)
    residual, side, rate, steps = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    opening = np.empty(rank, np.int64)
    for k in range(rank):
        opening[k] = -1
    done = len(starts)
    for j in range(len(taus)):
        tau, lo, hi = taus[j], starts[0], ends[0]
        _install(Z, lo, hi, hints[j] if hints[j, 0] >= 0 else opening, basis, edges, column)
        for k in range(rank):
            beta[k] = _dot(Z[k], y, lo, hi)
        for i in range(n):
            side[i] = 0.0
        aged = 0
        for w in range(done):
            if w > 0:
                for row in range(lo, starts[w]):
                    _record(Z, row, 0.0, tau, side, gradient)
                for row in range(hi, ends[w]):
                    miss = y[row]
                    for k in range(rank):
                        miss -= Z[k, row] * beta[k]
                    _record(Z, row, 1.0 if miss >= 0 else -1.0, tau, side, gradient)
                    residual[row] = miss if miss != 0 else _infinitesimal(row)
                lo, hi = starts[w], ends[w]
            status, slack, moved, stale, checks = _STALLED, _ROUNDING, w == 0, w == 0, 0
            slot = -1
            for _ in range(1000 + 50 * (hi - lo + rank)):
                if stale and slot < 0:
                    if aged >= _REINVERT:
                        for k in range(rank):
                            rows[k] = basis[k]
                        _install(Z, lo, hi, rows[:rank], basis, edges, column)
                        aged = 0
                    _refresh(
                        Z, y, lo, hi, tau, basis, edges, beta, gradient, residual, side, rate, slack
                    )
                    stale, checks = False, checks + 1
                    if checks > 2:  # rounding keeps moving rows across the fit: allow for more
                        slack *= 4.0
                slot, sign, slope = _steepest_edge(Z, R, lo, hi, tau, basis, edges, gradient)
                if slot < 0:
                    if stale:
                        continue
                    status = _OPTIMAL
                    break
                freed, met, step = basis[slot], -1, 0.0
                for _ in range(2):
                    met, step = _follow_edge(
                        Z, lo, hi, tau, edges[slot], sign, slope,
                        beta, gradient, residual, side, rate, steps, rows,
                    )  # fmt: skip
                    if met >= 0 or lo <= freed < hi:
                        break
                    sign = -sign
                if met < 0:
                    status = _SINGULAR
                    break
                if lo <= freed < hi:
                    _record(Z, freed, -sign, tau, side, gradient)
                    residual[freed] = -sign * max(step, 1e-300)
                _exchange(Z, edges, slot, met, column)
                basis[slot] = met
                moved, stale, aged = True, True, aged + 1
            if status != _OPTIMAL:
                if w == 0:
                    return 0, status
                done = w
                break
            if moved:
                _through_basis(X, y, basis, kept, system, out[w, j])
            else:
                for c in range(X.shape[1]):
                    out[w, j, c] = out[w - 1, j, c]
            for k in range(rank):
                hints[j, k] = basis[k]
                if w == 0:
                    opening[k] = basis[k]
    return done, _OPTIMAL


@kernel
def sweep(
    X: Floats, y: Floats, starts: Ints, ends: Ints, taus: Floats, hints: Ints, out: Floats
) -> int:
    """Solve rows starts[w]..ends[w] at each tau into out[w, j]; NaN marks an aliased column.

    Neither starts nor ends may decrease. hints[j] holds rows to start from (-1 for none), and
    receives the last basis. Returns the number of windows solved: all, unless one failed.
    """
    columns = X.shape[1]
    R, kept = np.empty((columns, columns)), np.empty(columns, np.int64)
    first = 0
    while first < len(starts):
        last = first + 1
        while last < min(first + _SEGMENT, len(starts)) and starts[last] < ends[first]:
            last += 1
        Z = np.empty((columns, ends[last - 1]))
        rank = _orthonormalise(X, starts[first], ends[first], Z, R, kept)
        # Stop before a row that revives an aliased column or dwarfs the window.
        for w in range(first + 1, last):
            for row in range(ends[w - 1], ends[w]):
                for k in range(columns):
                    if abs(Z[k, row]) > (1e3 if k < rank else 0.1 * _ALIASED):
                        last = min(last, w)
        if rank == 0:
            for j in range(len(taus)):
                for c in range(columns):
                    out[first, j, c] = np.nan
            first += 1
            continue
        done, status = _run_segment(
            X, y, Z[:rank], R, kept, starts[first:last], ends[first:last], taus, hints, out[first:]
        )
        if status != _OPTIMAL:
            break
        first += done
    return first
