"""A Frisch-Newton interior point (Portnoy and Koenker, 1997), to start the simplex on wide data."""

from __future__ import annotations

import numpy as np

from tailreg._support.types import Floats, Ints

# From this many columns, a dozen matrix products beat the simplex's many pivots.
WIDE = 130
# Multiplications in one call of BLAS, during which Ctrl-C must wait.
_WORK_A_CALL = 10**10


def interior_basis(y: Floats, X: Floats, tau: float) -> Ints:
    """The K rows nearest to an approximate fit. The simplex makes the answer exact."""
    # Among tied optima an interior point ends in the middle. A lower tau leads to the one wanted.
    tau -= min(0.3 / len(y), tau / 2)
    with np.errstate(all="ignore"):
        residual = _approximate_residuals(y / (np.abs(y).mean() or 1.0), X, tau)
    return np.argsort(np.abs(residual))[: X.shape[1]]


def _approximate_residuals(y: Floats, X: Floats, tau: float) -> Floats:
    """Mehrotra's predictor-corrector on: max y'a, X'a = (1 - tau) X'1, 0 <= a <= 1."""
    from scipy.linalg import LinAlgError, cho_factor, cho_solve

    X = X / np.maximum(np.abs(X).max(axis=0), 1e-300)
    n, k = X.shape
    a, room = np.full(n, 1 - tau), np.full(n, tau)
    residual, weight = y, np.ones(n)
    above = below = None
    for _ in range(40):
        gram = _gram(X, weight)
        gram.flat[:: k + 1] += 1e-13 * gram.trace() / k
        try:
            factor = cho_factor(gram, check_finite=False)
        except LinAlgError:
            break
        if above is None or below is None:
            residual = y - X @ cho_solve(factor, X.T @ y, check_finite=False)
            margin = 0.1 * np.abs(residual).mean() + 1e-12
            above, below = np.maximum(residual, 0) + margin, np.maximum(-residual, 0) + margin
        else:
            gap = a @ below + room @ above
            if not gap > 1e-8 * np.abs(residual).sum():
                break
            pull_a = pull_room = np.zeros(n)
            for is_predictor in (True, False):
                target = above - below + pull_a - pull_room
                shift = X @ cho_solve(factor, X.T @ (weight * target), check_finite=False)
                da = weight * (target - shift)
                d_below = pull_a - below * (1 + da / a)
                d_above = pull_room - above * (1 - da / room)
                primal = 0.9995 / max(0.9995, (-da / a).max(), (da / room).max())
                dual = 0.9995 / max(0.9995, (-d_below / below).max(), (-d_above / above).max())
                if is_predictor:
                    left = (a + primal * da) @ (below + dual * d_below)
                    left += (room - primal * da) @ (above + dual * d_above)
                    centre = gap * (left / gap) ** 3 / (2 * n)
                    pull_a, pull_room = (centre - da * d_below) / a, (centre + da * d_above) / room
            a, room = a + primal * da, room - primal * da
            above, below = above + dual * d_above, below + dual * d_below
            residual = residual - dual * shift
        weight = 1 / (below / a + above / room)
    return residual


def _gram(X: Floats, weight: Floats) -> Floats:
    n, k = X.shape
    gram, rows = np.zeros((k, k)), _WORK_A_CALL // k**2 + 1
    for first in range(0, n, rows):
        scaled = X[first : first + rows] * np.sqrt(weight[first : first + rows])[:, None]
        gram += scaled.T @ scaled
    return gram
