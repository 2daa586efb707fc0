"""Quantile regressions that do not cross (Bondell, Reich and Wang, 2010), on arrays."""

from __future__ import annotations

import numpy as np

from tailreg._support.types import Floats, Ints
from tailreg.errors import EstimationError
from tailreg.solvers.effects._group_simplex import GroupSimplex

_MOST_UNKNOWNS = 2500  # the basis is dense, so memory grows with their square


def solve_noncrossing(y: Floats, X: Floats, taus: Floats, weights: Floats | None = None) -> Floats:
    """Coefficients (K, J) of least summed check loss whose quantiles are ordered on a box.

    The box is the range of each column over the rows of positive weight. A column that earlier
    ones absorb gets NaN and does not count. No constant is added: without one, a box with the
    origin inside forces all quantiles to be equal.

    Among tied optima the lowest weighted sum of fitted values wins, then the lowest coefficients
    from the first quantile on. Separate fits that do not cross are therefore the answer.
    """
    return _solve(y, X, np.zeros(len(y), np.int64), 0, taus, weights)[0]


def solve_noncrossing_effects(
    y: Floats, X: Floats, groups: Ints, count: int, taus: Floats, weights: Floats | None = None
) -> tuple[Floats, Floats]:
    """`solve_noncrossing` with an intercept for each group, and no constant in X.

    Returns the coefficients and the effects (count, J). Every group's quantiles are ordered on the
    box of all groups' rows. A group with no rows gets NaN.
    """
    return _solve(y, X, groups, count, taus, weights)


def _solve(
    y: Floats, X: Floats, groups: Ints, count: int, taus: Floats, weights: Floats | None
) -> tuple[Floats, Floats]:
    from tailreg.solvers.noncrossing._program import JointProgram

    taus, places = np.unique(np.asarray(taus, float), return_inverse=True)
    weights = np.ones(len(y)) if weights is None else np.asarray(weights, float)
    rows = np.flatnonzero(weights > 0)
    rows = rows[np.argsort(groups[rows], kind="stable")]
    y, X, groups, weights = y[rows], X[rows], groups[rows], weights[rows]
    coef, effects, sides, (kept, R, blur) = _fit_separately(y, X, groups, count, taus, weights)

    present, firsts = np.unique(groups if count else groups[:0], return_index=True)
    unknowns = len(taus) * (len(kept) + len(present))
    if len(taus) == 1 or unknowns == 0:
        return coef[:, places], effects[:, places]
    if unknowns > _MOST_UNKNOWNS:
        raise EstimationError(
            f"A non-crossing fit takes at most {_MOST_UNKNOWNS:,} coefficients and effects over "
            f"all quantiles, and this one has {unknowns:,}. Use fewer quantiles or terms."
        )

    # The unknowns are gaps from the middle quantile, so the level of y costs no precision.
    X, middle = X[:, kept], len(taus) // 2
    slopes, level = coef[kept, middle], effects[groups, middle] if count else 0.0
    noise = 2e-15 * (np.abs(X) @ np.abs(slopes) + np.abs(level)).max()
    centre = X.mean(axis=0) if count else np.zeros(len(kept))
    centred, R = X - centre, R * np.sqrt(len(y))
    bounds = np.append(firsts, len(y) if count else 0)
    program = JointProgram(y - X @ slopes - level, R.T @ centred.T, weights, bounds, taus, sides)
    gaps = program.solve(R, np.array([centred.min(axis=0), centred.max(axis=0)]), blur, noise)
    if gaps is not None:
        change = R @ gaps[:, : len(kept)].T
        coef[kept] = slopes[:, None] + change
        effects[present] = effects[present, middle, None] + gaps[:, len(kept) :].T - centre @ change
    return coef[:, places], effects[:, places]


def _fit_separately(
    y: Floats, X: Floats, groups: Ints, count: int, taus: Floats, weights: Floats
) -> tuple[Floats, Floats, Floats, tuple[Ints, Floats, float]]:
    """Each quantile's own coefficients, effects and rows' sides, and the columns' frame."""
    # A fit without effects is that of one group whose effect an infinite penalty holds at zero.
    solver = GroupSimplex(y, X, groups, count or 1, 0.0 if count else np.inf, weights)
    solver.choose_rows(1.0)
    coef, effects = solver.blank(1, len(taus))
    sides = np.empty((len(taus), len(y)))
    for j, tau in enumerate(taus):
        near = max(j - 1, 0)
        solver.fit(tau, coef[0, near], effects[0, near], coef[0, j], effects[0, j])
        sides[j] = solver.sides()[: len(y)]
    coef, effects = solver.in_units(coef, effects)
    return coef[0], effects[0, :count], sides, solver.frame()
