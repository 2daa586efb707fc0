"""How often es's 95% intervals cover the truth, and how often the shortfall tests reject.

    python benchmarks/shortfall.py [replications]    # 300 take about two minutes

The level is 0.05. Errors are normal or Student's t(5), and overlap for h periods.
"""

from __future__ import annotations

import sys
import warnings

import numpy as np
import pandas as pd
from scipy import stats
from scipy.signal import lfilter
from tabulate import tabulate

import tailreg as tr

TAU = 0.05
LAWS = {"normal": stats.norm(), "t(5)": stats.t(5)}
SHORTFALLS = {name: law.expect(ub=law.ppf(TAU)) / TAU for name, law in LAWS.items()}
# Rows, horizon, law, and how much the scale rises with x.
FITS = [
    (200, 1, "normal", 0.0),
    (200, 1, "t(5)", 0.5),
    (200, 4, "normal", 0.0),
    (200, 4, "t(5)", 0.5),
    (700, 12, "normal", 0.5),
]
# Origins, horizon, law, and the forecasts as a multiple of the truth.
RECORDS = [
    (160, 1, "normal", 1.0),
    (160, 1, "t(5)", 1.0),
    (160, 4, "normal", 1.0),
    (160, 4, "t(5)", 1.0),
    (160, 1, "normal", 0.75),
    (160, 4, "normal", 0.75),
]


def draws(rng: np.random.Generator, rows: int, horizon: int, law: str) -> pd.DataFrame:
    """A persistent and skewed predictor x, a persistent one w, and the error u."""
    z, w = lfilter([0.6], [1, -0.8], rng.standard_normal((2, rows + 50)))[:, 50:]
    sums = np.convolve(rng.standard_normal(rows + horizon - 1), np.ones(horizon), "valid")
    u = LAWS[law].ppf(stats.norm.cdf(sums / np.sqrt(horizon)))
    return pd.DataFrame({"x": np.exp(z / 2), "w": w, "u": u})


def covered(seed: int, rows: int, horizon: int, law: str, spread: float) -> np.ndarray:
    """Whether the interval of each of the shortfall's coefficients holds its truth."""
    data = draws(np.random.default_rng([seed, horizon]), rows, horizon, law)
    data["y"] = -data.x + (1 + spread * data.x) * data.u
    truth = [SHORTFALLS[law], -1 + spread * SHORTFALLS[law], 0]
    ends = tr.es("y ~ x + w", data, TAU, horizon=horizon, se="ker").conf_int().loc["shortfall"]
    return ((ends.lower < truth) & (ends.upper > truth)).to_numpy()


def rejected(seed: int, rows: int, horizon: int, law: str, multiple: float) -> np.ndarray:
    """Whether ESU and ESC reject at 5%."""
    data = draws(np.random.default_rng([seed, horizon]), rows, horizon, law)
    scale = multiple * data.x.to_frame(TAU)
    record = tr.Backtest.from_frame(
        scale * LAWS[law].ppf(TAU), data.x * data.u, horizon, shortfall=scale * SHORTFALLS[law]
    )
    return record.shortfall_tests(seed=seed)[["ESU p", "ESC p"]].to_numpy()[0] <= 0.05


def main(replications: int) -> None:
    warnings.simplefilter("ignore", tr.TailregWarning)
    for judge, designs, columns in (
        (covered, FITS, ["rows", "h", "errors", "spread", "intercept", "x", "w"]),
        (rejected, RECORDS, ["origins", "h", "errors", "multiple", "ESU", "ESC"]),
    ):
        shares = [
            [
                *design,
                *100 * np.mean([judge(seed, *design) for seed in range(replications)], axis=0),
            ]
            for design in designs
        ]
        print(tabulate(shares, columns, floatfmt=".3g"), end="\n\n")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 300)
