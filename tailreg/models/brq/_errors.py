"""Posterior deviations, and their correction by Yang, Wang and He (2016).

The asymmetric Laplace is only a working likelihood. Its posterior covariance is the bread of a
sandwich whose filling is the variance of the scores.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag

from tailreg._support.checks import one_of
from tailreg._support.types import Floats
from tailreg.errors import ArgumentError
from tailreg.estimation._estimator import Errors, Sample
from tailreg.models.brq._posterior import Approximated, Posterior
from tailreg.stats._long_run import long_run_sum

KINDS = ("posterior", "sandwich", "hac")
_SANDWICH = "Yang-Wang-He sandwich"


def has_sandwich(posteriors: Sequence[Posterior]) -> bool:
    return all(p.layout.width < len(p.problem.y) for p in posteriors)


def resolved(kind: str | None, posteriors: Sequence[Posterior], horizon: int) -> str:
    """The kind to use. Overlapping targets get the long-run variance wherever it exists."""
    if kind is None:
        return "hac" if horizon > 1 and has_sandwich(posteriors) else "posterior"
    if one_of(kind, KINDS, "se") != "posterior" and not has_sandwich(posteriors):
        width, rows = max(p.problem.columns.shape for p in posteriors)
        raise ArgumentError(
            f"se={kind!r} needs fewer columns than rows, and the model has {width} and {rows}. "
            "Use se='posterior', and judge the bands by a backtest's coverage."
        )
    return "hac" if kind == "sandwich" and horizon > 1 else kind


def posterior_errors(sample: Sample, posteriors: Sequence[Posterior], kind: str | None) -> Errors:
    kind = resolved(kind, posteriors, sample.horizon)
    if kind == "posterior":
        std = np.column_stack([p.std() for p in posteriors])
        label = "posterior standard deviations"
        if isinstance(posteriors[0], Approximated):
            label += " of the variational approximation"
        return Errors(std, label)
    cov = np.array([joint_covariance([p], kind, sample) for p in posteriors])
    std = np.sqrt(np.maximum(np.diagonal(cov, axis1=1, axis2=2).T, 0))
    label = " with a quadratic-spectral long-run variance (hac)" if kind == "hac" else ""
    return Errors(std, _SANDWICH + label, cov)


def joint_covariance(posteriors: Sequence[Posterior], kind: str, sample: Sample) -> Floats:
    """The sandwich of all coefficients, by quantile and then by term, in the data's units."""
    columns = np.concatenate([p.problem.columns for p in posteriors])
    tau = np.concatenate([np.full(p.layout.width, p.tau) for p in posteriors])
    if kind == "hac":
        below = [
            np.broadcast_to(p.problem.y < p.mean @ p.problem.columns, p.problem.columns.shape)
            for p in posteriors
        ]
        scores = (columns * (tau[:, None] - np.concatenate(below))).T
        filling = long_run_sum(scores, sample.horizon, sample.window.train)
    else:
        filling = (np.minimum.outer(tau, tau) - np.outer(tau, tau)) * (columns @ columns.T)
    breads = [p.layout.coefficients(p.curvature_inverse() / p.sigma, False).T for p in posteriors]
    dropped = np.concatenate([np.isnan(bread[:, 0]) for bread in breads])
    bread = block_diag(*map(np.nan_to_num, breads))
    cov = bread @ filling @ bread.T
    cov[dropped] = cov[:, dropped] = np.nan
    return cov
