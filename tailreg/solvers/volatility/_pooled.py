"""One location-scale regression over many units, with an effect for each group in either part.

The kernel fits the common parameters to the units laid end to end. The effects never become
columns: the location's come from group means, and L-BFGS moves the rest along the profile of the
quasi-likelihood, whose gradient is a sum over each group's rows.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tailreg._support.types import Floats, Ints
from tailreg.solvers.effects._within import group_means, within
from tailreg.solvers.volatility._location_scale import (
    WindowFits,
    Windows,
    row_gradients,
    solve_windows,
)

# A group with fewer rows takes the average scale, as its own could shrink for ever.
FEWEST_FOR_A_SCALE = 10


class Stack(NamedTuple):
    """The units' periods end to end, with a break between them that no recursion crosses."""

    # The place of each training row.
    places: Ints
    # Zero in the breaks, and one elsewhere.
    linked: Floats

    @classmethod
    def of(cls, periods: Ints, units: Ints, lag: int) -> Stack:
        periods, ranks = periods - periods.min(), np.unique(units, return_inverse=True)[1]
        span = periods.max() + 1
        linked = np.tile(np.arange(span + lag) < span, ranks.max() + 1)[:-lag]
        return cls(ranks * (span + lag) + periods, linked.astype(float))

    def spread(self, values: Floats, elsewhere: float = np.nan) -> Floats:
        out = np.full((len(self.linked), *values.shape[1:]), elsewhere)
        out[self.places] = values
        return out


class Equation(NamedTuple):
    """The location or the scale, on the training rows."""

    columns: Floats
    # Each row's group, with no code unused; None without effects.
    codes: Ints | None = None
    # An effect is shrunk as if its group had so many more rows at the common value.
    lam: float = 0.0


@dataclass(frozen=True)
class PooledRows:
    y: Floats
    location: Equation
    scale: Equation
    # With a mean of one.
    weights: Floats
    stack: Stack
    lag: int
    garch: bool
    joint: bool


class PooledFit(NamedTuple):
    # Location, scale, a and b. NaN marks an aliased column.
    coef: Floats
    # For the location and for the scale: a value for each group, or none.
    effects: tuple[Floats, Floats]
    status: int


def solve_pooled(
    rows: PooledRows, carried: Floats, follow: bool, tolerance: float = 1e-6
) -> PooledFit:
    """Fit one window. `tolerance` is on the effects, in their standard errors.

    `carried` holds local optima to start from, and receives those found. `nothing_carried` makes
    it, for `pooled_width` columns.
    """
    from scipy.optimize import minimize

    from tailreg.solvers.volatility._garch_sweep import EXACT_FIT, NOT_CONVERGED

    slopes, effects, status = _least_squares(rows)
    if status >= EXACT_FIT:
        return PooledFit(slopes, (effects, effects), status)
    profile = _EffectsProfile(rows, slopes, effects, carried, follow)
    point, has_converged = np.zeros(len(profile.reach)), True
    if point.size:
        options = {"gtol": tolerance, "ftol": 1e-15, "maxiter": 300}
        found = minimize(profile, point, jac=True, method="L-BFGS-B", options=options)
        # With a at its bound the profile has small steps, where the search can end a little early.
        point, has_converged = found.x, np.abs(found.jac).max() < tolerance + 0.01
    fit = profile.fit(point)
    return fit if has_converged else fit._replace(status=max(fit.status, NOT_CONVERGED))


def pooled_width(rows: PooledRows) -> int:
    """The columns that the kernel sees."""
    has_constant = rows.scale.codes is not None and rows.scale.lam == 0
    return rows.joint * rows.location.columns.shape[1] + rows.scale.columns.shape[1] + has_constant


def _solve_common(
    rows: PooledRows, y: Floats, X: Floats, S: Floats, carried: Floats | None, follow: bool
) -> WindowFits:
    stack = rows.stack
    last = len(stack.linked) - 1
    whole = Windows(*np.array([[0], [last], [last], [0]]))
    return solve_windows(
        stack.spread(y), stack.spread(X), stack.spread(S), whole, np.empty(0),
        lag=rows.lag, garch=rows.garch, joint=rows.joint, follow=follow, carried=carried,
        weights=stack.spread(rows.weights, 0.0), linked=stack.linked,
    )  # fmt: skip


def _least_squares(rows: PooledRows) -> tuple[Floats, Floats, int]:
    """The location's slopes and effects, and the kernel's status."""
    (X, codes, lam), weights = rows.location, rows.weights
    both = np.column_stack([rows.y, X])
    if codes is not None:
        # A penalised effect leaves a share of its group's mean in the regression.
        (both, means), mass = within(both, codes, weights), np.bincount(codes, weights)
        both += (means * np.sqrt(lam / (lam + mass))[:, None])[codes]
    plain, constant = replace(rows, garch=False, joint=False), np.ones((len(X), 1))
    solved = _solve_common(plain, both[:, 0], both[:, 1:], constant, None, False)
    slopes, effects = solved.coef[0, : X.shape[1]], np.empty(0)
    if codes is not None:
        effects = (means[:, 0] - means[:, 1:] @ np.nan_to_num(slopes)) * (mass / (lam + mass))
    return slopes, effects, int(solved.status[0])


