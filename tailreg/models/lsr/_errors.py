"""Robust standard errors of a location-scale regression.

The estimates solve stacked equations: the normal equations or the location's score, and the score
of the scale and the recursion. Their joint sandwich carries the first step's error into the second.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from tailreg._support.types import Floats, Mask
from tailreg.estimation._estimator import Errors, Sample
from tailreg.estimation._weights import weighted_rows
from tailreg.models.lsr._pooled import stack_of
from tailreg.solvers.volatility._location_scale import derivatives, weighted_quantiles
from tailreg.stats._long_run import long_run_sum

KINDS = ("robust", "hac", "jackknife")


@dataclass(frozen=True)
class Influence:
    """Each estimate's error is about the sum of its column over the training rows."""

    # On orthonormal columns, so that a HAC bandwidth depends on no column's unit or zero.
    own: Floats
    # From those to the parameters in the data's units.
    to_parameters: Floats
    # For the standardised residuals' quantiles.
    levels: Floats
    # False for an aliased term and for a parameter on a bound.
    is_regular: Mask
    sample: Sample
    is_joint: bool
    notes: tuple[str, ...]

    def covariance(self, columns: Floats, kind: str) -> Floats:
        """Of the sums of some columns that have a row for each training row."""
        dates, columns = self.sample.sums_by_date(columns)
        if kind == "robust":
            return columns.T @ columns
        return long_run_sum(columns, self.sample.horizon, dates)

    def propagated(self, gradients: Floats, kind: str) -> Floats:
        """The covariance of functions of the parameters, whose gradients are the columns."""
        weights = self.to_parameters @ gradients
        return weights.T @ self.covariance(self.own, kind) @ weights

    def label(self, kind: str) -> str:
        name = "robust (sandwich)"
        if kind == "hac":
            name = "HAC (sandwich, quadratic-spectral kernel)"
        if self.sample.grid.units is not None:
            name += " on sums by date"
        return name if self.is_joint else f"{name}, allowing for the first step"

    def errors(self, kind: str) -> Errors:
        notes = self.notes
        if kind == "robust" and self.sample.horizon > 1:
            notes += ("These errors ignore the overlap of the targets; use se='jackknife'.",)
        elif self.sample.horizon > 1:
            notes += (
                "With overlapping targets these errors run small; se='jackknife' is more reliable.",
            )
        cov = self.propagated(np.eye(len(self.is_regular)), kind)
        std = np.where(self.is_regular, np.sqrt(np.abs(np.diag(cov))), np.nan)
        return Errors(std[:, None], self.label(kind), cov[None], notes=notes)


def influence(
    sample: Sample,
    location: Floats,
    scale: Floats,
    coef: Floats,
    z: Floats,
    sd: Floats,
    is_joint: bool,
) -> Influence:
    """`z` and `sd` are the standardised residuals and their divisors, on the training rows."""
    from scipy.linalg import block_diag

    train, width = sample.window.train, location.shape[1] + scale.shape[1]
    weights = np.ones(len(train)) if sample.weights is None else sample.weights
    kept = np.append(~np.isnan(coef[:width]), [True, True])
    a, b = coef[width:] if len(coef) > width else (0.0, 0.0)

    # Work on orthonormal columns and unit residuals, where the Hessian is well conditioned.
    unit = np.sqrt(np.mean(weights * (z * sd) ** 2))
    X, to_beta = _orthonormal(location[train][:, kept[: location.shape[1]]], weights)
    S, to_gamma = _orthonormal(scale[train][:, kept[location.shape[1] : width]], weights)
    k, size = X.shape[1], int(kept.sum())
    log_scale = scale[train] @ np.nan_to_num(coef[location.shape[1] : width]) - np.log(unit)
    point = np.concatenate([np.zeros(k), S.T @ (weights * log_scale) / len(train), [a, b]])
    residual, stack = z * sd / unit, stack_of(sample)
    found = derivatives(
        stack.spread(residual), stack.spread(X), stack.spread(S), point, max(sample.horizon, 1),
        stack.spread(weights), stack.linked,
    )  # fmt: skip
    by_date = stack.places.argsort().argsort()
    scores, log_sd, jacobian = found.scores[by_date], found.log_sd[by_date], found.hessian
    if not is_joint:
        scores[:, :k] = -weighted_rows(X, weights * residual)
        jacobian[:k] = len(train) * np.eye(k, size)

    moves, notes = free_directions(a, b) if len(coef) > width else (np.zeros((2, 0)), ())
    basis = np.eye(size, size - 2 + moves.shape[1])
    basis[-2:, size - 2 :] = moves
    own = -scores @ basis @ np.linalg.pinv(basis.T @ jacobian @ basis).T @ basis.T

    shift, stretch = (weights * unit / sd) @ X / len(train), weights @ log_sd / len(train)
    levels = _of_quantiles(sample, z, own[:, :k] @ shift, own @ stretch)
    to_parameters = np.zeros((size, width + 2))
    to_parameters[:, kept] = block_diag(unit * to_beta.T, to_gamma.T, np.eye(2))
    kept[-2:] = moves.any(axis=1)
    count = len(coef)
    return Influence(own, to_parameters[:, :count], levels, kept[:count], sample, is_joint, notes)


def _orthonormal(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Columns whose weighted cross-products average to I, and the map to them."""
    triangle = np.linalg.qr(weighted_rows(values, np.sqrt(weights)), mode="r")
    rotation = np.linalg.inv(triangle) * np.sqrt(len(values))
    return values @ rotation, rotation


def free_directions(a: float, b: float) -> tuple[Floats, tuple[str, ...]]:
    """The directions in which (a, b) can move both ways, and what to say of the bounds."""
    from tailreg.solvers.volatility._garch_newton import LEAST_A, MOST_PERSISTENCE

    if a < 2 * LEAST_A:
        note = "a is at its lower bound: the residuals show no GARCH effect, and b is set to 0."
        return np.zeros((2, 0)), (note,)
    bounds = ["b = 0"] if b == 0 else []
    if a + b > MOST_PERSISTENCE - 1e-12:
        bounds.append(f"a + b = {MOST_PERSISTENCE}")
    if not bounds:
        return np.eye(2), ()
    moves = np.array([[1.0], [0.0 if b == 0 else -1.0]])[:, : 2 - len(bounds)]
    return moves, (f"The estimate is at {' and '.join(bounds)}, where errors are only a guide.",)


def _of_quantiles(sample: Sample, z: Floats, shift: Floats, stretch: Floats) -> Floats:
    """A sample quantile's own error, less the shift and stretch due to the parameters."""
    from scipy.special import ndtri

    tau, quantile = sample.tau, partial(weighted_quantiles, z, sample.weights)
    levels, normal = quantile(tau), ndtri(tau)
    # The slope of the quantile function, over Hall and Sheather's bandwidth.
    density = np.exp(-(normal**2) / 2) / np.sqrt(2 * np.pi)
    width = (1.96**2 * 1.5 * density**2 / (2 * normal**2 + 1) / sample.effective_rows) ** (1 / 3)
    lower, upper = np.maximum(tau - width, 0), np.minimum(tau + width, 1)
    sparsity = (quantile(upper) - quantile(lower)) / (upper - lower)
    own = weighted_rows(tau - (z[:, None] <= levels), sample.weights) * sparsity / len(z)
    return own - shift[:, None] - stretch[:, None] * levels
