"""The coefficients of a quantile and of its shortfall."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from tailreg._support.checks import counted, listing
from tailreg._support.parallel import one_blas_thread
from tailreg._support.types import Floats, Ints, Mask
from tailreg.estimation._estimator import Errors
from tailreg.estimation._specification import Piece
from tailreg.models.es._errors import Blocks, degrees_of_freedom, deviations, with_covariance
from tailreg.models.es._estimator import PARTS, ShortfallEstimate, ShortfallRegression
from tailreg.models.rq._coefficients import QuantileCoefficients
from tailreg.models.rq.inference._clusters import cluster_codes
from tailreg.results._coefficients import Coefficients
from tailreg.results._shocks import Band, Shock


class ShortfallCoefficients(Coefficients):
    """The quantile's rows, which are those of `rq` in every respect, and then the shortfall's."""

    estimator: ShortfallRegression

    @cached_property
    def quantile(self) -> Coefficients:
        pieces = tuple(map(_first_step, self.pieces))
        return QuantileCoefficients(self.estimator, replace(self.solution, pieces=pieces))

    @cached_property
    def blocks(self) -> Blocks:
        name = self.estimator.cluster
        clusters = None if name is None else cluster_codes(self.solution.design, name)
        return Blocks.of([piece.sample for piece in self.pieces], clusters)

    @cached_property
    def terms(self) -> list[str]:
        return [f"{part}: {term}" for part in PARTS for term in self.quantile.terms]

    def equation_and_term(self, row: int) -> tuple[str, str]:
        part, _, term = self.terms[row].partition(": ")
        return part, term

    def frame(self, values: Floats) -> pd.DataFrame:
        index = pd.MultiIndex.from_product([PARTS, self.quantile.terms], names=["part", "term"])
        return pd.DataFrame(values, index, pd.Index(self.tau, name="tau"), copy=True)

    @property
    def labels(self) -> pd.Index:
        levels = [PARTS, self.quantile.terms, self.tau]
        return pd.MultiIndex.from_product(levels, names=["part", "term", "tau"])

    def errors(self, se: str | None) -> list[Errors]:
        """The quantile's, for their labels and notes."""
        ending = " for the quantile, and a jackknife for the shortfall"
        return [replace(e, label=e.label.rstrip(".") + ending) for e in self.quantile.errors(se)]

    def summary_level(self, se: str | None) -> float | None:
        return self.quantile.summary_level(se)

    def restriction_df(self, weights: Floats) -> float | None:
        """The fewest that any one restriction has, if they reach the shortfall."""
        if not _second_half(weights.reshape(-1, *self.values.shape)).any():
            return None
        moves = np.nan_to_num(self._deviations).reshape(len(self._deviations), -1) @ weights.T
        return float(degrees_of_freedom(moves, self.blocks).min())

    def std(self, se: str | None) -> Floats:
        return np.vstack([self.quantile.std(se), self._shortfall_std])

    def by_construction(self) -> Mask:
        return np.tile(self.quantile.by_construction(), (2, 1))

    def pvalues(self, se: str | None) -> Floats:
        size = np.abs(_second_half(self.t_statistics(se)))
        own = np.where(self.quantile.by_construction(), np.nan, 2 * stdtr(self.df, -size))
        return np.vstack([self.quantile.pvalues(se), own])

    def intervals(self, level: float, se: str | None) -> tuple[Floats, Floats]:
        centre = _second_half(self.values)
        reach = stdtrit(self.df, (1 + level) / 2) * self._shortfall_std
        lower, upper = self.quantile.intervals(level, se)
        return np.vstack([lower, centre - reach]), np.vstack([upper, centre + reach])

    def joint_covariance(self, se: str | None) -> Floats | None:
        """The jackknife's, but for the block of the quantile's own coefficients."""
        own = self.quantile.joint_covariance(se)
        if own is None:
            return None
        joined = (
            np.nan_to_num(self._deviations).transpose(0, 2, 1).reshape(len(self._deviations), -1)
        )
        first = np.tile(np.arange(len(self.terms)) < len(self.quantile.terms), len(self.tau))
        joined[:, first] = with_covariance(joined[:, first], np.nan_to_num(own))
        cov = joined.T @ joined
        cov[np.ix_(first, first)] = own
        return cov

    def band(self, shocks: list[Shock], level: float, se: str | None) -> Band:
        shocks = [replace(shock, piece=_first_step(shock.piece)) for shock in shocks]
        return self.quantile.band(shocks, level, se)

    def quantile_band(self, row: int, level: float, se: str | None) -> Band:
        return self.quantile.quantile_band(row, level, se)

    def split(self, piece: Piece, rows: Ints, j: int) -> tuple[Floats, Floats]:
        return self.quantile.split(_first_step(piece), rows, j)

    def notes(self, se: str | None) -> list[str]:
        first, *others = self.quantile.notes(se)
        first = first.replace("Standard errors", "Standard errors of the quantile", 1)
        return [first, *self._jackknife_notes(), *self._model_notes(), *others]

    @cached_property
    def df(self) -> Floats:
        """The degrees of freedom of the shortfall's t statistics."""
        return degrees_of_freedom(_second_half(self._deviations), self.blocks)

    @cached_property
    def _deviations(self) -> Floats:
        with one_blas_thread():
            found = [
                deviations(self.estimator, piece.sample, piece.estimate.coef, self.blocks)
                for piece in self.pieces
            ]
        return np.array([self.stack(own) for own in zip(*found, strict=True)])

    @property
    def _shortfall_std(self) -> Floats:
        return np.sqrt((_second_half(self._deviations) ** 2).sum(axis=0))

    def _jackknife_notes(self) -> list[str]:
        known = ~np.isnan(self._shortfall_std)
        notes, unknown = [], ~known & ~np.isnan(self.quantile.values)
        if known.any():
            span = " to ".join(dict.fromkeys(f"{f(self.df[known]):.1f}" for f in (min, max)))
            what = "row" if self.solution.design.grid.unordered else "period"
            dropped = counted(self.blocks.length, "cluster" if self.estimator.cluster else what)
            notes.append(
                f"Of the shortfall: a jackknife that drops {dropped} at a time. "
                f"Its stars and intervals use Student's t with {span} degrees of freedom."
            )
        if unknown.any():
            names = listing(np.array(self.quantile.terms)[unknown.any(axis=1)].tolist())
            notes.append(f"So few rows decide {names} that the shortfall has no error there.")
        return notes

    def _model_notes(self) -> list[str]:
        sides = {"below" if level <= 0.5 else "above" for level in self.tau}
        side = sides.pop() if len(sides) == 1 else "below (above, for tau over 0.5)"
        notes = [f"The shortfall is the mean of the outcomes {side} the quantile."]
        excess = [
            piece.estimate.mean_excess(piece.sample.parts, self.solution.window.train)
            for piece in self.pieces
        ]
        if count := int((np.hstack(excess) == 0).any(axis=1).sum()):  # type: ignore[arg-type]
            notes.append(
                f"In {count} of {self.nobs} rows its line does not lie beyond the quantile's, so "
                "it is set to the quantile."
            )
        return notes


def _first_step(piece: Piece) -> Piece:
    assert isinstance(piece.estimate, ShortfallEstimate)
    return replace(piece, estimate=piece.estimate.quantile)


def _second_half(values: Floats) -> Floats:
    """The shortfall's rows, of an array that ends in terms by quantiles."""
    return values[..., values.shape[-2] // 2 :, :]
