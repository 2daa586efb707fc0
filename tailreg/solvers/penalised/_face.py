"""A face of the penalised problem, and the updates of its orthogonal factors.

A face holds some residuals at zero (the elbow rows) and lets some coefficients move (the active
columns). With C the elbow rows of the active columns, C' = Q'R: Q has orthonormal rows and R is
upper triangular. Each change of a row or a column costs one pass over Q.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tailreg._support.types import Floats, Ints
from tailreg.solvers._compile import inner

ROWS, COLUMNS = 0, 1


class Face(NamedTuple):
    Q: Floats
    R: Floats
    elbow: Ints
    active: Ints
    # How many entries of `elbow` and of `active` are in use.
    size: Ints


def empty_face(rows: int, columns: int) -> Face:
    """Q and R have a spare row for the updates."""
    most = min(rows, columns) + 1
    return Face(
        np.zeros((most, columns)),
        np.zeros((most, most)),
        np.zeros(most, np.int64),
        np.zeros(columns, np.int64),
        np.zeros(2, np.int64),
    )


@inner
def dot(a: Floats, b: Floats, count: int) -> float:
    total = 0.0
    for i in range(np.uint64(count)):  # unsigned indices let the loop vectorise
        total += a[i] * b[i]
    return total


@inner
def add(target: Floats, factor: float, source: Floats, count: int) -> None:
    for i in range(np.uint64(count)):
        target[i] += factor * source[i]


@inner
def _rotate(a: Floats, b: Floats, cos: float, sin: float, lo: int, hi: int) -> None:
    for i in range(np.uint64(lo), np.uint64(hi)):
        a[i], b[i] = cos * a[i] + sin * b[i], cos * b[i] - sin * a[i]


@inner
def project(Q: Floats, rows: int, columns: int, v: Floats, overlap: Floats) -> float:
    """Take Q's rows out of v, and put their weights in `overlap`. Returns the length left."""
    for m in range(rows):
        overlap[m] = 0.0
    length = dot(v, v, columns)
    for _ in range(2):
        before = length
        for m in range(rows):
            weight = dot(Q[m], v, columns)
            overlap[m] += weight
            add(v, -weight, Q[m], columns)
        length = dot(v, v, columns)
        if length >= 1e-3 * before:  # little cancelled, so once is enough
            break
    return np.sqrt(length)


@inner
def hold_row(face: Face, values: Floats, row: int, least: float) -> bool:
    """Add a row to the elbow, unless under the share `least` of its length is its own."""
    Q, R, elbow, active, size = face
    rows, columns = size[ROWS], size[COLUMNS]
    if rows == columns or rows == len(Q) - 1:
        return False
    v, overlap = Q[rows], R[len(R) - 1]
    for a in range(columns):
        v[a] = values[active[a]]
    whole = np.sqrt(dot(v, v, columns))
    own = project(Q, rows, columns, v, overlap)
    if own <= least * whole:
        return False
    for a in range(columns):
        v[a] /= own
    for m in range(rows):
        R[m, rows], R[rows, m] = overlap[m], 0.0
    R[rows, rows], elbow[rows] = own, row
    size[ROWS] += 1
    return True


@inner
def release_row(face: Face, place: int) -> None:
    Q, R, elbow, _, size = face
    rows = size[ROWS] - 1
    for m in range(rows + 1):
        for e in range(max(place, m - 1), rows):
            R[m, e] = R[m, e + 1]
    for m in range(place, rows):
        elbow[m] = elbow[m + 1]
        length = np.sqrt(R[m, m] ** 2 + R[m + 1, m] ** 2)
        cos, sin = R[m, m] / length, R[m + 1, m] / length
        _rotate(R[m], R[m + 1], cos, sin, m, rows)
        _rotate(Q[m], Q[m + 1], cos, sin, 0, size[COLUMNS])
    size[ROWS] = rows


@inner
def release_column(face: Face, values: Floats, column: int) -> None:
    """Let a coefficient move."""
    Q, R, elbow, active, size = face
    rows, columns = size[ROWS], size[COLUMNS]
    q, w = Q[rows], R[rows]
    for a in range(columns):
        q[a] = 0.0
    for m in range(rows):
        Q[m, columns], w[m] = 0.0, values[elbow[m]]
    q[columns], active[columns] = 1.0, column
    for m in range(rows):
        length = np.sqrt(R[m, m] ** 2 + w[m] ** 2)
        cos, sin = R[m, m] / length, w[m] / length
        _rotate(R[m], w, cos, sin, m, rows)
        _rotate(Q[m], q, cos, sin, 0, columns + 1)
    size[COLUMNS] += 1


@inner
def hold_column(face: Face, place: int) -> bool:
    """Fix a coefficient at zero, unless the elbow rows fix it already."""
    Q, R, _, active, size = face
    rows, columns = size[ROWS], size[COLUMNS]
    q, w = Q[rows], R[rows]
    for a in range(columns):
        q[a] = 1.0 if a == place else 0.0
    own = project(Q, rows, columns, q, w)
    if own <= 1e-13:
        return False
    for a in range(columns):
        q[a] /= own
    for m in range(rows):
        w[m] = 0.0
    for m in range(rows - 1, -1, -1):
        length = np.sqrt(q[place] ** 2 + Q[m, place] ** 2)
        cos, sin = q[place] / length, Q[m, place] / length
        _rotate(q, Q[m], cos, sin, 0, columns)
        _rotate(w, R[m], cos, sin, m, rows)
        Q[m, place] = Q[m, columns - 1]
    active[place] = active[columns - 1]
    size[COLUMNS] -= 1
    return True
