"""Means by group, and what is left of some columns without them."""

from __future__ import annotations

import numpy as np

from tailreg._support.types import Floats, Ints


def group_means(values: Floats, codes: Ints, weights: Floats | None = None) -> Floats:
    """Groups by columns. Every code up to the largest must occur."""
    weights = np.ones(len(codes)) if weights is None else weights
    mass = np.bincount(codes, weights)
    sums = np.array([np.bincount(codes, weights * column) for column in values.T])
    return sums.reshape(-1, len(mass)).T / mass[:, None]


def within(values: Floats, codes: Ints, weights: Floats | None = None) -> tuple[Floats, Floats]:
    """The columns less their groups' means, and those means.

    A column that never changes within a group is left as exact zeros.
    """
    origins = values[np.unique(codes, return_index=True)[1]]
    moved = values - origins[codes]
    means = group_means(moved, codes, weights)
    return moved - means[codes], origins + means
