"""Links and their results as GeoJSON."""

from typing import Any

import numpy as np

from scgray.io.coordinates import can_transform, is_geographic, transform
from scgray.model.arrays import Floats
from scgray.model.errors import warn
from scgray.report.map.geo_features import link_features
from scgray.report.map.geometry import known_coordinates
from scgray.report.run import Run


def feature_collection(run: Run) -> dict[str, Any]:
    """A feature per row of flows.csv. A link with an end of unknown place has no geometry."""
    table, lines = link_features(run, "GeoJSON")
    crs = run.summary.get("crs")
    if crs and can_transform(crs):
        lines = _in_degrees(lines, crs)
    elif not is_geographic(known_coordinates(run)):
        warn(
            "The coordinates do not look like longitude and latitude. The GeoJSON holds them as given, "
            "so set their coordinate system in your GIS. To have them converted, set network.crs and install "
            "the gis extra."
        )
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    features = [
        {
            "type": "Feature",
            "geometry": None if line is None else {"type": "LineString", "coordinates": line.tolist()},
            "properties": row,
        }
        for line, row in zip(lines, rows, strict=True)
    ]
    return {"type": "FeatureCollection", "features": features}


def _in_degrees(lines: list[Floats | None], crs: str) -> list[Floats | None]:
    """GeoJSON allows no other system."""
    points = transform(np.vstack([line for line in lines if line is not None]), crs)
    moved = np.split(points, np.cumsum([0 if line is None else len(line) for line in lines])[:-1])
    return [line if len(line) and np.isfinite(line).all() else None for line in moved]
