"""Regression with stochastic volatility."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from tailreg._support.checks import DEFAULT_TAU, suggests_arguments
from tailreg.models.sv._estimator import StochasticVolatility
from tailreg.models.sv._fit import StochasticVolatilityCoefficients, StochasticVolatilityFit
from tailreg.results._fit import fit_formula
from tailreg.results._formula_model import FormulaModel
from tailreg.results._specify import specify


@suggests_arguments
def sv(
    formula: str,
    data: Any,
    tau: float | Sequence[float] = DEFAULT_TAU,
    *,
    draws: int = 5000,
    burn: int = 1000,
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
) -> StochasticVolatilityFit:
    """A Bayesian regression whose log error variance is a stationary AR(1).

    Quantiles are those of the predictive mixture of normals, with the log variance carried h
    periods past the last known residual.

    Parameters
    ----------
    formula : str
        ``"y_h3 ~ lag(y, 0:3)"`` is AR-SV, and with ``+ pc(X, 5)`` it is FAR-SV. Terms that differ
        with the quantile are refused.
    data : DataFrame or path
    tau : float or sequence of float
        Quantile levels.
    draws, burn : int
        The Gibbs sweeps to keep, and those to discard before them.
    horizon : int, optional
        The horizon of a ready-made target.
    subset : optional
        The origins to fit. The log variance runs on through the others, unobserved.
    context : mapping, optional
        Where to look up names that are not in the data.
    clip : float, optional
        Winsorise a predictor set's columns at this many in-window standard deviations.
    seed : int
        With the origin, it fixes the draws.
    n_jobs : int, optional
        Workers for a backtest.
    unit, pool, trading_days, exclude, as_of
        As for `rq`.

    Returns
    -------
    Fit
        `params` has rows (part, term). The fit also has `location`, `volatility`,
        `smoothed_volatility`, `draws` and `diagnostics()`.

    References
    ----------
    Manzan (2015), equations 6 and 7.

    Examples
    --------
    >>> fit = tr.sv("gdp_h1 ~ gdp + pc(X, 2)", df, draws=2000)
    >>> fit.forecast().round()
    tau     0.05  0.25  0.50  0.75  0.95
    origin
    2009Q3  -2.0   1.0   3.0   5.0   8.0
    """
    spec = specify(
        formula, data, tau, StochasticVolatility(draws, burn),
        horizon=horizon, subset=subset, context=context, clip=clip, seed=seed,
        unit=unit, trading_days=trading_days, exclude=exclude, as_of=as_of,
    )  # fmt: skip
    return fit_formula(
        FormulaModel(spec, StochasticVolatilityCoefficients, StochasticVolatilityFit), pool, n_jobs
    )
