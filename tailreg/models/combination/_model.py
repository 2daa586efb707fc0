"""Several models of one target, weighted quantile by quantile."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.notices import once_each, prefix_errors
from tailreg._support.types import Floats
from tailreg.backtest._alignment import shared
from tailreg.backtest._combination import Weighting, combined
from tailreg.backtest._forecasts import Forecasts, Provenance
from tailreg.dates._grid import has_units
from tailreg.errors import ArgumentError
from tailreg.estimation._specification import Specification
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
class CombinedModel(Model):
    members: Mapping[str, Model]
    weighting: Weighting
    # The first origin whose score counts; None leaves it to `record_start`.
    start: Any

    @property
    def specifications(self) -> list[Specification]:
        return [spec for member in self.members.values() for spec in member.specifications]

    def map(self, change: Callable[[Specification], Specification]) -> CombinedModel:
        return replace(self, members={name: m.map(change) for name, m in self.members.items()})

    def updated(self, formula: str | None, changes: dict[str, Any]) -> Model:
        for name in changes.keys() & {"weights", "window", "start"}:
            raise ArgumentError(
                f"update() changes the members. For {name}=, call tr.combine again."
            )
        members = {}
        for name, member in self.members.items():
            with prefix_errors(name):
                members[name] = member.updated(formula, changes)
        return replace(self, members=members)

    def describe(self, window: int | None = None) -> Provenance:
        return self.weighting.describe({n: m.describe(window) for n, m in self.members.items()})

    def fit(self, n_jobs: int | None = None) -> CombinedFitted:
        members = {}
        for name, member in self.members.items():
            with prefix_errors(name):
                members[name] = member.fit(n_jobs)
        return CombinedFitted(self, members, n_jobs)

    def plan(self, options: BacktestOptions) -> Plan:
        own, since = replace(options, rearrange=True), None
        if self.weighting.rule == "score":
            own, since = with_track_record(self, self.start, options)
        plans = {}
        for name, member in self.members.items():
            with prefix_errors(name):
                plans[name] = member.plan(own)

        def finished(members: Mapping[str, Forecasts]) -> Forecasts:
            together = combined(members, self.weighting, since, self.excluded)
            return together.take(together.period(options.start, None)).sorted(options.rearrange)

        def run() -> Forecasts:
            made = {}
            for name, plan in plans.items():
                with prefix_errors(name):
                    made[name] = plan.run()
            return finished(made)

        return Plan(finished({name: plan.outline for name, plan in plans.items()}), run)


class CombinedFitted(Fitted):
    """Weights from scores are those of the latest origin, as a regression's coefficients are."""

    def __init__(
        self, model: CombinedModel, members: Mapping[str, Fitted], n_jobs: int | None
    ) -> None:
        super().__init__(model, n_jobs)
        self.members, self.weighting = members, model.weighting
        # This refuses members with other targets, calendars or quantiles.
        _, left_out = shared({name: _outline(member) for name, member in members.items()})
        self.notes = [f"{name}: {m.describe().describe()}." for name, m in model.members.items()]
        if left_out:
            self.notes.append(f"Left out, as not all models have them: {'; '.join(left_out)}.")
        # Quantiles by members; None for the median, whose weights differ from row to row.
        self._weights: Floats | None = None
        if self.weighting.rule == "score":
            latest = self.origin(None)
            with once_each():
                last = record_until(model, model.start, latest, latest, n_jobs)
            self._weights = np.column_stack([weights[-1] for weights in last.tuning.values()])
        elif self.weighting.rule != "median":
            self._weights = np.tile(self.weighting.fixed, (len(self.tau), 1))

    def predict(self, newdata: Any = None) -> pd.DataFrame:
        frames = self._each(lambda member: member.predict(newdata))
        return self._joined(frames, frames[0].index)

    def forecast(self, at: Any = None, changes: Mapping[str, float] | None = None) -> pd.DataFrame:
        frames = self._each(lambda m: m.forecast(self._when(m, at), _read_by(m, changes or {})))
        together = self._joined(frames, reduce(pd.Index.intersection, [f.index for f in frames]))
        if at is None and not changes and has_units(together.index):
            # A unit whose members end in different periods forecasts from the last that all have.
            latest = self.predict().dropna().groupby(level=0, sort=False).tail(1)
            return together.reindex(latest.index).fillna(latest)
        return together

    def response(
        self,
        changes: Mapping[str, float],
        level: float,
        se: str | None,
        base: Fitted,
        unit: Any = None,
        at: Any = None,
    ) -> Response:
        assert isinstance(base, CombinedFitted)
        ends, notes = [], []
        for name, member in self.members.items():
            state = _read_by(member, at) if isinstance(at, Mapping) else at
            with prefix_errors(name):
                own = member.response(
                    _read_by(member, changes), level, None, base.members[name], unit, state
                )
            ends.append(np.array([own.before, own.after])[:, np.isin(member.tau, self.tau)])
            notes += [f"{name}: {note}" for note in own.notes if not note.startswith("The bands")]
        before, after = self._weighted(np.stack(ends, axis=2))
        return Response(before, after, None, notes)

    def interval(self, index: pd.Index, level: float, se: str | None) -> list[pd.DataFrame]:
        """As if the members' errors were perfectly correlated, which errs on the wide side."""
        if self._weights is None:
            return super().interval(index, level, se)
        ends = self._each(lambda member: member.interval(index, level, se))
        return [self._joined(list(own), index) for own in zip(*ends, strict=True)]

    def contributions(self, level: float) -> pd.DataFrame:
        if self._weights is None:
            return super().contributions(level)
        frames = self._each(lambda member: member.contributions(level))
        origins = reduce(pd.Index.intersection, [frame.index for frame in frames])
        terms = list(dict.fromkeys(term for frame in frames for term in frame.columns))
        weights = self._weights[np.searchsorted(self.tau, level)]
        return sum(
            weight * frame.reindex(index=origins, columns=terms, fill_value=0.0)
            for weight, frame in zip(weights, frames, strict=True)
        )

    @cached_property
    def origins(self) -> pd.Index:
        return reduce(pd.Index.intersection, [m.origins for m in self.members.values()])

    @property
    def fittedvalues(self) -> pd.DataFrame:
        frames = [member.fittedvalues for member in self.members.values()]
        return self._joined(frames, reduce(pd.Index.intersection, [f.index for f in frames]))

    @property
    def inputs(self) -> tuple[frozenset[str], frozenset[str]]:
        variables, terms = zip(*(member.inputs for member in self.members.values()), strict=True)
        return frozenset().union(*variables), frozenset().union(*terms)

    @property
    def responds_by_unit(self) -> bool:
        return any(member.responds_by_unit for member in self.members.values())

    def sample_values(self, name: str) -> Floats:
        return next(m for m in self.members.values() if m.reads(name)).sample_values(name)

    def uses_later_outcomes(self, at: Any) -> bool:
        if self.weighting.rule == "score" and self.origin(at) != self.origin(None):
            return True
        return any(m.uses_later_outcomes(self._when(m, at)) for m in self.members.values())

    @property
    def tuning(self) -> dict[str, Floats]:
        if self._weights is None:
            return {}
        return {f"weight:{name}": w for name, w in zip(self.members, self._weights.T, strict=True)}

    def _when(self, member: Fitted, at: Any) -> Any:
        """What to ask a member for: its live forecast, unless another member's data end earlier."""
        origin = self.origin(at)
        return None if at is None and member.origin(None) == origin else origin

    def _each(self, ask: Callable[[Fitted], Any]) -> list[Any]:
        frames = []
        for name, member in self.members.items():
            with prefix_errors(name):
                frames.append(ask(member))
        return frames

    def _joined(self, frames: list[pd.DataFrame], index: pd.Index) -> pd.DataFrame:
        columns = pd.Index(self.tau, name="tau")
        aligned = [rearranged(f if f.index.equals(index) else f.reindex(index)) for f in frames]
        stack = np.stack([frame[columns].to_numpy() for frame in aligned], axis=2)
        return pd.DataFrame(self._weighted(stack), index, columns)

    def _weighted(self, stack: Floats) -> Floats:
        weights = self.weighting.shares(stack) if self._weights is None else self._weights
        return (weights * stack).sum(axis=2)


def _read_by(member: Fitted, changes: Mapping[str, float]) -> dict[str, float]:
    return {name: change for name, change in changes.items() if member.reads(name)}


def _outline(fitted: Fitted) -> Forecasts:
    design = fitted.design
    rows = np.sort(design.grid.rows(fitted.predict().dropna().index))
    blank = np.zeros((len(rows), len(fitted.tau)))
    return Forecasts(design.grid, rows, fitted.tau, blank, design.actual[rows], design.horizon)
