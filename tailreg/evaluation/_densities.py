"""Densities through a backtest's quantiles."""

from __future__ import annotations

import numpy as np
import pandas as pd

from tailreg._support.types import Floats
from tailreg.density._density import densities, levels_needed
from tailreg.evaluation._forecasts import Forecasts
from tailreg.evaluation._scores import positions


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
