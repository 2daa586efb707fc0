"""From rows of quantiles to a family of densities, its parameters and its caveats."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from tailreg._support.checks import DEFAULT_TAU, one_of, quantile_levels
from tailreg._support.types import Floats, Mask
from tailreg.density._family import Family
from tailreg.density._interp import interpolate
from tailreg.density._kernel import Mixture, rule_of_thumb
from tailreg.density._scale_mixture import ScaleMixture
from tailreg.density._skewt import DF_BOUNDS, SHAPE_BOUND, fit_skewt

KINDS = ("skewt", "kernel", "interp")
TITLES = {
    "skewt": "Skew-t density",
    "kernel": "Kernel density",
    "interp": "Interpolated density",
    "residual": "Density of the scaled residuals",
    "mixture": "Normal mixture density",
}

# A skew-t that misses a quantile by more than this share of their range gets a note.
_POOR_FIT = 0.05


@dataclass(frozen=True, eq=False)
class FittedFamily:
    family: Family
    params: dict[Any, Floats]
    # Each caveat, with the rows to which it applies.
    caveats: dict[str, Mask]


def levels_needed(kind: str, tau: Any) -> Floats:
    """The quantiles that a model with levels `tau` must estimate for a density of this kind."""
    if one_of(kind, KINDS, "kind") == "skewt":
        return np.array([0.05, 0.25, 0.75, 0.95])
    if kind == "kernel":
        return np.round(np.arange(1, 20) / 20, 10)
    own = quantile_levels(tau)
    spans = len(own) >= 5 and own[0] <= 0.1 and own[-1] >= 0.9
    return own if spans else np.union1d(own, DEFAULT_TAU)


def fit_kind(kind: str, tau: Floats, quantiles: Floats, option: Floats | None) -> FittedFamily:
    """`option` has a value for each row: the skew-t's mode, or the kernel's bandwidth."""
    if kind == "skewt":
        return _skewt(tau, quantiles, option)
    if kind == "kernel":
        return _kernel(tau, quantiles, option)
    family, parted = interpolate(tau, quantiles)
    params = dict(zip(tau.tolist(), family.knots.T, strict=True))
    return FittedFamily(family, params, {"Tied quantiles were parted slightly": parted})


def _skewt(tau: Floats, quantiles: Floats, modes: Floats | None) -> FittedFamily:
    family = fit_skewt(tau, quantiles, modes)
    params = {name: getattr(family, name)[:, 0] for name in ("location", "scale", "shape", "df")}
    shape, df = params["shape"], params["df"]
    miss = np.abs(family.ppf(np.broadcast_to(tau, quantiles.shape)) - quantiles).max(axis=1)
    caveats = {
        f"The shape is at its bound of ±{SHAPE_BOUND:g}": np.abs(shape) >= SHAPE_BOUND,
        f"df is at its lower bound of {DF_BOUNDS[0]:g} (an infinite variance)": df <= DF_BOUNDS[0],
        f"df is at its upper bound of {DF_BOUNDS[1]:g} (near-normal tails)": df >= DF_BOUNDS[1],
        f"The fit misses a quantile by over {_POOR_FIT:.0%} of their range": (
            miss > _POOR_FIT * np.ptp(quantiles, axis=1)
        ),
    }
    return FittedFamily(family, params, caveats)


def _kernel(tau: Floats, quantiles: Floats, bandwidth: Floats | None) -> FittedFamily:
    widths = rule_of_thumb(quantiles) if bandwidth is None else bandwidth[:, None]
    # Equal on an even grid. On any other, crowded levels must not count for more.
    weights = np.gradient(tau) / np.gradient(tau).sum()
    family = Mixture(quantiles, np.broadcast_to(weights, quantiles.shape), widths)
    return FittedFamily(family, {"bandwidth": widths[:, 0]}, {})


def scale_mixture(location: Floats, weights: Floats, deviations: Floats) -> FittedFamily:
    family = ScaleMixture(location[:, None], weights / weights.sum(axis=1)[:, None], deviations)
    return FittedFamily(family, {"location": location, "scale": family.std()[:, 0]}, {})


def fit_residuals(residuals: Floats, location: Floats, scale: Floats) -> FittedFamily:
    sample = np.sort(residuals)[None, :]
    centres = location[:, None] + scale[:, None] * sample
    widths = scale[:, None] * rule_of_thumb(sample)
    family = Mixture(centres, np.broadcast_to(1 / sample.size, centres.shape), widths)
    return FittedFamily(
        family, {"location": location, "scale": scale, "bandwidth": widths[:, 0]}, {}
    )
