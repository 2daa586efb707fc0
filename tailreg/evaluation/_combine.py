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
from tailreg.evaluation import _serial
from tailreg.evaluation._backtest import Backtest
from tailreg.evaluation._entrants import by_name
from tailreg.evaluation._forecasts import Forecasts, shared
from tailreg.evaluation._outside import checked_rearrange
from tailreg.evaluation._record import Provenance, Record
from tailreg.evaluation._scores import quantile_scores

_RULES = {"equal": "Mean", "median": "Median", "score": "Score-weighted mean"}
# Weights stay equal until this many outcomes are known.
_FEWEST_SCORED = 10
_MOST_DESCRIBED = 12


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
    named, rearrange = _backtests(backtests), checked_rearrange(rearrange)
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
    about = _provenance(named, _RULES[rule] if rule else "Weighted mean", left_out)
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


def _provenance(named: dict[Hashable, Backtest], rule: str, left_out: list[str]) -> Provenance:
    abouts = {name: model._record.about for name, model in named.items()}
    source = max(abouts.values(), key=lambda about: about.target is not None)
    few = len(abouts) <= _MOST_DESCRIBED
    notes = [f"{name}: {about.describe(True)}." for name, about in abouts.items() if few]
    if left_out:
        notes.append(f"Left out, as not all models have them: {'; '.join(left_out)}.")
    title = f"{rule} of {len(abouts)} model{'s' * (len(abouts) > 1)}"
    return Provenance(title, target=source.target, label=source.label, notes=tuple(notes))


def _score_weights(forecasts: Forecasts, stack: Floats, window: Any) -> Floats:
    known, latest = forecasts.known, forecasts.rows - forecasts.horizon
    models_first = stack[known].transpose(2, 0, 1)
    losses = quantile_scores(forecasts.actual[known], models_first, forecasts.tau)
    rows, length = forecasts.rows[known], len(forecasts.calendar)
    length = length if window is None else min(whole_number(window, "window"), length)
    starts, ends = (np.searchsorted(rows, t, side="right") for t in (latest - length, latest))
    sums = np.insert(losses.transpose(1, 2, 0), 0, 0.0, axis=0).cumsum(axis=0)
    totals = (sums[ends] - sums[starts]) * (ends >= _FEWEST_SCORED)[:, None, None]
    # A model without any loss takes all the weight; with no scores to go by, all are such.
    weights = _serial.quotient(totals.min(axis=2, keepdims=True), totals, 1.0)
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
