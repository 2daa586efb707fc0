"""The model confidence set of Hansen, Lunde and Nason (2011), by the range test.

The p-values are those of arch's MCS, which holds draws by models by models and searches them anew
after each elimination. The order of elimination needs only the variances, so here each pair of
models is visited once, last out first.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tailreg._support.checks import one_of, whole_number
from tailreg._support.streams import stream
from tailreg._support.types import Floats, Ints
from tailreg.errors import ArgumentError
from tailreg.stats._bootstrap import block_length

DRAWS = 1000
# Losses this close, relative to their size, differ by the solvers' rounding alone.
SAME_LOSS = 1e-9
_FEWEST_ORIGINS = 4
_BOOTSTRAPS = {
    "stationary": "StationaryBootstrap",
    "circular": "CircularBlockBootstrap",
    "moving": "MovingBlockBootstrap",
}


@dataclass(frozen=True)
class Resampling:
    """How the origins are resampled."""

    bootstrap: str = "stationary"
    # The blocks' length, or their mean length. None goes by the sample and the horizon.
    block: int | None = None

    @classmethod
    def of(cls, bootstrap: Any, block: Any) -> Resampling:
        length = None if block is None else whole_number(block, "mcs_block")
        return cls(one_of(bootstrap, _BOOTSTRAPS, "mcs_bootstrap"), length)

    def check(self, origins: int) -> None:
        """One long block would resample nothing, and leave the best model alone in the set."""
        if self.block is not None and origins >= _FEWEST_ORIGINS and 2 * self.block > origins:
            raise ArgumentError(
                f"mcs_block={self.block} is over half of the {origins} origins that are scored. "
                f"Pass {origins // 2} or less."
            )

    def describe(self) -> str:
        """What a note adds to "the model confidence set"; nothing for the default."""
        if self == Resampling():
            return ""
        blocks = "" if self.block is None else f" in blocks of {self.block}"
        return f", by a {self.bootstrap} bootstrap{blocks}"


_USUAL = Resampling()


def confidence_set_pvalues(
    losses: Floats,
    horizon: int = 1,
    seed: int = 0,
    draws: int = DRAWS,
    resampling: Resampling = _USUAL,
) -> Floats:
    """A p-value for each column of origins by models. The set of size a holds those from a up.

    Origins at which a loss is missing are left out; with too few left, the p-values are NaN.
    """
    losses = losses[np.isfinite(losses).all(axis=1)]
    if len(losses) < _FEWEST_ORIGINS:
        return np.full(losses.shape[1], np.nan)
    resampling.check(len(losses))
    losses = losses / (np.abs(losses).max() or 1.0)
    leaders = _leaders(losses)
    distinct = np.unique(leaders)
    pvalues = np.ones(losses.shape[1])
    if len(distinct) > 1:
        import arch.bootstrap

        usual = block_length(len(losses), horizon, fewest_blocks=2, persistent=True)
        kind = getattr(arch.bootstrap, _BOOTSTRAPS[resampling.bootstrap])
        bootstrap = kind(resampling.block or usual, np.arange(len(losses)), seed=stream(seed))
        resamples = (rows for (rows,), _ in bootstrap.bootstrap(draws))
        pvalues[distinct] = _range_pvalues(losses[:, distinct], resamples)
    means = losses.mean(axis=0)
    return np.where(means - means[leaders] > SAME_LOSS, 0.0, pvalues[leaders])


def _leaders(losses: Floats) -> Ints:
    """For each model, the best one whose losses differ from its own by a constant at most.

    Such a difference has no variance, so the test cannot rank the pair.
    """
    deviations = np.ascontiguousarray((losses - losses.mean(axis=0)).T)
    leaders = np.full(losses.shape[1], -1)
    for model in np.argsort(losses.mean(axis=0), kind="stable"):
        if leaders[model] < 0:
            alike = np.abs(deviations - deviations[model]).max(axis=1) <= SAME_LOSS
            leaders[alike & (leaders < 0)] = model
    return leaders


def _range_pvalues(losses: Floats, resamples: Iterable[Ints]) -> Floats:
    """A p-value for each column of origins by models. No two may differ by a constant alone."""
    means = losses.mean(axis=0)
    # Models by draws.
    errors = np.column_stack([losses[rows].mean(axis=0) - means for rows in resamples])
    spread = np.sqrt([((errors - own) ** 2).mean(axis=1) for own in errors])
    np.fill_diagonal(spread, 1.0)
    order, observed = _eliminations((means[:, None] - means) / spread)

    errors, spread = errors[order], spread[np.ix_(order, order)]
    widest, stepwise = np.zeros(errors.shape[1]), np.ones(len(order))
    for step in reversed(range(len(order) - 1)):
        ranges = np.abs(errors[step + 1 :] - errors[step]) / spread[step + 1 :, step, None]
        widest = np.maximum(widest, ranges.max(axis=0))
        stepwise[step] = (widest > observed[step]).mean()
    return np.maximum.accumulate(stepwise)[np.argsort(order)]


def _eliminations(excess: Floats) -> tuple[Ints, Floats]:
    """The models in the order they leave, and the statistic at each step.

    `excess[i, j]` is the t statistic of i's loss over j's. It is overwritten.
    """
    models = np.arange(len(excess))
    np.fill_diagonal(excess, -np.inf)
    rivals, left = excess.argmax(axis=1), models
    order, observed = np.empty(len(models), np.int64), np.empty(len(models))
    for step in models:
        worst = left[excess[left, rivals[left]].argmax()]
        order[step], observed[step] = worst, excess[worst, rivals[worst]]
        left = left[left != worst]
        excess[:, worst] = -np.inf
        unopposed = left[rivals[left] == worst]
        rivals[unopposed] = excess[unopposed].argmax(axis=1)
    return order, observed
