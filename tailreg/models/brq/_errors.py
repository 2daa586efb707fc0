"""Posterior deviations, and their correction by Yang, Wang and He (2016).

The asymmetric Laplace is only a working likelihood. Its posterior covariance is the bread of a
sandwich whose filling is the variance of the scores. In a thin tail both rest on a few rows, and
the bootstrap of plain quantile regression, passed through the prior, covers better.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.linalg import block_diag

from tailreg._support.checks import one_of
from tailreg._support.types import Floats
from tailreg.errors import ArgumentError
from tailreg.estimation._estimator import Errors, Sample
from tailreg.models.brq._posterior import Approximated, Posterior
from tailreg.models.rq._errors import default_kind, quantile_errors
from tailreg.models.rq._estimator import QuantileRegression
from tailreg.models.rq._regression import Regression
from tailreg.stats._long_run import long_run_sum

KINDS = ("posterior", "sandwich", "hac", "boot")
_SANDWICH = "Yang-Wang-He sandwich"


@dataclass(frozen=True)
class ShrunkErrors(Errors):
    """Plain quantile regression's errors times each posterior mean's response, plus its bias."""

    plain: Errors = field(kw_only=True)
    # Each is quantiles by columns by columns.
    responses: Floats = field(kw_only=True)
    biases: Floats = field(kw_only=True)


def has_sandwich(posteriors: Sequence[Posterior]) -> bool:
    return all(p.layout.width < len(p.problem.y) for p in posteriors)


def resolved(kind: str | None, posteriors: Sequence[Posterior], sample: Sample) -> str:
    """The kind to use. Overlapping targets and common shocks get one that allows for them."""
    is_panel = sample.grid.units is not None
    is_dependent = sample.horizon > 1 or is_panel
    if kind is None:
        if not (is_dependent and has_sandwich(posteriors)):
            return "posterior"
        size = len(sample.y), len(sample.info)
        return default_kind(sample.horizon, *size, True) if is_panel else "hac"
    if one_of(kind, KINDS, "se") != "posterior" and not has_sandwich(posteriors):
        width, rows = max(p.problem.columns.shape for p in posteriors)
        raise ArgumentError(
            f"se={kind!r} needs fewer columns than rows, and the model has {width} and {rows}. "
            "Use se='posterior', and judge the bands by a backtest's coverage."
        )
    return "hac" if kind == "sandwich" and (is_dependent or sample.parts[0].groups) else kind


def posterior_errors(sample: Sample, posteriors: Sequence[Posterior], kind: str | None) -> Errors:
    kind = resolved(kind, posteriors, sample)
    if kind == "posterior":
        std = np.column_stack([p.std() for p in posteriors])
        label = "posterior standard deviations"
        if isinstance(posteriors[0], Approximated):
            label += " of the variational approximation"
        return Errors(std, label)
    # Common shocks move a panel's estimate far beyond the posterior, whose curvature is too local.
    if kind == "boot" or sample.grid.units is not None or sample.parts[0].groups:
        return _shrunk_errors(sample, posteriors, kind)
    cov = np.array([joint_covariance([p], kind, sample) for p in posteriors])
    std = np.sqrt(np.maximum(np.diagonal(cov, axis1=1, axis2=2).T, 0))
    label = " with a quadratic-spectral long-run variance (hac)" if kind == "hac" else ""
    note = 'In the tails these errors run small; se="boot" is more reliable.'
    return Errors(std, _SANDWICH + label, cov, notes=(note,) * (kind == "hac"))


def _shrunk_errors(sample: Sample, posteriors: Sequence[Posterior], kind: str) -> ShrunkErrors:
    # Only the places of its aliased columns matter, so one quantile's fit serves for all.
    coef = replace(Regression.of_sample(sample), tau=sample.tau[:1]).separately().coef[0]
    plain = quantile_errors(sample, coef.repeat(len(sample.tau), axis=1), kind)
    assert plain.cov is not None
    responses, biases = np.stack([p.prior_pull() for p in posteriors], axis=1)
    cov = responses @ np.nan_to_num(plain.cov) @ responses.transpose(0, 2, 1) + biases
    dropped = np.isnan(posteriors[0].layout.scattered(posteriors[0].mean))
    unknown = dropped | (np.isnan(plain.std) & ~np.isnan(coef)).T
    cov[unknown[:, :, None] | unknown[:, None, :]] = np.nan
    std = np.sqrt(np.maximum(np.diagonal(cov, axis1=1, axis2=2).T, 0))
    label = f"rq's {plain.label}, passed through the prior"
    return ShrunkErrors(
        std,
        label,
        cov,
        plain.df,
        plain.notes,
        plain=plain,
        responses=responses,
        biases=biases,
        blocks=plain.blocks,
    )


def shrunk_covariance(errors: Sequence[ShrunkErrors]) -> Floats:
    """Of all coefficients, by quantile and then by term."""
    plain = QuantileRegression().joint_covariance([own.plain for own in errors])
    assert plain is not None
    response = block_diag(*(response for own in errors for response in own.responses))
    bias = block_diag(*(bias for own in errors for bias in own.biases))
    return response @ np.nan_to_num(plain) @ response.T + bias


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
