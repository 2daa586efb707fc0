"""All that a panel comparison holds, as arrays and words."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from tailreg._support.checks import listing
from tailreg._support.types import Floats, Mask
from tailreg.backtest._combination import Weighting, combined
from tailreg.backtest._forecasts import Forecasts, Provenance, exclusion_remark
from tailreg.backtest._hit_options import HitOptions
from tailreg.dates._calendar import Calendar
from tailreg.dates._grid import Grid
from tailreg.dates._spans import Span
from tailreg.errors import ArgumentError, DataError
from tailreg.formula._syntax import split_sides
from tailreg.stats._confidence_set import Resampling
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
    # Its predictors besides the series' own values; None for a combination, or if not recorded.
    factors: int | None = None


@dataclass(frozen=True)
class StudyCriteria:
    """How the forecasts are judged."""

    # A score's name; None is the usual one for the study's quantiles.
    score: str | None = None
    hits: HitOptions = field(default_factory=HitOptions)
    resampling: Resampling = field(default_factory=Resampling)

    @property
    def is_default(self) -> bool:
        return self.score is None and self.hits.is_default and self.resampling == Resampling()


@dataclass(frozen=True)
class StudyForecasts:
    """Model 0 is the benchmark. A cell keeps its quantiles, and no coefficients."""

    calendar: Calendar
    # The calendar row of the first origin.
    first: int
    tau: Floats
    horizons: list[int]
    series: list[str]
    models: list[ModelInfo]
    # The target in words, for each horizon.
    descriptions: list[str]
    # Horizons by series by all the calendar's periods, dated at the origin.
    outcomes: Floats
    # For each model: horizons by series by origins by levels. NaN where there is none.
    quantiles: list[Floats]
    failures: list[Failure]
    in_sample: bool
    window: int | None
    # For the confidence set's bootstrap, and for simulated p-values.
    seed: int
    criteria: StudyCriteria = field(default_factory=StudyCriteria)
    # As in `Provenance`. `covers` has an entry for each horizon, and is None for all h periods.
    covers: list[int] | None = None
    remarks: tuple[str, ...] = ()

    @property
    def names(self) -> list[str]:
        return [model.name for model in self.models]

    @property
    def origins(self) -> slice:
        return slice(self.first, self.first + self.quantiles[0].shape[2])

    def horizon_place(self, horizon: Any) -> int:
        """Of the horizon that a user names; None will do if there is only one."""
        if horizon is None and len(self.horizons) == 1:
            return 0
        if np.ndim(horizon) > 0 or horizon not in self.horizons:
            raise ArgumentError(f"horizon must be one of {self.horizons}, not {horizon!r}.")
        return self.horizons.index(horizon)

    def made(self, model: int, horizon: int) -> Mask:
        """Series by origins: where there is a forecast."""
        return ~np.isnan(self.quantiles[model][horizon, :, :, 0])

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

    def excluding(self, span: Span) -> StudyForecasts:
        """Without the forecasts whose outcome covers a date of the span."""
        last = np.add.outer(self.horizons, np.arange(len(self.calendar)))
        first = last - np.array(self.covers or self.horizons)[:, None] + 1
        dropped = span.meets(self.calendar, first, last)[:, None]
        outcomes = np.where(dropped, np.nan, self.outcomes)
        is_empty = np.isnan(outcomes[:, :, self.origins]).all(axis=(1, 2))
        return replace(
            self,
            outcomes=outcomes,
            quantiles=[
                np.where(dropped[..., self.origins, None], np.nan, q) for q in self.quantiles
            ],
            remarks=(*self.remarks, exclusion_remark(span, not is_empty.any())),
        )

    def cell(self, model: int, horizon: int, series: int) -> Forecasts | None:
        """A cell as a backtest; None if it has no forecast."""
        quantiles, h = self.quantiles[model][horizon, series], self.horizons[horizon]
        made = np.flatnonzero(~np.isnan(quantiles[:, 0]))
        if made.size == 0:
            return None
        rows, about, name = self.first + made, self.models[model], self.series[series]
        actual = self.outcomes[horizon, series, rows]
        forecasts = Forecasts(Grid(self.calendar), rows, self.tau, quantiles[made], actual, h)
        target = split_sides(formula_for(str(self.models[0].formula), name, h))[0]
        provenance = Provenance(
            about.recipe or about.family,
            about.formula and formula_for(about.formula, name, h),
            self.descriptions[horizon].replace(SERIES, name),
            target,
            self.window,
            covers=self.covers[horizon] if self.covers else None,
            remarks=self.remarks,
        )
        return replace(forecasts, about=provenance)

    def forecasts(self, model: int, horizon: int, chosen: Mask) -> Forecasts:
        """One model's forecasts, with the series as units. `chosen` is series by origins."""
        quantiles = self.quantiles[model][horizon].transpose(1, 0, 2).reshape(-1, len(self.tau))
        rows = np.flatnonzero(chosen.T.ravel() & ~np.isnan(quantiles[:, 0]))
        calendar = self.calendar.spanning(self.first, self.origins.stop - 1)
        actual = self.outcomes[horizon, :, self.origins].T.ravel()[rows]
        grid = Grid(calendar, tuple(self.series))
        return Forecasts(grid, rows, self.tau, quantiles[rows], actual, self.horizons[horizon])


