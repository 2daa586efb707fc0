"""A backtest over 240 simulated vintages, against a loop of fresh fits to each."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
from harness import Comparison, best_time

import tailreg as tr

VINTAGES, QUARTERS = 240, 320
FORMULAS = {
    "a regression": ("ahead(gdp, 4, 'growth') ~ growth(gdp) + x", 10.0),
    # Learned terms are rebuilt on each vintage, as in the loop.
    "with a factor": ("ahead(gdp, 4, 'growth') ~ growth(gdp) + pc(x, z)", None),
}


def economy() -> tuple[pd.DataFrame, pd.DataFrame]:
    """Ordinary data, and the level of GDP by period and vintage. Every value is revised."""
    rng = np.random.default_rng(0)
    index = pd.period_range("1946Q1", periods=QUARTERS, freq="Q")
    data = pd.DataFrame(rng.normal(size=(QUARTERS, 2)), index, ["x", "z"])
    growth = (3 - data.x.shift().fillna(0)).to_numpy() + 2 * rng.normal(size=QUARTERS)
    levels = np.exp((growth[:, None] + rng.normal(size=(QUARTERS, QUARTERS))).cumsum(0) / 400)
    days = index.to_timestamp(how="end").normalize() + pd.Timedelta(days=45)
    table = pd.DataFrame(np.where(np.tri(QUARTERS).T, levels, np.nan), index, days)
    return data, table.iloc[:, -VINTAGES:]


def measure(quick: bool) -> Iterator[Comparison]:
    data, table = economy()
    gdp, origins = tr.Vintages(table), data.index[-VINTAGES:]
    # The loop is not charged for taking the vintages apart.
    known = [(data.loc[:t], table[day].dropna()) for t, day in zip(origins, table, strict=True)]
    for name, (formula, goal) in FORMULAS.items():

        def backtest(formula: str = formula) -> pd.DataFrame:
            fit = tr.rq(formula, data, context={"gdp": gdp})
            return fit.backtest(origins[0], release=1, n_jobs=1).quantiles

        def loop(formula: str = formula) -> pd.DataFrame:
            return pd.concat(tr.rq(formula, d, context={"gdp": y}).forecast() for d, y in known)

        backtest()
        (seconds, ours), (slow, theirs) = (
            best_time(f, 0.5 if quick else 3) for f in (backtest, loop)
        )
        agrees = bool(np.allclose(ours, theirs, rtol=0, atol=1e-8))
        work = f"{VINTAGES} vintages, 5 quantiles, {name}"
        yield Comparison(work, seconds, {"fresh fits": slow}, goal, agrees)
