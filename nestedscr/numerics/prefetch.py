"""Asks the processor for memory ahead of its use, so that a kernel computes while it arrives."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from nestedscr.numerics.arrays import Array
from nestedscr.numerics.kernels import inlined

_LINE = 64
# Further into a row, the processor has seen the pattern and fetches by itself.
_MOST_BYTES = 1024


def _prefetch_line(_: Any, address: Any) -> Any:
    def build(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
        pointer, number = cgutils.voidptr_t, cgutils.int32_t
        kind = ir.FunctionType(ir.VoidType(), [pointer, number, number, number])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        to_read, every_cache, is_data = number(0), number(3), number(1)
        builder.call(function, [builder.inttoptr(arguments[0], pointer), to_read, every_cache, is_data])
        return context.get_dummy_value()

    return types.void(types.int64), build


_prefetch = intrinsic(_prefetch_line)


@inlined
def prefetch_row(rows: Array, row: int) -> None:
    """Only a hint: it changes no value."""
    start = np.int64(rows.ctypes.data) + row * rows.strides[0]
    for offset in range(0, min(rows.strides[0], _MOST_BYTES), _LINE):
        _prefetch(start + offset)
