"""A contraction hierarchy whose shape does not depend on link costs.

Nodes are eliminated by least degree, and each elimination joins the node's remaining neighbours by arcs. After
`customise` has priced the arcs, every shortest path first climbs and then descends in rank, so a whole tree
takes two sweeps and no priority queue. The method is that of Dibbelt, Strasser and Wagner's customizable
contraction hierarchies.
"""

import heapq
from typing import NamedTuple

import numpy as np

from scgray.model.arrays import Array, Floats, Ints
from scgray.model.network import Network
from scgray.routes.compiled import grown, kernel, span, starts_of

UP, DOWN = 0, 1
# Road networks stay far below this degree. Denser graphs keep an uncontracted core, searched by iteration.
CORE_DEGREE = 400


class Hierarchy(NamedTuple):
    """Vertices are numbered by rank. An arc joins two of them; directed arc 2 × arc + UP or DOWN runs one way.

    A node that routes may not cross has two vertices, ranked below all others and never contracted: one that
    its links leave and one that they enter.
    """

    source: Ints  # [node] the vertex where its routes start
    sink: Ints  # [node] the vertex where they end
    arc_start: Ints  # [vertex + 1] its arcs to higher vertices
    arc_upper: Ints  # [arc] the higher vertex, ascending within a vertex
    link_arc: Ints  # [link] directed arc, or -1 for a loop
    first_contracted: int
    first_core: int


class ArcCosts(NamedTuple):
    """The cheapest path that each directed arc stands for."""

    cost: Floats  # [directed arc] infinite if there is none
    key: Array  # [directed arc] the sum of the path's link keys
    parts: Ints  # [directed arc, 2] two directed arcs end to end, or a link and -1


def build_hierarchy(network: Network, core_degree: int = CORE_DEGREE) -> Hierarchy:
    through, tail, head = network.through, network.tail.astype(np.int64), network.head.astype(np.int64)
    nodes, closed = network.node_count, np.flatnonzero(~through)
    inner = through[tail] & through[head] & (tail != head)
    edges = np.unique(np.concatenate([tail[inner] * nodes + head[inner], head[inner] * nodes + tail[inner]]))
    starts = starts_of(np.bincount(edges // nodes, minlength=nodes))
    order, contracted, joined = _eliminate(starts, edges % nodes, np.flatnonzero(through), core_degree)

    first_contracted = 2 * len(closed)
    vertices = first_contracted + len(order)
    source, sink = np.empty(nodes, np.int64), np.empty(nodes, np.int64)
    sink[closed] = np.arange(len(closed))
    source[closed] = sink[closed] + len(closed)
    source[order] = sink[order] = np.arange(first_contracted, vertices)

    def arc_code(one: Ints, other: Ints) -> Ints:
        return np.minimum(one, other) * vertices + np.maximum(one, other)

    link_codes = arc_code(source[tail], sink[head])
    shortcuts = arc_code(source[joined[::2]], source[joined[1::2]])
    arcs = np.unique(np.concatenate([link_codes[tail != head], shortcuts]))
    link_arc = 2 * np.searchsorted(arcs, link_codes) + np.where(source[tail] < sink[head], UP, DOWN)
    return Hierarchy(
        source,
        sink,
        starts_of(np.bincount(arcs // vertices, minlength=vertices)),
        (arcs % vertices).astype(np.uint32),
        np.where(tail != head, link_arc, -1),
        first_contracted,
        first_contracted + contracted,
    )


@kernel
def _eliminate(starts: Ints, neighbours: Ints, nodes: Ints, core_degree: int) -> tuple[Ints, int, Ints]:
    """The nodes in rank order, how many were contracted, and the two ends of every arc, flattened."""
    count = len(starts) - 1
    adjacent = [neighbours[starts[node] : starts[node + 1]].copy() for node in range(count)]
    # Among equal degrees, shallow nodes go first, which keeps the hierarchy low.
    depth = np.zeros(count, np.int64)
    queue = [(len(adjacent[node]), 0, node) for node in nodes]
    heapq.heapify(queue)
    done = np.zeros(count, np.bool_)
    seen = np.full(count, -1, np.int64)
    order = np.empty(len(nodes), np.int64)
    joined = np.empty(16, np.int64)
    ranked = contracted = filled = stamp = 0
    while len(queue):
        degree, level, node = heapq.heappop(queue)
        if done[node] or degree != len(adjacent[node]) or level != depth[node]:
            continue
        done[node] = True
        order[ranked] = node
        ranked += 1
        around = adjacent[node]
        if filled + 2 * degree > len(joined):
            joined = grown(joined, filled + 2 * degree)
        for other in around:
            joined[filled], joined[filled + 1] = node, other
            filled += 2
        if degree > core_degree:
            continue
        contracted += 1
        for other in around:
            stamp += 1
            seen[node] = seen[other] = stamp
            merged = np.empty(len(adjacent[other]) + degree, np.int64)
            size = 0
            for group in (adjacent[other], around):
                for member in group:
                    if seen[member] != stamp:
                        seen[member] = stamp
                        merged[size] = member
                        size += 1
            adjacent[other] = merged[:size]
            depth[other] = max(depth[other], level + 1)
            heapq.heappush(queue, (size, depth[other], other))
    return order, contracted, joined[:filled]


@kernel
def customise(hierarchy: Hierarchy, link_cost: Floats, link_key: Array) -> ArcCosts:
    """Price every arc, from the lowest vertex up. Link costs are at least 0, and infinite if barred."""
    arc_start, upper = hierarchy.arc_start, hierarchy.arc_upper
    cost = np.full(2 * len(upper), np.inf)
    key = np.zeros(2 * len(upper), np.uint64)
    parts = np.empty((2 * len(upper), 2), np.int32)
    for link, arc in enumerate(hierarchy.link_arc):
        if arc >= 0 and link_cost[link] < cost[arc]:
            cost[arc], key[arc] = link_cost[link], link_key[link]
            parts[arc, 0], parts[arc, 1] = link, -1
    for middle in range(hierarchy.first_contracted, hierarchy.first_core):
        for to_low in span(arc_start, middle):
            low = np.int64(to_low)
            across = arc_start[upper[low]]
            for high in range(low + 1, arc_start[middle + 1]):
                while upper[across] != upper[high]:
                    across += 1
                for arc, first, second in (
                    (2 * across + UP, 2 * low + DOWN, 2 * high + UP),
                    (2 * across + DOWN, 2 * high + DOWN, 2 * low + UP),
                ):
                    if cost[first] + cost[second] < cost[arc]:
                        cost[arc], key[arc] = cost[first] + cost[second], key[first] + key[second]
                        parts[arc, 0], parts[arc, 1] = first, second
    return ArcCosts(cost, key, parts)
