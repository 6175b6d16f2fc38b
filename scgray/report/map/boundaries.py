"""A run's cordon and areas, with a boundary for each that is known only by its nodes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scgray.io.polygons import Polygon, holds
from scgray.io.shapes import points_of
from scgray.model.arrays import Bools, Floats, Ints
from scgray.report.run import Run

CORDON = "Cordon"
_FRAME_POINTS = 12  # on each side
_SPACING = 0.25  # of points along a road, as a part of the nodes' mean spacing


class Boundary(NamedTuple):
    name: str
    inside: Bools  # [row of `Run.nodes`]
    rings: list[Floats]  # each [point, xy]; none without coordinates

    @property
    def polygons(self) -> list[Polygon]:
        """Closed, with outer rings anticlockwise and holes clockwise, as GeoJSON has them."""
        rings = [ring if (ring[0] == ring[-1]).all() else np.vstack([ring, ring[:1]]) for ring in self.rings]
        corners = np.array([ring[0] for ring in rings])
        within = np.array([holds([ring], corners) for ring in rings]) & ~np.eye(len(rings), dtype=bool)
        depth = within.sum(0)
        turned = [
            ring[:: 1 if _is_anticlockwise(ring) != own % 2 else -1]
            for ring, own in zip(rings, depth, strict=True)
        ]
        return [
            [turned[at] for at in (outer, *np.flatnonzero(within[outer] & (depth == depth[outer] + 1)))]
            for outer in np.flatnonzero(depth % 2 == 0)
        ]


def boundaries_of(run: Run, place: Floats) -> Iterator[Boundary]:
    """`place` [node, xy] is where the nodes are. An area that was given as a polygon keeps it."""
    cordon, areas, polygons = map(run.table, ("cordon_nodes", "area_nodes", "map_areas"))
    if cordon is not None:
        inside = run.nodes["node"].isin(cordon["node"]).to_numpy()
        yield Boundary(CORDON, inside, _rings_round(run, inside, place))
    for name, own in () if areas is None else areas.groupby("area", sort=False):
        inside = run.nodes["node"].isin(own["node"]).to_numpy()
        texts = [] if polygons is None else polygons.loc[polygons["area"] == name, "geometry"]
        given = [ring for ring in map(points_of, texts) if ring is not None]
        yield Boundary(str(name), inside, given or _rings_round(run, inside, place))


def _rings_round(run: Run, inside: Bools, place: Floats) -> list[Floats]:
    """Closed rings that part the roads' nodes `inside`, and the roads between them, from the roads' other nodes."""
    ends = run.links.loc[~run.links["connector"], ["tail", "head"]].to_numpy()
    known = np.isin(np.arange(len(place)), ends) & np.isfinite(place).all(1)
    if not inside[known].any() or not (size := np.ptp(place[known], axis=0).max()):
        return []
    low, margin = place[known].min(0), 1 / np.sqrt(known.sum())
    scaled = (place - low) / size
    along = _points_along(scaled, ends[(inside & known)[ends].all(1)], _SPACING * margin)
    # A frame of outside points closes the rings at the network's edge.
    x, y = np.meshgrid(*(np.linspace(-margin, most + margin, _FRAME_POINTS) for most in scaled[known].max(0)))
    frame = np.column_stack([x.ravel(), y.ravel()])
    frame = frame[((frame == frame.min(0)) | (frame == frame.max(0))).any(1)]
    held = np.concatenate([inside[known], np.ones(len(along), bool), np.zeros(len(frame), bool)])
    rings = _contour(np.vstack([scaled[known], along, frame]), held)
    return [low + size * ring for ring in rings if holds([ring], scaled[known]).any()]


def _points_along(place: Floats, ends: Ints, spacing: float) -> Floats:
    """They keep a long road inside from parting the area in two."""
    start, end = place[np.unique(np.sort(ends, axis=1), axis=0).T]
    count = (np.linalg.norm(end - start, axis=1) / spacing).astype(int)
    road = np.repeat(np.arange(len(count)), count)
    part = (np.arange(len(road)) - (np.cumsum(count) - count)[road] + 1) / (count[road] + 1)
    return start[road] + part[:, None] * (end - start)[road]


def _is_anticlockwise(ring: Floats) -> bool:
    x, y = (ring - ring[0]).T
    return bool(x[:-1] @ y[1:] > x[1:] @ y[:-1])


def _contour(points: Floats, inside: Bools) -> list[Floats]:
    """Rings halfway along those edges of a Delaunay triangulation that lead out."""
    from scipy.spatial import Delaunay  # slow to import

    start = Delaunay(points).simplices  # anticlockwise
    end = np.roll(start, -1, axis=1)
    leaves, enters = inside[start] & ~inside[end], ~inside[start] & inside[end]
    # An edge is named by its inside end and then its outside end.
    following = dict(
        zip(
            zip(start[leaves], end[leaves], strict=True),
            zip(end[enters], start[enters], strict=True),
            strict=True,
        )
    )
    rings = []
    while following:
        edges = [next(iter(following))]
        while edges[-1] in following:
            edges.append(following.pop(edges[-1]))
        rings.append(points[np.array(edges)].mean(1))
    return rings
