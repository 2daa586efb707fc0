"""The default forecaster."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from tailreg._support.checks import DEFAULT_TAU, suggests_arguments
from tailreg.models.auto._estimator import Adaptive
from tailreg.models.auto._fit import AutoFit, AutoModel
from tailreg.models.auto._formula import completed
from tailreg.results._fit import fit_formula
from tailreg.results._specify import specify


@suggests_arguments
def auto(
    formula: str,
    data: Any,
    tau: float | Sequence[float] = DEFAULT_TAU,
    *,
    donors: Any = None,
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
) -> AutoFit:
    """The default forecaster: one recipe for any series, with nothing to tune.

    It follows the series' own mean and volatility, bounds outliers, and learns from its past
    forecast errors how the indicators move the location and the scale, and what shape the tails
    have. Its quantiles never cross. The units of a country panel learn from each other, and so do
    the series of `compare_panel`.

    Parameters
    ----------
    formula : str
        The target and up to 20 indicators, such as ``"gdp_h4 ~ nfci"``, or ``"gdp_h4 ~ 1"``. The
        series' own past is implied, and shows in the fit's formula as ``history(gdp)``.
    data : DataFrame or path
        As for `rq`.
    tau : float or sequence of float
        The quantile levels.
    donors : DataFrame, Series or Vintages, optional
        Other series to learn from, joined by date. They may have gaps and any units, and should be
        of the series' kind: growth rates for a growth rate.
    horizon, subset, context, clip, seed, n_jobs, unit, pool, trading_days, exclude, as_of
        As for `rq`. Nothing is simulated, so the seed reaches only the formula's terms.

    Returns
    -------
    AutoFit

    Examples
    --------
    >>> fit = tr.auto("gdp_h4 ~ spread", df, tau=[0.05, 0.5, 0.95], donors=X)
    >>> fit.forecast().round(1).to_numpy().tolist()
    [[-1.4, 2.4, 6.1]]
    """
    spec = specify(
        formula, data, tau, Adaptive(donors),
        horizon=horizon, subset=subset, context=context, clip=clip, seed=seed,
        unit=unit, trading_days=trading_days, exclude=exclude, as_of=as_of,
    )  # fmt: skip
    return fit_formula(AutoModel(completed(spec), public=AutoFit), pool, n_jobs)
