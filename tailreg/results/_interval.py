"""How precisely a forecast's quantiles are estimated."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tailreg._support.checks import probability
from tailreg._support.notices import held
from tailreg._support.parallel import one_blas_thread
from tailreg._support.streams import stream
from tailreg._support.types import Floats, Ints
from tailreg.errors import ArgumentError
from tailreg.estimation._specification import Solution, Specification
from tailreg.results._coefficients import Coefficients
from tailreg.stats._bootstrap import block_length, circular_blocks

_RESAMPLES = 200


def coverage(interval: object) -> float:
    if isinstance(interval, bool | str):
        raise ArgumentError(f"interval is a coverage, such as 0.9; not {interval!r}.")
    level = probability(interval, "interval")
    if level < 0.5:
        raise ArgumentError(f"interval is a coverage. Did you mean {1 - level:g}?")
    return level


def with_ends(estimate: pd.DataFrame, lower: pd.DataFrame, upper: pd.DataFrame) -> pd.DataFrame:
    """A row for each origin and quantile. Sorting each end keeps it on its side of the estimate."""
    named = {"estimate": estimate, "lower": lower, "upper": upper}
    rows, tau = estimate.index.repeat(estimate.shape[1]), np.tile(estimate.columns, len(estimate))
    levels = [rows.get_level_values(k) for k in range(rows.nlevels)]
    index = pd.MultiIndex.from_arrays([*levels, tau], names=[*rows.names, "tau"])
    return pd.DataFrame({k: np.sort(x.to_numpy()).ravel() for k, x in named.items()}, index)


def quantile_ends(
    spec: Specification, coefficients: Coefficients, rows: Ints, level: float, se: str | None
) -> Floats:
    """The lower and the upper ends, each rows by quantiles; NaN where none is valid."""
    solution = coefficients.solution
    has_effects = any(part.groups for part in solution.design.parts)
    if not has_effects or solution.pieces[0].estimate.is_recursive:
        bands = [coefficients.quantile_band(int(row), level, se) for row in rows]
        ends = np.array([[band.lower for band in bands], [band.upper for band in bands]])
        return ends + solution.design.offset[rows, None]
    # The coefficients' errors leave out those of the absorbed intercepts.
    if se not in (None, "boot"):
        raise ArgumentError("With fe(), a forecast's interval is a bootstrap's. Leave se= out.")
    pieces = solution.pieces
    if any(c.block for p in pieces for c in p.sample.info):
        return np.full((2, len(rows), len(solution.tau)), np.nan)
    centre, reach = solution.predict(rows), ndtri((1 + level) / 2) * _spread(spec, solution, rows)
    return np.array([centre - reach, centre + reach])


def _spread(spec: Specification, solution: Solution, rows: Ints) -> Floats:
    """The quantiles' standard deviation over refits on blocks of dates, all units together."""
    window = solution.window
    periods, dates = np.unique(spec.design.grid.periods(window.train), return_inverse=True)
    length = block_length(len(periods), 2 * spec.design.horizon, fewest_blocks=4)
    draws = []
    with held(), one_blas_thread():
        for drawn in circular_blocks(len(periods), length, _RESAMPLES, stream(spec.seed)):
            train = window.train.repeat(np.bincount(drawn, minlength=len(periods))[dates])
            draws.append(spec.solve(replace(window, train=train)).predict(rows))
    # A short unit is absent from some resamples.
    return np.ma.masked_invalid(draws).std(axis=0, ddof=1).filled(np.nan)
