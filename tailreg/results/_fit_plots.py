"""The members of `Fit` that draw."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from tailreg._support.checks import one_of, probability, switch, whole_number
from tailreg.backtest._views import refuse_other_options
from tailreg.dates._grid import periods_of
from tailreg.density._density import OPTIONS as DENSITY_OPTIONS
from tailreg.errors import ArgumentError, NotAvailableError
from tailreg.report import plots
from tailreg.report._labels import name_of, target_label
from tailreg.report.plots._time import TIME_OPTIONS, Dating, later
from tailreg.report.plots._units import heat_map, ranking, small_multiples
from tailreg.results import _learned
from tailreg.results._fit_inference import FitInference
from tailreg.results._fit_risk import FitRisk
from tailreg.results._least_squares import least_squares
from tailreg.results._outlook import Outlook
from tailreg.results._summary import leading_terms
from tailreg.results._unit import UnitFitted, for_unit
from tailreg.results._unpooled import UnpooledFitted

MOST_PANELS = 12
YEARS_OF_HISTORY = 3
_OVER_TIME = (*TIME_OPTIONS, "xlabel", "ylabel")
_OPTIONS = {
    "coef": ("terms", "level", "se", "ols"),
    "outlook": ("at", "horizon", *_OVER_TIME),
    "fan": ("dated", *_OVER_TIME),
    "density": ("at", "density", "p", "tail", "actual", "label", "start", "end", *DENSITY_OPTIONS),
    "factors": ("tau", "reference", *_OVER_TIME),
    "volatility": ("reference", *_OVER_TIME),
    "heatmap": ("tau", "dated", "label", "xlabel", *TIME_OPTIONS),
    "ranking": ("tau", "xlabel"),
}


class FitPlots(FitInference, FitRisk):
    def plot(self, kind: str = "coef", *, unit: Any = None, **options: Any) -> Any:
        """Draw the fit.

        Parameters
        ----------
        kind : {"coef", "outlook", "fan", "density", "factors"}
            Coefficients across quantiles with bands; the target's recent history and its forecast
            at each date up to the horizon; the fitted quantiles over time with the outcomes; the
            predictive density; or the learned factors over time. `brq` adds "trace". A country
            panel adds "heatmap" and "ranking", which take `tau`, and draws units side by side.
        unit : optional
            One unit of a country panel, or a list for plots over time and rankings.
        **options
            `ax` and `title`; over time, `start`, `end` and `recessions`. For "coef": `terms`,
            `level` (0.9), `se`, and `ols=True` for the least squares line. For "outlook": `at`, an
            earlier origin, and another `horizon`. For "fan" and "heatmap": `dated`, "outcome" or
            "origin". For "density": `at`, `density` (its kind), and those of `Density.plot`. For
            "factors": `tau`, to pick a quantile where they differ with it.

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
        if one_of(kind, kinds, "kind") in _OPTIONS:
            refuse_other_options(kind, options, _OPTIONS[kind])
        if unit is not None:
            options["unit"] = unit
        return kinds[kind](**options)

    def _plots(self) -> dict[str, Callable[..., Any]]:
        """What draws each kind of plot, given the user's options. Families add some."""
        return {
            "coef": self._plot_coefficients,
            "outlook": self._plot_outlook,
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
        ols: bool = False,
        **options: Any,
    ) -> Any:
        if not hasattr(self, "params"):
            raise self._state.lacks("coefficients to plot", "Use plot('fan') or plot('density').")
        state = self._state
        if isinstance(state, UnpooledFitted):
            if unit is None:
                raise NotAvailableError(
                    "With pool=False each unit has coefficients of its own. Pick one, such as "
                    f"unit={state.units[0]!r}."
                )
            state = state.members[UnitFitted(state, unit).unit]
        coefficients = state.coefficients
        ends = coefficients.intervals(probability(level, "level"), se)
        if terms is None:
            terms = [coefficients.terms[i] for i in leading_terms(coefficients, MOST_PANELS)]
        method = re.split(r" \(|[,.;:] |\.$", coefficients.errors(se)[0].label)[0]
        options.setdefault("band_label", f"{100 * level:g}% band (errors: {method})")
        if switch(ols, "ols"):
            options["least_squares"] = least_squares(coefficients)
        return plots.coefficients(
            *map(coefficients.frame, (coefficients.values, *ends)), terms=terms, **options
        )

    def _plot_fan(self, *, unit: Any = None, dated: str = "outcome", **options: Any) -> Any:
        quantiles, actual, dating = self.predict(), self.actual, self._dating(dated)

        def draw(unit: Any, **own: Any) -> Any:
            shown = [dating(x if unit is None else x.loc[unit]) for x in (quantiles, actual)]
            return plots.fan(*shown, **{"xlabel": dating.label, "ylabel": self._target, **own})

        return self._draw_units(draw, unit, "In-sample quantiles", options)

    def _plot_outlook(
        self, *, unit: Any = None, at: Any = None, horizon: int | None = None, **options: Any
    ) -> Any:
        state = self._state
        if horizon is not None:
            state = state.at_horizon(whole_number(horizon, "horizon"))
        if state.horizon == 0:
            raise ArgumentError(
                "The target is dated t, like the predictors, so there is no outlook. Fit one that "
                "lies ahead, such as y_h4, or use plot('fan')."
            )
        whole = state if _is_list(unit) else for_unit(state, unit)
        if at is None:
            whole.warn_if_stale()
        outlook, calendar = Outlook(state), state.design.calendar
        target = target_label(state.design.target_description, calendar.index)
        # Years of daily data would leave no room for the fan.
        shown = round(YEARS_OF_HISTORY * np.clip(calendar.periods_per_year or 4, 4, 12))
        shown = max(shown, 2 * state.horizon)

        def draw(unit: Any, **own: Any) -> Any:
            quantiles = outlook.quantiles(at, unit)
            start, end = later(quantiles.index[:1], [-shown, state.horizon], calendar)
            own = {"start": start, "end": end, "ylabel": target, **own}
            return plots.outlook(quantiles, outlook.history(unit), quantiles.index[0], **own)

        made = whole.forecast(at).index
        origins = periods_of(made).unique()
        title = f"Outlook from {origins[0] if len(origins) == 1 else 'the latest origin of each'}"
        if unit is None and whole.units:
            unit = made.unique(0).tolist()
        if at is not None:
            title += ", with the whole sample's coefficients"
        return self._draw_units(draw, unit, title, options)

    def _plot_factors(self, *, tau: float | None = None, **options: Any) -> Any:
        factors = _learned.factor_lines(
            self._state.gather(lambda own: _learned.factors(own.solution)), tau
        )
        return self._plot_lines(factors, "Factors", **{"reference": 0.0, **options})

    def _plot_lines(self, frame: Any, name: str, /, *, unit: Any = None, **options: Any) -> Any:
        def draw(unit: Any, **own: Any) -> Any:
            shown = frame if unit is None else frame.loc[unit]
            return plots.lines(shown, **{"xlabel": "Forecast origin", **own})

        return self._draw_units(draw, unit, name, options)

    def _plot_density(
        self, *, density: str = "skewt", at: Any = None, unit: Any = None, **options: Any
    ) -> Any:
        shape = {name: options.pop(name) for name in DENSITY_OPTIONS if name in options}
        return self.density(density, at, unit=unit, **shape).plot(**options)

    def _plot_heat_map(
        self, *, unit: Any = None, tau: float | None = None, dated: str = "outcome", **options: Any
    ) -> Any:
        values, dating = self._by_unit(tau), self._dating(dated)
        labels = {
            "title": f"In-sample {100 * values.name:g}% quantile",
            "label": self._target,
            "xlabel": dating.label,
            "upper": values.name > 0.5,
        }
        return heat_map(dating(values.unstack(0)[self._units(unit)]), **{**labels, **options})

    def _plot_ranking(self, *, unit: Any = None, tau: float | None = None, **options: Any) -> Any:
        level = self._by_unit(tau).name
        ranked = self.ranking(level)[["quantile", "usual"]].set_axis(
            ["Latest", "Its own median"], axis=1
        )
        labels = {
            "title": f"The {100 * level:g}% quantile by unit",
            "xlabel": self._target,
        }
        return ranking(ranked[ranked.index.isin(self._units(unit))], **{**labels, **options})

    @property
    def _target(self) -> str:
        design = self._state.design
        return target_label(design.target_description, design.calendar.index)

    def _dating(self, dated: str) -> Dating:
        return Dating(self._state.design.calendar, self.horizon, dated)

    def _draw_units(
        self, draw: Callable[..., Any], unit: Any, title: str, options: dict[str, Any]
    ) -> Any:
        """One series, one unit, or several units side by side."""
        if unit is not None and not _is_list(unit):
            title = f"{name_of(self._units(unit)[0])}: {title[0].lower()}{title[1:]}"
        elif units := self._units(unit):
            return small_multiples(units, draw, title, options)
        return draw(unit, **{"title": title, **options})

    def _units(self, unit: Any) -> list[Any]:
        """Those that a user's `unit=` names; none for a single series."""
        if unit is None:
            return self._state.units
        named = list(unit) if _is_list(unit) else [unit]
        if not named:
            raise ArgumentError("unit is empty. Name at least one, or leave it out.")
        return [UnitFitted(self._state, own).unit for own in named]


def _is_list(unit: Any) -> bool:
    return isinstance(unit, Iterable) and not isinstance(unit, str)
