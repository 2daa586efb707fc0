"""Exact penalised quantile regression on arrays: the Python face of the active-set method."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np

from tailreg._support.types import Floats, Ints, Mask
from tailreg.errors import EstimationError
from tailreg.solvers.simplex._quantile import solve


@dataclass
class Start:
    """Where a solve begins, and then where it ended. It affects the time taken, not the answer."""

    coef: Floats | None = None
    # The rows that the fit passes through.
    elbow: Ints | None = None


class PenalisedProblem:
    """Minimise sum(rho(y - X b)) + sum(l1 * |b| + l2 / 2 * b**2).

    The penalised columns should be standardised; y and the others may be in any units. A free
    column that is a combination of earlier free ones gets NaN.

    Among tied optima the lowest sum of fitted values wins, as in the plain simplex; then the lowest
    free coefficients; then the one that leans on the earliest penalised columns.
    """

    def __init__(self, y: Floats, X: Floats, free: Mask, curved: Mask) -> None:
        """`free` columns have no penalty, and `curved` ones have l2 > 0."""
        self.X, self.free = X, np.flatnonzero(free)
        self.aliased = self.free[:0]
        if self.free.size > 1 or not X[:, self.free].any():
            lost = _aliased(y, X[:, self.free])
            self.free, self.aliased = self.free[~lost], self.free[lost]
        self.lasso, self.curved = np.flatnonzero(~free & ~curved), np.flatnonzero(curved)
        self.shrunk = np.concatenate([self.lasso, self.curved])
        self.flat = len(self.free) + len(self.lasso)
        # Orthogonal free columns and a target of size one make every tolerance a pure number.
        basis, triangle = np.linalg.qr(X[:, self.free]) if self.free.size else (X[:, :0], X[:0, :0])
        self.triangle = triangle / np.sqrt(len(y))
        self.Z = np.concatenate([basis * np.sqrt(len(y)), X[:, self.shrunk]], axis=1)
        self.Z = np.ascontiguousarray(self.Z)
        self.Zt = np.ascontiguousarray(self.Z.T)
        self.unit = float(np.ldexp(1.0, np.frexp(np.abs(y).max())[1] - 1))
        self.y = y / self.unit

    def solve(self, tau: float, l1: Floats, l2: Floats, start: Start | None = None) -> Floats:
        """Coefficients (G, K) along a path of penalties, each (G, K); the heaviest go first."""
        start = start or Start()
        weights = l2[:, self.curved]
        ratios = weights / weights.min(axis=1, keepdims=True, initial=np.inf)
        if len(l2) > 1 and not np.allclose(ratios, ratios[0], rtol=1e-14, atol=0):
            return np.concatenate(
                [self.solve(tau, a[None], b[None], start) for a, b in zip(l1, l2, strict=True)]
            )
        # Stretch the curved columns so that they share one curvature.
        stretch = np.concatenate([np.ones(self.flat), ratios[0] ** -0.5])
        h = self.unit * weights.min(axis=1) if self.curved.size else np.zeros(len(l2))
        p = len(self.free)
        bounds = np.zeros((len(l1), len(stretch)))
        bounds[:, p:] = l1[:, self.shrunk] * stretch[p:]
        found, score, tied = self._descend(tau, bounds, h, stretch, start)
        negligible = 1e-12 * np.abs(found).max(axis=1, keepdims=True, initial=0.0) + 1e-15
        found[(np.abs(found) <= negligible) & (bounds > 0)] = 0.0
        coef = np.full(l1.shape, np.nan)
        coef[:, self.shrunk] = found[:, p:] * stretch[p:]
        if p:
            coef[:, self.free] = np.linalg.solve(self.triangle, found[:, :p].T).T
        for g in np.flatnonzero(tied):
            self._settle_tie(tau, l1[g, self.lasso], score[g, p : self.flat], coef[g])
        start.coef = self.unit * coef[-1]
        start.coef[self.aliased] = 0.0
        return self.unit * coef

    def _descend(
        self, tau: float, l1: Floats, h: Floats, stretch: Floats, start: Start
    ) -> tuple[Floats, Floats, Mask]:
        from tailreg.solvers.penalised._active_set import FAILED, TIED, follow_path
        from tailreg.solvers.penalised._face import ROWS, empty_face
        from tailreg.solvers.penalised._line_search import empty_work

        Z, Zt = self.Z, self.Zt
        if (stretch != 1).any():
            Z, Zt = Z * stretch, Zt * stretch[:, None]
        starts = [(np.zeros(len(Zt)), np.zeros(0, np.int64))]
        if start.coef is not None and start.elbow is not None:
            known = start.coef / self.unit
            begin = np.concatenate([self.triangle @ known[self.free], known[self.shrunk]])
            starts.insert(0, (begin / stretch, start.elbow.astype(np.int64)))
        face, work = empty_face(*Z.shape), empty_work(*Z.shape)
        coef, score = np.zeros((2, *l1.shape))
        # Rounding can stall the descent along a level edge, as when a dummy's rows times tau is
        # whole. Just below tau that edge slopes towards the optimum that wins the tie.
        for level, (begin, hint) in product((tau, tau * (1 - 1e-9)), starts):
            status = np.zeros(len(h), np.int64)
            follow_path(
                Z, Zt, self.y, float(level), l1, h, self.flat,
                begin, hint, face, work, coef, score, status,
            )  # fmt: skip
            if not (status == FAILED).any():
                start.elbow = face.elbow[: face.size[ROWS]]
                return coef, score, status == TIED
        raise EstimationError(
            "The penalised fit could not certify an optimum, because the columns are all but "
            "collinear and the penalty is too small to tell them apart. Use a larger lam."
        )

    def _settle_tie(self, tau: float, l1: Floats, score: Floats, coef: Floats) -> None:
        """Let the plain simplex choose among the optima, which differ only in the flat columns.

        Only a lasso column whose score is on its bound can be nonzero in any of them, and only
        with the score's sign. Its penalty is the check loss of two extra rows.
        """
        tight = np.flatnonzero((np.abs(score) >= l1 * (1 - 1e-6)) | (coef[self.lasso] != 0))[::-1]
        columns, p = np.concatenate([self.free, self.lasso[tight]]), len(self.free)
        if columns.size == 0:
            return
        sign = np.concatenate([np.ones(p), np.where(score[tight] < 0, -1.0, 1.0)])
        extra = np.eye(len(columns))[p:] * l1[tight, None]
        rest = self.y - self.X[:, self.curved] @ coef[self.curved]
        best = solve(
            np.concatenate([rest, np.zeros(2 * len(tight))]),
            np.concatenate([self.X[:, columns] * sign, extra, -extra]),
            np.array([tau]),
        )[:, 0]
        best = np.nan_to_num(best)
        best[p:][np.abs(best[p:]) <= 1e-12 * np.abs(best[p:]).max(initial=0.0) + 1e-14] = 0.0
        coef[columns] = best * sign + 0.0


def _aliased(y: Floats, X: Floats) -> Mask:
    """The columns that the plain simplex would drop."""
    return np.isnan(solve(y, X, np.array([0.5]))[:, 0]) if X.size else np.zeros(0, dtype=bool)
