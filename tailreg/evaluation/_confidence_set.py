"""The model confidence set of Hansen, Lunde and Nason (2011), through arch."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from tailreg._support.checks import positive_number
from tailreg._support.streams import stream
from tailreg._support.types import Floats, Ints
from tailreg.errors import ArgumentError
from tailreg.evaluation._range_statistic import range_pvalues

DRAWS = 1000
# Losses this close, relative to their size, differ by the solvers' rounding alone.
SAME_LOSS = 1e-9
_FEWEST_ORIGINS = 4
# arch's memory grows with the square of the models, and its time with the cube.
_MOST_FOR_ARCH = 60


def checked_size(mcs: Any) -> float | None:
    """The test size that `mcs=` asks for: True is 0.1, and 0.9 means the same as 0.1."""
    if mcs is None or isinstance(mcs, bool | np.bool_):
        return 0.1 if mcs else None
    return significance(mcs, "mcs")


def significance(level: Any, name: str) -> float:
    """The size of a test, given as 0.05 or as 0.95."""
    size = positive_number(level, name)
    if size >= 1:
        raise ArgumentError(f"{name} must be a level such as 0.1, not {level!r}.")
    return round(min(size, 1 - size), 10)


def confidence_set_pvalues(
    losses: Floats, horizon: int = 1, seed: int = 0, draws: int = DRAWS
) -> Floats:
    """A p-value for each column of origins by models. The set of size a holds those from a up.

    Origins at which a loss is missing are left out; with too few left, the p-values are NaN.
    """
    from arch.bootstrap import MCS

    losses = losses[np.isfinite(losses).all(axis=1)]
    if len(losses) < _FEWEST_ORIGINS:
        return np.full(losses.shape[1], np.nan)
    losses = losses / (np.abs(losses).max() or 1.0)
    leaders = _leaders(losses)
    distinct = np.unique(leaders)
    pvalues = np.ones(losses.shape[1])
    block = min(max(math.isqrt(len(losses)), horizon), len(losses) // 2)
    if len(distinct) > _MOST_FOR_ARCH:
        pvalues[distinct] = range_pvalues(losses[:, distinct], draws, block, stream(seed))
    elif len(distinct) > 1:
        method: Any = "R"
        search = MCS(losses[:, distinct], 0.1, draws, block, method, seed=stream(seed))
        search.compute()
        pvalues[distinct] = search.pvalues["Pvalue"].sort_index().to_numpy()
    means = losses.mean(axis=0)
    return np.where(means - means[leaders] > SAME_LOSS, 0.0, pvalues[leaders])


def _leaders(losses: Floats) -> Ints:
    """For each model, the best one whose losses differ from its own by a constant at most.

    Such a difference has no variance, so arch cannot rank the pair.
    """
    deviations = np.ascontiguousarray((losses - losses.mean(axis=0)).T)
    leaders = np.full(losses.shape[1], -1)
    for model in np.argsort(losses.mean(axis=0), kind="stable"):
        if leaders[model] < 0:
            alike = np.abs(deviations - deviations[model]).max(axis=1) <= SAME_LOSS
            leaders[alike & (leaders < 0)] = model
    return leaders
