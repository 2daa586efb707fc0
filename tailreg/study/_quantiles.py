"""The cells of a panel comparison: forecasts out of sample, or fitted quantiles in it."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tailreg._support.notices import prefix_errors
from tailreg._support.types import Floats, Ints
from tailreg.backtest._runner import can_sweep, learn_shared_terms, plan_origins, runs, swept
from tailreg.dates._grid import Grid
from tailreg.errors import ArgumentError, DataError, EstimationError, TailregError
from tailreg.estimation._estimator import Run
from tailreg.estimation._specification import Specification
from tailreg.formula._columns import Column, Columns
from tailreg.formula._design import Design
from tailreg.formula._nodes import Call, Value
from tailreg.formula._subset import Subset
from tailreg.formula.operators._time import Ahead, Lead
from tailreg.results._model import BacktestOptions
from tailreg.study._model import SERIES, OpenModel
from tailreg.study._study import TASK_SIZE, Study
from tailreg.study._targets import Targets

_TEMPLATES_KEPT = 32


class QuantileStudy(Study):
    """A cell gives each origin's quantiles in turn. Model 0 is the benchmark."""

    def __init__(self, targets: Targets, models: Sequence[OpenModel], horizons: list[int]) -> None:
        super().__init__(targets, models, horizons)
        self._cover(0, len(targets.calendar))
        with prefix_errors(models[1].name):
            built = [self._outcomes(horizon) for horizon in range(len(horizons))]
        self.descriptions = [
            design.target_description.replace(f"`{SERIES}`", SERIES) for design, _ in built
        ]
        self.covers = [design.outcome_periods for design, _ in built]
        # Horizons by series by origins; infinite where a series has no such target.
        self.outcomes: Floats = np.stack([values for _, values in built])

    def _cover(self, first: int, count: int) -> None:
        """Set the origins: the first one's calendar row, and their number."""
        self.first, self.count = first, count
        self.width = count * len(self.models[0].tau)

    def _outcomes(self, horizon: int) -> tuple[Design, Floats]:
        design = self._any_design(0, horizon)
        target, values = design.target, self.targets.values
        ahead = isinstance(target, Call) and isinstance(target.operator, Ahead | Lead)
        if isinstance(target, Call) and ahead and isinstance(target.children[0], Value):
            info = [Column(name, (name, 0)) for name in self.targets.names]
            with np.errstate(invalid="ignore"):
                found = target.operator.apply(Columns.complete(values.T, info), None).values.T
        else:
            found = np.full(values.shape, np.inf)
            for series in range(len(values)):
                with suppress(TailregError):
                    found[series] = self.specification(0, horizon, series, True).design.actual
        return design, found

    def _any_design(self, model: int, horizon: int) -> Design:
        errors = []
        for series in self.targets.longest_first:
            try:
                return self.specification(model, horizon, series, anonymous=True).design
            except DataError as error:
                errors.append(error)
        raise errors[0]

    def _require_common_target(self, design: Design, horizon: int, series: int) -> None:
        ours = self.targets.narrowed(design.actual, np.arange(len(design.grid)), design.calendar)
        theirs = self.outcomes[horizon, series]
        if not np.allclose(ours, theirs, 1e-9, 1e-12 * np.abs(np.nan_to_num(theirs)).max(), True):
            raise DataError(
                f"The models have different targets: {design.target_description} here, and "
                f"{self.descriptions[horizon]} in {self.models[1].name}. Give them the same left "
                "side."
            )

    def _dated(self, quantiles: Floats, rows: Ints, design: Design) -> Floats:
        """From rows of the design by levels to a cell's numbers, with crossed ones sorted."""
        broken = ~np.isfinite(quantiles).all(axis=1)
        if broken.any():
            origin = design.calendar.label(rows[broken.argmax()])
            raise EstimationError(f"The quantile at origin {origin} is not a finite number.")
        dated = self.targets.narrowed(np.sort(quantiles, axis=1), rows, design.calendar)
        return dated[self.first : self.first + self.count].ravel()


