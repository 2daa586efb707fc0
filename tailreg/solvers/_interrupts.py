"""Ctrl-C inside kernels.

Python only notes a signal, and runs its handler between two of its own instructions. A kernel that
may run for long therefore asks for the handlers to be run, many times a second.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

_WORK_BETWEEN = 1 << 24  # multiplications, which take about 10 ms


def allow_interrupt(step: int, work: int) -> None:
    """In a loop whose steps cost about `work` multiplications, run pending handlers now and then.

    A handler's exception ends the kernel. As after any exception, numba then never frees the
    arrays that the kernel counted references to.
    """


@type_callable(allow_interrupt)
def _type(context: Any) -> Any:
    return lambda step, work: types.void


@lower_builtin(allow_interrupt, types.Integer, types.Integer)
def _generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    step, work = (
        context.cast(builder, value, kind, types.int64)
        for value, kind in zip(values, signature.args, strict=True)
    )
    done = builder.mul(builder.add(step, step.type(1)), work)
    since = builder.and_(done, done.type(_WORK_BETWEEN - 1))
    with cgutils.if_unlikely(builder, builder.icmp_signed("<", since, work)):
        python = context.get_python_api(builder)
        shape = ir.FunctionType(ir.IntType(32), [])
        check = cgutils.get_or_insert_function(builder.module, shape, "PyErr_CheckSignals")
        lock = python.gil_ensure()
        status = builder.call(check, [])
        python.gil_release(lock)
        with builder.if_then(cgutils.is_not_null(builder, status)):
            context.call_conv.return_exc(builder)
    return context.get_dummy_value()
