"""Giacomini and Rossi's (2010) test of equal accuracy at every point in time."""

from __future__ import annotations

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import significance, whole_number
from tailreg._support.streams import stream
from tailreg._support.types import Floats
from tailreg.backtest._forecasts import describe_origins, target_lines
from tailreg.backtest._scores import one_score
from tailreg.comparison._scoring import ComparisonScores
from tailreg.errors import ArgumentError, DataError
from tailreg.report import plots
from tailreg.report._contents import STARS_NOTE, Cell, Row, Section, stars
from tailreg.report._table import Table, Tabular
from tailreg.stats import _serial
from tailreg.stats._diebold_mariano import TESTS, loss_differences
from tailreg.stats._long_run import fewest_origins, long_run_variance

DRAWS = 10_000
# A finer random walk moves the critical values by less than the simulation's noise.
_MOST_STEPS = 500
_CLAIMS = {"less": "better than", "greater": "worse than", "two-sided": "different from"}


def rolling_statistics(differences: Floats, width: int, variance: Floats) -> Floats:
    """Standardised sums over each run of `width` rows. Identical losses give zero."""
    sums = np.cumsum(np.insert(differences, 0, 0.0, axis=0), axis=0)
    sums = sums[width:] - sums[:-width]
    certain = np.where(sums == 0, 0.0, np.copysign(np.inf, sums))
    scale = np.sqrt(width * variance)
    return np.where(scale > 1e-12 * np.abs(sums), _serial.quotient(sums, scale, 0.0), certain)


def extremity(path: Floats, alternative: str) -> Floats:
    """How far each value lies in the alternative's direction."""
    return {"less": -path, "greater": path, "two-sided": np.abs(path)}[alternative]


def null_draws(size: int, width: int, alternative: str, seed: int = 0) -> Floats:
    """Draws of the most extreme statistic when the models are equally accurate throughout."""
    steps = min(size, _MOST_STEPS)
    shocks = stream(seed).standard_normal((steps, DRAWS))
    path = rolling_statistics(shocks, max(round(width * steps / size), 1), np.ones(1))
    return extremity(path, alternative).max(axis=0)


