"""Densities through a backtest's quantiles."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import listing, quantile_levels
from tailreg._support.types import Floats
from tailreg.backtest._forecasts import Forecasts
from tailreg.density._density import Density, densities, model_density
from tailreg.density._kernel import BANDWIDTH_RULES
from tailreg.density._kinds import levels_needed
from tailreg.errors import ArgumentError
from tailreg.stats._scores import positions


def kind_and_options(name: Any) -> tuple[Any, dict[str, Any]]:
    """A kernel's name may end with its bandwidth, as "kernel-mad" and "kernel-0.5" do."""
    if not isinstance(name, str) or not name.startswith("kernel-"):
        return name, {}
    ending = name.removeprefix("kernel-")
    if ending in BANDWIDTH_RULES:
        return "kernel", {"bandwidth": ending}
    width = pd.to_numeric(ending, errors="coerce")
    if not 0 < width < np.inf:
        raise ArgumentError(
            f"The bandwidth in {name!r} must be a positive number, or one of the rules "
            f"{listing(BANDWIDTH_RULES)}."
        )
    return "kernel", {"bandwidth": float(width)}


def _quantiles(forecasts: Forecasts, levels: Floats) -> pd.DataFrame:
    """Those at the levels that `Fit.density` would use, if all are there; otherwise all."""
    frame = forecasts.by_tau(forecasts.quantiles)
    found = positions(forecasts.tau, levels)
    return frame if found is None else frame.iloc[:, found]


def at_outcomes(forecasts: Forecasts, kind: str, function: str) -> Floats:
    """Each origin's "cdf" or "logpdf" at its outcome."""
    kind, options = kind_and_options(kind)
    quantiles = _quantiles(forecasts, levels_needed(kind, forecasts.tau)).loc[forecasts.index]
    outcomes = pd.Series(forecasts.actual, index=quantiles.index)
    return np.array(getattr(densities(quantiles, kind, **options), function)(outcomes))


def forecast_density(forecasts: Forecasts, kind: str, at: Any, **options: Any) -> Density:
    """For one origin, for "all", or with None for the latest."""
    every = isinstance(at, str) and at == "all"
    if not every:
        forecasts = forecasts.take(forecasts.only(at))
    kind, named = kind_and_options(kind)
    asked = options.get("tau")
    if asked is not None and not isinstance(asked, str):
        for level in np.setdiff1d(quantile_levels(asked), forecasts.tau):
            there = listing(forecasts.tau, 20)
            raise ArgumentError(f"The forecasts have no {level:g} quantile. Name some of {there}.")

    def at_levels(levels: Floats) -> pd.Series | pd.DataFrame:
        quantiles = _quantiles(forecasts, levels)
        return quantiles if every or forecasts.units else quantiles.iloc[0]

    notes = ["Out of sample: from what was known at the origin."]
    name = forecasts.about.target or forecasts.about.label
    return model_density(at_levels, forecasts.tau, kind, notes, name, named | options)
