"""Relative entropy on one side of the median (Adrian, Boyarchenko and Giannone 2019)."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.types import Floats
from tailreg.density._batch import Batch, from_quantiles, from_residuals
from tailreg.density._family import Family, legendre
from tailreg.density._inputs import matching_rows, numbers
from tailreg.errors import ArgumentError

# The quadrature's panels end at these quantiles. The first three are evenly spaced in log p.
_BREAKS = np.concatenate([10.0 ** np.arange(-14, -1), [0.025, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5]])


def entropies(batch: Batch, reference: Any, origin: Any) -> Floats:
    """Downside and upside entropy by origin. `origin` dates a single density, if it has a date."""
    other = reference if isinstance(reference, Batch) else _unconditional(batch, reference)
    if other.origins is None:
        rows = np.repeat(other.rows, len(batch))
    elif batch.origins is None and origin is None:
        raise ArgumentError("reference holds many densities. Pick one with reference.at(origin).")
    else:
        origins = pd.Index([origin]) if batch.origins is None else batch.origins
        matched = matching_rows(origins, other.origins, "reference")
        rows = np.where(matched < 0, -1, other.rows[matched])
    values = np.full((len(batch), 2), np.nan)
    for group, family in batch.blocks(1000):
        both = np.flatnonzero(rows[group] >= 0)
        if both.size:
            f, g = family.take(both), other.fitted.family.take(rows[group[both]])
            sides = _downside(f, g), _downside(f.mirrored(), g.mirrored())
            values[group[both]] = np.hstack(sides)
    return values


def _unconditional(batch: Batch, outcomes: Any) -> Batch:
    sample = np.squeeze(numbers(outcomes, "reference"))
    if sample.ndim != 1 or np.isinf(sample).any() or np.isfinite(sample).sum() < 20:
        raise ArgumentError(
            "reference must be a Density, or one series with at least 20 outcomes, all finite."
        )
    sample = sample[~np.isnan(sample)]
    if batch.tau is None:
        return from_residuals(sample, 0.0, 1.0)
    # These are the quantiles of a regression on a constant alone.
    quantiles = np.quantile(sample, batch.tau, method="inverted_cdf")
    return from_quantiles(batch.tau, quantiles, batch.kind, None, None)


def _downside(density: Family, reference: Family) -> Floats:
    """The integral of f·log(f/g) up to the median of f, for each row."""
    count = len(density.mean())
    own, other = (f.ppf(np.tile(_BREAKS, (count, 1))) for f in (density, reference))
    upper = -reference.mirrored().ppf(np.tile(_BREAKS[-10:-1], (count, 1)))
    extra = np.hstack([other[:, ::2], upper, density.landmarks(), reference.landmarks()])
    edges = np.sort(np.hstack([own, np.clip(extra, own[:, 2:3], own[:, -1:])]), axis=1)
    (nodes, weights), widths = legendre(10), np.diff(edges)
    x = (edges[:, :-1, None] + widths[..., None] * nodes).reshape(count, -1)
    log_f = density.logpdf(x)
    terms = (np.exp(log_f) * (log_f - reference.logpdf(x))).reshape(count, -1, len(nodes))
    panels = (terms * weights).sum(axis=2) * widths
    # A Student tail against a normal one adds a geometric series of panels, which may diverge.
    last, before = panels[:, 0], panels[:, 1]
    slow = (last > 1e-10) & (before > 0)
    ratio = np.divide(last, before, out=np.zeros(count), where=slow)
    rest = np.divide(last * ratio, 1 - ratio, out=np.full(count, np.inf), where=ratio < 1 - 1e-4)
    return (panels.sum(axis=1) + rest)[:, None]
