"""Which OD pairs have a route, found without the equilibrium engine."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from scgray.model.arrays import Bools, Floats, Ints
from scgray.model.network import Network


@dataclass(frozen=True, eq=False)
class Graph:
    """The links as a sparse matrix. A node that routes may not cross has a second vertex, for arriving."""

    matrix: csr_array  # [vertex, vertex] the least cost of the links between them; vertex i leaves node i
    arrival: Ints  # [node] vertex

    @staticmethod
    def of(network: Network, cost: Floats, barred: Bools | None = None) -> "Graph":
        ends = ~network.through
        arrival = np.where(ends, network.node_count + np.cumsum(ends) - 1, np.arange(network.node_count))
        size = network.node_count + int(ends.sum())
        links = np.argsort(cost, kind="stable")
        if barred is not None:
            links = links[~barred[links]]
        pairs, first = np.unique(
            network.tail[links].astype(np.int64) * size + arrival[network.head[links]], return_index=True
        )
        tail, head = (pairs // size).astype(np.int32), (pairs % size).astype(np.int32)
        return Graph(
            csr_array((cost[links[first]], (tail, head)), shape=(size, size)), arrival.astype(np.int32)
        )


def has_route(network: Network, barred: Bools | None, origin: Ints, destination: Ints) -> Bools:
    """[pair] whether a route joins its two nodes.

    Nearly every pair is joined through the largest strongly connected component, which takes two
    searches to show. Only the zones cut off from it need a search of their own.
    """
    graph = Graph.of(network, np.ones(network.link_count), barred)
    forward, backward, target = graph.matrix, graph.matrix.T.tocsr(), graph.arrival[destination]
    _, component = connected_components(forward, connection="strong")
    hub = int(np.argmax(component == np.argmax(np.bincount(component))))
    leaves = _reached(backward, hub)[origin]
    routed = leaves & _reached(forward, hub)[target]
    for matrix, start, end, doubtful in (
        (forward, origin, target, ~leaves),
        (backward, target, origin, leaves & ~routed),
    ):
        pairs = np.flatnonzero(doubtful)
        pairs = pairs[np.argsort(start[pairs], kind="stable")]
        for group in np.split(pairs, np.flatnonzero(np.diff(start[pairs])) + 1):
            if len(group):
                routed[group] = _reached(matrix, start[group[0]])[end[group]]
    return routed


def _reached(matrix: csr_array, start: int) -> Bools:
    reached = np.zeros(matrix.shape[0], dtype=bool)
    reached[breadth_first_order(matrix, start, return_predecessors=False)] = True
    return reached
