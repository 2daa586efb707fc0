"""Comparisons in real time: at several forecast dates, and on one release of the outcomes."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from tailreg._support.facade import unwrap
from tailreg._support.notices import prefix_errors
from tailreg.backtest._alignment import shared
from tailreg.backtest._forecasts import Forecasts
from tailreg.errors import ArgumentError, DataError
from tailreg.formula._design import Design
from tailreg.formula._outcomes import describe_outcomes, released
from tailreg.results._fit import Fit
from tailreg.results._model import Plan


def at_each_date(models: Mapping[Hashable, Any], as_of: Any) -> dict[Hashable, Any]:
    """In the place of each fit that depends on the forecast date, one for each date."""
    several = isinstance(as_of, Iterable) and not isinstance(as_of, str)
    dates = list(as_of) if several else [as_of]
    timed = [name for name, model in models.items() if _depends_on_the_date(model)]
    if not timed or not dates:
        raise ArgumentError(
            "as_of= takes times such as ['30D', '60D'], for fits with vintages or a term latest(x)."
        )
    found = {}
    for name, model in models.items():
        if name not in timed:
            found[name] = model
            continue
        with prefix_errors(name):
            for date in dates:
                found[f"{name}, {date}" if several else name] = model.update(as_of=date)
    return found


def _depends_on_the_date(model: Any) -> bool:
    specs = unwrap(model).model.specifications if isinstance(model, Fit) else []
    return any(spec.design.depends_on_forecast_dates for spec in specs)


def on_release(
    plans: Mapping[Hashable, Plan], designs: Iterable[Design], release: int
) -> dict[Hashable, Plan]:
    """All models on one release, which the first design whose target has vintages supplies."""
    design = next((design for design in designs if design.timing.sources), None)
    if design is None:
        raise ArgumentError(
            f"release={release} needs a fit whose target has vintages. A backtest keeps the "
            "outcomes that it was made with, so give release= to backtest() instead."
        )
    latest, chosen = (_outcomes(design, own) for own in (None, release))
    outcomes, target = chosen.outcomes(), describe_outcomes(design, release)

    def rescored(forecasts: Forecasts) -> Forecasts:
        actual = outcomes.reindex(forecasts.index).to_numpy()
        return replace(forecasts, actual=actual, about=replace(forecasts.about, target=target))

    def replanned(name: Hashable, plan: Plan) -> Plan:
        own = replace(plan.outline, tau=chosen.tau, quantiles=plan.outline.quantiles[:, :1])
        try:
            shared({str(name): own, "the release": chosen})
        except DataError:
            shared({str(name): own, "the latest vintage": latest})
        return Plan(rescored(plan.outline), lambda: rescored(plan.run()))

    return {name: replanned(name, plan) for name, plan in plans.items()}


def _outcomes(design: Design, release: int | None) -> Forecasts:
    rows = np.sort(design.dataset.data_rows)
    actual, blank = released(design, rows, release), np.zeros((len(rows), 1))
    return Forecasts(design.grid, rows, np.array([0.5]), blank, actual, design.horizon)
