"""Combine fits, or backtests, of one target."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

from tailreg._support.checks import by_name, listing, switch
from tailreg._support.facade import unwrap, wrap
from tailreg.backtest._backtest import Backtest
from tailreg.backtest._combination import Weighting, combined
from tailreg.errors import ArgumentError
from tailreg.models.combination._model import CombinedFitted, CombinedModel
from tailreg.results._fit import Fit


def combine(
    backtests: Any,
    weights: Any = "equal",
    *,
    window: int | None = None,
    rearrange: bool = True,
    start: Any = None,
) -> Any:
    """Combine models of one target, quantile by quantile.

    Parameters
    ----------
    backtests : dict or list of Fit, or of Backtest
        They are combined on the origins and quantiles that all share, the latest included, so
        `forecast()` of the result is a live forecast.
    weights : {"equal", "median", "score"}, list or dict
        ``"score"`` weights each model by the inverse of its mean quantile score at that quantile,
        over the outcomes known at the origin; until ten are known, weights are equal. Numbers
        are fixed weights, and are scaled to sum to one.
    window : int, optional
        For ``"score"``: the periods of past scores to use. By default, all.
    rearrange : bool
        For backtests: sort the combined quantiles at each origin.
    start : date, optional
        For ``"score"``: the first origin whose score counts. For fits the default is that of
        `Fit.calibrate`, and for backtests their first.

    Returns
    -------
    Fit or Backtest
        The kind that was given. Its `tuning` holds each model's weight.

    Examples
    --------
    >>> fits = {x: tr.rq(f"gdp_h4 ~ {x}", df, [0.05, 0.5]) for x in ("gdp", "spread")}
    >>> tr.combine(fits, weights="score").tuning.round(2)
    tau            0.05  0.50
    choice
    weight:gdp     0.55  0.52
    weight:spread  0.45  0.48
    >>> tr.combine([fit.backtest("1990Q1") for fit in fits.values()]).nobs
    75
    """
    given, rearrange = by_name(backtests, "backtests"), switch(rearrange, "rearrange")
    kind = _common_kind(given)
    weighting = Weighting.of(weights, window, start, list(given))
    members = {str(name): unwrap(model) for name, model in given.items()}
    if kind is Backtest:
        return wrap(Backtest, combined(members, weighting, start).sorted(rearrange))
    if not rearrange:
        raise ArgumentError("For fits, pass rearrange=False to predict() or backtest() instead.")
    model = CombinedModel({name: fit.model for name, fit in members.items()}, weighting, start)
    jobs = {fit.n_jobs for fit in members.values()}
    return wrap(Fit, CombinedFitted(model, members, jobs.pop() if len(jobs) == 1 else None))


def _common_kind(models: Mapping[Hashable, Any]) -> type:
    for kind in (Fit, Backtest):
        if all(isinstance(model, kind) for model in models.values()):
            return kind
    for name, model in models.items():
        if not isinstance(model, Fit | Backtest):
            raise ArgumentError(
                f"{name} is a {type(model).__name__}, and combine takes fits or backtests. For "
                "outside forecasts, use Backtest.from_frame(...)."
            )
    fits = [name for name, model in models.items() if isinstance(model, Fit)]
    raise ArgumentError(
        f"combine takes all fits or all backtests, and only {listing(fits)} is a fit. Pass "
        "fit.backtest(start) in its place."
    )
