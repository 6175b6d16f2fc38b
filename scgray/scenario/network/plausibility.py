"""Signs that sound numbers do not mean what they seem to."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import dijkstra

from scgray.io.findings import Findings
from scgray.model.arrays import Bools
from scgray.model.demand import TravellerClass
from scgray.model.network import Network
from scgray.routes.graph import Graph
from scgray.scenario.network.links import USUAL_B

_SAMPLED_ORIGINS = 8
_SUSPECT_LOAD = 2.0  # Sioux Falls, the most loaded of the public networks, has about 1


def placeholder_capacity(network: Network, capacity_scale: float) -> Bools:
    """[link] whether its file sets capacity to 1 and folds the real one into B."""
    return network.congestible & (network.capacity == capacity_scale) & (network.b < USUAL_B / 10)


def least_mean_load(network: Network, classes: Sequence[TravellerClass]) -> float:
    """The mean ratio of flow to capacity, weighted by time and capacity, that no routing can undercut.

    It is the vehicle time that the shortest routes spend on links of limited capacity, over the vehicle
    time that those links offer. The first is estimated from a few origins.
    """
    limited = network.congestible
    if not limited.any():
        return 0.0
    capacity = np.zeros(network.link_count)
    # Undo a capacity that is folded into B.
    unfolded = np.maximum(USUAL_B / network.b[limited], 1) ** (1 / network.power[limited])
    capacity[limited] = network.capacity[limited] * unfolded
    limited = limited & (capacity <= 20 * np.median(capacity[limited]))  # the rest stand for "no limit"
    time = np.where(limited, network.free_flow_time, 0.0)
    graph = Graph.of(network, time)
    needed = 0.0
    for travellers in classes:
        demand = travellers.demand
        running = np.cumsum(demand.trips)
        marks = (np.arange(_SAMPLED_ORIGINS) + 0.5) / _SAMPLED_ORIGINS * running[-1]
        for origin in demand.origin[np.searchsorted(running, marks)]:
            pairs = slice(*np.searchsorted(demand.origin, [origin, origin + 1]))
            times = dijkstra(graph.matrix, indices=origin)[graph.arrival[demand.destination[pairs]]]
            trip_time = np.average(times, weights=demand.trips[pairs])
            needed += travellers.pce * trip_time * running[-1] / _SAMPLED_ORIGINS
    return float(needed / (time[limited] @ capacity[limited]))


def caution_overload(
    network: Network, classes: Sequence[TravellerClass], name: str, findings: Findings
) -> None:
    load = least_mean_load(network, classes)
    if load > _SUSPECT_LOAD:
        findings.warn(
            f"{name}: flows will be far beyond capacity, about {load:,.3g} times it or more on the average "
            "link. Do trips and capacities cover the same period, and is capacity for all lanes? "
            "network.demand_scale and network.capacity_scale convert them."
        )
