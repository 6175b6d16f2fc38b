"""Bushes: all the cheapest routes from an origin as one acyclic graph, and Dial's logit loading of them."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from scgray.model.arrays import Bools, Floats, Ints
from scgray.model.demand import Demand
from scgray.model.network import Network
from scgray.routes.compiled import grown, kernel, span, starts_of
from scgray.routes.graph import Graph


class Bushes(NamedTuple):
    """Several, end to end. A node stands after the tails of its entries, and a root has none."""

    start: Ints  # [node + 1]
    tail: Ints  # [entry] node
    link: Ints  # [entry]
    slack: Floats  # [entry] how much dearer it is than the cheapest way to its node
    ending: Floats  # [node] the trips that end there


def grow_bushes(
    network: Network, cost: Floats, usable: Bools, demand: Demand, tolerance: float
) -> tuple[Bushes, Ints]:
    """Those of the demand's origins, with the links of at most this slack. Also [pair] its node, or −1."""
    graph = Graph.of(network, cost, ~usable)
    origins, row = np.unique(demand.origin, return_inverse=True)
    distance = dijkstra(graph.matrix, indices=origins)
    links = np.flatnonzero(usable)
    links = links[np.argsort(network.tail[links], kind="stable")]
    leaving = starts_of(np.bincount(network.tail[links], minlength=distance.shape[1]))
    head = graph.arrival[network.head[links]].astype(np.int64)
    node, tail, tip, at, slack = _grow(
        distance, origins.astype(np.int64), leaving, head, cost[links], tolerance
    )
    count, end = int(node.max()) + 1, node[row, graph.arrival[demand.destination]]
    order = np.argsort(tip, kind="stable")
    ending = np.bincount(end + 1, demand.trips, count + 1)[1:].astype(np.float64)
    start = starts_of(np.bincount(tip, minlength=count))
    return Bushes(start, tail[order], links[at[order]], slack[order], ending), end


def choices(bushes: Bushes, flow: Floats) -> tuple[Bushes, Bools]:
    """What is left without the entries whose flow no choice can change, and [entry] whether it is left.

    `flow` is that of any loading.
    """
    kept = _on_loops(bushes, flow)
    count = len(bushes.ending)
    head = np.repeat(np.arange(count), np.diff(bushes.start))[kept]
    needed = np.zeros(count, bool)
    needed[head] = needed[bushes.tail[kept]] = True
    ending = bushes.ending + np.bincount(bushes.tail[~kept], flow[~kept], count)
    start, place = starts_of(np.bincount(head, minlength=count)[needed]), np.cumsum(needed) - 1
    return Bushes(
        start, place[bushes.tail[kept]], bushes.link[kept], bushes.slack[kept], ending[needed]
    ), kept


def join_bushes(parts: list[Bushes]) -> Bushes:
    firsts = starts_of(np.array([len(part.ending) for part in parts]))
    return Bushes(
        starts_of(np.concatenate([np.diff(part.start) for part in parts])),
        np.concatenate([part.tail + first for part, first in zip(parts, firsts, strict=False)]),
        *(np.concatenate(arrays) for arrays in zip(*(part[2:] for part in parts), strict=True)),
    )


@kernel
def logit_shares(bushes: Bushes, utility: Floats, scale: float) -> tuple[Floats, float]:
    """[entry] its share of its node's flow, and Σ trips × log-sum.

    A route's share is in proportion to exp(Σ utility[link] − slack / scale).
    """
    start, tail, link, slack, ending = bushes
    share, log_sum, total = np.ones(len(tail)), np.zeros(len(ending)), 0.0
    for node in range(len(ending)):
        most, weights = -np.inf, 0.0
        for entry in span(start, node):
            share[entry] = log_sum[tail[entry]] + utility[link[entry]] - slack[entry] / scale
            most = max(most, share[entry])
        for entry in span(start, node):
            share[entry] = 1.0 if share[entry] == most else np.exp(share[entry] - most)
            weights += share[entry]
        for entry in span(start, node):
            share[entry] /= weights
        if weights:
            log_sum[node] = most if weights == 1 else most + np.log(weights)
            total += ending[node] * log_sum[node]
    return share, total


@kernel
def entry_flows(bushes: Bushes, share: Floats) -> Floats:
    passing, flow = bushes.ending.copy(), np.empty(len(share))
    for node in range(len(passing) - 1, -1, -1):
        for entry in span(bushes.start, node):
            flow[entry] = share[entry] * passing[node]
            passing[bushes.tail[entry]] += flow[entry]
    return flow


