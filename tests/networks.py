"""Small problems with known answers, and seeded random ones with every awkward feature."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

import scgray
from scgray.engine.shard import Shard
from scgray.routes.bundles import join_bundles


def two_roads(*, trips=10.0, times=(1.0, 2.0), slopes=(0.3, 0.1), network=None, leader=None, classes=None):
    """Two parallel roads with time = times + slopes × flow, and a toll on the first."""
    links = pd.DataFrame(
        {"from": "A", "to": "B", "time": times, "capacity": 1.0, "b": np.divide(slopes, times), "power": 1.0}
    )
    demand = pd.DataFrame({"origin": ["A"], "destination": ["B"], "trips": [trips]})
    with warnings.catch_warnings(action="ignore", category=scgray.ScgrayWarning):  # a capacity of 1
        return scgray.load(
            network={"links": links, "demand": demand, **(network or {})},
            leader={"kind": "toll", "candidates": pd.DataFrame({"link": [1]}), **(leader or {})},
            classes=classes,
        )


def random_problem(seed, *, nodes=14, closed_zones=3, free_links=0.2):
    """A ring with random chords: parallel links, loops, cycles of zero time, odd powers and closed zones."""
    random = np.random.default_rng(seed)
    ring = np.arange(closed_zones, nodes)
    zones = np.repeat(np.arange(closed_zones), 2)
    gates = random.choice(ring, len(zones))
    tail = np.concatenate([ring, np.roll(ring, 1), zones, gates, random.integers(nodes, size=2 * nodes)])
    head = np.concatenate([np.roll(ring, 1), ring, gates, zones, random.integers(nodes, size=2 * nodes)])
    count = len(tail)
    links = pd.DataFrame(
        {
            "from": tail + 1,
            "to": np.where(tail == head, (head + 1) % nodes, head) + 1,
            "time": random.uniform(0.5, 3, count) * (random.random(count) >= free_links),
            "capacity": random.uniform(4, 12, count),
            "b": random.choice([0.0, 0.15, 0.15, 1.0], count),
            "power": random.choice([1.0, 2.5, 4.0, 4.0], count),
        }
    )
    origin, destination = np.nonzero((random.random((nodes, nodes)) < 0.3) & ~np.eye(nodes, dtype=bool))
    trips = random.uniform(0.5, 3, len(origin))
    demand = pd.DataFrame({"origin": origin + 1, "destination": destination + 1, "trips": trips})
    with warnings.catch_warnings(action="ignore", category=scgray.ScgrayWarning):
        problem = scgray.load(
            network={"links": links, "demand": demand, "first_thru_node": closed_zones + 1},
            leader={"kind": "toll", "candidates": pd.DataFrame({"link": [1, 3, 5, 8]})},
        )
    heads = problem.network.head.copy()
    heads[-1] = problem.network.tail[-1]
    return replace(problem, network=replace(problem.network, head=heads))


def dijkstra_costs(network, demand, link_cost):
    """Each pair's shortest cost, by SciPy."""
    from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

    costs = np.empty(len(demand))
    for origin in np.unique(demand.origin):
        dense = np.full((network.node_count,) * 2, np.inf)
        open_links = network.through[network.tail] | (network.tail == origin)
        np.minimum.at(dense, (network.tail[open_links], network.head[open_links]), link_cost[open_links])
        tree = dijkstra(csgraph_from_dense(dense, null_value=np.inf), indices=origin)
        costs[demand.origin == origin] = tree[demand.destination[demand.origin == origin]]
    return costs


def central_difference(function, point, step=1e-5):
    moves = step * np.eye(np.size(point)).reshape(-1, *np.shape(point))
    slopes = [(function(point + move) - function(point - move)) / (2 * step) for move in moves]
    return np.reshape(slopes, np.shape(point))


def spillback(flow, capacity, free_flow_time):
    """A delay function that is not separable: each link also feels the one before it."""
    volume = flow.sum(0)
    return free_flow_time * (1 + 0.15 * ((volume + 0.1 * volume.roll(1)) / capacity) ** 4)


def distinct_trucks(**leader):
    """Trucks with their own value of time. With the cars', no equilibrium would say who takes which route."""
    trucks = {"name": "trucks", "share": 0.2, "pce": 2, "value_of_time": 2.7}
    return scgray.load("hearn-toll-3", classes=[{"name": "cars", "share": 0.8}, trucks], leader=leader)


def flow_on_the_shards(engine):
    """`Engine.bundles` may answer from the driver's copy."""
    return join_bundles(engine.shards.call(Shard.bundles)).link_flow()
