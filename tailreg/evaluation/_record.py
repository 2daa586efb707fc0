"""All that a backtest holds, as arrays and words."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from tailreg._support.types import Floats, Ints, Mask
from tailreg.evaluation._forecasts import Forecasts

# Tuning entries that say which columns a learned term picked, and with what coefficient.
SELECTED, COEFFICIENT = "selected:", "coefficient:"


@dataclass(frozen=True)
class Provenance:
    """Where forecasts came from, in words."""

    model: str = "Outside forecasts"
    formula: str | None = None
    # The target spelt out, and its short name.
    target: str | None = None
    label: str = "actual"
    # The periods in a rolling window; None if it expands.
    window: int | None = None
    notes: tuple[str, ...] = ()

    @property
    def scheme(self) -> str | None:
        if self.formula is None:
            return None
        return "expanding" if self.window is None else f"rolling, {self.window} periods"


@dataclass(frozen=True)
class Record:
    forecasts: Forecasts
    about: Provenance
    terms: list[str]
    # Origins by terms by quantiles.
    coef: Floats
    # Each is origins by quantiles.
    tuning: dict[str, Floats] = field(default_factory=dict)

    @classmethod
    def without_model(
        cls, forecasts: Forecasts, about: Provenance, tuning: dict[str, Floats] | None = None
    ) -> Record:
        coef = np.empty((len(forecasts.rows), 0, len(forecasts.tau)))
        return cls(forecasts, about, [], coef, tuning or {})

    def take(self, chosen: Ints | Mask) -> Record:
        return replace(
            self,
            forecasts=self.forecasts.take(chosen),
            coef=self.coef[chosen],
            tuning={name: values[chosen] for name, values in self.tuning.items()},
        )
