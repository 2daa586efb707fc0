"""Exponentially weighted means, volatilities and bounds, each inside its unit."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from tailreg._support.checks import positive_number
from tailreg._support.types import Floats
from tailreg.formula._columns import Column, Columns
from tailreg.formula._operator import Operator, register
from tailreg.solvers.adaptive._averages import bounded, exponential_mean, surprises


@dataclass(frozen=True)
class Exponential(Operator):
    """Row t reads every earlier value of its series. It is missing where the input is."""

    halflife: float

    takes_several = False
    reads_other_periods = True

    def apply(self, x: Columns, state: Any) -> Columns:
        halflife = positive_number(self.halflife, "halflife")
        table = x.values.reshape(len(self.site.grid.calendar), -1)
        values = self.along_time(table, halflife).reshape(x.values.shape)
        values = np.where(np.isnan(x.values), np.nan, values)
        info = tuple(
            Column.derived(name, [old], in_set=old.in_set, source=self.source(old))
            for name, old in zip(self.site.names(x), x.info, strict=True)
        )
        missing = np.isnan(values)
        ordinary = missing[:, ~x.in_set].any(axis=1)
        of_sets = 2 * missing[:, x.in_set].sum(axis=1) > x.in_set.sum()
        return Columns(values, info, x.present & ~ordinary & ~of_sets)

    def along_time(self, table: Floats, halflife: float) -> Floats:
        """The output for a table of periods by series."""
        raise NotImplementedError

    def source(self, column: Column) -> Any:
        return column.series


@register("ewmean")
@dataclass(frozen=True)
class ExponentialMean(Exponential):
    examples = ("ewmean(x, 4)", "pc(ewmean(X, 2))", "ewmean(pc(X), 2)")

    def along_time(self, table: Floats, halflife: float) -> Floats:
        return exponential_mean(table, halflife)


@register("ewvol")
@dataclass(frozen=True)
class ExponentialVolatility(Exponential):
    """The exponential mean of each value's distance from the exponential mean before it."""

    # The half-life of that inner mean; by default the same.
    center: float | None = None

    examples = ("ewvol(x, 4)", "log(ewvol(x, 8, center=1))")

    def along_time(self, table: Floats, halflife: float) -> Floats:
        center = halflife if self.center is None else positive_number(self.center, "center")
        return exponential_mean(np.abs(surprises(table, center)), halflife)

    def source(self, column: Column) -> Any:
        return None


@register("ewclip")
@dataclass(frozen=True)
class ExponentialBounds(Exponential):
    # In mean absolute deviations.
    reach: float = 4.0

    examples = ("ewclip(x, 16, reach=1.5)",)

    def along_time(self, table: Floats, halflife: float) -> Floats:
        return bounded(table, positive_number(self.reach, "reach"), halflife)
