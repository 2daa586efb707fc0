"""Quantile regression with fixed effects."""

from __future__ import annotations

import numpy as np

from tailreg.estimation._estimator import Effects, LinearEstimate, Path, Run, Sample, warn_aliased
from tailreg.solvers.effects._effects import solve_effects


def estimate_with_effects(sample: Sample) -> LinearEstimate:
    groups, train = sample.parts[0].groups, sample.window.train
    assert groups is not None
    bounds = np.array([0]), np.array([len(train)])
    coef, effects = solve_effects(
        sample.y, sample.X, groups.codes[train], len(groups.levels), *bounds, sample.tau, groups.lam
    )
    warn_aliased(sample.info, np.isnan(coef[0, :, 0]))
    return LinearEstimate(coef[0], effects=Effects(groups.levels, effects[0]))


def sweep_with_effects(run: Run) -> Path:
    x = run.columns[0]
    assert x.groups is not None
    codes, count = x.groups.codes, len(x.groups.levels)
    coef, effects = solve_effects(
        run.y, run.parts[0], codes[run.rows], count, run.starts, run.ends, run.tau, x.groups.lam
    )
    warn_aliased(x.info, np.isnan(coef[:, :, 0].sum(axis=0)))
    coef = coef[run.windows]
    quantiles = np.einsum("rk,rkj->rj", x.values[run.current], np.nan_to_num(coef))
    return Path(quantiles + effects[run.windows, codes[run.current]], x.names, coef)
