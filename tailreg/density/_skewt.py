"""The skew-t of Azzalini and Capitanio (2003), with any real degrees of freedom from 2 up."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import betaln, stdtr, stdtrit

from tailreg._support.types import Floats, Ints
from tailreg.density._family import Family, increasing_root, legendre

# Beyond this the square of a point overflows.
_FAR = 1e150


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