class _EffectsProfile:
    """The least loss, and its gradient, as a function of the effects that have no closed form.

    A point is their distance from the start in rough standard errors, the location's first. The
    target is the least-squares residual, in units of its own size.
    """

    def __init__(
        self, rows: PooledRows, slopes: Floats, effects: Floats, carried: Floats, follow: bool
    ) -> None:
        self.rows, self.slopes, self.effects = rows, slopes, effects
        self.carried, self.follow = carried, follow
        location, scale, weights = rows.location, rows.scale, rows.weights
        residual = rows.y - location.columns @ np.nan_to_num(slopes) - _at(effects, location)
        size = np.abs(residual).max()
        self.unit = size * np.sqrt(np.average((residual / size) ** 2, weights=weights))
        self.y = residual / self.unit
        self.X, self.location_means = _centred(location, weights)
        self.S, self.scale_means = _centred(scale, weights)
        if not rows.joint:
            self.X = self.X[:, :0]
        if self.scale_means is not None:
            self.S = np.column_stack([np.ones(len(weights)), self.S])

        curvatures: list[Floats] = [np.empty(0), np.empty(0)]
        self.start: Floats = np.empty(0)
        # Each group's say in the average of the scale's effects; zero if it takes that average.
        self.share: Floats = np.empty(0)
        if scale.codes is not None:
            mass = np.bincount(scale.codes, weights)
            squares = group_means(self.y[:, None] ** 2, scale.codes, weights)[:, 0]
            is_own = (np.bincount(scale.codes) >= FEWEST_FOR_A_SCALE) & (squares > 1e-24)
            self.share = np.ones(len(mass)) if scale.lam else mass * is_own
            self.start = np.log((mass * squares + scale.lam + 1e-300) / (mass + scale.lam)) / 2
            curvatures[1] = 2 * (mass + scale.lam)
        if rows.joint and location.codes is not None:
            precision = weights * np.exp(-2 * _at(self._constrained(self.start), scale))
            curvatures[0] = np.bincount(location.codes, precision)
            curvatures[0] += location.lam
        self.count, self.reach = len(curvatures[0]), np.concatenate(curvatures) ** -0.5

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        rows, (moves, logs, solved) = self.rows, self._solve(point)
        location, scale, stack = rows.location, rows.scale, rows.stack
        beta, gamma, (a, b) = self._parted(np.nan_to_num(solved.coef[0]))
        residual = self.y - self.X @ beta - _at(moves, location)
        loss, *gradients = row_gradients(
            stack.spread(residual), stack.spread(self.S @ gamma + _at(logs, scale)), a, b,
            rows.lag, stack.spread(rows.weights, 0.0), stack.linked,
        )  # fmt: skip
        by_residual, by_log_scale = (values[stack.places] for values in gradients)
        gradient = np.empty(len(point))
        if self.count and location.codes is not None:
            whole = self.effects / self.unit + moves
            loss += location.lam * (whole @ whole) / 2
            gradient[: self.count] = location.lam * whole - np.bincount(location.codes, by_residual)
        if scale.codes is not None:
            pull = np.bincount(scale.codes, by_log_scale) + 2 * scale.lam * logs
            loss += scale.lam * (logs @ logs)
            is_own = self.share > 0
            if scale.lam == 0 and is_own.any():
                # The chain rule through `_constrained`.
                pull -= self.share * pull[is_own].sum() / self.share.sum()
            gradient[self.count :] = pull * is_own
        return loss, gradient * self.reach

    def fit(self, point: Floats) -> PooledFit:
        """In the data's units."""
        moves, logs, solved = self._solve(point)
        beta, gamma, garch = self._parted(solved.coef[0].copy())
        slopes, effects = self.slopes, self.effects
        if self.rows.joint:
            slopes = slopes + self.unit * np.nan_to_num(beta)
            effects = effects + self.unit * moves
            if self.location_means is not None:
                effects -= self.unit * self.location_means @ np.nan_to_num(beta)
        gamma[0] += np.log(self.unit)
        if self.scale_means is not None:
            logs, gamma = logs + gamma[0] - self.scale_means @ np.nan_to_num(gamma[1:]), gamma[1:]
        coef = np.concatenate([slopes, gamma, garch])
        return PooledFit(coef, (effects, logs), int(solved.status[0]))

    def _solve(self, point: Floats) -> tuple[Floats, Floats, WindowFits]:
        """The moves of the location's effects, the scale's effects, and the common parameters."""
        rows, (moves, logs) = self.rows, np.split(point * self.reach, [self.count])
        logs = self._constrained(self.start + logs)
        factor = np.exp(-_at(logs, rows.scale)) * np.ones(len(self.y))
        y, X = (self.y - _at(moves, rows.location)) * factor, self.X * factor[:, None]
        return moves, logs, _solve_common(rows, y, X, self.S, self.carried, self.follow)

    def _constrained(self, logs: Floats) -> Floats:
        """Unshrunk effects average zero about the constant, where the short groups' stay."""
        if self.rows.scale.lam:
            return logs
        if not self.share.any():
            return np.zeros_like(logs)
        return np.where(self.share > 0, logs - np.average(logs, weights=self.share), 0.0)

    def _parted(self, coef: Floats) -> list[Floats]:
        return np.split(coef, [self.X.shape[1], -2])


def _centred(part: Equation, weights: Floats) -> tuple[Floats, Floats | None]:
    """Under unshrunk effects, the columns less their groups' means, and those means."""
    if part.codes is None or part.lam:
        return part.columns, None
    return within(part.columns, part.codes, weights)


def _at(effects: Floats, part: Equation) -> Floats | float:
    """Each row's effect."""
    return effects[part.codes] if effects.size else 0.0
