"""How often each kind of standard error's 95% interval covers the truth, and anova's size.

    python benchmarks/interval_coverage.py [replications]

A persistent, skewed predictor x, like a financial conditions index, moves a target that is the
mean of the next h shocks. The model also has a persistent predictor w with no effect.
"""

from __future__ import annotations

import sys

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import ndtri
from tabulate import tabulate

import tailreg as tr

ROWS = 200
KINDS = ("iid", "nid", "ker", "hac", "boot")
LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
REPORTED = (0.05, 0.5)
# How much the target's standard deviation rises with x.
SPREADS = {"constant": 0.0, "rising": 0.5}


def simulate(rng: np.random.Generator, horizon: int, spread: float) -> pd.DataFrame:
    """y = -x + (1 + spread·x)·u, where u is standard normal and overlaps for h periods."""
    z, w = lfilter([0.6], [1, -0.8], rng.standard_normal((2, ROWS + 50)))[:, 50:]
    x = np.exp(z / 2)
    u = np.convolve(rng.standard_normal(ROWS + horizon - 1), np.ones(horizon), "valid")
    return pd.DataFrame({"y": -x + (1 + spread * x) * u / np.sqrt(horizon), "x": x, "w": w})


def study(horizon: int, spread: float, replications: int) -> dict[str, np.ndarray]:
    """For each kind: coverage of x's slope at the reported levels, and anova's rejection rate."""
    truth = -1 + spread * ndtri(REPORTED)
    counts = {kind: np.zeros(len(REPORTED) + 1) for kind in KINDS}
    for seed in range(replications):
        data = simulate(np.random.default_rng([seed, horizon]), horizon, spread)
        fit = tr.rq("y ~ x + w", data, LEVELS, horizon=horizon, seed=seed)
        for kind in KINDS:
            lower, upper = fit.conf_int(se=kind).loc["x"].loc[list(REPORTED)].to_numpy().T
            counts[kind] += [*((lower <= truth) & (truth <= upper)), fit.anova(kind).pvalue < 0.05]
    return {kind: 100 * count / replications for kind, count in counts.items()}


def main(replications: int) -> None:
    coverage, rejections = [], []
    for horizon in (1, 4):
        for name, spread in SPREADS.items():
            found = study(horizon, spread, replications)
            for j, tau in enumerate(REPORTED):
                coverage.append([horizon, tau, name, *(found[kind][j] for kind in KINDS)])
            rejections.append([horizon, name, *(found[kind][-1] for kind in KINDS)])
    print(f"Coverage of 95% intervals, in percent of {replications} samples of {ROWS} rows\n")
    formats = ["g", "g", "g", *[".1f"] * len(KINDS)]
    print(tabulate(sorted(coverage), ["h", "τ", "Spread", *KINDS], "github", formats))
    print("\nRejections by anova at 5%; slopes are equal where the spread is constant\n")
    print(tabulate(rejections, ["h", "Spread", *KINDS], "github", ".1f"))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 500)