@kernel
def route_means(bushes: Bushes, share: Floats, value: Floats) -> Floats:
    """[node] the mean of Σ value[link] over the routes to it."""
    mean = np.zeros(len(bushes.ending))
    for node in range(len(mean)):
        for entry in span(bushes.start, node):
            mean[node] += share[entry] * (mean[bushes.tail[entry]] + value[bushes.link[entry]])
    return mean


@kernel
def flow_response(bushes: Bushes, share: Floats, flow: Floats, change: Floats) -> Floats:
    """[link] the derivative of its flow along a change of the utilities."""
    start, tail, link = bushes[:3]
    mean = route_means(bushes, share, change)
    passing, response = np.zeros(len(mean)), np.zeros(len(change))
    for node in range(len(mean) - 1, -1, -1):
        for entry in span(start, node):
            gain = mean[tail[entry]] + change[link[entry]] - mean[node]
            added = share[entry] * passing[node] + flow[entry] * gain
            passing[tail[entry]] += added
            response[link[entry]] += added
    return response


@kernel
def _grow(
    distance: Floats, origins: Ints, leaving: Ints, head: Ints, cost: Floats, tolerance: float
) -> tuple[Ints, Ints, Ints, Ints, Floats]:
    """[origin, vertex] its node or −1, and each entry's tail, head, link and slack.

    Free links make distances tie, so a depth-first search orders the nodes and drops links that close a circle.
    """
    vertices = distance.shape[1]
    node = np.full(distance.shape, -1, np.int64)
    tails, tips = np.empty(vertices, np.int64), np.empty(vertices, np.int64)
    links, slacks = np.empty(vertices, np.int64), np.empty(vertices)
    path, cursor, finished = (
        np.empty(vertices, np.int64),
        np.empty(vertices, np.int64),
        np.empty(vertices, np.int64),
    )
    nodes = entries = 0
    for row in range(len(origins)):
        far, place, first = distance[row], node[row], entries
        if entries + len(head) > len(tails):
            size = entries + len(head)
            tails, tips, links, slacks = (
                grown(tails, size),
                grown(tips, size),
                grown(links, size),
                grown(slacks, size),
            )
        depth = count = 0
        path[0], cursor[0], place[origins[row]] = origins[row], leaving[origins[row]], -2  # on the path
        while depth >= 0:
            vertex, at = path[depth], cursor[depth]
            if at == leaving[vertex + 1]:
                finished[count], place[vertex] = vertex, 0
                count, depth = count + 1, depth - 1
                continue
            cursor[depth] += 1
            slack = far[vertex] + cost[at] - far[head[at]]
            if slack > tolerance or slack > cost[at] > 0 or place[head[at]] == -2:
                continue
            tails[entries], tips[entries], links[entries], slacks[entries] = vertex, head[at], at, slack
            entries += 1
            if place[head[at]] == -1:
                depth += 1
                path[depth], cursor[depth], place[head[at]] = head[at], leaving[head[at]], -2
        nodes += count
        for turn in range(count):
            place[finished[turn]] = nodes - 1 - turn
        for entry in range(first, entries):
            tails[entry], tips[entry] = place[tails[entry]], place[tips[entry]]
    return node, tails[:entries], tips[:entries], links[:entries], slacks[:entries]


@kernel
def _on_loops(bushes: Bushes, flow: Floats) -> Bools:
    """[entry] whether it lies between a node where flows merge and the last node that all of them passed."""
    start, tail = bushes[:2]
    dominator = np.arange(len(bushes.ending))
    for node in range(len(dominator)):
        for entry in span(start, node):
            one, other = tail[entry], tail[entry] if dominator[node] == node else dominator[node]
            while one != other:
                one, other = min(one, other), dominator[max(one, other)]
            dominator[node] = one
    back_to, kept = np.arange(len(dominator)), np.zeros(len(tail), np.bool_)
    for node in range(len(dominator) - 1, -1, -1):
        passing = 0.0
        for entry in span(start, node):
            passing += flow[entry]
        if passing > 0 and start[node + 1] - start[node] > 1:
            back_to[node] = min(back_to[node], dominator[node])
        if back_to[node] < node:
            for entry in span(start, node):
                kept[entry] = True
                back_to[tail[entry]] = min(back_to[tail[entry]], back_to[node])
    return kept
