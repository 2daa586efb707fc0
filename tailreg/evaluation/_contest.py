"""The numbers of a comparison at one horizon."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tailreg._support.types import Floats
from tailreg.evaluation import _scores, _serial
from tailreg.evaluation._confidence_set import confidence_set_pvalues
from tailreg.evaluation._equal_accuracy import diebold_mariano
from tailreg.evaluation._forecasts import Forecasts, shared
from tailreg.evaluation._score_names import Score, chosen_scores


@dataclass(frozen=True)
class Rules:
    benchmark: Hashable
    # As the user gave them, since the quantiles may differ with the horizon.
    scores: Any
    test: str
    alternative: str
    # The size of the confidence set's tests, if the table is to mark it.
    mcs: float | None
    seed: int


class Contest:
    """Arrays are scores by models, unless they say otherwise."""

    def __init__(self, models: Mapping[Hashable, Forecasts], rules: Rules) -> None:
        aligned, self.left_out = shared({str(name): f for name, f in models.items()})
        self.models = [forecasts.scored() for forecasts in aligned.values()]
        self.sample, self.rules = self.models[0], rules
        self.benchmark = list(models).index(rules.benchmark)
        self.scores = chosen_scores(rules.scores, self.sample.tau)
        self._terms: dict[str, Floats] = {}
        self.values = np.array([s.value(_serial.mean(self.terms(s))) for s in self.scores])
        self.ratios = np.array(
            [
                score.relative(values, values[self.benchmark])
                for score, values in zip(self.scores, self.values, strict=True)
            ]
        )
        spaced = self.sample.thinned()
        losses = spaced.spread(np.stack([self.losses(s) for s in self.scores], axis=1))
        self.tstats, self.pvalues = diebold_mariano(
            losses, losses[..., [self.benchmark]], spaced.horizon, rules.test, rules.alternative
        )
        self.tstats[:, self.benchmark] = self.pvalues[:, self.benchmark] = np.nan

    def terms(self, score: Score) -> Floats:
        """Origins by models. An origin at which one model has no score counts for none."""
        if score.name not in self._terms:
            terms = np.column_stack([score.terms(model) for model in self.models])
            terms[~np.isfinite(terms).all(axis=1)] = np.nan
            self._terms[score.name] = terms
        return self._terms[score.name]

    def losses(self, score: Score) -> Floats:
        return score.as_loss(self.terms(score))

    def cumulative(self, score: Score) -> Floats:
        """Origins by models: the score up to each origin, relative to the benchmark's."""
        terms = self.terms(score)
        counts = (~np.isnan(terms)).cumsum(axis=0)
        values = score.value(_serial.quotient(np.nancumsum(terms, axis=0), counts, np.nan))
        return score.relative(values, values[:, [self.benchmark]])

    @cached_property
    def coverage(self) -> Floats:
        """Quantiles by models."""
        shares = [_scores.hits(f.actual, f.quantiles).mean(axis=0) for f in self.models]
        return np.column_stack(shares)

    @cached_property
    def mcs_pvalues(self) -> Floats:
        horizon, seed = self.sample.thinned().horizon, self.rules.seed
        return np.array(
            [confidence_set_pvalues(self.losses(s), horizon, seed) for s in self.scores]
        )
