"""What a note is about, and the numbers that several of its sections quote."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import pandas as pd

from tailreg._support.facade import unwrap
from tailreg.dates._grid import periods_of
from tailreg.density._density import Density
from tailreg.density._kinds import KINDS
from tailreg.errors import DataError, NotAvailableError
from tailreg.report._labels import target_label
from tailreg.report._wording import Wording
from tailreg.report.plots._time import later
from tailreg.results._change import origin_since
from tailreg.results._fit_plots import FitPlots
from tailreg.results._model import Fitted, rearranged
from tailreg.results._scenario import Scenario, scenario
from tailreg.results._unit import for_unit
from tailreg.results.note._densities import faithful_densities, shown_levels

INTERVAL = 0.9


@dataclass(frozen=True)
class Subject:
    """The arguments of `Fit.report`. `fit` is `given` with all the quantiles in `levels`."""

    given: Fitted
    fit: FitPlots
    level: float
    unit: Any
    since: Any
    threshold: float | None
    groups: Any
    scenarios: Mapping[str, Mapping[str, float]]
    kind: str | None
    recessions: Any

    @cached_property
    def fitted(self) -> Fitted:
        return for_unit(unwrap(self.fit), self.unit)

    @cached_property
    def words(self) -> Wording:
        design = self.fitted.design
        outcomes = self.fitted.actual.to_numpy()
        return Wording.of(design.target_description, design.calendar.index, outcomes, self.level)

    @property
    def target(self) -> str:
        design = self.fitted.design
        return target_label(design.target_description, design.calendar.index)

    @cached_property
    def levels(self) -> list[float]:
        """The quantiles that tables show."""
        return shown_levels(self.level)

    @property
    def outer(self) -> list[float]:
        """The level at risk and its mirror image, the lower first."""
        return sorted([self.level, round(1 - self.level, 10)])

    @cached_property
    def now(self) -> Any:
        return self.fitted.origin(None)

    @cached_property
    def then(self) -> Any:
        """The origin that today is set against; None if the sample has none."""
        try:
            return origin_since(self.fitted, self.since)
        except DataError:
            return None

    @property
    def when(self) -> str:
        """The dates of the outcome."""
        calendar = self.fitted.design.calendar
        return self.words.when(later(pd.Index([self.now]), self.fitted.horizon, calendar)[0])

    @cached_property
    def forecast(self) -> pd.DataFrame:
        return rearranged(self.fitted.forecast())

    @cached_property
    def history(self) -> pd.DataFrame:
        return rearranged(self.fitted.predict()).dropna()

    @cached_property
    def ends(self) -> list[pd.DataFrame] | None:
        """The interval for `forecast`; None if the model has no valid one."""
        try:
            return list(map(rearranged, self.fitted.interval(self.forecast.index, INTERVAL, None)))
        except NotAvailableError:
            return None

    @cached_property
    def stresses(self) -> dict[str, Scenario]:
        return {name: scenario(self.fitted, own, None) for name, own in self.scenarios.items()}

    @property
    def densities(self) -> tuple[Density, Density | None]:
        """Now and then."""
        return self._densities[0], None if self.then is None else self._densities[1]

    @property
    def stressed_densities(self) -> list[Density]:
        """Of one series, under each scenario. A model's own kind of density has none."""
        return self._densities[1 if self.then is None else 2 :]

    def chance(self, density: Density) -> Any:
        """Of passing the threshold."""
        return (density.sf if self.words.upper else density.cdf)(self.threshold)

    @property
    def has_own_shortfall(self) -> bool:
        return hasattr(self.fit, "forecast_shortfall")

    @property
    def own_shortfall(self) -> pd.Series:
        return cast(Any, self.fit).forecast_shortfall()[self.level]

    @cached_property
    def tail_means(self) -> list[float]:
        """Of one series: now, and then if there is a then."""
        if not self.has_own_shortfall:
            own = [density for density in self.densities if density is not None]
            return [
                (x.longrise if self.words.upper else x.shortfall)(self.words.chance) for x in own
            ]
        now, past = self.own_shortfall, cast(Any, self.fit).shortfall()[self.level]
        if self.unit is not None:
            now, past = now.loc[self.unit], past.loc[self.unit]
        return [now.iloc[0]] if self.then is None else [now.iloc[0], past[self.then]]

    @cached_property
    def _densities(self) -> list[Density]:
        dates = [] if self.then is None else [self.then]
        stresses = [] if self.fitted.units else list(self.stresses.values())
        if self.kind is not None:
            own = [self.fit.density(self.kind, at, unit=self.unit) for at in (None, *dates)]
            return [*own, *(stress.density(self.kind) for stress in stresses if self.kind in KINDS)]
        cases = [self.forecast, *(self.history[periods_of(self.history.index) == t] for t in dates)]
        cases += [stress.shifted.to_frame(self.now).T for stress in stresses]
        return faithful_densities(cases, self.level, self.fitted.design.target_description)
