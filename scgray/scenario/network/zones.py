"""Tie the demand's zone labels to nodes, and close the nodes that the node file marks as centroids."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from scgray.io.findings import Findings
from scgray.io.tables.ids import MISSING, labels, match_key, positions, sorted_distinct
from scgray.io.tables.numbers import to_float
from scgray.model.arrays import Bools, Ints, Labels
from scgray.model.network import Network
from scgray.model.wording import counted, listed
from scgray.scenario.network.nodes import Nodes

_NO_ZONE = ["0", "-1"]  # what some node files give the nodes that are in none


def add_zones(
    network: Network,
    nodes: Nodes | None,
    zones: Labels,
    keyed_by: str | None,
    findings: Findings,
    zone_count: float = 0.0,
) -> Network:
    """The network with those of `zones` that it has a node for. TNTP declares its first `zone_count` nodes zones."""
    declared = ~network.through
    if zone_count:
        declared |= np.array([to_float(match_key(node)) for node in network.node_ids]) <= zone_count
    by_node_id = positions(network.node_ids, zones)
    if nodes is None:
        if keyed_by == "zone_id":
            findings.error('network.zones is "zone_id", which needs network.nodes.')
        findings.units["zones"] = "node ids"
        return _join_zones(network, zones, by_node_id, _declared_nodes(network, declared, zones))

    row = np.full(network.node_count, MISSING)  # [node] its row in the node file
    node = nodes.ids.positions_in(network.node_ids)
    row[node[node != MISSING]] = np.flatnonzero(node != MISSING)
    known = row != MISSING
    if not known.all():
        unlisted = network.node_ids[~known]
        findings.warn(
            f"{nodes.name}: lacks {counted(len(unlisted), 'node')} that links use: {listed(unlisted, 5)}."
        )
    centroid = nodes.centroid[row] & known
    network = replace(network, through=network.through & ~centroid)

    by_zone_id = np.where(known, nodes.zones.positions_in(zones)[row], MISSING)
    # A zone that has a centroid starts its trips there, not at its other nodes.
    by_zone_id[~centroid & np.isin(by_zone_id, by_zone_id[centroid])] = MISSING
    if keyed_by is None and not nodes.zones.given.any():
        keyed_by = "node_id"
    elif keyed_by is None and centroid.any():
        keyed_by = _choose_key(by_zone_id, np.where(centroid, by_node_id, MISSING), nodes.name, findings)
    if keyed_by == "node_id":
        findings.units["zones"] = "node ids"
        marked = nodes.centroid
        if not marked.any():
            marked = nodes.zones.given & (np.bincount(nodes.zones.codes + 1)[nodes.zones.codes + 1] == 1)
        named = nodes.ids.names[nodes.ids.codes[marked & nodes.ids.given]]
        return _join_zones(network, zones, by_node_id, _declared_nodes(network, declared, named))
    findings.units["zones"] = f"zone ids (from {nodes.name})"
    return _join_zones(network, zones, by_zone_id, _members(nodes, node))


def _declared_nodes(network: Network, declared: Bools, named: Labels) -> dict[str, Ints]:
    """The zones that go by their node's id. Those `named` count even if no link reaches them."""
    names = labels([*network.node_ids[declared], *named])
    found = positions(names, network.node_ids)[:, None]
    return {name: node[node != MISSING] for name, node in zip(names, found, strict=True)}


def _members(nodes: Nodes, node: Ints) -> dict[str, Ints]:
    """Each zone of the node file, with the nodes at which its trips would start. `node` is [row]."""
    members = {}
    for zone, rows in pd.Series(node).groupby(nodes.zones.codes).indices.items():
        centroids = rows[nodes.centroid[rows]]
        is_filler = match_key(nodes.zones[rows[0]]) in _NO_ZONE and len(rows) > 1 and not len(centroids)
        if zone != MISSING and not is_filler:
            own = node[centroids if len(centroids) else rows]
            members[nodes.zones.names[zone]] = own[own != MISSING]
    return members


def with_declared(network: Network, zones: Mapping[str, Ints]) -> Network:
    """The network that also knows of those of these zones that are new to it, in whatever spelling."""
    names = sorted_distinct(zones)
    new = {name: zones[name] for name in names[positions(names, network.declared_zones) == MISSING]}
    return replace(network, declared_zones={**network.declared_zones, **new})


def _choose_key(by_zone_id: Ints, by_centroid_id: Ints, name: str, findings: Findings) -> str:
    """Whichever explains more of the demand's labels."""
    zone_ids, centroid_ids = (len(np.unique(zone[zone != MISSING])) for zone in (by_zone_id, by_centroid_id))
    if zone_ids == centroid_ids and not np.array_equal(by_zone_id, by_centroid_id):
        findings.error(
            f"{name}: the demand's zones could be these zone ids or the centroids' node ids, and the two "
            'differ. Set network.zones to "zone_id" or "node_id".'
        )
    return "node_id" if centroid_ids > zone_ids else "zone_id"


def _join_zones(network: Network, zones: Labels, zone_of_node: Ints, declared: Mapping[str, Ints]) -> Network:
    """A zone with several nodes gets a node of its own, with free connectors to and from each."""
    member = np.flatnonzero(zone_of_node != MISSING)
    zone = zone_of_node[member]
    size = np.bincount(zone, minlength=len(zones))
    zone_nodes = np.zeros(len(zones), dtype=np.int32)
    zone_nodes[zone] = member
    spread = np.flatnonzero(size > 1)
    zone_nodes[spread] = network.node_count + np.arange(len(spread))
    named = dict(zip(zones, np.split(member[np.argsort(zone)], np.cumsum(size)[:-1]), strict=False))
    network = replace(
        network, zone_ids=zones[size > 0], zone_nodes=zone_nodes[size > 0], declared_zones=named
    )
    network = with_declared(network, declared)
    if not len(spread):
        return network

    member, zone = member[size[zone] > 1], zone[size[zone] > 1]
    hub, through, centres = zone_nodes[zone], network.through.copy(), None
    through[member] = True  # trips must cross them to reach the zone's own node
    if network.coordinates is not None:
        sums = [np.bincount(zone, axis)[spread] for axis in network.coordinates[member].T]
        centres = np.column_stack(sums) / size[spread, None]
    network = replace(network, through=through).with_nodes(
        labels(f"zone {name}" for name in zones[spread]), through=False, coordinates=centres
    )
    return network.with_generated_links(np.append(hub, member), np.append(member, hub))
