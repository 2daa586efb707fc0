"""The result of `compare`."""

from __future__ import annotations

import os
from collections.abc import Hashable
from typing import Any

import pandas as pd

from tailreg._support.checks import is_upper
from tailreg._support.facade import Facade, wrap
from tailreg.backtest._backtest import Backtest
from tailreg.comparison._file import stored_comparison
from tailreg.comparison._fluctuation import Fluctuation
from tailreg.comparison._report import comparison_note
from tailreg.comparison._scoring import ComparisonScores
from tailreg.comparison._views import comparison_table, plot_comparison, table_by_unit
from tailreg.dates._spans import Span
from tailreg.io import _storage
from tailreg.io._storage import names_a_table
from tailreg.report._document import document_format
from tailreg.report._draft import paragraphs
from tailreg.report._table import Table, Tabular


class Comparison(Facade[ComparisonScores], Tabular):
    """Models' scores against a benchmark's, as `tr.compare` and `tr.load` return them.

    `scores`, `ratios`, `tstats`, `pvalues` and `mcs_pvalues` have a row for each
    (horizon, score) and a column for each model.

    Examples
    --------
    >>> models = {"QAR": tr.rq("gdp_h1 ~ gdp", df), "Spread": tr.rq("gdp_h1 ~ spread", df)}
    >>> tr.compare(models, start="1985Q1").scores.loc[(1, "qs-0.05")].round(3).to_dict()
    {'QAR': 0.322, 'Spread': 0.292}
    """

    _source = "A Comparison comes from tr.compare(models)."

    @property
    def benchmark(self) -> Hashable:
        """The benchmark's name.

        Examples
        --------
        >>> tr.compare({"QAR": tr.rq("gdp_h1 ~ gdp", df)}).benchmark
        'QAR'
        """
        return self._state.criteria.benchmark

    @property
    def horizons(self) -> list[int]:
        """The horizons, in order.

        Examples
        --------
        >>> tr.compare({"QAR": tr.rq("gdp_h1 ~ gdp", df)}, horizons=[4, 1]).horizons
        [1, 4]
        """
        return list(self._state.by_horizon)

    @property
    def scores(self) -> pd.DataFrame:
        """The mean scores.

        Examples
        --------
        >>> models = {"QAR": tr.rq("gdp_h1 ~ gdp", df), "Spread": tr.rq("gdp_h1 ~ spread", df)}
        >>> tr.compare(models, scores=["qs-0.05", "crps"]).scores.round(2)
        model             QAR  Spread
        horizon score
        1       qs-0.05  0.32    0.30
                crps     1.28    1.33
        """
        return self._state.by_score("values")

    @property
    def ratios(self) -> pd.DataFrame:
        """Each score over the benchmark's; where higher is better, less the benchmark's.

        Examples
        --------
        >>> models = {"QAR": tr.rq("gdp_h1 ~ gdp", df), "Spread": tr.rq("gdp_h1 ~ spread", df)}
        >>> tr.compare(models, scores=["qs-0.05", "crps"]).ratios.round(2)
        model            QAR  Spread
        horizon score
        1       qs-0.05  1.0    0.92
                crps     1.0    1.04
        """
        return self._state.by_score("ratios")

    @property
    def tstats(self) -> pd.DataFrame:
        """Diebold-Mariano statistics. For every score, a negative one favours the model.

        Examples
        --------
        >>> models = {"QAR": tr.rq("gdp_h1 ~ gdp", df), "Spread": tr.rq("gdp_h1 ~ spread", df)}
        >>> tr.compare(models, scores=["qs-0.05", "crps"]).tstats.round(2)
        model            QAR  Spread
        horizon score
        1       qs-0.05  NaN   -1.98
                crps     NaN    1.62
        """
        return self._state.by_score("tstats")

    @property
    def pvalues(self) -> pd.DataFrame:
        """Diebold-Mariano p-values; NaN for the benchmark.

        Examples
        --------
        >>> models = {"QAR": tr.rq("gdp_h1 ~ gdp", df), "Spread": tr.rq("gdp_h1 ~ spread", df)}
        >>> tr.compare(models, scores=["qs-0.05", "crps"]).pvalues.round(2)
        model            QAR  Spread
        horizon score
        1       qs-0.05  NaN    0.02
                crps     NaN    0.95
        """
        return self._state.by_score("pvalues")

    @property
    def mcs_pvalues(self) -> pd.DataFrame:
        """Model confidence set p-values. The 90% set holds the models with 0.1 or more.

        Examples
        --------
        >>> models = [tr.rq("gdp_h1 ~ gdp", df), tr.rq("gdp_h1 ~ spread", df)]
        >>> tr.compare(models, scores="crps").mcs_pvalues.round(1)
        model          Model 1  Model 2
        horizon score
        1       crps       1.0      0.2
        """
        return self._state.by_score("mcs_pvalues")

    @property
    def coverage(self) -> pd.DataFrame:
        """The share of outcomes at or below each quantile, with rows (horizon, tau).

        Examples
        --------
        >>> tr.compare({"QAR": tr.rq("gdp_h1 ~ gdp", df, [0.05, 0.95])}).coverage.round(2)
        model          QAR
        horizon tau
        1       0.05  0.02
                0.95  1.00
        """
        return self._state.stacked("coverage", "tau", lambda scored: scored.sample.tau.tolist())

    @property
    def nobs(self) -> pd.Series:
        """The number of forecasts scored at each horizon.

        Examples
        --------
        >>> tr.compare({"QAR": tr.rq("gdp_h1 ~ gdp", df)}, start="2000Q1").nobs.to_dict()
        {1: 38}
        """
        counts = {h: len(scored.models[0].rows) for h, scored in self._state.by_horizon.items()}
        return pd.Series(counts, name="nobs").rename_axis("horizon")

    def backtest(self, model: Hashable, horizon: int | None = None) -> Backtest:
        """One model's backtest, with all its own origins and quantiles.

        Parameters
        ----------
        model : hashable
            The model's name.
        horizon : int, optional
            Needed if the comparison has several.

        Returns
        -------
        Backtest
            It can be combined, calibrated or plotted.

        Examples
        --------
        >>> result = tr.compare({"QAR": tr.rq("gdp_h1 ~ gdp", df)}, start="2000Q1", horizons=[1, 4])
        >>> result.backtest("QAR", 4).forecast().round(2)
        tau     0.05  0.25  0.50  0.75  0.95
        origin
        2009Q3 -1.29  2.08  3.14  4.39  6.85
        """
        return wrap(Backtest, self._state.model(model, horizon))

    def between(self, start: Any = None, end: Any = None) -> Comparison:
        """The comparison on the origins from `start` to `end`. Nothing is refitted.

        Parameters
        ----------
        start, end : date, optional
            The first and last origins to keep. By default, the comparison's.

        Returns
        -------
        Comparison
            Scored and tested on those origins.

        Examples
        --------
        >>> models = [tr.rq("gdp_h1 ~ gdp", df), tr.rq("gdp_h1 ~ spread", df)]
        >>> tr.compare(models, start="1985Q1").between("1990", "1999").nobs.tolist()
        [40]
        """
        return wrap(Comparison, self._state.chosen(lambda own: own.take(own.period(start, end))))

    def without(self, start: Any, end: Any = None) -> Comparison:
        """The comparison without the origins from `start` to `end`, or without the period `start`.

        Parameters
        ----------
        start : date
            The first origin to drop, or a longer period, such as "2008".
        end : date, optional
            The last origin to drop.

        Returns
        -------
        Comparison
            Scored and tested on the other origins.

        Examples
        --------
        >>> models = [tr.rq("gdp_h1 ~ gdp", df), tr.rq("gdp_h1 ~ spread", df)]
        >>> tr.compare(models, start="2000Q1").without("2008", "2009").nobs.tolist()
        [32]
        """
        span = Span.of(start, end)
        return wrap(Comparison, self._state.chosen(lambda own: own.without(span)))

    def excluding(self, start: Any, end: Any = None) -> Comparison:
        """The comparison without the forecasts whose outcome covers some dates.

        Parameters
        ----------
        start, end : date
            The first and the last date. With no `end`, the period `start` alone.

        Returns
        -------
        Comparison

        Examples
        --------
        >>> models = [tr.rq("gdp_h4 ~ gdp", df), tr.rq("gdp_h4 ~ spread", df)]
        >>> tr.compare(models, start="2000Q1", horizons=[1, 4]).excluding("2002").nobs.tolist()
        [34, 28]
        """
        span = Span.of(start, end)
        return wrap(Comparison, self._state.chosen(lambda own: own.excluding(span)))

    def select(self, units: Any) -> Comparison:
        """The comparison on some units of a country panel. Nothing is refitted.

        Parameters
        ----------
        units : label or list of labels

        Returns
        -------
        Comparison

        Examples
        --------
        >>> long = tr.stack(y=df[["gdp", "infl"]])
        >>> pooled = tr.rq("y_h1 ~ y", long)
        >>> both = tr.compare({"Pooled": pooled, "Alone": pooled.update(pool=False)})
        >>> both.select("infl").ratios.loc[(1, "crps")].round(2).to_dict()
        {'Pooled': 1.0, 'Alone': 1.04}
        """
        return wrap(Comparison, self._state.chosen(lambda own: own.of_units(units)))

    def cumulative(self, score: Any = None, horizon: int | None = None) -> pd.DataFrame:
        """`ratios` of one score as they stood at each origin; origins by models.

        Parameters
        ----------
        score : str, optional
            The score's name; by default the CRPS.
        horizon : int, optional
            Needed if the comparison has several.

        Returns
        -------
        DataFrame
            Its last row is the whole comparison's.

        Examples
        --------
        >>> models = [tr.rq("gdp_h1 ~ gdp", df), tr.rq("gdp_h1 ~ spread", df)]
        >>> tr.compare(models, start="2000Q1").cumulative("qs-0.05").tail(2).round(2)
        model   Model 1  Model 2
        origin
        2009Q1      1.0     0.91
        2009Q2      1.0     0.93
        """
        return self._state.cumulative(score, horizon)

    def fluctuation(
        self,
        score: Any = None,
        horizon: int | None = None,
        *,
        window: float = 0.3,
        level: float = 0.05,
    ) -> Fluctuation:
        """Giacomini and Rossi's test that each model and the benchmark were always as accurate.

        It uses the comparison's variance and alternative.

        Parameters
        ----------
        score : str, optional
            By default, the CRPS.
        horizon : int, optional
            Needed if there are several.
        window : float or int
            The rolling window: a share of the scored origins, or a number of them.
        level : float
            The size of the test, for the critical value.

        Returns
        -------
        Fluctuation
            With `path`, `statistic`, `pvalue`, `critical_value` and `plot`.

        Examples
        --------
        >>> models = [tr.rq("gdp_h1 ~ gdp", df), tr.rq("gdp_h1 ~ spread", df)]
        >>> tr.compare(models, start="2000Q1").fluctuation(window=20).path.tail(2).round(2)
        model   Model 2
        origin
        2009Q1     0.77
        2009Q2     1.36
        """
        return Fluctuation(self._state, score, horizon, window, level)

    def summary(self, show: str = "ratios", *, by: str | None = None) -> Table:
        """A panel for each horizon: the benchmark's scores, the others', and the coverage.

        Parameters
        ----------
        show : {"ratios", "tstats", "pvalues", "scores"}
            What stands in the other models' columns.
        by : "unit", optional
            For a country panel: a row for each unit, in the first of the scores.

        Returns
        -------
        Table
            It prints as text, and `save` writes it in other formats.

        Examples
        --------
        >>> models = [tr.rq("gdp_h1 ~ gdp", df), tr.rq("gdp_h1 ~ spread", df)]
        >>> tr.compare(models, start="1985Q1").summary("scores").to_frame().head(2).round(2)
                           Model 1  Model 2
        Horizon 1 QS 0.05     0.32     0.29
                  QS 0.25     0.74     0.77
        """
        return (
            comparison_table(self._state, show)
            if by is None
            else table_by_unit(self._state, show, by)
        )

    def plot(self, kind: str = "ratios", *, ax: Any = None, **options: Any) -> Any:
        """Draw the comparison.

        Parameters
        ----------
        kind : {"ratios", "coverage", "forecasts", "cumulative", "fluctuation"}
            Quantile score ratios or coverage errors across quantiles; the models' forecasts with
            the outcomes; or one score's cumulative ratios or fluctuation test over time.
        ax : matplotlib.axes.Axes, optional
        **options
            `horizon=`, without which several horizons give a Figure with a panel for each. Over
            time, `score=`, `start=`, `end=` and `recessions=`; for the test, `window=` and
            `level=`. The forecasts take `tau=`, one level or several and by default the lowest, a
            list of `models=`, `unit=`, and `dated="origin"` in place of the outcomes' dates.

        Returns
        -------
        matplotlib.axes.Axes
            What was drawn on.

        Examples
        --------
        >>> models = [tr.rq("gdp_h1 ~ gdp", df), tr.rq("gdp_h1 ~ spread", df)]
        >>> ax = tr.compare(models, start="1985Q1").plot("cumulative", score="crps-left")
        """
        return plot_comparison(self._state, kind, ax, options)

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        tail: str = "lower",
        title: str | None = None,
        comment: str | list[str] | None = None,
        recessions: Any = None,
    ) -> None:
        """Write a note on who won, whether that could be chance, and whose coverage is off.

        Parameters
        ----------
        path : str or path
            Its suffix chooses the format: html, docx or tex.
        tail : {"lower", "upper"}
            The note is about the models' outermost quantile in this tail.
        title, comment, recessions : optional
            As in `Fit.report`.

        Examples
        --------
        >>> from pathlib import Path
        >>> models = {"Own": tr.rq("gdp_h1 ~ gdp", df), "Credit": tr.rq("gdp_h1 ~ spread", df)}
        >>> tr.compare(models, start="1990Q1").report("race.html")
        >>> "78 forecasts" in Path("race.html").read_text("utf-8")
        True
        """
        document_format(path)
        note = comparison_note(self._state, is_upper(tail), title, paragraphs(comment), recessions)
        note.save(path)

    def save(self, path: str | os.PathLike[str], **options: Any) -> None:
        """Write the whole comparison, with every backtest, to a file that `tr.load` reads.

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
        >>> tr.compare({"QAR": tr.rq("gdp_h1 ~ gdp", df)}, start="2000Q1").save("race.tailreg")
        >>> tr.load("race.tailreg").nobs.to_dict()
        {1: 38}
        """
        if options or names_a_table(path):
            super().save(path, **options)
        else:
            _storage.write(path, "comparison", *stored_comparison(self._state))
