"""The terms that tell tr.auto which series it forecasts, and which others it learns from."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tailreg._support.checks import one_of
from tailreg._support.types import Floats, Mask
from tailreg.dates._grid import Grid
from tailreg.errors import FormulaError
from tailreg.formula._columns import Column, Columns
from tailreg.formula._operator import Operator, register

# A series has no volatility to speak of before it has this many values.
FEWEST_VALUES = 4


@dataclass(frozen=True)
class OwnSeries:
    """What a column of history() is: its identity is (OwnSeries, 0)."""

    # The name and the identity of the column that it was made from.
    name: str
    plain: Hashable
    # The target is the series' "mean" or "sum" over the horizon, or its "last" value.
    how: str
    grid: Grid


@dataclass(frozen=True)
class Donors:
    """What a column of learn_from() is: its identity is (Donors, 0)."""

    term: str
    names: tuple[str, ...] = field(compare=False, repr=False)
    # Periods by series.
    table: Floats = field(compare=False, repr=False)


@register("history")
@dataclass(frozen=True)
class OwnHistory(Operator):
    """Its input, marked as the series behind the target. It is present once that has varied."""

    how: str = "mean"

    examples = ("history(y)",)
    example_model = "auto"
    reads_other_periods = True

    def apply(self, x: Columns, state: Any) -> Columns:
        how, grid = one_of(self.how, ("mean", "sum", "last"), "how"), self.site.grid
        if x.width != 1:
            raise FormulaError(f"{self.site.label} takes one series. Give the others as donors=.")
        identity = (OwnSeries(x.info[0].name, x.info[0].identity, how, grid), 0)
        column = Column.derived(self.site.label, x.info, identity=identity, source=x.info[0].series)
        usable = has_varied(x.values.reshape(len(grid.calendar), -1)).ravel()
        return Columns(x.values, (column,), x.present & usable)


@register("learn_from")
@dataclass(frozen=True)
class LearnFrom(Operator):
    """A column of zeros that carries the donors. As a term, they are cut with all other data."""

    examples = ("learn_from(X)", "pc(X) + learn_from(diff(X), z)")
    example_model = "auto"

    def apply(self, x: Columns, state: Any) -> Columns:
        grid, label = self.site.grid, self.site.label
        tables = x.values.reshape(len(grid.calendar), grid.width, x.width)
        names, series = [], []
        for name, table in zip(x.names, tables.transpose(2, 1, 0), strict=True):
            is_common = all(np.array_equal(own, table[0], equal_nan=True) for own in table[1:])
            for own in table[:1] if is_common else table:
                names.append(name)
                series.append(own)
        identity = (Donors(label, tuple(names), np.column_stack(series)), 0)
        # They are no inputs of a scenario, and new rows need not bring them.
        column = Column.derived(label, x.info, identity=identity, variables=frozenset())
        return Columns.complete(np.zeros((len(grid), 1)), [column])


def has_varied(table: Floats) -> Mask:
    """In periods by series: where a series has a value, and enough of a past to give it a scale."""
    seen = ~np.isnan(table)
    varies = np.fmax.accumulate(table, axis=0) > np.fmin.accumulate(table, axis=0)
    return seen & varies & (seen.cumsum(axis=0) >= FEWEST_VALUES)
