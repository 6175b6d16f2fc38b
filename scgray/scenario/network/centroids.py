"""Whether routes may cross the zones' nodes, where no file marks them as centroids."""

import re
from dataclasses import replace

import numpy as np

from scgray.io.tables.ids import MISSING, match_key
from scgray.io.tables.numbers import to_float
from scgray.io.tables.table import Table
from scgray.model.arrays import Bools, Ints
from scgray.model.network import Network
from scgray.model.wording import counted, listed
from scgray.scenario.keys.network import NetworkKeys
from scgray.scenario.network.nodes import Nodes

_CONNECTOR = re.compile("connector|centroid", re.IGNORECASE)
_NO_LIMIT = 4.0  # times the capacity of the widest tenth of the roads
_MANY_ZONES = 10


def settle_crossing(network: Network, table: Table, nodes: Nodes | None, keys: NetworkKeys) -> Network:
    """Apply network.cross_zones, or else close the zones that are plainly centroids and warn of the likely ones."""
    listed_nodes = max(ends[network.listed_links].max() for ends in (network.tail, network.head)) + 1
    is_zone = np.zeros(network.node_count, dtype=bool)
    is_zone[network.zone_nodes] = True
    numbered = _numbered_as_zones(network, nodes)
    is_zone = (is_zone | numbered) & (np.arange(network.node_count) < listed_nodes)
    if keys.cross_zones is not None:
        opened = np.arange(network.node_count) < listed_nodes
        return replace(network, through=opened if keys.cross_zones else network.through & ~is_zone)
    stated = keys.first_thru_node is not None or "FIRST THRU NODE" in table.declared
    candidates = is_zone & network.through
    if keys.first_thru_node is not None or not (candidates & _is_shortcut(network)).any():
        return network

    tail, head = network.tail[network.listed_links], network.head[network.listed_links]
    at_zone = is_zone[tail] | is_zone[head]
    if at_zone.all():
        return network
    named = table.ids("facility").where(_CONNECTOR.search)
    alike = candidates & _only(named | _unlimited(network, ~at_zone), tail, head, network.node_count)
    most = alike.sum() >= 0.9 * candidates.sum()
    apart = _stand_apart(network, is_zone, tail, head)
    certain = candidates & _only(named, tail, head, network.node_count)
    if numbered[candidates].all() and (apart or most):
        certain = candidates if apart else alike
    if stated:
        certain[:] = False
    doubtful = (candidates if apart else alike) & ~certain

    def say(found: Bools, text: str) -> str:
        found = found & _is_shortcut(network)
        nodes_found = f"{counted(found.sum(), 'zone node')} ({listed(network.node_ids[found], 5)})"
        return f"{table.name}: {text.format(nodes_found)}" if found.any() else ""

    if message := say(certain, "no route may cross {}, taken for unmarked centroids."):
        table.findings.warn(f"{message} Set network.cross_zones to false to confirm that, or to true.")
    if message := say(doubtful, "routes may cut through {}, likely to be centroids."):
        # A file that says which nodes may be crossed has been asked already.
        report = table.findings.notes.append if stated else table.findings.warn
        report(f"{message} Set network.cross_zones to false to forbid that, or to true to confirm it.")
    return replace(network, through=network.through & ~certain)


def _numbered_as_zones(network: Network, nodes: Nodes | None) -> Bools:
    """[node] whether its zone has no other node and shares its id, as centroids do in GMNS Plus."""
    numbered = np.zeros(network.node_count, dtype=bool)
    if nodes is not None and nodes.zones.given.any():
        node = nodes.ids.positions_in(network.node_ids)
        alone = np.bincount(nodes.zones.codes + 1)[nodes.zones.codes + 1] == 1
        same = nodes.zones.given & (nodes.zones.positions_in(nodes.ids.names) == nodes.ids.codes)
        numbered[node[alone & same & (node != MISSING)]] = True
    return numbered


def _is_shortcut(network: Network) -> Bools:
    """[node] whether crossing it leads anywhere but back."""
    tail, head, size = (
        network.tail[network.listed_links],
        network.head[network.listed_links],
        network.node_count,
    )
    lowest, highest = np.full(size, size), np.full(size, -1)
    for node, neighbour in ((tail, head), (head, tail)):
        np.minimum.at(lowest, node, neighbour)
        np.maximum.at(highest, node, neighbour)
    return (
        (np.bincount(tail, minlength=size) > 0) & (np.bincount(head, minlength=size) > 0) & (lowest < highest)
    )


def _unlimited(network: Network, roads: Bools) -> Bools:
    """[listed link] whether it never fills up, where the roads do."""
    congestible, capacity = network.congestible[network.listed_links], network.capacity[network.listed_links]
    if congestible[roads].mean() < 0.5:
        return np.zeros(len(roads), dtype=bool)
    return ~congestible | (capacity >= _NO_LIMIT * np.percentile(capacity[roads & congestible], 90))


def _only(kind: Bools, tail: Ints, head: Ints, size: int) -> Bools:
    """[node] whether all its links are of this kind."""
    return np.bincount(np.append(tail[~kind], head[~kind]), minlength=size) == 0


def _stand_apart(network: Network, is_zone: Bools, tail: Ints, head: Ints) -> bool:
    """Whether the zones are many, are numbered before or after all other nodes, and share no link."""
    if is_zone.sum() < _MANY_ZONES or (is_zone[tail] & is_zone[head]).any():
        return False
    others = np.setdiff1d(np.append(tail, head), np.flatnonzero(is_zone))
    zone, other = (
        np.array([to_float(match_key(name)) for name in network.node_ids[part]]) for part in (is_zone, others)
    )
    return bool(zone.max() < other.min() or zone.min() > other.max())
