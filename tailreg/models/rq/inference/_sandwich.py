"""Sandwich covariances of quantile regression, within and across quantiles."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from tailreg._support.types import Floats, Ints, Mask
from tailreg.models.rq.inference._observations import Observations, block_sums
from tailreg.stats._long_run import long_run_sum
from tailreg.stats._sparsity import (
    box_density,
    common_density,
    hall_sheather,
    kernel_density,
    local_density,
)

# The kinds that take the rows to be independent.
INDEPENDENT = ("iid", "nid", "ker")


@dataclass(frozen=True)
class Dependence:
    """Which rows' scores may be correlated."""

    # The training rows on the grid, and the period or the cluster of each.
    rows: Ints
    blocks: Ints
    # How far the targets of different periods overlap; None for clusters.
    horizon: int | None


@dataclass(frozen=True)
class Sampling:
    """One quantile's estimation error, which is about `influence.T @ (tau - hits)`."""

    tau: float
    dependence: Dependence
    # The scaled columns less the effects' part, in coordinates that are about orthonormal.
    Q: Floats
    # From a sum of scores on Q to the coefficients; zeros for a column that is not in the model.
    bread: Floats
    # 1 below the fit and 0 above; on it, the share of a hit that makes the scores sum to zero.
    hits: Floats
    is_independent: bool
    # Bootstrap coefficients less their mean, scaled so that their cross-product is the covariance.
    deviations: Floats | None = None

    @property
    def influence(self) -> Floats:
        return self.Q @ self.bread.T


class Sandwiches:
    """A set of columns, made orthonormal so that no threshold depends on their units."""

    def __init__(self, data: Observations, dependence: Dependence, in_model: Mask) -> None:
        self.data, self.dependence = data, dependence
        free = np.full(data.levels, data.lam == 0)
        self.Q, R = np.linalg.qr(data.within(data.scaled(data.X), np.ones(len(data.y)), free))
        self.back = np.zeros((len(in_model), data.width))
        self.back[in_model] = np.linalg.inv(R)
        # Rows that have a column to themselves, as under a one-observation dummy.
        self.lone, self.decided = data.decided_alone(np.arange(len(data.y)))
        self.notes: list[str] = []

    def sampling(self, tau: float, fit: Floats, kind: str) -> Sampling:
        """From the exact fit at one quantile."""
        data, Q, bread = self.data, self.Q, np.zeros_like(self.back)
        residual, noise = data.residuals(fit)
        if residual.any() and data.width:
            Q, inverse = self._inverse_hessian(tau, fit, residual, noise, kind)
            bread = self.back @ inverse
        elif data.width:
            self.notes.append("The fit is perfect, so no error is left to measure or test.")
        # Shares on the fit come from the dual, so that both tails are treated alike.
        hits = np.clip(tau - data.scores(self.Q, fit, residual, tau), 0, 1)
        return Sampling(tau, self.dependence, Q, bread, hits, kind in INDEPENDENT)

    def _inverse_hessian(
        self, tau: float, fit: Floats, residual: Floats, noise: float, kind: str
    ) -> tuple[Floats, Floats]:
        """Q and the inverse of Q'FQ, where F holds the density at each row's quantile."""
        for attempt in (kind, "ker"):
            density = self._density(tau, residual, noise, attempt)
            if self.lone.any() and attempt in ("iid", "nid"):
                # The fit passes through a lone row whatever its error, so it shows no density.
                density = np.where(self.lone, density[~self.lone].mean(), density)
            Q = self.data.within(self.Q, density, self.data.free_effects(fit))
            power, axes = np.linalg.eigh((Q.T * density) @ Q)
            if attempt not in ("iid", "nid") or power[0] > 1e-9 * power[-1]:
                break
            self.notes.append(
                f'At tau={tau:g}, ties or too few rows leave "{kind}" without a density, so the '
                'errors there are "ker".'
            )
        return Q, (axes / np.maximum(power, 1e-15 * power[-1])) @ axes.T

    def _density(self, tau: float, residual: Floats, noise: float, kind: str) -> Floats:
        """Of the scaled target. The kinds that R has treat the weights as R does."""
        data = self.data
        if kind == "iid":
            return common_density(data.scaled(residual), data.parameters, tau, noise)
        if kind == "ker":
            return kernel_density(data.scaled(residual), tau)
        if kind == "nid":
            h = hall_sheather(tau, len(residual))
            low, high = data.fitted(data.fit(np.array([tau - h, tau + h]))).T
            return local_density(high - low, h, noise) / data.weights
        estimate = box_density if kind == "cluster" else kernel_density
        return estimate(residual, tau) / data.weights


def covariance(samplings: Sequence[Sampling]) -> Floats:
    """The joint covariance of the coefficients, ordered by quantile and then by column."""
    deviations = [s.deviations for s in samplings if s.deviations is not None]
    if len(deviations) == len(samplings):
        joined = np.hstack(deviations)
        return joined.T @ joined
    if samplings[0].is_independent:
        _, joined = _summed(
            [s.dependence.rows for s in samplings], [s.influence for s in samplings]
        )
        tau = np.repeat([s.tau for s in samplings], [len(s.bread) for s in samplings])
        return (np.minimum.outer(tau, tau) - np.outer(tau, tau)) * (joined.T @ joined)
    blocks, scores = _summed(
        [s.dependence.blocks for s in samplings],
        [s.Q * (s.tau - s.hits)[:, None] for s in samplings],
    )
    horizon, bread = samplings[0].dependence.horizon, block_diag(*(s.bread for s in samplings))
    if horizon is None or scores.size == 0:
        meat = scores.T @ scores
    else:
        meat = long_run_sum(scores, horizon, blocks)
    # A row on the fit is a hit with some probability, and that coin's variance counts too.
    coins = [s.influence * np.sqrt(s.hits * (1 - s.hits))[:, None] for s in samplings]
    return bread @ meat @ bread.T + block_diag(*(coin.T @ coin for coin in coins))


def _summed(labels: Sequence[Ints], values: Sequence[Floats]) -> tuple[Ints, Floats]:
    """The labels that occur, and each array's sums by label, side by side."""
    known = np.unique(np.concatenate(labels))
    pairs = zip(labels, values, strict=True)
    return known, np.hstack(
        [block_sums(x, known.searchsorted(own), len(known)) for own, x in pairs]
    )
