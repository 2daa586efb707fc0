"""What the location-scale and the stochastic-volatility estimators share."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from tailreg._support.types import Floats, Ints
from tailreg.dates._grid import Grid
from tailreg.errors import FormulaError
from tailreg.estimation._estimator import Estimate, Sample
from tailreg.formula._columns import Columns, NonlinearBlock
from tailreg.formula._design import Design

EXACT_FIT_MESSAGE = (
    "The location fits every training row exactly, so there is no scale to estimate. The target "
    "may be constant there, or stand on the right side too. Use a longer window, or tr.rq."
)


@dataclass(frozen=True, kw_only=True)
class VolatilityEstimate(Estimate):
    """One set of parameters, repeated for each quantile, and a recursion on past residuals."""

    # The calendar rows that were fitted.
    train: Ints = field(repr=False)
    # The latest residual known at origin t is that of origin t - lag.
    lag: int

    is_recursive = True

    def terms(self, parts: tuple[Columns, ...]) -> list[tuple[str, str]]:
        """The (part, term) of each row of `coef`."""
        raise NotImplementedError

    def state(self, parts: tuple[Columns, ...], y: Floats, rows: Ints) -> Floats:
        """What the residuals up to t-h say of the variance, with a row for each origin t."""
        raise NotImplementedError

    def quantiles(self, parts: tuple[Columns, ...], rows: Ints, state: Floats | None) -> Floats:
        """Rows by levels, given each row's state; None is the long-run one."""
        raise NotImplementedError

    def predict(
        self, parts: tuple[Columns, ...], y: Floats, rows: Ints, neutral: bool = False
    ) -> Floats:
        return self.quantiles(parts, rows, None if neutral else self.state(parts, y, rows))

    def predict_alternatives(
        self, parts: tuple[Columns, ...], rows: Ints, sample: Sample, y: Floats, units: Ints
    ) -> Floats:
        state = self.state(sample.parts, y, sample.window.current[-1:])
        return self.quantiles(parts, rows, state.repeat(len(rows), axis=0))

    def names(self, parts: tuple[Columns, ...]) -> list[str]:
        return [f"{part}: {term}" for part, term in self.terms(parts)]

    def moved(self, fitted: Grid, other: Grid) -> VolatilityEstimate:
        return replace(self, train=fitted.rows_in(other, self.train))

    def readable(self, y: Floats) -> Floats:
        """The outcomes that feed the recursion: the training rows', and all after the last."""
        feeds = np.arange(len(y)) > self.train[-1]
        feeds[self.train] = True
        return np.where(feeds, y, np.nan)


def on_calendar(sample: Sample) -> Floats:
    """The target on the whole calendar, NaN outside the training rows."""
    y = np.full(len(sample.parts[0].values), np.nan)
    y[sample.window.train] = sample.y
    return y


def refuse_quantile_terms(design: Design, function: str) -> None:
    """Refuse the terms that belong to quantile regression."""
    for node in design.nodes():
        if node.uses_tau and not any(child.uses_tau for child in node.children):
            raise FormulaError(
                f"{node.label} differs from one quantile to the next, and {function} fits one "
                "equation for them all. Use pc(X), qfactor(X, tau=0.05) or lag(y, 0:3), or tr.rq."
            )
    for column in (column for part in design.parts for column in part.outline.info):
        if column.block is not None and not isinstance(column.block, NonlinearBlock):
            raise FormulaError(
                f"{column.block.term} is for tr.rq: {function} neither penalises nor averages. "
                "Compress the columns with pc(X)."
            )
