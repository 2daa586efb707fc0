"""The numbers of a comparison."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import methodcaller
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import listing, suggestion
from tailreg._support.notices import once_each, prefix_errors
from tailreg._support.types import Floats
from tailreg.backtest._alignment import shared
from tailreg.backtest._forecasts import Forecasts
from tailreg.backtest._scores import Score, chosen_scores, one_score
from tailreg.backtest._shortfall import DENSITY, fewest_quantiles, with_shortfall
from tailreg.backtest._units import asks_by_unit
from tailreg.errors import ArgumentError
from tailreg.stats import _serial
from tailreg.stats._confidence_set import Resampling, confidence_set_pvalues
from tailreg.stats._diebold_mariano import diebold_mariano


@dataclass(frozen=True)
class Criteria:
    benchmark: Hashable
    # As the user gave them, since the quantiles may differ with the horizon.
    scores: Any
    test: str
    alternative: str
    # The size of the confidence set's tests, if the table is to mark it.
    mcs: float | None
    seed: int
    resampling: Resampling


class HorizonScores:
    """Arrays are scores by models, unless they say otherwise."""

    def __init__(self, models: Mapping[Hashable, Forecasts], criteria: Criteria) -> None:
        self._given = {str(name): f for name, f in models.items()}
        aligned, self.left_out = shared(self._given)
        self.models = [forecasts.scored() for forecasts in aligned.values()]
        # One row for each origin. Tests between models take the mean loss over units.
        self.sample, self.criteria = self.models[0].averaged(), criteria
        self.benchmark = list(models).index(criteria.benchmark)
        self.scores = chosen_scores(criteria.scores, self.sample.tau, _is_about_shortfall(models))
        self._by_density: dict[str | None, list[Forecasts]] = {None: self.models}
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
            losses,
            losses[..., [self.benchmark]],
            spaced.horizon,
            criteria.test,
            criteria.alternative,
        )
        self.tstats[:, self.benchmark] = self.pvalues[:, self.benchmark] = np.nan

    def terms(self, score: Score) -> Floats:
        """Forecasts by models. One for which a model has no score counts for none."""
        if score.name not in self._terms:
            terms = np.column_stack([score.terms(model) for model in self._for(score)])
            terms[~np.isfinite(terms).all(axis=1)] = np.nan
            self._terms[score.name] = terms
        return self._terms[score.name]

    def _for(self, score: Score) -> list[Forecasts]:
        """A density goes through all of a model's quantiles, also those that others lack."""
        if score.density is not None and score.density not in self._by_density:
            completed = {}
            for name, forecasts in self._given.items():
                with prefix_errors(name):
                    completed[name] = with_shortfall(forecasts, score.density)
            self._by_density[score.density] = [f.scored() for f in shared(completed)[0].values()]
        return self._by_density[score.density]

    def losses(self, score: Score) -> Floats:
        """Origins by models."""
        return self.models[0].by_origin(score.as_loss(self.terms(score)))

    def cumulative(self, score: Score) -> Floats:
        """Origins by models: the score up to each origin, relative to the benchmark's."""
        terms = self.terms(score)
        counts = (~np.isnan(terms)).cumsum(axis=0)
        values = score.value(_serial.quotient(np.nancumsum(terms, axis=0), counts, np.nan))
        values = values[np.searchsorted(self.models[0].periods, self.sample.rows, "right") - 1]
        return score.relative(values, values[:, [self.benchmark]])

    @cached_property
    def coverage(self) -> Floats:
        """Quantiles by models."""
        shares = [f.coverage() for f in self.models]
        return np.column_stack(shares)

    @cached_property
    def mcs_pvalues(self) -> Floats:
        horizon, seed = self.sample.thinned().horizon, self.criteria.seed
        resampling = self.criteria.resampling
        return np.array(
            [
                confidence_set_pvalues(self.losses(s), horizon, seed, resampling=resampling)
                for s in self.scores
            ]
        )


