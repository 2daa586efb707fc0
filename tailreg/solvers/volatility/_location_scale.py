"""Location-scale regression on arrays: the Python face of the GARCH kernels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tailreg._support.types import Floats, Ints, Mask

# The likelihood often has several local optima. A cold fit starts from each (a, b, log scale).
# These were picked from 38 candidates, to reach the best optimum in the most windows of FRED-MD.
STARTS = np.array(
    [
        (0.03, 0.90, 0.0),
        (0.30, 0.30, 0.0),
        (0.05, 0.94, 0.7),
        (0.05, 0.25, 0.0),
        (0.005, 0.985, 0.0),
    ]
)
# A search that follows one optimum starts from the likeliest point of this grid.
GRID = np.array(
    [(a / 100, b / 100, 0.0) for a in range(1, 21) for b in range(77, 97) if a + b < 99]
)

# The standardised residuals of this many cells, windows times periods, are held at once.
_CELLS = 2**17


class Windows(NamedTuple):
    """For each window: its first and last training periods, its origin, and a cold start or not."""

    first: Ints
    last: Ints
    origin: Ints
    is_cold: Mask


@dataclass(frozen=True)
class WindowFits:
    """Each array has a row for each window."""

    # Location, scale, a and b. NaN marks an aliased column.
    coef: Floats
    # The location, the log scale and v at the origin.
    moments: Floats
    # The standardised residuals' quantiles.
    levels: Floats
    status: Ints


def nothing_carried(columns: int, follow: bool) -> Floats:
    """Room for the local optima that pass from one window to the next."""
    from tailreg.solvers.volatility._garch_newton import POOL

    return np.full((1 if follow else POOL, columns + 2), np.nan)


def solve_windows(
    y: Floats,
    location: Floats,
    scale: Floats,
    windows: Windows,
    tau: Floats,
    *,
    lag: int,
    garch: bool,
    joint: bool,
    follow: bool = False,
    varying: Sequence[tuple[int, Floats]] = (),
    carried: Floats | None = None,
    weights: Floats | None = None,
    linked: Floats | None = None,
) -> WindowFits:
    """Fit every window, or those up to the first that cannot be fitted.

    Rows are consecutive periods, and one with a NaN does not train. The scale's first column is the
    constant. `varying` replaces columns, counted across both parts, with one for each window.
    With `follow`, a warm window descends from the last one's optimum and looks for no other.
    `linked` is zero in the breaks between units, for `lag` rows or more that do not train.
    """
    from tailreg.solvers.volatility._garch_sweep import NOT_CONVERGED, sweep

    columns = np.ascontiguousarray(np.hstack([location, scale]).T, dtype=np.float64)
    y, bounds = np.array(y, dtype=np.float64), np.column_stack(windows).astype(np.int64, order="C")
    carried = nothing_carried(len(columns), follow) if carried is None else carried
    starts = GRID if follow else STARTS
    dataset = np.full(len(columns), -1, dtype=np.int64)
    dataset[[column for column, _ in varying]] = np.arange(len(varying))
    count, longest = len(bounds), int((windows.last - windows.first).max()) + 1
    solved = WindowFits(
        np.full((count, len(columns) + 2), np.nan),
        np.full((count, 3), np.nan),
        np.full((count, len(tau)), np.nan),
        np.zeros(count, dtype=np.int64),
    )
    own = np.array(() if weights is None else weights, dtype=np.float64)
    linked = np.ones(len(y)) if linked is None else linked
    batch = max(_CELLS // len(y), 1)
    for some in (slice(start, start + batch) for start in range(0, count, batch)):
        z = np.full((len(bounds[some]), longest), np.inf)
        paths = np.array([path[some] for _, path in varying], dtype=np.float64)
        sweep(
            y, own, linked, columns, location.shape[1],
            paths.reshape(len(varying), len(z), len(y)), dataset,
            bounds[some], int(lag), bool(garch), bool(joint), starts, carried,
            solved.coef[some], z, solved.moments[some], solved.status[some],
        )  # fmt: skip
        if solved.status[some].max() > NOT_CONVERGED:
            break
        if len(tau) == 0:
            continue
        if weights is None:
            z.sort(axis=1)
            solved.levels[some] = _sorted_quantiles(z, tau)
        else:
            solved.levels[some] = _weighted_quantiles(z, own, bounds[some, 0].copy(), tau)
    return solved


def weighted_quantiles(z: Floats, weights: Floats | None, tau: Floats) -> Floats:
    """numpy's default quantiles, or their weighted extension."""
    if weights is None:
        return np.quantile(z, tau)
    return _weighted_quantiles(z[None].copy(), np.array(weights), np.zeros(1, np.int64), tau)[0]


