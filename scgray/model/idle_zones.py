"""Zones that a file declares and no demand names. They play no part in an equilibrium, but skims cover them."""

from dataclasses import replace

import numpy as np

from scgray.model.arrays import Ints, Labels
from scgray.model.network import Network


def idle_zone_of_nodes(network: Network) -> Labels:
    """[node] the idle zone that it is in, or nothing. The parts of a junction are where the junction is."""
    zone = np.full(network.node_count, "", object)
    for name, nodes in network.idle_zones.items():
        zone[nodes] = name
    return zone if network.junction is None else zone[network.junction]


def with_idle_zones(network: Network, zone_of_node: Labels) -> tuple[Network, Ints]:
    """The network with these zones too, and [link] the old link whose costs it has.

    Each zone gets a node that no route may cross, with a copy of every link that leaves or enters one of its
    own nodes. So no route between other zones changes.
    """
    member, source = np.flatnonzero(zone_of_node != ""), np.arange(network.link_count)
    names, zone = np.unique(zone_of_node[member], return_inverse=True)
    hubs = np.arange(network.node_count, network.node_count + len(names), dtype=np.int32)
    hub_of = np.full(network.node_count + len(names), -1)
    hub_of[member] = hubs[zone]
    network = network.with_nodes(names, through=False)
    leaving = np.flatnonzero(hub_of[network.tail] >= 0)
    network = network.with_generated_links(hub_of[network.tail[leaving]], network.head[leaving])
    entering = np.flatnonzero((hub_of[network.head] >= 0) & (hub_of[network.head] != network.tail))
    network = network.with_generated_links(network.tail[entering], hub_of[network.head[entering]])
    source = np.append(source, leaving)
    zone_ids, zone_nodes = np.append(network.zone_ids, names), np.append(network.zone_nodes, hubs)
    network = replace(network, zone_ids=zone_ids, zone_nodes=zone_nodes, declared_zones={})
    return network, np.append(source, source[entering])
