"""Least-squares skew-t fits to quantiles, for all origins at once.

Location and scale profile out, which leaves a search over asinh(shape) and 1/df: a grid, then
damped Gauss-Newton steps inside the bounds.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from tailreg._support.types import Floats, Ints
from tailreg.density._skewt import SkewT, mode, quantile

SHAPE_BOUND = 30.0
DF_BOUNDS = (2.0, 100.0)

_LOW = np.array([-np.arcsinh(SHAPE_BOUND), 1 / DF_BOUNDS[1]])
_HIGH = np.array([np.arcsinh(SHAPE_BOUND), 1 / DF_BOUNDS[0]])
_SHAPES, _DFS = 41, 13
_DIFFERENCE = 1e-5
_MOST_STEPS = 300


def fit_skewt(tau: Floats, quantiles: Floats, modes: Floats | None = None) -> SkewT:
    """One skew-t for each row of sorted quantiles, with its mode at `modes` if they are given."""
    pinned = modes is not None
    anchor = quantiles.mean(axis=1, keepdims=True) if modes is None else modes[:, None]
    unit = np.abs(quantiles - anchor).max(axis=1, keepdims=True)
    target = (quantiles - anchor) / unit
    points, grid_z, directions = _grid(tuple(tau), pinned)
    starts = [_peaks(directions @ row) for row in target]
    owner = np.repeat(np.arange(len(target)), [len(peaks) for peaks in starts])
    at = np.concatenate(starts)
    point, z, loss = _descend(tau, target[owner], points[at], grid_z[at], pinned)
    best = np.lexsort((loss, owner))[np.searchsorted(owner, np.arange(len(target)))]
    point, z = point[best], z[best]
    centre = _centre(point, z, pinned)
    scale = unit * _slope(target, z - centre)
    shape, df = _shape_and_df(point)
    shape = np.where(np.abs(point[:, :1]) >= _HIGH[0], np.sign(shape) * SHAPE_BOUND, shape)
    shape[np.abs(shape) < 1e-12] = 0.0  # symmetric quantiles leave only rounding
    return SkewT(anchor - scale * centre, scale, shape, df)


def _shape_and_df(point: Floats) -> tuple[Floats, Floats]:
    return np.sinh(point[..., :1]), 1 / point[..., 1:]


def _centre(point: Floats, z: Floats, pinned: bool) -> Floats:
    return mode(*_shape_and_df(point)) if pinned else z.mean(axis=-1, keepdims=True)


def _slope(target: Floats, basis: Floats) -> Floats:
    cross = (target * basis).sum(axis=-1, keepdims=True)
    return np.maximum(cross, 0) / (basis**2).sum(axis=-1, keepdims=True)


@lru_cache(maxsize=16)
def _grid(tau: tuple[float, ...], pinned: bool) -> tuple[Floats, Floats, Floats]:
    """Starting points, their quantiles, and those centred and of unit length."""
    axes = np.linspace(_LOW[0], _HIGH[0], _SHAPES), np.linspace(_LOW[1], _HIGH[1], _DFS)
    points = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    z = quantile(np.array(tau), *_shape_and_df(points))
    basis = z - _centre(points, z, pinned)
    return points, z, basis / np.linalg.norm(basis, axis=1, keepdims=True)


def _peaks(correlations: Floats) -> Ints:
    """The best grid point of each basin along the shape. A pinned mode can leave two."""
    table = correlations.reshape(_DFS, _SHAPES)
    profile = np.concatenate([[-np.inf], table.max(axis=0), [-np.inf]])
    inner = profile[1:-1]
    close = inner >= inner.max() - 0.02 * abs(inner.max())
    shapes = np.flatnonzero((inner > profile[:-2]) & (inner >= profile[2:]) & close)
    return table.argmax(axis=0)[shapes] * _SHAPES + shapes


def _misfit(
    tau: Floats, target: Floats, point: Floats, near: Floats, pinned: bool
) -> tuple[Floats, Floats]:
    z = quantile(tau, *_shape_and_df(point), start=near)
    basis = z - _centre(point, z, pinned)
    return target - _slope(target, basis) * basis, z


def _descend(
    tau: Floats, target: Floats, point: Floats, z: Floats, pinned: bool
) -> tuple[Floats, Floats, Floats]:
    """Each row stops by itself, so its fit does not depend on the other rows."""
    misfit, z = _misfit(tau, target, point, z, pinned)
    damping, rows = np.full(len(point), 1e-4), np.arange(len(point))
    shifts = _DIFFERENCE * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])[:, None, :]
    for _ in range(_MOST_STEPS):
        if not rows.size:
            break
        here, now = point[rows], misfit[rows]
        around, _ = _misfit(tau, target[rows], here + shifts, z[rows], pinned)
        jacobian = np.moveaxis(around[:2] - around[2:], 0, 1) / (2 * _DIFFERENCE)
        step = _bounded_step(jacobian, now, here, damping[rows])
        trial = np.clip(here + step, _LOW, _HIGH)
        trial = np.where(trial - _LOW < 1e-12, _LOW, np.where(_HIGH - trial < 1e-12, _HIGH, trial))
        new, new_z = _misfit(tau, target[rows], trial, z[rows], pinned)
        loss = (now**2).sum(axis=1)
        gain = loss - (new**2).sum(axis=1)
        promised = loss - ((now + (step[:, :, None] * jacobian).sum(axis=1)) ** 2).sum(axis=1)
        better = gain > 0
        moved = rows[better]
        point[moved], misfit[moved], z[moved] = trial[better], new[better], new_z[better]
        damping[rows] *= np.where(gain > 0.75 * promised, 0.1, np.where(gain > promised / 4, 1, 5))
        damping[rows] = np.maximum(damping[rows], 1e-12)
        rows = rows[(np.abs(step).max(axis=1) > 1e-10) & (promised > 1e-14 * loss)]
    return point, z, (misfit**2).sum(axis=1)


def _bounded_step(jacobian: Floats, misfit: Floats, point: Floats, damping: Floats) -> Floats:
    """The damped linear model's minimiser over the box: inside it, or on one of four edges."""
    gradient = (jacobian * misfit[:, None, :]).sum(axis=2)
    own = (jacobian**2).sum(axis=2) * (1 + damping[:, None]) + 1e-12 * damping[:, None]
    cross = (jacobian[:, 0] * jacobian[:, 1]).sum(axis=1)[:, None]
    low, high = _LOW - point, _HIGH - point
    determinant = own.prod(axis=1, keepdims=True) - cross**2
    inside = (cross * gradient[:, ::-1] - own[:, ::-1] * gradient) / determinant
    candidates = [np.clip(inside, low, high)]
    for edge in (low, high):
        along = np.clip(-(gradient + cross * edge[:, ::-1]) / own, low, high)
        candidates += [np.where(fixed, edge, along) for fixed in np.eye(2, dtype=bool)]
    steps = np.array(candidates)
    change = (steps * (2 * gradient + own * steps + cross * steps[..., ::-1])).sum(axis=2)
    return steps[change.argmin(axis=0), np.arange(len(point))]