def _weighted_quantiles(z: Floats, weights: Floats, firsts: Ints, tau: Floats) -> Floats:
    from tailreg.solvers.volatility._weighted_quantiles import of_windows

    return of_windows(z, weights, firsts, np.array(tau, dtype=np.float64))


def _sorted_quantiles(z: Floats, tau: Floats) -> Floats:
    """numpy's default quantiles of each row, which is sorted and padded with infinities."""
    place = (np.isfinite(z).sum(axis=1)[:, None] - 1) * tau
    below, above = (
        np.take_along_axis(z, whole(place).astype(np.int64), axis=1)
        for whole in (np.floor, np.ceil)
    )
    return below + (place % 1) * (above - below)


@dataclass(frozen=True)
class Derivatives:
    """Of minus the quasi-likelihood, in (location, scale, a, b). Rows are the training periods."""

    loss: float
    gradient: Floats
    hessian: Floats
    scores: Floats
    # Of log(exp(s'γ)·√v), period by period.
    log_sd: Floats


def derivatives(
    y: Floats,
    location: Floats,
    scale: Floats,
    parameters: Floats,
    lag: int,
    weights: Floats | None = None,
    linked: Floats | None = None,
) -> Derivatives:
    """The loss and its derivatives on consecutive periods, of which those with a y train."""
    from tailreg.solvers.volatility import _garch_likelihood as kernels

    problem, loss, gradient, hessian = _differentiated(
        y, location, scale, parameters, lag, weights, linked
    )
    work, known = problem.work, problem.known > 0
    du, dv = np.split(work[kernels.FIXED_ROWS :], 2)
    direct = np.zeros_like(du)
    direct[location.shape[1] : -2] = problem.scale
    scores = problem.weights * direct + work[kernels.WEIGHTED] / 2 * du + work[kernels.SLOPE] * dv
    log_sd = direct + work[kernels.INVERSE] / 2 * dv
    return Derivatives(loss, gradient, hessian, scores.T[known], log_sd.T[known])


def row_gradients(
    residual: Floats,
    log_scale: Floats,
    a: float,
    b: float,
    lag: int,
    weights: Floats,
    linked: Floats,
) -> tuple[float, Floats, Floats]:
    """The loss, and its derivatives in each period's residual and in its log scale."""
    from tailreg.solvers.volatility._garch_likelihood import PRECISION, PULL, RESIDUAL, SQUARE

    columns, parameters = (np.empty((len(residual), 0)), log_scale[:, None]), np.array([1, a, b])
    problem, loss, _, _ = _differentiated(residual, *columns, parameters, lag, weights, linked)
    work = problem.work
    by_residual = 2 * work[PULL] * work[RESIDUAL] * work[PRECISION]
    return loss, by_residual, problem.weights - 2 * work[PULL] * work[SQUARE]


def _differentiated(
    y: Floats,
    location: Floats,
    scale: Floats,
    parameters: Floats,
    lag: int,
    weights: Floats | None,
    linked: Floats | None,
) -> tuple[Any, float, Floats, Floats]:
    """The kernel's problem with `work` filled, the loss, the gradient and the Hessian."""
    from tailreg.solvers.volatility import _garch_likelihood as kernels

    known, size = ~np.isnan(y), len(parameters)
    y, X, S, own = (
        np.ascontiguousarray(np.where(known, values, 0.0))
        for values in (y, location.T, scale.T, 1.0 if weights is None else weights)
    )
    problem = kernels.GarchProblem(
        y, known.astype(float), own, np.ones(len(y)) if linked is None else linked, X, S, int(lag),
        not known.all(), weights is not None, np.zeros((kernels.FIXED_ROWS + 2 * size, len(y))),
    )  # fmt: skip
    gradient, hessian = np.empty(size), np.empty((size, size))
    loss = kernels.loss_and_derivatives(problem, np.array(parameters, float), gradient, hessian)
    return problem, loss, gradient, hessian
