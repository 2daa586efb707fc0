"""Vector routines on a range of positions, for use inside kernels.

The Python bodies say what they do; kernels get the instructions below in their place. Left to LLVM,
each of the many uses would become a nest of unrolled loops and tests for overlap, which is slow to
compile, and slow to run on the short rows of a basis. Two arrays must be the same or not overlap.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from tailreg._support.types import Floats

FIRST: Any = np.int64(0)  # a literal 0 would make numba compile a routine twice

# A loop takes the first of these at a time, and each of the others is then needed at most once.
_WIDTHS = (8, 4, 2, 1)
_ROW, _NUMBER, _PLACE = types.float64[::1], types.float64, types.int64
_FUSED = ("contract",)


def dot(a: Floats, b: Floats, lo: int, hi: int) -> float:
    return float(a[lo:hi] @ b[lo:hi])


def add(target: Floats, factor: float, source: Floats, lo: int, hi: int) -> None:
    target[lo:hi] += factor * source[lo:hi]


def scale(target: Floats, factor: float, source: Floats, lo: int, hi: int) -> None:
    target[lo:hi] = factor * source[lo:hi]


def eliminate(target: Floats, entry: float, pivot: float, source: Floats, lo: int, hi: int) -> None:
    target[lo:hi] -= entry * source[lo:hi] / pivot


class _Piece:
    """Writes the instructions for `width` numbers from one position."""

    def __init__(self, context: Any, builder: Any, at: Any, width: int) -> None:
        self.builder, self.at, self.width = builder, at, width
        self.data = context.data_model_manager[_ROW].get_field_position("data")

    def load(self, row: Any) -> Any:
        return self.builder.load(self._address(row), align=8)

    def store(self, vector: Any, row: Any) -> None:
        self.builder.store(vector, self._address(row), align=8)

    def repeat(self, number: Any) -> Any:
        single = self.builder.insert_element(_vector(1)(None), number, ir.IntType(32)(0))
        return _pick(self.builder, single, [0] * self.width)

    def times(self, vector: Any, row: Any) -> Any:
        return self.builder.fmul(vector, self.load(row), flags=_FUSED)

    def _address(self, row: Any) -> Any:
        first = self.builder.gep(self.builder.extract_value(row, self.data), [self.at])
        return self.builder.bitcast(first, _vector(self.width).as_pointer())


def _vector(width: int) -> Any:
    return ir.VectorType(ir.DoubleType(), width)


def _pick(builder: Any, vector: Any, places: list[int]) -> Any:
    mask = ir.VectorType(ir.IntType(32), len(places))(places)
    return builder.shuffle_vector(vector, vector, mask)


def _pieces(context: Any, builder: Any, lo: Any, hi: Any) -> Any:
    """The pieces that cover lo..hi, each inside the loop or the test that it needs."""
    number, widest = lo.type, _WIDTHS[0]
    count = builder.select(builder.icmp_signed("<", lo, hi), builder.sub(hi, lo), number(0))

    def after(width: int) -> Any:
        return builder.add(lo, builder.and_(count, number(-width)))

    with cgutils.for_range_slice(builder, lo, after(widest), number(widest)) as (at, _):
        yield _Piece(context, builder, at, widest)
        body = builder.block
    _keep_rolled(builder.module, body.terminator)
    for width in _WIDTHS[1:]:
        with builder.if_then(cgutils.is_not_null(builder, builder.and_(count, number(width)))):
            yield _Piece(context, builder, after(2 * width), width)


def _keep_rolled(module: Any, branch: Any) -> None:
    hint = module.add_metadata([ir.MetaDataString(module, "llvm.loop.unroll.disable")])
    loop = ir.values.MDValue(module, [hint], name=str(len(module.metadata)))
    loop.operands = (loop, hint)  # a loop's hints begin with a reference to themselves
    branch.set_metadata("llvm.loop", loop)


def _in_place_of(function: Callable[..., Any], signature: Any) -> Callable[..., Any]:
    def typer(*kinds: Any) -> Any:
        return signature

    typer.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
    type_callable(function)(lambda context: typer)
    return lower_builtin(function, *signature.args)


@_in_place_of(dot, _NUMBER(_ROW, _ROW, _PLACE, _PLACE))
def _dot(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    a, b, lo, hi = values
    sums = {width: cgutils.alloca_once_value(builder, _vector(width)(None)) for width in _WIDTHS}
    for piece in _pieces(context, builder, lo, hi):
        own, products = sums[piece.width], piece.times(piece.load(a), b)
        builder.store(builder.fadd(builder.load(own), products, flags=_FUSED), own)
    total = builder.load(sums[_WIDTHS[0]])
    for width in _WIDTHS[1:]:
        halves = (_pick(builder, total, [*range(first, first + width)]) for first in (0, width))
        total = builder.fadd(builder.fadd(*halves), builder.load(sums[width]))
    return builder.extract_element(total, ir.IntType(32)(0))


@_in_place_of(add, types.void(_ROW, _NUMBER, _ROW, _PLACE, _PLACE))
def _add(context: Any, builder: Any, signature: Any, values: Any) -> None:
    target, factor, source, lo, hi = values
    for piece in _pieces(context, builder, lo, hi):
        change = piece.times(piece.repeat(factor), source)
        piece.store(builder.fadd(piece.load(target), change, flags=_FUSED), target)


@_in_place_of(scale, types.void(_ROW, _NUMBER, _ROW, _PLACE, _PLACE))
def _scale(context: Any, builder: Any, signature: Any, values: Any) -> None:
    target, factor, source, lo, hi = values
    for piece in _pieces(context, builder, lo, hi):
        piece.store(piece.times(piece.repeat(factor), source), target)


@_in_place_of(eliminate, types.void(_ROW, _NUMBER, _NUMBER, _ROW, _PLACE, _PLACE))
def _eliminate(context: Any, builder: Any, signature: Any, values: Any) -> None:
    target, entry, pivot, source, lo, hi = values
    for piece in _pieces(context, builder, lo, hi):
        change = builder.fdiv(piece.times(piece.repeat(entry), source), piece.repeat(pivot))
        piece.store(builder.fsub(piece.load(target), change), target)
