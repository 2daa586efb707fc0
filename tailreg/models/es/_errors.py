"""The uncertainty of a shortfall's coefficients, by a jackknife that drops blocks of periods."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tailreg._support.notices import held
from tailreg._support.types import Floats, Ints, Mask
from tailreg.errors import EstimationError
from tailreg.estimation._estimator import Carry, Estimator, Sample
from tailreg.stats._bootstrap import block_length

# Each period lies in this many of the blocks.
_OVERLAP = 3
# Blocks grow until no more than this many tile the sample, which bounds the refits.
_MOST_TILES = 60


@dataclass(frozen=True)
class Blocks:
    """Overlapping runs of periods or of clusters, which wrap round the sample's end."""

    # Each grid row's period or cluster, and those that have training rows.
    labels: Ints
    present: Ints
    length: int

    @classmethod
    def of(cls, samples: list[Sample], clusters: Ints | None) -> Blocks:
        grid = samples[0].grid
        labels = grid.periods(np.arange(len(grid))) if clusters is None else clusters
        present = np.unique(labels[np.concatenate([s.window.train for s in samples])])
        size, length = len(present), 1
        if clusters is None:
            length = block_length(size, 2 * samples[0].horizon, fewest_blocks=4)
        return cls(labels, present, max(length, size // _MOST_TILES))

    @property
    def tiles(self) -> float:
        """How many blocks would fit side by side."""
        return len(self.present) / self.length

    def kept(self, sample: Sample) -> list[Mask]:
        """For each block, the training rows outside it."""
        size = len(self.present)
        places = np.searchsorted(self.present, self.labels[sample.window.train])
        starts = range(0, size, max(self.length // _OVERLAP, 1))
        return [(places - start) % size >= self.length for start in starts]


def deviations(estimator: Estimator, sample: Sample, coef: Floats, blocks: Blocks) -> Floats:
    """Blocks by coefficients by quantiles, scaled so that their cross-product is the covariance.

    Both steps are redone without each block. A coefficient that one block decides gets NaN.
    """
    carry: Carry = {}
    with held():
        refits = np.array(
            [_refit(estimator, sample.keeping(kept), coef, carry) for kept in blocks.kept(sample)]
        )
    lost = np.isnan(refits) & ~np.isnan(coef)
    # Where a column drops out, the others absorb it and so measure something else.
    whole = ~lost.any(axis=(1, 2))
    if whole.sum() < 2:
        return refits * np.nan
    centred = np.where(whole[:, None, None], refits - refits[whole].mean(axis=0), 0.0)
    centred[:, lost.any(axis=0)] = np.nan
    return centred * np.sqrt((blocks.tiles - 1) / whole.sum())


def _refit(estimator: Estimator, sample: Sample, coef: Floats, carry: Carry) -> Floats:
    try:
        estimator.check_size(sample.parts, len(sample.y))
        return estimator.estimate(sample, carry).coef
    except EstimationError:
        return coef * np.nan


def degrees_of_freedom(deviations: Floats, blocks: Blocks) -> Floats:
    """The effective number of separate blocks that a variance rests on (Kish 1965).

    A tail holds few episodes, so this is small, and normal intervals would be far too narrow.
    Satterthwaite's count is twice this or more, and leaves a slope's intervals too narrow.
    """
    squares = np.nan_to_num(deviations) ** 2
    shares = squares / np.maximum(squares.sum(axis=0), 1e-300)
    effective = 1 / np.maximum((shares**2).sum(axis=0), 1 / len(shares))
    return np.maximum(effective * blocks.tiles / len(shares), 1.0)


def with_covariance(deviations: Floats, cov: Floats) -> Floats:
    """Deviations turned as little as possible to have the cross-product `cov`, or less."""
    scale = np.sqrt(np.diag(cov))
    scale = np.where(scale > 0, scale, 1.0)
    left, size, right = np.linalg.svd(deviations / scale, full_matrices=False)
    spread, axes = np.linalg.eigh(cov / np.outer(scale, scale))
    root = (axes * np.sqrt(np.maximum(spread, 0))) @ axes.T
    return (left * (size > 1e-10 * size.max(initial=0))) @ right @ root * scale
