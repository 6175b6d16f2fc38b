"""Named parts of the network, and the links on which each way of charging one falls."""

from dataclasses import dataclass

import numpy as np

from scgray.model.arrays import Bools, Floats, Ints
from scgray.model.connectors import road_links
from scgray.model.network import Network

CHARGES = ("entry", "crossing", "distance", "presence")


@dataclass(frozen=True, eq=False)
class Area:
    """Its methods take one period's network."""

    name: str
    nodes: Ints  # those inside, of the nodes that the link file has
    rings: tuple[Floats, ...] = ()  # each [point, xy] in the network's coordinates; none for a list of nodes

    def ends_inside(self, network: Network) -> tuple[Bools, Bools]:
        """[link] for the tail and for the head."""
        tail, head = network.ends
        return np.isin(tail, self.nodes), np.isin(head, self.nodes)

    def roads(self, network: Network) -> Bools:
        """[link] those with both ends inside."""
        return road_links(network) & np.logical_and(*self.ends_inside(network))

    def charged(self, network: Network, charge: str) -> tuple[Ints, Floats]:
        """The links, and what each costs at a price of 1. For presence, the network is `with_starts`."""
        if charge == "distance":
            links = np.flatnonzero(self.roads(network))
            return links, network.length[links]
        from_inside, to_inside = self.ends_inside(network)
        listed = np.arange(network.link_count) < network.listed_links.stop
        charged = listed & (from_inside != to_inside if charge == "crossing" else to_inside & ~from_inside)
        if charge == "presence":
            charged |= _only_trips_start(network)[network.tail] & (from_inside | (to_inside & ~listed))
        links = np.flatnonzero(charged)
        return links, np.ones(len(links))

    def with_starts(self, network: Network) -> Network:
        """A zone inside that routes may cross gets a node of its own, whose link only its own trips take."""
        old = network.zone_nodes
        zones = np.flatnonzero(np.isin(old, self.nodes) & ~_only_trips_start(network)[old])
        if not len(zones):
            return network
        nodes, own = old[zones], network.node_count + np.arange(len(zones))
        return network.with_own_zone_nodes(zones).with_generated_links(
            np.append(own, nodes), np.append(nodes, own)
        )


def _only_trips_start(network: Network) -> Bools:
    """[node] whether all who leave it start there: routes may not cross it, or it is a zone at a dead end."""
    tail, head = network.ends
    pairs = np.unique(np.column_stack([np.append(tail, head), np.append(head, tail)]), axis=0)
    is_dead_end = np.bincount(pairs[:, 0], minlength=network.node_count) == 1
    return ~network.through | (is_dead_end & np.isin(np.arange(network.node_count), network.zone_nodes))
