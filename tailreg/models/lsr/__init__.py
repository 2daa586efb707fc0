"""Location-scale regression."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from tailreg._support.checks import DEFAULT_TAU, suggests_arguments
from tailreg.models.lsr._estimator import LocationScale
from tailreg.models.lsr._fit import LocationScaleCoefficients, LocationScaleFit
from tailreg.results._fit import fit_formula
from tailreg.results._formula_model import FormulaModel
from tailreg.results._specify import specify


@suggests_arguments
def lsr(
    formula: str,
    data: Any,
    tau: float | Sequence[float] = DEFAULT_TAU,
    *,
    garch: bool = True,
    method: str = "two-step",
    maximum: str = "highest",
    se: str | None = None,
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
) -> LocationScaleFit:
    """Location-scale regression, with a GARCH recursion for direct forecasts.

    The target is ``x'β + exp(s'γ)·√v·Z``, with ``v[t] = (1-a-b) + a·e[t-h]² + b·v[t-1]`` and `e`
    the residual over ``exp(s'γ)``. The quantiles of Z are those of the standardised residuals.

    Parameters
    ----------
    formula : str
        ``"target ~ location | scale"``. Without a ``|`` the scale is a constant, so
        ``"y_h1 ~ y"`` is an AR-GARCH model. Terms that differ with the quantile are refused.
        Either part may have ``fe(unit)``. Pooled units each have their own v, and share a and b.
    data : DataFrame or path
    tau : float or sequence of float
        Quantile levels.
    garch : bool
        If False, v is 1.
    method : {"two-step", "joint"}
        Least squares for β and then Gaussian quasi-likelihood for the rest, or quasi-likelihood
        for all at once.
    maximum : {"highest", "followed"}
        The quasi-likelihood often has several maxima. By default each window takes the highest
        that several starts reach. ``"followed"`` climbs from the best point of a grid, and a
        backtest then follows that maximum from origin to origin, as Brownlees, Pavanello and Souza
        do. It reads no future, but its forecasts depend on where the backtest starts.
    se : {"robust", "hac", "jackknife"}, optional
        The quasi-likelihood sandwich; the same with a long-run variance, the default beyond horizon
        1; or refits without each block of dates. The last covers best when targets overlap, and is
        the default for a country panel.
    weights, half_life
        As for `rq`. They weight the likelihood and the quantiles of Z, and leave v as it is.
    horizon : int, optional
        The horizon of a ready-made target.
    subset : optional
        The origins to fit. The recursion passes over the others as over missing periods.
    context : mapping, optional
        Where to look up names that are not in the data.
    clip : float, optional
        Winsorise a predictor set's columns at this many in-window standard deviations.
    seed : int
        For terms that draw random numbers; the estimator draws none.
    n_jobs : int, optional
        Workers for a backtest.
    unit, pool, trading_days, exclude, as_of
        As for `rq`.

    Returns
    -------
    Fit
        `params` has rows (part, term). The fit also has `location`, `scale`, `volatility`,
        `std_resid` and `llf`, and ``density("residual")``.

    References
    ----------
    Brownlees, Pavanello and Souza (2026), section 2.2.

    Examples
    --------
    >>> fit = tr.lsr("gdp_h4 ~ gdp + spread | spread", df)
    >>> fit.params.loc["scale"].round(2)
               estimate
    term
    Intercept      0.59
    spread         0.25
    >>> fit.forecast().round(1)
    tau     0.05  0.25  0.50  0.75  0.95
    origin
    2009Q3  -3.6   1.4   3.2   5.1   7.5
    """
    spec = specify(
        formula, data, tau, LocationScale(garch, method, maximum, se),
        horizon=horizon, subset=subset, context=context, clip=clip, seed=seed,
        unit=unit, trading_days=trading_days, exclude=exclude, as_of=as_of,
        weights=weights, half_life=half_life,
    )  # fmt: skip
    return fit_formula(
        FormulaModel(spec, LocationScaleCoefficients, LocationScaleFit), pool, n_jobs
    )
