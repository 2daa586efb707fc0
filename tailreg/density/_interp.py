"""A monotone cubic through the quantiles, against normal scores, with normal tails."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from tailreg._support.types import Floats, Ints, Mask
from tailreg.density._family import LOG_ROOT_TWO_PI, Family, increasing_root, legendre

# Tied quantiles would be a point mass. They are parted to this share of the average slope.
_LEAST_SLOPE = 1e-4


def interpolate(tau: Floats, quantiles: Floats) -> tuple[Interpolated, Mask]:
    """The densities through rows of sorted quantiles, and the rows whose ties were parted."""
    scores = ndtri(tau)
    widths, gaps = np.diff(scores), np.diff(quantiles)
    least = _LEAST_SLOPE * np.ptp(quantiles, axis=1, keepdims=True) / np.ptp(scores) * widths
    added = np.pad(np.maximum(least - gaps, 0).cumsum(axis=1), ((0, 0), (1, 0)))
    knots = quantiles + added - added[:, -1:] / 2
    secants = np.maximum(gaps, least) / widths
    # Two outer quantiles that nearly meet would otherwise cut the tail off.
    ends, inner = [0, -1], [len(tau) // 2, (len(tau) - 1) // 2]
    from_middle = (knots[:, ends] - knots[:, inner]) / (scores[ends] - scores[inner])
    tails = np.maximum(secants[:, ends], from_middle / 2)
    # No slope is over twice a secant beside it, which keeps each cubic strictly increasing.
    outer = np.minimum(tails, 2 * secants[:, ends])
    harmonic = 2 / (1 / secants[:, :-1] + 1 / secants[:, 1:])
    slopes = np.hstack([outer[:, :1], harmonic, outer[:, 1:]])
    family = Interpolated(np.broadcast_to(scores, knots.shape), knots, slopes, tails)
    return family, added[:, -1] > 0


@dataclass(frozen=True, eq=False)
class Interpolated(Family):
    """X = Q(Z), with Z standard normal and Q cubic between the knots and straight beyond them."""

    scores: Floats
    knots: Floats
    slopes: Floats
    tails: Floats

    def logpdf(self, x: Floats) -> Floats:
        z, slope = self._score(x)
        return -(z**2) / 2 - LOG_ROOT_TWO_PI - np.log(slope)

    def cdf(self, x: Floats) -> Floats:
        return ndtr(self._score(x)[0])

    def ppf(self, p: Floats) -> Floats:
        return self._value(ndtri(p))

    def shortfall(self, p: Floats) -> Floats:
        return self.knots[:, :1] + self._span * self._moment(ndtri(p), 1) / p

    def mean(self) -> Floats:
        return self.knots[:, :1] + self._span * self._whole_moment(1)

    def std(self) -> Floats:
        return self._span * np.sqrt(self._whole_moment(2) - self._whole_moment(1) ** 2)

    def mirrored(self) -> Interpolated:
        return Interpolated(
            -self.scores[:, ::-1], -self.knots[:, ::-1], self.slopes[:, ::-1], self.tails[:, ::-1]
        )

    def landmarks(self) -> Floats:
        # Beside a flat stretch the density falls steeply, so the breaks crowd towards each knot.
        shares = np.array([0, 0.003, 0.02, 0.1, 0.5, 0.9, 0.98, 0.997])
        z = self.scores[:, :-1, None] + np.diff(self.scores)[..., None] * shares
        return np.hstack([self._value(z.reshape(len(z), -1)), self.knots[:, -1:]])

    @property
    def _span(self) -> Floats:
        return self.knots[:, -1:] - self.knots[:, :1]

    def _piece(self, grid: Floats, points: Floats) -> tuple[Floats, ...]:
        """The cubic that holds each point: its start, width, base, rise and scaled end slopes."""
        left = (points[..., None] >= grid[:, None, 1:-1]).sum(axis=2)
        z0, z1, x0, x1, d0, d1 = (
            np.take_along_axis(values, left + side, axis=1)
            for values in (self.scores, self.knots, self.slopes)
            for side in (0, 1)
        )
        secant = (x1 - x0) / (z1 - z0)
        return z0, z1 - z0, x0, x1 - x0, d0 / secant, d1 / secant

    def _value(self, z: Floats) -> Floats:
        inside = np.clip(z, self.scores[:, :1], self.scores[:, -1:])
        start, width, base, rise, d0, d1 = self._piece(self.scores, inside)
        beyond = (z - inside) * np.where(z < inside, self.tails[:, :1], self.tails[:, 1:])
        return base + rise * _hermite((inside - start) / width, d0, d1)[0] + beyond

    def _score(self, x: Floats) -> tuple[Floats, Floats]:
        """The z with Q(z) = x, and Q's slope there."""
        inside = np.clip(x, self.knots[:, :1], self.knots[:, -1:])
        start, width, base, rise, d0, d1 = self._piece(self.knots, inside)
        share = (inside - base) / rise

        def gap_and_slope(t: Floats, at: Ints) -> tuple[Floats, Floats]:
            value, slope = _hermite(t, d0.flat[at], d1.flat[at])
            return value - share.flat[at], slope

        t = increasing_root(gap_and_slope, share, np.zeros(1), np.ones(1))
        tail = np.where(x < inside, self.tails[:, :1], self.tails[:, 1:])
        with np.errstate(over="ignore"):
            z = np.clip(start + width * t + (x - inside) / tail, -1e150, 1e150)
        return z, np.where(x == inside, _hermite(t, d0, d1)[1] * rise / width, tail)

    def _whole_moment(self, power: int) -> Floats:
        return self._moment(np.full_like(self._span, 40.0), power)

    def _moment(self, z: Floats, power: int) -> Floats:
        """E[U^power; Z <= z], where U is X rescaled to run from 0 to 1 over the knots."""
        first, last, tails = self.scores[:, :1], self.scores[:, -1:], self.tails / self._span
        lower = _line_moment(-tails[:, :1] * first, tails[:, :1], np.minimum(z, first), power)
        line = 1 - tails[:, 1:] * last, -tails[:, 1:]
        upper = _line_moment(*line, -last, power) - _line_moment(*line, -np.maximum(z, last), power)
        total, (nodes, weights) = lower + upper, legendre(24)
        for j in range(self.scores.shape[1] - 1):
            start, end = self.scores[:, [j]], self.scores[:, [j + 1]]
            width = np.clip(z, start, end) - start
            at = start[..., None] + width[..., None] * nodes
            u = (self._value(at.reshape(len(at), -1)) - self.knots[:, :1]) / self._span
            terms = u.reshape(at.shape) ** power * np.exp(-(at**2) / 2 - LOG_ROOT_TWO_PI)
            total = total + width * (terms * weights).sum(axis=2)
        return total


def _hermite(t: Floats, d0: Floats, d1: Floats) -> tuple[Floats, Floats]:
    """The cubic from (0, 0) to (1, 1) with end slopes d0 and d1, and its slope."""
    square, cube = 3 - 2 * d0 - d1, d0 + d1 - 2
    return t * (d0 + t * (square + t * cube)), d0 + t * (2 * square + 3 * t * cube)


def _line_moment(a: Floats, b: Floats, z: Floats, power: int) -> Floats:
    """E[(a + bZ)^power; Z <= z] for power 1 or 2."""
    mass, height = ndtr(z), np.exp(-(z**2) / 2 - LOG_ROOT_TWO_PI)
    if power == 1:
        return a * mass - b * height
    return (a**2 + b**2) * mass - b * (2 * a + b * z) * height
