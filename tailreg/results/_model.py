"""The two things that every model is: a Model before it is fitted, and a Fitted after.

Backtests, comparisons, scenarios, responses and densities know a model only through these.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import listing, suggestion
from tailreg._support.notices import once_each
from tailreg._support.parallel import checked_jobs
from tailreg._support.types import Floats
from tailreg.backtest._forecasts import Forecasts, Provenance
from tailreg.backtest._runner import record_start
from tailreg.dates._spans import Span
from tailreg.errors import ArgumentError, NotAvailableError
from tailreg.estimation._specification import Solution, Specification
from tailreg.formula._design import Design
from tailreg.formula._doubts import warn_if_stale, warn_of_kept_offsets
from tailreg.results._coefficients import Coefficients
from tailreg.results._shocks import Band, reads_units
from tailreg.results._specify import respecify


@dataclass(frozen=True)
class BacktestOptions:
    """The arguments of `Fit.backtest`, and the progress bar's label."""

    start: Any
    end: Any = None
    window: int | None = None
    rearrange: bool = True
    n_jobs: int | None = None
    progress: bool | None = None
    label: str = "backtest"
    # The release that outcomes are taken from; None is the latest vintage.
    release: int | None = None


@dataclass(frozen=True)
class Plan:
    """A backtest that has been checked, and not yet run."""

    # Its origins and outcomes, with zeros for forecasts.
    outline: Forecasts
    run: Callable[[], Forecasts]


class Model(ABC):
    """A model with its data: one formula, or several and a rule that joins them."""

    # The subclass of `Fit` that users get, if the family has one.
    public: Any = None

    @property
    @abstractmethod
    def specifications(self) -> list[Specification]:
        """The formulas with their estimators. They share one target."""

    @abstractmethod
    def map(self, change: Callable[[Specification], Specification]) -> Model:
        """The same model with each specification changed, in order."""

    @abstractmethod
    def describe(self, window: int | None = None) -> Provenance:
        """The model in words."""

    @abstractmethod
    def fit(self, n_jobs: int | None = None) -> Fitted:
        """Fit the whole sample."""

    @abstractmethod
    def plan(self, options: BacktestOptions) -> Plan:
        """Refuse a backtest that cannot be run, or prepare it."""

    @property
    def design(self) -> Design:
        """The first formula's, for the target and the calendar."""
        return self.specifications[0].design

    @property
    def tau(self) -> Floats:
        return reduce(np.intersect1d, [spec.tau for spec in self.specifications])

    @property
    def excluded(self) -> list[Span]:
        """The dates that any of its formulas leaves out."""
        spans = [span for spec in self.specifications for span in spec.design.recipe.exclude]
        return list({str(span): span for span in spans}.values())

    def at_horizon(self, horizon: int) -> Model:
        other = self.map(lambda spec: replace(spec, design=spec.design.at_horizon(horizon)))
        for spec in self.specifications:
            if horizon != spec.design.horizon:
                warn_of_kept_offsets(spec.design)
        return other

    def at_levels(self, tau: Floats) -> Model:
        return self.map(lambda spec: replace(spec, tau=tau))

    def updated(self, formula: str | None, changes: dict[str, Any]) -> Model:
        """With the changes that a user gave to `Fit.update`."""
        return self.map(lambda spec: respecify(spec, formula, changes))


@dataclass(frozen=True)
class Response:
    """The quantiles with all variables at their medians, and with one of them moved."""

    before: Floats
    after: Floats
    band: Band | None = None
    notes: Sequence[str] = ()
    # The training rows behind the band.
    nobs: int = 0
    # For bands that hold at several horizons: the band at any level, and `effect_scores`.
    band_at: Callable[[float], Band] | None = None
    scores: Floats | None = None


