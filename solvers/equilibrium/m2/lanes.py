"""The machine instructions of the search: relax a link for sixteen origins at once, and find a word's bits.

numba does not vectorise this reliably, so it is spelled out in LLVM's portable vector types.
LLVM lowers them to whatever the processor has.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic

from wardrop.instances.arrays import Floats
from wardrop.solvers.interpreting import twin_of

LANES = 16
MINIMUM = f"llvm.minnum.v{LANES}f64"


@intrinsic
def relax(typing_context: Any, label: Any, parent: Any, tail: Any, head: Any, link: Any, cost: Any) -> Any:
    """In each lane where label[tail] + cost < label[head], store that label and parent[head] = link.

    Returns whether any lane improved. `label` is float64 and `parent` is uint32, both of shape (nodes, LANES).
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def row(array: int, node: Any, element: Any) -> Any:
            data = context.make_array(signature.args[array])(context, builder, arguments[array]).data
            return builder.gep(builder.bitcast(data, ir.VectorType(element, LANES).as_pointer()), [node])

        def in_every_lane(value: Any) -> Any:
            vector = ir.Constant(ir.VectorType(value.type, LANES), None)
            vector = builder.insert_element(vector, value, ir.IntType(32)(0))
            return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))

        _, _, tail, head, link, cost = arguments
        head_label, head_parent = row(0, head, ir.DoubleType()), row(1, head, ir.IntType(32))
        offer = builder.fadd(builder.load(row(0, tail, ir.DoubleType()), align=8), in_every_lane(cost))
        # LLVM makes a masked store of each load, select and store in a row, and those are very slow on AMD's
        # processors before Zen 4. So the labels take a minimum, and are stored between the parents' load and store.
        held, held_parent = builder.load(head_label, align=8), builder.load(head_parent, align=4)
        better = builder.fcmp_ordered("<", offer, held)
        least = get_or_insert_function(builder.module, ir.FunctionType(held.type, [held.type] * 2), MINIMUM)
        builder.store(builder.call(least, [offer, held], fastmath=("nnan", "nsz")), head_label, align=8)
        builder.store(builder.select(better, in_every_lane(link), held_parent), head_parent, align=4)
        return builder.icmp_unsigned("!=", builder.bitcast(better, ir.IntType(LANES)), ir.IntType(LANES)(0))

    return types.boolean(label, parent, types.int64, types.int64, types.uint32, types.float64), generate


@twin_of(relax)
def _relax(label: Floats, parent: np.ndarray, tail: int, head: int, link: int, cost: float) -> bool:
    offer = label[tail] + cost
    better = offer < label[head]
    if improved := bool(np.count_nonzero(better)):
        label[head, better], parent[head, better] = offer[better], link
    return improved


@intrinsic
def highest_bit(typing_context: Any, word: Any) -> Any:
    """The position of the highest set bit of a word that is not 0."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.xor(builder.ctlz(arguments[0], ir.IntType(1)(1)), ir.IntType(64)(63))

    return types.int64(types.int64), generate


@twin_of(highest_bit)
def _highest_bit(word: np.int64) -> np.int64:
    return np.int64((int(word) % 2**64).bit_length() - 1)


@intrinsic
def lowest_bit(typing_context: Any, word: Any) -> Any:
    """The position of the lowest set bit of a word that is not 0."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(1))

    return types.int64(types.int64), generate


@twin_of(lowest_bit)
def _lowest_bit(word: np.int64) -> np.int64:
    return _highest_bit(word & -word)
