"""How kernels and the routines that they call are put together.

Left alone, numba optimises every routine and makes machine code of it, and then does both again
inside each caller. Here that is done once, in the kernel, which keeps its copies private. Where
sums may be reordered, copies round differently. If they shared a symbol, the first that a process
loaded would serve all, and a freshly compiled kernel would differ from a cached one.

This overrides two private methods of numba's. A release without them gets numba's own behaviour.
"""

from __future__ import annotations

import gc
from collections.abc import Iterable
from typing import Any

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from tailreg.solvers._shortcuts import shortened

_HOOKS = ("_optimize_final_module", "_get_module_for_linking")
_MANGLED = "_ZN"  # starts the name of all that numba compiles; its runtime's routines stay shared


def _relink(routines: Iterable[Any], old: tuple[Linkage, ...], new: Linkage) -> None:
    for routine in routines:
        if routine.linkage in old and not routine.is_declaration:
            routine.linkage = new


class _KernelLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        super()._optimize_final_module()
        ours = (r for r in self.get_defined_functions() if r.name.startswith(_MANGLED))
        _relink(ours, (Linkage.linkonce_odr,), Linkage.internal)


class _RoutineLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        # LLVM makes no machine code of what is available externally.
        exported = (Linkage.external, Linkage.linkonce_odr)
        _relink(self.get_defined_functions(), exported, Linkage.available_externally)

    def _get_module_for_linking(self) -> Any:
        module = super()._get_module_for_linking().clone()
        _relink(module.functions, (Linkage.available_externally,), Linkage.linkonce_odr)
        return module


class _SeparateLibrary(_RoutineLibrary):
    def add_ir_module(self, module: Any) -> None:
        for routine in module.functions:
            if routine.name.startswith(_MANGLED) and not routine.is_declaration:
                routine.attributes.add("noinline")
        super().add_ir_module(module)


class KernelCompiler(Compiler):
    """For what Python calls."""

    library_class: type = _KernelLibrary

    def compile_extra(self, func: Any) -> Any:
        if all(hasattr(JITCodeLibrary, hook) for hook in _HOOKS):
            library = self.library_class(self.state.targetctx.codegen(), func.__qualname__)
            library.enable_object_caching()
            self.state.library = library
        # Compiling makes millions of objects, and each collection would visit them all.
        collects = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(func)
        finally:
            if collects:
                gc.enable()

    def define_pipelines(self) -> list[Any]:
        return [shortened(pipeline) for pipeline in super().define_pipelines()]


class RoutineCompiler(KernelCompiler):
    """For what only kernels call."""

    library_class = _RoutineLibrary


class SeparateCompiler(KernelCompiler):
    """For a routine that must not be copied into its callers."""

    library_class = _SeparateLibrary
