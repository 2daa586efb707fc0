"""How often each forecast test rejects a true null at the 5% level.

    python benchmarks/sizes.py [--quick]

An outcome is the scaled sum of h independent normal shocks, so neighbouring ones overlap. The DQ
and PIT tests get its true law. The Diebold-Mariano and fluctuation tests get the quantile scores
of two forecasts that miss the true quantile by independent AR(1) errors of the same size.

A second table is harder on the Diebold-Mariano tests: the loss differences are themselves such
overlapping sums, and some origins are missing.

A third is harder on the DQ tests: the 5% quantile at long horizons, for three kinds of target.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator

import numpy as np
from scipy.signal import lfilter
from scipy.special import ndtr, ndtri
from tabulate import tabulate

from tailreg.comparison import _fluctuation as fluctuation
from tailreg.solvers.simplex._quantile import check_loss
from tailreg.stats import _diebold_mariano as accuracy
from tailreg.stats._dynamic_quantile import CONDITIONAL_LAGS, METHODS, dynamic_quantile
from tailreg.stats._uniformity import kolmogorov_smirnov, ljung_box

SIZE, LEVEL = 200, 0.05
CELLS = [(horizon, tau) for horizon in (1, 4) for tau in (0.05, 0.5)]
ERROR_ROOT, ERROR_STD = 0.8, 0.3
MONTHS, TAIL = 420, 0.05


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
        simulated = dynamic_quantile(hits, tau, horizon, lags, "simulated")
        yield f"{name}, simulated", simulated.pvalue < LEVEL
    if tau == 0.5:
        pits = ndtr(y.T[: samples // 5])
        distances = [kolmogorov_smirnov(pit, horizon, seed=i) for i, pit in enumerate(pits)]
        yield "KS of the PITs", np.array([distance.pvalue < LEVEL for distance in distances])
        yield (
            "Ljung-Box of the PITs",
            np.array([ljung_box(p, horizon).pvalue < LEVEL for p in pits]),
        )


def overlapping_differences(samples: int) -> str:
    rng = np.random.default_rng(0)
    patterns = {
        "every period": np.ones(SIZE, dtype=bool),
        "70% of periods, at random": rng.random(SIZE) < 0.7,
        "every third period": np.arange(SIZE) % 3 == 0,
    }
    series = {horizon: outcomes(rng, horizon, samples) for horizon in (4, 12)}
    rows = []
    for name, kept in patterns.items():
        for horizon, differences in series.items():
            losses = np.where(kept[:, None], differences, np.nan)
            verdicts = [
                accuracy.diebold_mariano(losses, np.zeros((SIZE, 1)), horizon, test)
                for test in accuracy.TESTS
            ]
            shares = [f"{100 * (verdict.pvalue < LEVEL).mean():.1f}" for verdict in verdicts]
            rows.append([name, horizon, *shares])
    headers = ["Origins", "h", *accuracy.TESTS]
    return tabulate(rows, headers, tablefmt="github", disable_numparse=True)


def long_horizons(samples: int) -> str:
    rng, rows = np.random.default_rng(1), []
    for horizon in (6, 12):
        # A forecast error's weights on its h shocks. "simulated" assumes the first.
        steps = np.arange(horizon)
        targets = {
            "a sum of shocks": np.ones(horizon),
            "the lead of an AR(1), 0.8": 0.8**steps,
            "the mean of an AR(1), 0.9": np.cumsum(0.9**steps),
        }
        for name, weights in targets.items():
            shocks = rng.standard_normal((MONTHS + horizon, samples))
            errors = lfilter(weights / np.linalg.norm(weights), [1], shocks, axis=0)[horizon:]
            hits = (errors <= ndtri(TAIL)).astype(float)
            pvalues = [
                dynamic_quantile(hits, TAIL, horizon, lags, method).pvalue
                for lags in (0, CONDITIONAL_LAGS)
                for method in METHODS
            ]
            rows.append([name, horizon, *(f"{100 * (p < LEVEL).mean():.1f}" for p in pvalues)])
    headers = ["Target", "h", *(f"{test}, {x}" for test in ("DQU", "DQC") for x in METHODS)]
    return tabulate(rows, headers, tablefmt="github", disable_numparse=True)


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
    print(f"\nOne-sided tests of overlapping differences\n\n{overlapping_differences(samples)}")
    print(f"\nDQ tests at τ={TAIL}, T={MONTHS}\n\n{long_horizons(samples)}")


if __name__ == "__main__":
    main()
