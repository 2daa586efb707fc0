"""Score every model on every series at one horizon."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from tailreg._support.types import Floats, Mask
from tailreg.backtest._scores import one_score
from tailreg.stats import _serial
from tailreg.stats._confidence_set import SAME_LOSS, confidence_set_pvalues
from tailreg.stats._dynamic_quantile import CONDITIONAL_LAGS, dynamic_quantile
from tailreg.study._forecasts import StudyForecasts

TEST_SIZE = 0.05
STATISTICS = ("gain", "wins", "hit_rate", "dqu", "dqc", "mcs_pvalue")


class StudyScores:
    """Arrays are models by series unless they say otherwise, and shares are in percent.

    Models are taken one at a time, so nothing the size of all the forecasts is made.
    """

    def __init__(self, record: StudyForecasts, horizon: int) -> None:
        self.record, self.place, self.horizon = record, horizon, record.horizons[horizon]
        self._score = one_score(None, np.array([record.tau]))
        self._quantiles = [quantiles[horizon] for quantiles in record.quantiles]
        known = ~np.isnan(record.outcomes[horizon, :, record.origins])
        # The cells that have something to score.
        self.has: Mask = np.array([(known & ~np.isnan(q)).any(axis=1) for q in self._quantiles])
        # A model that fails on most series would take them away from all the others.
        self.models: Mask = 2 * self.has.sum(axis=1) > self.has[1:].sum(axis=1).max(initial=0)
        # Series by origins: where every model that takes part has a forecast.
        self.scored: Mask = known & ~np.isnan(self._quantiles[0])
        offered = self.scored.copy()
        for model in np.flatnonzero(self.models):
            self.scored &= ~np.isnan(self._quantiles[model]) | ~self.has[model, :, None]
        self.left_out: Mask = offered & ~self.scored
        self.losses = np.array([_serial.mean(self._losses(m).T) for m in range(len(self.has))])
        # The series in the averages: the same for every model.
        self.series: Mask = self.has[self.models].all(axis=0) & (self.losses[0] > 0)

    @cached_property
    def gains(self) -> Floats:
        # A model that does not take part may lack some origins, and then has no gain.
        complete = [~(np.isnan(q) & self.scored).any(axis=1) for q in self._quantiles]
        ratios = _serial.quotient(self.losses, self.losses[0], np.nan)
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
        pvalues = np.full((2, *self.has.shape), np.nan)
        for model in () if self.record.in_sample else range(len(self.has)):
            below = self._hits(model)
            for test, lags in enumerate((0, CONDITIONAL_LAGS)):
                pvalues[test, model] = dynamic_quantile(
                    below, self.record.tau, self.horizon, lags
                ).pvalue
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
            losses = [
                _serial.mean(self._losses(m)[weighed] / spread[weighed, None]) for m in models
            ]
            pvalues[models] = confidence_set_pvalues(
                np.transpose(losses), self.horizon, record.seed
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

    def _losses(self, model: int) -> Floats:
        """Series by origins; NaN where not scored."""
        forecasts = self.record.forecasts(model, self.place, self.scored)
        return forecasts.grid.table(self._score.terms(forecasts), forecasts.rows).T

    def _hits(self, model: int) -> Floats:
        """Origins by series."""
        return self.record.forecasts(model, self.place, self.scored).hits()[..., 0]
