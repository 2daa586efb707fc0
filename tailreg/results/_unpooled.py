"""pool=False: each unit of a country panel is fitted alone."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from tailreg._support.checks import listing
from tailreg._support.notices import once_each, prefix_errors, warn
from tailreg._support.types import Floats
from tailreg.backtest._alignment import stacked_rows
from tailreg.backtest._forecasts import Forecasts, Provenance
from tailreg.backtest._runner import record_start
from tailreg.errors import (
    ArgumentError,
    DataError,
    DataWarning,
    EstimationError,
    FormulaError,
    NotAvailableError,
)
from tailreg.estimation._specification import Specification
from tailreg.formula._design import Design
from tailreg.formula._doubts import LEFT_OUT
from tailreg.formula._subset import subset_of_unit
from tailreg.results._coefficients import Coefficients
from tailreg.results._model import BacktestOptions, Fitted, Model, Plan, Response
from tailreg.results._newdata import rows_by_unit
from tailreg.results._sample import formula_lines

_R = TypeVar("_R")


@dataclass(frozen=True)
class UnpooledModel(Model):
    # The model on the whole panel, which is never fitted as such.
    whole: Model

    def __post_init__(self) -> None:
        dataset = self.design.dataset
        if dataset.units is None:
            raise ArgumentError(
                "pool=False fits each unit alone, and the data are one series. Leave it out, or "
                "name the column of units with unit=."
            )
        for name in self.design.variables.intersection(dataset.unit_columns):
            raise FormulaError(
                f"With pool=False each unit has its own intercept and slopes, so leave {name} out "
                "of the formula."
            )

    @property
    def specifications(self) -> list[Specification]:
        return self.whole.specifications

    def map(self, change: Callable[[Specification], Specification]) -> UnpooledModel:
        return UnpooledModel(self.whole.map(change))

    def updated(self, formula: str | None, changes: dict[str, Any]) -> Model:
        return self.whole.updated(formula, {"pool": False, **changes})

    def describe(self, window: int | None = None) -> Provenance:
        about = self.whole.describe(window)
        return replace(about, options=(*about.options, "pool=False"))

    def fit(self, n_jobs: int | None = None) -> UnpooledFitted:
        return UnpooledFitted(self, self._each(lambda member: member.fit(n_jobs)), n_jobs)

    def plan(self, options: BacktestOptions) -> Plan:
        self.design.refuse_look_ahead()
        plans = self._each(partial(_plan_when_ready, options))

        def run() -> Forecasts:
            made = {}
            for unit, plan in plans.items():
                with prefix_errors(unit):
                    made[unit] = plan.run()
            return self._stacked(made)

        return Plan(self._stacked({unit: plan.outline for unit, plan in plans.items()}), run)

    def _each(self, ask: Callable[[Model], _R]) -> dict[Hashable, _R]:
        """Each unit's answer. Those with too little data are left out, with one warning."""
        answers, reasons = {}, {}
        with once_each():
            for unit in self.design.grid.units or ():
                try:
                    answers[unit] = ask(self.whole.map(partial(_of_unit, unit)))
                except (DataError, EstimationError) as error:
                    reasons[unit] = error
        for unit, reason in list(reasons.items())[:1]:
            if not answers:
                raise type(reason)(f"No unit can be fitted alone. {unit}: {reason}")
            warn(f"Left out: {listing(reasons)}. For {unit}: {reason}", DataWarning, LEFT_OUT)
        return answers

    def _stacked(self, members: Mapping[Hashable, Forecasts]) -> Forecasts:
        grid, parts = self.design.grid, []
        for unit, own in members.items():
            rows = grid.calendar.rows(own.index) * grid.width + grid.code(unit)
            parts.append(replace(own, grid=grid, rows=rows))
        remarks = [f"{unit}: {x}" for unit, own in members.items() for x in own.about.remarks]
        options = (*parts[0].about.options, "pool=False")
        about = replace(parts[0].about, options=options, remarks=tuple(remarks))
        return replace(stacked_rows(parts), about=about, is_pooled=False)


def _of_unit(unit: Hashable, spec: Specification) -> Specification:
    recipe = spec.design.recipe
    own = replace(
        recipe, dataset=recipe.dataset.of_unit(unit), subset=subset_of_unit(recipe.subset, unit)
    )
    return replace(spec, design=Design(own))


