"""The Gibbs sampler and variational Bayes: against R, against bare BLAS, and against each other."""

from __future__ import annotations

import time
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from harness import Comparison, best_time, peak_megabytes, show, time_in_r
from scipy.linalg import blas, lapack

import tailreg as tr
from tailreg.solvers._bayes._gibbs import run_chain
from tailreg.solvers._bayes._problem import FIXED, HORSESHOE, Mixing, Problem

ROWS, TAU = 200, 0.25


def _design(columns: int) -> tuple[np.ndarray, np.ndarray]:
    """A constant and independent normals, of which the first five matter less and less."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((ROWS, columns))
    X[:, 0] = 1
    signal = X[:, 1:6] / np.arange(1, min(columns, 6))
    # The sampler in R holds the likelihood's scale at 1, which this noise roughly has.
    return signal.sum(axis=1) + 3 * rng.standard_normal(ROWS), X


def _fit(y: np.ndarray, X: np.ndarray, **options: Any) -> tr.Fit:
    panel = pd.DataFrame(X[:, 1:]).add_prefix("x")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tr.MixingWarning)
        return tr.brq("y ~ X", pd.DataFrame({"y": y}), TAU, context={"X": panel}, **options)


def _against_r(columns: int, goal: float, budget: float) -> Iterator[Comparison]:
    y, X = _design(columns)
    call = f"colMeans(MCMCquantreg(y ~ X - 1, tau = {TAU}, burnin = 1000, mcmc = 5000))"
    theirs, means = time_in_r("MCMCpack", call, budget, y=y, X=X)
    problem = Problem.build(y, X, [(columns, Mixing(FIXED, (1e6,)))])

    def sample() -> Any:
        return run_chain(np.random.default_rng(0), problem, TAU, 5000, 1000, keep=True)

    sample()
    seconds, chain = best_time(sample, budget)
    whole, fit = best_time(partial(_fit, y, X, prior="flat"), budget)
    spread = chain.draws[:, :columns].std(axis=0)
    for work, took, mean, target in [
        ("the sampler", seconds, chain.mean[:columns], goal),
        ("brq with its formula and diagnostics", whole, fit.params[TAU].to_numpy(), None),
    ]:
        yield Comparison(
            f"6,000 Gibbs draws, T={ROWS}, K={columns}: {work}",
            took,
            {"MCMCquantreg": theirs},
            target,
            None if means is None else bool((np.abs(mean - means) < 0.5 * spread).all()),
            note="means within half a posterior deviation",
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
    y, X = _design(1000)
    seconds, fit = best_time(partial(_fit, y, X, prior=prior, method="vb"), 0.5)
    share = 10 if quick else 1
    began = time.process_time()
    sampled = _fit(y, X, prior=prior, draws=10_000 // share, burn=0)
    gibbs = (time.process_time() - began) * share
    gap = (fit.fittedvalues - sampled.fittedvalues).abs().to_numpy().mean() / y.std()
    return Comparison(
        f"Variational Bayes, {prior}, T={ROWS}, K=1,000",
        seconds,
        {"10,000 Gibbs draws": gibbs},
        30,
        note=f"fitted quantiles differ by {gap:.2f} sd(y) on average"
        + ("; Gibbs scaled from 1,000 draws" if quick else ""),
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
    yield from _against_r(3, 5, budget)
    yield from _against_r(30, 10, budget)
    yield _against_blas(budget)
    for prior in ("ridge", "lasso", "horseshoe"):
        yield _against_gibbs(prior, quick)
    for columns in (2000, 8000):
        yield _memory(columns)


if __name__ == "__main__":
    print(show(measure(quick=False)))
