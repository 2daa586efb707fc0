"""Gaussian kernel densities: over quantiles, or over standardised residuals."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from tailreg._support.types import Floats, Ints
from tailreg.density._family import LOG_ROOT_TWO_PI, Family, increasing_root


def rule_of_thumb(points: Floats) -> Floats:
    """Silverman's bandwidth for each row. Where the middle half is tied, from the sd alone."""
    span = np.ptp(points, axis=1, keepdims=True)
    scaled = (points - points[:, :1]) / span
    lower, upper = np.quantile(scaled, [0.25, 0.75], axis=1, keepdims=True)
    sd = scaled.std(axis=1, ddof=1, keepdims=True)
    spread = np.where(upper - lower > 1e-8, np.minimum(sd, (upper - lower) / 1.34), sd)
    return 0.9 * span * spread * points.shape[1] ** -0.2


def mad_rule(points: Floats) -> Floats:
    """The normal reference rule on the median absolute deviation, as in Kohns and Szendrei's code.

    Where half the points are tied, Silverman's.
    """
    mad = np.median(np.abs(points - np.median(points, axis=1, keepdims=True)), axis=1)[:, None]
    widths = mad / 0.6745 * (4 / (3 * points.shape[1])) ** 0.2
    varies = mad > 1e-8 * np.ptp(points, axis=1, keepdims=True)
    return np.where(varies, widths, rule_of_thumb(points))


BANDWIDTH_RULES = {"silverman": rule_of_thumb, "mad": mad_rule}


@dataclass(frozen=True, eq=False)
class Mixture(Family):
    """Normals with one standard deviation, about sorted centres."""

    centres: Floats
    weights: Floats
    bandwidth: Floats

    def logpdf(self, x: Floats) -> Floats:
        exponent = -(self._distances(x) ** 2) / 2
        top = exponent.max(axis=2)
        total = self._average(np.exp(exponent - top[..., None]))
        return top + np.log(total) - np.log(self.bandwidth) - LOG_ROOT_TWO_PI

    def cdf(self, x: Floats) -> Floats:
        return np.minimum(self._average(ndtr(self._distances(x))), 1)

    def ppf(self, p: Floats) -> Floats:
        middle = self.mean()
        centres = (self.centres - middle) / self.bandwidth
        sign = np.where(p > 0.5, -1.0, 1.0).ravel()
        tail = np.minimum(p, 1 - p).ravel()

        def gap_and_slope(u: Floats, at: Ints) -> tuple[Floats, Floats]:
            rows = at // p.shape[1]
            distance, weights = sign[at, None] * (u[:, None] - centres[rows]), self.weights[rows]
            mass = (ndtr(distance) * weights).sum(axis=1)
            height = (np.exp(-(distance**2) / 2 - LOG_ROOT_TWO_PI) * weights).sum(axis=1)
            return sign[at] * np.log(mass / tail[at]), height / mass

        score = ndtri(p)
        start = np.take_along_axis(centres, (p * centres.shape[1]).astype(int), axis=1)
        root = increasing_root(
            gap_and_slope, start, centres[:, :1] + score, centres[:, -1:] + score
        )
        return middle + self.bandwidth * root

    def shortfall(self, p: Floats) -> Floats:
        edge = self.ppf(p)
        distance = self._distances(edge)
        depth = distance * ndtr(distance) + np.exp(-(distance**2) / 2 - LOG_ROOT_TWO_PI)
        return edge - self.bandwidth * self._average(depth) / p

    def mean(self) -> Floats:
        return (self.centres * self.weights).sum(axis=1, keepdims=True)

    def std(self) -> Floats:
        return self.bandwidth * np.sqrt(1 + self._average(self._distances(self.mean()) ** 2))

    def mirrored(self) -> Mixture:
        return Mixture(-self.centres[:, ::-1], self.weights[:, ::-1], self.bandwidth)

    def draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        picked = [
            rng.choice(centres, shape[1], p=weights)
            for centres, weights in zip(self.centres, self.weights, strict=True)
        ]
        return np.reshape(picked, shape) + self.bandwidth * rng.standard_normal(shape)

    def landmarks(self) -> Floats:
        # Only the outer centres of a large sample stand apart from the rest.
        outer = self.centres
        if outer.shape[1] > 20:
            outer = np.hstack([outer[:, :10], outer[:, -10:]])
        return np.hstack([outer + reach * self.bandwidth for reach in (-6, -2, 2, 6)])

    def _distances(self, x: Floats) -> Floats:
        with np.errstate(over="ignore"):
            distances = (x[..., None] - self.centres[:, None, :]) / self.bandwidth[..., None]
        return np.clip(distances, -1e150, 1e150)

    def _average(self, values: Floats) -> Floats:
        return (values * self.weights[:, None, :]).sum(axis=2)
