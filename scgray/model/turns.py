"""Turn bans and penalties as plain links, so that no engine or method needs to know of them."""

from dataclasses import replace

import numpy as np

from scgray.model.arrays import Floats, Ints
from scgray.model.network import Network


def turns_from(network: Network, arriving: Ints) -> tuple[Ints, Ints]:
    """[turn] the link before and the link after, for every way on from the links `arriving`."""
    by_tail = np.argsort(network.tail, kind="stable")
    leaving = np.bincount(network.tail, minlength=network.node_count)
    node = network.head[arriving]
    count, first = leaving[node], (np.cumsum(leaving) - leaving)[node]
    within = np.arange(count.sum()) - np.repeat(np.cumsum(count) - count, count)
    return np.repeat(arriving, count), by_tail[np.repeat(first, count) + within]


def split_junctions(network: Network, ruled: Ints, before: Ints, after: Ints, penalty: Floats) -> Network:
    """The network in which the links `ruled` lead on only by the given turns, as `Network` describes.

    `ruled` is sorted. The turns become the last links, in their order.
    """
    junctions = np.unique(network.head[ruled])
    leaving = np.flatnonzero(np.isin(network.tail, junctions))
    tail, head, first = network.tail.copy(), network.head.copy(), network.node_count
    head[ruled] = first + np.arange(len(ruled))
    tail[leaving] = first + len(ruled) + np.arange(len(leaving))
    split = network.with_parts_of(np.append(network.head[ruled], network.tail[leaving]))
    split = replace(split, tail=tail, head=head).with_generated_links(network.tail[leaving], tail[leaving])
    split = _with_own_zone_nodes(split, junctions, network.head[ruled], head[ruled])
    return split.with_generated_links(head[before], tail[after], free_flow_time=penalty)


def _with_own_zone_nodes(network: Network, junctions: Ints, junction_of_end: Ints, ends: Ints) -> Network:
    """Trips must end at a zone by any link, yet none may get round a rule by way of the zone's node."""
    zones = np.flatnonzero(np.isin(network.zone_nodes, junctions))
    nodes, hubs = network.zone_nodes[zones], network.node_count + np.arange(len(zones))
    hub_of = np.full(network.node_count, -1)
    hub_of[nodes] = hubs
    at_zone = hub_of[junction_of_end] >= 0
    return network.with_own_zone_nodes(zones).with_generated_links(
        np.concatenate([hubs, nodes, ends[at_zone]]),
        np.concatenate([nodes, hubs, hub_of[junction_of_end[at_zone]]]),
    )
