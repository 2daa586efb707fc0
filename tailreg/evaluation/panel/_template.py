"""One design that serves many series.

Building a design takes several times as long as a quantile regression's whole backtest. But where
a model reads its target variable only as plain lags, series with the same gaps have the same
windows, and differ in a few columns alone.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from tailreg._support.types import Floats, Ints
from tailreg.estimators._base import Run
from tailreg.estimators._specification import Specification
from tailreg.evaluation._runner import swept
from tailreg.evaluation._runs import can_sweep, runs
from tailreg.evaluation.panel._model import SERIES
from tailreg.formula._columns import Columns
from tailreg.formula.operators._time import shift


@dataclass(frozen=True)
class Template:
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
        if not can_sweep(spec, origins):
            return None
        static = [node for part in design.parts for node in part.nodes if node.is_static]
        variables = frozenset().union(*(c.variables for n in static for c in n.outline.info))
        return cls(spec, origins, list(runs(spec, origins, window)), variables)

    def forecasts(self, series: Floats, outcomes: Floats) -> Floats | None:
        """A quantile for each origin; None if the estimator wants a window at a time."""
        path = swept(self.spec, (_refilled(run, series, outcomes) for run in self.runs))
        return None if path is None else path.quantiles[:, 0]


def _refilled(run: Run, series: Floats, outcomes: Floats) -> Run:
    columns = tuple(_with_series(x, series) for x in run.columns)
    parts = tuple(x.values.take(run.rows, axis=0) for x in columns)
    return replace(run, y=outcomes[run.rows], parts=parts, columns=columns)


def _with_series(x: Columns, series: Floats) -> Columns:
    values = np.array(x.values)
    for place, column in enumerate(x.info):
        if column.identity[0] == SERIES:
            values[:, place] = shift(series, column.identity[1])
    return x.with_values(values)
