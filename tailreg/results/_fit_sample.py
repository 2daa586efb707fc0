"""The members of `Fit` that say what was fitted, and to which rows."""

from __future__ import annotations

from typing import Any

import pandas as pd

from tailreg._support.facade import Facade
from tailreg._support.types import Floats
from tailreg.report._table import Tabular
from tailreg.results._model import Fitted
from tailreg.results._unpooled import UnpooledFitted


class FitSample(Facade[Fitted], Tabular):
    @property
    def formula(self) -> str:
        """The formula.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ gdp", df).update(". ~ . + spread").formula
        'gdp_h4 ~ gdp + spread'
        """
        return (
            self._state.design.formula
            if isinstance(self._state, UnpooledFitted)
            else self._state.solution.design.formula
        )

    @property
    def tau(self) -> Floats:
        """The quantile levels, sorted.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ gdp", df, tau=[0.9, 0.1]).tau
        array([0.1, 0.9])
        """
        return self._state.tau.copy()

    @property
    def horizon(self) -> int:
        """The number of periods from an origin until its outcome is known.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ gdp + spread", df).horizon
        4
        """
        return self._state.horizon

    @property
    def nobs(self) -> int:
        """The number of training rows.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ gdp + spread", df).nobs
        198
        """
        return len(self._state.fittedvalues)

    @property
    def actual(self) -> pd.Series:
        """The target at each origin of `predict()`; NaN where it is not known yet.

        Examples
        --------
        >>> actual = tr.rq("gdp_h4 ~ spread", df).actual
        >>> round(float(actual.mean()), 2), int(actual.isna().sum())
        (3.1, 4)
        """
        return self._labelled(self._state.actual)

    @property
    def fittedvalues(self) -> pd.DataFrame:
        """The fitted quantiles of the training rows, origins by quantiles, not rearranged.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ gdp + spread", df).fittedvalues.tail(2).round(2)
        tau     0.05  0.25  0.50  0.75  0.95
        origin
        2008Q2 -2.58  1.55  3.01  4.09  6.89
        2008Q3 -3.85  0.66  2.15  3.33  6.67
        """
        return self._labelled(self._state.fittedvalues)

    @property
    def resid(self) -> pd.DataFrame:
        """The target less `fittedvalues`.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ gdp + spread", df).resid.tail(2).round(2)
        tau     0.05  0.25  0.50  0.75   0.95
        origin
        2008Q2 -1.32 -5.46 -6.92 -7.99 -10.80
        2008Q3  1.31 -3.20 -4.69 -5.87  -9.21
        """
        fitted = self._state.fittedvalues
        return self._labelled(fitted.rsub(self._state.actual[fitted.index].to_numpy(), axis=0))

    def _labelled(self, values: Any) -> Any:
        """With the user's own labels, where the rows are not periods."""
        labels = self._state.design.dataset.labels
        return values if labels is None else values.set_axis(labels[values.index])
