"""A fitted model, and the forecasts and risk analysis that come from it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tailreg._support.checks import one_of, probability, suggestion, switch
from tailreg._support.facade import Facade, wrap
from tailreg._support.notices import once_each
from tailreg._support.parallel import checked_jobs
from tailreg._support.types import Floats
from tailreg.backtest._backtest import Backtest
from tailreg.backtest._calibration import CAUTION
from tailreg.density._density import OPTIONS as DENSITY_OPTIONS
from tailreg.density._density import Density, model_density
from tailreg.density._kinds import KINDS as DENSITY_KINDS
from tailreg.errors import ArgumentError
from tailreg.report import plots
from tailreg.report._inference import with_details
from tailreg.report._table import Table, Tabular
from tailreg.report.plots._units import heat_map, ranking, small_multiples
from tailreg.results import _learned
from tailreg.results._anova import SlopeTest, anova
from tailreg.results._calibrated import CalibratedFitted, CalibratedModel
from tailreg.results._contributions import Contributions, contributions
from tailreg.results._formula_model import FormulaModel, pooled_or_not
from tailreg.results._model import BacktestOptions, Fitted, rearranged
from tailreg.results._qirf import ImpulseResponse, qirf
from tailreg.results._sample import pseudo_r2, summed_loss
from tailreg.results._scenario import Scenario, scenario
from tailreg.results._summary import (
    coefficient_table,
    forecast_summary,
    leading_terms,
    unpooled_table,
)
from tailreg.results._term_structure import TermStructure, term_structure
from tailreg.results._unit import UnitFitted, for_unit
from tailreg.results._unpooled import UnpooledFitted

WHOLE_SAMPLE = "It uses the whole sample's coefficients; for real time, use backtest().density()."
MOST_PANELS = 12

# What users of R and statsmodels reach for, and ours.
_OTHERS_MEMBERS = {
    **dict.fromkeys(("coef", "coef_", "coefs", "coefficients", "beta"), "params"),
    **dict.fromkeys(("se", "std_errors", "stderr"), "bse"),
    **dict.fromkeys(("confint", "ci"), "conf_int"),
    **dict.fromkeys(("tvalues", "tstats"), "tidy"),
    **dict.fromkeys(("prsquared", "rsquared"), "pseudo_r2"),
    "fitted": "fittedvalues",
    "residuals": "resid",
    "irf": "qirf",
}


class Fit(Facade[Fitted], Tabular):
    """A fitted model. `rq`, `brq`, `lsr`, `sv`, `external`, `combine` and `calibrate` return one.

    It prints as its summary, keeps its own copy of the data, and can be pickled. Asking for what a
    model lacks, such as a forest's coefficients, raises `NotAvailableError`.

    Examples
    --------
    >>> fit = tr.rq("gdp_h4 ~ gdp + spread", df)
    >>> fit.params.shape, fit.horizon
    ((3, 5), 4)
    """

    _source = "A Fit comes from a model function, such as tr.rq(formula, data)."

    @property
    def formula(self) -> str:
        """The formula.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ gdp", df).update(". ~ . + spread").formula
        'gdp_h4 ~ gdp + spread'
        """
        return (
            self._state.design.formula
            if isinstance(self._state, UnpooledFitted)
            else self._state.solution.design.formula
        )

    @property
    def tau(self) -> Floats:
        """The quantile levels, sorted.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ gdp", df, tau=[0.9, 0.1]).tau
        array([0.1, 0.9])
        """
        return self._state.tau.copy()

    @property
    def horizon(self) -> int:
        """The number of periods from an origin until its outcome is known.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ gdp + spread", df).horizon
        4
        """
        return self._state.horizon

    @property
    def nobs(self) -> int:
        """The number of training rows.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ gdp + spread", df).nobs
        198
        """
        return len(self._state.fittedvalues)

    @property
    def params(self) -> pd.DataFrame:
        """The coefficients in the data's units, terms by quantiles; NaN for a dropped term.

        `lsr` and `sv` have rows (part, term) and one column, "estimate".

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ gdp + spread", df).params[0.05].index.tolist()
        ['Intercept', 'gdp', 'spread']
        """
        return self._state.gather(lambda own: own.coefficients.frame(own.coefficients.values))

    @property
    def bse(self) -> pd.DataFrame:
        """The standard errors, shaped as `params`; NaN where none is valid.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ gdp + spread", df).bse.shape
        (3, 5)
        """
        return self._state.gather(lambda own: own.coefficients.frame(own.coefficients.std(None)))

    @property
    def pvalues(self) -> pd.DataFrame:
        """Two-sided p-values, shaped as `params`; NaN for a term fitted or chosen by the target.

        Examples
        --------
        >>> bool(tr.rq("gdp_h1 ~ pqr_factor(X)", df).pvalues.loc["pqr_factor(X)"].isna().all())
        True
        """
        return self._state.gather(
            lambda own: own.coefficients.frame(own.coefficients.pvalues(None))
        )

    @property
    def actual(self) -> pd.Series:
        """The target at each origin of `predict()`; NaN where it is not known yet.

        Examples
        --------
        >>> actual = tr.rq("gdp_h4 ~ spread", df).actual
        >>> bool(np.isclose(actual["2007Q4"], df.loc["2008Q1":"2008Q4", "gdp"].mean()))
        True
        """
        return self._labelled(self._state.actual)

    @property
    def fittedvalues(self) -> pd.DataFrame:
        """The fitted quantiles of the training rows, origins by quantiles, not rearranged.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ gdp + spread", df).fittedvalues.index[-1]
        Period('2008Q3', 'Q-DEC')
        """
        return self._labelled(self._state.fittedvalues)

    @property
    def resid(self) -> pd.DataFrame:
        """The target less `fittedvalues`.

        Examples
        --------
        >>> below = tr.rq("gdp_h4 ~ gdp + spread", df).resid[0.25] < -1e-9
        >>> bool(0.23 < below.mean() <= 0.25)
        True
        """
        fitted = self._state.fittedvalues
        return self._labelled(fitted.rsub(self._state.actual[fitted.index].to_numpy(), axis=0))

    @property
    def loss(self) -> pd.Series:
        """The check loss summed over the training rows, by quantile.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ gdp + spread", df).loss.index.tolist()
        [0.05, 0.25, 0.5, 0.75, 0.95]
        """
        return self._in_sample(summed_loss, "loss")

    @property
    def pseudo_r2(self) -> pd.Series:
        """One less `loss` over the loss of a constant quantile (Koenker and Machado, 1999).

        Examples
        --------
        >>> bool(tr.rq("gdp_h4 ~ gdp + spread", df).pseudo_r2.between(0, 1).all())
        True
        """
        return self._in_sample(pseudo_r2, "pseudo_r2")

    @property
    def factors(self) -> pd.DataFrame:
        """The learned factors, origins by factors; no columns if the formula has none.

        If one differs with the quantile, as `pqr_factor` does, the columns are (factor, tau).

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ pc(X, 2)", df).factors.columns.tolist()
        ['pc(X, 2)[1]', 'pc(X, 2)[2]']
        """
        return self._state.gather(lambda own: _learned.factors(own.solution))

    @property
    def loadings(self) -> pd.DataFrame:
        """Each predictor set column's loading on each factor, with the columns of `factors`.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ pc(X, 2)", df).loadings.index.equals(X.columns)
        True
        """
        return self._state.gather(lambda own: _learned.loadings(own.solution))

    @property
    def selected(self) -> pd.DataFrame:
        """Whether a selecting term kept each candidate: booleans, columns by quantiles.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ gdp + lasso(X)", df).selected.shape
        (10, 5)
        """
        return self._state.gather(lambda own: _learned.selected(own.solution))

    @property
    def tuning(self) -> pd.DataFrame:
        """The penalties, lag orders and other choices made in fitting, by quantile.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ ar(gdp, 4)", df).tuning.shape
        (1, 5)
        """
        return self._state.gather(_tuning)

    @property
    def unit_effects(self) -> pd.DataFrame:
        """The intercepts that `fe()` absorbed: its levels by quantiles.

        With `lam`, they are distances from the common intercept in `params`.

        Examples
        --------
        >>> long = tr.stack(y=df[["gdp", "infl"]])
        >>> tr.rq("y_h1 ~ y + fe(unit)", long, [0.05, 0.5]).unit_effects.round(2)
        tau   0.05  0.50
        unit
        gdp  -4.44  1.83
        infl -0.82  2.13
        """
        return self._state.unit_effects()

    def summary(self, se: str | None = None, max_terms: int | None = 30) -> Table:
        """The table of coefficients.

        Parameters
        ----------
        se : str, optional
            The kind of standard errors; by default the fit's own. See `rq`.
        max_terms : int or None
            A model with more terms shows those written singly, then the largest by standardised
            coefficient, without zeros and basis functions. None shows all.

        Returns
        -------
        Table

        Examples
        --------
        >>> table = tr.rq("gdp_h1 ~ gdp + spread", df).summary(se="ker")
        >>> "Powell kernel sandwich" in table.to_text()
        True
        """
        state = self._state
        if isinstance(state, UnpooledFitted) and hasattr(self, "params"):
            return unpooled_table(state, se, max_terms)
        if not hasattr(state, "coefficients"):
            return forecast_summary(state, se)
        table = coefficient_table(state.coefficients, se, max_terms)
        return with_details(table, partial(self.tidy, se=se))

    def conf_int(self, alpha: float = 0.05, se: str | None = None) -> pd.DataFrame:
        """Intervals for the coefficients.

        Parameters
        ----------
        alpha : float
            One less the coverage.
        se : str, optional
            As in `summary`.

        Returns
        -------
        DataFrame
            Columns `lower` and `upper`; rows (term, tau), or (part, term) for `lsr` and `sv`.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ spread", df).conf_int(0.1).loc["spread"].shape
        (5, 2)
        """
        return self._state.gather(lambda own: own.coefficients.details(alpha, se))[
            ["lower", "upper"]
        ]

    def tidy(self, alpha: float = 0.05, se: str | None = None) -> pd.DataFrame:
        """A row for each coefficient, as R's broom gives. The arguments are those of `conf_int`.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ spread", df).tidy().columns.tolist()
        ['term', 'tau', 'estimate', 'std_error', 'statistic', 'p_value', 'lower', 'upper']
        """
        return self._state.gather(lambda own: own.coefficients.details(alpha, se)).reset_index()

    def anova(self, se: str | None = None) -> SlopeTest:
        """Wald tests that the slopes are equal across the fit's quantiles, as R's anova.rq.

        Parameters
        ----------
        se : str, optional
            As in `summary`. For overlapping targets the default allows for the overlap.

        Returns
        -------
        SlopeTest
            With `statistic`, `df` and `pvalue` for all slopes together, and `terms` for each.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ gdp + spread", df, tau=[0.1, 0.5, 0.9]).anova().df[0]
        4
        """
        return anova(self._state.coefficients, se)

    def predict(self, newdata: Any = None, rearrange: bool = True) -> pd.DataFrame:
        """Quantiles for each row of `newdata`, or of the fitted data.

        Parameters
        ----------
        newdata : DataFrame, Series or dict, optional
            Rows in any order, inside or beyond the sample. Lags reach back into the fitted data,
            and outside objects are joined by date unless `newdata` has their columns. Rows need
            no dates if no term reads another period.
        rearrange : bool
            Sort each row, so that quantiles do not cross.

        Returns
        -------
        DataFrame
            Origins by quantiles, NaN where an input is missing.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ lag(gdp) + spread", df).predict(df.tail(1)).dropna().shape
        (1, 5)
        >>> tr.rq("gdp_h4 ~ spread", df).predict({"spread": [1.0, 3.0]}).shape
        (2, 5)
        """
        quantiles = self._state.predict(newdata)
        quantiles = self._labelled(quantiles) if newdata is None else quantiles
        return rearranged(quantiles) if rearrange else quantiles

    def forecast(self) -> pd.DataFrame:
        """The sorted quantiles from the latest origin with complete predictors, for each unit.

        If a ready-made target holds outcomes that lie beyond the data's end, they are left out of
        the fit behind this forecast.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ gdp + spread", df).forecast().index[0]
        Period('2009Q3', 'Q-DEC')
        """
        self._state.warn_if_stale()
        return self._labelled(rearranged(self._state.forecast()))

    def density(
        self, kind: str = "skewt", at: Any = None, *, unit: Any = None, **options: Any
    ) -> Density:
        """The predictive density, from the whole sample's coefficients.

        Parameters
        ----------
        kind : {"skewt", "kernel", "interp"}
            Quantiles that it needs and the fit lacks are estimated. `lsr` adds "residual", and
            `sv` adds "mixture": these are the models' own.
        at : date or "all", optional
            The origin; by default the latest.
        unit : optional
            One unit of a country panel. By default, all.
        **options
            `mode` for "skewt" and `bandwidth` for "kernel", as in `fit_density`. `tau` names the
            levels to fit it to; "all" adds the fit's own to the usual ones. The density's `notes`
            say if it misses one of the fit's quantiles by much.

        Returns
        -------
        Density

        Examples
        --------
        >>> fit = tr.rq("gdp_h4 ~ gdp + spread", df)
        >>> bool(fit.density(at="2008Q3").cdf(0) > fit.density(at="2005Q1").cdf(0))
        True
        """
        makers, fitted = self._densities(), self._at(at, unit)
        make = makers[one_of(kind, makers, "kind")]
        if isinstance(at, str) and at == "all":
            return make(fitted, fitted.predict().dropna().index, **options)
        return make(
            fitted, fitted.forecast(at).index if fitted.units else fitted.origin(at), **options
        )

    def qirf(
        self,
        variable: str,
        shock: float | None = None,
        horizons: int | Iterable[int] | None = None,
        *,
        level: float = 0.9,
        se: str | None = None,
        unit: Any = None,
    ) -> ImpulseResponse:
        """The change in each quantile when a variable moves from its median at t.

        All else, its own lags included, stays at its median. The change passes through
        interactions, splines, factors and the scale equation.

        Parameters
        ----------
        variable : str
            A series that the formula reads, or a term as `params` names it, such as "pc(X)".
        shock : float, optional
            The change in the variable's units; by default, up to its 95% point.
        horizons : int or iterable of int, optional
            The model is refitted for each. By default, the fit's own.
        level : float
            The bands' coverage.
        se : str, optional
            As in `summary`.
        unit : optional
            One unit of a country panel. By default, all.

        Returns
        -------
        ImpulseResponse
            With `effects`, `lower`, `upper`, `constancy` and `plot()`.

        Examples
        --------
        >>> fit = tr.rq("gdp_h1 ~ gdp + spread", df)
        >>> response = fit.qirf("spread", shock=2.0, horizons=[1, 2])
        >>> np.allclose(response.effects.loc[1], 2 * fit.params.loc["spread"])
        True
        """
        return qirf(for_unit(self._state, unit), variable, shock, horizons, level, se)

    def scenario(
        self, changes: Mapping[str, float], at: Any = None, *, unit: Any = None
    ) -> Scenario:
        """The forecast with some predictors changed at its origin, beside the baseline.

        Parameters
        ----------
        changes : dict
            What to add to each variable or term, in its own units.
        at : date, optional
            The origin. By default the baseline is `forecast()`.
        unit : optional
            One unit of a country panel. By default, all.

        Returns
        -------
        Scenario
            With `baseline`, `shifted`, `effects`, `density()` and `plot()`.

        Examples
        --------
        >>> stress = tr.rq("gdp_h4 ~ gdp + spread", df).scenario({"spread": 1.0, "gdp": -2.0})
        >>> stress.effects.index.tolist()
        [0.05, 0.25, 0.5, 0.75, 0.95]
        """
        return scenario(self._at(at, unit), changes, at)

    def term_structure(
        self,
        horizons: int | Iterable[int],
        at: Any = None,
        *,
        window: int | None = None,
        unit: Any = None,
    ) -> TermStructure:
        """One origin's forecast at each horizon, for which the model is refitted.

        Parameters
        ----------
        horizons : int or iterable of int
        at : date, optional
            The origin; by default the latest.
        window : int, optional
            Fit on this many periods through the origin, as a rolling backtest does there. By
            default the fits use the whole sample.
        unit : optional
            One unit of a country panel. By default, all.

        Returns
        -------
        TermStructure
            With `quantiles`, `actual` and `plot()`.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ gdp + spread", df).term_structure([1, 4, 8]).quantiles.index.tolist()
        [1, 4, 8]
        """
        return term_structure(self._at(at, unit), horizons, at, window)

    def contributions(self, tau: float | None = None, *, unit: Any = None) -> Contributions:
        """What each term adds to a fitted quantile over time, measured from its sample mean.

        Parameters
        ----------
        tau : float, optional
            By default the fit's lowest. A level that the fit lacks is estimated.
        unit : optional
            One unit of a country panel. By default, all.

        Returns
        -------
        Contributions
            With `parts`, `total` and `plot()`.

        Examples
        --------
        >>> drivers = tr.rq("gdp_h4 ~ gdp + spread", df).contributions(0.05)
        >>> np.allclose(drivers.parts.sum(axis=1), drivers.total)
        True
        """
        return contributions(for_unit(self._state, unit), tau)

    def ranking(self, tau: float | None = None) -> pd.DataFrame:
        """The units of a country panel by today's risk, the worst first.

        Parameters
        ----------
        tau : float, optional
            By default the fit's lowest. Above the median, the highest quantile comes first.

        Returns
        -------
        DataFrame
            For each unit: its latest `origin`, the `quantile` from there, the `usual` one (its
            median over the sample), and `percentile`, the percentage of the unit's own origins at
            which the risk was no worse.

        Examples
        --------
        >>> long = tr.stack(y=df[["gdp", "infl"]], spread=df["spread"])
        >>> tr.rq("y_h4 ~ y + spread + fe(unit)", long).ranking()["quantile"].round(1)
        unit
        gdp    -2.3
        infl   -0.1
        Name: quantile, dtype: float64
        """
        history = self._by_unit(tau)
        self._state.warn_if_stale()
        risk = history if history.name > 0.5 else -history
        by_unit = history.groupby(level=0, sort=False)
        ranked = by_unit.tail(1).rename("quantile").reset_index("origin")
        ranked["usual"] = by_unit.median()
        shares = risk.groupby(level=0, sort=False).rank(method="max", pct=True)
        ranked["percentile"] = 100 * shares.groupby(level=0, sort=False).last()
        return ranked.sort_values("quantile", ascending=bool(history.name <= 0.5), kind="stable")

    def plot(self, kind: str = "coef", *, unit: Any = None, **options: Any) -> Any:
        """Draw the fit.

        Parameters
        ----------
        kind : {"coef", "fan", "density", "factors"}
            Coefficients across quantiles with bands; the fitted quantiles over time with the
            outcomes; the predictive density; or the learned factors over time. `brq` adds "trace".
            A country panel adds "heatmap" and "ranking", which take `tau`, and draws fans and
            densities side by side.
        unit : optional
            One unit of a country panel. By default, all.
        **options
            `ax` and `title`. For "coef": `terms`, `level` (0.9) and `se`. For "fan":
            `recessions`. For "density": `at`, `density` (its kind), and those of `Density.plot`.
            For "factors": `recessions`, and `tau` to pick a quantile where they differ with it.

        Returns
        -------
        matplotlib.axes.Axes, or a Figure for a grid

        Examples
        --------
        >>> fit = tr.rq("gdp_h4 ~ gdp + spread", df)
        >>> figure = fit.plot()
        >>> ax = fit.plot("density", at="2008Q3")
        """
        kinds = self._plots()
        if unit is not None:
            options["unit"] = unit
        return kinds[one_of(kind, kinds, "kind")](**options)

    def update(self, formula: str | None = None, **changes: Any) -> Fit:
        """Refit with a changed formula or changed arguments, as R's update() does.

        Parameters
        ----------
        formula : str, optional
            A `.` stands for the same side of the old formula.
        **changes
            Any argument of the function that made the fit. `horizon` rebuilds the target.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ gdp", df).update(". ~ . + spread", horizon=8).params.index.tolist()
        ['Intercept', 'gdp', 'spread']
        """
        model = self._state.model.updated(formula, changes)
        return _public(model.fit(changes.get("n_jobs", self._state.n_jobs)))

    def backtest(
        self,
        start: Any,
        end: Any = None,
        window: int | None = None,
        rearrange: bool = True,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Backtest:
        """Refit at each origin with only what was known there, and forecast.

        Parameters
        ----------
        start, end : date
            The first and the last origin; by default the last is the latest.
        window : int, optional
            The periods in a rolling window. By default the window expands.
        rearrange : bool
            Sort each origin's quantiles.
        n_jobs : int, optional
            The number of cores, -1 for all. By default, all join in once a run looks long.
        progress : bool, optional
            Show a bar. By default only on long runs in a terminal or notebook.

        Returns
        -------
        Backtest

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ gdp + spread", df).backtest("2000Q1", "2004Q4").quantiles.shape
        (20, 5)
        """
        n_jobs = self._state.n_jobs if n_jobs is None else checked_jobs(n_jobs)
        options = BacktestOptions(
            start, end, window, switch(rearrange, "rearrange"), n_jobs, progress
        )
        with once_each():
            return wrap(Backtest, self._state.model.plan(options).run())

    def calibrate(
        self, window: int | str | None = "auto", caution: float = CAUTION, *, start: Any = None
    ) -> Fit:
        """The model with each quantile shifted by the errors of its own backtest.

        The shifts are those of `Backtest.calibrate`. The live forecast and `predict` take the
        latest ones, and a backtest of the result takes those known at each origin.

        Parameters
        ----------
        window, caution
            As in `Backtest.calibrate`.
        start : date, optional
            The first origin whose error counts. By default, the first with 30 training rows, and
            with twice as many as the model needs.

        Returns
        -------
        Fit
            Its `tuning` holds the shifts.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ gdp + spread", df, [0.05, 0.5]).calibrate().tuning.round(2)
        tau     0.05  0.50
        choice
        shift   1.23 -0.46
        """
        model = CalibratedModel(self._state.model, window, caution, start)
        return wrap(Fit, CalibratedFitted(model, self._state))

    def _whole(self) -> Table:
        return self.summary(max_terms=None)

    def _in_sample(self, statistic: Callable[..., Floats], name: str) -> pd.Series:
        fitted = self._state.fittedvalues
        values = statistic(self._state.actual[fitted.index].to_numpy(), fitted.to_numpy(), self.tau)
        return pd.Series(values, fitted.columns, name=name)

    def _densities(self) -> dict[str, Callable[..., Density]]:
        """What makes each kind of density from a fit and its origins. Families add some."""
        return {kind: partial(self._density_through_quantiles, kind) for kind in DENSITY_KINDS}

    def _density_through_quantiles(
        self, kind: str, fitted: Fitted, origins: Any, /, **options: Any
    ) -> Density:
        def at_levels(tau: Floats) -> pd.Series | pd.DataFrame:
            return fitted.predict_levels(tau).loc[origins]

        target = self._state.design.target_description
        return model_density(at_levels, self.tau, kind, [WHOLE_SAMPLE], target, options)

    def _plots(self) -> dict[str, Callable[..., Any]]:
        """What draws each kind of plot, given the user's options. Families add some."""
        return {
            "coef": self._plot_coefficients,
            "fan": self._plot_fan,
            "density": self._plot_density,
            "factors": self._plot_factors,
            "heatmap": self._plot_heat_map,
            "ranking": self._plot_ranking,
        }

    def _plot_coefficients(
        self,
        *,
        unit: Any = None,
        terms: Any = None,
        level: float = 0.9,
        se: str | None = None,
        **options: Any,
    ) -> Any:
        if not hasattr(self, "params"):
            raise self._state.lacks("coefficients to plot", "Use plot('fan') or plot('density').")
        state = self._state
        if isinstance(state, UnpooledFitted) and unit is not None:
            state = state.members[UnitFitted(state, unit).unit]
        coefficients = state.coefficients
        ends = coefficients.intervals(probability(level, "level"), se)
        if terms is None:
            terms = [coefficients.terms[i] for i in leading_terms(coefficients, MOST_PANELS)]
        return plots.coefficients(
            *map(coefficients.frame, (coefficients.values, *ends)), terms=terms, **options
        )

    def _plot_fan(self, *, unit: Any = None, **options: Any) -> Any:
        quantiles, actual, title = self.predict(), self.actual, "In-sample quantiles"
        labels = {
            "title": title,
            "ylabel": self._state.design.target_description,
            "xlabel": "Origin t",
        }

        def draw(unit: Any, **own: Any) -> Any:
            return plots.fan(quantiles.loc[unit], actual.loc[unit], **{**labels, **own})

        if unit is not None:
            return draw(UnitFitted(self._state, unit).unit, **options)
        if units := self._state.units:
            return small_multiples(units, draw, title, options)
        return plots.fan(quantiles, actual, **{**labels, **options})

    def _plot_factors(self, *, tau: float | None = None, **options: Any) -> Any:
        labels = {"title": "Factors", "xlabel": "Origin t", "reference": 0.0}
        return plots.lines(_learned.factor_lines(self.factors, tau), **{**labels, **options})

    def _plot_density(
        self, *, density: str = "skewt", at: Any = None, unit: Any = None, **options: Any
    ) -> Any:
        shape = {name: options.pop(name) for name in DENSITY_OPTIONS if name in options}
        return self.density(density, at, unit=unit, **shape).plot(**options)

    def _plot_heat_map(self, *, tau: float | None = None, **options: Any) -> Any:
        values = self._by_unit(tau)
        labels = {
            "title": f"In-sample {100 * values.name:g}% quantile",
            "label": self._state.design.target_description,
        }
        return heat_map(values.unstack(0), **{**labels, **options})

    def _plot_ranking(self, *, tau: float | None = None, **options: Any) -> Any:
        level = self._by_unit(tau).name
        ranked = self.ranking(level)[["quantile", "usual"]].set_axis(
            ["Latest", "Its own median"], axis=1
        )
        labels = {
            "title": f"The {100 * level:g}% quantile by unit",
            "xlabel": self._state.design.target_description,
        }
        return ranking(ranked, **{**labels, **options})

    def _by_unit(self, tau: float | None) -> pd.Series:
        """One quantile at every unit and origin."""
        if not self._state.units:
            raise ArgumentError("This is for a country panel, and the fit is of one series.")
        level = float(self.tau[0]) if tau is None else probability(tau, "tau")
        return rearranged(self._state.predict_levels(np.union1d(self.tau, level)))[level].dropna()

    def _at(self, at: Any, unit: Any) -> Fitted:
        """What a forecast is asked of. A live one warns if it is old."""
        fitted = for_unit(self._state, unit)
        if at is None:
            fitted.warn_if_stale()
        return fitted

    def _labelled(self, values: Any) -> Any:
        """With the user's own labels, where the rows are not periods."""
        labels = self._state.design.dataset.labels
        return values if labels is None else values.set_axis(labels[values.index])

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            member = getattr(type(self), name, None)
            if isinstance(member, property):
                return member.fget(self)  # It raised NotAvailableError, whose message says why.
            ours = [member for member in dir(type(self)) if not member.startswith("_")]
            hint = suggestion(_OTHERS_MEMBERS.get(name, name), ours)
            raise AttributeError(f"A {type(self).__name__} has no {name!r}.{hint}")


def fit_formula(model: FormulaModel, pool: Any, n_jobs: int | None) -> Any:
    """What a model function returns."""
    return _public(pooled_or_not(model, pool).fit(n_jobs))


def _public(fitted: Fitted) -> Fit:
    return wrap(fitted.model.public or Fit, fitted)


def _tuning(fitted: Fitted) -> pd.DataFrame:
    chosen, tau = fitted.tuning, fitted.tau
    values = np.array(list(chosen.values()), dtype=float).reshape(len(chosen), len(tau))
    return pd.DataFrame(values, pd.Index(list(chosen), name="choice"), pd.Index(tau, name="tau"))
