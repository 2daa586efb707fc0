"""What drives a fitted quantile over time."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tailreg._support.checks import probability, whole_number
from tailreg._support.types import Floats, Ints
from tailreg.estimators._specification import Piece
from tailreg.formula._columns import Column, NonlinearBlock
from tailreg.report import plots
from tailreg.report._table import Cell, Row, Section, Table, Tabular
from tailreg.results._summary import model_lines

if TYPE_CHECKING:
    from tailreg.results._solved import Solved

_BASELINE = "Baseline"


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
    >>> drivers.parts.columns.tolist()
    ['Baseline', 'gdp', 'spread']
    """

    tau: float
    parts: pd.DataFrame
    total: pd.Series
    _header: tuple[tuple[str, str], ...]

    def summary(self, last: int = 4, max_terms: int = 12) -> Table:
        """The parts at the latest origins, and how much each varies over the whole sample.

        Parameters
        ----------
        last : int
            The number of origins.
        max_terms : int
            Terms beyond this many, those that vary least, are summed as "Other".

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ gdp + spread", df).contributions(0.05).summary(2).to_frame().shape
        (4, 3)
        """
        terms, count = self.parts.iloc[:, 1:], whole_number(last, "last")
        spread, most = terms.std(), whole_number(max_terms, "max_terms")
        largest = (spread[spread > 0] if len(spread) > most else spread).nlargest(most).index
        rest = terms.drop(columns=largest)
        named = [*self.parts.drop(columns=rest.columns).items()]
        named += [(f"Other ({rest.shape[1]})", rest.sum(axis=1))] if rest.shape[1] else []
        rows = [
            Row(name, [*map(Cell, x.iloc[-count:]), Cell(None if x.nunique() < 2 else x.std())])
            for name, x in [*named, ("Quantile", self.total)]
        ]
        columns = [*map(str, self.parts.index[-count:]), "Std. dev."]
        notes = [
            "The baseline has every term at its sample mean. The standard deviation is over all "
            f"{len(self.parts)} origins, which are in .parts."
        ]
        sections = [Section(rows[:-1]), Section(rows[-1:], is_foot=True)]
        return Table(self._title, columns, sections, self._header, notes, stub="Origin t")

    def plot(self, **options: Any) -> Any:
        """Stack the terms' parts over time, under the quantile's distance from its baseline.

        Parameters
        ----------
        **options
            `ax`, `title`, `ylabel`, `recessions`, and `most`, the number of terms kept apart.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> ax = tr.rq("gdp_h4 ~ gdp + spread", df).contributions(0.05).plot()
        """
        baseline = self.parts.iloc[0, 0]
        labels = {"xlabel": "Origin t", "ylabel": f"Distance from the baseline of {baseline:.3g}"}
        options = {"title": self._title, **labels, **options}
        terms = self.parts.iloc[:, 1:] if self.parts.shape[1] > 1 else 0 * self.parts
        return plots.contributions(terms, self.total - baseline, **options)

    def _whole(self) -> Table:
        return self.summary(max_terms=self.parts.shape[1])

    @property
    def _title(self) -> str:
        return f"Contributions to the {100 * self.tau:g}% quantile"


def contributions(fit: Solved, tau: float | None) -> Contributions:
    level = float(fit.tau[0]) if tau is None else probability(tau, "tau")
    fit = fit if level in fit.tau else fit._at_tau(np.array([level]))
    piece = next(piece for piece in fit._solution.pieces if level in piece.sample.tau)
    design, j = fit._design, list(piece.sample.tau).index(level)
    rows = np.flatnonzero(design.present)
    total = piece.estimate.predict(piece.sample.parts, design.y, rows)[:, j]
    rows, total = rows[~np.isnan(total)], total[~np.isnan(total)]
    means = [x.values[piece.sample.window.train].mean(axis=0) for x in piece.sample.parts]
    if fit._labels().parts is None:
        coef = np.nan_to_num(piece.estimate.coef[:, j])
        baseline = np.full(len(rows), means[0] @ coef)
        shares = (piece.sample.parts[0].values[rows] - means[0]) * coef
    else:
        baseline, shares = _along_the_line(piece, means, design.y, rows, j)
    info = [column for x in piece.sample.parts for column in x.info]
    parts = {_BASELINE: baseline}
    for name, share in zip(_groups(info), shares.T, strict=True):
        if name is not None:
            parts[name] = parts.get(name, 0) + share
    neutral = piece.estimate.predict(piece.sample.parts, design.y, rows, True)[:, j]
    if (neutral != total).any():
        parts["Past volatility"] = total - neutral
    index = design.calendar.index[rows].rename("origin")
    return Contributions(
        level,
        pd.DataFrame(parts, index).rename_axis(columns="term"),
        pd.Series(total, index, name=f"{100 * level:g}% quantile"),
        tuple(model_lines(fit)),
    )


def _along_the_line(
    piece: Piece, means: list[Floats], y: Floats, rows: Ints, j: int
) -> tuple[Floats, Floats]:
    """Aumann-Shapley shares: each column's slope, integrated from the means to the row's values."""
    parts = piece.sample.parts
    gaps = [x.values - mean for x, mean in zip(parts, means, strict=True)]

    def quantile(values: list[Floats]) -> Floats:
        moved = tuple(x.with_values(own) for x, own in zip(parts, values, strict=True))
        return piece.estimate.predict(moved, y, rows, True)[:, j]

    places = [(part, k) for part, x in enumerate(parts) for k in range(x.width)]
    shares, step = np.zeros((len(rows), len(places))), 1e-5
    for node, weight in zip(*np.polynomial.legendre.leggauss(10), strict=True):
        point = [mean + gap * (node + 1) / 2 for mean, gap in zip(means, gaps, strict=True)]
        for place, (part, k) in enumerate(places):
            for sign in (1, -1) if gaps[part][rows, k].any() else ():
                moved = [*point[:part], point[part].copy(), *point[part + 1 :]]
                moved[part][:, k] += sign * step * gaps[part][:, k]
                shares[:, place] += sign * weight * quantile(moved) / (4 * step)
    baseline = quantile([mean + 0 * gap for mean, gap in zip(means, gaps, strict=True)])
    # Spread the quadrature's small error, so that the parts add up exactly.
    miss = quantile([x.values for x in parts]) - baseline - shares.sum(axis=1)
    size = np.abs(shares).sum(axis=1)
    return baseline, shares + np.abs(shares) * (miss / np.where(size > 0, size, 1))[:, None]


def _groups(info: list[Column]) -> list[str | None]:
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
