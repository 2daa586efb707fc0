"""A sparse linear summary of fitted quantiles (Prüser and Huber 2024, section 3.5)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from tailreg._support.notices import held
from tailreg._support.parallel import in_threads
from tailreg._support.streams import stream
from tailreg._support.types import Floats
from tailreg.estimation._estimator import Sample
from tailreg.models.brq._layout import lay_out
from tailreg.priors import Horseshoe

# Keeps these streams apart from those of the fit's own chains.
_CHAIN = 2**31


@dataclass(frozen=True)
class Sparse:
    # The linear columns by quantiles, in the data's units.
    coef: Floats
    # The share of each fitted quantile's variance that the summary reproduces.
    r_squared: Floats


def savs(coef: Floats, squared_norm: Floats) -> Floats:
    """The signal-adaptive variable selector of Ray and Bhattacharya (2018)."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.sign(coef) * np.maximum(np.abs(coef) - 1 / (coef**2 * squared_norm), 0)


def sparsify(sample: Sample, coef: Floats, draws: int, burn: int) -> Sparse:
    """Regress each fitted quantile on the linear columns under a horseshoe, then apply SAVS."""
    from tailreg.solvers.bayes._gibbs import NORMAL_ERRORS, run_chain

    linear = np.array([column.block is None for column in sample.info])
    info = tuple(column for column in sample.info if column.block is None)
    X, fitted = sample.X[:, linear], (sample.X @ np.nan_to_num(coef)).T
    with held():  # The fit has already warned of aliased columns.
        layouts = [lay_out(y, X, info, Horseshoe(), "fitted quantile") for y in fitted]
    problems = [layout.problem(y, X) for layout, y in zip(layouts, fitted, strict=True)]
    streams = [stream(sample.seed, sample.ordinal, tau, _CHAIN) for tau in sample.tau]
    tasks = [
        partial(run_chain, rng, problem, NORMAL_ERRORS, draws, burn, 1, False)
        for rng, problem in zip(streams, problems, strict=True)
    ]
    chains = in_threads(tasks, sample.n_jobs, len(tasks) * (draws + burn) * problems[0].sweep_cost)
    sparse, shares = [], []
    for layout, problem, chain in zip(layouts, problems, chains, strict=True):
        kept = savs(chain.mean[: layout.width], (problem.columns**2).sum(axis=1))
        if layout.has_intercept:
            kept[0] = 0.0
        sparse.append(layout.coefficients(kept))
        missed, total = problem.y - kept @ problem.columns, problem.y @ problem.y
        shares.append(1 - missed @ missed / total if layout.y_scale else np.nan)
    return Sparse(np.column_stack(sparse), np.array(shares))
