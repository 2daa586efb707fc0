"""What `Backtest.calibrate` does to coverage and to the CRPS.

    python benchmarks/calibration.py [--quick] [--skip-real]

The tables are the default rule on simulated designs, other settings on the same designs, and the
default rule on a ridge model of GDP growth whose bands are too narrow. The last needs FRED-QD and
the NFCI.
"""

from __future__ import annotations

import argparse

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import ndtri
from tabulate import tabulate

import tailreg as tr

TAU = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
ORIGINS = 120
# (window, caution). The first is the default.
SETTINGS = [("auto", 5), ("auto", 0), ("auto", 20), (30, 5), (None, 5)]
# The forecasts' spread and centre, where the outcomes start with spread 1 and centre 0.
DESIGNS = {
    "right": (1.0, 0.0),
    "too narrow": (0.6, 0.0),
    "too wide": (1.6, 0.0),
    "biased": (1.0, 0.5),
    "volatility doubles": (1.0, 0.0),
    "volatility halves": (1.0, 0.0),
    "narrow, two outliers": (0.6, 0.0),
    "narrow, moving volatility": (0.6, 0.0),
}


def simulated(design: str, horizon: int, rng: np.random.Generator) -> tr.Backtest:
    shocks = rng.standard_normal(ORIGINS + horizon - 1)
    if "outliers" in design:
        crash = rng.integers(len(shocks) - 1)
        shocks[crash : crash + 2] += (-12, 12)
    actual = np.convolve(shocks, np.ones(horizon), "valid") / np.sqrt(horizon)
    actual[ORIGINS // 2 :] *= {"volatility doubles": 2, "volatility halves": 0.5}.get(design, 1)
    volatility = np.ones(ORIGINS)
    if "moving" in design:
        volatility = np.exp(lfilter([0.2], [1, -0.9], rng.standard_normal(ORIGINS)))
    spread, centre = DESIGNS[design]
    quantiles = pd.DataFrame(centre + np.outer(spread * volatility, ndtri(TAU)), columns=TAU)
    return tr.Backtest.from_frame(quantiles, volatility * actual, horizon)


def figures(backtest: tr.Backtest) -> list[float]:
    coverage = 100 * backtest.coverage()
    return [coverage[0.05], coverage[0.95], backtest.scores("crps").item()]


def cells(before: np.ndarray, after: np.ndarray) -> list[str]:
    shares = [f"{low:.1f}, {high:.1f}" for low, high, _ in (before, after)]
    return [*shares, f"{after[2] / before[2]:.3f}"]


def measured(samples: int) -> dict[tuple[str, int], np.ndarray]:
    """For each design and horizon, the mean figures: uncalibrated, then under each setting."""
    means = {}
    for design in DESIGNS:
        for horizon in (1, 4):
            rng = np.random.default_rng(horizon)
            backtests = [simulated(design, horizon, rng) for _ in range(samples)]
            results = [[b, *(b.calibrate(*setting) for setting in SETTINGS)] for b in backtests]
            means[design, horizon] = np.mean([list(map(figures, r)) for r in results], axis=0)
    return means


def by_design(means: dict[tuple[str, int], np.ndarray]) -> str:
    rows = [[name, *cells(*means[name, 1][:2]), *cells(*means[name, 4][:2])] for name in DESIGNS]
    headers = [f"h={h} {name}" for h in (1, 4) for name in ("before", "after", "CRPS ratio")]
    return tabulate(rows, ["Forecasts", *headers], tablefmt="github", disable_numparse=True)


def by_setting(means: dict[tuple[str, int], np.ndarray]) -> str:
    every, rows = np.array(list(means.values())), []
    for place, (window, caution) in enumerate(SETTINGS, 1):
        gap = np.abs(every[:, place, :2] - (5, 95)).mean()
        ratios = every[:, place, 2] / every[:, 0, 2]
        rows.append(
            [repr(window), caution, f"{gap:.1f}", f"{ratios.mean():.3f}", f"{ratios.max():.3f}"]
        )
    headers = ["window", "caution", "Mean coverage error", "Mean CRPS ratio", "Worst CRPS ratio"]
    return tabulate(rows, headers, tablefmt="github", disable_numparse=True)


def real_case() -> str:
    df, X = (frame.loc[:"2021Q3"] for frame in tr.datasets.growth_at_risk())
    panel, rows = {"X": X.dropna(axis=1)}, []
    for clip in (None, 4):
        fit = tr.brq("gdp_h1 ~ gdp + X", df, prior="ridge", method="vb", clip=clip, context=panel)
        backtest = fit.backtest("1991Q1", "2021Q2", n_jobs=1)
        before, after = np.array([figures(backtest), figures(backtest.calibrate())])
        met = (np.abs(after[:2] - (5, 95)) <= 4).all() and after[2] <= 1.03 * before[2]
        rows.append([f"clip={clip}", *cells(before, after), "met" if met else "MISSED"])
    headers = ["Ridge, VB", "before", "after", "CRPS ratio", "Aim"]
    return (
        f"{panel['X'].shape[1]} predictors, {backtest.nobs} origins. The aim is coverage within "
        "four points, at no more than 3% of the CRPS.\n\n"
        + tabulate(rows, headers, tablefmt="github", disable_numparse=True)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="20 samples in place of 300")
    parser.add_argument("--skip-real", action="store_true", help="the simulation alone")
    options = parser.parse_args()
    print("Percent of outcomes below the 5% and the 95% quantile\n")
    means = measured(20 if options.quick else 300)
    print(by_design(means), by_setting(means), sep="\n\n", end="\n\n", flush=True)
    if not options.skip_real:
        print(real_case())


if __name__ == "__main__":
    main()
