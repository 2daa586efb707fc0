"""The Gibbs sampler and variational Bayes: against R, against bare BLAS, and against each other."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from harness import Comparison, best_time, peak_megabytes, show, time_in_r
from scipy.linalg import blas, lapack

import tailreg as tr
from tailreg.solvers.bayes._gibbs import run_chain
from tailreg.solvers.bayes._problem import FIXED, HORSESHOE, Mixing, Problem

ROWS, TAU = 200, 0.25


def _design(columns: int, rows: int = ROWS) -> tuple[np.ndarray, np.ndarray]:
    """A constant and independent normals, of which the first five matter less and less."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((rows, columns))
    X[:, 0] = 1
    signal = X[:, 1:6] / np.arange(1, min(columns, 6))
    # The sampler in R holds the likelihood's scale at 1, which this noise roughly has.
    return signal.sum(axis=1) + 3 * rng.standard_normal(rows), X


def _fit(y: np.ndarray, X: np.ndarray, **options: Any) -> tr.Fit:
    panel = pd.DataFrame(X[:, 1:]).add_prefix("x")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tr.MixingWarning)
        data = pd.DataFrame({"y": y})
        return tr.brq("y ~ X", data, TAU, context={"X": panel}, n_jobs=1, **options)


def _against_r(columns: int, goal: float, budget: float) -> Comparison:
    y, X = _design(columns)
    call = f"colMeans(MCMCquantreg(y ~ X - 1, tau = {TAU}, burnin = 1000, mcmc = 5000))"
    theirs, means = time_in_r("MCMCpack", call, budget, y=y, X=X)
    _fit(y, X, prior="flat", draws=10)
    seconds, fit = best_time(partial(_fit, y, X, prior="flat"), budget)
    return Comparison(
        f"brq, 6,000 Gibbs draws, T={ROWS}, K={columns}",
        seconds,
        {"MCMCquantreg": theirs},
        goal,
        None if means is None else bool(((fit.params[TAU] - means).abs() < fit.bse[TAU] / 2).all()),
        note="means within half a posterior deviation; ours includes the formula and diagnostics",
    )


def _against_blas(budget: float) -> Comparison:
    y, X = _design(230)
    groups = [(1, Mixing(FIXED, (1000.0,))), (229, Mixing(HORSESHOE, (1.0,)))]
    problem, sweeps = Problem.build(y / y.std(), X, groups), 100
    columns, out = np.asfortranarray(X), np.zeros((ROWS, ROWS), order="F")

    def bare() -> None:
        for _ in range(sweeps):
            blas.dsyrk(1.0, columns, c=out, lower=1, overwrite_c=1)
            lapack.dpotrf(out, lower=1, clean=0, overwrite_a=1)

    def sample() -> Any:
        return run_chain(np.random.default_rng(0), problem, TAU, sweeps, 0)

    sample()
    return Comparison(
        f"A horseshoe sweep, T={ROWS}, K=230",
        best_time(sample, budget)[0] / sweeps,
        {"bare syrk and Cholesky": best_time(bare, budget)[0] / sweeps},
        1 / 1.3,
    )


def _against_gibbs(prior: str, quick: bool) -> Comparison:
    y, X = _design(1000, 3 * ROWS)
    train = partial(_fit, y[:ROWS], X[:ROWS], prior=prior)
    seconds, approximate = best_time(partial(train, method="vb"), 0.3)
    share = 20 if quick else 1
    gibbs, sampled = best_time(partial(train, draws=10_000 // share, burn=0), 1e-3)

    def score(fit: tr.Fit) -> float:
        miss = y[ROWS:] - X[ROWS:] @ fit.params[TAU].to_numpy()
        return float(np.mean(miss * (TAU - (miss < 0))))

    ratio = score(approximate) / score(sampled)
    return Comparison(
        f"Variational Bayes, {prior}, T={ROWS}, K=1,000",
        seconds,
        {"10,000 Gibbs draws": gibbs * share},
        30,
        # An approximation has no exact answer to agree with, so its cost in accuracy is shown.
        note=f"quantile score on new rows {ratio:.2f} of the sampler's"
        + ("; Gibbs scaled from 500 draws" if quick else ""),
    )


def _memory(columns: int) -> Comparison:
    y, X = _design(columns)
    work = partial(_fit, y, X, method="vb")
    return Comparison(
        f"Variational Bayes, ridge, T={ROWS}, K={columns:,}",
        best_time(work, 0.1)[0],
        {},
        megabytes=peak_megabytes(work),
        note=f"T·K is {X.nbytes / 2**20:.0f} MB; K² would be {8 * columns**2 / 2**20:,.0f} MB",
    )


def measure(quick: bool) -> Iterator[Comparison]:
    budget = 0.3 if quick else 2.0
    yield _against_r(3, 5, budget)
    yield _against_r(30, 10, budget)
    yield _against_blas(budget)
    for prior in ("ridge", "lasso", "horseshoe"):
        yield _against_gibbs(prior, quick)
    for columns in (2000, 8000):
        yield _memory(columns)


if __name__ == "__main__":
    print(show(measure(quick=False)))
