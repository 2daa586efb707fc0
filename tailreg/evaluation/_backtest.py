"""Out-of-sample forecasts and their outcomes."""

from __future__ import annotations

import os
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.notices import once_each
from tailreg._support.types import Floats, Ints
from tailreg.errors import ArgumentError
from tailreg.estimators._base import Path
from tailreg.estimators._specification import Specification
from tailreg.evaluation import _backtest_views
from tailreg.evaluation._calibrate import CAUTION, calibrated
from tailreg.evaluation._forecasts import Forecasts
from tailreg.evaluation._judged import Judged
from tailreg.evaluation._outside import checked_rearrange, outside_forecasts
from tailreg.evaluation._record import COEFFICIENT, SELECTED, Provenance, Record
from tailreg.evaluation._runner import plan_origins, run_backtest
from tailreg.evaluation._selection import Selection
from tailreg.evaluation._storage import names_a_table
from tailreg.report._table import Table, Tabular


class Backtest(Judged, Tabular):
    """Quantile forecasts by origin, with their outcomes.

    `Fit.backtest`, `Backtest.from_frame`, `tr.combine` and `tr.load` make one. Origins whose
    outcomes are not known yet keep their forecasts, and take no part in scores and tests.

    Examples
    --------
    >>> backtest = tr.rq("gdp_h4 ~ gdp + spread", df).backtest("1990Q1")
    >>> backtest.quantiles.shape, int(backtest.actual.isna().sum())
    ((79, 5), 4)
    """

    def __init__(self, *arguments: Any, **options: Any) -> None:
        raise ArgumentError(
            "A Backtest comes from fit.backtest(start), or from "
            "Backtest.from_frame(quantiles, actual, horizon) for forecasts made elsewhere."
        )

    @classmethod
    def _of(cls, record: Record) -> Backtest:
        made = object.__new__(cls)
        made._record = record
        return made

    @classmethod
    def from_frame(cls, quantiles: Any, actual: Any, horizon: int) -> Backtest:
        """Take forecasts that were made elsewhere, such as a survey's.

        Parameters
        ----------
        quantiles : DataFrame
            A row for each origin, and columns named by level, as 0.05 or "5%". They are kept as
            given, crossed or not. A row that lacks a quantile is left out.
        actual : Series or array_like
            The outcomes, dated at the origin of their forecast, NaN where not known. A Series
            is joined by date.
        horizon : int
            The number of periods until an outcome is known. As in a model's data, a period is
            the spacing of the rows: those of `quantiles` and `actual` together.

        Examples
        --------
        >>> survey = pd.DataFrame({0.1: -1.0, 0.5: 3.0, 0.9: 7.0}, index=df.index[-40:])
        >>> tr.Backtest.from_frame(survey, df["gdp"].shift(-1), horizon=1).nobs
        39
        """
        name = getattr(actual, "name", None)
        about = Provenance() if name is None else Provenance(label=str(name))
        return cls._of(Record.without_model(outside_forecasts(quantiles, actual, horizon), about))

    @property
    def quantiles(self) -> pd.DataFrame:
        """The forecasts: origins by quantiles.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ spread", df).backtest("1990Q1").quantiles.shape
        (79, 5)
        """
        return self._forecasts.by_tau(self._forecasts.quantiles)

    @property
    def actual(self) -> pd.Series:
        """The outcomes, dated at their origins; NaN where not known.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ spread", df).backtest("1990Q1").actual.last_valid_index()
        Period('2008Q3', 'Q-DEC')
        """
        forecasts, name = self._forecasts, self._record.about.label
        return pd.Series(forecasts.actual, forecasts.index, name=name, copy=True)

    @property
    def horizon(self) -> int:
        """The number of periods from an origin until its outcome is known.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ spread", df).backtest("1990Q1").horizon
        4
        """
        return self._forecasts.horizon

    @property
    def tau(self) -> Floats:
        """The quantile levels.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ spread", df).backtest("1990Q1").tau.tolist()
        [0.05, 0.25, 0.5, 0.75, 0.95]
        """
        return self._forecasts.tau.copy()

    @property
    def nobs(self) -> int:
        """The number of origins whose outcomes are known.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ spread", df).backtest("1990Q1").nobs
        75
        """
        return int(self._forecasts.known.sum())

    @property
    def params(self) -> pd.DataFrame:
        """Coefficients, with a row for each (origin, tau) and a column for each term.

        NaN marks a term that is not in that origin's model, and 0 one that the lasso left out.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ spread", df).backtest("1990Q1").params.loc["2008Q3"].shape
        (5, 2)
        """
        terms, index = self._record.terms, self._origin_and_tau()
        coef = self._record.coef.transpose(0, 2, 1).reshape(len(index), len(terms))
        return pd.DataFrame(coef, index, pd.Index(terms, name="term"), copy=True)

    @property
    def tuning(self) -> pd.DataFrame:
        """Penalties, lag orders, shrinkage, weights and shifts, by (origin, tau).

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ spread", df).backtest("1990Q1").calibrate().tuning.shape
        (395, 1)
        """
        chosen = {
            name: values.flatten()
            for name, values in self._record.tuning.items()
            if not name.startswith((SELECTED, COEFFICIENT))
        }
        return pd.DataFrame(chosen, self._origin_and_tau())

    def forecast(self) -> pd.DataFrame:
        """One row: the quantiles from the latest origin.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ spread", df).backtest("1990Q1").calibrate().forecast().index[0]
        Period('2009Q3', 'Q-DEC')
        """
        return self.quantiles.iloc[-1:]

    def between(self, start: Any = None, end: Any = None) -> Backtest:
        """The origins from `start` to `end`. Nothing is refitted.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ spread", df).backtest("1990Q1").between("2000", "2006").nobs
        28
        """
        return self._of(self._record.take(self._forecasts.period(start, end)))

    def without(self, start: Any, end: Any = None) -> Backtest:
        """All but the origins from `start` to `end`; with no `end`, all but the period `start`.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ spread", df).backtest("2000Q1", "2004Q4").without("2001").nobs
        16
        """
        kept = self._forecasts.period(start, start if end is None else end, inside=False)
        return self._of(self._record.take(kept))

    def selection(self) -> Selection:
        """How often each predictor was in the model, and its mean coefficient, by quantile.

        Returns
        -------
        Selection
            With `frequency`, `coefficient` and `plot`. A column that `targeted` picked counts
            as in the model, with the coefficient that its lasso gave it.

        Examples
        --------
        >>> selection = tr.rq("gdp_h1 ~ gdp + lasso(X)", df).backtest("2005Q1").selection()
        >>> selection.frequency.shape
        (11, 5)
        """
        return Selection(self._record)

    def calibrate(self, window: int | str | None = "auto", caution: float = CAUTION) -> Backtest:
        """Shift each quantile by its own past errors, so that it is hit as often as it should be.

        At origin t, the tau-quantile moves by the tau-quantile of its errors from origins up to
        t-h. The shifted quantiles are sorted, and `tuning` holds the shifts.

        Parameters
        ----------
        window : int, None or "auto"
            The periods of errors to use; None uses all. "auto" is 60, or 3/tau in farther tails.
        caution : float
            With n errors known, a shift is damped by n / (n + caution * h). 0 damps nothing.

        Examples
        --------
        >>> backtest = tr.rq("gdp_h1 ~ gdp + spread", df).backtest("1975Q1")
        >>> backtest.calibrate().tuning.columns.tolist()
        ['shift']
        """
        return self._of(calibrated(self._record, window, caution))

    def summary(self, scores: Any = None) -> Table:
        """Scores, coverage and the dynamic quantile tests, beside the latest forecast.

        Examples
        --------
        >>> backtest = tr.rq("gdp_h1 ~ spread", df).backtest("1990Q1")
        >>> backtest.summary(scores=["crps", "rmse"]).to_frame().index[-1]
        'RMSE of the median'
        """
        with once_each():
            return _backtest_views.table(self._record, scores)

    def plot(self, kind: str = "fan", *, ax: Any = None, **options: Any) -> Any:
        """Draw the backtest, and return the Axes.

        Parameters
        ----------
        kind : str
            ``"fan"``: forecasts and outcomes. ``"hits"``: the outcomes beyond one quantile
            (`tau=`). ``"pit"``: the PITs' distribution with its band (`density=`, `level=`).
            ``"coef"`` (`term=`) and ``"tuning"`` (`name=`): paths over the origins.
            ``"selection"`` (`tau=`, `top=`): a heat map. ``"density"`` (`density=`, `at=`).
        ax : matplotlib.axes.Axes, optional
        **options
            Those above, and `recessions=` for the fan, the hits and the paths.

        Examples
        --------
        >>> ax = tr.rq("gdp_h4 ~ spread", df).backtest("1990Q1").plot("hits", tau=0.05)
        """
        return _backtest_views.plot(self, kind, ax, options)

    def save(self, path: str | os.PathLike[str], **options: Any) -> None:
        """Write the whole backtest to a file that `tr.load` reads.

        A name that ends like a table's (tex, html, md, txt, csv or xlsx) gets the summary table
        instead, as with any other result. A failure leaves an earlier file as it was.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ spread", df).backtest("1990Q1").save("spread.tailreg")
        """
        from tailreg.evaluation._backtest_file import save

        if options or names_a_table(path):
            super().save(path, **options)
        else:
            save(self._record, path)

    def _origin_and_tau(self) -> pd.MultiIndex:
        return pd.MultiIndex.from_product(
            [self._forecasts.index, self.tau], names=["origin", "tau"]
        )


def backtest(
    spec: Specification,
    start: Any,
    end: Any = None,
    window: int | None = None,
    rearrange: bool = True,
    n_jobs: int | None = None,
    progress: bool | None = None,
    label: str = "backtest",
) -> Backtest:
    rearrange = checked_rearrange(rearrange)
    origins = plan_origins(spec, start, end, window)
    window = None if window is None else int(window)
    path = run_backtest(spec, origins, window, n_jobs, progress, label)
    return from_path(spec, origins, path, window, rearrange)


def from_path(
    spec: Specification, origins: Ints, path: Path, window: int | None, rearrange: bool
) -> Backtest:
    design = spec.design
    quantiles = np.sort(path.quantiles, axis=1) if rearrange else path.quantiles
    forecasts = Forecasts(
        design.calendar, origins, spec.tau, quantiles, design.y[origins], design.horizon
    )
    about = Provenance.of(spec, window, rearrange)
    # A family whose parameters do not depend on the quantile gives them once.
    coef = np.broadcast_to(path.coef, (len(origins), len(path.names), len(spec.tau)))
    return Backtest._of(Record(forecasts, about, path.names, coef, path.tuning))
