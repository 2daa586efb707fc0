"""The speed of tr.auto, on simulated data. league.py measures its accuracy."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
from harness import Comparison, best_time, peak_megabytes

import tailreg as tr

GRID = np.arange(1, 20) / 20
# Five minutes on two cores.
STUDY_SECONDS = 600.0


def _simulated(periods: int, series: int, freq: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Autoregressions whose volatility rises with one of two persistent indicators."""
    rng = np.random.default_rng(0)
    x, y = np.zeros((periods, 2)), np.zeros((periods, series))
    for t in range(1, periods):
        x[t] = 0.9 * x[t - 1] + 0.4 * rng.standard_normal(2)
        shocks = np.exp(0.4 * x[t - 1, 0]) * rng.standard_t(5, series)
        y[t] = 0.4 * y[t - 1] - 0.3 * x[t - 1, 0] + shocks
    index = pd.period_range("1962", periods=periods, freq=freq)
    data = pd.DataFrame({"y": y[:, 0], "f": x[:, 0], "g": x[:, 1]}, index)
    return data, pd.DataFrame(y, index).add_prefix("s")


def measure(quick: bool) -> Iterator[Comparison]:
    data, _ = _simulated(218, 1, "Q")
    times = []
    for fit in (tr.auto("y_h4 ~ f", data, GRID), tr.lsr("y_h4 ~ y + f | f", data, GRID)):
        fit.backtest(data.index[56])
        times.append(best_time(lambda fit=fit: fit.backtest(data.index[56]), 0.3)[0])
    work = "auto, backtest of 162 quarters, 19 quantiles"
    yield Comparison(work, times[0], {"five lsr backtests": 5 * times[1]}, goal=1)

    data, targets = _simulated(754, 120, "M")
    model, horizons = tr.auto("y_h1 ~ f + g", data, 0.05), [1] if quick else [1, 3, 6, 12]

    def study() -> tr.PanelComparison:
        return tr.compare_panel(
            {"auto": model}, targets, horizons=horizons, start=data.index[329], n_jobs=1
        )

    yield Comparison(
        f"auto, compare_panel, 120 series, 425 origins, h={horizons}",
        best_time(study, 0.01)[0],
        {"the goal": STUDY_SECONDS * len(horizons) / 4},
        goal=1,
        megabytes=peak_megabytes(study),
    )
