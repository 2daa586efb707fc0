"""What a final fit knows of one quantile's posterior, from draws or from a normal approximation."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from tailreg._support.types import Floats
from tailreg.estimation._estimator import LinearEstimate
from tailreg.models.brq._layout import Layout
from tailreg.solvers.bayes._problem import FIXED, Problem
from tailreg.stats._mixing import mixing


@dataclass(frozen=True)
class Posterior:
    """Fields are in standardised units and the problem's order; methods say otherwise."""

    layout: Layout
    problem: Problem
    tau: float
    mean: Floats
    # The likelihood's scale.
    sigma: float

    def std(self) -> Floats:
        """Posterior deviations in the data's units."""
        raise NotImplementedError

    def contrast_interval(self, contrast: Floats, level: float) -> Floats:
        """The equal-tailed interval of a weighted sum of the design's coefficients."""
        raise NotImplementedError

    def covariance(self) -> Floats:
        raise NotImplementedError

    def curvature_inverse(self) -> Floats:
        """The inverse of the log posterior's average curvature: the bread of the sandwich."""
        return self.covariance()

    def prior_variances(self) -> Floats:
        """One for each column, as the posterior has them."""
        raise NotImplementedError

    def prior_pull(self) -> tuple[Floats, Floats]:
        """How the mean follows the unshrunk estimate, and the mean square of its bias.

        Under a normal prior with variances D and a posterior covariance S, those are I - S/D and
        S (1/D) S. A learned variance follows its coefficient, so it counts as at least that one's
        mean square. Both are among the design's columns, in the data's units.
        """
        cov, variances, layout = self.curvature_inverse(), self.prior_variances(), self.layout
        is_learned = np.repeat(self.problem.laws != FIXED, np.diff(self.problem.edges))
        pull = cov / np.maximum(variances, is_learned * (self.mean**2 + np.diag(cov)))
        response, bias = np.zeros((2, layout.design_width, layout.design_width))
        if layout.y_scale:
            identity, kept = np.eye(layout.width), np.ix_(layout.order, layout.order)
            units = layout.coefficients(identity, False).T[layout.order]
            response[kept] = identity - units @ pull @ np.linalg.inv(units)
            bias[kept] = units @ pull @ cov @ units.T
        return response, bias


@dataclass(frozen=True)
class BayesianEstimate(LinearEstimate):
    # One for each quantile; none in a backtest.
    posteriors: tuple[Posterior, ...] = field(default=(), repr=False)
    # The mean log prior variance of each block, for each quantile.
    shrinkage: dict[str, Floats] = field(default_factory=dict)


def _tails(level: float) -> Floats:
    return np.array([1 - level, 1 + level]) / 2


@dataclass(frozen=True)
class Sampled(Posterior):
    # Chains by draws by (the coefficients, the scale, each group's mean log variance).
    draws: Floats

    def coefficient_draws(self) -> Floats:
        """Chains by draws by the design's columns, in the data's units."""
        return self.layout.coefficients(self.draws[..., : self.layout.width])

    def scale_draws(self) -> Floats:
        return self.draws[..., self.layout.width] * self.layout.y_scale

    def shrinkage_draws(self) -> dict[str, Floats]:
        return self.layout.by_block(self.draws[..., self.layout.width + 1 :])

    @cached_property
    def mixing(self) -> Floats:
        """Rows: R-hat and the effective size. Columns: the design's, then the scale."""
        draws = np.concatenate([self.coefficient_draws(), self.scale_draws()[..., None]], axis=2)
        return np.array(mixing(draws))

    def std(self) -> Floats:
        std = self.coefficient_draws().std(axis=(0, 1), ddof=1)
        return std if self.layout.y_scale else 0 * std

    def quantile(self, share: float) -> Floats:
        return np.quantile(self.coefficient_draws(), share, axis=(0, 1))

    def sign_doubt(self) -> Floats:
        """Twice the probability of each coefficient's less likely sign."""
        draws = self.coefficient_draws()
        doubt = 1 - np.abs(np.sign(draws).mean(axis=(0, 1)))
        return doubt if self.layout.y_scale else doubt * np.nan

    def contrast_interval(self, contrast: Floats, level: float) -> Floats:
        centre = contrast @ np.nan_to_num(self.layout.coefficients(self.mean))
        return centre + np.quantile(
            self._deviations() @ self.layout.weights(contrast), _tails(level)
        )

    def covariance(self) -> Floats:
        deviations = self._deviations()
        return deviations.T @ deviations / (len(deviations) - 1)

    def prior_variances(self) -> Floats:
        logs = self.draws[..., self.layout.width + 1 :].mean(axis=(0, 1))
        return np.repeat(np.exp(logs), np.diff(self.problem.edges))

    def _deviations(self) -> Floats:
        return (self.draws[..., : self.layout.width] - self.mean).reshape(-1, self.layout.width)


@dataclass(frozen=True)
class Approximated(Posterior):
    # The noise and prior variances of the normal regression whose posterior this is.
    noise: Floats
    variance: Floats
    elbo: Floats
    iterations: int
    converged: bool

    def std(self) -> Floats:
        from tailreg.solvers.bayes._normal import coefficient_variances

        layout = self.layout
        std = np.sqrt(coefficient_variances(self.problem, self.noise, self.variance))
        std = layout.scattered(std * layout.y_scale / np.abs(layout.scale))
        if layout.has_intercept:
            std[layout.order[0]] = self._contrast_std(np.arange(len(std)) == layout.order[0])
        return std

    def contrast_interval(self, contrast: Floats, level: float) -> Floats:
        centre = contrast @ np.nan_to_num(self.layout.coefficients(self.mean))
        return centre + ndtri(_tails(level)) * self._contrast_std(contrast)

    def covariance(self) -> Floats:
        return self._inverse(1 / self.noise)

    def prior_variances(self) -> Floats:
        return self.variance

    def curvature_inverse(self) -> Floats:
        """Mean-field covariances are too small to be a bread, so the curvature is found afresh.

        Under a normal law, the check loss's expected curvature at a row is the residual's density
        at zero. That and the covariance determine each other.
        """
        columns = self.problem.columns
        residual, weight = self.problem.y - self.mean @ columns, 1 / self.noise
        for _ in range(200):
            spread = np.maximum(np.sum(columns * (self._inverse(weight) @ columns), axis=0), 1e-30)
            density = np.exp(-(residual**2) / (2 * spread)) / np.sqrt(2 * np.pi * spread)
            step = density / self.sigma - weight
            weight = weight + step / 2
            if np.abs(step).max() < 1e-8 * weight.max():
                break
        return self._inverse(weight)

    def coefficient_draws(self, rng: np.random.Generator, count: int) -> Floats:
        """Independent draws by the design's columns, in the data's units."""
        from tailreg.solvers.bayes._normal import deviations

        draws = deviations(rng, self.problem, self.noise, self.variance, count)
        return self.layout.coefficients(draws + self.mean)

    def _inverse(self, weight: Floats) -> Floats:
        columns = self.problem.columns
        return np.linalg.inv((columns * weight) @ columns.T + np.diag(1 / self.variance))

    def _contrast_std(self, contrast: Floats) -> float:
        from tailreg.solvers.bayes._normal import contrast_std

        return contrast_std(self.problem, self.noise, self.variance, self.layout.weights(contrast))