class Fluctuation(Tabular):
    """The fluctuation test of each model against the benchmark, from `Comparison.fluctuation`.

    Examples
    --------
    >>> models = {"QAR": tr.rq("gdp_h1 ~ gdp", df), "Spread": tr.rq("gdp_h1 ~ spread", df)}
    >>> tr.compare(models, start="1980Q1").fluctuation("crps").path.tail(2).round(2)
    model   Spread
    origin
    2009Q1    0.70
    2009Q2    0.91
    """

    def __init__(
        self, comparison: ComparisonScores, score: Any, horizon: Any, window: Any, level: Any
    ) -> None:
        scored, names = comparison.by_horizon[comparison.horizon(horizon)], comparison.names
        score = one_score(score, scored.sample.tau)
        criteria, losses = scored.criteria, scored.losses(score)
        there, rivals = ~np.isnan(losses[:, 0]), np.arange(len(names)) != scored.benchmark
        if not rivals.any():
            raise ArgumentError("The fluctuation test needs a model besides the benchmark.")
        self._target = target_lines(comparison.forecasts[comparison.horizon(horizon)].values())
        sample = self._sample = scored.sample.take(there)
        size, spaced = len(sample.rows), sample.thinned()
        if size < fewest_origins(spaced.horizon):
            raise DataError(f"{size} origins are too few for the test. Use a longer sample.")
        self._criteria, self._score, self._width = criteria, score, _width(window, size)
        self._level = significance(level, "level")
        differences = loss_differences(losses[there][:, rivals], losses[there][:, ~rivals])
        variance = long_run_variance(spaced.spread(differences), spaced.horizon, criteria.test)
        path = rolling_statistics(differences, self._width, variance)
        self._path = pd.DataFrame(path, sample.index[self._width - 1 :], names[rivals])
        extremes = extremity(path, criteria.alternative)
        null = null_draws(size, self._width, criteria.alternative, criteria.seed)
        pvalues = (1 + (null[:, None] >= extremes.max(axis=0)).sum(axis=0)) / (len(null) + 1)
        self._peaks = extremes.argmax(axis=0)
        self._pvalues = np.where(differences.any(axis=0), pvalues, 1.0)
        self._critical = float(np.quantile(null, 1 - self._level))

    @property
    def path(self) -> pd.DataFrame:
        """The rolling statistic, dated by its window's last origin. Negative favours the model.

        Examples
        --------
        >>> models = [tr.rq("gdp_h1 ~ gdp", df), tr.rq("gdp_h1 ~ spread", df)]
        >>> tr.compare(models, start="2000Q1").fluctuation(window=20).path.tail(2).round(2)
        model   Model 2
        origin
        2009Q1     0.77
        2009Q2     1.36
        """
        return self._path.copy()

    @property
    def statistic(self) -> pd.Series:
        """Each model's most extreme value of `path`, in the direction of the alternative.

        Examples
        --------
        >>> models = [tr.rq("gdp_h1 ~ gdp", df), tr.rq("gdp_h1 ~ spread", df)]
        >>> tr.compare(models).fluctuation().statistic.round(2).to_dict()
        {'Model 2': -1.32}
        """
        values = self._path.to_numpy()[self._peaks, np.arange(len(self._peaks))]
        return pd.Series(values, self._path.columns, name="statistic")

    @property
    def pvalue(self) -> pd.Series:
        """Each model's p-value, by simulation.

        Examples
        --------
        >>> models = [tr.rq("gdp_h1 ~ gdp", df), tr.rq("gdp_h1 ~ spread", df)]
        >>> tr.compare(models).fluctuation().pvalue.round(1).to_dict()
        {'Model 2': 0.6}
        """
        return pd.Series(self._pvalues, self._path.columns, name="pvalue", copy=True)

    @property
    def critical_value(self) -> float:
        """The distance from zero that the path must pass to reject.

        Examples
        --------
        >>> models = [tr.rq("gdp_h1 ~ gdp", df), tr.rq("gdp_h1 ~ spread", df)]
        >>> round(tr.compare(models).fluctuation().critical_value, 1)
        2.7
        """
        return self._critical

    def summary(self) -> Table:
        """The test as a table.

        Returns
        -------
        Table
            Each model's statistic and p-value.

        Examples
        --------
        >>> models = [tr.rq("gdp_h1 ~ gdp", df), tr.rq("gdp_h1 ~ spread", df)]
        >>> tr.compare(models, start="1980Q1").fluctuation().summary().to_frame().round(1)
                 Statistic  p-value Window ends
        Model 2       -0.6      0.9      2000Q2
        """
        criteria, dates = self._criteria, self._path.index[self._peaks]
        rows = [
            Row(str(name), [Cell(value, stars(p)), Cell(round(p, 3)), Cell(str(date))])
            for (name, value), p, date in zip(
                self.statistic.items(), self._pvalues, dates, strict=True
            )
        ]
        claim = _CLAIMS[criteria.alternative]
        header = [
            *self._target,
            ("Score", self._score.label),
            ("Alternative", f"at some time {claim} {criteria.benchmark}"),
            ("Sample", f"{describe_origins(self._sample)}, in windows of {self._width}"),
        ]
        notes = [
            f"The most extreme rolling statistic, with {TESTS[criteria.test]}; a negative one "
            f"favours the model. The {100 * self._level:g}% critical value is "
            f"{self._critical:.2f} from zero. {STARS_NOTE}"
        ]
        columns = ["Statistic", "p-value", "Window ends"]
        return Table("Fluctuation test", columns, [Section(rows)], header, notes)

    def plot(
        self, *, start: Any = None, end: Any = None, recessions: Any = None, ax: Any = None
    ) -> Any:
        """Draw the rolling statistics against the critical value.

        Parameters
        ----------
        start, end : date, optional
            The span to show.
        recessions : optional
            The periods to shade, as in `Backtest.plot`.
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.axes.Axes
            What was drawn on.

        Examples
        --------
        >>> models = [tr.rq("gdp_h1 ~ gdp", df), tr.rq("gdp_h1 ~ spread", df)]
        >>> ax = tr.compare(models, start="1980Q1").fluctuation().plot()
        """
        signs = {"less": [-1], "greater": [1], "two-sided": [-1, 1]}[self._criteria.alternative]
        return plots.lines(
            self._path,
            reference=0,
            critical=[sign * self._critical for sign in signs],
            critical_label=f"{100 * self._level:g}% critical value",
            title=f"Fluctuation test of {self._score.label} at horizon {self._sample.horizon}",
            xlabel=f"Last of {self._width} origins",
            ylabel=f"Statistic (negative: beats {self._criteria.benchmark})",
            start=start,
            end=end,
            recessions=recessions,
            ax=ax,
        )


def _width(window: Any, size: int) -> int:
    is_share = isinstance(window, Real) and 0 < float(window) < 1
    width = max(round(window * size), 2) if is_share else whole_number(window, "window", 2)
    if width > size:
        raise ArgumentError(f"window={window} is longer than the {size} origins. Shorten it.")
    return width
