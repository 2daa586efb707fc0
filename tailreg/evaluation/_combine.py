"""Combine the quantiles of several backtests."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import listing, one_of, positive_number, whole_number
from tailreg._support.types import Floats
from tailreg.errors import ArgumentError
from tailreg.evaluation._backtest import Backtest
from tailreg.evaluation._entrants import by_name
from tailreg.evaluation._forecasts import Forecasts, shared
from tailreg.evaluation._record import Provenance, Record
from tailreg.evaluation._scores import quantile_scores

_RULES = {"equal": "Mean", "median": "Median", "score": "Score-weighted mean"}
# Weights stay equal until this many outcomes are known.
_FEWEST_SCORED = 10


def combine(
    backtests: Any, weights: Any = "equal", *, window: int | None = None, rearrange: bool = True
) -> Backtest:
    """Combine forecasts of one target, quantile by quantile.

    Parameters
    ----------
    backtests : dict or list of Backtest
        They are combined on the origins and quantiles that all share, the latest included, so
        `forecast()` of the result is a live forecast.
    weights : {"equal", "median", "score"}, list or dict
        ``"score"`` weights each model by the inverse of its mean quantile score at that quantile,
        over the outcomes known at the origin; until ten are known, weights are equal. Numbers
        are fixed weights, and are scaled to sum to one.
    window : int, optional
        For ``"score"``: the periods of past scores to use. By default, all.
    rearrange : bool
        Sort the combined quantiles at each origin.

    Returns
    -------
    Backtest
        Its `tuning` holds each model's weight.

    Examples
    --------
    >>> backtests = [tr.rq(f"gdp_h4 ~ {x}", df).backtest("1990Q1") for x in ("gdp", "spread")]
    >>> tr.combine(backtests, weights="score").tuning.columns.tolist()
    ['weight:Model 1', 'weight:Model 2']
    """
    named = _backtests(backtests)
    aligned, left_out = shared({str(name): model._forecasts for name, model in named.items()})
    first = next(iter(aligned.values()))
    # Origins by quantiles by models.
    stack = np.stack([forecasts.quantiles for forecasts in aligned.values()], axis=2)
    rule = one_of(weights, _RULES, "weights") if isinstance(weights, str) else None
    if window is not None and rule != "score":
        raise ArgumentError("window= is the span of past scores, so it needs weights='score'.")
    if rule == "score":
        shares = _score_weights(first, stack, window)
    elif rule == "median":
        shares = _median_weights(stack)
    else:
        fixed = np.ones(len(named)) if rule else _fixed_weights(weights, list(named))
        shares = np.broadcast_to(fixed / fixed.sum(), stack.shape)
    quantiles = (shares * stack).sum(axis=2)
    combined = replace(first, quantiles=np.sort(quantiles, axis=1) if rearrange else quantiles)
    abouts = [model._record.about for model in named.values()]
    source = next((about for about in abouts if about.target), abouts[0])
    about = Provenance(
        f"{_RULES[rule] if rule else 'Weighted mean'} of {listing(named)}",
        target=source.target,
        label=source.label,
        notes=(f"Left out, as not all models have them: {'; '.join(left_out)}.",) * bool(left_out),
    )
    tuning = {f"weight:{name}": shares[:, :, k] for k, name in enumerate(named)}
    return Backtest._of(Record.without_model(combined, about, tuning))


def _backtests(backtests: Any) -> dict[Hashable, Backtest]:
    named = by_name(backtests, "backtests")
    for name, model in named.items():
        if not isinstance(model, Backtest):
            raise ArgumentError(
                f"{name} is a {type(model).__name__}, and combine takes backtests. Pass "
                "fit.backtest(start), or Backtest.from_frame(...) for outside forecasts."
            )
    return named


def _score_weights(forecasts: Forecasts, stack: Floats, window: Any) -> Floats:
    known, latest = forecasts.known, forecasts.rows - forecasts.horizon
    models_first = stack[known].transpose(2, 0, 1)
    losses = quantile_scores(forecasts.actual[known], models_first, forecasts.tau)
    rows, length = forecasts.rows[known], len(forecasts.calendar)
    length = length if window is None else min(whole_number(window, "window"), length)
    starts, ends = (np.searchsorted(rows, t, side="right") for t in (latest - length, latest))
    weights = np.ones(stack.shape)
    for i in np.flatnonzero((ends >= _FEWEST_SCORED) & (ends > starts)):
        total = losses[:, starts[i] : ends[i]].sum(axis=1).T
        best = total.min(axis=1, keepdims=True)
        # A model without any loss takes all the weight.
        np.divide(best, total, out=weights[i], where=total > 0)
    return weights / weights.sum(axis=2, keepdims=True)


def _median_weights(stack: Floats) -> Floats:
    ranks, count = stack.argsort(axis=2, kind="stable").argsort(axis=2), stack.shape[2]
    return 0.5 * (ranks == (count - 1) // 2) + 0.5 * (ranks == count // 2)


def _fixed_weights(weights: Any, names: list[Hashable]) -> Floats:
    if isinstance(weights, Mapping | pd.Series):
        if set(weights.keys()) != set(names):
            raise ArgumentError(
                f"weights names {listing(weights.keys())}, and the models are {listing(names)}. "
                "Give one weight for each."
            )
        weights = [weights[name] for name in names]
    if not isinstance(weights, list | tuple | np.ndarray) or np.shape(weights) != (len(names),):
        raise ArgumentError(
            f"weights must be {', '.join(map(repr, _RULES))} or {len(names)} numbers, one for "
            f"each model, not {weights!r}."
        )
    fixed = np.array([positive_number(weight, "A weight", True) for weight in weights])
    if not fixed.any():
        raise ArgumentError("All the weights are zero. Make at least one positive.")
    return fixed / fixed.max()
