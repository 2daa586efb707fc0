"""The expected shortfall of any backtest, and whether the outcomes bear it out."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import listing, one_of
from tailreg._support.types import Floats
from tailreg.backtest._densities import forecast_density, kind_and_options
from tailreg.backtest._forecasts import Forecasts
from tailreg.backtest._outside import outside_forecasts
from tailreg.density._kinds import KINDS
from tailreg.errors import ArgumentError, DataError
from tailreg.stats._shortfall import excess_over_tail, outward, shortfall_tests

SHORTFALL_NOTE = (
    "ESU tests that the expected shortfall is right on average, and ESC that its error does not "
    "move with it."
)


# The density that gives a shortfall to a model that has none of its own.
DENSITY = "skewt"


def fewest_quantiles(kind: Any) -> int:
    return 4 if kind_and_options(kind)[0] == "skewt" else 2


def with_shortfall(forecasts: Forecasts, kind: str) -> Forecasts:
    """With the model's own shortfall, or else that of a density through its quantiles."""
    tau = forecasts.tau
    one_of(kind_and_options(kind)[0], KINDS, "kind")
    if forecasts.has_shortfall:
        return forecasts
    if len(tau) < fewest_quantiles(kind):
        raise ArgumentError(
            f"These forecasts have no shortfall of their own, and a {kind!r} density needs at "
            f"least {fewest_quantiles(kind)} quantiles, not only {listing(tau)}. Add some to the "
            "model's tau, or use tr.es."
        )
    density = forecast_density(forecasts, kind, "all")
    means = [density.longrise(1 - p) if p > 0.5 else density.shortfall(p) for p in tau]
    shortfall = np.column_stack([mean.loc[forecasts.index] for mean in means])
    excess = np.maximum(outward(tau) * (shortfall - forecasts.quantiles), 0.0)
    return replace(forecasts, mean_excess=excess)


def with_outside_shortfall(forecasts: Forecasts, shortfall: Any, actual: Any) -> Forecasts:
    """With a user's frame of shortfalls, which is laid out as the quantiles were."""
    given = outside_forecasts(shortfall, actual, forecasts.horizon, "shortfall")
    if not (given.index.equals(forecasts.index) and np.array_equal(given.tau, forecasts.tau)):
        raise DataError(
            "shortfall must have a value for each quantile and no other. Give it the rows and the "
            "columns of quantiles."
        )
    excess = outward(given.tau) * (given.quantiles - forecasts.quantiles)
    for row, j in np.argwhere(excess < -1e-9 * np.abs(forecasts.quantiles).max())[:1]:
        raise DataError(
            f"At {forecasts.grid.label(forecasts.rows[row])} the shortfall for τ = "
            f"{given.tau[j]:g} is {given.quantiles[row, j]:g}, on the inner side of its quantile, "
            f"{forecasts.quantiles[row, j]:g}. Give both with the sign of the outcomes."
        )
    return replace(forecasts, mean_excess=np.maximum(excess, 0.0))


def shortfalls(forecasts: Forecasts) -> Floats:
    """Rows by quantiles."""
    assert forecasts.mean_excess is not None
    return forecasts.quantiles + outward(forecasts.tau) * forecasts.mean_excess


def shortfall_statistics(scored: Forecasts, seed: int = 0) -> pd.DataFrame:
    """A row for each quantile, and in a country panel for each unit."""
    if scored.units:
        each = {unit: shortfall_statistics(scored.of_unit(unit), seed) for unit in scored.units}
        return pd.concat(each, names=["unit"])
    scored, tau, rows = scored.thinned(), scored.tau, []
    assert scored.mean_excess is not None
    excess, forecast = excess_over_tail(scored.actual, scored.quantiles, tau), shortfalls(scored)
    realised = scored.quantiles + outward(tau) * excess
    for j, tail in enumerate(np.minimum(tau, 1 - tau)):
        row = {
            "beyond": np.count_nonzero(excess[:, j]),
            "forecast": forecast[:, j].mean(),
            "realised": realised[:, j].mean(),
        }
        seen, expected, level = (
            scored.spread(x[:, j]) for x in (excess, scored.mean_excess, forecast)
        )
        for name, test in shortfall_tests(
            seen, expected, level, tail, scored.horizon, seed
        ).items():
            row.update({name: test.statistic, f"{name} p": test.pvalue})
        rows.append(row)
    return pd.DataFrame(rows, pd.Index(tau, name="tau"))
