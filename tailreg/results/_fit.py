"""A fitted model: the documented interface, and the hooks for model families."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import one_of
from tailreg._support.notices import once_each
from tailreg._support.parallel import checked_jobs, one_blas_thread
from tailreg._support.types import Floats, Ints
from tailreg.density._density import Density
from tailreg.density._kinds import KINDS as DENSITY_KINDS
from tailreg.estimators._base import Errors
from tailreg.estimators._specification import Solution, Specification
from tailreg.evaluation._backtest import Backtest, backtest
from tailreg.formula._design import Design
from tailreg.formula._window import Window
from tailreg.report._table import Table, Tabular
from tailreg.results import _densities, _inference, _learned, _plots, _prediction, _summary
from tailreg.results._anova import SlopeTest, anova
from tailreg.results._bands import delta_band
from tailreg.results._coefficients import Labels
from tailreg.results._contributions import Contributions, contributions
from tailreg.results._move import Band, Move
from tailreg.results._qirf import ImpulseResponse, qirf
from tailreg.results._scenario import Scenario, scenario
from tailreg.results._specify import respecify, specify
from tailreg.results._term_structure import TermStructure, term_structure

__all__ = ["Fit", "specify"]


class Fit(Tabular):
    """A fitted model. `rq`, `brq`, `lsr` and `sv` return one.

    It prints as its summary, keeps its own copy of the data, and can be pickled.

    Examples
    --------
    >>> fit = tr.rq("gdp_h4 ~ gdp + spread", df)
    >>> fit.params.shape, fit.horizon
    ((3, 5), 4)
    """

    def __init__(self, spec: Specification, n_jobs: int | None = None) -> None:
        self._spec, self._n_jobs = spec, checked_jobs(n_jobs)
        self._design = spec.design
        self._solution = self._solve(spec.design.whole_sample())
        self._known_errors: dict[str | None, list[Errors]] = {}
        self._known_levels: dict[float, Floats] = {}

    @property
    def formula(self) -> str:
        """The formula."""
        return self._design.formula

    @property
    def tau(self) -> Floats:
        """The quantile levels, sorted."""
        return self._spec.tau.copy()

    @property
    def horizon(self) -> int:
        """The number of periods from an origin until its outcome is known."""
        return self._design.horizon

    @property
    def nobs(self) -> int:
        """The number of training rows."""
        return len(self._solution.window.train)

    @property
    def params(self) -> pd.DataFrame:
        """The coefficients in the data's units, terms by quantiles; NaN for a dropped term.

        `lsr` and `sv` have rows (part, term) and one column, "estimate".
        """
        return self._by_term([piece.estimate.coef for piece in self._solution.pieces])

    @property
    def bse(self) -> pd.DataFrame:
        """The standard errors, shaped as `params`; NaN where none is valid."""
        return self._by_term([errors.std for errors in self._errors()])

    @property
    def pvalues(self) -> pd.DataFrame:
        """Two-sided p-values, shaped as `params`; NaN for a term fitted or chosen by the target."""
        return self._labels().frame(self._pvalues(None), self._spec.tau)

    @property
    def fittedvalues(self) -> pd.DataFrame:
        """The fitted quantiles of the training rows, origins by quantiles, not rearranged."""
        train = self._solution.window.train
        return self._by_origin(self._solution.predict(train), train)

    @property
    def resid(self) -> pd.DataFrame:
        """The target less `fittedvalues`."""
        return self.fittedvalues.rsub(self._design.y[self._solution.window.train], axis=0)

    @property
    def loss(self) -> pd.Series:
        """The check loss summed over the training rows, by quantile."""
        return pd.Series(_summary.loss(self), pd.Index(self.tau, name="tau"), name="loss")

    @property
    def pseudo_r2(self) -> pd.Series:
        """One less `loss` over the loss of a constant quantile (Koenker and Machado, 1999)."""
        return pd.Series(_summary.pseudo_r2(self), pd.Index(self.tau, name="tau"), name="pseudo_r2")

    @property
    def factors(self) -> pd.DataFrame:
        """The learned factors, origins by factors; no columns if the formula has none.

        If one differs with the quantile, as `pqr_factor` does, the columns are (factor, tau).
        """
        return _learned.factors(self)

    @property
    def loadings(self) -> pd.DataFrame:
        """Each panel column's loading on each factor, with the columns of `factors`."""
        return _learned.loadings(self)

    @property
    def selected(self) -> pd.DataFrame:
        """Whether a selecting term kept each candidate: booleans, columns by quantiles."""
        return _learned.selected(self)

    @property
    def tuning(self) -> pd.DataFrame:
        """The penalties, lag orders and other choices made in fitting, by quantile."""
        return _learned.tuning(self)

    def summary(self, se: str | None = None, max_terms: int | None = 30) -> Table:
        """The table of coefficients.

        Parameters
        ----------
        se : str, optional
            The kind of standard errors; by default the fit's own. See `rq`.
        max_terms : int or None
            Show at most this many terms: those written singly, then the largest by standardised
            coefficient. None shows all.

        Returns
        -------
        Table

        Examples
        --------
        >>> table = tr.rq("gdp_h1 ~ gdp + spread", df).summary(se="ker")
        >>> "Powell kernel sandwich" in table.to_text()
        True
        """
        return _summary.summary(self, se, max_terms)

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
        return _inference.details(self, alpha, se)[["lower", "upper"]]

    def tidy(self, alpha: float = 0.05, se: str | None = None) -> pd.DataFrame:
        """A row for each coefficient, as R's broom gives. The arguments are those of `conf_int`.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ spread", df).tidy().columns.tolist()
        ['term', 'tau', 'estimate', 'std_error', 'statistic', 'p_value', 'lower', 'upper']
        """
        return _inference.details(self, alpha, se).reset_index()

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
        return anova(self, se)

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
        return _prediction.predict(self, newdata, rearrange)

    def forecast(self) -> pd.DataFrame:
        """One row: the sorted quantiles from the latest origin with complete predictors.

        If a ready-made target holds outcomes that lie beyond the data's end, they are left out of
        the fit behind this forecast.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ gdp + spread", df).forecast().index[0]
        Period('2009Q3', 'Q-DEC')
        """
        quantiles, row = _prediction.quantiles_at(self, None)
        return self._by_origin(quantiles[None], np.array([row]))

    def density(self, kind: str = "skewt", at: Any = None, **options: Any) -> Density:
        """The predictive density, from the whole sample's coefficients.

        Parameters
        ----------
        kind : {"skewt", "kernel", "interp"}
            Quantiles that it needs and the fit lacks are estimated.
        at : date or "all", optional
            The origin; by default the latest.
        **options
            `mode` for "skewt" and `bandwidth` for "kernel", as in `fit_density`.

        Returns
        -------
        Density

        Examples
        --------
        >>> fit = tr.rq("gdp_h4 ~ gdp + spread", df)
        >>> bool(fit.density(at="2008Q3").cdf(0) > fit.density(at="2005Q1").cdf(0))
        True
        """
        return _densities.density(self, kind, at, options)

    def qirf(
        self,
        variable: str,
        shock: float | None = None,
        horizons: int | Iterable[int] | None = None,
        *,
        level: float = 0.9,
        se: str | None = None,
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
        return qirf(self, variable, shock, horizons, level, se)

    def scenario(self, changes: Mapping[str, float], at: Any = None) -> Scenario:
        """The forecast with some predictors changed at its origin, beside the baseline.

        Parameters
        ----------
        changes : dict
            What to add to each variable or term, in its own units.
        at : date, optional
            The origin. By default the baseline is `forecast()`.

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
        return scenario(self, changes, at)

    def term_structure(self, horizons: int | Iterable[int], at: Any = None) -> TermStructure:
        """One origin's forecast at each horizon, for which the model is refitted.

        Parameters
        ----------
        horizons : int or iterable of int
        at : date, optional
            The origin; by default the latest.

        Returns
        -------
        TermStructure
            With `quantiles`, `actual` and `plot()`.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ gdp + spread", df).term_structure([1, 4, 8]).quantiles.index.tolist()
        [1, 4, 8]
        """
        return term_structure(self, horizons, at)

    def contributions(self, tau: float | None = None) -> Contributions:
        """What each term adds to a fitted quantile over time, measured from its sample mean.

        Parameters
        ----------
        tau : float, optional
            By default the fit's lowest. A level that the fit lacks is estimated.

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
        return contributions(self, tau)

    def plot(self, kind: str = "coef", **options: Any) -> Any:
        """Draw the fit.

        Parameters
        ----------
        kind : {"coef", "fan", "density"}
            Coefficients across quantiles with bands; the fitted quantiles over time with the
            outcomes; or the predictive density. `brq` adds "trace".
        **options
            `ax` and `title`. For "coef": `terms`, `level` (0.9) and `se`. For "fan":
            `recessions`. For "density": `at`, `density` (its kind), and those of `Density.plot`.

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
        spec = respecify(self._spec, formula, changes)
        return type(self)(spec, changes.get("n_jobs", self._n_jobs))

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
        n_jobs = self._n_jobs if n_jobs is None else n_jobs
        return backtest(self._spec, start, end, window, rearrange, n_jobs, progress)

    # What a model family may override. `se` is the user's choice, None for the default.

    def _labels(self) -> Labels:
        """The rows of params, bse and the summary. With `parts`, the table has one column."""
        return Labels.of(self._solution.pieces)

    def _header(self, se: str | None) -> list[tuple[str, str]]:
        """The summary's lines above the table. Extend the list from super()."""
        return _summary.header(self)

    def _notes(self, se: str | None) -> list[str]:
        """The summary's notes; the first names the errors. Extend the list from super()."""
        return _summary.notes(self, se)

    def _pvalues(self, se: str | None) -> Floats:
        """Rows of `_labels` by columns. NaN gets no stars."""
        return _inference.pvalues(self, se)

    def _intervals(self, level: float, se: str | None) -> tuple[Floats, Floats]:
        """Lower and upper ends, shaped as `_pvalues`, for conf_int, tidy and the plot."""
        return _inference.intervals(self, level, se)

    def _summary_level(self, se: str | None) -> float | None:
        """A level, such as 0.9, to print intervals beneath the estimates instead of errors."""
        return None

    def _effect_band(self, moves: list[Move], level: float, se: str | None) -> Band:
        """The interval of a shock's effect, from one move for each piece of this fit."""
        return delta_band(self, moves, level, se)

    def _slope_covariance(self, se: str | None) -> Floats | None:
        """The covariance of all coefficients, ordered by quantile and then by term, if known."""
        return _inference.joint_covariance(self, se)

    def _plots(self) -> dict[str, Callable[..., Any]]:
        """What draws each kind of plot, given the user's options. Extend the dict from super()."""
        kinds: dict[str, Callable[..., Any]]
        kinds = {"coef": _plots.coefficients, "fan": _plots.fan, "density": _plots.density}
        return {kind: partial(draw, self) for kind, draw in kinds.items()}

    def _densities(self) -> dict[str, Callable[..., Any]]:
        """What makes each kind of density, as `make(rows, **options)`. Extend it from super().

        `rows` is one calendar row as an int, or an array of them for at="all".
        """
        return {kind: partial(_densities.through_quantiles, self, kind) for kind in DENSITY_KINDS}

    def _at_levels(self, tau: Floats) -> Floats:
        """Quantiles at other levels on the whole calendar, not rearranged. The default refits."""
        return _densities.at_levels(self, tau)

    def _predict_rows(self, rows: Ints, design: Design | None) -> Floats:
        """Quantiles at rows of the fitted design, or of one on other data and another calendar."""
        return self._solution.predict(rows, design)

    def _refit(self, spec: Specification) -> Fit:
        """A fit of this family to another specification."""
        return type(self)(spec, self._n_jobs)

    def _stack(self, blocks: list[Floats]) -> Floats:
        """One array for each piece as one, with the rows of `_labels`."""
        return self._labels().stack(self._solution.pieces, blocks)

    def _at_horizon(self, horizon: int) -> Fit:
        return self if horizon == self.horizon else self._refit(self._spec.at_horizon(horizon))

    def _at_tau(self, tau: Floats) -> Fit:
        same = np.array_equal(tau, self._spec.tau)
        return self if same else self._refit(replace(self._spec, tau=tau))

    def _solve(self, window: Window) -> Solution:
        with once_each(), one_blas_thread():
            return self._spec.solve(window, is_final=True, n_jobs=self._n_jobs)

    def _errors(self, kind: str | None = None) -> list[Errors]:
        """Each piece's standard errors."""
        key = kind if kind is None or isinstance(kind, str) else repr(kind)
        if key not in self._known_errors:
            with once_each(), one_blas_thread():
                self._known_errors[key] = [
                    self._spec.estimator.errors(piece.sample, piece.estimate, key)
                    for piece in self._solution.pieces
                ]
        return self._known_errors[key]

    def _by_term(self, blocks: list[Floats]) -> pd.DataFrame:
        """One array for each piece, terms by quantiles, as one frame."""
        return self._labels().frame(self._stack(blocks), self._spec.tau)

    def _by_origin(self, values: Floats, rows: Ints, design: Design | None = None) -> pd.DataFrame:
        index = (design or self._design).calendar.index[rows].rename("origin")
        return pd.DataFrame(values, index=index, columns=pd.Index(self._spec.tau, name="tau"))
