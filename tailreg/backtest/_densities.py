"""Densities through a backtest's quantiles."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.types import Floats
from tailreg.backtest._forecasts import Forecasts
from tailreg.density._density import Density, densities
from tailreg.density._kinds import levels_needed
from tailreg.stats._scores import positions


def quantiles_for(forecasts: Forecasts, kind: str) -> pd.DataFrame:
    """The quantiles that `Fit.density` would use, if the forecasts have them; otherwise all."""
    frame = forecasts.by_tau(forecasts.quantiles)
    found = positions(forecasts.tau, levels_needed(kind, forecasts.tau))
    return frame if found is None else frame.iloc[:, found]


def at_outcomes(forecasts: Forecasts, kind: str, function: str) -> Floats:
    """Each origin's "cdf" or "logpdf" at its outcome."""
    quantiles = quantiles_for(forecasts, kind)
    outcomes = pd.Series(forecasts.actual, index=quantiles.index)
    return np.array(getattr(densities(quantiles, kind), function)(outcomes))


def forecast_density(forecasts: Forecasts, kind: str, at: Any, **options: Any) -> Density:
    """For one origin, for "all", or with None for the latest."""
    every = isinstance(at, str) and at == "all"
    if not every:
        forecasts = forecasts.take([-1] if at is None else forecasts.only(at))
    quantiles = quantiles_for(forecasts, kind)
    notes = ["Out of sample: from what was known at the origin."]
    name = forecasts.about.target or forecasts.about.label
    return densities(quantiles if every else quantiles.iloc[0], kind, notes, name, **options)
