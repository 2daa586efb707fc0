"""scipy's BLAS and LAPACK, callable from kernels.

Each routine takes one tuple of Fortran's arguments. Kernels refer to it by a symbol's name and
hold no address, so they can be cached on disk.
"""

from __future__ import annotations

import sys
from typing import Any

import numba
import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

LEFT = LOWER = np.uint8(ord("L"))
RIGHT = np.uint8(ord("R"))
PLAIN = np.uint8(ord("N"))
TRANSPOSED = np.uint8(ord("T"))

# A BLAS has integers of 32 or of 64 bits. Where the low half comes first, the wider serves both.
INTEGER = np.dtype(np.int64 if sys.byteorder == "little" else np.int32)


def _routine(library: str, name: str) -> Any:
    symbol = f"tailreg_{name}"
    binding.add_symbol(symbol, get_cython_function_address(f"scipy.linalg.cython_{library}", name))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointers = [
            builder.bitcast(_address(context, builder, kind, value), cgutils.voidptr_t)
            for kind, value in zip(
                signature.args[0], cgutils.unpack_tuple(builder, values[0]), strict=True
            )
        ]
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
        builder.call(cgutils.get_or_insert_function(builder.module, shape, symbol), pointers)
        return context.get_dummy_value()

    def call(typing_context: Any, arguments: Any) -> Any:
        return types.void(arguments), generate

    return intrinsic(call)


def _address(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """Fortran takes everything by reference."""
    if isinstance(kind, types.Array):
        return context.make_array(kind)(context, builder, value).data
    if isinstance(kind, types.Integer) and kind != types.uint8:
        value = context.cast(builder, value, kind, numba.from_dtype(INTEGER))
    return cgutils.alloca_once_value(builder, value)


gemm = _routine("blas", "dgemm")
gemv = _routine("blas", "dgemv")
syrk = _routine("blas", "dsyrk")
trmm = _routine("blas", "dtrmm")
trsv = _routine("blas", "dtrsv")
lauum = _routine("lapack", "dlauum")
potrf = _routine("lapack", "dpotrf")
trtri = _routine("lapack", "dtrtri")
