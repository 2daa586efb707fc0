"""Exact quantile regression on arrays: the Python face of the simplex."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from tailreg._support.checks import listing, probabilities
from tailreg._support.notices import warn
from tailreg._support.types import Floats, Ints
from tailreg.errors import AliasedTermWarning, DataError, EstimationError
from tailreg.solvers.simplex._interior import WIDE, interior_basis
from tailreg.solvers.simplex._tall import TALL, TALL_FLOOR, solve_tall

_FIRST_ROW = (0,)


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
    coef = solve(y, X, levels)
    if math.isnan(coef.sum()):
        aliased = np.flatnonzero(np.isnan(coef[:, 0]))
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
    hints = no_hints(len(taus), X.shape[1]) if hints is None else hints
    if hints[0, 0] < 0 and len(y) >= TALL * X.shape[1] + TALL_FLOOR:
        return solve_tall(y, X, taus, hints, solve, _solve_directly)
    return _solve_directly(y, X, taus, hints)


def _solve_directly(y: Floats, X: Floats, taus: Floats, hints: Ints) -> Floats:
    if X.shape[1] >= WIDE and len(y) >= 2 * X.shape[1]:
        for j in np.flatnonzero(hints[:, 0] < 0):
            hints[j] = interior_basis(y, X, taus[j])
    return _sweep(y, X, _FIRST_ROW, [len(y)], taus, hints)[0, 0].T


def solve_windows(
    y: Floats, X: Floats, starts: Ints, ends: Ints, taus: Floats, hints: Ints | None = None
) -> Floats:
    """Coefficients (windows, K, J) on rows starts[w]..ends[w], each warm-started from the last."""
    return _sweep(y, X, starts, ends, taus, hints)[0].transpose(0, 2, 1)


def solve_each(
    y: Floats,
    X: Floats,
    starts: Ints,
    ends: Ints,
    taus: Floats,
    hints: Ints | None = None,
    first: Floats | float = 1.0,
) -> Floats:
    """Coefficients (columns, windows, J, 2) of y on `first` and each column alone."""
    hints = no_hints(X.shape[1], len(taus), 2) if hints is None else hints
    swap = [1], X.T[None], np.arange(len(y))
    pair = np.ones((len(y), 2))
    pair[:, 0] = first
    return _sweep(y, pair, starts, ends, taus, hints, swap)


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
    places, paths = zip(*varying, strict=True)
    swap = places, np.stack(paths) if len(paths) > 1 else paths[0][None], rows
    coef = _sweep(y, X.copy(), starts[:, None], ends[:, None], taus, None, swap)
    return coef[:, 0].transpose(0, 2, 1)


def _sweep(
    y: Floats,
    X: Floats,
    starts: Any,
    ends: Any,
    taus: Floats,
    hints: Ints | None,
    swap: tuple[Any, Floats, Any] = ((), np.empty((0, 1, 0)), ()),
) -> Floats:
    """Call the kernel with arrays of one type, so that it is compiled once."""
    from tailreg.solvers.simplex._simplex import sweep

    (n, k), (places, swaps, swap_rows) = X.shape, swap
    starts, ends = (np.array(bounds, np.int64, ndmin=2) for bounds in (starts, ends))
    hints = no_hints(len(taus), k) if hints is None else hints
    out = np.empty((swaps.shape[1], starts.shape[1], len(taus), k))
    # A power of two divides exactly, and leaves the simplex's infinitesimals far below y.
    unit = math.ldexp(1.0, math.frexp(np.abs(y).max(initial=0.0))[1] - 1)
    workspace = (
        np.empty((k, n)),
        np.empty((3, k, k + 1)),
        np.empty((4, k)),
        np.zeros((4, n)),
        np.empty((4, max(n, k) + 1), np.int64),
    )
    solved = sweep(
        _plain(X), _plain(y / unit), starts, ends, _plain(taus), hints.reshape(-1, len(taus), k),
        np.array(places, np.int64), _plain(swaps), np.array(swap_rows, np.int64), out, *workspace,
    )  # fmt: skip
    if not solved:
        raise EstimationError(
            "The simplex could not certify an optimum, because the columns are all but collinear. "
            "Drop or centre the columns that nearly repeat others."
        )
    out *= unit
    return out


def check_loss(residual: Floats, tau: Floats | float) -> Floats:
    """The check loss of each residual; `tau` broadcasts."""
    return residual * (tau - (residual < 0))


def _plain(values: Floats) -> Floats:
    values = np.ascontiguousarray(values, np.float64)
    return values if values.flags.writeable else values.copy()


def _floats(values: Any) -> Floats:
    if getattr(getattr(values, "dtype", None), "kind", "") == "c":
        raise TypeError("they are complex")
    masked = isinstance(values, np.ndarray) and hasattr(values, "filled")
    return values.astype(float).filled(np.nan) if masked else np.asarray(values, dtype=float)


def _checked_arrays(y: Any, X: Any) -> tuple[Floats, Floats]:
    try:
        y, X = _floats(y), _floats(X)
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
