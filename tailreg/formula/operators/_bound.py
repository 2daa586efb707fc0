"""The outlier rule of McCracken and Ng (2016), on what is known at each origin."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tailreg._support.checks import one_of, positive_number
from tailreg._support.types import Floats
from tailreg.formula._columns import Column, Columns
from tailreg.formula._operator import LearnedOperator, register
from tailreg.formula._window import Training


@register("bound")
@dataclass(frozen=True)
class Bound(LearnedOperator):
    """A value over `iqr` interquartile ranges from the median moves to that edge, or to the median.

    A column whose middle half is tied, as a dummy's is, stays as it is.
    """

    iqr: float = 10
    to: str = "edge"

    examples = ("bound(x, 1)", "bound(X, 1, to='median')", "ridge(bound(X, 1), lam=5)")

    def __post_init__(self) -> None:
        positive_number(self.iqr, f"iqr in {self.site.label}")
        one_of(self.to, ("edge", "median"), "to")

    def learn(self, x: Columns, training: Training) -> tuple[Floats, Floats]:
        """Each column's median, and how far from it a value may lie."""
        rows = training.window.rows
        low, median, high = np.quantile(x.values[rows[x.present[rows]]], [0.25, 0.5, 0.75], axis=0)
        varies = high - low > 1e-12 * np.abs(x.values[rows]).max(axis=0)
        return median, np.where(varies, self.iqr * (high - low), np.inf)

    def apply(self, x: Columns, state: tuple[Floats, Floats]) -> Columns:
        median, reach = state
        if self.to == "edge":
            values = np.clip(x.values, median - reach, median + reach)
        else:
            values = np.where(np.abs(x.values - median) > reach, median, x.values)
        info = tuple(
            Column.derived(name, [old], in_set=old.in_set, source=old.series)
            for name, old in zip(self.site.names(x), x.info, strict=True)
        )
        return Columns(values, info, x.present)
