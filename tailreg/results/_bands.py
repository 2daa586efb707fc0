"""Delta-method intervals for the effect of a shock."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy.linalg import block_diag

from tailreg._support.types import Floats
from tailreg.estimators._base import Errors
from tailreg.results._inference import critical_values
from tailreg.results._move import Band, Move

if TYPE_CHECKING:
    from tailreg.results._solved import Solved


def delta_band(fit: Solved, moves: list[Move], level: float, se: str | None) -> Band:
    errors = fit._errors(se)
    if fit._labels().parts is None:
        pairs = zip(moves, errors, strict=True)
        variance = np.concatenate([_linear_variance(move, own) for move, own in pairs])
        cov = _across_quantiles(fit, moves, se) if np.isfinite(variance).all() else None
    else:
        cov = _numerical_covariance(moves[0], errors[0])
        variance = np.diag(cov)
    effect = np.concatenate([move.effect() for move in moves])
    reach = critical_values(fit, level, se) * np.sqrt(np.maximum(variance, 0))
    return Band(effect - reach, effect + reach, errors[0].label.rstrip("."), cov)


def _gradient(move: Move) -> Floats:
    """Columns by quantiles. A column that is not in the model moves nothing."""
    return np.where(np.isnan(move.piece.estimate.coef), 0.0, move.difference()[:, None])


def _linear_variance(move: Move, errors: Errors) -> Floats:
    gradients = _gradient(move).T
    variance = np.full(len(gradients), np.nan)
    for j, gradient in enumerate(gradients):
        moved = np.flatnonzero(gradient)
        # A column that a selection dropped has an effect of zero, but not for certain.
        if errors.cov is not None and moved.size and not np.isnan(errors.std[moved, j]).any():
            variance[j] = gradient[moved] @ errors.cov[j][np.ix_(moved, moved)] @ gradient[moved]
    return variance


def _across_quantiles(fit: Solved, moves: list[Move], se: str | None) -> Floats | None:
    joint = fit._slope_covariance(se) if len(fit.tau) > 1 else None
    if joint is None:
        return None
    gradient = block_diag(*np.nan_to_num(fit._stack([_gradient(move) for move in moves])).T)
    return gradient @ np.nan_to_num(joint) @ gradient.T


def _numerical_covariance(move: Move, errors: Errors) -> Floats:
    """For a model with one set of parameters behind all its quantiles."""
    estimate, std = move.piece.estimate, errors.std[:, 0]
    count, free = len(move.piece.sample.tau), np.flatnonzero(std > 0)
    if errors.cov is None:
        return np.full((count, count), np.nan)
    gradient = np.empty((count, len(free)))
    for place, k in enumerate(free):
        step = np.zeros_like(estimate.coef)
        step[k] = 1e-4 * std[k]
        up, down = (move.effect(replace(estimate, coef=estimate.coef + s)) for s in (step, -step))
        gradient[:, place] = (up - down) / (2e-4 * std[k])
    return gradient @ errors.cov[0][np.ix_(free, free)] @ gradient.T
