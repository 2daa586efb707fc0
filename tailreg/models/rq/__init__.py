"""Quantile regression."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from tailreg._support.checks import DEFAULT_TAU, suggests_arguments
from tailreg.models.rq._coefficients import QuantileCoefficients
from tailreg.models.rq._errors import RESAMPLES
from tailreg.models.rq._estimator import QuantileRegression
from tailreg.results._fit import Fit, fit_formula
from tailreg.results._formula_model import FormulaModel
from tailreg.results._specify import specify


@suggests_arguments
def rq(
    formula: str,
    data: Any,
    tau: float | Sequence[float] = DEFAULT_TAU,
    *,
    se: str | None = None,
    cluster: str | None = None,
    n_boot: int = RESAMPLES,
    weights: Any = None,
    half_life: float | None = None,
    noncrossing: bool = False,
    extrapolate: bool | float = False,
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
) -> Fit:
    """Quantile regression, solved exactly.

    Parameters
    ----------
    formula : str
        Such as ``"gdp_h4 ~ gdp + nfci + pc(X, 2)"``. A row is a forecast origin t: terms on the
        right are dated t or earlier, and `gdp_h4` is the mean of gdp over t+1..t+4. A formula is
        code, so never run one from a stranger.
    data : DataFrame or path
        A pandas or polars frame, or a file for `read`. Dates come from the index or a date column;
        integers count as consecutive periods.
    tau : float or sequence of float
        The quantile levels.
    se : {"iid", "nid", "ker", "rank", "hac", "boot", "cluster", "extreme"}, optional
        The standard errors. The first four are those of R's quantreg, and assume independent rows.
        "hac" and "boot", a block bootstrap, allow for overlapping targets and for shocks that units
        share. "extreme" is for far tails; it and "rank" give intervals only. The default is "boot",
        but "nid" for one series at horizon 0, and a sandwich for a very large model.
    cluster : str, optional
        The column whose groups of rows may have correlated errors, or "period". It makes "cluster"
        the default, and "boot" draw whole clusters. For a country panel the default is "unit".
    n_boot : int
        The number of resamples for "boot" and "extreme".
    weights : str or Series, optional
        A weight of zero or more for each row: a column's name, or a Series dated by origin. Only
        their ratios matter, and zero leaves a row out.
    half_life : float, optional
        Discount old rows, so that a row's weight halves with every so many periods of age.
    noncrossing : bool
        Fit all quantiles jointly, so that they are in order wherever each column is within its
        training range (Bondell, Reich and Wang 2010).
    extrapolate : bool or float
        Extrapolate the quantiles beyond this level, in either tail, with a Pareto tail fitted to
        the rows beyond it. True means 0.1. It is for levels such as 0.01, which few rows reach.
    horizon : int, optional
        Declares the horizon of a ready-made target.
    subset : slice, mask, list of dates or str, optional
        The origins that train the model. Lags are built before it applies.
    context : dict, optional
        Objects that the formula names. They are looked up in `data`, here, then in your scope.
    clip : float, optional
        Winsorise a predictor set's columns at this many in-window standard deviations.
    seed : int
        For the bootstrap and other simulation.
    n_jobs : int, optional
        The number of cores for long work, -1 for all. It never changes the numbers.
    unit : str, optional
        The column that names each row's country. An index (unit, period) needs no argument.
    pool : bool
        For a country panel: False fits each unit alone, and gives `params` a level of units.
    trading_days : bool
        For daily data: count only the days that have data, so that a holiday is no gap.
    exclude : pair of dates, or list of pairs, optional
        Dates of the data, such as ``("2020Q1", "2020Q4")``. No row trains whose target or terms
        read them. Forecasts are still made from every origin.
    as_of : str, optional
        The time from the end of an origin to its forecast date, such as "80D". By default that date
        is the day on which the target's value for the origin is first published.

    Returns
    -------
    Fit

    References
    ----------
    Koenker, R. and Bassett, G. (1978). Regression quantiles. Econometrica 46, 33-50.

    Examples
    --------
    >>> fit = tr.rq("gdp_h4 ~ gdp + spread + pc(X)", df, tau=[0.05, 0.5, 0.95])
    >>> fit.params.round(2)
    tau        0.05  0.50  0.95
    term
    Intercept  0.24  2.18  6.64
    gdp        0.24  0.27  0.16
    spread    -2.25  0.22 -0.43
    pc(X)     -0.40 -0.46 -0.55
    >>> fit.forecast().round(2)
    tau     0.05  0.50  0.95
    origin
    2009Q3 -1.64   3.9  7.28
    """
    estimator = QuantileRegression(
        se, noncrossing=noncrossing, extrapolate=extrapolate, cluster=cluster, n_boot=n_boot
    )
    spec = specify(
        formula, data, tau, estimator,
        horizon=horizon, subset=subset, context=context, clip=clip, seed=seed,
        unit=unit, trading_days=trading_days, exclude=exclude, as_of=as_of,
        weights=weights, half_life=half_life,
    )  # fmt: skip
    return fit_formula(FormulaModel(spec, QuantileCoefficients, Fit), pool, n_jobs)
