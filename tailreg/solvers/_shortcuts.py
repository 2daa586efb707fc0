"""Shorter ways through numba's compiler, to the same machine code.

Most of the wait for a first fit is numba's own work in Python, and much of that goes to array
indexing in all its generality. Kernels mostly read and write single numbers.

These are subclasses of numba's passes. Where a release no longer calls a method that is overridden
here, it takes its own, longer way.
"""

from __future__ import annotations

import operator
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering, NopythonTypeInference

_signatures: dict[Any, Any] = {}


class _RememberedOperators:
    """A typing context that works out each operator once for each set of argument types."""

    def __init__(self, context: Any) -> None:
        self.context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self.context, name)

    def resolve_function_type(self, function: Any, kinds: Any, options: Any) -> Any:
        if getattr(getattr(function, "typing_key", None), "__module__", "") != "_operator":
            return self.context.resolve_function_type(function, kinds, options)
        key = function, *kinds
        if key not in _signatures:
            _signatures[key] = self.context.resolve_function_type(function, kinds, options)
        return _signatures[key]

    def resolve_setitem(self, *kinds: Any) -> Any:
        return self.resolve_function_type(self.resolve_value_type(operator.setitem), kinds, {})


@register_pass(mutates_CFG=True, analysis_only=False)
class _Inference(NopythonTypeInference):
    _name = "tailreg_inference"

    def run_pass(self, state: Any) -> bool:
        context = state.typingctx
        state.typingctx = _RememberedOperators(context)
        try:
            return super().run_pass(state)
        finally:
            state.typingctx = context


class _DirectIndexing(Lower):
    def lower_getitem(self, kind: Any, expression: Any, array: Any, index: Any, typed: Any) -> Any:
        if not self._is_one_number(array, index):
            return super().lower_getitem(kind, expression, array, index, typed)
        number = self.builder.load(self._address(array, index))
        return self.context.cast(self.builder, number, typed.return_type, kind)

    def lower_setitem(self, array: Any, index: Any, value: Any, typed: Any) -> Any:
        if not self._is_one_number(array, index):
            return super().lower_setitem(array, index, value, typed)
        number, kind = self.loadvar(value.name), self.typeof(value.name)
        number = self.context.cast(self.builder, number, kind, self.typeof(array.name).dtype)
        self.builder.store(number, self._address(array, index))
        return self.context.get_dummy_value()

    def _is_one_number(self, array: Any, index: Any) -> bool:
        whole, kinds = self.typeof(array.name), self._index_kinds(index)
        return (
            isinstance(whole, types.Array)
            and isinstance(whole.dtype, types.Float | types.Integer)
            and (whole.layout, whole.aligned, whole.ndim) == ("C", True, len(kinds))
            and all(types.unliteral(kind) in (types.int64, types.uint64) for kind in kinds)
            and not self.context.enable_boundscheck
        )

    def _index_kinds(self, index: Any) -> list[Any]:
        kind = self.typeof(index.name)
        return list(getattr(kind, "types", [kind]))

    def _address(self, array: Any, index: Any) -> Any:
        builder, whole, places = self.builder, self.loadvar(array.name), self.loadvar(index.name)
        field = self.context.data_model_manager[self.typeof(array.name)].get_field_position
        is_tuple = isinstance(self.typeof(index.name), types.BaseTuple)
        places = cgutils.unpack_tuple(builder, places) if is_tuple else [places]
        offset = None
        for axis, (kind, place) in enumerate(zip(self._index_kinds(index), places, strict=True)):
            size = builder.extract_value(whole, [field("shape"), axis])
            if kind.signed:
                from_end = builder.icmp_signed("<", place, place.type(0))
                place = builder.select(from_end, builder.add(place, size), place)
            offset = place if offset is None else builder.add(builder.mul(offset, size), place)
        return builder.gep(builder.extract_value(whole, field("data")), [offset])


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):
    _name = "tailreg_lowering"
    lowering_class = _DirectIndexing


def shortened(pipeline: Any) -> Any:
    """numba's list of passes, with these in place of its own."""
    ours = {NopythonTypeInference: _Inference, NativeLowering: _Lowering}
    pipeline.passes = [(ours.get(step, step), text) for step, text in pipeline.passes]
    pipeline.finalize()
    return pipeline
