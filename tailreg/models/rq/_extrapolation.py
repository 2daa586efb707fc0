"""`extrapolate=`: quantiles far in a tail, from a nearer one and a tail index.

Each row's excess over the nearer quantile is measured in that quantile's distance from the median,
and a Pareto tail is fitted to those excesses. A far quantile is then a fixed multiple of that
distance further out, so it is still linear in the columns.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tailreg._support.checks import probability
from tailreg._support.types import Floats
from tailreg.errors import ArgumentError, EstimationError
from tailreg.estimation._estimator import Estimate, LinearEstimate, Sample
from tailreg.estimation._weights import effective_rows
from tailreg.models.rq.inference._observations import Observations
from tailreg.stats._tail_index import pareto_excess, pareto_tail

_USUAL_ANCHOR, _HIGHEST_ANCHOR = 0.1, 0.25
# Rows beyond the anchor, besides one for each column.
_FEWEST_EXCESSES = 5
# A row's distance counts as at least this share of the mean one, as fitted quantiles can cross.
_LEAST_DISTANCE = 0.25


def checked_anchor(value: Any) -> float | bool:
    """The level beyond which quantiles are extrapolated, or False."""
    if value is None or isinstance(value, bool | np.bool_):
        return _USUAL_ANCHOR if value else False
    level = probability(value, "extrapolate")
    anchor = round(min(level, 1 - level), 10)
    if anchor > _HIGHEST_ANCHOR:
        raise ArgumentError(
            f"extrapolate is the level where a tail starts, at most {_HIGHEST_ANCHOR}; not "
            f"{value!r}. Use True for {_USUAL_ANCHOR}."
        )
    return anchor


def check_tail_size(anchor: float, columns: int, rows: int) -> None:
    needed = int(np.ceil((columns + _FEWEST_EXCESSES) / anchor))
    if rows < needed:
        raise EstimationError(
            f"To extrapolate from {anchor:g}, this model needs {needed} training rows, and has "
            f"{rows}. Use a higher level, up to {_HIGHEST_ANCHOR}, or start later."
        )


@dataclass(frozen=True)
class Extrapolation:
    tau: Floats
    anchor: float

    @classmethod
    def of(cls, tau: Floats, anchor: float) -> Extrapolation | None:
        """None if there is no anchor, or no quantile lies beyond it."""
        own = cls(tau, anchor)
        return own if anchor and (own.starts != tau).any() else None

    @property
    def starts(self) -> Floats:
        """The level that each quantile starts from: its own, or its tail's anchor."""
        return np.clip(self.tau, self.anchor, round(1 - self.anchor, 10))

    @property
    def levels(self) -> Floats:
        """Those that must be fitted."""
        return np.union1d(self.starts, 0.5)

    def estimate(self, sample: Sample, nearer: Estimate) -> LinearEstimate:
        """From the estimate at `levels`."""
        data, effects = Observations.of(sample, np.arange(len(sample.info))), nearer.effects
        fit, present = nearer.coef, np.empty(0, np.int64)
        if effects is not None and (groups := sample.parts[0].groups) is not None:
            present = np.unique(groups.codes[sample.window.train])
            fit = np.vstack([fit, effects.values[present]])
        found, indices = self.extended(data, fit)
        if np.isnan(indices[self.starts != self.tau]).any():
            raise EstimationError(
                "Ties make the median equal to the quantile that extrapolate= starts from, so the "
                "tail has no scale. Use a lower level, or leave it out."
            )
        if effects is not None:
            values = effects.values[:, self.levels.searchsorted(self.starts)]
            values[present] = found[data.width :]
            effects = replace(effects, values=values)
        return LinearEstimate(found[: data.width], {"tail index": indices}, effects=effects)

    def extended(
        self, data: Observations, fit: Floats, times: Floats | float = 1.0
    ) -> tuple[Floats, Floats]:
        """From a fit at `levels`: the fit at `tau`, and the tail index behind each quantile.

        `times` is how often a resample holds each row.
        """
        places, median = self.levels.searchsorted(self.starts), fit[:, self.levels == 0.5]
        found, indices = fit[:, places], np.full(len(self.tau), np.nan)
        for sign, far in ((-1, self.tau < self.starts), (1, self.tau > self.starts)):
            if far.any():
                start = found[:, far][:, :1]
                index, scale = self._tail(data, start[:, 0], median[:, 0], sign, times)
                rarity = self.anchor / np.minimum(self.tau, 1 - self.tau)[far]
                found[:, far] = start + (start - median) * pareto_excess(index, scale, rarity)
                indices[far] = index
        return found, indices

    def _tail(
        self, data: Observations, start: Floats, median: Floats, sign: int, times: Floats | float
    ) -> tuple[float, float]:
        weights = data.weights * times
        residual, noise = data.residuals(np.nan_to_num(start))
        beyond = (sign * residual > 0) & (weights > 0)
        if not beyond.any():
            return 0.0, 0.0
        distance = sign * data.fitted(np.nan_to_num(start - median))
        usual = np.average(distance, weights=weights)
        if usual <= noise:
            return np.nan, np.nan
        excess = sign * residual[beyond] / np.maximum(distance[beyond], _LEAST_DISTANCE * usual)
        return pareto_tail(excess, weights[beyond], self.anchor * effective_rows(data.weights))
