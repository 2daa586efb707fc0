"""How often forecast(interval=0.9) holds the true quantile.

The predictor is an AR(1) with a coefficient of 0.8, and there are 200 quarters. The target is the
mean of the next h outcomes, so it overlaps for h = 4. The country panel has 6 units, with half of
each one's error variance in common.
"""

import sys

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.stats import norm

import tailreg as tr

TAU, PERIODS, RHO, SLOPE = np.array([0.05, 0.5]), 200, 0.8, 0.5
DATES = pd.period_range("1970Q1", periods=PERIODS, freq="Q")


def sample(rng: np.random.Generator, units: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """y[t+1] = SLOPE·x[t] + a standard normal error."""
    x = lfilter([1], [1, -RHO], rng.normal(size=(PERIODS + 50, units)), axis=0)
    errors = (rng.normal(size=(PERIODS, 1)) + rng.normal(size=(PERIODS, units))) / np.sqrt(2)
    return pd.DataFrame(SLOPE * x[49:-1] + errors, DATES), pd.DataFrame(x[50:], DATES)


def truth(x: np.ndarray, h: int) -> np.ndarray:
    """The quantiles of the mean of the next h outcomes, by unit and then by level."""
    sums = SLOPE * np.cumsum(RHO ** np.arange(h))
    deviation = np.sqrt(h + (sums[:-1] ** 2).sum()) / h
    return (sums[-1] / h * x[:, None] + deviation * norm.ppf(TAU)).ravel()


def covers(model: str, h: int, rng: np.random.Generator) -> np.ndarray:
    y, x = sample(rng, 6 if model == "rq with fe()" else 1)
    data, formula = pd.DataFrame({"y": y[0], "x": x[0]}), f"y_h{h} ~ x"
    if model == "rq":
        fit = tr.rq(formula, data, TAU)
    elif model == "brq":
        fit = tr.brq(formula, data, TAU, method="vb")
    elif model == "lsr":
        fit = tr.lsr(f"{formula} | x", data, TAU, garch=False)
    else:
        fit = tr.rq(f"{formula} + fe(unit)", tr.stack(y=y, x=x), TAU)
    ends, true = fit.forecast(interval=0.9), truth(x.iloc[-1].to_numpy(), h)
    inside = (ends["lower"] < true) & (true < ends["upper"])
    return inside.to_numpy().reshape(-1, len(TAU)).mean(axis=0)


if __name__ == "__main__":
    samples = int(sys.argv[1]) if len(sys.argv) > 1 else 400
    for model in sys.argv[2:] or ("rq", "lsr", "brq", "rq with fe()"):
        count = samples // 4 if "fe()" in model else samples
        for h in (1, 4):
            rng = np.random.default_rng(h)
            shares = np.mean([covers(model, h, rng) for _ in range(count)], axis=0)
            print(f"{model:14} h = {h}, {count} samples: tau {TAU} covered {shares.round(2)}")
