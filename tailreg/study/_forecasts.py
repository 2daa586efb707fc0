"""All that a panel comparison holds, as arrays and words."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from tailreg._support.checks import listing
from tailreg._support.types import Floats, Mask
from tailreg.backtest._combination import Weighting, combined
from tailreg.backtest._forecasts import Forecasts, Provenance
from tailreg.dates._calendar import Calendar
from tailreg.dates._grid import Grid
from tailreg.formula._syntax import split_sides
from tailreg.study._execution import Failure
from tailreg.study._model import SERIES, formula_for


class ModelInfo(NamedTuple):
    name: str
    # The estimator's title.
    family: str
    # The open formula; None for a combination.
    formula: str | None
    # What a combination is made of.
    recipe: str | None = None


@dataclass(frozen=True)
class StudyForecasts:
    """Model 0 is the benchmark. A cell keeps one number for each origin, and no coefficients."""

    calendar: Calendar
    # The calendar row of the first origin.
    first: int
    tau: float
    horizons: list[int]
    series: list[str]
    models: list[ModelInfo]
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

    def take(self, models: Sequence[int], series: Sequence[int]) -> StudyForecasts:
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

    def cell(self, model: int, horizon: int, series: int) -> Forecasts | None:
        """A cell as a backtest; None if it has no forecast."""
        quantiles, h = self.quantiles[model][horizon, series], self.horizons[horizon]
        made = np.flatnonzero(~np.isnan(quantiles))
        if made.size == 0:
            return None
        rows, about, name = self.first + made, self.models[model], self.series[series]
        actual = self.outcomes[horizon, series, rows]
        forecasts = Forecasts(
            Grid(self.calendar), rows, np.array([self.tau]), quantiles[made, None], actual, h
        )
        target = split_sides(formula_for(str(self.models[0].formula), name, h))[0]
        provenance = Provenance(
            about.recipe or about.family,
            about.formula and formula_for(about.formula, name, h),
            self.descriptions[horizon].replace(SERIES, name),
            target,
            self.window,
        )
        return replace(forecasts, about=provenance)

    def forecasts(self, model: int, horizon: int, chosen: Mask) -> Forecasts:
        """One model's forecasts, with the series as units. `chosen` is series by origins."""
        quantiles = self.quantiles[model][horizon].T.ravel()
        rows = np.flatnonzero(chosen.T.ravel() & ~np.isnan(quantiles))
        calendar = self.calendar.spanning(self.first, self.origins.stop - 1)
        actual = self.outcomes[horizon, :, self.origins].T.ravel()[rows]
        grid, tau = Grid(calendar, tuple(self.series)), np.array([self.tau])
        return Forecasts(grid, rows, tau, quantiles[rows, None], actual, self.horizons[horizon])


def with_combination(
    record: StudyForecasts, members: Sequence[int], weights: Any, window: int | None, name: str
) -> StudyForecasts:
    quantiles, failures = np.full(record.quantiles[0].shape, np.nan), []
    names = [record.models[m].name for m in members]
    weighting = Weighting.of(weights, window, None, list(names))
    rule = weighting.describe(dict.fromkeys(names, Provenance())).model
    for h, s in np.ndindex(*quantiles.shape[:2]):
        made = np.array([~np.isnan(record.quantiles[m][h, s]) for m in members])
        common = made.all(axis=0)
        if not common.any():
            lacking = listing(np.array(names)[~made.any(axis=1)])
            reason = f"{lacking} has no forecast." if lacking else "The models share no origin."
            failures.append(Failure(name, record.horizons[h], record.series[s], reason))
            continue
        cells = (record.cell(m, h, s) for m in members)
        own = {name: cell for name, cell in zip(names, cells, strict=True) if cell}
        quantiles[h, s, common] = combined(own, weighting).quantiles[:, 0]
    return replace(
        record,
        models=[
            *record.models,
            ModelInfo(name, "Combination", None, f"{rule}: {listing(names, 12)}"),
        ],
        quantiles=[*record.quantiles, quantiles],
        failures=record.failures + failures,
    )
