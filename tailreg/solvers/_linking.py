"""Give each kernel private copies of the routines that it calls.

numba optimises a callee again inside each caller, and where sums may be reordered the copies round
differently. They share one weak symbol, and the first that a process loads serves all callers. So
the process that compiled a kernel would differ in the last bits from one that found it cached.
"""

from __future__ import annotations

from typing import Any

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_COMPILED_BY_NUMBA = "_ZN"  # the start of a mangled name; the runtime's routines keep theirs


class _SelfContainedLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        super()._optimize_final_module()
        for routine in self.get_defined_functions():
            shared = routine.linkage == Linkage.linkonce_odr
            if shared and routine.name.startswith(_COMPILED_BY_NUMBA):
                routine.linkage = Linkage.internal


class SelfContainedCompiler(Compiler):
    """numba's usual pipeline, building into a library that shares no routine."""

    def compile_extra(self, func: Any) -> Any:
        library = _SelfContainedLibrary(self.state.targetctx.codegen(), func.__qualname__)
        library.enable_object_caching()
        self.state.library = library
        return super().compile_extra(func)
