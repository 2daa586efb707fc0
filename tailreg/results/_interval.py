"""How precisely a forecast's quantiles are estimated."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from tailreg._support.checks import probability
from tailreg._support.notices import held
from tailreg._support.parallel import one_blas_thread
from tailreg._support.types import Floats, Ints
from tailreg.errors import ArgumentError
from tailreg.estimation._resampling import RowResampling, panel_block_length
from tailreg.estimation._specification import Solution, Specification
from tailreg.results._coefficients import Coefficients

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
        return _from_errors(coefficients, rows, level, se) + solution.design.offset[rows, None]
    # The coefficients' errors leave out those of the absorbed intercepts.
    if se not in (None, "boot"):
        raise ArgumentError("With fe(), a forecast's interval is a bootstrap's. Leave se= out.")
    pieces = solution.pieces
    if any(c.block for p in pieces for c in p.sample.info):
        return np.full((2, len(rows), len(solution.tau)), np.nan)
    return refitted_ends(spec, solution, rows, level)


def refitted_ends(spec: Specification, solution: Solution, rows: Ints, level: float) -> Floats:
    """From refits on the blocks of dates that give the coefficients' errors."""
    window, resampling = solution.window, RowResampling.of_sample(solution.pieces[0].sample)
    spec, draws = replace(spec, estimator=spec.estimator.for_resampling()), []
    with held(), one_blas_thread():
        for times in resampling.times(_RESAMPLES):
            train = window.train.repeat(times[resampling.places])
            draws.append(spec.solve(replace(window, train=train)).predict(rows))
    # A short unit is absent from some resamples.
    variance = np.ma.masked_invalid(draws).var(axis=0, ddof=1).filled(np.nan)
    df = max((resampling.blocks or len(window.train)) - 1, 1)
    reach = stdtrit(df, (1 + level) / 2) * np.sqrt(resampling.inflation * variance)
    return solution.predict(rows) + np.array([-reach, reach])


def _from_errors(coefficients: Coefficients, rows: Ints, level: float, se: str | None) -> Floats:
    """A kind of errors that the user chose is taken as it is."""
    sample = coefficients.pieces[0].sample
    is_chosen = se is not None or getattr(coefficients.estimator, "se", None) is not None
    se = se if is_chosen else coefficients.kind_for_forecasts()
    bands = [coefficients.quantile_band(int(row), level, se) for row in rows]
    ends = np.array([[band.lower for band in bands], [band.upper for band in bands]])
    if is_chosen or sample.horizon <= 1 or bands[0].blocks is not None:
        return ends
    # Overlapping targets leave few independent blocks, so the standard error is itself noisy.
    # Student's t allows for that, on the blocks that a country panel would have.
    dates = len(np.unique(sample.grid.periods(sample.window.train)))
    df = max(dates // panel_block_length(dates, sample.horizon) - 1, 1)
    stretch = stdtrit(df, (1 + level) / 2) / ndtri((1 + level) / 2) * np.sqrt(1 + 1 / df)
    return ends.mean(axis=0) + stretch * (ends - ends.mean(axis=0))
