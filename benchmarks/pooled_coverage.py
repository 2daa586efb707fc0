"""How often the default 95% intervals of brq and lsr cover the truth in a country panel.

    python benchmarks/pooled_coverage.py [replications]    # 200 take about four minutes

The panels are those of panel_coverage.py: 24 units with common shocks and a common predictor.
"""

from __future__ import annotations

import sys

import numpy as np
import pandas as pd
from panel_coverage import HORIZONS, LEVELS, SLOPES, simulate
from tabulate import tabulate

import tailreg as tr

FORMULA = "y ~ common + own + fe(unit)"


def judged(horizon: int, seed: int) -> list[dict]:
    data = simulate(np.random.default_rng([seed, horizon]), horizon)
    bayes = tr.brq(FORMULA, data, LEVELS, method="vb", horizon=horizon, seed=seed, n_jobs=1)
    garch = tr.lsr(f"{FORMULA} | common + fe(unit)", data, LEVELS, horizon=horizon)
    response = garch.qirf("common", 1.0, level=0.95, unit=0)
    ends = {
        "brq": bayes.conf_int().loc["common"].to_numpy().T,
        "lsr": (response.lower.iloc[0], response.upper.iloc[0]),
    }
    truth = SLOPES["common"]
    return [
        {"model": name, "h": horizon, "tau": tau, "covered": low <= truth <= high}
        for name, own in ends.items()
        for tau, low, high in zip(LEVELS, *own, strict=True)
    ]


def main(replications: int) -> None:
    rows = [row for h in HORIZONS for seed in range(replications) for row in judged(h, seed)]
    shares = 100 * pd.DataFrame(rows).groupby(["model", "h", "tau"])["covered"].mean().unstack()
    print(f"In percent of {replications} panels: coverage of the common predictor's slope, by tau.")
    print(tabulate(shares.reset_index(), "keys", "github", floatfmt=".1f", showindex=False))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