def _is_about_shortfall(models: Mapping[Hashable, Forecasts]) -> bool:
    """Whether some model forecasts a shortfall, and each of the others has a density."""
    others = [f for f in models.values() if not f.has_shortfall]
    return len(others) < len(models) and all(
        len(f.tau) >= fewest_quantiles(DENSITY) for f in others
    )


class ComparisonScores:
    """Every model's forecasts at every horizon, scored."""

    def __init__(
        self,
        forecasts: Mapping[int, Mapping[Hashable, Forecasts]],
        criteria: Criteria,
        notes: Sequence[str] = (),
    ) -> None:
        self.forecasts, self.criteria, self.notes = forecasts, criteria, list(notes)
        with once_each():
            self.by_horizon = {h: HorizonScores(own, criteria) for h, own in forecasts.items()}

    @property
    def names(self) -> pd.Index:
        names = list(next(iter(self.forecasts.values())))
        return pd.Index(names, name="model", tupleize_cols=False)

    def horizon(self, horizon: Any) -> int:
        """The one that a user names; None will do if there is only one."""
        if horizon is None and len(self.by_horizon) == 1:
            return next(iter(self.by_horizon))
        if not isinstance(horizon, Hashable) or horizon not in self.by_horizon:
            raise ArgumentError(
                f"horizon must be one of {listing(self.by_horizon, 24)}, not {horizon!r}."
            )
        return list(self.by_horizon)[list(self.by_horizon).index(horizon)]

    def model(self, name: Any, horizon: Any) -> Forecasts:
        """The forecasts of the model that a user names, with all their origins and quantiles."""
        models = self.forecasts[self.horizon(horizon)]
        if not isinstance(name, Hashable) or name not in models:
            raise ArgumentError(
                f"{name!r} is not one of the models, which are {listing(models, 12)}."
                + suggestion(name, models)
            )
        return models[name]

    def stacked(
        self, field: str, level: str, labels: Callable[[HorizonScores], list]
    ) -> pd.DataFrame:
        rows = [(h, label) for h, scored in self.by_horizon.items() for label in labels(scored)]
        inner = list(dict.fromkeys(label for _, label in rows))
        # Codes in the order of the rows, so that pandas sees the index as sorted.
        codes = [
            [list(self.by_horizon).index(h) for h, _ in rows],
            [inner.index(x) for _, x in rows],
        ]
        index = pd.MultiIndex([list(self.by_horizon), inner], codes, names=["horizon", level])
        values = np.concatenate([getattr(scored, field) for scored in self.by_horizon.values()])
        return pd.DataFrame(values, index, self.names)

    def by_score(self, field: str) -> pd.DataFrame:
        return self.stacked(field, "score", lambda scored: [s.name for s in scored.scores])

    def for_each_unit(self, field: str) -> pd.DataFrame:
        """`by_score` for each unit alone, with rows (unit, horizon, score)."""
        scored = [own.models[0] for own in self.by_horizon.values()]
        asks_by_unit(scored[0], "unit")
        units = [unit for unit in scored[0].units if all(unit in own.units for own in scored)]
        each = (self.chosen(methodcaller("of_unit", unit)).by_score(field) for unit in units)
        return pd.concat(each, keys=units, names=["unit"])

    def chosen(self, choose: Callable[[Forecasts], Forecasts]) -> ComparisonScores:
        """The comparison on some origins or units."""
        forecasts = {
            h: {name: choose(own) for name, own in models.items()}
            for h, models in self.forecasts.items()
        }
        return ComparisonScores(forecasts, self.criteria)

    def cumulative(self, score: Any, horizon: Any) -> pd.DataFrame:
        scored = self.by_horizon[self.horizon(horizon)]
        ratios = scored.cumulative(one_score(score, scored.sample.tau))
        return pd.DataFrame(ratios, scored.sample.index, self.names)
