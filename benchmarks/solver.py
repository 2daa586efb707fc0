"""Backtests and single fits of plain quantile regression, against every peer."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
from harness import Comparison, best_time, peak_megabytes, show
from peers import time_peers

import tailreg as tr

NINETEEN = np.arange(1, 20) / 20


def simulated(rows: int, columns: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """A constant, normal predictors, and heavy-tailed errors whose scale varies."""
    rng = np.random.default_rng(seed)
    X = np.column_stack([np.ones(rows), rng.normal(size=(rows, columns - 1))])
    return X.sum(axis=1) + np.exp(0.3 * X[:, 1]) * rng.standard_t(5, size=rows), X


def backtest(columns: int, window: int | None, goal: float, quick: bool) -> Comparison:
    y, X = simulated(195, columns)
    data = pd.DataFrame(X[:, 1:], pd.period_range("1971Q1", periods=195, freq="Q"))
    fit = tr.rq("target ~ .", data.assign(target=y), NINETEEN, horizon=1)

    def run() -> tr.Backtest:
        result = fit.backtest(data.index[80], window=window)
        result.quantiles  # noqa: B018  (built on first use, so it is timed too)
        return result

    seconds, result = best_time(run)
    # The peers' fits are independent, so every n-th origin gives their time in a fraction of it.
    step = 40 if quick else 6
    windows = [(0 if window is None else end - window + 1, end) for end in range(80, 195)]
    ours = result.params.to_numpy().reshape(len(windows), len(NINETEEN), columns)
    chosen = slice(step // 2, None, step)
    times, agrees = time_peers(y, X, windows[chosen], NINETEEN, ours[chosen], 0.1 if quick else 0.5)
    factor = len(windows) / len(windows[chosen])
    return Comparison(
        f"{'rolling' if window else 'expanding'} backtest, T=195, {columns} columns, 19 quantiles",
        seconds,
        {name: time and time * factor for name, time in times.items()},
        goal,
        agrees,
        peak_megabytes(run),
        f"peers timed on 1 origin in {step}",
    )


def cold_fit(rows: int, columns: int, quick: bool) -> Comparison:
    y, X = simulated(rows, columns)
    tr.quantreg(y[:100], X[:100], 0.25)
    seconds, coef = best_time(lambda: tr.quantreg(y, X, 0.25))
    times, agrees = time_peers(y, X, [(0, rows)], [0.25], coef, 0.1 if quick else 1.0)
    megabytes = peak_megabytes(lambda: tr.quantreg(y, X, 0.25))
    return Comparison(
        f"one cold quantreg, {rows:,}×{columns}", seconds, times, 1, agrees, megabytes
    )


def tied_dummies(groups: int) -> Comparison:
    """With 200 rows a group, tau times its size is whole, and each group's optimum is tied."""

    def fit(rows: int) -> tuple[float, bool]:
        y = np.random.default_rng(0).normal(size=(groups, rows))
        X = np.repeat(np.eye(groups), rows, axis=0)
        seconds, coef = best_time(lambda: tr.quantreg(y.ravel(), X, 0.05))
        return seconds, np.allclose(coef, np.quantile(y, 0.05, axis=1, method="inverted_cdf"))

    (tied, is_right), (untied, is_right_untied) = fit(200), fit(201)
    work = f"dummies for {groups} groups of 200 rows, tau = 0.05"
    return Comparison(work, tied, {"201 rows, untied": untied}, 0.5, is_right and is_right_untied)


def measure(quick: bool) -> Iterator[Comparison]:
    yield backtest(3, None, 20, quick)
    yield backtest(30, None, 10, quick)
    yield backtest(30, 80, 10, quick)
    for rows, columns in [(200, 3), (10_000, 20), (100_000 if quick else 1_000_000, 10)]:
        yield cold_fit(rows, columns, quick)
    for groups in (50,) if quick else (50, 120, 190):
        yield tied_dummies(groups)


if __name__ == "__main__":
    print(show(measure(quick=False)))
