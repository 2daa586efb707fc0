"""All that a panel comparison holds, as arrays and words."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tailreg._support.types import Floats
from tailreg.data._calendar import Calendar
from tailreg.evaluation._forecasts import Forecasts
from tailreg.evaluation._record import Provenance, Record
from tailreg.evaluation.panel._execution import Failure
from tailreg.evaluation.panel._model import SERIES, formula_for
from tailreg.formula._syntax import split_sides


class About(NamedTuple):
    name: str
    # The estimator's title.
    family: str
    # The open formula; None for a combination.
    formula: str | None
    # What a combination is made of.
    recipe: str | None = None


@dataclass(frozen=True)
class PanelRecord:
    """Model 0 is the benchmark. A cell keeps one number for each origin, and no coefficients."""

    calendar: Calendar
    # The calendar row of the first origin.
    first: int
    tau: float
    horizons: list[int]
    series: list[str]
    models: list[About]
    # The target in words, for each horizon.
    descriptions: list[str]
    # Horizons by series by all the calendar's periods, dated at the origin.
    outcomes: Floats
    # For each model: horizons by series by origins. NaN where there is none.
    quantiles: list[Floats]
    failures: list[Failure]
    in_sample: bool
    window: int | None
    # For the confidence set's bootstrap.
    seed: int

    @property
    def names(self) -> list[str]:
        return [model.name for model in self.models]

    @property
    def origins(self) -> slice:
        return slice(self.first, self.first + self.quantiles[0].shape[2])

    def take(self, models: Sequence[int], series: Sequence[int]) -> PanelRecord:
        chosen = slice(None) if list(series) == list(range(len(self.series))) else list(series)
        names, labels = {self.models[m].name for m in models}, [self.series[s] for s in series]
        return replace(
            self,
            series=labels,
            models=[self.models[m] for m in models],
            outcomes=self.outcomes[:, chosen],
            quantiles=[self.quantiles[m][:, chosen] for m in models],
            failures=[f for f in self.failures if f.model in names and f.series in labels],
        )

    def cell(self, model: int, horizon: int, series: int) -> Record | None:
        """A cell as a backtest's record; None if it has no forecast."""
        quantiles, h = self.quantiles[model][horizon, series], self.horizons[horizon]
        made = np.flatnonzero(~np.isnan(quantiles))
        if made.size == 0:
            return None
        rows, about, name = self.first + made, self.models[model], self.series[series]
        actual = self.outcomes[horizon, series, rows]
        forecasts = Forecasts(
            self.calendar, rows, np.array([self.tau]), quantiles[made, None], actual, h
        )
        target = split_sides(formula_for(str(self.models[0].formula), name, h))[0]
        provenance = Provenance(
            about.recipe or about.family,
            about.formula and formula_for(about.formula, name, h),
            self.descriptions[horizon].replace(SERIES, name),
            target,
            self.window,
        )
        return Record.without_model(forecasts, provenance)
