"""Tell zone connectors from roads, which network files seldom do."""

import numpy as np

from scgray.model.arrays import Bools, Ints
from scgray.model.network import Network

_TEXTBOOK_LINKS = 100


def zone_connectors(tail: Ints, head: Ints, is_zone: Bools, through: Bools, congestible: Bools) -> Bools:
    """[link] whether it ends at a zone that routes cannot cross, or at any zone and with a constant time.

    In a textbook network, and where the rule would leave few roads, every link is a road.
    """
    closed = is_zone & ~through
    found = closed[tail] | closed[head] | ((is_zone[tail] | is_zone[head]) & ~congestible)
    return found if len(found) > _TEXTBOOK_LINKS and found.mean() < 0.9 else np.zeros_like(found)


def road_links(network: Network) -> Bools:
    """[link] neither a zone's connector nor generated."""
    is_zone = np.isin(np.arange(network.node_count), network.zone_nodes)
    roads = ~zone_connectors(*network.ends, is_zone, network.through, network.congestible)
    roads[network.listed_links.stop :] = False
    return roads
