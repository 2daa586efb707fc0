"""The members of `Fit` about coefficients: estimates, errors, tests and responses."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial, wraps
from typing import Any, TypeVar, cast

import pandas as pd

from tailreg._support.facade import Facade, unwrap
from tailreg.errors import ArgumentError
from tailreg.report._inference import with_details
from tailreg.report._table import Table
from tailreg.results._anova import anova
from tailreg.results._coefficients import covariance_frame
from tailreg.results._fit_sample import FitSample
from tailreg.results._glance import glance
from tailreg.results._influence import influence
from tailreg.results._qirf import ImpulseResponse, qirf
from tailreg.results._summary import (
    coefficient_table,
    forecast_summary,
    unpooled_table,
)
from tailreg.results._unit import for_unit
from tailreg.results._unpooled import UnpooledFitted
from tailreg.results._wald import WaldTest, for_each_unit, written_test

_Method = TypeVar("_Method", bound=Callable[..., Any])


def takes_a_fit_first(method: _Method) -> _Method:
    """Let a fit stand where `se` does, as it would in R, and `se` follow it."""

    @wraps(method)
    def call(self: Any, *arguments: Any, **options: Any) -> Any:
        if arguments and isinstance(arguments[0], Facade):
            return method(self, *arguments[1:], smaller=arguments[0], **options)
        return method(self, *arguments, **options)

    return cast(_Method, call)


class FitInference(FitSample):
    @property
    def params(self) -> pd.DataFrame:
        """The coefficients in the data's units, terms by quantiles; NaN for a dropped term.

        `lsr` and `sv` have rows (part, term) and one column, "estimate".

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ gdp + spread", df).params.round(2)
        tau        0.05  0.25  0.50  0.75  0.95
        term
        Intercept -0.03  2.03  2.15  3.99  5.97
        gdp        0.22  0.19  0.22  0.18  0.08
        spread    -2.07 -0.54  0.39 -0.12  0.58
        """
        return self._state.gather(lambda own: own.coefficients.frame(own.coefficients.values))

    @property
    def bse(self) -> pd.DataFrame:
        """The standard errors, shaped as `params`; NaN where none is valid.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ gdp + spread", df, se="nid").bse.round(2)
        tau        0.05  0.25  0.50  0.75  0.95
        term
        Intercept  1.88  1.08  0.58  0.96  1.77
        gdp        0.18  0.11  0.06  0.10  0.18
        spread     1.28  1.08  0.50  0.69  1.21
        """
        return self._state.gather(lambda own: own.coefficients.frame(own.coefficients.std(None)))

    @property
    def pvalues(self) -> pd.DataFrame:
        """Two-sided p-values, shaped as `params`; NaN for a term fitted or chosen by the target.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ spread + pqr_factor(X)", df, [0.1, 0.5], se="nid").pvalues.round(2)
        tau             0.1   0.5
        term
        Intercept      0.68  0.00
        spread         0.47  0.29
        pqr_factor(X)   NaN   NaN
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
        >>> table.to_frame().head(3).round(2)
                   0.05  0.25   0.5  0.75  0.95
        tau
        Intercept -0.73  2.82  2.84  3.35  7.41
        gdp        0.19  0.20  0.27  0.39  0.26
        spread    -2.75 -2.08 -0.60  0.58  0.07
        """
        state = self._state
        if isinstance(state, UnpooledFitted) and hasattr(self, "params"):
            table = unpooled_table(state, se, max_terms)
        elif hasattr(state, "coefficients"):
            table = coefficient_table(state.coefficients, se, max_terms)
        else:
            return forecast_summary(state, se)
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
        >>> tr.rq("gdp_h1 ~ spread", df, [0.1, 0.5]).conf_int(0.1, "nid").loc["spread"].round(2)
             lower  upper
        tau
        0.1  -5.91  -1.16
        0.5  -2.15  -0.45
        """
        return self._state.gather(lambda own: own.coefficients.details(alpha, se))[
            ["lower", "upper"]
        ]

    def tidy(self, alpha: float = 0.05, se: str | None = None) -> pd.DataFrame:
        """A row for each coefficient, as R's broom gives.

        Parameters
        ----------
        alpha, se
            As in `conf_int`.

        Returns
        -------
        DataFrame
            Each coefficient's term, tau, estimate, standard error, statistic, p-value and interval.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ spread", df, 0.1).tidy(se="nid").round(2)
                term  tau  estimate  std_error  statistic  p_value  lower  upper
        0  Intercept  0.1      2.58       1.35       1.91     0.06  -0.08   5.24
        1     spread  0.1     -3.54       1.44      -2.46     0.01  -6.37  -0.71
        """
        return self._state.gather(lambda own: own.coefficients.details(alpha, se)).reset_index()

    def cov_params(self, tau: float | None = None, se: str | None = None) -> pd.DataFrame:
        """The covariance of the coefficients, within and across quantiles.

        Parameters
        ----------
        tau : float, optional
            One of the fit's quantiles. By default, all of them together.
        se : str, optional
            As in `summary`.

        Returns
        -------
        DataFrame
            Rows and columns as the rows of `conf_int`, or terms alone for one `tau`. NaN where a
            coefficient has no valid error, and between the separate posteriors of `brq`. With
            `pool=False`, each unit's own block of rows.

        Examples
        --------
        >>> fit = tr.rq("gdp_h1 ~ spread", df, tau=[0.25, 0.5])
        >>> fit.cov_params(0.5, se="nid").round(3).to_numpy()
        array([[ 0.275, -0.248],
               [-0.248,  0.264]])
        >>> cov = fit.cov_params(se="nid")
        >>> float(cov.loc[("spread", 0.25), ("spread", 0.5)].round(3))
        0.303
        """
        return self._state.gather(lambda own: covariance_frame(own.coefficients, tau, se))

    def wald(self, hypothesis: str | Sequence[str], se: str | None = None) -> WaldTest:
        """Test linear restrictions on the coefficients, within or across quantiles.

        Parameters
        ----------
        hypothesis : str or sequence of str
            Such as ``"nfci[0.05] = nfci[0.5]"`` or ``"gdp + 2 * nfci = 1, spread = 0"``. A term is
            named as in `params`, with its quantile in brackets. Without one, the restriction holds
            at every quantile. For `lsr` and `sv` the brackets hold the part, as in ``nfci[scale]``.
        se : str, optional
            As in `summary`.

        Returns
        -------
        WaldTest
            With `statistic`, `df` and `pvalue` for all restrictions together, and `terms` for each.

        Examples
        --------
        >>> fit = tr.rq("gdp_h4 ~ gdp + spread", df)
        >>> fit.wald("spread[0.05] = spread[0.5]").terms[["estimate", "pvalue"]].round(3)
                                    estimate  pvalue
        restriction
        spread[0.05] = spread[0.5]     -2.46   0.254
        """
        return for_each_unit(
            self._state, lambda own, _: written_test(own.coefficients, hypothesis, se)
        )

    @takes_a_fit_first
    def anova(self, se: Any = None, *, smaller: FitInference | None = None) -> WaldTest:
        """Wald tests of equal slopes across quantiles, or of a nested fit, as R's anova.rq.

        ``fit.anova()`` tests the slopes. ``fit.anova(smaller)`` tests that the terms which
        `smaller` lacks have no effect, at each quantile and at all together.

        Parameters
        ----------
        se : str, optional
            As in `summary`. For overlapping targets the default allows for the overlap. `brq`
            tests with "sandwich" in the place of "posterior".
        smaller : Fit, optional
            The same model with fewer terms. It may also be given first, without its name.

        Returns
        -------
        SlopeTest or WaldTest
            With `statistic`, `df` and `pvalue` for the joint test, and `terms` for each slope or
            each quantile.

        Examples
        --------
        >>> fit = tr.rq("gdp_h1 ~ gdp + spread", df, tau=[0.1, 0.5, 0.9])
        >>> round(fit.anova().pvalue, 3)
        0.538
        >>> fit.anova(fit.update(". ~ . - spread")).terms["pvalue"].round(3).tolist()
        [0.085, 0.427, 0.719]
        """
        if smaller is not None and not isinstance(smaller, FitInference):
            raise ArgumentError(f"smaller must be a fit, not this {type(smaller).__name__}.")
        return anova(self._state, None if smaller is None else unwrap(smaller), se)

    def qirf(
        self,
        variable: str,
        shock: float | None = None,
        horizons: int | Iterable[int] | None = None,
        *,
        level: float = 0.9,
        se: str | None = None,
        unit: Any = None,
        at: Any = None,
        joint: bool = False,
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
        at : dict or date, optional
            The state that the shock starts from. A dict, such as ``{"nfci": 2}``, holds some
            variables at those values instead of their medians. A date takes that origin's data.
        joint : bool
            Widen the bands so that each quantile's hold at all the horizons together.

        Returns
        -------
        ImpulseResponse
            With `effects`, `lower`, `upper`, `constancy` and `plot()`.

        Examples
        --------
        >>> fit = tr.rq("gdp_h1 ~ gdp + spread", df)
        >>> response = fit.qirf("spread", shock=2.0, horizons=[1, 2])
        >>> response.effects.round(2)
        tau      0.05  0.25  0.50  0.75  0.95
        horizon
        1       -5.50 -4.15  -1.2  1.17  0.14
        2       -7.97 -2.75  -1.5 -0.29 -0.29
        >>> curved = tr.rq("gdp_h1 ~ gdp * spread", df, tau=[0.05, 0.5])
        >>> curved.qirf("spread", 1.0, at={"gdp": -2}).effects.round(2).to_numpy()
        array([[-2.82, -0.64]])
        """
        return qirf(for_unit(self._state, unit), variable, shock, horizons, level, se, at, joint)

    def influence(self, se: str | None = None) -> pd.DataFrame:
        """How far each origin moves the coefficients, from refits without it.

        In a country panel an origin's rows leave together. Learned terms stay as they are.

        Parameters
        ----------
        se : str, optional
            The standard errors that measure a move, as in `summary`.

        Returns
        -------
        DataFrame
            A row for each origin, the most influential first; of over 500 origins, for those of
            highest `leverage`, the least-squares measure of how outlying the predictors are. The
            other columns name the slope that moves most, and give its `estimate`, its value
            `without` the origin, and their difference in standard errors, `shift`.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ gdp + spread", df).influence().head(2).round(2)
                leverage term   tau  estimate  without  shift
        origin
        1974Q1      0.03  gdp  0.05      0.22     0.04   1.57
        1960Q4      0.04  gdp  0.95      0.08     0.19  -1.22
        """
        return self._state.gather(lambda own: influence(own.coefficients, se))

    def glance(self) -> pd.DataFrame:
        """The fit in one row, as R's broom gives, so that many fits stack with `pandas.concat`.

        Returns
        -------
        DataFrame
            The model, its sample, the number of rows whose quantiles cross, and for each quantile
            columns such as ``loss[0.05]`` and ``pseudo_r2[0.05]``. A plain `rq` also has ``aic``
            and ``bic``, which are R's.

        Examples
        --------
        >>> row = tr.rq("gdp_h4 ~ gdp + spread", df, tau=0.05).glance()
        >>> row[["horizon", "nobs", "pseudo_r2[0.05]", "aic[0.05]"]].round(2)
           horizon  nobs  pseudo_r2[0.05]  aic[0.05]
        0        4   198             0.09    1064.67
        """
        return glance(self._state)

    def _whole(self) -> Table:
        return self.summary(max_terms=None)
