"""Shortest-path trees for many origins at once.

Each sweep of the hierarchy serves a block of origins, one per SIMD lane, and visits only the vertices above
some origin or destination (Delling, Goldberg, Nowatzyk and Werneck's PHAST). Trees carry each path's key along
with its cost, so a route that a pair has already is recognised without being traced.
"""

from typing import Any, NamedTuple

import numpy as np

from scgray.model.arrays import Array, Bools, Floats, Ints
from scgray.model.demand import Demand
from scgray.model.network import Network
from scgray.routes.compiled import inlined, kernel, span, starts_of
from scgray.routes.hierarchy import DOWN, UP, ArcCosts, Hierarchy, customise
from scgray.routes.lanes import LANES, cheapest_way_in, relax


class Plan(NamedTuple):
    """The part of a hierarchy that a demand's trees need. Rows are its vertices, in rank order."""

    arc_start: Ints  # [row + 1]
    arc: Ints  # [plan arc] arc of the hierarchy
    upper: Ints  # [plan arc] row
    first_core: int  # row
    island: Ints  # [row] a row that names all those joined to it, such as one period's copy of the network
    origin_row: Ints  # [origin]
    pair_start: Ints  # [origin + 1]
    destination_row: Ints  # [pair]
    link_tail: Ints  # [link] node
    link_head: Ints  # [link] node
    node_count: int


class Trees(NamedTuple):
    """The paths from one block of origins. A cell is row × LANES + lane."""

    cost: Floats  # [cell]
    key: Array  # [cell]
    last_step: Ints  # [cell] the row before × 2³² + the directed arc from there; -1 at the origin


def plan_trees(network: Network, hierarchy: Hierarchy, demand: Demand) -> Plan:
    pair_counts = np.bincount(demand.origin)
    origins = np.flatnonzero(pair_counts)
    sources = hierarchy.source[origins]
    needed = np.zeros(len(hierarchy.arc_start) - 1, np.bool_)
    needed[sources] = needed[hierarchy.first_core :] = True
    needed[hierarchy.sink[np.flatnonzero(np.bincount(demand.destination))]] = True
    _close_upward(hierarchy, needed)
    row = (np.cumsum(needed) - 1).astype(np.uint32)
    degree = np.diff(hierarchy.arc_start)
    arcs = np.flatnonzero(np.repeat(needed, degree)).astype(np.uint32)
    arc_start, upper = starts_of(degree[needed]), row[hierarchy.arc_upper[arcs]]
    return Plan(
        arc_start,
        arcs,
        upper,
        int(needed[: hierarchy.first_core].sum()),
        _islands(arc_start, upper),
        row[sources],
        starts_of(pair_counts[origins]),
        row[hierarchy.sink][demand.destination],
        network.tail.astype(np.uint32),
        network.head.astype(np.uint32),
        network.node_count,
    )


@kernel
def _close_upward(hierarchy: Hierarchy, needed: Array) -> None:
    for vertex in range(len(needed)):
        if needed[vertex]:
            for arc in span(hierarchy.arc_start, vertex):
                needed[hierarchy.arc_upper[arc]] = True


@kernel
def _islands(arc_start: Ints, upper: Ints) -> Ints:
    """Spread the highest row along the arcs until nothing changes, which takes two or three passes."""
    island, changed = np.arange(len(arc_start) - 1), True
    while changed:
        changed = False
        for row in range(len(island) - 1, -1, -1):
            for arc in span(arc_start, row):
                if island[row] != island[upper[arc]]:
                    island[row] = island[upper[arc]] = max(island[row], island[upper[arc]])
                    changed = True
    return island


@kernel
def empty_trees(plan: Plan) -> Trees:
    size = len(plan.island) * LANES
    return Trees(np.empty(size), np.empty(size, np.uint64), np.empty(size, np.int64))


@kernel
def grow_trees(plan: Plan, arcs: ArcCosts, origins: Ints, trees: Trees) -> None:
    """Fill the rows on the origins' islands. The others are left as they were."""
    cost, key, last_step = trees
    rows, island = len(plan.island), plan.island
    inhabited, reached = np.zeros(rows, np.bool_), np.zeros(rows, np.bool_)
    for origin in origins:
        inhabited[island[origin]] = reached[origin] = True
    for row in range(rows):
        if inhabited[island[row]]:
            for cell in range(np.uint64(row * LANES), np.uint64(row * LANES + LANES)):
                cost[cell] = np.inf
    for lane, origin in enumerate(origins):
        cell = origin * LANES + lane
        cost[cell], key[cell], last_step[cell] = 0.0, 0, -1
    for row in range(plan.first_core):
        if reached[row]:
            for arc in span(plan.arc_start, row):
                reached[plan.upper[arc]] = True
            _relax_row(plan, arcs, row, UP, cost, key, last_step)
    changed = plan.first_core < rows
    while changed:
        changed = False
        for row in range(plan.first_core, rows):
            if inhabited[island[row]]:
                changed |= _relax_row(plan, arcs, row, UP, cost, key, last_step)
        for row in range(rows - 1, plan.first_core - 1, -1):
            if inhabited[island[row]]:
                changed |= _relax_row(plan, arcs, row, DOWN, cost, key, last_step)
    _descend(plan, arcs, inhabited, trees)


@kernel
def _descend(plan: Plan, arcs: ArcCosts, inhabited: Bools, trees: Trees) -> None:
    """The sweep from the core down, which is most of the work."""
    arc_start, arc, upper, first_core, island = plan[:5]
    cost, key, last_step = trees
    arc_cost, arc_key, chosen = arcs.cost, arcs.key, np.empty(LANES, np.int64)
    for row in range(first_core - 1, -1, -1):
        if inhabited[island[row]]:
            cheapest_way_in(
                cost, row * LANES, upper, arc, arc_cost, arc_start[row], arc_start[row + 1], chosen
            )
            for lane in range(LANES):
                step, cell = chosen[lane], np.uint64(row * LANES + lane)
                if step >= 0:
                    key[cell] = key[np.uint64((step >> 32) * LANES + lane)] + arc_key[np.uint32(step)]
                    last_step[cell] = step


@kernel
def least_spending(
    plan: Plan, hierarchy: Hierarchy, link_cost: Floats, link_key: Array, trips: Floats
) -> Floats:
    """[member] Σ trips × shortest cost under link_cost[member, link]."""
    totals, trees = np.zeros(len(link_cost)), empty_trees(plan)
    for member in range(len(totals)):
        arcs = customise(hierarchy, link_cost[member], link_key)
        for origin in range(len(plan.origin_row)):
            if origin % LANES == 0:
                grow_trees(plan, arcs, plan.origin_row[origin : origin + LANES], trees)
            for pair in span(plan.pair_start, origin):
                totals[member] += (
                    trips[pair] * trees.cost[plan.destination_row[pair] * LANES + origin % LANES]
                )
    return totals


@inlined
def _relax_row(
    plan: Plan, arcs: ArcCosts, row: int, direction: int, cost: Floats, key: Array, last_step: Ints
) -> Any:
    """Whether any path got shorter."""
    changed = False
    for arc in span(plan.arc_start, row):
        directed = np.uint64(2 * plan.arc[arc] + direction)
        arc_cost, arc_key = arcs.cost[directed], arcs.key[directed]
        upper = np.int64(plan.upper[arc])
        before, after = (row, upper) if direction == UP else (upper, row)
        step = (before << 32) + np.int64(directed)
        changed |= relax(cost, key, last_step, before * LANES, after * LANES, arc_cost, arc_key, step)
    return changed
