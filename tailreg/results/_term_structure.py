"""One origin's forecast at many horizons."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tailreg._support.checks import whole_numbers
from tailreg._support.notices import once_each
from tailreg.report import plots
from tailreg.report._table import Cell, Row, Section, Table, Tabular
from tailreg.results._prediction import origin_row, quantiles_at
from tailreg.results._scenario import IN_SAMPLE
from tailreg.results._summary import headings

if TYPE_CHECKING:
    from tailreg.results._solved import Solved


@dataclass(frozen=True, repr=False, eq=False)
class TermStructure(Tabular):
    """One origin's quantiles across horizons. `Fit.term_structure` returns one.

    Attributes
    ----------
    origin : Period or int
    quantiles : DataFrame
        Horizons by quantiles, sorted within each horizon.
    actual : Series
        The outcome at each horizon; NaN where it is not known yet.

    Examples
    --------
    >>> tr.rq("gdp_h1 ~ gdp + spread", df).term_structure(range(1, 5)).quantiles.shape
    (4, 5)
    """

    origin: Any
    quantiles: pd.DataFrame
    actual: pd.Series
    _formula: str
    _target: str
    _notes: tuple[str, ...]

    def summary(self) -> Table:
        """The quantiles, and the outcomes where they are known.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ spread", df).term_structure([1, 4]).summary().title
        'Term structure'
        """
        known = bool(self.actual.notna().any())
        rows = [
            Row(str(h), [*map(Cell, values), *[Cell(None if np.isnan(y) else y)] * known])
            for (h, values), y in zip(self.quantiles.iterrows(), self.actual, strict=True)
        ]
        header = [("Formula", self._formula), ("Target", self._target)]
        header.append(("Origin t", str(self.origin)))
        columns = headings(self.quantiles.columns) + ["Outcome"] * known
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
        options = {"title": f"Forecast from {self.origin}", "ylabel": self._target, **options}
        actual = self.actual if self.actual.notna().any() else None
        return plots.term_structure(self.quantiles, actual, **options)


def term_structure(fit: Solved, horizons: Any, at: Any) -> TermStructure:
    steps, row = whole_numbers(horizons, "horizons", 0), origin_row(fit, at)
    origin, quantiles, actual, in_sample = fit._design.calendar.index[row], [], [], False
    with once_each():
        for horizon in steps:
            own = fit._at_horizon(horizon)
            is_latest = at is None and own._solution.window.origin == row
            quantiles.append(quantiles_at(own, None if is_latest else origin)[0])
            actual.append(own._design.y[row])
            in_sample |= not is_latest and row < own._solution.window.train[-1] + horizon
    target = own._design.target_description.replace(f"t+{steps[-1]}", "t+h")
    if own._design.target_is_ready_made:
        target = "the column for each horizon, dated at its origin t"
    index = pd.Index(steps, name="horizon")
    return TermStructure(
        origin,
        pd.DataFrame(np.array(quantiles), index, pd.Index(fit.tau, name="tau")),
        pd.Series(actual, index, name="actual"),
        fit.formula,
        target.replace("t+h..", "t+1.."),
        ("Each horizon is a fit of its own.", *[IN_SAMPLE] * bool(in_sample)),
    )
