"""Intervals that invert the rank-score test (Koenker 1994), as R's summary.rq(se="rank").

With one coefficient held at b and the rest refitted, the check loss is convex and piecewise linear
in b. Its slope is the test's statistic, so an interval ends where the slope grows too steep.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from tailreg._support.types import Floats
from tailreg.models.rq.inference._observations import Observations
from tailreg.solvers.simplex._quantile import check_loss

# Slopes that differ by less are those of one segment.
_SAME = 1e-7
# How far past a kink the slope is read, in about the coefficient's standard errors.
_NUDGE = 1e-6


@dataclass(frozen=True)
class RankIntervals:
    """Of one quantile's coefficients."""

    data: Observations
    tau: float
    fit: Floats

    def interval(self, contrast: Floats, level: float) -> tuple[float, float]:
        """For contrast @ coefficients. An end that the test never rejects is infinite."""
        if self._df < 1:
            return np.nan, np.nan
        cutoff = stdtrit(self._df, (1 + level) / 2)
        lower, upper = (_Profile(self, sign * contrast).end(cutoff) for sign in (-1, 1))
        return -lower, upper

    def pvalue(self, contrast: Floats) -> float:
        """Of the test that contrast @ coefficients is zero."""
        # Ties can put a kink at zero. The slope on the estimate's side of it is the gentler.
        profile = _Profile(
            self, contrast if contrast @ self.fit[: len(contrast)] < 0 else -contrast
        )
        if profile.scale == 0:
            return np.nan
        return float(2 * stdtr(self._df, -max(profile.at(-_NUDGE * profile.scale).slope, 0.0)))

    @property
    def _df(self) -> int:
        return len(self.data.y) - self.data.parameters


class _Tangent(NamedTuple):
    value: float
    loss: float
    slope: float


class _Profile:
    """The least loss as a contrast rises from its estimate, in units that make slopes t values."""

    def __init__(self, whole: RankIntervals, contrast: Floats) -> None:
        data, tau, k = whole.data, whole.tau, int(np.abs(contrast).argmax())
        self.tau, self.estimate = tau, float(contrast @ whole.fit[: data.width])
        self.x = data.X[:, k] / contrast[k]
        self.rest = replace(data, X=np.delete(data.X - np.outer(self.x, contrast), k, axis=1))
        columns = data.scaled(np.column_stack([self.rest.X, self.x]))
        Q, R = np.linalg.qr(data.within(columns, np.ones(len(data.y))))
        self.Q, self.unit = Q[:, :-1], abs(R[-1, -1]) * np.sqrt(tau * (1 - tau))
        residual = data.scaled(data.residuals(whole.fit)[0])
        self.scale = float(np.abs(residual).mean() / abs(R[-1, -1]))
        self.lowest = _Tangent(self.estimate, check_loss(residual, tau).sum() / self.unit, 0.0)

    def at(self, value: float) -> _Tangent:
        data = replace(self.rest, y=self.rest.y - value * self.x)
        fit = data.fit(np.array([self.tau]))[:, 0]
        residual = data.residuals(fit)[0]
        slope = -data.scaled(self.x) @ data.scores(self.Q, fit, residual, self.tau)
        loss = data.weights @ check_loss(residual, self.tau)
        return _Tangent(value, loss / self.unit, slope / self.unit)

    def end(self, cutoff: float) -> float:
        """Between the last kink after which the test accepts, and the first where it rejects."""
        if self.scale == 0:
            return self.estimate
        tangents = (self.at(self.estimate + self.scale * 4.1**k) for k in range(1, 14))
        beyond = next((tangent for tangent in tangents if tangent.slope > cutoff), None)
        if beyond is None:
            return np.inf
        last, accepted, rejected = self._kink(self.lowest, beyond, cutoff)
        if accepted.slope <= _SAME:
            return last
        first = self._kink(self.lowest, accepted, accepted.slope - _SAME)[0]
        share = (cutoff - accepted.slope) / (rejected.slope - accepted.slope)
        return first + share * (last - first)

    def _kink(
        self, low: _Tangent, high: _Tangent, slope: float
    ) -> tuple[float, _Tangent, _Tangent]:
        """Where the slope passes a value, and the segments on each side. Tangents close in."""
        for _ in range(200):
            gap = low.loss - high.loss + high.slope * (high.value - low.value)
            meeting = low.value + gap / (high.slope - low.slope)
            new = self.at(meeting + _NUDGE * self.scale)
            if not low.slope + _SAME < new.slope < high.slope - _SAME:
                break
            low, high = (low, new) if new.slope > slope else (new, high)
        return meeting, low, high
