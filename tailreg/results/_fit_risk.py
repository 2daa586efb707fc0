"""The members of `Fit` about risk: forecasts, densities, scenarios and their parts."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import one_of
from tailreg._support.types import Floats
from tailreg.dates._grid import periods_of
from tailreg.density._density import Density, model_density
from tailreg.density._kinds import KINDS as DENSITY_KINDS
from tailreg.errors import ArgumentError
from tailreg.results._change import Change, change
from tailreg.results._contributions import Contributions, contributions, risk_level
from tailreg.results._fit_sample import FitSample
from tailreg.results._interval import coverage, with_ends
from tailreg.results._model import Fitted, rearranged
from tailreg.results._newdata import is_one_case
from tailreg.results._scenario import Scenario, scenario
from tailreg.results._term_structure import TermStructure, term_structure
from tailreg.results._unit import for_unit

WHOLE_SAMPLE = "It uses the whole sample's coefficients; for real time, use backtest().density()."


class FitRisk(FitSample):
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
        >>> tr.rq("gdp_h4 ~ lag(gdp) + spread", df).predict(df.tail(1)).round(2)
        tau     0.05  0.25  0.50  0.75  0.95
        origin
        2009Q3 -2.73  1.43  2.85  3.96  6.87
        >>> tr.rq("gdp_h4 ~ spread", df).predict({"spread": [1.0, 3.0]}).round(2)
        tau  0.05  0.25  0.50  0.75  0.95
        0   -1.04  1.92  3.26  4.51  6.58
        1   -7.20  0.22  2.85  3.74  7.74
        """
        quantiles = self._state.predict(newdata)
        quantiles = self._labelled(quantiles) if newdata is None else quantiles
        return rearranged(quantiles) if rearrange else quantiles

    def forecast(self, interval: float | None = None, *, se: str | None = None) -> pd.DataFrame:
        """The sorted quantiles from the latest origin with complete predictors, for each unit.

        If a ready-made target holds outcomes that lie beyond the data's end, they are left out of
        the fit behind this forecast.

        Parameters
        ----------
        interval : float, optional
            The coverage, such as 0.9, of a confidence interval for each quantile. It measures the
            error of estimation; the spread of outcomes is in the quantiles themselves.
        se : str, optional
            The kind of errors behind the interval, as in `summary`. The default allows for
            overlapping targets more fully than any that is named. `external` needs "boot".

        Returns
        -------
        DataFrame
            Origins by quantiles. With `interval`, rows (origin, tau) and the columns `estimate`,
            `lower` and `upper`.

        Examples
        --------
        >>> fit = tr.rq("gdp_h4 ~ gdp + spread", df, [0.05, 0.5])
        >>> fit.forecast().round(2)
        tau     0.05  0.50
        origin
        2009Q3  -2.3   3.3
        >>> fit.forecast(interval=0.9, se="hac").round(2)
                     estimate  lower  upper
        origin tau
        2009Q3 0.05      -2.3  -3.80  -0.80
               0.50       3.3   2.39   4.22
        """
        self._state.warn_if_stale()
        quantiles = self._state.forecast()
        if interval is None:
            if se is not None:
                raise ArgumentError("se= is for the interval. Ask for one, as with interval=0.9.")
            return self._labelled(rearranged(quantiles))
        ends = self._state.interval(quantiles.index, coverage(interval), se)
        return with_ends(self._labelled(quantiles), *ends)

    def density(
        self,
        kind: str = "skewt",
        at: Any = None,
        *,
        newdata: Any = None,
        unit: Any = None,
        **options: Any,
    ) -> Density:
        """The predictive density, from the whole sample's coefficients.

        Parameters
        ----------
        kind : {"skewt", "kernel", "interp"}
            Quantiles that it needs and the fit lacks are estimated. `lsr` adds "residual", and
            `sv` adds "mixture": these are the models' own.
        at : date, list of dates or "all", optional
            The origin; by default the latest.
        newdata : DataFrame, Series or dict, optional
            Rows as in `predict`, in place of `at`. A Series, or a dict of single numbers, gives a
            single density.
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
        >>> fit.density(at=["2005Q1", "2008Q4"]).cdf(0).round(2).tolist()
        [0.06, 0.35]
        >>> round(fit.density(newdata={"gdp": 0.0, "spread": 2.0}).sf(4), 2)
        0.24
        """
        makers = self._densities()
        make = makers[one_of(kind, makers, "kind")]
        if newdata is not None:
            if at is not None or unit is not None:
                raise ArgumentError("newdata has its own dates and units. Leave at= and unit= out.")
            return self._density_at_new_data(kind, newdata, options)
        fitted = self._at(at, unit)
        return make(fitted, _origins(fitted, at), **options)

    def scenario(
        self,
        changes: Mapping[str, float],
        at: Any = None,
        *,
        horizons: int | Iterable[int] | None = None,
        unit: Any = None,
    ) -> Scenario:
        """The forecast with some predictors changed at its origin, beside the baseline.

        Parameters
        ----------
        changes : dict
            What to add to each variable or term, in its own units.
        at : date, optional
            The origin. By default the baseline is `forecast()`.
        horizons : int or iterable of int, optional
            The model is refitted for each, and the results have a row for each.
        unit : optional
            One unit of a country panel. By default, all.

        Returns
        -------
        Scenario
            With `baseline`, `shifted`, `effects`, `density()` and `plot()`.

        Examples
        --------
        >>> fit = tr.rq("gdp_h4 ~ gdp + spread", df, [0.05, 0.5])
        >>> fit.scenario({"spread": 1.0, "gdp": -2.0}, horizons=[1, 4]).effects.round(2)
        tau      0.05  0.50
        horizon
        1       -3.13 -1.15
        4       -2.52 -0.05
        """
        return scenario(self._at(at, unit), changes, at, horizons)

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

    def contributions(
        self,
        tau: float | None = None,
        *,
        tail: str | None = None,
        groups: Any = None,
        unit: Any = None,
    ) -> Contributions:
        """What each term adds to a fitted quantile over time, measured from its sample mean.

        Parameters
        ----------
        tau : float, optional
            By default the fit's lowest. A level that the fit lacks is estimated.
        tail : {"lower", "upper"}, optional
            With "upper", the default `tau` is the fit's highest.
        groups : dict or Series, optional
            The terms to add up under each name, such as `{"Financial": ["nfci", "spread"]}`. A
            series' name takes all the terms built on it, and `*` stands for any text. A Series
            gives each series' group. Other terms stay apart.
        unit : optional
            One unit of a country panel. By default, all.

        Returns
        -------
        Contributions
            With `parts`, `total` and `plot()`.

        Examples
        --------
        >>> fit = tr.rq("gdp_h4 ~ gdp + lag(gdp) + spread", df)
        >>> fit.contributions(groups={"Activity": "gdp"}).parts.loc["2008Q4"].round(2).to_dict()
        {'Baseline': -1.01, 'Activity': -1.77, 'spread': -4.93}
        """
        level = risk_level(self._state, tau, tail)
        return contributions(for_unit(self._state, unit), level, groups)

    def change(
        self,
        since: Any = None,
        tau: float | None = None,
        *,
        at: Any = None,
        tail: str | None = None,
        groups: Any = None,
        unit: Any = None,
    ) -> Change:
        """The move in a quantile since an earlier origin, split among the terms.

        Parameters
        ----------
        since : date, optional
            The earlier origin; by default a year before the later one.
        at : date, optional
            The later origin; by default the latest.
        tau, tail, groups, unit : optional
            As in `contributions`.

        Returns
        -------
        Change
            With `before`, `after`, `parts` and `plot()`.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ gdp + spread", df).change(since="2008Q4").parts.round(2).to_dict()
        {'gdp': 1.85, 'spread': 3.37}
        """
        return change(self._at(at, unit), since, at, risk_level(self._state, tau, tail), groups)

    def ranking(self, tau: float | None = None, *, tail: str | None = None) -> pd.DataFrame:
        """The units of a country panel by today's risk, the worst first.

        Parameters
        ----------
        tau : float, optional
            By default the fit's lowest. Above the median, the highest quantile comes first.
        tail : {"lower", "upper"}, optional
            With "upper", the default `tau` is the fit's highest.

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
        history = self._by_unit(tau, tail)
        self._state.warn_if_stale()
        risk = history if history.name > 0.5 else -history
        by_unit = history.groupby(level=0, sort=False)
        ranked = by_unit.tail(1).rename("quantile").reset_index("origin")
        ranked["usual"] = by_unit.median()
        shares = risk.groupby(level=0, sort=False).rank(method="max", pct=True)
        ranked["percentile"] = 100 * shares.groupby(level=0, sort=False).last()
        return ranked.sort_values("quantile", ascending=bool(history.name <= 0.5), kind="stable")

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

    def _density_at_new_data(self, kind: str, newdata: Any, options: dict[str, Any]) -> Density:
        if kind not in DENSITY_KINDS:
            raise ArgumentError(f"The {kind!r} density takes no newdata. Use kind='skewt'.")

        def at_levels(tau: Floats) -> pd.Series | pd.DataFrame:
            quantiles = self._state.at_levels(tau).predict(newdata)
            return quantiles.iloc[0].rename(None) if is_one_case(newdata) else quantiles

        target = self._state.design.target_description
        return model_density(at_levels, self.tau, kind, [], target, options)

    def _by_unit(self, tau: float | None, tail: str | None = None) -> pd.Series:
        """One quantile at every unit and origin."""
        if not self._state.units:
            raise ArgumentError("This is for a country panel, and the fit is of one series.")
        level = risk_level(self._state, tau, tail)
        return rearranged(self._state.predict_levels(np.union1d(self.tau, level)))[level].dropna()

    def _at(self, at: Any, unit: Any) -> Fitted:
        """What a forecast is asked of. A live one warns if it is old."""
        fitted = for_unit(self._state, unit)
        if at is None:
            fitted.warn_if_stale()
        return fitted


def _origins(fitted: Fitted, at: Any) -> Any:
    """The rows that `at` asks for: an index, or for a single density its origin."""
    if isinstance(at, str) and at == "all":
        return fitted.predict().dropna().index
    if not pd.api.types.is_list_like(at):
        return fitted.forecast(at).index if fitted.units else fitted.origin(at)
    dates, every = [fitted.origin(date) for date in at], fitted.predict().dropna().index
    if not dates:
        raise ArgumentError("at is empty. Give at least one date.")
    return every[periods_of(every).isin(dates)]
