"""Exact quantile regression on arrays: the Python face of the simplex."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from tailreg._support.checks import listing, probabilities
from tailreg._support.notices import warn
from tailreg._support.types import Floats, Ints
from tailreg.errors import AliasedTermWarning, DataError, EstimationError

_FAILED = (
    "The simplex could not certify an optimum, because the columns are all but collinear. "
    "Drop or centre the columns that nearly repeat others."
)


def quantreg(y: Any, X: Any, tau: Any = 0.5) -> Floats:
    """Exact quantile regression on arrays.

    Parameters
    ----------
    y : array_like, shape (T,)
    X : array_like, shape (T, K)
        No constant is added.
    tau : float or sequence of float
        Quantile levels, kept in the order given.

    Returns
    -------
    numpy.ndarray
        Shape (K,) for one level and (K, J) for several. A column that is a linear combination
        of earlier ones gets NaN and a warning. Among tied optima, the one that tau approaches
        from below is returned.

    Examples
    --------
    >>> tr.quantreg([1.0, 2.0, 7.0], np.ones((3, 1)), 0.5)
    array([2.])
    """
    levels = probabilities(tau)
    y, X = _checked_arrays(y, X)
    ordered, place = np.unique(levels, return_inverse=True)
    coef = solve(y, X, ordered)[:, place]
    aliased = np.flatnonzero(np.isnan(coef[:, 0]))
    if aliased.size:
        warn(
            f"Column {listing(aliased)} of X is a linear combination of earlier columns, "
            "so its coefficient is NaN.",
            AliasedTermWarning,
        )
    return coef[:, 0] if np.isscalar(tau) or getattr(tau, "ndim", 1) == 0 else coef


def no_hints(*shape: int) -> Ints:
    """Basis hints for a cold start."""
    return np.full(shape, -1, dtype=np.int64)


def solve(y: Floats, X: Floats, taus: Floats, hints: Ints | None = None) -> Floats:
    """Coefficients (K, J). `hints` (J, K) holds rows to start from, and receives the bases."""
    return solve_windows(y, X, np.array([0]), np.array([len(y)]), taus, hints)[0]


def solve_windows(
    y: Floats, X: Floats, starts: Ints, ends: Ints, taus: Floats, hints: Ints | None = None
) -> Floats:
    """Coefficients (windows, K, J) on rows starts[w]..ends[w], each warm-started from the last."""
    from tailreg.solvers._simplex import sweep

    out = np.empty((len(starts), len(taus), X.shape[1]))
    hints = no_hints(len(taus), X.shape[1]) if hints is None else hints
    y, unit = _in_own_units(y)
    if sweep(_plain(X), y, *_bounds(starts, ends), _plain(taus), hints, out) < len(starts):
        raise EstimationError(_FAILED)
    return unit * out.transpose(0, 2, 1)


def solve_each(
    y: Floats, X: Floats, starts: Ints, ends: Ints, taus: Floats, hints: Ints | None = None
) -> Floats:
    """Intercepts and slopes (columns, windows, J, 2) of y on a constant and each column alone."""
    from tailreg.solvers._batches import sweep_each

    out = np.empty((X.shape[1], len(starts), len(taus), 2))
    hints = no_hints(X.shape[1], len(taus), 2) if hints is None else hints
    y, unit = _in_own_units(y)
    if sweep_each(_plain(X.T), y, *_bounds(starts, ends), _plain(taus), hints, out) < X.shape[1]:
        raise EstimationError(_FAILED)
    return unit * out


def solve_varying(
    y: Floats,
    X: Floats,
    starts: Ints,
    ends: Ints,
    taus: Floats,
    rows: Ints,
    varying: Sequence[tuple[int, Floats]],
) -> Floats:
    """`solve_windows` where, for each (k, path), column k of window w is path[w, rows]."""
    from tailreg.solvers._batches import sweep_varying

    out = np.empty((len(starts), len(taus), X.shape[1]))
    places = np.array([place for place, _ in varying], dtype=np.int64)
    paths = _plain(
        np.stack([path for _, path in varying]) if len(varying) > 1 else varying[0][1][None]
    )
    y, unit = _in_own_units(y)
    X, rows = np.array(X, dtype=float, order="C"), np.array(rows, dtype=np.int64)
    bounds, hints = _bounds(starts, ends), no_hints(len(taus), X.shape[1])
    if sweep_varying(X, y, *bounds, _plain(taus), hints, out, rows, places, paths) < len(starts):
        raise EstimationError(_FAILED)
    return unit * out.transpose(0, 2, 1)


def check_loss(residual: Floats, tau: Floats | float) -> Floats:
    """The check loss of each residual; `tau` broadcasts."""
    return residual * (tau - (residual < 0))


def _in_own_units(y: Floats) -> tuple[Floats, float]:
    """Divide by a power of two, which is exact, so the simplex's infinitesimals are tiny."""
    unit = float(np.ldexp(1.0, np.frexp(np.abs(y).max(initial=0.0))[1] - 1))
    return _plain(y / unit), unit


def _plain(values: Floats) -> Floats:
    """One array type for the kernels, so that each is compiled once."""
    return np.require(values, np.float64, ["C", "W", "E"])


def _bounds(starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    return np.array(starts, dtype=np.int64), np.array(ends, dtype=np.int64)


def _checked_arrays(y: Any, X: Any) -> tuple[Floats, Floats]:
    try:
        y, X = (
            np.ma.filled(a.astype(float), np.nan) if np.ma.isMA(a) else np.asarray(a, dtype=float)
            for a in (y, X)
        )
    except (TypeError, ValueError) as error:
        raise DataError(f"y and X must hold numbers only ({error}).") from None
    y = y[:, 0] if y.ndim == 2 and y.shape[1] == 1 else y
    X = X[:, None] if X.ndim == 1 else X
    if y.ndim != 1 or X.ndim != 2 or len(y) != len(X) or X.size == 0:
        raise DataError(f"y must have shape (T,) and X shape (T, K), not {y.shape} and {X.shape}.")
    for name, values in (("y", y), ("X", X)):
        if not np.isfinite(values).all():
            where = ", ".join(map(str, np.argwhere(~np.isfinite(values))[0]))
            raise DataError(f"{name}[{where}] is NaN or infinite. Drop that row, or use tr.rq.")
    if X.shape[1] > len(y):
        raise EstimationError(
            f"X has {X.shape[1]} columns and only {len(y)} rows. "
            "Use tr.rq with ridge() or pc(), or tr.brq."
        )
    return y, X
