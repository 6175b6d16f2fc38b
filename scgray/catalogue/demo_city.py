"""A synthetic city of any size, as the tables of a scenario."""

from dataclasses import dataclass, replace
from math import isqrt
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from scgray.catalogue.demo_city_projects import plan_projects
from scgray.io import limits
from scgray.model.arrays import Floats, Ints
from scgray.model.errors import InputError
from scgray.scenario.network.links import USUAL_B, USUAL_POWER

STREET, ARTERIAL, RING, CONNECTOR = range(4)
_SPEED = np.array([36.0, 50.0, 85.0, 25.0])  # km/h, by kind of road
_CAPACITY = np.array([700.0, 1700.0, 3600.0, 10000.0])  # vehicles per hour
_BLOCK = 0.8  # km between crossings
_ARTERIAL_SPACING = 4  # blocks
# Flow over capacity: what the average driver meets, and what makes planners narrow or widen a road.
_MEAN_LOAD, _QUIET_LOAD, _BUSY_LOAD = 1.0, 0.5, 1.4
_LOADING_ROUNDS = 16
_CANDIDATES = 30


@dataclass(frozen=True, eq=False)
class Roads:
    """Directed links. The first nodes are the zones' centroids."""

    place: Floats  # [node, xy] km from the centre
    tail: Ints  # [link]
    head: Ints  # [link]
    kind: Ints  # [link]
    length: Floats  # [link] km
    time: Floats  # [link] minutes
    capacity: Floats  # [link]


