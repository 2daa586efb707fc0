"""The result of comparing models over a panel of series."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import listing, suggestion
from tailreg._support.facade import Facade, unwrap, wrap
from tailreg.backtest._backtest import Backtest
from tailreg.backtest._hit_options import HitOptions, dated_regressors
from tailreg.backtest._scores import level_position
from tailreg.dates._spans import Span
from tailreg.errors import ArgumentError, EstimationError
from tailreg.io import _storage
from tailreg.io._storage import names_a_table
from tailreg.report._table import Table, Tabular
from tailreg.stats._confidence_set import Resampling
from tailreg.stats._dynamic_quantile import CONDITIONAL_LAGS
from tailreg.study import _tables
from tailreg.study._execution import failure_frame
from tailreg.study._file import stored_study
from tailreg.study._forecasts import StudyCriteria, StudyForecasts, joined, with_combination
from tailreg.study._plots import plot_study
from tailreg.study._scoring import STATISTICS, StudyScores, gain_score, gain_scores, tested_level


class PanelComparison(Facade[StudyForecasts], Tabular):
    """Every model's quantiles for every series and horizon, scored against the historical quantile.

    `tr.compare_panel` and `tr.load` make one. Gains, rates and shares are in percent. A series is
    scored on the origins that all models have, and averages run over the same series for all.

    Examples
    --------
    >>> models = {"QAR": tr.rq("gdp_h1 ~ gdp", df), "Spread": tr.rq("gdp_h1 ~ gdp + spread", df)}
    >>> result = tr.compare_panel(models, df[["gdp", "infl"]], horizons=[1, 4], start="1985Q1")
    >>> result.gains.shape, result.tau, result.horizons
    ((2, 2), 0.05, [1, 4])
    >>> list(result.statistics.columns), len(result.failures)
    (['gain', 'wins', 'hit_rate', 'dqu', 'dqc', 'mcs_pvalue'], 0)
    """

    _source = "A PanelComparison comes from tr.compare_panel(models, targets)."

    @property
    def tau(self) -> float:
        """The quantile whose hits are counted: the score's own, or else the lowest.

        Examples
        --------
        >>> tr.compare_panel([tr.rq("gdp_h1 ~ gdp", df, [0.1, 0.5])], df).tau
        0.1
        """
        return float(self._state.tau[tested_level(self._state)])

    @property
    def levels(self) -> list[float]:
        """All the quantiles that were forecast.

        Examples
        --------
        >>> tr.compare_panel([tr.rq("gdp_h1 ~ gdp", df, [0.1, 0.5])], df).levels
        [0.1]
        """
        return self._state.tau.tolist()

    @property
    def horizons(self) -> list[int]:
        """The horizons.

        Examples
        --------
        >>> tr.compare_panel([tr.rq("gdp_h1 ~ gdp", df)], df, horizons=[1, 4]).horizons
        [1, 4]
        """
        return list(self._state.horizons)

    @property
    def gains(self) -> pd.DataFrame:
        """The mean over series of 100 (1 - loss / the benchmark's): horizons by models.

        The loss is the tick loss or, with three quantiles or more, the CRPS. See `rescore`.

        Examples
        --------
        >>> models = {x: tr.rq(f"gdp_h1 ~ {x}", df) for x in ("gdp", "spread")}
        >>> tr.compare_panel(models, df[["gdp", "infl"]], start="1985Q1").gains.round(1)
        model    gdp  spread
        horizon
        1        0.4     9.1
        """
        return pd.DataFrame(
            [scoring.statistic("gain")[1:] for scoring in self._scorings],
            pd.Index(self.horizons, name="horizon"),
            pd.Index(self._state.names[1:], name="model"),
        )

    @property
    def statistics(self) -> pd.DataFrame:
        """The summary's numbers, with a row for each (horizon, model), the benchmark included.

        `dqu` and `dqc` are the shares of series that pass at 5%. They and `mcs_pvalue` are NaN in
        sample.

        Examples
        --------
        >>> models = {x: tr.rq(f"gdp_h1 ~ {x}", df) for x in ("gdp", "spread")}
        >>> result = tr.compare_panel(models, df[["gdp", "infl"]], start="1985Q1")
        >>> result.statistics.iloc[:, :3].round(2)
                            gain  wins  hit_rate
        horizon model
        1       Historical  0.00   1.0      5.10
                gdp         0.39   0.0      3.57
                spread      9.08   1.0      5.10
        """
        columns = {x: np.concatenate([s.statistic(x) for s in self._scorings]) for x in STATISTICS}
        return pd.DataFrame(columns, self._index(horizon=self.horizons, model=self._state.names))

    @property
    def failures(self) -> pd.DataFrame:
        """The `model`, `horizon`, `series` and `reason` of each cell that could not be computed.

        Examples
        --------
        >>> result = tr.compare_panel([tr.rq("gdp_h1 ~ gdp", df)], df, start="1985Q1")
        >>> result.failures["reason"].size
        0
        """
        return failure_frame(self._state.failures)

    def score_gains(self, scores: Any = None) -> pd.DataFrame:
        """The gains in several scores.

        Parameters
        ----------
        scores : str or list of str, optional
            Losses, as in `Backtest.scores`. By default the quantile scores and, with three
            quantiles or more, the five CRPS.

        Returns
        -------
        DataFrame
            A row for each (horizon, score), and a column for each model.

        Examples
        --------
        >>> models = {"QAR": tr.rq("gdp_h1 ~ gdp", df)}
        >>> result = tr.compare_panel(models, df[["gdp", "infl"]], start="1985Q1", tau="all")
        >>> result.score_gains(["qs-0.05", "crps"])["QAR"].round(1).tolist()
        [1.3, 3.8]
        """
        chosen = gain_scores(scores, self._state.tau)
        return pd.DataFrame(
            [scoring.mean_gains(score)[1:] for scoring in self._scorings for score in chosen],
            self._index(horizon=self.horizons, score=[score.name for score in chosen]),
            pd.Index(self._state.names[1:], name="model"),
        )

    def rescore(
        self,
        score: Any = None,
        *,
        dq: str = "asymptotic",
        lags: int = CONDITIONAL_LAGS,
        regressors: Any = None,
        mcs_bootstrap: str = "stationary",
        mcs_block: int | None = None,
    ) -> PanelComparison:
        """The same forecasts, judged by another score or other tests. Nothing is refitted.

        What is not named takes its default, whatever an earlier call chose.

        Parameters
        ----------
        score : str, optional
            The loss behind the gains, the wins and the confidence set, as in `Backtest.scores`.
            Hits are counted at a quantile score's own level, and otherwise at the lowest.
        dq, lags, regressors
            The dynamic quantile tests, as in `Backtest.tests`. All series share the regressors.
        mcs_bootstrap, mcs_block
            The model confidence set's resampling, as in `tr.compare`.

        Returns
        -------
        PanelComparison

        Examples
        --------
        >>> models = {"QAR": tr.rq("gdp_h1 ~ gdp", df)}
        >>> result = tr.compare_panel(models, df[["gdp", "infl"]], start="1985Q1", tau="all")
        >>> result.rescore("qs-0.95", dq="simulated").statistics.loc[(1, "QAR")].round(1).tolist()
        [13.8, 2.0, 97.4, 50.0, 100.0, 1.0]
        """
        record = self._state
        origins = record.calendar.index[record.origins]
        criteria = StudyCriteria(
            None if score is None else gain_score(score, record.tau).name,
            HitOptions.of(dq, lags, dated_regressors(regressors, record.calendar, origins)),
            Resampling.of(mcs_bootstrap, mcs_block),
        )
        if not replace(criteria, score=None).is_default:
            self._out_of_sample("A choice of tests in rescore")
        criteria.resampling.check(len(origins))
        return wrap(PanelComparison, replace(record, criteria=criteria))

    def tidy(self) -> pd.DataFrame:
        """A row for each (horizon, model, series): its mean loss, gain, hit rate and tests.

        Returns
        -------
        DataFrame
            The columns nobs, loss, gain, hit_rate, dqu_pvalue and dqc_pvalue.

        Examples
        --------
        >>> result = tr.compare_panel([tr.rq("gdp_h1 ~ gdp", df)], df[["gdp"]], start="1985Q1")
        >>> result.tidy().round(2)
                                   nobs  loss   gain  hit_rate  dqu_pvalue  dqc_pvalue
        horizon model      series
        1       Historical gdp       98  0.37   0.00      2.04        0.18         0.0
                Model 1    gdp       98  0.32  14.02      2.04        0.18         0.0
        """
        record, scorings = self._state, self._scorings
        columns = {
            "nobs": [s.has * s.scored.sum(axis=1) for s in scorings],
            "loss": [s.losses for s in scorings],
            "gain": [s.gains for s in scorings],
            "hit_rate": [s.hit_rates for s in scorings],
            "dqu_pvalue": [s.dq_pvalues[0] for s in scorings],
            "dqc_pvalue": [s.dq_pvalues[1] for s in scorings],
        }
        index = self._index(horizon=self.horizons, model=record.names, series=record.series)
        return pd.DataFrame({name: np.ravel(x) for name, x in columns.items()}, index)

    def summary(self, by: Any = None, *, mcs: bool | float = True, top: int | None = 20) -> Table:
        """Gains, wins, hit rates, the shares that pass DQU and DQC, and the confidence set.

        Parameters
        ----------
        by : {"series", "family", "factors", "score"}, dict or Series, optional
            ``"series"``, or a group for each series, gives gains by series or by group.
            ``"family"``, ``"factors"`` (the number of predictors besides the series' own values)
            or a group for each model gives each group's share in the confidence set and its best
            gain. ``"score"`` gives the gains in each quantile score and CRPS.
        mcs : bool or float
            The model confidence set's level. True, 0.1 and 0.9 all give the 90% set.
        top : int or None
            With more models than this, show the best of them.

        Returns
        -------
        Table
            It prints as text, and `save` writes it in other formats.

        Examples
        --------
        >>> models = {x: tr.rq(f"gdp_h1 ~ {x}", df) for x in ("gdp", "spread")}
        >>> result = tr.compare_panel(models, df[["gdp", "infl", "unemp"]], start="1985Q1")
        >>> groups = {"gdp": "Real", "unemp": "Real", "infl": "Prices"}
        >>> result.summary(by=groups).to_frame().round(1)
                           gdp  spread
        Horizon 1 Real    46.9    16.4
                  Prices -13.2    -3.8
        """
        return _tables.table(self._scorings, by, mcs, top)

    def plot(self, kind: str = "gains", *, ax: Any = None, **options: Any) -> Any:
        """Draw the gains over the historical quantile.

        Parameters
        ----------
        kind : {"gains", "series", "quantiles", "cumulative"}
            The mean gain at each horizon; its spread over the series; the gain at each quantile;
            or the gain as it stood at each origin.
        ax : matplotlib.axes.Axes, optional
        **options
            `top=`: with more models than this, by default 7, the best are drawn. All kinds but
            the first take `horizon=`, and the last `start=`, `end=` and `recessions=`.

        Returns
        -------
        Axes
            Or a Figure with an Axes for each horizon, if there are several and none is named.

        Examples
        --------
        >>> models = {x: tr.rq(f"gdp_h1 ~ {x}", df) for x in ("gdp", "spread")}
        >>> result = tr.compare_panel(models, df[["gdp", "infl"]], start="1985Q1", tau="all")
        >>> result.plot("quantiles").get_title()
        'Quantile scores at horizon 1'
        """
        return plot_study(self._scorings, kind, ax, options)

    def quantiles(
        self, model: Hashable, horizon: int | None = None, tau: float | None = None
    ) -> pd.DataFrame:
        """One model's forecasts, or its fitted quantiles in sample: origins by series.

        Parameters
        ----------
        model : hashable
            The model's name.
        horizon : int, optional
            Needed if the study has several.
        tau : float, optional
            The quantile; by default the study's `tau`.

        Returns
        -------
        DataFrame
            Origins by series.

        Examples
        --------
        >>> result = tr.compare_panel({"QAR": tr.rq("gdp_h1 ~ gdp", df)}, df, start="2009Q1")
        >>> result.quantiles("QAR").round(2)
        series   gdp  infl  unemp  spread
        origin
        2009Q1 -7.09 -0.25   7.52    2.20
        2009Q2 -4.73  0.44   8.52    1.87
        2009Q3 -3.34  0.50   8.88    1.07
        """
        record = self._state
        level = level_position(record.tau, self.tau if tau is None else tau, "quantiles()")
        own = record.quantiles[_place(model, record.names, "model")]
        values = own[record.horizon_place(horizon), :, :, level]
        origins = record.calendar.index[record.origins].rename("origin")
        return pd.DataFrame(values.T, origins, pd.Index(record.series, name="series"), copy=True)

    def backtest(self, model: Hashable, series: Hashable, horizon: int | None = None) -> Backtest:
        """One cell, with all its origins. A study keeps no coefficients, so it has no `params`.

        Parameters
        ----------
        model, series : hashable
            The names of the model and of the target series.
        horizon : int, optional
            Needed if the study has several.

        Returns
        -------
        Backtest
            That model's forecasts of that series.

        Examples
        --------
        >>> result = tr.compare_panel({"QAR": tr.rq("gdp_h1 ~ gdp", df)}, df, start="1985Q1")
        >>> result.backtest("QAR", "infl").forecast().round(2)
        tau     0.05
        origin
        2009Q3   0.5
        """
        record = self._out_of_sample("backtest")
        m, s = _place(model, record.names, "model"), _place(series, record.series, "series")
        h = record.horizon_place(horizon)
        cell = record.cell(m, h, s)
        if cell is None:
            key = (record.names[m], record.horizons[h], record.series[s])
            reason = next((f.reason for f in record.failures if f[:3] == key), "")
            raise EstimationError(f"{key[0]} has no forecast of {key[2]} at h={key[1]}. {reason}")
        return wrap(Backtest, cell)

    def combine(
        self,
        models: Iterable[Hashable] | None = None,
        weights: Any = "equal",
        *,
        window: int | None = None,
        name: str = "Combination",
    ) -> PanelComparison:
        """The comparison with one more model: `tr.combine` of some others, in every cell.

        Parameters
        ----------
        models : list of names, optional
            By default, all but the benchmark.
        weights, window
            As in `tr.combine`.
        name : str

        Returns
        -------
        PanelComparison
            Its last model is the combination.

        Examples
        --------
        >>> models = {x: tr.rq(f"gdp_h1 ~ {x}", df) for x in ("gdp", "spread")}
        >>> tr.compare_panel(models, df[["gdp", "infl"]], start="1985Q1").combine().gains.round(1)
        model    gdp  spread  Combination
        horizon
        1        0.4     9.1          5.7
        """
        record = self._out_of_sample("combine")
        if str(name) in record.names:
            raise ArgumentError(f"There is a model called {name!r} already. Pass another name=.")
        members = _places(models, record.names, "model", first=1)
        return wrap(PanelComparison, with_combination(record, members, weights, window, str(name)))

    def join(self, other: PanelComparison) -> PanelComparison:
        """The comparison with another study's models too, so that none is refitted.

        Parameters
        ----------
        other : PanelComparison
            Out of sample, with the same targets, horizons, quantiles, origins and window.

        Returns
        -------
        PanelComparison
            Judged as this one is.

        Examples
        --------
        >>> one, other = (
        ...     tr.compare_panel({x: tr.rq(f"gdp_h1 ~ {x}", df)}, df[["gdp", "infl"]], start="1985")
        ...     for x in ("gdp", "spread")
        ... )
        >>> one.join(other).gains.round(1).to_dict("list")
        {'gdp': [0.4], 'spread': [9.1]}
        """
        if not isinstance(other, PanelComparison):
            raise ArgumentError(
                f"join() takes a result of tr.compare_panel, not a {type(other).__name__}."
            )
        return wrap(PanelComparison, joined(self._out_of_sample("join"), unwrap(other)))

    def select(
        self, models: Iterable[Hashable] | None = None, series: Iterable[Hashable] | None = None
    ) -> PanelComparison:
        """The comparison of some models on some series, scored anew. Nothing is refitted.

        Parameters
        ----------
        models, series : list, optional
            The names to keep; by default all.

        Returns
        -------
        PanelComparison
            The smaller study.

        Examples
        --------
        >>> result = tr.compare_panel([tr.rq("gdp_h1 ~ gdp", df)], df, start="1985Q1")
        >>> result.select(series=["gdp", "infl"]).tidy()["loss"].round(2).tolist()
        [0.37, 0.33, 0.32, 0.37]
        """
        record = self._state
        kept = [m for m in _places(models, record.names, "model", first=1) if m > 0]
        if not kept:
            raise ArgumentError("The benchmark always stays. Name at least one other model.")
        return wrap(
            PanelComparison, record.take([0, *kept], _places(series, record.series, "series"))
        )

    def between(self, start: Any = None, end: Any = None) -> PanelComparison:
        """The comparison on the origins from `start` to `end`.

        Parameters
        ----------
        start, end : date, optional
            The first and last origins to keep. By default, the study's.

        Returns
        -------
        PanelComparison
            Scored on those origins. Nothing is refitted.

        Examples
        --------
        >>> result = tr.compare_panel([tr.rq("gdp_h1 ~ gdp", df)], df, start="1985Q1")
        >>> result.between("1990", "1999").tidy()["nobs"].tolist()
        [40, 40, 40, 40, 40, 40, 40, 40]
        """
        record = self._out_of_sample("between")
        calendar, first, last = record.calendar, record.first, record.origins.stop - 1
        span = f"{calendar.label(first)} to {calendar.label(last)}"
        first = first if start is None else max(calendar.locate(start, "start"), first)
        last = last if end is None else min(calendar.locate(end, "end", "end"), last)
        if first > last:
            raise ArgumentError(
                f"start={start!r} and end={end!r} leave none of the origins {span}."
            )
        kept = slice(first - record.first, last - record.first + 1)
        quantiles = [values[:, :, kept] for values in record.quantiles]
        return wrap(PanelComparison, replace(record, first=first, quantiles=quantiles))

    def excluding(self, start: Any, end: Any = None) -> PanelComparison:
        """The comparison without the forecasts whose outcome covers some dates.

        Parameters
        ----------
        start, end : date
            The first and the last date. With no `end`, the period `start` alone.

        Returns
        -------
        PanelComparison

        Examples
        --------
        >>> result = tr.compare_panel([tr.rq("gdp_h4 ~ gdp", df)], df[["gdp"]], start="2000Q1")
        >>> [int(x.tidy().nobs.iloc[0]) for x in (result, result.excluding("2002"))]
        [35, 28]
        """
        span = Span.of(start, end)
        return wrap(PanelComparison, self._state.excluding(span))

    def save(self, path: str | os.PathLike[str], **options: Any) -> None:
        """Write the whole comparison to a file that `tr.load` reads.

        A name that ends like a table's (tex, html, md, txt, csv or xlsx) gets the summary table
        instead. A failure leaves an earlier file as it was.

        Parameters
        ----------
        path : str or path
            The file to write.
        **options
            For a table only: those of `Table.edit`.

        Examples
        --------
        >>> tr.compare_panel([tr.rq("gdp_h1 ~ gdp", df)], df, start="1985Q1").save("panel.tailreg")
        >>> tr.load("panel.tailreg").horizons
        [1]
        """
        if options or names_a_table(path):
            super().save(path, **options)
        else:
            _storage.write(path, "panel", *stored_study(self._state))

    @cached_property
    def _scorings(self) -> list[StudyScores]:
        return [StudyScores(self._state, place) for place in range(len(self.horizons))]

    @staticmethod
    def _index(**levels: Sequence[Any]) -> pd.MultiIndex:
        # With levels in the order given, the index counts as sorted and .loc does not warn.
        codes = np.indices([len(labels) for labels in levels.values()]).reshape(len(levels), -1)
        return pd.MultiIndex(list(levels.values()), list(codes), names=list(levels))

    def _out_of_sample(self, method: str) -> StudyForecasts:
        if self._state.in_sample:
            raise ArgumentError(
                f"{method}() needs forecasts, and this comparison is in sample. Pass start= to "
                "tr.compare_panel; quantiles() gives the fitted values."
            )
        return self._state


def _place(name: Hashable, names: list[str], kind: str) -> int:
    if str(name) not in names:
        raise ArgumentError(
            f"There is no {kind} {name!r}.{suggestion(name, names)} The names are {listing(names)}."
        )
    return names.index(str(name))


def _places(chosen: Any, names: list[str], kind: str, first: int = 0) -> list[int]:
    if chosen is None:
        return list(range(first, len(names)))
    several = isinstance(chosen, Iterable) and not isinstance(chosen, str)
    places = list(dict.fromkeys(_place(x, names, kind) for x in (chosen if several else [chosen])))
    if not places:
        raise ArgumentError(f"No {kind} is named. Give at least one.")
    return places
