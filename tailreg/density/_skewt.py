"""The skew-t of Azzalini and Capitanio (2003), and its least-squares fit to quantiles.

Its degrees of freedom are any real number from 2 up.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import betaln, stdtr, stdtrit

from tailreg._support.types import Floats, Ints
from tailreg.density._family import Family, increasing_root, legendre

# Beyond this the square of a point overflows.
_FAR = 1e150


SHAPE_BOUND = 30.0
DF_BOUNDS = (2.0, 100.0)
_SHAPES, _DFS = 41, 13
_DIFFERENCE = 1e-5
_MOST_STEPS = 300


@dataclass(frozen=True, eq=False)
class SkewT(Family):
    location: Floats
    scale: Floats
    shape: Floats
    df: Floats

    def logpdf(self, x: Floats) -> Floats:
        return log_density(self._standard(x), self.shape, self.df) - np.log(self.scale)

    def cdf(self, x: Floats) -> Floats:
        z = self._standard(x)
        tail = _lower_tail(-np.abs(z), np.where(z > 0, -self.shape, self.shape), self.df)
        return np.where(z > 0, 1 - tail, tail)

    def ppf(self, p: Floats) -> Floats:
        return self.location + self.scale * quantile(p, self.shape, self.df)

    def shortfall(self, p: Floats) -> Floats:
        # By parts; what remains is a Student integral with one more degree of freedom.
        shape, df = self.shape, self.df
        z = quantile(p, shape, df)
        rest = stdtr(df + 1, z * np.sqrt((1 + shape**2) * (df + 1) / df))
        edge = (df + z**2) / (df - 1) * np.exp(log_density(z, shape, df) - np.log(p))
        return self.location + self.scale * (self._standard_mean() * rest / p - edge)

    def mean(self) -> Floats:
        return self.location + self.scale * self._standard_mean()

    def std(self) -> Floats:
        with np.errstate(divide="ignore"):
            return self.scale * np.sqrt(self.df / (self.df - 2) - self._standard_mean() ** 2)

    def mirrored(self) -> SkewT:
        return SkewT(-self.location, self.scale, -self.shape, self.df)

    def draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        half, noise = np.abs(rng.standard_normal(shape)), rng.standard_normal(shape)
        skew_normal = (self.shape * half + noise) / np.hypot(1, self.shape)
        mixing = np.sqrt(rng.chisquare(self.df, shape) / self.df)
        return self.location + self.scale * skew_normal / mixing

    def _standard(self, x: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.clip((x - self.location) / self.scale, -_FAR, _FAR)

    def _standard_mean(self) -> Floats:
        absolute = 2 * np.sqrt(self.df) / (self.df - 1) * np.exp(-betaln(self.df / 2, 0.5))
        return self.shape / np.hypot(1, self.shape) * absolute


def log_density(z: Floats, shape: Floats, df: Floats) -> Floats:
    tilt = stdtr(df + 1, shape * z * np.sqrt((df + 1) / (df + z**2)))
    return np.log(2 * tilt) + _log_student(z, df)


def quantile(p: Floats, shape: Floats, df: Floats, start: Floats | None = None) -> Floats:
    """Quantiles at location 0 and scale 1."""
    p, shape, df = np.broadcast_arrays(p, shape, df)
    # Mirror so that every root is negative, where the tail has full relative precision.
    sign = np.where(p > np.arctan2(1, shape) / np.pi, -1.0, 1.0)
    log_tail = np.log(np.where(sign < 0, 1 - p, p)).ravel()
    shape, df = (sign * shape).ravel(), df.ravel()

    def gap_and_slope(u: Floats, at: Ints) -> tuple[Floats, Floats]:
        z = np.sinh(u)
        log_cdf = np.log(_lower_tail(z, shape[at], df[at]))
        slope = np.exp(log_density(z, shape[at], df[at]) - log_cdf) * np.cosh(u)
        return log_cdf - log_tail[at], slope

    # No tail is heavier than the half-t's with two degrees of freedom.
    low = np.maximum(log_tail / 2 - 1, -np.log(_FAR))
    if start is None:
        share = np.exp(log_tail) * np.pi / (2 * np.arctan2(1, shape))
        guess = stdtrit(df, np.clip(share, 1e-100, 0.5)) / np.hypot(1, np.maximum(shape, 0))
    else:
        guess = (sign * start).ravel()
    root = increasing_root(gap_and_slope, np.arcsinh(guess), low, np.zeros(1))
    return sign * np.sinh(root).reshape(p.shape)


def mode(shape: Floats, df: Floats) -> Floats:
    """The mode at location 0 and scale 1."""
    shapes, dfs = np.abs(shape).ravel(), df.ravel()

    def descent(z: Floats, at: Ints) -> Floats:
        a, v = shapes[at], dfs[at]
        root = np.sqrt((v + 1) / (v + z**2))
        hazard = np.exp(_log_student(a * z * root, v + 1)) / stdtr(v + 1, a * z * root)
        return z * root - hazard * a * v / (v + 1) * root**2

    def gap_and_slope(z: Floats, at: Ints) -> tuple[Floats, Floats]:
        gap = descent(z, at)
        return gap, (descent(z + 1e-7, at) - gap) / 1e-7

    start = shapes / (1 + shapes**2)
    root = increasing_root(gap_and_slope, start, np.zeros(1), np.ones(1))
    return np.sign(shape) * root.reshape(shape.shape)


def _log_student(z: Floats, df: Floats) -> Floats:
    return -(df + 1) / 2 * np.log1p(z**2 / df) - np.log(df) / 2 - betaln(df / 2, 0.5)


def _lower_tail(z: Floats, shape: Floats, df: Floats) -> Floats:
    """P(Z <= z) for z <= 0.

    It is the mass of a wedge under a spherical bivariate t: the integral of `_wedge` from
    asinh(shape) to infinity. From 0 to infinity that is Student's cdf, which leaves a short range.
    """
    z, shape, df = np.broadcast_arrays(z, shape, df)
    edge, student = np.arcsinh(shape), stdtr(df, z)
    tail = student - _wedge(z, df, np.zeros_like(edge), edge, 32)
    # On the light side the difference cancels, so integrate the wedge itself.
    light = tail < 1e-3 * student
    if light.any():
        z, df, edge = z[light], df[light], edge[light]
        ratio = (z * np.cosh(edge)) ** 2 / df
        decay = np.tanh(edge) * (1 + df * (ratio / (1 + ratio)))
        cuts = [edge + length / decay for length in (0, 1, 3, 9, 36)]
        tail[light] = sum(_wedge(z, df, cuts[i], cuts[i + 1], 16) for i in range(4))
    return tail


def _wedge(z: Floats, df: Floats, start: Floats, end: Floats, count: int) -> Floats:
    nodes, weights = legendre(count)
    z, df = z[..., None], df[..., None]
    with np.errstate(over="ignore"):
        stretch = np.cosh(start[..., None] + (end - start)[..., None] * nodes)
        values = np.exp(-df / 2 * np.log1p((z * stretch) ** 2 / df)) / stretch
    return (values * weights).sum(axis=-1) * (end - start) / np.pi


_LOW = np.array([-np.arcsinh(SHAPE_BOUND), 1 / DF_BOUNDS[1]])
_HIGH = np.array([np.arcsinh(SHAPE_BOUND), 1 / DF_BOUNDS[0]])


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
