"""The result of `compare`."""

from __future__ import annotations

import os
from collections.abc import Hashable
from typing import Any

import pandas as pd

from tailreg._support.facade import Facade, wrap
from tailreg.backtest._backtest import Backtest
from tailreg.comparison._file import stored_comparison
from tailreg.comparison._fluctuation import Fluctuation
from tailreg.comparison._scoring import ComparisonScores
from tailreg.comparison._views import comparison_table, plot_comparison, table_by_unit
from tailreg.io import _storage
from tailreg.io._storage import names_a_table
from tailreg.report._table import Table, Tabular


class Comparison(Facade[ComparisonScores], Tabular):
    """Models' scores against a benchmark's, as `tr.compare` and `tr.load` return them.

    `scores`, `ratios`, `tstats`, `pvalues` and `mcs_pvalues` have a row for each
    (horizon, score) and a column for each model.

    Examples
    --------
    >>> models = {"QAR": tr.rq("gdp_h1 ~ gdp", df), "Spread": tr.rq("gdp_h1 ~ spread", df)}
    >>> tr.compare(models, start="1985Q1").scores.loc[(1, "qs-0.05")].index.tolist()
    ['QAR', 'Spread']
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
        >>> tr.compare([tr.rq("gdp_h1 ~ gdp", df), tr.rq("gdp_h1 ~ spread", df)]).scores.shape
        (10, 2)
        """
        return self._state.by_score("values")

    @property
    def ratios(self) -> pd.DataFrame:
        """Each score over the benchmark's; where higher is better, less the benchmark's.

        Examples
        --------
        >>> tr.compare([tr.rq("gdp_h1 ~ gdp", df), tr.rq("gdp_h1 ~ spread", df)]).ratios.shape
        (10, 2)
        """
        return self._state.by_score("ratios")

    @property
    def tstats(self) -> pd.DataFrame:
        """Diebold-Mariano statistics. For every score, a negative one favours the model.

        Examples
        --------
        >>> tr.compare([tr.rq("gdp_h1 ~ gdp", df), tr.rq("gdp_h1 ~ spread", df)]).tstats.shape
        (10, 2)
        """
        return self._state.by_score("tstats")

    @property
    def pvalues(self) -> pd.DataFrame:
        """Diebold-Mariano p-values; NaN for the benchmark.

        Examples
        --------
        >>> tr.compare([tr.rq("gdp_h1 ~ gdp", df), tr.rq("gdp_h1 ~ spread", df)]).pvalues.shape
        (10, 2)
        """
        return self._state.by_score("pvalues")

    @property
    def mcs_pvalues(self) -> pd.DataFrame:
        """Model confidence set p-values. The 90% set holds the models with 0.1 or more.

        Examples
        --------
        >>> models = [tr.rq("gdp_h1 ~ gdp", df), tr.rq("gdp_h1 ~ spread", df)]
        >>> tr.compare(models, scores="crps").mcs_pvalues.shape
        (1, 2)
        """
        return self._state.by_score("mcs_pvalues")

    @property
    def coverage(self) -> pd.DataFrame:
        """The share of outcomes at or below each quantile, with rows (horizon, tau).

        Examples
        --------
        >>> tr.compare([tr.rq("gdp_h1 ~ gdp", df), tr.rq("gdp_h1 ~ spread", df)]).coverage.shape
        (5, 2)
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

        Examples
        --------
        >>> result = tr.compare({"QAR": tr.rq("gdp_h1 ~ gdp", df)}, start="2000Q1", horizons=[1, 4])
        >>> result.backtest("QAR", 4).horizon
        4
        """
        return wrap(Backtest, self._state.model(model, horizon))

    def between(self, start: Any = None, end: Any = None) -> Comparison:
        """The comparison on the origins from `start` to `end`. Nothing is refitted.

        Examples
        --------
        >>> models = [tr.rq("gdp_h1 ~ gdp", df), tr.rq("gdp_h1 ~ spread", df)]
        >>> tr.compare(models, start="1985Q1").between("1990", "1999").nobs.tolist()
        [40]
        """
        return wrap(Comparison, self._state.chosen(lambda own: own.take(own.period(start, end))))

    def without(self, start: Any, end: Any = None) -> Comparison:
        """The comparison without the origins from `start` to `end`, or without the period `start`.

        Examples
        --------
        >>> models = [tr.rq("gdp_h1 ~ gdp", df), tr.rq("gdp_h1 ~ spread", df)]
        >>> tr.compare(models, start="2000Q1").without("2008", "2009").nobs.tolist()
        [32]
        """
        last = start if end is None else end
        return wrap(
            Comparison, self._state.chosen(lambda own: own.take(own.period(start, last, False)))
        )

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

        The score is by default the CRPS, and `horizon` is needed if there are several.

        Examples
        --------
        >>> models = [tr.rq("gdp_h1 ~ gdp", df), tr.rq("gdp_h1 ~ spread", df)]
        >>> tr.compare(models, start="2000Q1").cumulative("qs-0.05").shape
        (38, 2)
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
        >>> len(tr.compare(models, start="2000Q1").fluctuation(window=20).path)
        19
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

        Examples
        --------
        >>> models = [tr.rq("gdp_h1 ~ gdp", df), tr.rq("gdp_h1 ~ spread", df)]
        >>> table = tr.compare(models, start="1985Q1").summary("tstats")
        """
        return (
            comparison_table(self._state, show)
            if by is None
            else table_by_unit(self._state, show, by)
        )

    def plot(self, kind: str = "ratios", *, ax: Any = None, **options: Any) -> Any:
        """Draw the comparison, and return the Axes.

        Parameters
        ----------
        kind : {"ratios", "coverage", "forecasts", "cumulative", "fluctuation"}
            Quantile score ratios or coverage errors across quantiles; the models' forecasts with
            the outcomes; or one score's cumulative ratios or fluctuation test over time.
        ax : matplotlib.axes.Axes, optional
        **options
            `horizon=`, without which several horizons give a Figure with a panel for each. Over
            time, `score=` and `recessions=`; for the test, `window=` and `level=`. The forecasts
            take `tau=`, one level or several and by default the lowest, and a list of `models=`.

        Examples
        --------
        >>> models = [tr.rq("gdp_h1 ~ gdp", df), tr.rq("gdp_h1 ~ spread", df)]
        >>> ax = tr.compare(models, start="1985Q1").plot("cumulative", score="crps-left")
        """
        return plot_comparison(self._state, kind, ax, options)

    def save(self, path: str | os.PathLike[str], **options: Any) -> None:
        """Write the whole comparison, with every backtest, to a file that `tr.load` reads.

        A name that ends like a table's (tex, html, md, txt, csv or xlsx) gets the summary table
        instead. A failure leaves an earlier file as it was.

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
