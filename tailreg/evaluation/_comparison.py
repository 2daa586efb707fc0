"""The result of `compare`."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import listing, suggestion
from tailreg._support.notices import once_each
from tailreg.errors import ArgumentError
from tailreg.evaluation import _comparison_views
from tailreg.evaluation._backtest import Backtest
from tailreg.evaluation._contest import Contest, Rules
from tailreg.evaluation._fluctuation import Fluctuation
from tailreg.evaluation._score_names import one_score
from tailreg.report._table import Table, Tabular

Backtests = dict[int, dict[Hashable, Backtest]]


class Comparison(Tabular):
    """Models' scores against a benchmark's, as `tr.compare` returns them.

    `scores`, `ratios`, `tstats`, `pvalues` and `mcs_pvalues` have a row for each
    (horizon, score) and a column for each model.

    Examples
    --------
    >>> models = {"QAR": tr.rq("gdp_h1 ~ gdp", df), "Spread": tr.rq("gdp_h1 ~ spread", df)}
    >>> tr.compare(models, start="1985Q1").scores.loc[(1, "qs-0.05")].index.tolist()
    ['QAR', 'Spread']
    """

    _backtests: Backtests
    _contests: dict[int, Contest]
    _rules: Rules
    _notes: list[str]

    def __init__(self, *arguments: Any, **options: Any) -> None:
        raise ArgumentError("A Comparison comes from tr.compare(models).")

    @classmethod
    def _of(cls, backtests: Backtests, rules: Rules, notes: list[str]) -> Comparison:
        made = object.__new__(cls)
        made._backtests, made._rules, made._notes = backtests, rules, notes
        with once_each():
            made._contests = {
                h: Contest({name: model._forecasts for name, model in models.items()}, rules)
                for h, models in backtests.items()
            }
        return made

    @property
    def benchmark(self) -> Hashable:
        """The benchmark's name.

        Examples
        --------
        >>> tr.compare({"QAR": tr.rq("gdp_h1 ~ gdp", df)}).benchmark
        'QAR'
        """
        return self._rules.benchmark

    @property
    def horizons(self) -> list[int]:
        """The horizons, in order.

        Examples
        --------
        >>> tr.compare({"QAR": tr.rq("gdp_h1 ~ gdp", df)}, horizons=[4, 1]).horizons
        [1, 4]
        """
        return list(self._contests)

    @property
    def scores(self) -> pd.DataFrame:
        """The mean scores.

        Examples
        --------
        >>> tr.compare([tr.rq("gdp_h1 ~ gdp", df), tr.rq("gdp_h1 ~ spread", df)]).scores.shape
        (10, 2)
        """
        return self._by_score("values")

    @property
    def ratios(self) -> pd.DataFrame:
        """Each score over the benchmark's; where higher is better, less the benchmark's.

        Examples
        --------
        >>> tr.compare([tr.rq("gdp_h1 ~ gdp", df), tr.rq("gdp_h1 ~ spread", df)]).ratios.shape
        (10, 2)
        """
        return self._by_score("ratios")

    @property
    def tstats(self) -> pd.DataFrame:
        """Diebold-Mariano statistics. For every score, a negative one favours the model.

        Examples
        --------
        >>> tr.compare([tr.rq("gdp_h1 ~ gdp", df), tr.rq("gdp_h1 ~ spread", df)]).tstats.shape
        (10, 2)
        """
        return self._by_score("tstats")

    @property
    def pvalues(self) -> pd.DataFrame:
        """Diebold-Mariano p-values; NaN for the benchmark.

        Examples
        --------
        >>> tr.compare([tr.rq("gdp_h1 ~ gdp", df), tr.rq("gdp_h1 ~ spread", df)]).pvalues.shape
        (10, 2)
        """
        return self._by_score("pvalues")

    @property
    def mcs_pvalues(self) -> pd.DataFrame:
        """Model confidence set p-values. The 90% set holds the models with 0.1 or more.

        Examples
        --------
        >>> models = [tr.rq("gdp_h1 ~ gdp", df), tr.rq("gdp_h1 ~ spread", df)]
        >>> tr.compare(models, scores="crps").mcs_pvalues.shape
        (1, 2)
        """
        return self._by_score("mcs_pvalues")

    @property
    def coverage(self) -> pd.DataFrame:
        """The share of outcomes at or below each quantile, with rows (horizon, tau).

        Examples
        --------
        >>> tr.compare([tr.rq("gdp_h1 ~ gdp", df), tr.rq("gdp_h1 ~ spread", df)]).coverage.shape
        (5, 2)
        """
        return self._stacked("coverage", "tau", lambda contest: contest.sample.tau.tolist())

    @property
    def nobs(self) -> pd.Series:
        """The number of origins scored at each horizon.

        Examples
        --------
        >>> tr.compare({"QAR": tr.rq("gdp_h1 ~ gdp", df)}, start="2000Q1").nobs.to_dict()
        {1: 38}
        """
        counts = {h: len(contest.sample.rows) for h, contest in self._contests.items()}
        return pd.Series(counts, name="nobs").rename_axis("horizon")

    def backtest(self, model: Hashable, horizon: int | None = None) -> Backtest:
        """One model's backtest, with all its own origins and quantiles.

        Examples
        --------
        >>> result = tr.compare({"QAR": tr.rq("gdp_h1 ~ gdp", df)}, start="2000Q1", horizons=[1, 4])
        >>> result.backtest("QAR", 4).horizon
        4
        """
        models = self._backtests[self._horizon(horizon)]
        if not isinstance(model, Hashable) or model not in models:
            raise ArgumentError(
                f"{model!r} is not one of the models, which are {listing(models, 12)}."
                + suggestion(model, models)
            )
        return models[model]

    def between(self, start: Any = None, end: Any = None) -> Comparison:
        """The comparison on the origins from `start` to `end`. Nothing is refitted.

        Examples
        --------
        >>> models = [tr.rq("gdp_h1 ~ gdp", df), tr.rq("gdp_h1 ~ spread", df)]
        >>> tr.compare(models, start="1985Q1").between("1990", "1999").nobs.tolist()
        [40]
        """
        return self._changed(lambda backtest: backtest.between(start, end))

    def without(self, start: Any, end: Any = None) -> Comparison:
        """The comparison without the origins from `start` to `end`, or without the period `start`.

        Examples
        --------
        >>> models = [tr.rq("gdp_h1 ~ gdp", df), tr.rq("gdp_h1 ~ spread", df)]
        >>> tr.compare(models, start="2000Q1").without("2008", "2009").nobs.tolist()
        [32]
        """
        return self._changed(lambda backtest: backtest.without(start, end))

    def cumulative(self, score: Any = None, horizon: int | None = None) -> pd.DataFrame:
        """`ratios` of one score as they stood at each origin; origins by models.

        The score is by default the CRPS, and `horizon` is needed if there are several.

        Examples
        --------
        >>> models = [tr.rq("gdp_h1 ~ gdp", df), tr.rq("gdp_h1 ~ spread", df)]
        >>> tr.compare(models, start="2000Q1").cumulative("qs-0.05").shape
        (38, 2)
        """
        contest = self._contests[self._horizon(horizon)]
        ratios = contest.cumulative(one_score(score, contest.sample.tau))
        return pd.DataFrame(ratios, contest.sample.index, self._names)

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
        contest = self._contests[self._horizon(horizon)]
        return Fluctuation(
            contest, self._names, one_score(score, contest.sample.tau), window, level
        )

    def summary(self, show: str = "ratios") -> Table:
        """A panel for each horizon: the benchmark's scores, the others', and the coverage.

        Parameters
        ----------
        show : {"ratios", "tstats", "pvalues", "scores"}
            What stands in the other models' columns.

        Examples
        --------
        >>> models = [tr.rq("gdp_h1 ~ gdp", df), tr.rq("gdp_h1 ~ spread", df)]
        >>> table = tr.compare(models, start="1985Q1").summary("tstats")
        """
        return _comparison_views.table(self, show)

    def plot(self, kind: str = "ratios", *, ax: Any = None, **options: Any) -> Any:
        """Draw the comparison, and return the Axes.

        Parameters
        ----------
        kind : {"ratios", "coverage", "cumulative", "fluctuation"}
            Quantile score ratios or coverage errors across quantiles; or one score's cumulative
            ratios or fluctuation test over time.
        ax : matplotlib.axes.Axes, optional
        **options
            `horizon=`, without which several horizons give a Figure with a panel for each. Over
            time, `score=` and `recessions=`; for the test, `window=` and `level=`.

        Examples
        --------
        >>> models = [tr.rq("gdp_h1 ~ gdp", df), tr.rq("gdp_h1 ~ spread", df)]
        >>> ax = tr.compare(models, start="1985Q1").plot("cumulative", score="crps-left")
        """
        return _comparison_views.plot(self, kind, ax, options)

    @property
    def _names(self) -> pd.Index:
        names = list(next(iter(self._backtests.values())))
        return pd.Index(names, name="model", tupleize_cols=False)

    def _horizon(self, horizon: Any) -> int:
        if horizon is None and len(self._contests) == 1:
            return self.horizons[0]
        if not isinstance(horizon, Hashable) or horizon not in self._contests:
            raise ArgumentError(
                f"horizon must be one of {listing(self._contests, 24)}, not {horizon!r}."
            )
        return self.horizons[self.horizons.index(horizon)]

    def _changed(self, change: Callable[[Backtest], Backtest]) -> Comparison:
        backtests = {
            h: {name: change(model) for name, model in models.items()}
            for h, models in self._backtests.items()
        }
        return self._of(backtests, self._rules, [])

    def _by_score(self, field: str) -> pd.DataFrame:
        return self._stacked(field, "score", lambda contest: [s.name for s in contest.scores])

    def _stacked(self, field: str, level: str, labels: Callable[[Contest], list]) -> pd.DataFrame:
        rows = [(h, label) for h, contest in self._contests.items() for label in labels(contest)]
        inner = list(dict.fromkeys(label for _, label in rows))
        # Codes in the order of the rows, so that pandas sees the index as sorted.
        codes = [[self.horizons.index(h) for h, _ in rows], [inner.index(x) for _, x in rows]]
        index = pd.MultiIndex([self.horizons, inner], codes, names=["horizon", level])
        values = np.concatenate([getattr(contest, field) for contest in self._contests.values()])
        return pd.DataFrame(values, index, self._names)
