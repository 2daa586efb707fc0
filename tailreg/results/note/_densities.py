"""Densities that agree with the quantiles that a note quotes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tailreg.dates._grid import has_units
from tailreg.density._density import Density, densities

QUARTILES = [0.25, 0.75]
# The share of the outer quantiles' distance by which a density may miss a quoted quantile.
_MISS = 0.002
_MOST_ROUNDS = 30


def faithful_densities(cases: Sequence[pd.DataFrame], level: float, name: str) -> list[Density]:
    """For each frame of sorted quantiles, all of one kind: skew-t if it can be, else "interp"."""
    quoted, matched = sorted([level, 0.5, round(1 - level, 10)]), []
    for quantiles in cases:
        if (found := _skew_t_through(quantiles, quoted, name)) is None:
            return [densities(_as_density_takes(own), "interp", name=name) for own in cases]
        matched.append(found)
    return matched


def _skew_t_through(quantiles: pd.DataFrame, quoted: list[float], name: str) -> Density | None:
    """Least squares misses all five quantiles a little, so the quartiles give way in rounds."""
    if quoted[0] in QUARTILES:
        return None
    targets = quantiles[sorted([*quoted, *QUARTILES])].copy()
    exact = targets[quoted].to_numpy()
    for _ in range(_MOST_ROUNDS):
        density = densities(_as_density_takes(targets), "skewt", name=name)
        miss = np.abs(np.atleast_2d(density.ppf(quoted)) - exact).max(axis=1)
        if (miss <= _MISS * np.ptp(exact, axis=1)).all():
            return density
        targets[QUARTILES] = np.atleast_2d(density.ppf(QUARTILES))
    return None


def _as_density_takes(quantiles: pd.DataFrame) -> pd.Series | pd.DataFrame:
    return quantiles if has_units(quantiles.index) else quantiles.iloc[0]
