"""The simplex's linear algebra: orthonormal columns, the basis's inverse, the coefficients."""

from __future__ import annotations

import numpy as np

from tailreg._support.types import Floats, Ints
from tailreg.solvers._compile import inner
from tailreg.solvers._interrupts import allow_interrupt
from tailreg.solvers.simplex._vectors import FIRST, add, dot, eliminate, scale

_ALIASED = 1e-11  # share of a column's norm that must be its own
_SEGMENT = 128  # windows between two orthonormalisations


@inner
def open_segment(
    X: Floats, starts: Ints, ends: Ints, first: int, Z: Floats, R: Floats, kept: Ints
) -> tuple[int, float, int]:
    """Orthonormalise on window `first`. Returns the rank, blur and first window not served."""
    last = first + 1
    while last < len(starts) and last < first + _SEGMENT and starts[last] < ends[first]:
        last += 1
    rank, blur = _orthonormalise(X, starts[first], ends[first], ends[last - 1], Z, R, kept)
    # Stop before a row that revives an aliased column or dwarfs the window.
    for w in range(first + 1, last):
        for row in range(ends[w - 1], ends[w]):
            for k in range(len(Z)):
                if abs(Z[k, row]) > (1e3 if k < rank else 0.1 * _ALIASED):
                    return rank, blur, w
    return rank, blur, last


@inner
def _orthonormalise(
    X: Floats, lo: int, hi: int, end: int, Z: Floats, R: Floats, kept: Ints
) -> tuple[int, float]:
    """Gram-Schmidt on rows lo..hi, applied to rows lo..end. Returns the rank and the blur.

    The blur is the most that a column's rounding error is magnified, as the rest of it cancels.

    Z = (X R)' for the kept columns, which come first. An aliased column leaves its remainder,
    as a share of its norm, at the end of Z, where a later row can show that it has its own part.
    """
    columns = len(Z)
    rank, blur = 0, 1.0
    for c in range(columns):
        allow_interrupt(c, (end - lo) * columns)
        z = Z[rank]
        largest = 0.0
        for i in range(np.uint64(lo), np.uint64(end)):
            z[i] = X[i, c]
            if i < np.uint64(hi) and abs(z[i]) > largest:
                largest = abs(z[i])
        unit = 1.0 / largest if largest > 0 else 1e100
        scale(z, unit, z, lo, end)
        for k in range(columns):
            R[k, rank] = unit if k == rank else 0.0
        before = dot(z, z, lo, hi)
        start, after = np.inf, before
        while (
            after < 1e-4 * start and after > _ALIASED * _ALIASED * before
        ):  # again, if much cancelled
            start = after
            for k in range(rank):
                overlap = dot(z, Z[k], lo, hi)
                add(z, -overlap, Z[k], lo, end)
                for m in range(k + 1):
                    R[m, rank] -= overlap * R[m, k]
            after = dot(z, z, lo, hi)
        if after > _ALIASED * _ALIASED * before and rank < hi - lo:
            shrink = 1.0 / np.sqrt(after)
            scale(z, shrink, z, lo, end)
            for m in range(rank + 1):
                R[m, rank] *= shrink
            kept[rank] = c
            grown = np.sqrt(before) * shrink
            blur = grown if grown > blur else blur
            rank += 1
        else:
            shrink = 1.0 / np.sqrt(before) if before > 0 else 1.0
            scale(Z[columns - 1 - c + rank], shrink, z, lo, end)
    return rank, blur


@inner
def exchange(Z: Floats, edges: Floats, slot: int, row: int, column: Floats) -> None:
    """Rank-one update of the inverse as `row` takes `slot`. edges[s] moves basis row s alone."""
    rank = len(Z)
    for k in range(rank):
        column[k] = Z[k, row]
    edge = edges[slot]
    shrink = 1.0 / dot(edge, column, FIRST, rank)
    for k in range(rank):
        edge[k] *= shrink
    for s in range(rank):
        if s != slot:
            add(edges[s], -dot(edges[s], column, FIRST, rank), edge, FIRST, rank)


@inner
def install(
    Z: Floats, lo: int, hi: int, basis: Ints, edges: Floats, column: Floats, hint: Ints
) -> None:
    """Invert afresh on those rows of `basis` that are independent. Other slots are open (-1)."""
    rank = len(Z)
    for s in range(rank):
        hint[s], basis[s] = basis[s], -1
        for k in range(rank):
            edges[s, k] = 1.0 if k == s else 0.0
    for h in range(rank):
        allow_interrupt(h, 4 * rank * rank)
        row = hint[h]
        if lo <= row < hi:
            for k in range(rank):
                column[k] = Z[k, row]
            slot, best = np.int64(-1), 1e-7 * np.sqrt(dot(column, column, FIRST, rank))
            for s in range(rank):
                if basis[s] < 0:
                    size = abs(dot(edges[s], column, FIRST, rank))
                    size /= np.sqrt(dot(edges[s], edges[s], FIRST, rank))
                    if size > best:
                        slot, best = np.int64(s), size
            if slot >= 0:
                exchange(Z, edges, slot, row, column)
                basis[slot] = row


@inner
def through_basis(
    X: Floats, y: Floats, rank: int, basis: Ints, kept: Ints, system: Floats, out: Floats
) -> bool:
    """The coefficients through the basis rows, by Gaussian elimination. False if it is singular."""
    for s in range(rank):
        place = 0  # sorted rows make the rounding independent of the path
        for other in range(rank):
            place += basis[other] < basis[s]
        for k in range(rank):
            system[place, k] = X[basis[s], kept[k]]
        system[place, rank] = y[basis[s]]
    for k in range(rank):
        allow_interrupt(k, rank * rank)
        top = k
        for s in range(k + 1, rank):
            if abs(system[s, k]) > abs(system[top, k]):
                top = s
        if system[top, k] == 0:
            return False
        for m in range(k, rank + 1):
            system[k, m], system[top, m] = system[top, m], system[k, m]
        for s in range(k + 1, rank):
            eliminate(system[s], system[s, k], system[k, k], system[k], k + 1, rank + 1)
    for c in range(len(out)):
        out[c] = np.nan
    for k in range(rank - 1, -1, -1):
        value = system[k, rank]
        for m in range(k + 1, rank):
            value -= system[k, m] * out[kept[m]]
        out[kept[k]] = value / system[k, k]
    return True
