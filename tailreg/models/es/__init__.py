"""Expected-shortfall regression."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from tailreg._support.checks import suggests_arguments
from tailreg._support.facade import unwrap, wrap
from tailreg.models.es._coefficients import ShortfallCoefficients
from tailreg.models.es._estimator import ShortfallRegression
from tailreg.models.es._fit import ShortfallFit
from tailreg.models.rq._errors import RESAMPLES
from tailreg.results._fit import fit_formula
from tailreg.results._formula_model import FormulaModel
from tailreg.results._specify import specify


@suggests_arguments
def es(
    formula: str,
    data: Any,
    tau: float | Sequence[float] = 0.05,
    *,
    se: str | None = None,
    cluster: str | None = None,
    n_boot: int = RESAMPLES,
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
) -> ShortfallFit:
    """Expected-shortfall regression: a quantile, and the mean of the outcomes beyond it.

    The quantile q is that of `rq`. The shortfall is least squares of ``q + (y - q)·1{y ≤ q}/τ`` on
    the same columns, and likewise in the upper tail. A prediction is kept at or beyond q.

    Parameters
    ----------
    formula : str
        As in `rq`, but without `ridge`, `lasso`, `enet` or `each`.
    data : DataFrame or path
        As in `rq`.
    tau : float or sequence of float
        The quantile levels. 0.05 gives the mean of the lowest 5% of outcomes, and a level above
        one half the upper tail: 0.95 gives the mean of the highest 5%.
    se : str, optional
        The standard errors of the quantile's coefficients, as in `rq`. Those of the shortfall
        always come from a jackknife over blocks of periods, which allows for overlapping targets.
    cluster : str, optional
        As in `rq`. The shortfall's jackknife then drops whole clusters instead of periods.
    n_boot : int
        The number of resamples for the quantile's errors.
    weights, half_life : optional
        As in `rq`. They apply to both steps.
    horizon, subset, context, clip, seed, n_jobs, unit, pool, trading_days, exclude, as_of
        As in `rq`.

    Returns
    -------
    ShortfallFit
        A `Fit` that also has `shortfall()` and `forecast_shortfall()`. Its `params` has rows
        (part, term), with the parts "quantile" and "shortfall".

    References
    ----------
    Barendse, S. (2020). Efficiently weighted estimation of tail and interquantile expectations.
    Tinbergen Institute Discussion Paper 2017-034/III.

    He, X., Tan, K. M. and Zhou, W.-X. (2023). Robust estimation and inference for expected
    shortfall regression with many regressors. Journal of the Royal Statistical Society B 85.

    Examples
    --------
    >>> fit = tr.es("gdp_h1 ~ gdp", df, tau=0.1)
    >>> fit.params.round(2)
    tau                   0.1
    part      term
    quantile  Intercept -3.01
              gdp        0.45
    shortfall Intercept -4.66
              gdp        0.42
    """
    spec = specify(
        formula, data, tau, ShortfallRegression(se, cluster=cluster, n_boot=n_boot),
        horizon=horizon, subset=subset, context=context, clip=clip, seed=seed,
        unit=unit, trading_days=trading_days, exclude=exclude, as_of=as_of,
        weights=weights, half_life=half_life,
    )  # fmt: skip
    fit = fit_formula(FormulaModel(spec, ShortfallCoefficients, ShortfallFit), pool, n_jobs)
    return wrap(ShortfallFit, unwrap(fit))
