"""The default forecaster as an estimator."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tailreg._support.checks import counted
from tailreg._support.types import Floats, Ints
from tailreg.errors import DataError, EstimationError, FormulaError
from tailreg.estimation._estimator import Carry, Estimate, Estimator, Path, Run, Sample
from tailreg.formula._columns import Columns, NonlinearBlock
from tailreg.formula._design import Design
from tailreg.formula.operators._own_series import FEWEST_VALUES
from tailreg.models.auto._inputs import (
    ForecastInputs,
    StudySeries,
    donors_in,
    indicator_places,
    own_places,
)
from tailreg.models.auto._learning import Parameters
from tailreg.models.auto._signals import (
    SeriesSignals,
    indicator_scores,
    indicator_spread,
    regressors,
)
from tailreg.solvers.adaptive._restraints import LARGEST_LOG_SCALE

FEWEST_ROWS = 12
MOST_INDICATORS = 20


@dataclass(frozen=True)
class Pieces:
    """A forecast before it is added up, for some rows. All but `log_scale` have y's units."""

    mean: Floats
    # Rows by regressors: what each adds to the location, and to the log scale.
    location: Floats
    log_scale: Floats
    # Rows by levels: a quantile's distance from the location, if the log scale is zero.
    reach: Floats

    @property
    def stretch(self) -> Floats:
        return np.exp(np.clip(self.log_scale.sum(axis=1), -LARGEST_LOG_SCALE, LARGEST_LOG_SCALE))

    @property
    def quantiles(self) -> Floats:
        centre = self.mean + self.location.sum(axis=1)
        return centre[:, None] + self.stretch[:, None] * self.reach


@dataclass(frozen=True, kw_only=True)
class AdaptiveEstimate(Estimate):
    # A row for each unit.
    parameters: Parameters
    # How many series it learned from, the units included.
    series: int
    # What it was fitted to.
    fitted: ForecastInputs
    train: Ints

    is_recursive = True

    def predict(
        self, parts: tuple[Columns, ...], y: Floats, rows: Ints, neutral: bool = False
    ) -> Floats:
        inputs = self.fitted if parts[0] is self.fitted.x else self._inputs(parts[0])
        return (self._neutral(inputs, rows) if neutral else self.pieces(inputs, rows)).quantiles

    def _inputs(self, x: Columns) -> ForecastInputs:
        grid = replace(self.fitted, x=x).series.grid
        if grid.units != self.fitted.grid.units:
            raise DataError(
                "newdata has a unit that was not fitted, and tr.auto has slopes for each unit. "
                "Refit with its data."
            )
        return replace(self.fitted, x=x, grid=grid)

    def pieces(self, inputs: ForecastInputs, rows: Ints, scores: Floats | None = None) -> Pieces:
        """At rows of the inputs' grid. `scores` replaces those of the indicators."""
        own, common = inputs.signals[:, inputs.units], inputs.signals.common()
        return self._pieces(inputs, own, common, inputs.scores if scores is None else scores, rows)

    def _neutral(self, inputs: ForecastInputs, rows: Ints) -> Pieces:
        """With each volatility at its median on the training rows, and other series quiet."""
        fitted, halflife = self.fitted, self.fitted.halflife
        past = fitted.signals[:, fitted.units]
        spread, volatility = self._typical(past.spread), self._typical(past.volatility)
        own = SeriesSignals.neutral(inputs.values, fitted.rhythm, spread, volatility)
        usual = self._typical(indicator_spread(fitted.indicators, halflife))
        scores = indicator_scores(inputs.indicators, halflife, usual)
        return self._pieces(inputs, own, np.zeros((len(scores), 3)), scores, rows)

    def _typical(self, values: Floats) -> Floats:
        """Each unit's median on its training rows."""
        periods, units = np.divmod(self.train, self.fitted.grid.width)
        medians = np.full(values.shape[1:], np.nan)
        for unit in np.unique(units):
            known = np.ma.masked_invalid(values[periods[units == unit], unit])
            medians[unit] = np.ma.filled(np.ma.median(known, axis=0), np.nan)
        return medians

    def _pieces(
        self, inputs: ForecastInputs, own: SeriesSignals, common: Floats, scores: Floats, rows: Ints
    ) -> Pieces:
        at, learned = np.divmod(rows, inputs.grid.width), self.parameters
        X, Z = regressors(own, common, scores)
        volatility, units = inputs.multiple * own.volatility[at][:, None], at[1]
        return Pieces(
            inputs.multiple * own.mean[at],
            volatility * X[at] * learned.location[units],
            Z[at] * learned.scale[units],
            volatility * learned.size[units, None] * learned.shape[units],
        )


