"""The search for routes that their pairs lack. Blocks of origins run on threads."""

from typing import Any, NamedTuple

import numba
import numpy as np

from scgray.model.arrays import Array, Floats, Ints
from scgray.routes.compiled import grown, kernel, span, threaded_kernel
from scgray.routes.hierarchy import ArcCosts, unpack
from scgray.routes.lanes import LANES
from scgray.routes.store import Routes, Shortest, parts_of
from scgray.routes.trees import Plan, Trees, empty_trees, grow_trees

_ROWS_PER_ROUTE = (
    40  # with more routes than this to trace, a tree is worth copying to where the cache holds it
)
_ROUNDING = 1e-12  # a link this cheap, beside its route, may be on a cycle that rounding let in


class Demands(NamedTuple):
    """What a new route must beat."""

    first_pair: int  # the number, among the known routes, of the plan's first pair
    stretch_cost: Array  # [stretch] as from `summable`
    trips: Floats  # [pair]
    least_trips: float  # a pair with fewer counts as having this many; with none it gets no route
    least_saving: float  # in trips × cost; ties only make bundles larger


class NewRoutes(NamedTuple):
    """One class's new routes end to end, each from its destination back."""

    arcs: ArcCosts
    steps: Ints  # a directed arc, or their count + a link


class _Room(NamedTuple):
    """What a thread writes in."""

    steps: Ints  # of the block's new routes
    stack: Ints  # for `unpack`
    position: Ints  # [node] where in a route it was last met
    last_step: Ints  # [row] of one origin's tree