class Fitted(ABC):
    """A model fitted to its whole sample. Quantiles are never rearranged here.

    Every model predicts. The members under "What a model may lack" refuse, unless overridden.
    """

    def __init__(self, model: Model, n_jobs: int | None) -> None:
        self.model, self.n_jobs = model, checked_jobs(n_jobs)
        self.design, self.tau = model.design, model.tau
        # What a summary should say of how it was fitted.
        self.notes: Sequence[str] = ()
        self._by_level: dict[float, pd.Series] = {}

    @abstractmethod
    def predict(self, newdata: Any = None) -> pd.DataFrame:
        """Quantiles for each row of `newdata`, or of the fitted data."""

    @abstractmethod
    def forecast(self, at: Any = None, changes: Mapping[str, float] | None = None) -> pd.DataFrame:
        """One origin's quantiles, with amounts added to some inputs: a row for each unit.

        None is the live forecast, which without changes is from each unit's own latest origin.
        """

    @abstractmethod
    def response(
        self,
        changes: Mapping[str, float],
        level: float,
        se: str | None,
        base: Fitted,
        unit: Any = None,
        at: Any = None,
    ) -> Response:
        """To changes from the medians of `base`, which is this model at any horizon.

        `at` maps some inputs to values that replace their medians, or is an origin whose data do.
        """

    @property
    @abstractmethod
    def origins(self) -> pd.Index:
        """The periods with complete predictors."""

    @property
    @abstractmethod
    def fittedvalues(self) -> pd.DataFrame:
        """The quantiles of the training rows."""

    @property
    @abstractmethod
    def inputs(self) -> tuple[frozenset[str], frozenset[str]]:
        """What can be changed: the series that are read, and the terms built from them."""

    @abstractmethod
    def sample_values(self, name: str) -> Floats:
        """An input's values on the training rows."""

    @abstractmethod
    def uses_later_outcomes(self, at: Any) -> bool:
        """Whether `forecast(at)` rests on outcomes that were not known at its origin."""

    @property
    @abstractmethod
    def tuning(self) -> dict[str, Floats]:
        """What was chosen in fitting, by quantile."""

    # What a model may lack.

    @property
    def coefficients(self) -> Coefficients:
        raise self.lacks("coefficients", "Use qirf() or scenario() to see what moves it.")

    @property
    def solution(self) -> Solution:
        raise self.lacks("formula or terms of its own", "Ask the fits that it was made from.")

    def contributions(self, level: float) -> pd.DataFrame:
        """One of its quantiles as a baseline and a part for each term: origins by parts."""
        raise self.lacks("parts that add up", "Use qirf() or scenario() to see what moves it.")

    def interval(self, index: pd.Index, level: float, se: str | None) -> list[pd.DataFrame]:
        """The lower and the upper ends for the quantiles of the live forecast's rows."""
        raise self.lacks("standard errors for its quantiles", "Leave interval= out.")

    @property
    def row_weights(self) -> Floats | None:
        """The weight of each row of `fittedvalues`; None if all count alike."""
        return None

    def unit_effects(self) -> pd.DataFrame:
        raise self.lacks("fixed effects", "Add fe(unit) to a formula, and ask its fit.")

    def lacks(self, what: str, remedy: str) -> NotAvailableError:
        return NotAvailableError(f"{self.model.describe().model} has no {what}. {remedy}")

    # What follows from the above.

    @property
    def horizon(self) -> int:
        return self.design.horizon

    @property
    def units(self) -> list[Hashable]:
        """The units that have a forecast; none for a single series."""
        return [] if self.design.grid.units is None else self.forecast().index.unique(0).tolist()

    @property
    def responds_by_unit(self) -> bool:
        """Whether a shock may move one unit's quantiles otherwise than another's."""
        return any(reads_units(spec.design) for spec in self.model.specifications)

    def lines(self) -> list[tuple[str, str]]:
        """What heads a table of its results."""
        about = self.model.describe()
        return [("Model", about.describe()), ("Target", self.design.target_description)]

    def gather(self, ask: Callable[[Fitted], pd.DataFrame]) -> pd.DataFrame:
        """`ask(self)`; or where each unit is fitted alone, their answers under a level of units."""
        return ask(self)

    def warn_if_stale(self, unit: Any = None) -> None:
        with once_each():
            for spec in self.model.specifications:
                warn_if_stale(spec.design, unit)

    @property
    def actual(self) -> pd.Series:
        rows = np.sort(self.design.dataset.data_rows)
        return self.design.grid.series(self.design.actual[rows], rows, "actual")

    def at_horizon(self, horizon: int) -> Fitted:
        return self if horizon == self.horizon else self.model.at_horizon(horizon).fit(self.n_jobs)

    def at_levels(self, tau: Floats) -> Fitted:
        return self if np.array_equal(tau, self.tau) else self.model.at_levels(tau).fit(self.n_jobs)

    def predict_levels(self, tau: Floats) -> pd.DataFrame:
        """`predict()` at any levels. Those that the fit lacks are estimated once and kept."""
        known = self._by_level
        if not known:
            known.update(self.predict().items())
        lacking = np.array([level for level in tau if level not in known])
        if lacking.size:
            known.update(self.at_levels(lacking).predict().items())
        return pd.DataFrame({level: known[level] for level in tau}).rename_axis(columns="tau")

    def origin(self, at: Any, name: str = "at") -> Any:
        """The period that a user's date names, if its predictors are complete. None is the last."""
        origins, calendar = self.origins, self.design.calendar
        if at is None:
            return origins[-1]
        first, last = calendar.locate(at, name), calendar.locate(at, name, "end")
        if last > first:
            raise ArgumentError(
                f"{name}={at!r} covers several periods. Name one, such as {calendar.label(last)!r}."
            )
        distance = np.abs(calendar.rows(origins) - last)
        if distance.min() > 0:
            raise ArgumentError(
                f"{name}={at!r} is not an origin with complete predictors. Those run from "
                f"{origins[0]} to {origins[-1]}; the nearest is {origins[distance.argmin()]}."
            )
        return origins[distance.argmin()]

    def reads(self, name: Any) -> bool:
        return isinstance(name, str) and any(name in names for names in self.inputs)

    def input_named(self, name: Any) -> str:
        """The variable or term that a user means, however it is spaced or quoted."""
        if self.reads(name):
            return str(name)
        variables, terms = map(sorted, self.inputs)
        for term in terms:
            if _squeezed(term) == _squeezed(str(name)):
                return term
        hint = suggestion(name, [*variables, *terms])
        if variables and not hint:
            hint = f" It reads {listing(variables)}."
        raise ArgumentError(
            f"{name!r} is not a variable or term on the formula's right side.{hint}"
        )


