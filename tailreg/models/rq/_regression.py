"""A quantile regression's rows, with their weights and fixed effects, fitted window by window."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tailreg._support.types import Floats, Ints
from tailreg.estimation._estimator import Effects, LinearEstimate, Path, Run, Sample, warn_aliased
from tailreg.estimation._weights import weighted_rows
from tailreg.formula._columns import Groups
from tailreg.solvers.effects._effects import solve_effects
from tailreg.solvers.noncrossing._noncrossing import solve_noncrossing, solve_noncrossing_effects
from tailreg.solvers.simplex._quantile import solve_varying, solve_windows


class Fits(NamedTuple):
    # Windows by columns by quantiles.
    coef: Floats
    # Windows by the levels of fe() by quantiles; no levels without it.
    effects: Floats

    @classmethod
    def plain(cls, coef: Floats) -> Fits:
        return cls(coef, coef[:, :0])

    def estimate(self, sample: Sample) -> LinearEstimate:
        """Of the one window that a sample is."""
        groups = sample.parts[0].groups
        warn_aliased(sample.info, np.isnan(self.coef[0, :, 0]))
        effects = None if groups is None else Effects(groups.levels, self.effects[0])
        return LinearEstimate(self.coef[0], effects=effects)

    def path(self, run: Run) -> Path:
        x = run.columns[0]
        at_origin = x.values[run.current]
        for _, place, path in run.varying:
            at_origin[:, place] = path[run.windows, run.current]
        aliased = np.isnan(self.coef[:, :, 0].sum(axis=0))
        warn_aliased(x.info, aliased)
        coef = self.coef if run.grid.units is None else self.coef[run.windows]
        known = np.nan_to_num(coef) if aliased.any() else coef
        quantiles = np.einsum("wk,wkj->wj", at_origin, known)
        if x.groups is not None:
            quantiles += self.effects[run.windows, x.groups.codes[run.current]]
        return Path(quantiles, x.names, coef)


@dataclass(frozen=True)
class Regression:
    """Window w is rows starts[w]..ends[w]."""

    y: Floats
    X: Floats
    weights: Floats | None
    starts: Ints
    ends: Ints
    tau: Floats
    groups: Groups | None
    # The grid row of each row.
    rows: Ints

    @classmethod
    def of_sample(cls, sample: Sample) -> Regression:
        bounds = np.array([0]), np.array([len(sample.y)])
        groups, rows = sample.parts[0].groups, sample.window.train
        return cls(sample.y, sample.X, sample.weights, *bounds, sample.tau, groups, rows)

    @classmethod
    def of_run(cls, run: Run) -> Regression:
        windows, groups = (run.starts, run.ends, run.tau), run.columns[0].groups
        return cls(run.y, run.parts[0], run.weights, *windows, groups, run.rows)

    def weighted(self) -> tuple[Floats, Floats]:
        """y and X times the weights, whose plain check loss is the weighted one."""
        return weighted_rows(self.y, self.weights), weighted_rows(self.X, self.weights)

    def separately(self, hints: Ints | None = None) -> Fits:
        """Each quantile by itself."""
        groups, windows = self.groups, (self.starts, self.ends, self.tau)
        if groups is None:
            return Fits.plain(solve_windows(*self.weighted(), *windows, hints))
        levels = groups.codes[self.rows], len(groups.levels)
        return Fits(
            *solve_effects(
                self.y, self.X, *levels, *windows, groups.lam, self.weights, self._mean_weights()
            )
        )

    def with_factors(self, run: Run) -> Fits:
        """`separately`, where each window has its own values of some columns."""
        paths = [(place, path) for _, place, path in run.varying]
        if self.weights is not None:
            on_grid = np.zeros(paths[0][1].shape[1])
            on_grid[self.rows] = self.weights
            paths = [(place, path * on_grid) for place, path in paths]
        windows = self.starts, self.ends, self.tau
        return Fits.plain(solve_varying(*self.weighted(), *windows, self.rows, paths))

    def jointly(self) -> Fits:
        """All quantiles at once, so that they do not cross."""
        groups, found = self.groups, []
        for own in map(slice, self.starts, self.ends):
            y, X = self.y[own], self.X[own]
            weights = None if self.weights is None else self.weights[own] / self.weights[own].mean()
            if groups is None:
                found.append((solve_noncrossing(y, X, self.tau, weights), np.empty((0, 0))))
            else:
                levels = groups.codes[self.rows[own]], len(groups.levels)
                found.append(solve_noncrossing_effects(y, X, *levels, self.tau, weights))
        return Fits(*map(np.array, zip(*found, strict=True)))

    def _mean_weights(self) -> Floats | None:
        if self.weights is None:
            return None
        return np.array([self.weights[own].mean() for own in map(slice, self.starts, self.ends)])
