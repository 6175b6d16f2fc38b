"""A boundary for an area that is known only by its nodes."""

import numpy as np

from scgray.model.arrays import Bools, Floats
from scgray.report.map.geometry import known_coordinates
from scgray.report.run import Run

_FRAME_POINTS = 12  # on each side


def rings_round(run: Run, inside: Bools) -> list[Floats]:
    """Closed rings [point, xy] that part the roads' nodes `inside` [row of `Run.nodes`] from their other nodes.

    They run halfway along the edges of a Delaunay triangulation, with the inside on their left, so a hole's ring
    is clockwise. There are none without coordinates.
    """
    from scipy.spatial import Delaunay  # slow to import

    place, roads = known_coordinates(run), run.links[~run.links["connector"]]
    known = np.isin(np.arange(len(place)), roads[["tail", "head"]]) & np.isfinite(place).all(1)
    place, inside = place[known], inside[known]
    if not inside.any() or not (size := np.ptp(place, axis=0).max()):
        return []
    # A frame of outside points closes the rings at the network's edge.
    low, margin = place.min(0), 1 / np.sqrt(len(place))
    scaled = (place - low) / size
    x, y = np.meshgrid(*(np.linspace(-margin, most + margin, _FRAME_POINTS) for most in scaled.max(0)))
    frame = np.column_stack([x.ravel(), y.ravel()])
    points = np.vstack([scaled, frame[((frame == frame.min(0)) | (frame == frame.max(0))).any(1)]])
    inside = np.pad(inside, (0, len(points) - len(inside)))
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
        rings.append(low + size * points[np.array(edges)].mean(1))
    return rings