def with_combination(
    record: StudyForecasts, members: Sequence[int], weights: Any, window: int | None, name: str
) -> StudyForecasts:
    quantiles, failures = np.full(record.quantiles[0].shape, np.nan), []
    names = [record.models[m].name for m in members]
    weighting = Weighting.of(weights, window, None, list(names))
    rule = weighting.describe(dict.fromkeys(names, Provenance())).model
    for h, s in np.ndindex(*quantiles.shape[:2]):
        made = np.array([~np.isnan(record.quantiles[m][h, s, :, 0]) for m in members])
        common = made.all(axis=0)
        if not common.any():
            lacking = listing(np.array(names)[~made.any(axis=1)])
            reason = f"{lacking} has no forecast." if lacking else "The models share no origin."
            failures.append(Failure(name, record.horizons[h], record.series[s], reason))
            continue
        cells = (record.cell(m, h, s) for m in members)
        own = {name: cell for name, cell in zip(names, cells, strict=True) if cell}
        quantiles[h, s, common] = combined(own, weighting).sorted().quantiles
    return replace(
        record,
        models=[
            *record.models,
            ModelInfo(name, "Combination", None, f"{rule}: {listing(names, 12)}"),
        ],
        quantiles=[*record.quantiles, quantiles],
        failures=record.failures + failures,
    )


def joined(record: StudyForecasts, other: StudyForecasts) -> StudyForecasts:
    """The first study with the second's models too."""
    differences = {
        "series": record.series != other.series,
        "horizons": record.horizons != other.horizons,
        "quantiles": not np.array_equal(record.tau, other.tau),
        "origins": (record.calendar, record.origins, record.in_sample)
        != (other.calendar, other.origins, other.in_sample),
        "windows": record.window != other.window,
        "targets": not np.array_equal(record.outcomes, other.outcomes, equal_nan=True),
        "benchmarks": not np.array_equal(record.quantiles[0], other.quantiles[0], equal_nan=True),
    }
    for what, differs in differences.items():
        if differs:
            raise DataError(
                f"The studies have different {what}. Run both on the same targets, with the same "
                "horizons, tau, start, end, window and subset."
            )
    if twice := [name for name in other.names[1:] if name in record.names]:
        raise ArgumentError(
            f"Both studies have a model called {listing(twice)}. Leave it out of one with select()."
        )
    return replace(
        record,
        models=record.models + other.models[1:],
        quantiles=record.quantiles + other.quantiles[1:],
        failures=record.failures + [f for f in other.failures if f.model != other.names[0]],
    )
