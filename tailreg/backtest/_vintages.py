"""A backtest on vintages as one sweep, for a plain regression on one series."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from tailreg._support.types import Ints
from tailreg.data._side_by_side import SideBySide
from tailreg.estimation._estimator import Run
from tailreg.estimation._specification import Specification
from tailreg.formula._design import Design
from tailreg.formula._nodes import Resampled
from tailreg.formula._outcomes import MOST_ROWS


def vintage_run(spec: Specification, origins: Ints, length: int | None) -> Run | None:
    """Each origin's window on its own vintage, one after another; None if that will not do.

    Its `origins` are those whose terms were published in time.
    """
    design = spec.design
    origins = origins[~np.isnan(design.timing.forecast_days[origins])]
    if not _is_plain(spec) or not 0 < len(origins) * len(design.grid) <= MOST_ROWS:
        return None
    dataset = SideBySide.on_days(design.dataset, design.timing.forecast_days[origins])
    wide = Design(replace(design.recipe, dataset=dataset))
    if wide.parts[0].outline.names != design.parts[0].outline.names:
        return None
    # Origins by periods.
    places = dataset.by_day(np.arange(len(wide.grid)))
    usable = np.zeros(len(wide.grid), dtype=bool)
    usable[wide.usable] = True
    age = origins[:, None] - np.arange(len(design.grid))
    trains = usable[places] & (age >= design.horizon) & (age < (length or np.inf))
    current = places[np.arange(len(origins)), origins]
    made = wide.present[current] & trains.any(axis=1)
    if not made.any():
        return None
    rows, counts = places[made][trains[made]], trains[made].sum(axis=1)
    x = wide.parts[0].outline
    return Run(
        wide.y[rows],
        (x.values[rows],),
        counts.cumsum() - counts,
        counts.cumsum(),
        rows,
        origins[made],
        wide.grid,
        current[made],
        np.arange(len(counts)),
        (x,),
        spec.tau,
        design.horizon,
        offset=wide.offset[current[made], None],
    )


def _is_plain(spec: Specification) -> bool:
    """Whether every vintage gives the same columns, from its own past alone."""
    design = spec.design
    if design.grid.units is not None or not design.is_static or design.is_opaque:
        return False
    nodes = list(design.nodes())
    return (
        spec.estimator.sweeps_any_rows(design)
        and spec.estimator.weights is None
        and not design.parts[0].coded
        and not any(isinstance(node, Resampled) or node.outline.in_set.any() for node in nodes)
    )
