"""The members of `Fit` about coefficients: estimates, errors, tests and responses."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any

import pandas as pd

from tailreg.report._inference import with_details
from tailreg.report._table import Table
from tailreg.results._anova import SlopeTest, anova
from tailreg.results._fit_sample import FitSample
from tailreg.results._qirf import ImpulseResponse, qirf
from tailreg.results._summary import (
    coefficient_table,
    forecast_summary,
    unpooled_table,
)
from tailreg.results._unit import for_unit
from tailreg.results._unpooled import UnpooledFitted


class FitInference(FitSample):
    @property
    def params(self) -> pd.DataFrame:
        """The coefficients in the data's units, terms by quantiles; NaN for a dropped term.

        `lsr` and `sv` have rows (part, term) and one column, "estimate".

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ gdp + spread", df).params[0.05].index.tolist()
        ['Intercept', 'gdp', 'spread']
        """
        return self._state.gather(lambda own: own.coefficients.frame(own.coefficients.values))

    @property
    def bse(self) -> pd.DataFrame:
        """The standard errors, shaped as `params`; NaN where none is valid.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ gdp + spread", df).bse.shape
        (3, 5)
        """
        return self._state.gather(lambda own: own.coefficients.frame(own.coefficients.std(None)))

    @property
    def pvalues(self) -> pd.DataFrame:
        """Two-sided p-values, shaped as `params`; NaN for a term fitted or chosen by the target.

        Examples
        --------
        >>> bool(tr.rq("gdp_h1 ~ pqr_factor(X)", df).pvalues.loc["pqr_factor(X)"].isna().all())
        True
        """
        return self._state.gather(
            lambda own: own.coefficients.frame(own.coefficients.pvalues(None))
        )

    def summary(self, se: str | None = None, max_terms: int | None = 30) -> Table:
        """The table of coefficients.

        Parameters
        ----------
        se : str, optional
            The kind of standard errors; by default the fit's own. See `rq`.
        max_terms : int or None
            A model with more terms shows those written singly, then the largest by standardised
            coefficient, without zeros and basis functions. None shows all.

        Returns
        -------
        Table

        Examples
        --------
        >>> table = tr.rq("gdp_h1 ~ gdp + spread", df).summary(se="ker")
        >>> "Powell kernel sandwich" in table.to_text()
        True
        """
        state = self._state
        if isinstance(state, UnpooledFitted) and hasattr(self, "params"):
            return unpooled_table(state, se, max_terms)
        if not hasattr(state, "coefficients"):
            return forecast_summary(state, se)
        table = coefficient_table(state.coefficients, se, max_terms)
        return with_details(table, partial(self.tidy, se=se))

    def conf_int(self, alpha: float = 0.05, se: str | None = None) -> pd.DataFrame:
        """Intervals for the coefficients.

        Parameters
        ----------
        alpha : float
            One less the coverage.
        se : str, optional
            As in `summary`.

        Returns
        -------
        DataFrame
            Columns `lower` and `upper`; rows (term, tau), or (part, term) for `lsr` and `sv`.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ spread", df).conf_int(0.1).loc["spread"].shape
        (5, 2)
        """
        return self._state.gather(lambda own: own.coefficients.details(alpha, se))[
            ["lower", "upper"]
        ]

    def tidy(self, alpha: float = 0.05, se: str | None = None) -> pd.DataFrame:
        """A row for each coefficient, as R's broom gives. The arguments are those of `conf_int`.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ spread", df).tidy().columns.tolist()
        ['term', 'tau', 'estimate', 'std_error', 'statistic', 'p_value', 'lower', 'upper']
        """
        return self._state.gather(lambda own: own.coefficients.details(alpha, se)).reset_index()

    def anova(self, se: str | None = None) -> SlopeTest:
        """Wald tests that the slopes are equal across the fit's quantiles, as R's anova.rq.

        Parameters
        ----------
        se : str, optional
            As in `summary`. For overlapping targets the default allows for the overlap.

        Returns
        -------
        SlopeTest
            With `statistic`, `df` and `pvalue` for all slopes together, and `terms` for each.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ gdp + spread", df, tau=[0.1, 0.5, 0.9]).anova().df[0]
        4
        """
        return anova(self._state.coefficients, se)

    def qirf(
        self,
        variable: str,
        shock: float | None = None,
        horizons: int | Iterable[int] | None = None,
        *,
        level: float = 0.9,
        se: str | None = None,
        unit: Any = None,
    ) -> ImpulseResponse:
        """The change in each quantile when a variable moves from its median at t.

        All else, its own lags included, stays at its median. The change passes through
        interactions, splines, factors and the scale equation.

        Parameters
        ----------
        variable : str
            A series that the formula reads, or a term as `params` names it, such as "pc(X)".
        shock : float, optional
            The change in the variable's units; by default, up to its 95% point.
        horizons : int or iterable of int, optional
            The model is refitted for each. By default, the fit's own.
        level : float
            The bands' coverage.
        se : str, optional
            As in `summary`.
        unit : optional
            One unit of a country panel. By default, all.

        Returns
        -------
        ImpulseResponse
            With `effects`, `lower`, `upper`, `constancy` and `plot()`.

        Examples
        --------
        >>> fit = tr.rq("gdp_h1 ~ gdp + spread", df)
        >>> response = fit.qirf("spread", shock=2.0, horizons=[1, 2])
        >>> np.allclose(response.effects.loc[1], 2 * fit.params.loc["spread"])
        True
        """
        return qirf(for_unit(self._state, unit), variable, shock, horizons, level, se)

    def _whole(self) -> Table:
        return self.summary(max_terms=None)
