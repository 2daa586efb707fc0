"""Quantile forecasts and their outcomes as arrays on a grid."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import counted, listing
from tailreg._support.types import Floats, Ints, Mask
from tailreg.dates._calendar import Calendar
from tailreg.dates._grid import Grid
from tailreg.dates._spans import Span
from tailreg.errors import ArgumentError, DataError
from tailreg.stats import _scores, _serial

# Tuning entries that say which columns a learned term picked, and with what coefficient.
SELECTED, COEFFICIENT = "selected:", "coefficient:"

# Parameters that multiply no predictor.
_NOT_SLOPES = re.compile(
    r"((location|scale|quantile|shortfall): )?Intercept|garch: [ab]|volatility: (mu|phi|sigma)"
)


@dataclass(frozen=True)
class Provenance:
    """Where forecasts came from, in words."""

    model: str = "Outside forecasts"
    formula: str | None = None
    # The target spelt out, and its short name.
    target: str | None = None
    label: str = "actual"
    # The periods in a rolling window; None if it expands.
    window: int | None = None
    notes: tuple[str, ...] = ()
    # Arguments that shaped the forecasts, as "clip=4".
    options: tuple[str, ...] = ()
    calibrated: bool = False
    # The periods, up to t+h, that an outcome covers; None for all h.
    covers: int | None = None
    # What was done to the outcomes since, which every table of their scores must say.
    remarks: tuple[str, ...] = ()

    @property
    def scheme(self) -> str | None:
        if self.formula is None:
            return None
        return "expanding" if self.window is None else f"rolling, {self.window} periods"

    def describe(self, with_scheme: bool = False) -> str:
        """One line that tells this model from others of the same target."""
        parts = [
            self.model,
            self.formula and "~ " + self.formula.partition("~")[2].strip(),
            ", ".join(self.options),
            with_scheme and self.scheme,
            self.calibrated and "calibrated",
        ]
        return "; ".join(part for part in parts if part)


@dataclass(frozen=True)
class Forecasts:
    """What any model forecast, by unit and origin, and what came to pass."""

    grid: Grid
    # The forecasts' places on the grid, increasing.
    rows: Ints
    tau: Floats
    # Rows by quantiles, never missing.
    quantiles: Floats
    # Dated at the origin; NaN where it is not known.
    actual: Floats
    horizon: int
    about: Provenance = Provenance()
    # The model's parameters, if it has any: their names, and rows by terms by quantiles.
    terms: Sequence[str] = ()
    coef: Floats | None = None
    # What was chosen at each origin, such as a penalty. Each is rows by quantiles.
    tuning: Mapping[str, Floats] = field(default_factory=dict)
    # False if each unit has coefficients of its own.
    is_pooled: bool = True
    # How far beyond each quantile its expected shortfall lies, if the model forecasts that.
    mean_excess: Floats | None = None
    # For a target with vintages, rows by k: the outcome as it stood on the forecast date of origin
    # t+h+k, or NaN. Whatever learns from past forecasts reads this in the place of `actual`.
    published: Floats | None = None

    @property
    def calendar(self) -> Calendar:
        return self.grid.calendar

    @property
    def params(self) -> Floats:
        """`coef`, with no terms for a model without parameters."""
        return np.empty((len(self.rows), 0, len(self.tau))) if self.coef is None else self.coef

    @property
    def has_shortfall(self) -> bool:
        return self.mean_excess is not None

    @property
    def slopes(self) -> list[str]:
        return [name for name in self.terms if not _NOT_SLOPES.fullmatch(name)]

    @property
    def periods(self) -> Ints:
        """Each forecast's origin, as a place on the calendar."""
        return self.grid.periods(self.rows)

    @property
    def ordinals(self) -> Ints:
        """The origins' numbers, which do not depend on where the calendar starts."""
        return self.calendar.first + self.calendar.step * self.periods

    @property
    def index(self) -> pd.Index:
        """The labels, in the order of the arrays."""
        return self.grid.index(self.rows)

    @property
    def known(self) -> Mask:
        return ~np.isnan(self.actual)

    @property
    def has_vintages(self) -> bool:
        return self.published is not None

    @property
    def span(self) -> str:
        first, last = (self.calendar.label(row) for row in self.periods[[0, -1]])
        return first if first == last else f"{first} to {last}"

    def take(self, chosen: Ints | Mask | list[int]) -> Forecasts:
        return replace(
            self,
            rows=self.rows[chosen],
            quantiles=self.quantiles[chosen],
            actual=self.actual[chosen],
            coef=None if self.coef is None else self.coef[chosen],
            tuning={name: values[chosen] for name, values in self.tuning.items()},
            mean_excess=None if self.mean_excess is None else self.mean_excess[chosen],
            published=None if self.published is None else self.published[chosen],
        )

    def sorted(self, rearrange: bool = True) -> Forecasts:
        """With crossed quantiles put in order, unless `rearrange` is false."""
        return replace(self, quantiles=np.sort(self.quantiles, axis=1)) if rearrange else self

    def known_since(self, first: pd.Period | int | None, exclude: Sequence[Span] = ()) -> Mask:
        """The forecasts from the origin `first` on, whose outcome is known and not excluded."""
        known = np.logical_and.reduce([self.known, *(~self.covering(span) for span in exclude)])
        if first is None:
            return known
        return known & (self.periods >= self.calendar.locate(first, "start"))

    def learned(self, learn: Callable[[Forecasts, Mask], Floats]) -> Floats:
        """What `learn` finds for each row from past outcomes, as they stood at its origin.

        It gets the rows that are wanted, and may return anything for the others.
        """
        if self.published is None:
            return learn(self, np.ones(len(self.rows), dtype=bool))
        found, periods, every = [], self.periods, np.arange(len(self.rows))
        for period in np.unique(periods):
            age = period - periods - self.horizon
            then = self.published[every, np.clip(age, 0, self.published.shape[1] - 1)]
            known = replace(self, actual=np.where(age < 0, np.nan, then), published=None)
            found.append(learn(known, periods == period)[periods == period])
        return np.concatenate(found)

    def hits(self) -> Floats:
        """Periods by units by quantiles: 1 at or below the quantile, 0 above, NaN if unknown."""
        tables = (self.grid.table(values, self.rows) for values in (self.actual, self.quantiles))
        return _scores.hits(*tables)

    def coverage(self) -> Floats:
        """The share of known outcomes at or below each quantile."""
        return _serial.mean(self.hits().reshape(-1, len(self.tau)))

    def scored(self) -> Forecasts:
        """The origins whose outcomes are known."""
        if not self.known.any():
            raise DataError(
                f"No outcome is known yet for the origins {self.span}, so there is nothing to "
                "score. Start earlier; forecast() gives the live forecast."
            )
        return self.take(self.known)

    def period(self, start: Any, end: Any, inside: bool = True) -> Mask:
        """The origins from `start` to `end`, or all the others. None leaves that side open."""
        chosen = Span(start, end).meets(self.calendar, self.periods, self.periods) == inside
        if not chosen.any():
            raise ArgumentError(
                f"start={start!r} and end={end!r} leave no origin. The origins are {self.span}."
            )
        return chosen

    def covering(self, span: Span) -> Mask:
        """The forecasts whose outcome covers a date of the span."""
        last = self.periods + self.horizon
        return span.meets(self.calendar, last - (self.about.covers or self.horizon) + 1, last)

    def without(self, span: Span) -> Forecasts:
        """Without the origins of a span, and with a remark if its dates stay in other outcomes."""
        kept = self.take(self.period(span.start, span.end, inside=False))
        still = kept.covering(span) & kept.known
        if not still.any():
            return kept
        return kept.remarking(
            f"The origins {span} are left out, but the outcomes of "
            f"{describe_origins(kept.take(still))} still cover those dates. Use excluding() to "
            "drop these."
        )

    def excluding(self, span: Span) -> Forecasts:
        """Without the forecasts whose outcome covers a date of the span."""
        kept = ~self.covering(span)
        return self.take(kept).remarking(exclusion_remark(span, kept.any()))

    def remarking(self, remark: str) -> Forecasts:
        return replace(self, about=replace(self.about, remarks=(*self.about.remarks, remark)))

    def only(self, at: Any) -> Ints:
        """The positions of one origin's forecasts. None is each unit's latest."""
        if at is None:
            codes = self.grid.codes(self.rows)[::-1]
            return np.sort(len(codes) - 1 - np.unique(codes, return_index=True)[1])
        first, last = (self.calendar.locate(at, "at", side) for side in ("start", "end"))
        found = np.flatnonzero((self.periods >= first) & (self.periods <= last))
        if len(np.unique(self.periods[found])) != 1:
            fault = "covers several origins" if len(found) else "is not an origin"
            raise ArgumentError(f"at={at!r} {fault}. Name one of {self.span}.")
        return found

    def of_unit(self, unit: Any) -> Forecasts:
        """One unit's forecasts, as those of a single series."""
        own = self.take(self.grid.codes(self.rows) == self.grid.code(unit))
        if own.rows.size == 0:
            raise ArgumentError(f"There is no forecast for {unit}.")
        return replace(own, grid=Grid(self.calendar), rows=own.periods, is_pooled=True)

    def of_units(self, units: Any) -> Forecasts:
        """One unit as a single series, or a list of them as a smaller country panel."""
        if isinstance(units, str) or not isinstance(units, Iterable):
            return self.of_unit(units)
        chosen = np.isin(self.grid.codes(self.rows), [self.grid.code(unit) for unit in units])
        if not chosen.any():
            raise ArgumentError("No unit with a forecast is named. Give at least one.")
        return self.take(chosen)

    @property
    def units(self) -> list[Hashable]:
        """The units that have a forecast; none for a single series."""
        labels = self.grid.units
        return [labels[code] for code in np.unique(self.grid.codes(self.rows))] if labels else []

    def by_origin(self, values: Floats) -> Floats:
        """The mean over units of a value for each forecast, at each origin that has any."""
        if self.grid.units is None:
            return values
        table = self.grid.table(values, self.rows)[np.unique(self.periods)]
        return _serial.mean(table.swapaxes(0, 1))

    def averaged(self) -> Forecasts:
        """One series with a row for each origin, whose values are means over units."""
        if self.grid.units is None:
            return self
        quantiles, actual = self.by_origin(self.quantiles), self.by_origin(self.actual)
        rows = np.unique(self.periods)
        return Forecasts(
            Grid(self.calendar), rows, self.tau, quantiles, actual, self.horizon, self.about
        )

    def thinned(self) -> Forecasts:
        """On a calendar of the origins' own spacing, such as a quarterly survey's in monthly data.

        Tests of serial dependence need it, since otherwise no origin has a neighbour.
        """
        assert self.grid.units is None
        stride = int(np.gcd.reduce(np.diff(self.rows))) if len(self.rows) > 3 else 1
        if stride == 1:
            return self
        rows, step = (self.rows - self.rows[0]) // stride, self.calendar.step * stride
        calendar = Calendar(self.calendar.frequency, int(self.ordinals[0]), int(rows[-1]) + 1, step)
        return replace(self, grid=Grid(calendar), rows=rows, horizon=-(-self.horizon // stride))

    def spread(self, values: Floats) -> Floats:
        """A value for each origin, on consecutive periods, so that lags follow the calendar."""
        return _serial.on_calendar(values, self.rows)

    def by_tau(self, values: Floats) -> pd.DataFrame:
        return self.grid.frame(values, self.rows, pd.Index(self.tau, name="tau", copy=True))

    def outcomes(self) -> pd.Series:
        return self.grid.series(self.actual, self.rows, self.about.label)

    def params_frame(self) -> pd.DataFrame:
        coef = self.params.transpose(0, 2, 1)
        return self._by_origin_and_tau(coef, pd.Index(self.terms, name="term"), self.is_pooled)

    def tuning_frame(self) -> pd.DataFrame:
        names = [name for name in self.tuning if not name.startswith((SELECTED, COEFFICIENT))]
        values = np.reshape([self.tuning[name] for name in names], (-1, *self.quantiles.shape))
        return self._by_origin_and_tau(values.transpose(1, 2, 0), names)

    def _by_origin_and_tau(
        self, values: Floats, columns: Any, shared: bool = False
    ) -> pd.DataFrame:
        """`shared` gives once what all units have in common."""
        grid, rows = self.grid, self.rows
        if shared:
            rows, firsts = np.unique(self.periods, return_index=True)
            grid, values = Grid(self.calendar), values[firsts]
        order, count = grid.by_unit(rows), len(self.tau)
        labels = grid.index(rows[order].repeat(count))
        levels = [labels.get_level_values(k) for k in range(labels.nlevels)]
        index = pd.MultiIndex.from_arrays(
            [*levels, np.tile(self.tau, len(rows))], names=[*labels.names, "tau"]
        )
        return pd.DataFrame(
            values[order].reshape(len(index), len(columns)), index, columns, copy=True
        )


def describe_origins(forecasts: Forecasts) -> str:
    """Such as "7 origins (1990Q1 to 1991Q2, 2020Q1)"."""
    if units := forecasts.units:
        whose = listing(units) if len(units) <= 3 else f"{len(units)} units"
        return f"{describe_origins(forecasts.averaged())} for {whose}"
    count = len(forecasts.rows)
    runs = np.split(np.arange(count), np.flatnonzero(np.diff(forecasts.rows) > 1) + 1)
    spans = [forecasts.take(run).span for run in runs] if len(runs) <= 3 else []
    where = ", ".join(spans) or f"{forecasts.span}, with gaps"
    return f"{counted(count, 'origin')} ({where})"


def exclusion_remark(span: Span, leaves_some: bool | np.bool_) -> str:
    """What tables say once the outcomes that cover a span are dropped. Some must be left."""
    if not leaves_some:
        raise ArgumentError(
            f"Every outcome covers a date of {span}, so none is left. Exclude fewer dates."
        )
    return f"Outcomes that cover {span} are left out."


def target_lines(models: Iterable[Forecasts]) -> list[tuple[str, str]]:
    """A table's line on the target, if it is described. One with vintages names the release."""
    ordered = sorted(models, key=lambda model: not model.has_vintages)
    return [("Target", model.about.target) for model in ordered if model.about.target][:1]
