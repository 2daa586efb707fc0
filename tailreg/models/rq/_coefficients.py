"""The coefficients of a quantile regression, with the intervals that need no standard error."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.parallel import one_blas_thread
from tailreg._support.types import Floats, Mask
from tailreg.estimation._estimator import Errors
from tailreg.estimation._specification import Piece, Solution
from tailreg.models.rq._errors import IntervalErrors, QuantileErrors
from tailreg.models.rq._estimator import QuantileRegression, marks
from tailreg.models.rq.inference._clusters import cluster_codes
from tailreg.models.rq.inference._extreme import ExtremalIntervals
from tailreg.results._coefficients import Coefficients
from tailreg.results._shocks import Band, Shock

# The coverage that R prints for both "rank" and "extreme".
_SUMMARY_LEVEL = 0.9
# Beyond this level a thin tail is better extrapolated than fitted.
_FAR_TAIL = 0.03


class QuantileCoefficients(Coefficients):
    estimator: QuantileRegression
    refits_quickly = True

    def __init__(self, estimator: QuantileRegression, solution: Solution) -> None:
        super().__init__(estimator, solution)
        name = estimator.cluster
        self._cluster = None if name is None else (name, cluster_codes(solution.design, name))

    @property
    def free_parameters(self) -> Floats | None:
        effects = self.pieces[0].estimate.effects
        if not self._is_plain:
            return None
        levels = 0 if effects is None else np.isfinite(effects.values[:, 0]).sum()
        return np.isfinite(self.values).sum(axis=0) + levels

    def pvalues(self, se: str | None) -> Floats:
        if not self._has_intervals(se):
            return super().pvalues(se)
        pvalues = self._by_coefficient(se, lambda own, contrast: own.pvalue(contrast), 1)[0]
        return np.where(self.by_construction(), np.nan, pvalues)

    def intervals(self, level: float, se: str | None) -> tuple[Floats, Floats]:
        if not self._has_intervals(se):
            return super().intervals(level, se)
        lower, upper = self._by_coefficient(se, lambda own, c: own.interval(c, level), 2)
        return lower, upper

    def details(self, alpha: float, se: str | None) -> pd.DataFrame:
        details = super().details(alpha, se)
        if any(isinstance(own, ExtremalIntervals) for *_, own in self._quantiles(se)):
            corrected = self._by_coefficient(se, lambda own, c: c @ own.corrected, 1)[0]
            details["bias_corrected"] = corrected.ravel()
        return details

    def band(self, shocks: list[Shock], level: float, se: str | None) -> Band:
        if not self._has_intervals(se):
            return super().band(shocks, level, se)
        with one_blas_thread():
            ends = [
                own.interval(contrast, level) if contrast.any() else (np.nan, np.nan)
                for piece, _, kept, own in self._quantiles(se)
                for contrast in [shocks[piece].difference()[kept]]
            ]
        lower, upper = np.array(ends).T
        return Band(lower, upper, self.errors(se)[0].label)

    def effect_scores(self, shocks: list[Shock], se: str | None) -> Floats | None:
        periods, scores = len(self.solution.design.calendar), []
        for shock, errors in zip(shocks, self.errors(se), strict=True):
            if not isinstance(errors, QuantileErrors):
                return None
            for own in errors.samplings:
                if own.dependence.horizon is None:
                    return None
                parts = own.influence @ shock.difference() * (own.tau - own.hits)
                scores.append(np.bincount(own.dependence.blocks, parts, periods))
        return np.column_stack(scores)

    def summary_level(self, se: str | None) -> float | None:
        return _SUMMARY_LEVEL if self._has_intervals(se) else None

    def _piece_errors(self, piece: Piece, se: str | None) -> Errors:
        return self.estimator.errors(piece.sample, piece.estimate, se, self._cluster)

    def _method_note(self, se: str | None) -> str:
        if not self._has_intervals(se):
            return super()._method_note(se)
        return f"{_SUMMARY_LEVEL:.0%} intervals in brackets. Tests: {self.errors(se)[0].label}."

    def _thin_tail_remedy(self, se: str | None) -> str:
        if not self._is_plain:
            return ""
        remedies = [] if self._has_intervals(se) else ['se="extreme" checks the intervals']
        if np.minimum(self.tau, 1 - self.tau).min() < _FAR_TAIL:
            remedies.append("extrapolate=True steadies the estimates")
        return f" There, {' and '.join(remedies)}." if remedies else ""

    @property
    def _is_plain(self) -> bool:
        """Whether each quantile minimises its own check loss, without a penalty."""
        own, sample = self.estimator, self.pieces[0].sample
        groups = sample.parts[0].groups
        is_penalised = marks(sample.info) or (groups and groups.lam)
        return not (is_penalised or own.noncrossing or own.extrapolate)

    def _has_intervals(self, se: str | None) -> bool:
        return isinstance(self.errors(se)[0], IntervalErrors)

    def _quantiles(self, se: str | None) -> Iterator[tuple[int, int, Mask, Any]]:
        """Each quantile's piece, its place there, its columns and their intervals."""
        for number, (piece, errors) in enumerate(zip(self.pieces, self.errors(se), strict=True)):
            for j, own in enumerate(errors.intervals if isinstance(errors, IntervalErrors) else ()):
                yield number, j, ~np.isnan(piece.estimate.coef[:, j]), own

    def _by_coefficient(
        self, se: str | None, ask: Callable[[Any, Floats], Any], count: int
    ) -> list[Floats]:
        """`count` arrays of terms by quantiles, from an answer for each coefficient alone."""
        blocks = [np.full((*piece.estimate.coef.shape, count), np.nan) for piece in self.pieces]
        with one_blas_thread():
            for piece, j, kept, own in self._quantiles(se):
                for place, contrast in zip(np.flatnonzero(kept), np.eye(kept.sum()), strict=True):
                    blocks[piece][place, j] = ask(own, contrast)
        return [self.stack([block[..., k] for block in blocks]) for k in range(count)]
