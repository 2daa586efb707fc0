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
from tailreg.backtest._shortfall import (
    DENSITY,
    shortfall_statistics,
    shortfalls,
    with_outside_shortfall,
    with_shortfall,
)
from tailreg.backtest._tests import BacktestTests
from tailreg.backtest._units import asks_by_unit, each_unit
from tailreg.backtest._views import forecast_table, plot_forecasts
from tailreg.dates._spans import Span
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
    >>> backtest.coverage().round(2).to_dict()
    {0.05: 0.05, 0.25: 0.27, 0.5: 0.61, 0.75: 0.95, 0.95: 1.0}
    """

    _source = (
        "A Backtest comes from fit.backtest(start), or from "
        "Backtest.from_frame(quantiles, actual, horizon) for forecasts made elsewhere."
    )

    @classmethod
    def from_frame(
        cls, quantiles: Any, actual: Any, horizon: int, *, shortfall: Any = None
    ) -> Backtest:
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
        shortfall : DataFrame, optional
            The expected shortfall beyond each quantile, laid out as `quantiles` is.

        Returns
        -------
        Backtest
            The forecasts, ready to score, test and compare.

        Examples
        --------
        >>> survey = pd.DataFrame({0.1: -1.0, 0.5: 3.0, 0.9: 7.0}, index=df.index[-40:])
        >>> tr.Backtest.from_frame(survey, df["gdp"].shift(-1), 1).coverage().round(2).to_dict()
        {0.1: 0.13, 0.5: 0.72, 0.9: 0.97}
        """
        name = getattr(actual, "name", None)
        about = Provenance() if name is None else Provenance(label=str(name))
        forecasts = replace(outside_forecasts(quantiles, actual, horizon), about=about)
        if shortfall is not None:
            forecasts = with_outside_shortfall(forecasts, shortfall, actual)
        return wrap(cls, forecasts)

    @property
    def quantiles(self) -> pd.DataFrame:
        """The forecasts: origins by quantiles.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ spread", df).backtest("1990Q1").quantiles.tail(2).round(2)
        tau     0.05  0.25  0.50  0.75  0.95
        origin
        2009Q2 -5.57  0.67  2.96  3.94  7.43
        2009Q3 -2.25  1.59  3.18  4.35  6.81
        """
        return self._state.by_tau(self._state.quantiles)

    @property
    def actual(self) -> pd.Series:
        """The outcomes, dated at their origins; NaN where not known.

        Examples
        --------
        >>> actual = tr.rq("gdp_h4 ~ spread", df).backtest("1990Q1").actual
        >>> round(float(actual.mean()), 2), str(actual.last_valid_index())
        (2.56, '2008Q3')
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
        >>> tr.rq("gdp_h4 ~ spread", df, [0.1, 0.5]).backtest("1990Q1").params.tail(2).round(2)
        term        Intercept  spread
        origin tau
        2009Q3 0.1       1.86   -2.09
               0.5       3.46   -0.21
        """
        return self._state.params_frame()

    @property
    def tuning(self) -> pd.DataFrame:
        """Penalties, lag orders, shrinkage, weights and shifts, by (origin, tau).

        Examples
        --------
        >>> backtest = tr.rq("gdp_h4 ~ spread", df, [0.1, 0.9]).backtest("1990Q1")
        >>> backtest.calibrate().tuning.tail(2).round(2)
                    shift
        origin tau
        2009Q3 0.1   0.23
               0.9  -1.15
        """
        return self._state.tuning_frame()

    def forecast(self) -> pd.DataFrame:
        """The quantiles from the latest origin: one row, or one for each unit.

        Returns
        -------
        DataFrame
            A column for each quantile.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ spread", df).backtest("1990Q1").forecast().round(2)
        tau     0.05  0.25  0.50  0.75  0.95
        origin
        2009Q3 -2.25  1.59  3.18  4.35  6.81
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
            last two, higher is better. ``"fz"`` scores each quantile with its `shortfall`; one is
            ``"fz-0.05"``, and ``"fz-interp"`` takes another density. By default the quantile
            scores; with three quantiles or more, the five CRPS; and for `tr.es`, ``"fz"``.
        by : "unit", optional
            For a country panel: a row for each unit.

        Returns
        -------
        Series or DataFrame
            The mean of each score; with `by`, a frame that has it for each unit.

        Examples
        --------
        >>> backtest = tr.rq("gdp_h1 ~ spread", df).backtest("1990Q1")
        >>> backtest.scores(["qs-0.05", "crps"]).round(3).to_dict()
        {'qs-0.05': 0.272, 'crps': 1.387}
        """
        scored = self._state.scored()
        chosen = chosen_scores(scores, scored.tau, scored.has_shortfall)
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

        Parameters
        ----------
        scores : str or list of str, optional
            The names of scores, as in `scores`.

        Returns
        -------
        DataFrame
            Origins by scores.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ spread", df).backtest("1990Q1").losses("qs").tail(2).round(2)
        score   qs-0.05  qs-0.25  qs-0.5  qs-0.75  qs-0.95
        origin
        2009Q1     0.52     0.57    0.74     1.29     0.42
        2009Q2     0.59     1.03    1.19     0.46     0.26
        """
        scored = self._state.scored()
        chosen = chosen_scores(scores, scored.tau, scored.has_shortfall)
        with once_each():
            losses = {score.name: score.as_loss(score.terms(scored)) for score in chosen}
        columns = pd.Index(list(losses), name="score")
        return scored.grid.frame(np.column_stack(list(losses.values())), scored.rows, columns)

    def hits(self) -> pd.DataFrame:
        """True where the outcome is at or below the quantile, for the known outcomes.

        Returns
        -------
        DataFrame
            Booleans, origins by quantiles.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ spread", df).backtest("1990Q1").hits().sum().to_dict()
        {0.05: 2, 0.25: 19, 0.5: 49, 0.75: 70, 0.95: 78}
        """
        scored = self._state.scored()
        return scored.by_tau(scored.hits().reshape(-1, len(scored.tau))[scored.rows] == 1)

    def coverage(self, *, by: str | None = None) -> pd.Series | pd.DataFrame:
        """The share of outcomes at or below each quantile, which should be near its level.

        Parameters
        ----------
        by : "unit", optional
            For a country panel: a row for each unit.

        Returns
        -------
        Series or DataFrame
            The share at each level; with `by`, a frame that has it for each unit.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ spread", df).backtest("1990Q1").coverage().round(2).to_dict()
        {0.05: 0.03, 0.25: 0.24, 0.5: 0.63, 0.75: 0.9, 0.95: 1.0}
        """
        if asks_by_unit(self._state, by):
            return self.hits().groupby(level="unit", sort=False).mean()
        return self.hits().mean().rename("coverage")

    def pit(self, kind: str = "interp") -> pd.Series:
        """The probability that each origin's density gave to its outcome or less.

        The default density passes through the quantiles, so its PITs agree with the hits.

        Parameters
        ----------
        kind : {"interp", "skewt", "kernel"}
            The family of densities.

        Returns
        -------
        Series
            A probability for each origin whose outcome is known.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ spread", df).backtest("1990Q1").pit().tail(3).round(2).tolist()
        [0.12, 0.39, 0.65]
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
        >>> tr.rq("gdp_h4 ~ spread", df).backtest("1980Q1").tests().pvalues.round(2)
        tau   0.05  0.25  0.50  0.75  0.95
        test
        DQU   0.38  0.65  0.17  0.02   0.7
        DQC   0.00  0.05  0.33  0.10   1.0
        """
        scored = self._state.scored()
        options = HitOptions.of(
            dq, lags, dated_regressors(regressors, scored.calendar, scored.averaged().index)
        )
        return BacktestTests(scored, kind, whole_number(seed, "seed", 0), options)

    def shortfall(self, kind: str = DENSITY) -> pd.DataFrame:
        """The expected shortfall beyond each quantile: below it, or above for a level over 0.5.

        Parameters
        ----------
        kind : {"skewt", "interp", "kernel"}
            The density that gives it, unless the model forecast its own, as `tr.es` does.

        Returns
        -------
        DataFrame
            Origins by quantiles. No value lies on the inner side of its quantile.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ gdp", df).backtest("1990Q1").shortfall().tail(1).round(2)
        tau     0.05  0.25  0.50  0.75   0.95
        origin
        2009Q3 -8.52 -1.97  0.18  7.18  11.48
        """
        return self._state.by_tau(shortfalls(with_shortfall(self._state, kind)))

    def shortfall_tests(self, kind: str = DENSITY, seed: int = 0) -> pd.DataFrame:
        """Whether the outcomes bear out each `shortfall`.

        Parameters
        ----------
        kind : {"skewt", "interp", "kernel"}
            As in `shortfall`.
        seed : int
            For the simulation that gives the p-values.

        Returns
        -------
        DataFrame
            A row for each quantile, and in a country panel for each unit. It has the count of
            outcomes `beyond` the quantile, the mean `forecast` and `realised` shortfall, and two
            t statistics with their two-sided p-values. ESU is positive if the tail was worse than
            forecast. ESC tests that the error does not move with the forecast.

        Examples
        --------
        >>> tr.es("gdp_h1 ~ gdp", df, 0.1).backtest("1975Q1").shortfall_tests().round(2)
             beyond  forecast  realised   ESU  ESU p   ESC  ESC p
        tau
        0.1      10     -3.93     -3.52 -0.68   0.62 -0.75   0.44
        """
        scored = with_shortfall(self._state.scored(), kind)
        return shortfall_statistics(scored, whole_number(seed, "seed", 0))

    def density(
        self, kind: str = "skewt", at: Any = "all", *, unit: Any = None, **options: Any
    ) -> Density:
        """Out-of-sample densities: for every origin, for one, or with `at=None` for the latest.

        They are fitted to the backtest's own quantiles, so ``"kernel"`` wants a backtest at
        0.05, 0.10, ..., 0.95.

        Parameters
        ----------
        kind : {"skewt", "kernel", "interp"}
            The family.
        at : date, "all" or None
            The origin.
        unit : optional
            One unit of a country panel. By default, all.
        **options
            Those of `tr.fit_density`.

        Returns
        -------
        Density
            One density, or one for each origin.

        Examples
        --------
        >>> backtest = tr.rq("gdp_h4 ~ spread", df).backtest("2005Q1")
        >>> round(backtest.density(at="2008Q3").shortfall(0.05), 1)
        -4.9
        """
        forecasts = self._state if unit is None else self._state.of_units(unit)
        return forecast_density(forecasts, kind, at, **options)

    def between(self, start: Any = None, end: Any = None) -> Backtest:
        """The origins from `start` to `end`. Nothing is refitted.

        Parameters
        ----------
        start, end : date, optional
            The first and last origins to keep, such as "2000Q1" or "2006". By default, the
            backtest's.

        Returns
        -------
        Backtest
            The same forecasts, over those origins.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ spread", df).backtest("1990Q1").between("2000", "2006").nobs
        28
        """
        return wrap(Backtest, self._state.take(self._state.period(start, end)))

    def without(self, start: Any, end: Any = None) -> Backtest:
        """All but the origins from `start` to `end`; with no `end`, all but the period `start`.

        Parameters
        ----------
        start : date
            The first origin to drop, or a longer period, such as "2001".
        end : date, optional
            The last origin to drop.

        Returns
        -------
        Backtest
            The same forecasts, over the other origins.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ spread", df).backtest("2000Q1", "2004Q4").without("2001").nobs
        16
        """
        return wrap(Backtest, self._state.without(Span.of(start, end)))

    def excluding(self, start: Any, end: Any = None) -> Backtest:
        """All but the forecasts whose outcome covers some dates. Nothing is refitted.

        Parameters
        ----------
        start, end : date
            The first and the last date. With no `end`, the period `start` alone.

        Returns
        -------
        Backtest

        Examples
        --------
        >>> backtest = tr.rq("gdp_h4 ~ spread", df).backtest("2000Q1", "2004Q4")
        >>> backtest.nobs, backtest.without("2002").nobs, backtest.excluding("2002").nobs
        (20, 16, 13)
        """
        return wrap(Backtest, self._state.excluding(Span.of(start, end)))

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
        >>> selection.frequency.head(3).round(2)
        tau       0.05  0.25  0.50  0.75  0.95
        term
        gdp       1.00   1.0   1.0   1.0   1.0
        BAA       0.11   0.0   0.0   0.0   0.0
        realcons  0.00   0.0   0.0   0.0   0.0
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

        Returns
        -------
        Backtest
            The shifted forecasts, over the same origins.

        Examples
        --------
        >>> backtest = tr.rq("gdp_h1 ~ gdp + spread", df).backtest("1975Q1")
        >>> backtest.calibrate().forecast().round(2)
        tau     0.05  0.25  0.50  0.75  0.95
        origin
        2009Q3 -2.82  0.38   2.3  4.06  6.16
        """
        return wrap(Backtest, calibrated(self._state, window, caution).sorted())

    def summary(self, scores: Any = None, *, by: str | None = None) -> Table:
        """Scores, coverage and the dynamic quantile tests, beside the latest forecast.

        Parameters
        ----------
        scores : str or list of str, optional
            The names of the scores to show, as in `scores`.
        by : "unit", optional
            For a country panel: a row for each unit.

        Returns
        -------
        Table
            It prints as text, and `save` writes it in other formats.

        Examples
        --------
        >>> backtest = tr.rq("gdp_h1 ~ spread", df).backtest("1990Q1")
        >>> backtest.summary().to_frame().head(2).round(2)
                  Score  Below  DQU p  DQC p  Latest
        τ = 0.05   0.27   2.56   0.32   0.84   -4.29
        τ = 0.25   0.79  24.36   0.90   0.45    0.59
        """
        with once_each():
            return forecast_table(self._state, scores, by)

    def plot(self, kind: str = "fan", *, ax: Any = None, **options: Any) -> Any:
        """Draw the backtest.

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
            Those above. Plots over time take `start=`, `end=` and `recessions=`. The fan, the hits
            and the heat map are dated by outcome, unless `dated="origin"`.

        Returns
        -------
        matplotlib.axes.Axes
            What was drawn on.

        Examples
        --------
        >>> ax = tr.rq("gdp_h4 ~ spread", df).backtest("1990Q1").plot("hits", tau=0.05)
        """
        return plot_forecasts(self._state, kind, ax, options)

    def save(self, path: str | os.PathLike[str], **options: Any) -> None:
        """Write the whole backtest to a file that `tr.load` reads.

        A name that ends like a table's (tex, html, md, txt, csv or xlsx) gets the summary table
        instead, as with any other result. A failure leaves an earlier file as it was.

        Parameters
        ----------
        path : str or path
            The file to write.
        **options
            For a table only: those of `Table.edit`.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ spread", df).backtest("1990Q1").save("spread.tailreg")
        >>> tr.load("spread.tailreg").nobs
        75
        """
        if options or names_a_table(path):
            super().save(path, **options)
        else:
            _storage.write(
                path, "backtest", *stored_forecasts(self._state), format_version([self._state])
            )
