"""The arrays and the prior that both methods work on.

A prior is normal with mean zero, given its variances. The columns fall into groups, and a mixing
law says how the variances of one group are distributed. Each law has a draw in `_scales` and a
bound in `_bounds`.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tailreg._support.types import Floats, Ints

# Laws with one variance for the whole group, and their parameters.
FIXED = 0  # the variance
INVERSE_GAMMA = 1  # shape, scale
GAMMA = 2  # shape, rate
# Laws with a variance for each column.
HORSESHOE = 3  # the scale of the global half-Cauchy
NORMAL_GAMMA = 4  # the local shape; the global shape and rate
ADAPTIVE_LASSO = 5  # shape, rate
ELASTIC_NET = 6  # shape, rate
DIRICHLET_LAPLACE = 7  # the concentration

# A drawn variance stays in this range, so that no product underflows and no matrix turns singular.
LEAST_VARIANCE = 1e-60
MOST_VARIANCE = 1e8


class Mixing(NamedTuple):
    law: int
    parameters: tuple[float, ...]


class Problem(NamedTuple):
    """A regression on standardised data. Kernels take it whole."""

    y: Floats
    # Columns by rows, so that each column is contiguous.
    columns: Floats
    # Group g is columns edges[g]..edges[g+1].
    edges: Ints
    laws: Ints
    parameters: Floats
    # Shape and scale of the inverse gamma prior on the likelihood's scale.
    noise: Floats
    # Whether to work with rows-by-rows matrices in place of columns-by-columns ones.
    wide: bool
    # If wide and each group has one variance, the groups' Gram matrices; otherwise empty.
    grams: Floats

    @classmethod
    def build(
        cls,
        y: Floats,
        X: Floats,
        groups: Sequence[tuple[int, Mixing]],
        noise: tuple[float, float] = (0.01, 0.01),
        wide: bool | None = None,
    ) -> Problem:
        """`groups` gives the width and the law of each run of columns."""
        rows, width = X.shape
        wide = width > rows if wide is None else wide
        columns = np.ascontiguousarray(X.T, dtype=float)
        edges = np.cumsum([0, *(size for size, _ in groups)], dtype=np.int64)
        laws = np.array([mixing.law for _, mixing in groups], dtype=np.int64)
        parameters = np.array([(*mixing.parameters, 0.0, 0.0)[:3] for _, mixing in groups], float)
        grams = np.empty((0, 0, 0))
        if wide and laws.max() < HORSESHOE:
            grams = np.array([block.T @ block for block in np.split(columns, edges[1:-1])])
        y = np.array(y, dtype=float)
        return cls(y, columns, edges, laws, parameters, np.array(noise, float), wide, grams)

    @property
    def spans(self) -> list[slice]:
        return [slice(*self.edges[g : g + 2]) for g in range(len(self.laws))]

    @property
    def sweep_cost(self) -> float:
        """Roughly the seconds of one Gibbs sweep."""
        small, large = sorted(self.columns.shape)
        flops = small**3 / 3 + (0 if self.grams.size else small**2 * large)
        return 2e-8 * (small + large) + 1e-9 * small * large + 3e-11 * flops

    def first_variances(self) -> Floats:
        """Where both methods start: each group could explain about half of the target."""
        sizes = np.diff(self.edges)
        return np.repeat(np.where(self.laws == FIXED, self.parameters[:, 0], 0.5 / sizes), sizes)
