"""One origin of a location-scale backtest, against refitting arch's AR-GARCH.

The goal is judged on simulated monthly data. If FRED-MD can be had, further rows give the cost on
the paper's panel with up to three factors, and how often a warm start ends where a fresh fit does.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from harness import Comparison, best_time, peak_megabytes, show

import tailreg as tr

MONTHS = pd.period_range("1962-07", "2025-04", freq="M")
START = "1989-12"
ORIGINS = MONTHS[MONTHS >= START]
FACTORS = ("VIXCLSx", "PERMIT", "CLAIMSx")


def ar_garch(seed: int = 0) -> pd.DataFrame:
    shocks = np.random.default_rng(seed).standard_t(8, len(MONTHS)) * np.sqrt(6 / 8)
    y, variance, error = np.zeros(len(MONTHS)), 1.0, 0.0
    for t in range(1, len(y)):
        variance = 0.1 + 0.15 * error**2 + 0.75 * variance
        error = np.sqrt(variance) * shocks[t]
        y[t] = 0.2 + 0.4 * y[t - 1] + error
    return pd.DataFrame({"y": y}, MONTHS)


def refit_arch(y: pd.Series, first_variances: pd.Series, is_warm: bool) -> np.ndarray:
    """A row for each origin: the 5% quantile, by the residuals' distribution, and the estimate."""
    from arch import arch_model

    found, last = [], None
    for origin, variance in first_variances.items():
        model = arch_model(y[:origin].to_numpy(), mean="AR", lags=1, rescale=False)
        fit = model.fit(disp="off", starting_values=last, backcast=variance)
        last = fit.params.to_numpy() if is_warm else None
        forecast = fit.forecast()
        sd = np.sqrt(forecast.variance.iloc[-1, 0])
        quantile = forecast.mean.iloc[-1, 0] + sd * np.nanquantile(fit.std_resid, 0.05)
        found.append((quantile, *fit.params))
    return np.array(found)


def likelihood(y: np.ndarray, estimate: np.ndarray) -> float:
    """The log likelihood that tailreg maximises, at arch's estimate; -inf beyond its bound."""
    constant, slope, omega, a, b = estimate
    if a + b > 0.99:
        return -np.inf
    total, variance = 0.0, omega / (1 - a - b)
    for error in y[1:] - constant - slope * y[:-1]:
        total -= (np.log(2 * np.pi * variance) + error**2 / variance) / 2
        variance = omega + a * error**2 + b * variance
    return total


def against_arch(quick: bool) -> Iterator[Comparison]:
    data, budget = ar_garch(), 0.3 if quick else 2.0
    sampled = ORIGINS[:: 40 if quick else 5]
    fits = {m: tr.lsr("y_h1 ~ y", data, 0.05, method=m) for m in ("two-step", "joint")}
    # arch is told to start its recursion where ours does, at the long-run variance.
    joint = [fits["joint"].update(data=data[:origin]) for origin in sampled]
    variances = pd.Series([fit.scale.iloc[0] ** 2 for fit in joint], sampled)
    refit_arch(data.y, variances[:1], False)
    peers = {}
    for name, is_warm in {"arch": False, "arch from the last estimate": True}.items():
        work = partial(refit_arch, data.y, variances, is_warm)
        seconds, theirs = best_time(work, budget)
        peers[name] = seconds / len(sampled)
    # That start stays put as arch's parameters move, so the two maxima are close but not equal.
    is_no_lower = all(
        fit.llf > likelihood(data.y[:origin].to_numpy(), row[1:]) - 1e-6
        for fit, origin, row in zip(joint, sampled, theirs, strict=True)
    )
    for method, fit in fits.items():
        work = partial(fit.backtest, START, n_jobs=1)
        seconds, backtest = best_time(work, budget)
        gap = np.median(np.abs(backtest.quantiles.loc[sampled, 0.05] - theirs[:, 0])) / data.y.std()
        yield Comparison(
            f"AR-GARCH origin, {method}, T = 330 to 754",
            seconds / len(ORIGINS),
            peers,
            goal=50,
            agrees=is_no_lower if method == "joint" else None,
            megabytes=peak_megabytes(work),
            note=f"arch fits jointly, at {len(sampled)} of {len(ORIGINS)} origins; "
            f"the median gap between forecasts is {gap:.3f} sd"
            + "; agree: no lower a likelihood"
            * (method == "joint"),
        )


def on_the_panel(panel: pd.DataFrame, count: int, quick: bool) -> Comparison:
    """A spread of series and horizons, with some of the panel's own series as factors."""
    factors = list(FACTORS[:count])
    right = f"{' + '.join(['y', *factors])} | {' + '.join(factors) or 1}"
    series = panel.columns.drop(list(FACTORS))[count :: 30 if quick else 4]
    seconds, gaps = [], []
    for number, name in enumerate(series):
        data = panel[factors].assign(y=panel[name])
        fit = tr.lsr(f"y_h{(1, 3, 6, 12)[number % 4]} ~ {right}", data, 0.05)
        took, backtest = best_time(partial(fit.backtest, START, n_jobs=1), 1e-9 if quick else 0.1)
        seconds.append(took / len(ORIGINS))
        for origin in ORIGINS[number % 25 :: 100 if quick else 25]:
            fresh = fit.update(data=data[:origin])
            gap = backtest.quantiles.loc[origin, 0.05] - fresh.forecast().iloc[0, 0]
            gaps.append(abs(gap) / (fresh.scale * fresh.volatility)[origin])
    same = int((np.array(gaps) < 1e-6).sum())
    return Comparison(
        f"LSR origin with {count} factor{'s' * (count != 1)}, {len(series)} real series",
        float(np.mean(seconds)),
        {},
        agrees=same >= 0.98 * len(gaps),
        note=f"{same} of {len(gaps)} sampled origins are within 1e-6 sd of a fresh fit; "
        f"the largest gap is {max(gaps):.1g} sd",
    )


def measure(quick: bool) -> Iterator[Comparison]:
    yield from against_arch(quick)
    work = partial(tr.sv, "y_h3 ~ lag(y, 0:3)", ar_garch())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tr.MixingWarning)
        work(draws=10, burn=0)
        seconds, _ = best_time(lambda: work().forecast(), 0.3 if quick else 2.0)
    yield Comparison("AR-SV fit and forecast, 6000 sweeps, T = 754", seconds, {})
    try:
        panel = tr.datasets.downside_panel()
    except tr.DownloadError:
        return
    for count in range(len(FACTORS) + 1):
        yield on_the_panel(panel, count, quick)


if __name__ == "__main__":
    print(show(measure(quick=False)))
