"""Shortest-path trees for many origins at once, and the routes in them that are new.

Each sweep of the hierarchy serves a block of origins, one per SIMD lane, and visits only the vertices above
some origin or destination (Delling, Goldberg, Nowatzyk and Werneck's PHAST). Blocks run on threads. Trees carry
each path's key along with its cost, so a route that a pair has already is recognised without being traced.
"""

from typing import Any, NamedTuple

import numba
import numpy as np

from scgray.model.arrays import Array, Floats, Ints
from scgray.model.demand import Demand
from scgray.model.network import Network
from scgray.routes.compiled import grown, inlined, kernel, span, starts_of, threaded_kernel
from scgray.routes.hierarchy import DOWN, UP, ArcCosts, Hierarchy, customise

LANES = 32


class ShortestRoutes(NamedTuple):
    cost: Floats  # [pair] infinite if there is no route
    key: Array  # [pair] the sum of the route's link keys
    length: Ints  # [pair] links in the route if it is new to the pair, else 0
    links: Ints  # the new routes end to end, each from its destination back


class KnownRoutes(NamedTuple):
    """The routes that the pairs have already, as in `Routes`, and what a new one must beat."""

    route_start: Ints
    key: Array
    offset: Ints
    length: Ints
    links: Ints
    link_cost: Floats  # indexed as `links` is
    margin: float  # the part of its cost that a route must save to be new; ties only make bundles larger


class _Plan(NamedTuple):
    """The part of a hierarchy that a demand's trees need. Rows are its vertices, in rank order."""

    arc_start: Ints  # [row + 1]
    arc: Ints  # [plan arc] arc of the hierarchy
    lower: Ints  # [plan arc] row
    upper: Ints  # [plan arc] row
    first_core: int  # row
    origin_row: Ints  # [origin]
    pair_start: Ints  # [origin + 1]
    destination_row: Ints  # [pair]
    link_tail: Ints  # [link] node
    link_head: Ints  # [link] node
    node_count: int