def _plan_when_ready(options: BacktestOptions, member: Model) -> Plan:
    """A unit that starts late joins the backtest once it has enough rows."""
    design = member.design
    calendar, last = design.calendar, design.whole_sample().origin
    if calendar.locate(options.start, "start") > last:
        raise DataError(f"Its predictors end in {calendar.label(last)}.")
    try:
        return member.plan(options)
    except EstimationError as error:
        try:
            start = record_start(member.specifications[0])
        except EstimationError:
            raise DataError(f"It has only {len(design.usable)} complete rows.") from error
    if options.end is not None and calendar.locate(start, "start") > calendar.locate(
        options.end, "end", "end"
    ):
        raise DataError(f"It has too few rows before {start}.")
    return member.plan(replace(options, start=start))


class UnpooledFitted(Fitted):
    def __init__(
        self, model: UnpooledModel, members: Mapping[Hashable, Fitted], n_jobs: int | None
    ) -> None:
        super().__init__(model, n_jobs)
        self.members = members

    def gather(self, ask: Callable[[Fitted], pd.DataFrame]) -> pd.DataFrame:
        return self._stacked({unit: partial(ask, member) for unit, member in self.members.items()})

    def predict(self, newdata: Any = None) -> pd.DataFrame:
        if newdata is None:
            return self.gather(lambda member: member.predict()).reindex(self.actual.index)
        new, units, is_dated = rows_by_unit(self.design, newdata, needs_units=True)
        values = np.full((len(new), len(self.tau)), np.nan)
        for unit in units.unique():
            own = new[units == unit]
            if unit not in self.members:
                raise DataError(f"newdata has {unit}, which was not fitted. Refit with its data.")
            rows = own.droplevel(0) if is_dated else own.to_dict("list")
            values[units == unit] = self.members[unit].predict(rows)
        index = new.index.set_names(["unit", "origin"]) if is_dated else new.index
        return pd.DataFrame(values, index, pd.Index(self.tau, name="tau"))

    def forecast(self, at: Any = None, changes: Mapping[str, float] | None = None) -> pd.DataFrame:
        if at is None and not changes:
            return self.gather(lambda member: member.forecast())
        origin = self.origin(at)
        asks = {
            unit: partial(member.forecast, at, changes)
            for unit, member in self.members.items()
            if origin in member.origins
        }
        return self._stacked(asks)

    def response(
        self,
        changes: Mapping[str, float],
        level: float,
        se: str | None,
        base: Fitted,
        unit: Any = None,
        at: Any = None,
    ) -> Response:
        assert isinstance(base, UnpooledFitted)
        if unit not in self.members:
            raise DataError(
                f"{unit} has too few rows for horizon {self.horizon}. Use shorter ones."
            )
        return self.members[unit].response(changes, level, se, base.members[unit], None, at)

    def interval(self, index: pd.Index, level: float, se: str | None) -> list[pd.DataFrame]:
        with once_each():
            ends = {u: self.members[u].interval(pd.Index([t]), level, se) for u, t in index}
        return [
            pd.concat(own, keys=list(ends), names=["unit"])
            for own in zip(*ends.values(), strict=True)
        ]

    def contributions(self, level: float) -> pd.DataFrame:
        return self.gather(lambda member: member.contributions(level)).fillna(0.0)

    @cached_property
    def origins(self) -> pd.Index:
        return reduce(pd.Index.union, [member.origins for member in self.members.values()])

    @property
    def responds_by_unit(self) -> bool:
        return True

    @property
    def fittedvalues(self) -> pd.DataFrame:
        return self.gather(lambda member: member.fittedvalues)

    @property
    def row_weights(self) -> Floats | None:
        weights = [w for member in self.members.values() if (w := member.row_weights) is not None]
        return np.concatenate(weights) if weights else None

    @property
    def inputs(self) -> tuple[frozenset[str], frozenset[str]]:
        variables, terms = zip(*(member.inputs for member in self.members.values()), strict=True)
        return frozenset.intersection(*variables), frozenset.intersection(*terms)

    def sample_values(self, name: str) -> Floats:
        return np.concatenate([member.sample_values(name) for member in self.members.values()])

    def uses_later_outcomes(self, at: Any) -> bool:
        origin = self.origin(at)
        return any(m.uses_later_outcomes(at) for m in self.members.values() if origin in m.origins)

    @property
    def tuning(self) -> dict[str, Floats]:
        return {}

    @property
    def coefficients(self) -> Coefficients:
        raise NotAvailableError(
            "With pool=False each unit has a model of its own, so this needs one unit. Fit "
            "data.loc[unit]; params, bse and conf_int() have a level of units."
        )

    def lines(self) -> list[tuple[str, str]]:
        return formula_lines(self.design)

    def _stacked(self, asks: Mapping[Hashable, Callable[[], pd.DataFrame]]) -> pd.DataFrame:
        frames = {}
        with once_each():
            for unit, ask in asks.items():
                with prefix_errors(unit):
                    frames[unit] = ask()
        return pd.concat(frames, names=["unit"])
