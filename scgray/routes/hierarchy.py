"""A contraction hierarchy whose shape does not depend on link costs.

Nodes are eliminated by least degree, and each elimination joins the node's remaining neighbours by arcs. After
`customise` has priced the arcs, every shortest path first climbs and then descends in rank, so a whole tree
takes two sweeps and no priority queue. The method is that of Dibbelt, Strasser and Wagner's customizable
contraction hierarchies.
"""

import heapq
from typing import Any, NamedTuple

import numpy as np

from scgray.model.arrays import Array, Floats, Ints
from scgray.model.network import Network
from scgray.routes.compiled import grown, inlined, kernel, span, starts_of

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
    parts: Ints  # [directed arc, 2] two directed arcs end to end, or a link and -1
    key: Array  # [directed arc] the sum of the path's link keys
    length: Ints  # [directed arc] its number of links
    least: Floats  # [directed arc] the least cost among those of its links that can lie on a cycle
    least_of_all: float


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
    parts = np.empty((2 * len(upper), 2), np.int32)
    for link, arc in enumerate(hierarchy.link_arc):
        if arc >= 0 and link_cost[link] < cost[arc]:
            cost[arc], parts[arc, 0], parts[arc, 1] = link_cost[link], link, -1
    one, two = np.uint64(1), np.uint64(2)  # unsigned, so indexing skips the sign check
    for middle in range(hierarchy.first_contracted, hierarchy.first_core):
        end = np.uint64(arc_start[middle + 1])
        for low in span(arc_start, middle):
            across = np.uint64(arc_start[upper[low]])
            low_up, low_down = cost[two * low], cost[two * low + one]
            for high in range(low + one, end):
                while upper[across] != upper[high]:
                    across += one
                up, down = two * across, two * across + one
                if low_down + cost[two * high] < cost[up]:
                    cost[up] = low_down + cost[two * high]
                    parts[up, 0], parts[up, 1] = two * low + one, two * high
                if cost[two * high + one] + low_up < cost[down]:
                    cost[down] = cost[two * high + one] + low_up
                    parts[down, 0], parts[down, 1] = two * high + one, two * low
                across += one
    return _described(cost, parts, link_key, 2 * arc_start[hierarchy.first_contracted])


@kernel
def _described(cost: Floats, parts: Ints, link_key: Array, first_inner: int) -> ArcCosts:
    """An arc's parts come before it. Arcs before `first_inner` touch a node that no route crosses."""
    key, length = np.zeros(len(cost), np.uint64), np.zeros(len(cost), np.int32)
    least, least_of_all = np.full(len(cost), np.inf), np.inf
    for arc in range(len(cost)):
        if cost[arc] == np.inf:
            continue
        first, second = np.uint32(parts[arc, 0]), np.uint32(parts[arc, 1])
        if parts[arc, 1] < 0:
            key[arc], length[arc] = link_key[first], 1
            least[arc] = cost[arc] if arc >= first_inner else np.inf
            least_of_all = min(least_of_all, least[arc])
        else:
            key[arc], length[arc] = key[first] + key[second], length[first] + length[second]
            least[arc] = min(least[first], least[second])
    return ArcCosts(cost, parts, key, length, least, least_of_all)


@inlined
def unpack(parts: Ints, arc: Any, stack: Ints, links: Ints, filled: int) -> None:
    """Write a directed arc's links, from its end back, into `links` from `filled` on."""
    stack[0], depth = arc, 1
    while depth:
        depth -= 1
        first, second = parts[np.uint32(stack[depth]), 0], parts[np.uint32(stack[depth]), 1]
        while second >= 0:
            stack[depth] = first
            depth += 1
            first, second = parts[np.uint32(second), 0], parts[np.uint32(second), 1]
        links[np.uint64(filled)] = first
        filled += 1
