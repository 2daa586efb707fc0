"""A fitted model, and the forecasts and risk analysis that come from it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import one_of
from tailreg.density._density import Density
from tailreg.evaluation._backtest import Backtest, backtest
from tailreg.results import _densities, _plots, _prediction
from tailreg.results._contributions import Contributions, contributions
from tailreg.results._estimates import Estimates
from tailreg.results._qirf import ImpulseResponse, qirf
from tailreg.results._scenario import Scenario, scenario
from tailreg.results._specify import respecify, specify
from tailreg.results._term_structure import TermStructure, term_structure

__all__ = ["Fit", "specify"]


class Fit(Estimates):
    """A fitted model. `rq`, `brq`, `lsr` and `sv` return one.

    It prints as its summary, keeps its own copy of the data, and can be pickled.

    Examples
    --------
    >>> fit = tr.rq("gdp_h4 ~ gdp + spread", df)
    >>> fit.params.shape, fit.horizon
    ((3, 5), 4)
    """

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

    def _plots(self) -> dict[str, Callable[..., Any]]:
        """What draws each kind of plot, given the user's options. Extend the dict from super()."""
        return {
            "coef": partial(_plots.coefficients, self),
            "fan": partial(_plots.fan, self),
            "density": partial(_plots.density, self),
        }