@dataclass(frozen=True)
class Adaptive(Estimator):
    # The argument as it was given, until `completed` has made it a term of the formula.
    donors: Any = field(default=None, compare=False)
    _study: StudySeries | None = field(default=None, compare=False, repr=False)

    function = "auto"
    examples = (
        ({}, "x", 1e-9),
        ({}, "1", 1e-9),
        ({}, "x + pc(X)", 1e-9),
        ({"donors": "X"}, "x", 1e-9),
    )

    @property
    def title(self) -> str:
        return "Adaptive forecaster"

    def options(self) -> list[str]:
        return []

    def check(self, design: Design) -> None:
        super().check(design)
        outline, label = design.parts[0].outline, design.target.label
        if design.horizon == 0:
            raise FormulaError(
                f"tr.auto forecasts, and its target {label} is dated t, like the predictors. "
                "Write y_h1 or ahead(y, 1), or declare a ready-made target with horizon=."
            )
        for column in outline.info:
            if column.block is not None and not isinstance(column.block, NonlinearBlock):
                raise FormulaError(
                    f"{column.block.term} is not for tr.auto, which does its own shrinking and "
                    "gives each unit its own mean. Write the plain terms."
                )
        for node in design.parts[0].offsets:
            raise FormulaError(
                f"{node.label} is not for tr.auto, which finds the level from the series' own "
                "past. Enter it as an indicator, without offset()."
            )
        places = own_places(outline.info)
        if len(places) > 1:
            raise FormulaError("tr.auto takes one history() term. Give other series as donors=.")
        if places and design.usable.size == 0:
            _explain_absence(ForecastInputs(outline, design.grid, design.horizon))
        for donors in donors_in(outline.info):
            if np.isnan(donors.table[design.grid.periods(design.dataset.data_rows)]).all():
                raise DataError(
                    f"{donors.term} has no value on the dates of the data. Donors are joined by "
                    "date, so check both indexes."
                )

    def check_size(self, parts: tuple[Columns, ...], rows: int) -> None:
        if (count := len(indicator_places(parts[0].info))) > MOST_INDICATORS:
            raise FormulaError(
                f"The formula has {count} indicators, and tr.auto takes at most {MOST_INDICATORS}. "
                "Summarise them, as with pc(X, 2), or give the series as donors=."
            )
        if rows < FEWEST_ROWS:
            raise EstimationError(
                f"The sample is too short: tr.auto needs {FEWEST_ROWS} origins with known outcomes "
                f"after the series' first {FEWEST_VALUES - 1} values, and has {rows}. Use more "
                "data or a shorter horizon."
            )

    def estimate(self, sample: Sample, carry: Carry) -> AdaptiveEstimate:
        inputs = ForecastInputs(sample.parts[0], sample.grid, sample.horizon, self._study)
        train, tau = sample.window.train, sample.tau
        first, last = sample.grid.periods(train[[0, -1]])
        span = slice(first, last + 1)

        def parameters() -> dict[str, Floats]:
            return vars(inputs.learn(sample.y, train, span, tau)[1])

        learned = Parameters(**inputs.once(parameters, train, tau, inputs.scores[span]))
        return AdaptiveEstimate(
            np.empty((0, len(tau))),
            parameters=learned.of(inputs.units),
            series=int(np.count_nonzero(learned.rows)),
            fitted=inputs,
            train=train,
        )

    def sweep(self, run: Run) -> Path | None:
        if run.starts.any():
            return None
        inputs = ForecastInputs(run.columns[0], run.grid, run.horizon, self._study)
        span = slice(0, run.origins[-1] + 1)

        def forecasts() -> dict[str, Floats]:
            return {"quantiles": inputs.learn(run.y, run.rows, span, run.tau)[0]}

        every = inputs.once(forecasts, run.rows, run.tau, inputs.scores[span])["quantiles"]
        quantiles = every[:, inputs.units][np.divmod(run.current, run.grid.width)]
        return Path(inputs.multiple * quantiles, [], np.empty((len(quantiles), 0, len(run.tau))))

    def in_study(self, series: StudySeries) -> Adaptive:
        """Learning from all the series of a study."""
        return replace(self, _study=series)


def _explain_absence(inputs: ForecastInputs) -> None:
    name, values = inputs.series.name, inputs.values
    count = int((~np.isnan(values)).sum(axis=0).max())
    if count < FEWEST_VALUES + inputs.horizon:
        raise EstimationError(
            f"The sample is too short: the series {name} has {counted(count, 'value')}, and "
            f"tr.auto needs {FEWEST_ROWS + FEWEST_VALUES - 1 + inputs.horizon}. Use more data."
        )
    if not (np.fmax.reduce(values, axis=0) > np.fmin.reduce(values, axis=0)).any():
        raise DataError(
            f"The series {name} is constant, so it has no volatility and no tails to forecast. "
            "Check that it is the column that you meant."
        )
