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
from tailreg.dates._grid import has_units, periods_of
from tailreg.errors import DataError, NotAvailableError
from tailreg.estimation._specification import Solution, Specification
from tailreg.results._coefficients import Coefficients
from tailreg.results._model import (
    BacktestOptions,
    Fitted,
    Model,
    Plan,
    Response,
    rearranged,
    record_until,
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
            shifted = calibrated(forecasts, self.window, self.caution, since, self.excluded)
            return shifted.take(shifted.period(options.start, None)).sorted(options.rearrange)

        return Plan(finished(plan.outline), lambda: finished(plan.run()))


class CalibratedFitted(Fitted):
    """The shifts are those of the latest origin, as a regression's coefficients are."""

    def __init__(self, model: CalibratedModel, base: Fitted) -> None:
        super().__init__(model, base.n_jobs)
        self.base, latest = base, periods_of(base.forecast().index)
        with once_each():
            last = record_until(model, model.start, latest.min(), latest.max(), self.n_jobs)
        last, grid = last.take(last.only(None)), self.design.grid
        # Units by quantiles. The backtest's tuning adds up the shifts of repeated calibrations.
        self.total = np.zeros((grid.width, len(self.tau)))
        codes = [
            grid.code(last.grid.units[k]) if last.grid.units else 0
            for k in last.grid.codes(last.rows)
        ]
        self.total[codes] = last.tuning["shift"]
        self.shifts = self.total - (base.total if isinstance(base, CalibratedFitted) else 0.0)
        self.notes = last.about.notes

    def predict(self, newdata: Any = None) -> pd.DataFrame:
        return self._shifted(self.base.predict(newdata))

    def forecast(self, at: Any = None, changes: Mapping[str, float] | None = None) -> pd.DataFrame:
        return self._shifted(self.base.forecast(at, changes))

    def response(
        self,
        changes: Mapping[str, float],
        level: float,
        se: str | None,
        base: Fitted,
        unit: Any = None,
        at: Any = None,
    ) -> Response:
        assert isinstance(base, CalibratedFitted)
        own = self.base.response(changes, level, se, base.base, unit, at)
        shift = (
            self.shifts.mean(axis=0) if unit is None else self.shifts[self.design.grid.code(unit)]
        )
        return replace(own, before=own.before + shift, after=own.after + shift)

    def interval(self, index: pd.Index, level: float, se: str | None) -> list[pd.DataFrame]:
        return [self._shifted(end) for end in self.base.interval(index, level, se)]

    def contributions(self, level: float) -> pd.DataFrame:
        parts = self.base.contributions(level)
        parts.iloc[:, 0] += self._shifts_of(parts.index)[:, np.searchsorted(self.tau, level)]
        return parts

    @property
    def origins(self) -> pd.Index:
        return self.base.origins

    @property
    def fittedvalues(self) -> pd.DataFrame:
        return self._shifted(self.base.fittedvalues)

    @property
    def inputs(self) -> tuple[frozenset[str], frozenset[str]]:
        return self.base.inputs

    def sample_values(self, name: str) -> Floats:
        return self.base.sample_values(name)

    def uses_later_outcomes(self, at: Any) -> bool:
        return self.base.uses_later_outcomes(at) or self.origin(at) != self.origin(None)

    @property
    def tuning(self) -> dict[str, Floats]:
        units = self.design.grid.units
        names = ["shift"] if units is None else [f"shift:{unit}" for unit in units]
        return {**self.base.tuning, **dict(zip(names, self.total, strict=True))}

    @property
    def responds_by_unit(self) -> bool:
        return self.base.responds_by_unit

    @property
    def coefficients(self) -> Coefficients:
        raise NotAvailableError(
            "A calibrated fit has no coefficients of its own. Ask the fit before calibrate(); the "
            "shifts are in `tuning`."
        )

    @property
    def solution(self) -> Solution:
        return self.base.solution

    def lacks(self, what: str, remedy: str) -> NotAvailableError:
        return NotAvailableError(f"A calibrated fit has no {what}. {remedy}")

    def _shifted(self, quantiles: pd.DataFrame) -> pd.DataFrame:
        return rearranged(quantiles) + self._shifts_of(quantiles.index)

    def _shifts_of(self, index: pd.Index) -> Floats:
        units = self.design.grid.units
        if units is None:
            return self.shifts.repeat(len(index), axis=0)
        if not has_units(index):
            raise DataError("Each unit has shifts of its own, so index newdata by (unit, period).")
        return pd.DataFrame(self.shifts, units).reindex(index.get_level_values(0)).to_numpy()
