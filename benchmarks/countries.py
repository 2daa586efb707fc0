"""Fixed effects in a country panel, against R's sparse solver, and their cost as units grow."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
from harness import Comparison, best_time, peak_megabytes, show, time_in_r

import tailreg as tr

FORMULA = "lead(gdp, 1) ~ gdp + nfci + fe(unit)"
TAU = 0.05

# Each row of the sparse design holds two predictors and one dummy, and is built outside R.
_SFN = """
sapply(ends, function(n) {
  design <- new("matrix.csr", ra = values[1:(3 * n)], ja = as.integer(places[1:(3 * n)]),
                ia = seq.int(1L, by = 3L, length.out = n + 1),
                dimension = as.integer(c(n, units + 2)))
  rq.fit.sfn(design, y[1:n], tau)$coefficients[1:2]
})
"""


def simulated(units: int, periods: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Growth and financial conditions by unit, with a shock in common and heavy tails."""
    rng = np.random.default_rng(0)
    nfci = rng.normal(size=(periods, 1)) + rng.normal(size=(periods, units))
    shocks = rng.normal(size=(periods, 1)) + rng.standard_t(5, size=(periods, units))
    gdp, level = np.zeros((periods, units)), rng.normal(size=units)
    for t in range(1, periods):
        gdp[t] = level + 0.3 * gdp[t - 1] - 0.4 * nfci[t - 1] + shocks[t]
    dates = pd.period_range("1973Q1", periods=periods, freq="Q")
    names = [f"unit {number}" for number in range(units)]
    return pd.DataFrame(gdp, dates, names), pd.DataFrame(nfci, dates, names)


def time_sfn(
    gdp: pd.DataFrame, nfci: pd.DataFrame, periods: np.ndarray, slopes: np.ndarray, quick: bool
) -> tuple[float | None, bool | None]:
    """R's seconds for a fit to each number of first `periods`, and whether its slopes agree."""
    units, y = gdp.shape[1], gdp.to_numpy()[1:].ravel()
    one = np.ones(len(y))
    seconds, theirs = time_in_r(
        "quantreg",
        _SFN,
        0.1 if quick else 1.0,
        y=y,
        values=np.c_[gdp.to_numpy()[:-1].ravel(), nfci.to_numpy()[:-1].ravel(), one].ravel(),
        places=np.c_[one, 2 * one, 3 + np.arange(len(y)) % units].ravel(),
        ends=periods * units,
        units=units,
        tau=TAU,
    )
    # R's interior point stops near the optimum.
    return seconds, None if theirs is None else np.allclose(theirs, slopes.ravel(), atol=1e-4)


def cold_fit(units: int, goal: float | None, quick: bool) -> Comparison:
    gdp, nfci = simulated(units, 201)
    data = tr.stack(gdp=gdp, nfci=nfci)

    def run() -> np.ndarray:
        return tr.rq(FORMULA, data, TAU).params.loc[["gdp", "nfci"]].to_numpy()

    run()
    seconds, slopes = best_time(run)
    theirs, agrees = time_sfn(gdp, nfci, np.array([200]), slopes, quick)
    work = f"one cold fit, {units:,} units × 200 periods"
    return Comparison(work, seconds, {"rq.fit.sfn": theirs}, goal, agrees, peak_megabytes(run))


def backtest(quick: bool) -> Comparison:
    gdp, nfci = simulated(24, 176)
    fit = tr.rq(FORMULA, tr.stack(gdp=gdp, nfci=nfci), TAU)

    def run() -> tr.Backtest:
        result = fit.backtest(gdp.index[43])
        result.quantiles  # noqa: B018  (built on first use, so it is timed too)
        return result

    seconds, result = best_time(run)
    slopes = result.params[["gdp", "nfci"]].to_numpy()
    theirs, agrees = time_sfn(gdp, nfci, 43 + np.arange(len(slopes)), slopes, quick)
    work = f"expanding backtest, 24 units × 176 periods, {len(slopes)} origins"
    return Comparison(work, seconds, {"rq.fit.sfn": theirs}, 10, agrees, peak_megabytes(run))


def measure(quick: bool) -> Iterator[Comparison]:
    yield cold_fit(190, 1, quick)
    yield cold_fit(500 if quick else 2000, None, quick)
    yield backtest(quick)


if __name__ == "__main__":
    print(show(measure(quick=False)))