def _squeezed(term: str) -> str:
    return "".join(term.split()).replace('"', "'")


def rearranged(quantiles: pd.DataFrame) -> pd.DataFrame:
    """With each row sorted, so that quantiles do not cross."""
    return pd.DataFrame(np.sort(quantiles.to_numpy(), axis=1), quantiles.index, quantiles.columns)


def with_track_record(
    model: Model, start: Any, options: BacktestOptions
) -> tuple[BacktestOptions, Any]:
    """For a rule that learns from past forecasts: the backtest that it needs, and its first origin.

    That origin does not depend on where the user's backtest starts, so neither does a forecast.
    """
    calendar = model.design.calendar
    if start is None:
        start = max(record_start(spec) for spec in model.specifications)
    is_earlier = calendar.locate(start, "start") < calendar.locate(options.start, "start")
    return replace(options, start=start if is_earlier else options.start, rearrange=True), start


def record_until(model: Model, start: Any, first: Any, last: Any, n_jobs: int | None) -> Forecasts:
    """Such a rule's forecasts up to a live origin, which in real time may itself have none yet."""
    options, _ = with_track_record(model, start, BacktestOptions(first, last, n_jobs=n_jobs))
    return model.plan(options).run()


def lines_without_target(fitted: Fitted) -> list[tuple[str, str]]:
    """The header of a result over several horizons."""
    return [line for line in fitted.lines() if line[0] != "Target"]
