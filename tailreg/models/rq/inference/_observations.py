"""The rows of one exact fit, with their weights and fixed effects, ready to be fitted again."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailreg._support.types import Floats, Ints, Mask
from tailreg.estimation._estimator import Sample
from tailreg.solvers.effects._effects import resample_effects, solve_effects
from tailreg.solvers.simplex._quantile import solve
from tailreg.solvers.simplex._resamples import solve_resamples


@dataclass(frozen=True)
class Observations:
    """A fit to them is an array of parameters by quantiles: the columns', then the effects.

    "Scaled" values are multiplied by the weights, which makes the fit an unweighted one.
    """

    y: Floats
    X: Floats
    weights: Floats
    # Each row's level of fe(), counted from zero without gaps; and the effects' penalty.
    groups: Ints | None = None
    lam: float = 0.0

    @classmethod
    def of(cls, sample: Sample, columns: Ints) -> Observations:
        weights = np.ones(len(sample.y)) if sample.weights is None else sample.weights
        groups = sample.parts[0].groups
        if groups is None:
            return cls(sample.y, sample.X[:, columns], weights)
        codes = np.unique(groups.codes[sample.window.train], return_inverse=True)[1]
        return cls(sample.y, sample.X[:, columns], weights, codes, groups.lam)

    @property
    def width(self) -> int:
        return self.X.shape[1]

    @cached_property
    def levels(self) -> int:
        return 0 if self.groups is None else int(self.groups.max()) + 1

    @property
    def parameters(self) -> int:
        return self.width + self.levels

    def scaled(self, values: Floats) -> Floats:
        return (values.T * self.weights).T

    def fit(self, tau: Floats) -> Floats:
        if self.groups is not None:
            bounds = np.array([0]), np.array([len(self.y)])
            found = solve_effects(
                self.y, self.X, self.groups, self.levels, *bounds, tau, self.lam, self.weights
            )
            return np.concatenate(found, axis=1)[0]
        if self.width == 0:
            return np.empty((0, len(tau)))
        return solve(self.scaled(self.y), self.scaled(self.X), tau)

    def refits(self, tau: Floats, times: Ints, places: Ints) -> Floats:
        """A fit for each row b of `times`, in which row i counts times[b, places[i]] times."""
        if self.groups is None:
            return solve_resamples(self.scaled(self.y), self.scaled(self.X), times, places, tau)
        found = resample_effects(
            self.y, self.X, self.groups, self.levels, times, places, tau, self.lam, self.weights
        )
        return np.concatenate(found, axis=1)

    def fitted(self, fit: Floats) -> Floats:
        values = self.X @ np.nan_to_num(fit[: self.width])
        return values if self.groups is None else values + fit[self.width :][self.groups]

    def residuals(self, fit: Floats) -> tuple[Floats, float]:
        """Of one quantile's fit, with zero for rounding error; and the size of that error."""
        terms = np.abs(self.X) @ np.abs(np.nan_to_num(fit[: self.width]))
        largest = terms.max() + np.abs(fit[self.width :]).max(initial=0.0)
        noise = 1e-10 * self.y.std() + 1e-14 * largest
        residual = self.y - self.fitted(fit)
        return np.where(np.abs(residual) <= noise, 0.0, residual), noise

    def free_effects(self, fit: Floats) -> Mask:
        """The levels whose effects can move: all but those that a penalty holds at zero."""
        return (fit[self.width :] != 0) | (self.lam == 0)

    def within(self, scaled: Floats, density: Floats, free: Mask | None = None) -> Floats:
        """What the free effects leave of scaled columns, by least squares weighted by `density`."""
        if self.groups is None:
            return scaled
        groups, weights = self.groups, self.weights
        density = np.where(self._sums(density)[groups] > 0, density, 1.0)
        means = self._sums((scaled.T * density * weights).T).T / self._sums(density * weights**2)
        return scaled - self.scaled((means if free is None else means * free).T[groups])

    def scores(self, Q: Floats, fit: Floats, residual: Floats, tau: float) -> Floats:
        """tau above the fit and tau - 1 below it. On it, the dual: what makes them balance.

        `Q` spans the scaled columns, with or without the effects' part.
        """
        on_fit = residual == 0
        scores = np.where(on_fit, 0.0, tau - (residual < 0))
        basis = Q[on_fit]
        if self.groups is not None:
            # Each level's rows on the fit first share out what its own effect leaves unbalanced.
            own = self.within(Q, on_fit.astype(float), self.free_effects(fit))
            owed = self.lam * np.sign(fit[self.width :]) - self._sums(self.weights * scores)
            mass = np.maximum(self._sums(self.weights**2 * on_fit), 1e-300)
            share = np.where(self.free_effects(fit), owed, 0.0)[self.groups] * on_fit
            scores += self.weights * share / mass[self.groups]
            basis = own[on_fit]
        if basis.size:
            scores[on_fit] += np.linalg.lstsq(basis.T, -Q.T @ scores, None)[0]
        return scores

    def decided_alone(self, blocks: Ints) -> tuple[Mask, Mask]:
        """The rows of each block that has a column to itself, and the coefficients that it decides.

        A dummy for one date is such a column.
        """
        X = self.X
        if self.groups is not None and self.lam == 0:
            X = np.column_stack([X, np.ones(len(X))])
        Q, R = np.linalg.qr(X)
        leverage = np.bincount(blocks, np.einsum("ij,ij->i", Q, Q))
        rows, directions = np.zeros(len(X), dtype=bool), [np.empty((0, X.shape[1]))]
        for block in np.flatnonzero(leverage > 1 - 1e-9):
            _, sizes, axes = np.linalg.svd(Q[blocks == block], full_matrices=False)
            directions.append(axes[sizes > 1 - 1e-9])
            rows[blocks == block] = len(directions[-1]) > 0
        back = np.linalg.inv(R)[: self.width]
        share = ((back @ np.vstack(directions).T) ** 2).sum(axis=1)
        return rows, share > 1e-9 * (back**2).sum(axis=1)

    def _sums(self, values: Floats) -> Floats:
        assert self.groups is not None
        return block_sums(values, self.groups, self.levels)


def block_sums(values: Floats, blocks: Ints, count: int) -> Floats:
    """The sum of each block's rows."""
    if values.ndim == 1:
        return np.bincount(blocks, values, count).astype(float)
    sums = [np.bincount(blocks, column, count) for column in values.T]
    return np.array(sums, dtype=float).reshape(-1, count).T
