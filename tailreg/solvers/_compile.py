"""The decorator for every numba kernel."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba

# Reordered sums vectorise. The other fast-math flags would assume that no NaN or inf occurs.
_REORDER_SUMS = {"reassoc", "contract", "nsz"}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, release the GIL, and cache on disk where a folder is writable."""
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": _REORDER_SUMS}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:
        return numba.njit(**options)(function)
