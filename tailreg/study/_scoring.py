"""Score every model on every series at one horizon."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from tailreg._support.types import Floats, Mask
from tailreg.backtest._scores import Score, chosen_scores, one_score
from tailreg.errors import ArgumentError
from tailreg.stats import _serial
from tailreg.stats._confidence_set import SAME_LOSS, confidence_set_pvalues
from tailreg.study._forecasts import StudyForecasts

TEST_SIZE = 0.05
STATISTICS = ("gain", "wins", "hit_rate", "dqu", "dqc", "mcs_pvalue")


def gain_score(score: Any, tau: Floats) -> Score:
    """The one score that a user names, which must be a loss."""
    return _as_gains([one_score(score, tau)])[0]


def gain_scores(scores: Any, tau: Floats) -> list[Score]:
    return _as_gains(chosen_scores(scores, tau))


def _as_gains(scores: list[Score]) -> list[Score]:
    for score in scores:
        if score.density:
            raise ArgumentError(
                f"A study keeps no shortfalls, so it has no {score.name!r}. Use tr.compare."
            )
        if score.higher_is_better:
            raise ArgumentError(
                f"{score.name!r} may have either sign, so it has no gain in percent. Name a loss, "
                "such as 'crps' or 'qs-0.05', or score one cell with backtest(model, series)."
            )
    return scores


def tested_level(record: StudyForecasts) -> int:
    """The place of the quantile whose hits count: a quantile score's own, or else the lowest."""
    names = [score.name for score in chosen_scores("qs", record.tau)]
    return names.index(record.criteria.score) if record.criteria.score in names else 0


class StudyScores:
    """Arrays are models by series unless they say otherwise, and shares are in percent.

    Models are taken one at a time, so nothing the size of all the forecasts is made.
    """

    def __init__(self, record: StudyForecasts, horizon: int) -> None:
        self.record, self.place, self.horizon = record, horizon, record.horizons[horizon]
        self.score, self.level = gain_score(record.criteria.score, record.tau), tested_level(record)
        self._made = [record.made(model, horizon) for model in range(len(record.models))]
        known = ~np.isnan(record.outcomes[horizon, :, record.origins])
        # The cells that have something to score.
        self.has: Mask = np.array([(known & made).any(axis=1) for made in self._made])
        # A model that fails on most series would take them away from all the others.
        self.models: Mask = 2 * self.has.sum(axis=1) > self.has[1:].sum(axis=1).max(initial=0)
        # Series by origins: where every model that takes part has a forecast.
        self.scored: Mask = known & self._made[0]
        offered = self.scored.copy()
        for model in np.flatnonzero(self.models):
            self.scored &= self._made[model] | ~self.has[model, :, None]
        self.left_out: Mask = offered & ~self.scored
        self.losses = self._mean_losses(self.score)
        # The series in the averages: the same for every model.
        self.series: Mask = self.has[self.models].all(axis=0) & (self.losses[0] > 0)

    @cached_property
    def gains(self) -> Floats:
        return self._gains(self.losses)

    def mean_gains(self, score: Score) -> Floats:
        """Each model's gain in any score."""
        return self.averaged(self._gains(self._mean_losses(score)))

    def cumulative_gains(self, model: int) -> Floats:
        """A model's gain as it stood at each origin."""
        own, benchmark = (
            self.score.value(np.nancumsum(self._losses(m, self.score)[self.series], axis=1))
            for m in (model, 0)
        )
        gains = _serial.mean(100 * (1 - _serial.quotient(own, benchmark, np.nan)))
        return np.where(self.scored.any(axis=0) & self.models[model], gains, np.nan)

    def _gains(self, losses: Floats) -> Floats:
        # A model that does not take part may lack some origins, and then has no gain.
        complete = [(made | ~self.scored).all(axis=1) for made in self._made]
        ratios = _serial.quotient(losses, losses[0], np.nan)
        return np.where(complete, 100 * (1 - ratios), np.nan)

    @cached_property
    def is_best(self) -> Mask:
        gains = np.where(self.models[:, None], np.nan_to_num(self.gains, nan=-np.inf), -np.inf)
        return np.isfinite(gains) & (gains >= gains.max(axis=0) - 100 * SAME_LOSS)

    @cached_property
    def hit_rates(self) -> Floats:
        return np.array([100 * _serial.mean(self._hits(m)) for m in range(len(self.has))])

    @cached_property
    def dq_pvalues(self) -> Floats:
        """DQU and DQC, by models by series. In sample they have no meaning."""
        pvalues, record = np.full((2, *self.has.shape), np.nan), self.record
        for model in () if record.in_sample else np.flatnonzero(self.has.any(axis=1)).tolist():
            forecasts = record.forecasts(model, self.place, self.scored)
            tests = record.criteria.hits.tests(
                forecasts.hits()[..., self.level],
                forecasts.calendar.index,
                record.tau[self.level],
                self.horizon,
                record.seed,
            )
            pvalues[:, model] = [test.pvalue for test in tests.values()]
        return pvalues

    @cached_property
    def mcs_pvalues(self) -> Floats:
        """One for each model, from the mean over series of the loss over its target's deviation."""
        pvalues, record = np.full(len(self.has), np.nan), self.record
        if record.in_sample:
            return pvalues
        past = record.outcomes[self.place, :, : max(record.first - self.horizon + 1, 0)].T
        spread = np.sqrt(_serial.mean((past - _serial.mean(past)) ** 2))
        weighed = self.series & (spread > 1e-12 * np.abs(_serial.mean(past)))
        if weighed.any():
            models = np.flatnonzero(self.models).tolist()
            # Squared errors have the target's units twice.
            units = spread[weighed, None] ** (2 if self.score.is_root else 1)
            losses = [_serial.mean(self._losses(m, self.score)[weighed] / units) for m in models]
            pvalues[models] = confidence_set_pvalues(
                np.transpose(losses),
                self.horizon,
                record.seed,
                resampling=record.criteria.resampling,
            )
        return pvalues

    def averaged(self, values: Floats, series: Mask | bool = True) -> Floats:
        """Each model's mean over the series that count."""
        means = _serial.mean(values[:, self.series & series].T.astype(float))
        return np.where(self.models, means, np.nan)

    def statistic(self, name: str) -> Floats:
        """One of STATISTICS, for each model."""
        if name == "wins":
            return np.where(self.models, self.is_best[:, self.series].sum(axis=1), np.nan)
        if name in ("dqu", "dqc"):
            pvalues = self.dq_pvalues[int(name == "dqc")]
            return self.averaged(np.where(np.isnan(pvalues), np.nan, 100 * (pvalues >= TEST_SIZE)))
        if name == "mcs_pvalue":
            return self.mcs_pvalues
        return self.averaged(self.gains if name == "gain" else self.hit_rates)

    def _mean_losses(self, score: Score) -> Floats:
        means = [_serial.mean(self._losses(m, score).T) for m in range(len(self.has))]
        return score.value(np.array(means))

    def _losses(self, model: int, score: Score) -> Floats:
        """Series by origins; NaN where not scored."""
        forecasts = self.record.forecasts(model, self.place, self.scored)
        return forecasts.grid.table(score.terms(forecasts), forecasts.rows).T

    def _hits(self, model: int) -> Floats:
        """Origins by series."""
        return self.record.forecasts(model, self.place, self.scored).hits()[..., self.level]
