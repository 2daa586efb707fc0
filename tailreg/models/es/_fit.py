"""A fitted expected-shortfall regression."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import fields, replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from tailreg._support.facade import unwrap, wrap
from tailreg._support.notices import held
from tailreg.estimation._specification import Specification
from tailreg.models.es._estimator import ShortfallLine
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
        return self._beyond(self.predict(newdata), lambda own: own.predict(newdata))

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
        return self._beyond(self.forecast(), lambda own: own.forecast())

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

    def anova(self, *arguments: Any, **options: Any) -> NoReturn:
        """Not available. `wald` tests either part, and `rq` has an `anova` of the quantiles.

        Parameters
        ----------
        *arguments, **options
            Those of `Fit.anova`.

        Examples
        --------
        >>> tr.es("gdp_h1 ~ gdp", df).anova()
        Traceback (most recent call last):
        tailreg.errors.NotAvailableError: Expected-shortfall regression has no anova...
        """
        raise self._state.lacks("anova", 'Write the test out, as in wald("shortfall: x = 0").')

    def _beyond(
        self, quantiles: pd.DataFrame, ask: Callable[[Fitted], pd.DataFrame]
    ) -> pd.DataFrame:
        """The sorted quantiles, each moved outward by its own level's mean excess."""
        sign = outward(self.tau)
        with held():
            gap = ask(self._line).to_numpy() - ask(self._state).to_numpy()
        return quantiles + sign * np.maximum(sign * gap, 0.0)

    @cached_property
    def _line(self) -> Fitted:
        """A model of the shortfall alone, which takes new data as this one does."""

        def change(spec: Specification) -> Specification:
            options = {f.name: getattr(spec.estimator, f.name) for f in fields(spec.estimator)}
            return replace(spec, estimator=ShortfallLine(**options))

        return self._state.model.map(change).fit(self._state.n_jobs)
