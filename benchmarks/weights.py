"""Weighted backtests, beside the same ones without weights."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from harness import Comparison, best_time, show

import tailreg as tr

# A weighted backtest may take 1.3 times as long.
GOAL = 1 / 1.3
MONTHS = pd.period_range("1960-01", periods=720, freq="M")


def simulated(rng: np.random.Generator, periods: pd.PeriodIndex) -> pd.DataFrame:
    """A target whose spread follows x and its own past, and weights that vary fourfold."""
    (x, z, y), variance = rng.standard_normal((3, len(periods))), 1.0
    for t in range(1, len(y)):
        variance = 0.1 + 0.15 * y[t - 1] ** 2 + 0.75 * variance
        y[t] *= np.sqrt(variance)
    y = np.roll(-x / 2, 1) + np.exp(np.roll(x, 1) / 5) * y
    return pd.DataFrame({"y": y, "x": x, "z": z, "w": rng.uniform(0.5, 2, len(y))}, periods)


def backtests(label: str, model: Callable[..., Any], quick: bool) -> Iterator[Comparison]:
    def seconds(**options: Any) -> float:
        fit = model(**options)
        fit.backtest("1980")
        return best_time(lambda: fit.backtest("1980"), 0.1 if quick else 0.5)[0]

    plain = {"unweighted": seconds()}
    yield Comparison(f"{label}, weights=", seconds(weights="w"), plain, GOAL)
    for periods in (120, 24):
        yield Comparison(f"{label}, half_life={periods}", seconds(half_life=periods), plain, GOAL)


def measure(quick: bool) -> Iterator[Comparison]:
    rng = np.random.default_rng(0)
    one, quarters = simulated(rng, MONTHS), pd.period_range("1960Q1", periods=180, freq="Q")
    long = pd.concat({f"unit {k}": simulated(rng, quarters) for k in range(24)})
    models = {
        "rq, 480 origins": lambda **options: tr.rq("y_h1 ~ y + x + z", one, **options),
        "rq, fe() of 24 units": lambda **options: tr.rq("y_h1 ~ x + fe(unit)", long, **options),
        "lsr, 480 origins": lambda **options: tr.lsr("y_h1 ~ y + x | x", one, **options),
    }
    for label, model in models.items():
        yield from backtests(label, model, quick)


if __name__ == "__main__":
    print(show(measure(quick=False)))