class InSample(QuantileStudy):
    def __init__(self, targets: Targets, models: Sequence[OpenModel], horizons: list[int]) -> None:
        super().__init__(targets, models, horizons)
        # A gain in sample means something only if all were fitted to the rows that are scored.
        common = np.ones(self.count, dtype=bool)
        for place, model in enumerate(models):
            with prefix_errors(model.name):
                design = self._any_design(place, 0)
                nodes = [node for part in design.parts for node in part.nodes]
                others = [x.outline for x in nodes if SERIES not in x.outline.info[0].variables]
                present = np.logical_and.reduce([design.chosen, *(x.present for x in others)])
                common &= present[targets.offset(design.calendar) :][: self.count]
                if not common.any():
                    raise DataError(
                        "Its predictors share no date with the targets and the models before it."
                    )
        calendar = targets.calendar
        subset = Subset(ordinals=calendar.first + calendar.step * np.flatnonzero(common))

        def on_common(model: OpenModel) -> OpenModel:
            others = tuple(map(on_common, model.others))
            return replace(model, recipe=replace(model.recipe, subset=subset), others=others)

        self.models = [on_common(model) for model in models]

    def check_cell(self, model: int, horizon: int, series: int) -> None:
        spec = self.specification(model, horizon, series)
        self._require_common_target(spec.design, horizon, series)
        next(spec.samples(spec.design.whole_sample(), {}))
        self.task_sizes[model] = TASK_SIZE if spec.estimator.sweeps_varying(spec.design) else 1

    def cell(self, model: int, horizon: int, series: int) -> Floats:
        fitted = self.model(model, horizon, series).fit(n_jobs=1)
        values, design = fitted.fittedvalues, fitted.design
        return self._dated(values.to_numpy(), design.calendar.rows(values.index), design)


class OutOfSample(QuantileStudy):
    def __init__(
        self,
        targets: Targets,
        models: Sequence[OpenModel],
        horizons: list[int],
        start: Any,
        end: Any,
        window: int | None,
    ) -> None:
        super().__init__(targets, models, horizons)
        calendar, self.start, self.end, self.window = targets.calendar, start, end, window
        first, last = max(calendar.locate(start, "start"), 0), len(calendar) - 1
        last = last if end is None else min(calendar.locate(end, "end", "end"), last)
        self._cover(first, last - first + 1)
        for horizon, outcomes in zip(horizons, self.outcomes, strict=True):
            if self.count < 1 or np.isnan(outcomes[:, self.first : last + 1]).all():
                raise ArgumentError(
                    f"No origin from start={start!r} to {'the end' if end is None else repr(end)} "
                    f"has a known outcome at horizon {horizon}. The targets run from "
                    f"{calendar.label(0)} to {calendar.label(len(calendar) - 1)}."
                )
        self._options = BacktestOptions(
            start, calendar.index[last], window, n_jobs=1, progress=False
        )
        self._templates: dict[Hashable, Template | None] = {}

    def origins(self, spec: Specification) -> Ints:
        origins = plan_origins(spec, self.start, self.end, self.window)
        beyond = self.targets.offset(spec.design.calendar) + self.first + self.count
        if origins.size == 0 or origins[0] >= beyond:
            raise DataError("The predictors are missing at every origin of the study.")
        return origins[origins < beyond]

    def check_cell(self, model: int, horizon: int, series: int) -> None:
        template = self._template(model, horizon, series)
        if self.models[model].whole is not None:
            self.model(model, horizon, series).plan(self._options)
        spec = template.spec if template else self.specification(model, horizon, series)
        origins = template.origins if template else self.origins(spec)
        self._require_common_target(spec.design, horizon, series)
        learn_shared_terms(spec, origins, self.window)
        is_quick = can_sweep(spec, origins) and spec.estimator.sweeps_varying(spec.design)
        self.task_sizes[model] = TASK_SIZE if is_quick else 1

    def cell(self, model: int, horizon: int, series: int) -> Floats:
        targets, template = self.targets, self._template(model, horizon, series)
        if template and targets.names[series] not in template.variables:
            design = template.spec.design
            quantiles = template.forecasts(
                targets.widened(targets.values[series], design.calendar),
                targets.widened(self.outcomes[horizon, series], design.calendar),
            )
            if quantiles is not None:
                return self._dated(quantiles, template.origins, design)
        own = self.model(model, horizon, series)
        made = own.plan(self._options).run()
        rows = own.design.calendar.rows(made.index)
        return self._dated(made.quantiles, rows, own.design)

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_templates": {}}

    def _template(self, model: int, horizon: int, series: int) -> Template | None:
        values, outcomes = self.targets.values[series], self.outcomes[horizon, series]
        if np.isinf(values).any() or np.isinf(outcomes).any():
            return None
        key = (model, horizon, np.isnan(values).tobytes(), np.isnan(outcomes).tobytes())
        kept = self._templates
        if key not in kept:
            if len(kept) >= _TEMPLATES_KEPT:
                # Rebound and not cleared, since another thread may be reading it.
                kept = self._templates = {}
            kept[key] = self._new_template(model, horizon, series)
        return kept[key]

    def _new_template(self, model: int, horizon: int, series: int) -> Template | None:
        if self.models[model].has_dot or self.models[model].whole is not None:
            return None
        try:
            spec = self.specification(model, horizon, series, anonymous=True)
            design = spec.design
            outcomes = self.targets.widened(self.outcomes[horizon, series], design.calendar)
            # A model with no own lag may train on origins from before the targets begin.
            if not np.array_equal(outcomes[design.usable], design.y[design.usable]):
                return None
            return Template.of(spec, self.origins(spec), self.window)
        except TailregError:
            return None  # The cell's own design will say why.


