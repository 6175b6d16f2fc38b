"""Where the nodes and links are: coordinates, the courses of curved links, and the coordinate system."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scgray.io.coordinates import can_transform, is_geographic, known_system, metres_between, transform
from scgray.io.shapes import points_of
from scgray.io.tables.ids import MISSING, match_key
from scgray.io.tables.table import Table
from scgray.model.arrays import Bools, Floats, Ints, Labels
from scgray.model.wording import quoted
from scgray.scenario.network.companions import configured_crs
from scgray.scenario.network.nodes import Nodes

_PROJECTED_FROM = 10_000.0  # smaller plane coordinates are mostly drawings
_FOOT = 0.3048


@dataclass(frozen=True, eq=False)
class Spans:
    """How long the links are on the map."""

    distance: Floats  # [link] along its course, or else straight; NaN where unknown
    scales: tuple[float, ...]  # the metres that one unit of it may be; none for a drawing

    @property
    def in_metres(self) -> bool:
        return self.scales == (1.0,)


@dataclass(frozen=True, eq=False)
class Places:
    coordinates: Floats  # [node, xy] NaN where unknown
    points: Floats  # [point, xy] the courses of the links that have one, each from its tail to its head
    link: Ints  # [point] rising
    crs: str | None

    def fields(self, link_count: int) -> dict[str, Any]:
        """As `Network` holds them."""
        if np.isnan(self.coordinates).all():
            return {}
        size = np.bincount(self.link, minlength=link_count)
        shape: NDArray[np.object_] = np.full(link_count, None)
        for link, end in zip(np.flatnonzero(size > 2), np.cumsum(size)[size > 2], strict=True):
            shape[link] = self.points[end - size[link] : end]
        return {
            "coordinates": self.coordinates,
            "shape": shape if (size > 2).any() else None,
            "crs": self.crs,
        }

    def spans(self, tail: Ints, head: Ints) -> Spans | None:
        nodes, points = self.coordinates, self.points
        if np.isnan(nodes).all():
            return None
        in_degrees = is_geographic(nodes, self.crs)
        if self.crs and not in_degrees and can_transform(self.crs):
            nodes, points, in_degrees = transform(nodes, self.crs), transform(points, self.crs), True
        between = metres_between if in_degrees else lambda start, end: np.hypot(*(end - start).T)
        distance, inside = between(nodes[tail], nodes[head]), np.diff(self.link) == 0
        along = np.bincount(self.link[1:][inside], between(points[:-1], points[1:])[inside], len(tail))
        scales = (1.0, _FOOT) if np.nanmax(np.abs(nodes)) > _PROJECTED_FROM else ()
        return Spans(np.where(along > 0, along, distance), (1.0,) if in_degrees else scales)


def locate(
    table: Table,
    back: Bools,
    tail: Ints,
    head: Ints,
    node_ids: Labels,
    nodes: Nodes | None,
    crs_key: str | None,
) -> Places:
    """`back` says which links run against their row. A node that has no place takes that of a link's end."""
    coordinates = np.full((len(node_ids), 2), np.nan)
    if nodes is not None:
        node = nodes.ids.positions_in(node_ids)
        coordinates[node[node != MISSING]] = nodes.coordinates[node != MISSING]
    points, link = _courses(table)
    own, of_nodes = _system(table.crs), _system(nodes.crs if nodes else None)
    placed = not np.isnan(coordinates).all()
    if placed and own and of_nodes and can_transform(own) and can_transform(of_nodes):
        points = transform(points, own, of_nodes)
    crs = _system(crs_key) or (of_nodes if placed else None) or own or _system(configured_crs(table))
    if crs_key and not known_system(crs_key):
        table.findings.error(f'network.crs is {quoted(crs_key)}, and should be a code such as "EPSG:25832".')
    if len(link):
        reverse = back ^ table.ids("dir_flag").where(lambda flag: match_key(flag) == "-1")
        points, link = _fitted(table, points, link, reverse, coordinates, tail, head)
    if crs and is_geographic(coordinates, crs) and (np.abs(coordinates) > (360, 90)).any():
        table.findings.warn(
            f"{table.name}: the coordinates are not degrees, although their system is said to be {quoted(crs)}. "
            "They are taken for a plane. Set network.crs."
        )
        crs = None
    return Places(coordinates, points, link, crs)


def _system(text: str | None) -> str | None:
    return known_system(text) if text else None


def _courses(table: Table) -> tuple[Floats, Ints]:
    """The points of the rows' lines, as drawn, and the row of each."""
    if not table.given("geometry").any():
        return np.zeros((0, 2)), np.zeros(0, dtype=int)
    cells, none = table.columns["geometry"], np.zeros((0, 2))
    lines = [none if (line := points_of(value)) is None or len(line) < 2 else line for value in cells.values]
    size = np.array([len(line) for line in lines])[cells.codes]
    if (unread := table.given("geometry") & (size == 0)).any():
        table.findings.notes.append(
            f"{table.place(int(np.argmax(unread)))}: its geometry is not a line. Such links are drawn straight."
        )
    return np.concatenate([lines[code] for code in cells.codes]), np.repeat(np.arange(len(table)), size)


def _fitted(
    table: Table, points: Floats, link: Ints, reverse: Bools, coordinates: Floats, tail: Ints, head: Ints
) -> tuple[Floats, Ints]:
    """Turn each line to run from its tail to its head, and fill the gaps in `coordinates` from their ends."""
    drawn, first, size = np.unique(link, return_index=True, return_counts=True)
    last, start, end = first + size - 1, coordinates[tail[drawn]], coordinates[head[drawn]]

    def miss(at_tail: Ints, at_head: Ints) -> Floats:
        return np.hypot(*(points[at_tail] - start).T) + np.hypot(*(points[at_head] - end).T)

    as_drawn, turned = miss(first, last), miss(last, first)
    told = np.isfinite(as_drawn) & (as_drawn != turned)
    if told.any() and np.median(np.minimum(as_drawn, turned)[told] / np.hypot(*(end - start)[told].T)) > 2:
        table.findings.warn(
            f"{table.name}: its lines do not end at the nodes, so links are drawn straight. Are the two files in "
            "different coordinate systems?"
        )
        return points[:0], link[:0]
    turn = np.repeat(np.where(told, turned < as_drawn, reverse[drawn]), size)
    position = np.arange(len(points))
    points = points[np.where(turn, np.repeat(first + last, size) - position, position)]
    for node, point in ((tail[drawn], first), (head[drawn], last)):
        unknown = np.isnan(coordinates[node, 0])
        coordinates[node[unknown]] = points[point[unknown]]
    sound = np.isfinite(points).all(axis=1)
    return points[sound], link[sound]
