"""Asking the processor for memory before it is needed.

On a large world each move touches several tables that do not fit in the cache. Asking for a cell's
rows all at once, on arrival, lets those waits overlap.
"""

from typing import Any

from llvmlite import ir
from numpy.typing import NDArray

from accrl_ros.util.compiled import kernel, numba

CELLS_IN_CACHE = 500
"""The tables of a world up to this size stay in the cache, and asking only costs time."""

_CACHE_LINE = 64  # bytes


@kernel
def prefetch(row: NDArray[Any]) -> None:
    """A hint that a contiguous array will soon be used. It changes no result."""
    for offset in range(0, row.nbytes, _CACHE_LINE):
        _prefetch_address(row.ctypes.data + offset)
    _prefetch_address(row.ctypes.data + row.nbytes - 1)


def _typed_prefetch(_typing_context: Any, address: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        pointer, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        for_reading, keep_close, is_data = word(0), word(3), word(1)
        target = builder.inttoptr(arguments[0], pointer)
        builder.call(hint, [target, for_reading, keep_close, is_data])

    return numba.void(address), emit


_prefetch_address = numba.extending.intrinsic(_typed_prefetch)
