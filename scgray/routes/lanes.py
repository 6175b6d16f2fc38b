"""The steps of a tree search, on a lane for each origin of a block.

They are written in LLVM's vector instructions, which serve any processor. From a plain loop the compiler makes
masked stores, and tests no arc before it writes, which together take three times as long.
"""

from dataclasses import dataclass
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 32
_WIDTH, _AT_ONCE = 4, 16  # lanes in a register, and as many as the registers hold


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


@intrinsic
def cheapest_way_in(
    _: Any, cost: Any, end: Any, upper: Any, arc: Any, arc_cost: Any, first: Any, last: Any, chosen: Any
) -> Any:
    """Offer the cells from `end` on all their arcs from above. The best so far stay in registers, and nothing branches.

    chosen[:] = -1
    for index in range(first, last):
        before, down = upper[index], 2 * arc[index] + 1
        for lane in range(LANES):
            if (through := cost[before * LANES + lane] + arc_cost[down]) < cost[end + lane]:
                cost[end + lane], chosen[lane] = through, (before << 32) + down
    """
    signature = types.none(cost, types.int64, upper, arc, arc_cost, types.int64, types.int64, chosen)
    return signature, _emit_way_in


@dataclass
class _Vectors:
    builder: Any
    width: int

    def load(self, array: Any, cell: Any) -> Any:
        return self.builder.load(self._pointer(array, cell), align=8)

    def store(self, values: Any, array: Any, cell: Any) -> None:
        self.builder.store(values, self._pointer(array, cell), align=8)

    def repeat(self, value: Any) -> Any:
        index, empty = ir.IntType(32), ir.Constant(ir.VectorType(value.type, self.width), None)
        zeros = ir.Constant(ir.VectorType(index, self.width), None)
        return self.builder.shuffle_vector(self.builder.insert_element(empty, value, index(0)), empty, zeros)

    def _pointer(self, array: Any, cell: Any) -> Any:
        vector = ir.VectorType(array.type.pointee, self.width)
        return self.builder.bitcast(self.builder.gep(array, [cell]), vector.as_pointer())


def _plain(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """The arguments, with each array as a pointer to its data."""
    return [
        context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value
        for kind, value in zip(signature.args, arguments, strict=True)
    ]


def _emit_relax(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    cost, key, last_step, start, end, arc_cost, arc_key, step = _plain(context, builder, signature, arguments)
    lanes = _Vectors(builder, LANES)
    through, known = builder.fadd(lanes.load(cost, start), lanes.repeat(arc_cost)), lanes.load(cost, end)
    shorter, bits = builder.fcmp_ordered("<", through, known), ir.IntType(LANES)
    changed = builder.icmp_unsigned("!=", builder.bitcast(shorter, bits), bits(0))
    with builder.if_then(changed):
        # All loads come before any store, or the stores become masked ones again.
        longer_key = builder.add(lanes.load(key, start), lanes.repeat(arc_key))
        new_key = builder.select(shorter, longer_key, lanes.load(key, end))
        new_step = builder.select(shorter, lanes.repeat(step), lanes.load(last_step, end))
        lanes.store(new_key, key, end)
        lanes.store(new_step, last_step, end)
        lanes.store(builder.select(shorter, through, known), cost, end)
    return changed


def _emit_way_in(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    cost, end, upper, arc, arc_cost, first, last, chosen = _plain(context, builder, signature, arguments)
    lanes, whole = _Vectors(builder, _WIDTH), ir.IntType(64)
    for first_lane in range(0, LANES, _AT_ONCE):
        offsets = [whole(lane) for lane in range(first_lane, first_lane + _AT_ONCE, _WIDTH)]
        cells = [builder.add(end, offset) for offset in offsets]
        leasts = [cgutils.alloca_once_value(builder, lanes.load(cost, cell)) for cell in cells]
        bests = [cgutils.alloca_once_value(builder, lanes.repeat(whole(-1))) for _ in cells]
        with cgutils.for_range(builder, last, first) as loop:
            before, number = (
                builder.zext(builder.load(builder.gep(array, [loop.index])), whole) for array in (upper, arc)
            )
            down, start = (
                builder.add(builder.add(number, number), whole(1)),
                builder.mul(before, whole(LANES)),
            )
            step = lanes.repeat(builder.add(builder.shl(before, whole(32)), down))
            added = lanes.repeat(builder.load(builder.gep(arc_cost, [down])))
            for offset, least, best in zip(offsets, leasts, bests, strict=True):
                through, known = (
                    builder.fadd(lanes.load(cost, builder.add(start, offset)), added),
                    builder.load(least),
                )
                shorter = builder.fcmp_ordered("<", through, known)
                builder.store(builder.select(shorter, through, known), least)
                builder.store(builder.select(shorter, step, builder.load(best)), best)
        for offset, cell, least, best in zip(offsets, cells, leasts, bests, strict=True):
            lanes.store(builder.load(least), cost, cell)
            lanes.store(builder.load(best), chosen, offset)
    return context.get_dummy_value()
