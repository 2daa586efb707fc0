"""What the default forecaster reads from a series' past and from the indicators.

Arrays are periods by series, and regressors have a third axis. Row t reads no later row.
Half-lives are in periods.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from tailreg._support.types import Floats, Mask
from tailreg.formula.operators._own_series import has_varied
from tailreg.solvers.adaptive._averages import bounded, exponential_mean, previous, surprises
from tailreg.solvers.adaptive._restraints import Shrinkage

# The bound on a series, in mean absolute deviations.
REACH = 6.0
_LARGEST_STRENGTH = 4.0
# In years.
_SEASON_HALFLIFE = 4.0
# The common strength's change is its distance from its exponential mean, with this half-life.
_COMMON_HALFLIFE = 4.0
_MEANS = (0.5, 2.0, 8.0)
_VOLATILITIES = (1.0, 8.0, math.inf)
# This share of the long-run volatility is added to each, so that a flat spell leaves some.
_FLOOR = 0.1
# An indicator's standard score is bounded at this.
LARGEST_SCORE = 3.0
# Its change is its score less the exponential mean of that, with this half-life.
CHANGE_HALFLIFE = 2.0
# A normal variable's standard deviation over its mean absolute deviation, roughly.
_NORMAL_RATIO = 1.25

# A Shrinkage for each column of `SeriesSignals.location` and `.scale`, in order.
_OWN_LOCATION = [Shrinkage(10, 40, 0.15), *[Shrinkage(10, 40)] * len(_MEANS), Shrinkage(10, 10)]
_OWN_SCALE = [
    *[Shrinkage(25, 25)] * 2,
    Shrinkage(25, 25, 0.25),
    Shrinkage(25, 25),
    *[Shrinkage(50, 50)] * 2,
]
_OTHER_LOCATION, _OTHER_SCALE = Shrinkage(40, 40), Shrinkage(50, 50)
# How many regressors come before the common ones.
OWN_LOCATION, OWN_SCALE = len(_OWN_LOCATION), len(_OWN_SCALE)


@dataclass(frozen=True)
class Rhythm:
    """What the recipe takes from the calendar and the target."""

    periods_per_year: float | None
    # The periods after the origin that make up the target.
    steps: range

    @property
    def memory(self) -> float:
        """The longest half-life: 32 years of annual data, 16 of quarterly and 9 of monthly."""
        return 32 * math.sqrt(self.periods_per_year or 4)

    def season(self, values: Floats) -> Floats:
        """How far the target's months or quarters have lain above the rest of the year."""
        if self.periods_per_year not in (4, 12):
            return np.zeros(values.shape)
        year = int(self.periods_per_year)
        above = values - exponential_mean(values, year)
        for first in range(min(year, len(values))):
            above[first::year] = exponential_mean(above[first::year], _SEASON_HALFLIFE)
        ahead = sum(np.roll(above, -step % year, axis=0) for step in self.steps)
        return np.where(np.arange(len(values))[:, None] < year, 0.0, ahead / len(self.steps))


