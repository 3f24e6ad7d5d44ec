"""Atomic operations on the words of an int64 array, which numba lacks on the CPU.

Their twins need not be atomic, since an interpreted run has one thread.
"""

from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.extending import intrinsic

from wardrop.instances.arrays import Ints
from wardrop.solvers.interpreting import twin_of


def _word(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.gep(context.make_array(signature.args[0])(context, builder, arguments[0]).data, [arguments[1]])


@intrinsic
def read(typing_context: Any, words: Any, index: Any) -> Any:
    """words[index], and with it everything that the thread which last changed it had written before."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(_word(context, builder, signature, arguments), "seq_cst", 8)

    return types.int64(words, types.int64), generate


def _update(operation: str) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.atomic_rmw(operation, _word(context, builder, signature, arguments), arguments[2], "seq_cst")

    return generate


@intrinsic
def exchange(typing_context: Any, words: Any, index: Any, value: Any) -> Any:
    """Store words[index] = value, and return what it held."""
    return types.int64(words, types.int64, types.int64), _update("xchg")


@intrinsic
def add(typing_context: Any, words: Any, index: Any, value: Any) -> Any:
    """Add value to words[index], and return what it held."""
    return types.int64(words, types.int64, types.int64), _update("add")


@intrinsic
def pause(typing_context: Any) -> Any:
    """Tell an x86 processor that this thread only waits, so that a thread which shares its core can have it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        if binding.get_process_triple().startswith("x86"):
            builder.call(
                builder.module.declare_intrinsic("llvm.x86.sse2.pause", (), ir.FunctionType(ir.VoidType(), [])), []
            )

    return types.void(), generate


@twin_of(exchange)
def _exchange(words: Ints, index: int, value: int) -> int:
    held, words[index] = words[index], value
    return held


@twin_of(add)
def _add(words: Ints, index: int, value: int) -> int:
    return _exchange(words, index, words[index] + value)
