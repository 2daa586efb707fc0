"""The decorators for numba kernels."""

from __future__ import annotations

import inspect
import linecache
import sys
import zlib
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

from tailreg.solvers._kernel_files import guard_cache
from tailreg.solvers._linking import KernelCompiler, RoutineCompiler, SeparateCompiler

# Reordered sums vectorise. The other fast-math flags would assume that no NaN or inf occurs.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
    "no_cfunc_wrapper": True,
}


def kernel(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Compile on first use, release the GIL, and cache on disk where a folder is writable."""
    # numba checks only a kernel's own file, and would keep a callee that has since changed.
    function.__qualname__ += f"_{_callees_stamp(function)}"
    options |= {**_OPTIONS, "nogil": True, "pipeline_class": KernelCompiler}
    try:
        dispatcher = numba.njit(cache=True, **options)(function)
    except RuntimeError:
        return numba.njit(**options)(function)
    guard_cache(dispatcher)
    return dispatcher


def lean_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel that allocates nothing, and so counts no references."""
    return kernel(function, _nrt=False)


def routine(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """What only kernels may call. It is optimised, and cached, as a part of each."""
    options = {"no_cpython_wrapper": True, "pipeline_class": RoutineCompiler, **options}
    return numba.njit(**_OPTIONS, **options)(function)


def inner(function: Callable[..., Any]) -> Callable[..., Any]:
    """A routine that allocates nothing. Without reference counts it compiles and runs faster."""
    return routine(function, _nrt=False)


def separate(function: Callable[..., Any]) -> Callable[..., Any]:
    """An inner routine that is called, never copied in. A loop with many uses is optimised once."""
    return routine(function, _nrt=False, pipeline_class=SeparateCompiler)


def _callee_files(function: Any) -> set[str]:
    """The other files of solvers whose functions this one's module imports, directly or not."""
    files, queue = {function.__code__.co_filename}, [function]
    for caller in queue:
        for value in list(caller.__globals__.values()):
            callee = vars(value).get("__wrapped__", value) if _is_of_solvers(value) else None
            if inspect.isfunction(callee) and callee.__code__.co_filename not in files:
                files.add(callee.__code__.co_filename)
                queue.append(callee)
    return files - {function.__code__.co_filename}


def _is_of_solvers(value: Any) -> bool:
    return callable(value) and str(getattr(value, "__module__", "")).startswith("tailreg.solvers")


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
