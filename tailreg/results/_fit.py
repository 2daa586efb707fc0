"""A fitted model, and the forecasts and risk analysis that come from it."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tailreg._support.checks import suggestion, switch
from tailreg._support.facade import wrap
from tailreg._support.notices import once_each
from tailreg._support.parallel import checked_jobs
from tailreg._support.types import Floats
from tailreg.backtest._backtest import Backtest
from tailreg.backtest._calibration import CAUTION
from tailreg.formula._outcomes import checked_release
from tailreg.results import _learned
from tailreg.results._calibrated import CalibratedFitted, CalibratedModel
from tailreg.results._fit_report import FitReport
from tailreg.results._formula_model import FormulaModel, pooled_or_not
from tailreg.results._model import BacktestOptions, Fitted
from tailreg.results._sample import pseudo_r2, summed_loss

# What users of R and statsmodels reach for, and ours.
_OTHERS_MEMBERS = {
    **dict.fromkeys(("coef", "coef_", "coefs", "coefficients", "beta"), "params"),
    **dict.fromkeys(("se", "std_errors", "stderr"), "bse"),
    **dict.fromkeys(("confint", "ci"), "conf_int"),
    **dict.fromkeys(("tvalues", "tstats"), "tidy"),
    **dict.fromkeys(("prsquared", "rsquared"), "pseudo_r2"),
    "fitted": "fittedvalues",
    "residuals": "resid",
    "irf": "qirf",
}


class Fit(FitReport):
    """A fitted model. `rq`, `brq`, `lsr`, `sv`, `external`, `combine` and `calibrate` return one.

    It prints as its summary, keeps its own copy of the data, and can be pickled. Asking for what a
    model lacks, such as a forest's coefficients, raises `NotAvailableError`.

    Examples
    --------
    >>> fit = tr.rq("gdp_h4 ~ gdp + spread", df)
    >>> fit.forecast().round(2)
    tau     0.05  0.25  0.50  0.75  0.95
    origin
    2009Q3  -2.3   1.8   3.3  4.32  6.99
    """

    _source = "A Fit comes from a model function, such as tr.rq(formula, data)."

    @property
    def loss(self) -> pd.Series:
        """The check loss summed over the training rows, by quantile.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ gdp + spread", df).loss.index.tolist()
        [0.05, 0.25, 0.5, 0.75, 0.95]
        """
        return self._in_sample(summed_loss, "loss")

    @property
    def pseudo_r2(self) -> pd.Series:
        """One less `loss` over the loss of a constant quantile (Koenker and Machado, 1999).

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ gdp + spread", df).pseudo_r2.round(2).to_dict()
        {0.05: 0.09, 0.25: 0.05, 0.5: 0.05, 0.75: 0.03, 0.95: 0.03}
        """
        return self._in_sample(pseudo_r2, "pseudo_r2")

    @property
    def factors(self) -> pd.DataFrame:
        """The learned factors, origins by factors; no columns if the formula has none.

        If one differs with the quantile, as `pqr_factor` does, the columns are (factor, tau).

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ pc(X, 2)", df).factors.tail(2).round(2)
        factor  pc(X, 2)[1]  pc(X, 2)[2]
        origin
        2009Q2        -0.73        -0.61
        2009Q3        -1.46         0.47
        """
        return self._state.gather(lambda own: _learned.factors(own.solution))

    @property
    def loadings(self) -> pd.DataFrame:
        """Each predictor set column's loading on each factor, with the columns of `factors`.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ pc(X, 2)", df).loadings.head(2).round(2)
        factor    pc(X, 2)[1]  pc(X, 2)[2]
        column
        realcons         0.22         0.79
        realinv          0.44         0.41
        """
        return self._state.gather(lambda own: _learned.loadings(own.solution))

    @property
    def selected(self) -> pd.DataFrame:
        """Whether a selecting term kept each candidate: booleans, columns by quantiles.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ gdp + lasso(X)", df).selected.sum().to_dict()
        {0.05: 0, 0.25: 1, 0.5: 1, 0.75: 0, 0.95: 0}
        """
        return self._state.gather(lambda own: _learned.selected(own.solution))

    @property
    def tuning(self) -> pd.DataFrame:
        """The penalties, lag orders and other choices made in fitting, by quantile.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ ar(gdp, 4)", df).tuning
        tau                  0.05  0.25  0.50  0.75  0.95
        choice
        order of ar(gdp, 4)   2.0   2.0   1.0   1.0   1.0
        """
        return self._state.gather(_tuning)

    @property
    def unit_effects(self) -> pd.DataFrame:
        """The intercepts that `fe()` absorbed: its levels by quantiles.

        With `lam`, they are distances from the common intercept in `params`.

        Examples
        --------
        >>> long = tr.stack(y=df[["gdp", "infl"]])
        >>> tr.rq("y_h1 ~ y + fe(unit)", long, [0.05, 0.5]).unit_effects.round(2)
        tau   0.05  0.50
        unit
        gdp  -4.44  1.83
        infl -0.82  2.13
        """
        return self._state.unit_effects()

    def update(self, formula: str | None = None, **changes: Any) -> Fit:
        """Refit with a changed formula or changed arguments, as R's update() does.

        Parameters
        ----------
        formula : str, optional
            A `.` stands for the same side of the old formula.
        **changes
            Any argument of the function that made the fit. `horizon` rebuilds the target.

        Returns
        -------
        Fit
            The refitted model. This one is left as it is.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ gdp", df, 0.1).update(". ~ . + spread", horizon=8).params.round(2)
        tau         0.1
        term
        Intercept  2.00
        gdp       -0.06
        spread    -0.91
        """
        model = self._state.model.updated(formula, changes)
        return _public(model.fit(changes.get("n_jobs", self._state.n_jobs)))

    def backtest(
        self,
        start: Any,
        end: Any = None,
        window: int | None = None,
        rearrange: bool = True,
        n_jobs: int | None = None,
        progress: bool | None = None,
        *,
        release: int | str = "latest",
    ) -> Backtest:
        """Refit at each origin with only what was known there, and forecast.

        Parameters
        ----------
        start, end : date
            The first and the last origin; by default the last is the latest.
        window : int, optional
            The periods in a rolling window. By default the window expands.
        rearrange : bool
            Sort each origin's quantiles.
        n_jobs : int, optional
            The number of cores, -1 for all. By default, all join in once a run looks long.
        progress : bool, optional
            Show a bar. By default only on long runs in a terminal or notebook.
        release : int or "latest"
            For a target with vintages: each outcome is taken from the nth vintage that holds its
            last period. The forecasts do not depend on it.

        Returns
        -------
        Backtest

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ gdp + spread", df).backtest("2008Q2", "2008Q4").quantiles.round(2)
        tau     0.05  0.25  0.50  0.75  0.95
        origin
        2008Q2 -1.48  1.85  3.08  4.32  6.89
        2008Q3 -1.96  1.12  2.25  3.65  6.67
        2008Q4 -5.43  0.52  2.09  3.27  7.31
        """
        n_jobs = self._state.n_jobs if n_jobs is None else checked_jobs(n_jobs)
        rearrange, nth = switch(rearrange, "rearrange"), checked_release(release)
        options = BacktestOptions(start, end, window, rearrange, n_jobs, progress, release=nth)
        with once_each():
            return wrap(Backtest, self._state.model.plan(options).run())

    def calibrate(
        self, window: int | str | None = "auto", caution: float = CAUTION, *, start: Any = None
    ) -> Fit:
        """The model with each quantile shifted by the errors of its own backtest.

        The shifts are those of `Backtest.calibrate`. The live forecast and `predict` take the
        latest ones, and a backtest of the result takes those known at each origin.

        Parameters
        ----------
        window, caution
            As in `Backtest.calibrate`.
        start : date, optional
            The first origin whose error counts. By default, the first with 30 training rows, and
            with twice as many as the model needs.

        Returns
        -------
        Fit
            Its `tuning` holds the shifts.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ gdp + spread", df, [0.05, 0.5]).calibrate().tuning.round(2)
        tau     0.05  0.50
        choice
        shift   1.23 -0.46
        """
        model = CalibratedModel(self._state.model, window, caution, start)
        return wrap(Fit, CalibratedFitted(model, self._state))

    def _in_sample(self, statistic: Callable[..., Floats], name: str) -> pd.Series:
        fitted = self._state.fittedvalues
        y = self._state.actual[fitted.index].to_numpy()
        values = statistic(y, fitted.to_numpy(), self.tau, self._state.row_weights)
        return pd.Series(values, fitted.columns, name=name)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            member = getattr(type(self), name, None)
            if isinstance(member, property):
                return member.fget(self)  # It raised NotAvailableError, whose message says why.
            ours = [member for member in dir(type(self)) if not member.startswith("_")]
            hint = suggestion(_OTHERS_MEMBERS.get(name, name), ours)
            raise AttributeError(f"A {type(self).__name__} has no {name!r}.{hint}")


def fit_formula(model: FormulaModel, pool: Any, n_jobs: int | None) -> Any:
    """What a model function returns."""
    return _public(pooled_or_not(model, pool).fit(n_jobs))


def _public(fitted: Fitted) -> Fit:
    return wrap(fitted.model.public or Fit, fitted)


def _tuning(fitted: Fitted) -> pd.DataFrame:
    chosen, tau = fitted.tuning, fitted.tau
    values = np.array(list(chosen.values()), dtype=float).reshape(len(chosen), len(tau))
    return pd.DataFrame(values, pd.Index(list(chosen), name="choice"), pd.Index(tau, name="tau"))
