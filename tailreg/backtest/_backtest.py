"""Out-of-sample forecasts and their outcomes."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import whole_number
from tailreg._support.facade import Facade, wrap
from tailreg._support.notices import once_each
from tailreg._support.types import Floats
from tailreg.backtest._calibration import CAUTION, calibrated
from tailreg.backtest._densities import at_outcomes, forecast_density
from tailreg.backtest._file import format_version, stored_forecasts
from tailreg.backtest._forecasts import Forecasts, Provenance
from tailreg.backtest._hit_options import HitOptions, dated_regressors
from tailreg.backtest._outside import outside_forecasts
from tailreg.backtest._scores import chosen_scores
from tailreg.backtest._selection import Selection
from tailreg.backtest._tests import BacktestTests
from tailreg.backtest._units import asks_by_unit, each_unit
from tailreg.backtest._views import forecast_table, plot_forecasts
from tailreg.density._density import Density
from tailreg.io import _storage
from tailreg.io._storage import names_a_table
from tailreg.report._table import Table, Tabular
from tailreg.stats._dynamic_quantile import CONDITIONAL_LAGS


class Backtest(Facade[Forecasts], Tabular):
    """Quantile forecasts by origin, with their outcomes.

    `Fit.backtest`, `Backtest.from_frame`, `tr.combine` and `tr.load` make one. Origins whose
    outcomes are not known yet keep their forecasts, and take no part in scores and tests.

    Examples
    --------
    >>> backtest = tr.rq("gdp_h4 ~ gdp + spread", df).backtest("1990Q1")
    >>> backtest.quantiles.shape, int(backtest.actual.isna().sum())
    ((79, 5), 4)
    """

    _source = (
        "A Backtest comes from fit.backtest(start), or from "
        "Backtest.from_frame(quantiles, actual, horizon) for forecasts made elsewhere."
    )

    @classmethod
    def from_frame(cls, quantiles: Any, actual: Any, horizon: int) -> Backtest:
        """Take forecasts that were made elsewhere, such as a survey's.

        Parameters
        ----------
        quantiles : DataFrame
            A row for each origin, and columns named by level, as 0.05 or "5%". They are kept as
            given, crossed or not. A row that lacks a quantile is left out.
        actual : Series or array_like
            The outcomes, dated at the origin of their forecast, NaN where not known. A Series
            is joined by date.
        horizon : int
            The number of periods until an outcome is known. As in a model's data, a period is
            the spacing of the rows: those of `quantiles` and `actual` together.

        Examples
        --------
        >>> survey = pd.DataFrame({0.1: -1.0, 0.5: 3.0, 0.9: 7.0}, index=df.index[-40:])
        >>> tr.Backtest.from_frame(survey, df["gdp"].shift(-1), horizon=1).nobs
        39
        """
        name = getattr(actual, "name", None)
        about = Provenance() if name is None else Provenance(label=str(name))
        return wrap(cls, replace(outside_forecasts(quantiles, actual, horizon), about=about))

    @property
    def quantiles(self) -> pd.DataFrame:
        """The forecasts: origins by quantiles.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ spread", df).backtest("1990Q1").quantiles.shape
        (79, 5)
        """
        return self._state.by_tau(self._state.quantiles)

    @property
    def actual(self) -> pd.Series:
        """The outcomes, dated at their origins; NaN where not known.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ spread", df).backtest("1990Q1").actual.last_valid_index()
        Period('2008Q3', 'Q-DEC')
        """
        return self._state.outcomes()

    @property
    def horizon(self) -> int:
        """The number of periods from an origin until its outcome is known.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ spread", df).backtest("1990Q1").horizon
        4
        """
        return self._state.horizon

    @property
    def tau(self) -> Floats:
        """The quantile levels.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ spread", df).backtest("1990Q1").tau.tolist()
        [0.05, 0.25, 0.5, 0.75, 0.95]
        """
        return self._state.tau.copy()

    @property
    def nobs(self) -> int:
        """The number of forecasts whose outcomes are known.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ spread", df).backtest("1990Q1").nobs
        75
        """
        return int(self._state.known.sum())

    @property
    def params(self) -> pd.DataFrame:
        """Coefficients, with a row for each (origin, tau) and a column for each term.

        NaN marks a term that is not in that origin's model, and 0 one that the lasso left out.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ spread", df).backtest("1990Q1").params.loc["2008Q3"].shape
        (5, 2)
        """
        return self._state.params_frame()

    @property
    def tuning(self) -> pd.DataFrame:
        """Penalties, lag orders, shrinkage, weights and shifts, by (origin, tau).

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ spread", df).backtest("1990Q1").calibrate().tuning.shape
        (395, 1)
        """
        return self._state.tuning_frame()

    def forecast(self) -> pd.DataFrame:
        """The quantiles from the latest origin: one row, or one for each unit.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ spread", df).backtest("1990Q1").calibrate().forecast().index[0]
        Period('2009Q3', 'Q-DEC')
        """
        latest = self._state.take(self._state.only(None))
        return latest.by_tau(latest.quantiles)

    def scores(self, scores: Any = None, *, by: str | None = None) -> pd.Series | pd.DataFrame:
        """Mean scores over the origins whose outcomes are known.

        Parameters
        ----------
        scores : str or list of str, optional
            ``"qs"`` (the quantile scores; one is ``"qs-0.05"``), ``"crps"``, ``"crps-left"``,
            ``"crps-right"``, ``"crps-center"``, ``"crps-tails"``, ``"interval"`` (the widest
            central one; another is ``"interval-50"``), ``"rmse"`` (of the median), ``"log"`` (of
            the skew-t; also ``"log-kernel"`` and ``"log-interp"``) and ``"pseudo-r2"``. For the
            last two, higher is better. By default the quantile scores and, with three quantiles
            or more, the five CRPS.
        by : "unit", optional
            For a country panel: a row for each unit.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ spread", df).backtest("1990Q1").scores(["qs-0.05", "crps"]).index
        Index(['qs-0.05', 'crps'], dtype=..., name='score')
        """
        scored, chosen = self._state.scored(), chosen_scores(scores, self._state.tau)
        if asks_by_unit(scored, by):
            frame = each_unit(scored, lambda own: {score.name: score.of(own) for score in chosen})
            return frame.rename_axis(columns="score")
        with once_each():
            values = {score.name: score.of(scored) for score in chosen}
        return pd.Series(values, name=self._state.about.label).rename_axis("score")

    def losses(self, scores: Any = None) -> pd.DataFrame:
        """Each origin's loss under each of `scores`, ready for `tr.dm_test`.

        Lower is better in every column: ``"log"`` and ``"pseudo-r2"`` have their signs reversed,
        and ``"rmse"`` holds squared errors.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ spread", df).backtest("1990Q1").losses("qs").shape
        (78, 5)
        """
        scored, chosen = self._state.scored(), chosen_scores(scores, self._state.tau)
        with once_each():
            losses = {score.name: score.as_loss(score.terms(scored)) for score in chosen}
        columns = pd.Index(list(losses), name="score")
        return scored.grid.frame(np.column_stack(list(losses.values())), scored.rows, columns)

    def hits(self) -> pd.DataFrame:
        """True where the outcome is at or below the quantile, for the known outcomes.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ spread", df).backtest("1990Q1").hits().shape
        (78, 5)
        """
        scored = self._state.scored()
        return scored.by_tau(scored.hits().reshape(-1, len(scored.tau))[scored.rows] == 1)

    def coverage(self, *, by: str | None = None) -> pd.Series | pd.DataFrame:
        """The share of outcomes at or below each quantile, which should be near its level.

        Parameters
        ----------
        by : "unit", optional
            For a country panel: a row for each unit.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ spread", df).backtest("1990Q1").coverage().is_monotonic_increasing
        True
        """
        if asks_by_unit(self._state, by):
            return self.hits().groupby(level="unit", sort=False).mean()
        return self.hits().mean().rename("coverage")

    def pit(self, kind: str = "interp") -> pd.Series:
        """The probability that each origin's density gave to its outcome or less.

        The default density passes through the quantiles, so its PITs agree with the hits.

        Examples
        --------
        >>> bool(tr.rq("gdp_h1 ~ spread", df).backtest("1990Q1").pit().between(0, 1).all())
        True
        """
        scored = self._state.scored()
        return scored.grid.series(at_outcomes(scored, kind, "cdf"), scored.rows, "pit")

    def tests(
        self,
        kind: str = "interp",
        seed: int = 0,
        *,
        dq: str = "asymptotic",
        lags: int = CONDITIONAL_LAGS,
        regressors: Any = None,
    ) -> BacktestTests:
        """Dynamic quantile tests, and tests that the PITs are uniform and uncorrelated.

        Parameters
        ----------
        kind : {"interp", "skewt", "kernel"}
            The density behind the PITs.
        seed : int
            For the PITs' block bootstrap at horizons above 1, and for simulated p-values.
        dq : {"asymptotic", "simulated", "bartlett"}
            By default the dynamic quantile statistics are set against a chi-squared law, with
            which they reject too often in the tails and at long horizons. ``"simulated"`` sets
            them against those of right forecasts, and keeps its size.
            ``"bartlett"`` has the variance of Brownlees, Pavanello and Souza.
        lags : int
            The number of past hits in DQC, from the latest that is known at the origin.
        regressors : Series or DataFrame, optional
            More regressors for DQC, each dated by the origin at which it is known: an indicator,
            say, or the forecast itself. DQC leaves out an origin that lacks one.

        Returns
        -------
        BacktestTests
            With `statistics` and `pvalues` (DQU and DQC by quantile), `pit` and `band`.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ spread", df).backtest("1980Q1").tests().pvalues.shape
        (2, 5)
        """
        scored = self._state.scored()
        options = HitOptions.of(
            dq, lags, dated_regressors(regressors, scored.calendar, scored.averaged().index)
        )
        return BacktestTests(scored, kind, whole_number(seed, "seed", 0), options)

    def density(
        self, kind: str = "skewt", at: Any = "all", *, unit: Any = None, **options: Any
    ) -> Density:
        """Out-of-sample densities: for every origin, for one, or with `at=None` for the latest.

        They are fitted to the backtest's own quantiles, so ``"kernel"`` wants a backtest at
        0.05, 0.10, ..., 0.95. The options are those of `tr.fit_density`.

        Parameters
        ----------
        unit : optional
            One unit of a country panel. By default, all.

        Examples
        --------
        >>> backtest = tr.rq("gdp_h4 ~ spread", df).backtest("2005Q1")
        >>> len(backtest.density().shortfall(0.05))
        19
        """
        forecasts = self._state if unit is None else self._state.of_units(unit)
        return forecast_density(forecasts, kind, at, **options)

    def between(self, start: Any = None, end: Any = None) -> Backtest:
        """The origins from `start` to `end`. Nothing is refitted.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ spread", df).backtest("1990Q1").between("2000", "2006").nobs
        28
        """
        return wrap(Backtest, self._state.take(self._state.period(start, end)))

    def without(self, start: Any, end: Any = None) -> Backtest:
        """All but the origins from `start` to `end`; with no `end`, all but the period `start`.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ spread", df).backtest("2000Q1", "2004Q4").without("2001").nobs
        16
        """
        kept = self._state.period(start, start if end is None else end, inside=False)
        return wrap(Backtest, self._state.take(kept))

    def select(self, units: Any) -> Backtest:
        """Some units of a country panel. Nothing is refitted.

        Parameters
        ----------
        units : label or list of labels
            One label gives the backtest of a single series, and a list a smaller panel.

        Returns
        -------
        Backtest

        Examples
        --------
        >>> fit = tr.rq("y_h1 ~ y + fe(unit)", tr.stack(y=df[["gdp", "infl"]]))
        >>> fit.backtest("2000Q1").select("infl").nobs
        38
        """
        return wrap(Backtest, self._state.of_units(units))

    def selection(self) -> Selection:
        """How often each predictor was in the model, and its mean coefficient, by quantile.

        Returns
        -------
        Selection
            With `frequency`, `coefficient` and `plot`. A column that `targeted` picked counts
            as in the model, with the coefficient that its lasso gave it.

        Examples
        --------
        >>> selection = tr.rq("gdp_h1 ~ gdp + lasso(X)", df).backtest("2005Q1").selection()
        >>> selection.frequency.shape
        (11, 5)
        """
        return Selection(self._state)

    def calibrate(self, window: int | str | None = "auto", caution: float = CAUTION) -> Backtest:
        """Shift each quantile by its own past errors, so that it is hit as often as it should be.

        At origin t, the tau-quantile moves by the tau-quantile of its errors from origins up to
        t-h. The shifted quantiles are sorted, and `tuning` holds the shifts.

        Parameters
        ----------
        window : int, None or "auto"
            The periods of errors to use; None uses all. "auto" is 60, or 3/tau in farther tails.
        caution : float
            With n errors known, a shift is damped by n / (n + caution * h). 0 damps nothing.

        Examples
        --------
        >>> backtest = tr.rq("gdp_h1 ~ gdp + spread", df).backtest("1975Q1")
        >>> backtest.calibrate().tuning.columns.tolist()
        ['shift']
        """
        return wrap(Backtest, calibrated(self._state, window, caution).sorted())

    def summary(self, scores: Any = None, *, by: str | None = None) -> Table:
        """Scores, coverage and the dynamic quantile tests, beside the latest forecast.

        Parameters
        ----------
        by : "unit", optional
            For a country panel: a row for each unit.

        Examples
        --------
        >>> backtest = tr.rq("gdp_h1 ~ spread", df).backtest("1990Q1")
        >>> backtest.summary(scores=["crps", "rmse"]).to_frame().index[-1]
        'RMSE of the median'
        """
        with once_each():
            return forecast_table(self._state, scores, by)

    def plot(self, kind: str = "fan", *, ax: Any = None, **options: Any) -> Any:
        """Draw the backtest, and return the Axes.

        Parameters
        ----------
        kind : str
            ``"fan"``: forecasts and outcomes. ``"hits"``: the outcomes beyond one quantile
            (`tau=`). ``"pit"``: the PITs' distribution with its band (`density=`, `level=`).
            ``"coef"`` (`term=`) and ``"tuning"`` (`name=`): paths over the origins.
            ``"selection"`` (`tau=`, `top=`): a heat map. ``"density"`` (`density=`, `at=`).
            A country panel is drawn unit by unit unless `unit=` picks one, and adds
            ``"heatmap"`` (`tau=`).
        ax : matplotlib.axes.Axes, optional
        **options
            Those above, and `recessions=` for the fan, the hits and the paths.

        Examples
        --------
        >>> ax = tr.rq("gdp_h4 ~ spread", df).backtest("1990Q1").plot("hits", tau=0.05)
        """
        return plot_forecasts(self._state, kind, ax, options)

    def save(self, path: str | os.PathLike[str], **options: Any) -> None:
        """Write the whole backtest to a file that `tr.load` reads.

        A name that ends like a table's (tex, html, md, txt, csv or xlsx) gets the summary table
        instead, as with any other result. A failure leaves an earlier file as it was.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ spread", df).backtest("1990Q1").save("spread.tailreg")
        """
        if options or names_a_table(path):
            super().save(path, **options)
        else:
            _storage.write(
                path, "backtest", *stored_forecasts(self._state), format_version([self._state])
            )
