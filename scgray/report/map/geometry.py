"""Where to draw each node: at its coordinates, or on a schematic plan if the files give none."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from scgray.io.coordinates import is_geographic
from scgray.io.shapes import points_of
from scgray.model.arrays import Bools, Floats, Ints
from scgray.report.map.boundaries import boundaries_of
from scgray.report.run import Run

_PIVOTS = 30
_RELAXATION_WORK = 3e6  # pairs of nodes, summed over the rounds


class Outline(NamedTuple):
    """A boundary, drawn over every layer."""

    name: str
    ring: Floats  # [point, xy] in the node file's coordinates


@dataclass(frozen=True, eq=False)
class Plan:
    place: Floats  # [node, xy] with y upwards; roads span 0 to 1 on their longer side; NaN where unknown
    drawn: Bools  # [link] whether both ends have a place, and it is not a turn
    bends: dict[int, Floats]  # curved link: [point, xy] between its ends
    outlines: list[Outline]  # on the plan
    schematic: bool

    def thinned_bends(self, most: int) -> dict[int, Floats]:
        """With points skipped, where there are more than `most`."""
        step = 1 + sum(map(len, self.bends.values())) // most
        thinned = ((link, points[step // 2 :: step]) for link, points in self.bends.items())
        return {link: points for link, points in thinned if len(points)}


def plan_of(run: Run, outlines: Sequence[Outline] = ()) -> Plan:
    links = run.links
    tail, head, road = links["tail"].to_numpy(), links["head"].to_numpy(), ~links["connector"].to_numpy()

    def placed(place: Floats) -> Bools:
        return np.isfinite(place[tail] + place[head]).all(axis=1)

    place = known_coordinates(run)
    schematic = placed(place)[road].mean() < 0.5 or not (np.nanmax(place, 0) > np.nanmin(place, 0)).any()
    bends = {} if schematic else bends_of(run)
    if schematic:
        apart = tail != head
        times = links["free_flow_time"].to_numpy(float)
        place = _schematic(tail[apart], head[apart], times[apart], road[apart], len(place))
        outlines = outlines_of(run, place) if run.table("map_areas") is None else ()
    courses = [*bends.values(), *(outline.ring for outline in outlines)]
    sizes = [len(place), *map(len, courses)]
    points = np.vstack([place, *courses])
    if not schematic and is_geographic(place, run.summary.get("crs")):
        points = _mercator(points)
    drawn = placed(points) & ~(links["generated"].to_numpy(bool) & (points[tail] == points[head]).all(axis=1))
    shown = drawn & road if (drawn & road).any() else drawn
    spanned = np.repeat([False, *shown[list(bends)], *(False for _ in outlines)], sizes)
    spanned[tail[shown]] = spanned[head[shown]] = True
    points = (points - points[spanned].min(0)) / (np.ptp(points[spanned], axis=0).max() or 1.0)
    place, *courses = np.split(points, np.cumsum(sizes)[:-1])
    rings = [Outline(own.name, ring) for own, ring in zip(outlines, courses[len(bends) :], strict=True)]
    return Plan(place, drawn, dict(zip(bends, courses, strict=False)), rings, bool(schematic))


def outlines_of(run: Run, place: Floats) -> list[Outline]:
    return [Outline(name, ring) for name, _, rings in boundaries_of(run, place) for ring in rings]


def known_coordinates(run: Run) -> Floats:
    """[node, xy] NaN where unknown. A (0, 0) far from all other nodes stands for unknown."""
    place = run.nodes[["x", "y"]].to_numpy(float, copy=True)
    place[~np.isfinite(place).all(axis=1)] = np.nan
    at_zero = (place == 0).all(axis=1)
    others = place[~at_zero & ~np.isnan(place[:, 0])]
    if len(others) > 2 and np.abs(others).max(axis=1).min() > 2 * np.ptp(others, axis=0).max():
        place[at_zero] = np.nan
    return place


def bends_of(run: Run) -> dict[int, Floats]:
    """For each curved link, the points between its ends, as [point, xy]."""
    texts = run.links.get("geometry", pd.Series(dtype=object)).dropna()
    courses = ((link, points_of(text)) for link, text in texts[texts != ""].items())
    return {link: points[1:-1] for link, points in courses if points is not None and len(points) > 2}


def _mercator(place: Floats) -> Floats:
    longitude, latitude = np.radians(place).T
    if np.nanmax(longitude) - np.nanmin(longitude) > np.pi:  # across the date line
        longitude = longitude % (2 * np.pi)
    return np.column_stack([longitude, np.arcsinh(np.tan(latitude))])


def _schematic(tail: Ints, head: Ints, time: Floats, road: Bools, size: int) -> Floats:
    """Places whose distances resemble free-flow times. Only the largest connected part gets them."""
    typical = np.median(time[time > 0]) if (time > 0).any() else 1.0
    # Long connectors keep zones from pulling the roads round them together.
    length = np.where(road, np.clip(time / typical, 0.4, 8.0), 3.0)
    if size <= _PIVOTS:  # textbook networks have times that no plane can show
        length = np.ones(len(tail))
    ends, first = np.unique(np.sort([tail, head], axis=0).astype(np.int32), axis=1, return_index=True)
    graph = csr_array((length[first], tuple(ends)), shape=(size, size))
    graph = graph + graph.T
    part = connected_components(graph, directed=False)[1]
    kept = np.flatnonzero(part == np.bincount(part).argmax())
    graph = graph[kept][:, kept]

    pivots, distances = [0], [dijkstra(graph, indices=0)]
    nearest = distances[0]
    while len(pivots) < min(_PIVOTS, len(kept)):
        pivots.append(int(nearest.argmax()))
        distances.append(dijkstra(graph, indices=pivots[-1]))
        nearest = np.minimum(nearest, distances[-1])
    distance = np.array(distances)
    points = _relaxed(_pivot_scaling(distance, pivots), graph, distance, pivots)
    place = np.full((size, 2), np.nan)
    place[kept] = np.column_stack([points.real, points.imag])
    return place


def _pivot_scaling(distance: Floats, pivots: list[int]) -> np.ndarray:
    """[node] as complex numbers, by Brandes and Pich's pivot MDS from `distance` [pivot, node]."""
    centred = distance**2 - (distance**2).mean(0)
    centred -= centred.mean(1, keepdims=True)
    strength, axes = np.linalg.eigh(centred @ centred.T)
    along = (axes.T @ centred) / np.maximum(strength, 1e-9)[:, None] ** 0.25
    points = along[-1] + 1j * along[-min(2, len(along))]
    points *= distance.sum() / (np.abs(points - points[pivots, None]).sum() or 1.0)
    # Nodes with equal distances to every pivot would stay on top of each other.
    return points + 0.05 * np.exp(2.4j * np.arange(len(points)))


def _relaxed(points: np.ndarray, graph: csr_array, distance: Floats, pivots: list[int]) -> np.ndarray:
    """Stress majorisation, over each node's distances to its neighbours and to the pivots."""
    edges, size = graph.tocoo(), len(points)
    edge_weight = edges.data**-2.0
    pivot_weight = np.where(distance > 0, size / len(pivots) / np.maximum(distance, 1.0) ** 2, 0.0)
    pivot_weight = np.minimum(pivot_weight, 1.0)
    total = np.bincount(edges.row, edge_weight, size) + pivot_weight.sum(0) + 1e-12

    def wanted(own: np.ndarray, other: np.ndarray, apart: Floats) -> np.ndarray:
        return other + (own - other) * (apart / (np.abs(own - other) + 1e-12))

    for _ in range(min(100, int(_RELAXATION_WORK / distance.size))):
        by_edge = edge_weight * wanted(points[edges.row], points[edges.col], edges.data)
        pull = np.bincount(edges.row, by_edge.real, size) + 1j * np.bincount(edges.row, by_edge.imag, size)
        pull += (pivot_weight * wanted(points, points[pivots, None], distance)).sum(0)
        points = 0.2 * points + 0.8 * pull / total
    return points