class TreeSearch:
    """Finds the shortest route of every pair of one demand, under any link costs."""

    def __init__(self, network: Network, hierarchy: Hierarchy, demand: Demand) -> None:
        self._hierarchy = hierarchy
        origins, pair_counts = np.unique(demand.origin, return_counts=True)
        sources, sinks = hierarchy.source[origins], hierarchy.sink[demand.destination]
        needed = np.zeros(len(hierarchy.arc_start) - 1, np.bool_)
        needed[sources] = needed[sinks] = needed[hierarchy.first_core :] = True
        _close_upward(hierarchy, needed)
        row = (np.cumsum(needed) - 1).astype(np.uint32)
        degree = np.diff(hierarchy.arc_start)
        arcs = np.flatnonzero(np.repeat(needed, degree))
        self._plan = _Plan(
            starts_of(degree[needed]),
            arcs,
            np.repeat(row[needed], degree[needed]),
            row[hierarchy.arc_upper[arcs]],
            int(needed[: hierarchy.first_core].sum()),
            row[sources],
            starts_of(pair_counts),
            row[sinks],
            network.tail.astype(np.uint32),
            network.head.astype(np.uint32),
            network.node_count,
        )

    def search(self, link_cost: Floats, link_key: Array, known: KnownRoutes) -> ShortestRoutes:
        plan = self._plan
        pairs = len(plan.destination_row)
        found = ShortestRoutes(
            np.empty(pairs), np.empty(pairs, np.uint64), np.zeros(pairs, np.int32), np.empty(0, np.uint32)
        )
        arcs = customise(self._hierarchy, link_cost, link_key)
        blocks = -(-len(plan.origin_row) // LANES)
        if blocks == 0:
            return found
        threads = min(numba.get_num_threads(), blocks)
        links = _search_on_threads(plan, arcs, link_key, known, found, blocks, threads)
        return found._replace(links=np.concatenate(links))


@kernel
def _close_upward(hierarchy: Hierarchy, needed: Array) -> None:
    for vertex in range(len(needed)):
        if needed[vertex]:
            for arc in span(hierarchy.arc_start, vertex):
                needed[hierarchy.arc_upper[arc]] = True


@threaded_kernel
def _search_on_threads(
    plan: _Plan,
    arcs: ArcCosts,
    link_key: Array,
    known: KnownRoutes,
    found: ShortestRoutes,
    blocks: int,
    threads: int,
) -> list[Ints]:
    links = [found.links for _ in range(blocks)]
    for thread in numba.prange(threads):
        _search_blocks(plan, arcs, link_key, known, found, links, np.int64(thread), threads)
    return links


@kernel
def _search_blocks(
    plan: _Plan,
    arcs: ArcCosts,
    link_key: Array,
    known: KnownRoutes,
    found: ShortestRoutes,
    block_links: list[Ints],
    first_block: Any,
    stride: int,
) -> None:
    size = (len(plan.arc_start) - 1) * LANES
    cost, key, entered_by = np.empty(size), np.empty(size, np.uint64), np.empty(size, np.int64)
    stack, position = np.empty(len(arcs.cost) + 1, np.int32), np.zeros(plan.node_count, np.int32)
    links = np.empty(4 * plan.node_count, np.uint32)
    for block in range(first_block, len(block_links), stride):
        first_origin = block * LANES
        origins = plan.origin_row[first_origin : first_origin + LANES]
        _grow_trees(plan, arcs, origins, cost, key, entered_by)
        filled = 0
        for lane in range(len(origins)):
            for pair in span(plan.pair_start, first_origin + lane):
                cell = plan.destination_row[pair] * LANES + lane
                found.cost[pair], found.key[pair] = cost[cell], key[cell]
                if cost[cell] == np.inf or _has_route(known, pair, key[cell]):
                    continue
                known_cost, known_key = _cheapest_known(known, pair)
                if known_cost <= (1 + known.margin) * cost[cell]:
                    found.key[pair] = known_key
                    continue
                if filled + plan.node_count > len(links):
                    links = grown(links, filled + plan.node_count)
                length, true_key = _trace(
                    plan, arcs.parts, link_key, entered_by, cell, lane, stack, position, links, filled
                )
                found.key[pair] = true_key
                if true_key == key[cell] or not _has_route(known, pair, true_key):
                    found.length[pair] = length
                    filled += length
        block_links[block] = links[:filled].copy()


@inlined
def _has_route(known: KnownRoutes, pair: Any, key: Any) -> bool:
    has = False
    for route in span(known.route_start, pair):
        has |= known.key[route] == key
    return has


@inlined
def _cheapest_known(known: KnownRoutes, pair: Any) -> tuple[float, Any]:
    least, key = np.inf, np.uint64(0)
    for route in span(known.route_start, pair):
        cost, offset = 0.0, known.offset[route]
        for entry in range(np.uint64(offset), np.uint64(offset + known.length[route])):
            cost += known.link_cost[known.links[entry]]
        if cost < least:
            least, key = cost, known.key[route]
    return least, key


@kernel
def _grow_trees(
    plan: _Plan, arcs: ArcCosts, origins: Ints, cost: Floats, key: Array, entered_by: Ints
) -> None:
    """Fill [row × LANES + lane] with the path's cost, its key, and its last directed plan arc."""
    rows = len(plan.arc_start) - 1
    cost.fill(np.inf)
    reached = np.zeros(rows, np.bool_)
    for lane, origin in enumerate(origins):
        cell = origin * LANES + lane
        cost[cell], key[cell], entered_by[cell] = 0.0, 0, -1
        reached[origin] = True
    for row in range(plan.first_core):
        if reached[row]:
            for arc in span(plan.arc_start, row):
                reached[plan.upper[arc]] = True
            _relax_row(plan, arcs, row, UP, cost, key, entered_by)
    core = cost[plan.first_core * LANES :]
    changed = len(core) > 0
    while changed:
        before = core.copy()
        for row in range(plan.first_core, rows):
            _relax_row(plan, arcs, row, UP, cost, key, entered_by)
        for row in range(rows - 1, plan.first_core - 1, -1):
            _relax_row(plan, arcs, row, DOWN, cost, key, entered_by)
        changed = False
        for cell in range(len(core)):
            changed |= core[cell] < before[cell]
    for row in range(plan.first_core - 1, -1, -1):
        _relax_row(plan, arcs, row, DOWN, cost, key, entered_by)


@inlined
def _relax_row(
    plan: _Plan, arcs: ArcCosts, row: int, direction: int, cost: Floats, key: Array, entered_by: Ints
) -> None:
    for arc in span(plan.arc_start, row):
        directed = 2 * plan.arc[arc] + direction
        arc_cost, arc_key, label = arcs.cost[directed], arcs.key[directed], 2 * np.int64(arc) + direction
        if arc_cost == np.inf:
            continue
        low, high = np.uint64(row * LANES), np.uint64(plan.upper[arc] * LANES)
        start, end = (low, high) if direction == UP else (high, low)
        for lane in range(np.uint64(LANES)):
            through = cost[start + lane] + arc_cost
            if through < cost[end + lane]:
                cost[end + lane] = through
                key[end + lane] = key[start + lane] + arc_key
                entered_by[end + lane] = label


@inlined
def _trace(
    plan: _Plan,
    parts: Ints,
    link_key: Array,
    entered_by: Ints,
    cell: int,
    lane: int,
    stack: Ints,
    position: Ints,
    links: Ints,
    offset: int,
) -> tuple[int, Any]:
    """Write a route's links from its destination back, and return its length and key."""
    length = 0
    key = np.uint64(0)
    while entered_by[cell] >= 0:
        arc, direction = entered_by[cell] >> 1, entered_by[cell] & 1
        cell = (plan.lower[arc] if direction == UP else plan.upper[arc]) * LANES + lane
        stack[0] = 2 * plan.arc[arc] + direction
        depth = 1
        while depth:
            depth -= 1
            first, second = parts[np.uint32(stack[depth]), 0], parts[np.uint32(stack[depth]), 1]
            while second >= 0:
                stack[depth] = first
                depth += 1
                first, second = parts[np.uint32(second), 0], parts[np.uint32(second), 1]
            link = np.uint32(first)
            position[plan.link_head[link]] = length
            links[offset + length] = link
            key += link_key[link]
            length += 1
            # Rounding can let a path run round a cycle of zero cost: cut the cycle out.
            earlier = position[plan.link_tail[link]]
            if earlier < length and plan.link_head[links[offset + earlier]] == plan.link_tail[link]:
                while length > earlier:
                    length -= 1
                    key -= link_key[links[offset + length]]
    return length, key
