"""Combine the quantiles of several backtests."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import counted, listing, one_of, positive_number, whole_number
from tailreg._support.types import Floats, Mask
from tailreg.backtest._alignment import shared
from tailreg.backtest._forecasts import Forecasts, Provenance
from tailreg.dates._spans import Span
from tailreg.errors import ArgumentError
from tailreg.stats import _serial
from tailreg.stats._scores import quantile_scores

_RULES = {"equal": "Mean", "median": "Median", "score": "Score-weighted mean"}
# Weights stay equal until this many outcomes are known.
_FEWEST_SCORED = 10
_MOST_DESCRIBED = 12


@dataclass(frozen=True)
class Weighting:
    """How models' quantiles are combined."""

    # A key of _RULES, or None for fixed weights.
    rule: str | None
    # Each model's share, where it does not depend on the forecasts.
    fixed: Floats
    # The periods of past scores to use; None for all.
    window: int | None

    @classmethod
    def of(cls, weights: Any, window: Any, start: Any, names: list[Hashable]) -> Weighting:
        """From a user's arguments."""
        rule = one_of(weights, _RULES, "weights") if isinstance(weights, str) else None
        if window is not None and rule != "score":
            raise ArgumentError("window= is the span of past scores, so it needs weights='score'.")
        if start is not None and rule != "score":
            raise ArgumentError("start= is where past scores begin, so it needs weights='score'.")
        fixed = np.ones(len(names)) if rule else _fixed_weights(weights, names)
        window = None if window is None else whole_number(window, "window")
        return cls(rule, fixed / fixed.sum(), window)

    def shares(self, stack: Floats) -> Floats:
        """The weights of quantiles whose last axis runs over models, where scores play no part."""
        if self.rule == "median":
            return _median_weights(stack)
        return np.broadcast_to(self.fixed, stack.shape)

    def describe(self, members: Mapping[str, Provenance]) -> Provenance:
        # The fullest description names the release too, if any member has vintages.
        source = max(members.values(), key=lambda about: len(about.target or ""))
        notes = [f"{name}: {about.describe(True)}." for name, about in members.items()]
        kind = _RULES[self.rule] if self.rule else "Weighted mean"
        return Provenance(
            f"{kind} of {counted(len(members), 'model')}",
            target=source.target,
            label=source.label,
            covers=source.covers,
            remarks=tuple(dict.fromkeys(x for about in members.values() for x in about.remarks)),
            notes=tuple(notes) if len(notes) <= _MOST_DESCRIBED else (),
        )


def combined(
    members: Mapping[str, Forecasts],
    weighting: Weighting,
    since: Any = None,
    exclude: Sequence[Span] = (),
) -> Forecasts:
    """On the origins and quantiles that all share. Scores count from the origin `since` on."""
    aligned, left_out = shared(members)
    first = next(iter(aligned.values()))
    # Origins by quantiles by models.
    stack = np.stack([forecasts.quantiles for forecasts in aligned.values()], axis=2)
    if weighting.rule == "score":
        shares = first.learned(
            lambda own, _: _score_weights(
                own, own.known_since(since, exclude), stack, weighting.window
            )
        )
    else:
        shares = weighting.shares(stack)
    about = weighting.describe({name: forecasts.about for name, forecasts in members.items()})
    if left_out:
        note = f"Left out, as not all models have them: {'; '.join(left_out)}."
        about = replace(about, notes=(*about.notes, note))
    tuning = {f"weight:{name}": shares[:, :, k] for k, name in enumerate(members)}
    own = [f.mean_excess for f in aligned.values() if f.mean_excess is not None]
    excess = (shares * np.stack(own, axis=2)).sum(axis=2) if len(own) == len(members) else None
    quantiles = (shares * stack).sum(axis=2)
    return replace(first, quantiles=quantiles, about=about, tuning=tuning, mean_excess=excess)


def _score_weights(forecasts: Forecasts, known: Mask, stack: Floats, window: int | None) -> Floats:
    latest = forecasts.periods - forecasts.horizon
    models_first = stack[known].transpose(2, 0, 1)
    losses = quantile_scores(forecasts.actual[known], models_first, forecasts.tau)
    rows, length = forecasts.periods[known], len(forecasts.calendar)
    length = length if window is None else min(window, length)
    starts, ends = (np.searchsorted(rows, t, side="right") for t in (latest - length, latest))
    sums = np.insert(losses.transpose(1, 2, 0), 0, 0.0, axis=0).cumsum(axis=0)
    enough = np.searchsorted(np.unique(rows), latest, side="right") >= _FEWEST_SCORED
    totals = np.where(enough[:, None, None], sums[ends] - sums[starts], 0.0)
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
