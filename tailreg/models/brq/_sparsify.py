"""A sparse linear summary of fitted quantiles (Prüser and Huber 2024, section 3.5)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from tailreg._support.notices import held
from tailreg._support.parallel import in_threads
from tailreg._support.streams import stream
from tailreg._support.types import Floats, Ints
from tailreg.backtest._selection import per_standard_deviation
from tailreg.estimation._estimator import Carry, Estimator, LinearEstimate, Sample
from tailreg.formula._columns import Columns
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

    (linear,) = _linear(sample.parts)
    X, fitted = linear.values[sample.window.train], (sample.X @ np.nan_to_num(coef)).T
    own = np.zeros(linear.width, dtype=bool)
    with held():  # The fit has already warned of aliased columns.
        layouts = [lay_out(y, X, linear.info, Horseshoe(), own) for y in fitted]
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


def _linear(parts: tuple[Columns, ...]) -> tuple[Columns]:
    return (parts[0].take([k for k, column in enumerate(parts[0].info) if column.block is None]),)


@dataclass(frozen=True)
class SparseEstimate(LinearEstimate):
    """`coef` has a row for each linear column."""

    def predict(
        self, parts: tuple[Columns, ...], y: Floats, rows: Ints, neutral: bool = False
    ) -> Floats:
        return super().predict(_linear(parts), y, rows)

    def names(self, parts: tuple[Columns, ...]) -> list[str]:
        return super().names(_linear(parts))


@dataclass(frozen=True)
class Sparsified(Estimator):
    """In each window, the sparse summary of another estimator's fit."""

    full: Estimator
    draws: int
    burn: int

    @property
    def title(self) -> str:
        return f"Sparse summary of a {self.full.title}"

    @property
    def restart_every(self) -> int | None:
        return self.full.restart_every

    def options(self) -> list[str]:
        return self.full.options()

    def check_size(self, parts: tuple[Columns, ...], rows: int) -> None:
        self.full.check_size(parts, rows)

    def estimate(self, sample: Sample, carry: Carry) -> SparseEstimate:
        full, (linear,) = self.full.estimate(sample, carry), _linear(sample.parts)
        sparse = sparsify(sample, full.coef, self.draws, self.burn)
        X = linear.values[sample.window.train]
        tuning = {**full.tuning, "r_squared": sparse.r_squared}
        tuning |= per_standard_deviation(linear.names, sparse.coef, X)
        return SparseEstimate(sparse.coef, tuning)
