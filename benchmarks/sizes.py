"""How often each forecast test rejects a true null at the 5% level.

    python benchmarks/sizes.py [--quick]

An outcome is the scaled sum of h independent normal shocks, so neighbouring ones overlap. The DQ
and PIT tests get its true law. The Diebold-Mariano and fluctuation tests get the quantile scores
of two forecasts that miss the true quantile by independent AR(1) errors of the same size.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator

import numpy as np
from scipy.signal import lfilter
from scipy.special import ndtr, ndtri
from tabulate import tabulate

from tailreg.evaluation import _equal_accuracy as accuracy
from tailreg.evaluation import _fluctuation as fluctuation
from tailreg.evaluation._dynamic_quantile import CONDITIONAL_LAGS, dynamic_quantile
from tailreg.evaluation._uniformity import kolmogorov_smirnov, ljung_box
from tailreg.solvers._quantile import check_loss

SIZE, LEVEL = 200, 0.05
CELLS = [(horizon, tau) for horizon in (1, 4) for tau in (0.05, 0.5)]
ERROR_ROOT, ERROR_STD = 0.8, 0.3


def outcomes(rng: np.random.Generator, horizon: int, samples: int) -> np.ndarray:
    shocks = rng.standard_normal((SIZE + horizon - 1, samples))
    windows = np.lib.stride_tricks.sliding_window_view(shocks, horizon, axis=0)
    return windows.sum(axis=2) / np.sqrt(horizon)


def forecast_errors(rng: np.random.Generator, samples: int) -> np.ndarray:
    shocks = ERROR_STD * np.sqrt(1 - ERROR_ROOT**2) * rng.standard_normal((SIZE + 50, samples))
    return lfilter([1], [1, -ERROR_ROOT], shocks, axis=0)[50:]


def rejections(horizon: int, tau: float, samples: int) -> Iterator[tuple[str, np.ndarray]]:
    rng = np.random.default_rng([horizon, round(100 * tau)])
    y = outcomes(rng, horizon, samples)
    losses = [check_loss(y - ndtri(tau) - forecast_errors(rng, samples), tau) for _ in range(2)]
    for alternative, sides in (("less", "one-sided"), ("two-sided", "two-sided")):
        for test in accuracy.TESTS:
            verdict = accuracy.diebold_mariano(*losses, horizon, test, alternative)
            yield f"Diebold-Mariano, {test}, {sides}", verdict.pvalue < LEVEL
    differences, width = losses[0] - losses[1], round(0.3 * SIZE)
    variance = accuracy.long_run_variance(differences, horizon, "andrews")
    path = fluctuation.rolling_statistics(differences, width, variance)
    critical = np.quantile(fluctuation.null_draws(SIZE, width, "less"), 1 - LEVEL)
    yield "Fluctuation, andrews, one-sided", -path.min(axis=0) > critical
    hits = (y <= ndtri(tau)).astype(float)
    for name, lags in (("DQU", 0), ("DQC", CONDITIONAL_LAGS)):
        yield name, dynamic_quantile(hits, tau, horizon, lags).pvalue < LEVEL
    if tau == 0.5:
        pits = ndtr(y.T[: samples // 5])
        distances = [kolmogorov_smirnov(pit, horizon, seed=i) for i, pit in enumerate(pits)]
        yield "KS of the PITs", np.array([distance.pvalue < LEVEL for distance in distances])
        yield (
            "Ljung-Box of the PITs",
            np.array([ljung_box(p, horizon).pvalue < LEVEL for p in pits]),
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="200 samples in place of 5,000")
    samples = 200 if parser.parse_args().quick else 5000
    columns = [dict(rejections(horizon, tau, samples)) for horizon, tau in CELLS]
    rows = [
        [
            name,
            *(f"{100 * column[name].mean():.1f}" if name in column else "" for column in columns),
        ]
        for name in columns[-1]
    ]
    print(f"Rejections in percent; T={SIZE}, {samples} samples ({samples // 5} for the PITs)\n")
    headers = ["Test", *(f"h={horizon}, τ={tau}" for horizon, tau in CELLS)]
    print(tabulate(rows, headers, tablefmt="github", disable_numparse=True))


if __name__ == "__main__":
    main()
