"""The one step of a tree search, on a lane for each origin of a block.

It is written in LLVM's vector instructions, which serve any processor. From a plain loop the compiler makes
masked stores, and tests no arc before it writes, which together take three times as long.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

LANES = 32


@intrinsic
def relax(
    _: Any, cost: Any, key: Any, last_step: Any, start: Any, end: Any, arc_cost: Any, arc_key: Any, step: Any
) -> Any:
    """Offer the cells from `end` on the paths of those from `start` on, plus an arc. Whether any took it.

    for lane in range(LANES):
        if cost[start + lane] + arc_cost < cost[end + lane]:
            cost[end + lane] = cost[start + lane] + arc_cost
            key[end + lane] = key[start + lane] + arc_key
            last_step[end + lane] = step
    """
    signature = types.boolean(
        cost, key, last_step, types.int64, types.int64, types.float64, types.uint64, types.int64
    )
    return signature, _emit_relax


def _emit_relax(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    cost, key, last_step = (
        context.make_array(kind)(context, builder, array).data
        for kind, array in zip(signature.args[:3], arguments[:3], strict=True)
    )
    start, end, arc_cost, arc_key, step = arguments[3:]

    def lanes(array: Any, cell: Any) -> Any:
        vector = ir.VectorType(array.type.pointee, LANES)
        return builder.bitcast(builder.gep(array, [cell]), vector.as_pointer())

    def load(array: Any, cell: Any) -> Any:
        return builder.load(lanes(array, cell), align=8)

    def in_every_lane(value: Any) -> Any:
        index, empty = ir.IntType(32), ir.Constant(ir.VectorType(value.type, LANES), None)
        zeros = ir.Constant(ir.VectorType(index, LANES), None)
        return builder.shuffle_vector(builder.insert_element(empty, value, index(0)), empty, zeros)

    through, known = builder.fadd(load(cost, start), in_every_lane(arc_cost)), load(cost, end)
    shorter, bits = builder.fcmp_ordered("<", through, known), ir.IntType(LANES)
    changed = builder.icmp_unsigned("!=", builder.bitcast(shorter, bits), bits(0))
    with builder.if_then(changed):
        # All loads come before any store, or the stores become masked ones again.
        new_key = builder.select(
            shorter, builder.add(load(key, start), in_every_lane(arc_key)), load(key, end)
        )
        new_step = builder.select(shorter, in_every_lane(step), load(last_step, end))
        builder.store(new_key, lanes(key, end), align=8)
        builder.store(new_step, lanes(last_step, end), align=8)
        builder.store(builder.select(shorter, through, known), lanes(cost, end), align=8)
    return changed
