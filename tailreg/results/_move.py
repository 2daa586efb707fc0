"""A change in the predictors, and the uncertainty of its effect."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tailreg._support.types import Floats
from tailreg.estimators._base import Estimate
from tailreg.estimators._specification import Piece
from tailreg.formula._columns import Columns


@dataclass(frozen=True)
class Move:
    """One piece's columns before and after a shock at one row of the calendar."""

    piece: Piece
    before: tuple[Columns, ...]
    after: tuple[Columns, ...]
    y: Floats
    row: int
    # True in an impulse response, where a recursion such as GARCH sits at its long-run level.
    neutral: bool = True

    def difference(self, part: int = 0) -> Floats:
        """The change in each column of a part."""
        return self.after[part].values[self.row] - self.before[part].values[self.row]

    def effect(self, estimate: Estimate | None = None) -> Floats:
        """The change in each of the piece's quantiles, under its own estimate or another."""
        estimate, rows = estimate or self.piece.estimate, np.array([self.row])
        after, before = (
            estimate.predict(parts, self.y, rows, self.neutral)[0]
            for parts in (self.after, self.before)
        )
        return after - before


@dataclass(frozen=True)
class Band:
    """An interval for the effect at each quantile; NaN where none is valid."""

    lower: Floats
    upper: Floats
    # Completes "90% bands: ...".
    label: str
    # The effects' covariance across quantiles, for the test of constancy; None for no test.
    cov: Floats | None = None