def search_routes(
    plan: Plan, arcs: ArcCosts, link_key: Array, known: Routes, demands: Demands, found: Shortest
) -> NewRoutes:
    """Fills in the plan's pairs in `found`."""
    blocks = -(-len(plan.origin_row) // LANES)
    if blocks == 0:
        return NewRoutes(arcs, np.empty(0, np.uint32))
    threads = min(numba.get_num_threads(), blocks)
    steps = _search_on_threads(plan, arcs, link_key, known, demands, found, blocks, threads)
    return NewRoutes(arcs, np.concatenate(steps))


@threaded_kernel
def _search_on_threads(
    plan: Plan,
    arcs: ArcCosts,
    link_key: Array,
    known: Routes,
    demands: Demands,
    found: Shortest,
    blocks: int,
    threads: int,
) -> list[Ints]:
    steps = [known.parts for _ in range(blocks)]
    for thread in numba.prange(threads):
        _search_blocks(plan, arcs, link_key, known, demands, found, steps, np.int64(thread), threads)
    return steps


@kernel
def _search_blocks(
    plan: Plan,
    arcs: ArcCosts,
    link_key: Array,
    known: Routes,
    demands: Demands,
    found: Shortest,
    block_steps: list[Ints],
    first_block: Any,
    stride: int,
) -> None:
    trees, wanting = empty_trees(plan), np.empty(plan.node_count, np.int64)
    room = _Room(
        np.empty(16 * plan.node_count, np.uint32),
        np.empty(len(arcs.cost) + 1, np.int32),
        np.zeros(plan.node_count, np.int32),
        np.empty(len(plan.island), np.int64),
    )
    for block in range(first_block, len(block_steps), stride):
        origins = plan.origin_row[block * LANES : (block + 1) * LANES]
        grow_trees(plan, arcs, origins, trees)
        filled = 0
        for lane in range(len(origins)):
            pairs = wanting[: _compare(plan, trees, block * LANES + lane, known, demands, found, wanting)]
            while len(pairs):
                done, filled = _trace(
                    plan, arcs, link_key, trees, lane, pairs, known, demands, found, room, filled
                )
                pairs = pairs[done:]
                if len(pairs):
                    room = _Room(grown(room.steps, 0), room.stack, room.position, room.last_step)
        block_steps[block] = room.steps[:filled].copy()


@kernel
def _compare(
    plan: Plan, trees: Trees, origin: int, known: Routes, demands: Demands, found: Shortest, wanting: Ints
) -> int:
    """Note the costs and keys of one origin's pairs, and list those that want a new route. Returns how many."""
    contested, rival_start, key, offset, length, parts = known
    first_pair, stretch_cost, trips, least_trips, least_saving = demands
    contest = np.searchsorted(contested, first_pair + plan.pair_start[origin])
    pairs, lane, count = np.uint64(len(trips)), np.uint64(origin % LANES), 0
    for own in span(plan.pair_start, origin):
        pair, cell = np.uint64(first_pair) + own, np.uint64(plan.destination_row[own] * LANES) + lane
        found.cost[pair] = cost = trees.cost[cell]
        found.key[pair] = tree_key = trees.key[cell]
        first, end = pair, pair + np.uint64(length[pair] > 0)
        if contest < len(contested) and np.uint64(contested[contest]) == pair:
            first, end = pairs + np.uint64(rival_start[contest]), pairs + np.uint64(rival_start[contest + 1])
            contest += 1
        has_it = cost == np.inf or max(trips[pair], least_trips) == 0
        for route in range(first, end):
            has_it |= key[route] == tree_key
        if has_it:
            continue
        least = np.inf
        for route in range(first, end):
            total = 0j
            for part in parts_of(offset, length, route):
                total += stretch_cost[parts[part]]
            if total.real + total.imag < least:
                least, found.key[pair] = total.real + total.imag, key[route]
        if not (least - cost) * max(trips[pair], least_trips) <= least_saving:
            wanting[count] = own
            count += 1
    return count


@kernel
def _trace(
    plan: Plan,
    arcs: ArcCosts,
    link_key: Array,
    trees: Trees,
    lane: int,
    wanting: Ints,
    known: Routes,
    demands: Demands,
    found: Shortest,
    room: _Room,
    filled: int,
) -> tuple[int, int]:
    """Append one origin's new routes to the first `filled` steps while they fit. How many did, and the new fill."""
    steps, arc_key, arc_least = room.steps, arcs.key, arcs.least
    last_step, stride = trees.last_step[lane:], LANES
    if _ROWS_PER_ROUTE * len(wanting) > len(room.last_step):
        for row in range(np.uint64(len(room.last_step))):
            room.last_step[row] = last_step[row * np.uint64(LANES)]
        last_step, stride = room.last_step, 1
    for done, own in enumerate(wanting):
        if filled + 2 * plan.node_count > len(steps):
            return done, filled
        pair, cell = demands.first_pair + own, plan.destination_row[own] * LANES + lane
        first, key, least, step = filled, np.uint64(0), np.inf, trees.last_step[cell]
        may_cycle = arcs.least_of_all <= _ROUNDING * found.cost[pair]
        while step >= 0:
            steps[np.uint64(filled)] = arc = np.uint32(step & 0xFFFFFFFF)
            key += arc_key[arc]
            if may_cycle:
                least = min(least, arc_least[arc])
            step = last_step[np.uint64((step >> 32) * stride)]
            filled += 1
        if least <= _ROUNDING * found.cost[pair]:
            filled, key = _cut_cycles(plan, arcs, link_key, room, first, filled, key)
        # Between paths that tie, rounding can make the traced one differ from the one whose key was carried.
        if key != trees.key[cell] and _has_route(known, len(found.key), pair, key):
            filled = first
        found.key[pair], found.length[pair] = key, filled - first
    return len(wanting), filled


@kernel
def _cut_cycles(
    plan: Plan, arcs: ArcCosts, link_key: Array, room: _Room, first: int, end: int, key: Any
) -> tuple[int, Any]:
    """If the steps from `first` to `end` hold a cycle, put links without it in their place. The new end and key."""
    steps, stack, position, _ = room
    path = steps[first:end]
    size = length = 0
    for arc in path:
        size += arcs.length[arc]
    links = np.empty(size, np.uint32)
    for arc in path:
        unpack(arcs.parts, arc, stack, links, length)
        length += arcs.length[arc]
    length = 0
    for link in links:
        position[plan.link_head[link]], links[length] = length, link
        length += 1
        earlier = position[plan.link_tail[link]]
        if earlier < length and plan.link_head[links[earlier]] == plan.link_tail[link]:
            length = earlier
    if length == size:
        return end, key
    key = np.uint64(0)
    for index in range(length):
        steps[first + index] = len(arcs.cost) + links[index]
        key += link_key[links[index]]
    return first + length, key


@kernel
def _has_route(known: Routes, pairs: int, pair: int, key: Any) -> bool:
    if known.length[pair]:
        return bool(known.key[pair] == key)
    contest, has_it = np.searchsorted(known.contested, pair), False
    if contest < len(known.contested) and known.contested[contest] == pair:
        for rival in range(known.rival_start[contest], known.rival_start[contest + 1]):
            has_it |= known.key[pairs + rival] == key
    return has_it
