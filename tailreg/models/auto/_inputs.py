"""A formula's columns, as tables of periods by series."""

from __future__ import annotations

from collections.abc import Callable, Hashable, MutableMapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from tailreg._support.digest import digest
from tailreg._support.types import Floats, Ints
from tailreg.dates._grid import Grid
from tailreg.errors import FormulaError
from tailreg.formula._columns import INTERCEPT, Column, Columns
from tailreg.formula.operators._own_series import Donors, OwnSeries
from tailreg.models.auto._learning import Parameters, learn
from tailreg.models.auto._signals import Rhythm, SeriesSignals, indicator_scores


def own_places(info: tuple[Column, ...]) -> list[int]:
    return [i for i, column in enumerate(info) if isinstance(column.identity[0], OwnSeries)]


def donors_in(info: tuple[Column, ...]) -> list[Donors]:
    return [column.identity[0] for column in info if isinstance(column.identity[0], Donors)]


def indicator_places(info: tuple[Column, ...]) -> list[int]:
    """All but the constant, the donors and the series itself, which the forecaster has anyway."""
    own = [info[i].identity for i in own_places(info)]
    implied = [INTERCEPT.identity, *own, *(getattr(key, "plain", None) for key, _ in own)]
    implied += [(donors, 0) for donors in donors_in(info)]
    return [i for i, column in enumerate(info) if column.identity not in implied]


@dataclass(frozen=True, eq=False)
class StudySeries:
    """All the series of a study as one model reads them, so that one pass serves them all."""

    names: list[str]
    # Periods by series: what history() holds, and the targets.
    values: Floats
    targets: Floats
    # Tells these tables from those of another model or horizon.
    key: Hashable
    # The series that is being forecast, and where the study keeps what its cells share.
    place: int = 0
    shared: MutableMapping[Hashable, Any] = field(default_factory=dict, repr=False)


@dataclass(frozen=True)
class ForecastInputs:
    """The series are the units, or those of a study, and after them the donors."""

    x: Columns
    grid: Grid
    horizon: int
    study: StudySeries | None = None

    @cached_property
    def place(self) -> int:
        for place in own_places(self.x.info):
            return place
        raise FormulaError("The formula has lost its history() term. Fit it anew with tr.auto.")

    @property
    def series(self) -> OwnSeries:
        series = self.x.info[self.place].identity[0]
        assert isinstance(series, OwnSeries)
        return series

    @property
    def rhythm(self) -> Rhythm:
        first = self.horizon if self.series.how == "last" else 1
        return Rhythm(self.grid.calendar.periods_per_year, range(first, self.horizon + 1))

    @property
    def halflife(self) -> float:
        return self.rhythm.memory

    @property
    def multiple(self) -> int:
        """The target over the series' own units."""
        return self.horizon if self.series.how == "sum" else 1

    @property
    def values(self) -> Floats:
        """The series: periods by units."""
        return self.x.values[:, self.place].reshape(-1, self.grid.width)

    @cached_property
    def indicators(self) -> Floats:
        """Periods by units by indicators."""
        places = indicator_places(self.x.info)
        return self.x.values[:, places].reshape(*self.values.shape, len(places))

    @property
    def indicator_info(self) -> list[Column]:
        return [self.x.info[i] for i in indicator_places(self.x.info)]

    @cached_property
    def donors(self) -> Floats:
        """Periods by donors, without those that are forecast too."""
        taken = {*self.x.info[self.place].variables, *(self.study.names if self.study else ())}
        # A predictor set's column is X[name] where the plain name means something else.
        tables = [
            own.table[:, [name.removesuffix("]").split("[")[-1] not in taken for name in own.names]]
            for own in donors_in(self.x.info)
        ]
        return np.hstack([np.empty((len(self.values), 0)), *tables])

    @cached_property
    def scores(self) -> Floats:
        return indicator_scores(self.indicators, self.halflife)

    @property
    def units(self) -> slice:
        """Where the series that are forecast lie among all."""
        first = self.study.place if self.study else 0
        return slice(first, first + self.grid.width)

    @cached_property
    def signals(self) -> SeriesSignals:
        """Of all the series."""
        own = self.study.values[: len(self.values)] if self.study else self.values

        def signals() -> dict[str, Any]:
            return vars(SeriesSignals.of(np.hstack([own, self.donors]), self.rhythm))

        return SeriesSignals(**self.once(signals))

    @property
    def all_scores(self) -> Floats:
        """For all the series, or one column for them all. Donors get the mean over the units."""
        if self.grid.width == 1 or self.donors.size == 0:
            return self.scores
        have = np.tile(~np.isnan(self.indicators), 2)
        count = np.maximum(have.sum(axis=1, keepdims=True), 1)
        mean = (self.scores * have).sum(axis=1, keepdims=True) / count
        return np.concatenate([self.scores, mean.repeat(self.donors.shape[1], axis=1)], axis=1)

    def targets(self, y: Floats, train: Ints) -> Floats:
        """Periods by all series, in their own units. Others train when any unit does."""
        own, line, steps = self.grid.table(y, train), Grid(self.grid.calendar), self.rhythm.steps
        donors = sum(line.shift(self.donors, -k) for k in steps) / len(steps)
        forecast = self.study.targets[: len(own)] if self.study else own
        every = np.hstack([forecast / self.multiple, donors])
        every[np.isnan(own).all(axis=1)] = np.nan
        return every

    def learn(self, y: Floats, train: Ints, span: slice, tau: Floats) -> tuple[Floats, Parameters]:
        """Run through some periods: the forecasts of each, and what is known after the last."""
        regressors = self.signals[span], self.signals.common()[span], self.all_scores[span]
        return learn(*regressors, self.targets(y, train)[span], self.horizon, self.halflife, tau)

    def once(self, make: Callable[[], dict[str, Any]], *reads: Any) -> dict[str, Any]:
        """`make()`, which the cells of a study share if it `reads` the same in each."""
        if self.study is None:
            return make()
        key = (make.__name__, self.study.key, digest(self.donors, *reads))
        if key not in self.study.shared:
            self.study.shared[key] = make()
        return self.study.shared[key]
