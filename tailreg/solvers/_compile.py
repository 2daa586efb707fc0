"""The decorators for numba kernels."""

from __future__ import annotations

import linecache
import sys
import zlib
from collections.abc import Callable
from typing import Any

import numba
import numba.extending
from numba.core import event

from tailreg.solvers._linking import SelfContainedCompiler

# Reordered sums vectorise. The other fast-math flags would assume that no NaN or inf occurs.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
    "no_cfunc_wrapper": True,
}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, release the GIL, and cache on disk where a folder is writable."""
    # numba checks only a kernel's own file, and would keep a callee that has since changed.
    function.__qualname__ += f"_{_callees_stamp(function)}" if _callee_files(function) else ""
    options = {**_OPTIONS, "nogil": True, "pipeline_class": SelfContainedCompiler}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:
        return numba.njit(**options)(function)


def inner(function: Callable[..., Any]) -> Callable[..., Any]:
    """A routine that only kernels may call, and that allocates nothing.

    Without a Python entry point or reference counts it compiles in half the time and runs faster.
    """
    options = {**_OPTIONS, "no_cpython_wrapper": True, "_nrt": False}
    return numba.njit(**options)(function)


def _callee_files(function: Any) -> set[str]:
    """The other files whose kernels this one's module imports, directly or not."""
    files, queue = {function.__code__.co_filename}, [function]
    for caller in queue:
        for value in list(caller.__globals__.values()):
            callee = value.py_func if numba.extending.is_jitted(value) else None
            if callee is not None and callee.__code__.co_filename not in files:
                files.add(callee.__code__.co_filename)
                queue.append(callee)
    return files - {function.__code__.co_filename}


def _callees_stamp(function: Any) -> str:
    texts = ("".join(linecache.getlines(path)) for path in sorted(_callee_files(function)))
    return f"{zlib.crc32(''.join(texts).encode()):08x}"


class _Notice(event.Listener):
    """Says once why the first fit is slow. numba calls it only when its cache has no kernel."""

    shown = False

    def on_start(self, compiling: Any) -> None:
        ours = compiling.data["dispatcher"].py_func.__module__.startswith("tailreg.")
        if ours and not self.shown and sys.stderr is not None:
            self.shown = True
            print("tailreg: compiling kernels for this machine; they are cached.", file=sys.stderr)

    def on_end(self, compiling: Any) -> None:
        return None


event.register("numba:compile", _Notice())
