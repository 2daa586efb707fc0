"""Let the series of a study learn from each other, under an estimator that can."""

from __future__ import annotations

from collections.abc import Hashable, MutableMapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from tailreg._support.digest import digest
from tailreg._support.types import Floats
from tailreg.errors import TailregError
from tailreg.estimation._specification import Specification
from tailreg.models.auto._estimator import Adaptive
from tailreg.models.auto._inputs import ForecastInputs, StudySeries
from tailreg.study._model import OpenModel
from tailreg.study._targets import Targets


def pooled(
    spec: Specification,
    model: OpenModel,
    targets: Targets,
    series: int,
    shared: MutableMapping[Hashable, Any],
) -> Specification:
    """One cell's specification, with the study's other series if its estimator learns from them."""
    if not isinstance(spec.estimator, Adaptive):
        return spec
    design = spec.design
    key = digest("series", model.name, model.recipe.formula, design.horizon, design.calendar)
    if key not in shared:
        shared[key] = _tables(model, targets, design.horizon, len(design.calendar))
    every = StudySeries(targets.names, **shared[key], key=key, place=series, shared=shared)
    return replace(spec, estimator=spec.estimator.in_study(every))


def _tables(model: OpenModel, targets: Targets, horizon: int, periods: int) -> dict[str, Floats]:
    values, outcomes = np.full((2, periods, len(targets)), np.nan)
    for series in range(len(targets)):
        # A series that cannot be built fails in its own cell, and teaches the others nothing.
        with suppress(TailregError):
            design = model.specification(targets, series, horizon).design
            inputs = ForecastInputs(design.parts[0].outline, design.grid, horizon)
            values[:, series], outcomes[:, series] = inputs.values[:, 0], design.y
    return {"values": values, "targets": outcomes}
