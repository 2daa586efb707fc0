"""The half of a Backtest that sets forecasts against outcomes."""

from __future__ import annotations

from typing import Any

import pandas as pd

from tailreg._support.checks import whole_number
from tailreg._support.notices import once_each
from tailreg.density._density import Density, densities
from tailreg.evaluation import _scores
from tailreg.evaluation._adequacy import BacktestTests
from tailreg.evaluation._densities import at_outcomes, quantiles_for
from tailreg.evaluation._forecasts import Forecasts
from tailreg.evaluation._record import Record
from tailreg.evaluation._score_names import chosen_scores


class Judged:
    _record: Record

    def scores(self, scores: Any = None) -> pd.Series:
        """Mean scores over the origins whose outcomes are known.

        Parameters
        ----------
        scores : str or list of str, optional
            ``"qs"`` (the quantile scores; one is ``"qs-0.05"``), ``"crps"``, ``"crps-left"``,
            ``"crps-right"``, ``"crps-center"``, ``"crps-tails"``, ``"interval"`` (the widest
            central one; another is ``"interval-50"``), ``"rmse"`` (of the median), ``"log"`` (of
            the skew-t; also ``"log-kernel"`` and ``"log-interp"``) and ``"pseudo-r2"``. For the
            last two, higher is better. By default the quantile scores and, with three quantiles
            or more, the five CRPS.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ spread", df).backtest("1990Q1").scores(["qs-0.05", "crps"]).index
        Index(['qs-0.05', 'crps'], dtype=..., name='score')
        """
        scored, chosen = self._forecasts.scored(), chosen_scores(scores, self._forecasts.tau)
        with once_each():
            values = {score.name: score.of(scored) for score in chosen}
        return pd.Series(values, name=self._record.about.label).rename_axis("score")

    def losses(self, scores: Any = None) -> pd.DataFrame:
        """Each origin's loss under each of `scores`, ready for `tr.dm_test`.

        Lower is better in every column: ``"log"`` and ``"pseudo-r2"`` have their signs reversed,
        and ``"rmse"`` holds squared errors.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ spread", df).backtest("1990Q1").losses("qs").shape
        (78, 5)
        """
        scored, chosen = self._forecasts.scored(), chosen_scores(scores, self._forecasts.tau)
        with once_each():
            losses = {score.name: score.as_loss(score.terms(scored)) for score in chosen}
        return pd.DataFrame(losses, scored.index).rename_axis(columns="score")

    def hits(self) -> pd.DataFrame:
        """True where the outcome is at or below the quantile, for the known outcomes.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ spread", df).backtest("1990Q1").hits().shape
        (78, 5)
        """
        scored = self._forecasts.scored()
        return scored.by_tau(_scores.hits(scored.actual, scored.quantiles) == 1)

    def coverage(self) -> pd.Series:
        """The share of outcomes at or below each quantile, which should be near its level.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ spread", df).backtest("1990Q1").coverage().is_monotonic_increasing
        True
        """
        return self.hits().mean().rename("coverage")

    def pit(self, kind: str = "interp") -> pd.Series:
        """The probability that each origin's density gave to its outcome or less.

        The default density passes through the quantiles, so its PITs agree with the hits.

        Examples
        --------
        >>> bool(tr.rq("gdp_h1 ~ spread", df).backtest("1990Q1").pit().between(0, 1).all())
        True
        """
        scored = self._forecasts.scored()
        return pd.Series(at_outcomes(scored, kind, "cdf"), scored.index, name="pit")

    def tests(self, kind: str = "interp", seed: int = 0) -> BacktestTests:
        """Dynamic quantile tests, and tests that the PITs are uniform and uncorrelated.

        Parameters
        ----------
        kind : {"interp", "skewt", "kernel"}
            The density behind the PITs.
        seed : int
            For the block bootstrap, at horizons above 1.

        Returns
        -------
        BacktestTests
            With `statistics` and `pvalues` (DQU and DQC by quantile), `pit` and `band`.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ spread", df).backtest("1980Q1").tests().pvalues.shape
        (2, 5)
        """
        return BacktestTests(self._forecasts.scored(), kind, whole_number(seed, "seed", 0))

    def density(self, kind: str = "skewt", at: Any = "all", **options: Any) -> Density:
        """Out-of-sample densities: for every origin, for one, or with `at=None` for the latest.

        They are fitted to the backtest's own quantiles, so ``"kernel"`` wants a backtest at
        0.05, 0.10, ..., 0.95. The options are those of `tr.fit_density`.

        Examples
        --------
        >>> backtest = tr.rq("gdp_h4 ~ spread", df).backtest("2005Q1")
        >>> len(backtest.density().shortfall(0.05))
        19
        """
        forecasts, about = self._forecasts, self._record.about
        every = isinstance(at, str) and at == "all"
        if not every:
            forecasts = forecasts.take([-1] if at is None else forecasts.only(at))
        quantiles = quantiles_for(forecasts, kind)
        notes = ["Out of sample: from what was known at the origin."]
        name = about.target or about.label
        return densities(quantiles if every else quantiles.iloc[0], kind, notes, name, **options)

    @property
    def _forecasts(self) -> Forecasts:
        return self._record.forecasts
