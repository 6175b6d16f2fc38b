"""Tie the demand's zone labels to nodes, and close the nodes that the node file marks as centroids."""

from dataclasses import replace

import numpy as np

from scgray.io.findings import Findings
from scgray.io.tables.ids import MISSING, labels, positions
from scgray.model.arrays import Ints, Labels
from scgray.model.network import Network
from scgray.model.wording import counted, listed
from scgray.scenario.network.nodes import Nodes


def add_zones(
    network: Network, nodes: Nodes | None, zones: Labels, keyed_by: str | None, findings: Findings
) -> Network:
    """The network with those of `zones` that it has a node for."""
    by_node_id = positions(network.node_ids, zones)
    if nodes is None:
        if keyed_by == "zone_id":
            findings.error('network.zones is "zone_id", which needs network.nodes.')
        findings.units["zones"] = "node ids"
        return _join_zones(network, zones, by_node_id)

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
        return _join_zones(network, zones, by_node_id)
    findings.units["zones"] = f"zone ids (from {nodes.name})"
    return _join_zones(network, zones, by_zone_id)


def _choose_key(by_zone_id: Ints, by_centroid_id: Ints, name: str, findings: Findings) -> str:
    """Whichever explains more of the demand's labels."""
    zone_ids, centroid_ids = (len(np.unique(zone[zone != MISSING])) for zone in (by_zone_id, by_centroid_id))
    if zone_ids == centroid_ids and not np.array_equal(by_zone_id, by_centroid_id):
        findings.error(
            f"{name}: the demand's zones could be these zone ids or the centroids' node ids, and the two "
            'differ. Set network.zones to "zone_id" or "node_id".'
        )
    return "node_id" if centroid_ids > zone_ids else "zone_id"


def _join_zones(network: Network, zones: Labels, zone_of_node: Ints) -> Network:
    """A zone with several nodes gets a node of its own, with free connectors to and from each."""
    member = np.flatnonzero(zone_of_node != MISSING)
    zone = zone_of_node[member]
    size = np.bincount(zone, minlength=len(zones))
    zone_nodes = np.zeros(len(zones), dtype=np.int32)
    zone_nodes[zone] = member
    spread = np.flatnonzero(size > 1)
    zone_nodes[spread] = network.node_count + np.arange(len(spread))
    network = replace(network, zone_ids=zones[size > 0], zone_nodes=zone_nodes[size > 0])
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
