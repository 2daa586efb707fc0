"""Carry a variational optimum from one origin to the next."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from tailreg._support.types import Ints
from tailreg.solvers._bayes._problem import Problem

if TYPE_CHECKING:
    from tailreg.solvers._bayes._variational import Point


@dataclass(frozen=True)
class WarmStart:
    point: Point
    # The calendar row of each of the point's rows, and the name of each of its columns.
    rows: Ints
    names: list[str]
    laws: Ints

    def moved(self, cold: Point, problem: Problem, rows: Ints, names: list[str]) -> Point:
        """The old point on a new window. What is new there starts from the average."""
        if not np.array_equal(problem.laws, self.laws):
            return cold
        old = self.point
        reach = np.maximum(cold.reach, old.reach.mean())
        _, now, before = np.intersect1d(rows, self.rows, assume_unique=True, return_indices=True)
        reach[now] = old.reach[before]
        known = dict(zip(self.names, old.variance, strict=True))
        variance = np.array([known.get(name, np.nan) for name in names])
        for span in problem.spans:
            group, new = variance[span], np.isnan(variance[span])
            group[new] = cold.variance[span][0] if new.all() else np.median(group[~new])
        return old._replace(reach=reach, variance=variance)
