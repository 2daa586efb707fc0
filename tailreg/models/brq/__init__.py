"""Bayesian quantile regression."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from tailreg._support.checks import DEFAULT_TAU, suggests_arguments
from tailreg.models.brq._coefficients import PosteriorCoefficients
from tailreg.models.brq._estimator import BayesianQuantileRegression, as_prior
from tailreg.models.brq._fit import BayesianFit
from tailreg.priors import Prior
from tailreg.results._fit import fit_formula
from tailreg.results._formula_model import FormulaModel
from tailreg.results._specify import specify


@suggests_arguments
def brq(
    formula: str,
    data: Any,
    tau: float | Sequence[float] = DEFAULT_TAU,
    *,
    prior: str | Prior = "ridge",
    method: str = "gibbs",
    draws: int = 5000,
    burn: int = 1000,
    chains: int = 1,
    thin: int = 1,
    tol: float = 1e-6,
    max_iter: int = 2000,
    se: str | None = None,
    own_lags: str | Sequence[str] | None = None,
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
) -> BayesianFit:
    """Bayesian quantile regression, with an asymmetric Laplace likelihood and a shrinkage prior.

    Each quantile has its own posterior, and a forecast uses its mean. Columns may outnumber rows.

    Parameters
    ----------
    formula : str
        As for `rq`. The prior shrinks every term but the intercept, so a set enters as plain `X`.
        Each of `powers`, `splines`, `gp` and `tvp` gets a global scale of its own. The effects
        of `fe()` have a flat prior, or with `lam` the Laplace prior that matches `rq`'s penalty.
    data : DataFrame or path
        A row for each period.
    tau : float or sequence of float
        The quantiles, strictly between 0 and 1.
    prior : str or Prior
        "flat", "minnesota", "minnesota-est", "minnesota-gamma", "ridge", "horseshoe",
        "normal-gamma", "lasso", "adaptive-lasso", "elastic-net" or "dirichlet-laplace"; or an
        object from `tailreg.priors`, to set the hyperparameters.
    method : {"gibbs", "vb"}
        Gibbs sampling, or the much faster variational approximation.
    draws : int
        The draws that each chain keeps.
    burn : int
        The sweeps that each chain discards first.
    chains : int
        Chains for each quantile, from different starts.
    thin : int
        Sweeps for each draw that is kept.
    tol : float
        Variational Bayes stops when a round changes no variance by more than this share.
    max_iter : int
        Variational Bayes warns and stops after this many rounds.
    se : {"posterior", "sandwich", "hac", "boot"}, optional
        The uncertainty to report: the posterior's own, or its correction by Yang, Wang and He
        (2016), which needs fewer columns than rows. "hac" adds a long-run variance, as "sandwich"
        does beyond horizon 1. "boot" passes `rq`'s bootstrap through the prior, and covers best in
        the tails. With fewer columns than rows, the default is "boot" for a country panel and "hac"
        beyond horizon 1. Otherwise it is "posterior".
    own_lags : str or sequence of str, optional
        The series or terms that a Minnesota prior shrinks less, each with its lags. By default,
        the target's own series. Other priors treat all terms alike.
    horizon : int, optional
        The horizon of a ready-made target.
    subset : optional
        The origins to train on, as for `rq`.
    context : mapping, optional
        Objects that the formula names, besides the caller's variables.
    clip : float, optional
        Winsorise a predictor set's columns at this many standard deviations of the training rows.
    seed : int
        The same seed gives the same numbers, whatever `n_jobs` and the other quantiles are.
    n_jobs : int, optional
        Cores for quantiles and chains; -1 is all. By default long work uses all.
    unit, pool, trading_days, exclude, as_of
        As for `rq`.

    Returns
    -------
    BayesianFit
        A `Fit` that also has `draws`, `diagnostics()`, `shrinkage` and `sparsify()`.

    Warns
    -----
    MixingWarning
        If a coefficient or the scale has R-hat over 1.1 or under 30 effective draws. A backtest
        keeps no draws, so it is not checked.
    ConvergenceWarning
        If variational Bayes stops at `max_iter`.

    References
    ----------
    Carriero, Clark and Marcellino (2022); Kohns and Szendrei (2021); Prüser and Huber (2024).

    Examples
    --------
    >>> fit = tr.brq("gdp_h1 ~ gdp + spread + X", df, [0.1, 0.5, 0.9], prior="horseshoe")
    >>> fit.forecast().round()
    tau     0.1  0.5  0.9
    origin
    2009Q3  2.0  5.0  6.0
    >>> quick = tr.brq("gdp_h1 ~ gdp + X + splines(X)", df, [0.1, 0.5, 0.9], method="vb")
    >>> quick.forecast().round(1)
    tau     0.1  0.5  0.9
    origin
    2009Q3  2.7  4.7  6.3
    """
    estimator = BayesianQuantileRegression(
        as_prior(prior), method, draws, burn, chains, thin, tol, max_iter, se, own_lags
    )
    spec = specify(
        formula, data, tau, estimator,
        horizon=horizon, subset=subset, context=context, clip=clip, seed=seed,
        unit=unit, trading_days=trading_days, exclude=exclude, as_of=as_of,
    )  # fmt: skip
    return fit_formula(FormulaModel(spec, PosteriorCoefficients, BayesianFit), pool, n_jobs)
