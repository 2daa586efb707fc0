"""What a note is about, and the numbers that several of its sections quote."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.facade import unwrap
from tailreg.dates._grid import has_units
from tailreg.density._density import Density
from tailreg.density._kinds import KINDS
from tailreg.errors import DataError, NotAvailableError
from tailreg.report._labels import target_label
from tailreg.report._wording import Wording
from tailreg.report.plots._time import later
from tailreg.results._change import origin_since
from tailreg.results._fit_plots import FitPlots
from tailreg.results._model import Fitted, rearranged
from tailreg.results._scenario import Scenario
from tailreg.results._unit import for_unit

INTERVAL = 0.9
# The share of the outer quantiles' distance by which a skew-t may miss one of them, and the median.
_TAIL_MISS, _MEDIAN_MISS = 0.01, 0.05


@dataclass(frozen=True)
class Subject:
    """The fit has the level at risk, its mirror image and the median. The rest is as in `report`."""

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
        wanted = [self.level, round(1 - self.level, 10), 0.25, 0.5, 0.75]
        return np.intersect1d(self.fitted.tau, wanted).tolist()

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
    def densities(self) -> tuple[Density, Density | None]:
        """Now and then. A skew-t is preferred, unless it would contradict the quantiles quoted."""
        if self.kind is not None:
            return self._densities(self.kind)
        if self.words.chance != 0.25:
            both = self._densities("skewt")
            if all(self._agrees(x, at) for x, at in zip(both, (self.now, self.then), strict=True)):
                return both
        return self._densities("interp")

    def chance(self, density: Density) -> Any:
        """Of passing the threshold."""
        return (density.sf if self.words.upper else density.cdf)(self.threshold)

    def tail_mean(self, density: Density) -> Any:
        return (density.longrise if self.words.upper else density.shortfall)(self.words.chance)

    def density_under(self, made: Scenario) -> Density:
        kind = self.densities[0].kind
        kind = kind if kind in KINDS else "interp"
        return made.density(kind, **self._options(kind))

    def _options(self, kind: str) -> dict[str, Any]:
        """A skew-t's four parameters go to the quartiles and the two tails that the note quotes."""
        levels = sorted({self.level, round(1 - self.level, 10), 0.25, 0.75})
        return {"tau": levels} if kind == "skewt" and len(levels) == 4 else {}

    def _densities(self, kind: str) -> tuple[Density, Density | None]:
        options = self._options(kind)
        now = self.fit.density(kind, unit=self.unit, **options)
        if self.then is None:
            return now, None
        return now, self.fit.density(kind, self.then, unit=self.unit, **options)

    def _agrees(self, density: Density | None, origin: Any) -> bool:
        if density is None:
            return True
        own = self.history.loc[density.origins if has_units(self.history.index) else [origin]]
        spread = (own[self.levels[-1]] - own[self.levels[0]]).to_numpy()
        return all(
            (np.abs(own[level].to_numpy() - np.asarray(density.ppf(level))) <= miss * spread).all()
            for level, miss in ((self.level, _TAIL_MISS), (0.5, _MEDIAN_MISS))
        )