@dataclass(frozen=True)
class SeriesSignals:
    """What each series' own past says. Where it is not `ready`, regressors are zero."""

    ready: Mask
    is_bounded: Mask
    mean: Floats
    volatility: Floats
    # Recent means less `mean`, and the season, over `volatility`.
    location: Floats
    scale: Floats
    # How far the series is from its mean, and its short volatility from its long one. Their means
    # over the series are regressors for all.
    strength: Floats
    stress: Floats
    # The mean absolute surprise about the mean.
    spread: Floats

    @classmethod
    def of(cls, values: Floats, rhythm: Rhythm) -> SeriesSignals:
        calm = bounded(values, REACH, rhythm.memory / 2)
        spread = exponential_mean(np.abs(surprises(calm, rhythm.memory)), rhythm.memory)
        return cls._from(values, calm, surprises(calm, 1.0), spread, has_varied(values), rhythm)

    @classmethod
    def neutral(
        cls, values: Floats, rhythm: Rhythm, spread: Floats, volatility: Floats
    ) -> SeriesSignals:
        """With every volatility held at a given level, as a response from the medians needs."""
        centre = previous(exponential_mean(values, rhythm.memory / 2))
        calm = np.fmin(np.fmax(values, centre - REACH * spread), centre + REACH * spread)
        seen, ones = ~np.isnan(values), np.ones(values.shape)
        calm[~seen] = np.nan
        shocks = volatility / (1 + _FLOOR) * ones
        signals = cls._from(values, calm, shocks, spread * ones, seen, rhythm)
        # Those stand-ins for the shocks are all positive, and say nothing of direction.
        signals.scale[..., len(_VOLATILITIES)] = 0.0
        return signals

    @classmethod
    def _from(
        cls,
        values: Floats,
        calm: Floats,
        shocks: Floats,
        spread: Floats,
        ready: Mask,
        rhythm: Rhythm,
    ) -> SeriesSignals:
        mean, sizes = exponential_mean(calm, rhythm.memory), np.abs(shocks)
        long_run = exponential_mean(sizes, math.inf)
        recent = [calm, *(exponential_mean(calm, h) for h in _MEANS)]
        gaps = np.stack([*(x - mean for x in recent), rhythm.season(calm)], axis=2)

        def log_volatility(h: float) -> Floats:
            return np.log(exponential_mean(sizes, h) / long_run + _FLOOR)

        with np.errstate(divide="ignore", invalid="ignore"):
            logs = [log_volatility(h) for h in _VOLATILITIES]
            middle = sum(logs) / len(logs)
            volatility = np.where(ready, long_run * np.exp(middle), np.nan)
            strength = np.clip(gaps[..., 1] / spread, -_LARGEST_STRENGTH, _LARGEST_STRENGTH)
            direction = exponential_mean(shocks, 2.0) / exponential_mean(sizes, 2.0)
            scale = [*(x - middle for x in logs), direction, strength, np.abs(strength) - 0.7]
            stress = log_volatility(2.0) - log_volatility(32.0)
        return cls(
            ready,
            np.abs(values - calm) > 0,
            mean,
            volatility,
            _where(ready[..., None], gaps / volatility[..., None]),
            _where(ready[..., None], np.stack(scale, axis=2)),
            _where(ready, strength),
            _where(ready, stress),
            spread,
        )

    def __getitem__(self, key: Any) -> SeriesSignals:
        return SeriesSignals(**{name: x[key] for name, x in vars(self).items()})

    def common(self) -> Floats:
        """Periods by three: all series' strength, its change, and stress. Zero for one series."""
        count = self.ready.sum(axis=1)
        weight = np.where(count > 1, 2 / np.maximum(count, 1), np.nan)
        strength, stress = (weight * x.sum(axis=1) for x in (self.strength, self.stress))
        change = strength - exponential_mean(strength, _COMMON_HALFLIFE)
        return np.nan_to_num(np.column_stack([strength, change, stress]))


def indicator_spread(values: Floats, halflife: float) -> Floats:
    """The recent standard deviation of each indicator, in periods by units by indicators."""
    return _NORMAL_RATIO * exponential_mean(np.abs(surprises(values, halflife / 4)), halflife / 2)


def indicator_scores(values: Floats, halflife: float, spread: Floats | None = None) -> Floats:
    """Each indicator's standard score, followed by each one's change. Zero where it is missing."""
    spread = indicator_spread(values, halflife) if spread is None else spread
    with np.errstate(divide="ignore", invalid="ignore"):
        scores = (values - exponential_mean(values, halflife / 4)) / spread
    scores = np.clip(_where(np.isfinite(scores), scores), -LARGEST_SCORE, LARGEST_SCORE)
    return np.concatenate([scores, scores - exponential_mean(scores, CHANGE_HALFLIFE)], axis=2)


def regressors(own: SeriesSignals, common: Floats, scores: Floats) -> tuple[Floats, Floats]:
    """Of the location and of the log scale: the series' own, the common ones, and the scores."""
    shape = own.ready.shape
    shared = np.broadcast_to(common[:, None], (*shape, 3))
    scores = np.broadcast_to(scores, (*shape, scores.shape[2]))
    return (
        np.concatenate([own.location, shared[..., :2], scores], axis=2),
        np.concatenate([own.scale, shared[..., 2:], scores], axis=2),
    )


def shrinkage(scores: int) -> tuple[list[Shrinkage], list[Shrinkage]]:
    """The penalties of `regressors`."""
    return (
        _OWN_LOCATION + [_OTHER_LOCATION] * (2 + scores),
        _OWN_SCALE + [_OTHER_SCALE] * (1 + scores),
    )


def _where(mask: Any, values: Floats) -> Floats:
    return np.where(mask & ~np.isnan(values), values, 0.0)
