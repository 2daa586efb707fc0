"""A forecast under changed predictors, beside the baseline."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import is_upper, whole_number, whole_numbers
from tailreg._support.notices import once_each
from tailreg._support.types import Floats
from tailreg.dates._grid import has_units, spelled
from tailreg.density._density import Density, model_density
from tailreg.errors import ArgumentError, DataError
from tailreg.report._contents import Cell, Row, Section
from tailreg.report._labels import name_of, target_label
from tailreg.report._table import Table, Tabular
from tailreg.report.plots._changes import scenario_fan
from tailreg.report.plots._units import small_multiples
from tailreg.results._model import Fitted, lines_without_target, rearranged
from tailreg.results._sample import headings
from tailreg.results._shocks import checked_change
from tailreg.results._term_structure import (
    IN_SAMPLE,
    OWN_FITS,
    by_horizon,
    same_origin,
    target_across_horizons,
    units_left_out,
)


@dataclass(frozen=True, repr=False, eq=False)
class Scenario(Tabular):
    """A forecast under changed predictors. `Fit.scenario` returns one.

    Attributes
    ----------
    origin : Period or int
    changes : Series
        What was added to each variable at the origin.
    baseline, shifted, effects : Series
        By quantile: the forecast without and with the changes, both sorted, and their difference.
        With horizons, or for a country panel, they are frames with a row for each.

    Examples
    --------
    >>> stress = tr.rq("gdp_h4 ~ gdp + spread", df).scenario({"spread": 1.0}, at="2006Q4")
    >>> stress.effects.round(2)
    tau
    0.05   -2.07
    0.25   -0.54
    0.50    0.39
    0.75   -0.12
    0.95    0.58
    Name: effect, dtype: float64
    """

    origin: Any
    changes: pd.Series
    baseline: Any
    shifted: Any
    effects: Any
    _fitted: Fitted
    _at: Any
    _notes: tuple[str, ...]
    _horizons: tuple[int, ...] = ()

    def summary(self) -> Table:
        """The two forecasts and their difference.

        Returns
        -------
        Table
            A column for each quantile.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ spread", df).scenario({"spread": 1}).summary().to_frame().round(2)
                    0.05  0.25   0.5  0.75  0.95
        tau
        Baseline   -2.25  1.59  3.18  4.35  6.81
        Scenario   -5.33  0.74  2.97  3.97  7.39
        Difference -3.08 -0.85 -0.21 -0.38  0.58
        """
        named = {"Baseline": self.baseline, "Scenario": self.shifted, "Difference": self.effects}
        lines = self._fitted.lines()
        if self._horizons:
            lines = [*lines_without_target(self._fitted), ("Target", self._target)]
        labels = self._fitted.design.dataset.labels
        place = ("Origin t", self.origin) if labels is None else ("Row", labels[self.origin])
        header = [*lines, (place[0], str(place[1])), ("Change", self._words)]
        if isinstance(self.baseline, pd.DataFrame):
            sections = [
                Section([Row(spelled(at), list(map(Cell, q))) for at, *q in x.itertuples()], name)
                for name, x in named.items()
            ]
        else:
            rows = [Row(name, [Cell(value) for value in values]) for name, values in named.items()]
            sections = [Section(rows[:2]), Section(rows[2:])]
        stub = "h \\ tau" if self._horizons else "tau"
        columns = headings(self._fitted.tau)
        return Table("Scenario", columns, sections, header, self._notes, stub=stub)

    def density(
        self,
        kind: str = "skewt",
        *,
        baseline: bool = False,
        horizon: int | None = None,
        **options: Any,
    ) -> Density:
        """The predictive density under the scenario, or with `baseline=True` without it.

        Parameters
        ----------
        kind : {"skewt", "kernel", "interp"}
            Quantiles that it needs and the fit lacks are estimated.
        baseline : bool
        horizon : int, optional
            Needed if the scenario has several.
        **options
            As in `Fit.density`.

        Returns
        -------
        Density
            Fitted to the scenario's quantiles.

        Examples
        --------
        >>> stress = tr.rq("gdp_h4 ~ gdp + spread", df).scenario({"gdp": -4.0})
        >>> round(stress.density(baseline=True).cdf(0), 2), round(stress.density().cdf(0), 2)
        (0.11, 0.16)
        """

        base, at = self._fitted, self._at
        if horizon is not None:
            base = base.at_horizon(whole_number(horizon, "horizon", 0))
            at = same_origin(base, self.origin, at)
        elif self._horizons:
            raise ArgumentError(f"Name one horizon, such as horizon={self._horizons[-1]}.")

        def at_levels(tau: Floats) -> pd.Series | pd.DataFrame:
            fitted = base.at_levels(tau)
            moved = fitted.forecast(at, self.changes.to_dict())
            quantiles = rearranged(fitted.forecast(at).loc[moved.index] if baseline else moved)
            return quantiles if has_units(quantiles.index) else quantiles.iloc[0]

        notes = self._notes if baseline else (*self._notes, f"Scenario: {self._words}.")
        target = base.design.target_description
        return model_density(at_levels, base.tau, kind, notes, target, options)

    def plot(
        self, kind: str = "skewt", *, tail: str = "lower", ax: Any = None, title: str | None = None
    ) -> Any:
        """Draw the two densities; or across horizons, the scenario over the baseline's fan.

        Parameters
        ----------
        kind : {"skewt", "kernel", "interp"}
        tail : {"lower", "upper"}
            The tail whose 5% is shaded, or whose outer quantile is drawn across horizons.
        ax : matplotlib.axes.Axes, optional
        title : str, optional

        Returns
        -------
        matplotlib.axes.Axes, or a Figure for a country panel

        Examples
        --------
        >>> ax = tr.rq("gdp_h4 ~ gdp + spread", df).scenario({"spread": 1.0}).plot()
        >>> ax.get_title()
        'spread +1 in 2009Q3'
        """
        title = f"{self._words} in {self.origin}" if title is None else title
        draw = (
            self._path_drawer(is_upper(tail))
            if self._horizons
            else self._density_drawer(kind, tail)
        )
        if self._fitted.units:
            return small_multiples(self.baseline.index.unique(0), draw, title, {"ax": ax})
        return draw(None, ax, title)

    def _density_drawer(self, kind: str, tail: str) -> Callable[..., Any]:
        both = {"Baseline": self.density(kind, baseline=True), "Scenario": self.density(kind)}

        def draw(unit: Any, ax: Any, title: str) -> Any:
            for label, density in both.items():
                own = density if unit is None else density.at(unit)
                ax = own.plot(tail=tail, label=label, title=title, ax=ax)
            return ax

        return draw

    def _path_drawer(self, upper: bool) -> Callable[..., Any]:
        tau = self._fitted.tau
        shown = self.shifted.loc[:, np.isin(tau, [0.5, tau[-1 if upper else 0]])]

        def draw(unit: Any, ax: Any, title: str) -> Any:
            both = [x if unit is None else x.loc[unit] for x in (self.baseline, shown)]
            return scenario_fan(
                *both, title=title, ylabel=target_label(self._target, self.origin), ax=ax
            )

        return draw

    @property
    def _target(self) -> str:
        return target_across_horizons(self._fitted.design.at_horizon(self._horizons[-1]))

    @property
    def _words(self) -> str:
        return ", ".join(f"{name_of(name)} {change:+.4g}" for name, change in self.changes.items())


def scenario(fitted: Fitted, changes: Any, at: Any, horizons: Any = None) -> Scenario:
    if not isinstance(changes, Mapping | pd.Series) or len(changes) == 0:
        raise ArgumentError(
            f"A scenario maps variables to their changes, such as {{'nfci': 1.0}}; not {changes!r}."
        )
    changes = {k: checked_change(v, f"The change in {k}") for k, v in changes.items()}
    origin, changes = fitted.origin(at), {fitted.input_named(k): v for k, v in changes.items()}
    steps = () if horizons is None else tuple(whole_numbers(horizons, "horizons", 0))
    with once_each():
        fits = [fitted.at_horizon(h) for h in steps] or [fitted]
        made = [_forecasts(own, changes, same_origin(own, origin, at)) for own in fits]
    befores, afters, remarks = zip(*made, strict=True)
    notes = tuple(dict.fromkeys(note for own in remarks for note in own))
    notes += tuple(units_left_out(fitted, befores[0].index, origin))
    if steps:
        notes = (OWN_FITS, *notes)
        before, after = (by_horizon(x, steps) for x in (befores, afters))
    elif fitted.units:
        before, after = befores[0].droplevel(-1), afters[0].droplevel(-1)
    else:
        before, after = befores[0].iloc[0].rename("baseline"), afters[0].iloc[0].rename("shifted")
    effects = after - before if after.ndim == 2 else (after - before).rename("effect")
    changed = pd.Series(changes, name="change")
    return Scenario(origin, changed, before, after, effects, fitted, at, notes, steps)


def _forecasts(
    fitted: Fitted, changes: dict[str, float], at: Any
) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """Sorted, without and with the changes, and the notes on them."""
    after = fitted.forecast(at, changes)
    before = fitted.forecast(at).loc[after.index]
    if not np.isfinite(after.to_numpy()).all():
        raise DataError("A term is undefined under this scenario. Try a smaller change.")
    notes = [IN_SAMPLE] if fitted.uses_later_outcomes(at) else []
    if before.equals(after) and any(changes.values()):
        notes.append("Nothing moves: these variables enter only with a lag, or with no weight.")
    elif len(changes) > 1:
        notes += [
            f"{name} moves nothing: it enters only with a lag, or with no weight."
            for name, size in changes.items()
            if size and fitted.forecast(at, {**changes, name: 0.0}).equals(after)
        ]
    if (np.diff(before) < 0).any() or (np.diff(after) < 0).any():
        notes.append("Quantiles that crossed were sorted.")
    return rearranged(before), rearranged(after), notes
