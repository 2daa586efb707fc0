"""How the choice among local maxima moves LSR-MUNC's gain at twelve months on the real panel.

    TAILREG_DATA=folder python benchmarks/local_maxima.py

The plain implementation here shares no arithmetic with tailreg. It takes up to 40 minutes.
"""

from __future__ import annotations

import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.optimize import OptimizeResult, minimize
from scipy.signal import lfilter

import tailreg as tr
from tailreg.models.lsr._estimator import LocationScale
from tailreg.solvers.volatility import _location_scale as solver

TAU, HORIZON, START = 0.05, 12, "1989-12"
SAMPLED_ORIGINS = 12
_GARCH = [
    (0.01, 0.97), (0.02, 0.9), (0.1, 0.8), (0.1, 0.88), (0.05, 0.6),
    (0.3, 0.6), (0.2, 0.2), (0.5, 0.05), (0.05, 0.02), (0.7, 0.25),
]  # fmt: skip
MANY_STARTS = [(a, b, level) for a, b in _GARCH for level in (0.0, 0.5)]
SINGLE_STARTS = [(0.1, 0.8), (0.05, 0.9), (0.3, 0.3), (0.01, 0.97)]
# tailreg's, and MATLAB's.
QUANTILE_RULES = ("linear", "hazen")