@dataclass(frozen=True)
class Template:
    """One design that serves many series.

    Building a design takes several times as long as a quantile regression's whole backtest. But
    where a model reads its target variable only as plain lags, series with the same gaps have the
    same windows, and differ in a few columns alone.
    """

    spec: Specification
    origins: Ints
    runs: list[Run]
    # What the other ordinary terms read. A series of such a name needs a design of its own.
    variables: frozenset[str]

    @classmethod
    def of(cls, spec: Specification, origins: Ints, window: int | None) -> Template | None:
        """From a specification whose series is called SERIES; None if it cannot serve others."""
        design = spec.design
        info = [column for part in design.parts for column in part.outline.info]
        if any(SERIES in c.variables and c.identity[0] != SERIES for c in info):
            return None
        if design.parts[0].offsets or not can_sweep(spec, origins):
            return None
        static = [node for part in design.parts for node in part.nodes if node.is_static]
        variables = frozenset().union(*(c.variables for n in static for c in n.outline.info))
        return cls(spec, origins, list(runs(spec, origins, window)), variables)

    def forecasts(self, series: Floats, outcomes: Floats) -> Floats | None:
        """Origins by levels; None if the estimator wants a window at a time."""
        grid = self.spec.design.grid
        path = swept(self.spec, (_refilled(run, grid, series, outcomes) for run in self.runs))
        return None if path is None else path.quantiles


def _refilled(run: Run, grid: Grid, series: Floats, outcomes: Floats) -> Run:
    columns = tuple(_with_series(x, grid, series) for x in run.columns)
    parts = tuple(x.values.take(run.rows, axis=0) for x in columns)
    return replace(run, y=outcomes[run.rows], parts=parts, columns=columns)


def _with_series(x: Columns, grid: Grid, series: Floats) -> Columns:
    values = np.array(x.values)
    for place, column in enumerate(x.info):
        if column.identity[0] == SERIES:
            values[:, place] = grid.shift(series, column.identity[1])
    return x.with_values(values)
