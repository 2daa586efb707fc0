"""The exact quantile regression simplex, over a run of windows and quantiles.

A vertex is a basis of K rows that the fit passes through. Each pivot frees the row with the
steepest edge and follows that edge to its minimum (Barrodale and Roberts, 1974). The basis is
carried to the next window and the next quantile, and its inverse gets rank-one updates.

Units. The work is done on columns made orthonormal on the window, so every tolerance is a pure
number. Where columns nearly cancel, their rounding is magnified and the tolerances grow with it.
The coefficients come from the basis rows in the original columns.

Degenerate vertices. Each row off the basis is recorded as above or below the fit. A residual that
vanishes is replaced by an infinitesimal one on its recorded side, different for each row. Floating
point keeps full precision among infinitesimals, so every pivot makes progress and none can cycle.

Tied optima. The lowest sum of fitted values wins, which is tau approached from below; then the
lowest first coefficient, second coefficient and so on. The answer then does not depend on the
start. On nearly collinear columns an edge can look level from one end and sloped from the other,
so a search that goes on too long gives up this rule and stops at the next optimum.
"""

from __future__ import annotations

import numpy as np

from tailreg._support.types import Floats, Ints
from tailreg.solvers._compile import lean_kernel
from tailreg.solvers._interrupts import allow_interrupt
from tailreg.solvers.simplex._basis import exchange, install, open_segment, through_basis
from tailreg.solvers.simplex._pivots import follow_edge, record, refresh, slide, steepest_edge
from tailreg.solvers.simplex._vectors import FIRST, dot, scale

_ROUNDING = 4e-15  # a residual under this share of its terms is zero
_MOST_SLACK = 1e-9  # a certificate that needs a larger share proves nothing
_FLAT = 1e-9  # an edge with a smaller slope is level
_PIVOT = 1e-10  # a smaller pivot is rounding error
_NOISE = 1e-14  # times the columns' blur, the least that either of those may be
_REINVERT = 64  # pivots between two fresh inverses


@lean_kernel
def sweep(
    X: Floats,
    y: Floats,
    all_starts: Ints,
    all_ends: Ints,
    taus: Floats,
    all_hints: Ints,
    places: Ints,
    swaps: Floats,
    swap_rows: Ints,
    out: Floats,
    all_Z: Floats,
    squares: Floats,
    by_column: Floats,
    by_row: Floats,
    numbers: Ints,
) -> bool:
    """Solve each problem p, window w and quantile j into out[p, w, j]. False if one fails.

    Window w is rows starts[w]..ends[w], and neither bound may decrease. Problem p overwrites
    column places[v] of X with swaps[v, p, swap_rows]. Bounds and hints are given for each problem
    or once for all; hints[j] holds rows to start from (-1 for none) and receives the last basis.
    An aliased column gets NaN. The arrays after `out` are workspace.

    All the loops are in one function because numba optimises a kernel again in each caller.
    """
    R, edges, system = squares[0], squares[1], squares[2]
    beta, gradient, column, totals = by_column[0], by_column[1], by_column[2], by_column[3]
    residual, side, rate, steps = by_row[0], by_row[1], by_row[2], by_row[3]
    kept, basis, opening, rows = numbers[0], numbers[1], numbers[2], numbers[3]
    problem, first, windows, turns = 0, np.int64(0), all_starts.shape[1], 0
    while problem < len(out):
        starts, ends = all_starts[problem % len(all_starts)], all_ends[problem % len(all_ends)]
        hints, coef = all_hints[problem % len(all_hints)], out[problem]
        if first == 0:
            for v in range(len(places)):
                for i in range(starts[0], ends[windows - 1]):
                    X[i, places[v]] = swaps[v, problem, swap_rows[i]]
        rank, blur, last = open_segment(X, starts, ends, first, all_Z, R, kept)
        noise = _NOISE * blur
        flat, least_pivot = noise if noise > _FLAT else _FLAT, noise if noise > _PIVOT else _PIVOT
        Z = all_Z[:rank]
        for j in range(len(taus)):
            tau, lo, hi = taus[j], starts[first], ends[first]
            hint = opening if j > 0 and hints[j, 0] < 0 else hints[j]
            aged, moved = _REINVERT, True
            for k in range(rank):
                basis[k], beta[k] = hint[k], dot(Z[k], y, lo, hi)
            for w in range(first, last):
                if w > first:
                    leaving, arriving = (lo, starts[w]), (hi, ends[w])
                    slide(Z, y, leaving, arriving, tau, beta, gradient, residual, side)
                    lo, hi, moved = starts[w], ends[w], False
                solved, stale, slack, checks = False, w == first, _ROUNDING, 0
                patience = 500 + 25 * (hi - lo + rank)
                totals[0] = np.nan
                for turn in range(2 * patience):
                    allow_interrupt(turns, (hi - lo + 4 * rank) * (rank + 10))
                    turns += 1
                    slot, sign, slope = -1, 0.0, 0.0
                    if w > first or turn > 0:
                        slot, sign, slope = steepest_edge(
                            Z, R, lo, hi, tau, basis, edges, gradient, totals, flat, turn < patience
                        )
                    if slot >= 0:
                        freed = basis[slot]
                        met, step = follow_edge(
                            Z, lo, hi, tau, edges[slot], sign, slope, flat, least_pivot,
                            beta, gradient, residual, side, rate, steps, rows,
                        )  # fmt: skip
                        if met < 0:
                            break
                        if lo <= freed < hi:
                            record(Z, freed, -sign, tau, side, gradient)
                            residual[freed] = -sign * (step + 1e-300)
                        exchange(Z, edges, slot, met, column)
                        basis[slot] = met
                        moved, stale, aged = True, True, aged + 1
                    elif stale:  # the certificate must hold on residuals fresh from the data
                        if slack > _MOST_SLACK:
                            break
                        if aged >= _REINVERT:
                            install(Z, lo, hi, basis, edges, column, rows)
                            aged = 0
                        refresh(
                            Z, y, lo, hi, tau, basis, edges,
                            beta, gradient, residual, side, rate, slack, slack > _ROUNDING,
                        )  # fmt: skip
                        stale, checks = False, checks + 1
                        if checks > 2:  # rounding keeps moving rows across the fit: allow for more
                            slack *= 4.0
                    else:
                        solved = True
                        break
                if solved and moved:
                    solved = through_basis(X, y, rank, basis, kept, system, coef[w, j])
                elif solved:
                    scale(coef[w, j], 1.0, coef[w - 1, j], FIRST, len(all_Z))
                if not solved:
                    if w == first:
                        return False
                    last = w  # the window has lost a column: start a new segment there
                    break
                for k in range(rank):
                    hints[j, k] = basis[k]
                    opening[k] = basis[k] if w == first else opening[k]
        first = last % windows
        problem += first == 0
    return True
