"""Densities by origin, some of which may be missing: arrays in, arrays out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import listing, one_of, positive_number
from tailreg._support.notices import warn
from tailreg._support.types import Floats, Ints, Mask
from tailreg.dates._grid import spelled
from tailreg.density._family import Family
from tailreg.density._inputs import for_each_origin, numbers, read_quantiles
from tailreg.density._kernel import BANDWIDTH_RULES
from tailreg.density._kinds import KINDS, FittedFamily, fit_kind, fit_residuals, scale_mixture
from tailreg.errors import ArgumentError, DataError, DataWarning

# Work goes in blocks of about this many numbers, so that memory follows the size of the answer.
_BLOCK = 500_000
# A density misses the tau-quantile by much if the probability below it is off by this multiple of
# sqrt(tau(1-tau)): by 0.05 at the median, and by 0.022 at the 5% quantile.
_MISS = 0.1


@dataclass(frozen=True, eq=False)
class Batch:
    kind: str
    # None for a single density.
    origins: pd.Index | None
    fitted: FittedFamily
    # Each origin's row in `fitted`, or -1 where it has no density.
    rows: Ints
    # Each caveat, with the origins to which it applies.
    caveats: dict[str, Mask]
    # What the densities were made from, in words, and the levels of those quantiles.
    source: str
    tau: Floats | None = None

    def __len__(self) -> int:
        return len(self.rows)

    def pick(self, positions: Any, origins: pd.Index | None) -> Batch:
        caveats = {text: where[positions] for text, where in self.caveats.items()}
        return replace(self, origins=origins, rows=self.rows[positions], caveats=caveats)

    def notes(self) -> list[str]:
        notes = []
        for text, where in self.caveats.items():
            if where.any() and self.origins is None:
                notes.append(f"{text}.")
            elif where.any() and self.origins is not None:
                dates = listing(map(spelled, self.origins[where]), 3)
                notes.append(f"{text}: {where.sum()} of {len(where)} origins ({dates}).")
        return notes

    def checked_against(self, tau: Floats, quantiles: Floats) -> Batch:
        """With a caveat for the origins at which it misses one of a model's own quantiles."""
        below = self.evaluate(lambda family, x: family.cdf(x), np.nan_to_num(np.sort(quantiles)))
        missed = np.abs(below - tau) > _MISS * np.sqrt(tau * (1 - tau))
        # A kernel smooths the quantiles that it is fitted to by design.
        if self.kind != "skewt":
            missed &= ~np.isin(tau, np.asarray(self.tau))
        if not missed.any():
            return self
        levels = tau[missed.any(axis=0)]
        text = f"The density misses the model's quantile at τ = {listing(levels)} by much"
        if np.isin(levels, np.asarray(self.tau)).all():
            text += " (kind='interp' passes through each)"
        else:
            text += " (tau='all' fits it to every quantile, and kind='interp' passes through each)"
        return replace(self, caveats={**self.caveats, text: missed.any(axis=1)})

    def params(self) -> pd.DataFrame:
        table = pd.DataFrame(self.fitted.params).reindex(self.rows)
        return table if self.origins is None else table.set_axis(self.origins)

    def blocks(self, columns: int) -> list[tuple[Ints, Family]]:
        """The origins that have a density, a few at a time, with those densities."""
        present = np.flatnonzero(self.rows >= 0)
        size = max(_BLOCK // (self._depth * max(columns, 1)), 1)
        groups = [present[start : start + size] for start in range(0, len(present), size)]
        return [(group, self.fitted.family.take(self.rows[group])) for group in groups]

    def evaluate(self, function: Callable[[Family, Floats], Floats], points: Floats) -> Floats:
        """A function of the densities at finite points, a row for each origin."""
        values, width = np.full(points.shape, np.nan), max(_BLOCK // self._depth, 1)
        for group, family in self.blocks(points.shape[1]):
            for start in range(0, points.shape[1], width):
                part = slice(start, start + width)
                values[group, part] = function(family, points[group, part])
        return values

    def statistic(self, function: Callable[[Family], Floats]) -> Floats:
        return self.evaluate(lambda family, _: function(family), np.zeros((len(self), 1)))

    @property
    def _depth(self) -> int:
        """How many numbers one point takes to evaluate."""
        family = self.fitted.family
        return max(32, *(getattr(family, field.name).shape[1] for field in fields(family)))


def from_quantiles(tau: Any, quantiles: Any, kind: str, mode: Any, bandwidth: Any) -> Batch:
    one_of(kind, KINDS, "kind")
    levels, values, origins = read_quantiles(tau, quantiles)
    least = 4 if kind == "skewt" else 2
    if len(levels) < least:
        other = ", or use kind='interp'" if len(levels) > 1 else ""
        raise ArgumentError(
            f"kind={kind!r} needs at least {least} quantiles, not {len(levels)}. Give more{other}."
        )
    rule = None
    if kind == "kernel" and isinstance(bandwidth, str):
        rule, bandwidth = BANDWIDTH_RULES[one_of(bandwidth, BANDWIDTH_RULES, "bandwidth")], None
    option = _option(kind, mode, bandwidth, origins)
    _refuse_infinite(values, origins, "A quantile")
    missing = np.isnan(values).any(axis=1)
    caveats: dict[str, Any] = {
        "Crossed quantiles were sorted": (np.diff(values) < 0).any(axis=1) & ~missing
    }
    values = np.sort(values, axis=1)
    flat = np.ptp(values, axis=1) <= 1e-12 * np.abs(values).max(axis=1)
    flat &= bandwidth is None
    unset = np.zeros_like(flat) if option is None else np.isnan(option)
    gaps = {
        "a quantile is missing": missing,
        "the quantiles are all equal": flat,
        f"{'mode' if bandwidth is None else 'bandwidth'} is missing": unset & ~missing,
    }
    usable = _usable(gaps, origins)
    option = None if option is None else option[usable]
    if rule is not None:
        option = rule(values[usable])[:, 0]
    fitted = fit_kind(kind, levels, values[usable], option)
    shown = (f"{100 * level:g}%" for level in levels)
    source = f"the {listing(shown, 7)} quantiles"
    if len(levels) > 7:
        source = f"{len(levels)} quantiles from {100 * levels[0]:g}% to {100 * levels[-1]:g}%"
    source += "" if mode is None else ", with the mode pinned"
    return _assembled(kind, origins, fitted, usable, caveats, gaps, source, levels)


def from_residuals(residuals: Any, location: Any, scale: Any) -> Batch:
    sample = numbers(residuals, "residuals").ravel()
    sample = sample[~np.isnan(sample)]
    if len(np.unique(sample)) < 2 or np.isinf(sample).any():
        raise DataError("A density needs finite residuals that are not all equal. Use more data.")
    origins = location.index if isinstance(location, pd.Series) else None
    if origins is None and np.ndim(location):
        origins = pd.RangeIndex(len(location), name="origin")
    centre = for_each_origin(location, origins, "location")
    spread = for_each_origin(scale, origins, "scale")
    _refuse_infinite(np.column_stack([centre, spread]), origins, "The location or scale")
    gaps = {"a predictor is missing": np.isnan(centre + spread), "the scale is zero": spread <= 0}
    usable = _usable(gaps, origins)
    fitted = fit_residuals(sample, centre[usable], spread[usable])
    source = f"{len(sample)} standardised residuals"
    return _assembled("residual", origins, fitted, usable, {}, gaps, source, None)


def from_scale_mixture(
    location: Floats, weights: Floats, deviations: Floats, origins: pd.Index | None
) -> Batch:
    """Each argument has a row for each origin, and nothing is missing."""
    fitted, usable = scale_mixture(location, weights, deviations), np.ones(len(location), bool)
    source = "the model's distribution of the variance"
    return _assembled("mixture", origins, fitted, usable, {}, {}, source, None)


def _option(kind: str, mode: Any, bandwidth: Any, origins: pd.Index | None) -> Floats | None:
    values = None
    for name, value, owner in (("mode", mode, "skewt"), ("bandwidth", bandwidth, "kernel")):
        if value is None:
            continue
        if kind != owner:
            raise ArgumentError(f"{name}= belongs to kind={owner!r}, not to kind={kind!r}.")
        values = for_each_origin(value, origins, name)
        _refuse_infinite(values[:, None], origins, name)
        if name == "bandwidth":
            for width in values[values <= 0]:
                positive_number(float(width), name)
    return values


def _refuse_infinite(values: Floats, origins: pd.Index | None, what: str) -> None:
    for row in np.flatnonzero(np.isinf(values).any(axis=1)):
        where = "" if origins is None else f" at {origins[row]}"
        raise DataError(f"{what} is infinite{where}. A density needs finite numbers.")


def _usable(gaps: dict[str, Mask], origins: pd.Index | None) -> Mask:
    usable = ~np.any(list(gaps.values()), axis=0)
    if origins is None or not usable.any():
        for cause in (cause for cause, where in gaps.items() if where.any()):
            raise DataError(
                f"There is no density, because {cause}. A density needs complete inputs with some "
                "spread; check the model for a perfect fit or missing data."
            )
        return usable
    for cause, where in gaps.items():
        # Rows without predictors are routine, and show as NaN everywhere else too.
        if where.any() and cause not in ("a quantile is missing", "a predictor is missing"):
            message = (
                f"There is no density at {listing(map(spelled, origins[where]))}, because {cause}."
            )
            warn(f"{message} Results there are NaN.", DataWarning, cause)
    return usable


def _assembled(
    kind: str,
    origins: pd.Index | None,
    fitted: FittedFamily,
    usable: Mask,
    caveats: dict[str, Mask],
    gaps: dict[str, Mask],
    source: str,
    tau: Floats | None,
) -> Batch:
    rows = np.where(usable, np.cumsum(usable) - 1, -1)
    caveats = {
        **caveats,
        **{text: where[rows] & usable for text, where in fitted.caveats.items()},
        **{f"There is no density where {cause}": where for cause, where in gaps.items()},
    }
    return Batch(kind, origins, fitted, rows, caveats, source, tau)
