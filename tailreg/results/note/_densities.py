"""Densities that agree with the quantiles that a note quotes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tailreg.dates._grid import has_units
from tailreg.density._density import Density, densities

_QUARTILES = [0.25, 0.75]
# The share of the outer quantiles' distance by which a density may miss a quoted quantile.
_MISS = 0.002
_MOST_ROUNDS = 30


def shown_levels(level: float) -> list[float]:
    return sorted({level, round(1 - level, 10), 0.5, *_QUARTILES})


def faithful_densities(cases: Sequence[pd.DataFrame], level: float, name: str) -> list[Density]:
    """For each frame of sorted quantiles, all of one kind: skew-t if it can be, else "interp"."""
    matched = []
    for quantiles in cases:
        shown = quantiles[shown_levels(level)]
        # Where the quantiles are too lopsided for a skew-t, the other tail gives way too.
        choices = ([level, 0.5, round(1 - level, 10)], [level, 0.5])
        found = next(filter(None, (_skew_t_through(shown, own, name) for own in choices)), None)
        if found is None:
            return [densities(_as_density_takes(own), "interp", name=name) for own in cases]
        matched.append(found)
    return matched


def _skew_t_through(quantiles: pd.DataFrame, exact: list[float], name: str) -> Density | None:
    """Least squares misses every quantile a little, so all but the `exact` give way in rounds."""
    if quantiles.shape[1] < 4:
        return None
    targets, free = quantiles.copy(), quantiles.columns.drop(exact).tolist()
    allowed = _MISS * np.ptp(quantiles.to_numpy(), axis=1)
    for _ in range(_MOST_ROUNDS):
        density = densities(_as_density_takes(targets), "skewt", name=name)
        miss = np.atleast_2d(density.ppf(exact)) - quantiles[exact].to_numpy()
        if (np.abs(miss).max(axis=1) <= allowed).all():
            return density
        targets[free] = np.atleast_2d(density.ppf(free))
    return None


def _as_density_takes(quantiles: pd.DataFrame) -> pd.Series | pd.DataFrame:
    return quantiles if has_units(quantiles.index) else quantiles.iloc[0]