class Plain:
    """One origin. A point is (log scale, the factor's slope in it, a + b, a / (a + b))."""

    def __init__(self, y: np.ndarray, factor: np.ndarray, origin: int) -> None:
        target = np.convolve(y[1 : origin + 1], np.ones(HORIZON) / HORIZON, "valid")
        X, n = np.column_stack([np.ones(len(y)), y, factor]), len(target)
        beta = np.linalg.lstsq(X[:n], target, rcond=None)[0]
        residual = target - X[:n] @ beta
        self.location, self.unit = X[origin] @ beta, residual.std()
        self.residual = residual / self.unit
        self.centre, self.spread = factor[:n].mean(), factor[:n].std()
        self.factor = (factor[: origin + 1] - self.centre) / self.spread

    def paths(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The standardised residuals, and the standard deviation through the origin."""
        a, b, n = point[2] * point[3], point[2] * (1 - point[3]), len(self.residual)
        scale = np.exp(point[0] + point[1] * self.factor)
        news = np.concatenate([np.zeros(HORIZON), (self.residual / scale[:n]) ** 2 - 1])
        sd = scale * np.sqrt(1 + lfilter([a], [1, -b], news))
        return self.residual / sd[:n], sd

    def loss(self, point: np.ndarray) -> float:
        z, sd = self.paths(point)
        return np.log(sd[: len(z)]).sum() + z @ z / 2

    def fit(self, point: np.ndarray) -> OptimizeResult:
        bounds, options = [(-5, 5), (-5, 5), (1e-6, 0.99), (1e-6, 1)], {"ftol": 1e-13, "gtol": 1e-7}
        return minimize(self.loss, point, method="L-BFGS-B", bounds=bounds, options=options)

    def forecast(self, point: np.ndarray, method: str = "linear") -> float:
        z, sd = self.paths(point)
        return self.location + self.unit * sd[-1] * np.quantile(z, TAU, method=method)

    def point_of(self, raw: np.ndarray) -> np.ndarray:
        """From (a, b, log scale, slope) in the data's units."""
        a, b, level, slope = raw
        level += slope * self.centre - np.log(self.unit)
        return np.array([level, slope * self.spread, a + b, a / (a + b)])

    def raw_loss(self, raw: np.ndarray) -> float:
        a, b = raw[:2]
        return self.loss(self.point_of(raw)) if a > 0 and b >= 0 and a + b <= 0.99 else 1e8

    def carried(self, point: np.ndarray, before: Plain) -> np.ndarray:
        """The last origin's point in this one's units."""
        slope = point[1] / before.spread
        level = point[0] + np.log(before.unit / self.unit) + slope * (self.centre - before.centre)
        return np.array([level, slope * self.spread, *point[2:]])


def _point(a: float, b: float, level: float = 0.0) -> np.ndarray:
    return np.array([level, 0.0, a + b, a / (a + b)])


def _gaps(y: np.ndarray, factor: np.ndarray, ours: pd.Series, seed: int) -> list[float]:
    """At some origins, our forecast less that at the plain search's best maximum, in sds."""
    gaps = []
    for origin in np.random.default_rng(seed).choice(ours.index, SAMPLED_ORIGINS, replace=False):
        plain = Plain(y, factor, origin)
        best = min((plain.fit(_point(*start)) for start in MANY_STARTS), key=lambda x: x.fun)
        gaps.append((ours[origin] - plain.forecast(best.x)) / plain.unit)
    return gaps


def _followed_gain(
    y: np.ndarray, factor: np.ndarray, benchmark: pd.Series, start: tuple[float, float], every: int
) -> float:
    """The gain when one start is followed through all origins, with no restart."""
    point, before, forecasts = _point(*start), None, []
    for count, origin in enumerate(benchmark.index):
        plain = Plain(y, factor, origin)
        point = plain.carried(point, before) if before else point
        point, before = point if count % every else plain.fit(point).x, plain
        forecasts.append(plain.forecast(point))
    return _gain(y, forecasts, benchmark)


def _simplex_gains(y: np.ndarray, factor: np.ndarray, benchmark: pd.Series) -> list[float]:
    """The authors' search, Nelder and Mead's in the data's units, with each rule for quantiles."""
    raw, forecasts = None, []
    options = {"xatol": 1e-5, "fatol": 1e-5, "maxiter": 800, "maxfev": 1000}
    for origin in benchmark.index:
        plain = Plain(y, factor, origin)
        if raw is None:
            level = np.log(plain.unit * plain.residual.std(ddof=1))
            raw = min(([a, b, level, 0.0] for a, b, _ in solver.GRID), key=plain.raw_loss)
        raw = minimize(plain.raw_loss, raw, method="Nelder-Mead", options=options).x
        forecasts.append([plain.forecast(plain.point_of(raw), rule) for rule in QUANTILE_RULES])
    return [_gain(y, path, benchmark) for path in np.transpose(forecasts)]


def _gain(y: np.ndarray, forecasts: Sequence[float], benchmark: pd.Series) -> float:
    actual = np.array([y[t + 1 : t + HORIZON + 1].mean() for t in benchmark.index])
    errors = actual - np.array([forecasts, benchmark])
    own, historical = (errors * (TAU - (errors < 0))).sum(axis=1)
    return 100 * (1 - own / historical)


def main() -> None:
    warnings.simplefilter("ignore", tr.DataWarning)
    panel, folder = tr.datasets.downside_panel(), Path(os.environ.get("TAILREG_DATA", "."))
    munc = tr.read(folder / "indicators" / "macro-uncertainty.xlsx")["h=1"].reindex(panel.index)
    data = pd.DataFrame({"y": panel["INDPRO"], "munc": munc})

    def study(label: str, maximum: str = "highest") -> tr.PanelComparison:
        model = tr.lsr("y_h1 ~ y + munc | munc", data, TAU, maximum=maximum)
        result = tr.compare_panel({"LSR": model}, panel, horizons=HORIZON, start=START, n_jobs=1)
        print(f"tailreg, {label}: {result.gains.iloc[0, 0]:.3f}", flush=True)
        return result

    result = study("as it is")
    study("following one maximum", "followed")
    with mock.patch.object(LocationScale, "restart_every", 1):
        study("a fresh fit at every origin")
        with mock.patch.object(solver, "STARTS", np.vstack([solver.STARTS, MANY_STARTS])):
            study(f"{len(solver.STARTS)} starts at every origin")

    scored = np.arange(panel.index.get_loc(START), len(panel) - HORIZON)
    ours, benchmark = (
        result.quantiles(name).loc[panel.index[scored]].set_axis(scored)
        for name in ("LSR", "Historical")
    )
    series, factor, pool = {s: panel[s].to_numpy() for s in panel}, munc.to_numpy(), Parallel(-1)
    tasks = (delayed(_gaps)(series[s], factor, ours[s], seed) for seed, s in enumerate(series))
    gaps = np.abs(pool(tasks))
    print(f"Within 0.001 sd of the plain search: {(gaps < 1e-3).sum()} of {gaps.size} forecasts")
    gains = pool(delayed(_simplex_gains)(series[s], factor, benchmark[s]) for s in series)
    for rule, gain in zip(QUANTILE_RULES, np.mean(gains, axis=0), strict=True):
        print(f"plain, by the authors' simplex, {rule} quantiles: {gain:.2f}", flush=True)
    for every in (1, 6):
        for start in SINGLE_STARTS:
            follow = delayed(_followed_gain)
            gains = pool(follow(series[s], factor, benchmark[s], start, every) for s in series)
            print(f"plain, from {start}, refitted every {every}: {np.mean(gains):.2f}", flush=True)


if __name__ == "__main__":
    main()
