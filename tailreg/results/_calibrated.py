"""A model whose quantiles are shifted by the errors of its own backtest."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.notices import once_each
from tailreg._support.types import Floats
from tailreg.backtest._calibration import calibrated
from tailreg.backtest._forecasts import Forecasts, Provenance
from tailreg.errors import NotAvailableError
from tailreg.estimation._specification import Solution, Specification
from tailreg.results._coefficients import Coefficients
from tailreg.results._model import (
    BacktestOptions,
    Fitted,
    Model,
    Plan,
    Response,
    rearranged,
    with_track_record,
)


@dataclass(frozen=True)
class CalibratedModel(Model):
    base: Model
    window: int | str | None
    caution: float
    # The first origin whose error counts; None leaves it to `record_start`.
    start: Any

    @property
    def specifications(self) -> list[Specification]:
        return self.base.specifications

    def map(self, change: Callable[[Specification], Specification]) -> CalibratedModel:
        return replace(self, base=self.base.map(change))

    def updated(self, formula: str | None, changes: dict[str, Any]) -> Model:
        own = {name: changes[name] for name in ("window", "caution", "start") if name in changes}
        rest = {name: value for name, value in changes.items() if name not in own}
        return replace(self, base=self.base.updated(formula, rest), **own)

    def describe(self, window: int | None = None) -> Provenance:
        return replace(self.base.describe(window), calibrated=True)

    def fit(self, n_jobs: int | None = None) -> CalibratedFitted:
        return CalibratedFitted(self, self.base.fit(n_jobs))

    def plan(self, options: BacktestOptions) -> Plan:
        wider, since = with_track_record(self.base, self.start, options)
        plan = self.base.plan(wider)

        def finished(forecasts: Forecasts) -> Forecasts:
            shifted = calibrated(forecasts, self.window, self.caution, since)
            return shifted.take(shifted.period(options.start, None)).sorted(options.rearrange)

        return Plan(finished(plan.outline), lambda: finished(plan.run()))


class CalibratedFitted(Fitted):
    """The shifts are those of the latest origin, as a regression's coefficients are."""

    def __init__(self, model: CalibratedModel, base: Fitted) -> None:
        super().__init__(model, base.n_jobs)
        self.base, latest = base, base.origin(None)
        with once_each():
            last = model.plan(BacktestOptions(latest, latest, n_jobs=self.n_jobs)).run()
        self.shift = last.tuning["shift"][-1] - base.tuning.get("shift", 0.0)
        self.notes = last.about.notes

    def predict(self, newdata: Any = None) -> pd.DataFrame:
        return rearranged(self.base.predict(newdata)) + self.shift

    def forecast(self, at: Any = None, changes: Mapping[str, float] | None = None) -> pd.DataFrame:
        return rearranged(self.base.forecast(at, changes)) + self.shift

    def response(
        self, changes: Mapping[str, float], level: float, se: str | None, base: Fitted
    ) -> Response:
        assert isinstance(base, CalibratedFitted)
        own = self.base.response(changes, level, se, base.base)
        return replace(own, before=own.before + self.shift, after=own.after + self.shift)

    def contributions(self, level: float) -> pd.DataFrame:
        parts = self.base.contributions(level)
        parts.iloc[:, 0] += self.shift[np.searchsorted(self.tau, level)]
        return parts

    @property
    def origins(self) -> pd.Index:
        return self.base.origins

    @property
    def fittedvalues(self) -> pd.DataFrame:
        return rearranged(self.base.fittedvalues) + self.shift

    @property
    def inputs(self) -> tuple[frozenset[str], frozenset[str]]:
        return self.base.inputs

    def sample_values(self, name: str) -> Floats:
        return self.base.sample_values(name)

    def uses_later_outcomes(self, at: Any) -> bool:
        return self.base.uses_later_outcomes(at) or self.origin(at) != self.origin(None)

    @property
    def tuning(self) -> dict[str, Floats]:
        return {**self.base.tuning, "shift": self.shift + self.base.tuning.get("shift", 0.0)}

    @property
    def coefficients(self) -> Coefficients:
        raise NotAvailableError(
            "A calibrated fit has no coefficients of its own. Ask the fit before calibrate(); the "
            "shifts are in `tuning`."
        )

    @property
    def solution(self) -> Solution:
        return self.base.solution
