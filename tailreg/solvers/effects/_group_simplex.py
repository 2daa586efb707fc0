"""The workspace of the simplex with group intercepts, and the loop that certifies a fit."""

from __future__ import annotations

import math

import numpy as np

from tailreg._support.types import Floats, Ints
from tailreg.errors import EstimationError

_WORK = 100_000_000  # multiplications between two returns to Python, which heeds Ctrl-C
_SLACKS = 4e-16 * 2.0 ** np.arange(24)  # what counts as a zero residual, check after check


class GroupSimplex:
    """The data sorted by group, and the workspace for fits to any of its rows."""

    def __init__(
        self, y: Floats, X: Floats, groups: Ints, count: int, lam: float, weights: Floats | None
    ) -> None:
        from tailreg.solvers.effects import _descent, _sample, _vertex

        self._descent, self._sample, self._vertex = _descent, _sample, _vertex
        n, k = X.shape
        self.order = np.argsort(groups, kind="stable")
        # A power of two divides exactly, and leaves the infinitesimals far below y.
        self._unit = math.ldexp(1.0, math.frexp(np.abs(y).max(initial=0.0))[1] - 1)
        self._source = np.empty((k + 1, n))
        self._source[:k], self._source[k] = X[self.order].T, y[self.order] / self._unit
        self._source_bounds = np.searchsorted(groups[self.order], np.arange(count + 1))
        self._weights = np.ones(n) if weights is None else np.asarray(weights, float)[self.order]
        self._lam = float(lam)

        room = n + count + 1
        self._data, self._columns = np.empty((k + 1, room)), np.empty((k, room))
        self._rows = np.empty((7, room))
        self._rows[_vertex.TINY] = 1e-120 * np.random.default_rng(0).uniform(0.5, 2.5, room)
        self._members, self._heap = np.empty((2, room + k), np.int64)
        self._all_bounds, self._present, self._all_keys = np.zeros((3, count + 1), np.int64)
        self._mass, self._scores = np.empty((2, count))
        self._kept, self._all_slots = np.empty((2, k), np.int64)
        self._R, self._edges = np.empty((2, k, k))
        self._squares, self._vectors = np.empty((2, k, k + 1)), np.empty((6, k))

    def blank(self, samples: int, levels: int) -> tuple[Floats, Floats]:
        """Room for the coefficients and effects, as they stand for a sample with no rows."""
        absent = 0.0 if self._lam > 0 else np.nan
        return (
            np.full((samples, levels, len(self._kept)), np.nan),
            np.full((samples, levels, len(self._mass)), absent),
        )

    def in_units(self, coef: Floats, effects: Floats) -> tuple[Floats, Floats]:
        """The results in the units of y, with the quantiles last."""
        return coef.transpose(0, 2, 1) * self._unit, effects.transpose(0, 2, 1) * self._unit

    def choose_rows(self, times: Floats | float) -> None:
        """Count each row, in `order`, so many times in the fits that follow."""
        count = self._sample.pack(
            self._source, self._weights * times, self._source_bounds, self._lam, self._data,
            self._rows[self._vertex.WEIGHT], self._all_bounds, self._members, self._mass,
            self._present,
        )  # fmt: skip
        self._bounds, self._keys = self._all_bounds[: count + 1], self._all_keys[:count]
        rank, self._blur = self._sample.orthonormalise(
            self._data, self._bounds, self._lam == 0, self._columns, self._R, self._kept,
            self._vectors[0],
        )  # fmt: skip
        self._Z, self._slots = self._columns[:rank], self._all_slots[:rank]
        self._burst = 1 + _WORK // ((int(self._bounds[-1]) + rank + 1) * (rank + 10))

    def frame(self) -> tuple[Ints, Floats, float]:
        """The columns kept on the chosen rows, the R that makes them orthonormal, and the blur."""
        rank = len(self._slots)
        return self._kept[:rank], self._R[:rank, :rank], self._blur

    def sides(self) -> Floats:
        """Whether each chosen row is above (1) or below (-1) the last fit, or in its basis (0)."""
        return self._rows[self._vertex.SIDE, : self._bounds[-1]]

    def fit(
        self, tau: float, near_coef: Floats, near_effects: Floats, coef: Floats, effects: Floats
    ) -> None:
        """Write the optimum to `coef` and `effects`, starting from the fit that is near."""
        basis = self._rows, self._keys, self._slots, self._edges
        scratch = self._squares, self._vectors, self._heap
        self._vertex.start_from(
            self._data, self._bounds, self._kept, self._present, float(tau), self._lam > 0,
            near_coef, near_effects, *basis,
        )  # fmt: skip
        # On nearly collinear columns an edge can look level from one end and sloped from the
        # other, so a search that goes on too long gives up the tie rule.
        patience = 2000 + 200 * len(self._slots) + 10 * len(self._keys)
        spent = checks = 0
        is_fresh = False
        while checks < len(_SLACKS) and spent < 3 * patience:
            most = min(self._burst, patience)
            pivots, moved = self._descent.descend(
                self._Z, self._R, self._bounds, self._members, self._mass, self._blur,
                spent < patience and checks < len(_SLACKS) // 2, most, *basis, self._scores,
                *scratch,
            )  # fmt: skip
            if pivots < 0:  # a level edge had no end, as when tau is all but zero
                spent, is_fresh = spent + patience, False
                continue
            if is_fresh and not moved:
                return
            spent += pivots
            is_fresh = pivots < most
            if is_fresh:
                if not self._vertex.refresh(
                    self._data, self._Z, self._bounds, self._members, self._kept, self._present,
                    _SLACKS[checks], coef, effects, *basis, *scratch,
                ):  # fmt: skip
                    break
                checks += 1
        raise EstimationError(
            "The simplex could not certify an optimum, because the columns are all but collinear "
            "with each other or with the effects. Drop or centre those that nearly repeat others."
        )
