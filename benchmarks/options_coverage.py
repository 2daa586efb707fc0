"""The coverage of rq's 95% intervals under its options, and the accuracy of extrapolation.

    python benchmarks/options_coverage.py [replications]    # 200 take about three minutes

The samples are those of interval_coverage.py, in which the spread rises with the predictor x.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator

import numpy as np
import pandas as pd
from interval_coverage import LEVELS, ROWS, simulate
from scipy import stats
from scipy.signal import lfilter
from tabulate import tabulate

import tailreg as tr

SPREAD, FAR = 0.5, 0.01
# The horizon and the law of the errors.
DESIGNS = {"h=1": (1, stats.norm()), "h=1, t(3)": (1, stats.t(3)), "h=4": (4, stats.norm())}
# The quantile that is judged, and the arguments of the fit.
CASES = {
    "boot": (0.05, {}),
    "weights": (0.05, {"weights": "size"}),
    "half_life=40": (0.05, {"half_life": 40}),
    "noncrossing": (0.05, {"noncrossing": True, "tau": LEVELS}),
    "cluster, 20 rows each": (0.5, {"cluster": "span"}),
    "cluster, boot": (0.5, {"cluster": "span", "se": "boot"}),
    "rank": (0.05, {"se": "rank"}),
    "extreme": (0.05, {"se": "extreme"}),
    "boot, far": (FAR, {}),
    "extreme, far": (FAR, {"se": "extreme"}),
    "extrapolate, far": (FAR, {"extrapolate": True, "n_boot": 100}),
}


def judged(design: str, seed: int) -> Iterator[tuple[str, str, float]]:
    """Whether each interval covers the slope of x, and how far a far quantile is from the truth."""
    (horizon, law), rng = DESIGNS[design], np.random.default_rng([seed, 20])
    data = simulate(rng, horizon, SPREAD)
    scale = 1 + SPREAD * data.x
    data["y"] = -data.x + scale * law.ppf(stats.norm.cdf((data.y + data.x) / scale))
    data = data.assign(size=rng.exponential(size=ROWS), span=np.arange(ROWS) // 20)
    for name, (tau, options) in CASES.items():
        fit = tr.rq("y ~ x + w", data, **{"tau": tau, **options}, horizon=horizon, seed=seed)
        lower, upper = fit.conf_int().loc[("x", tau)]
        yield "coverage", name, 100 * (lower <= -1 + SPREAD * law.ppf(tau) <= upper)
        if tau == FAR and "se" not in options:
            fitted = fit.fittedvalues[FAR].to_numpy()
            yield "squared error", name, np.mean((fitted + data.x - scale * law.ppf(FAR)) ** 2)
            yield "percent below", name, 100 * law.cdf((fitted + data.x) / scale).mean()


def path_is_covered(seed: int) -> Iterator[tuple[str, str, float]]:
    """y is an AR(1) that x moves, so the response at horizon h is 0.8 ** (h - 1)."""
    x, shocks = np.random.default_rng([seed, 21]).normal(size=(2, ROWS))
    data = pd.DataFrame({"x": x, "y": lfilter([1], [1, -0.8], np.append(0, x[:-1]) + shocks)})
    fit, steps = tr.rq("lead(y, 1) ~ y + x", data, [0.05, 0.5], seed=seed), np.arange(1, 9)
    for joint in (False, True):
        response = fit.qirf("x", 1.0, steps, level=0.95, joint=joint)
        truth = 0.8 ** (steps[:, None] - 1)
        for tau, holds in ((response.lower <= truth) & (response.upper >= truth)).all().items():
            yield "whole path covered", f"joint={joint}, tau={tau}", 100 * holds


def main(replications: int) -> None:
    seeds = range(replications)
    rows = [(design, *row) for design in DESIGNS for seed in seeds for row in judged(design, seed)]
    rows += [("h=1..8", *row) for seed in seeds for row in path_is_covered(seed)]
    found = pd.DataFrame(rows, columns=["design", "measure", "case", "value"])
    means = found.pivot_table("value", ["measure", "case"], "design", sort=False)
    print(f"Means over {replications} samples of {ROWS} rows; far is tau = {FAR}.")
    print(tabulate(means.reset_index(), "keys", "github", floatfmt=".2f", showindex=False))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
