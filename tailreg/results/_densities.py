"""Predictive densities from a fit's quantiles."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tailreg._support.checks import one_of
from tailreg._support.types import Floats, Ints
from tailreg.density._density import Density, densities
from tailreg.density._kinds import levels_needed
from tailreg.results._prediction import origin_row

if TYPE_CHECKING:
    from tailreg.results._solved import Solved

WHOLE_SAMPLE = "It uses the whole sample's coefficients; for real time, use backtest().density()."


def density(fit: Solved, kind: str, at: Any, options: dict[str, Any]) -> Density:
    makers = fit._densities()
    make = makers[one_of(kind, makers, "kind")]
    every = isinstance(at, str) and at == "all"
    return make(np.flatnonzero(fit._design.present) if every else origin_row(fit, at), **options)


def through_quantiles(fit: Solved, kind: str, rows: int | Ints, /, **options: Any) -> Density:
    tau, design = levels_needed(kind, fit.tau), fit._design
    values, index = fit._at_levels(tau)[rows], design.calendar.index.rename("origin")[rows]
    levels = pd.Index(tau, name="tau")
    if values.ndim == 1:
        quantiles = pd.Series(values, levels, name=index)
    else:
        quantiles = pd.DataFrame(values, index, levels)
    return densities(quantiles, kind, [WHOLE_SAMPLE], design.target_description, **options)


def at_levels(fit: Solved, tau: Floats) -> Floats:
    """Quantiles on the whole calendar. Levels that the fit lacks are estimated once and kept."""
    known, rows = fit._known_levels, np.arange(len(fit._design.calendar))
    if not known:
        known.update(zip(fit.tau, fit._solution.predict(rows).T, strict=True))
    lacking = np.array([level for level in tau if level not in known])
    if lacking.size:
        known.update(zip(lacking, fit._at_tau(lacking)._solution.predict(rows).T, strict=True))
    return np.column_stack([known[level] for level in tau])
