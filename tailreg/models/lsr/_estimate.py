"""What a location-scale regression learned from one window."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from tailreg._support.types import Floats, Ints
from tailreg.dates._grid import Grid
from tailreg.estimation._estimator import Effects, Sample
from tailreg.formula._columns import Columns
from tailreg.models._volatility import VolatilityEstimate, on_calendar
from tailreg.solvers.volatility._location_scale import weighted_quantiles


def both_parts(parts: tuple[Columns, ...]) -> tuple[Columns, Columns]:
    """The location's columns and the scale's, which without a | is a constant."""
    return parts[0], parts[1] if len(parts) > 1 else Columns.constant(len(parts[0].values))


def parameter_labels(parts: tuple[Columns, ...], garch: bool) -> list[tuple[str, str]]:
    location, scale = both_parts(parts)
    return [
        *(("location", name) for name in location.names),
        *(("scale", name) for name in scale.names),
        *(("garch", name) for name in ("a", "b") if garch),
    ]


@dataclass(frozen=True, kw_only=True)
class LocationScaleEstimate(VolatilityEstimate):
    """`coef` holds the location, the scale and, with GARCH, a and b."""

    garch: bool
    # The standardised residuals' quantiles at the model's levels.
    levels: Floats = field(repr=False)
    # Of fe() in the location and in the log scale, each with one column.
    part_effects: tuple[Effects | None, Effects | None] = (None, None)
    # The units that take turns in the rows of the grid.
    width: int = 1

    def terms(self, parts: tuple[Columns, ...]) -> list[tuple[str, str]]:
        return parameter_labels(parts, self.garch)

    def location_and_scale(self, parts: tuple[Columns, ...]) -> tuple[Floats, Floats]:
        """x'β and exp(s'γ), each with its effects, on the whole grid."""
        both = both_parts(parts)
        slopes = np.split(np.nan_to_num(self.coef[:, 0]), np.cumsum([x.width for x in both]))
        location, log_scale = (
            x.values @ own + (effects.at(x, np.arange(len(x.values)))[:, 0] if effects else 0.0)
            for x, own, effects in zip(both, slopes[:2], self.part_effects, strict=True)
        )
        with np.errstate(over="ignore"):
            return location, np.exp(log_scale)

    def variance(self, parts: tuple[Columns, ...], y: Floats) -> Floats:
        """v on the whole grid. Period t reads its own unit's residuals up to t-h."""
        from tailreg.solvers.volatility._garch_sweep import variance_path

        if not self.garch:
            return np.ones(len(y))
        location, scale = self.location_and_scale(parts)
        with np.errstate(all="ignore"):
            square = ((self.readable(y) - location) / scale) ** 2
        a, b = self.coef[-2:, 0].tolist()
        by_unit = square.reshape(-1, self.width).T.copy()
        return np.column_stack([variance_path(own, a, b, self.lag) for own in by_unit]).ravel()

    def moments(self, parts: tuple[Columns, ...], y: Floats) -> tuple[Floats, Floats]:
        """The location and exp(s'γ)·√v on the whole grid."""
        location, scale = self.location_and_scale(parts)
        return location, scale * np.sqrt(self.variance(parts, y))

    def standardised(self, sample: Sample) -> Floats:
        """The residuals over their standard deviations, on the training rows."""
        location, sd = self.moments(sample.parts, on_calendar(sample))
        return (sample.y - location[self.train]) / sd[self.train]

    def at_levels(self, sample: Sample, tau: Floats) -> LocationScaleEstimate:
        levels = weighted_quantiles(self.standardised(sample), sample.weights, tau)
        return replace(self, levels=levels)

    def state(self, parts: tuple[Columns, ...], y: Floats, rows: Ints) -> Floats:
        return self.variance(parts, y)[rows, None]

    def quantiles(self, parts: tuple[Columns, ...], rows: Ints, state: Floats | None) -> Floats:
        location, scale = (values[rows, None] for values in self.location_and_scale(parts))
        return location + (scale if state is None else scale * np.sqrt(state)) * self.levels

    def predict_alternatives(
        self, parts: tuple[Columns, ...], rows: Ints, sample: Sample, y: Floats, units: Ints
    ) -> Floats:
        """Each row takes its own unit's volatility, and a new unit the long-run level."""
        state = self.state(sample.parts, y, sample.window.origin * self.width + units)
        return self.quantiles(parts, rows, np.where(units[:, None] < 0, 1.0, state))

    def moved(self, fitted: Grid, other: Grid) -> LocationScaleEstimate:
        return replace(self, train=fitted.rows_in(other, self.train), width=other.width)