def demo_city_tables(
    links: int = 2000, od_pairs: int = 20000, seed: int = 0, kind: str = "toll"
) -> dict[str, Any]:
    _check_arguments(links, od_pairs, seed, kind)
    random = np.random.default_rng(seed)
    zones = max(4, isqrt(od_pairs) + 1)
    zones += zones * (zones - 1) < od_pairs
    roads = _build_roads(max(links - 4 * zones, links // 2), zones, random)
    trips = _gravity(roads.place[:zones], od_pairs, random)
    origins = random.permutation(np.flatnonzero(trips.any(axis=1)))
    scale, flow = _rough_flows(roads, trips, origins, USUAL_B)
    fitted = np.clip(roads.capacity, flow / _BUSY_LOAD, flow / _QUIET_LOAD)
    capacity = np.ceil(np.maximum(fitted, 0.5 * roads.capacity) / 50) * 50
    roads = replace(roads, capacity=capacity)
    b = np.where(roads.kind == CONNECTOR, 0.0, USUAL_B)
    _, flow = _rough_flows(roads, trips, origins, USUAL_B, scale)
    merit = delay = flow * roads.time * b * (flow / capacity) ** USUAL_POWER
    if kind == "toll":
        # A toll helps where drivers would keep away if they counted the delay that they cause.
        _, optimum = _rough_flows(roads, trips, origins, USUAL_B * (1 + USUAL_POWER), scale)
        merit = delay * (1 - optimum / np.maximum(flow, 1e-9))
    streets = np.flatnonzero(b)
    chosen = np.sort(
        streets[np.argsort(-merit[streets], kind="stable")[: min(_CANDIDATES, len(streets) // 4)]]
    )

    link_table = pd.DataFrame(
        {
            "from": roads.tail + 1,
            "to": roads.head + 1,
            "capacity": capacity,
            "length (km)": roads.length,
            "free_flow_time (minutes)": roads.time,
            "b": b,
            "power": USUAL_POWER,
        }
    )
    origin, destination = (zone.astype(np.int32) for zone in np.nonzero(trips))
    volume = np.maximum((trips[origin, destination] * scale).round(5), 1e-5)
    x, y = roads.place.round(3).T
    candidates = link_table.loc[chosen, ["from", "to"]]
    if kind == "capacity":
        # Priced so that widening a typical candidate by about a fifth pays.
        price = np.median(4 * delay[chosen] / (capacity[chosen] ** 2 * roads.length[chosen]))
        candidates["weight"] = [float(f"{weight:.3g}") for weight in price * roads.length[chosen]]
    leader = {"kind": kind, "candidates": candidates}
    if kind == "projects":
        leader |= plan_projects(link_table.iloc[streets], flow[streets], delay[streets], roads.place)
    network = {
        "links": link_table,
        "demand": pd.DataFrame({"origin": origin + 1, "destination": destination + 1, "trips": volume}),
        "nodes": pd.DataFrame({"node": np.arange(1, len(x) + 1), "x": x, "y": y}),
        "first_thru_node": zones + 1,
    }
    return {"network": network, "leader": leader}


def _check_arguments(links: int, od_pairs: int, seed: int, kind: str) -> None:
    for name, value, least, most in (
        ("links", links, 100, limits.LINKS // 2),
        ("od_pairs", od_pairs, 1, limits.OD_PAIRS // 2),
        ("seed", seed, 0, 2**63),
    ):
        if not isinstance(value, Integral) or not least <= value <= most:
            raise InputError(f"{name} must be a whole number from {least:,} to {most:,}, not {value!r}.")
    if kind not in ("toll", "capacity", "projects"):
        raise InputError(f"kind must be 'toll', 'capacity' or 'projects', not {kind!r}.")


def _build_roads(street_links: int, zones: int, random: np.random.Generator) -> Roads:
    side = max(5, round(0.5 + np.sqrt(street_links / 3.6)))
    crossings, grid_ends, grid_kind = _street_grid(side, random)
    nearest = KDTree(crossings)
    radius = _BLOCK * (side - 1) / 2

    angle = np.linspace(0, 2 * np.pi, max(6, side * 3 // 4), endpoint=False)
    junctions = nearest.query(0.7 * radius * np.column_stack([np.cos(angle), np.sin(angle)]))[1]
    ring = np.column_stack([junctions, np.roll(junctions, 1)])

    # A sunflower pattern spreads any number of centroids evenly, and stretches to fill the square.
    turn = np.arange(zones) * np.pi * (3 - np.sqrt(5))
    direction = np.column_stack([np.cos(turn), np.sin(turn)])
    reach = ((np.arange(zones) + 0.5) / zones) ** 0.5 / abs(direction).max(axis=1) ** 0.9
    centroids = radius * reach[:, None] * direction
    access = nearest.query(centroids, k=2)[1].ravel()
    connectors = np.column_stack([np.repeat(np.arange(zones), 2), access + zones])

    # The ring comes first, so that it replaces any street between the same crossings.
    ends = np.sort(np.vstack([ring + zones, grid_ends + zones, connectors]), axis=1)
    kind = np.concatenate([np.full(len(ring), RING), grid_kind, np.full(len(connectors), CONNECTOR)])
    ends, first = np.unique(ends, axis=0, return_index=True)
    proper = ends[:, 0] != ends[:, 1]
    ends, kind = ends[proper], kind[first[proper]]
    place = np.vstack([centroids, crossings])
    length = np.maximum(np.linalg.norm(place[ends[:, 0]] - place[ends[:, 1]], axis=1), 0.05).round(3)
    time = (60 * length / (_SPEED[kind] * random.uniform(0.9, 1.1, len(kind)))).round(4)
    capacity = (_CAPACITY[kind] * random.uniform(0.8, 1.2, len(kind)) / 50).round() * 50
    both_ways = (np.repeat(values, 2) for values in (kind, length, time, capacity))
    return Roads(place, ends.ravel(), ends[:, ::-1].ravel(), *both_ways)


def _street_grid(side: int, random: np.random.Generator) -> tuple[Floats, Ints, Ints]:
    """Crossings [node, xy], and the ends [road, 2] and kind [road] of the roads between them."""
    node = np.arange(side * side).reshape(side, side)
    row, column = np.divmod(node.ravel(), side)
    place = _BLOCK * (
        np.column_stack([column, row]) - (side - 1) / 2 + random.uniform(-0.22, 0.22, (side**2, 2))
    )
    across = np.column_stack([node[:, :-1].ravel(), node[:, 1:].ravel()])
    along = np.column_stack([node[:-1].ravel(), node[1:].ravel()])
    ends = np.vstack([across, along])
    line = np.concatenate([row[across[:, 0]], column[along[:, 0]]])
    kind = np.where((line - side // 2) % _ARTERIAL_SPACING == 0, ARTERIAL, STREET)

    # Some streets are missing, and only arterials bridge the river; a spanning tree keeps the rest joined.
    north_bank = row > side * (0.36 + 0.07 * np.sin(5 * column / side))
    bridge = north_bank[ends[:, 0]] != north_bank[ends[:, 1]]
    doom = np.where(kind == ARTERIAL, 0.01, random.uniform(0.02, 1, len(ends)) + bridge)
    first, second = ends.T.astype(np.int32)
    tree = minimum_spanning_tree(csr_array((doom, (first, second)), shape=(side**2, side**2)))
    kept = (doom < 0.88) | ((tree + tree.T)[first, second] > 0)
    return place, ends[kept], kind[kept]


def _gravity(centroids: Floats, od_pairs: int, random: np.random.Generator) -> Floats:
    """[origin, destination] the morning peak, in any unit: homes are spread out and jobs are central."""
    zones, distance = len(centroids), np.linalg.norm(centroids, axis=1)
    radius = distance.max()
    homes = random.lognormal(0, 0.35, zones)
    jobs = random.lognormal(0, 0.45, zones) * (1 + 1.5 * np.exp(-((distance / (0.3 * radius)) ** 2)))
    trips = np.outer(homes, jobs) * np.exp(-cdist(centroids, centroids) / min(0.7 * radius, 10.0))
    np.fill_diagonal(trips, 0)
    trips.flat[np.argpartition(trips, -od_pairs, axis=None)[:-od_pairs]] = 0
    return trips


def _rough_flows(
    roads: Roads, trips: Floats, origins: Ints, b: float, fixed_scale: float | None = None
) -> tuple[float, Floats]:
    """A factor on `trips`, by default the one that congests the city, and the link flows that it brings.

    This is an equilibrium by a few successive averages, with some of the origins in each round.
    """
    zones, nodes = len(trips), len(roads.place)
    batch = min(len(origins), int(np.clip(200_000 // (nodes + 3 * zones), 4, 150)))
    is_road = roads.kind != CONNECTOR
    # Centroids get a second vertex to arrive at, so that no route crosses them.
    head = np.where(roads.head < zones, roads.head + nodes, roads.head)
    numbers = np.arange(1, len(head) + 1)
    link_between = csr_array(
        (numbers, (roads.tail.astype(np.int32), head.astype(np.int32))), shape=(nodes + zones,) * 2
    )
    graph = link_between.astype(np.float64)
    unit_flow, scale = np.zeros(len(head)), 1.0
    for done in range(_LOADING_ROUNDS):
        load = is_road * np.minimum(scale * unit_flow / roads.capacity, 2.0)
        graph.data = (roads.time * (1 + b * load**USUAL_POWER))[link_between.data - 1]
        some = origins.take(np.arange(done * batch, (done + 1) * batch), mode="wrap")
        flow = _all_or_nothing(graph, link_between, some, trips[some]) * (trips.sum() / trips[some].sum())
        unit_flow += (flow - unit_flow) / (done + 1)
        driven = is_road * unit_flow * roads.length
        if fixed_scale:
            scale = fixed_scale
        elif driven.any():
            scale = _MEAN_LOAD * driven.sum() / (driven @ (unit_flow / roads.capacity))
    return scale, scale * unit_flow


def _all_or_nothing(graph: csr_array, link_between: csr_array, origins: Ints, trips: Floats) -> Floats:
    """[link] the flow when `trips` [origin, zone] take shortest routes, traced back all at once."""
    _, previous = dijkstra(graph, indices=origins, return_predecessors=True)
    tree, zone = np.nonzero(trips)
    volume, vertex = trips[tree, zone], zone + graph.shape[0] - trips.shape[1]
    arriving = np.zeros(previous.shape)
    while len(tree):
        np.add.at(arriving, (tree, vertex), volume)
        vertex = previous[tree, vertex]
        on_the_way = vertex != origins[tree]
        tree, vertex, volume = tree[on_the_way], vertex[on_the_way], volume[on_the_way]
    tree, vertex = np.nonzero(arriving)
    link = link_between[previous[tree, vertex], vertex] - 1
    return np.bincount(link, arriving[tree, vertex], link_between.nnz).astype(np.float64)
