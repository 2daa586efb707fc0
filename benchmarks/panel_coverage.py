"""How often 95% intervals cover the truth in a country panel, and the size of anova.

    python benchmarks/panel_coverage.py [replications]    # 400 take about four minutes

The 24 units share half of their shocks' variance. The model has a persistent, skewed predictor that
is common to all, like the US financial conditions index, and one of each unit's own.
"""

from __future__ import annotations

import sys

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from tabulate import tabulate

import tailreg as tr

UNITS, PERIODS = 24, 176
HORIZONS, LEVELS = (1, 4), (0.05, 0.5)
SLOPES = {"common": -1.0, "own": 0.5}
# None is the default, the date-block bootstrap. "cluster" is by unit.
KINDS = (None, "hac", "cluster", "nid")


def simulate(rng: np.random.Generator, horizon: int) -> pd.DataFrame:
    """The target's error is the standardised sum of the next h shocks."""

    def half_shared(periods: int) -> np.ndarray:
        return (rng.normal(size=(periods, UNITS)) + rng.normal(size=(periods, 1))) / np.sqrt(2)

    def persistent(shocks: np.ndarray) -> np.ndarray:
        return lfilter([0.6], [1, -0.8], shocks, axis=0)[50:]

    common = np.exp(persistent(rng.normal(size=(PERIODS + 50, 1))) / 2).repeat(UNITS, axis=1)
    own, shocks = persistent(half_shared(PERIODS + 50)), half_shared(PERIODS + horizon - 1)
    error = sum(shocks[k : k + PERIODS] for k in range(horizon)) / np.sqrt(horizon)
    y = rng.normal(size=UNITS) + SLOPES["common"] * common + SLOPES["own"] * own + error
    dates = pd.period_range("1973Q1", periods=PERIODS, freq="Q")
    index = pd.MultiIndex.from_product([range(UNITS), dates])
    return pd.DataFrame({"y": y.T.ravel(), "common": common.T.ravel(), "own": own.T.ravel()}, index)


def judged(horizon: int, seed: int) -> list[dict]:
    data = simulate(np.random.default_rng([seed, horizon]), horizon)
    fit, rows = tr.rq("y ~ common + own + fe(unit)", data, LEVELS, horizon=horizon, seed=seed), []
    for kind in KINDS:
        row = {"h": horizon, "se": kind or "boot", "anova": fit.anova(kind).pvalue < 0.05}
        for (term, tau), (lower, upper) in fit.conf_int(se=kind).iterrows():
            row[f"{term} {tau}"] = lower <= SLOPES[term] <= upper
        rows.append(row)
    return rows


def main(replications: int) -> None:
    rows = [row for h in HORIZONS for seed in range(replications) for row in judged(h, seed)]
    shares = 100 * pd.DataFrame(rows).groupby(["h", "se"], sort=False).mean()
    print(f"In percent of {replications} panels: coverage by term and tau, and anova's size at 5%.")
    print(tabulate(shares.reset_index(), "keys", "github", floatfmt=".1f", showindex=False))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 400)
