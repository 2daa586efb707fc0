"""A fitted expected-shortfall regression."""

from __future__ import annotations

from dataclasses import fields, replace
from functools import cached_property
from typing import Any

import pandas as pd

from tailreg._support.facade import unwrap, wrap
from tailreg._support.notices import held
from tailreg.estimation._specification import Specification
from tailreg.models.es._estimator import ExcessRegression
from tailreg.results._fit import Fit
from tailreg.results._model import Fitted
from tailreg.stats._shortfall import outward


class ShortfallFit(Fit):
    """A fitted expected-shortfall regression. `es` returns one.

    What it shares with every `Fit`, such as `predict` and `forecast`, is about the quantile.
    `shortfall` and `forecast_shortfall` give the mean of the outcomes beyond it.

    Examples
    --------
    >>> fit = tr.es("gdp_h1 ~ gdp", df, 0.1)
    >>> round(float(fit.forecast().iloc[0, 0]), 2)
    -1.78
    >>> round(float(fit.forecast_shortfall().iloc[0, 0]), 2)
    -3.51
    """

    _source = "A ShortfallFit comes from tr.es(formula, data)."

    def shortfall(self, newdata: Any = None) -> pd.DataFrame:
        """The expected shortfall for each row of `newdata`, or of the fitted data.

        Parameters
        ----------
        newdata : DataFrame, dict or path, optional
            As in `predict`.

        Returns
        -------
        DataFrame
            Rows by quantile levels. No value lies on the inner side of its quantile.

        Examples
        --------
        >>> tr.es("gdp_h1 ~ gdp", df, 0.1).shortfall({"gdp": [-4, 0, 4]}).round(2)
        tau   0.1
        0   -6.34
        1   -4.66
        2   -2.99
        """
        quantiles = self.predict(newdata)
        with held():
            return self._beyond(quantiles, self._excess.predict(newdata))

    def forecast_shortfall(self) -> pd.DataFrame:
        """The expected shortfall from the origin of `forecast`.

        Returns
        -------
        DataFrame
            One row, or one for each unit, by quantile levels.

        Examples
        --------
        >>> tr.es("gdp_h1 ~ gdp", df, [0.1, 0.9]).forecast_shortfall().round(2)
        tau      0.1   0.9
        origin
        2009Q3 -3.51  8.77
        """
        quantiles = self.forecast()
        with held():
            return self._beyond(quantiles, self._excess.forecast())

    def update(self, formula: str | None = None, **changes: Any) -> ShortfallFit:
        """Refit with a changed formula or changed arguments.

        Parameters
        ----------
        formula : str, optional
            A `.` stands for the old side, as in ``". ~ . + nfci"``.
        **changes
            Any argument of `es`.

        Returns
        -------
        ShortfallFit

        Examples
        --------
        >>> tr.es("gdp_h1 ~ gdp", df).update(tau=0.9).forecast_shortfall().round(2)
        tau      0.9
        origin
        2009Q3  8.77
        """
        return wrap(ShortfallFit, unwrap(super().update(formula, **changes)))

    def _beyond(self, quantiles: pd.DataFrame, excess: pd.DataFrame) -> pd.DataFrame:
        return quantiles + outward(self.tau) * excess.clip(lower=0).to_numpy()

    @cached_property
    def _excess(self) -> Fitted:
        """A model of the distance to the shortfall, which takes new data as this one does."""

        def change(spec: Specification) -> Specification:
            options = {f.name: getattr(spec.estimator, f.name) for f in fields(spec.estimator)}
            return replace(spec, estimator=ExcessRegression(**options))

        return self._state.model.map(change).fit(self._state.n_jobs)
