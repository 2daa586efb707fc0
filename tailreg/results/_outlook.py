"""A target's history, and its forecast at each date up to the horizon."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.notices import once_each
from tailreg._support.types import Floats
from tailreg.formula.operators._time import Ahead, Lead
from tailreg.report.plots._time import Dating, later
from tailreg.results._model import Fitted, rearranged
from tailreg.results._unit import for_unit

_MOST_FITS = 12


@dataclass(frozen=True)
class Outlook:
    """One quantity throughout: the fit's own target, dated by outcome.

    A four-quarter average that ends k < 4 quarters from now is partly known. It rises with the
    average of the k quarters to come, so its quantiles follow from the fit at horizon k.
    """

    fitted: Fitted

    def history(self, unit: Any) -> pd.Series:
        dating = Dating(self.fitted.design.calendar, self.fitted.horizon)
        return dating(for_unit(self.fitted, unit).actual.dropna())

    def quantiles(self, at: Any, unit: Any) -> pd.DataFrame:
        """By date of the outcome. The first row is at the origin, where all are the last value."""
        made = {k: rearranged(for_unit(own, unit).forecast(at)) for k, own in self._fits.items()}
        last = made[self.fitted.horizon]
        latest = self.history(unit).get(last.index[0], np.nan) if self._how else np.nan
        rows = [np.full(last.shape[1], latest)]
        rows += [self._completed(k, own.to_numpy()[0], last.index, unit) for k, own in made.items()]
        dates = later(last.index, [0, *made], self.fitted.design.calendar)
        return pd.DataFrame(rows, dates, last.columns)

    @cached_property
    def _operator(self) -> Any:
        return getattr(self.fitted.design.target, "operator", None)

    @cached_property
    def _how(self) -> str | None:
        """How the target is made of its periods; None if nearer horizons do not tell its path."""
        operator = self._operator
        if self.fitted.design.target_is_ready_made:
            return None
        if isinstance(operator, Ahead):
            return operator.how if operator.span in (None, 1) or operator.how == "mean" else None
        return "last" if isinstance(operator, Lead) else None

    @cached_property
    def _fits(self) -> dict[int, Fitted]:
        horizon = self.fitted.horizon
        steps = np.unique(np.linspace(1, horizon, _MOST_FITS).round()) if self._how else [horizon]
        with once_each():
            return {int(k): self.fitted.at_horizon(int(k)) for k in steps}

    def _completed(self, k: int, quantiles: Floats, origin: pd.Index, unit: Any) -> Floats:
        """The quantiles of the target that ends k periods on, from those of horizon k."""
        how, width = self._how, self.fitted.horizon
        if how == "mean" and self._operator.span is not None:
            width = min(width, int(self._operator.span))
        if how in (None, "last") or k >= width:
            return quantiles
        past = width - k
        fits = self._fits
        design = fits[past].design if past in fits else self.fitted.design.at_horizon(past)
        period = design.calendar.rows(origin)[0] - past
        row = period * design.grid.width + (0 if unit is None else design.grid.code(unit))
        known = design.actual[row] if row >= 0 else np.nan
        if how in ("min", "max"):
            return (np.minimum if how == "min" else np.maximum)(known, quantiles)
        if how in ("sum", "change"):
            return known + quantiles
        return (past * known + k * quantiles) / width
