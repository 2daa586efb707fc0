"""How often each kind of standard error's 95% interval covers the truth, and anova's size.

    python benchmarks/interval_coverage.py [replications]    # 500 take about seven minutes

A persistent, skewed predictor x, like a financial conditions index, moves a target that is the
mean of the next h shocks. The model also has a persistent predictor w with no effect.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import ndtri
from tabulate import tabulate

import tailreg as tr

ROWS = 200
HORIZONS = (1, 4)
LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
REPORTED = [0.05, 0.5]
# How much the target's standard deviation rises with x.
SPREADS = {"constant": 0.0, "rising": 0.5}
KINDS = {
    "rq": ("iid", "nid", "ker", "hac", "boot"),
    "brq": ("posterior", "sandwich", "hac", "boot"),
    "brq, default prior": ("boot",),
    "lsr": ("robust", "hac", "jackknife"),
}


def simulate(rng: np.random.Generator, horizon: int, spread: float) -> pd.DataFrame:
    """y = -x + (1 + spread·x)·u, where u is standard normal and overlaps for h periods."""
    z, w = lfilter([0.6], [1, -0.8], rng.standard_normal((2, ROWS + 50)))[:, 50:]
    x = np.exp(z / 2)
    u = np.convolve(rng.standard_normal(ROWS + horizon - 1), np.ones(horizon), "valid")
    return pd.DataFrame({"y": -x + (1 + spread * x) * u / np.sqrt(horizon), "x": x, "w": w})


def judged(horizon: int, spread: float, seed: int) -> Iterator[dict]:
    """One sample: whether each interval for x's slope covers it, and whether anova rejects."""
    data = simulate(np.random.default_rng([seed, horizon]), horizon, spread)
    truth, shared = -1 + spread * ndtri(REPORTED), {"horizon": horizon, "seed": seed, "n_jobs": 1}
    fits = {
        "rq": tr.rq("y ~ x + w", data, LEVELS, **shared),
        "brq": tr.brq("y ~ x + w", data, REPORTED, prior="flat", draws=1000, burn=200, **shared),
        "brq, default prior": tr.brq("y ~ x + w", data, REPORTED, draws=1000, burn=200, **shared),
        # Both spreads are powers of 1 + x/2, so this scale equation is right.
        "lsr": tr.lsr("y ~ x + w | np.log(1 + x / 2)", data, REPORTED, **shared),
    }
    for family, fit in fits.items():
        for kind in KINDS[family]:
            if family == "lsr":
                response = fit.qirf("x", 1.0, level=0.95, se=kind)
                lower, upper = response.lower.iloc[0], response.upper.iloc[0]
            else:
                lower, upper = fit.conf_int(se=kind).loc["x"].loc[REPORTED].to_numpy().T
            row = dict(zip(REPORTED, (lower <= truth) & (truth <= upper), strict=True))
            row["anova"] = np.nan if kind == "posterior" else fit.anova(kind).pvalue < 0.05
            yield {"model": family, "se": kind, **row}


def study(replications: int) -> pd.DataFrame:
    """Percentages, with rows (model, se) and columns (tau or "anova", horizon, spread)."""
    rows = [
        {"h": horizon, "spread": name, **row}
        for horizon in HORIZONS
        for name, spread in SPREADS.items()
        for seed in range(replications)
        for row in judged(horizon, spread, seed)
    ]
    outcomes = pd.DataFrame(rows).set_index(["model", "se", "h", "spread"]).astype(float)
    shares = 100 * outcomes.groupby(level=[0, 1, 2, 3], sort=False).mean()
    order = [(family, kind) for family, kinds in KINDS.items() for kind in kinds]
    return shares.unstack(["h", "spread"]).loc[order]


def show(columns: dict[str, pd.DataFrame]) -> str:
    """A table in which each cell has the constant spread's figure, then the rising one's."""
    cells = pd.DataFrame(
        {
            name: [f"{first:.0f} / {second:.0f}" for first, second in both.to_numpy()]
            for name, both in columns.items()
        },
        next(iter(columns.values())).index,
    )
    return tabulate(cells.reset_index(), "keys", "github", showindex=False)


def main(replications: int) -> None:
    # Short chains are enough for an interval, though some would earn a warning.
    warnings.simplefilter("ignore", tr.MixingWarning)
    shares = study(replications)
    print(f"In percent of {replications} samples of {ROWS} rows: constant / rising spread.")
    print("\nCoverage of 95% intervals\n")
    print(show({f"h={h}, τ={tau}": shares[tau][h] for h in HORIZONS for tau in REPORTED}))
    print("\nRejections by anova at 5%: size / power\n")
    print(show({f"h={h}": shares["anova"][h].dropna() for h in HORIZONS}))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 500)
