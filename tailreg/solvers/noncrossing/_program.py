"""The joint program's basis, and the loop that certifies its optimum."""

from __future__ import annotations

import numpy as np

from tailreg._support.types import Floats, Ints
from tailreg.errors import EstimationError
from tailreg.solvers.noncrossing._dual import (
    DUAL,
    FIT,
    LINES,
    LOWER,
    SIZE,
    TARGET,
    TERMS,
    TOTAL,
    UPPER,
    uncross,
)

_WORK = 300_000_000  # multiplications between two returns to Python, which heeds Ctrl-C
_MOST_CHECKS = 12


class JointProgram:
    """All quantiles' rows, from the `sides` (J, n) that they take in the separate optima.

    The columns of Z are orthogonal and of size one. Rows are sorted by group, between `bounds`,
    which is [0] where there are no effects.
    """

    def __init__(
        self, y: Floats, Z: Floats, weights: Floats, bounds: Ints, taus: Floats, sides: Floats
    ) -> None:
        self._y, self._Z, self._weights, self._bounds = y, Z, weights, bounds
        self._taus, self._sides = taus, sides
        rank, count = len(Z), len(bounds) - 1
        size = len(taus) * (rank + count)
        self._owners = np.ascontiguousarray(np.argwhere(sides == 0))
        levels, rows = self._owners.T
        blocks = np.zeros((size, len(taus), rank + count))
        blocks[np.arange(size), levels, :rank] = Z.T[rows]
        if count:
            blocks[np.arange(size), levels, rank + np.searchsorted(bounds, rows, "right") - 1] = 1.0
        self._basis = blocks.reshape(size, size)
        self._scratch = np.zeros((LINES, size + 1))
        lines = self._lines = self._scratch[:, :size]
        lines[TARGET], lines[UPPER] = y[rows], weights[rows] * taus[levels]
        lines[LOWER] = lines[UPPER] - weights[rows]
        every = np.broadcast_to(weights, sides.shape)
        lines[TOTAL], lines[SIZE] = self._sums(every, Z), self._sums(every, np.abs(Z))

    def solve(self, R: Floats, box: Floats, blur: float, noise: float) -> Floats | None:
        """The unknowns (J, rank + groups), or None if the separate optima do not cross.

        A corner x of the `box` (2, rank) is the row x R. Rounding errors in Z are magnified by
        `blur`, and are as large as `noise` in y.
        """
        (levels, n), size = self._sides.shape, len(self._basis)
        flat = 1e-12 + 4e-16 * blur
        burst = min(1 + _WORK // (4 * size**2 + levels * n * (len(R) + 2)), 1000)
        reach = 1.0 + np.abs(self._Z).sum(axis=0).max()
        workspace = (
            np.empty((3, 2 * levels - 1)),
            np.empty(levels, np.int64),
            np.empty(n),
            np.empty(size + 1, np.int64),
        )
        spent = age = checks = 0
        while checks < _MOST_CHECKS and spent < 100 * (levels * n + size):
            if age == 0 and not self._refresh(flat):
                break
            zero = (noise + 0.01 * flat * reach * np.abs(self._lines[FIT]).max()) * 2**checks
            steps = uncross(
                self._Z, self._y, self._weights, self._bounds, self._taus, R, box, zero, flat,
                burst, self._sides, self._basis, self._inverse, self._owners, self._scratch,
                *workspace,
            )  # fmt: skip
            if steps == age == 0:
                return self._lines[FIT].reshape(levels, -1) if spent else None
            spent, age = spent + abs(steps), age + steps
            if steps < burst:
                age, checks = 0, checks + 1
            elif age >= max(1000, size):
                age = 0
        raise EstimationError(
            "The non-crossing fit could not certify an optimum, because the columns are all but "
            "collinear. Drop or centre the columns that nearly repeat others."
        )

    def _refresh(self, flat: float) -> bool:
        """Recompute the inverse, the fit and the duals. False if a dual is out of its bounds."""
        lines, basis = self._lines, self._basis
        try:
            inverse = self._inverse = np.linalg.inv(basis)
        except np.linalg.LinAlgError:
            return False
        lines[FIT] = inverse @ lines[TARGET]
        lines[FIT] += inverse @ (lines[TARGET] - basis @ lines[FIT])
        scores = np.abs(self._sides) * (self._taus[:, None] - (self._sides < 0)) * self._weights
        lines[DUAL] = -self._sums(scores, self._Z) @ inverse
        lines[TERMS] = lines[SIZE] @ np.abs(inverse)
        excess = np.maximum(lines[LOWER] - lines[DUAL], lines[DUAL] - lines[UPPER])
        return bool((excess <= (1e-9 + 10 * flat) * lines[TERMS]).all())

    def _sums(self, values: Floats, Z: Floats) -> Floats:
        """For each unknown, the sum of `values` (J, n) times its column."""
        return np.hstack([values @ Z.T, np.add.reduceat(values, self._bounds[:-1], axis=1)]).ravel()
