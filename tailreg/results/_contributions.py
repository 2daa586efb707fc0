"""What drives a fitted quantile over time."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import counted, is_upper, probability, whole_number
from tailreg.dates._grid import has_units, spelled
from tailreg.errors import ArgumentError
from tailreg.estimation._specification import Solution
from tailreg.formula._columns import Column, NonlinearBlock
from tailreg.report import plots
from tailreg.report._contents import Cell, Row, Section
from tailreg.report._table import Table, Tabular
from tailreg.report.plots._units import small_multiples
from tailreg.results._coefficients import Coefficients
from tailreg.results._groups import grouped
from tailreg.results._model import Fitted, rearranged
from tailreg.results._shapley import shapley_split

_BASELINE, SORTING = "Baseline", "Sorting"
# The name of a cross-section's index.
_ROW = "row"


@dataclass(frozen=True, repr=False, eq=False)
class Contributions(Tabular):
    """A fitted quantile split among its terms. `Fit.contributions` returns one.

    Attributes
    ----------
    tau : float
    parts : DataFrame
        Origins by terms; each row sums to `total`. "Baseline" is the quantile with every term at
        its sample mean, and a term's part is what its distance from that mean adds.
    total : Series
        The fitted quantile, not rearranged.

    Examples
    --------
    >>> drivers = tr.rq("gdp_h4 ~ gdp + spread", df).contributions(0.05)
    >>> drivers.parts.tail(2).round(2)
    term    Baseline   gdp  spread
    origin
    2009Q2     -1.35 -0.89   -3.07
    2009Q3     -1.35 -0.11   -0.85
    """

    tau: float
    parts: pd.DataFrame
    total: pd.Series
    _header: tuple[tuple[str, str], ...]
    _notes: tuple[str, ...]

    def summary(self, last: int = 4, max_terms: int = 12) -> Table:
        """The parts at the latest origins, and how much each varies over the whole sample.

        Parameters
        ----------
        last : int
            The number of origins.
        max_terms : int
            Terms beyond this many, those that vary least, are summed as "Other".

        Returns
        -------
        Table
            A row for each term.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ gdp + spread", df).contributions(0.05).summary(2).to_frame().round(2)
                  2009Q2  2009Q3  Std. dev.
        Origin t
        Baseline   -1.35   -1.35        NaN
        gdp        -0.89   -0.11       0.79
        spread     -3.07   -0.85       0.96
        Quantile   -5.31   -2.30       1.44
        """
        if has_units(self.parts.index):
            return self._by_unit(whole_number(max_terms, "max_terms"))
        terms, count = self.parts.iloc[:, 1:], whole_number(last, "last")
        terms = leading(terms, terms.std(), whole_number(max_terms, "max_terms"))
        named = [(_BASELINE, self.parts[_BASELINE]), *terms.items()]
        rows = [
            Row(name, [*map(Cell, x.iloc[-count:]), Cell(None if x.nunique() < 2 else x.std())])
            for name, x in [*named, ("Quantile", self.total)]
        ]
        columns = [*map(str, self.parts.index[-count:]), "Std. dev."]
        stub, kind = ("Row", "rows") if self.parts.index.name == _ROW else ("Origin t", "origins")
        notes = [
            "The baseline has every term at its sample mean. The standard deviation is over all "
            f"{len(self.parts)} {kind}, which are in .parts.",
            *self._notes,
        ]
        sections = [Section(rows[:-1]), Section(rows[-1:], is_foot=True)]
        return Table(self._title, columns, sections, self._header, notes, stub=stub)

    def plot(self, **options: Any) -> Any:
        """Stack the terms' parts over time, under the quantile's distance from its baseline.

        Parameters
        ----------
        **options
            `ax`, `title`, `ylabel`, `start`, `end`, `recessions`, and `most` terms to show.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> ax = tr.rq("gdp_h4 ~ gdp + spread", df).contributions(0.05).plot()
        """
        if has_units(self.parts.index):
            units = self.parts.index.unique(0)
            shared = {"among": self.parts.iloc[:, 1:], "ylabel": "Distance from the baseline"}
            options = {**shared, **options}
            return small_multiples(
                units, lambda unit, **own: self._of_unit(unit).plot(**own), self._title, options
            )
        baseline = self.parts.iloc[0, 0]
        labels = {
            "xlabel": "Forecast origin",
            "ylabel": f"Distance from the baseline of {baseline:.3g}",
        }
        options = {"title": self._title, **labels, **options}
        terms = self.parts.iloc[:, 1:] if self.parts.shape[1] > 1 else 0 * self.parts
        return plots.contributions(terms, self.total - baseline, **options)

    def _whole(self) -> Table:
        return self.summary(max_terms=self.parts.shape[1])

    def _of_unit(self, unit: Hashable) -> Contributions:
        return replace(self, parts=self.parts.loc[unit], total=self.total.loc[unit])

    def _by_unit(self, most: int) -> Table:
        """Each unit's latest origin."""
        terms = self.parts.iloc[:, 1:]
        parts = self.parts[[_BASELINE]].join(leading(terms, terms.std(), most))
        latest = parts.assign(Quantile=self.total).groupby(level=0, sort=False).tail(1)
        rows = [Row(spelled(label), list(map(Cell, own))) for label, *own in latest.itertuples()]
        notes = [
            "The baseline has every term at its mean. All origins are in .parts.",
            *self._notes,
        ]
        return Table(self._title, list(latest.columns), [Section(rows)], self._header, notes)

    @property
    def _title(self) -> str:
        return f"Contributions to the {100 * self.tau:g}% quantile"


