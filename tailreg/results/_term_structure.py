"""One origin's forecast at many horizons."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import listing, whole_number, whole_numbers
from tailreg._support.notices import once_each
from tailreg.dates._grid import has_units, periods_of, spelled
from tailreg.formula._design import Design
from tailreg.report import plots
from tailreg.report._contents import Cell, Row, Section
from tailreg.report._labels import target_label
from tailreg.report._table import Table, Tabular
from tailreg.report.plots._units import small_multiples
from tailreg.results._model import BacktestOptions, Fitted, lines_without_target, rearranged
from tailreg.results._sample import headings
from tailreg.results._unit import UnitFitted

IN_SAMPLE = "The coefficients come from the whole sample, so this is not a real-time forecast."
OWN_FITS = "Each horizon is a fit of its own."


@dataclass(frozen=True, repr=False, eq=False)
class TermStructure(Tabular):
    """One origin's quantiles across horizons. `Fit.term_structure` returns one.

    Attributes
    ----------
    origin : Period or int
    quantiles : DataFrame
        Horizons by quantiles, sorted within each horizon. A country panel adds a level of units.
    actual : Series
        The outcome at each horizon; NaN where it is not known yet.

    Examples
    --------
    >>> tr.rq("gdp_h1 ~ gdp + spread", df).term_structure([1, 4, 8]).quantiles.round(2)
    tau      0.05  0.25  0.50  0.75  0.95
    horizon
    1       -4.04  0.47  2.75  5.24  8.23
    4       -2.30  1.80  3.30  4.32  6.99
    8        0.19  1.78  3.42  4.70  5.85
    """

    origin: Any
    quantiles: pd.DataFrame
    actual: pd.Series
    _header: tuple[tuple[str, str], ...]
    _target: str
    _notes: tuple[str, ...]

    def summary(self) -> Table:
        r"""The quantiles, and the outcomes where they are known.

        Returns
        -------
        Table
            A row for each horizon.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ spread", df).term_structure([1, 4]).summary().to_frame().round(2)
                 0.05  0.25   0.5  0.75  0.95
        h \ tau
        1       -4.29  0.59  2.53  4.55  8.48
        4       -2.25  1.59  3.18  4.35  6.81
        """
        columns, values = headings(self.quantiles.columns), self.quantiles
        if self.actual.notna().any():
            columns, values = [*columns, "Outcome"], values.join(self.actual)
        rows = [
            Row(spelled(h), [Cell(None if np.isnan(x) else x) for x in own])
            for h, *own in values.itertuples()
        ]
        header = [*self._header, ("Target", self._target), ("Origin t", str(self.origin))]
        return Table("Term structure", columns, [Section(rows)], header, self._notes, "h \\ tau")

    def plot(self, **options: Any) -> Any:
        """Draw a fan across horizons, with the outcomes that are known.

        Parameters
        ----------
        **options
            `ax`, `title` and `ylabel`.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> ax = tr.rq("gdp_h1 ~ spread", df).term_structure(range(1, 5), at="2007Q4").plot()
        """
        if has_units(self.quantiles.index):
            units, title = self.quantiles.index.unique(0), f"Forecast from {self.origin}"
            return small_multiples(
                units, lambda unit, **own: self._of_unit(unit).plot(**own), title, options
            )
        options = {
            "title": f"Forecast from {self.origin}",
            "ylabel": target_label(self._target),
            **options,
        }
        actual = self.actual if self.actual.notna().any() else None
        return plots.term_structure(self.quantiles, actual, **options)

    def _of_unit(self, unit: Hashable) -> TermStructure:
        return replace(self, quantiles=self.quantiles.loc[unit], actual=self.actual.loc[unit])


def term_structure(fitted: Fitted, horizons: Any, at: Any, window: int | None) -> TermStructure:
    steps, origin = whole_numbers(horizons, "horizons", 0), fitted.origin(at)
    quantiles, actual, notes = [], [], [OWN_FITS]
    if window is not None:
        window = whole_number(window, "window")
        notes.append(f"Each fit sees only the {window} periods through the origin.")
    with once_each():
        for horizon in steps:
            if window is not None:
                model = fitted.model.at_horizon(horizon)
                made = model.plan(BacktestOptions(origin, origin, window, n_jobs=1)).run()
                design = model.design
                levels = pd.Index(made.tau, name="tau")
                quantiles.append(pd.DataFrame(made.quantiles, made.index, levels))
                actual.append(pd.Series(made.actual, made.index, name="actual"))
                if isinstance(fitted, UnitFitted):
                    quantiles[-1], actual[-1] = (
                        x[-1].loc[fitted.unit] for x in (quantiles, actual)
                    )
                continue
            own = fitted.at_horizon(horizon)
            design = own.design
            when = same_origin(own, origin, at)
            made = rearranged(own.forecast(when))
            quantiles.append(made[periods_of(made.index) == origin])
            actual.append(own.actual[quantiles[-1].index])
            if when is not None and own.uses_later_outcomes(when) and IN_SAMPLE not in notes:
                notes.append(IN_SAMPLE)
    return TermStructure(
        origin,
        by_horizon(quantiles, steps),
        by_horizon(actual, steps),
        tuple(lines_without_target(fitted)),
        target_across_horizons(design),
        (*notes, *units_left_out(fitted, quantiles[0].index, origin)),
    )


def units_left_out(fitted: Fitted, made: pd.Index, origin: Any) -> list[str]:
    """A note on the units of a country panel that have no forecast from this origin."""
    present = set(made.get_level_values(0))
    absent = [unit for unit in fitted.units if unit not in present]
    note = f"Left out, as they have no forecast from {origin}: {listing(absent, 12)}. Use unit=."
    return [note] if absent else []


def same_origin(fitted: Fitted, origin: Any, at: Any) -> Any:
    """The `at` for a fit at another horizon: None if the origin is its live forecast's too."""
    return None if at is None and fitted.origin(None) == origin else origin


def by_horizon(results: Sequence[Any], horizons: Sequence[int]) -> Any:
    """One origin's results as one, with horizons in the place of the origin."""
    joined = pd.concat(results, keys=horizons, names=["horizon"]).droplevel(-1)
    return joined.swaplevel().sort_index() if has_units(results[0].index) else joined


def target_across_horizons(design: Design) -> str:
    if design.target_is_ready_made:
        return "the column for each horizon, dated at its origin t"
    return design.target_description.replace(f"t+{design.horizon}", "t+h").replace("t+h..", "t+1..")
