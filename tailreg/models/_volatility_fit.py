"""What fitted location-scale and stochastic-volatility models share."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from tailreg._support.checks import listing
from tailreg._support.types import Floats, Ints
from tailreg.estimation._estimator import Errors, Estimator, Sample
from tailreg.estimation._specification import Piece, Solution
from tailreg.results._coefficients import THIN_TAIL, Coefficients
from tailreg.results._fit import Fit
from tailreg.results._sample import headings
from tailreg.results._shocks import Shock


class VolatilityCoefficients(Coefficients):
    """One set of parameters behind all the quantiles, in rows (part, term)."""

    # Completes the note on a thin tail.
    thin_tail: ClassVar[str]

    def __init__(self, estimator: Estimator, solution: Solution) -> None:
        super().__init__(estimator, solution)
        self.sample = self.pieces[0].sample
        self.estimate: Any = self.pieces[0].estimate

    @cached_property
    def terms(self) -> list[str]:
        return [term for _, term in self.estimate.terms(self.sample.parts)]

    @property
    def parts(self) -> list[str]:
        return [part for part, _ in self.estimate.terms(self.sample.parts)]

    def stack(self, blocks: Sequence[Floats]) -> Floats:
        return np.array(blocks[0][:, :1], dtype=float)

    def frame(self, values: Floats) -> pd.DataFrame:
        index = pd.MultiIndex.from_arrays([self.parts, self.terms], names=["part", "term"])
        return pd.DataFrame(values, index, ["estimate"], copy=True)

    def split(self, piece: Piece, rows: Ints, j: int) -> tuple[Floats, Floats]:
        """Aumann-Shapley shares: each slope, integrated from the means to the row's values."""
        parts, y = piece.sample.parts, self.solution.design.y
        means = [x.values[piece.sample.window.train].mean(axis=0) for x in parts]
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

    def _effect_variance(self, shocks: list[Shock], se: str | None) -> tuple[Floats, Floats]:
        cov = _numerical_covariance(shocks[0], self.errors(se)[0])
        return np.diag(cov), cov

    def _thin_tails(self) -> list[str]:
        # Each quantile has one parameter to itself.
        thin = self.tau[np.minimum(self.tau, 1 - self.tau) * self.sample.effective_rows < THIN_TAIL]
        line = (
            f"Thin tail at tau = {listing(headings(thin), 8)}: with under {THIN_TAIL} "
            f"observations beyond it, {self.thin_tail}."
        )
        return [line] if len(thin) else []


def _numerical_covariance(shock: Shock, errors: Errors) -> Floats:
    """For a model with one set of parameters behind all its quantiles."""
    estimate, std = shock.piece.estimate, errors.std[:, 0]
    count, free = len(shock.piece.sample.tau), np.flatnonzero(std > 0)
    if errors.cov is None:
        return np.full((count, count), np.nan)
    gradient = np.empty((count, len(free)))
    for place, k in enumerate(free):
        step = np.zeros_like(estimate.coef)
        step[k] = 1e-4 * std[k]
        up, down = (shock.effect(replace(estimate, coef=estimate.coef + s)) for s in (step, -step))
        gradient[:, place] = (up - down) / (2e-4 * std[k])
    return gradient @ errors.cov[0][np.ix_(free, free)] @ gradient.T


class VolatilityFit(Fit):
    """A fit with one set of parameters behind all its quantiles."""

    @property
    def _estimate(self) -> Any:
        return self._state.solution.pieces[0].estimate

    @property
    def _sample(self) -> Sample:
        return self._state.solution.pieces[0].sample

    def _plots(self) -> dict[str, Callable[..., Any]]:
        return {**super()._plots(), "volatility": self._plot_volatility}

    def _plot_volatility(self, **options: Any) -> Any:
        title = "Standard deviation of the forecast error"
        return self._plot_lines(self._deviations(), title, **options)

    def _deviations(self) -> pd.DataFrame:
        """The lines of the volatility plot."""
        raise NotImplementedError

    def _path(self, values: Floats, name: str) -> pd.Series:
        """Values on the grid, at the origins with complete predictors."""
        design = self._state.design
        rows = np.flatnonzero(design.present)
        return design.grid.series(values[rows], rows, name)

    def _on_training_rows(self, values: Floats, name: str) -> pd.Series:
        return self._state.design.grid.series(values, self._estimate.train, name)
