"""Two cores against one on long runs, by the clock on the wall."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from harness import Comparison, best_time, show

import tailreg as tr


def simulated(rows: int, columns: int, seed: int = 0) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A monthly target, and a panel that shares a factor with it."""
    rng = np.random.default_rng(seed)
    months = pd.period_range("1900-01", periods=rows, freq="M")
    factor = rng.normal(size=rows)
    X = pd.DataFrame(factor[:, None] + rng.normal(size=(rows, columns)), months).add_prefix("x")
    y = np.roll(factor, 1) + rng.standard_t(5, size=rows)
    return pd.DataFrame({"y": y, "f": factor}, months), X


def two_against_one(
    work: str, run: Callable[[int], pd.DataFrame], warm_up: Callable[[int], object]
) -> Comparison:
    """The workers are started first: a session starts them once, and then reuses them."""
    warm_up(1)
    warm_up(2)
    one, expected = best_time(lambda: run(1), 1e-9, time.perf_counter)
    two, found = best_time(lambda: run(2), 1e-9, time.perf_counter)
    return Comparison(work, two, {"one core": one}, 1.7, found.equals(expected), note="wall")


def backtest(work: str, fit: tr.Fit, dates: pd.Index) -> Comparison:
    return two_against_one(
        f"{work}, {len(dates)} origins",
        lambda n_jobs: fit.backtest(dates[0], n_jobs=n_jobs).quantiles,
        lambda n_jobs: fit.backtest(dates[-40], n_jobs=n_jobs),
    )


def measure(quick: bool) -> Iterator[Comparison]:
    df, X = simulated(750, 120)
    dates = df.index[-60 if quick else -420 :]
    nineteen = np.arange(1, 20) / 20
    factor = tr.rq("y_h1 ~ y + pqr_factor(X)", df, nineteen, context={"X": X})
    yield backtest("pqr_factor, 19 quantiles", factor, dates)
    yield backtest("Gibbs, 3 columns", tr.brq("y_h1 ~ y + f", df, 0.1, draws=1500, burn=300), dates)
    yield backtest("VB, 122 columns", tr.brq("y_h1 ~ y + X", df, 0.1, method="vb"), dates)


if __name__ == "__main__":
    print(show(measure(quick=False)))
