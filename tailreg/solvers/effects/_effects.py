"""Exact quantile regression with an intercept for each group, over windows or resamples."""

from __future__ import annotations

import numpy as np

from tailreg._support.types import Floats, Ints
from tailreg.solvers.effects._group_simplex import GroupSimplex


def solve_effects(
    y: Floats,
    X: Floats,
    groups: Ints,
    count: int,
    starts: Ints,
    ends: Ints,
    taus: Floats,
    lam: float = 0.0,
    weights: Floats | None = None,
    divisors: Floats | None = None,
) -> tuple[Floats, Floats]:
    """Coefficients (windows, K, J) and effects (windows, count, J) on rows starts[w]..ends[w].

    `groups` holds codes below `count`. The objective is the weighted check loss plus `lam` times
    the sum of absolute effects. A column that earlier ones absorb, with the effects if `lam` is
    zero, gets NaN. A group with no rows gets NaN, or zero if `lam` is positive. In window w
    the weights are divided by divisors[w].
    """
    solver = GroupSimplex(y, X, groups, count, lam, weights)
    coef, effects = solver.blank(len(starts), len(taus))
    for w, (start, end) in enumerate(zip(starts, ends, strict=True)):
        inside = (solver.order >= start) & (solver.order < end)
        solver.choose_rows(inside if divisors is None else inside / divisors[w])
        for j, tau in enumerate(taus):
            near = (w - 1, j) if w else (0, max(j - 1, 0))
            solver.fit(tau, coef[near], effects[near], coef[w, j], effects[w, j])
    return solver.in_units(coef, effects)


def resample_effects(
    y: Floats,
    X: Floats,
    groups: Ints,
    count: int,
    counts: Ints,
    periods: Ints,
    taus: Floats,
    lam: float = 0.0,
    weights: Floats | None = None,
) -> tuple[Floats, Floats]:
    """`solve_effects` on each resample b, in which row i is drawn counts[b, periods[i]] times."""
    solver = GroupSimplex(y, X, groups, count, lam, weights)
    coef, effects = solver.blank(len(counts) + 1, len(taus))
    periods = np.asarray(periods)[solver.order]
    for b in range(len(counts) + 1):  # the whole sample comes first, as every other's start
        solver.choose_rows(counts[b - 1][periods] if b else 1.0)
        for j, tau in enumerate(taus):
            near = (0, j if b else max(j - 1, 0))
            solver.fit(tau, coef[near], effects[near], coef[b, j], effects[b, j])
    return solver.in_units(coef[1:], effects[1:])
