"""Normals with one mean and many standard deviations, as stochastic volatility gives."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, ndtr, ndtri

from tailreg._support.types import Floats, Ints
from tailreg.density._family import LOG_ROOT_TWO_PI, Family, increasing_root


@dataclass(frozen=True, eq=False)
class ScaleMixture(Family):
    location: Floats
    weights: Floats
    deviations: Floats

    def logpdf(self, x: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            heights = np.log(self.weights / self.deviations)[:, None, :]
        return logsumexp(heights - self._distances(x) ** 2 / 2, axis=2) - LOG_ROOT_TWO_PI

    def cdf(self, x: Floats) -> Floats:
        return np.minimum((ndtr(self._distances(x)) * self.weights[:, None, :]).sum(axis=2), 1)

    def ppf(self, p: Floats) -> Floats:
        unit, tail = self.std(), np.minimum(p, 1 - p)
        deviations = self.deviations / unit

        def gap_and_slope(u: Floats, at: Ints) -> tuple[Floats, Floats]:
            rows = at // p.shape[1]
            z, weights = u[:, None] / deviations[rows], self.weights[rows]
            mass = (ndtr(z) * weights).sum(axis=1)
            heights = np.exp(-(z**2) / 2 - LOG_ROOT_TWO_PI) * weights / deviations[rows]
            return np.log(mass / tail.flat[at]), heights.sum(axis=1) / mass

        score = ndtri(tail)
        lowest = score * deviations.max(axis=1, keepdims=True)
        root = increasing_root(gap_and_slope, score, lowest, np.zeros(1))
        return self.location + np.sign(0.5 - p) * unit * root

    def shortfall(self, p: Floats) -> Floats:
        heights = np.exp(-(self._distances(self.ppf(p)) ** 2) / 2 - LOG_ROOT_TWO_PI)
        depth = (heights * (self.weights * self.deviations)[:, None, :]).sum(axis=2)
        return self.location - depth / p

    def mean(self) -> Floats:
        return self.location

    def std(self) -> Floats:
        return np.sqrt((self.weights * self.deviations**2).sum(axis=1, keepdims=True))

    def mirrored(self) -> ScaleMixture:
        return ScaleMixture(-self.location, self.weights, self.deviations)

    def draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        picked = [
            rng.choice(deviations, shape[1], p=weights)
            for deviations, weights in zip(self.deviations, self.weights, strict=True)
        ]
        return self.location + np.reshape(picked, shape) * rng.standard_normal(shape)

    def _distances(self, x: Floats) -> Floats:
        with np.errstate(over="ignore"):
            distances = (x - self.location)[..., None] / self.deviations[:, None, :]
        return np.clip(distances, -1e150, 1e150)
