"""The state of a whole panel over time: how much of it is in its tail, and how volatile it is."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import probability, whole_number
from tailreg._support.notices import once_each
from tailreg._support.parallel import checked_jobs
from tailreg._support.types import Floats
from tailreg.errors import DataError
from tailreg.formula._design import Recipe
from tailreg.models.lsr._estimator import LocationScale, LocationScaleEstimate
from tailreg.stats import _serial
from tailreg.study._execution import execute
from tailreg.study._model import OpenModel, autoregression
from tailreg.study._study import TASK_SIZE, Study
from tailreg.study._targets import Targets


def tail_share(targets: Any, tau: float = 0.05) -> pd.Series:
    """The percentage of series that lie below their own quantile, period by period.

    The quantiles are those of the whole sample, so this describes the past and forecasts nothing.

    Parameters
    ----------
    targets : DataFrame
        A column for each series. One that is missing in a period does not count there.
    tau : float

    Returns
    -------
    Series
        A percentage for each period.

    Examples
    --------
    >>> tr.tail_share(X)["2008Q2":"2009Q1"].round().tolist()
    [10.0, 20.0, 20.0, 40.0]
    """
    panel, level = _finite(targets), probability(tau, "tau")
    values = panel.values[~np.isnan(panel.values).all(axis=1)]
    below = values < np.nanquantile(values, level, axis=1, keepdims=True)
    shares = _serial.mean(np.where(np.isnan(values), np.nan, 100 * below))
    return pd.Series(shares, panel.calendar.index, name="tail_share").dropna()


def panel_volatility(
    targets: Any, factors: int = 4, *, n_jobs: int | None = None, progress: bool | None = None
) -> pd.DataFrame:
    """The panel's average GARCH volatility over time, in whole-sample standard deviations.

    Each standardised series is regressed on its own last value and the panel's last principal
    components, with GARCH(1,1) errors: ``tr.lsr("y_h1 ~ y + pc(targets, factors)")``.

    Parameters
    ----------
    targets : DataFrame
        A column for each series.
    factors : int
        The number of principal components, which may be 0.
    n_jobs, progress
        As in `tr.compare_panel`.

    Returns
    -------
    DataFrame
        `average` is the root of the mean conditional variance over series; `lower` and `upper` are
        the quartiles of their volatilities. A row is dated by the period whose volatility it gives.

    Examples
    --------
    >>> tr.panel_volatility(X, factors=1).tail(2).round(1)
            average  lower  upper
    2009Q2      1.5    0.9    1.7
    2009Q3      1.4    0.9    1.6
    """
    count, n_jobs = whole_number(factors, "factors", 0), checked_jobs(n_jobs)
    with once_each():
        panel = _finite(targets)
        values, index = panel.values.T, panel.calendar.index
        centred = values - _serial.mean(values)
        variance = _serial.quotient(np.nansum(centred**2, axis=0), _serial.count(values) - 1, 0.0)
        panel = replace(panel, values=_serial.quotient(centred, np.sqrt(variance), 0.0).T)
        dataset = panel.no_data.with_outside({"targets": pd.DataFrame(values, index, panel.names)})
        formula = autoregression(f"pc(targets, {count})") if count else autoregression()
        model = OpenModel("GARCH", Recipe(formula, dataset), LocationScale(), (0.5,))
        study = _Volatility(panel, [model], [1])
        volatility = execute(study, n_jobs, progress).values[0][0, :, :-1]
    known = ~np.isnan(volatility).all(axis=0)
    volatility = volatility[:, known]
    lower, upper = np.nanquantile(volatility, [0.25, 0.75], axis=0)
    columns = {"average": np.sqrt(_serial.mean(volatility**2)), "lower": lower, "upper": upper}
    return pd.DataFrame(columns, index[1:][known])


class _Volatility(Study):
    """A cell gives the standard deviation of the next period, at each origin."""

    def check_cell(self, model: int, horizon: int, series: int) -> None:
        spec = self.specification(model, horizon, series, anonymous=True)
        next(spec.samples(spec.design.whole_sample(), {}))
        self.task_sizes[model] = TASK_SIZE

    def cell(self, model: int, horizon: int, series: int) -> Floats:
        spec = self.specification(model, horizon, series, anonymous=True)
        (piece,) = spec.solve(spec.design.whole_sample()).pieces
        assert isinstance(piece.estimate, LocationScaleEstimate)
        _, spread = piece.estimate.moments(piece.sample.parts, spec.design.y)
        rows = piece.sample.window.train
        return self.targets.narrowed(spread[rows], rows, spec.design.calendar)


def _finite(targets: Any) -> Targets:
    panel = Targets.of(targets)
    for series, row in np.argwhere(np.isinf(panel.values))[:1]:
        raise DataError(
            f"{panel.names[series]} is infinite at {panel.calendar.label(row)}. Correct the "
            "value, or set it to NaN."
        )
    if np.isnan(panel.values).all():
        raise DataError("targets has no values.")
    return panel
