"""Quantile regressors from other libraries."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np

from tailreg._support.checks import DEFAULT_TAU, suggests_arguments
from tailreg._support.streams import stream
from tailreg._support.types import Floats
from tailreg.errors import EstimationError
from tailreg.models.external._estimator import External, ExternalEstimate, predict_quantiles
from tailreg.results._fit import Fit, fit_formula
from tailreg.results._formula_model import FormulaModel
from tailreg.results._specify import specify


class ExternalFit(Fit):
    """An outside estimator, fitted behind a formula. `external` returns one.

    It has all of `Fit` but coefficients, their errors and contributions.

    Examples
    --------
    >>> from quantile_forest import RandomForestQuantileRegressor
    >>> fit = tr.external("gdp_h1 ~ gdp + spread", df, RandomForestQuantileRegressor(20))
    >>> hasattr(fit, "params"), fit.nobs
    (False, 201)
    """

    @property
    def estimators(self) -> dict[float, Any]:
        """The fitted estimator behind each quantile.

        Its features are the formula's columns in order, without the intercept.

        Examples
        --------
        >>> from sklearn.linear_model import QuantileRegressor
        >>> def regressor(tau):
        ...     return QuantileRegressor(quantile=tau, alpha=0)
        >>> fit = tr.external("gdp_h1 ~ spread", df, regressor)
        >>> fit.estimators[0.05].coef_.round(2)
        array([-4.45])
        """
        found = {}
        for piece in self._state.solution.pieces:
            estimate = cast(ExternalEstimate, piece.estimate)
            for j, level in enumerate(estimate.tau.tolist()):
                found[level] = estimate.fitted[0 if estimate.is_joint else j]
        return found


@suggests_arguments
def external(
    formula: str,
    data: Any,
    estimator: Any,
    tau: float | Sequence[float] = DEFAULT_TAU,
    *,
    weights: Any = None,
    half_life: float | None = None,
    horizon: int | None = None,
    subset: Any = None,
    context: Mapping[str, Any] | None = None,
    clip: float | None = None,
    seed: int = 0,
    n_jobs: int | None = None,
    unit: str | None = None,
    pool: bool = True,
    trading_days: bool = False,
    exclude: Any = None,
    as_of: Any = None,
) -> ExternalFit:
    """Fit a scikit-learn quantile regressor, or a quantile forest, behind a formula.

    Each window gets a fresh clone, and the formula's columns as an array.

    Parameters
    ----------
    formula, data
        As for `rq`. Learned terms such as ``pc(X, 3)`` are learned anew in each window. The
        effects of ``fe()`` are those of `rq`, and the estimator fits the target less them.
    estimator : callable or estimator
        A function from a level to an object with ``fit(X, y)`` and ``predict(X)``; or one object
        with ``fit(X, y)`` and ``predict(X, quantiles=[...])``.
    tau : float or sequence of float
        The quantile levels.
    weights, half_life
        As for `rq`. The estimator's ``fit`` gets them as ``sample_weight``, with a mean of one.
    horizon, subset, context, clip, n_jobs
        As for `rq`.
    seed : int
        With the origin, it sets every `random_state` that the estimator leaves at None.
    unit, pool, trading_days, exclude, as_of
        As for `rq`.

    Returns
    -------
    ExternalFit

    Raises
    ------
    EstimationError
        If the estimator fails, or does not return a finite number for each row and quantile.

    Examples
    --------
    >>> from sklearn.linear_model import QuantileRegressor
    >>> def regressor(tau):
    ...     return QuantileRegressor(quantile=tau, alpha=0.01)
    >>> tr.external("gdp_h4 ~ gdp + pc(X)", df, regressor, [0.05, 0.5]).forecast().round(2)
    tau     0.05  0.50
    origin
    2009Q3 -1.53  3.63
    """
    spec = specify(
        formula, data, tau, External(estimator),
        horizon=horizon, subset=subset, context=context, clip=clip, seed=seed,
        unit=unit, trading_days=trading_days, exclude=exclude, as_of=as_of,
        weights=weights, half_life=half_life,
    )  # fmt: skip
    return fit_formula(FormulaModel(spec, None, ExternalFit), pool, n_jobs)


def check_estimator(estimator: Any) -> None:
    """Try an estimator on simulated data, and raise unless `external` can rely on it.

    It must fit and predict, repeat itself under one seed, predict each row without regard to the
    others, and give higher values at higher levels.

    Parameters
    ----------
    estimator : callable or estimator
        As for `external`.

    Raises
    ------
    EstimationError
        It names the first check that fails.

    Examples
    --------
    >>> from sklearn.linear_model import LinearRegression, QuantileRegressor
    >>> tr.check_estimator(lambda tau: QuantileRegressor(quantile=tau))
    >>> tr.check_estimator(lambda tau: LinearRegression())
    Traceback (most recent call last):
    tailreg.errors.EstimationError: LinearRegression's 90% quantile is not above its 10% quantile...
    """
    adapter, tau = External(estimator), np.array([0.1, 0.9])
    noise, *columns = stream(0).standard_normal((3, 240))
    X, y = np.column_stack(columns), columns[0] + noise
    first, second = (adapter.fit_arrays(X[:200], y[:200], tau, seed=1) for _ in range(2))

    def predicted(fitted: tuple[Any, ...], rows: Floats) -> Floats:
        return predict_quantiles(fitted, rows, tau, adapter.is_joint)

    quantiles, name = predicted(first, X[200:]), adapter.title
    if not np.allclose(quantiles, predicted(second, X[200:])):
        raise EstimationError(
            f"{name} gives other forecasts when it is fitted again, so backtests cannot be "
            "repeated. Let it draw all its random numbers from a random_state parameter."
        )
    if not np.allclose(quantiles[:5], np.vstack([predicted(first, x[None]) for x in X[200:205]])):
        raise EstimationError(
            f"{name}'s forecast for one row depends on the other rows that it is given. Learn "
            "every mean and scale in fit(), not in predict()."
        )
    if np.diff(quantiles).mean() <= 0:
        raise EstimationError(
            f"{name}'s 90% quantile is not above its 10% quantile. Pass tau on to it, as in "
            "lambda tau: QuantileRegressor(quantile=tau)."
        )
