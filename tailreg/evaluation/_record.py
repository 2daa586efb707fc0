"""All that a backtest holds, as arrays and words."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from tailreg._support.types import Floats, Ints, Mask
from tailreg.estimators._specification import Specification
from tailreg.evaluation._forecasts import Forecasts
from tailreg.priors import Prior

# Tuning entries that say which columns a learned term picked, and with what coefficient.
SELECTED, COEFFICIENT = "selected:", "coefficient:"
# Parameters that multiply no predictor.
_NOT_SLOPES = re.compile(r"((location|scale): )?Intercept|garch: [ab]|volatility: (mu|phi|sigma)")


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
    # Arguments that shaped the forecasts, as "clip=4".
    options: tuple[str, ...] = ()
    calibrated: bool = False

    @classmethod
    def of(cls, spec: Specification, window: int | None, rearrange: bool) -> Provenance:
        design = spec.design
        return cls(
            spec.estimator.title,
            design.formula,
            design.target_description,
            design.target.label,
            window,
            options=_options(spec, rearrange),
        )

    @property
    def scheme(self) -> str | None:
        if self.formula is None:
            return None
        return "expanding" if self.window is None else f"rolling, {self.window} periods"

    def describe(self, with_scheme: bool = False) -> str:
        """One line that tells this model from others of the same target."""
        parts = [
            self.model,
            self.formula and "~ " + self.formula.partition("~")[2].strip(),
            ", ".join(self.options),
            with_scheme and self.scheme,
            self.calibrated and "calibrated",
        ]
        return "; ".join(part for part in parts if part)


def _options(spec: Specification, rearrange: bool) -> tuple[str, ...]:
    """The prior, and the other arguments that are not at their defaults."""
    options = []
    for argument in fields(spec.estimator):
        value: Any = getattr(spec.estimator, argument.name)
        if isinstance(value, Prior):
            options.append(f"prior={value.name if value == type(value)() else value!r}")
        elif argument.name != "se" and value != argument.default:
            options.append(f"{argument.name}={value!r}")
    recipe = spec.design.recipe
    others = [
        recipe.clip is not None and f"clip={recipe.clip:g}",
        recipe.subset is not None and "trained on a subset",
        spec.seed != 0 and f"seed={spec.seed}",
        not rearrange and "rearrange=False",
    ]
    return (*options, *(text for text in others if text))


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

    @property
    def slopes(self) -> list[str]:
        return [name for name in self.terms if not _NOT_SLOPES.fullmatch(name)]

    def take(self, chosen: Ints | Mask) -> Record:
        return replace(
            self,
            forecasts=self.forecasts.take(chosen),
            coef=self.coef[chosen],
            tuning={name: values[chosen] for name, values in self.tuning.items()},
        )