def risk_level(fitted: Fitted, tau: Any, tail: str | None) -> float:
    """The quantile that a user means: `tau`, or the fit's outermost in a tail."""
    upper = tail is not None and is_upper(tail)
    level = float(fitted.tau[-1 if upper else 0]) if tau is None else probability(tau, "tau")
    if tail is None or (level > 0.5 if upper else level < 0.5):
        return level
    if tau is None:
        return 0.95 if upper else 0.05
    raise ArgumentError(
        f"tau={level:g} is not in the {tail} tail. It is the quantile's level, such as "
        f"{0.95 if upper else 0.05}."
    )


def leading(parts: pd.DataFrame, size: pd.Series, most: int) -> pd.DataFrame:
    """The columns of largest size in their own order, and the sum of the others."""
    largest = (size[size > 0] if len(size) > most else size).nlargest(most).index
    rest = parts.drop(columns=largest)
    other = {f"Other ({rest.shape[1]})": rest.sum(axis=1)} if rest.shape[1] else {}
    return parts.drop(columns=rest.columns).assign(**other)


def contributions(fitted: Fitted, level: float, groups: Any = None) -> Contributions:
    fitted = fitted if level in fitted.tau else fitted.at_levels(np.array([level]))
    parts = grouped(fitted.contributions(level), groups)
    quantiles = fitted.predict()
    total = quantiles[level][parts.index].rename(f"{100 * level:g}% quantile")
    sorting = total - parts.sum(axis=1)
    if sorting.abs().max() > 1e-9 * parts.abs().max(axis=None):
        parts[SORTING] = sorting
    header = tuple(fitted.lines())
    gap = (rearranged(quantiles)[level][parts.index] - total).abs()
    crossed, notes = gap[gap > 1e-9 * total.abs().max()], []
    if len(crossed):
        notes.append(
            f"The parts add up to the quantile before sorting. predict() sorts crossed quantiles, "
            f"and so differs at {counted(len(crossed), 'origin')}, most at "
            f"{spelled(crossed.idxmax())}, by {crossed.max():.3g}."
        )
    if (labels := fitted.design.dataset.labels) is not None:
        parts, total = (x.set_axis(labels[x.index].rename(_ROW)) for x in (parts, total))
    return Contributions(level, parts.rename_axis(columns="term"), total, header, tuple(notes))


def term_parts(solution: Solution, coefficients: Coefficients | None, level: float) -> pd.DataFrame:
    """A formula's quantile as its baseline and a part for each term."""
    piece = next(piece for piece in solution.pieces if level in piece.sample.tau)
    design, j = solution.design, list(piece.sample.tau).index(level)
    rows = np.flatnonzero(design.present)
    total = piece.estimate.predict(piece.sample.parts, design.y, rows)[:, j]
    rows, total = rows[~np.isnan(total)], total[~np.isnan(total)]
    terms = _terms([column for x in piece.sample.parts for column in x.info])
    if coefficients is None:
        baseline, by_term = shapley_split(piece, design.y, rows, j, terms)
        terms, shares = list(by_term), list(by_term.values())
    else:
        baseline, by_column = coefficients.split(piece, rows, j)
        shares = list(by_column.T)
    parts = {_BASELINE: baseline}
    for groups in filter(None, (part.groups for part in design.parts)):
        common = np.full(len(rows), baseline.mean())
        parts = {_BASELINE: common, groups.term: baseline - common}
    for name, share in zip(terms, shares, strict=True):
        if name is not None:
            parts[name] = parts.get(name, 0) + share
    for node in design.parts[0].offsets:
        values = node.outline.values[:, 0]
        mean = values[piece.sample.window.train].mean()
        parts[_BASELINE], parts[node.label] = parts[_BASELINE] + mean, values[rows] - mean
    neutral = piece.estimate.predict(piece.sample.parts, design.y, rows, True)[:, j]
    if (neutral != total).any():
        parts["Past volatility"] = total - neutral
    return design.grid.frame(np.column_stack(list(parts.values())), rows, list(parts))


def _terms(info: list[Column]) -> list[str | None]:
    """Each column's term: the columns of one spline, category or nonlinear block go together."""
    stems = [(column.name.rpartition("[")[0], column.variables) for column in info]
    sizes = Counter(stem for stem, _ in set(zip(stems, (c.name for c in info), strict=True)))
    names: list[str | None] = []
    for column, stem in zip(info, stems, strict=True):
        together = column.name.endswith("]") and len(column.variables) == 1 and sizes[stem] > 1
        name = stem[0] if together else column.name
        name = column.block.term if isinstance(column.block, NonlinearBlock) else name
        is_constant = column.identity == (None, 0)
        names.append(None if is_constant else f"`{name}`" if name == _BASELINE else name)
    return names
